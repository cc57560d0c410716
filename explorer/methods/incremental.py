"""INCRE: each confidently classified trial pulls on the class that it was given."""

from typing import Any, Self

import numpy as np

from explorer.checks import Floats
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.knobs import THRESHOLD, UC
from explorer.methods.lda import Estimate, History, calibrate, classify, record, scores_only
from explorer.methods.supervised import pull_class, pull_equation
from explorer.records import Samples, Step


@kernel
def _advance(estimate: Estimate, X: Floats, uc: float, threshold: float, history: History) -> None:
    for t in range(len(X)):
        output = classify(estimate, X[t], history, t)
        if abs(output) > threshold:
            pull_class(estimate, int(output > 0), X[t], uc)
    record(estimate, history, len(X))


@allocating_kernel
def _replay_many(samples: Samples, scores: Floats, uc: float, threshold: float) -> None:
    for i in range(len(scores)):
        estimate = calibrate(samples.X_calibration[i], samples.y_calibration[i])
        _advance(estimate, samples.X_test[i], uc, threshold, scores_only(scores[i]))


class Incremental(OnlineClassifier):
    """LDA updated with its own predictions. Liu et al., improved GMM, section 2.4.1, after Gan.

    Parameters
    ----------
    uc : the update coefficient, 0 to 1.
    threshold : a trial is learnt from only if the absolute LDA output exceeds this. Since w uses the sum
        of the covariances, the output is half the log odds.
    """

    label = "INCRE"
    summary = "trusts its own guesses"
    knobs = (UC, THRESHOLD)

    def __init__(self, uc: float = 0.05, threshold: float = 0.5) -> None:
        self.uc = uc
        self.threshold = threshold

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        _advance(self._estimate, X, float(self.uc), float(self.threshold), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, float(self.uc), float(self.threshold))

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        output = float(before._scores(x))
        c, accepted = int(output > 0), abs(output) > self.threshold
        relation = r"\gt" if accepted else r"\le"
        test = rf"|y| = |w \cdot x + b| = {abs(output):.3g} {relation} y_{{th}} = {self.threshold:g}"
        pull = pull_equation(c, before.means_[c], x, self.means_[c], self.uc) if accepted else ()
        return Step(
            summary=(
                f"The threshold lets the trial through: it counts as class {c + 1}, right or wrong."
                if accepted
                else "The threshold stops the trial: it is too close to the boundary, so nothing moves."
            ),
            equations=(test, *pull),
            start_means=before.means_,
            means=self.means_,
            memberships=np.eye(2)[[c]] * accepted,
            accepted=accepted,
        )
