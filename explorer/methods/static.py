"""STATIC: the calibration classifier, never updated."""

from typing import Any, Self

import numpy as np

from explorer.checks import Floats
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.lda import Estimate, History, calibrate, classify, record, scores_only
from explorer.records import Samples, Step


@kernel
def _advance(estimate: Estimate, X: Floats, history: History) -> None:
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
    record(estimate, history, len(X))


@allocating_kernel
def _replay_many(samples: Samples, scores: Floats) -> None:
    for i in range(len(scores)):
        estimate = calibrate(samples.X_calibration[i], samples.y_calibration[i])
        _advance(estimate, samples.X_test[i], scores_only(scores[i]))


class Static(OnlineClassifier):
    """Fisher's LDA on the calibration trials: the baseline. Liu et al., improved GMM, eq. 1-3.

    >>> Static().fit([[0], [1], [4], [5]], ["left", "left", "right", "right"]).predict([[2], [3]]).tolist()
    ['left', 'right']
    """

    label = "STATIC"
    fixed = True
    summary = "never adapts"

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        _advance(self._estimate, X, history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores)

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        return Step(
            summary="The calibration boundary classifies the trial, and nothing is learnt from it.",
            equations=(
                rf"y = w \cdot x + b = {latex.vector(self.coef_[0])} \cdot {latex.vector(x)} "
                rf"{self.intercept_[0]:+.3g} = {self._scores(x):.3g}",
            ),
            start_means=self.means_,
            means=self.means_,
            memberships=np.zeros((1, 2)),
            accepted=False,
        )
