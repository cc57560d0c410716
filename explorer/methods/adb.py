"""ADB (adaptive Bayes) tracks each class mean with a Kalman filter, and discounts trials that look like outliers.

Each class is a Gaussian with a fixed covariance Σ, and a mean μ that takes a small random step with every trial. P is
the covariance of that mean: how unsure of it we are. A trial of either class may instead be an outlier, from one broad
Gaussian between the classes. Trials that are not outliers are called *typical*.

Given a trial x, its label, and the probability r that it is typical, its class takes r of a Kalman step::

    K = P inv(P + Σ),    step = K (x - μ)
    μ <- μ + r step
    P <- P - r K P + r (1 - r) step step'

P starts at gamma Σ, and both classes' P grow by delta Σ before each trial.

For example, with gamma = 1 and delta = 0 the first gain K is one half. Without the outlier class, a trial at 9 moves
the second mean from 5 to 7. With it, a trial at 90 is an outlier, and moves nothing:

>>> X, y = [[0], [2], [4], [6]], [0, 0, 1, 1]
>>> plain = AdaptiveBayes(gamma=1, delta=0, outlier_class=False).fit(X, y)
>>> plain.partial_fit([[9]], [1]).means_.round(1).tolist()
[[1.0], [7.0]]
>>> AdaptiveBayes(gamma=1, delta=0).fit(X, y).partial_fit([[90]], [1]).means_.round(1).tolist()
[[1.0], [5.0]]
"""

import math
from typing import NamedTuple, Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel, large_kernel
from explorer.methods.gaussian import copy, invert, mahalanobis, weighted_moments
from explorer.methods.knobs import DELTA, GAMMA
from explorer.methods.latex import Notation, number, percent, vector
from explorer.methods.lda import Estimate, History, TraceExtras, zeros_per_model
from explorer.methods.quadratic import Densities, fit_qda, log_weighted_density, new_densities, record_quadratic
from explorer.steps import Step, StepStage

OUTLIER_COVARIANCE_FACTOR = 9.0  # the outliers' covariance, as a multiple of that of all calibration trials
INITIAL_OUTLIER_RATIO = 0.05  # the share of each class's trials that EM starts by taking for outliers
MIN_OUTLIER_RATIO = 0.01  # a clean calibration must not rule outliers out for good
MAX_OUTLIER_RATIO = 0.5
N_EM_STEPS = 20
TINY_OUTPUT = 1e-300  # stands in for an output that underflows, so that its sign still gives the class


class Filter(NamedTuple):
    """The state that ADB keeps beside the class means and covariances."""

    doubts: Floats  # (2, d, d): P, the covariance of each mean
    predictive: Floats  # (2, d, d): Σ + P, the covariance of each class's next typical trial
    typical: Floats  # (2,): the prior probability that a trial is of each class and typical
    atypical: Floats  # (2,): the prior probability that it is of each class and an outlier
    outlier_precision: Floats  # (d, d): the inverse of the outliers' covariance
    outlier_offset: Floats  # (1,): minus half the log determinant of that covariance
    scratch: Floats  # (2, d)
    last: Floats  # (1,): r, the probability that the last trial was typical


@kernel
def _log_outlier_density(means: Floats, state: Filter, x: Floats) -> float:
    """Return the log density of x under the outliers' Gaussian, which is centred between the class means."""
    centre = state.scratch[0]
    for i in range(len(x)):
        centre[i] = (means[0, i] + means[1, i]) / 2
    return state.outlier_offset[0] - mahalanobis(x, centre, state.outlier_precision) / 2


@kernel
def _probability_typical(means: Floats, densities: Densities, state: Filter, c: int, x: Floats) -> float:
    """Return r, the probability that the trial x of class c is not an outlier."""
    if state.atypical[c] == 0:
        return 1.0
    log_outlier = math.log(state.atypical[c]) + _log_outlier_density(means, state, x)
    # A distant outlier overflows, which rightly gives 0. In plain Python, math.exp would raise.
    return 1 / (1 + np.exp(log_outlier - log_weighted_density(densities, means, c, x)))


@allocating_kernel
def _fit_mixture(estimate: Estimate, densities: Densities, state: Filter, X: Floats, y: Ints) -> None:
    """Fit each class's Gaussian and outlier ratio to the calibration, by EM. The outliers' covariance is not fitted."""
    points = X.T.copy()
    p_typical = np.zeros(len(X))
    for _ in range(N_EM_STEPS):
        # E-step: how likely is each trial to be typical of its class?
        fit_qda(estimate, estimate.covariances, state.typical, densities)
        for k in range(len(X)):
            p_typical[k] = _probability_typical(estimate.means, densities, state, y[k], X[k])
        # M-step: refit each class to its trials, weighted by that probability.
        for c in range(2):
            weights = np.zeros(len(X))
            n_in_class = 0
            n_typical = 0.0
            for k in range(len(X)):
                if y[k] == c:
                    weights[k] = p_typical[k]
                    n_in_class += 1
                    n_typical += p_typical[k]
            weighted_moments(points, len(X), weights, estimate.means[c], estimate.covariances[c])
            outlier_ratio = min(max(1 - n_typical / n_in_class, MIN_OUTLIER_RATIO), MAX_OUTLIER_RATIO)
            state.typical[c] = (1 - outlier_ratio) * n_in_class / len(X)
            state.atypical[c] = outlier_ratio * n_in_class / len(X)


@kernel
def _predict_step(estimate: Estimate, densities: Densities, state: Filter, delta: float) -> None:
    """Allow for the random step of both means, P <- P + delta Σ, and refit the boundary."""
    for i in range(state.doubts.size):
        state.doubts.flat[i] += delta * estimate.covariances.flat[i]
        state.predictive.flat[i] = estimate.covariances.flat[i] + state.doubts.flat[i]
    fit_qda(estimate, state.predictive, state.typical, densities)


@kernel
def _correct_step(estimate: Estimate, densities: Densities, state: Filter, c: int, x: Floats, r: float) -> None:
    """Update the mean of class c, and its covariance P, on the trial x.

    The exact result is a mixture of the Kalman update, with weight r, and of no update. It is replaced by one Gaussian
    with the same mean and covariance.
    """
    d = len(x)
    mean = estimate.means[c]
    P = state.doubts[c]
    step = state.scratch[1]
    gain = estimate.scratch[0]
    old_P = estimate.scratch[1]
    copy(P, old_P)
    for i in range(d):
        step[i] = 0.0
        for j in range(d):
            gain[i, j] = 0.0
            for k in range(d):
                gain[i, j] += old_P[i, k] * densities.precisions[c, k, j]  # these precisions are inv(P + Σ)
            step[i] += gain[i, j] * (x[j] - mean[j])
    for i in range(d):
        mean[i] += r * step[i]
        for j in range(i + 1):
            reduction = 0.0  # (K P)[i, j]
            for k in range(d):
                reduction += gain[i, k] * old_P[k, j]
            P[i, j] = P[j, i] = old_P[i, j] - r * reduction + r * (1 - r) * step[i] * step[j]


@kernel
def _output(means: Floats, densities: Densities, state: Filter, x: Floats) -> float:
    """Return the paper's f_t: P(second class and typical | x) - P(first class and typical | x)."""
    log_first = log_weighted_density(densities, means, 0, x)
    log_second = log_weighted_density(densities, means, 1, x)
    log_outlier = np.log(state.atypical[0] + state.atypical[1]) + _log_outlier_density(means, state, x)
    largest = max(log_first, log_second, log_outlier)
    first = math.exp(log_first - largest)
    second = math.exp(log_second - largest)
    output = (second - first) / (first + second + math.exp(log_outlier - largest))
    if output == 0 and log_first != log_second:
        return math.copysign(TINY_OUTPUT, log_second - log_first)
    return output


@large_kernel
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
    """Classify and then learn from each trial. The loop's last pass only records the final model."""
    quadratic, mean_covariances, outliers = extras
    for t in range(len(X) + 1):
        record_quadratic(estimate, densities, history, quadratic, t)
        if len(mean_covariances):
            copy(state.doubts, mean_covariances[t])
        if t < len(X):
            history.scores[t] = _output(estimate.means, densities, state, X[t])
            state.last[0] = _probability_typical(estimate.means, densities, state, y[t], X[t])
            outliers[t] = 1 - state.last[0]
            _correct_step(estimate, densities, state, y[t], X[t], state.last[0])
            _predict_step(estimate, densities, state, delta)


class AdaptiveBayes(OnlineClassifier):
    """Kalman tracking of both class means from labelled trials, with outliers set aside (ADB).

    It needs the true label of each test trial, and never updates the class covariances. The boundary is quadratic. The
    output, from -1 to 1, is the probability that a trial is a typical one of the second class, minus that of the first.

    Parameters
    ----------
    gamma : float, default 0.5
        The covariance of each mean when the test starts, as a multiple of its class covariance. A larger value
        catches up sooner with a jump.
    delta : float, default 0.001
        The covariance of each mean's random step in one trial, as a multiple of its class covariance. A larger value
        follows drift faster, and more noisily.
    outlier_class : bool, default True
        Whether a trial may be an outlier. If not, each mean follows a plain Kalman filter.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    means_ : ndarray of shape (2, n_features)
        The current mean of each class.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The current covariance of each class.
    coef_ : ndarray of shape (1, n_features)
        The linear term w of the current boundary, x'Qx + w'x + b = 0.
    intercept_ : ndarray of shape (1,)
        Its constant term b.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    .. [1] M. Kawanabe, M. Krauledat and B. Blankertz, "A Bayesian approach for adaptive BCI classification".

    Examples
    --------
    >>> from explorer import AdaptiveBayes
    >>> model = AdaptiveBayes().fit([[0], [2], [4], [6]], ["left", "left", "right", "right"])
    >>> model.predict([[3.5]]).tolist()
    ['right']
    >>> model.partial_fit([[3.5], [7.5]], ["left", "right"]).predict([[3.5]]).tolist()
    ['left']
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
        """Fit the classes and their outlier ratios to the calibration trials, and set up the filter."""
        d = X.shape[1]
        estimate = self._estimate
        class_shares = np.bincount(y) / len(y)
        outlier_ratio = INITIAL_OUTLIER_RATIO if self.outlier_class else 0.0
        outlier_covariance = OUTLIER_COVARIANCE_FACTOR * np.cov(X, rowvar=False).reshape(d, d)
        outlier_precision = np.zeros((d, d))
        half_log_det = invert(outlier_covariance, estimate.floor, estimate.scratch[0], outlier_precision)
        self._densities = new_densities(d)
        self._filter = Filter(
            doubts=np.zeros((2, d, d)),
            predictive=np.zeros((2, d, d)),
            typical=class_shares * (1 - outlier_ratio),
            atypical=class_shares * outlier_ratio,
            outlier_precision=outlier_precision,
            outlier_offset=np.array([-half_log_det]),
            scratch=np.zeros((2, d)),
            last=np.ones(1),
        )
        if self.outlier_class:
            _fit_mixture(estimate, self._densities, self._filter, X, y)
        self._filter.doubts[:] = self.gamma * self.covariances_
        _predict_step(estimate, self._densities, self._filter, float(self.delta))

    def _advance(self, X: Floats, y: Ints | None, history: History) -> TraceExtras:
        assert y is not None
        d = X.shape[1]
        quadratic = zeros_per_model(history, d, d)
        mean_covariances = zeros_per_model(history, 2, d, d)
        outliers = np.empty(len(X))
        extras = (quadratic, mean_covariances, outliers)
        _advance(self._estimate, self._densities, self._filter, X, y, float(self.delta), history, extras)
        return {"quadratic": quadratic, "mean_covariances": mean_covariances, "outliers": outliers}

    def _probability(self, outputs: Floats) -> Floats:
        # The output is a difference of probabilities. An outlier counts half for each class.
        return (1 + outputs) / 2

    def _scores(self, X: Floats) -> Floats:
        # The kernel writes to its scratch space, and predicting must leave the model as it is.
        state = self._filter._replace(scratch=self._filter.scratch.copy())
        return np.array([_output(self.means_, self._densities, state, x) for x in X])

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        assert y is not None
        r = self._filter.last[0]
        name = notation.name(y)
        mean = rf"\mu_{y + 1}"
        old_mean = before.means_[y]
        full_step = before._filter.doubts[y] @ before._densities.precisions[y] @ (x - old_mean)
        quoted_step = vector(notation.coordinates(old_mean + full_step) - notation.coordinates(old_mean))
        classification = StepStage(
            "classify",
            stages.BY_THE_OLD_BOUNDARY,
            equations=(rf"y = p_2(x) - p_1(x) = {number(before._scores(x[None])[0])}",),
            symbols=(
                stages.output_symbol(notation),
                ("p_1, p_2", f"the probabilities that the trial x is an ordinary one of {notation.both}"),
            ),
        )
        share = StepStage(
            "share",
            f"The method is now told that the true class is {name}. The chance that the trial is an outlier (a freak "
            f"measurement) is {percent(1 - r)}, and that part is left out.",
            headline=f"Its label says {name}, which gets {percent(r)} of it.",
            equations=(f"r = {r:.3f}",),
            symbols=(("r", "the probability that the trial is not an outlier"),),
        )
        move = StepStage(
            "move",
            f"The mean of {name} steps towards the trial. The less sure the method is of it, the longer the step.",
            equations=(
                rf"{mean} \leftarrow {mean} + r\,P (P + \Sigma)^{{-1}} (x - {mean})",
                rf"= {notation.point(old_mean)} + {r:.3f}\,{quoted_step} = {notation.point(self.means_[y])}",
            ),
            symbols=(
                (mean, f"the mean of {name}"),
                ("P", "how uncertain that mean is"),
                (r"\Sigma", "the class's covariance (spread)"),
                ("r", "its share of the trial"),
                stages.TRIAL,
            ),
        )
        return stages.build_step(
            f"The true label is {name}, so that class's mean steps towards the trial. The chance that the trial is an "
            f"outlier is {percent(1 - r)}, and the step is shortened by that much.",
            (stages.arrival(x, notation), classification, share, move, stages.curved_boundary()),
            start_means=before.means_,
            means=self.means_,
            memberships=r * np.eye(2)[[y]],
        )
