"""Find gaps in the values: samples that are there, but are NaN or frozen. (Gaps in time are found in ``timestamps``.)

Real EEG changes at almost every sample. A saturated amplifier, or a recorder that pads a dropout, repeats one value.
That counts as a gap after 40 ms if all channels freeze together, and after 250 ms if one does. Here two channels at
100 Hz freeze together for 50 ms, and one has a NaN:

>>> samples = np.array([[1, 2, 7, 7, 7, 7, 7, 7, 3, 4], [5, 6, 0, 0, 0, 0, 0, 0, 8, np.nan]])
>>> find_gaps(samples, sfreq=100).astype(int)
array([[0, 0, 1, 1, 1, 1, 1, 1, 0, 0],
       [0, 0, 1, 1, 1, 1, 1, 1, 0, 1]])
"""

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats

Mask = NDArray[np.bool_]

ALL_FROZEN_SECONDS = 0.04
ONE_FROZEN_SECONDS = 0.25
MIN_FROZEN_STEPS = 4  # at a low sampling rate, a few equal samples in a row are not yet a gap
LARGEST_SAMPLE = 1e30  # anything larger is treated like NaN; trials are stored as float32, which ends near 3e38
JUMP_RATIO = 2  # a step that is this many times any other in its window may be the step into padding


def is_usable(samples: Floats) -> Mask:
    """Return False for each sample that is NaN, infinite or too large."""
    return np.abs(samples) < LARGEST_SAMPLE


def find_gaps(samples: Floats, sfreq: float) -> Mask:
    """Return True for each of ``samples``, (n_channels, n_times), that is unusable or frozen."""
    steps_if_one = _n_steps(ONE_FROZEN_SECONDS, sfreq)
    steps_if_all = _n_steps(ALL_FROZEN_SECONDS, sfreq) if len(samples) > 1 else steps_if_one
    unchanged = samples[:, 1:] == samples[:, :-1]

    gaps = ~is_usable(samples)
    gaps[:, _in_long_runs(unchanged.all(axis=0), steps_if_all)] = True
    for channel in np.flatnonzero(unchanged.sum(axis=1) >= steps_if_one):
        gaps[channel] |= _in_long_runs(unchanged[channel], steps_if_one)
    return gaps


def max_look_ahead(sfreq: float) -> int:
    """Return the most samples that ``look_ahead`` asks for: as many as it takes to see all channels frozen."""
    return _n_steps(ALL_FROZEN_SECONDS, sfreq)


def look_ahead(window: Floats, sfreq: float) -> int:
    """Return how many samples after a window, (n_channels, n_times), are needed to tell whether a gap begins in it.

    A gap that begins near the end of a window is too short to recognise from the window alone. But a live session has
    to wait for later samples, which delays its decision. So they are asked for only if the ending looks suspicious:

    >>> look_ahead(np.array([[1.0, 3, 2, 4, 3]]), sfreq=250), look_ahead(np.array([[1.0, 3, 2, 4, -100]]), sfreq=250)
    (0, 10)
    """
    n_ahead = max_look_ahead(sfreq)
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(window))

    all_have_stopped = (steps[:, -1] == 0).all()

    # A channel that has been frozen for this long makes a gap by itself if it stays so for n_ahead more samples.
    # One that is flat throughout the window has not just begun to freeze, so it is no reason to wait.
    n_recent = max(_n_steps(ONE_FROZEN_SECONDS, sfreq) - n_ahead, 1)
    is_freezing = (steps[:, -n_recent:] == 0).all(axis=1) & (steps > 0).any(axis=1)

    ends_with_jump = steps[:, -1] > JUMP_RATIO * steps[:, :-1].max(axis=1)

    if all_have_stopped or is_freezing.any() or ends_with_jump.any():
        return n_ahead
    return 0


def _n_steps(seconds: float, sfreq: float) -> int:
    return max(round(seconds * sfreq), MIN_FROZEN_STEPS)


def _in_long_runs(unchanged: Mask, min_steps: int) -> Mask:
    """Return True for each sample in a run of at least ``min_steps`` unchanged steps. N steps join N + 1 samples."""
    inside = np.zeros(len(unchanged) + 1, bool)
    runs = np.flatnonzero(np.diff(unchanged, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs[runs[:, 1] - runs[:, 0] >= min_steps]:
        inside[start : stop + 1] = True
    return inside
