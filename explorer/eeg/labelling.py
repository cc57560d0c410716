"""Labels that come apart from their recordings: which belong to which."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import events
from explorer.eeg.readers import READERS, read_labels, suffix
from explorer.eeg.recordings import Hints, LabelList, Recording, Signal


def _is_label_source(item: Any) -> bool:
    """Whether this is a file or a sequence of labels, and not itself a label."""
    named_file = isinstance(item, str) and (suffix(Path(item)) in READERS or os.path.isfile(item))
    return named_file or isinstance(item, os.PathLike) or np.ndim(item) > 0


def with_labels(recordings: list[Recording], n_first: int, labels: Any, hints: Hints) -> list[Recording]:
    """Pair label sources with the recordings that lack labels; failing that, with the test files or all."""
    if labels is None:
        return recordings
    several = not isinstance(labels, str | os.PathLike) and all(map(_is_label_source, labels))
    sources = list(labels) if several else [labels]
    lacking = [i for i, recording in enumerate(recordings) if events.lacks_labels(recording)]
    groups = (lacking, list(range(n_first, len(recordings))), list(range(len(recordings))))
    targets = next((group for group in groups if len(group) == len(sources)), None)
    if targets is None:
        raise InputError(
            f"There are {len(sources)} label files for {len(lacking)} recordings without labels. Give one for each."
        )
    labelled = list(recordings)
    for i, source in zip(targets, sources, strict=True):
        given, recording = read_labels(source, hints), recordings[i]
        if given.onsets is not None and isinstance(recording, Signal) and not recording.epoched:
            labelled[i] = _with_events(recording, given)
        else:
            labelled[i] = events.attach_labels(recording, given.labels, given.name)
    return labelled


def _with_events(signal: Signal, given: LabelList) -> Signal:
    """Take the cues from a table of onsets, as BIDS keeps them, in place of the file's own."""
    assert given.onsets is not None
    cues = sorted(
        (round(onset * signal.sfreq), label) for onset, label in zip(given.onsets, given.labels, strict=True) if label
    )
    onsets, bounds = np.array([at for at, _ in cues], np.int64), np.tile([0, signal.n_times], (len(cues), 1))
    return replace(signal, onsets=onsets, bounds=bounds, labels=tuple(label for _, label in cues), rejected=frozenset())
