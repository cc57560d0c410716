"""Hand what the receiving threads get over to the thread that cuts trials and decides.

Samples go straight into the recording, and are read back from there. Everything else goes into one queue, in order.
"""

import threading
import time
from collections import deque
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats
from explorer.eeg.timestamps.intervals import restarts
from explorer.eeg.timestamps.stalls import MAX_JITTER_SECONDS, SMOOTHING_SECONDS
from explorer.notices import Notice
from explorer.stream.latency import LatencyEstimator
from explorer.stream.recorder import Recorder, StreamLayout

WAITING = Notice("Waiting for it to return.", "waiting")

StreamEventKind = Literal[
    "eeg_stopped",  # the EEG's sender has gone
    "eeg_resumed",  # it is back
    "clock_restarted",  # the EEG's time stamps have jumped back
    "markers_restarted",  # the markers' sender has started again, perhaps with a new clock
    "cue_withdrawn",  # the person was interrupted, so the last cue is to give no trial
]


class Marker(NamedTuple):
    """A cue, or any other text that a marker stream sent."""

    stamp: float
    """In seconds, on the EEG's clock."""
    text: str


class StreamEvent(NamedTuple):
    """Something that happened to the streams or the session."""

    kind: StreamEventKind
    sample: int
    """The index in the recording of the first sample after it."""


# A string is a notice for the user. An exception ended a receiving thread, and the session raises it again.
QueueItem = Marker | StreamEvent | str | Exception


class EventQueue:
    """Takes samples, markers and events from any thread. An event is always queued before the samples that follow it.

    Attributes
    ----------
    items : deque
        What has come and has not been handled yet, oldest first.
    has_news : threading.Event
        Set whenever samples or an item come.
    last_arrival : float
        When samples last came, by ``time.monotonic``. Before any have, when the queue was made.
    latency : LatencyEstimator
        How late the samples come. It starts afresh when the EEG resumes or its clock restarts.
    """

    def __init__(self, recorder: Recorder) -> None:
        self.items: deque[QueueItem] = deque()
        self.has_news = threading.Event()
        self.last_arrival = time.monotonic()
        self.latency = LatencyEstimator()
        self._recorder = recorder
        self._last_stamp = -np.inf
        self._eeg_stopped = False

    def put(self, item: QueueItem) -> None:
        self.items.append(item)
        self.has_news.set()

    def put_event(self, kind: StreamEventKind, samples_ahead: int = 0) -> None:
        """Queue an event at the present end of the recording, or this many samples after it."""
        if kind == "eeg_stopped":
            self._eeg_stopped = True
        self.put(StreamEvent(kind, self._recorder.n_times + samples_ahead))

    def put_samples(self, samples: NDArray[np.number], stamps: Floats) -> None:
        """Record samples, (n_times, n_channels). A sample without a stamp cannot be placed, and is left out."""
        has_stamp = np.isfinite(stamps)
        if not has_stamp.all():
            samples = samples[has_stamp]
            stamps = stamps[has_stamp]
        if not len(stamps):
            return

        restart_rows = self._find_restarts(stamps)
        latency = LatencyEstimator() if self._eeg_stopped or restart_rows else self.latency
        for row in restart_rows:
            self.put_event("clock_restarted", row)
        if self._eeg_stopped:
            self._eeg_stopped = False
            self.put_event("eeg_resumed")

        self._recorder.append(samples, stamps)
        self._last_stamp = float(stamps[-1])
        self.last_arrival = time.monotonic()
        latency.update(self._last_stamp, self.last_arrival)
        self.latency = latency  # only now, so that another thread never finds a new estimator still empty
        self.has_news.set()

    def _find_restarts(self, stamps: Floats) -> list[int]:
        """Return the rows of these new stamps at which the sender's clock has gone back."""
        if not (np.diff(stamps, prepend=self._last_stamp) < -MAX_JITTER_SECONDS).any():
            return []
        # Packets that merely overlap also step back. Telling them from a restart takes the stamps before them.
        end = self._recorder.n_times
        earlier = self._recorder.stamps(max(end - round(SMOOTHING_SECONDS * self._recorder.sfreq), 0), end)
        rows = restarts(np.r_[earlier, stamps]) - len(earlier)
        return rows[rows >= 0].tolist()


class Feed(Protocol):
    """A source of EEG and markers, such as a pair of LSL streams."""

    layout: StreamLayout

    def start(self, events: EventQueue) -> None:
        """Start putting samples and markers into the queue."""

    def clock(self) -> float | None:
        """Return the time now on the LSL clock of the EEG's sender, or None if that is unknown."""

    def close(self) -> None:
        """Stop, and return once nothing more will be put into the queue."""
