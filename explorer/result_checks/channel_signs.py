"""Tell which channels do not behave like EEG, from their names and from a few trials.

A sign alone is no cause for a warning: most recordings have a noisy electrode. ``channels`` warns only if the score
rests on such a channel. A rhythm that is strong in one electrode is just what motor imagery looks like, so spectra are
compared only below and above the mu and beta bands.

>>> odd_names(["C3", "C3-Cz", "C4", "vx"])
{3: 'not the name of an electrode'}
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft, rfftfreq

from explorer.checks import Floats
from explorer.eeg.channels import unknown_channels
from explorer.spatial import Trials

Signs = dict[int, str]
"""What is odd about each odd channel, by its index, as words for brackets after its name."""

MIN_CHANNELS_TO_COMPARE = 3

MAX_LEVELS = 8  # distinct values in a trial. Even coarsely stored EEG has dozens
MAX_SHARE_HELD = 0.5  # of the samples, that repeat the one before
MAX_JUMP = 15  # times the mean step between samples. The largest step of Gaussian noise is about 4 times the mean
MIN_CONTRAST = 2  # how many times more of one of those three signs a channel must show than the typical channel

SLOW_BAND = (1.0, 6.0)  # Hz
FAST_BAND = (33.0, 95.0)  # Hz
MAINS = (50.0, 60.0)  # Hz. How much hum an electrode picks up depends on its contact
MAINS_HALF_WIDTH = 3.0  # Hz
MAX_SIZE_RATIO = 10  # in amplitude, to the typical channel. Electrodes on one head differ by up to about 5
MAX_TILT_RATIO = 10  # in amplitude: one band over the other, relative to the typical channel
MAX_FAST_RATIO = 3  # in amplitude: the fast band over both the channel's own slow band and the typical fast band
MAX_BAND_SIZE_RATIO = 30  # in amplitude, where only the band's power is known, which includes the rhythms


def odd_names(names: Sequence[str], surely_eeg: Collection[str] = ()) -> Signs:
    """Return the channels that have unknown names beside standard electrodes, unless the user calls them EEG."""
    unknown = set(unknown_channels(names)).difference(surely_eeg)
    return {channel: "not the name of an electrode" for channel, name in enumerate(names) if name in unknown}


def odd_signals(trials: Trials, sfreq: float) -> Signs:
    """Return the channels that are odd in most of these trials, (n_trials, n_channels, n_times), of one class."""
    return _odd_spectra(trials, sfreq) | _odd_steps(trials)


def _odd_steps(trials: Trials) -> Signs:
    steps = np.abs(np.diff(trials, axis=2))
    n_levels = np.median(1 + np.count_nonzero(np.diff(np.sort(trials, axis=2), axis=2), axis=2), axis=0)
    share_held = np.median(np.mean(steps == 0, axis=2), axis=0)
    jump = np.median(np.nan_to_num(steps.max(axis=2) / steps.mean(axis=2)), axis=0)

    # What every channel shows comes from the amplifier or the file. The typical channel is taken from the plainer half.
    jumps = jump > max(MAX_JUMP, MIN_CONTRAST * np.quantile(jump, 0.25))
    holds = share_held > max(MAX_SHARE_HELD, MIN_CONTRAST * np.quantile(share_held, 0.25))
    has_few_levels = n_levels <= min(MAX_LEVELS, np.quantile(n_levels, 0.75) / MIN_CONTRAST)
    return (
        _where(jumps, "sudden steps or pulses, like a trigger")
        | _where(holds, "moving in steps, like a cursor or a slow sensor")
        | _where(has_few_levels, "only a few values, like a trigger or a label")
    )


def _odd_spectra(trials: Trials, sfreq: float) -> Signs:
    n_channels, n_times = trials.shape[1:]
    frequencies = rfftfreq(n_times, 1 / sfreq)
    is_mains = np.abs(frequencies[:, None] - MAINS).min(axis=1) <= MAINS_HALF_WIDTH
    in_bands = [(low <= frequencies) & (frequencies <= high) & ~is_mains for low, high in (SLOW_BAND, FAST_BAND)]
    if n_channels < MIN_CHANNELS_TO_COMPARE or not in_bands[0].any():
        return {}
    centred = trials - trials.mean(axis=2, keepdims=True)
    spectra = rfft(centred * np.hanning(n_times), axis=2)
    levels = [np.median(np.linalg.norm(spectra[..., bins], axis=2), axis=0) for bins in in_bands if bins.any()]
    sizes = np.array([level / np.median(level) for level in levels])
    slow = sizes[0]
    fast = sizes[-1]
    # An electrode near the reference has little EEG over the amplifier's noise, so a mild tilt alone is no sign.
    is_fast = (fast > MAX_TILT_RATIO * slow) | (fast > MAX_FAST_RATIO * np.maximum(slow, 1))
    return (
        _where(slow > MAX_TILT_RATIO * fast, "far smoother than the other channels, like a movement")
        | _where(is_fast, "far more high frequencies than the other channels, like muscle")
        | _odd_sizes(sizes, MAX_SIZE_RATIO, "background")
    )


def odd_variances(variances: Floats) -> Signs:
    """Return the channels that are odd in size, from the variances of one class, (n_trials, n_channels)."""
    if variances.shape[1] < MIN_CHANNELS_TO_COMPARE:
        return {}
    sizes = np.sqrt(np.median(variances, axis=0))
    return _odd_sizes(sizes[None] / np.median(sizes), MAX_BAND_SIZE_RATIO, "size")


def _odd_sizes(sizes: Floats, max_ratio: float, noun: str) -> Signs:
    """Return the channels that are too large or too small in every band. ``sizes`` is (n_bands, n_channels)."""
    larger = _where(sizes.min(axis=0) > max_ratio, f"over {max_ratio} times the {noun} of the other channels")
    smaller = _where(sizes.max(axis=0) < 1 / max_ratio, f"under 1/{max_ratio} of the {noun} of the other channels")
    return larger | smaller


def odd_features(features: Floats) -> Signs:
    """Return the columns of a table, (n_trials, n_features), that take a few values while others vary freely."""
    n_levels = 1 + np.count_nonzero(np.diff(np.sort(features, axis=0), axis=0), axis=0)
    if n_levels.max() <= len(features) / 2:
        return {}
    has_few_levels = (n_levels > 1) & (n_levels <= min(MAX_LEVELS, len(features) / 3))
    return _where(has_few_levels, "only a few values, like a label or a response")


def _where(is_odd: NDArray[np.bool_], sign: str) -> Signs:
    return dict.fromkeys(np.flatnonzero(is_odd).tolist(), sign)
