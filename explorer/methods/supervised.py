"""SUPER is told the true label of each trial, and moves that class towards the trial.

With the update coefficient UC (eq. 4-5 of the improved-GMM paper)::

    μ <- (1 - UC) μ + UC x
    Σ <- (1 - UC) Σ + UC (x - μ)(x - μ)',    with the μ that has just moved

For example, at UC = 0.5 a trial at 9 moves the second class's mean from 5 to 7. Its variance goes from 2 to
(2 + (9 - 7)²) / 2 = 3. The first class stays as it was:

>>> model = Supervised(uc=0.5).fit([[0], [2], [4], [6]], [0, 0, 1, 1]).partial_fit([[9]], [1])
>>> model.means_.ravel().tolist(), model.covariances_.ravel().tolist()
([1.0, 7.0], [2.0, 3.0])
"""

from typing import Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel, large_kernel
from explorer.methods.knobs import UC
from explorer.methods.latex import Notation
from explorer.methods.lda import Estimate, History, calibrate, classify, fit_lda, record, scores_only
from explorer.records import Samples
from explorer.steps import Step, StepStage


@kernel
def pull_class(estimate: Estimate, c: int, x: Floats, uc: float) -> None:
    """Move the mean and then the covariance of class c towards the trial x (eq. 4-5), and refit the LDA."""
    mean = estimate.means[c]
    covariance = estimate.covariances[c]
    for i in range(len(x)):
        mean[i] = (1 - uc) * mean[i] + uc * x[i]
    for i in range(len(x)):
        for j in range(len(x)):
            covariance[i, j] = (1 - uc) * covariance[i, j] + uc * (x[i] - mean[i]) * (x[j] - mean[j])
    fit_lda(estimate)


@large_kernel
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
    """LDA that is updated with the true label of each trial (SUPER).

    It is the yardstick for the methods that adapt without labels. The output is half the log odds of the second class.

    Parameters
    ----------
    uc : float, default 0.05
        The update coefficient, from 0 to 1. A class remembers about ``1 / uc`` of its trials, so a small value lags
        and a large one is noisy.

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
    .. [1] G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Improved GMM with parameter initialization for unsupervised
       adaptation of brain–computer interface". Eq. 4-5.

    Examples
    --------
    >>> from explorer import Supervised
    >>> model = Supervised(uc=0.5).fit([[0], [2], [4], [6]], ["left", "left", "right", "right"])
    >>> model.predict([[3.5]]).tolist()
    ['right']
    >>> model.partial_fit([[3.5], [7.5]], ["left", "right"]).predict([[3.5]]).tolist()
    ['left']
    """

    label = "SUPER"
    summary = "learns from true labels"
    knobs = (UC,)
    uses_labels = True

    def __init__(self, uc: float = 0.05) -> None:
        self.uc = uc

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        assert y is not None
        _advance(self._estimate, X, y, float(self.uc), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, float(self.uc))

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        assert y is not None
        share = StepStage(
            "share",
            "The method is now told the true class, so it need not guess. In real use there is seldom such a label.",
            headline=f"Its label says {notation.name(y)}, so that class gets all of it.",
        )
        return stages.build_step(
            f"The true label is {notation.name(y)}, so that class's mean moves towards the trial.",
            (
                stages.arrival(x, notation),
                stages.linear_output(before, x, notation),
                share,
                stages.pulled_class(y, before.means_, x, self.means_, self.uc, notation),
                stages.lda_boundary(self, notation),
            ),
            start_means=before.means_,
            means=self.means_,
            memberships=np.eye(2)[[y]],
        )
