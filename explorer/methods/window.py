"""Keep the two memories of the clustering methods: the last ``n_ut`` trials, and the last ``n_hi`` estimates.

After each trial, these methods cluster the ``Window`` of recent trials again. The ``Past`` gives them a place to start
from: the calibration estimate until there are ``n_hi`` later ones, and from then on the mean of the last ``n_hi``
(eq. 8 of the improved-GMM paper). Both are ring buffers, in which each new entry overwrites the oldest:

>>> window = new_window(np.array([[1.0], [2.0], [3.0]]), 3)
>>> n_trials = push(window, np.array([4.0]))
>>> window.points.tolist(), window.points[:, oldest_first(window)].tolist()
([[4.0, 2.0, 3.0]], [[2.0, 3.0, 4.0]])
"""

from typing import NamedTuple

import numpy as np

from explorer.checks import Floats, Ints
from explorer.methods.compiled import allocating_kernel, kernel


class Window(NamedTuple):
    """A ring buffer of the most recent trials, one in each column."""

    points: Floats  # (d, n_ut)
    seen: Ints  # (1,): how many trials have been pushed. The next goes to column seen % n_ut
    memberships: Floats  # (2, n_ut): each class's share of each trial in the last refit
    scratch: Floats  # (d, n_ut)


class Past(NamedTuple):
    """A ring buffer of recent estimates of the means, or of the covariances. Each is flattened to ``size`` numbers."""

    initial: Floats  # (size,): the calibration estimate
    ring: Floats  # (n_hi, size); no rows if every refit starts from the calibration
    total: Floats  # (size,): the sum of the ring's rows
    seen: Ints  # (1,): how many estimates have been added


@allocating_kernel
def new_window(X: Floats, n_ut: int) -> Window:
    """Return a window that holds the last ``n_ut`` of the calibration trials X, without their labels."""
    n, d = X.shape
    window = Window(np.zeros((d, n_ut)), np.zeros(1, np.int64), np.zeros((2, n_ut)), np.zeros((d, n_ut)))
    for k in range(max(n - n_ut, 0), n):
        push(window, X[k])
    return window


@kernel
def push(window: Window, x: Floats) -> int:
    """Add a trial in place of the oldest, and return how many the window holds."""
    n_ut = window.points.shape[1]
    column = window.seen[0] % n_ut
    for i in range(len(x)):
        window.points[i, column] = x[i]
    window.seen[0] += 1
    return min(window.seen[0], n_ut)


def oldest_first(window: Window) -> Ints:
    """Return the indices of the window's filled columns, in the order that their trials arrived."""
    seen = int(window.seen[0])
    n_ut = window.points.shape[1]
    return np.arange(max(seen - n_ut, 0), seen) % n_ut


@allocating_kernel
def new_past(initial: Floats, n_hi: int) -> Past:
    """Return an empty Past, given the flattened calibration estimate."""
    return Past(initial.copy(), np.zeros((n_hi, initial.size)), np.zeros(initial.size), np.zeros(1, np.int64))


@kernel
def recall(past: Past, out: Floats) -> None:
    """Write the start of the next refit to ``out``: the calibration estimate, or the ring's mean once it is full."""
    n_hi = len(past.ring)
    full = 0 < n_hi <= past.seen[0]
    for i in range(len(out)):
        out[i] = past.total[i] / n_hi if full else past.initial[i]


@kernel
def remember(past: Past, estimate: Floats) -> None:
    """Add an estimate in place of the oldest."""
    n_hi = len(past.ring)
    if n_hi == 0:
        return
    row = past.seen[0] % n_hi
    past.seen[0] += 1
    for i in range(len(estimate)):
        past.total[i] += estimate[i] - past.ring[row, i]
        past.ring[row, i] = estimate[i]
    if row == n_hi - 1:  # sum afresh once a lap, so that rounding cannot build up
        for i in range(len(estimate)):
            past.total[i] = 0.0
            for k in range(n_hi):
                past.total[i] += past.ring[k, i]


def starting_point(past: Past) -> tuple[Floats, str]:
    """Return the means that the next refit starts from, (2, d), and a phrase that says where they come from."""
    means = np.empty(past.initial.size)
    recall(past, means)
    n_hi = len(past.ring)
    full = 0 < n_hi <= past.seen[0]
    description = f"the average of its last {n_hi} estimates" if full else "the calibration's means"
    return means.reshape(2, -1), description
