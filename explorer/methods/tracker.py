"""The Tracker follows drift without labels, by letting several hypotheses about the drift compete.

Each hypothesis is called an *account*: the classes are still, have shifted, are sliding, and so on. Each account is a
Kalman filter on the class means (see ``accounts.py``), and together they are the *bank*. After each trial x, Bayes'
rule favours the accounts that predicted it best. The output is the weighted mean of their log odds::

    weight <- weight * p(x | account), normalised to a sum of 1
    output = sum of weight * (2 h'(x - c) + log(share / (1 - share)))

Here c is an account's centre of the classes, h is half their difference, and share is that of the second class.

For example, let "still" and "shifted" have one half each. If "shifted" gives a trial three times the density that
"still" does, they become 1/4 and 3/4, and after another such trial 1/10 and 9/10. docs/tracker.md has the derivation.
"""

import math
from functools import cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import stages
from explorer.methods.accounts import Account, Work, correct, correct_reshaped, new_work, predict, weigh
from explorer.methods.base import OnlineClassifier, TwoClasses
from explorer.methods.compiled import kernel, large_kernel
from explorer.methods.gaussian import cholesky
from explorer.methods.knobs import CLASS_AXIS
from explorer.methods.latex import Notation, percent
from explorer.methods.lda import Estimate, History, TraceExtras, classify, new_history, record, zeros_per_model
from explorer.methods.robust import calibrate_robustly
from explorer.methods.tracker_noise import class_spreads, shrink
from explorer.records import Samples
from explorer.steps import Step, StepStage

ACCOUNTS = (
    Account("still", prior=1, jump=0.01, wander=1e-5),
    Account("shifted", prior=1, jump=1, wander=1e-4),
    Account("sliding", prior=1, jump=0.3, wander=1e-4, speed=1e-4),
    Account("turning", prior=0.1, jump=0.3, wander=1e-4, turn=1e-3),
    Account("unbalanced", prior=0.05, jump=1, wander=1e-4, share=0.25),
    Account("unbalanced", prior=0.05, jump=1, wander=1e-4, share=0.75),
    Account("reshaped", prior=1, jump=0.25, wander=2e-3, reshapes=True),
)
BELIEF_WORDS = {
    "still": "nothing has moved",
    "shifted": "the classes have jumped",
    "sliding": "the classes keep sliding",
    "turning": "the classes are turning about their midpoint",
    "unbalanced": "one class has become more common",
    "reshaped": "the cloud of trials has changed shape",
}
INITIAL_AXIS_VARIANCE = 0.01  # of h when the test starts, in an account that lets it turn
MIN_LOG_WEIGHT = -40.0  # relative to the leader's, so that no account falls too far behind ever to return
JUMP, WANDER, SPEED, TURN, SHARE, RESHAPES = range(6)  # the columns of Bank.constants


class Bank(NamedTuple):
    """The state of every account's filter, a row each, in whitened coordinates."""

    constants: Floats  # (n_accounts, 6): the fields of Account from ``jump`` on
    z: Floats  # (n_accounts, 3d): the state (c, h, v)
    P: Floats  # (n_accounts, 3d, 3d): its covariance
    noise: Floats  # (n_accounts, d, d): the pooled class covariance. It stays I, except in the reshaped account
    spreads: Floats  # (2,): each class's covariance, as a multiple of ``noise``
    log_weights: Floats  # (n_accounts,): the log probability of each account
    posterior: Floats  # (3,): the probability that the last trial was of the first class, the second, or an outlier
    length: float  # of h at calibration


@kernel
def _average_filters(bank: Bank, estimate: Estimate) -> None:
    """Set ``estimate`` to the weighted average of the filters' means and log odds. Its boundary is still linear."""
    d = len(estimate.weights)
    estimate.bias[0] = 0.0
    for i in range(d):
        estimate.weights[i] = estimate.means[0, i] = estimate.means[1, i] = 0.0
    for account in range(len(bank.z)):
        weight = math.exp(bank.log_weights[account])
        share = bank.constants[account, SHARE]
        if share != 0.5:
            estimate.bias[0] += weight * math.log(share / (1 - share))
        for i in range(d):
            centre = bank.z[account, i]
            half_gap = bank.z[account, d + i]
            estimate.weights[i] += weight * 2 * half_gap
            estimate.bias[0] -= weight * 2 * half_gap * centre
            estimate.means[0, i] += weight * (centre - half_gap)
            estimate.means[1, i] += weight * (centre + half_gap)


@kernel
def _record_uncertainty(bank: Bank, means: Floats, mean_covariances: Floats, account_weights: Floats) -> None:
    """Write out each account's weight, and the covariance of each averaged class mean, which must start at zero.

    That covariance is each filter's own uncertainty about c ± h, plus how far the filter is from the average.
    """
    d = means.shape[1]
    for account in range(len(bank.z)):
        z = bank.z[account]
        P = bank.P[account]
        account_weights[account] = math.exp(bank.log_weights[account])
        for c in range(2):
            sign = 2 * c - 1
            for i in range(d):
                offset_i = z[i] + sign * z[d + i] - means[c, i]
                for j in range(d):
                    offset_j = z[j] + sign * z[d + j] - means[c, j]
                    within_filter = P[i, j] + sign * (P[i, d + j] + P[d + i, j]) + P[d + i, d + j]
                    mean_covariances[c, i, j] += account_weights[account] * (within_filter + offset_i * offset_j)


@kernel
def _update_bank(bank: Bank, x: Floats, work: Work) -> None:
    """Update every filter on the trial x, and reweight the filters by how well each had predicted it."""
    largest = -np.inf
    total = 0.0
    for k in range(3):
        bank.posterior[k] = 0.0
    for account in range(len(bank.z)):
        z = bank.z[account]
        P = bank.P[account]
        constants = bank.constants[account]
        log_evidence = weigh(z, P, bank.noise[account], bank.spreads, constants[SHARE], x, work)
        weight = math.exp(bank.log_weights[account])
        for k in range(3):
            bank.posterior[k] += weight * work.posterior[k]
        if constants[RESHAPES]:
            correct_reshaped(z, P, bank.noise[account], bank.spreads, x, work)
        else:
            correct(z, P, work)
        predict(z, P, constants[WANDER], constants[TURN], bank.length)
        bank.log_weights[account] += log_evidence
        largest = max(largest, bank.log_weights[account])

    for account in range(len(bank.z)):
        bank.log_weights[account] = max(bank.log_weights[account] - largest, MIN_LOG_WEIGHT)
        total += math.exp(bank.log_weights[account])
    for account in range(len(bank.z)):
        bank.log_weights[account] -= math.log(total)


@large_kernel
def _advance(
    estimate: Estimate,
    bank: Bank,
    work: Work,
    X: Floats,
    history: History,
    extras: tuple[Floats, Floats, Floats],
) -> None:
    """Classify and then learn from each whitened trial. The loop's last pass only records the final model."""
    mean_covariances, account_weights, outliers = extras
    for t in range(len(X) + 1):
        _average_filters(bank, estimate)
        if len(mean_covariances):
            _record_uncertainty(bank, estimate.means, mean_covariances[t], account_weights[t])
        if t < len(X):
            classify(estimate, X[t], history, t)
            _update_bank(bank, X[t], work)
            outliers[t] = bank.posterior[2]
    record(estimate, history, len(X))


@cache
def _initial_arrays(accounts: tuple[Account, ...], d: int) -> tuple[Floats, ...]:
    """Return a Bank's constants, z, P, noise and log weights before calibration. They are cached, so copy them."""
    n_accounts = len(accounts)
    constants = np.array([account[2:] for account in accounts], np.float64)
    priors = np.array([account.prior for account in accounts], np.float64)
    axis_variances = np.where(constants[:, TURN] > 0, INITIAL_AXIS_VARIANCE, 0.0)
    variances = np.stack([constants[:, JUMP], axis_variances, constants[:, SPEED]], axis=1)  # of c, h and v
    z = np.zeros((n_accounts, 3 * d))
    P = np.repeat(variances, d, axis=1)[:, None] * np.eye(3 * d)
    noise = np.tile(np.eye(d), (n_accounts, 1, 1))
    return constants, z, P, noise, np.log(priors / priors.sum())


class Tracker(OnlineClassifier):
    """A bank of Kalman filters that adapts with no labels and nothing to tune.

    Each filter stands for one hypothesis about the drift, and gains weight when it predicts the trials well. The
    boundary is linear, and the output is the log odds of the second class.

    Parameters
    ----------
    class_axis : {"calibrated", "refined"}, default "calibrated"
        With "refined", the "reshaped" hypothesis goes on learning the difference between the class means from
        unlabelled trials. It starts with the variance of a mean of the calibration trials.

    Attributes
    ----------
    beliefs_ : dict of str to float
        The current probability of each hypothesis: "still", "shifted", "sliding", "turning", "unbalanced" and
        "reshaped". The last is the cautious one, which only follows the mean of all trials.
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
    This is the project's own method, which docs/tracker.md derives. It starts from the filter of [1]_.

    .. [1] M. Kawanabe, M. Krauledat and B. Blankertz, "A Bayesian approach for adaptive BCI classification".

    Examples
    --------
    >>> from explorer import Tracker, simulate
    >>> data = simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> model = Tracker().fit(data.X_calibration, data.y_calibration).partial_fit(data.X_test)
    >>> max(model.beliefs_, key=model.beliefs_.get)
    'shifted'
    """

    label = "Tracker"
    summary = "weighs kinds of drift"
    knobs = (CLASS_AXIS,)
    class_axis = CLASS_AXIS.default  # for pickles and subclasses that lack this parameter
    _set_at_fit = ("class_axis",)
    _accounts: ClassVar[tuple[Account, ...]] = ACCOUNTS
    _probability = TwoClasses._probability

    def __init__(self, class_axis: str = "calibrated") -> None:
        self.class_axis = class_axis

    def start(self, X: Floats, y: Ints) -> None:
        """Set up the filters from the calibration trials."""
        self._calibrate_bank(X, y)
        d = X.shape[1]
        self._work = new_work(d)
        # The kernels keep this model in whitened coordinates. ``_estimate`` is the same model in the features' own.
        self._whitened = self._estimate._replace(means=np.zeros((2, d)), weights=np.zeros(d), bias=np.zeros(1))
        _average_filters(self._bank, self._whitened)
        self._refresh_estimate()

    def _calibrate_bank(self, X: Floats, y: Ints) -> None:
        """Set everything that depends on the calibration trials: the whitening, the covariances and the bank."""
        self._estimate = calibrate_robustly(X, y)
        means = self._estimate.means
        covariances = self._estimate.covariances
        d = X.shape[1]

        # A trial x is whitened as _whiten @ (x - _origin). _colour is the inverse of _whiten.
        pooled = shrink((covariances[0] + covariances[1]) / 2, len(X))
        self._origin = (means[0] + means[1]) / 2
        self._colour = np.zeros((d, d))
        cholesky(pooled, self._estimate.floor, self._colour)
        self._whiten = np.linalg.inv(self._colour)

        spreads = class_spreads(self._whiten @ covariances @ self._whiten.T, np.bincount(y))
        self.covariances_ = spreads[:, None, None] * pooled

        half_gap = self._whiten @ (means[1] - means[0]) / 2
        constants, z, P, noise, log_weights = (array.copy() for array in _initial_arrays(self._accounts, d))
        z[:, d : 2 * d] = half_gap
        if self._choice(CLASS_AXIS) == "refined":
            # In the reshaped account alone, h gets the variance of a mean of len(X) trials.
            P[:, d : 2 * d, d : 2 * d] += constants[:, RESHAPES, None, None] / len(X) * np.eye(d)
        self._bank = Bank(constants, z, P, noise, spreads, log_weights, np.zeros(3), math.sqrt(half_gap @ half_gap))

    @property
    def beliefs_(self) -> dict[str, float]:
        """The current probability of each hypothesis about the drift."""
        beliefs = self._sum_by_belief(np.exp(self._bank.log_weights))
        return {name: float(probability) for name, probability in beliefs.items()}

    def _sum_by_belief(self, account_weights: Floats) -> dict[str, Floats]:
        """Add up the weights, (..., n_accounts), of accounts that share a name."""
        names = [account.belief for account in self._accounts]
        return {name: account_weights @ [other == name for other in names] for name in dict.fromkeys(names)}

    def _whiten_trials(self, X: Floats) -> Floats:
        return (X - self._origin) @ self._whiten.T

    def _unwhiten(self, model: Estimate | History) -> None:
        """Bring means and boundaries back to the features' own coordinates, in place."""
        model.means[...] = model.means @ self._colour.T + self._origin
        model.weights[...] = model.weights @ self._whiten
        model.bias[...] -= model.weights @ self._origin

    def _refresh_estimate(self) -> None:
        """Bring ``means_``, ``coef_`` and ``intercept_`` up to date with the whitened model."""
        self._estimate.means[...] = self._whitened.means
        self._estimate.weights[...] = self._whitened.weights
        self._estimate.bias[...] = self._whitened.bias
        self._unwhiten(self._estimate)

    def _new_extras(self, history: History, d: int) -> tuple[Floats, Floats, Floats]:
        """Return arrays for the kernel to fill: covariances of the means, account weights and outlier probabilities."""
        mean_covariances = zeros_per_model(history, 2, d, d)
        account_weights = zeros_per_model(history, len(self._accounts))
        return mean_covariances, account_weights, np.empty(len(history.scores))

    def _advance(self, X: Floats, y: Ints | None, history: History) -> TraceExtras:
        extras = self._new_extras(history, X.shape[1])
        _advance(self._whitened, self._bank, self._work, self._whiten_trials(X), history, extras)
        self._refresh_estimate()
        self._unwhiten(history)
        mean_covariances, account_weights, outliers = extras
        return {
            "mean_covariances": self._colour @ mean_covariances @ self._colour.T,
            "beliefs": self._sum_by_belief(account_weights),
            "outliers": outliers,
        }

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        # Scores are the same in whitened coordinates, so nothing is converted back. One working space serves all.
        self.start(samples.X_calibration[0], samples.y_calibration[0])
        n_test, d = samples.X_test.shape[1:]
        history = new_history(n_test, d, models=False)
        extras = self._new_extras(history, d)
        for i, (X_calibration, y_calibration, X_test, _) in enumerate(zip(*samples, strict=True)):
            self._calibrate_bank(X_calibration, y_calibration)
            _advance(self._whitened, self._bank, self._work, self._whiten_trials(X_test), history, extras)
            scores[i] = history.scores

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        p_first, p_second, p_outlier = self._bank.posterior
        leader, belief = max(self.beliefs_.items(), key=lambda item: item[1])
        leading = f"The likeliest is now that {BELIEF_WORDS.get(leader, leader)} ({percent(belief)})."
        share = StepStage(
            "share",
            "With no label, the method works out how likely the trial is to be of each class, or to be an outlier (a "
            "freak measurement).",
            headline=stages.shares_headline(self._bank.posterior[:2], notation),
            equations=(rf"p_1 = {p_first:.3f}, \quad p_2 = {p_second:.3f}, \quad p_0 = {p_outlier:.3f}",),
            symbols=(("p_1, p_2", f"the probabilities of {notation.both}"), ("p_0", "that of an outlier")),
        )
        summary = (
            "The method keeps several guesses about the drift, each with its own means, and averages them. Guesses "
            f"that predicted this trial well gain weight. {leading}"
        )
        return stages.build_step(
            summary,
            (
                stages.arrival(x, notation),
                stages.linear_output(before, x, notation),
                share,
                stages.moved_means(summary, before.means_, self.means_, notation),
                stages.changed_boundary(
                    "The new boundary is the weighted average of the guesses' boundaries.", before, self, notation
                ),
            ),
            start_means=before.means_,
            means=self.means_,
            memberships=np.array([[p_first, p_second]]),
        )
