"""ADB: Kalman tracking of both class means, with a shared outlier class."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import copy, invert, mahalanobis, weighted_moments
from explorer.methods.knobs import DELTA, GAMMA
from explorer.methods.lda import Estimate, History
from explorer.methods.quadratic import (
    Densities,
    fit_qda,
    log_weighted_density,
    new_densities,
    per_model,
    record_curve,
)
from explorer.records import Step

OUTLIER_BREADTH = 9.0  # V, as a multiple of the total calibration covariance
FEWEST_OUTLIERS = 0.01  # a clean calibration must not rule them out for good
EM_STEPS = 20


class Filter(NamedTuple):
    """What ADB keeps beside the class means and covariances."""

    doubts: Floats  # (2, d, d): P, the covariance of each mean
    predictive: Floats  # (2, d, d): Sigma + P
    typical: Floats  # (2,): P(class, not an outlier)
    atypical: Floats  # (2,): P(class, outlier)
    outlier_precision: Floats  # (d, d)
    outlier_offset: Floats  # (1,)
    scratch: Floats  # (2, d)
    last: Floats  # (1,): how typical the last trial was


@kernel
def _log_outlier_density(means: Floats, state: Filter, x: Floats) -> float:
    centre = state.scratch[0]
    for i in range(len(x)):
        centre[i] = (means[0, i] + means[1, i]) / 2
    return state.outlier_offset[0] - mahalanobis(x, centre, state.outlier_precision) / 2


@kernel
def _typicality(means: Floats, densities: Densities, state: Filter, c: int, x: Floats) -> float:
    """P(z = 0 | x, class c)."""
    if state.atypical[c] == 0:
        return 1.0
    outlier = math.log(state.atypical[c]) + _log_outlier_density(means, state, x)
    return 1 / (1 + math.exp(outlier - log_weighted_density(densities, means, c, x)))


@allocating_kernel
def _fit_mixture(estimate: Estimate, densities: Densities, state: Filter, X: Floats, y: Ints) -> None:
    """EM for each class's Gaussian and outlier ratio. The outlier covariance stays as it is."""
    points, weights = X.T.copy(), np.zeros(len(X))
    for _ in range(EM_STEPS):
        fit_qda(estimate, estimate.covariances, state.typical, densities)
        for k in range(len(X)):
            weights[k] = _typicality(estimate.means, densities, state, y[k], X[k])
        for c in range(2):
            own, count, total = np.zeros(len(X)), 0, 0.0
            for k in range(len(X)):
                if y[k] == c:
                    own[k], count, total = weights[k], count + 1, total + weights[k]
            weighted_moments(points, len(X), own, estimate.means[c], estimate.covariances[c])
            ratio = min(max(1 - total / count, FEWEST_OUTLIERS), 0.5)
            state.typical[c], state.atypical[c] = (1 - ratio) * count / len(X), ratio * count / len(X)


@kernel
def _predict_step(estimate: Estimate, densities: Densities, state: Filter, delta: float) -> None:
    """Let both means take their random step, P <- P + Delta, and refit the boundary."""
    for i in range(state.doubts.size):
        state.doubts.flat[i] += delta * estimate.covariances.flat[i]
        state.predictive.flat[i] = estimate.covariances.flat[i] + state.doubts.flat[i]
    fit_qda(estimate, state.predictive, state.typical, densities)


@kernel
def _correct_step(estimate: Estimate, densities: Densities, state: Filter, c: int, x: Floats, r: float) -> None:
    """Merge the Kalman update (weight r) and no update (1 - r) into one Gaussian with their moments."""
    d, mean, doubt, step = len(x), estimate.means[c], state.doubts[c], state.scratch[1]
    gain, old = estimate.scratch[0], estimate.scratch[1]
    copy(doubt, old)
    for i in range(d):
        step[i] = 0.0
        for j in range(d):
            gain[i, j] = 0.0
            for k in range(d):
                gain[i, j] += old[i, k] * densities.precisions[c, k, j]
            step[i] += gain[i, j] * (x[j] - mean[j])
    for i in range(d):
        mean[i] += r * step[i]
        for j in range(i + 1):
            learnt = 0.0
            for k in range(d):
                learnt += gain[i, k] * old[k, j]
            doubt[i, j] = doubt[j, i] = old[i, j] - r * learnt + r * (1 - r) * step[i] * step[j]


@kernel
def _output(means: Floats, densities: Densities, state: Filter, x: Floats) -> float:
    """f_t = P(second class, typical | x) - P(first class, typical | x)."""
    first, second = log_weighted_density(densities, means, 0, x), log_weighted_density(densities, means, 1, x)
    outlier = np.log(state.atypical[0] + state.atypical[1]) + _log_outlier_density(means, state, x)
    top = max(first, second, outlier)
    a, b = math.exp(first - top), math.exp(second - top)
    f = (b - a) / (a + b + math.exp(outlier - top))
    return f if f != 0 or first == second else math.copysign(1e-300, second - first)  # underflow keeps the sign


@kernel
def _advance(
    estimate: Estimate,
    densities: Densities,
    state: Filter,
    X: Floats,
    y: Ints,
    delta: float,
    history: History,
    extras: tuple[Floats, Floats, Floats],
) -> None:
    quadratic, doubts, outliers = extras
    for t in range(len(X) + 1):
        record_curve(estimate, densities, history, quadratic, t)
        if len(doubts):
            copy(state.doubts, doubts[t])
        if t < len(X):
            history.scores[t] = _output(estimate.means, densities, state, X[t])
            state.last[0] = _typicality(estimate.means, densities, state, y[t], X[t])
            outliers[t] = 1 - state.last[0]
            _correct_step(estimate, densities, state, y[t], X[t], state.last[0])
            _predict_step(estimate, densities, state, delta)


class AdaptiveBayes(OnlineClassifier):
    """Class means as a random walk, seen through outliers. Kawanabe et al., A Bayesian approach.

    The output is the paper's f_t, from -1 to 1, and the boundary is quadratic.

    Parameters
    ----------
    gamma : the covariance of each mean when the test starts, as a multiple of its class covariance.
    delta : the covariance of each mean's step per trial, as the same kind of multiple.
    outlier_class : without it, each mean follows a plain Kalman filter.
    """

    label = "ADB"
    summary = "Kalman-tracks both means"
    knobs = (GAMMA, DELTA)
    uses_labels = True

    _set_at_fit = ("gamma", "outlier_class")

    def __init__(self, gamma: float = 0.5, delta: float = 0.001, outlier_class: bool = True) -> None:
        self.gamma = gamma
        self.delta = delta
        self.outlier_class = outlier_class

    def start(self, X: Floats, y: Ints) -> None:
        d, estimate = X.shape[1], self._estimate
        shares, guess = np.bincount(y) / len(y), 0.05 if self.outlier_class else 0.0
        broad, precision = OUTLIER_BREADTH * np.cov(X, rowvar=False).reshape(d, d), np.zeros((d, d))
        offset = -invert(broad, estimate.floor, estimate.scratch[0], precision)
        self._densities = new_densities(d)
        self._filter = Filter(
            doubts=np.zeros((2, d, d)),
            predictive=np.zeros((2, d, d)),
            typical=shares * (1 - guess),
            atypical=shares * guess,
            outlier_precision=precision,
            outlier_offset=np.array([offset]),
            scratch=np.zeros((2, d)),
            last=np.ones(1),
        )
        if self.outlier_class:
            _fit_mixture(estimate, self._densities, self._filter, X, y)
        self._filter.doubts[:] = self.gamma * self.covariances_
        _predict_step(estimate, self._densities, self._filter, float(self.delta))

    def _advance(self, X: Floats, y: Ints, history: History) -> dict[str, Any]:
        d = X.shape[1]
        extras = per_model(history, d, d), per_model(history, 2, d, d), np.empty(len(X))
        _advance(self._estimate, self._densities, self._filter, X, y, float(self.delta), history, extras)
        return dict(zip(("quadratic", "mean_covariances", "outliers"), extras, strict=True))

    def _probability(self, outputs: Floats) -> Floats:
        """The output is a difference of probabilities. An outlier is of either class alike."""
        return (1 + outputs) / 2

    def _scores(self, X: Floats) -> Floats:
        state = self._filter._replace(scratch=self._filter.scratch.copy())
        return np.array([_output(self.means_, self._densities, state, x) for x in X])

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        assert y is not None
        r, old = self._filter.last[0], before.means_[y]
        step = before._filter.doubts[y] @ before._densities.precisions[y] @ (x - old)
        return Step(
            summary=f"The label is class {y + 1}, and the trial is {1 - r:.0%} likely to be an outlier. That "
            "class's mean takes a Kalman step, scaled down by this doubt.",
            equations=(
                rf"r = P(\mathrm{{typical}} \mid x, y) = {r:.3f}",
                rf"\mu_{y + 1} \leftarrow \mu_{y + 1} + r\,P (P + \Sigma)^{{-1}} (x - \mu_{y + 1})",
                rf"{latex.vector(old)} + {r:.3f}\,{latex.vector(step)}",
                rf"= {latex.vector(self.means_[y])}",
            ),
            start_means=before.means_,
            means=self.means_,
            memberships=r * np.eye(2)[[y]],
        )
