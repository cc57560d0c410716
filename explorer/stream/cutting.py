"""Markers and samples to trials. Only time stamps count, so neither has to come first or on time."""

import heapq
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.class_labels import names_class
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import cut_trials, look_ahead, window_samples
from explorer.eeg.readers import live_sessions
from explorer.eeg.recordings import Signal, label_text
from explorer.eeg.timestamps.clock import SAME_EVENT
from explorer.eeg.timestamps.stalls import CATCH_UP
from explorer.notices import Notice, format_list
from explorer.stream.event_queue import WAITING, EventQueue, Marker, Turn
from explorer.stream.live_clock import UNDATED, LiveClock
from explorer.stream.lsl import printable
from explorer.stream.recorder import Recorder

MOST_KINDS, MOST_TOLD = 200, 5  # of markers that are counted, and of unknown ones that each get a notice
FAR = 60.0  # seconds between a marker and the EEG that suggest another clock
INTERRUPTED = "the run was interrupted"


@dataclass(frozen=True)
class Cue:
    number: int
    """Among all the session's cues, from 1."""
    c: int
    """Its place in the classes."""
    stamp: float
    sample: int


@dataclass(frozen=True, eq=False)
class Trial:
    cue: Cue
    data: Any
    """(1, n_channels, lead-in + window)"""
    broken: Any
    """(n_channels,)"""


class Cutter:
    """Until ``window`` is set, markers are only counted and recorded.

    Attributes
    ----------
    classes, channels, window : what to cut.
    spellings : each class as the markers first spelt it.
    seen : how often each marker has come.
    last_drop : the latest cue whose trial was dropped, and why.
    """

    def __init__(self, recorder: Recorder, events: EventQueue, notify: Callable[[str], None]) -> None:
        self.classes: Sequence[str] = ()
        self.channels: Sequence[str] = ()
        self.window: tuple[float, float] | None = None
        self.spellings: dict[int, str] = {}
        self.seen: Counter[str] = Counter()
        self.n_cues = self.n_dropped = 0
        self.last_drop: tuple[Cue, str] | None = None
        self.timing = LiveClock(recorder, notify)
        self._recorder, self._events, self._notify = recorder, events, notify
        self._markers: list[Marker] = []  # a heap of those whose samples are not here yet
        self._for_later: list[Marker] | None = None  # those of a sender that came back before its EEG
        self._cues: deque[Cue] = deque()
        self._last: Cue | None = None
        self._unknown: set[str] = set()
        self._withdrawn: set[Marker] = set()
        self._told_ahead, self._latest = False, Marker(-np.inf, "")

    def name(self, c: int) -> str:
        return self.spellings.get(c, self.classes[c])

    def signal(self, cues: Sequence[Cue]) -> Signal:
        """The recording so far, with these cues."""
        recorder = self._recorder
        return Signal(
            name=recorder.layout.name,
            columns=recorder.layout.columns,
            not_eeg=recorder.layout.not_eeg,
            labels=tuple(label_text(self.name(cue.c)) for cue in cues),
            sfreq=recorder.sfreq,
            onsets=np.array([cue.sample for cue in cues], np.int64),
            bounds=np.array([self.timing.bounds(cue.sample) for cue in cues], np.int64).reshape(-1, 2),
            read=recorder.read,
            n_times=self.timing.end,
        )

    def trials(self) -> Iterator[Trial]:
        """Those that have become whole, in order. Each must be passed to ``keep`` or ``drop`` before the next."""
        end, queue = self._recorder.n_times, self._events.queue  # in this order, so that no sample outruns its Turn
        while queue:
            if isinstance(turn := queue[0], Turn) and turn.what in ("stopped", "resumed", "restarted"):
                if turn.sample > end or (turn.what != "stopped" and turn.sample == end):
                    break
                yield from self._finish(turn)
            self._take(queue.popleft())
        self.timing.end = end
        yield from self._ready()

    def keep(self, cue: Cue) -> None:
        self._last = cue
        self._recorder.mark(live_sessions.CUE, label_text(self.name(cue.c)), cue.sample)

    def drop(self, cue: Cue, why: str) -> None:
        self.n_dropped, self.last_drop = self.n_dropped + 1, (cue, why)
        self._recorder.mark(live_sessions.DROPPED, label_text(self.name(cue.c)), cue.sample)
        self._notify(f"Dropped the trial of cue {cue.number} ({printable(self.name(cue.c)):.40}): " + why + ".")

    def close(self) -> None:
        """What was never judged is recorded as plain markers, so that the recording's trials are the session's."""
        self.timing.end, self.timing.over = self._recorder.n_times, True
        for cue in self._cues:
            self._recorder.mark(live_sessions.OTHER, self.name(cue.c), cue.sample)
        left = sorted([*self._markers, *(item for item in self._events.queue if isinstance(item, Marker))])
        for marker in left:
            self._record(marker)
        if n := sum(self._beyond(marker) > 0 for marker in left if self._classes_of(marker)):
            self._notify(f"{n} cue(s) came after the last of the EEG, and are no trials.")
        if self.timing.rate_known:
            self.timing.keep_up()

    def _take(self, item: Marker | Turn | str | Exception) -> None:
        if isinstance(item, Exception):
            raise item
        if isinstance(item, str):
            self._notify(item)
        elif isinstance(item, Marker):
            if len(self.seen) < MOST_KINDS or item.text[:100] in self.seen:
                self.seen[item.text[:100]] += 1
            if self.timing.over and item.stamp < self._latest.stamp:  # its clock has restarted with the EEG's
                self._for_later = self._for_later or []
            self._latest = item
            heapq.heappush(waiting := self._markers if self._for_later is None else self._for_later, item)
            limits.check_count(len(waiting), "markers that wait for their EEG", limits.EVENTS)
        elif item.what == "new markers":
            self._for_later = self._for_later or ([] if self.timing.over else None)
        elif item.what == "withdrawn":
            self._withdraw()
        elif item.what == "stopped":
            self._notify(f"{self._recorder.layout.name} has stopped. " + WAITING)
        else:
            self._resume(item)

    def _withdraw(self) -> None:
        if self._cues and self._cues[-1].stamp == self._latest.stamp:
            self.drop(self._cues.pop(), INTERRUPTED)
        elif self._latest in (*self._markers, *(self._for_later or ())):
            self._withdrawn.add(self._latest)  # it is dropped once it has a sample

    def _classes_of(self, marker: Marker) -> list[int]:
        return [c for c, name in enumerate(self.classes) if names_class(marker.text, name)]

    def _beyond(self, marker: Marker) -> float:
        """Seconds from the last sample to it."""
        return marker.stamp - self._recorder.stamp(self.timing.end - 1) if self.timing.end else 0.0

    def _record(self, marker: Marker) -> None:
        """As no cue. The recording has no place past its end, so the text says how far past it was."""
        note = f" ({beyond:.1f} s later)" if (beyond := self._beyond(marker)) >= 0.1 else ""
        self._recorder.mark(live_sessions.OTHER, marker.text + note, self.timing.nearest(marker.stamp))

    def _finish(self, turn: Turn) -> Iterator[Trial]:
        """No trial reaches past a stop or a restart, so all before it can be settled."""
        self.timing.end, self.timing.over = turn.sample, True
        yield from self._ready()
        if turn.what == "restarted":
            self._place_while(lambda stamp: True)

    def _resume(self, turn: Turn) -> None:
        self.timing.over = False
        if turn.what == "restarted":
            self.timing.restart(turn.sample)
            self._notify(f"The clock of {self._recorder.layout.name} went back. Later cues are placed on the new one.")
        else:
            self.timing.add_seam(turn.sample)
            self._notify(f"{self._recorder.layout.name} is back.")
        self._markers, self._for_later = sorted([*self._markers, *(self._for_later or ())]), None

    def _ready(self) -> Iterator[Trial]:
        timing = self.timing
        if timing.end == timing.first or not timing.find_rate():
            return
        newest = self._recorder.stamp(timing.end - 1)
        context = float(np.clip(self.window[1] / 2 if self.window else 0, 0, CATCH_UP))
        self._place_while(lambda stamp: timing.has_passed(stamp, context))
        if self._markers and self._markers[0].stamp > newest + FAR and not self._told_ahead:
            self._told_ahead = True
            self._notify(
                f"The next marker is stamped {self._markers[0].stamp - newest:,.0f} s ahead of the EEG. If no trial "
                "comes, have both senders stamp with LSL's clock."
            )
        while self._cues and self._is_whole(self._cues[0]):
            if trial := self._cut(self._cues.popleft()):
                yield trial
        timing.keep_up()

    def _place_while(self, is_due: Callable[[float], bool]) -> None:
        while self._markers and is_due(stamp := self._markers[0].stamp) and (place := self.timing.locate(stamp)):
            self._place(heapq.heappop(self._markers), *place)

    def _place(self, marker: Marker, sample: int, lost: str) -> None:
        if not (self.window and (fits := self._classes_of(marker))):
            self._record(marker)
            return self._tell_unknown(marker.text)
        self.spellings.setdefault(fits[0], marker.text.strip())
        if marker in self._withdrawn:
            self._withdrawn.remove(marker)
            lost = INTERRUPTED
        near = [cue for cue in (*self._cues, self._last) if cue and not lost and abs(cue.sample - sample) <= SAME_EVENT]
        if any(cue.c == fits[0] for cue in near):
            return self._recorder.mark(live_sessions.OTHER, marker.text, sample)
        self.n_cues += 1
        cue = Cue(self.n_cues, fits[0], marker.stamp, sample)
        if lost:
            early = self._recorder.stamp(self.timing.first) - marker.stamp if self.timing.end > self.timing.first else 0
            clocks = f"it is stamped {early:,.0f} s before the EEG. Have both senders stamp with LSL's clock"
            self.drop(cue, clocks if early > FAR else lost)
        elif near and near[0] is not self._last:
            self._cues.remove(near[0])
            for each in (near[0], cue):
                self.drop(each, "it was cued as both classes")
        elif self._last and sample <= self._last.sample + SAME_EVENT:
            self.drop(cue, "its marker came after a later trial had been judged")
        else:
            self._cues = deque(sorted([*self._cues, cue], key=lambda cue: cue.sample))

    def _tell_unknown(self, text: str) -> None:
        if self.window and text not in self._unknown and len(self._unknown) < MOST_TOLD:
            self._unknown.add(text)
            classes = format_list(map(printable, self.classes))
            advice = (
                "" if self.spellings else Notice(" If it is a cue, start anew with it as a class.", option="classes")
            )
            self._notify(
                f"The marker “{printable(text):.60}” is no class ({classes}), so it is only recorded." + advice
            )

    def _is_whole(self, cue: Cue) -> bool:
        """Whether all has come that could change this trial."""
        assert self.window
        timing, sfreq = self.timing, self._recorder.sfreq
        start = cue.sample + timing.samples(self.window[0])
        stop = start + window_samples(self.window, sfreq)
        if timing.over:
            return timing.judge(timing.end)
        if start >= 0 and stop <= timing.end:
            rows = self.signal(()).rows(self.channels)
            stop += look_ahead(self._recorder.read(start, stop)[rows], sfreq)
        return stop <= timing.end and timing.judge(max(stop, cue.sample + 1))

    def _cut(self, cue: Cue) -> Trial | None:
        assert self.window
        if self.timing.is_undated(cue.sample):
            self.drop(cue, UNDATED)
            return None
        chosen = Selection({0: cue.c})
        try:
            cut = cut_trials(self.signal([cue]), chosen, self.channels, self.window, [])
        except InputError:
            if not chosen.dropped:
                raise
            self.drop(cue, "part of its EEG is missing")
            return None
        return Trial(cue, cut.data, cut.broken[0])
