"""The curved boundary between two Gaussians with covariances of their own."""

from typing import NamedTuple

import numpy as np

from explorer.checks import Floats
from explorer.methods.compiled import kernel, large_kernel
from explorer.methods.gaussian import invert, mahalanobis
from explorer.methods.lda import Estimate, History, record


class Densities(NamedTuple):
    """Two weighted Gaussians, ready to evaluate: log a_c(x) = offset_c - mahalanobis_c(x) / 2."""

    precisions: Floats  # (2, d, d)
    offsets: Floats  # (2,)


def new_densities(d: int) -> Densities:
    return Densities(np.zeros((2, d, d)), np.zeros(2))


def per_model(history: History, *shape: int) -> Floats:
    """An array with a row for each model that ``history`` keeps."""
    return np.zeros((len(history.bias), *shape))


@large_kernel
def fit_qda(estimate: Estimate, covariances: Floats, shares: Floats, densities: Densities) -> None:
    """Set the densities, and w and b of log a_1(x) - log a_0(x) = x'Qx + w'x + b."""
    means, weights, (precisions, offsets) = estimate.means, estimate.weights, densities
    for c in range(2):
        offsets[c] = np.log(shares[c]) - invert(covariances[c], estimate.floor, estimate.scratch[0], precisions[c])
    bias = offsets[1] - offsets[0]
    for i in range(len(weights)):
        weights[i] = 0.0
        for j in range(len(weights)):
            first, second = precisions[0, i, j] * means[0, j], precisions[1, i, j] * means[1, j]
            weights[i] += second - first
            bias -= (means[1, i] * second - means[0, i] * first) / 2
    estimate.bias[0] = bias


@kernel
def log_weighted_density(densities: Densities, means: Floats, c: int, x: Floats) -> float:
    return densities.offsets[c] - mahalanobis(x, means[c], densities.precisions[c]) / 2


@kernel
def log_odds(densities: Densities, means: Floats, x: Floats) -> float:
    return log_weighted_density(densities, means, 1, x) - log_weighted_density(densities, means, 0, x)


@kernel
def record_curve(estimate: Estimate, densities: Densities, history: History, quadratic: Floats, t: int) -> None:
    """``record``, and Q as well."""
    record(estimate, history, t)
    if len(quadratic):
        for i in range(quadratic.shape[1]):
            for j in range(quadratic.shape[1]):
                quadratic[t, i, j] = (densities.precisions[0, i, j] - densities.precisions[1, i, j]) / 2
