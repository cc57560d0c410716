"""Tell whether trials are sorted by class, and so are not in the order that they were recorded.

A method that adapts without labels expects both classes to keep coming. After a long stretch of one class it takes
that class for drift, so its score says nothing about real use.

The test is Wald and Wolfowitz's: count how often the class changes from one trial to the next. Among 40 trials in a
random order it does so about 20 times. If they are sorted it does so once, and if each of two runs is, three times:

>>> is_sorted_by_class([0] * 20 + [1] * 20), is_sorted_by_class(([0] * 10 + [1] * 10) * 2)
(True, True)
>>> is_sorted_by_class([0, 1, 1, 0, 1, 0, 0, 0, 1, 1] * 4)
False
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from explorer.records import Dataset

MAX_SHARE_OF_CHANGES = 0.4  # of those in a random order. With even classes, that is five or more of a class in a row
FALSE_ALARM_RATE = 0.001  # the probability that a random order is taken for a sorted one

CANNOT_JUDGE = (
    "The test trials are sorted by class, or come in long blocks of one class, so adaptation cannot be judged on "
    "them: a method that adapts takes each block for drift."
)
RESTORE_ORDER = "Give the trials in the order that they were recorded, with the classes mixed."
CANNOT_SPLIT = (
    "Too few calibration trials of one class: the trials are sorted by class, so the first {} hold {} of one and {} of "
    "the other. Adaptation cannot be judged on sorted trials, however they are split. " + RESTORE_ORDER + " If that "
    "order is lost, as in MOABB's Cho2017, cross-validate a classifier that does not adapt."
)


def is_sorted_by_class(labels: ArrayLike, false_alarm_rate: float = FALSE_ALARM_RATE) -> bool:
    """Return whether two classes alternate far less often than in a random order, and too seldom for chance."""
    labels = np.asarray(labels).ravel()
    _, counts = np.unique(labels, return_counts=True)
    if len(counts) != 2 or not _has_few_changes(labels):
        return False
    return _chance_of_so_few(_count_changes(labels), counts[0], counts[1]) < false_alarm_rate


def has_sorted_test(data: Dataset) -> bool:
    """Return whether the test trials are sorted by class: all of them, or those of any one file or session."""
    if data.y_test is None or data.truth is not None:  # a simulation's order is its order of time
        return False
    sessions = np.split(data.y_test, [start for _, start in data.sessions[1:]])
    parts = [data.y_test, *sessions] if len(sessions) > 1 else sessions
    if any(is_sorted_by_class(part, FALSE_ALARM_RATE / len(parts)) for part in parts):
        return True
    # Where one sorted file was split, the test may be too short to tell by itself, or hold a single class.
    return _has_few_changes(data.y_test) and is_sorted_by_class(np.r_[data.y_calibration, data.y_test])


def _count_changes(labels: np.ndarray) -> int:
    return int(np.count_nonzero(labels[1:] != labels[:-1]))


def _has_few_changes(labels: np.ndarray) -> bool:
    n_first = np.count_nonzero(labels == labels[0])
    expected = 2 * n_first * (len(labels) - n_first) / len(labels)
    return bool(_count_changes(labels) <= MAX_SHARE_OF_CHANGES * expected)


def _chance_of_so_few(n_changes: int, n_first: int, n_second: int) -> float:
    """Return the share of all orders of these trials in which the class changes at most this often.

    Of the six orders of two trials of each class, AABB and BBAA change once:

    >>> round(_chance_of_so_few(1, 2, 2), 3)
    0.333
    """
    # The class that starts has the larger half of the blocks. There are C(n - 1, k - 1) ways to cut n trials into k.
    n_blocks = np.arange(2, n_changes + 2)
    larger_half = (n_blocks + 1) // 2
    smaller_half = n_blocks // 2
    log_all_orders = _log_binomial(n_first + n_second, n_first)
    chance = 0.0
    for n_starting, n_other in ((n_first, n_second), (n_second, n_first)):
        log_orders = _log_binomial(n_starting - 1, larger_half - 1) + _log_binomial(n_other - 1, smaller_half - 1)
        chance += np.exp(log_orders - log_all_orders).sum()
    return float(chance)


def _log_binomial(n: int, k: int | np.ndarray) -> np.ndarray:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
