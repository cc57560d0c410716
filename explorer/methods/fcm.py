"""FCM: fuzzy c-means on the recent trials."""

from typing import Any, Self

from explorer.checks import Floats, Ints
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import weighted_moments
from explorer.methods.knobs import FUZZINESS, N_HI, N_ITER, N_UT
from explorer.methods.lda import Estimate, History, calibrate, classify, fit_lda, record, scores_only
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
from explorer.records import Samples, Step


@kernel
def assign_memberships(means: Floats, window: Window, n: int, m: float) -> None:
    """Eq. 3-4, without the misprinted factor C: a trial's memberships sum to 1."""
    shares = window.memberships
    for c in range(2):
        for k in range(n):
            shares[c, k] = 0.0
        for i in range(means.shape[1]):
            centre = means[c, i]
            for k in range(n):
                shares[c, k] += (window.points[i, k] - centre) ** 2
    for k in range(n):
        first, second = shares[0, k], shares[1, k]  # squared distances
        ratio = 1.0 if first == second else min(first, second) / max(first, second)
        odds = ratio if m == 2 else ratio ** (1 / (m - 1))
        nearer = 1 / (1 + odds)
        shares[0, k] = nearer if first < second else odds * nearer
        shares[1, k] = odds * nearer if first < second else nearer


@kernel
def move_classes(estimate: Estimate, window: Window, n: int, m: float) -> None:
    """Eq. 5-6: moments weighted by membership to the power m."""
    weights = window.scratch[0]
    for c in range(2):
        for k in range(n):
            share = window.memberships[c, k]
            weights[k] = share * share if m == 2 else share**m
        weighted_moments(window.points, n, weights, estimate.means[c], estimate.covariances[c])


@allocating_kernel
def _advance(
    estimate: Estimate, window: Window, past: Past, X: Floats, m: float, n_iter: int, history: History
) -> None:
    means = estimate.means.ravel()  # a view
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
        window, past = new_window(samples.X_calibration[i], n_ut), new_past(estimate.means.ravel(), n_hi)
        _advance(estimate, window, past, samples.X_test[i], m, n_iter, scores_only(scores[i]))


class FuzzyCMeans(OnlineClassifier):
    """LDA from fuzzy c-means on the recent trials. Liu et al., fuzzy c-means, eq. 3-7.

    Parameters
    ----------
    n_ut : how many recent trials each refit uses.
    n_hi : how many past estimates are averaged to start a refit.
    m : the fuzziness exponent, above 1.
    n_iter : iterations in each refit.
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
        self._window = new_window(X, int(self.n_ut))
        self._past = new_past(self.means_.ravel(), int(self.n_hi))

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        _advance(self._estimate, self._window, self._past, X, float(self.m), int(self.n_iter), history)

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, int(self.n_ut), int(self.n_hi), float(self.m), int(self.n_iter))

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        start, origin = starting_point(before._past)
        order = oldest_first(self._window)
        shares = self._window.memberships[:, order]
        return Step(
            summary=f"Starting from {origin}, each of the last {len(order)} trials joins both classes, the "
            "nearer one more. Each mean moves to the weighted average of its members.",
            equations=(
                rf"p_1(x) = \frac{{1}}{{1 + (d_1^2 / d_2^2)^{{1 / ({self.m:g} - 1)}}}} = {shares[0, -1]:.3f}",
                *latex.weighted_means(r"p_#(x_k)^m", shares**self.m, self._window.points[:, order]),
            ),
            start_means=start,
            means=self.means_,
            memberships=shares.T,
        )
