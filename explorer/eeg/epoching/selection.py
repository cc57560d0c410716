"""Choose which cues of a recording become trials, and remember why each of the others does not."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from explorer.checks import InputError
from explorer.eeg.class_labels import GRAZ, REJECTED, TRIAL_START, UNKNOWN_CUE, has_events
from explorer.eeg.recordings import Covariances, Recording, Signal, Table
from explorer.notices import format_list


@dataclass
class Selection:
    """The cues of one recording, by their index. A class is 0, 1, or -1 for a trial with no label."""

    kept: dict[int, int]
    dropped: dict[int, str] = field(default_factory=dict)
    """Why each of the others is not used."""

    def drop(self, trials: Iterable[int], reason: str) -> None:
        self.dropped |= {i: reason for i in list(trials) if self.kept.pop(i, None) is not None}

    def notices(self, name: str) -> list[str]:
        return [
            f"{name}: dropped {count} trial(s) {reason}." for reason, count in Counter(self.dropped.values()).items()
        ]


def select_trials(recording: Recording, classes: tuple[str, str]) -> Selection:
    codes = {label.casefold(): c for c, label in enumerate(classes)} | {"": -1}
    if has_events(recording):
        codes.setdefault(UNKNOWN_CUE, -1)
    cues = {i: codes[label.casefold()] for i, label in enumerate(recording.labels) if label.casefold() in codes}
    if not cues:
        raise InputError(
            f"{recording.name} has no trial of {classes[0]} or {classes[1]}. It has: "
            f"{format_list(f'{label} ({count})' for label, count in recording.counts.items()) or 'no events'}. "
            "Use the same labels in every file, or leave this file out."
        )
    selection, blank = Selection(cues), [i for i, c in cues.items() if c < 0]
    if not ((len(blank) > 1 or len(cues) == 1) and blank == list(cues)[-len(blank) :]):  # such a tail is a test session
        selection.drop(blank, "with no label")
    if isinstance(recording, Signal) and not recording.epoched:
        lost = np.flatnonzero(recording.bounds[:, 0] == recording.bounds[:, 1]).tolist()
        selection.drop(lost, "cued in a pause, or outside the recording")
        at_sample = Counter(recording.onsets[[i for i in cues if i not in recording.rejected]].tolist())
        selection.drop((i for i in cues if at_sample[recording.onsets[i]] > 1), "cued as both classes on one sample")
        selection.drop(_graz_rejections(recording), "marked as rejected (1023)")
    selection.drop(recording.rejected, "marked as artefacts, or broken by a gap")
    if isinstance(recording, Table | Covariances):
        selection.drop((i for i in cues if not np.isfinite(recording.values[i]).all()), "with missing (NaN) features")
    return selection


def _graz_rejections(signal: Signal) -> list[int]:
    """The cue of each trial that holds a 1023. A trial runs from one 768 to the next, or up to its cue."""
    labels = np.array(signal.labels, object)
    starts, marks = signal.onsets[labels == TRIAL_START], signal.onsets[labels == REJECTED]
    cues = np.flatnonzero([label in GRAZ or label == UNKNOWN_CUE for label in signal.labels])
    latest = np.searchsorted(starts, marks + 1, "right")
    first = np.searchsorted(signal.onsets[cues], np.where(latest > 0, np.r_[0, starts][latest], marks))
    return cues[first[first < len(cues)]].tolist()
