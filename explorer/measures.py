"""Measure a data set (r_cls and r_chg) and a method's error on it (its interval, and whether it beats chance).

An adaptive method makes its mistakes in bursts: once its boundary has gone astray, it stays wrong for a while. Twenty
mistakes in a row say much less about the long-run error than twenty that are scattered. So the interval is Wilson's,
with the number of trials reduced to the number of independent ones that would give the same variance:

>>> scattered, in_a_row = [1, 0, 0, 0, 0] * 20, [1] * 20 + [0] * 80
>>> [[round(bound, 2) for bound in run_interval(mistakes, independent=False)] for mistakes in (scattered, in_a_row)]
[[0.13, 0.29], [0.03, 0.65]]
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # loads each of its parts on first use
from numpy.typing import ArrayLike, NDArray

from explorer.checks import Floats

MAX_SPREAD_RATIO = 300  # if features differ more in spread, the methods' ridge would swamp the small ones
SLOW_WAVES = 6  # with more, intervals are narrower and miss the long bursts of a method that has lost its way
Z = 1.959963984540054  # the normal quantile of a 95% interval


def size_balance(n_first: int, n_second: int) -> float:
    """Return the factor in eq. 9 and 10 for the sizes of two sets of trials. It is 1/2 if they are equal."""
    return math.sqrt(n_first * n_second) / (n_first + n_second)


def separability(first: Floats, second: Floats) -> float:
    """Return r_cls of the trials of two classes, each (n_trials, n_features). Liu et al., improved GMM, eq. 9.

    >>> separability(np.array([[-1.0], [1.0]]), np.array([[3.0], [5.0]]))
    1.0
    """
    difference = first.mean(axis=0) - second.mean(axis=0)
    distance = float(np.linalg.norm(difference))
    if distance == 0:
        return 0.0
    direction = difference / distance
    spread = math.hypot(*(_covariance_times(first, direction) + _covariance_times(second, direction)))
    if spread == 0:
        return math.inf
    return distance * size_balance(len(first), len(second)) / math.sqrt(spread)


def nonstationarity(calibration: Floats, test: Floats) -> float:
    """Return r_chg, eq. 10: the same ratio as r_cls, between all calibration trials and all test trials."""
    return separability(calibration, test)


def _covariance_times(X: Floats, vector: Floats) -> Floats:
    """Return cov(X) @ vector, without forming the covariance."""
    centred = X - X.mean(axis=0)
    return centred.T @ (centred @ vector) / max(len(X) - 1, 1)


def error_interval(n_wrong: float, n_trials: float) -> tuple[float, float]:
    """Return Wilson's 95% interval for an error rate, if the trials are independent.

    >>> [round(bound, 3) for bound in error_interval(20, 100)]
    [0.133, 0.289]
    """
    centre = (n_wrong + Z**2 / 2) / (n_trials + Z**2)
    half = Z * math.sqrt(n_wrong * (n_trials - n_wrong) / n_trials + Z**2 / 4) / (n_trials + Z**2)
    return max(centre - half, 0.0), min(centre + half, 1.0)


def slow_variance(series: ArrayLike, *, trend: bool = False) -> tuple[float, int]:
    """Return the variance of the mean of an autocorrelated series, and that estimate's degrees of freedom.

    It is the mean power of the series' slowest cosine waves, over its length: the equal-weighted cosine estimator.
    With ``trend`` the very slowest wave is passed over, as drift that another sample would have too.
    """
    values = np.asarray(series, float)
    first_wave = 2 if trend else 1  # wave 0 is the mean itself
    waves = scipy.fft.dct(values, norm="ortho")[first_wave : first_wave + SLOW_WAVES]
    if len(waves) == 0:
        return 0.0, 1
    return float(waves @ waves) / len(waves) / len(values), len(waves)


def run_interval(mistakes: ArrayLike, *, independent: bool) -> tuple[float, float]:
    """Return a 95% interval for the error after one calibration, from whether each trial was wrong.

    It is a Wilson interval. Unless mistakes are ``independent``, the sample size is reduced for their autocorrelation.
    """
    wrong = np.asarray(mistakes, float)
    error = int(np.count_nonzero(wrong)) / len(wrong)
    n_effective = float(len(wrong))
    if not independent and 0 < error < 1:
        variance, degrees_of_freedom = slow_variance(wrong)
        if variance:
            # The variance is itself estimated from few waves, so the interval widens from normal to Student's t.
            student = float(scipy.special.stdtrit(degrees_of_freedom, 0.975))
            n_effective = min(n_effective, error * (1 - error) / variance * (Z / student) ** 2)
    return error_interval(n_effective * error, n_effective)


def balanced_error(mistakes: ArrayLike, labels: ArrayLike) -> tuple[float, tuple[float, float]]:
    """Return the mean of the classes' errors, at which any guessing scores one half, and its Wilson interval."""
    wrong = np.asarray(mistakes)
    classes = np.asarray(labels)
    in_first = classes == classes[0]
    by_class = [part for part in (wrong[in_first], wrong[~in_first]) if len(part)]
    error = sum(int(np.count_nonzero(part)) / len(part) for part in by_class) / len(by_class)
    # A mean of the classes' errors is as certain as a plain error on this many trials. The rarer class dominates.
    n_effective = len(by_class) ** 2 / sum(1 / len(part) for part in by_class)
    return error, error_interval(error * n_effective, n_effective)


def chance_flag(mistakes: ArrayLike, labels: ArrayLike, interval: tuple[float, float]) -> str:
    """Return a warning unless both the balanced error and the plain error are clearly below one half.

    ``interval`` is that of the plain error. Always naming the commoner class has a low plain error, and is flagged:

    >>> chance_flag([0] * 85 + [1] * 15, ["common"] * 85 + ["rare"] * 15, (0.09, 0.23))
    'not distinguishable from chance'
    """
    _, (low, high) = balanced_error(mistakes, labels)
    if low <= 0.5 <= high or interval[0] <= 0.5 <= interval[1]:
        return "not distinguishable from chance"
    if low > 0.5:
        return "worse than chance: the classes may be swapped"
    return ""


class ErrorSummary(NamedTuple):
    """A method's error on the test trials, as every table, report and scoreboard gives it."""

    error: float
    """The share of trials that were misclassified."""
    interval: tuple[float, float]
    """Its 95% interval."""
    flag: str
    """A warning if the error is not clearly better than chance, and otherwise empty."""


def summarise_error(mistakes: ArrayLike, labels: ArrayLike, *, independent: bool) -> ErrorSummary:
    """Return the error, its interval and any warning, from whether each trial was wrong and its true label.

    ``independent`` says that the classifier never changes, so that one mistake does not make the next more likely.

    >>> summary = summarise_error([1, 0, 0, 0, 0] * 20, ["left", "right"] * 50, independent=True)
    >>> summary.error, [round(bound, 2) for bound in summary.interval], summary.flag
    (0.2, [0.13, 0.29], '')
    """
    interval = run_interval(mistakes, independent=independent)
    return ErrorSummary(float(np.mean(np.asarray(mistakes))), interval, chance_flag(mistakes, labels, interval))


def spreads_differ_too_much(X: NDArray[np.floating]) -> bool:
    """Return whether some features vary so much less than others that the methods would all but ignore them."""
    spreads = X.std(axis=0)
    nonzero_spreads = spreads[spreads > 0]
    return bool(nonzero_spreads.size and nonzero_spreads.max() > MAX_SPREAD_RATIO * nonzero_spreads.min())
