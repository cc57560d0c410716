"""Estimate the class means and covariances in a way that outliers cannot distort.

Fit each class, leave out the trials that lie too far from their class to be Gaussian, and fit again, until the same
trials are left out twice running. One wild trial drags the plain mean of this first class from 0 to 7:

>>> X = np.array([[-1.0], [0], [1], [-1], [0], [1], [50], [9], [10], [11], [9], [10], [11]])
>>> y = np.repeat([0, 1], [7, 6])
>>> [round(mean) for mean in calibrate(X, y).means.ravel()]
[7, 10]
>>> [round(mean) for mean in calibrate_robustly(X, y).means.ravel()]
[0, 10]
"""

import numpy as np
from scipy.special import chdtr, chdtri

from explorer.checks import Floats, Ints
from explorer.methods.compiled import allocating_kernel
from explorer.methods.gaussian import invert, mahalanobis
from explorer.methods.lda import Estimate, calibrate

TRIMMED_TAIL = 0.001  # the share of a Gaussian that is trimmed. More would cut into the skewed tails of real features
MAX_ROUNDS = 6
ROUNDING_MARGIN = 1e-9  # a squared distance. Where the median is zero, rounding alone must not trim a trial


@allocating_kernel
def _squared_distances(estimate: Estimate, X: Floats, y: Ints) -> Floats:
    """Return each trial's squared Mahalanobis distance from its class mean, under the pooled covariance."""
    d = X.shape[1]
    pooled = np.zeros((d, d))
    precision = np.zeros((d, d))
    distances = np.zeros(len(X))
    for i in range(d):
        for j in range(d):
            pooled[i, j] = (estimate.covariances[0, i, j] + estimate.covariances[1, i, j]) / 2
    invert(pooled, estimate.floor, estimate.scratch[0], precision)
    for k in range(len(X)):
        distances[k] = mahalanobis(X[k], estimate.means[y[k]], precision)
    return distances


def calibrate_robustly(X: Floats, y: Ints) -> Estimate:
    """Return what ``calibrate`` does, from the trials that are not outliers."""
    n_trials, d = X.shape
    # A Gaussian's squared distances are chi-squared. chdtri(d, p) is the value that a share p of them exceed.
    gaussian_cutoff = chdtri(d, TRIMMED_TAIL)
    gaussian_median = chdtri(d, 0.5)

    estimate = calibrate(X, y)
    kept = np.ones(n_trials, bool)
    for _ in range(MAX_ROUNDS):
        distances = _squared_distances(estimate, X, y)
        # Outliers inflate the covariance, which shrinks every distance. So the cutoff is scaled by the median.
        median = np.partition(distances, n_trials // 2)[n_trials // 2]
        inliers = distances <= gaussian_cutoff / gaussian_median * median + ROUNDING_MARGIN
        converged = (inliers == kept).all()
        if converged or np.bincount(y[inliers], minlength=2).min() <= d + 1:  # or a class has too few for a covariance
            break
        estimate = calibrate(X[inliers], y[inliers])
        kept = inliers

    if not kept.all():
        # Cutting off its tails narrows even a true Gaussian. This factor undoes that.
        estimate.covariances[:] *= (1 - TRIMMED_TAIL) / chdtr(d + 2, gaussian_cutoff)
    return estimate
