"""Find the cues in a series that has a value for every sample: a trigger channel, or a column of labels or markers.

A cue is a change to any value but the resting level. That level is the value that lies between the others, whatever
it is. Here it is -1, so 0 is a class:

>>> options = OptionTracker()
>>> markers = find_cues(Series("marker", np.repeat([-1, 0, -1, 1] * 4, 50), options), options)
>>> markers.labels[:4], markers.idle
(['-1', '0', '-1', '1'], frozenset({'-1'}))

Where there are only two values, each lies between the other. One is then rest only if the other comes in brief pulses,
or if it is 0 in a column of markers. Held like the other label, 0 is a class:

>>> markers = find_cues(Series("label", [0, 0, 1, 1, 0, 0, 1, 1], options), options)
>>> markers.labels, markers.at.tolist(), markers.idle
(['0', '1', '0', '1'], [0, 2, 4, 6], frozenset())
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from explorer.checks import Ints
from explorer.eeg.interpret import trigger_lines
from explorer.eeg.interpret.series import Series
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers
from explorer.notices import Notice

# Names of columns whose numbers may be the bits of a trigger port, and of columns in which 0 may stand for rest.
_TRIGGER_PORT_NAME = re.compile(r"status|trig|marker|event|(?<![a-z])sti(m|(?![a-z]))", re.I)
_MARKER_COLUMN_NAME = re.compile(r"event|trig|stim(?!ulus)|status|cue|flag|marker", re.I)
_JOINED_CODES = re.compile(r"\d+(:\d+)+")

LONGEST_PULSE = 16  # samples. A code that is held no longer than this marks a moment, and not a state
MIN_RESTS = 8  # in a shorter series, a class may lie between the others by chance
MIN_SHARE_OF_CHANGES = 0.9  # that go to or from the resting level
MAX_SHARE_OF_ONE_CUE = 0.8  # of the returns to rest
MAX_PORT_CODE = 2**32


def run_starts(codes: Ints, trial_starts: Sequence[int] | Ints = ()) -> Ints:
    """Return the labelled rows on which the label changes or a trial starts."""
    is_start = np.diff(codes, prepend=0) != 0
    is_start[np.asarray(trial_starts, np.int64)] = True
    return np.flatnonzero(is_start & (codes > 0))


def find_cues(
    series: Series, options: OptionTracker, trial_starts: Sequence[int] | Ints = (), *, is_trigger: bool = False
) -> Markers:
    """Return a cue wherever the label changes or a trial starts.

    On a trigger channel whose codes rise from its resting level, only a step up is a cue, as in ``mne.find_events``.
    """
    is_named_as_port = _TRIGGER_PORT_NAME.search(series.header) and len(trial_starts) == 0
    meanings: dict[str, str] = {}
    if _holds_port_codes(series):
        series, meanings = _cleaned(series, options, is_trigger=is_trigger)
    codes = series.codes
    labels = series.labels
    rest = _resting_level(series)

    idle: frozenset[str] = frozenset()
    if is_trigger and rest in (None, "0", *_lowest_code(series)):
        onsets = _steps_up(series, options.notices)
    else:
        onsets = run_starts(codes, trial_starts)
        has_codes = "0" in labels and all(label.isdecimal() for label in labels[1:])
        if is_named_as_port and has_codes and rest in (None, "0"):
            onsets = onsets[~trigger_lines.is_release([int(labels[code]) for code in codes[onsets]])]
        if rest is None and _zero_is_rest(series):
            rest = "0"
        if rest == "0" and _is_background(series, "0"):
            onsets = onsets[codes[onsets] != labels.index("0")]
        elif rest:
            idle = frozenset({rest})  # its cues stay, in case the user names it as a class
    if idle and len(labels) > 2:
        message = f"In {series.title}, {rest} is taken for the rest between cues. If it is a class, name it as one."
        options.notices.append(Notice(message, "assumed", option="classes"))
    elif "0" in labels and len(labels) > 2 and labels.index("0") not in codes[onsets]:
        options.inventory.add("code", f"0 in {series.title}")
        options.inventory.assign(f"0 in {series.title}", "rest", "It fills the time between the cues.")
    cue_labels = [labels[code] for code in codes[onsets]]
    return Markers(name=series.title, labels=cue_labels, at=onsets, idle=idle, meanings=meanings)


def _holds_port_codes(series: Series) -> bool:
    is_whole = all(label.isdecimal() and int(label) < MAX_PORT_CODE for label in series.labels[1:])
    return is_whole and bool(series.codes.all())


def _as_integers(series: Series) -> Ints:
    return np.array([0, *map(int, series.labels[1:])])[series.codes]


def _lowest_code(series: Series) -> list[str]:
    """Return the label of a port's lowest code, or nothing if some codes are negative."""
    return [min(series.labels[1:], key=int)] if _holds_port_codes(series) else []


def _cleaned(series: Series, options: OptionTracker, *, is_trigger: bool) -> tuple[Series, dict[str, str]]:
    """Return a port's codes without stuck lines and glitches, and the code that each stored one has become."""
    stored = _as_integers(series)
    lines = trigger_lines.stuck_lines(stored)
    if is_trigger:
        lines |= trigger_lines.unwired_lines(stored)
    unstuck = stored & ~lines
    codes = trigger_lines.without_glitches(unstuck)
    if lines:
        message = f"The lines of {series.title} that stay on through many cues ({lines}) were taken off its codes."
        options.notices.append(Notice(message, "converted"))
    if n_glitches := len(trigger_lines.runs_of(unstuck)[0]) - len(trigger_lines.runs_of(codes)[0]):
        message = f"Changes of {series.title} that last only a sample or two ({n_glitches}) are glitches, and not cues."
        options.notices.append(Notice(message, "left_out"))
    if not lines and not n_glitches:
        return series, {}
    meanings = {label: str(int(label) & ~lines) for label in series.labels[1:] if int(label) & lines}
    return Series(series.header, codes, options, series.kind, series.title), meanings


def _steps_up(series: Series, notices: list[str]) -> Ints:
    """Return the samples at which a trigger channel's code rises. A step down is only a line being released."""
    sizes = np.abs(_as_integers(series))
    changes = series.changes
    is_step_up = sizes[changes] > sizes[changes - 1]
    if n_steps_down := np.count_nonzero(sizes[changes[~is_step_up]] > sizes.min()):
        message = f"Steps of {series.title} down to a lower code ({n_steps_down}) are not cues, as in mne.find_events."
        notices.append(Notice(message, "left_out"))
    return changes[is_step_up]


def _resting_level(series: Series) -> str | None:
    """Return the value that lies between the cues, which is "" for empty cells, or None if no value clearly does."""
    runs, _ = trigger_lines.runs_of(series.codes)
    labelled_runs = runs[runs > 0]
    for sequence in (labelled_runs, runs):  # empty cells count only if no label lies between the others
        counts = np.bincount(sequence, minlength=2)
        commonest = int(counts.argmax())
        is_commonest = sequence == commonest
        # Two classes that follow each other directly also take turns, but neither comes more often than the other.
        if counts[commonest] < MIN_RESTS or np.sort(counts)[-2] > MAX_SHARE_OF_ONE_CUE * counts[commonest]:
            continue
        if np.mean(is_commonest[1:] != is_commonest[:-1]) >= MIN_SHARE_OF_CHANGES:
            # Among empty cells, 0 is a class if there is only one other. Otherwise custom decides.
            return None if commonest == 0 and len(series.labels) > 3 else series.labels[commonest]
    longest = series.labels[np.bincount(series.codes).argmax()]
    return longest if longest and _is_background(series, longest, only_of_pulses=True) else None


def _is_background(series: Series, label: str, *, only_of_pulses: bool = False) -> bool:
    """Return whether a label fills most of the series, between brief pulses or between several other labels."""
    runs, lengths = trigger_lines.runs_of(series.codes)
    is_label = runs == series.labels.index(label)
    other_lengths = lengths[(runs > 0) & ~is_label]
    if lengths[is_label].sum() <= len(series) / 2 or len(other_lengths) == 0:
        return False
    has_several_others = len(series.labels) > 3
    return bool(other_lengths.mean() <= LONGEST_PULSE or (has_several_others and not only_of_pulses))


def _zero_is_rest(series: Series) -> bool:
    """Return whether 0 stands for rest by custom: as the background, or where it is held in a column of markers."""
    if "0" not in series.labels:
        return False
    runs, lengths = trigger_lines.runs_of(series.codes)
    zero = series.labels.index("0")
    if runs[0] == runs[-1] and runs[0] not in (0, zero):  # the recording starts and ends at another level
        return False
    is_held = lengths[runs == zero].mean() > LONGEST_PULSE
    return _is_background(series, "0") or bool(is_held and _MARKER_COLUMN_NAME.search(series.header))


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
