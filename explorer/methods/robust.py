"""Calibration that outliers cannot widen."""

import numpy as np
from scipy.special import chdtr, chdtri

from explorer.checks import Floats, Ints
from explorer.methods.compiled import allocating_kernel
from explorer.methods.gaussian import invert, mahalanobis
from explorer.methods.lda import Estimate, calibrate

TAIL = 0.001  # the share of a Gaussian that is trimmed. Trimming more cuts into the skewed tails of real features
ROUNDS = 6


@allocating_kernel
def _distances(estimate: Estimate, X: Floats, y: Ints) -> Floats:
    """Squared Mahalanobis distance of each trial from its class, under the pooled covariance."""
    d = X.shape[1]
    pooled, precision, distances = np.zeros((d, d)), np.zeros((d, d)), np.zeros(len(X))
    for i in range(d):
        for j in range(d):
            pooled[i, j] = (estimate.covariances[0, i, j] + estimate.covariances[1, i, j]) / 2
    invert(pooled, estimate.floor, estimate.scratch[0], precision)
    for k in range(len(X)):
        distances[k] = mahalanobis(X[k], estimate.means[y[k]], precision)
    return distances


def calibrate_robustly(X: Floats, y: Ints) -> Estimate:
    """Class means and covariances after repeatedly trimming by Mahalanobis distance.

    Distances are scaled so that their median is a Gaussian's, since outliers inflate the covariance that
    they are measured with. The result is widened again by what trimming takes from a Gaussian.
    """
    d = X.shape[1]
    cut, median = chdtri(d, TAIL), chdtri(d, 0.5)
    estimate, kept = calibrate(X, y), np.ones(len(X), bool)
    for _ in range(ROUNDS):
        distances = _distances(estimate, X, y)
        inside = distances <= cut / median * np.partition(distances, len(X) // 2)[len(X) // 2] + 1e-9
        if (inside == kept).all() or np.bincount(y[inside], minlength=2).min() <= d + 1:
            break
        estimate, kept = calibrate(X[inside], y[inside]), inside
    if not kept.all():
        estimate.covariances[:] *= (1 - TAIL) / chdtr(d + 2, cut)
    return estimate
