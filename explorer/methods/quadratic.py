"""Classify by two Gaussians that each have their own covariance: quadratic discriminant analysis (QDA).

The log odds of the second class are the difference between two log densities, each weighted by its class's prior.
Multiplied out, with A as the inverse of a covariance, they are quadratic in x, so the boundary is curved::

    log odds = x'Qx + w'x + b,    Q = (A[0] - A[1]) / 2,    w = A[1] μ[1] - A[0] μ[0]

For example, two equally likely classes at 0 with variances of 1 and 4 have Q = 3/8, w = 0 and b = -log(2). The wider
class then wins on both sides, wherever |x| > 1.36.
"""

from typing import NamedTuple

import numpy as np

from explorer.checks import Floats
from explorer.methods.compiled import kernel, large_kernel
from explorer.methods.gaussian import invert, mahalanobis
from explorer.methods.lda import Estimate, History, record


class Densities(NamedTuple):
    """Two Gaussians, each weighted by its class's prior, in the form that ``log_weighted_density`` evaluates."""

    precisions: Floats  # (2, d, d): the inverse of each covariance
    offsets: Floats  # (2,): the log prior, minus half the log determinant of the covariance


def new_densities(d: int) -> Densities:
    return Densities(np.zeros((2, d, d)), np.zeros(2))


@large_kernel
def fit_qda(estimate: Estimate, covariances: Floats, priors: Floats, densities: Densities) -> None:
    """Set ``densities``, and the estimate's w and b, from the estimate's means and the given covariances and priors."""
    means = estimate.means
    weights = estimate.weights
    precisions, offsets = densities
    for c in range(2):
        offsets[c] = np.log(priors[c]) - invert(covariances[c], estimate.floor, estimate.scratch[0], precisions[c])
    bias = offsets[1] - offsets[0]
    for i in range(len(weights)):
        weights[i] = 0.0
        for j in range(len(weights)):
            first = precisions[0, i, j] * means[0, j]
            second = precisions[1, i, j] * means[1, j]
            weights[i] += second - first
            bias -= (means[1, i] * second - means[0, i] * first) / 2
    estimate.bias[0] = bias


@kernel
def log_weighted_density(densities: Densities, means: Floats, c: int, x: Floats) -> float:
    """Return log p(x, class c), without the term -d/2 log(2 pi) that all Gaussians share."""
    return densities.offsets[c] - mahalanobis(x, means[c], densities.precisions[c]) / 2


@kernel
def log_odds(densities: Densities, means: Floats, x: Floats) -> float:
    """Return the log odds that the trial x is of the second class."""
    return log_weighted_density(densities, means, 1, x) - log_weighted_density(densities, means, 0, x)


@kernel
def record_quadratic(estimate: Estimate, densities: Densities, history: History, quadratic: Floats, t: int) -> None:
    """Write the current model to row ``t`` of the history, and its Q to that of ``quadratic``, if models are kept."""
    record(estimate, history, t)
    if len(quadratic):
        for i in range(quadratic.shape[1]):
            for j in range(quadratic.shape[1]):
                quadratic[t, i, j] = (densities.precisions[0, i, j] - densities.precisions[1, i, j]) / 2
