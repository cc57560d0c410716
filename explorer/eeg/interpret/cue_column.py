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

import numpy as np

from explorer.checks import InputError, Ints
from explorer.eeg.interpret.cues import LONGEST_PULSE, find_cues
from explorer.eeg.interpret.roles import label_rank
from explorer.eeg.interpret.series import MAX_CLASSES, Series
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.readers.contents import Markers
from explorer.notices import Notice

_CUE_WORD = re.compile(r"(?<![a-z])(cue|go)(?![a-z])", re.I)
_OTHER_PHASE = re.compile(r"end|stop|off|rest|relax|break|feedback|response|press|button|fix|beep", re.I)

MIN_SHARE_OF_TRIALS = 0.9  # that a marker must be in
SAME_MOMENT = 0.1  # seconds
MIN_DELAY_TO_ASK = 1.5  # seconds. After a shorter delay, most of the usual window follows either moment
MIN_TIME_LEFT = 2.5  # seconds that the label must last after a marker, for that to be a cue
MIN_SPACING = 0.75  # of the shortest label. Markers that are closer are not the starts of trials


def time_cues(
    markers: Markers, labels: Series, table: Sequence[Series], sfreq: float, options: OptionTracker
) -> Markers:
    """Return the cues of the label column, moved to the markers of another column if that times them."""
    is_trial = np.array([label not in markers.idle for label in markers.labels], bool)
    starts = markers.at[is_trial]
    if len(starts) < 2:
        return markers
    stops = np.r_[labels.changes, len(labels)][np.searchsorted(labels.changes, starts, "right")]
    if np.mean(stops - starts) <= LONGEST_PULSE:  # a label that is sent as a pulse holds until the next
        stops = np.r_[starts[1:], len(labels)]
    for other in table:
        if other.role == "cue" or (other.role in ("undecided", "data") and _could_mark_cues(other)):
            at, is_called_cue = _possible_cues(other)
            trials = np.searchsorted(starts, at, "right") - 1
            is_within = (trials >= 0) & (at < stops[trials])
            at, trials = at[is_within], trials[is_within]
            if other.role == "cue" or _are_cues(
                other, at, trials, starts, stops, sfreq, is_called_cue, labels, options
            ):
                return _moved(markers, at, np.flatnonzero(is_trial)[trials], labels, other, options)
    return markers


def _could_mark_cues(series: Series) -> bool:
    is_named = label_rank(series.key, None) is not None or _CUE_WORD.search(series.header)
    return bool(is_named and 0 < series.n_distinct <= MAX_CLASSES and series.is_held)


def _possible_cues(series: Series) -> tuple[Ints, bool]:
    """Return the samples of those of a column's markers that could be cues, and whether they are called so."""
    scratch = OptionTracker(ReadOptions())  # what the cue finder says of a column that is not used would only confuse
    markers = find_cues(series, scratch)
    is_possible = np.array(
        [not (label in markers.idle or _OTHER_PHASE.search(label)) for label in markers.labels], bool
    )
    is_called_cue = is_possible & np.array([bool(_CUE_WORD.search(label)) for label in markers.labels], bool)
    if is_called_cue.any():
        return markers.at[is_called_cue], True
    return markers.at[is_possible], bool(_CUE_WORD.search(series.header))


def _are_cues(
    other: Series,
    at: Ints,
    trials: Ints,
    starts: Ints,
    stops: Ints,
    sfreq: float,
    is_called_cue: bool,
    labels: Series,
    options: OptionTracker,
) -> bool:
    """Return whether markers ``at`` these samples, within these ``trials``, are the cues. Raise if that is in doubt."""
    n_needed = MIN_SHARE_OF_TRIALS * len(starts)
    delays = (at - starts[trials]) / sfreq
    is_late = delays > SAME_MOMENT
    if (
        len(set(trials[~is_late])) >= n_needed
        and is_late.any()
        and np.diff(at).min() >= MIN_SPACING * np.min(stops - starts)
    ):
        return True
    if len(set(trials[is_late])) < n_needed or np.median(stops[trials] - at) < MIN_TIME_LEFT * sfreq:
        return False
    if is_called_cue and is_late.all():
        return True
    _, first_of_trial = np.unique(trials[is_late], return_index=True)
    delay = np.median(delays[is_late][first_of_trial])
    message = f"{other.title} has a marker {delay:.1f} s after the label in {labels.title} begins. " + Notice(
        "If that is the cue, say so.", option="roles", value=f"{other.title}=cue"
    )
    label_is_held = bool(np.all(labels.codes[at] == labels.codes[starts[trials]]))
    if delay >= MIN_DELAY_TO_ASK and label_is_held and not options.given("label_name"):
        remedy = Notice(
            " If the label begins at the cue, ignore the marker.", option="roles", value=f"{other.title}=ignore"
        )
        raise InputError(message + remedy, kind="ambiguous")
    options.notices.append(Notice(message + " The cue is taken to be where the label begins.", "assumed"))
    return False


def _moved(markers: Markers, at: Ints, events: Ints, labels: Series, other: Series, options: OptionTracker) -> Markers:
    """Return cues ``at`` these samples, each with the label of one of the ``events`` of ``markers``."""
    if len(at) == 0:
        raise InputError(
            f"{other.title} has no marker during a label of {labels.title}, so it times no cue.", option="roles"
        )
    if other.role != "cue":
        other.assign("cue", f"It marks the cue within each trial of {labels.title}.")
        message = f"Took each trial's class from {labels.title}, and the time of its cue from {other.title}."
        options.notices.append(Notice(message, "assumed", option="roles", value=f"{other.title}=ignore"))
    return replace(markers, at=at, labels=[markers.labels[event] for event in events])
