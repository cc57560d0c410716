"""Check that files which invite a believable wrong score are read correctly, or refused for their real cause."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from planted import assert_read, plant, refused
from scipy.io import savemat
from synthetic import features, said, write_gdf
from writers import cells, channels, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

import explorer
from explorer.eeg import open_recordings

PLANTED = plant(sfreq=128)


def epochs(tmin, **options):
    info = mne.create_info(PLANTED.names, 128, "eeg")
    events = np.c_[PLANTED.cues, 0 * PLANTED.y, PLANTED.y + 1]
    return mne.EpochsArray(PLANTED.epochs(), info, events, tmin, verbose="error", **options)


# A trial never crosses a seam


@pytest.mark.parametrize("label", ["BAD_motion", "boundary", "New Segment/"])
def test_the_lead_in_stops_at_a_seam(label):
    cue = PLANTED.cues[12]
    spoilt = PLANTED.x.copy()
    spoilt[cue : cue + 40] = 1e4 * np.sin(np.arange(40))[:, None]
    results = []
    for x in (PLANTED.x, spoilt):
        raw = writers.raw(replace(PLANTED, x=x))
        if label.startswith("BAD"):
            raw.annotations.append(cue / 128, 40 / 128, label)
        else:
            raw.annotations.append((cue + 40) / 128, 0, label)
        # Move the cue to just after the spoilt samples, so that only its filter's lead-in could reach them.
        is_the_cue = np.isclose(raw.annotations.onset, cue / 128) & (raw.annotations.duration == 0)
        raw.annotations.onset[is_the_cue] += 40 / 128
        results.append(features(explorer.load(raw, window=(0.1, 3))))
    assert len(results[0]) == 16
    np.testing.assert_array_equal(*results)


def test_short_epochs_in_a_long_table_equal_the_same_array(tmp_path):
    cut = epochs(0).crop(0, 127 / 128)
    cut.to_data_frame().to_csv(tmp_path / "a.csv", index=False)
    data = explorer.load(tmp_path / "a.csv")
    assert said(data, "The window is 0.5 to 1 s")
    np.testing.assert_allclose(features(data), features(explorer.load(cut)), atol=1e-4)
    refused("column for each channel", cut.to_data_frame(long_format=True))


def test_bad_rows_and_rows_without_an_onset(tmp_path):
    rows = {
        "onset": [*PLANTED.times[PLANTED.cues], PLANTED.times[PLANTED.cues[10]], "n/a"],
        "duration": [4] * 16 + [10, 0],
        "trial_type": ["cue"] * 16 + ["BAD_movement", "note"],
        "value": [*PLANTED.y + 1, 99, 1],
    }
    path = table(tmp_path / "events.tsv", rows, sep="\t")
    kept = ~np.isin(np.arange(16), [10, 11])
    data = assert_read(PLANTED, edf(tmp_path / "a.edf", PLANTED), labels=path, label_name="value", kept=kept)
    assert said(data, "Rows without an onset (1) were skipped")


def test_epochs_that_start_late():
    refused(r"start 3 s after their event.*tmin=0", epochs(3))
    assert_read(PLANTED, epochs(3), tmin=0)
    metadata = pd.DataFrame({"subject": [1] * 16, "session": "0", "run": "0"})
    assert_read(PLANTED, epochs(2, metadata=metadata))
    at_cue = features(explorer.load(epochs(0)))
    for source in (epochs(3), (epochs(3), PLANTED.y + 1, metadata)):  # a window on their own clock still holds
        np.testing.assert_allclose(features(explorer.load(source, window=(3.5, 6.5))), at_cue)


def test_windows_that_run_into_the_next_trial_are_pointed_out():
    assert said(explorer.load(writers.raw(PLANTED), window=(0.5, 6.8)), "past the next cue")


# Labels belong to their own trials


@given(codes=st.lists(st.sampled_from([0, 0, 1, 2, 3, 257]), min_size=2, max_size=30))
def test_triggers_are_counted_as_mne_counts_them(codes):
    line = np.repeat([*codes, 0], 20)
    info = mne.create_info(["C3", "STI 014"], 128, ["eeg", "stim"])
    raw = mne.io.RawArray([np.sin(np.arange(len(line))), line], info, verbose="error")
    (signal,) = open_recordings(raw)
    events = mne.find_events(raw, verbose="error")
    assert list(zip(signal.onsets, map(int, signal.labels), strict=True)) == [(at, code) for at, _, code in events]


def test_codes_with_idle_lines_still_answer_to_their_stored_values(tmp_path):
    path = edf(tmp_path / "a.bdf", PLANTED, extra=[("Status", 0xFF00 + PLANTED.marks(hold=3))])
    for classes in ((1, 2), (65281, 65282)):
        assert_read(PLANTED, path, classes=classes)


def test_cues_and_a_classifiers_outputs_are_not_mixed(tmp_path):
    guesses = stream("Output", "Markers", 0, 504 + PLANTED.times[PLANTED.cues], PLANTED.sides[::-1])
    path = xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), guesses, cue_stream(PLANTED))
    refused("Both Output and Cues give left, right.*label_name=", path)
    assert_read(PLANTED, path, label_name="Cues")


@pytest.mark.parametrize("label_name", ["y_train", "y", "train_labels"])
def test_training_labels_never_label_test_trials(tmp_path, label_name):
    X = PLANTED.epochs()
    path = tmp_path / "a.mat"
    savemat(path, {"x_train": X[:8], "x_test": X[8:], label_name: PLANTED.y[:8], "fs": 128})
    data = explorer.load(path)
    assert (data.n_calibration, data.n_test, data.y_test) == (8, 8, None)
    np.testing.assert_array_equal(explorer.load(path, labels=PLANTED.y[8:]).y_test, PLANTED.y[8:])
    refused("no class labels", path, data_name="x_test")
    refused("does not label x_test", path, data_name="x_test", label_name=label_name)


def test_a_plain_y_labels_another_array_only_if_told_to(tmp_path):
    np.savez(
        tmp_path / "a.npz",
        X=PLANTED.epochs()[::-1],
        X_clean=PLANTED.epochs(),
        y=PLANTED.y,
        fs=128,
        ch_names=PLANTED.names,
    )
    refused("no class labels", tmp_path / "a.npz", data_name="X_clean")
    assert_read(PLANTED, tmp_path / "a.npz", data_name="X_clean", label_name="y")


def test_labels_whose_order_is_in_doubt(tmp_path):
    order = np.argsort(PLANTED.y)
    labels = table(tmp_path / "labels.csv", {"trial": order + 1, "label": PLANTED.y[order]})
    refused("column trial is not in order", PLANTED.epochs(), labels=labels, sfreq=128)
    for name in ("a", "b"):
        np.save(tmp_path / name, PLANTED.epochs())
    np.save(tmp_path / "more", PLANTED.y)
    refused("names do not show which", tmp_path, sfreq=128)


def test_a_table_of_whole_numbers_is_no_label_file(tmp_path):
    path = table(tmp_path / "a.csv", {"value": PLANTED.cues[::-1], "count": PLANTED.cues % 7, "label": PLANTED.y})
    assert explorer.load(path, path).n_test == 16


def test_label_files_in_the_wrong_order(tmp_path):
    for name, half in (("train", slice(8)), ("test", slice(8, None))):
        np.save(tmp_path / f"X_{name}", PLANTED.epochs()[half])
        np.save(tmp_path / f"y_{name}", PLANTED.y[half])
    labels = [tmp_path / "y_test.npy", tmp_path / "y_train.npy"]
    refused(
        "by its name it belongs to another", tmp_path / "X_train.npy", tmp_path / "X_test.npy", labels=labels, sfreq=128
    )


def test_a_trial_in_no_class_is_unlabelled():
    flags = np.eye(2)[PLANTED.y] * (np.arange(16) < 12)[:, None]
    data = explorer.load((PLANTED.epochs(), flags), sfreq=128)
    assert (data.n_calibration, data.n_test, data.y_test) == (12, 4, None)
    data = explorer.load((PLANTED.epochs(), flags), labels=PLANTED.y + 1, sfreq=128)
    np.testing.assert_array_equal(data.y_test, PLANTED.y[12:] + 1)
    refused("contradicts 12 of the labels", (PLANTED.epochs(), flags), labels=2 - PLANTED.y, sfreq=128)


@pytest.mark.parametrize("hold", [1, 400])
def test_cue_flags_are_not_classes(tmp_path, hold):
    savemat(
        tmp_path / "a.mat",
        {
            "eeg": {
                "left": PLANTED.x.T,
                "right": PLANTED.x.T,
                "cue_event": PLANTED.marks([1] * 16, hold=hold),
                "srate": 128,
            }
        },
    )
    refused("without saying its class", tmp_path / "a.mat", data_name="eeg.left")
    assert_read(PLANTED, tmp_path / "a.mat", data_name="eeg.left", labels=PLANTED.y, ch_names=PLANTED.names)


def test_other_events_do_not_join_the_classes_of_a_label_file(tmp_path):
    notes = [
        *((at, "7") for at in PLANTED.times[PLANTED.cues]),
        *((at + 4.2, "2") for at in PLANTED.times[PLANTED.cues[:9]]),
    ]
    assert_read(PLANTED, edf(tmp_path / "a.edf", PLANTED, notes), labels=PLANTED.y + 1)


def test_channel_names_and_motion_are_not_classes(tmp_path):
    savemat(tmp_path / "a.mat", {"X": PLANTED.epochs(), "label": cells(PLANTED.names), "fs": 128})
    refused("no class labels", tmp_path / "a.mat")
    tilt = np.repeat(np.tile([0.5, 0.75], 10), len(PLANTED.x) // 20)
    for name, values in (("", tilt), ("Accel X", 4 * tilt)):
        refused("no markers", table(tmp_path / "a.csv", channels(PLANTED) | {name: values}), sfreq=128)


def test_samples_are_not_trials(tmp_path):
    X = PLANTED.x[:900]
    y = np.repeat([1, 2, 1, 2, 1, 2], 150)
    refused("look like samples.*sfreq=", table(tmp_path / "a.csv", {"p": X[:, 0], "q": X[:, 1], "r": X[:, 2], "y": y}))
    refused("look like samples.*sfreq=", (X, y))
    assert explorer.load((X, y), rows="trials").n_test == 600


def test_trials_in_blocks_are_still_trials_however_they_drift():
    y = np.tile(np.repeat([0, 1], 50), 12)
    X = np.random.default_rng(0).normal(size=(1200, 3)) + 3 * y[:, None] + np.linspace(0, 20, 1200)[:, None]
    assert explorer.load((X, y)).n_test == explorer.load(pd.DataFrame(X).assign(label=y)).n_test == 800


def test_more_trials_than_samples(tmp_path):
    X = np.random.default_rng(0).normal(size=(140, 3, 128))
    y = np.arange(140) % 2
    assert explorer.load(X, labels=y, sfreq=128).n_test == 94
    assert explorer.load((X[:20], y[:20]), X, sfreq=128).n_test == 140


def test_a_channel_whose_scale_changes_a_hundredfold():
    louder = replace(PLANTED, x=PLANTED.x * np.where(np.array(PLANTED.names) == "C4", 100, 1))
    assert said(explorer.load(writers.raw(PLANTED), writers.raw(louder)), "the scale of C4 (1e+02 times)")
    assert not said(explorer.load(writers.raw(PLANTED), writers.raw(replace(PLANTED, x=3 * PLANTED.x))), "scale")


def test_too_short_a_calibration_file_is_not_made_up_from_the_test_file():
    X = np.random.default_rng(0).normal(size=(43, 2))
    y = np.arange(43) % 2
    refused("Too few calibration trials: 2 of class 0 and 1 of", (X[:3], y[:3]), (X[3:], y[3:]), calibration_trials=12)


# Unusual files and folders, and limits


def test_a_header_that_lacks_its_last_name_or_its_first(tmp_path):
    body = pd.DataFrame({"time": PLANTED.times, **channels(PLANTED), "m": PLANTED.marks()})
    (tmp_path / "a.csv").write_text(
        ",".join(["timestamps", *PLANTED.names]) + "\n" + body.to_csv(index=False, header=False)
    )
    assert_read(PLANTED, tmp_path / "a.csv")
    (tmp_path / "r.csv").write_text(",".join(["time", *PLANTED.names, "marker"]) + "\n" + body.to_csv(header=False))
    assert_read(PLANTED, tmp_path / "r.csv")


def test_a_label_file_that_is_not_unicode_gets_a_notice(tmp_path):
    (tmp_path / "y.csv").write_bytes("\n".join(np.array(["左手", "右手"])[PLANTED.y]).encode("gbk"))
    assert said(explorer.load(PLANTED.x[:16], labels=tmp_path / "y.csv"), "not valid Unicode")


def test_bci2000_is_named(tmp_path):
    (tmp_path / "a.dat").write_bytes(b"BCI2000V= 1.1 HeaderLen= 100")
    refused("BCI2000.*EDF or GDF", tmp_path / "a.dat")


@pytest.mark.parametrize(
    ("names", "message"),
    [(("sub-01/a", "sub-02/a"), "2 subjects"), (("sub-01_task-a_eeg", "sub-01_task-b_eeg"), "more than one task")],
)
def test_a_folder_holds_one_subject_and_one_task(tmp_path, names, message):
    for name in names:
        edf(tmp_path / f"{name}.edf", PLANTED, cue_notes(PLANTED))
    refused(message, tmp_path)


def test_a_stray_list_in_a_folder_does_not_overrule_the_cues(tmp_path):
    edf(tmp_path / "a.edf", PLANTED, cue_notes(PLANTED))
    np.savetxt(tmp_path / "answers.txt", 1 - PLANTED.y)
    assert said(assert_read(PLANTED, tmp_path), "(answers.txt) were not used, because every recording has labels")


def test_trial_files_whose_class_or_order_is_open(tmp_path):
    for i, (trial, side) in enumerate(zip(PLANTED.epochs(), PLANTED.y, strict=True)):
        table(tmp_path / f"{side}/{np.sum(PLANTED.y[:i] == side)}.csv", dict(zip(PLANTED.names, trial, strict=True)))
    refused("classes or sessions.*label_name=", tmp_path, sfreq=128)
    data = explorer.load(tmp_path, sfreq=128, label_name="folder")
    assert said(data, "order that is not the true one")
    assert (data.n_test, explorer.replay(explorer.Static(), data).error) == (11, 0)


def test_files_of_one_name_are_told_apart(tmp_path):
    paths = [edf(tmp_path / day / "eeg.edf", PLANTED, cue_notes(PLANTED)) for day in ("day1", "day2")]
    assert said(explorer.load(*paths), "Calibration: day1/eeg.edf. Test: day2/eeg.edf.")


def test_512_channels_and_a_label_column_are_within_the_limit():
    X = np.random.default_rng(0).normal(size=(12 * 64, 513))
    frame = pd.DataFrame(X).add_prefix("E").assign(label=np.repeat(np.arange(12) % 2, 64))
    options = {"sfreq": 64, "window": (0, 1), "band": (8, 20), "calibration_trials": 8}
    assert len(explorer.load(frame.drop(columns="E0"), **options).signals.ch_names) == 512
    refused("513 channels", frame, **options)


def test_too_many_cues_or_lines_are_refused(tmp_path, monkeypatch):
    events = [(40 * i + at, code) for i in range(30_000) for at, code in ((0, 768), (9, 769 + i % 2))]
    signal = np.zeros((2, 1_200_128))
    refused("30,000 trials, over the limit", write_gdf(tmp_path / "a.gdf", signal, ["C3", "C4"], events))
    monkeypatch.setattr("explorer.eeg.limits.LINES", 1000)
    refused("lines, over the limit", table(tmp_path / "a.csv", channels(PLANTED)))


def test_a_table_read_in_pieces_equals_one_read_whole(tmp_path, monkeypatch):
    path = table(
        tmp_path / "a.csv",
        {"time": PLANTED.times, **channels(PLANTED), "cue": PLANTED.marks(PLANTED.sides, "")},
        "# title\n",
    )
    monkeypatch.setattr("explorer.eeg.readers.text._PIECE", 20_000)
    assert_read(PLANTED, path)
    lines = path.read_text().split("\n")
    lines[9000] = lines[9000].replace(",", ",x", 1)
    path.write_text("\n".join(lines))
    refused("Line 9001", path)


# Marker rows and unsigned positions


def mind_monitor_rows(planted, times):
    dates = pd.Timestamp("2024-05-01") + pd.to_timedelta(times, "s")
    return pd.DataFrame({"TimeStamp": dates, **channels(planted, "RAW_")})


def test_marker_rows_do_not_delay_later_cues_when_the_clock_goes_back(tmp_path):
    planted = plant(sfreq=128, names=["TP9", "TP10", "AF7", "AF8"])
    times = planted.times.copy()
    times[planted.cues[5] - 64 :] -= 20
    rows = mind_monitor_rows(planted, times)
    notes = {
        "TimeStamp": rows["TimeStamp"][planted.cues].to_numpy(),
        "Elements": [f"/Marker/{c + 1}" for c in planted.y],
    }
    pd.concat([rows, pd.DataFrame(notes, planted.cues - 0.5)]).sort_index().to_csv(tmp_path / "a.csv", index=False)
    assert open_recordings(tmp_path / "a.csv")[0].onsets.tolist() == planted.cues.tolist()


def test_a_mind_monitor_file_without_markers_is_refused_for_that(tmp_path):
    planted = plant(sfreq=128, names=["TP9", "TP10", "AF7", "AF8"])
    mind_monitor_rows(planted, planted.times).to_csv(tmp_path / "a.csv", index=False)
    refused("no class labels", tmp_path / "a.csv")


@pytest.mark.parametrize("dtype", [np.int64, np.uint16, np.uint32])
def test_codes_in_unsigned_integers_are_not_taken_for_positions(tmp_path, dtype):
    events = np.c_[[1, 2, 1, 2, 1, 2], PLANTED.cues[:6]].astype(dtype)
    np.savez(tmp_path / "a.npz", X=PLANTED.x, events=events, sfreq=128)
    assert open_recordings(tmp_path / "a.npz")[0].onsets.tolist() == PLANTED.cues[:6].tolist()
