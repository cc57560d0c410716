"""Time stamps: the rate that they show, where they break, and which sample was taken at a given time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from explorer.checks import Floats, Ints
from explorer.eeg.timestamps.stalls import (
    CATCH_UP,
    LONGEST_PACKET,
    REACH,
    RESTART,
    SHORTEST_GAP,
    follow_backlogs,
    least_ahead,
    undated,
)

SAME_RATE = 0.005  # of the rate
SAME_EVENT = 2  # samples within which one label twice is one event


@dataclass(frozen=True, eq=False)
class Clock:
    times: Floats
    """Of each sample, in seconds, without the jitter."""
    step: float
    seams: Ints
    """The first sample after each gap or restart."""
    restarts: Ints
    steady: bool
    """False if samples were stamped as their packets arrived, which leaves the rate rough."""
    sure: int
    """From this sample on, a stall was still being made up when the stamps ended, so more might date it."""
    undated: Ints
    """(n, 2): where each backlog that was not wholly made up starts and stops. The times within are unknown."""

    def is_undated(self, samples: Ints) -> NDArray[np.bool_]:
        begun, ended = (np.searchsorted(edges, samples, "right") for edges in self.undated.T)
        return begun > ended

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """The sample nearest to each time, and how many seconds away it is."""
        own = np.maximum.accumulate(self.times)
        after = np.searchsorted(own, times).clip(1, len(own) - 1)
        nearest = after - (times - own[after - 1] < own[after] - times)
        return nearest, np.abs(own[nearest] - times)


def usual_step(stamps: Floats) -> float:
    """The time from one sample to the next, over the shortest span that evens out packets. 0 if there is none.

    Within a packet the steps are even too, but the jumps between packets are many, and take most of the time.
    """
    for lag in (lag for lag in 4 ** np.arange(7) if lag <= max(len(stamps) // 4, 1) < len(stamps)):
        steps = (stamps[lag:] - stamps[:-lag]) / lag
        middle = np.median(steps)
        if middle > 0 and np.mean(np.abs(steps - middle) <= 0.3 * middle) >= 0.8:
            jumps = steps > 1.6 * middle
            share = steps[jumps].sum() / steps[steps > 0].sum()
            if jumps.mean() <= 0.003 or share <= (0.9 if jumps.mean() <= 0.02 else 0.2):
                return float(steps[np.abs(steps - middle) <= 0.6 * middle].mean())
    return max(float(stamps[-1] - stamps[0]) / max(len(stamps) - 1, 1), 0.0)


def restarts(stamps: Floats) -> Ints:
    """The samples at which the clock has gone back.

    A packet that is dated back from its arrival overlaps a late one before it, but does not begin before that did.

    >>> restarts(np.r_[0:200, 240:290, 250:300, 300:500, 450:600] / 100).tolist()
    [500]
    """
    steps = np.diff(stamps)
    if not len(back := np.flatnonzero(steps < -RESTART)):
        return back
    usual = np.median(steps)
    packets = np.r_[0, np.flatnonzero(np.abs(steps - usual) > usual / 2) + 1]
    began = stamps[packets[np.searchsorted(packets, back, "right") - 1]]
    return back[(stamps[back + 1] <= began) | (stamps[back] - began > LONGEST_PACKET)] + 1


def read_clock(stamps: Floats, known_step: float | None = None) -> Clock | None:
    """None if the stamps do not advance.

    A gap is a delay that lasts. Jitter, or a stall, is one that later samples make up, at once or little by little. A
    stamp can be late but hardly early, so no sample is put much later than those after it allow.

    ``known_step`` is for an excerpt, which may begin within a stall, and may be too rough to give a better step.

    >>> clock = read_clock(np.r_[0:300, 350:600] / 100)
    >>> clock.seams.tolist(), round(1 / clock.step), clock.locate(np.array([4.0]))[0].tolist()
    ([300], 100, [350])
    """
    rows, known = np.arange(len(stamps)), np.isfinite(stamps)
    if known.sum() < 2:
        return None
    stamps = stamps if known.all() else np.interp(rows, rows[known], stamps[known])
    if not (step := known_step or usual_step(stamps[known.argmax() : len(rows) - known[::-1].argmax()])):
        return None
    if known_step:
        return _fit(stamps, step, excerpt=True, rough=False)
    clock = _fit(stamps, step)
    stalls = clock.seams[(clock.seams * clock.step > REACH) & (np.diff(stamps)[clock.seams - 1] > 0.5)]
    if len(stalls):  # a long backlog can pass for the rate, but none comes before its stall
        before = stamps[: stalls[0]]
        if (step := usual_step(before)) and (step := _fit(before, step).step) > (1 + SAME_RATE) * clock.step:
            return _fit(stamps, step, rough=False)
    return clock


def _fit(stamps: Floats, step: float, *, excerpt: bool = False, rough: bool = True) -> Clock:
    """Sharpen a first step. If it is ``rough`` it may be too long, at which every delay would seem to shrink."""
    rows, steps = np.arange(len(stamps)), np.diff(stamps)
    back = np.isin(rows[1:], restarts(stamps))
    for _ in range(8):  # the gaps need the step, and the step is sharper without the gaps
        late = np.r_[0, np.cumsum(np.where(back, 0, steps - step))]
        width = int(np.clip(CATCH_UP / step, 1, min(len(rows), 10_000))) | 1
        reach = int(np.clip(REACH / step, 1, len(rows))) | 1
        usual = np.abs(steps - step) <= 0.6 * step
        exact = np.mean(np.abs(steps - step) <= 0.05 * step) > 0.99 and not (steps[~back] < 0.5 * step).any()
        smooth = late if exact else median_filter(late, width, mode="nearest")
        jitter = 1.5 * np.median(np.abs(late - smooth))
        lasting = least_ahead(late, reach)
        least_gap = max(1.5 * step, SHORTEST_GAP, min(4 * jitter, RESTART))
        breaks, within_reach, sure = back | (np.diff(lasting) > least_gap), lasting, len(rows)
        if excerpt or (breaks.any() and not rough):
            starts = np.flatnonzero(np.r_[excerpt, breaks])
            lasting, sure = follow_backlogs(late, lasting, starts, rows[1:][back], step, reach)
            breaks = back | (np.diff(lasting) > least_gap)
        steady = bool(breaks.all() or usual[~breaks].mean() >= 0.95)
        if steady and jitter <= step / 20 and np.max(late - lasting) < RESTART:
            counted = steps[~breaks & usual]
        elif excerpt:
            counted = steps[:0]
        else:  # the last samples may be in a stall that has not ended
            ahead = min(reach, len(rows) // 4 | 1)
            rises = np.diff(lasting if ahead == reach else least_ahead(late, ahead))
            early = rows[1:] < min(sure, len(rows) - ahead)
            counted = (step + rises)[~breaks & early & (lasting == within_reach)[1:]]
        former, step = step, float(counted.mean()) if len(counted) and counted.mean() > 0 else step
        if abs(step / former - 1) < 1e-4 and not (rough and breaks.any()):
            break
        rough = False
    in_packets = np.median(steps) < step / 2  # where only the last sample is stamped on time
    smooth = lasting if in_packets else np.minimum(smooth, lasting + SHORTEST_GAP)
    seams, unknown = np.flatnonzero(breaks) + 1, undated(late, lasting, np.flatnonzero(breaks & ~back) + 1, sure, step)
    return Clock(stamps - late + smooth, step, seams, np.flatnonzero(back) + 1, steady, sure, unknown)
