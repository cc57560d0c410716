"""Choose which cues of a recording become trials, and remember why each of the others does not."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from explorer.checks import InputError
from explorer.eeg import graz_codes
from explorer.eeg.class_labels import ClassChoice, has_events
from explorer.eeg.recordings import Covariances, Recording, Signal, Table
from explorer.notices import Notice, format_list

NO_LABEL = -1


@dataclass
class Selection:
    """Records which cues of one recording are used. A cue is known by its index in ``Recording.labels``.

    >>> selection = Selection({0: 0, 1: 1, 2: 0})
    >>> selection.drop([1], "with a flat channel")
    >>> selection.kept, selection.notices("day1.edf")
    ({0: 0, 2: 0}, ['day1.edf: dropped 1 trial with a flat channel.'])
    """

    kept: dict[int, int]
    """The class of each cue that is used: 0, 1 or ``NO_LABEL``."""
    dropped: dict[int, str] = field(default_factory=dict)
    """Why each of the other cues is not used."""

    def drop(self, cues: Iterable[int], reason: str) -> None:
        """Drop those of ``cues`` that are still kept. ``reason`` completes the words "dropped 3 trials"."""
        for cue in list(cues):
            if cue in self.kept:
                del self.kept[cue]
                self.dropped[cue] = reason

    def notices(self, name: str) -> list[str]:
        """Return a notice for each reason that trials of the recording ``name`` were dropped for."""
        return [
            Notice(f"{name}: dropped {count} {'trial' if count == 1 else 'trials'} {reason}.", "left_out")
            for reason, count in Counter(self.dropped.values()).items()
        ]


def select_trials(recording: Recording, classes: ClassChoice) -> Selection:
    """Select the cues of the two classes, and drop those that are known to be unusable before any EEG is read."""
    selection = Selection(_class_of_each_cue(recording, classes))
    unlabelled = [cue for cue, class_index in selection.kept.items() if class_index == NO_LABEL]
    if not _are_test_trials(unlabelled, list(selection.kept)):
        selection.drop(unlabelled, "with no label")

    if isinstance(recording, Signal) and not recording.epoched:
        without_samples = np.flatnonzero(recording.bounds[:, 0] == recording.bounds[:, 1]).tolist()
        selection.drop(without_samples, "cued in a pause, or outside the recording")
        _drop_simultaneous_cues(recording, selection)
        selection.drop(_graz_rejections(recording), "marked as rejected (1023)")
    selection.drop(recording.rejected, "marked as artefacts, or broken by a gap")
    if isinstance(recording, Table | Covariances):
        incomplete = [cue for cue in selection.kept if not np.isfinite(recording.values[cue]).all()]
        selection.drop(incomplete, "with missing (NaN) features")
    return selection


def _class_of_each_cue(recording: Recording, classes: ClassChoice) -> dict[int, int]:
    """Return the class of each event that is a trial of one of the two classes, or a trial with no label."""
    blanks = ("", graz_codes.UNKNOWN_CUE) if has_events(recording) else ("",)
    cues = {}
    for cue, label in enumerate(recording.labels):
        class_index = classes.index_of(label)
        if class_index is not None:
            cues[cue] = class_index
        elif label in blanks:
            cues[cue] = NO_LABEL
    if not cues:
        events = format_list(f"{label} ({count})" for label, count in recording.counts.items()) or "no events"
        raise InputError(
            f"{recording.name} has no trial of {' or '.join(classes.names)}. It has: {events}. "
            + Notice("Use the same labels in every file, add a file of labels", option="labels")
            + ", or leave this file out."
        )
    return cues


def _are_test_trials(unlabelled: list[int], cues: list[int]) -> bool:
    """Return whether the unlabelled cues are a test session: two or more that end the file, or all that it has."""
    if unlabelled == cues:
        return True
    return len(unlabelled) > 1 and unlabelled == cues[-len(unlabelled) :]


def _drop_simultaneous_cues(signal: Signal, selection: Selection) -> None:
    """Drop the cues that contradict each other on one sample, and count once those that a merged class has there."""
    cues_at: dict[int, list[int]] = {}
    for cue in selection.kept:
        cues_at.setdefault(signal.onsets[cue], []).append(cue)
    for cues in cues_at.values():
        accepted = [cue for cue in cues if cue not in signal.rejected]
        if len({selection.kept[cue] for cue in accepted}) > 1:
            selection.drop(cues, "cued as both classes on one sample")
        else:
            selection.drop(accepted[1:], "already cued on the same sample by another label of the class")


def _graz_rejections(signal: Signal) -> list[int]:
    """Return the cue of each trial that holds the rejection code 1023.

    A trial runs from one start code, 768, to the next. A 1023 with no start before it rejects the next cue.
    """
    labels = np.array(signal.labels, object)
    trial_starts = signal.onsets[labels == graz_codes.TRIAL_START]
    rejections = signal.onsets[labels == graz_codes.REJECTED]
    cues = np.flatnonzero([label in graz_codes.CUES for label in signal.labels])

    # A rejection that comes one sample before a trial's start still belongs to that trial.
    n_started = np.searchsorted(trial_starts, rejections + 1, "right")
    latest_start = np.r_[0, trial_starts][n_started]
    search_from = np.where(n_started > 0, latest_start, rejections)
    next_cue = np.searchsorted(signal.onsets[cues], search_from)
    return cues[next_cue[next_cue < len(cues)]].tolist()
