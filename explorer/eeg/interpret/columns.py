"""What a table's column is, by its name or by its values."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from explorer.checks import Floats, Ints
from explorer.eeg.read_options import key
from explorer.eeg.readers import text

LONG_RUN = 20  # rows under one label, on average, from which they may be samples
SHORTEST_TRIAL = 64  # samples, where no rate is known
MANY_ROWS = 1000
_TIME_WORDS = re.compile(r"time|elapsed|clock|sec|milli|^ms$|^ts$")
LABEL_NAMES = (
    re.compile(r"(class|true)?labels?|class(es)?|y|target|klasse|classe"),
    re.compile(
        r"markers?(\d|channel|value)?|events?|trig(ger)?s?|stim(ulus)?|sti\d*|cue|condition|direction|hand|task"
        r"|annotations?|event(id|code|type)|trialtype"
    ),
)
TIME = re.compile(
    r"(original|lsl|unix|sample|device)?(time|timestamps?|t|datetime)(s|ms|us|sec|seconds|unix|formatted|\d+hz)?"
)
BOOKKEEPING = re.compile(
    r"(trial|sample|epoch|row|run|session|subject|block)?(index|idx|id|no|nr|number|num)?|unnamed\d+|set|date|onset"
)


def is_label_name(header: str) -> bool:
    """``y`` alone is too often something else."""
    return key(header) != "y" and any(pattern.fullmatch(key(header)) for pattern in LABEL_NAMES)


def is_bookkeeping(header: str) -> bool:
    return bool(key(header) and BOOKKEEPING.fullmatch(key(header)))


def as_times(column: pd.Series, title: str) -> tuple[Floats, bool]:
    """Time stamps as numbers, and whether they were dates, which become seconds."""
    if column.dtype.kind == "m" or " days " in str(column.iloc[0]):
        return pd.to_timedelta(column, errors="coerce").dt.total_seconds().to_numpy(), True
    values = None if pd.api.types.is_datetime64_any_dtype(column) else text.as_numbers(column, title)
    if values is not None:
        return values, False
    for form in ("ISO8601", "%H:%M:%S.%f", "mixed"):  # the last is slow
        if form == "mixed" or pd.to_datetime(column[:50], errors="coerce", format=form, utc=True).notna().all():
            stamps = pd.to_datetime(column, errors="coerce", format=form, utc=True)
            break
    return (stamps - stamps.min()).dt.total_seconds().to_numpy(), True


def counts_rows(values: Floats, place: int) -> bool:
    """Whether a column only numbers the rows: by ones anywhere, or by rising whole numbers at the left."""
    steps = np.diff(values)
    return len(values) > 3 and bool(
        np.all(steps == 1) or (place == 0 and np.all(steps > 0) and np.all(values % 1 == 0))
    )


def copies_labels(values: Floats, codes: Ints) -> bool:
    """Whether a column has one value for each label, and differs between them."""
    own, distinct = pd.factorize(values, use_na_sentinel=False)
    n_labels = int(np.count_nonzero(np.bincount(codes)))
    return 1 < len(distinct) <= n_labels == len(pd.unique(codes * len(distinct) + own))


def looks_like_clock(values: Floats, header: str) -> bool:
    """Whether a column holds Unix time, or rises steadily under a name like a clock's or by fractions of a second."""
    if len(values) < 50 or not np.nanmax(values) > np.nanmin(values):
        return False
    steps = np.diff(values)
    unix = values[0] > 1e9 and np.ptp(values) < 2 * (values[-1] - values[0]) < values[0] / 50
    return bool(unix or (np.mean(steps > 0) > 0.95 and (np.median(steps) < 0.05 or _TIME_WORDS.search(key(header)))))


def trial_edges(values: Floats, codes: Ints) -> Ints | None:
    """The rows on which trials begin, if a column numbers them or counts their samples, whatever its name.

    Labels must begin on such rows, and last for a single trial at times. A packet counter fails that.
    """
    steps, changes = np.diff(values), np.flatnonzero(np.diff(codes)) + 1
    edges = np.flatnonzero(steps < 0 if np.mean(steps == 1) > 0.9 else steps) + 1
    if not 2 < len(changes) < len(edges) < len(values) / LONG_RUN or not np.isin(changes, edges).all():
        return None
    single = np.diff(np.searchsorted(np.r_[0, edges], np.r_[0, changes, len(codes)])) == 1
    labels = codes[np.r_[0, changes]]
    return edges if set(labels[single]) == set(labels) or (single.any() and len(set(labels)) == 2) else None


def are_samples(
    columns: Iterable[Floats], n_rows: int, n_runs: int, sfreq: float | None, *, like_eeg: bool, told: bool
) -> bool:
    """Samples come in long runs under one label, and with a rate, other signs of EEG or smooth values.

    ``told`` is for a rate that would not be there beside features, unlike one that is merely stored with them.
    """
    run = n_rows / max(n_runs, 1)
    if run <= LONG_RUN:
        return False
    smooth = run >= SHORTEST_TRIAL and any(is_smooth(values.astype(float)) for values in columns)
    if sfreq and run < sfreq / 2 and not like_eeg:
        return smooth
    return smooth or told or (n_rows >= MANY_ROWS and bool(like_eeg or sfreq))


def looks_sampled(values: Floats) -> bool:
    """Whether a column could be EEG. Counters and clocks only rise; slow sensors and spare bytes mostly rest.

    A column that never changes passes, to be reported later as a flat channel.
    """
    steps = np.diff(values)
    if len(steps) < 50 or not np.nanmax(values) > np.nanmin(values):
        return True
    commonest = (
        pd.Series(values).sample(min(len(values), 5000), random_state=0).value_counts(dropna=False, normalize=True)
    )
    moving = steps[np.abs(steps) > 0]
    return bool(len(moving) > len(steps) / 4 and commonest.iloc[0] < 0.6 and np.mean(moving > 0) < 0.9)


def is_smooth(values: Floats) -> bool:
    """Whether each value follows from the one before, as samples do.

    A step between independent trials correlates by -1/2 with the next step, however slowly the trials drift.
    Steps are clipped, so that a few jumps between classes or sessions count for little.
    """
    steps = np.nan_to_num(np.diff(values[:20_000]))
    if len(steps) < 50 or not looks_sampled(values[:20_000]) or not (size := 3 * np.median(np.abs(steps))):
        return False
    steps = steps.clip(-size, size)
    return bool(steps[1:] @ steps[:-1] / (steps @ steps) > -0.5 + max(0.15, 3.5 / np.sqrt(len(steps))))
