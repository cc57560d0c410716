"""GMM refits a Gaussian mixture to the recent trials after each one, always starting from the calibration estimate.

A refit is a step of expectation-maximisation (EM) on the last ``n_ut`` trials, eq. 6-7 of the improved-GMM paper. The
E-step shares each trial between the classes, and the M-step refits each class to its share::

    P(c | x) = N(x; μ[c], Σ[c]) / (N(x; μ[0], Σ[0]) + N(x; μ[1], Σ[1]))
    μ[c] = sum of P(c | x) x / sum of P(c | x),    and Σ[c] likewise

The LDA of the result classifies the next trial. For example, take classes calibrated at 1 and 11, and a window of
2, 4, 12 and 14. The first two trials go almost wholly to the first class, and the others to the second:

>>> model = GMM(n_ut=4).fit([[0], [2], [10], [12]], [0, 0, 1, 1])
>>> model.partial_fit([[2], [4], [12], [14]]).means_.round(2).tolist()
[[3.0], [13.0]]
"""

from typing import ClassVar, Self

from explorer.checks import Floats, Ints
from explorer.knobs import Knob
from explorer.methods import stages
from explorer.methods.base import OnlineClassifier
from explorer.methods.compiled import allocating_kernel, kernel
from explorer.methods.gaussian import cholesky, log_density, normalise_logs, weighted_moments
from explorer.methods.knobs import COVARIANCE, N_ITER, N_UT
from explorer.methods.latex import Notation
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
from explorer.records import Samples
from explorer.steps import Step, StepStage


@kernel
def share_covariance(covariances: Floats, first_share: float) -> None:
    """Replace both covariances by their weighted mean, in which the first class has the weight ``first_share``."""
    for i in range(covariances.shape[1]):
        for j in range(covariances.shape[1]):
            pooled = first_share * covariances[0, i, j] + (1 - first_share) * covariances[1, i, j]
            covariances[0, i, j] = covariances[1, i, j] = pooled


@kernel
def e_step(estimate: Estimate, window: Window, n: int) -> None:
    """Set each class's responsibility for the window's ``n`` trials (eq. 6), with class priors of one half."""
    lower = estimate.scratch[0]
    for c in range(2):
        cholesky(estimate.covariances[c], estimate.floor, lower)
        log_density(window.points, n, estimate.means[c], lower, window.scratch, window.memberships[c])
    normalise_logs(window.memberships, n)


@kernel
def m_step(estimate: Estimate, window: Window, n: int, shared: bool) -> None:
    """Refit each class to the window's ``n`` trials, weighted by its responsibility for them (eq. 7)."""
    for c in range(2):
        weighted_moments(window.points, n, window.memberships[c], estimate.means[c], estimate.covariances[c])
    if shared:
        n_in_first_class = 0.0
        for k in range(n):
            n_in_first_class += window.memberships[0, k]
        share_covariance(estimate.covariances, n_in_first_class / n)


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
    # These are views, so recalling into them resets the estimate.
    means = estimate.means.ravel()
    covariances = estimate.covariances.ravel()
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
        past_means = new_past(estimate.means.ravel(), n_hi)
        past_covariances = new_past(estimate.covariances.ravel(), n_hi)
        history = scores_only(scores[i])
        _advance(estimate, window, past_means, past_covariances, samples.X_test[i], n_iter, shared, history)


class GMM(OnlineClassifier):
    """LDA from a mixture of two Gaussians that is refitted to the recent trials, without labels.

    Every refit starts from the calibration estimate, so it cannot follow a drift far. ``ImprovedGMM`` can. The output
    is half the log odds of the second class.

    Parameters
    ----------
    n_ut : int, default 40
        How many recent trials each refit uses. At first, these include the last calibration trials, without labels.
    n_iter : int, default 1
        The number of EM steps in each refit.
    covariance : {"separate", "shared"}, default "separate"
        Whether each class has its own covariance, as in the paper, or both have the same.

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
       adaptation of brain–computer interface". Eq. 6-7.

    Examples
    --------
    >>> from explorer import GMM, Static, replay, simulate
    >>> data = simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> replay(Static(), data).error, replay(GMM(), data).error
    (0.485, 0.255)
    """

    label = "GMM"
    summary = "refits from calibration"
    knobs: ClassVar[tuple[Knob, ...]] = (N_UT, N_ITER, COVARIANCE)
    covariance = COVARIANCE.default  # for pickles and subclasses that lack this parameter

    _set_at_fit: ClassVar[tuple[str, ...]] = ("n_ut", "covariance")

    def __init__(self, n_ut: int = 40, n_iter: int = 1, covariance: str = "separate") -> None:
        self.n_ut = n_ut
        self.n_iter = n_iter
        self.covariance = covariance

    @property
    def _shared(self) -> bool:
        return self._choice(COVARIANCE) == "shared"

    def _history_length(self) -> int:
        """Return how many past estimates are averaged to start a refit. With 0, it starts from the calibration."""
        return 0

    def start(self, X: Floats, y: Ints) -> None:
        """Fill the window with the last calibration trials, and keep the calibration estimate to start from."""
        if self._shared:
            share_covariance(self.covariances_, 0.5)
        self._window = new_window(X, int(self.n_ut))
        self._past_means = new_past(self.means_.ravel(), self._history_length())
        self._past_covariances = new_past(self.covariances_.ravel(), self._history_length())

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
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

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        start_means, start_description = starting_point(before._past_means)
        order = oldest_first(self._window)
        trials = self._window.points[:, order].T
        memberships = self._window.memberships[:, order]
        spread = "the spread that both share" if self._shared else "its spread"
        share = StepStage(
            "share",
            f"The method starts afresh from {start_description}. It shares each of the last {len(order)} trials "
            f"between the classes: the likelier class gets more.{stages.last_round(self.n_iter)}",
            headline=stages.shares_headline(memberships[:, -1], notation),
            equations=(rf"p_1(x) = \frac{{N_1(x)}}{{N_1(x) + N_2(x)}} = {memberships[0, -1]:.3f}",),
            symbols=(
                ("N_1, N_2", f"the bell curves of {notation.both}, each from its mean and {spread}"),
                ("p_1(x)", f"the share of {notation.name(0)} in the trial x; {notation.name(1)} gets the rest"),
            ),
        )
        move = StepStage(
            "move",
            "Each mean moves to a weighted average of those trials. A larger share gives a trial more weight.",
            equations=stages.weighted_means("p_#(x_k)", memberships, trials, self.means_, notation),
            symbols=(
                stages.means_symbol(notation),
                ("p_1, p_2", "their shares of a trial"),
                ("x_k", f"each of the last {len(order)} trials"),
                (r"\sum", "the sum over them"),
            ),
        )
        return stages.build_step(
            f"Starting from {start_description}, each of the last {len(order)} trials is shared between the classes, "
            "and the likelier class gets more. Each mean then moves to the average of the trials, weighted by its "
            "shares.",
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
        )
