"""Spot channels that are plainly faulty, from their last few seconds."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.signal import periodogram

from explorer.checks import Floats

Fault = Literal["missing", "flat", "railing", "mains", ""]

CHECKED_SECONDS = 4.0  # how much signal a channel is checked on
MAX_SHARE_AT_EXTREMES = 0.05  # a channel with more of its samples at its minimum or maximum is railing
RAIL_VOLTS = 5e-3  # a constant this large is an amplifier at the end of its range
MAINS_HZ = (50.0, 60.0)
MAINS_HALF_WIDTH_HZ = 1.0
RHYTHMS_HZ = (8.0, 30.0)  # the mu and beta bands


def faults(signals: Floats, sfreq: float) -> list[Fault]:
    """Return each channel's fault, or "" if it has none. ``signals`` are (n_channels, n_times), in volts.

    The first that applies is given:

    - "missing": a sample is NaN or infinite.
    - "flat": the channel is constant, and not at the end of the amplifier's range.
    - "railing": too many of its samples lie on its extremes.
    - "mains": it has more power within 1 Hz of 50 or 60 Hz than in all of 8 to 30 Hz.

    >>> t = np.arange(1000) / 250
    >>> eeg = 1e-5 * np.random.default_rng(0).normal(size=1000)
    >>> faults(np.array([eeg, 0 * t, eeg.clip(max=5e-6), eeg + 1e-4 * np.sin(2 * np.pi * 50 * t)]), 250)
    ['', 'flat', 'railing', 'mains']
    """
    is_finite = np.isfinite(signals)
    signals = np.where(is_finite, signals, 0)
    lowest = signals.min(axis=1)
    highest = signals.max(axis=1)
    at_extremes = (signals == lowest[:, None]) | (signals == highest[:, None])
    conditions = {
        "missing": ~is_finite.all(axis=1),
        "flat": (lowest == highest) & (np.abs(highest) < RAIL_VOLTS),
        "railing": at_extremes.mean(axis=1) > MAX_SHARE_AT_EXTREMES,
        "mains": _has_mains_hum(signals, sfreq),
    }
    return np.select(list(conditions.values()), list(conditions), "").tolist()


def _has_mains_hum(signals: Floats, sfreq: float) -> NDArray[np.bool_]:
    frequencies, power = periodogram(signals, sfreq, "hann", detrend="linear")
    hum = [power[:, np.abs(frequencies - mains) <= MAINS_HALF_WIDTH_HZ].sum(axis=1) for mains in MAINS_HZ]
    in_rhythms = (frequencies >= RHYTHMS_HZ[0]) & (frequencies <= RHYTHMS_HZ[1])
    return np.max(hum, axis=0) > power[:, in_rhythms].sum(axis=1)
