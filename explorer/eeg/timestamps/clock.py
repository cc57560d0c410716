"""Work out from time stamps when each sample was really taken, and where samples are missing.

An amplifier samples at a fixed rate, but a stamp often tells when the sample reached the computer. So a stamp can be
late, and hardly ever early. The idea is to compare each stamp with the time that counting samples gives. A delay that
later samples make up was only slow delivery, and is removed. A delay that lasts means that samples were lost.

Glossary
--------
step
    The true time from one sample to the next: 1 / sampling rate.
interval
    The difference between two successive stamps.
delay
    A sample's stamp minus the time that counting steps from the first sample gives.
lasting delay
    The part of a delay that later samples do not make up. See ``stalls``.
jitter
    Small, quick changes in the delay.
stall
    A pause in delivery, in which no sample is lost. The delay jumps up, and then falls back.
backlog
    The samples that come late after a stall. They come faster than real time, until the sender has caught up.
gap
    A loss of samples: a dropout, or a pause in recording. The delay jumps up, and stays up.
restart
    A place where the clock goes back, as when each trial's time starts from 0.
seam
    A gap or a restart. No trial may reach across one.

Example
-------
Take a minute at 100 Hz. The sender stalls for 1 s at sample 1000, and catches up by sample 1200. Then 3 s of samples
are lost before sample 4000:

>>> stamps = np.arange(6000) / 100
>>> stamps[1000:1200] += np.linspace(1, 0, 200, endpoint=False)
>>> stamps[4000:] += 3
>>> clock = read_clock(stamps)
>>> round(1 / clock.step), clock.seams.tolist()
(100, [4000])

A cue at 11 s belongs on sample 1100, although that is stamped 11.5 s, and is placed within 30 ms of it. A cue at 50 s
comes after the gap, so it falls on sample 4700, and not 5000:

>>> samples, _ = clock.locate(np.array([11.0, 50.0]))
>>> samples.tolist()
[1097, 4700]
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from explorer.checks import Floats, Ints
from explorer.eeg.timestamps.intervals import REGULAR_TOLERANCE, estimate_sample_step, restarts
from explorer.eeg.timestamps.stalls import (
    MAX_JITTER_SECONDS,
    MIN_GAP_SECONDS,
    REACH,
    SMOOTHING_SECONDS,
    follow_backlogs,
    minimum_ahead,
    undated_spans,
)

SAME_EVENT_SAMPLES = 2  # samples. Two events with the same label that are at most this far apart are one event

SAME_RATE_TOLERANCE = 0.005  # of the step. Two estimates that differ by less agree
LONG_STALL = 0.5  # seconds. The backlog of a longer stall may be long enough to distort the step

MAX_PASSES = 8
CONVERGED = 1e-4  # relative change in the step at which the passes stop

# Stamps are exact, and need no smoothing, if over EXACT_SHARE of the intervals are within EXACT_TOLERANCE of the step.
EXACT_SHARE = 0.99
EXACT_TOLERANCE = 0.05
STEADY_SHARE = 0.95  # of the intervals. If fewer are regular, the samples were stamped as their packets arrived
MAX_SMOOTHING_WIDTH = 10_000  # samples

MEDIAN_DEVIATION_TO_SD = 1.5  # about right for a normal distribution
MIN_GAP_IN_STEPS = 1.5  # the lasting delay must rise by more steps than this for a gap
MIN_GAP_IN_JITTERS = 4  # and by more standard deviations of the jitter than this
MIN_STEP_IN_JITTERS = 20  # with a step of at least so many standard deviations, single intervals measure it well


@dataclass(frozen=True, eq=False)
class Clock:
    """What the time stamps of a recording say about its samples."""

    times: Floats
    """When each sample was taken, in seconds: its stamp, without jitter and stalls."""
    step: float
    """The seconds from one sample to the next."""
    seams: Ints
    """The first sample after each gap or restart."""
    restarts: Ints
    """The first sample after each restart."""
    steady: bool
    """False if samples were stamped as their packets arrived, which makes ``step`` less precise."""
    settled_until: int
    """The number of leading samples whose times are settled.

    The rest are in a backlog that was still being sent when the stamps ended, so further stamps might yet date them.
    """
    undated: Ints
    """(n_spans, 2): the start and stop of each backlog that was not wholly made up. The times within are unknown."""

    def is_undated(self, samples: Ints) -> NDArray[np.bool_]:
        """Return whether each sample lies within one of the ``undated`` spans."""
        starts, stops = self.undated.T
        n_spans_begun = np.searchsorted(starts, samples, "right")
        n_spans_ended = np.searchsorted(stops, samples, "right")
        return n_spans_begun > n_spans_ended

    def locate(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the sample nearest to each time, and its distance from that time in seconds."""
        sample_times = np.maximum.accumulate(self.times)  # the search needs times that never fall
        after = np.searchsorted(sample_times, times).clip(1, len(sample_times) - 1)
        before = after - 1
        before_is_nearer = times - sample_times[before] < sample_times[after] - times
        nearest = np.where(before_is_nearer, before, after)
        return nearest, np.abs(sample_times[nearest] - times)


def read_clock(stamps: Floats, known_step: float | None = None) -> Clock | None:
    """Return the Clock of these stamps, which are in seconds, or None if they do not advance.

    Missing (NaN) stamps are interpolated. Give ``known_step`` if the stamps are an excerpt from a live stream. An
    excerpt may begin within a backlog, and may be too short and irregular to give a step of its own.
    """
    present = np.flatnonzero(np.isfinite(stamps))
    if len(present) < 2:
        return None
    if len(present) < len(stamps):
        stamps = np.interp(np.arange(len(stamps)), present, stamps[present])
    if known_step:
        return _fit_clock(stamps, known_step, step_is_guess=False, is_excerpt=True)

    guessed_step = estimate_sample_step(
        stamps[present[0] : present[-1] + 1]
    )  # beyond these, interpolation only repeats a stamp
    if not guessed_step:
        return None
    clock = _fit_clock(stamps, guessed_step, step_is_guess=True)

    # A backlog comes faster than real time, so one that fills most of the recording gives too short a step, and its
    # stall then passes for a gap. The samples before the stall show the true step.
    early_step = _step_before_first_stall(stamps, clock)
    if early_step is not None and early_step > (1 + SAME_RATE_TOLERANCE) * clock.step:
        return _fit_clock(stamps, early_step, step_is_guess=False)
    return clock


def _step_before_first_stall(stamps: Floats, clock: Clock) -> float | None:
    """Return the step of the samples before the first seam that could be a long stall, or None if there is none."""
    has_enough_before = clock.seams * clock.step > REACH
    is_long = np.diff(stamps)[clock.seams - 1] > LONG_STALL
    possible_stalls = clock.seams[has_enough_before & is_long]
    if len(possible_stalls) == 0:
        return None
    early_stamps = stamps[: possible_stalls[0]]
    guessed_step = estimate_sample_step(early_stamps)
    if not guessed_step:
        return None
    return _fit_clock(early_stamps, guessed_step, step_is_guess=True).step


class _DelayProfile(NamedTuple):
    """How the stamps differ from a count of samples, if a certain step is assumed. Delays are in seconds."""

    delay: Floats
    smoothed_delay: Floats
    jitter: float
    """The standard deviation of the delay around ``smoothed_delay``."""
    n_ahead: int
    """``REACH``, in samples."""
    minimum_within_reach: Floats
    """The smallest delay in the ``n_ahead`` samples from each sample on."""
    lasting_delay: Floats
    """The same as ``minimum_within_reach``, but lower where a longer backlog was followed to its end."""
    is_seam: NDArray[np.bool_]
    """One for each interval: element i is for the interval between samples i and i + 1."""
    settled_until: int
    """See ``Clock.settled_until``."""


def _fit_clock(stamps: Floats, step: float, *, step_is_guess: bool, is_excerpt: bool = False) -> Clock:
    """Return the Clock of stamps that are all finite, starting from an approximate step.

    Finding the gaps needs the step, and measuring the step needs the gaps left out. So the two alternate until the
    step stops changing.

    A guessed step may be too long, and every delay would then seem to shrink as a backlog does. So with
    ``step_is_guess``, backlogs are followed only from the second pass on.
    """
    intervals = np.diff(stamps)
    is_restart = np.isin(np.arange(1, len(stamps)), restarts(stamps))

    for _ in range(MAX_PASSES):
        profile = _measure_delays(intervals, is_restart, step, with_backlogs=not step_is_guess, is_excerpt=is_excerpt)
        steady = _is_steady(intervals, profile.is_seam, step)
        previous_step = step
        step = _refine_step(intervals, profile, step, steady=steady, is_excerpt=is_excerpt)

        backlogs_are_unchecked = step_is_guess and profile.is_seam.any()
        if abs(step / previous_step - 1) < CONVERGED and not backlogs_are_unchecked:
            break
        step_is_guess = False

    gaps = _samples_after(profile.is_seam & ~is_restart)
    return Clock(
        times=_sample_times(stamps, profile, step),
        step=step,
        seams=_samples_after(profile.is_seam),
        restarts=_samples_after(is_restart),
        steady=steady,
        settled_until=profile.settled_until,
        undated=undated_spans(profile.delay, profile.lasting_delay, gaps, profile.settled_until, step),
    )


def _samples_after(is_marked: NDArray[np.bool_]) -> Ints:
    """Return the sample that follows each marked interval."""
    return np.flatnonzero(is_marked) + 1


def _measure_delays(
    intervals: Floats, is_restart: NDArray[np.bool_], step: float, *, with_backlogs: bool, is_excerpt: bool
) -> _DelayProfile:
    """Return each sample's delay at this step, how much of the delay lasts, and the seams which that shows."""
    # Each interval adds its excess over the step to the delay. A restart adds nothing, as its interval means nothing.
    delay = np.r_[0, np.cumsum(np.where(is_restart, 0, intervals - step))]
    n_samples = len(delay)

    if _are_exact(intervals, is_restart, step):
        smoothed_delay = delay
    else:
        width = _odd_width(SMOOTHING_SECONDS, step, at_most=min(n_samples, MAX_SMOOTHING_WIDTH))
        smoothed_delay = median_filter(delay, width, mode="nearest")
    jitter = MEDIAN_DEVIATION_TO_SD * np.median(np.abs(delay - smoothed_delay))

    # A gap is a rise in the lasting delay that is too large for jitter.
    largest_jitter = min(MIN_GAP_IN_JITTERS * jitter, MAX_JITTER_SECONDS)
    gap_threshold = max(MIN_GAP_IN_STEPS * step, MIN_GAP_SECONDS, largest_jitter)
    n_ahead = _odd_width(REACH, step, at_most=n_samples)
    minimum_within_reach = minimum_ahead(delay, n_ahead)
    is_seam = is_restart | (np.diff(minimum_within_reach) > gap_threshold)

    # Some of those gaps may be stalls, with backlogs that take longer than the reach to send.
    backlog_starts = _samples_after(is_seam)
    if is_excerpt:
        backlog_starts = np.r_[0, backlog_starts]  # the stall may have come before the excerpt
    lasting_delay = minimum_within_reach
    settled_until = n_samples
    if with_backlogs and len(backlog_starts) > 0:
        lasting_delay, settled_until = follow_backlogs(
            delay, minimum_within_reach, backlog_starts, _samples_after(is_restart), step, n_ahead
        )
        is_seam = is_restart | (np.diff(lasting_delay) > gap_threshold)

    return _DelayProfile(
        delay, smoothed_delay, jitter, n_ahead, minimum_within_reach, lasting_delay, is_seam, settled_until
    )


def _odd_width(seconds: float, step: float, at_most: int) -> int:
    """Return a duration as a number of samples from 1 to ``at_most``, plus one if that number is even."""
    return int(np.clip(seconds / step, 1, at_most)) | 1


def _are_exact(intervals: Floats, is_restart: NDArray[np.bool_], step: float) -> bool:
    """Return whether the stamps have no jitter: nearly all are one step apart, and none is catching up."""
    share_exact = np.mean(np.abs(intervals - step) <= EXACT_TOLERANCE * step)
    catches_up = (intervals[~is_restart] < step / 2).any()
    return bool(share_exact > EXACT_SHARE and not catches_up)


def _is_regular(intervals: Floats, step: float) -> NDArray[np.bool_]:
    """Return whether each interval is about one step."""
    return np.abs(intervals - step) <= REGULAR_TOLERANCE * step


def _is_steady(intervals: Floats, is_seam: NDArray[np.bool_], step: float) -> bool:
    """Return whether nearly all intervals are about one step, seams aside."""
    if is_seam.all():
        return True
    return bool(_is_regular(intervals[~is_seam], step).mean() >= STEADY_SHARE)


def _refine_step(intervals: Floats, profile: _DelayProfile, step: float, *, steady: bool, is_excerpt: bool) -> float:
    """Return a better step, or the same one if these stamps cannot give a better.

    Clean stamps give the step directly, as their mean interval. With jitter, packets or stalls, single intervals say
    little, so the step is corrected by the slow drift of the lasting delay. An excerpt is too short for that.
    """
    has_little_jitter = profile.jitter <= step / MIN_STEP_IN_JITTERS
    has_no_stall = np.max(profile.delay - profile.lasting_delay) < MAX_JITTER_SECONDS
    if steady and has_little_jitter and has_no_stall:
        estimates = intervals[~profile.is_seam & _is_regular(intervals, step)]
    elif is_excerpt:
        return step
    else:
        estimates = step + _drift_per_sample(profile)

    if len(estimates) > 0 and estimates.mean() > 0:
        return float(estimates.mean())
    return step


def _drift_per_sample(profile: _DelayProfile) -> Floats:
    """Return the change in the lasting delay over each interval where that can be trusted.

    Away from seams, the lasting delay is level if the assumed step is right. So its mean change is the step's error.
    """
    n_samples = len(profile.delay)
    # The last n_ahead samples are left out, because they may be in a stall that has not ended. A short recording
    # looks less far ahead, so that three quarters of it remain.
    n_ahead = min(profile.n_ahead, (n_samples // 4) | 1)
    if n_ahead < profile.n_ahead:
        changes = np.diff(minimum_ahead(profile.delay, n_ahead))
    else:
        changes = np.diff(profile.lasting_delay)

    is_settled = np.arange(1, n_samples) < min(profile.settled_until, n_samples - n_ahead)
    # follow_backlogs has levelled the delay within long backlogs, so they say nothing about the step.
    in_long_backlog = (profile.lasting_delay != profile.minimum_within_reach)[1:]
    return changes[is_settled & ~profile.is_seam & ~in_long_backlog]


def _sample_times(stamps: Floats, profile: _DelayProfile, step: float) -> Floats:
    """Return when each sample was taken: its stamp, less the part of its delay that is due to delivery."""
    packets_share_a_stamp = np.median(np.diff(stamps)) < step / 2
    if packets_share_a_stamp:
        # Only the last sample of a packet is stamped on time, and that is the one with the smallest delay.
        true_delay = profile.lasting_delay
    else:
        # Smoothing removes jitter but not a backlog, so no sample is put much later than the samples after it allow.
        true_delay = np.minimum(profile.smoothed_delay, profile.lasting_delay + MIN_GAP_SECONDS)
    return stamps - profile.delay + true_delay
