"""Gaussian arithmetic for the kernels. Nothing here allocates, and nothing calls LAPACK.

At 2 to 6 features a call into ``np.linalg`` costs ten times the arithmetic it does. Sets of trials are
stored (n_features, n_trials), so that the inner loops run over contiguous trials.
"""

import math

from explorer.checks import Floats
from explorer.methods.compiled import kernel

RIDGE = 1e-6
EMPTY = 1e-100  # a class with less total weight than this has no mean


@kernel
def copy(source: Floats, target: Floats) -> None:
    """``target[...] = source`` for contiguous arrays, without the seconds that Numba takes to compile it."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel
def cholesky(matrix: Floats, floor: float, lower: Floats) -> None:
    """Factor ``matrix`` plus a ridge into ``lower``, whose upper triangle is left alone.

    The ridge is 1e-6 of the mean variance and at least ``floor``. It grows if the matrix is still singular.
    """
    d = len(matrix)
    trace = 0.0
    for i in range(d):
        trace += matrix[i, i]
    ridge = max(RIDGE * trace / d, floor)
    for _ in range(20):
        if _factor(matrix, ridge, lower):
            return
        ridge *= 100


@kernel
def _factor(matrix: Floats, ridge: float, lower: Floats) -> bool:
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = rest / lower[j, j]
            elif rest + ridge > 0.1 * ridge:
                lower[i, i] = math.sqrt(rest + ridge)
            else:
                return False
    return True


@kernel
def solve(lower: Floats, vector: Floats) -> None:
    """Replace ``vector`` by inv(L L') times it."""
    d = len(vector)
    for i in range(d):
        for j in range(i):
            vector[i] -= lower[i, j] * vector[j]
        vector[i] /= lower[i, i]
    for i in range(d - 1, -1, -1):
        for j in range(i + 1, d):
            vector[i] -= lower[j, i] * vector[j]
        vector[i] /= lower[i, i]


@kernel
def log_density(points: Floats, n: int, mean: Floats, lower: Floats, scratch: Floats, out: Floats) -> None:
    """Log density of the first ``n`` points under N(mean, L L'), less the constant d/2 log(2 pi)."""
    half_log_det = 0.0
    for i in range(len(mean)):
        half_log_det += math.log(lower[i, i])
    for k in range(n):
        out[k] = -half_log_det
    for i in range(len(mean)):  # forward substitution, L z = x - mean, for all points at once
        centre, scale = mean[i], 1 / lower[i, i]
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
        lead = weights[1, k] - weights[0, k]
        odds = math.exp(-abs(lead))
        likelier = 1 / (1 + odds)
        weights[1, k] = likelier if lead > 0 else odds * likelier
        weights[0, k] = odds * likelier if lead > 0 else likelier


@kernel
def weighted_moments(points: Floats, n: int, weights: Floats, mean: Floats, covariance: Floats) -> None:
    """Weighted mean and covariance of the first ``n`` points. With no weight, both stay as they were."""
    total = 0.0
    for k in range(n):
        total += weights[k]
    if total < EMPTY:
        return
    for i in range(len(mean)):
        moment = 0.0
        for k in range(n):
            moment += weights[k] * points[i, k]
        mean[i] = moment / total
        for j in range(i + 1):
            moment, mean_i, mean_j = 0.0, mean[i], mean[j]
            for k in range(n):
                moment += weights[k] * (points[i, k] - mean_i) * (points[j, k] - mean_j)
            covariance[i, j] = covariance[j, i] = moment / total


@kernel
def invert(matrix: Floats, floor: float, lower: Floats, precision: Floats) -> float:
    """Write the inverse of ``matrix`` (with its ridge) to ``precision``; return half its log determinant."""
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
    """The squared distance (x - mean)' precision (x - mean)."""
    total = 0.0
    for i in range(len(x)):
        for j in range(len(x)):
            total += (x[i] - mean[i]) * precision[i, j] * (x[j] - mean[j])
    return total
