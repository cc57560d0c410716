"""What is plainly wrong with a channel, from its last few seconds."""

import numpy as np
from scipy.signal import periodogram

from explorer.checks import Floats

CLIPPED = 0.05  # the share of samples that sit on a channel's extremes
RAIL = 5e-3  # volts; a constant this large is an amplifier at the end of its range
MAINS = (50.0, 60.0)  # Hz


def faults(signals: Floats, sfreq: float) -> list[str]:
    """For each of (n_channels, n_times), in volts: "missing", "flat", "railing", "mains" or "".

    Mains means more power within 1 Hz of 50 or 60 Hz than in all of 8 to 30 Hz.

    >>> t = np.arange(1000) / 250
    >>> eeg = 1e-5 * np.random.default_rng(0).normal(size=1000)
    >>> faults(np.array([eeg, 0 * t, eeg.clip(max=5e-6), eeg + 1e-4 * np.sin(2 * np.pi * 50 * t)]), 250)
    ['', 'flat', 'railing', 'mains']
    """
    finite = np.isfinite(signals)
    signals = np.where(finite, signals, 0)
    low, high = signals.min(axis=1, keepdims=True), signals.max(axis=1, keepdims=True)
    constant, clipped = (low == high)[:, 0], np.mean((signals == low) | (signals == high), axis=1) > CLIPPED
    frequencies, power = periodogram(signals, sfreq, "hann", detrend="linear")
    hum = np.max([power[:, np.abs(frequencies - mains) <= 1].sum(axis=1) for mains in MAINS], axis=0)
    rhythms = power[:, (frequencies >= 8) & (frequencies <= 30)].sum(axis=1)
    found = [~finite.all(axis=1), constant & (np.abs(high[:, 0]) < RAIL), clipped, hum > rhythms]
    return np.select(found, ["missing", "flat", "railing", "mains"], "").tolist()
