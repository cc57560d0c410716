"""STATIC is the baseline: the LDA of the calibration trials (see ``lda.py``), which is never updated.

It fails when drift carries a class across its boundary. Here the boundary stays at 3, however far the trials move:

>>> model = Static().fit([[0], [2], [4], [6]], [0, 0, 1, 1])
>>> model.partial_fit([[11], [15]]).predict([[2.9], [3.1], [11], [15]]).tolist()
[0, 1, 1, 1]
"""

from typing import Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, large_kernel
from explorer.methods.latex import Notation
from explorer.methods.lda import Estimate, History, calibrate, classify, record, scores_only
from explorer.records import Samples
from explorer.steps import Step


@large_kernel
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
    """Fisher's linear discriminant, fitted to the calibration trials and never updated (STATIC).

    The output is half the log odds of the second class. ``partial_fit`` leaves a calibrated model as it is.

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
       adaptation of brain–computer interface". Eq. 1-3.

    Examples
    --------
    >>> from explorer import Static
    >>> Static().fit([[0], [2], [4], [6]], ["left", "left", "right", "right"]).predict([[2], [4]]).tolist()
    ['left', 'right']
    """

    label = "STATIC"
    fixed = True
    summary = "never adapts"

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        _advance(self._estimate, X, history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores)

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        return stages.build_step(
            "The boundary from the calibration classifies the trial, and nothing is learnt from it.",
            (
                stages.arrival(x, notation),
                stages.linear_output(before, x, notation),
                stages.not_shared("Neither class learns from it.", "This classifier never learns after calibration."),
                stages.unmoved_means("The means stay where the calibration put them."),
                stages.unchanged_boundary("Every trial meets the boundary from the calibration."),
            ),
            start_means=self.means_,
            means=self.means_,
            memberships=np.zeros((1, 2)),
            accepted=False,
        )
