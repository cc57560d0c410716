"""Read two things from the intervals between time stamps: the time between samples, and where the clock goes back.

Both are harder than they look, because many senders stamp a whole packet of samples when it arrives. Here four samples
at 100 Hz share each stamp, so the intervals are 0, 0, 0 and 0.04 s, and none of them is the step:

>>> stamps = np.repeat(np.arange(50) * 0.04, 4)
>>> round(estimate_sample_step(stamps), 6)
0.01

``estimate_sample_step`` compares stamps that are 1, 4, 16... samples apart, until the packets even out.
"""

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, Ints
from explorer.eeg.timestamps.stalls import MAX_JITTER_SECONDS, MAX_PACKET_SECONDS

LAGS = 4 ** np.arange(7)  # samples between the stamps that are compared: 1, 4, 16... 4096

# Intervals are even if at least EVEN_SHARE of them differ from their median by at most EVEN_TOLERANCE of it.
EVEN_SHARE = 0.8
EVEN_TOLERANCE = 0.3
REGULAR_TOLERANCE = 0.6  # of the step. An interval that is this near to it is one step, with no sample lost
JUMP_RATIO = 1.6  # an interval of more steps than this is a jump: a gap, or the wait for the next packet

# The more jumps there are, the less of the total time they may take and still be gaps.
RARE_JUMPS = 0.003  # of all intervals. So few may take any time
OCCASIONAL_JUMPS = 0.02  # of all intervals
MAX_TIME_IN_OCCASIONAL_JUMPS = 0.9  # of the total time
MAX_TIME_IN_FREQUENT_JUMPS = 0.2  # of the total time


def estimate_sample_step(stamps: Floats) -> float:
    """Return a first estimate of the time from one sample to the next, or 0 if the stamps do not advance."""
    n_samples = len(stamps)
    longest_lag = min(max(n_samples // 4, 1), n_samples - 1)
    for lag in LAGS:
        if lag > longest_lag:
            break
        intervals = (stamps[lag:] - stamps[:-lag]) / lag
        median = np.median(intervals)
        deviations = np.abs(intervals - median)
        are_even = median > 0 and np.mean(deviations <= EVEN_TOLERANCE * median) >= EVEN_SHARE
        if are_even and _jumps_are_gaps(intervals, intervals > JUMP_RATIO * median):
            return float(intervals[deviations <= REGULAR_TOLERANCE * median].mean())

    # No lag gives even intervals, so fall back on the overall mean, although that includes any gaps.
    duration = float(stamps[-1] - stamps[0])
    return max(duration / max(n_samples - 1, 1), 0.0)


def _jumps_are_gaps(intervals: Floats, is_jump: NDArray[np.bool_]) -> bool:
    """Return whether the jumps are gaps, as opposed to the waits between packets.

    The intervals within a packet can be even too, while far shorter than the step. What gives packets away is that the
    jumps between them are many, and take most of the time.
    """
    share_of_intervals = is_jump.mean()
    share_of_time = intervals[is_jump].sum() / intervals[intervals > 0].sum()
    if share_of_intervals <= RARE_JUMPS:
        return True
    if share_of_intervals <= OCCASIONAL_JUMPS:
        return bool(share_of_time <= MAX_TIME_IN_OCCASIONAL_JUMPS)
    return bool(share_of_time <= MAX_TIME_IN_FREQUENT_JUMPS)


def restarts(stamps: Floats) -> Ints:
    """Return the first sample after each restart of the clock.

    Not every step back is a restart. Some senders stamp a packet's last sample on arrival, and date the others back
    from it. A packet that is on time then overlaps a late one before it, but never begins before the late one began.

    Here the packet that starts at 2.4 s is late, and the next overlaps it. Only the step from 4.99 to 4.5 s restarts:

    >>> restarts(np.r_[0:200, 240:290, 250:300, 300:500, 450:600] / 100).tolist()
    [500]
    """
    intervals = np.diff(stamps)
    before_step_back = np.flatnonzero(intervals < -MAX_JITTER_SECONDS)
    if len(before_step_back) == 0:
        return before_step_back

    # A run is a series of evenly spaced stamps. Take the run that ends at each step back: it may be a late packet.
    median = np.median(intervals)
    run_starts = np.r_[0, np.flatnonzero(np.abs(intervals - median) > median / 2) + 1]
    runs = np.searchsorted(run_starts, before_step_back, "right") - 1
    run_start_times = stamps[run_starts[runs]]

    goes_back_past_the_run = stamps[before_step_back + 1] <= run_start_times
    run_is_too_long_for_a_packet = stamps[before_step_back] - run_start_times > MAX_PACKET_SECONDS
    return before_step_back[goes_back_past_the_run | run_is_too_long_for_a_packet] + 1
