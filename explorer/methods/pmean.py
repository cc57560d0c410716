"""PMean follows the pooled mean m of all trials, whatever their class, and keeps the boundary on it.

If both classes are equally common and drift together, m stays midway between them, so no label is needed. The LDA's
weights w stay as calibrated, and only its bias b changes::

    m <- (1 - UC) m + UC x,    b = -w'm

For example, with means at 1 and 5, m starts at 3. At UC = 0.5, a trial at 7 moves it to 5, and both means go with it:

>>> PooledMean(uc=0.5).fit([[0], [2], [4], [6]], [0, 0, 1, 1]).partial_fit([[7]]).means_.tolist()
[[3.0], [7.0]]
"""

from typing import ClassVar, Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.knobs import Knob
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel, large_kernel
from explorer.methods.knobs import UC
from explorer.methods.latex import Notation, number
from explorer.methods.lda import Estimate, History, calibrate, classify, midway_bias, record, scores_only
from explorer.records import Samples
from explorer.steps import Step, StepStage


@kernel
def follow_pooled_mean(means: Floats, x: Floats, uc: float) -> None:
    """Move both means by the same step, so that their midpoint m becomes (1 - UC) m + UC x."""
    for i in range(len(x)):
        step = uc * (x[i] - (means[0, i] + means[1, i]) / 2)
        means[0, i] += step
        means[1, i] += step


@large_kernel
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
    """LDA whose boundary keeps its direction, and passes through the running mean of all trials (PMean).

    It needs no labels after calibration. It cannot follow a rotation, and it takes unequal classes, or long runs of
    one class, for drift. The output is half the log odds of the second class.

    Parameters
    ----------
    uc : float, default 0.05
        The update coefficient, from 0 to 1. The running mean remembers about ``1 / uc`` trials.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    means_ : ndarray of shape (2, n_features)
        The current mean of each class.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The current covariance of each class.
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
    >>> from explorer import PooledMean, Static, replay, simulate
    >>> data = simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> replay(Static(), data).error, replay(PooledMean(), data).error
    (0.485, 0.1)
    """

    label = "PMean"
    summary = "follows the overall mean"
    knobs: ClassVar[tuple[Knob, ...]] = (UC,)

    def __init__(self, uc: float = 0.05) -> None:
        self.uc = uc

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        _advance(self._estimate, X, float(self.uc), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, float(self.uc))

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        move = stages.pulled_midpoint(before.means_, x, self.means_, self.uc, notation)
        return stages.build_step(
            "The point midway between the means moves towards the trial, whatever its class. Both means go with it.",
            (
                stages.arrival(x, notation),
                stages.linear_output(before, x, notation),
                stages.not_shared(
                    "There are no shares: its class does not matter.",
                    "The method assumes that both classes drift together, so it follows the average of all trials.",
                ),
                move,
                self._explain_boundary(before, notation),
            ),
            start_means=before.means_,
            means=self.means_,
            memberships=np.full((1, 2), 0.5),
        )

    def _explain_boundary(self, before: Self, notation: Notation) -> StepStage:
        return StepStage(
            "boundary",
            "The boundary keeps its angle from the calibration, and passes through the new midpoint.",
            headline="The boundary slides without turning." if self.uc else "",
            equations=(rf"b = {{-w}} \cdot m = {number(self.intercept_[0], notation.digits)}",),
            symbols=(stages.WEIGHTS_AND_BIAS, stages.MIDPOINT),
        )
