"""Hold the state that every online method keeps, build its linear classifier, and record it during a replay.

The classifier is linear discriminant analysis (LDA), as in eq. 1-3 of the improved-GMM paper of Liu et al.::

    w = inv(Σ[0] + Σ[1]) (μ[1] - μ[0]),    b = -w'(μ[0] + μ[1]) / 2,    output = w'x + b

A positive output means the second class. w uses the sum of the covariances and not their mean, so the output is half
the log odds. For example, with means of 1 and 5 and variances of 2, w is 4 / (2 + 2) and the boundary is at 3:

>>> estimate = calibrate(np.array([[0.0], [2.0], [4.0], [6.0]]), np.array([0, 0, 1, 1]))
>>> estimate.weights.round(3).tolist(), estimate.bias.round(3).tolist()
([1.0], [-3.0])
"""

from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, Ints
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import cholesky, solve

# Estimate.floor is the sum of two terms. Both grow with the square of the data's unit, as a covariance does.
FLOOR_PER_VARIANCE = 1e-12
FLOOR_PER_SQUARED_MEAN = 1e-26  # keeps the floor above the variance that rounding gives a constant feature


class Estimate(NamedTuple):
    """A method's current model: a Gaussian for each class, and a boundary. Kernels change the arrays in place."""

    means: Floats  # (2, d)
    covariances: Floats  # (2, d, d)
    weights: Floats  # (d,): w
    bias: Floats  # (1,): b, in an array so that a kernel can change it
    scratch: Floats  # (2, d, d)
    floor: float  # the least ridge, which keeps even a collapsed covariance invertible. It is in the data's own units


class History(NamedTuple):
    """The arrays that a kernel fills over n trials: each trial's score, the model before each, and the final model.

    If only the scores are wanted, the other arrays have no rows.
    """

    scores: Floats  # (n,)
    means: Floats  # (n + 1, 2, d)
    covariances: Floats  # (n + 1, 2, d, d)
    weights: Floats  # (n + 1, d)
    bias: Floats  # (n + 1,)


class TraceExtras(TypedDict, total=False):
    """The fields of a Trace that only some methods fill. ``Trace`` documents them."""

    quadratic: Floats
    mean_covariances: Floats
    outliers: Floats
    trimmed: NDArray[np.bool_]
    beliefs: dict[str, Floats]


def new_history(n_trials: int, d: int, *, models: bool) -> History:
    """Return an unfilled History for trials of ``d`` features. Without ``models``, it keeps only the scores."""
    n_models = n_trials + 1 if models else 0
    return History(
        scores=np.empty(n_trials),
        means=np.empty((n_models, 2, d)),
        covariances=np.empty((n_models, 2, d, d)),
        weights=np.empty((n_models, d)),
        bias=np.empty(n_models),
    )


def zeros_per_model(history: History, *shape: int) -> Floats:
    """Return zeros of shape (n_models, *shape), with a row for each model that ``history`` keeps, if any."""
    return np.zeros((len(history.bias), *shape))


@allocating_kernel
def scores_only(scores: Floats) -> History:
    """Return a History that writes to ``scores`` and keeps no models. Unlike ``new_history``, a kernel can call it."""
    return History(scores, np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)), np.empty((0, 0)), np.empty(0))


@allocating_kernel
def calibrate(X: Floats, y: Ints) -> Estimate:
    """Return the mean and unbiased covariance of each class, and their LDA. The labels are 0 and 1."""
    n, d = X.shape
    counts = np.zeros(2)
    means = np.zeros((2, d))
    covariances = np.zeros((2, d, d))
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

    spread = 0.0  # within and between the classes
    squared_means = 0.0
    for i in range(d):
        spread += covariances[0, i, i] + covariances[1, i, i] + (means[1, i] - means[0, i]) ** 2
        squared_means += means[0, i] ** 2 + means[1, i] ** 2
    floor = FLOOR_PER_VARIANCE * spread / d + FLOOR_PER_SQUARED_MEAN * squared_means
    if floor == 0:  # every feature is zero
        floor = 1.0
    estimate = Estimate(means, covariances, np.zeros(d), np.zeros(1), np.zeros((2, d, d)), floor)
    fit_lda(estimate)
    return estimate


@kernel
def fit_lda(estimate: Estimate) -> None:
    """Set the weights and the bias from the means and the covariances (eq. 1-2)."""
    means, covariances, weights, bias, scratch, floor = estimate
    covariance_sum = scratch[0]
    lower = scratch[1]
    for i in range(len(weights)):
        weights[i] = means[1, i] - means[0, i]
        for j in range(len(weights)):
            covariance_sum[i, j] = covariances[0, i, j] + covariances[1, i, j]
    cholesky(covariance_sum, floor, lower)
    solve(lower, weights)
    bias[0] = midway_bias(weights, means)


@kernel
def midway_bias(weights: Floats, means: Floats) -> float:
    """Return the bias that puts the boundary halfway between the means (eq. 2)."""
    bias = 0.0
    for i in range(len(weights)):
        bias -= weights[i] * (means[0, i] + means[1, i]) / 2
    return bias


@kernel
def record(estimate: Estimate, history: History, t: int) -> None:
    """Write the current model to row ``t`` of the history, if it keeps models."""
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
    """Return the linear output for the trial x (eq. 3), and write it and the model to row ``t`` of the history."""
    score = estimate.bias[0]
    for i in range(len(x)):
        score += estimate.weights[i] * x[i]
    history.scores[t] = score
    record(estimate, history, t)
    return score
