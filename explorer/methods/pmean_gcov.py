"""PMean-GCov: PMean that also follows the total covariance, so the boundary can turn."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import expit

from explorer.checks import Floats, Ints
from explorer.methods.compiled import kernel
from explorer.methods.knobs import UC, UC_COVARIANCE
from explorer.methods.lda import Estimate, History, classify, fit_lda, record
from explorer.methods.pmean import PooledMean, follow_pooled_mean
from explorer.records import Step


@kernel
def _fit_boundary(estimate: Estimate) -> None:
    """w = inv(S) times the mean difference. Both classes hold S, so the LDA's sum is 2 S."""
    fit_lda(estimate)
    estimate.bias[0] *= 2
    for i in range(len(estimate.weights)):
        estimate.weights[i] *= 2


@kernel
def _follow_total_covariance(estimate: Estimate, x: Floats, uc: float) -> None:
    """S <- (1 - UC)(S + UC d d'), where d = x - m."""
    means, totals = estimate.means, estimate.covariances
    for i in range(len(x)):
        for j in range(len(x)):
            outer = (x[i] - (means[0, i] + means[1, i]) / 2) * (x[j] - (means[0, j] + means[1, j]) / 2)
            totals[0, i, j] = totals[1, i, j] = (1 - uc) * (totals[0, i, j] + uc * outer)


@kernel
def _advance(estimate: Estimate, X: Floats, uc: float, uc_covariance: float, history: History) -> None:
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
        _follow_total_covariance(estimate, X[t], uc_covariance)
        follow_pooled_mean(estimate.means, X[t], uc)
        _fit_boundary(estimate)
    record(estimate, history, len(X))


class PooledMeanCovariance(PooledMean):
    """PMean with the total covariance S tracked too. Both entries of ``covariances_`` are S.

    Parameters
    ----------
    uc : the update coefficient of the mean, 0 to 1.
    uc_covariance : that of S; by default the same. S has many more entries to estimate, so try 0.001.
    """

    label = "PMean-GCov"
    summary = "follows mean and spread"
    knobs = (UC, UC_COVARIANCE)
    uc_covariance: float | None = None

    def __init__(self, uc: float = 0.05, uc_covariance: float | None = None) -> None:
        super().__init__(uc)
        self.uc_covariance = uc_covariance

    @property
    def _rate(self) -> float:
        own = UC_COVARIANCE.check(self.uc_covariance)
        return float(self.uc) if own is None else own

    def start(self, X: Floats, y: Ints) -> None:
        self.covariances_ = np.cov(X, rowvar=False)
        _fit_boundary(self._estimate)

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        _advance(self._estimate, X, float(self.uc), self._rate, history)

    def _probability(self, outputs: Floats) -> Floats:
        """The total covariance holds the gap between the classes too. Taking that out gives the log odds."""
        explained = self.coef_[0] @ (self.means_[1] - self.means_[0]) / 4
        return expit(outputs / max(1 - explained, 0.01))

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        step = super()._explain(before, x, y)
        old, new = (np.trace(model.covariances_[0]) for model in (before, self))
        spread = (
            rf"S \leftarrow {1 - self._rate:.4g}\,(S + {self._rate:.3g}\,d d^\top), \quad "
            rf"\mathrm{{tr}}\,S: {old:.3g} \to {new:.3g}"
        )
        return replace(step, equations=(*step.equations, spread))
