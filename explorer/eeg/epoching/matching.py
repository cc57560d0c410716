"""Bring the trials of several files to the first file's sampling rate and unit."""

from collections.abc import Sequence

import numpy as np

from explorer.checks import Floats
from explorer.eeg.epoching import units
from explorer.eeg.epoching.trials import CutTrials, resampled
from explorer.notices import Notice, format_list
from explorer.spatial import Trials

SUSPICIOUS_SCALE_RATIO = 50  # warn if a channel's scale differs from the first file's by more; EEG varies by less
_MAX_TRIALS_MEASURED = 20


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


def match_first_covariances(matrices: Sequence[Trials], names: Sequence[str], notices: list[str]) -> list[Trials]:
    """Return each file's covariance matrices in the unit of the first file. ``names`` are those of the files."""
    matched = [matrices[0]]
    for file, name in zip(matrices[1:], names[1:], strict=True):
        factor = units.file_factor(matrices[0], file, covariances=True)
        if factor != 1:
            file = units.rescale(file, factor, covariances=True)
            multiplier = units.value_multiplier(factor, covariances=True)
            text = f"{name}: multiplied by {multiplier:g}, as its units seem to differ from the first's."
            notices.append(Notice(text, "converted"))
        matched.append(file)
    return matched
