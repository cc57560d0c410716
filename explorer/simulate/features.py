"""Simulate two Gaussian classes that drift, as in section 3.1 of Liu et al.'s improved GMM paper, and harder variants.

The classes have unit variance, and lie apart along the first feature. During the test, both move by B p(t) u. Here u
is the drift's direction, and p(t) is its progress: 1 throughout for a jump, or a ramp up to 1. The user gives the
paper's two ratios, r_cls and r_chg, and the distance between the classes and B are solved from those.

For example, r_cls = 1 puts the means 2√2 standard deviations apart. With no drift, the best boundary lies midway and
is wrong on Φ(-√2) of the trials:

>>> truth = Scenario(r_cls=1, r_chg=0).truth
>>> truth.start[:, 0].round(2).tolist(), round(truth.bayes_error, 3)
([-1.41, 1.41], 0.079)
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from explorer.checks import Floats, InputError, Ints, refuse_unknown_keywords
from explorer.measures import size_balance
from explorer.records import Dataset, Samples
from explorer.simulate import paths
from explorer.simulate.knobs import SCENARIO_KNOBS, SEED
from explorer.truth import Truth

RAMP_START = {"shift": 1.0, "grad": 0.0, "both": 0.5}  # the drift's progress at the start of the test
BLOCK = 20  # labels are shuffled within blocks of 10 + 10 trials
OUTLIER_SPREAD = 5.0  # in standard deviations of a class
ROUNDING = 1e-9  # added before a floor, so that 0.29 * 100 counts as 29


def _ramp(start: float, n_test: int) -> Floats:
    """Rise linearly from ``start`` to 1 over the session, sampled at the middle of each trial."""
    return start + (1 - start) * (np.arange(n_test) + 0.5) / n_test


def r_chg_ceiling(drift: str, n_calibration: int, n_test: int) -> float:
    """Return the r_chg that no drift reaches: a ramp widens the test cloud as fast as it moves it.

    >>> round(r_chg_ceiling("grad", 100, 200), 2), r_chg_ceiling("shift", 100, 200)
    (0.82, inf)
    """
    progress = _ramp(RAMP_START[drift], n_test)
    if progress.std() == 0:
        return math.inf
    return float(size_balance(n_calibration, n_test) * progress.mean() / progress.std())


@dataclass(frozen=True)
class Scenario:
    """Everything about a simulation but its seed.

    Parameters
    ----------
    r_cls, r_chg : float, default 0.7 and 0.4
        How far apart the classes lie, and how far the data move after the calibration.
    drift : {"both", "shift", "grad"}, default "both"
        A jump, a ramp, or half a jump and then a ramp.
    n_features, n_calibration, n_test, run_length : int
        See ``simulate``.
    direction, rotation, outliers, balance, variance_ratio, correlation : float
        See ``simulate``.
    drift_path : str or array-like
        See ``simulate``.

    Attributes
    ----------
    truth : Truth
        The true ``means``, (n_test, 2, n_features), and the ``bayes_error``.

    Examples
    --------
    >>> scenario = Scenario(r_cls=1.0, drift="shift", n_test=50)
    >>> scenario.sample(seed=3)
    Dataset(100 calibration + 50 test trials, 2 features, classes left and right)
    """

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
        """Draw one data set.

        Parameters
        ----------
        seed : int, default 0
            Fixes the noise and the order of the labels.

        Returns
        -------
        Dataset
            With the labels 0 and 1, and this scenario's ``truth``.
        """
        X_calibration, y_calibration, X_test, y_test = (part[0] for part in self.samples([SEED.check(seed)]))
        return Dataset(X_calibration, y_calibration, X_test, y_test, class_names=("left", "right"), truth=self.truth)

    def samples(self, seeds: Sequence[int]) -> Samples:
        """Draw the data sets that ``sample`` gives for these seeds, in one go."""
        n_calibration = self.n_calibration
        n_trials = n_calibration + self.n_test
        # Every setting makes the same draws, so moving a slider moves the same points.
        uniform = np.empty((len(seeds), 2, n_trials))
        noise = np.empty((len(seeds), n_trials, self.n_features))
        for i, seed in enumerate(seeds):
            rng = np.random.default_rng(seed)
            rng.random(out=uniform[i])
            rng.standard_normal(out=noise[i])
        shuffle_keys = uniform[:, 0]
        outlier_draws = uniform[:, 1]

        y_calibration = _shuffled_labels(shuffle_keys[:, :n_calibration], 0.5)
        if self.run_length == 1:
            y_test = _shuffled_labels(shuffle_keys[:, n_calibration:], self.balance)
        else:
            y_test = _run_labels(shuffle_keys[:, n_calibration:], self.balance, self.run_length)
        y = np.concatenate([y_calibration, y_test], axis=1)

        means = np.concatenate([np.tile(self.truth.start, (n_calibration, 1, 1)), self.truth.means])
        # This is means[trial, y[seed, trial]], by one flat index.
        trial_means = means.reshape(2 * n_trials, -1).take(2 * np.arange(n_trials) + y, axis=0)
        X = trial_means + self._within_class(noise, y)
        if self.outliers:
            is_outlier = outlier_draws[..., None] < self.outliers
            X = np.where(is_outlier, means.mean(axis=1) + OUTLIER_SPREAD * noise, X)
        return Samples(X[:, :n_calibration].copy(), y_calibration, X[:, n_calibration:].copy(), y_test)

    def _within_class(self, noise: Floats, y: Ints) -> Floats:
        """Give standard normal noise the covariance of each trial's class."""
        if self.correlation:
            noise = noise @ np.linalg.cholesky(self._correlation).T
        if self.variance_ratio != 1:
            noise = np.sqrt(self._variances)[y, None] * noise
        return noise

    @property
    def handles(self) -> Floats:
        """The handles of ``drift_path``, (n_handles, 5): a time, and how far each class has moved across and up."""
        return paths.handles(self.drift_path, self._distance).reshape(-1, 5)

    def _test_means(self) -> Floats:
        """Return both class means at each test trial, (n_test, 2, n_features)."""
        times = _ramp(0, self.n_test)
        if self.drift_path:
            return self._class_means(np.zeros(1)) + paths.offsets(self.handles, times) @ np.eye(2, self.n_features)
        progress = _ramp(RAMP_START[self.drift], self.n_test)
        direction = self._unit(np.radians(self.direction)) if self.n_features > 1 else np.ones(1)
        displacement = self._drift_size(progress, direction) * progress[:, None, None] * direction
        return self._class_means(np.radians(self.rotation) * times) + displacement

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
        """The variance of each class. They sum to 2 at any ratio, so the sum of the covariances stays as it is."""
        return np.array([1, self.variance_ratio]) * 2 / (1 + self.variance_ratio)

    @cached_property
    def _correlation(self) -> Floats:
        matrix = np.eye(self.n_features)
        if self.correlation:
            matrix[0, 1] = matrix[1, 0] = self.correlation
        return matrix

    @property
    def _distance(self) -> float:
        """The distance between the class means: eq. 9, solved for equal classes along the first feature."""
        return 2 * self.r_cls * math.sqrt(2 * math.hypot(1, self.correlation))

    def _unit(self, angle: ArrayLike) -> Floats:
        """Return unit vectors at these angles from the first feature, towards the second."""
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1) @ np.eye(2, self.n_features)

    def _class_means(self, angles: Floats) -> Floats:
        """Return both means, (n_angles, 2, n_features), with the class axis turned by each of these angles."""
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
        k = (size_balance(self.n_calibration, self.n_test) * p.mean() / self.r_chg) ** 2
        # Squaring both sides gives (k² - var(p)²) B⁴ - 2 var(p) (a·u) B² - a·a = 0. B² is its positive root.
        quadratic = k**2 - p.var() ** 2
        half_linear = p.var() * (a @ u)
        return math.sqrt((half_linear + math.sqrt(half_linear**2 + quadratic * (a @ a))) / quadratic)


def _shuffled_labels(shuffle_keys: Floats, share: float) -> Ints:
    """Deal the second class its share evenly, then shuffle within blocks, by random keys from 0 to 1."""
    trials = np.arange(shuffle_keys.shape[1])
    # A trial is of the second class whenever the running total of its share passes a whole number.
    dealt_so_far = np.floor(np.arange(len(trials) + 1) * share + ROUNDING)
    dealt = np.diff(dealt_so_far).astype(np.int64)
    return dealt[np.argsort(trials // BLOCK + shuffle_keys, axis=1)]


def _run_labels(shuffle_keys: Floats, share: float, run_length: int) -> Ints:
    """Alternate runs that average ``run_length`` trials, from a random point in the cycle of two runs."""
    cycle_length = 2 * run_length
    random_start = np.floor(shuffle_keys[:, :1] * cycle_length)
    cycle, place = np.divmod(np.arange(shuffle_keys.shape[1]) + random_start, cycle_length)
    n_second = np.floor((cycle + 1) * cycle_length * share + ROUNDING) - np.floor(
        cycle * cycle_length * share + ROUNDING
    )
    return (place < n_second).astype(np.int64)


@refuse_unknown_keywords
def simulate(
    r_cls: float = 0.7,
    r_chg: float = 0.4,
    drift: str = "both",
    seed: int = 0,
    *,
    n_features: int = 2,
    n_calibration: int = 100,
    n_test: int = 200,
    direction: float = 45.0,
    rotation: float = 0.0,
    outliers: float = 0.0,
    balance: float = 0.5,
    run_length: int = 1,
    variance_ratio: float = 1.0,
    correlation: float = 0.0,
    drift_path: str | ArrayLike | None = "",
) -> Dataset:
    """Simulate the features of a calibration session and of a drifting test session.

    Parameters
    ----------
    r_cls : float, default 0.7
        How far apart the classes lie: the population value of eq. 9 in the reference.
    r_chg : float, default 0.4
        How far the data move after the calibration: eq. 10. Both ratios describe balanced classes with no outliers
        or rotation. Those conditions come on top.
    drift : {"both", "shift", "grad"}, default "both"
        "shift" is a jump, "grad" is a ramp, and "both" is half a jump and then a ramp.
    seed : int, default 0
        Fixes the noise and the labels, so other settings move the same points smoothly.
    n_features : int, default 2
        Only the first two carry class and drift.
    n_calibration : int, default 100
        The number of labelled trials before the drift.
    n_test : int, default 200
        The number of trials to classify.
    direction : float, default 45
        Degrees between the drift and the class axis.
    rotation : float, default 0
        Degrees that the class axis turns over the test trials.
    outliers : float, default 0
        The share of all trials that are replaced by noise five times as wide as a class.
    balance : float, default 0.5
        The share of the test trials in the second class.
    run_length : int, default 1
        The mean length of runs of one class in the test trials. 1 shuffles them.
    variance_ratio : float, default 1
        The second class's variance over the first's.
    correlation : float, default 0
        The correlation between the first two features, within a class.
    drift_path : str or array-like of shape (n_handles, 3) or (n_handles, 5), optional
        A drift of your own, in place of r_chg, drift, direction and rotation. Name a shape ("there-and-back", "jump",
        "circle", "meet-and-part" or "turn"), or give handles. Each is (time, across, up), or (time, across, up,
        across, up) to move the two classes separately. Time is a share of the test, and the rest are standard
        deviations from the class's place in the calibration. The means go from handle to handle in straight lines.

    Returns
    -------
    Dataset
        With the labels 0 and 1. Its ``truth`` has the true ``means`` and the ``bayes_error``.

    References
    ----------
    G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Improved GMM with parameter initialization for unsupervised
    adaptation of brain–computer interface", section 3.1.

    Examples
    --------
    >>> data = simulate(r_cls=0.66, drift="shift")
    >>> data.X_test.shape, round(data.truth.bayes_error, 3)
    ((200, 2), 0.175)
    """
    scenario = Scenario(
        r_cls,
        r_chg,
        drift,
        n_features=n_features,
        n_calibration=n_calibration,
        n_test=n_test,
        direction=direction,
        rotation=rotation,
        outliers=outliers,
        balance=balance,
        run_length=run_length,
        variance_ratio=variance_ratio,
        correlation=correlation,
        drift_path=paths.DRIFT_PATH.check(drift_path),
    )
    return scenario.sample(seed)
