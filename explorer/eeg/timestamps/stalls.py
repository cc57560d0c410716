"""How much of a delay in time stamps lasts. ``late`` is each stamp less the time that counting samples gives."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from explorer.checks import Floats, Ints

SHORTEST_GAP = 0.03  # seconds; less hardly changes a trial's band power
RESTART = 0.2  # seconds that a clock must go back for that not to be jitter
CATCH_UP = 2.0  # seconds of stamps that jitter is judged over
REACH, LONGEST_PACKET = 10.0, 1.1  # seconds of samples in which any delay may be made up, and that share a stamp
GAINING = 0.05  # seconds a second. A delay that shrinks faster is a backlog being sent, and no error of the rate
NEGLIGIBLE = 0.1  # seconds by which a cue may be out


def _is_shrinking(late: Floats, step: float) -> bool:
    """Whether the last of these delays are clearly less than any before them."""
    n = min(round(CATCH_UP / step), len(late) // 2)
    return n > 0 and bool(late[:-n].min() - late[-n:].min() > max(GAINING * n * step, SHORTEST_GAP))


def least_ahead(late: Floats, reach: int) -> Floats:
    return minimum_filter1d(late, reach, mode="nearest", origin=-(reach // 2))


def follow_backlogs(
    late: Floats, lasting: Floats, starts: Ints, back: Ints, step: float, reach: int
) -> tuple[Floats, int]:
    """What lasts of each delay that begins at one of ``starts``, once it has stopped shrinking; and ``Clock.sure``."""
    n = sure = len(late)
    ahead, left = lasting[np.minimum(np.arange(n) + reach, n - 1)], late.copy()
    calm = np.flatnonzero(np.maximum(late - lasting, lasting - ahead) <= GAINING * REACH)
    level = np.inf
    for start, stop in zip(starts[::-1].tolist(), [n, *starts[:0:-1].tolist()], strict=True):
        if _is_shrinking(late[start:stop], step):  # until the end, a restart or another stall
            end, level = stop, lasting[stop - 1] if stop in back else min(lasting[stop - 1], level)
            if stop not in back and (stop == sure or (n - stop) * step < CATCH_UP):
                sure = start
        else:
            end = calm[np.searchsorted(calm, start)]
            end = min(end + reach * (end > start), stop - 1)  # the last of a backlog passes for calm
            level = lasting[start : end + 1].min()
        left[start:end] = np.minimum(late[start:end], level)
    return least_ahead(left, reach), sure


def undated(late: Floats, lasting: Floats, gaps: Ints, sure: int, step: float) -> Ints:
    """The spans (n, 2) of backlogs that were not wholly made up. Samples were lost, and no stamp says where."""
    on_time = np.flatnonzero(late - lasting <= NEGLIGIBLE)
    starts = gaps[(lasting[gaps] - lasting[gaps - 1] > NEGLIGIBLE) & (gaps < sure)]
    spans = np.c_[starts, np.r_[on_time, len(late)][np.searchsorted(on_time, starts)]]
    spans = spans[(spans[:, 1] - spans[:, 0]) * step > LONGEST_PACKET]
    return spans if sure == len(late) else np.r_[spans, [[sure, len(late)]]]
