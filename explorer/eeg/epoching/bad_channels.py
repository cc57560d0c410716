"""Leave out channels that are dead or copied, and drop the trials in which another is flat, saturated or NaN."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from explorer.checks import InputError
from explorer.eeg.epoching.gaps import Mask
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import CutTrials, dead_channels
from explorer.eeg.recordings import Covariances
from explorer.notices import Notice, format_list
from explorer.spatial import Trials

HIT_BY_GAP = "hit by a gap (NaN, flat or saturated)"  # the reason that is given for dropping such a trial


def drop_broken(
    files: Sequence[CutTrials], selections: Sequence[Selection], channels: list[str], notices: list[str]
) -> tuple[list[CutTrials], list[str]]:
    """Leave out channels that are dead in any file or that copy another, and then the trials that still have gaps.

    Return each file's remaining trials, and the remaining channels.
    """
    dead = np.zeros(len(channels), bool)
    for file in files:
        if file.broken.all():
            raise InputError(f"Every trial of {file.name} is flat, saturated or NaN. Check the file, or leave it out.")
        dead |= dead_channels(file.broken)
    _report_dead_channels(channels, dead, notices)
    usable = _without_copies(files[0].data, ~dead, channels, notices)

    cleaned = []
    for file, selection in zip(files, selections, strict=True):
        clean = ~file.broken[:, usable].any(axis=1)
        if not usable.any() or not clean.any():
            raise InputError(f"No trial of {file.name} is free of flat or NaN channels. Choose other channels.")
        selection.drop(file.cues[~clean].tolist(), HIT_BY_GAP)
        if clean.all() and usable.all():
            cleaned.append(file)  # indexing would copy all the trials for nothing
        else:
            cleaned.append(replace(file, data=file.data[np.ix_(clean, usable)], cues=file.cues[clean]))
    return cleaned, list(compress(channels, usable))


def _report_dead_channels(channels: Sequence[str], dead: Mask, notices: list[str]) -> None:
    if dead.any():
        notices.append(Notice(f"Left out as flat or missing: {format_list(compress(channels, dead))}.", "left_out"))


def _without_copies(trials: Trials, usable: Mask, channels: Sequence[str], notices: list[str]) -> Mask:
    """Return ``usable`` without the channels whose samples are exactly those of an earlier one."""
    usable = usable.copy()
    row_by_content: dict[bytes, int] = {}
    for row in np.flatnonzero(usable).tolist():
        original = row_by_content.setdefault(trials[:, row].tobytes(), row)
        if original != row:
            usable[row] = False
            notices.append(Notice(f"Left out {channels[row]}, a copy of {channels[original]}.", "left_out"))
    return usable


def drop_flat_covariances(
    recordings: Sequence[Covariances], selections: Sequence[Selection], channels: list[str], notices: list[str]
) -> tuple[list[Trials], list[str]]:
    """Do for covariance matrices what ``drop_broken`` does for signals.

    Return each file's remaining matrices, and the remaining channels.
    """
    matrices: list[Trials] = []
    for recording, selection in zip(recordings, selections, strict=True):
        rows = recording.rows(channels)
        matrices.append(recording.values[np.ix_(list(selection.kept), rows, rows)])
    # For each file, (n_trials, n_channels): whether the channel has no variance in that trial.
    flat_by_file = [np.diagonal(file, axis1=1, axis2=2) <= 0 for file in matrices]

    mostly_flat = [flat.mean(axis=0) > 0.5 for flat in flat_by_file if len(flat)]
    dead = np.any(mostly_flat, axis=0)
    if not mostly_flat or dead.all():
        raise InputError("No channel varies in every file. Check the covariances, or leave a file out.")
    _report_dead_channels(channels, dead, notices)
    usable = ~dead

    for index, (selection, flat) in enumerate(zip(selections, flat_by_file, strict=True)):
        clean = ~flat[:, usable].any(axis=1)
        selection.drop(compress(selection.kept, ~clean), "with a flat channel")
        matrices[index] = matrices[index][np.ix_(clean, usable, usable)]
    return matrices, list(compress(channels, usable))
