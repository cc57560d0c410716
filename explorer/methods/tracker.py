"""Tracker: a bank of Kalman filters with the label marginalised out, weighted by their evidence."""

import math
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods import latex
from explorer.methods.accounts import Account, Work, correct, correct_reshaped, predict, weigh
from explorer.methods.base import OnlineClassifier, TwoClasses
from explorer.methods.compiled import kernel
from explorer.methods.gaussian import cholesky
from explorer.methods.knobs import CLASS_AXIS
from explorer.methods.lda import Estimate, History, classify, new_history, record
from explorer.methods.quadratic import per_model
from explorer.methods.robust import calibrate_robustly
from explorer.records import Samples, Step

ACCOUNTS = (
    Account("still", prior=1, jump=0.01, wander=1e-5),
    Account("shifted", prior=1, jump=1, wander=1e-4),
    Account("sliding", prior=1, jump=0.3, wander=1e-4, speed=1e-4),
    Account("turning", prior=0.1, jump=0.3, wander=1e-4, turn=1e-3),
    Account("unbalanced", prior=0.05, jump=1, wander=1e-4, share=0.25),
    Account("unbalanced", prior=0.05, jump=1, wander=1e-4, share=0.75),
    Account("reshaped", prior=1, jump=0.25, wander=2e-3, reshapes=True),
)
AXIS_DOUBT = 0.01  # variance of h when the test starts, where it may turn
LEAST_LOG_WEIGHT = -40.0  # no account falls so far behind that it can never return
JUMP, WANDER, SPEED, TURN, SHARE, RESHAPES = range(6)


class Bank(NamedTuple):
    """Every filter's state, a row each, in whitened coordinates."""

    constants: Floats  # (n, 6): the numeric fields of Account after its prior
    z: Floats  # (n, 3d)
    P: Floats  # (n, 3d, 3d)
    noise: Floats  # (n, d, d)
    spreads: Floats  # (2,): each class's multiple of the noise
    log_weights: Floats  # (n,): they sum to 1 once exponentiated
    posterior: Floats  # (3,): of the last trial's class or being an outlier, over all filters
    length: float  # of h at calibration


@kernel
def _combine(bank: Bank, estimate: Estimate) -> None:
    """Average the filters' means and log odds, 2 h'(x - c) + logit(share). The boundary stays linear."""
    d = len(estimate.weights)
    estimate.bias[0] = 0.0
    for i in range(d):
        estimate.weights[i] = estimate.means[0, i] = estimate.means[1, i] = 0.0
    for f in range(len(bank.z)):
        weight, share = math.exp(bank.log_weights[f]), bank.constants[f, SHARE]
        if share != 0.5:
            estimate.bias[0] += weight * math.log(share / (1 - share))
        for i in range(d):
            centre, half = bank.z[f, i], bank.z[f, d + i]
            estimate.weights[i] += weight * 2 * half
            estimate.bias[0] -= weight * 2 * half * centre
            estimate.means[0, i] += weight * (centre - half)
            estimate.means[1, i] += weight * (centre + half)


@kernel
def _record_doubts(bank: Bank, means: Floats, doubts: Floats, weights: Floats) -> None:
    """The covariance of each mean: each filter's own, and their disagreement."""
    d, z, P = means.shape[1], bank.z, bank.P
    for f in range(len(z)):
        weights[f] = math.exp(bank.log_weights[f])
        for c in range(2):
            sign = 2 * c - 1
            for i in range(d):
                off_i = z[f, i] + sign * z[f, d + i] - means[c, i]
                for j in range(d):
                    off_j = z[f, j] + sign * z[f, d + j] - means[c, j]
                    own = P[f, i, j] + sign * (P[f, i, d + j] + P[f, d + i, j]) + P[f, d + i, d + j]
                    doubts[c, i, j] += weights[f] * (own + off_i * off_j)


@kernel
def _update(bank: Bank, x: Floats, work: Work) -> None:
    """Let every filter see the trial, and reweight them by how well each had predicted it."""
    top, total = -np.inf, 0.0
    for k in range(3):
        bank.posterior[k] = 0.0
    for f in range(len(bank.z)):
        z, P, constants = bank.z[f], bank.P[f], bank.constants[f]
        evidence = weigh(z, P, bank.noise[f], bank.spreads, constants[SHARE], x, work)
        weight = math.exp(bank.log_weights[f])
        for k in range(3):
            bank.posterior[k] += weight * work.posterior[k]
        if constants[RESHAPES]:
            correct_reshaped(z, P, bank.noise[f], bank.spreads, x, work)
        else:
            correct(z, P, work)
        predict(z, P, constants[WANDER], constants[TURN], bank.length)
        bank.log_weights[f] += evidence
        top = max(top, bank.log_weights[f])
    for f in range(len(bank.z)):
        bank.log_weights[f] = max(bank.log_weights[f] - top, LEAST_LOG_WEIGHT)
        total += math.exp(bank.log_weights[f])
    for f in range(len(bank.z)):
        bank.log_weights[f] -= math.log(total)


@kernel
def _advance(
    estimate: Estimate,
    bank: Bank,
    work: Work,
    X: Floats,
    history: History,
    extras: tuple[Floats, Floats, Floats],
) -> None:
    doubts, weights, outliers = extras
    for t in range(len(X) + 1):
        _combine(bank, estimate)
        if len(doubts):
            _record_doubts(bank, estimate.means, doubts[t], weights[t])
        if t < len(X):
            classify(estimate, X[t], history, t)
            _update(bank, X[t], work)
            outliers[t] = bank.posterior[2]
    record(estimate, history, len(X))


def shrink(covariance: Floats, n_trials: int) -> Floats:
    """Oracle approximating shrinkage (Chen et al.) towards a multiple of the identity."""
    d = len(covariance)
    level = float(covariance.trace()) / d
    square = float(np.vdot(unit := covariance / level, unit)) / d**2 if level else 0.0
    amount = (square + 1) / max((n_trials + 1) * (square - 1 / d), square + 1)
    return (1 - amount) * covariance + amount * level * np.eye(d)


def class_spreads(covariances: Floats, counts: Ints) -> Floats:
    """Each class's variance relative to their mean. A wide class skews the data just as a rare one does.

    The log ratio is cut by two standard errors, so that sampling noise alone leaves the classes equal.
    """
    first, second = (covariances.trace(axis1=1, axis2=2) + 1e-3).tolist()
    log_ratio, error = math.log(second / first), math.sqrt(2 / covariances.shape[1] * (1 / counts[0] + 1 / counts[1]))
    ratio = math.exp(math.copysign(max(abs(log_ratio) - 2 * error, 0), log_ratio))
    return np.array([2, 2 * ratio]) / (1 + ratio)


@cache
def _first_state(accounts: tuple[Account, ...], d: int) -> tuple[Floats, ...]:
    """A Bank's constants, z, P, noise and log weights, before the calibration has a say."""
    constants, n = np.array([account[2:] for account in accounts], np.float64), len(accounts)
    priors = np.array([account.prior for account in accounts], np.float64)
    variances = np.stack([constants[:, JUMP], AXIS_DOUBT * (constants[:, TURN] > 0), constants[:, SPEED]], 1)
    P = np.repeat(variances, d, axis=1)[:, None] * np.eye(3 * d)
    return constants, np.zeros((n, 3 * d)), P, np.tile(np.eye(d), (n, 1, 1)), np.log(priors / priors.sum())


class Tracker(OnlineClassifier):
    """Adaptation with no labels and nothing to tune. This project's own method; docs/tracker.md derives it.

    The output is the log odds of the second class.

    Parameters
    ----------
    class_axis : "refined" lets the reshaped account doubt its axis as much as any mean of so many trials.

    Attributes
    ----------
    beliefs_ : the probability that it now gives to each account of the drift.
    """

    label = "Tracker"
    summary = "weighs kinds of drift"
    knobs = (CLASS_AXIS,)
    class_axis = CLASS_AXIS.default
    _set_at_fit = ("class_axis",)
    _accounts: ClassVar[tuple[Account, ...]] = ACCOUNTS
    _probability = TwoClasses._probability

    def __init__(self, class_axis: str = "calibrated") -> None:
        self.class_axis = class_axis

    def start(self, X: Floats, y: Ints) -> None:
        self._set_up(X, y)
        shapes = (2, d := X.shape[1]), (2, d), (2, 3 * d, d), (2, d, d), (2, 3 * d), (d, d), (3,)
        self._work = Work(*(np.zeros(shape) for shape in shapes))
        self._whitened = self._estimate._replace(means=np.zeros((2, d)), weights=np.zeros(d), bias=np.zeros(1))
        _combine(self._bank, self._whitened)
        self._publish()

    def _set_up(self, X: Floats, y: Ints) -> None:
        """All that depends on the calibration trials."""
        self._estimate = estimate = calibrate_robustly(X, y)
        d, own = X.shape[1], estimate.covariances
        self._origin, self._colour = (estimate.means[0] + estimate.means[1]) / 2, np.zeros((d, d))
        pooled = shrink((own[0] + own[1]) / 2, len(X))
        cholesky(pooled, estimate.floor, self._colour)
        self._whiten = np.linalg.inv(self._colour)
        spreads = class_spreads(self._whiten @ own @ self._whiten.T, np.bincount(y))
        self.covariances_ = spreads[:, None, None] * pooled
        half = self._whiten @ (estimate.means[1] - estimate.means[0]) / 2
        constants, z, P, noise, log_weights = (part.copy() for part in _first_state(self._accounts, d))
        z[:, d : 2 * d] = half
        if self._choice(CLASS_AXIS) == "refined":
            P[:, d : 2 * d, d : 2 * d] += constants[:, RESHAPES, None, None] / len(X) * np.eye(d)
        self._bank = Bank(constants, z, P, noise, spreads, log_weights, np.zeros(3), math.sqrt(half @ half))

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        """The outputs need no way back from whitened coordinates, and one working space serves all."""
        self.start(samples.X_calibration[0], samples.y_calibration[0])
        n, d = samples.X_test.shape[1:]
        history = new_history(n, d, models=False)
        extras = per_model(history, 2, d, d), per_model(history, len(self._accounts)), np.empty(n)
        for i, (X_calibration, y_calibration, X_test, _) in enumerate(zip(*samples, strict=True)):
            self._set_up(X_calibration, y_calibration)
            _advance(self._whitened, self._bank, self._work, (X_test - self._origin) @ self._whiten.T, history, extras)
            scores[i] = history.scores

    @property
    def beliefs_(self) -> dict[str, float]:
        return {name: float(p) for name, p in self._by_belief(np.exp(self._bank.log_weights)).items()}

    def _by_belief(self, weights: Floats) -> dict[str, Floats]:
        names = [account.belief for account in self._accounts]
        return {name: weights @ [other == name for other in names] for name in dict.fromkeys(names)}

    def _unwhiten(self, model: Estimate | History) -> None:
        """Bring means and boundaries back to the features' own coordinates, in place."""
        model.means[...] = model.means @ self._colour.T + self._origin
        model.weights[...] = model.weights @ self._whiten
        model.bias[...] -= model.weights @ self._origin

    def _publish(self) -> None:
        for name in ("means", "weights", "bias"):
            getattr(self._estimate, name)[...] = getattr(self._whitened, name)
        self._unwhiten(self._estimate)

    def _advance(self, X: Floats, y: Any, history: History) -> dict[str, Any]:
        d = X.shape[1]
        doubts, weights, outliers = (
            per_model(history, 2, d, d),
            per_model(history, len(self._accounts)),
            np.empty(len(X)),
        )
        whitened = (X - self._origin) @ self._whiten.T
        _advance(self._whitened, self._bank, self._work, whitened, history, (doubts, weights, outliers))
        self._publish()
        self._unwhiten(history)
        return {
            "mean_covariances": self._colour @ doubts @ self._colour.T,
            "beliefs": self._by_belief(weights),
            "outliers": outliers,
        }

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        first, second, outlier = self._bank.posterior
        name, belief = max(self.beliefs_.items(), key=lambda item: item[1])
        return Step(
            summary="Each filter takes a Kalman step for either class, in proportion to how likely that class is. "
            f"Filters that foresaw the trial gain weight; “{name}” leads.",
            equations=(
                rf"P(1), P(2), P(\mathrm{{outlier}}) = {first:.2f},\ {second:.2f},\ {outlier:.2f}",
                rf"P(\mathrm{{{name}}}): {before.beliefs_[name]:.3f} \to {belief:.3f}",
                *(
                    rf"\mu_{c + 1}: {latex.vector(before.means_[c])} \to {latex.vector(self.means_[c])}"
                    for c in range(2)
                ),
            ),
            start_means=before.means_,
            means=self.means_,
            memberships=np.array([[first, second]]),
        )
