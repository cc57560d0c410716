"""GMM: EM on the recent trials, always started from the calibration estimate."""

from typing import Any, ClassVar, Self

from explorer.checks import Floats, Ints
from explorer.knobs import Knob
from explorer.methods import latex
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import cholesky, log_density, normalise_logs, weighted_moments
from explorer.methods.knobs import COVARIANCE, N_ITER, N_UT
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
def share_covariance(covariances: Floats, first: float) -> None:
    """Give both classes ``first * covariances[0] + (1 - first) * covariances[1]``."""
    for i in range(covariances.shape[1]):
        for j in range(covariances.shape[1]):
            pooled = first * covariances[0, i, j] + (1 - first) * covariances[1, i, j]
            covariances[0, i, j] = covariances[1, i, j] = pooled


@kernel
def e_step(estimate: Estimate, window: Window, n: int) -> None:
    """Eq. 6, with class priors of one half."""
    lower = estimate.scratch[0]
    for c in range(2):
        cholesky(estimate.covariances[c], estimate.floor, lower)
        log_density(window.points, n, estimate.means[c], lower, window.scratch, window.memberships[c])
    normalise_logs(window.memberships, n)


@kernel
def m_step(estimate: Estimate, window: Window, n: int, shared: bool) -> None:
    """Eq. 7. A shared covariance is the scatter about both means, weighted by responsibility, over n."""
    for c in range(2):
        weighted_moments(window.points, n, window.memberships[c], estimate.means[c], estimate.covariances[c])
    if shared:
        first = 0.0
        for k in range(n):
            first += window.memberships[0, k]
        share_covariance(estimate.covariances, first / n)


@allocating_kernel
def _advance(
    estimate: Estimate,
    window: Window,
    past_means: Past,
    past_covariances: Past,
    X: Floats,
    n_iter: int,
    shared: bool,
    history: History,
) -> None:
    means, covariances = estimate.means.ravel(), estimate.covariances.ravel()  # views
    for t in range(len(X)):
        classify(estimate, X[t], history, t)
        n = push(window, X[t])
        recall(past_means, means)
        recall(past_covariances, covariances)
        for _ in range(n_iter):
            e_step(estimate, window, n)
            m_step(estimate, window, n, shared)
        remember(past_means, means)
        remember(past_covariances, covariances)
        fit_lda(estimate)
    record(estimate, history, len(X))


@allocating_kernel
def _replay_many(samples: Samples, scores: Floats, n_ut: int, n_hi: int, n_iter: int, shared: bool) -> None:
    for i in range(len(scores)):
        estimate = calibrate(samples.X_calibration[i], samples.y_calibration[i])
        if shared:
            share_covariance(estimate.covariances, 0.5)
        window = new_window(samples.X_calibration[i], n_ut)
        means, covariances = (
            new_past(estimate.means.ravel(), n_hi),
            new_past(estimate.covariances.ravel(), n_hi),
        )
        _advance(estimate, window, means, covariances, samples.X_test[i], n_iter, shared, scores_only(scores[i]))


class GMM(OnlineClassifier):
    """LDA from a two-Gaussian mixture refitted to the recent trials. Liu et al., improved GMM, eq. 6-7.

    Parameters
    ----------
    n_ut : how many recent trials each refit uses.
    n_iter : EM iterations in each refit.
    covariance : "separate" for each class, as in the paper, or "shared".
    """

    label = "GMM"
    summary = "refits from calibration"
    knobs: ClassVar[tuple[Knob, ...]] = (N_UT, N_ITER, COVARIANCE)
    covariance = COVARIANCE.default

    _set_at_fit: ClassVar[tuple[str, ...]] = ("n_ut", "covariance")

    def __init__(self, n_ut: int = 40, n_iter: int = 1, covariance: str = "separate") -> None:
        self.n_ut = n_ut
        self.n_iter = n_iter
        self.covariance = covariance

    @property
    def _shared(self) -> bool:
        return self._choice(COVARIANCE) == "shared"

    def _history_length(self) -> int:
        return 0

    def start(self, X: Floats, y: Ints) -> None:
        if self._shared:
            share_covariance(self.covariances_, 0.5)
        self._window = new_window(X, int(self.n_ut))
        self._past_means = new_past(self.means_.ravel(), self._history_length())
        self._past_covariances = new_past(self.covariances_.ravel(), self._history_length())

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        _advance(
            self._estimate,
            self._window,
            self._past_means,
            self._past_covariances,
            X,
            int(self.n_iter),
            self._shared,
            history,
        )

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        _replay_many(samples, scores, int(self.n_ut), self._history_length(), int(self.n_iter), self._shared)

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        start, origin = starting_point(before._past_means)
        order = oldest_first(self._window)
        shares = self._window.memberships[:, order]
        first, second = (r"\Sigma", r"\Sigma") if self._shared else (r"\Sigma_1", r"\Sigma_2")
        return Step(
            summary=f"EM starts from {origin}, shares the last {len(order)} trials between the classes by "
            "responsibility, and moves each mean to the average of its share.",
            equations=(
                rf"P(1 \mid x) = \frac{{p(x \mid \mu_1, {first})}}{{p(x \mid \mu_1, {first}) + "
                rf"p(x \mid \mu_2, {second})}} = {shares[0, -1]:.3f}",
                *latex.weighted_means(r"P(# \mid x_k)", shares, self._window.points[:, order]),
            ),
            start_means=start,
            means=self.means_,
            memberships=shares.T,
        )
