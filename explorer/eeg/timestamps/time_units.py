"""Convert a column of times to seconds, whatever its unit.

A file seldom says whether its times are in seconds, milliseconds, microseconds or nanoseconds. But those units are a
thousandfold apart, so usually only one of them gives a believable date or sampling rate. A step of 4 is 250 Hz if it
is in milliseconds:

>>> in_seconds(np.array([0.0, 4, 8, 12]), "time", sfreq=None).round(6).tolist()
[0.0, 0.004, 0.008, 0.012]
"""

import numpy as np

from explorer.checks import Floats
from explorer.eeg.timestamps.intervals import estimate_sample_step

UNITS = np.array([1, 1e-3, 1e-6, 1e-9])  # s, ms, µs and ns, in seconds
EARLIEST_UNIX_TIME = 1e9  # seconds: the year 2001
LATEST_UNIX_TIME = 4e9  # seconds: the year 2096
LONGEST_UNIX_STEP = 10  # seconds between rows, for a column to be read as Unix time
LARGEST_COUNTER_START = 1e11  # a column that starts higher is no count of samples. It may be Unix time in ms
COUNTER_TOLERANCE = 1e-9  # rounding error in a step of 1
LONGEST_EEG_STEP = 0.05  # seconds: 20 Hz


def in_seconds(stamps: Floats, header: str, sfreq: float | None) -> Floats | None:
    """Return a column of times as seconds, or None if it only counts samples and ``sfreq`` is unknown.

    ``header`` is the column's name in lower case, without punctuation. Times that do not advance are left as they are.
    """
    present = stamps[np.isfinite(stamps)]
    if len(present) < 2:
        return stamps
    step = estimate_sample_step(present) * len(present) / len(stamps)  # per row, where only some rows have a stamp
    if step <= 0:
        return stamps

    counts_by_ones = abs(step - 1) < COUNTER_TOLERANCE
    if counts_by_ones and present[0] < LARGEST_COUNTER_START and not header.endswith("ms"):
        return stamps / sfreq if sfreq else None

    # What the first stamp and the step would be, in seconds, under each of the units.
    starts = present[0] * UNITS
    steps = step * UNITS
    is_unix_time = (starts > EARLIEST_UNIX_TIME) & (starts < LATEST_UNIX_TIME) & (steps < LONGEST_UNIX_STEP)
    if is_unix_time.any():
        return stamps * UNITS[is_unix_time][0]
    if sfreq:
        mismatch = np.abs(np.log(steps * sfreq))
        return stamps * UNITS[mismatch.argmin()]
    if header.endswith(("sec", "seconds")):
        return stamps

    # Take the largest unit that gives a rate fast enough for EEG, or else the smallest unit.
    n_too_slow = np.sum(steps >= LONGEST_EEG_STEP)
    return stamps * UNITS[min(n_too_slow, len(UNITS) - 1)]
