"""Time the cues by a second column, where one column says the class and another says when the cue comes.

A recorder may write the label from the start of each trial, and mark the cue seconds later::

    label    left  left  left  left        right right right right
    marker               cue                           cue

But a marker within a trial may as well be a beep, a key press or the start of feedback. So it times the cues only if
the user or its name says so, or if it marks the start of every label and tells successive trials of one class apart.
If it comes late in every trial and leaves room for a window after it, the user is asked. Otherwise it is not used.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.devices import NOT_EEG
from explorer.eeg.interpret.cues import LONGEST_PULSE, find_cues
from explorer.eeg.interpret.roles import label_rank
from explorer.eeg.interpret.series import MAX_CLASSES, Series, with_role
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers.contents import Markers
from explorer.notices import Notice

_CUE_WORD = re.compile(r"(cue|go)(on|onset|start|shown)?")
_OTHER_PHASE = re.compile(r"end|stop|off|hid|rest|relax|break|feedback|response|press|button|fix|beep", re.I)

MIN_SHARE_OF_TRIALS = 0.9  # that a marker must be in
SAME_MOMENT = 0.1  # seconds
MIN_DELAY_TO_ASK = 1.5  # seconds. After a shorter delay, most of the usual window follows either moment
MIN_TIME_LEFT = 2.5  # seconds that the label must last after a marker, for that to be a cue
MIN_SPACING = 0.75  # of the shortest label. Markers that are closer are not the starts of trials


class _Candidate(NamedTuple):
    """The markers of another column that lie within the labels' trials."""

    series: Series
    is_called_cue: bool
    at: Ints
    """Each marker's sample."""
    trials: Ints
    """The index of the trial that each is in."""
    delays: Floats
    """The seconds from the start of that trial."""
    time_left: Floats
    """The seconds until its end."""


def time_cues(
    markers: Markers, labels: Series, table: Sequence[Series], sfreq: float, options: OptionTracker
) -> Markers:
    """Return the cues of the label column, moved to the markers of another column if that times them."""
    events = np.flatnonzero([label not in markers.idle for label in markers.labels])
    if len(events) < 2:
        return markers
    starts = markers.at[events]
    stops = np.r_[labels.changes, len(labels)][np.searchsorted(labels.changes, starts, "right")]
    are_pulses = bool(np.mean(stops - starts) <= LONGEST_PULSE)
    if are_pulses:  # such a label holds until the next
        stops = np.r_[starts[1:], len(labels)]

    for series in with_role(table, "cue") or filter(_could_mark_cues, with_role(table, "undecided", "data")):
        at, is_called_cue = _possible_cues(series)
        trials = np.searchsorted(starts, at, "right") - 1
        is_within = (trials >= 0) & (at < stops[trials])
        at = at[is_within]
        trials = trials[is_within]
        found = _Candidate(
            series, is_called_cue, at, trials, (at - starts[trials]) / sfreq, (stops[trials] - at) / sfreq
        )
        if series.role == "cue" and len(at) == 0:
            message = f"{series.title} has no marker during a label of {labels.title}, so it times no cue."
            raise InputError(message, option="roles")
        if series.role != "cue":
            if not (
                _marks_every_start(found, starts, stops) or _marks_late_cues(found, len(starts), are_pulses, options)
            ):
                continue
            series.assign("cue", f"It marks the cue within each trial of {labels.title}.")
            message = f"Took each trial's class from {labels.title}, and the time of its cue from {series.title}."
            options.notices.append(Notice(message, "assumed", option="roles", value=f"{series.title}=ignore"))
        return replace(markers, at=at, labels=[markers.labels[event] for event in events[trials]])
    return markers


def _could_mark_cues(series: Series) -> bool:
    if not series.header or NOT_EEG.search(series.header) or _OTHER_PHASE.search(series.header):
        return False
    return 0 < series.n_distinct <= MAX_CLASSES and series.is_held and not series.has_fractions


def _possible_cues(series: Series) -> tuple[Ints, bool]:
    """Return the samples of those of a column's markers that could be cues, and whether they are called so."""
    markers = find_cues(series, OptionTracker())  # notices about a column that may not be used would only confuse
    possible = [
        i for i, label in enumerate(markers.labels) if not (label in (*markers.idle, "0") or _OTHER_PHASE.search(label))
    ]
    called_cue = [i for i in possible if _CUE_WORD.fullmatch(name_key(markers.labels[i]))]
    return markers.at[called_cue or possible], bool(called_cue or _CUE_WORD.fullmatch(series.key))


def _marks_every_start(found: _Candidate, starts: Ints, stops: Ints) -> bool:
    """Return whether the markers come at the start of every label, and about a trial apart within the longer ones."""
    is_late = found.delays > SAME_MOMENT
    if len(set(found.trials[~is_late])) < MIN_SHARE_OF_TRIALS * len(starts) or not is_late.any():
        return False
    return bool(np.diff(found.at).min() >= MIN_SPACING * np.min(stops - starts))


def _marks_late_cues(found: _Candidate, n_trials: int, labels_are_pulses: bool, options: OptionTracker) -> bool:
    """Return whether markers that come well into every trial are the cues. Raise if that is in doubt."""
    is_late = found.delays > SAME_MOMENT
    late_trials, first_in_each = np.unique(found.trials[is_late], return_index=True)
    if len(late_trials) < MIN_SHARE_OF_TRIALS * n_trials or np.median(found.time_left) < MIN_TIME_LEFT:
        return False
    if found.is_called_cue and is_late.all():
        return True
    is_named_as_markers = label_rank(found.series.key, None) is not None
    if not is_named_as_markers and len(late_trials) < MIN_SHARE_OF_TRIALS * is_late.sum():
        return False  # it changes many times in a trial, as a slow sensor does
    title = found.series.title
    delay = np.median(found.delays[is_late][first_in_each])
    message = f"The {found.series.kind} {title} marks a moment {delay:.1f} s after each label begins. "
    message += Notice("If that is the cue, say so.", option="roles", value=f"{title}=cue")
    if delay >= MIN_DELAY_TO_ASK and not labels_are_pulses and not options.given("label_name"):
        message += Notice(" If the label begins at the cue, ignore it.", option="roles", value=f"{title}=ignore")
        raise InputError(message, kind="ambiguous")
    options.notices.append(Notice(message + " The cue is taken to be where the label begins.", "assumed"))
    return False
