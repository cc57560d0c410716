"""Files that invite a believable wrong score. Each is read rightly, or refused for its real cause."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from planted import assert_read, plant
from scipy.io import savemat
from senders import Planted
from synthetic import features, said, write_gdf
from writers import cells, channels, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

import explorer
from explorer import InputError
from explorer.eeg import open_recordings
from explorer.eeg.interpret.clock import read_clock

P = plant(sfreq=128)


def refused(message, *sources, **options):
    with pytest.raises(InputError, match=message):
        explorer.load(*sources, **options)


def epochs(tmin, **options):
    info, events = mne.create_info(P.names, 128, "eeg"), np.c_[P.cues, 0 * P.y, P.y + 1]
    return mne.EpochsArray(P.epochs(), info, events, tmin, verbose="error", **options)


# Clock time is not sample position


@given(seed=st.integers(0, 10**6), sfreq=st.sampled_from([125, 256, 500]), jitter=st.sampled_from([0, 0.0005, 0.003]))
def test_the_clock_finds_every_dropout_and_no_other(seed, sfreq, jitter):
    rng = np.random.default_rng(seed)
    seams = np.sort(rng.choice(np.arange(3, 57, 3), 4, replace=False)) * sfreq + rng.integers(0, sfreq, 4)
    lost = np.zeros(60 * sfreq)
    lost[seams] = rng.uniform(0.05, 4, 4)
    true = 1000 + np.arange(len(lost)) / sfreq + np.cumsum(lost)
    clock, cues = read_clock(true + rng.normal(0, jitter, len(true))), np.arange(1, 60, 3) * sfreq + sfreq // 2
    np.testing.assert_array_equal(clock.seams, seams)
    assert 1 / clock.step == pytest.approx(sfreq, rel=0.01)
    assert np.abs(clock.locate(true[cues])[0] - cues).max() <= 1


def test_a_late_burst_of_packets_is_no_dropout():
    stamps = np.arange(5000) / 250
    stamps[1000:1200] = stamps[1200]
    assert not len(read_clock(stamps).seams)


@given(st.integers(0, 10**6), st.sampled_from([8, 64]), st.sampled_from([0.5, 1.8, 4]), st.sampled_from([0.01, 0.15]))
def test_stalls_move_no_cue_and_hide_no_dropout(seed, packet, stall, often):
    eeg = Planted(n_trials=12, sfreq=256)
    eeg.stamps[eeg.onsets[6] + 512 :] += 20
    cues, times = eeg.onsets[[0, 1, 2, 3, 4, 7, 8, 9]], eeg.stamps[eeg.onsets[[0, 1, 2, 3, 4, 7, 8, 9]]]
    eeg.stamp_on_arrival(packet, 0.005, stall, often, seed)
    clock = read_clock(eeg.stamps)
    assert np.abs(clock.locate(times)[0] - cues).max() <= 0.06 * 256
    assert 1 / clock.step == pytest.approx(256, rel=0.01)
    assert eeg.onsets[6] + 512 in clock.seams
    assert not len(clock.restarts)


@given(st.floats(0.5, 15), st.sampled_from([1.25, 2, 3, 1000]), st.sampled_from([1, 8, 64]), st.sampled_from([0, 2]))
def test_a_backlog_sent_little_by_little_moves_no_cue_and_hides_no_dropout(stall, speed, packet, second_stall):
    eeg = Planted(n_trials=44, sfreq=64)
    eeg.stamps[(gap := 200 * 64) :] += 3
    times = eeg.stamps[eeg.onsets]
    eeg.fall_behind({20: stall, 23: second_stall}, speed, packet)
    clock = read_clock(eeg.stamps)
    assert np.abs(clock.locate(times)[0] - eeg.onsets).max() <= 3
    assert (clock.seams.tolist(), clock.sure) == ([gap], len(eeg.stamps))
    assert 1 / clock.step == pytest.approx(64, rel=0.002)


@pytest.mark.parametrize("packet", [1, 8])
def test_a_backlog_that_fills_most_of_a_recording_does_not_pass_for_its_rate(packet):
    eeg = Planted(n_trials=44, sfreq=64)
    times = eeg.stamps[eeg.onsets]
    eeg.fall_behind({30: 15}, 1.1, packet)
    assert np.abs(read_clock(eeg.stamps).locate(times)[0] - eeg.onsets).max() <= 3


def test_a_loss_within_a_backlog_leaves_it_undated_and_a_plain_dropout_does_not():
    eeg = Planted(sfreq=64)
    eeg.lose(slice(30 * 64, 32 * 64), slice(80 * 64, 82 * 64))
    eeg.fall_behind({20: 12}, 2, 1)  # 10 s are made up, at half a second for each of samples
    np.testing.assert_allclose(read_clock(eeg.stamps).undated / 64, [[20, 40]], atol=0.3)


def test_cues_in_a_backlog_that_is_never_made_up_are_dropped(tmp_path):
    stall = P.times[P.cues[12]] - 0.2
    stamps = 500 + np.where(P.times < stall, P.times, stall + 20 + 0.8 * (P.times - stall))
    path = xdf(tmp_path / "a.xdf", stream("Amp", "EEG", 128, stamps, P.x, P.names), cue_stream(P))
    assert said(assert_read(P, path, kept=np.arange(16) < 12), "not wholly made up")


def test_a_cue_in_a_dropout_is_dropped_and_later_ones_stay_in_place(tmp_path):
    kept = np.ones(len(P.x), bool)
    kept[P.cues[12] - 30 : P.cues[12] + 30] = False
    path = xdf(tmp_path / "a.xdf", stream("Amp", "EEG", 128, 500 + P.times[kept], P.x[kept], P.names), cue_stream(P))
    assert said(assert_read(P, path, kept=np.arange(16) != 12), "1 trial(s) cued in a pause")


def test_a_stated_rate_that_the_stamps_contradict(tmp_path):
    path = xdf(tmp_path / "a.xdf", eeg_stream(P, sfreq=250), cue_stream(P))
    assert said(assert_read(P, path), "250 Hz is wrong")
    path = table(tmp_path / "a.csv", {"time": P.times, **channels(P), "marker": P.marks()})
    refused("given is 250 Hz, but its time stamps show 128 Hz", path, sfreq=250)


def test_markers_on_another_clock_or_in_another_unit(tmp_path):
    refused(
        "16 markers of Cues lie outside.*another clock", xdf(tmp_path / "a.xdf", eeg_stream(P, 1.7e9), cue_stream(P))
    )
    refused("another clock", xdf(tmp_path / "b.xdf", eeg_stream(P), cue_stream(P, 540)))
    events = table(tmp_path / "events.tsv", {"onset": 1000 * P.times[P.cues], "trial_type": P.sides}, sep="\t")
    refused("another unit", edf(tmp_path / "a.edf", P), labels=events)


def test_a_faster_channel_leaves_the_eeg_as_it_is(tmp_path):
    extra = [("EMG", np.arange(8 * len(P.x)) % 50)]
    plain, mixed = (edf(tmp_path / f"{i}.edf", P, cue_notes(P), extra[:i]) for i in range(2))
    np.testing.assert_array_equal(explorer.load(mixed).signals.test, explorer.load(plain).signals.test)


def test_a_raw_that_mne_would_get_wrong(tmp_path):
    paused = plant(gaps=True)
    refused(
        "has pauses.*Give the path",
        mne.io.read_raw(edf(tmp_path / "a.edf", paused, cue_notes(paused)), verbose="error"),
    )
    path = edf(tmp_path / "b.edf", P, cue_notes(P), [("EMG", np.arange(4 * len(P.x)) % 50)])
    lazy, loaded = (explorer.load(mne.io.read_raw(path, preload=preload, verbose="error")) for preload in (False, True))
    np.testing.assert_array_equal(lazy.signals.test, loaded.signals.test)


def test_empty_rows_that_stand_for_lost_samples_keep_their_time(tmp_path):
    frame = pd.DataFrame(channels(P) | {"label": P.marks(P.sides, "rest", 4 * 128)})
    frame.iloc[P.cues[10] + 100 : P.cues[10] + 300] = None
    frame.to_csv(tmp_path / "a.csv", index=False)
    events = table(tmp_path / "events.tsv", {"onset": P.times[P.cues], "trial_type": P.sides}, sep="\t")
    for labels in (None, events):
        assert_read(
            P, tmp_path / "a.csv", labels=labels, sfreq=128, classes=("left", "right"), kept=np.arange(16) != 10
        )


def test_an_electrode_at_another_rate_is_resampled(tmp_path):
    fast = 1000 * np.sin(2 * np.pi * 10 * np.arange(2 * len(P.x)) / 256)
    (signal,) = open_recordings(edf(tmp_path / "a.edf", P, cue_notes(P), [("O1", fast)]))
    assert signal.columns == (*P.names, "O1")
    np.testing.assert_allclose(signal.read(500, 900)[-1] * 1e6, fast[1000:1800:2], atol=5)


# A trial never crosses a seam


@pytest.mark.parametrize("label", ["BAD_motion", "boundary", "New Segment/"])
def test_the_lead_in_stops_at_a_seam(label):
    spoilt, results = P.x.copy(), []
    spoilt[P.cues[12] : P.cues[12] + 40] = 1e4 * np.sin(np.arange(40))[:, None]
    for x in (P.x, spoilt):
        raw, bad = writers.raw(replace(P, x=x)), label.startswith("BAD")
        raw.annotations.append((P.cues[12] + 40 * (not bad)) / 128, 40 / 128 * bad, label)
        raw.annotations.onset[
            np.isclose(raw.annotations.onset, P.cues[12] / 128) & (raw.annotations.duration == 0)
        ] += 40 / 128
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
        "onset": [*P.times[P.cues], P.times[P.cues[10]], "n/a"],
        "duration": [4] * 16 + [10, 0],
        "trial_type": ["cue"] * 16 + ["BAD_movement", "note"],
        "value": [*P.y + 1, 99, 1],
    }
    path, kept = table(tmp_path / "events.tsv", rows, sep="\t"), ~np.isin(np.arange(16), [10, 11])
    data = assert_read(P, edf(tmp_path / "a.edf", P), labels=path, label_name="value", kept=kept)
    assert said(data, "Skipped 1 row(s) without an onset")


def test_epochs_that_start_late():
    refused(r"start 3 s after their event.*--tmin 0", epochs(3))
    assert_read(P, epochs(3), tmin=0)
    metadata = pd.DataFrame({"subject": [1] * 16, "session": "0", "run": "0"})
    assert_read(P, epochs(2, metadata=metadata))
    at_cue = features(explorer.load(epochs(0)))
    for source in (epochs(3), (epochs(3), P.y + 1, metadata)):  # a window on their own clock still holds
        np.testing.assert_allclose(features(explorer.load(source, window=(3.5, 6.5))), at_cue)


def test_windows_that_run_into_the_next_trial_are_pointed_out():
    assert said(explorer.load(writers.raw(P), window=(0.5, 6.8)), "past the next cue")


# Labels belong to their own trials


@given(codes=st.lists(st.sampled_from([0, 0, 1, 2, 3, 257]), min_size=2, max_size=30))
def test_triggers_are_counted_as_mne_counts_them(codes):
    line = np.repeat([*codes, 0], 20)
    info = mne.create_info(["C3", "STI 014"], 128, ["eeg", "stim"])
    raw = mne.io.RawArray([np.sin(np.arange(len(line))), line], info, verbose="error")
    (signal,), events = open_recordings(raw), mne.find_events(raw, verbose="error")
    assert list(zip(signal.onsets, map(int, signal.labels), strict=True)) == [(at, code) for at, _, code in events]


def test_codes_with_idle_lines_still_answer_to_their_stored_values(tmp_path):
    path = edf(tmp_path / "a.bdf", P, extra=[("Status", 0xFF00 + P.marks(hold=3))])
    for classes in ((1, 2), (65281, 65282)):
        assert_read(P, path, classes=classes)


def test_cues_and_a_classifiers_outputs_are_not_mixed(tmp_path):
    guesses = stream("Output", "Markers", 0, 504 + P.times[P.cues], P.sides[::-1])
    path = xdf(tmp_path / "a.xdf", eeg_stream(P), guesses, cue_stream(P))
    refused("Both Output and Cues give left, right.*--label-name", path)
    assert_read(P, path, label_name="Cues")


@pytest.mark.parametrize("label_name", ["y_train", "y", "train_labels"])
def test_training_labels_never_label_test_trials(tmp_path, label_name):
    X, path = P.epochs(), tmp_path / "a.mat"
    savemat(path, {"x_train": X[:8], "x_test": X[8:], label_name: P.y[:8], "fs": 128})
    data = explorer.load(path)
    assert (data.n_calibration, data.n_test, data.y_test) == (8, 8, None)
    np.testing.assert_array_equal(explorer.load(path, labels=P.y[8:]).y_test, P.y[8:])
    refused("no class labels", path, data_name="x_test")
    refused("does not label x_test", path, data_name="x_test", label_name=label_name)


def test_a_plain_y_labels_another_array_only_if_told_to(tmp_path):
    np.savez(tmp_path / "a.npz", X=P.epochs()[::-1], X_clean=P.epochs(), y=P.y, fs=128, ch_names=P.names)
    refused("no class labels", tmp_path / "a.npz", data_name="X_clean")
    assert_read(P, tmp_path / "a.npz", data_name="X_clean", label_name="y")


def test_labels_whose_order_is_in_doubt(tmp_path):
    order = np.argsort(P.y)
    labels = table(tmp_path / "labels.csv", {"trial": order + 1, "label": P.y[order]})
    refused("column trial is not in order", P.epochs(), labels=labels, sfreq=128)
    for name in ("a", "b"):
        np.save(tmp_path / name, P.epochs())
    np.save(tmp_path / "more", P.y)
    refused("names do not show which", tmp_path, sfreq=128)


def test_a_table_of_whole_numbers_is_no_label_file(tmp_path):
    path = table(tmp_path / "a.csv", {"value": P.cues[::-1], "count": P.cues % 7, "label": P.y})
    assert explorer.load(path, path).n_test == 16


def test_label_files_in_the_wrong_order(tmp_path):
    for name, half in (("train", slice(8)), ("test", slice(8, None))):
        np.save(tmp_path / f"X_{name}", P.epochs()[half])
        np.save(tmp_path / f"y_{name}", P.y[half])
    labels = [tmp_path / "y_test.npy", tmp_path / "y_train.npy"]
    refused(
        "by its name it belongs to another", tmp_path / "X_train.npy", tmp_path / "X_test.npy", labels=labels, sfreq=128
    )


def test_a_trial_in_no_class_is_unlabelled():
    flags = np.eye(2)[P.y] * (np.arange(16) < 12)[:, None]
    data = explorer.load((P.epochs(), flags), sfreq=128)
    assert (data.n_calibration, data.n_test, data.y_test) == (12, 4, None)
    data = explorer.load((P.epochs(), flags), labels=P.y + 1, sfreq=128)
    np.testing.assert_array_equal(data.y_test, P.y[12:] + 1)
    refused("contradicts 12 of the labels", (P.epochs(), flags), labels=2 - P.y, sfreq=128)


@pytest.mark.parametrize("hold", [1, 400])
def test_cue_flags_are_not_classes(tmp_path, hold):
    savemat(
        tmp_path / "a.mat",
        {"eeg": {"left": P.x.T, "right": P.x.T, "cue_event": P.marks([1] * 16, hold=hold), "srate": 128}},
    )
    refused("without saying its class", tmp_path / "a.mat", data_name="eeg.left")
    assert_read(P, tmp_path / "a.mat", data_name="eeg.left", labels=P.y, ch_names=P.names)


def test_other_events_do_not_join_the_classes_of_a_label_file(tmp_path):
    notes = [*((at, "7") for at in P.times[P.cues]), *((at + 4.2, "2") for at in P.times[P.cues[:9]])]
    assert_read(P, edf(tmp_path / "a.edf", P, notes), labels=P.y + 1)


def test_channel_names_and_motion_are_not_classes(tmp_path):
    savemat(tmp_path / "a.mat", {"X": P.epochs(), "label": cells(P.names), "fs": 128})
    refused("no class labels", tmp_path / "a.mat")
    tilt = np.repeat(np.tile([0.5, 0.75], 10), len(P.x) // 20)
    for name, values in (("", tilt), ("Accel X", 4 * tilt)):
        refused("no markers", table(tmp_path / "a.csv", channels(P) | {name: values}), sfreq=128)


def test_samples_are_not_trials(tmp_path):
    X, y = P.x[:900], np.repeat([1, 2, 1, 2, 1, 2], 150)
    refused("look like samples.*--sfreq", table(tmp_path / "a.csv", {"p": X[:, 0], "q": X[:, 1], "r": X[:, 2], "y": y}))
    refused("look like samples.*--sfreq", (X, y))
    assert explorer.load((X, y), rows="trials").n_test == 600


def test_trials_in_blocks_are_still_trials_however_they_drift():
    y = np.tile(np.repeat([0, 1], 50), 12)
    X = np.random.default_rng(0).normal(size=(1200, 3)) + 3 * y[:, None] + np.linspace(0, 20, 1200)[:, None]
    assert explorer.load((X, y)).n_test == explorer.load(pd.DataFrame(X).assign(label=y)).n_test == 800


def test_more_trials_than_samples(tmp_path):
    X, y = np.random.default_rng(0).normal(size=(140, 3, 128)), np.arange(140) % 2
    assert explorer.load(X, labels=y, sfreq=128).n_test == 94
    assert explorer.load((X[:20], y[:20]), X, sfreq=128).n_test == 140


def test_a_channel_whose_scale_changes_a_hundredfold():
    louder = replace(P, x=P.x * np.where(np.array(P.names) == "C4", 100, 1))
    assert said(explorer.load(writers.raw(P), writers.raw(louder)), "the scale of C4 (1e+02 times)")
    assert not said(explorer.load(writers.raw(P), writers.raw(replace(P, x=3 * P.x))), "scale")


def test_too_short_a_calibration_file_is_not_made_up_from_the_test_file():
    X, y = np.random.default_rng(0).normal(size=(43, 2)), np.arange(43) % 2
    refused("Too few calibration trials: 2 of class 0 and 1 of", (X[:3], y[:3]), (X[3:], y[3:]), calibration_trials=12)


# Ways in


def test_a_header_that_lacks_its_last_name_or_its_first(tmp_path):
    body = pd.DataFrame({"time": P.times, **channels(P), "m": P.marks()})
    (tmp_path / "a.csv").write_text(",".join(["timestamps", *P.names]) + "\n" + body.to_csv(index=False, header=False))
    assert_read(P, tmp_path / "a.csv")
    (tmp_path / "r.csv").write_text(",".join(["time", *P.names, "marker"]) + "\n" + body.to_csv(header=False))
    assert_read(P, tmp_path / "r.csv")


def test_a_label_file_that_is_not_unicode_gets_a_notice(tmp_path):
    (tmp_path / "y.csv").write_bytes("\n".join(np.array(["左手", "右手"])[P.y]).encode("gbk"))
    assert said(explorer.load(P.x[:16], labels=tmp_path / "y.csv"), "not valid Unicode")


def test_bci2000_is_named(tmp_path):
    (tmp_path / "a.dat").write_bytes(b"BCI2000V= 1.1 HeaderLen= 100")
    refused("BCI2000.*EDF or GDF", tmp_path / "a.dat")


@pytest.mark.parametrize(
    ("names", "message"),
    [(("sub-01/a", "sub-02/a"), "2 subjects"), (("sub-01_task-a_eeg", "sub-01_task-b_eeg"), "more than one task")],
)
def test_a_folder_holds_one_subject_and_one_task(tmp_path, names, message):
    for name in names:
        edf(tmp_path / f"{name}.edf", P, cue_notes(P))
    refused(message, tmp_path)


def test_a_stray_list_in_a_folder_does_not_overrule_the_cues(tmp_path):
    edf(tmp_path / "a.edf", P, cue_notes(P))
    np.savetxt(tmp_path / "answers.txt", 1 - P.y)
    assert said(assert_read(P, tmp_path), "not used, as every recording has its own labels: answers.txt")


def test_trial_files_whose_class_or_order_is_open(tmp_path):
    for i, (trial, side) in enumerate(zip(P.epochs(), P.y, strict=True)):
        table(tmp_path / f"{side}/{np.sum(P.y[:i] == side)}.csv", dict(zip(P.names, trial, strict=True)))
    refused("classes or sessions.*--label-name", tmp_path, sfreq=128)
    data = explorer.load(tmp_path, sfreq=128, label_name="folder")
    assert said(data, "order that is not the true one")
    assert (data.n_test, explorer.replay(explorer.Static(), data).error) == (11, 0)


def test_files_of_one_name_are_told_apart(tmp_path):
    paths = [edf(tmp_path / day / "eeg.edf", P, cue_notes(P)) for day in ("day1", "day2")]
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
    refused("lines, over the limit", table(tmp_path / "a.csv", channels(P)))


def test_a_table_read_in_pieces_equals_one_read_whole(tmp_path, monkeypatch):
    path = table(tmp_path / "a.csv", {"time": P.times, **channels(P), "cue": P.marks(P.sides, "")}, "# title\n")
    monkeypatch.setattr("explorer.eeg.readers.text._PIECE", 20_000)
    assert_read(P, path)
    lines = path.read_text().split("\n")
    lines[9000] = lines[9000].replace(",", ",x", 1)
    path.write_text("\n".join(lines))
    refused("Line 9001", path)
