"""FCM clusters the recent trials again after each one, by fuzzy c-means.

Every trial belongs to both classes, and more to the one whose mean is nearer. With its Euclidean distances d from the
means, and the fuzziness m (eq. 3-6 of the fuzzy c-means paper)::

    p[0] = 1 / (1 + (d[0]² / d[1]²) ** (1 / (m - 1))),    p[1] = 1 - p[0]
    μ[c] = sum of p[c]**m x / sum of p[c]**m,    and Σ[c] likewise

Each refit starts as iGMM's does (see ``window.py``), and the LDA of the result classifies the next trial.

For example, take m = 2, means at 1 and 5, and a window of 2 and 4. Each trial is three times as far from one mean as
from the other, so its memberships are 0.9 and 0.1. The first mean becomes (0.81 * 2 + 0.01 * 4) / 0.82:

>>> model = FuzzyCMeans(n_ut=2, m=2).fit([[0], [2], [4], [6]], [0, 0, 1, 1])
>>> model.partial_fit([[2], [4]]).means_.round(2).tolist()
[[2.02], [3.98]]
"""

import copy
from typing import Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import weighted_moments
from explorer.methods.knobs import FUZZINESS, N_HI, N_ITER, N_UT
from explorer.methods.latex import Notation, number
from explorer.methods.lda import Estimate, History, calibrate, classify, fit_lda, new_history, record, scores_only
from explorer.methods.window import (
    Past,
    Window,
    new_past,
    new_window,
    oldest_first,
    push,
    recall,
    remember,
    starting_point,
)
from explorer.records import Samples
from explorer.steps import Step, StepStage


@kernel
def assign_memberships(means: Floats, window: Window, n: int, m: float) -> None:
    """Set the memberships of the window's ``n`` trials (eq. 3-4).

    A trial's memberships sum to 1. The factor C in the paper's eq. 4 is a misprint.
    """
    memberships = window.memberships  # squared distances, until the last loop
    for c in range(2):
        for k in range(n):
            memberships[c, k] = 0.0
        for i in range(means.shape[1]):
            centre = means[c, i]
            for k in range(n):
                memberships[c, k] += (window.points[i, k] - centre) ** 2
    for k in range(n):
        to_first = memberships[0, k]
        to_second = memberships[1, k]
        # The smaller distance goes on top, so that a trial exactly on a mean does not divide by zero.
        ratio = 1.0 if to_first == to_second else min(to_first, to_second) / max(to_first, to_second)
        odds = ratio if m == 2 else ratio ** (1 / (m - 1))  # of the further class. The default m needs no power
        nearer_share = 1 / (1 + odds)
        memberships[0, k] = nearer_share if to_first < to_second else odds * nearer_share
        memberships[1, k] = odds * nearer_share if to_first < to_second else nearer_share


@kernel
def move_classes(estimate: Estimate, window: Window, n: int, m: float) -> None:
    """Refit each class to the window's ``n`` trials, weighted by their memberships to the power m (eq. 5-6)."""
    weights = window.scratch[0]
    for c in range(2):
        for k in range(n):
            membership = window.memberships[c, k]
            weights[k] = membership * membership if m == 2 else membership**m
        weighted_moments(window.points, n, weights, estimate.means[c], estimate.covariances[c])


@allocating_kernel
def _advance(
    estimate: Estimate, window: Window, past: Past, X: Floats, m: float, n_iter: int, history: History
) -> None:
    means = estimate.means.ravel()  # a view, so recalling into it resets the estimate
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
        n = push(window, X[t])
        recall(past, means)
        for _ in range(n_iter):
            assign_memberships(estimate.means, window, n, m)
            move_classes(estimate, window, n, m)
        remember(past, means)
        fit_lda(estimate)
    record(estimate, history, len(X))


@allocating_kernel
def _replay_many(samples: Samples, scores: Floats, n_ut: int, n_hi: int, m: float, n_iter: int) -> None:
    for i in range(len(scores)):
        estimate = calibrate(samples.X_calibration[i], samples.y_calibration[i])
        window = new_window(samples.X_calibration[i], n_ut)
        past = new_past(estimate.means.ravel(), n_hi)
        _advance(estimate, window, past, samples.X_test[i], m, n_iter, scores_only(scores[i]))


class FuzzyCMeans(OnlineClassifier):
    """LDA from fuzzy c-means clustering of the recent trials, without labels (FCM).

    It fails on unequal classes, and when the widest direction of the features is not the one between the classes. The
    output is half the log odds of the second class.

    Parameters
    ----------
    n_ut : int, default 40
        How many recent trials each refit uses. At first, these include the last calibration trials, without labels.
    n_hi : int, default 40
        How many past estimates are averaged to start a refit. The first ``n_hi`` refits start from the calibration.
    m : float, default 2.0
        The fuzziness, above 1. Near 1, each trial joins only the nearer class. Higher values share it more evenly.
    n_iter : int, default 1
        The number of clustering steps in each refit.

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
    .. [1] G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Unsupervised adaptation based on fuzzy c-means for
       brain-computer interface". Eq. 3-7.

    Examples
    --------
    >>> from explorer import FuzzyCMeans, Static, replay, simulate
    >>> data = simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> replay(Static(), data).error, replay(FuzzyCMeans(), data).error
    (0.485, 0.095)
    """

    label = "FCM"
    summary = "clusters by distance"
    knobs = (N_UT, N_HI, FUZZINESS, N_ITER)

    _set_at_fit = ("n_ut", "n_hi")

    def __init__(self, n_ut: int = 40, n_hi: int = 40, m: float = 2.0, n_iter: int = 1) -> None:
        self.n_ut = n_ut
        self.n_hi = n_hi
        self.m = m
        self.n_iter = n_iter

    def start(self, X: Floats, y: Ints) -> None:
        """Fill the window with the last calibration trials, and keep the calibration means to start from."""
        self._window = new_window(X, int(self.n_ut))
        self._past = new_past(self.means_.ravel(), int(self.n_hi))

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        _advance(self._estimate, self._window, self._past, X, float(self.m), int(self.n_iter), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, int(self.n_ut), int(self.n_hi), float(self.m), int(self.n_iter))

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        start_means, start_description = starting_point(before._past)
        order = oldest_first(self._window)
        trials = self._window.points[:, order].T
        memberships = self._window.memberships[:, order]
        measured_from = start_means if self.n_iter == 1 else before._means_before_last_round(x)
        first, second = np.linalg.norm(x - measured_from, axis=1).tolist()
        over_what = "" if notation.project is None else ", in the units of the features and not of this plot"
        fuzziness = ("m", f"the fuzziness, {self.m:g}")
        share = StepStage(
            "share",
            f"The method starts afresh from {start_description}. It shares each of the last {len(order)} trials "
            f"between the classes: the nearer mean gets more.{stages.last_round(self.n_iter)}",
            headline=stages.shares_headline(memberships[:, -1], notation),
            equations=(
                rf"p_1(x) = \frac{{1}}{{1 + (d_1 / d_2)^{{2 / (m - 1)}}}} = "
                rf"\frac{{1}}{{1 + ({number(first)} / {number(second)})^{{{number(2 / (self.m - 1))}}}}} = "
                rf"{memberships[0, -1]:.3f}",
            ),
            symbols=(
                ("d_1, d_2", f"the distances from the trial x to the means of {notation.both}{over_what}"),
                ("p_1(x)", f"the share, or membership, of {notation.name(0)}; {notation.name(1)} gets the rest"),
                fuzziness,
            ),
        )
        move = StepStage(
            "move",
            "Each mean moves to a weighted average of those trials. A larger share gives a trial more weight.",
            equations=stages.weighted_means("p_#(x_k)^m", memberships**self.m, trials, self.means_, notation),
            symbols=(
                stages.means_symbol(notation),
                ("p_1, p_2", "their shares of a trial"),
                ("x_k", f"each of the last {len(order)} trials"),
                (r"\sum", "the sum over them"),
                fuzziness,
            ),
        )
        return stages.build_step(
            f"Starting from {start_description}, each of the last {len(order)} trials is shared between the classes, "
            "and the nearer mean gets more. Each mean then moves to the average of the trials, weighted by its shares.",
            (
                stages.arrival(x, notation),
                stages.linear_output(before, x, notation),
                share,
                move,
                stages.lda_boundary(self, notation),
            ),
            start_means=start_means,
            means=self.means_,
            memberships=memberships.T,
            distances=(first, second) if self.n_iter == 1 else None,
        )

    def _means_before_last_round(self, x: Floats) -> Floats:
        """Return the means from which the last round of the update on x would measure its distances."""
        shorter = copy.deepcopy(self)
        shorter.n_iter -= 1
        shorter._run(x[None], None, new_history(1, len(x), models=False))
        return shorter.means_
