"""Tell a delay in the time stamps that is made up later from one that lasts.

A sample's *delay* is its stamp minus the time that counting samples gives. It jumps up for two reasons. After a *gap*
samples are missing, so it stays up. After a *stall* the sender had only paused. It then sends the samples that piled
up, its *backlog*, faster than real time, so the delay falls back. The *lasting delay* of a sample is therefore the
smallest delay from that sample onwards, and only a gap makes it rise. (``clock`` has the whole glossary.)

Here a stall of 3 s at sample 2 is made up, and 2 s of samples are lost before sample 7:

>>> delay = np.array([0.0, 0, 3, 2, 1, 0, 0, 2, 2, 2])
>>> minimum_ahead(delay, 5).tolist()
[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0, 2.0, 2.0]

The minimum looks only a limited way ahead (``REACH``). Otherwise a step that is slightly too long, which makes the
delay fall slowly all the time, would hide real gaps. But a backlog that takes longer than that to send then looks like
a gap. ``follow_backlogs`` corrects this, by following each backlog to its end:

>>> delay = np.array([0.0, 0, 5, 4, 3, 2, 1, 0, 0, 0, 0, 0])
>>> lasting = minimum_ahead(delay, 3)
>>> lasting.tolist()  # a false gap of 3 s at sample 2
[0.0, 0.0, 3.0, 2.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
>>> lasting, _ = follow_backlogs(delay, lasting, starts=np.array([2]), restarts=np.array([]), step=1.0, n_ahead=3)
>>> lasting.tolist()
[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from explorer.checks import Floats, Ints

MIN_GAP_SECONDS = 0.03  # seconds. A shorter loss hardly changes a trial's band power
MAX_JITTER_SECONDS = 0.2  # seconds. Stamps that are out by less than this, forwards or backwards, may only be jitter
SMOOTHING_SECONDS = 2.0  # seconds of samples over which jitter is evened out, and a shrinking delay is measured
REACH = 10.0  # seconds of samples. A delay that is made up within these is a stall, however it shrinks
MAX_PACKET_SECONDS = 1.1  # seconds of samples that may be sent, and stamped, together
MIN_CATCH_UP_RATE = (
    0.05  # seconds per second. A delay that shrinks faster is a backlog being sent, and not an error in the rate
)
NEGLIGIBLE_DELAY = 0.1  # seconds by which a cue may be misplaced


def minimum_ahead(delay: Floats, n_ahead: int) -> Floats:
    """Return, for each sample, the smallest delay among the ``n_ahead`` samples that start with that one."""
    # The origin shifts the filter's window, which is otherwise centred on the sample.
    return minimum_filter1d(delay, n_ahead, mode="nearest", origin=-(n_ahead // 2))


def follow_backlogs(
    delay: Floats, lasting_delay: Floats, starts: Ints, restarts: Ints, step: float, n_ahead: int
) -> tuple[Floats, int]:
    """Correct the lasting delay for backlogs that take more than ``n_ahead`` samples to send.

    ``starts`` are the samples at which a backlog may begin. They cut the recording into segments. In each segment, find
    where the backlog ends and the delay that remains there, and lower the delays within the backlog to that level.

    Return the corrected lasting delay, and the first sample of a backlog that is still being sent when the stamps end.
    That is ``len(delay)`` if there is no such backlog.
    """
    n_samples = len(delay)
    caught_up = _caught_up_samples(delay, lasting_delay, n_ahead)
    lowered_delay = delay.copy()
    settled_until = n_samples
    remaining_delay = np.inf

    # Go backwards, because a backlog that a second stall interrupts ends at the level of that later stall's backlog.
    segments = list(pairwise([*starts.tolist(), n_samples]))
    for start, stop in reversed(segments):
        if not _is_still_shrinking(delay[start:stop], step):  # any backlog ends within the segment
            backlog_end = min(_end_of_backlog(caught_up, start, n_ahead), stop - 1)
            remaining_delay = lasting_delay[start : backlog_end + 1].min()
        elif stop in restarts:  # a restart cuts it short, and the stamps after that say nothing about it
            backlog_end = stop
            remaining_delay = lasting_delay[stop - 1]
        else:  # it runs into the next segment, or into the end of the stamps
            backlog_end = stop
            remaining_delay = min(lasting_delay[stop - 1], remaining_delay)
            too_little_follows = (n_samples - stop) * step < SMOOTHING_SECONDS
            if stop == settled_until or too_little_follows:
                settled_until = start
        lowered_delay[start:backlog_end] = np.minimum(delay[start:backlog_end], remaining_delay)

    return minimum_ahead(lowered_delay, n_ahead), settled_until


def _is_still_shrinking(delay: Floats, step: float) -> bool:
    """Return whether the delay is clearly lower in its last ``SMOOTHING_SECONDS`` seconds than anywhere before them."""
    n_last = min(round(SMOOTHING_SECONDS / step), len(delay) // 2)
    if n_last <= 0:
        return False
    drop = delay[:-n_last].min() - delay[-n_last:].min()
    return bool(drop > max(MIN_CATCH_UP_RATE * n_last * step, MIN_GAP_SECONDS))


def _caught_up_samples(delay: Floats, lasting_delay: Floats, n_ahead: int) -> Ints:
    """Return the samples after which the delay falls too little for a backlog. The last sample is always one."""
    n_samples = len(delay)
    one_reach_later = np.minimum(np.arange(n_samples) + n_ahead, n_samples - 1)
    drop_in_this_reach = delay - lasting_delay
    drop_in_next_reach = lasting_delay - lasting_delay[one_reach_later]
    return np.flatnonzero(np.maximum(drop_in_this_reach, drop_in_next_reach) <= MIN_CATCH_UP_RATE * REACH)


def _end_of_backlog(caught_up: Ints, start: int, n_ahead: int) -> int:
    """Return a sample by which the backlog that begins at ``start`` has been sent, or ``start`` if there is none."""
    first_caught_up = int(caught_up[np.searchsorted(caught_up, start)])
    if first_caught_up == start:
        return start
    # The tail of a backlog has so little delay left that it already counts as caught up, so go one reach further.
    return first_caught_up + n_ahead


def undated_spans(delay: Floats, lasting_delay: Floats, gaps: Ints, settled_until: int, step: float) -> Ints:
    """Return the start and stop, (n_spans, 2), of each backlog that was not wholly made up.

    When a gap is followed by a backlog, the samples may have been lost anywhere in that backlog, and no stamp says
    where. A backlog that is still being sent when the stamps end, from ``settled_until`` on, is included.
    """
    n_samples = len(delay)
    seconds_lost = lasting_delay[gaps] - lasting_delay[gaps - 1]
    starts = gaps[(seconds_lost > NEGLIGIBLE_DELAY) & (gaps < settled_until)]

    # Each span stops at the next sample that is on time, or else at the end.
    on_time = np.flatnonzero(delay - lasting_delay <= NEGLIGIBLE_DELAY)
    stops = np.r_[on_time, n_samples][np.searchsorted(on_time, starts)]

    # After a plain gap, the first packet alone may look late.
    longer_than_a_packet = (stops - starts) * step > MAX_PACKET_SECONDS
    spans = np.c_[starts, stops][longer_than_a_packet]
    if settled_until < n_samples:
        return np.r_[spans, [[settled_until, n_samples]]]
    return spans
