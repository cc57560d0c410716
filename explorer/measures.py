"""Numbers that describe a data set or a score."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # loads each of its parts on first use
from numpy.typing import ArrayLike

from explorer.checks import Floats

SLOW_WAVES = 6  # with more, intervals are narrower and miss the long spells of a method that has lost its way
Z = 1.959963984540054


def separability(first: Floats, second: Floats) -> float:
    """r_cls of the trials of two classes, each (n_trials, n_features). Liu et al., improved GMM, eq. 9.

    >>> separability(np.array([[-1.0], [1.0]]), np.array([[3.0], [5.0]]))
    1.0
    """
    difference = first.mean(axis=0) - second.mean(axis=0)
    distance = float(np.linalg.norm(difference))
    if distance == 0:
        return 0.0
    direction = difference / distance
    spread = math.hypot(*(_covariance_times(first, direction) + _covariance_times(second, direction)))
    balance = math.sqrt(len(first) * len(second)) / (len(first) + len(second))
    return distance * balance / math.sqrt(spread) if spread else math.inf


def nonstationarity(calibration: Floats, test: Floats) -> float:
    """r_chg, eq. 10: the same ratio as r_cls, between all calibration trials and all test trials."""
    return separability(calibration, test)


def _covariance_times(X: Floats, vector: Floats) -> Floats:
    centred = X - X.mean(axis=0)
    return centred.T @ (centred @ vector) / max(len(X) - 1, 1)


def error_interval(n_wrong: float, n_trials: float) -> tuple[float, float]:
    """Wilson's 95% interval for an error rate, if the trials are independent.

    >>> [round(bound, 3) for bound in error_interval(20, 100)]
    [0.133, 0.289]
    """
    centre = (n_wrong + Z**2 / 2) / (n_trials + Z**2)
    half = Z * math.sqrt(n_wrong * (n_trials - n_wrong) / n_trials + Z**2 / 4) / (n_trials + Z**2)
    return max(centre - half, 0.0), min(centre + half, 1.0)


def slow_variance(series: ArrayLike, *, trend: bool = False) -> tuple[float, int]:
    """The variance of a series' mean when neighbours may be alike, and its degrees of freedom.

    It is the mean power of the series' slowest cosine waves, over its length: the equal-weighted cosine estimator.
    With ``trend`` the very slowest is passed over, as drift that another sample would have too.
    """
    values = np.asarray(series, float)
    waves = scipy.fft.dct(values, norm="ortho")[1 + trend :][:SLOW_WAVES]
    return (float(waves @ waves) / len(waves) / len(values), len(waves)) if len(waves) else (0.0, 1)


def run_interval(mistakes: ArrayLike, *, independent: bool) -> tuple[float, float]:
    """A 95% interval for the error from one calibration. Mistakes that come in spells count as fewer trials.

    >>> [round(bound, 2) for bound in run_interval([1] * 20 + [0] * 80, independent=False)]
    [0.03, 0.65]
    """
    wrong = np.asarray(mistakes, float)
    n, error = float(len(wrong)), int(np.count_nonzero(wrong)) / len(wrong)
    variance, freedom = (0.0, 1) if independent else slow_variance(wrong)
    if 0 < error < 1 and variance:
        n = min(n, error * (1 - error) / variance * (Z / float(scipy.special.stdtrit(freedom, 0.975))) ** 2)
    return error_interval(n * error, n)


def balanced_error(mistakes: ArrayLike, labels: ArrayLike) -> tuple[float, tuple[float, float]]:
    """The mean of the classes' errors, at which any guessing scores one half, and its Wilson interval."""
    wrong, classes = np.asarray(mistakes), np.asarray(labels)
    parts = [part for part in (wrong[classes == classes[0]], wrong[classes != classes[0]]) if len(part)]
    error = sum(int(np.count_nonzero(part)) / len(part) for part in parts) / len(parts)
    n = len(parts) ** 2 / sum(1 / len(part) for part in parts)
    return error, error_interval(error * n, n)


def chance_flag(mistakes: ArrayLike, labels: ArrayLike, interval: tuple[float, float]) -> str:
    """A warning unless both the balanced error and the plain one, whose ``interval`` this is, are clear of one half.

    >>> chance_flag([0] * 85 + [1] * 15, ["common"] * 85 + ["rare"] * 15, (0.09, 0.23))
    'not distinguishable from chance'
    """
    low, high = balanced_error(mistakes, labels)[1]
    if low <= 0.5 <= high or interval[0] <= 0.5 <= interval[1]:
        return "not distinguishable from chance"
    return "worse than chance: the classes may be swapped" if low > 0.5 else ""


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
