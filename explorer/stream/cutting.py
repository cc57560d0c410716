"""Turn a session's markers and samples into trials.

Only time stamps count, so a marker may come before or after its samples, and neither has to be on time. Each marker
goes through three stages:

1. It *waits* until the EEG has passed its stamp.
2. It is *placed* at a sample. If it names a class it becomes a Cue, and otherwise it is only recorded.
3. Once the cue's whole window has come, and is known to hold no gap, its Trial is *cut*.

Take a 100 Hz stream whose first stamp is 1000.0, and a window of 0.5 to 3.5 s. The marker "left", stamped 1002.0,
becomes a cue at sample 200. Its window is samples 250 to 549, and the trial is cut as soon as sample 549 has come.

Every marker ends up in the recording, as a cue, as the cue of a dropped trial, or as a plain marker. So reading the
recording later gives exactly the trials that the session used.
"""

import heapq
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.class_naming import marker_is_class
from explorer.eeg.epoching.gaps import look_ahead
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import cut_trials, window_samples
from explorer.eeg.readers import live_sessions
from explorer.eeg.recordings import Signal, label_text
from explorer.eeg.timestamps.clock import SAME_EVENT_SAMPLES
from explorer.eeg.timestamps.stalls import SMOOTHING_SECONDS
from explorer.notices import Notice, format_list
from explorer.stream.cue_classes import classes_of_marker
from explorer.stream.event_queue import WAITING, EventQueue, Marker, QueueItem, StreamEvent
from explorer.stream.live_clock import UNDATED, LiveClock
from explorer.stream.lsl import printable
from explorer.stream.recorder import Recorder

# A sender may send any number of different markers, so what is counted and reported is capped.
MAX_COUNTED_TEXTS = 200
MAX_COUNTED_LENGTH = 100  # characters
MAX_REPORTED_TEXTS = 5

OTHER_CLOCK = 60.0  # seconds between a marker and the EEG, beyond which they seem to be on different clocks
NOTABLY_LATE = 0.1  # seconds after the last sample, from which a recorded marker says how late it was
INTERRUPTED = "the run was interrupted"


@dataclass(frozen=True)
class Cue:
    """A marker that names one of the two classes, placed in the recording."""

    number: int
    """Among all the session's cues, from 1."""
    class_index: int
    stamp: float
    sample: int
    text: str
    """The marker's own text."""


@dataclass(frozen=True, eq=False)
class Trial:
    """The EEG that follows a cue."""

    cue: Cue
    data: NDArray[np.float32]
    """(1, n_channels, lead-in + window), with each channel's offset."""
    broken: NDArray[np.bool_]
    """(n_channels,): whether each channel is NaN, flat or saturated during the window."""


class Cutter:
    """Takes what is in the queue, and yields trials. Until ``window`` is set, markers are only counted and recorded.

    Attributes
    ----------
    classes, channels, window
        What to cut. The session sets them.
    clock : LiveClock
    spellings : dict of int to str
        For each class index that has been cued, the text of its first marker; or its own name, if it merges markers.
    seen : Counter of str
        How often each marker has come.
    n_cues, n_dropped : int
        How many cues there have been, and how many of their trials were dropped.
    last_drop : (Cue, str) or None
        The latest cue whose trial was dropped, and the reason.
    """

    def __init__(self, recorder: Recorder, events: EventQueue, notify: Callable[[str], None]) -> None:
        self.classes: Sequence[str] = ()
        self.channels: Sequence[str] = ()
        self.window: tuple[float, float] | None = None
        self.clock = LiveClock(recorder, notify)
        self.spellings: dict[int, str] = {}
        self.seen: Counter[str] = Counter()
        self.n_cues = 0
        self.n_dropped = 0
        self.last_drop: tuple[Cue, str] | None = None
        self._recorder = recorder
        self._events = events
        self._notify = notify
        self._waiting_markers: list[Marker] = []  # a heap, with the earliest first
        # If the markers' sender comes back before the EEG's, its markers are held here until the EEG is back too.
        self._held_markers: list[Marker] | None = None
        self._withdrawn_markers: set[Marker] = set()
        self._latest_marker = Marker(-np.inf, "")
        self._pending_cues: deque[Cue] = deque()  # placed but not yet cut, in the order of their samples
        self._last_kept: Cue | None = None
        self._reported: dict[str, set[str]] = {}  # for each kind of notice, the markers that have had one
        self._reported_other_clock = False

    def class_name(self, class_index: int) -> str:
        """Return a class as the markers spell it, or as the user did if it has not been cued yet."""
        return self.spellings.get(class_index, self.classes[class_index])

    @property
    def class_names(self) -> list[str]:
        return [self.class_name(0), self.class_name(1)]

    def signal(self, cues: Sequence[Cue]) -> Signal:
        """Return the recording so far, with these cues as its events."""
        recorder = self._recorder
        return Signal(
            name=recorder.layout.name,
            columns=recorder.layout.columns,
            not_eeg=recorder.layout.not_eeg,
            labels=tuple(self._label(cue) for cue in cues),
            sfreq=recorder.sfreq,
            onsets=np.array([cue.sample for cue in cues], np.int64),
            bounds=np.array([self.clock.bounds(cue.sample) for cue in cues], np.int64).reshape(-1, 2),
            read=recorder.read,
            n_times=self.clock.end,
        )

    def trials(self) -> Iterator[Trial]:
        """Yield the trials that have become complete, in order. Pass each to ``keep`` or ``drop`` before the next."""
        # Count the samples first. Events are queued before their samples, so none that concerns these can be missed.
        n_recorded = self._recorder.n_times
        items = self._events.items
        while items:
            item = items[0]
            if isinstance(item, StreamEvent) and item.kind in ("eeg_stopped", "eeg_resumed", "clock_restarted"):
                # A stop needs all the samples before it. The other two also need the first sample after them.
                n_needed = item.sample if item.kind == "eeg_stopped" else item.sample + 1
                if n_recorded < n_needed:
                    break
                yield from self._finish_stretch(item)
            self._handle(items.popleft())
        self.clock.end = n_recorded
        yield from self._advance()

    def keep(self, cue: Cue) -> None:
        """Record that the session uses this cue's trial."""
        self._last_kept = cue
        self._recorder.write_marker(live_sessions.CUE, self._label(cue), cue.sample)

    def drop(self, cue: Cue, reason: str) -> None:
        """Record that this cue's trial is not used, and tell the user why."""
        self.n_dropped += 1
        self.last_drop = (cue, reason)
        self._recorder.write_marker(live_sessions.DROPPED, self._label(cue), cue.sample)
        name = printable(self.class_name(cue.class_index))
        self._notify(Notice(f"Dropped the trial of cue {cue.number} ({name:.40}): ", "left_out") + reason + ".")

    def close(self) -> None:
        """Record all that is left as plain markers, so that the recording has no trial that the session did not."""
        self.clock.end = self._recorder.n_times
        self.clock.stopped = True
        for cue in self._pending_cues:
            self._recorder.write_marker(live_sessions.OTHER, self.class_name(cue.class_index), cue.sample)
        queued = [item for item in self._events.items if isinstance(item, Marker)]
        unplaced = sorted([*self._waiting_markers, *queued])
        for marker in unplaced:
            self._record_plain_marker(marker)
        n_late = sum(self._seconds_after_eeg(marker) > 0 for marker in unplaced if self._classes_of(marker.text))
        if n_late:
            cues = "1 cue" if n_late == 1 else f"{n_late} cues"
            self._notify(Notice(f"{cues} came after the last of the EEG, and gave no trial.", "left_out"))
        if self.clock.rate_known:
            self.clock.keep_up()

    def _label(self, cue: Cue) -> str:
        return label_text(self.class_name(cue.class_index))

    def _classes_of(self, text: str) -> list[int]:
        return classes_of_marker(text, self.classes, self.seen) if self.window else []

    # Stage 1: from the queue to waiting markers

    def _handle(self, item: QueueItem) -> None:
        if isinstance(item, Exception):
            raise item
        if isinstance(item, str):
            self._notify(item)
        elif isinstance(item, Marker):
            self._add_marker(item)
        elif item.kind == "markers_restarted":
            self._hold_markers_if_stopped()
        elif item.kind == "cue_withdrawn":
            self._withdraw_latest()
        elif item.kind == "eeg_stopped":
            self._notify(f"{self._recorder.layout.name} has stopped. " + WAITING)
        else:
            self._start_stretch(item)

    def _add_marker(self, marker: Marker) -> None:
        text = marker.text[:MAX_COUNTED_LENGTH]
        if len(self.seen) < MAX_COUNTED_TEXTS or text in self.seen:
            self.seen[text] += 1
        if marker.stamp < self._latest_marker.stamp:  # the markers' clock may have restarted with the EEG's
            self._hold_markers_if_stopped()
        self._latest_marker = marker
        heap = self._waiting_markers if self._held_markers is None else self._held_markers
        heapq.heappush(heap, marker)
        limits.check_count(len(heap), "markers that wait for their EEG", limits.EVENTS)

    def _hold_markers_if_stopped(self) -> None:
        """Keep further markers from being placed in the EEG before a stop, whose clock they may not share."""
        if self.clock.stopped and self._held_markers is None:
            self._held_markers = []

    def _withdraw_latest(self) -> None:
        marker = self._latest_marker
        if self._pending_cues and self._pending_cues[-1].stamp == marker.stamp:
            self.drop(self._pending_cues.pop(), INTERRUPTED)
        elif marker in self._waiting_markers or marker in (self._held_markers or []):
            self._withdrawn_markers.add(marker)  # it is dropped once it has a sample

    def _finish_stretch(self, event: StreamEvent) -> Iterator[Trial]:
        """Yield the trials before a break in the EEG. No trial reaches across one, so nothing is left to wait for."""
        self.clock.end = event.sample
        self.clock.stopped = True
        yield from self._advance()
        if event.kind == "clock_restarted":  # stamps on the old clock would be misplaced on the new one
            self._place_markers(is_due=lambda stamp: True)

    def _start_stretch(self, event: StreamEvent) -> None:
        name = self._recorder.layout.name
        self.clock.stopped = False
        if event.kind == "clock_restarted":
            self.clock.restart(event.sample)
            self._notify(Notice(f"The clock of {name} went back. Later cues are placed on the new one.", "warning"))
        else:
            self.clock.add_seam(event.sample)
            self._notify(Notice(f"{name} is back."))
        self._waiting_markers = sorted([*self._waiting_markers, *(self._held_markers or [])])  # sorted is a heap too
        self._held_markers = None

    # Stage 2: from waiting markers to cues

    def _advance(self) -> Iterator[Trial]:
        """Place the markers and yield the trials that the samples up to ``clock.end`` allow."""
        clock = self.clock
        if clock.end == clock.first or not clock.find_rate():
            return
        # Later stamps help to place a marker. Wait for some, but for too few to delay the decision.
        context = float(np.clip(self.window[1] / 2, 0, SMOOTHING_SECONDS)) if self.window else 0.0
        self._place_markers(is_due=lambda stamp: clock.has_passed(stamp, context))
        self._report_markers_far_ahead()
        while self._pending_cues and self._is_complete(self._pending_cues[0]):
            trial = self._cut(self._pending_cues.popleft())
            if trial is not None:
                yield trial
        clock.keep_up()

    def _place_markers(self, is_due: Callable[[float], bool]) -> None:
        """Place the waiting markers in order, until one is not due or cannot be located yet."""
        while self._waiting_markers and is_due(self._waiting_markers[0].stamp):
            placement = self.clock.locate(self._waiting_markers[0].stamp)
            if placement is None:
                return
            self._place(heapq.heappop(self._waiting_markers), placement.sample, placement.problem)

    def _place(self, marker: Marker, sample: int, problem: str) -> None:
        class_indices = self._classes_of(marker.text)
        if len(class_indices) != 1:
            self._record_plain_marker(marker)
            self._report_unknown_marker(marker.text, in_both_classes=bool(class_indices))
            return
        (class_index,) = class_indices
        name = self.classes[class_index]
        if marker_is_class(marker.text, name):
            self.spellings.setdefault(class_index, marker.text.strip())
        else:
            # The cue is recorded under its class's name, so that the recording reads back with no option.
            self.spellings.setdefault(class_index, name)
            self._record_plain_marker(marker)
            self._report_once(marker.text, Notice(f"counts as {printable(name):.60}.", "summary"))
        if marker in self._withdrawn_markers:
            self._withdrawn_markers.remove(marker)
            problem = INTERRUPTED
        if problem:
            self.drop(self._new_cue(class_index, marker, sample), self._other_clock_reason(marker) or problem)
            return

        last_kept = self._last_kept
        simultaneous = [
            cue for cue in (*self._pending_cues, last_kept) if cue and abs(cue.sample - sample) <= SAME_EVENT_SAMPLES
        ]
        if any(cue.class_index == class_index for cue in simultaneous):  # the same cue, sent twice
            self._recorder.write_marker(live_sessions.OTHER, marker.text, sample)
            return
        cue = self._new_cue(class_index, marker, sample)
        if simultaneous and simultaneous[0] is not last_kept:
            self._pending_cues.remove(simultaneous[0])
            for clashing in (simultaneous[0], cue):
                self.drop(clashing, "it was cued as both classes")
        elif last_kept and sample <= last_kept.sample + SAME_EVENT_SAMPLES:
            self.drop(cue, "its marker came after a later trial had already been used")
        else:
            self._pending_cues = deque(sorted([*self._pending_cues, cue], key=lambda cue: cue.sample))

    def _new_cue(self, class_index: int, marker: Marker, sample: int) -> Cue:
        self.n_cues += 1
        return Cue(self.n_cues, class_index, marker.stamp, sample, marker.text)

    def _record_plain_marker(self, marker: Marker) -> None:
        text = marker.text
        seconds_late = self._seconds_after_eeg(marker)
        if seconds_late >= NOTABLY_LATE:  # the recording has no place after its last sample
            text += f" ({seconds_late:.1f} s later)"
        self._recorder.write_marker(live_sessions.OTHER, text, self.clock.nearest(marker.stamp))

    def _seconds_after_eeg(self, marker: Marker) -> float:
        return marker.stamp - self._recorder.stamp(self.clock.end - 1) if self.clock.end else 0.0

    def _other_clock_reason(self, marker: Marker) -> str | None:
        """Return the reason to give for dropping a marker that is stamped long before the EEG, or else None."""
        if self.clock.end > self.clock.first:
            seconds_early = self._recorder.stamp(self.clock.first) - marker.stamp
            if seconds_early > OTHER_CLOCK:
                return f"it is stamped {seconds_early:,.0f} s before the EEG. Have both senders stamp with LSL's clock"
        return None

    def _report_markers_far_ahead(self) -> None:
        if self._reported_other_clock or not self._waiting_markers:
            return
        next_stamp = self._waiting_markers[0].stamp
        newest_eeg_stamp = self._recorder.stamp(self.clock.end - 1)
        if next_stamp > newest_eeg_stamp + OTHER_CLOCK:
            self._reported_other_clock = True
            text = (
                f"The next marker is stamped {next_stamp - newest_eeg_stamp:,.0f} s ahead of the EEG. If no trial "
                "comes, have both senders stamp with LSL's clock."
            )
            self._notify(Notice(text, "warning"))

    def _report_unknown_marker(self, text: str, *, in_both_classes: bool) -> None:
        classes = format_list(map(printable, self.classes))
        if in_both_classes:
            words = f"is in both classes ({classes}), so it is only recorded. Start again with it in only one."
            notice = Notice(words, "warning", option="classes")
        else:
            notice = Notice(f"is not one of the classes ({classes}), so it is only recorded.", "left_out")
            if not self.spellings:  # no cue has come, so the classes may be wrong
                notice += Notice(" If it is a cue, start again with it as a class.", option="classes")
        self._report_once(text, notice)

    def _report_once(self, text: str, ending: Notice) -> None:
        """Give a notice that starts with the marker's text, unless one of that kind has been given."""
        reported = self._reported.setdefault(ending.kind, set())
        if self.window and text not in reported and len(reported) < MAX_REPORTED_TEXTS:
            reported.add(text)
            self._notify(f"The marker “{printable(text):.60}” " + ending)

    # Stage 3: from cues to trials

    def _is_complete(self, cue: Cue) -> bool:
        """Return whether everything has come that could change this cue's trial."""
        assert self.window
        clock = self.clock
        sfreq = self._recorder.sfreq
        start = cue.sample + clock.n_samples(self.window[0])
        stop = start + window_samples(self.window, sfreq)
        if clock.stopped:
            return clock.settle_seams(clock.end)
        if start >= 0 and stop <= clock.end:
            # If the window ends in what may be the start of a freeze, a few more samples are needed to tell.
            rows = self.signal(()).rows(self.channels)
            stop += look_ahead(self._recorder.read(start, stop)[rows], sfreq)
        return stop <= clock.end and clock.settle_seams(max(stop, cue.sample + 1))

    def _cut(self, cue: Cue) -> Trial | None:
        """Return a complete cue's trial, or drop it and return None."""
        assert self.window
        if not self._classes_of(cue.text):
            self.drop(cue, f"its marker was “{printable(cue.text):.60}”, and one with the class's own name has come")
            return None
        if self.clock.is_undated(cue.sample):
            self.drop(cue, UNDATED)
            return None
        selection = Selection({0: cue.class_index})
        try:
            cut = cut_trials(self.signal([cue]), selection, self.channels, self.window, [], keep_offsets=True)
        except InputError:
            if not selection.dropped:  # the fault is not this trial's
                raise
            self.drop(cue, "part of its EEG is missing")
            return None
        return Trial(cue, cut.data, cut.broken[0])
