"""Read the time stamps of a recording that is still growing: its rate, its gaps, and the sample at a given time.

``read_clock`` does this for a finished recording. It sees both sides of every delay in the stamps, so it can tell:

- *jitter*, a small delay that the next samples make up;
- a *stall*, after which the sender has a *backlog* to send, and catches up at once or little by little;
- a *gap*, a delay that lasts because samples were lost. The first sample after a gap is a *seam*.

Live, the far side of a delay has not come yet. Suppose that a 100 Hz stream is stamped ... 4.98, 4.99, 5.50. If the
next stamps are 5.51, 5.52 and so on, 50 samples were lost, and a trial across them must be dropped. If the next 50 are
all about 5.50, the sender only stalled, and the trial is sound.

So ``LiveClock`` runs ``read_clock`` on an excerpt around the samples in question, and answers "not yet" for as long as
later stamps could change the answer. An answer that it has given stands. Each seam is written into the recording, so
reading that later gives the same trials as were cut live.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.timestamps.clock import Clock, read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.eeg.timestamps.stalls import MAX_PACKET_SECONDS, SMOOTHING_SECONDS
from explorer.notices import Notice, as_notice, without_hints
from explorer.stream.recorder import Recorder

# Finding the rate. It takes few stamps to confirm the rate that a stream states, and more to overrule it.
MIN_SAMPLES_FOR_RATE = 32
MAX_SAMPLES_FOR_RATE = 200_000
SECONDS_TO_CONFIRM = 3.0
SECONDS_TO_OVERRULE = 10.0
SECONDS_TO_OVERRULE_WITH_STALLS = 40.0
SECONDS_TO_GIVE_UP = 90.0  # of samples. If their stamps still span less than SECONDS_TO_CONFIRM, the clock stands still
RATE_TOLERANCE = 0.015  # a measured rate within this share of the stated one confirms it
MAX_REFINEMENT = 3 * RATE_TOLERANCE  # a later measurement that differs by a larger share is not believed
FAST_PLAYBACK = 1.4  # a measured rate of over so many times the stated one suggests a recording that is played fast

# Guessing the unit, if the stream states none.
SAMPLES_FOR_UNIT = 1000
SMALLEST_EEG_STEP = 1e-9  # volts from one sample to the next. Real EEG changes by microvolts

# Settling the seams. All are in seconds.
CONTEXT_BEFORE = 6.0  # of samples before those in question, which an excerpt includes
CONTEXT_AFTER = 1.5 * SMOOTHING_SECONDS  # and of samples after them, if so many have come
BLOCK = 30.0  # the most that is settled with one excerpt
SAME_SEAM = 0.25  # how far jitter may move a seam between one excerpt and the next
LONGEST_BACKLOG = 120.0  # of samples, within which a sender has to catch up
RECHECK_INTERVAL = 0.5  # of samples, between looks at a backlog that is still being sent

MAX_STEPS_PAST_EDGE = 1.5  # sample intervals. A time that is further outside a stretch of samples has no EEG

# Why a marker has no sample of its own. Each completes "Dropped the trial of cue 3: ...".
NO_EEG = "there was no EEG at its time"
UNDATED = "the sender stalled and never fully caught up, so the time stamps cannot show which samples belong to it"


class Placement(NamedTuple):
    """Where a time lies in the recording."""

    sample: int
    problem: str
    """NO_EEG or UNDATED if ``sample`` is only the nearest there is. Otherwise empty."""


def _has_stalls_or_gaps(stamps: Floats, clock: Clock) -> bool:
    return bool(len(clock.seams) or np.max(stamps - clock.times) > MAX_PACKET_SECONDS)


def _ends_in_backlog(clock: Clock) -> bool:
    """Return whether the sender was still catching up when the clock's stamps ended."""
    return clock.settled_until < len(clock.times)


class LiveClock:
    """The timing of one session's recording. Samples are counted from the start of the recording.

    Attributes
    ----------
    first : int
        The first sample since the sender's clock last restarted. Stamps before it cannot be compared with those after.
    end : int
        Samples from this one on are not looked at yet. The Cutter moves it forward.
    stopped : bool
        True if no sample will follow on from the last one, so that there is nothing to wait for.
    rate_known : bool
        Whether the stamps have been checked. Until then, the recorder's rate is only the stated one.
    """

    def __init__(self, recorder: Recorder, notify: Callable[[str], None]) -> None:
        self.first = 0
        self.end = 0
        self.stopped = False
        self.rate_known = False
        self._recorder = recorder
        self._notify = notify
        self._step: float | None = None  # seconds from one sample to the next
        self._n_measured = 0  # how many samples the step was last refined on
        self._seams = [0]
        self._undated: list[range] = []  # the samples of backlogs that were never fully caught up
        self._settled_until = 0  # all seams before this sample are known
        self._backlog_wait_until = 0  # after a backlog, no answer is given until `end` has reached this
        self._next_recheck = 0  # and the stamps are not read again until `end` has reached this

    def n_samples(self, seconds: float) -> int:
        return round(seconds * self._recorder.sfreq)

    # The rate

    def find_rate(self) -> bool:
        """Fix the recording's rate and unit once there are enough stamps. Return whether that has been done."""
        if self.rate_known:
            return True
        n_available = self.end - self.first
        if n_available < MIN_SAMPLES_FOR_RATE:
            return False

        recorder = self._recorder
        stated_rate = recorder.layout.sfreq or None
        seconds_stamped = recorder.stamp(self.end - 1) - recorder.stamp(self.first)
        if seconds_stamped < SECONDS_TO_CONFIRM:
            if stated_rate and n_available > self.n_samples(SECONDS_TO_GIVE_UP):
                raise InputError(
                    f"The time stamps of {recorder.layout.name} hardly advance, so no cue can be placed. "
                    "Have the sender stamp each sample with the time at which it was taken."
                )
            return False

        stamps = recorder.stamps(self.first, min(self.end, self.first + MAX_SAMPLES_FOR_RATE))
        clock = read_clock(stamps)
        if clock is not None:
            is_confirmed = stated_rate is not None and abs(clock.step * stated_rate - 1) < RATE_TOLERANCE
            if not is_confirmed:
                if seconds_stamped < self._seconds_to_overrule(stamps, clock):
                    return False
                self._step = clock.step
        self._fix_rate(stated_rate, clock)
        return True

    def _seconds_to_overrule(self, stamps: Floats, clock: Clock) -> float:
        """Return how many seconds of stamps it takes to overrule the stated rate. A backlog can pass for a fast one."""
        if _has_stalls_or_gaps(stamps, clock) and not self.stopped:
            return SECONDS_TO_OVERRULE_WITH_STALLS
        return SECONDS_TO_OVERRULE

    def _fix_rate(self, stated_rate: float | None, clock: Clock | None) -> None:
        layout = self._recorder.layout
        notices: list[str] = []
        sfreq = choose_sampling_rate(stated_rate, None, clock, notices, trusted=True)
        if not self._step:
            self._step = 1 / sfreq
        for notice in notices:
            text = f"{layout.name}: " + without_hints(notice)  # a session has none of the options for reading files
            if stated_rate and sfreq > FAST_PLAYBACK * stated_rate:
                text += " If it is a recording played faster than life, stamp it at its own pace, as `play` does."
            self._notify(Notice(text, as_notice(notice).kind))
        self._recorder.update_header(sfreq, layout.unit or self._guess_unit())
        self.rate_known = True

    def _guess_unit(self) -> str:
        """Return "V" or "µV". The recorder has assumed µV so far, which makes samples in volts absurdly small."""
        signals = self._recorder.read(self.first, min(self.end, self.first + SAMPLES_FOR_UNIT))
        steps = np.abs(np.diff(signals))
        steps = steps[np.isfinite(steps) & (steps > 0)]
        return "V" if steps.size and np.median(steps) < SMALLEST_EEG_STEP else "µV"

    def _refine_step(self) -> None:
        """Measure the step again each time that the samples have doubled.

        Within a long backlog, cues are placed by counting samples. A step that is 1% out would misplace them.
        """
        n_available = self.end - self.first
        is_due = n_available > max(2 * self._n_measured, self.n_samples(SECONDS_TO_OVERRULE))
        if not is_due or self._n_measured >= MAX_SAMPLES_FOR_RATE // 2:
            return
        self._n_measured = min(n_available, MAX_SAMPLES_FOR_RATE)
        stamps = self._recorder.stamps(self.end - self._n_measured, self.end)
        clock = read_clock(stamps)
        if clock is None or not self._step or _has_stalls_or_gaps(stamps, clock):
            return
        if abs(clock.step / self._step - 1) < MAX_REFINEMENT:
            self._step = clock.step

    # The seams

    def restart(self, sample: int) -> None:
        """Take note that the sender's clock went back at this sample."""
        self.first = sample
        self.add_seam(sample)

    def add_seam(self, sample: int) -> None:
        """Record that this sample does not follow on from the one before."""
        self._settled_until = max(self._settled_until, sample)
        if sample not in self._seams:
            insort(self._seams, sample)
            self._recorder.write_marker("New Segment", "", sample)

    def bounds(self, sample: int) -> tuple[int, int]:
        """Return the start and the stop of the stretch between seams that holds this sample."""
        next_seam = bisect_right(self._seams, sample)
        stop = self._seams[next_seam] if next_seam < len(self._seams) else self.end
        return self._seams[next_seam - 1], stop

    def settle_seams(self, stop: int) -> bool:
        """Find and record all seams before ``stop``. Return False if a delay there is still too recent to classify."""
        while self._settled_until < stop:
            block_stop = min(stop, self._settled_until + self.n_samples(BLOCK))
            if not self._settle_block(self._settled_until, block_stop):
                return False
            self._settled_until = block_stop
        return True

    def _settle_block(self, start: int, stop: int) -> bool:
        if self._is_between_rechecks():
            return False
        clock, offset = self._read_excerpt(start, stop)
        if clock is None:
            return True
        if not self._has_caught_up(clock, offset, stop - 1):
            return False

        seams = self._seams_of_block((clock.seams + offset).tolist(), start, stop)
        # The last of them may yet turn out to be jitter, until the stamps have gone on for a while after it.
        if seams and not self.stopped and not self.has_passed(self._recorder.stamp(seams[-1]), SMOOTHING_SECONDS):
            return False
        for seam in seams:
            self.add_seam(seam)
        for undated_start, undated_stop in (clock.undated + offset).tolist():
            if undated_start < stop and undated_stop > start:
                self._undated.append(range(undated_start, undated_stop))
        return True

    def _seams_of_block(self, excerpt_seams: list[int], start: int, stop: int) -> list[int]:
        """Return those of an excerpt's seams that belong to the block from ``start`` to ``stop``.

        Jitter can put a seam just after ``start`` in the last excerpt and just before it in this one, so that both
        blocks would miss it. Such a seam is moved to ``start``, unless one was recorded nearby, which is the same one.
        """
        margin = self.n_samples(SAME_SEAM)
        has_recent_seam = self._seams[-1] >= start - 2 * margin
        earliest = start if has_recent_seam else start - margin
        return [max(seam, start) for seam in excerpt_seams if earliest <= seam < stop]

    def is_undated(self, sample: int) -> bool:
        """Return whether a settled sample came in a backlog that was never fully caught up, so its time is unknown."""
        return any(sample in span for span in self._undated)

    def keep_up(self) -> None:
        """Settle the seams that no trial has asked about, and refine the step, if either is due."""
        n_too_recent = self.n_samples(SMOOTHING_SECONDS)  # a delay in these may yet be made up
        if self.stopped:
            self.settle_seams(self.end)
        elif self.end - self._settled_until > 2 * n_too_recent:
            self.settle_seams(self.end - n_too_recent)
        self._refine_step()

    # From times to samples

    def has_passed(self, time: float, seconds: float) -> bool:
        """Return whether the stamps have reached ``time`` and gone on for ``seconds`` since, or never will go on."""
        newest_stamp = self._recorder.stamp(self.end - 1)
        if self.stopped:
            return time <= newest_stamp
        if newest_stamp < time + seconds:
            return False
        # After a stall the stamps leap past `time` and then stand still, so count from where they landed.
        landed_at = self._recorder.stamp(min(self._first_sample_from(time), self.end - 1))
        return newest_stamp >= landed_at + seconds

    def nearest(self, time: float) -> int:
        """Return the sample whose raw stamp is nearest to this time."""
        after = self._first_sample_from(time)
        neighbours = [sample for sample in (after - 1, after) if self.first <= sample < self.end]
        return min(neighbours, key=lambda sample: abs(self._recorder.stamp(sample) - time), default=self.first)

    def locate(self, time: float) -> Placement | None:
        """Return the sample that was taken at this time, with jitter and stalls undone.

        Return None while a backlog that holds the sample is still being sent.
        """
        if self._is_between_rechecks():
            return None
        rough_sample = self.nearest(time)
        clock, offset = self._read_excerpt(rough_sample, rough_sample)
        if clock is None:
            return Placement(rough_sample, NO_EEG)

        (row,), (seconds_away,) = clock.locate(np.array([time]))
        sample = int(row) + offset
        if not self._has_caught_up(clock, offset, sample + 1):
            return None
        if clock.is_undated(np.array([row]))[0]:
            return Placement(sample, UNDATED)
        edge_rows = [0, len(clock.times) - 1, *clock.seams, *(clock.seams - 1)]
        if row in edge_rows and seconds_away > MAX_STEPS_PAST_EDGE * clock.step:
            return Placement(sample, NO_EEG)
        return Placement(sample, "")

    def _first_sample_from(self, time: float) -> int:
        """Return the first sample whose raw stamp is ``time`` or later, or ``end`` if there is none."""
        return self.first + bisect_left(range(self.first, self.end), time, key=self._recorder.stamp)

    # Waiting for a backlog

    def _is_between_rechecks(self) -> bool:
        return self.end < self._next_recheck and not self.stopped

    def _has_caught_up(self, clock: Clock, offset: int, sample: int) -> bool:
        """Return whether this sample's time is as well known as it ever will be. If not, schedule another look."""
        reaches_newest_sample = offset + len(clock.times) >= self.end
        if self.stopped or not reaches_newest_sample:
            return True
        if _ends_in_backlog(clock) and sample >= offset + clock.settled_until:
            # With two stalls in one backlog the delay can look settled for a moment, so it must stay so for a while.
            self._backlog_wait_until = self.end + self.n_samples(SMOOTHING_SECONDS + RECHECK_INTERVAL)
        if self.end < self._backlog_wait_until:
            self._next_recheck = self.end + self.n_samples(RECHECK_INTERVAL)
            return False
        return True

    def _read_excerpt(self, start: int, stop: int) -> tuple[Clock | None, int]:
        """Return the Clock of the stamps around ``start`` to ``stop``, and the sample that its row 0 stands for."""
        offset = max(self.first, start - self.n_samples(CONTEXT_BEFORE))
        furthest = min(self.end, stop + self.n_samples(LONGEST_BACKLOG))
        excerpt_stop = min(self._end_of_context(stop), furthest)
        clock = read_clock(self._recorder.stamps(offset, excerpt_stop), self._step)
        if clock is not None and _ends_in_backlog(clock) and excerpt_stop < furthest:
            clock = read_clock(self._recorder.stamps(offset, furthest), self._step)
        return clock, offset

    def _end_of_context(self, stop: int) -> int:
        """Return how far an excerpt should reach, to show whether a delay just before ``stop`` is made up."""
        context_end = stop + self.n_samples(CONTEXT_AFTER)
        if context_end < self.end:
            # In a burst, many samples have nearly one stamp. Go on until the stamps too have advanced.
            stamp_to_reach = float(self._recorder.stamps(stop, stop + 2).max()) + SMOOTHING_SECONDS
            context_end = max(context_end, self._first_sample_from(stamp_to_reach))
            context_end = min(context_end, stop + self.n_samples(2 * BLOCK))
        # Include the end of the last backlog that was waited for.
        return max(context_end, self._backlog_wait_until + self.n_samples(RECHECK_INTERVAL))
