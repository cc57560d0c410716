"""Covariances and filtering of EEG trials, (n_trials, n_channels, n_times), shared by features and methods."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, sosfiltfilt, sosfreqz

from explorer.checks import Floats

Trials = NDArray[np.floating[Any]]


@lru_cache(maxsize=256)
def _butterworth(sfreq: float, low: float, high: float, order: int) -> Floats:
    if low > 0:
        return butter(order // 2, (low, high), "bandpass", fs=sfreq, output="sos")
    return butter(order, high, "lowpass", fs=sfreq, output="sos")


def band_pass(trials: Trials, sfreq: float, band: tuple[float, float], order: int = 8) -> Floats:
    """Zero-phase Butterworth filter of each trial on its own. A band from 0 Hz is a low-pass."""
    sections = _butterworth(float(sfreq), float(band[0]), float(band[1]), order)
    padding = min(trials.shape[-1] - 1, round(sfreq / 2))
    filtered = np.empty(trials.shape)
    for start in range(0, len(trials), 32):  # in blocks, since SciPy makes several padded copies
        block = slice(start, start + 32)
        filtered[block] = sosfiltfilt(sections, trials[block].astype(np.float64), padlen=padding)
    return filtered


@lru_cache(maxsize=64)
def _gain(sfreq: float, band: tuple[float, float], n_times: int) -> Floats:
    """What ``band_pass`` multiplies each frequency of a real Fourier transform by."""
    return np.abs(sosfreqz(_butterworth(sfreq, *band, 8), rfftfreq(n_times, 1 / sfreq), fs=sfreq)[1]) ** 2


def band_covariances(trials: Trials, sfreq: float, bands: Sequence[tuple[float, float]], start: int = 0) -> Floats:
    """(n_trials, n_bands, n_channels, n_channels): ``covariances(band_pass(trials)[..., start:])`` for each band.

    It agrees with that to about 1%, and is several times quicker: one Fourier transform serves all the bands, and
    the filtered signal is brought back at no more than the rate that it needs.
    """
    n_times, every = trials.shape[-1], max(int(sfreq / (4 * max(high for _, high in bands))), 1)
    before, after = (min(n_times - 1, round(sfreq / 2) + extra) for extra in (-(round(sfreq / 2) + start) % every, 0))
    X = trials.astype(np.float64)
    X = np.concatenate([2 * X[..., :1] - X[..., before:0:-1], X, 2 * X[..., -1:] - X[..., -2 : -after - 2 : -1]], -1)
    trend = X[..., :1] + (X[..., -1:] - X[..., :1]) * np.linspace(0, 1, X.shape[-1])  # taken off, so that the ends meet
    length = next_fast_len(-(-X.shape[-1] // every), real=True)
    spectra, each = rfft(X - trend, length * every)[..., : length // 2 + 1] / every, []
    inside = slice(round((before + start) / every), -(-(before + n_times) // every))
    for band in bands:
        filtered = irfft(spectra * _gain(sfreq, band, length * every)[: length // 2 + 1], length)[..., inside]
        each.append(covariances(filtered if band[0] else filtered + trend[..., ::every][..., inside]))
    return np.stack(each, axis=1)


def covariances(trials: Floats) -> Floats:
    """Second moments about zero, (n_trials, n_channels, n_channels)."""
    return trials @ trials.transpose(0, 2, 1) / trials.shape[2]


def are_covariances(X: Any) -> bool:
    """Whether X is a stack of symmetric matrices, which no stretch of EEG is."""
    if X.ndim != 3 or X.shape[1] != X.shape[2] or not X.size:
        return False
    X = np.nan_to_num(X[:: len(X) // 50 + 1].astype(np.float64), posinf=0, neginf=0)
    return bool(
        X.any() and np.all(np.abs(X - X.transpose(0, 2, 1)) <= 1e-4 * np.abs(X).max(axis=(1, 2), keepdims=True))
    )


def rank_notices(n_channels: int, rank: int, what: str) -> tuple[str, ...]:
    notice = (
        f"The {n_channels} channels have rank {rank}, as after an average reference or ICA. {what} works within it."
    )
    return (notice,) if rank < n_channels else ()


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
