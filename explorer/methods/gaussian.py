"""Do the Gaussian arithmetic that the kernels share, in plain loops.

At 2 to 6 features, a call into ``np.linalg`` costs ten times the arithmetic that it does. So nothing here calls LAPACK
or makes an array: the caller passes in the array that receives each result. Sets of trials, ``points``, are stored as
(n_features, n_trials), so that the inner loops run over contiguous memory.

A covariance is used through its Cholesky factor: the lower triangular L for which L L' is the covariance. This solves
4a + 2b = 8 and 2a + 5b = 12:

>>> import numpy as np
>>> lower, vector = np.zeros((2, 2)), np.array([8.0, 12.0])
>>> cholesky(np.array([[4.0, 2.0], [2.0, 5.0]]), 0.0, lower)
>>> lower.round(3).tolist()
[[2.0, 0.0], [1.0, 2.0]]
>>> solve(lower, vector)
>>> vector.round(3).tolist()
[1.0, 2.0]
"""

import math

from explorer.checks import Floats
from explorer.methods.compiled import kernel

RELATIVE_RIDGE = 1e-6  # added to a covariance's diagonal, as a share of its mean variance, so units do not matter
RIDGE_GROWTH = 100  # the factor by which the ridge grows each time that a matrix is still singular
MAX_RIDGE_ATTEMPTS = 20
MIN_PIVOT = 0.1  # as a share of the ridge. In exact arithmetic, no pivot of a covariance is below the ridge itself
MIN_TOTAL_WEIGHT = 1e-100  # a class with less weight than this is empty, and has no mean


@kernel
def copy(source: Floats, target: Floats) -> None:
    """Copy one contiguous array into another. Numba would take seconds to compile ``target[...] = source``."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel
def cholesky(matrix: Floats, floor: float, lower: Floats) -> None:
    """Write the Cholesky factor of ``matrix`` plus a ridge to ``lower``, whose upper triangle is left alone.

    The ridge is at least ``floor``, and grows until the matrix can be factored.
    """
    d = len(matrix)
    trace = 0.0
    for i in range(d):
        trace += matrix[i, i]
    ridge = max(RELATIVE_RIDGE * trace / d, floor)
    for _ in range(MAX_RIDGE_ATTEMPTS):
        if _try_cholesky(matrix, ridge, lower):
            return
        ridge *= RIDGE_GROWTH


@kernel
def _try_cholesky(matrix: Floats, ridge: float, lower: Floats) -> bool:
    """Factor ``matrix + ridge * I`` into ``lower``. Return False if it is not safely positive definite."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            remainder = matrix[i, j]
            for k in range(j):
                remainder -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = remainder / lower[j, j]
            elif remainder + ridge > MIN_PIVOT * ridge:
                lower[i, i] = math.sqrt(remainder + ridge)
            else:
                return False
    return True


@kernel
def solve(lower: Floats, vector: Floats) -> None:
    """Replace ``vector`` by inv(L L') times it, where L is the Cholesky factor ``lower``."""
    d = len(vector)
    for i in range(d):  # forward substitution, with L
        for j in range(i):
            vector[i] -= lower[i, j] * vector[j]
        vector[i] /= lower[i, i]
    for i in range(d - 1, -1, -1):  # back substitution, with L'
        for j in range(i + 1, d):
            vector[i] -= lower[j, i] * vector[j]
        vector[i] /= lower[i, i]


@kernel
def log_density(points: Floats, n: int, mean: Floats, lower: Floats, scratch: Floats, out: Floats) -> None:
    """Write the log density of the first ``n`` points under N(mean, L L') to ``out``.

    The term -d/2 log(2 pi), which all Gaussians share, is left out. ``scratch`` has the shape of ``points``.
    """
    half_log_det = 0.0
    for i in range(len(mean)):
        half_log_det += math.log(lower[i, i])
    for k in range(n):
        out[k] = -half_log_det
    # Solve L z = x - mean for all points at once, into scratch. |z|² is then the squared Mahalanobis distance.
    for i in range(len(mean)):
        centre = mean[i]
        scale = 1 / lower[i, i]
        for k in range(n):
            scratch[i, k] = (points[i, k] - centre) * scale
        for j in range(i):
            factor = lower[i, j] * scale
            for k in range(n):
                scratch[i, k] -= factor * scratch[j, k]
        for k in range(n):
            out[k] -= 0.5 * scratch[i, k] ** 2


@kernel
def normalise_logs(weights: Floats, n: int) -> None:
    """Turn two rows of log weights, (2, n), into probabilities that sum to 1 down each column."""
    for k in range(n):
        log_odds = weights[1, k] - weights[0, k]
        odds = math.exp(-abs(log_odds))  # of the less likely row, so that it cannot overflow
        larger = 1 / (1 + odds)
        weights[1, k] = larger if log_odds > 0 else odds * larger
        weights[0, k] = odds * larger if log_odds > 0 else larger


@kernel
def weighted_moments(points: Floats, n: int, weights: Floats, mean: Floats, covariance: Floats) -> None:
    """Set ``mean`` and ``covariance`` from the first ``n`` weighted points. With no weight, both stay as they were."""
    total = 0.0
    for k in range(n):
        total += weights[k]
    if total < MIN_TOTAL_WEIGHT:
        return
    for i in range(len(mean)):
        moment = 0.0
        for k in range(n):
            moment += weights[k] * points[i, k]
        mean[i] = moment / total
        for j in range(i + 1):  # the means up to i are already known
            moment = 0.0
            mean_i = mean[i]
            mean_j = mean[j]
            for k in range(n):
                moment += weights[k] * (points[i, k] - mean_i) * (points[j, k] - mean_j)
            covariance[i, j] = covariance[j, i] = moment / total


@kernel
def invert(matrix: Floats, floor: float, lower: Floats, precision: Floats) -> float:
    """Write the inverse of ``matrix`` plus a ridge to ``precision``, and return half the log determinant of that sum.

    ``lower`` is scratch space for the Cholesky factor.
    """
    cholesky(matrix, floor, lower)
    half_log_det = 0.0
    for i in range(len(matrix)):
        half_log_det += math.log(lower[i, i])
        for j in range(len(matrix)):
            precision[i, j] = 1.0 if i == j else 0.0
        solve(lower, precision[i])
    return half_log_det


@kernel
def mahalanobis(x: Floats, mean: Floats, precision: Floats) -> float:
    """Return the squared Mahalanobis distance, (x - mean)' precision (x - mean)."""
    total = 0.0
    for i in range(len(x)):
        for j in range(len(x)):
            total += (x[i] - mean[i]) * precision[i, j] * (x[j] - mean[j])
    return total
