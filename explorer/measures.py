"""Numbers that describe a data set or a score."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct
from scipy.special import stdtrit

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


def slow_variance(series: ArrayLike) -> tuple[float, int]:
    """The variance of a series' mean when neighbours may be alike, and its degrees of freedom.

    It is the mean power of the series' slowest cosine waves, over its length: the equal-weighted cosine estimator.
    """
    values = np.asarray(series, float)
    waves = dct(values, norm="ortho")[1 : SLOW_WAVES + 1]
    return (float(np.mean(waves**2)) / len(values), len(waves)) if len(waves) else (0.0, 1)


def run_interval(mistakes: ArrayLike, *, independent: bool) -> tuple[float, float]:
    """A 95% interval for the error from one calibration. Mistakes that come in spells count as fewer trials.

    >>> [round(bound, 2) for bound in run_interval([1] * 20 + [0] * 80, independent=False)]
    [0.03, 0.65]
    """
    wrong = np.asarray(mistakes, float)
    n, error = float(len(wrong)), float(wrong.mean())
    variance, freedom = slow_variance(wrong)
    if not independent and 0 < error < 1 and variance:
        n = min(n, error * (1 - error) / variance * (Z / float(stdtrit(freedom, 0.975))) ** 2)
    return error_interval(n * error, n)


def chance_flag(n_wrong: int, n_trials: int) -> str:
    """A warning if the 95% interval of the error does not lie below one half.

    Wilson's serves here: guesses at shuffled labels are independent, whatever the method.

    >>> [chance_flag(n_wrong, 100) for n_wrong in (30, 45, 70)]
    ['', 'not distinguishable from chance', 'worse than chance: the classes may be swapped']
    """
    low, high = error_interval(n_wrong, n_trials)
    if low > 0.5:
        return "worse than chance: the classes may be swapped"
    return "not distinguishable from chance" if high >= 0.5 else ""
