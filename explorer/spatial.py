"""Covariances and filtering of EEG trials, (n_trials, n_channels, n_times), shared by features and methods."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import butter, sosfiltfilt, sosfreqz

from explorer.checks import Floats
from explorer.notices import Notice

Trials = NDArray[np.floating[Any]]

FILTER_ORDER = 8
TRIALS_PER_BLOCK = 32
SAMPLES_PER_CYCLE = 4  # of the highest frequency, that a filtered signal keeps when it is decimated
SYMMETRY_TOLERANCE = 1e-4  # of a matrix's largest entry


@lru_cache(maxsize=256)
def _butterworth(sfreq: float, low: float, high: float, order: int) -> Floats:
    if low > 0:
        return butter(order // 2, (low, high), "bandpass", fs=sfreq, output="sos")  # this doubles the order
    return butter(order, high, "lowpass", fs=sfreq, output="sos")


def band_pass(
    trials: Trials, sfreq: float, band: tuple[float, float], order: int = FILTER_ORDER, *, hold_ends: bool = False
) -> Floats:
    """Filter each trial on its own, with a zero-phase Butterworth filter. A band from 0 Hz is a low-pass.

    A trial is continued by odd reflection, or with ``hold_ends`` by its first and last samples. After odd reflection
    a low-pass returns the last sample as it is, noise and all, which matters if only the last few samples are used.
    """
    sections = _butterworth(float(sfreq), float(band[0]), float(band[1]), order)
    padding = min(trials.shape[-1] - 1, round(sfreq / 2))
    pad_type = "constant" if hold_ends else "odd"
    filtered = np.empty(trials.shape)
    for start in range(0, len(trials), TRIALS_PER_BLOCK):  # in blocks, since SciPy makes several padded copies
        block = slice(start, start + TRIALS_PER_BLOCK)
        filtered[block] = sosfiltfilt(sections, trials[block].astype(np.float64), padtype=pad_type, padlen=padding)
    return filtered


@lru_cache(maxsize=64)
def _gain(sfreq: float, band: tuple[float, float], n_times: int) -> Floats:
    """Return what ``band_pass`` multiplies each frequency by. It filters twice, so the gain is squared."""
    return np.abs(sosfreqz(_butterworth(sfreq, *band, FILTER_ORDER), rfftfreq(n_times, 1 / sfreq), fs=sfreq)[1]) ** 2


def band_covariances(trials: Trials, sfreq: float, bands: Sequence[tuple[float, float]], start: int = 0) -> Floats:
    """Return ``covariances(band_pass(trials)[..., start:])`` in each band: (n_trials, n_bands, n_channels, n_channels).

    It agrees with that to about 1%, and is several times quicker: one Fourier transform serves all the bands, and
    the filtered signal is brought back at no more than the rate that it needs.
    """
    n_times = trials.shape[-1]
    highest_frequency = max(high for _, high in bands)
    decimation = max(int(sfreq / (SAMPLES_PER_CYCLE * highest_frequency)), 1)

    # Pad by half a second, as band_pass does. A little more in front makes sample ``start`` one that is kept.
    padding = round(sfreq / 2)
    n_before = min(n_times - 1, padding + -(padding + start) % decimation)
    padded = _pad_by_odd_reflection(trials.astype(np.float64), n_before, n_after=min(n_times - 1, padding))

    # A Fourier transform joins the two ends, so the line between them is taken off first.
    trend = padded[..., :1] + (padded[..., -1:] - padded[..., :1]) * np.linspace(0, 1, padded.shape[-1])
    n_decimated = next_fast_len(math.ceil(padded.shape[-1] / decimation), real=True)
    n_frequencies = n_decimated // 2 + 1  # an inverse transform of only these gives the decimated signal
    spectra = rfft(padded - trend, n_decimated * decimation)[..., :n_frequencies] / decimation

    window = slice(round((n_before + start) / decimation), math.ceil((n_before + n_times) / decimation))
    per_band = []
    for band in bands:
        gain = _gain(sfreq, band, n_decimated * decimation)[:n_frequencies]
        filtered = irfft(spectra * gain, n_decimated)[..., window]
        if band[0] == 0:  # a low-pass would have let the trend through
            filtered = filtered + trend[..., ::decimation][..., window]
        per_band.append(covariances(filtered))
    return np.stack(per_band, axis=1)


def _pad_by_odd_reflection(X: Floats, n_before: int, n_after: int) -> Floats:
    """Continue each signal by its mirror image turned upside down, which keeps its value and slope at the ends."""
    before = 2 * X[..., :1] - X[..., n_before:0:-1]
    after = 2 * X[..., -1:] - X[..., -2 : -n_after - 2 : -1]
    return np.concatenate([before, X, after], axis=-1)


def baselines(trials: Trials, n_lead: int) -> Floats:
    """Return each channel's mean over the first ``n_lead`` samples, or else its first sample. The last axis is kept."""
    return trials[..., : max(n_lead, 1)].mean(axis=-1, keepdims=True, dtype=np.float64)


def covariances(trials: Trials) -> Floats:
    """Return each trial's second moments about zero, (n_trials, n_channels, n_channels)."""
    return trials @ trials.transpose(0, 2, 1) / trials.shape[2]


def are_covariances(X: NDArray[Any]) -> bool:
    """Return whether X is a stack of symmetric matrices, which no stretch of EEG is."""
    if X.ndim != 3 or X.shape[1] != X.shape[2] or not X.size:
        return False
    at_most_fifty = X[:: len(X) // 50 + 1]
    matrices = np.nan_to_num(at_most_fifty.astype(np.float64), posinf=0, neginf=0)
    asymmetry = np.abs(matrices - matrices.transpose(0, 2, 1))
    largest = np.abs(matrices).max(axis=(1, 2), keepdims=True)
    return bool(matrices.any() and np.all(asymmetry <= SYMMETRY_TOLERANCE * largest))


def rank_notices(n_channels: int, rank: int, subject: str) -> tuple[str, ...]:
    """Return a notice if the channels lack full rank. ``subject`` names what copes with that, such as "CSP"."""
    if rank >= n_channels:
        return ()
    text = (
        f"The {n_channels} channels have rank {rank}, as after an average reference or ICA. {subject} works within it."
    )
    return (Notice(text, "converted"),)


def unit_variance_scale(covariance: Floats) -> Floats:
    """Return the factor that gives each channel a variance of 1. A flat channel gets a large but finite one."""
    variances = np.diag(covariance)
    return 1 / np.sqrt(np.maximum(variances, 1e-12 * variances.max()))


def signal_subspace(covariance: Floats) -> Floats:
    """Return rows that whiten ``covariance`` within its true rank, the strongest direction first.

    An average reference or a removed ICA component leaves a direction that holds only rounding noise. In
    float32 or 16-bit files that is far above what ``matrix_rank`` calls zero, so the cut goes at 1e-8 of the
    largest eigenvalue, or sooner at a hundredfold drop to below 1e-5. Channels are scaled alike first.

    >>> average_referenced = np.eye(3) - 1 / 3
    >>> signal_subspace(average_referenced).shape
    (2, 3)
    """
    scale = unit_variance_scale(covariance)
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    values = values[::-1]
    vectors = vectors[:, ::-1]
    share = values / values[0]
    previous_share = np.r_[1, share[:-1]]
    sudden_drop = (share < 1e-5) & (share < previous_share / 100)
    is_noise = (share < 1e-8) | sudden_drop
    rank = int(np.argmax(is_noise)) if is_noise.any() else len(values)
    return (vectors[:, :rank] / np.sqrt(values[:rank])).T * scale
