"""The state that every online method keeps, the LDA built from it, and its record over a replay."""

from typing import NamedTuple

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import cholesky, solve


class Estimate(NamedTuple):
    """Two Gaussians and a boundary. Kernels change the arrays in place."""

    means: Floats  # (2, d)
    covariances: Floats  # (2, d, d)
    weights: Floats  # (d,)
    bias: Floats  # (1,)
    scratch: Floats  # (2, d, d)
    floor: float  # the least ridge: it keeps a collapsed covariance invertible, in the data's own units


class History(NamedTuple):
    """Where a kernel writes its outputs. The arrays after ``scores`` are empty if only those are wanted."""

    scores: Floats  # (n,)
    means: Floats  # (n + 1, 2, d)
    covariances: Floats  # (n + 1, 2, d, d)
    weights: Floats  # (n + 1, d)
    bias: Floats  # (n + 1,)


def new_history(n_trials: int, d: int, *, models: bool) -> History:
    n = n_trials + 1 if models else 0
    return History(np.empty(n_trials), np.empty((n, 2, d)), np.empty((n, 2, d, d)), np.empty((n, d)), np.empty(n))


@allocating_kernel
def scores_only(scores: Floats) -> History:
    """A History that keeps no models, for use inside a kernel."""
    return History(scores, np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)), np.empty((0, 0)), np.empty(0))


@allocating_kernel
def calibrate(X: Floats, y: Ints) -> Estimate:
    """Sample mean and unbiased covariance of each class, and their LDA."""
    n, d = X.shape
    counts, means, covariances = np.zeros(2), np.zeros((2, d)), np.zeros((2, d, d))
    for k in range(n):
        counts[y[k]] += 1
    for k in range(n):
        for i in range(d):
            means[y[k], i] += X[k, i] / counts[y[k]]
    for k in range(n):
        c = y[k]
        for i in range(d):
            for j in range(d):
                covariances[c, i, j] += (X[k, i] - means[c, i]) * (X[k, j] - means[c, j]) / (counts[c] - 1)
    spread = size = 0.0
    for i in range(d):
        spread += covariances[0, i, i] + covariances[1, i, i] + (means[1, i] - means[0, i]) ** 2
        size += means[0, i] ** 2 + means[1, i] ** 2
    floor = 1e-12 * spread / d + 1e-26 * size  # the second term is above the rounding of a constant feature
    estimate = Estimate(means, covariances, np.zeros(d), np.zeros(1), np.zeros((2, d, d)), floor or 1.0)
    fit_lda(estimate)
    return estimate


@kernel
def fit_lda(estimate: Estimate) -> None:
    """Liu et al., improved GMM, eq. 1-2, signed so that a positive output means the second class."""
    means, covariances, weights, bias, scratch, floor = estimate
    total, lower = scratch[0], scratch[1]
    for i in range(len(weights)):
        weights[i] = means[1, i] - means[0, i]
        for j in range(len(weights)):
            total[i, j] = covariances[0, i, j] + covariances[1, i, j]
    cholesky(total, floor, lower)
    solve(lower, weights)
    bias[0] = midway_bias(weights, means)


@kernel
def midway_bias(weights: Floats, means: Floats) -> float:
    """Eq. 2: the bias that puts the boundary halfway between the means."""
    bias = 0.0
    for i in range(len(weights)):
        bias -= weights[i] * (means[0, i] + means[1, i]) / 2
    return bias


@kernel
def record(estimate: Estimate, history: History, t: int) -> None:
    """Keep the current model as row ``t``, if models are wanted."""
    if len(history.bias):
        history.bias[t] = estimate.bias[0]
        for i in range(len(estimate.weights)):
            history.weights[t, i] = estimate.weights[i]
            for c in range(2):
                history.means[t, c, i] = estimate.means[c, i]
                for j in range(len(estimate.weights)):
                    history.covariances[t, c, i, j] = estimate.covariances[c, i, j]


@kernel
def classify(estimate: Estimate, x: Floats, history: History, t: int) -> float:
    """Eq. 3: score trial ``t`` with the linear boundary, and record the model that did it."""
    score = estimate.bias[0]
    for i in range(len(x)):
        score += estimate.weights[i] * x[i]
    history.scores[t] = score
    record(estimate, history, t)
    return score
