"""Read a column of times, of samples or of events, however they are written.

Dates, times of day and Unix time show their own unit, and a header may name one. All those become seconds:

>>> parse_times(pd.Series(["2024-05-01 10:00:00.5"]), "time").values.tolist()
[1714557600.5]
>>> parse_times(pd.Series([1714557600500]), "time").values.tolist()
[1714557600.5]

Other numbers may be seconds, milliseconds, microseconds or nanoseconds. Those units are a thousandfold apart, so
usually only one of them gives a believable sampling rate. A step of 4 is 250 Hz if it is in milliseconds:

>>> sample_seconds(parse_times(pd.Series([0, 4, 8, 12]), "time"), sfreq=None).round(6).tolist()
[0.0, 0.004, 0.008, 0.012]
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from explorer.checks import Floats
from explorer.eeg.timestamps.intervals import estimate_sample_step

SECONDS_PER_DAY = 86_400
UNITS = {"seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
EARLIEST_UNIX_TIME = 1e9  # seconds: the year 2001
LATEST_UNIX_TIME = 4e9  # seconds: the year 2096
MAX_UNIX_SPAN = 0.02  # of the first stamp, which is about a year. Numbers that spread further only happen to be as big
LONGEST_EEG_STEP = 0.05  # seconds: 20 Hz
MIN_SHARE_OF_ONES = 0.5  # of the steps of a column that counts samples. The others are where samples were lost
RATE_TOLERANCE = 0.02  # of the rate
N_ROWS_FOR_DATE_FORMAT = 50

_UNIT_IN_NAME = {"seconds": r"(sec|seconds)$", "milliseconds": r"(ms|msec|millis|milliseconds)$"}
_TIME_OF_DAY = re.compile(r"\s*(-?\d+ days \+?)?(?P<hours>\d+:)?\d+:\d\d([.,]\d+)?\s*")


class Times(NamedTuple):
    """A column of times as numbers."""

    values: Floats
    in_seconds: bool
    """False if the unit is not known, so that the numbers are as they were written."""


def parse_times(column: pd.Series, name: str) -> Times:
    """Return the times in a column of numbers, dates or durations, with NaN for any cell that is none of those.

    ``name`` is the header in lower case, without punctuation. A date without a time zone is read as UTC.
    """
    if column.dtype.kind not in "fiu":
        return Times(_text_as_seconds(column), True)
    numbers = column.to_numpy(np.float64)
    present = numbers[np.isfinite(numbers)]
    if len(present) > 0 and np.ptp(present) < MAX_UNIX_SPAN * present[0]:
        for unit in UNITS.values():
            if EARLIEST_UNIX_TIME < present[0] * unit < LATEST_UNIX_TIME:
                return Times(numbers * unit, True)
    for unit_name in ("milliseconds", "seconds"):  # in this order, since "msec" ends in "sec"
        if re.search(_UNIT_IN_NAME[unit_name], name):
            return Times(numbers * UNITS[unit_name], True)
    return Times(numbers, False)


def _text_as_seconds(column: pd.Series) -> Floats:
    """Return dates as Unix time, and durations or times of day as seconds."""
    first_cells = column.dropna()[:N_ROWS_FOR_DATE_FORMAT]
    time_of_day = _TIME_OF_DAY.fullmatch(str(first_cells.iloc[0])) if len(first_cells) else None
    if column.dtype.kind == "m":
        durations = column
    elif time_of_day:
        texts = column.astype(str).str.replace(",", ".")
        durations = pd.to_timedelta(texts if time_of_day["hours"] else "00:" + texts, errors="coerce")
    else:
        is_iso = pd.to_datetime(first_cells, errors="coerce", format="ISO8601", utc=True).notna().all()
        date_format = "ISO8601" if is_iso else "mixed"  # "mixed" guesses the format of each cell, which is slow
        durations = pd.to_datetime(column, errors="coerce", format=date_format, utc=True) - pd.Timestamp(0, tz="UTC")
    return durations.dt.total_seconds().to_numpy()


def counts_samples(times: Times, sfreq: float | None) -> bool:
    """Return whether the times only count the samples: they are whole numbers that mostly rise by 1."""
    steps = np.diff(times.values[np.isfinite(times.values)])
    if times.in_seconds or len(steps) == 0 or np.any(steps % 1) or np.mean(steps == 1) <= MIN_SHARE_OF_ONES:
        return False
    if len(steps) < len(times.values) / 2:  # most rows have no stamp
        return False
    # At 800 Hz, whole milliseconds rise by 1, 1, 1 and 2. They average the time between samples, and counts do not.
    mean_step = steps[steps >= 0].mean()
    could_be_milliseconds = sfreq and abs(mean_step * sfreq / 1000 - 1) < RATE_TOLERANCE
    return bool(mean_step == 1 or not could_be_milliseconds)


def sample_seconds(times: Times, sfreq: float | None) -> Floats | None:
    """Return the times of samples in seconds, or None if they only count the samples and ``sfreq`` is unknown."""
    if counts_samples(times, sfreq):
        return times.values / sfreq if sfreq else None
    present = times.values[np.isfinite(times.values)]
    if len(present) < 2 or (times.in_seconds and not sfreq):
        return times.values
    step = estimate_sample_step(present) * len(present) / len(times.values)  # per row, where only some have a stamp
    if step <= 0 or (present[0] > EARLIEST_UNIX_TIME and times.in_seconds):
        return times.values
    if sfreq:
        # The rate overrules the header, since people do save seconds under "time (ms)", and the reverse.
        units = [1e3, *UNITS.values()] if times.in_seconds else list(UNITS.values())
        return times.values * min(units, key=lambda unit: abs(np.log(step * unit * sfreq)))
    fast_enough = [unit for unit in UNITS.values() if step * unit < LONGEST_EEG_STEP]
    return times.values * max(fast_enough, default=UNITS["nanoseconds"])
