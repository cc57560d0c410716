"""Read a sample counter as a clock: where it jumps, samples were lost.

This counter wraps round at 4, and skips two values once:

>>> count_lost(np.array([0, 1, 2, 3, 0, 3, 0, 1, 2, 3, 0])).tolist()
[0, 0, 0, 0, 0, 2, 2, 2, 2, 2, 2]

A counter is exact where time stamps are rough. If a third of the packets are lost here and there, the stamps alone
show only a rate that is a third too low.
"""

from dataclasses import replace

import numpy as np

from explorer.checks import Floats, Ints
from explorer.eeg.timestamps.clock import Clock, read_clock
from explorer.eeg.timestamps.parsing import MIN_SHARE_OF_ONES
from explorer.eeg.timestamps.stalls import MIN_GAP_SECONDS

N_VALUES_FOR_FIRST_TEST = 1000  # most columns are ruled out by so few, which saves time
MIN_TIME_AT_JUMPS = 0.7  # of the time that the lost samples would have taken, for the stamps to confirm them
MAX_LAG = 500  # samples between the stamps that are compared to find the step; enough to even out packets


def count_lost(values: Floats) -> Ints | None:
    """Return how many samples were lost before each one, or None if the values are not those of a counter."""
    first_values = values[:N_VALUES_FOR_FIRST_TEST]
    if len(first_values) < 3 or np.any(first_values != np.floor(first_values)) or not np.isfinite(values).all():
        return None
    usual_step = np.median(np.diff(first_values))  # some boards count in twos
    if usual_step < 1:
        return None
    steps = np.diff(values) / usual_step
    if not np.all(steps % 1 == 0) or np.mean(steps == 1) <= MIN_SHARE_OF_ONES:
        return None
    # A fall wraps round if most falls are from the highest value. Otherwise the count starts again, as for a new run.
    falls = steps < 0
    n_from_highest = np.sum(values[:-1][falls] == values.max())
    wraps = n_from_highest > 1 and n_from_highest >= falls.sum() / 2
    # A jump from the same value in every cycle is no loss. Some devices send their battery level there.
    jump_starts, n_jumps = np.unique(values[:-1][steps > 1], return_counts=True)
    steps[np.isin(values[:-1], jump_starts[n_jumps > max(falls.sum() / 2, 2)]) & (steps > 1)] = 1
    n_values = np.ptp(values) / usual_step + 1
    steps[falls] = steps[falls] + n_values if wraps else 1
    return np.r_[0, np.cumsum((steps - 1).clip(0))].astype(np.int64)


def clock_with_losses(stamps: Floats, n_lost: Ints) -> Clock | None:
    """Return the Clock of stamps in seconds, given how many samples a counter shows to be lost before each.

    Return None if the stamps disagree, because no time passed where the counter jumped.
    """
    counts = np.arange(len(stamps)) + n_lost
    lag = min(MAX_LAG, len(stamps) // 4 + 1)
    step = np.nanmedian((stamps[lag:] - stamps[:-lag]) / (counts[lag:] - counts[:-lag]))
    is_jump = np.diff(n_lost) > 0
    if np.nansum(np.diff(stamps)[is_jump]) < MIN_TIME_AT_JUMPS * np.diff(counts)[is_jump].sum() * step:
        return None
    # Without the time that the lost samples took, the stamps are those of an unbroken recording.
    lost_seconds = n_lost * step
    unbroken = read_clock(stamps - lost_seconds) if step > 0 else None
    if unbroken is None:
        return None
    gaps = np.flatnonzero(np.diff(lost_seconds) > MIN_GAP_SECONDS) + 1
    return replace(unbroken, times=unbroken.times + lost_seconds, seams=np.union1d(unbroken.seams, gaps))
