"""SUPER: each trial pulls on the class that it truly belongs to."""

from typing import Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.knobs import UC
from explorer.methods.lda import Estimate, History, calibrate, classify, fit_lda, record, scores_only
from explorer.records import Samples, Step


@kernel
def pull_class(estimate: Estimate, c: int, x: Floats, uc: float) -> None:
    """Eq. 4-5 for class ``c``. Eq. 5 uses the mean that eq. 4 has just moved."""
    mean, covariance = estimate.means[c], estimate.covariances[c]
    for i in range(len(x)):
        mean[i] = (1 - uc) * mean[i] + uc * x[i]
    for i in range(len(x)):
        for j in range(len(x)):
            covariance[i, j] = (1 - uc) * covariance[i, j] + uc * (x[i] - mean[i]) * (x[j] - mean[j])
    fit_lda(estimate)


def pull_equation(c: int, old: Floats, x: Floats, new: Floats, uc: float) -> tuple[str, ...]:
    """Eq. 4, in symbols and in numbers."""
    return (
        rf"\mu_{c + 1} \leftarrow (1 - \mathrm{{UC}})\,\mu_{c + 1} + \mathrm{{UC}}\,x",
        rf"{1 - uc:.3g}\,{latex.vector(old)} + {uc:.3g}\,{latex.vector(x)}",
        rf"= {latex.vector(new)}",
    )


@kernel
def _advance(estimate: Estimate, X: Floats, y: Ints, uc: float, history: History) -> None:
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
        pull_class(estimate, y[t], X[t], uc)
    record(estimate, history, len(X))


@allocating_kernel
def _replay_many(samples: Samples, scores: Floats, uc: float) -> None:
    for i in range(len(scores)):
        estimate = calibrate(samples.X_calibration[i], samples.y_calibration[i])
        _advance(estimate, samples.X_test[i], samples.y_test[i], uc, scores_only(scores[i]))


class Supervised(OnlineClassifier):
    """LDA updated with true labels: what the others hope to match. Liu et al., improved GMM, eq. 4-5.

    Parameters
    ----------
    uc : the update coefficient, 0 to 1. A class remembers about 1 / uc of its trials.
    """

    label = "SUPER"
    summary = "learns from true labels"
    knobs = (UC,)
    uses_labels = True

    def __init__(self, uc: float = 0.05) -> None:
        self.uc = uc

    def _advance(self, X: Floats, y: Ints, history: History) -> None:
        _advance(self._estimate, X, y, float(self.uc), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, float(self.uc))

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        assert y is not None
        return Step(
            summary=f"The true label is class {y + 1}, so that class's mean moves towards the trial.",
            equations=pull_equation(y, before.means_[y], x, self.means_[y], self.uc),
            start_means=before.means_,
            means=self.means_,
            memberships=np.eye(2)[[y]],
        )
