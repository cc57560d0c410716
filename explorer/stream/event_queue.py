"""Where the threads that receive leave what came, for the one that decides."""

import threading
import time
from collections import deque
from typing import Any, NamedTuple, Protocol

import numpy as np

from explorer.checks import Floats
from explorer.eeg.timestamps.clock import restarts
from explorer.eeg.timestamps.stalls import CATCH_UP, RESTART
from explorer.notices import Notice
from explorer.stream.latency import LatencyEstimator
from explorer.stream.recorder import Recorder, StreamLayout

WAITING = Notice("Waiting for it to return.", "waiting")


class Marker(NamedTuple):
    stamp: float
    """On the EEG's clock."""
    text: str


class Turn(NamedTuple):
    """The EEG has "stopped" or "resumed" at this sample, or its clock "restarted".

    Or there are "new markers", from a sender that started again; or the last cue is "withdrawn".
    """

    what: str
    sample: int


class EventQueue:
    """Samples go straight to the tape. All else is queued, in order, and before the samples that it concerns."""

    def __init__(self, recorder: Recorder) -> None:
        self.queue: deque[Marker | Turn | str | Exception] = deque()
        """A string is a notice."""
        self.woken = threading.Event()
        self.newest = (-np.inf, time.monotonic())
        """The last sample's stamp, and when it came."""
        self.arrivals = LatencyEstimator()
        self._recorder, self._stopped = recorder, False

    def put(self, item: Marker | Turn | str | Exception) -> None:
        self.queue.append(item)
        self.woken.set()

    def turn(self, what: str, ahead: int = 0) -> None:
        self._stopped = self._stopped or what == "stopped"
        self.put(Turn(what, self._recorder.n_times + ahead))

    def samples(self, samples: Any, stamps: Floats) -> None:
        """(n_times, n_channels). One without a stamp cannot be placed, and leaves a gap."""
        if not (known := np.isfinite(stamps)).all():
            samples, stamps = samples[known], stamps[known]
        if not len(stamps):
            return
        arrivals = LatencyEstimator() if self._stopped else self.arrivals
        if (np.diff(stamps, prepend=self.newest[0]) < -RESTART).any():
            end = self._recorder.n_times
            before = self._recorder.stamps(max(end - round(CATCH_UP * self._recorder.sfreq), 0), end)
            found = restarts(np.r_[before, stamps]) - len(before)
            for ahead in found[found >= 0].tolist():
                self.turn("restarted", ahead)
                arrivals = LatencyEstimator()
        if self._stopped:
            self._stopped = False
            self.turn("resumed")
        self._recorder.append(samples, stamps)
        self.newest = float(stamps[-1]), time.monotonic()
        arrivals.note(*self.newest)
        self.arrivals = arrivals
        self.woken.set()


class Feed(Protocol):
    """A source of EEG and markers."""

    layout: StreamLayout

    def start(self, events: EventQueue) -> None: ...

    def clock(self) -> float | None:
        """The time now on the sender's clock, if that is known."""

    def close(self) -> None: ...
