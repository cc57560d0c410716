"""A file with a common fault gives the same result as a clean one, and a notice says what was changed."""

import mne
import numpy as np
import pytest
from scipy.io import savemat
from synthetic import NAMES, SFREQ, as_epochs, as_raw, assert_same, features, recording, said, write_gdf

import explorer
from explorer import InputError


def load(*sources, **options):
    return explorer.load(*sources, **{"calibration_trials": 16} | options)


def without(parts, trials):
    """Load the recording as if these trials had never been cued."""
    signal, cues, hands = parts
    return load(as_raw(signal, np.delete(cues, trials), np.delete(hands, trials)))


@pytest.mark.parametrize("storage", ["float32", "16 bits"])
@pytest.mark.parametrize("removed", [np.ones((6, 1)), np.eye(6)[:, 3:5] + 0.3], ids=["average reference", "ICA"])
def test_rank_deficient_recordings(tmp_path, parts, removed, storage):
    signal, cues, hands = parts
    basis = np.linalg.svd(removed)[0][:, removed.shape[1] :]
    raw = as_raw(basis @ basis.T @ signal, cues, hands)
    if storage == "float32":
        path = tmp_path / "a_raw.fif"
        raw.save(path, verbose="error")
    else:
        path = tmp_path / "a.edf"
        raw.export(path, verbose="error")
    data = load(path)
    assert said(data, f"rank {basis.shape[1]}")
    assert_same(data, load(as_raw(basis.T @ signal, cues, hands, NAMES[: basis.shape[1]])))


def test_flat_duplicated_and_non_eeg_channels(parts, clean):
    signal, cues, hands = parts
    noise = np.random.default_rng(1).standard_normal((4, signal.shape[1])) * 50
    extra = np.vstack([0 * signal[0] + 7, np.nan * signal[0], signal[1], noise])
    data = load(
        as_raw(np.vstack([signal, extra]), cues, hands, [*NAMES, "O1", "O2", "Oz", "EOG:ch01", "vEOG", "ECG", "Status"])
    )
    assert_same(data, clean, 1e-4)
    for words in (
        "flat or missing: O1, O2",
        "Oz, a copy of Cz",
        "EOG:ch01, vEOG, ECG, Status",
        "used (6): C3, Cz, C4, FC3",
    ):
        assert said(data, words)


def test_more_channels_than_the_trials_support(parts):
    signal, cues, hands = parts
    rng = np.random.default_rng(0)
    many = rng.standard_normal((60, 6)) @ signal + rng.standard_normal((60, signal.shape[1]))
    data = load(as_raw(many, cues, hands, [f"E{i}" for i in range(60)]))
    assert said(data, "cannot support 60 channels")
    assert explorer.replay(explorer.Static(), data).error == 0


@pytest.mark.parametrize("value", [np.nan, -100])
def test_gaps_drop_only_the_trials_that_they_hit(parts, value):
    signal, cues, hands = parts
    broken = signal.copy()
    broken[:, cues[3] + 200 : cues[3] + 300] = value  # inside a window
    broken[:, cues[20] + 446 : cues[20] + 546] = value  # its last two samples
    broken[:, cues[9] - 90 : cues[9] + 10] = value  # only in a lead-in
    data = load(as_raw(broken, cues, hands))
    assert said(data, "dropped 2 trials hit by a gap")
    assert_same(data, without(parts, [3, 20]))


@pytest.mark.parametrize("label_file", ["labels.mat", "labels.txt"])
def test_graz_evaluation_files(tmp_path, label_file):
    names = ["EEG:" + name for name in NAMES] + ["EOG:ch01"]
    first, cues, hands = recording(0)
    second, _, later_hands = recording(1)
    second[:, cues[6] + 100 : cues[6] + 200] = -100
    starts = [(cue - 100, 768) for cue in cues] + [(0, 32766)]
    train = write_gdf(
        tmp_path / "B0101T.gdf",
        np.vstack([first, first[0] * 2]),
        names,
        [*starts, *zip(cues, 769 + hands, strict=True)],
    )
    events = [*starts, (cues[2] - 100, 1023), *((cue, 783) for cue in cues)]
    test = write_gdf(tmp_path / "B0104E.gdf", np.vstack([second, first[0]]), names, events)
    labels = np.where(np.arange(24) == 10, 3, later_hands + 1)
    path = tmp_path / label_file

    def write(labels):
        if label_file.endswith("mat"):
            savemat(path, {"classlabel": labels[:, None]})
        else:
            np.savetxt(path, labels)

    write(labels)
    with pytest.raises(InputError, match=r"3 classes.*771 \(1\)"):
        explorer.load(train, test, labels=path)
    kept = np.delete(np.arange(24), [2, 6, 10])
    expected = explorer.load(as_raw(first, cues, hands), as_raw(second, cues[kept], later_hands[kept]))
    for classes in ((769, 770), ("left", "right"), (1, 2)):
        data = explorer.load(train, test, labels=path, classes=classes)
        assert_same(data, expected)
        np.testing.assert_array_equal(data.y_test, 769 + later_hands[kept])
    assert said(data, "dropped 1 trial marked as rejected")
    assert explorer.load(train, test).y_test is None
    write(labels[:-1])
    with pytest.raises(InputError, match=r"23 labels, but B0104E\.gdf has 24 trials"):
        explorer.load(train, test, labels=path)


def test_two_events_on_one_sample_and_a_last_cue_too_late(parts):
    signal, cues, hands = parts
    raw = as_raw(signal[:, : cues[-1] + 200], np.r_[cues, cues[4], cues[18]], np.r_[hands, hands[4], 1 - hands[18]])
    data = load(raw)
    assert_same(data, without(parts, [18, 23]), 1e-4)
    for words in ("Repeated events (1)", "both classes on one sample", "1 trial running past"):
        assert said(data, words)


def test_stretches_marked_as_bad(parts):
    raw = as_raw(*parts)
    raw.annotations.append(parts[1][20] / SFREQ + 1, 0.5, "BAD_muscle")
    assert_same(load(raw), without(parts, [20]), 1e-4)


def test_files_that_differ_in_rate_order_names_and_units():
    first = as_raw(*recording(0))
    signal, cues, hands = recording(1, sfreq=160)
    second = as_raw(
        signal[::-1] * 1e6,
        cues,
        hands,
        ["Pz..", "EEG FC4", "Fc3.", "c4", "EEG Cz-REF", "C3.."],
        160,
        ("Left", "RIGHT "),
    )
    data = explorer.load(first, second)
    assert_same(data, explorer.load(first, as_raw(*recording(1))), 0.03)
    assert said(data, "resampled from 160 to 128 Hz")
    assert said(data, "multiplied by 1e-06")
    assert [notice.kind for notice in data.notices if "resampled" in notice] == ["converted"]
    power = [features(explorer.load(first, later, features="bandpower")) for later in (second, as_raw(*recording(1)))]
    np.testing.assert_allclose(*power, atol=0.03)


def test_more_than_two_classes_are_listed(parts):
    signal, cues, hands = parts
    raw = as_raw(signal, cues, np.where(np.arange(24) > 20, 2, hands), labels=("left", "right", "feet"))
    with pytest.raises(
        InputError, match=r"feet \(3\), left \(1\d\), right \(1\d\). Choose two \(classes=\('left', 'right'\)\)"
    ):
        load(raw)
    with pytest.raises(InputError, match="no class tongue") as raised:
        load(raw, classes=("left", "tongue"))
    assert raised.value.option == "classes"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (8, 70)}, "below 64 Hz"),
        ({"band": (30, 8)}, "lower and a higher"),
        ({"band": (8, float("nan"))}, "lower and a higher"),
        ({"window": (1, 5)}, "span 0 to 4 s"),
        ({"calibration_trials": 24}, "from 4 to 23"),
        ({"channels": ["C3", "O9"]}, "no channel O9"),
        ({"channels": ["C3"]}, "at least two"),
        ({"features": "wavelets"}, "Choose from csp"),
        ({"features": "psd", "recentre": "euclid"}, "CSP features only"),
        ({"sfreq": 0}, "positive"),
        ({"colour": 1}, "Unknown option"),
    ],
)
def test_bad_choices_are_named(parts, options, message):
    with pytest.raises(InputError, match=message):
        load(as_epochs(*parts), **{"sfreq": SFREQ, "ch_names": NAMES} | options)


def test_a_raw_is_left_as_it_was(parts):
    raw = as_raw(*parts)
    before = raw.copy()
    load(raw)
    np.testing.assert_array_equal(raw.get_data(), before.get_data())
    assert not mne.utils.object_diff(raw.info, before.info)
