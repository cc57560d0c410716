"""PMean: follow the pooled mean of all trials, and move only the bias."""

from typing import Any, ClassVar, Self

import numpy as np

from explorer.checks import Floats
from explorer.knobs import Knob
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.knobs import UC
from explorer.methods.lda import Estimate, History, calibrate, classify, midway_bias, record, scores_only
from explorer.records import Samples, Step


@kernel
def follow_pooled_mean(means: Floats, x: Floats, uc: float) -> None:
    """m <- (1 - UC) m + UC x, where m is the midpoint of the means. Both means move with it."""
    for i in range(len(x)):
        step = uc * (x[i] - (means[0, i] + means[1, i]) / 2)
        means[0, i] += step
        means[1, i] += step


@kernel
def _advance(estimate: Estimate, X: Floats, uc: float, history: History) -> None:
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
        follow_pooled_mean(estimate.means, X[t], uc)
        estimate.bias[0] = midway_bias(estimate.weights, estimate.means)
    record(estimate, history, len(X))


@allocating_kernel
def _replay_many(samples: Samples, scores: Floats, uc: float) -> None:
    for i in range(len(scores)):
        estimate = calibrate(samples.X_calibration[i], samples.y_calibration[i])
        _advance(estimate, samples.X_test[i], uc, scores_only(scores[i]))


class PooledMean(OnlineClassifier):
    """LDA whose boundary keeps its direction and passes through the running mean. After Vidaurre et al.

    Parameters
    ----------
    uc : the update coefficient, 0 to 1.

    >>> PooledMean(uc=0.5).fit([[0], [2], [4], [6]], [0, 0, 1, 1]).partial_fit([[7]]).means_.tolist()
    [[3.0], [7.0]]
    """

    label = "PMean"
    summary = "follows the overall mean"
    knobs: ClassVar[tuple[Knob, ...]] = (UC,)

    def __init__(self, uc: float = 0.05) -> None:
        self.uc = uc

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        _advance(self._estimate, X, float(self.uc), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, float(self.uc))

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        old, new = (latex.vector(model.means_.mean(axis=0)) for model in (before, self))
        return Step(
            summary="The midpoint m moves towards the trial, whatever its class. Both means go with it.",
            equations=(
                r"m \leftarrow (1 - \mathrm{UC})\,m + \mathrm{UC}\,x",
                rf"{1 - self.uc:.3g}\,{old} + {self.uc:.3g}\,{latex.vector(x)}",
                rf"= {new}",
                rf"b = {{-w}} \cdot m = {{{self.intercept_[0]:.3g}}}",
            ),
            start_means=before.means_,
            means=self.means_,
            memberships=np.full((1, 2), 0.5),
        )
