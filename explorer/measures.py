"""Numbers that describe a data set or a score."""

import math

import numpy as np

from explorer.checks import Floats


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


def error_interval(n_wrong: int, n_trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for an error rate.

    >>> [round(bound, 3) for bound in error_interval(20, 100)]
    [0.133, 0.289]
    """
    z = 1.959963984540054
    centre = (n_wrong + z**2 / 2) / (n_trials + z**2)
    half = z * math.sqrt(n_wrong * (n_trials - n_wrong) / n_trials + z**2 / 4) / (n_trials + z**2)
    return max(centre - half, 0.0), min(centre + half, 1.0)


def chance_flag(n_wrong: int, n_trials: int) -> str:
    """A warning if the 95% interval of the error does not lie below one half.

    >>> [chance_flag(n_wrong, 100) for n_wrong in (30, 45, 70)]
    ['', 'not distinguishable from chance', 'worse than chance: the classes may be swapped']
    """
    low, high = error_interval(n_wrong, n_trials)
    if low > 0.5:
        return "worse than chance: the classes may be swapped"
    return "not distinguishable from chance" if high >= 0.5 else ""
