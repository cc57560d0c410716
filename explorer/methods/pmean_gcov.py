"""PMean-GCov is PMean that also follows the total covariance S of all trials, so that its boundary can turn.

Like the pooled mean m, S needs no labels. The difference between the class means stays as calibrated. With the rate u
(``uc_covariance``), and the m from before this trial::

    S <- (1 - u) (S + u (x - m)(x - m)'),    w = inv(S) (μ[1] - μ[0])

For example, these four trials have m = 3 and S = 20/3. At u = 0.25, a trial at 7 makes S 0.75 (20/3 + 16/4) = 8:

>>> model = PooledMeanCovariance(uc_covariance=0.25).fit([[0], [2], [4], [6]], [0, 0, 1, 1])
>>> model.partial_fit([[7]]).covariances_[0].round(3).tolist()
[[8.0]]
"""

from typing import Self

import numpy as np
from scipy.special import expit

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.compiled import kernel, large_kernel
from explorer.methods.knobs import UC, UC_COVARIANCE
from explorer.methods.latex import Notation, number
from explorer.methods.lda import Estimate, History, classify, fit_lda, record
from explorer.methods.pmean import PooledMean, follow_pooled_mean
from explorer.steps import StepStage

MIN_WITHIN_CLASS_SHARE = 0.01  # of the total variance along w. It keeps the log odds finite, and of the right sign


@kernel
def _fit_boundary(estimate: Estimate) -> None:
    """Set w to inv(S) times the mean difference. Both classes hold S, so ``fit_lda`` uses 2 S and gives half of it."""
    fit_lda(estimate)
    estimate.bias[0] *= 2
    for i in range(len(estimate.weights)):
        estimate.weights[i] *= 2


@kernel
def _follow_total_covariance(estimate: Estimate, x: Floats, uc: float) -> None:
    """Move S, which both classes hold, towards the trial x. Call this before the means move."""
    means = estimate.means
    totals = estimate.covariances
    for i in range(len(x)):
        for j in range(len(x)):
            outer = (x[i] - (means[0, i] + means[1, i]) / 2) * (x[j] - (means[0, j] + means[1, j]) / 2)
            totals[0, i, j] = totals[1, i, j] = (1 - uc) * (totals[0, i, j] + uc * outer)


@large_kernel
def _advance(estimate: Estimate, X: Floats, uc: float, uc_covariance: float, history: History) -> None:
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
        _follow_total_covariance(estimate, X[t], uc_covariance)
        follow_pooled_mean(estimate.means, X[t], uc)
        _fit_boundary(estimate)
    record(estimate, history, len(X))


class PooledMeanCovariance(PooledMean):
    """LDA that follows the mean and the total covariance of all trials, without labels (PMean-GCov).

    Parameters
    ----------
    uc : float, default 0.05
        The update coefficient of the mean, from 0 to 1.
    uc_covariance : float, optional
        The update coefficient of the covariance, from 0 to 1. By default it is ``uc``, which is far too fast for CSP
        features: a covariance has many more entries to estimate than a mean. Try 0.001.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    means_ : ndarray of shape (2, n_features)
        The current mean of each class.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The current total covariance of all trials, twice over.
    coef_ : ndarray of shape (1, n_features)
        The weights of the current boundary.
    intercept_ : ndarray of shape (1,)
        The bias of the current boundary.
    n_features_in_ : int
        The number of features seen in ``fit``.

    References
    ----------
    After Vidaurre et al. That paper was not at hand, so the equations in docs/method-cards.md are our reading.

    Examples
    --------
    >>> from explorer import PooledMeanCovariance, Static, replay, simulate
    >>> data = simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> replay(Static(), data).error, replay(PooledMeanCovariance(), data).error
    (0.485, 0.09)
    """

    label = "PMean-GCov"
    summary = "follows mean and spread"
    knobs = (UC, UC_COVARIANCE)
    uc_covariance: float | None = None  # for pickles and subclasses that lack this parameter

    def __init__(self, uc: float = 0.05, uc_covariance: float | None = None) -> None:
        super().__init__(uc)
        self.uc_covariance = uc_covariance

    @property
    def _covariance_rate(self) -> float:
        rate = UC_COVARIANCE.check(self.uc_covariance)
        return float(self.uc) if rate is None else rate

    def start(self, X: Floats, y: Ints) -> None:
        """Give both classes the total covariance of the calibration trials."""
        self.covariances_ = np.cov(X, rowvar=False)
        _fit_boundary(self._estimate)

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        _advance(self._estimate, X, float(self.uc), self._covariance_rate, history)

    def _probability(self, outputs: Floats) -> Floats:
        # S includes the variance between the classes, which log odds must not. Dividing by the rest takes it out.
        between_class_share = self.coef_[0] @ (self.means_[1] - self.means_[0]) / 4
        return expit(outputs / max(1 - between_class_share, MIN_WITHIN_CLASS_SHARE))

    def _explain_boundary(self, before: Self, notation: Notation) -> StepStage:
        rate = self._covariance_rate
        return StepStage(
            "boundary",
            "The spread of all trials is updated too, so the boundary can turn. It passes through the new midpoint.",
            equations=(
                rf"S \leftarrow {1 - rate:g}\,(S + {number(rate)}\,e\,e^\top)",
                rf"w = S^{{-1}} (\mu_2 - \mu_1){stages.quoted_weights(self, notation)}",
                *super()._explain_boundary(before, notation).equations,
            ),
            symbols=(
                ("S", "the covariance (spread) of all trials"),
                ("e", "the trial minus the old midpoint"),
                ("w, b", "the boundary's weights and bias"),
                stages.means_symbol(notation),
                ("m", "their midpoint"),
            ),
        )
