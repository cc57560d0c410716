"""Recognise what a table's column holds, from its header or from its values.

A header such as "label" or "Time (ms)" settles a column's role. Many files have no such headers, so the values are
tested too. The test that matters most is whether the rows are samples of EEG or the features of separate trials.
Samples run on smoothly from one row to the next. Features do not, even if they drift:

>>> samples = np.sin(np.arange(500) / 4)
>>> features = np.random.default_rng(0).normal(size=500) + np.linspace(0, 20, 500)
>>> is_smooth(samples), is_smooth(features)
(True, False)
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from explorer.checks import Floats, Ints
from explorer.eeg.read_options import name_key
from explorer.eeg.readers import text

# A run is a stretch of consecutive rows with the same label.
LONG_RUN = 20  # rows; unless the average run is longer, the rows are trials
SHORTEST_TRIAL = 64  # samples; a shorter run is not taken for a trial merely because its values are smooth
MANY_ROWS = 1000  # from this length, a weak sign of EEG is enough to take the rows for samples
MIN_ROWS_TO_JUDGE = 50  # the values of a shorter column are too few to tell its role

MAX_SAMPLE_STEP = 0.05  # seconds; a clock with finer steps (over 20 Hz) times samples and not trials
MIN_RISING_SHARE_OF_CLOCK = 0.95  # of its steps; a few stamps may repeat
MIN_UNIX_TIME = 1e9  # seconds, which is the year 2001
MIN_UNIT_STEP_SHARE_OF_COUNTER = 0.9  # of its steps; the others are where it restarts

# EEG changes on most rows, favours no one value, and falls about as often as it rises.
MIN_CHANGING_SHARE_OF_EEG = 0.25
MAX_COMMONEST_SHARE_OF_EEG = 0.6
MAX_RISING_SHARE_OF_EEG = 0.9

INDEPENDENT_STEP_CORRELATION = -0.5  # see is_smooth

# These caps save time on long tables.
N_ROWS_FOR_DATE_FORMAT = 50
N_ROWS_FOR_COMMONEST_VALUE = 5000
N_ROWS_FOR_SMOOTHNESS = 20_000

# The patterns below are matched against ``key(header)``, which has no case, spaces or punctuation.
LABEL_NAMES = (
    # A column of classes is preferred to a column of markers.
    re.compile(r"(class|true)?labels?|class(es)?|y|target|klasse|classe"),
    re.compile(
        r"markers?(\d|channel|value)?|events?|trig(ger)?s?|stim(ulus)?|sti\d*|cue|condition|direction|hand|task"
        r"|annotations?|event(id|code|type)|trialtype"
    ),
)
TIME_NAME = re.compile(  # such as "t", "Time (ms)", "lsl_timestamp" or OpenViBE's "Time:512Hz"
    r"(original|lsl|unix|sample|device)?(time|timestamps?|t|datetime)(s|ms|us|sec|seconds|unix|formatted|\d+hz)?"
)
_TIME_WORDS = re.compile(r"time|elapsed|clock|sec|milli|^ms$|^ts$")  # too loose to trust without the values
_BOOKKEEPING_NAME = re.compile(  # such as "Sample Index", "trial_no", "id" or pandas' "Unnamed: 0"
    r"(trial|sample|epoch|row|run|session|subject|block)?(index|idx|id|no|nr|number|num)?|unnamed\d+|set|date|onset"
)


def is_label_name(header: str) -> bool:
    """Return whether a header clearly names labels or markers. A bare "y" does not, since it may be a coordinate."""
    return name_key(header) != "y" and any(pattern.fullmatch(name_key(header)) for pattern in LABEL_NAMES)


def is_bookkeeping(header: str) -> bool:
    """Return whether a header names an index, a trial or session number, or the like, and so no measurement."""
    return bool(name_key(header) and _BOOKKEEPING_NAME.fullmatch(name_key(header)))


def as_times(column: pd.Series, title: str) -> tuple[Floats, bool]:
    """Return a column of time stamps as numbers, and whether those are known to be seconds.

    Dates and durations are converted to seconds. Plain numbers are returned as they are, in an unknown unit.
    """
    if column.dtype.kind == "m" or " days " in str(column.iloc[0]):  # pandas writes "0 days 00:00:01.5"
        return pd.to_timedelta(column, errors="coerce").dt.total_seconds().to_numpy(), True
    if not pd.api.types.is_datetime64_any_dtype(column):
        numbers = text.as_numbers(column, title)
        if numbers is not None:
            return numbers, False
    dates = pd.to_datetime(column, errors="coerce", format=_date_format(column), utc=True)
    return (dates - dates.min()).dt.total_seconds().to_numpy(), True


def _date_format(column: pd.Series) -> str:
    first_rows = column[:N_ROWS_FOR_DATE_FORMAT]
    for date_format in ("ISO8601", "%H:%M:%S.%f"):
        if pd.to_datetime(first_rows, errors="coerce", format=date_format, utc=True).notna().all():
            return date_format
    return "mixed"  # pandas then guesses the format of each cell, which is slow


def is_row_number(values: Floats, column_index: int) -> bool:
    """Return whether a column only numbers the rows.

    Any column that counts by ones does. So does the first column if it holds rising whole numbers, as an index does
    after some rows have been dropped.
    """
    if len(values) <= 3:
        return False
    steps = np.diff(values)
    if np.all(steps == 1):
        return True
    return column_index == 0 and bool(np.all(steps > 0) and np.all(values % 1 == 0))


def copies_labels(values: Floats, label_codes: Ints) -> bool:
    """Return whether a column varies, but only with the label, as the codes 769 and 770 do beside left and right."""
    value_codes, distinct_values = pd.factorize(values, use_na_sentinel=False)
    n_values = len(distinct_values)
    n_labels = int(np.count_nonzero(np.bincount(label_codes)))
    if not 1 < n_values <= n_labels:
        return False
    n_label_value_pairs = len(pd.unique(label_codes * n_values + value_codes))
    return n_label_value_pairs == n_labels


def _varies(values: Floats) -> bool:
    return bool(np.nanmax(values) > np.nanmin(values))


def looks_like_clock(values: Floats, header: str) -> bool:
    """Return whether a column holds time stamps, although its header is not a usual name for them."""
    if len(values) < MIN_ROWS_TO_JUDGE or not _varies(values):
        return False
    steps = np.diff(values)
    # Unix stamps may repeat or step back, so they are known by their size: the rise from the first to the last
    # makes up most of their range, and is tiny beside the stamps themselves.
    if values[0] > MIN_UNIX_TIME and np.ptp(values) < 2 * (values[-1] - values[0]) < values[0] / 50:
        return True
    if np.mean(steps > 0) <= MIN_RISING_SHARE_OF_CLOCK:
        return False
    return bool(np.median(steps) < MAX_SAMPLE_STEP or _TIME_WORDS.search(name_key(header)))


def trial_edges(values: Floats, label_codes: Ints) -> Ints | None:
    """Return the rows on which the second and later trials begin, if this column marks them, whatever its header.

    Such a column either numbers the trials or counts the samples within each. It is what tells two consecutive trials
    of one class from one long trial:

    >>> labels = np.repeat([1, 2, 2, 1, 2], 100)
    >>> trial_edges(np.tile(np.arange(100.0), 5), labels).tolist()
    [100, 200, 300, 400]

    A packet counter restarts too, and might even do so wherever the label changes. But it also restarts within every
    trial, so no run of a label is a single "trial" long:

    >>> print(trial_edges(np.tile(np.arange(50.0), 10), labels))
    None
    """
    steps = np.diff(values)
    counts_samples = np.mean(steps == 1) > MIN_UNIT_STEP_SHARE_OF_COUNTER
    edges = np.flatnonzero(steps < 0 if counts_samples else steps) + 1
    label_changes = np.flatnonzero(np.diff(label_codes)) + 1
    # The column must show more trials than the labels alone do, and those must be long enough to hold samples.
    if not 2 < len(label_changes) < len(edges) < len(values) / LONG_RUN:
        return None
    if not np.isin(label_changes, edges).all():
        return None

    run_starts = np.r_[0, label_changes]
    run_labels = label_codes[run_starts]
    trials_per_run = np.diff(np.searchsorted(np.r_[0, edges], np.r_[run_starts, len(label_codes)]))
    all_labels = set(run_labels)
    single_trial_labels = set(run_labels[trials_per_run == 1])
    if single_trial_labels == all_labels or (single_trial_labels and len(all_labels) == 2):
        return edges
    return None


def are_samples(
    columns: Iterable[Floats],
    n_rows: int,
    n_runs: int,
    sfreq: float | None,
    *,
    resembles_eeg: bool,
    strong_evidence: bool,
) -> bool:
    """Return whether a table's rows are samples rather than trials.

    Samples come in long runs under one label. But so do trials that were recorded in blocks, so there must be a
    second sign: smooth values, ``strong_evidence``, or a weak sign in a long table.

    Parameters
    ----------
    columns : iterable of arrays, each of shape (n_rows,)
    n_rows : int
    n_runs : int
        The number of runs of one label.
    sfreq : float or None
        The sampling rate, if one is stated or given. By itself it is a weak sign, since it may be saved with features.
    resembles_eeg : bool
        Whether there is another weak sign, such as electrode names in the header.
    strong_evidence : bool
        Whether there is a sign that features would not have, such as cues with onsets or a rate given by the user.
    """
    rows_per_run = n_rows / max(n_runs, 1)
    if rows_per_run <= LONG_RUN:
        return False
    if rows_per_run >= SHORTEST_TRIAL and any(is_smooth(values.astype(float)) for values in columns):
        return True
    if sfreq and rows_per_run < sfreq / 2 and not resembles_eeg:  # as samples, a trial would last under half a second
        return False
    return strong_evidence or (n_rows >= MANY_ROWS and bool(resembles_eeg or sfreq))


def could_be_eeg(values: Floats) -> bool:
    """Return whether a column could be EEG. Counters and clocks only rise; slow sensors and spare bytes mostly rest.

    A column that never changes passes, so that it is reported later as a flat channel.
    """
    steps = np.diff(values)
    if len(steps) < MIN_ROWS_TO_JUDGE or not _varies(values):
        return True
    subset = pd.Series(values).sample(min(len(values), N_ROWS_FOR_COMMONEST_VALUE), random_state=0)
    commonest_share = subset.value_counts(dropna=False, normalize=True).iloc[0]
    changes = steps[np.abs(steps) > 0]
    return bool(
        len(changes) > MIN_CHANGING_SHARE_OF_EEG * len(steps)
        and commonest_share < MAX_COMMONEST_SHARE_OF_EEG
        and np.mean(changes > 0) < MAX_RISING_SHARE_OF_EEG
    )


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
