"""Bring trials that were stored in another unit to the unit of the calibration.

One file may hold volts and the next microvolts, with nothing to say so. EEG does not grow or shrink a hundredfold by
itself, so a size that is so far from the calibration's is taken for another unit. The trials are then multiplied by
the nearest power of a thousand:

>>> unit_factor(reference_size=8.0, size=6e-6), unit_factor(reference_size=8.0, size=300.0)
(1000000.0, 1.0)

That rule is the same everywhere. What differs is which trials the size can be measured on:

=================  ==========================  ==============================================================
Caller             Function                    Measured on
=================  ==========================  ==============================================================
``load``           ``file_factor``             the first five trials of a file, which has one unit throughout
``Decoder``        ``trial_factors``           each trial alone, so that no result depends on the batch
a live session     ``StreamUnit.factor_for``   the last nine trials, so that an artefact is not rescaled
=================  ==========================  ==============================================================
"""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from explorer.checks import Floats
from explorer.spatial import Trials

MAX_DECADES_WITHIN_A_UNIT = 2  # sizes that differ by more than 10**2 are in different units
DECADES_BETWEEN_UNITS = 3  # V, mV, µV and nV
N_FIRST_TRIALS = 5
N_RECENT_TRIALS = 9


def typical_size(trials: Trials, *, covariances: bool = False) -> float:
    """Return the typical amplitude of signals, (n_trials, n_channels, n_times), or of their covariance matrices."""
    if covariances:
        variances = np.diagonal(trials, axis1=1, axis2=2)
        return float(np.sqrt(np.median(variances)))
    # Steps between samples are used because offsets and slow drifts hardly affect them.
    steps = np.diff(trials[:N_FIRST_TRIALS].astype(np.float64), axis=2)
    return float(np.median(steps.std(axis=2)))


def unit_factor(reference_size: float, size: float) -> float:
    """Return the power of a thousand that brings ``size`` near to ``reference_size``, or 1 if they share a unit."""
    decades = np.log10(reference_size / size)
    if abs(decades) > MAX_DECADES_WITHIN_A_UNIT:
        return 1000.0 ** round(decades / DECADES_BETWEEN_UNITS)
    return 1.0


def value_multiplier(factors: ArrayLike, *, covariances: bool = False) -> Floats:
    """Return what the stored values are multiplied by. A covariance grows with the square of the amplitude."""
    power = 2 if covariances else 1
    return np.asarray(factors, float) ** power


def rescale(trials: Trials, factors: ArrayLike, *, covariances: bool = False) -> Trials:
    """Multiply the amplitude of all trials by one factor, or of each trial by its own. The dtype is kept."""
    multipliers = np.reshape(value_multiplier(factors, covariances=covariances), (-1, 1, 1))
    return trials * multipliers.astype(trials.dtype)


def file_factor(first_file: Trials, later_file: Trials, *, covariances: bool = False) -> float:
    """Return the factor that brings a later file's trials to the unit of the first file's."""
    if len(first_file) == 0 or len(later_file) == 0:
        return 1.0
    reference_size = typical_size(first_file, covariances=covariances)
    return unit_factor(reference_size, typical_size(later_file, covariances=covariances))


def trial_factors(
    trials: Trials, reference_size: float, last_factor: float, *, covariances: bool, carry_over: bool
) -> list[float]:
    """Return a factor for each trial. ``last_factor`` is kept unless it leaves the trial a hundredfold off.

    With ``carry_over``, each trial starts from the factor of the trial before it, as when a Decoder adapts.
    Otherwise every trial starts from ``last_factor``, as when a Decoder only predicts.
    """
    factors = []
    for trial in trials:
        size = last_factor * typical_size(trial[None], covariances=covariances)
        factors.append(last_factor * unit_factor(reference_size, size))
        if carry_over:
            last_factor = factors[-1]
    return factors


class StreamUnit:
    """Follows the unit of a continuous signal, from the median size of its last few trials."""

    def __init__(self, reference_size: float) -> None:
        self._reference_size = reference_size
        self._recent_sizes: deque[float] = deque(maxlen=N_RECENT_TRIALS)

    def factor_for(self, trial: Trials) -> float:
        """Take note of the next trial, (1, n_channels, n_times), and return its factor."""
        self._recent_sizes.append(typical_size(trial))
        return unit_factor(self._reference_size, float(np.median(self._recent_sizes)))

    def reset(self) -> None:
        """Forget the recent trials, because another signal follows, which may have another unit."""
        self._recent_sizes.clear()
