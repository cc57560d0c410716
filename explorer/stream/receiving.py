"""Wait for an EEG stream and a marker stream to appear, and receive the two as one Feed."""

import atexit
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from explorer.checks import InputError
from explorer.notices import Notice
from explorer.stream import lsl
from explorer.stream.event_queue import EventQueue
from explorer.stream.inlets import QUIET, EEGInlet, MarkerInlet, ReconnectingInlet
from explorer.stream.lsl import FoundStream, printable

MARKERS_HEAD_START = 0.05  # seconds by which the markers are opened before the EEG


def wait_for_streams(
    eeg: str | None, markers: str | Literal[False] | None, seconds: float, notify: Callable[[str], None] | None
) -> "Receiver":
    """Search until the streams are there, and open them. The arguments are as for ``connect``."""
    deadline = time.monotonic() + seconds
    last_reported = ""
    while True:
        streams = lsl.find_streams()
        eeg_stream = lsl.choose_stream(streams, eeg, markers=False)
        if eeg_stream is None:
            missing = _no_such_stream("EEG", eeg)
        elif markers is False:
            return Receiver(eeg_stream, None, streams)
        elif marker_stream := lsl.choose_stream(streams, markers or None, markers=True):
            return Receiver(eeg_stream, marker_stream, streams)
        else:
            missing = _no_such_stream("marker", markers)

        advice = lsl.advice_for_missing_stream(streams)
        if time.monotonic() >= deadline:
            raise InputError(
                Notice(f"{missing}, after {seconds:g} s.", option="wait") + " " + advice, kind="unavailable"
            )
        if notify and missing != last_reported:
            last_reported = missing
            notify(Notice(f"{missing} yet. Waiting. {advice}", "waiting"))


def _no_such_stream(content: str, name: str | None) -> str:
    called = f" called {printable(name):.60}" if name else ""
    return f"There is no {content} stream{called}"


class Receiver:
    """A Feed over LSL. ``all_streams`` are all that were found in the same search as these two."""

    def __init__(self, eeg: FoundStream, markers: FoundStream | None, all_streams: Sequence[FoundStream]) -> None:
        # The two are opened together, since a sender may start as soon as either has a reader.
        with ThreadPoolExecutor(1) as pool:
            opening_markers = pool.submit(MarkerInlet, markers, all_streams) if markers else None
            time.sleep(MARKERS_HEAD_START)
            self._eeg_inlet = EEGInlet(eeg, all_streams)
        self._inlets: list[ReconnectingInlet] = [self._eeg_inlet]
        if opening_markers:
            marker_inlet = opening_markers.result()
            marker_inlet.eeg_inlet = self._eeg_inlet
            self._inlets.append(marker_inlet)
        self.layout = self._eeg_inlet.layout
        self._watcher = threading.Thread(target=self._watch_for_successors, daemon=True)

    def start(self, events: EventQueue) -> None:
        atexit.register(self.close)  # liblsl must not be unloaded under a thread that is inside it
        for inlet in self._inlets:
            inlet.start(events)
        self._watcher.start()

    def clock(self) -> float | None:
        correction = self._eeg_inlet.clock_correction
        return None if correction is None else lsl.library().local_clock() - correction

    def close(self) -> None:
        atexit.unregister(self.close)
        for inlet in self._inlets:
            inlet.stopping.set()
        for inlet in self._inlets:
            inlet.close()
        if self._watcher.is_alive():
            self._watcher.join()

    def _watch_for_successors(self) -> None:
        """Search the network whenever a sender is lost or quiet. While one is lost, search without a pause."""
        while True:
            pause = 0 if any(inlet.is_lost for inlet in self._inlets) else QUIET
            if self._eeg_inlet.stopping.wait(pause):
                return
            if any(inlet.is_lost or inlet.is_quiet for inlet in self._inlets):
                streams = lsl.find_streams()
                for inlet in self._inlets:
                    inlet.look_for_successor(streams)
