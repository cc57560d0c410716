"""The same recording in every format gives the same features."""

import shutil
import subprocess

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from synthetic import NAMES, SFREQ, as_epochs, as_raw, assert_same, recording, said, write_gdf, write_xdf

import explorer
from explorer import InputError
from explorer.eeg import open_recordings
from explorer.eeg.datasets import physionet


def load(*sources, **options):
    return explorer.load(*sources, **{"calibration_trials": 16} | options)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr", "a.set", "a_raw.fif", "a_raw.fif.gz"])
def test_continuous_files(tmp_path, parts, clean, name):
    raw = as_raw(*parts)
    write = raw.save if ".fif" in name else raw.export
    write(tmp_path / name, verbose="error")
    assert_same(load(sorted(tmp_path.iterdir())), clean)  # companions and all


def test_brainvision_stimulus_codes(tmp_path, parts, clean):
    as_raw(*parts, labels=("Stimulus/S  1", "Stimulus/S 12")).export(tmp_path / "a.vhdr", verbose="error")
    for classes in (("Stimulus/S  1", "Stimulus/S 12"), ("S1", "S 12"), (1, 12)):
        assert_same(load(tmp_path / "a.vhdr", classes=classes), clean)


def test_gdf_as_biosig_writes_it(tmp_path, parts, clean):
    if not shutil.which("save2gdf"):
        pytest.skip("no save2gdf: install biosig-tools")
    as_raw(*parts).export(tmp_path / "a.edf", verbose="error")
    subprocess.run(["save2gdf", "-f=GDF", "a.edf", "a.gdf"], cwd=tmp_path, check=True, capture_output=True)
    data = load(tmp_path / "a.gdf")
    assert_same(data, clean)
    assert data.class_names == ("left", "right")


def test_gdf_and_xdf(tmp_path, parts, clean):
    signal, cues, hands = parts
    assert_same(load(write_gdf(tmp_path / "A.GDF", signal, NAMES, list(zip(cues, 769 + hands, strict=True)))), clean)
    assert_same(load(write_xdf(tmp_path / "a.xdf", signal, cues, np.array(["left", "right"])[hands])), clean)


@pytest.mark.parametrize("kind", ["stim", "eeg"])
def test_events_from_a_trigger_channel(parts, clean, kind):
    signal, cues, hands = parts
    trigger = np.zeros(signal.shape[1])
    trigger[cues] = hands + 1
    trigger[cues + 1] = hands + 1
    info = mne.create_info([*NAMES, "Status"], SFREQ, ["eeg"] * 6 + [kind])
    assert_same(load(mne.io.RawArray(np.vstack([signal, trigger]), info, verbose="error")), clean)


def test_a_cropped_raw_keeps_its_cues_in_place(parts, clean):
    assert_same(load(as_raw(*parts).crop(0.5)), clean)


@pytest.mark.parametrize("style", ["label on every row", "marker", "zero at rest"])
def test_csv_of_samples(tmp_path, parts, clean, style):
    signal, cues, hands = parts
    labels = np.full(signal.shape[1], {"label on every row": "rest", "marker": "", "zero at rest": 0}[style], object)
    for cue, hand in zip(cues, hands, strict=True):
        labels[cue : cue + (4 * SFREQ if style == "label on every row" else 1)] = hand + 1
    table = pd.DataFrame(signal.T + 40_000, columns=NAMES).assign(marker=labels)
    table.insert(0, "Time (ms)", np.arange(len(table)) * 1000 / SFREQ)
    table.to_csv(tmp_path / "a.csv", index=False)
    options = {"classes": (1, 2)} if style == "label on every row" else {}
    assert_same(load(tmp_path / "a.csv", **options), clean)
    assert_same(load(table, **options), clean)
    table["Time (ms)"] = table["Time (ms)"] // 50 * 50  # stamped as packets arrive
    with pytest.raises(InputError, match=r"too irregular.*sfreq="):
        load(table, **options)
    assert_same(load(table, sfreq=SFREQ, **options), clean)


def test_samples_with_a_trial_column(parts, clean):
    X, y = as_epochs(*parts)
    table = pd.DataFrame(np.hstack(X).T, columns=NAMES).assign(label=np.repeat(y, 512), trial=np.repeat(range(24), 512))
    assert_same(load(table, sfreq=SFREQ), clean)
    with pytest.raises(InputError, match="counts by ones"):
        load(table.assign(Time=table.index))


def test_continuous_matlab_files(tmp_path, parts, clean):
    signal, cues, hands = parts
    trigger = np.zeros(signal.shape[1])
    trigger[cues] = hands + 1
    savemat(tmp_path / "a.mat", {"data": signal.T, "trig": trigger, "fs": SFREQ})
    description = {"fs": SFREQ, "clab": np.array(NAMES, object), "classes": np.array(["left", "right"], object)}
    savemat(tmp_path / "b.mat", {"cnt": signal.T, "mrk": {"pos": cues + 1, "y": 2 * hands - 1}, "nfo": description})
    assert_same(load(tmp_path / "a.mat"), clean)
    assert_same(load(tmp_path / "b.mat"), clean)


def test_bids_events_and_npy_labels(tmp_path, parts, clean):
    _, cues, hands = parts
    events = pd.DataFrame({"onset": cues / SFREQ, "duration": 4, "trial_type": np.array(["left", "right"])[hands]})
    events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    assert_same(load(as_raw(*parts).set_annotations(None), labels=tmp_path / "events.tsv"), clean)
    for name, array in zip("Xy", as_epochs(*parts), strict=True):
        np.save(tmp_path / name, array)
    assert_same(load(tmp_path / "X.npy", labels=tmp_path / "y.npy", sfreq=SFREQ), clean)


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_vector_of_times_gives_the_rate_and_the_start(tmp_path, parts, clean, unit):
    signal, cues, hands = parts
    X = np.stack([signal[:, cue - SFREQ : cue + 4 * SFREQ] for cue in cues])
    np.savez(tmp_path / "a.npz", X=X, y=hands, times=(np.arange(5 * SFREQ) / SFREQ - 1) * unit)
    assert_same(load(tmp_path / "a.npz"), clean)


def test_an_edf_file_cut_short_says_so(tmp_path, parts):
    path = tmp_path / "a.edf"
    as_raw(*parts).export(path, verbose="error")
    path.write_bytes(path.read_bytes()[: -path.stat().st_size // 5])
    assert said(load(path), "cut short")


def test_mne_epochs(tmp_path, parts, clean):
    epochs = mne.Epochs(as_raw(*parts), tmin=-0.5, tmax=4, baseline=None, verbose="error")
    assert_same(load(epochs), clean)
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    epochs.load_data().export(tmp_path / "a.set", verbose="error")
    assert_same(load(tmp_path / "a-epo.fif"), clean)
    assert_same(load(tmp_path / "a.set"), clean)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (0, 2, 1)])
@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_epoch_arrays_in_any_axis_order(tmp_path, parts, clean, order, suffix):
    X, y = as_epochs(*parts)
    variables = {"eeg": X.transpose(order), "Labels": y[:, None], "fs": SFREQ, "channels": NAMES}
    path = tmp_path / f"a{suffix}"
    if suffix == ".npz":
        np.savez(path, **variables)
    else:
        savemat(path, {"session": variables}, do_compression=True)
    assert_same(load(path), clean)


def test_matlab_7_3(tmp_path, parts, clean):
    X, y = as_epochs(*parts)
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"X": X, "y": y[None], "srate": [[SFREQ]]}.items():
            file.create_dataset(name, data=np.array(value, float)).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_same(load(tmp_path / "a.mat"), clean)


def test_any_number_of_sources_can_follow_the_calibration():
    first, *later = (as_raw(*recording(seed)) for seed in range(4))
    expected = explorer.load(first, later)
    for data in (explorer.load(first, *later), explorer.load(first, later[:2], later[2])):
        assert (data.n_calibration, data.n_test) == (24, 72)
        np.testing.assert_array_equal(data.X_test, expected.X_test)


def test_the_bnci_layout(tmp_path, parts):
    signal, cues, hands = parts
    padded = np.pad(signal, ((0, 0), (3 * SFREQ, 0)), "reflect")  # the marker comes 3 s before the cue
    run = {
        "X": padded.T,
        "trial": cues + 1,
        "y": hands + 1,
        "fs": SFREQ,
        "classes": np.array(["left hand", "right hand"], object),
    }
    resting = run | {"trial": [], "y": [], "artifacts": []}
    savemat(tmp_path / "B01T.mat", {"data": np.array([resting, run | {"artifacts": np.arange(24) == 23}], object)})
    data = load(tmp_path / "B01T.mat")
    assert_same(data, load(as_raw(signal[:3], cues[:-1], hands[:-1], NAMES[:3])))
    assert data.class_names == ("left hand", "right hand")
    assert said(data, "dropped 1 trial marked as artefacts")


def test_arrays_and_moabb(parts, clean):
    X, y = as_epochs(*parts)
    assert_same(load((X, y), sfreq=SFREQ), clean)
    metadata = pd.DataFrame({"subject": 1, "session": ["0train"] * 16 + ["1test"] * 8})
    assert_same(explorer.load((X, y, metadata), sfreq=SFREQ), clean)
    with pytest.raises(InputError, match="one subject at a time"):
        load((X, y, metadata.assign(subject=np.arange(24) % 2)), sfreq=SFREQ)


def test_unlabelled_test_trials(parts, clean):
    X, y = as_epochs(*parts)
    data = explorer.load((X[:16], y[:16]), X[16:], sfreq=SFREQ)
    assert data.y_test is None
    np.testing.assert_array_equal(explorer.replay(explorer.Tracker(), data).predictions, y[16:])
    assert_same(explorer.load((X[:16], y[:16]), X[16:], labels=y[16:], sfreq=SFREQ), clean)


@pytest.mark.parametrize(
    ("make_variables", "question", "answer"),
    [
        (lambda X, y: {"a": X, "b": -X[::-1], "y": y, "fs": SFREQ}, "data_name=", {"data_name": "a"}),
        (lambda X, y: {"X": X, "side": y, "key": y[::-1], "fs": SFREQ}, "label_name=", {"label_name": "side"}),
        (lambda X, y: {"X": X, "y": y}, "sfreq=", {"sfreq": SFREQ}),
    ],
)
def test_what_is_ambiguous_is_asked_for(tmp_path, parts, clean, make_variables, question, answer):
    np.savez(tmp_path / "a.npz", **make_variables(*as_epochs(*parts)))
    with pytest.raises(InputError, match=question):
        load(tmp_path / "a.npz")
    assert_same(load(tmp_path / "a.npz", **answer), clean)


def test_ambiguous_axes_are_asked_for():
    X = np.random.default_rng(0).standard_normal((128, 3, 128))
    y = np.arange(128) % 2
    with pytest.raises(InputError, match="axes="):
        load((X, y), sfreq=128)
    data = load((X, y), sfreq=128, axes="samples,channels,trials")
    assert said(data, "The window is 0.5 to 1 s")


@pytest.mark.parametrize(
    "suffix", [".edf", ".gdf", ".vhdr", ".set", ".fif", ".xdf", ".npz", ".mat", ".csv", ".xlsx", ".doc"]
)
def test_a_damaged_file_is_named(tmp_path, suffix):
    (tmp_path / f"broken{suffix}").write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(InputError, match=f"^broken{suffix}: "):
        load(tmp_path / f"broken{suffix}")


def test_physionet_offers_left_and_right_runs_only(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setattr(physionet.eegbci, "load_data", lambda subject, runs, **_: [f"S{subject:03}R{runs[0]:02}.edf"])
    stages = []
    assert [path.name for path in explorer.fetch_physionet(7, progress=stages.append)] == [
        f"S007R{run}.edf" for run in ("04", "08", "12")
    ]
    assert len(stages) == 3

    def offline(*arguments, **options):
        raise ConnectionError

    monkeypatch.setattr(physionet.eegbci, "load_data", offline)
    with pytest.raises(InputError, match="offline"):
        explorer.fetch_physionet(7)


def test_physionet_runs_of_hands_and_feet_are_not_called_left_and_right(tmp_path, parts):
    for run in ("04", "06"):
        as_raw(*parts, labels=("T1", "T2")).export(tmp_path / f"S001R{run}.edf", verbose="error")
    assert load(tmp_path / "S001R04.edf").class_names == ("left", "right")
    assert load(tmp_path / "S001R06.edf").class_names == ("both hands", "both feet")
    with pytest.raises(InputError, match="mix two tasks"):
        load(tmp_path / "S001R04.edf", tmp_path / "S001R06.edf")


@pytest.mark.parametrize(
    ("name", "n_channels", "lacks"),
    [
        ("test_1ch.gdf", 1, "no class labels"),
        ("test_NO.vhdr", 65, "no class labels"),
        ("test_bdf_stim_channel.bdf", 4, r"3 classes.*1 \(7\)"),
        ("test_utf8_annotations.edf", 11, "Too few calibration trials"),
        ("MISwitch_run-001.xdf", 16, r"switch,3,0,2 \(15\)"),
    ],
)
def test_sample_files_say_what_they_lack(recordings, name, n_channels, lacks):
    assert len(open_recordings(recordings / "formats" / name)[0].columns) == n_channels
    with pytest.raises(InputError, match=lacks):
        explorer.load(recordings / "formats" / name)


@pytest.mark.parametrize(
    ("name", "options", "n_trials"),
    [
        ("test_raw.set", {}, 152),
        (
            "MISwitch_run-001.xdf",
            {"classes": ("switch,3,0,2", "switch,3,1,2"), "window": (0, 2), "calibration_trials": 20},
            30,
        ),
        ("openbci_left_right.csv", {"classes": ("left", "right"), "sfreq": 250, "calibration_trials": 4}, 8),
    ],
)
def test_sample_files_that_run(recordings, name, options, n_trials):
    data = explorer.load(recordings / "formats" / name, **options)
    assert data.n_calibration + data.n_test == n_trials
