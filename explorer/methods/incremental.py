"""INCRE takes its own confident predictions for labels, and then updates as SUPER does (see ``supervised.py``).

If a trial's LDA output is further from zero than the threshold, the predicted class moves towards it::

    μ <- (1 - UC) μ + UC x,    and Σ likewise

For example, with means at 1 and 5, a trial at 3.2 has an output of 0.2, and is ignored. A trial at 9 has an output of
6, so at UC = 0.5 it moves the second mean from 5 to 7:

>>> model = Incremental(uc=0.5, threshold=0.5).fit([[0], [2], [4], [6]], [0, 0, 1, 1])
>>> model.partial_fit([[3.2]]).means_.ravel().tolist()
[1.0, 5.0]
>>> model.partial_fit([[9]]).means_.ravel().tolist()
[1.0, 7.0]
"""

from typing import Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, large_kernel
from explorer.methods.knobs import THRESHOLD, UC
from explorer.methods.latex import Notation, number
from explorer.methods.lda import Estimate, History, calibrate, classify, record, scores_only
from explorer.methods.supervised import pull_class
from explorer.records import Samples
from explorer.steps import Step, StepStage


@large_kernel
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
    """LDA that is updated with its own confident predictions (INCRE).

    It needs no labels after calibration, but after a large jump it confirms its own mistakes.

    Parameters
    ----------
    uc : float, default 0.05
        The update coefficient, from 0 to 1: how far one trial moves the class that it is predicted to be.
    threshold : float, default 0.5
        A trial is learnt from only if its absolute output exceeds this. The output is half the log odds.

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
       adaptation of brain–computer interface". Section 2.4.1, after Gan.

    Examples
    --------
    >>> from explorer import Incremental, Static, replay, simulate
    >>> data = simulate(r_cls=1.0, r_chg=0.5, drift="grad")
    >>> replay(Static(), data).error, replay(Incremental(), data).error
    (0.31, 0.13)
    """

    label = "INCRE"
    summary = "trusts its own guesses"
    knobs = (UC, THRESHOLD)

    def __init__(self, uc: float = 0.05, threshold: float = 0.5) -> None:
        self.uc = uc
        self.threshold = threshold

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        _advance(self._estimate, X, float(self.uc), float(self.threshold), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, float(self.uc), float(self.threshold))

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        output = float(before._scores(x))
        predicted = int(output > 0)
        accepted = abs(output) > self.threshold
        memberships = np.zeros((1, 2))
        if accepted:
            memberships[0, predicted] = 1
            headline = f"The guess is trusted, so {notation.name(predicted)} gets all of it."
            summary = (
                "The threshold lets the trial through, as it is far enough from the boundary. It counts as "
                f"{notation.name(predicted)}, even if that guess is wrong."
            )
            move = stages.pulled_class(predicted, before.means_, x, self.means_, self.uc, notation)
            boundary = stages.lda_boundary(self, notation)
        else:
            headline = "The guess is too unsure, so the trial is skipped."
            summary = "The threshold stops the trial, as it is too close to the boundary. Nothing moves."
            move = stages.unmoved_means("Nothing is learnt from a skipped trial.")
            boundary = stages.unchanged_boundary("The next trial meets the same boundary.")
        relation = r"\gt" if accepted else r"\le"
        share = StepStage(
            "share",
            summary,
            headline=headline,
            equations=(rf"|y| = {number(abs(output))} {relation} y_{{th}} = {self.threshold:g}",),
            symbols=(("|y|", "the output without its sign"), ("y_{th}", "the confidence threshold")),
        )
        return stages.build_step(
            summary,
            (stages.arrival(x, notation), stages.linear_output(before, x, notation), share, move, boundary),
            start_means=before.means_,
            means=self.means_,
            memberships=memberships,
            accepted=accepted,
        )
