"""Work out what each axis of a bare array stands for.

Nothing in an array says which axis is which. Python users usually save epochs as (trials, channels, samples), and
MATLAB users as (samples, channels, trials). Unless ``axes`` is given, the lengths decide: there are as many trials as
labels, and as many channels as names. Without names, an epoch is taken to have no fewer samples than channels.

>>> from explorer.eeg.read_options import ReadOptions
>>> options = OptionTracker(ReadOptions())
>>> epoch_axis_order((500, 3, 40), n_labels=40, n_names=0, expected_shape=None, options=options)
AxisOrder(trials=2, channels=1, samples=0)
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.read_options import AXES, OptionTracker
from explorer.notices import Notice

EpochShape = tuple[int, int]
"""(n_channels, n_times)"""


class AxisOrder(NamedTuple):
    """The axis on which each thing lies. ``X.transpose(order)`` is (n_trials, n_channels, n_times)."""

    trials: int
    channels: int
    samples: int


# Trials are the first axis or the last. Where a guess is needed, the earlier order is preferred.
_USUAL_ORDERS = (AxisOrder(0, 1, 2), AxisOrder(2, 1, 0), AxisOrder(0, 2, 1), AxisOrder(2, 0, 1))
_MATRIX_AXES = ("samples,channels", "channels,samples", "trials,features", "features,trials")


def epoch_axis_order(
    shape: tuple[int, ...],
    n_labels: int | None,
    n_names: int,
    expected_shape: EpochShape | None,
    options: OptionTracker,
) -> AxisOrder:
    """Return the order of a 3-D array's axes. ``expected_shape`` is the shape of the epochs in the other files."""
    axes = options.take("axes", only=[",".join(names) for names in permutations(AXES)])
    if axes:
        given = AxisOrder(*(axes.split(",").index(axis) for axis in AXES))
        if given.trials == 0:
            options.take("rows", only=["trials"])  # it agrees, so it counts as obeyed
        return given

    orders = list(_USUAL_ORDERS)
    if n_labels is not None:
        orders = [order for order in orders if shape[order.trials] == n_labels]
    if options.take("rows", only=["trials"]):
        orders = [order for order in orders if order.trials == 0]
    matching_names = [order for order in orders if shape[order.channels] == n_names]
    orders = matching_names or [order for order in orders if shape[order.channels] <= shape[order.samples]]
    if n_labels is None and len(orders) > 1:
        orders = _guess_without_labels(shape, orders, expected_shape, options.notices)
    if len(orders) != 1:
        raise InputError(
            f"The order of the axes in shape {shape} is ambiguous. Name them in the order that they have, from "
            "trials, channels and samples, with commas between.",
            kind="ambiguous",
            option="axes",
        )
    return orders[0]


def _guess_without_labels(
    shape: tuple[int, ...], orders: list[AxisOrder], expected_shape: EpochShape | None, notices: list[str]
) -> list[AxisOrder]:
    """Keep the first order that matches the other files, or else the first with no more trials than samples."""
    for order in orders:
        if (shape[order.channels], shape[order.samples]) == expected_shape:
            return [order]
    for order in orders:
        if shape[order.trials] <= shape[order.samples]:
            message = (
                f"No labels show which axis holds the trials, so the one of length {shape[order.trials]} was "
                "assumed. If that is wrong, give the order of the axes."
            )
            notices.append(Notice(message, "assumed", option="axes"))
            return [order]
    return []


def orient_matrix(X: np.ndarray, n_rows: int, options: OptionTracker) -> tuple[np.ndarray, str | None]:
    """Return a matrix with a row for each sample or trial, and "samples" or "trials" if an option says which.

    ``n_rows`` is the number of rows that it should have, or 0 if that is not known.
    """
    axes = options.take("axes", only=_MATRIX_AXES)
    if axes:
        options.take("rows", only=axes.split(","))  # if it agrees, it counts as obeyed
        if axes.startswith(("channels", "features")):
            X = X.T
        return X, "samples" if "samples" in axes else "trials"

    rows = options.take("rows")
    if not n_rows:
        # An axis that is too long to hold features must hold the rows.
        keep_as_stored = rows == "trials" or max(X.shape) <= limits.FEATURES
        n_rows = len(X) if keep_as_stored else max(X.shape)
    if n_rows == len(X):
        return X, rows
    if rows:
        message = f"Its {rows} run along its second axis, so the array was transposed."
        options.notices.append(Notice(message, "converted", option="axes"))
    return X.T, rows
