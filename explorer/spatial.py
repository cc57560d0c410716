"""Covariances and filtering of EEG trials, (n_trials, n_channels, n_times), shared by features and methods."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from explorer.checks import Floats

Trials = NDArray[np.floating[Any]]


def band_pass(trials: Trials, sfreq: float, band: tuple[float, float], order: int = 8) -> Floats:
    """Zero-phase Butterworth filter of each trial on its own. A band from 0 Hz is a low-pass."""
    low, high = band
    if low > 0:
        sections = butter(order // 2, band, "bandpass", fs=sfreq, output="sos")
    else:
        sections = butter(order, high, "lowpass", fs=sfreq, output="sos")
    padding = min(trials.shape[-1] - 1, round(sfreq / 2))
    filtered = np.empty(trials.shape)
    for start in range(0, len(trials), 32):  # in blocks, since SciPy makes several padded copies
        block = slice(start, start + 32)
        filtered[block] = sosfiltfilt(sections, trials[block].astype(np.float64), padlen=padding)
    return filtered


def covariances(trials: Floats) -> Floats:
    """Second moments about zero, (n_trials, n_channels, n_channels)."""
    return trials @ trials.transpose(0, 2, 1) / trials.shape[2]


def signal_subspace(covariance: Floats) -> Floats:
    """Rows that whiten ``covariance`` within its true rank, the strongest direction first.

    An average reference or a removed ICA component leaves a direction that holds only rounding noise. In
    float32 or 16-bit files that is far above what ``matrix_rank`` calls zero, so the cut goes at 1e-8 of the
    largest eigenvalue, or sooner at a hundredfold drop to below 1e-5. Channels are scaled alike first.
    """
    scale = 1 / np.sqrt(np.maximum(np.diag(covariance), 1e-12 * np.diag(covariance).max()))
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    values, vectors = values[::-1], vectors[:, ::-1]
    share, previous = values / values[0], np.r_[1, values[:-1] / values[0]]
    empty = (share < 1e-8) | ((share < 1e-5) & (share < previous / 100))
    rank = int(np.argmax(empty)) if empty.any() else len(values)
    return (vectors[:, :rank] / np.sqrt(values[:rank])).T * scale
