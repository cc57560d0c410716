"""XDF's clock offsets are applied only to the clock that they were measured on, and markers are told from samples."""

import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from planted import assert_read, plant, refused
from synthetic import said
from writers import cue_stream, eeg_stream, stream, xdf

from explorer.eeg.readers.xdf import read_xdf

PLANTED = plant(4, sfreq=100)
CUE_TIMES = 500 + PLANTED.times[PLANTED.cues]
UNIX_TIME = 1.7e9
EVERY_5_S = np.arange(0.0, 100, 5)


def add_offsets(path, number, times, offsets):
    """Append the clock offsets of the stream with this number, counted from 1."""
    with path.open("ab") as file:
        for time, offset in np.broadcast(times, offsets):
            file.write(struct.pack("<BIHIdd", 4, 22, 4, number, time, offset))
    return path


@pytest.mark.parametrize(("start", "boot", "slope"), [(UNIX_TIME, 5000, 3e-9), (0, 2e6, 2e-6)])
def test_offsets_from_another_clock_are_not_extrapolated(tmp_path, start, boot, slope):
    path = xdf(tmp_path / "a.xdf", eeg_stream(PLANTED, start), cue_stream(PLANTED, start))
    add_offsets(path, 1, boot + EVERY_5_S, -1e-5)
    add_offsets(path, 2, boot + EVERY_5_S, -1e-5 + slope * EVERY_5_S)
    assert said(assert_read(PLANTED, path), "time stamps of Amp, Cues are used as recorded")


@pytest.mark.parametrize("dated_by", ["sender", "recorder"])
@pytest.mark.parametrize("ahead", [2.5, 30_000, UNIX_TIME])
def test_a_true_offset_between_two_computers_is_applied(tmp_path, ahead, dated_by):
    path = xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), cue_stream(PLANTED, 500 + ahead))
    add_offsets(path, 2, 500 + EVERY_5_S + (ahead if dated_by == "sender" else 0), -ahead)
    streams = read_xdf(path)
    np.testing.assert_allclose(streams.markers[0].at, CUE_TIMES, atol=1e-3)
    assert not streams.notices


def test_offsets_are_applied_on_both_sides_of_a_clock_reset(tmp_path):
    def senders_clock(times):
        return np.where(times < 550, times + 90_000, times - 540)

    path = xdf(tmp_path / "a.xdf", stream("Cues", "Markers", 0, senders_clock(CUE_TIMES), PLANTED.sides))
    times = 500 + EVERY_5_S
    add_offsets(path, 1, senders_clock(times), times - senders_clock(times))
    np.testing.assert_allclose(read_xdf(path).markers[0].at, CUE_TIMES, atol=1e-3)


def test_streams_on_two_clocks_that_nothing_relates_are_refused(tmp_path):
    path = xdf(tmp_path / "a.xdf", eeg_stream(PLANTED, UNIX_TIME), cue_stream(PLANTED))
    for number in (1, 2):
        add_offsets(path, number, 500 + EVERY_5_S, 1e-5)
    refused("another clock", path)


@pytest.mark.parametrize(("kind", "rate"), [("Markers", 1000), ("Markers", 1), ("Events", 1 / 6), ("", 100)])
def test_markers_that_declare_a_rate_are_events(tmp_path, kind, rate):
    assert_read(PLANTED, xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), stream("C", kind, rate, CUE_TIMES, PLANTED.y)))


def test_the_zero_after_each_code_is_no_class(tmp_path):
    times = np.c_[CUE_TIMES, CUE_TIMES + 0.01].ravel()
    codes = stream("Port", "Markers", 100, times, np.c_[PLANTED.y + 1, 0 * PLANTED.y].ravel())
    assert_read(PLANTED, xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), codes))


@pytest.mark.parametrize(("declared", "every"), [(100, 1), (1000, 4), (0, 1), (5, 20)])
def test_a_trigger_with_a_value_for_every_sample_stays_sampled(tmp_path, declared, every):
    trigger = stream("Port", "Markers", declared, PLANTED.times[::every], PLANTED.marks(hold=40)[::every])
    streams = read_xdf(xdf(tmp_path / "a.xdf", trigger))
    assert (len(streams.sampled), len(streams.markers)) == (1, 0)


def test_other_sparse_streams_add_no_classes(tmp_path):
    battery = stream("Level", "Battery", 10, CUE_TIMES + 1, 99 - np.arange(16))
    score = stream("Score", "", 60, CUE_TIMES + 4, np.arange(16) // 4)
    assert_read(PLANTED, xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), battery, score, cue_stream(PLANTED)))


def test_each_channel_of_a_marker_stream_is_a_list(tmp_path):
    cues = stream("Cues", "Markers", 0, CUE_TIMES, np.c_[np.arange(16), PLANTED.y], ["trial", "side"])
    trial, side = read_xdf(xdf(tmp_path / "a.xdf", cues)).markers
    assert [(m.name, m.stream, m.spare) for m in (trial, side)] == [
        ("Cues.trial", "Cues", False),
        ("Cues.side", "Cues", False),
    ]
    assert side.labels == list(map(str, PLANTED.y))


def test_an_empty_stream_is_listed_and_does_not_take_the_name_of_another(tmp_path):
    no_samples = struct.pack("<BI", 4, 0)
    empty = [(cue_stream(PLANTED, name=name)[0], no_samples) for name in ("Cues", "Keys")]
    path = xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), *empty, cue_stream(PLANTED))
    assert [(m.name, len(m.at)) for m in read_xdf(path).markers] == [("Cues (empty)", 0), ("Keys", 0), ("Cues", 16)]
    assert_read(PLANTED, path, label_name="Cues")


@pytest.mark.parametrize(
    ("first_stamp", "date", "expected"),
    [
        (500, "2026-02-25T11:00:00+0100", datetime(2026, 2, 25, 10, tzinfo=UTC).timestamp()),
        (500, "2026-02-25T10:00:00", datetime(2026, 2, 25, 10, tzinfo=UTC).timestamp()),
        (500, "yesterday", None),
        (UNIX_TIME, "2026-02-25T10:00:00", UNIX_TIME),
    ],
)
def test_the_start_time(tmp_path, first_stamp, date, expected):
    path = xdf(tmp_path / "a.xdf", stream("Amp", "EEG", 100, first_stamp + PLANTED.times[:200], PLANTED.x[:200]))
    header = f"<info><version>1.0</version><datetime>{date}</datetime></info>".encode()
    path.write_bytes(path.read_bytes() + struct.pack("<BIH", 4, len(header) + 2, 1) + header)
    assert read_xdf(path).sampled[0].start_time == expected
