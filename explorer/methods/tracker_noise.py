"""Estimate the class covariances that the Tracker assumes: one shape for both classes, and a size for each.

A short calibration gives noisy covariances, so both estimates are cautious. The shape is drawn towards a sphere, and
the sizes differ only by as much as sampling noise cannot explain. A class that looks twice as wide as the other
counts as equal after 10 trials of each, and as wider after 1,000:

>>> covariances = np.array([np.eye(2), 2 * np.eye(2)])
>>> [class_spreads(covariances, np.array([n, n])).round(1).tolist() for n in (10, 1000)]
[[1.0, 1.0], [0.7, 1.3]]
"""

import math

import numpy as np

from explorer.checks import Floats, Ints

MIN_TOTAL_VARIANCE = 1e-3  # added to each whitened class, so that a class with no spread has a logarithm
N_STANDARD_ERRORS = 2  # a difference in spread up to this size is put down to chance


def shrink(covariance: Floats, n_trials: int) -> Floats:
    """Return a covariance drawn towards a multiple of the identity, by oracle approximating shrinkage (Chen et al.)."""
    d = len(covariance)
    mean_variance = float(covariance.trace()) / d
    mean_square = 0.0
    if mean_variance:
        unitless = covariance / mean_variance
        mean_square = float(np.vdot(unitless, unitless)) / d**2
    # The max keeps the shrinkage at 1 or less.
    shrinkage = (mean_square + 1) / max((n_trials + 1) * (mean_square - 1 / d), mean_square + 1)
    return (1 - shrinkage) * covariance + shrinkage * mean_variance * np.eye(d)


def class_spreads(covariances: Floats, counts: Ints) -> Floats:
    """Return each class's variance relative to the mean of the two, (2,), from whitened covariances and trial counts.

    A wide class skews the data just as a rare one does, so with equal variances the Tracker would confuse the two.
    """
    first_variance, second_variance = (covariances.trace(axis1=1, axis2=2) + MIN_TOTAL_VARIANCE).tolist()
    log_ratio = math.log(second_variance / first_variance)
    standard_error = math.sqrt(2 / covariances.shape[1] * (1 / counts[0] + 1 / counts[1]))
    excess = max(abs(log_ratio) - N_STANDARD_ERRORS * standard_error, 0)
    ratio = math.exp(math.copysign(excess, log_ratio))
    return np.array([2, 2 * ratio]) / (1 + ratio)
