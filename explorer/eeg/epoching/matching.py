"""Bring the trials of several files to the same working channels, and to the first file's rate and unit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.epoching import units
from explorer.eeg.epoching.gaps import Mask
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import CutTrials, dead_channels, resampled
from explorer.eeg.recordings import Covariances
from explorer.notices import Notice, format_list
from explorer.spatial import Trials

SUSPICIOUS_SCALE_RATIO = 50  # nearer to a hundredfold than to tenfold, and more than EEG varies by
_MAX_TRIALS_MEASURED = 20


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
        selection.drop(file.cues[~clean].tolist(), "hit by a gap (NaN, flat or saturated)")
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


def match_first_file(files: Sequence[CutTrials], channels: Sequence[str], notices: list[str]) -> list[Trials]:
    """Return each file's trials at the sampling rate and in the unit of the first file."""
    first = files[0]
    first_sizes = _channel_sizes(first.data)
    matched = [first.data]
    for file in files[1:]:
        trials = file.data
        if file.sfreq != first.sfreq:
            trials = resampled(trials, file.sfreq, first.sfreq, first.data.shape[2])
            notices.append(Notice(f"{file.name}: resampled from {file.sfreq:g} to {first.sfreq:g} Hz.", "converted"))

        factor = units.file_factor(first.data, trials)
        if factor != 1:
            trials = units.rescale(trials, factor)
            text = f"{file.name}: multiplied by {factor:g}, as its units seem to differ from {first.name}'s."
            notices.append(Notice(text, "converted"))

        # The factor is for the whole file, so single channels may still be far off.
        ratios = _channel_sizes(trials) / first_sizes
        suspicious = np.flatnonzero(np.abs(np.log(ratios)) > np.log(SUSPICIOUS_SCALE_RATIO)).tolist()
        if suspicious:
            changes = format_list(f"{channels[row]} ({ratios[row]:.2g} times)" for row in suspicious)
            text = (
                f"{file.name}: the scale of {changes} differs about a hundredfold or more from {first.name}'s. "
                "Check the unit and the electrode, or leave the channel out."
            )
            notices.append(Notice(text, "warning", option="channels"))
        matched.append(trials)
    return matched


def _channel_sizes(trials: Trials) -> Floats:
    """Return each channel's typical step between samples, from trials all through the file. It is never zero."""
    stride = len(trials) // _MAX_TRIALS_MEASURED + 1
    steps = np.diff(trials[::stride].astype(np.float64), axis=2)
    return np.median(steps.std(axis=2), axis=0) + np.finfo(float).tiny


def match_covariances(
    recordings: Sequence[Covariances], selections: Sequence[Selection], channels: list[str], notices: list[str]
) -> tuple[list[Trials], list[str]]:
    """Do for covariance matrices what ``drop_broken`` and ``match_first_file`` do for signals.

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

    for index in range(1, len(matrices)):
        factor = units.file_factor(matrices[0], matrices[index], covariances=True)
        if factor != 1:
            matrices[index] = units.rescale(matrices[index], factor, covariances=True)
            multiplier = units.value_multiplier(factor, covariances=True)
            name = recordings[index].name
            text = f"{name}: multiplied by {multiplier:g}, as its units seem to differ from the first's."
            notices.append(Notice(text, "converted"))
    return matrices, list(compress(channels, usable))
