"""Every way of marking the cues gives the planted ones, in every container that has a value for each sample."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import assert_cues, assert_read, opened, plant, refused
from scipy.io import savemat
from synthetic import said
from writers import channels, edf, eeg_stream, stream, table, xdf

from explorer.eeg.interpret.cues import find_cues
from explorer.eeg.interpret.series import Series
from explorer.eeg.read_options import OptionTracker, ReadOptions

PLANTED = plant(sfreq=64)
SECOND = PLANTED.sfreq


def in_data_frame(folder, series):
    return {"source": pd.DataFrame(channels(PLANTED) | series), "sfreq": SECOND}


def in_variables(folder, series):
    savemat(folder / "a.mat", {"eeg": PLANTED.x, "fs": SECOND, **series})
    return {"source": folder / "a.mat"}


def in_edf(folder, series):
    return {"source": edf(folder / "a.edf", PLANTED, extra=list(series.items()))}


def in_label_file(folder, series):
    return {"source": PLANTED.x, "labels": table(folder / "y.csv", series), "sfreq": SECOND}


CONTAINERS = [in_data_frame, in_variables, in_edf, in_label_file]


def settling_lines():
    line = PLANTED.marks(1 + 2 * PLANTED.y, hold=8)
    threes = PLANTED.cues[PLANTED.y == 1]
    line[threes[::2]] = 1
    line[threes[1::4]] = 2
    line[threes[1::2] + 7] = 1
    return line


def spikes():
    line = PLANTED.marks(hold=12)
    line[PLANTED.cues[:3] + 99] = 1
    return line


def stuck_line(start, stop):
    line = PLANTED.marks(hold=4)
    line[start:stop] += 512
    return line


MARKERS = {
    "held, with -1 between": (PLANTED.marks(PLANTED.y, -1, 4 * SECOND), ("0", "1")),
    "pulses, with -1 between": (PLANTED.marks(PLANTED.y, -1), ("0", "1")),
    "pulses down from 255": (PLANTED.marks(rest=255, hold=3), ("1", "2")),
    "held, with 2 between": (PLANTED.marks(PLANTED.y, 2, 5 * SECOND), ("0", "1")),
    "lines that settle": (settling_lines(), ("1", "3")),
    "spikes": (spikes(), ("1", "2")),
    "a line that sticks": (stuck_line(PLANTED.cues[9] - 30, None), ("1", "2")),
    "a line that comes free": (stuck_line(0, PLANTED.cues[7] - 30), ("1", "2")),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", MARKERS)
def test_one_series_of_markers(tmp_path, name, container):
    values, classes = MARKERS[name]
    assert_cues(PLANTED, opened(**container(tmp_path, {"trigger": values})), classes)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(("names", "label_name"), [(("left", "right"), "right"), (("trig1", "trig2"), None)])
def test_a_flag_for_each_class(tmp_path, container, names, label_name):
    flags = {name: PLANTED.marks(PLANTED.y == c, hold=4 * SECOND) for c, name in enumerate(names)}
    assert_cues(PLANTED, opened(**container(tmp_path, flags), label_name=label_name), names)


def test_the_resting_level_is_explained_and_can_still_be_a_class():
    frame = pd.DataFrame(channels(PLANTED) | {"marker": PLANTED.marks(PLANTED.y, -1, 4 * SECOND)})
    assert said(assert_read(PLANTED, frame, sfreq=SECOND), "In marker, -1 is taken for the rest between cues")
    refused("Too few|calibrate on", frame, sfreq=SECOND, classes=(-1, 1), calibration_trials=99)


def test_a_brief_code_that_is_always_sent_before_another_is_no_glitch(tmp_path):
    line = PLANTED.marks(4 + 1 + PLANTED.y, hold=30)
    line[PLANTED.cues] -= 4
    recording = opened(edf(tmp_path / "a.edf", PLANTED, extra=[("Status", line)]))
    assert recording.counts == {"1": 8, "2": 8, "5": 8, "6": 8}


@given(
    classes=st.lists(st.integers(0, 2), min_size=9, max_size=20).filter(lambda classes: len(set(classes)) > 1),
    values=st.lists(st.integers(-3, 300), min_size=4, max_size=4, unique=True),
    hold=st.integers(3, 60),
    gap=st.integers(3, 60),
)
def test_whatever_lies_between_the_cues_is_rest(classes, values, hold, gap):
    *codes, rest = values
    column = np.concatenate([[rest] * gap + [codes[c]] * hold for c in classes] + [[rest] * gap])
    options = OptionTracker(ReadOptions())
    markers = find_cues(Series("label", column, options), options)
    found = [
        (at, int(label)) for at, label in zip(markers.at, markers.labels, strict=True) if label not in markers.idle
    ]
    assert found == [(gap + i * (gap + hold), codes[c]) for i, c in enumerate(classes)]


@pytest.mark.parametrize("between_blocks", ["", -1])
def test_classes_that_follow_each_other_directly_are_not_rest(between_blocks):
    block = np.repeat(np.array([between_blocks, 0, 1, 0, 1, 0, 1, 0, 1], object), 100)
    options = OptionTracker()
    markers = find_cues(Series("label", [*block, *block, *block, between_blocks], options), options)
    assert (markers.labels.count("0"), markers.labels.count("1"), markers.idle) == (12, 12, frozenset())


def test_0_is_no_rest_where_a_recording_starts_and_ends_at_another_level():
    column = PLANTED.marks(PLANTED.y, -1, 4 * SECOND)
    for cue in PLANTED.cues:
        column[cue - 40 : cue] = 9
    refused(r"0 \(8\), 1 \(8\).*Choose two", pd.DataFrame(channels(PLANTED) | {"marker": column}), sfreq=SECOND)


def test_what_may_be_sent_on_purpose_is_no_fault(tmp_path):
    line = PLANTED.marks(hold=10)
    line[PLANTED.cues[8] - 30 :] += 16  # it marks the second block
    line[PLANTED.cues[3] + 1 : PLANTED.cues[3] + 10] = 0  # this cue lasts one sample
    recording = opened(edf(tmp_path / "a.edf", PLANTED, extra=[("Status", line)]))
    assert recording.counts == {"1": 4, "2": 4, "16": 1, "17": 4, "18": 4}


# The class in one column, and its time in another


def early_labels(marker, rest):
    label = np.full(len(PLANTED.x), "", object)
    for cue, side in zip(PLANTED.cues, PLANTED.sides, strict=True):
        label[cue - 2 * SECOND : cue + round(3.5 * SECOND)] = side
    return pd.DataFrame(channels(PLANTED) | {"label": label, "marker": PLANTED.marks([marker] * 16, rest)})


def test_a_marker_called_cue_times_the_label():
    assert_cues(PLANTED, opened(early_labels("cue", ""), sfreq=SECOND), ("left", "right"))


def test_a_late_marker_of_unknown_meaning_is_a_question():
    refused("arrow marks a moment 2.0 s after", early_labels(1, 0).rename(columns={"marker": "arrow"}), sfreq=SECOND)
    frame = early_labels(7, 0)
    refused(r"marker marks a moment 2.0 s after.*marker=cue.*marker=ignore", frame, sfreq=SECOND)
    assert_cues(PLANTED, opened(frame, sfreq=SECOND, roles={"marker": "cue"}), ("left", "right"))
    assert opened(frame, sfreq=SECOND, roles="marker=ignore").onsets.tolist() == (PLANTED.cues - 2 * SECOND).tolist()


@pytest.mark.parametrize(("marker", "delay"), [("feedback", 2), ("cue_hidden", 2), (7, 1), (7, 4)])
def test_other_markers_within_a_trial_move_nothing(marker, delay):
    later = np.roll(PLANTED.marks([marker] * 16, 0 if marker == 7 else ""), delay * SECOND)
    frame = pd.DataFrame(channels(PLANTED) | {"label": PLANTED.marks(PLANTED.sides, "", 5 * SECOND), "marker": later})
    assert_cues(PLANTED, opened(frame, sfreq=SECOND), ("left", "right"))


def test_a_marker_tells_successive_trials_of_one_class_apart():
    label = pd.Series(PLANTED.marks(PLANTED.sides, "")).replace("", None).ffill()
    frame = pd.DataFrame(channels(PLANTED) | {"label": label, "trigger": PLANTED.marks([1] * 16)})
    assert_cues(PLANTED, opened(frame, sfreq=SECOND), ("left", "right"))


# Lists of events


@pytest.mark.parametrize("names", [("trial", "side"), ("a", "b"), ()])
def test_the_class_may_be_in_any_channel_of_a_marker_stream(tmp_path, names):
    cues = stream("Cues", "Markers", 0, 500 + PLANTED.times[PLANTED.cues], np.c_[1:17, PLANTED.y + 1], names)
    assert_cues(PLANTED, opened(xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), cues)), ("1", "2"))


@pytest.mark.parametrize(
    ("codes", "positions", "label_name"), [("etyp", "epos", None), ("what", "when", "what"), ("y", "starts", None)]
)
def test_codes_and_positions_in_two_variables(tmp_path, codes, positions, label_name):
    np.savez(tmp_path / "a.npz", s=PLANTED.x, **{codes: PLANTED.y[:, None] + 1, positions: PLANTED.cues[:, None]})
    assert_cues(PLANTED, opened(tmp_path / "a.npz", sfreq=SECOND, label_name=label_name), ("1", "2"))


def test_trigger_lines_of_a_raw_are_classes():
    lines = [5 * PLANTED.marks(PLANTED.y == c, hold=4) for c in (0, 1)]
    info = mne.create_info([*PLANTED.names, "STI001", "STI002"], SECOND, ["eeg"] * len(PLANTED.names) + ["stim"] * 2)
    raw = mne.io.RawArray(np.vstack([PLANTED.x.T, lines]), info, verbose="error")
    assert_cues(PLANTED, opened(raw), ("STI001", "STI002"))
