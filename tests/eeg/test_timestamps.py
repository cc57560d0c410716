"""Check that cues land on the right samples despite dropouts, stalls, pauses and wrong rates."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import assert_read, plant, refused
from senders import Planted
from synthetic import said
from writers import channels, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

import explorer
from explorer.eeg import open_recordings
from explorer.eeg.timestamps.clock import read_clock

PLANTED = plant(sfreq=128)


@given(seed=st.integers(0, 10**6), sfreq=st.sampled_from([125, 256, 500]), jitter=st.sampled_from([0, 0.0005, 0.003]))
def test_the_clock_finds_every_dropout_and_no_other(seed, sfreq, jitter):
    rng = np.random.default_rng(seed)
    seams = np.sort(rng.choice(np.arange(3, 57, 3), 4, replace=False)) * sfreq + rng.integers(0, sfreq, 4)
    lost = np.zeros(60 * sfreq)
    lost[seams] = rng.uniform(0.05, 4, 4)
    true_times = 1000 + np.arange(len(lost)) / sfreq + np.cumsum(lost)
    clock = read_clock(true_times + rng.normal(0, jitter, len(true_times)))
    cues = np.arange(1, 60, 3) * sfreq + sfreq // 2
    np.testing.assert_array_equal(clock.seams, seams)
    assert 1 / clock.step == pytest.approx(sfreq, rel=0.01)
    assert np.abs(clock.locate(true_times[cues])[0] - cues).max() <= 1


def test_a_late_burst_of_packets_is_no_dropout():
    stamps = np.arange(5000) / 250
    stamps[1000:1200] = stamps[1200]
    assert not len(read_clock(stamps).seams)


@given(st.integers(0, 10**6), st.sampled_from([8, 64]), st.sampled_from([0.5, 1.8, 4]), st.sampled_from([0.01, 0.15]))
def test_stalls_move_no_cue_and_hide_no_dropout(seed, packet, stall, stall_probability):
    eeg = Planted(n_trials=12, sfreq=256)
    gap = eeg.onsets[6] + 512
    eeg.stamps[gap:] += 20
    cues = eeg.onsets[[0, 1, 2, 3, 4, 7, 8, 9]]  # all but the last two before the gap, and before the end
    times = eeg.stamps[cues]
    eeg.stamp_on_arrival(packet, 0.005, stall, stall_probability, seed)
    clock = read_clock(eeg.stamps)
    assert np.abs(clock.locate(times)[0] - cues).max() <= 0.06 * 256
    assert 1 / clock.step == pytest.approx(256, rel=0.01)
    assert gap in clock.seams
    assert not len(clock.restarts)


@given(st.floats(0.5, 15), st.sampled_from([1.25, 2, 3, 1000]), st.sampled_from([1, 8, 64]), st.sampled_from([0, 2]))
def test_a_backlog_sent_little_by_little_moves_no_cue_and_hides_no_dropout(stall, speed, packet, second_stall):
    eeg = Planted(n_trials=44, sfreq=64)
    gap = 200 * 64
    eeg.stamps[gap:] += 3
    times = eeg.stamps[eeg.onsets]
    eeg.fall_behind({20: stall, 23: second_stall}, speed, packet)
    clock = read_clock(eeg.stamps)
    assert np.abs(clock.locate(times)[0] - eeg.onsets).max() <= 3
    assert clock.seams.tolist() == [gap]
    assert clock.settled_until == len(eeg.stamps)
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
    eeg.fall_behind({20: 12}, 2, 1)  # 10 s are made up, at half a second for each second of samples
    np.testing.assert_allclose(read_clock(eeg.stamps).undated / 64, [[20, 40]], atol=0.3)


def test_cues_in_a_backlog_that_is_never_made_up_are_dropped(tmp_path):
    stall = PLANTED.times[PLANTED.cues[12]] - 0.2
    stamps = 500 + np.where(PLANTED.times < stall, PLANTED.times, stall + 20 + 0.8 * (PLANTED.times - stall))
    path = xdf(tmp_path / "a.xdf", stream("Amp", "EEG", 128, stamps, PLANTED.x, PLANTED.names), cue_stream(PLANTED))
    assert said(assert_read(PLANTED, path, kept=np.arange(16) < 12), "not wholly made up")


def test_a_cue_in_a_dropout_is_dropped_and_later_ones_stay_in_place(tmp_path):
    kept = np.ones(len(PLANTED.x), bool)
    kept[PLANTED.cues[12] - 30 : PLANTED.cues[12] + 30] = False
    path = xdf(
        tmp_path / "a.xdf",
        stream("Amp", "EEG", 128, 500 + PLANTED.times[kept], PLANTED.x[kept], PLANTED.names),
        cue_stream(PLANTED),
    )
    assert said(assert_read(PLANTED, path, kept=np.arange(16) != 12), "1 trial cued in a pause")


def test_stamps_overrule_a_stated_rate_and_refuse_a_given_one(tmp_path):
    path = xdf(tmp_path / "a.xdf", eeg_stream(PLANTED, sfreq=250), cue_stream(PLANTED))
    assert said(assert_read(PLANTED, path), "250 Hz is wrong")
    path = table(tmp_path / "a.csv", {"time": PLANTED.times, **channels(PLANTED), "marker": PLANTED.marks()})
    refused("given is 250 Hz, but its time stamps show 128 Hz", path, sfreq=250)


def test_markers_on_another_clock_or_in_another_unit_are_refused(tmp_path):
    refused(
        "16 markers of Cues lie outside.*another clock",
        xdf(tmp_path / "a.xdf", eeg_stream(PLANTED, 1.7e9), cue_stream(PLANTED)),
    )
    refused("another clock", xdf(tmp_path / "b.xdf", eeg_stream(PLANTED), cue_stream(PLANTED, 540)))
    events = table(
        tmp_path / "events.tsv", {"onset": 60 * PLANTED.times[PLANTED.cues], "trial_type": PLANTED.sides}, sep="\t"
    )
    refused("another unit", edf(tmp_path / "a.edf", PLANTED), labels=events)


def test_a_faster_channel_leaves_the_eeg_as_it_is(tmp_path):
    extra = [("EMG", np.arange(8 * len(PLANTED.x)) % 50)]
    plain = edf(tmp_path / "plain.edf", PLANTED, cue_notes(PLANTED))
    mixed = edf(tmp_path / "mixed.edf", PLANTED, cue_notes(PLANTED), extra)
    np.testing.assert_array_equal(explorer.load(mixed).signals.test, explorer.load(plain).signals.test)


def test_a_raw_with_several_rates_is_resampled_whole(tmp_path):
    path = edf(tmp_path / "a.edf", PLANTED, cue_notes(PLANTED), [("EMG", np.arange(2 * len(PLANTED.x)) % 50)])
    on_disk, in_memory = (mne.io.read_raw(path, preload=preload, verbose="error") for preload in (False, True))
    np.testing.assert_array_equal(explorer.load(on_disk).signals.test, explorer.load(in_memory).signals.test)
    assert not on_disk.preload


def test_a_raw_that_mne_would_get_wrong(tmp_path):
    paused = plant(gaps=True)
    refused(
        "has pauses.*Give the path",
        mne.io.read_raw(edf(tmp_path / "a.edf", paused, cue_notes(paused)), verbose="error"),
    )
    path = edf(tmp_path / "b.edf", PLANTED, cue_notes(PLANTED), [("EMG", np.arange(4 * len(PLANTED.x)) % 50)])
    lazy, loaded = (explorer.load(mne.io.read_raw(path, preload=preload, verbose="error")) for preload in (False, True))
    np.testing.assert_array_equal(lazy.signals.test, loaded.signals.test)


def test_empty_rows_that_stand_for_lost_samples_keep_their_time(tmp_path):
    frame = pd.DataFrame(channels(PLANTED) | {"label": PLANTED.marks(PLANTED.sides, "rest", 4 * 128)})
    frame.iloc[PLANTED.cues[10] + 100 : PLANTED.cues[10] + 300] = None
    frame.to_csv(tmp_path / "a.csv", index=False)
    events = table(
        tmp_path / "events.tsv", {"onset": PLANTED.times[PLANTED.cues], "trial_type": PLANTED.sides}, sep="\t"
    )
    for labels in (None, events):
        assert_read(
            PLANTED, tmp_path / "a.csv", labels=labels, sfreq=128, classes=("left", "right"), kept=np.arange(16) != 10
        )


def test_an_electrode_at_another_rate_is_resampled(tmp_path):
    fast = 1000 * np.sin(2 * np.pi * 10 * np.arange(2 * len(PLANTED.x)) / 256)
    (signal,) = open_recordings(edf(tmp_path / "a.edf", PLANTED, cue_notes(PLANTED), [("O1", fast)]))
    assert signal.columns == (*PLANTED.names, "O1")
    np.testing.assert_allclose(signal.read(500, 900)[-1] * 1e6, fast[1000:1800:2], atol=5)
