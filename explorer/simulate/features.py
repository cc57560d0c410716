"""Two Gaussian classes that drift: Liu et al., improved GMM, section 3.1, and harder variants."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.records import Dataset, Samples
from explorer.simulate import paths
from explorer.simulate.knobs import SCENARIO_KNOBS, SEED
from explorer.truth import Truth

RAMP_START = {"shift": 1.0, "grad": 0.0, "both": 0.5}
BLOCK = 20  # labels are shuffled within blocks of 10 + 10 trials
OUTLIER_SPREAD = 5.0  # in standard deviations of a class


def _ramp(start: float, n_test: int) -> Floats:
    """Rise linearly from ``start`` to 1 over the session, sampled at the middle of each trial."""
    return start + (1 - start) * (np.arange(n_test) + 0.5) / n_test


def r_chg_ceiling(drift: str, n_calibration: int, n_test: int) -> float:
    """The r_chg that no drift reaches: a ramp widens the test cloud as fast as it moves it.

    >>> round(r_chg_ceiling("grad", 100, 200), 2), r_chg_ceiling("shift", 100, 200)
    (0.82, inf)
    """
    p = _ramp(RAMP_START[drift], n_test)
    balance = math.sqrt(n_calibration * n_test) / (n_calibration + n_test)
    return float(balance * p.mean() / p.std()) if p.std() else math.inf


@dataclass(frozen=True)
class Scenario:
    """Everything about a simulation but its seed. ``simulate`` describes the settings."""

    r_cls: float = 0.7
    r_chg: float = 0.4
    drift: str = "both"
    _: KW_ONLY
    n_features: int = 2
    n_calibration: int = 100
    n_test: int = 200
    direction: float = 45.0
    rotation: float = 0.0
    outliers: float = 0.0
    balance: float = 0.5
    run_length: int = 1
    variance_ratio: float = 1.0
    correlation: float = 0.0
    drift_path: str = ""

    def __post_init__(self) -> None:
        vars(self).update({name: knob.check(getattr(self, name)) for name, knob in SCENARIO_KNOBS.items()})
        if self.n_features == 1 and (self.rotation or self.correlation):
            raise InputError("rotation and correlation need a second feature. Set n_features to 2 or more.")
        vars(self).update(drift_path=paths.DRIFT_PATH.check(self.drift_path))
        ceiling = r_chg_ceiling(self.drift, self.n_calibration, self.n_test)
        if self.drift_path:
            self._check_path()
        elif self.r_chg >= ceiling:
            raise InputError(
                f"r_chg = {self.r_chg:g} is unreachable: with {self.drift.upper()} drift and "
                f"{self.n_calibration} + {self.n_test} trials its ceiling is "
                f"{math.floor(ceiling * 1000) / 1000}. Lower r_chg, or choose SHIFT, which has no ceiling."
            )

    def _check_path(self) -> None:
        if self.n_features == 1:
            raise InputError("drift_path needs a second feature. Set n_features to 2 or more.")
        for name in paths.REPLACED:
            if getattr(self, name) not in (SCENARIO_KNOBS[name].default, 0):
                raise InputError(f"drift_path says how the classes move, so {name} has no effect. Leave one out.")

    def sample(self, seed: int = 0) -> Dataset:
        """Draw one data set."""
        X_calibration, y_calibration, X_test, y_test = (part[0] for part in self.samples([SEED.check(seed)]))
        return Dataset(X_calibration, y_calibration, X_test, y_test, class_names=("left", "right"), truth=self.truth)

    def samples(self, seeds: Sequence[int]) -> Samples:
        """Draw the data sets that ``sample`` gives for these seeds, in one go."""
        split, n_trials = self.n_calibration, self.n_calibration + self.n_test
        uniform = np.empty((len(seeds), 2, n_trials))
        noise = np.empty((len(seeds), n_trials, self.n_features))
        for i, seed in enumerate(seeds):
            rng = np.random.default_rng(seed)
            rng.random(out=uniform[i])
            rng.standard_normal(out=noise[i])
        order, luck = uniform[:, 0], uniform[:, 1]
        y_calibration = _shuffled_labels(order[:, :split], 0.5)
        if self.run_length == 1:
            y_test = _shuffled_labels(order[:, split:], self.balance)
        else:
            y_test = _run_labels(order[:, split:], self.balance, self.run_length)

        y = np.concatenate([y_calibration, y_test], axis=1)
        means = np.concatenate([np.tile(self.truth.start, (split, 1, 1)), self.truth.means])
        spread = noise @ np.linalg.cholesky(self._correlation).T if self.correlation else noise
        if self.variance_ratio != 1:
            spread = np.sqrt(self._variances)[y, None] * spread
        X = means.reshape(2 * n_trials, -1).take(2 * np.arange(n_trials) + y, axis=0) + spread
        if self.outliers:
            X = np.where(luck[..., None] < self.outliers, means.mean(axis=1) + OUTLIER_SPREAD * noise, X)
        return Samples(X[:, :split].copy(), y_calibration, X[:, split:].copy(), y_test)

    @property
    def handles(self) -> Floats:
        """(n_handles, 5), of ``drift_path``: the time, and how far each class has moved across and up."""
        return paths.handles(self.drift_path, self._distance).reshape(-1, 5)

    def _test_means(self) -> Floats:
        times = _ramp(0, self.n_test)
        if self.drift_path:
            return self._class_means(np.zeros(1)) + paths.offsets(self.handles, times) @ np.eye(2, self.n_features)
        p = _ramp(RAMP_START[self.drift], self.n_test)
        u = self._unit(np.radians(self.direction)) if self.n_features > 1 else np.ones(1)
        return self._class_means(np.radians(self.rotation) * times) + self._drift_size(p, u) * p[:, None, None] * u

    @cached_property
    def truth(self) -> Truth:
        """The true means at each test trial, and the Bayes error."""
        return Truth(
            means=self._test_means(),
            start=self._class_means(np.zeros(1))[0],
            covariances=self._variances[:, None, None] * self._correlation,
            priors=np.array([1 - self.balance, self.balance]),
            outlier_share=self.outliers,
            outlier_covariance=OUTLIER_SPREAD**2 * np.eye(self.n_features),
        )

    @cached_property
    def _variances(self) -> Floats:
        """Of each class. They sum to 2 at any ratio, so the sum of the covariances stays as it is."""
        return np.array([1, self.variance_ratio]) * 2 / (1 + self.variance_ratio)

    @cached_property
    def _correlation(self) -> Floats:
        matrix = np.eye(self.n_features)
        if self.correlation:
            matrix[0, 1] = matrix[1, 0] = self.correlation
        return matrix

    @property
    def _distance(self) -> float:
        """Between the class means: eq. 9, solved for equal classes along the first feature."""
        return 2 * self.r_cls * math.sqrt(2 * math.hypot(1, self.correlation))

    def _unit(self, angle: Any) -> Floats:
        """Unit vectors at these angles from the first feature, towards the second."""
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1) @ np.eye(2, self.n_features)

    def _class_means(self, angles: Floats) -> Floats:
        return self._distance * np.array([[-0.5], [0.5]]) * self._unit(angles)[:, None]

    def _drift_size(self, p: Floats, u: Floats) -> float:
        """Solve eq. 10 for B, where test trial t is moved by B p(t) u.

        Applied to u, the two total covariances sum to a + B² var(p) u, where a holds the spread within
        and between the classes. So eq. 10 reads k B² = |a + B² var(p) u|: a quadratic in B².
        """
        if self.r_chg < 1e-12:
            return 0.0
        a = 2 * self._correlation @ u
        a[0] += self._distance**2 / 2 * u[0]
        balance = math.sqrt(self.n_calibration * self.n_test) / (self.n_calibration + self.n_test)
        k, v = (balance * p.mean() / self.r_chg) ** 2, p.var()
        half_linear, quadratic = v * (a @ u), k**2 - v**2
        return math.sqrt((half_linear + math.sqrt(half_linear**2 + quadratic * (a @ a))) / quadratic)


def _shuffled_labels(order: Floats, share: float) -> Ints:
    """Deal the second class its share evenly, then shuffle within blocks by the random keys in ``order``."""
    trials = np.arange(order.shape[1])
    dealt = np.diff(np.floor(np.arange(len(trials) + 1) * share + 1e-9)).astype(np.int64)
    return dealt[np.argsort(trials // BLOCK + order, axis=1)]


def _run_labels(order: Floats, share: float, run_length: int) -> Ints:
    """Alternate runs that average ``run_length`` trials, from a random point in the cycle."""
    cycle = 2 * run_length
    lap, place = np.divmod(np.arange(order.shape[1]) + np.floor(order[:, :1] * cycle), cycle)
    second = np.floor((lap + 1) * cycle * share + 1e-9) - np.floor(lap * cycle * share + 1e-9)
    return (place < second).astype(np.int64)


def simulate(r_cls: float = 0.7, r_chg: float = 0.4, drift: str = "both", seed: int = 0, **settings: Any) -> Dataset:
    """Simulate a calibration session and a drifting test session.

    Parameters
    ----------
    r_cls, r_chg : the population values of eq. 9 and 10 in Liu et al., improved GMM. They describe the
        balanced, outlier-free classes before any rotation; those conditions come on top.
    drift : "shift" (a jump), "grad" (a ramp) or "both" (half a jump, then a ramp).
    seed : fixes the noise and the labels, so other settings move the same points smoothly.
    n_features, n_calibration, n_test : 2, 100 and 200 by default.
    direction : degrees between the drift and the class axis (45).
    rotation : degrees that the class axis turns over the test trials (0).
    outliers : share of all trials replaced by noise five times as wide as a class (0).
    balance : share of the test trials in the second class (0.5).
    run_length : mean length of runs of one class in the test trials; 1 shuffles them (1).
    variance_ratio : the second class's variance over the first's (1).
    correlation : between the first two features, within a class (0).
    drift_path : a drift of your own, in place of r_chg, drift, direction and rotation. Name a shape
        ("there-and-back", "jump", "circle", "meet-and-part" or "turn"), or give handles: each is (time, across, up),
        or (time, across, up, across, up) for a class each. Time is a share of the test, and the rest are standard
        deviations from the class's place in the calibration. The means go from handle to handle in straight lines.

    Returns
    -------
    A Dataset with labels 0 and 1, whose ``truth`` has the true means and the Bayes error.

    >>> round(simulate(r_cls=0.66, drift="shift").truth.bayes_error, 3)
    0.175
    """
    known = [field.name for field in fields(Scenario)]
    if unknown := sorted(settings.keys() - known):
        raise InputError(f"Unknown setting {unknown[0]!r}. Choose from {', '.join(known)}.")
    return Scenario(r_cls, r_chg, drift, **settings).sample(seed)
