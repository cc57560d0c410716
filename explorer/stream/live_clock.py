"""The time stamps of a recording that is still growing: its rate, its seams, and the sample at a given time."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.timestamps.clock import Clock, read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.eeg.timestamps.stalls import CATCH_UP, LONGEST_PACKET
from explorer.stream.recorder import Recorder

SOON, SURE, SURE_OF_STALLS = 3.0, 10.0, 40.0  # seconds of stamps that confirm the stated rate, and that overrule it
CONFIRMS = 0.015  # of the stated rate
CONTEXT, BLOCK = 6.0, 30.0  # seconds of stamps before those being judged, and the most that are judged at once
SAME_SEAM = 0.25  # seconds
LONGEST_BACKLOG, LOOK_AGAIN = 120.0, 0.5  # seconds of samples that a sender has to catch up in, and between looks
MOST_MEASURED = 200_000  # samples that a rate is taken from
NO_EEG = "there was no EEG at its time"
UNDATED = "its EEG came late after a stall that was not wholly made up, so the stamps cannot place it"


def _has_stalled(stamps: Floats, clock: Clock) -> bool:
    return bool(len(clock.seams) or np.max(stamps - clock.times) > LONGEST_PACKET)


class LiveClock:
    """Each seam is written once and stands, so the recording shows the same ones that trials were cut by.

    Attributes
    ----------
    first, end : the samples since the clock last restarted, as far as they may be looked at.
    over : True if no sample will follow on from the last.
    rate_known : until then, the tape's rate is only the stated one.
    """

    def __init__(self, recorder: Recorder, notify: Callable[[str], None]) -> None:
        self.first = self.end = self._judged = self._next_look = self._settled_by = 0
        self.over = self.rate_known = False
        self._undated: list[range] = []
        self._measured = 0  # the samples that the step was last measured on
        self._step: float | None = None
        self._recorder, self._notify, self._seams = recorder, notify, [0]

    def samples(self, seconds: float) -> int:
        return round(seconds * self._recorder.sfreq)

    def restart(self, sample: int) -> None:
        self.first = sample
        self.add_seam(sample)

    def add_seam(self, sample: int) -> None:
        self._judged = max(self._judged, sample)
        if sample not in self._seams:
            insort(self._seams, sample)
            self._recorder.mark("New Segment", "", sample)

    def bounds(self, sample: int) -> tuple[int, int]:
        """The stretch without a seam that it lies in."""
        after = bisect_right(self._seams, sample)
        return self._seams[after - 1], self._seams[after] if after < len(self._seams) else self.end

    def find_rate(self) -> bool:
        recorder, stated = self._recorder, self._recorder.layout.sfreq or None
        if self.rate_known or self.end - self.first < 32:
            return self.rate_known
        if (span := recorder.stamp(self.end - 1) - recorder.stamp(self.first)) < SOON:
            if self.end - self.first > self.samples(30 * SOON) and stated:
                raise InputError(
                    f"The time stamps of {recorder.layout.name} hardly advance, so no cue can be placed. "
                    "Have the sender stamp each sample with the time at which it was taken."
                )
            return False
        stamps = recorder.stamps(self.first, min(self.end, self.first + MOST_MEASURED))
        clock = read_clock(stamps)
        if clock and not (stated and abs(clock.step * stated - 1) < CONFIRMS):
            if span < (SURE_OF_STALLS if _has_stalled(stamps, clock) and not self.over else SURE):
                return False
            self._step = clock.step
        notices: list[str] = []
        sfreq = choose_sampling_rate(stated, None, clock, notices, trusted=True)
        self._step = self._step or 1 / sfreq
        hurried = " If it is a recording played faster than life, stamp it at its own pace, as `play` does."
        for notice in notices:
            self._notify(f"{recorder.layout.name}: {notice}" + hurried * (sfreq > 1.4 * (stated or sfreq)))
        recorder.describe(sfreq, recorder.layout.unit or self._likely_unit())
        self.rate_known = True
        return True

    def _likely_unit(self) -> str:
        """EEG changes by microvolts from sample to sample."""
        steps = np.abs(np.diff(self._recorder.read(self.first, min(self.end, self.first + 1000))))
        steps = steps[np.isfinite(steps) & (steps > 0)]
        return "V" if steps.size and np.median(steps) < 1e-9 else "µV"

    def judge(self, stop: int) -> bool:
        """Settle the seams before this sample. False if a delay there is too recent to tell a gap from jitter."""
        while self._judged < stop:
            start, until = self._judged, min(stop, self._judged + self.samples(BLOCK))
            if self._is_waiting():
                return False
            clock, origin = self._clock(start, until)
            if not self._has_caught_up(clock, origin, until - 1):
                return False
            found = [] if clock is None else (clock.seams + origin).tolist()
            near = self.samples(SAME_SEAM)  # jitter may put one on either side of where the last look ended
            earlier = self._seams[-1] < start - 2 * near
            found = [max(seam, start) for seam in found if start - near * earlier <= seam < until]
            if found and not self.over and not self.has_passed(self._recorder.stamp(found[-1]), CATCH_UP):
                return False
            for seam in found:
                self.add_seam(seam)
            spans = [] if clock is None else (clock.undated + origin).tolist()
            self._undated += [range(*span) for span in spans if span[0] < until and span[1] > start]
            self._judged = until
        return True

    def is_undated(self, sample: int) -> bool:
        """Whether a sample that has been judged came in a backlog that was not wholly made up."""
        return any(sample in span for span in self._undated)

    def keep_up(self) -> None:
        """Judge what no trial has asked about, now and then."""
        if self.over:
            self.judge(self.end)
        elif self.end - self._judged > 2 * (wait := self.samples(CATCH_UP)):
            self.judge(self.end - wait)
        if max(2 * self._measured, self.samples(SURE)) < self.end - self.first and self._measured < MOST_MEASURED // 2:
            self._sharpen()

    def _sharpen(self) -> None:
        """Over a long backlog, a step that is 1% out would misplace cues."""
        self._measured = min(self.end - self.first, MOST_MEASURED)
        clock = read_clock(stamps := self._recorder.stamps(self.end - self._measured, self.end))
        if clock and self._step and not _has_stalled(stamps, clock) and abs(clock.step / self._step - 1) < 3 * CONFIRMS:
            self._step = clock.step

    def has_passed(self, time: float, seconds: float) -> bool:
        """Whether the stamps have gone on for so long since they reached this time. In a burst they stand still."""
        newest = self._recorder.stamp(self.end - 1)
        if self.over or newest < time + seconds:
            return self.over and time <= newest
        return newest >= self._recorder.stamp(min(self._after(time), self.end - 1)) + seconds

    def _after(self, time: float) -> int:
        return self.first + bisect_left(range(self.first, self.end), time, key=self._recorder.stamp)

    def nearest(self, time: float) -> int:
        """By the raw stamps."""
        after = self._after(time)
        near = [sample for sample in (after - 1, after) if self.first <= sample < self.end]
        return min(near, key=lambda sample: abs(self._recorder.stamp(sample) - time), default=self.first)

    def locate(self, time: float) -> tuple[int, str] | None:
        """The sample at this time once jitter and stalls are undone, and why it is only the nearest, if it is.

        None while a backlog that holds it is still being sent.
        """
        if self._is_waiting():
            return None
        clock, origin = self._clock(rough := self.nearest(time), rough)
        if clock is None:
            return rough, NO_EEG
        (row,), (distance,) = clock.locate(np.array([time]))
        if not self._has_caught_up(clock, origin, (sample := int(row) + origin) + 1):
            return None
        if clock.is_undated(np.array([row]))[0]:
            return sample, UNDATED
        edges = [0, len(clock.times) - 1, *clock.seams, *(clock.seams - 1)]
        return sample, NO_EEG if distance > 1.5 * clock.step and row in edges else ""

    def _is_waiting(self) -> bool:
        return self.end < self._next_look and not self.over

    def _has_caught_up(self, clock: Clock | None, origin: int, sample: int) -> bool:
        """Whether this sample's time is as well known as it ever will be.

        With two stalls in one backlog the delay can look settled for a moment, so it must stay so for a while.
        """
        if clock is None or self.over or origin + len(clock.times) < self.end:
            return True
        if clock.sure < len(clock.times) and sample >= origin + clock.sure:
            self._settled_by = self.end + self.samples(CATCH_UP + LOOK_AGAIN)
        if self.end < self._settled_by:
            self._next_look = self.end + self.samples(LOOK_AGAIN)
        return self.end >= self._settled_by

    def _clock(self, start: int, stop: int) -> tuple[Clock | None, int]:
        origin = max(self.first, start - self.samples(CONTEXT))
        if (until := stop + self.samples(1.5 * CATCH_UP)) < self.end:  # and on to the end of any burst
            reached = float(self._recorder.stamps(stop, stop + 2).max()) + CATCH_UP
            until = min(max(until, self._after(reached)), stop + self.samples(2 * BLOCK))
        furthest = min(self.end, stop + self.samples(LONGEST_BACKLOG))
        until = min(max(until, self._settled_by + self.samples(LOOK_AGAIN)), furthest)
        clock = read_clock(self._recorder.stamps(origin, until), self._step)
        if clock and clock.sure < len(clock.times) and until < furthest:
            clock = read_clock(self._recorder.stamps(origin, furthest), self._step)
        return clock, origin
