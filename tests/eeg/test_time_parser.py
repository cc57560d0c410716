"""Samples and cues are timed by one parser, so whatever way of writing times works for one works for the other."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
import writers
from hypothesis import given
from hypothesis import strategies as st
from planted import assert_cues, assert_read, opened, plant, refused
from writers import channels, edf, table

from explorer.eeg.timestamps.counters import count_lost

PLANTED = plant(sfreq=100, gaps=True)
WHOLE = plant(sfreq=100)
SIDES = ("left", "right")
START = pd.Timestamp("2021-03-02 10:00:00")  # as in the header that writers.edf writes


def dates(seconds):
    return START + pd.to_timedelta(seconds.round(3), "s")


WAYS = {
    "seconds since boot": lambda t: 812.5 + t,
    "milliseconds since boot": lambda t: np.round(812_500 + 1000 * t),
    "microseconds": lambda t: np.round(1e6 * t),
    "Unix seconds": lambda t: START.timestamp() + t,
    "Unix milliseconds": lambda t: np.round(1000 * (START.timestamp() + t)).astype(np.int64),
    "Unix nanoseconds": lambda t: dates(t).as_unit("ns").astype(np.int64),
    "dates": dates,
    "dates with a zone": lambda t: dates(t).tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "times of day": lambda t: dates(t).strftime("%H:%M:%S.%f"),
    "minutes and seconds": lambda t: dates(t).strftime("%M:%S.%f"),
}


def cue_file(folder, planted, times, name="timestamp"):
    return table(folder / "cues.csv", {name: times, "label": planted.sides})


@pytest.mark.parametrize("way", WAYS)
def test_samples_and_cues_written_alike(tmp_path, way):
    stamps = WAYS[way](PLANTED.times)
    samples = table(tmp_path / "a.csv", {"timestamp": stamps, **channels(PLANTED)})
    recording = opened(samples, cue_file(tmp_path, PLANTED, stamps[PLANTED.cues]))
    assert_cues(PLANTED, recording, SIDES)
    assert (recording.sfreq, recording.seams) == (100, tuple(PLANTED.seams))


@pytest.mark.parametrize("way", ["Unix milliseconds", "dates", "times of day"])
def test_dated_cues_go_with_other_dates_and_with_a_header(tmp_path, way):
    cues = cue_file(tmp_path, WHOLE, WAYS[way](WHOLE.times[WHOLE.cues]))
    samples = pd.DataFrame({"time": START.timestamp() + WHOLE.times, **channels(WHOLE)})
    assert_cues(WHOLE, opened(samples, cues), SIDES)
    raw = writers.raw(WHOLE).set_annotations(None).set_meas_date(START.timestamp())
    assert_cues(WHOLE, opened(raw, cues), SIDES)


@pytest.mark.parametrize(
    ("name", "per_second"), [("latency", 1), ("latency", 100), ("latency", 1000), ("onset", 1), ("onset", 1000)]
)
def test_the_recording_settles_a_unit_that_is_not_stated(tmp_path, name, per_second):
    positions = (WHOLE.times[WHOLE.cues] * per_second).round(3)
    assert_cues(WHOLE, opened(edf(tmp_path / "a.edf", WHOLE), cue_file(tmp_path, WHOLE, positions, name)), SIDES)
    np.savez(tmp_path / "a.npz", X=WHOLE.x, fs=100, y=WHOLE.sides, **{name: positions})
    assert_cues(WHOLE, opened(tmp_path / "a.npz"), SIDES)


def test_a_unit_is_not_guessed_while_another_is_possible(tmp_path):
    """These may be samples that fill the recording, or milliseconds in its first tenth."""
    refused("state the unit", edf(tmp_path / "a.edf", WHOLE), labels=cue_file(tmp_path, WHOLE, WHOLE.cues, "onset"))


def test_a_later_time_in_each_trial_is_pointed_out(tmp_path):
    times = WHOLE.times[WHOLE.cues]
    cues = table(tmp_path / "cues.csv", {"onset": times - 2, "stim_onset": times, "label": WHOLE.sides})
    path = edf(tmp_path / "a.edf", WHOLE)
    assert any("stim_onset comes later in each trial" in notice for notice in opened(path, cues).notices)
    assert_cues(WHOLE, opened(path, cues, roles="stim_onset=time"), SIDES)


def test_the_last_column_is_the_labels_only_if_it_holds_no_times(tmp_path):
    path = edf(tmp_path / "a.edf", WHOLE)
    times = {"onset": WHOLE.times[WHOLE.cues], "duration": 4}
    assert_cues(WHOLE, opened(path, table(tmp_path / "cues.csv", times | {"position": WHOLE.sides})), SIDES)
    refused("no column of labels", path, labels=table(tmp_path / "cues.csv", times))


def test_a_unit_that_is_stated_stands(tmp_path):
    refused(
        "another unit", edf(tmp_path / "a.edf", WHOLE), labels=cue_file(tmp_path, WHOLE, 100 * WHOLE.cues, "sample")
    )


@pytest.mark.parametrize("suffix", [".txt", ".csv"])
def test_annotations_of_a_cropped_raw_are_placed_as_by_mne(tmp_path, suffix):
    raw = writers.raw(WHOLE).set_meas_date(1.6e9 + 0.25).crop(2)
    raw.annotations.save(path := tmp_path / f"cues{suffix}")
    by_mne, _ = mne.events_from_annotations(raw.set_annotations(mne.read_annotations(path)), verbose="error")
    recording = opened(raw.set_annotations(None), path)
    assert_cues(replace(WHOLE, cues=by_mne[:, 0] - raw.first_samp), recording, SIDES)
    assert recording.onsets.tolist() == (WHOLE.cues - 200).tolist()


# Sample counters


@given(st.integers(8, 50), st.dictionaries(st.integers(1, 999), st.integers(1, 3), max_size=9), st.integers(1, 2))
def test_a_counter_shows_each_loss(modulus, losses, stride):
    lost = np.cumsum([losses.get(row, 0) for row in range(1000)])
    counter = (np.arange(1000) + lost) % modulus
    np.testing.assert_array_equal(count_lost(stride * counter.astype(float)), lost)


@pytest.mark.parametrize("name", ["Counter", "sample", "time", "n"])
def test_a_counter_is_a_clock(tmp_path, name):
    samples = pd.DataFrame({**channels(PLANTED), name: 5000 + np.round(100 * PLANTED.times)})
    events = table(tmp_path / "events.tsv", {"onset": PLANTED.times[PLANTED.cues], "value": PLANTED.y}, sep="\t")
    assert_read(PLANTED, samples, labels=events, sfreq=100)
    counted = cue_file(tmp_path, PLANTED, samples[name][PLANTED.cues], "sample")
    assert_cues(PLANTED, opened(samples, counted, sfreq=100), SIDES)


@pytest.mark.parametrize("stamped", [True, False])
def test_losing_a_third_of_the_packets_does_not_lower_the_rate(stamped):
    rng = np.random.default_rng(0)
    counts = np.flatnonzero(rng.random(9000) > 1 / 3)
    frame = pd.DataFrame(rng.normal(size=(len(counts), 2)), columns=["C3", "C4"])
    if stamped:
        frame = frame.assign(timestamp=1.7e9 + counts / 250 + rng.uniform(0, 0.002, len(counts)), packet=counts % 256)
    else:
        frame = frame.assign(time=counts)
    recording = opened(frame, sfreq=250)
    assert recording.sfreq == 250
    assert any(f"{counts[-1] - counts[0] + 1 - len(counts):,} were lost" in notice for notice in recording.notices)


def test_positions_called_sample_are_values_of_the_counter_called_sample(tmp_path):
    cues = cue_file(tmp_path, WHOLE, 200 + WHOLE.cues, "sample")
    samples = pd.DataFrame({"sample": 200 + np.arange(len(WHOLE.x)), **channels(WHOLE)})
    assert_cues(WHOLE, opened(samples, cues, sfreq=100), SIDES)
    notices = opened(samples.rename(columns={"sample": "index"}), cues, sfreq=100).notices
    assert any("call both columns sample" in notice for notice in notices)


def test_gaps_in_a_saved_index_are_left_to_the_user(tmp_path):
    rows = pd.DataFrame(channels(PLANTED) | {"cue": PLANTED.marks()}, np.round(100 * PLANTED.times).astype(int))
    rows.to_csv(tmp_path / "a.csv")
    recording = opened(tmp_path / "a.csv", sfreq=100)
    assert recording.seams == ()
    assert any("column 1 skips" in notice for notice in recording.notices)
    assert opened(tmp_path / "a.csv", sfreq=100, roles="column 1=time").seams == tuple(PLANTED.seams)


def test_a_value_out_of_turn_in_every_cycle_is_no_loss():
    cycle = np.arange(1000.0) % 129
    assert not count_lost(np.where(cycle == 128, 230, cycle)).any()


@pytest.mark.parametrize("jumps", [1000 * (WHOLE.times > 50), np.arange(len(WHOLE.x)) // 40], ids=["once", "often"])
def test_a_counter_that_jumps_while_no_time_passes_is_not_believed(jumps):
    counter = np.arange(len(WHOLE.x)) + jumps
    samples = pd.DataFrame({"time": WHOLE.times, "index": counter, **channels(WHOLE), "cue": WHOLE.marks()})
    recording = opened(samples)
    assert recording.seams == ()
    assert not any("lost" in notice for notice in recording.notices)
