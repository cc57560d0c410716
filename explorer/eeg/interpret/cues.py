"""Find the cues in a value that every sample has: a trigger channel, or a table's column of labels or markers.

On a trigger channel, a cue is a step up (``from_trigger``). In a column, a cue is a change of label (``from_column``).
The hard part there is 0, which may be a class or may mean that nothing is happening. Between brief pulses it is no cue:

>>> from_column("marker", [0, 0, 1, 0, 0, 0, 2, 0]).labels
['1', '2']

Held like the other label, it is a class:

>>> markers = from_column("label", [0, 0, 1, 1, 0, 0, 1, 1])
>>> markers.labels, markers.at.tolist()
(['0', '1', '0', '1'], [0, 2, 4, 6])
"""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from explorer.checks import Ints
from explorer.eeg.readers.contents import Markers
from explorer.eeg.recordings import label_text
from explorer.notices import Notice

# Names of columns whose numbers may be the bits of a trigger port, and of columns in which 0 may stand for rest.
_TRIGGER_PORT_NAME = re.compile(r"status|trig|marker|event|(?<![a-z])sti(m|(?![a-z]))", re.I)
_MARKER_COLUMN_NAME = re.compile(r"event|trig|stim(?!ulus)|status|cue|flag|marker", re.I)
_JOINED_CODES = re.compile(r"\d+(:\d+)+")

LONGEST_PULSE = 16  # samples. A code that is held no longer than this marks a moment, and not a state
MAX_CODE_IN_VOLTS = 0.1  # a channel whose values all stay below this was scaled from microvolts to volts
MIN_SAMPLES_PER_CHANGE = 10  # on average. A channel that changes more often is an analogue signal
CHANGES_ALWAYS_ALLOWED = 10  # however short the channel is
UPPER_LINES = 0xFF00  # the bits of a 16-line trigger port that are often left unwired, and then read as on
MIN_RESTS = 3  # a column rests at 0 if it goes there at least so many times
N_RECENT_CODES = 9  # that a step down is compared with


def trigger_codes(values: NDArray[np.number]) -> Ints | None:
    """Return a channel's values as whole codes, or None if it is an analogue signal, whatever its name."""
    levels = np.nan_to_num(values.astype(np.float64))
    if 0 < np.abs(levels).max() < MAX_CODE_IN_VOLTS:  # the file types it as EEG, so the reader converted it to volts
        levels = levels * 1e6
    codes = np.round(levels).astype(np.int64)
    n_changes = np.count_nonzero(np.diff(codes))
    if n_changes > max(len(codes) // MIN_SAMPLES_PER_CHANGE, CHANGES_ALWAYS_ALLOWED):
        return None
    return codes


def from_trigger(name: str, codes: Ints, notices: list[str]) -> Markers:
    """Return a cue for each step up, as ``mne.find_events`` does. A step down is only a line being released.

    >>> from_trigger("STI", np.array([0, 1, 1, 257, 1, 0, 2, 0]), []).labels
    ['1', '257', '2']
    """
    always_on = 0
    if codes.min() > 0:
        always_on = int(np.bitwise_and.reduce(codes)) & UPPER_LINES
    codes = codes - always_on

    changes = np.flatnonzero(np.diff(codes)) + 1
    is_step_up = np.abs(codes[changes]) > np.abs(codes[changes - 1])
    onsets = changes[is_step_up]
    n_steps_down = np.count_nonzero(codes[changes[~is_step_up]])  # a return to 0 is not worth a notice
    if n_steps_down:
        message = f"{n_steps_down} step(s) of {name} down to a lower code are not cues, as in mne.find_events."
        notices.append(Notice(message, "left_out"))

    # The labels are the codes as stored, and their meanings are the codes without those lines. So either can be named.
    meanings = {}
    if always_on:
        message = f"The lines of {name} that are always on ({always_on}) were taken off its codes."
        notices.append(Notice(message, "converted"))
        meanings = {str(code + always_on): str(code) for code in np.unique(codes[onsets])}
    return Markers(name=name, labels=[str(code + always_on) for code in codes[onsets]], at=onsets, meanings=meanings)


def label_codes(column: ArrayLike) -> tuple[Ints, list[str]]:
    """Return a code for each row, and the labels that the codes index. Code 0 is "", which means no label.

    Labels that differ only in case are one, with the spelling that comes first:

    >>> codes, labels = label_codes(["Left", None, "right", "LEFT"])
    >>> codes.tolist(), labels
    ([1, 0, 2, 1], ['', 'Left', 'right'])
    """
    value_of_row, distinct_values = pd.factorize(pd.Series(column))
    labels = [""]
    code_of_label = {"": 0}
    code_of_value = []
    for value in distinct_values:
        label = label_text(value)
        if label.casefold() not in code_of_label:
            code_of_label[label.casefold()] = len(labels)
            labels.append(label)
        code_of_value.append(code_of_label[label.casefold()])
    code_of_value.append(0)  # pandas numbers a missing value -1, which picks this last item
    return np.array(code_of_value)[value_of_row], labels


def run_starts(codes: Ints, trial_starts: Sequence[int] | Ints = ()) -> Ints:
    """Return the labelled rows on which the label changes or a trial starts."""
    is_start = np.diff(codes, prepend=0) != 0
    is_start[np.asarray(trial_starts, np.int64)] = True
    return np.flatnonzero(is_start & (codes > 0))


def from_column(name: str, column: ArrayLike, trial_starts: Sequence[int] | Ints = ()) -> Markers:
    """Return a cue wherever the label changes or a trial starts, except where 0 only means that there is no marker."""
    codes, labels = label_codes(column)
    onsets = run_starts(codes, trial_starts)
    idle: frozenset[str] = frozenset()

    if "0" in labels:
        other_labels = [label for label in labels if label not in ("", "0")]
        is_trigger_port = _TRIGGER_PORT_NAME.search(name) and all(label.isdecimal() for label in other_labels)
        if is_trigger_port and len(trial_starts) == 0:
            onsets = onsets[~_is_release([int(labels[code]) for code in codes[onsets]])]

        is_zero = codes == labels.index("0")
        nonzero_onsets = onsets[~is_zero[onsets]]
        n_zero_rows = np.count_nonzero(is_zero)
        n_nonzero_rows = np.count_nonzero(codes) - n_zero_rows
        n_zero_runs = len(onsets) - len(nonzero_onsets)

        mostly_zero = n_zero_rows > len(codes) / 2
        others_are_pulses = 0 < n_nonzero_rows <= LONGEST_PULSE * len(nonzero_onsets)
        zero_is_held = n_zero_rows > LONGEST_PULSE * n_zero_runs
        if mostly_zero and (others_are_pulses or len(other_labels) > 1):
            onsets = nonzero_onsets  # 0 is the background between markers
        elif zero_is_held and _MARKER_COLUMN_NAME.search(name):
            idle = frozenset({"0"})  # 0 is probably rest, but its cues stay in case the user names it as a class

    return Markers(name=name, labels=[labels[code] for code in codes[onsets]], at=onsets, idle=idle)


def _is_release(codes: list[int]) -> NDArray[np.bool_]:
    """Return which of a trigger column's successive codes only show a line being released.

    A button on line 4 that is pressed during cue 1 gives 1, 5, 1. The second 1 is no new cue:

    >>> _is_release([0, 1, 5, 1, 0, 2, 0]).tolist()
    [False, False, False, True, False, False, False]

    Unlike a trigger channel, a column may hold states, such as fixation and then the cue. So a step down is a release
    only if the code that remains, or the code that went, has occurred since the last 0. And in a column that does not
    rest at 0, every step is a cue.
    """
    is_release = np.zeros(len(codes), bool)
    if codes.count(0) < MIN_RESTS:
        return is_release
    recent = deque([0], maxlen=N_RECENT_CODES)
    for i, code in enumerate(codes):
        previous = recent[-1]
        only_clears_bits = 0 < code < previous and (code & previous) == code
        is_release[i] = only_clears_bits and (code in recent or previous - code in recent)
        if code == 0:
            recent.clear()
        recent.append(code)
    return is_release


def split_joined(markers: Markers, times: Sequence[str] | None = None) -> Markers:
    """Return an event for each code, where several share a sample, as in "769:33282".

    ``times`` are the events' times in seconds, joined in the same way. They are used if there is one for each code.
    """
    groups = [label.split(":") if _JOINED_CODES.fullmatch(label) else [label] for label in markers.labels]
    labels = [label for group in groups for label in group]
    exact_times = [time for joined in times or () for time in joined.split(":") if time]
    if labels and len(exact_times) == len(labels):
        return replace(markers, labels=labels, at=np.array(exact_times, np.float64), in_seconds=True)
    return replace(markers, labels=labels, at=np.repeat(markers.at, [len(group) for group in groups]))
