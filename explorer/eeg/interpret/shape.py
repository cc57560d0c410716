"""Judge the shape of a file's numbers: which axis is which, and whether a row is a sample or a trial.

Nothing in an array says which axis is which. Python users usually save epochs as (trials, channels, samples), and
MATLAB users as (samples, channels, trials). Unless ``axes`` is given, the lengths decide: there are as many trials as
labels, and as many channels as names. Without names, an epoch is taken to have no fewer samples than channels.

>>> options = OptionTracker()
>>> epoch_axis_order((500, 3, 40), n_labels=40, n_names=0, expected_shape=None, options=options)
AxisOrder(trials=2, channels=1, samples=0)

A table's rows may be samples of EEG or the features of separate trials. Samples run on smoothly from one row to the
next. Features do not, even if they drift:

>>> samples = np.sin(np.arange(500) / 4)
>>> features = np.random.default_rng(0).normal(size=500) + np.linspace(0, 20, 500)
>>> is_smooth(samples), is_smooth(features)
(True, False)

How much data we accept is no evidence of either, so the size limits play no part here.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.channels import is_electrode, standard_name
from explorer.eeg.interpret import cues
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.series import LONG_RUN, MIN_ROWS_TO_JUDGE, Series, could_be_eeg, with_role
from explorer.eeg.read_options import AXES, OptionTracker
from explorer.eeg.timestamps.intervals import estimate_sample_step
from explorer.eeg.timestamps.parsing import LONGEST_EEG_STEP
from explorer.notices import Notice, format_list

EpochShape = tuple[int, ...]
"""The shape of one trial: (n_channels, n_times), or (n_features,)."""

SHORTEST_TRIAL = 64  # samples; a shorter run of one label is not taken for a trial merely because its values are smooth
MANY_ROWS = 1000  # from this length, a weak sign of EEG is enough to take the rows for samples
INDEPENDENT_STEP_CORRELATION = -0.5  # see is_smooth
N_ROWS_FOR_SMOOTHNESS = 20_000  # this cap saves time on long tables

_HOW_TO_SAVE_EPOCHS = (
    "Save the trials in a .npz or .mat file as X, (trials, channels, samples), with their labels as y."
)
_NUMBERED_CHANNEL = re.compile(r"(eeg|exg)?(ch|chan|channel|eeg)\d+")  # such as "Ch1" or "EXG Channel 0"


class AxisOrder(NamedTuple):
    """The axis on which each thing lies. ``X.transpose(order)`` is (n_trials, n_channels, n_times)."""

    trials: int
    channels: int
    samples: int


# Trials are the first axis or the last. Where a guess is needed, the earlier order is preferred.
_USUAL_ORDERS = (AxisOrder(0, 1, 2), AxisOrder(2, 1, 0), AxisOrder(0, 2, 1), AxisOrder(2, 0, 1))
MATRIX_AXES = ("samples,channels", "channels,samples", "trials,features", "features,trials")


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


def needs_transposing(axes: str) -> bool:
    """Return whether a matrix with these ``MATRIX_AXES`` has a row for each channel or feature."""
    return axes.startswith(("channels", "features"))


def kind_of_rows(axes: str) -> str:
    """Return whether a matrix with these ``MATRIX_AXES`` holds "samples" or "trials"."""
    return "samples" if "samples" in axes else "trials"


def orient_matrix(X: np.ndarray, n_rows: int, n_columns: int, options: OptionTracker) -> tuple[np.ndarray, str | None]:
    """Return a matrix with a row for each sample or trial, and "samples" or "trials" if an option says which.

    ``n_rows`` and ``n_columns`` are the numbers that its labels, its names or the other files call for, or else 0.
    With nothing to go by, the rows are the longer axis.
    """
    axes = options.take("axes", only=MATRIX_AXES)
    if axes:
        options.take("rows", only=axes.split(","))  # if it agrees, it counts as obeyed
        return (X.T if needs_transposing(axes) else X), kind_of_rows(axes)
    rows = options.take("rows")
    if n_rows:
        is_upright = n_rows == X.shape[0]
    elif n_columns in X.shape:
        is_upright = n_columns == X.shape[1]
    else:
        is_upright = rows == "trials" or X.shape[0] >= X.shape[1]
    if is_upright:
        return X, rows
    if rows:
        message = f"Its {rows} run along its second axis, so the array was transposed."
        options.notices.append(Notice(message, "converted", option="axes"))
    return X.T, rows


def epochs_in_rows(headers: Sequence[str]) -> str:
    """Return what to do about a table whose headers are like C3_0, C3_1 and so on for several channels, or else ""."""
    numbered = [match for header in headers if (match := re.fullmatch(r"(.*?[^\W_])[\W_]*(?<!\d)\d+", header))]
    channels = [name for name, count in Counter(match[1] for match in numbered).items() if count >= SHORTEST_TRIAL]
    if len(channels) < 2:
        return ""
    return f"Each row holds a whole epoch, with the samples of {format_list(channels, 4)}. {_HOW_TO_SAVE_EPOCHS}"


def wide_table_error(headers: Sequence[str], n_rows: int, too_many: InputError) -> InputError:
    """Return the error for a table that has ``too_many`` columns, with the likely reason if its shape shows one."""
    if about_epochs := epochs_in_rows(headers):
        return InputError(about_epochs)
    if n_rows >= len(headers):
        return too_many
    return InputError(
        f"It has {n_rows:,} rows of {len(headers):,} values, which is over the limit for channels or features. "
        + Notice("If each row is a channel, say so.", option="axes", value="channels,samples")
        + f" If each row holds a whole epoch, it needs another layout. {_HOW_TO_SAVE_EPOCHS}",
        kind="too_large",
    )


def seem_to_be_samples(table: Sequence[Series], has_rate: bool) -> bool:
    """Return whether a table is plainly one of samples, before its labels are known."""
    if len(table[0]) < MANY_ROWS:
        return False
    return has_rate or any(series.numbers is not None and is_smooth(series.numbers) for series in table)


def guess_rows(
    table: Sequence[Series],
    labels: Series | None,
    stated_sfreq: float | None,
    options: OptionTracker,
    label_file: LabelList | None,
    *,
    may_be_saved_with_features: bool = False,
) -> str:
    """Return whether a table's rows are "samples" or "trials".

    Samples come in long runs under one label. But so do trials that were recorded in blocks, so there must be a
    second sign: smooth values, a sign that features would not have, or a weak sign in a long table. A stated rate
    is only a weak sign where it ``may_be_saved_with_features``, as in a .mat file.
    """
    n_rows = len(table[0])
    data = with_role(table, "data")
    if label_file and len(label_file.labels) == n_rows and (labels is None or labels.n_distinct == 0):
        labels = Series("", label_file.labels, OptionTracker())
    trial_starts = np.unique([row for series in with_role(table, "trial") for row in series.changes])
    n_runs = 0 if labels is None else len(cues.run_starts(labels.codes, trial_starts))
    rows_per_run = n_rows / max(n_runs, 1)
    given_sfreq = options.take("sfreq")
    sfreq = stated_sfreq or given_sfreq
    if rows_per_run <= LONG_RUN:
        return "trials"
    if rows_per_run >= SHORTEST_TRIAL and any(s.numbers is not None and is_smooth(s.numbers) for s in data):
        return "samples"

    clocks = with_role(table, "time")
    has_channel_names = sum(_is_channel_name(series) for series in data) >= len(data) / 2
    resembles_eeg = bool(clocks) or has_channel_names
    if sfreq and rows_per_run < sfreq / 2 and not resembles_eeg:  # as samples, a trial would last under half a second
        return "trials"
    strong_signs = (
        given_sfreq,
        stated_sfreq and (n_runs == 1 or not may_be_saved_with_features),
        label_file and label_file.replaces_cues,
        0 < len(trial_starts) < n_rows / LONG_RUN,
        clocks and 0 < estimate_sample_step(clocks[0].times.values[:MANY_ROWS]) < LONGEST_EEG_STEP,
    )
    has_weak_sign = n_rows >= MANY_ROWS and (resembles_eeg or sfreq)
    return "samples" if any(strong_signs) or has_weak_sign else "trials"


def _is_channel_name(series: Series) -> bool:
    name = standard_name(series.header)
    if is_electrode(name) and not name.startswith("F"):  # F1, F2 and so on may just as well be features
        return True
    return bool(_NUMBERED_CHANNEL.fullmatch(series.key))


def is_smooth(values: Floats) -> bool:
    """Return whether each value follows on from the one before, as samples do.

    The values themselves are correlated in both cases, because trials drift. So the test is on the steps between
    them. With independent trials, one high value makes a step up and then a step down, and successive steps correlate
    by -1/2 whatever the slow drift. A column is smooth if its steps correlate by clearly more than that.
    """
    values = values[:N_ROWS_FOR_SMOOTHNESS]
    steps = np.nan_to_num(np.diff(values))
    if len(steps) < MIN_ROWS_TO_JUDGE or not could_be_eeg(values):
        return False
    largest_step = 3 * np.median(np.abs(steps))
    if largest_step == 0:
        return False
    steps = steps.clip(-largest_step, largest_step)  # so that a few jumps between classes or sessions count for little
    correlation = steps[1:] @ steps[:-1] / (steps @ steps)
    margin = max(0.15, 3.5 / np.sqrt(len(steps)))  # the estimate is noisier in a short column
    return bool(correlation > INDEPENDENT_STEP_CORRELATION + margin)
