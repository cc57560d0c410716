"""An EEG stream and a marker stream, each drained by a thread of its own and found again when it comes back."""

import atexit
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.recordings import label_text
from explorer.notices import Notice
from explorer.stream import lsl
from explorer.stream.event_queue import WAITING, EventQueue, Marker
from explorer.stream.lsl import FoundStream, printable
from explorer.stream.recorder import StreamLayout, channel_names

PATIENCE = 5.0  # seconds for a sender to answer
HEAD_START = 0.05  # seconds by which the markers are opened before the EEG
QUIET = 1.0  # seconds of silence after which a sender may have been replaced
ONE_CLOCK = 0.05  # seconds. Between two senders on one host, a smaller offset is only the estimate's noise
_UNITS = dict.fromkeys(("microvolts", "microvolt", "uv", "μv", "-6"), "µV")
_UNITS |= dict.fromkeys(("millivolts", "mv", "-3"), "mV") | dict.fromkeys(("volts", "volt", "v"), "V")


def wait_for(
    eeg: str | None, markers: str | None, seconds: float, notify: Callable[[str], None], *, cues: bool = True
) -> "Receiver":
    """Look until the streams are there, and open them. With no name, a stream must be the only one of its kind."""
    deadline, told = time.monotonic() + seconds, ""
    while True:
        found = lsl.find_streams()
        signal = lsl.choose(found, eeg, markers=False)
        events = lsl.choose(found, markers, markers=True) if cues and signal else None
        if signal and (events or not cues):
            return Receiver(signal, events, found)
        kind, name = ("marker", markers) if signal else ("EEG", eeg)
        missing = f"There is no {kind} stream{f' called {printable(name):.60}' if name else ''}"
        if time.monotonic() >= deadline:
            raise InputError(
                Notice(f"{missing}, after {seconds:g} s.", option="wait") + " " + lsl.what_to_start(found),
                kind="unavailable",
            )
        if missing != told:
            notify(f"{(told := missing)} yet. Waiting. {lsl.what_to_start(found)}")


def _described(info: Any, key: str) -> list[str]:
    """One field of each channel's description, or blanks unless there is one for each."""
    values, channel = [], info.desc.child("channels").child("channel")
    with suppress(UnicodeDecodeError):
        while not channel.empty():
            values.append(channel.child_value(key))
            channel = channel.next_sibling()
    return values if len(values) == info.n_channels else [""] * info.n_channels


def _layout(stream: FoundStream, info: Any) -> StreamLayout:
    limits.check_columns(stream.n_channels, "channels")
    columns = standard_names(channel_names([printable(label) for label in _described(info, "label")]))
    types = [text.casefold() for text in _described(info, "type")]
    other = frozenset(name for name, text in zip(columns, types, strict=True) if text != "eeg" and "eeg" in types)
    units = (unit for name, unit in zip(columns, _described(info, "unit"), strict=True) if name not in other)
    sfreq = stream.sfreq if 0 < stream.sfreq < math.inf else 0.0
    return StreamLayout(f"{printable(stream.name):.60}", columns, sfreq, _UNITS.get(next(units, "").casefold()), other)


class _Link:
    """liblsl could reconnect by itself, but not to a sender without a source ID, and it would not say that it had."""

    def __init__(self, stream: FoundStream, seen: Sequence[FoundStream]) -> None:
        self.stream, self.stopping = stream, threading.Event()
        self.correction: float | None = None
        """What brings the sender's clock to ours."""
        self._others = {other.uid for other in seen if other.uid != stream.uid}
        self._other_ids = {other.source_id for other in seen if other.uid != stream.uid} - {stream.source_id}
        self.is_lost, self._heard = False, time.monotonic()
        self._next: FoundStream | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        try:
            self._inlet, self.info = self._open(stream)
        except (RuntimeError, TimeoutError, UnicodeDecodeError):
            raise InputError(
                f"{stream} was found, but could not be opened. Check that it is still sending, that its name is "
                "UTF-8, and that no firewall blocks LSL's ports."
            ) from None

    def _open(self, stream: FoundStream) -> tuple[Any, Any]:
        inlet = lsl.library().StreamInlet(stream.info, max_buffered=lsl.BUFFERED, recover=False)
        inlet.open_stream(PATIENCE)
        return inlet, inlet.get_sinfo(PATIENCE)

    def start(self, events: EventQueue) -> None:
        self._events = events
        self._thread.start()

    def close(self) -> None:
        if self._thread.is_alive():
            self._thread.join()
        self._inlet = None

    def _run(self) -> None:
        try:
            while not self.stopping.is_set():
                with suppress(RuntimeError):  # the sender has gone
                    self._drain()
                if not self.stopping.is_set():
                    self._lost()
                    self._reconnect()
        except Exception as error:  # the session raises it
            self._events.put(error)

    def _drain(self) -> None:
        while not self.stopping.is_set():
            if self._pull():
                self._heard = time.monotonic()
            elif self._next and self._next != self.stream:
                return
            with suppress(TimeoutError):
                self.correction = self._inlet.time_correction(0)

    @property
    def is_quiet(self) -> bool:
        return time.monotonic() - self._heard > QUIET

    def consider(self, found: Sequence[FoundStream]) -> None:
        """Change over if the sender has started again. One that restarts or loses power may close no socket."""
        gone = self.stream.uid not in {stream.uid for stream in found}
        self._next = self._successor(found) if self.is_lost or (gone and self.is_quiet) else None

    def _successor(self, found: Sequence[FoundStream]) -> FoundStream | None:
        """The same sender, started again. A namesake that was there beside it is somebody else."""
        own = self.stream
        alike = [
            s
            for s in found
            if (s.name, s.type, s.holds_markers) == (own.name, own.type, own.holds_markers)
            and s.uid not in self._others
            and s.source_id not in self._other_ids
            and s.host == own.host
        ]
        alike = [stream for stream in alike if stream.source_id == own.source_id] or alike
        return alike[0] if len(alike) == 1 else None

    def _reconnect(self) -> None:
        self.is_lost = True
        while not self.stopping.wait(0.02):
            if stream := self._next:
                with suppress(RuntimeError, TimeoutError):
                    inlet, info = self._open(stream)
                    if self._accept(stream, info):
                        self.stream, self._inlet, self.info, self.correction = stream, inlet, info, None
                        self._heard, self.is_lost, self._next = time.monotonic(), False, None
                        return
                    self._others.add(stream.uid)
                self._next = None

    def _chunk(self) -> tuple[Any, Any] | None:
        """Wait a moment for one sample, and take all that follow it. The library reuses its arrays."""
        first, stamp = self._inlet.pull_sample(0.1)
        if stamp is None:
            return None
        first = first.copy()
        rest, stamps = self._inlet.pull_chunk(0, 4096)
        return np.vstack([first, rest]), np.r_[stamp, stamps]

    def _pull(self) -> bool:
        raise NotImplementedError

    def _lost(self) -> None:
        raise NotImplementedError

    def _accept(self, stream: FoundStream, info: Any) -> bool:
        raise NotImplementedError


class _Signal(_Link):
    def __init__(self, stream: FoundStream, seen: Sequence[FoundStream]) -> None:
        super().__init__(stream, seen)
        self.layout = _layout(stream, self.info)

    def _pull(self) -> bool:
        if chunk := self._chunk():
            self._events.samples(*chunk)
            time.sleep(0.001)  # so that a sender of single samples does not cost a write for each
        return bool(chunk)

    def _lost(self) -> None:
        self._events.turn("stopped")

    def _accept(self, stream: FoundStream, info: Any) -> bool:
        if not (same := _layout(stream, info) == self.layout):
            self._events.put(f"{stream} is back with other channels, units or rate. Restore them, or start anew.")
        return same


class _Events(_Link):
    def __init__(self, stream: FoundStream, seen: Sequence[FoundStream]) -> None:
        super().__init__(stream, seen)
        self.signal: _Signal
        self._held: list[Marker] = []
        self._since, self._level = time.monotonic(), 0.0

    def _pull(self) -> bool:
        found = self._texts() if self.stream.is_text else self._codes()
        self._held += [marker for marker in found if math.isfinite(marker.stamp)]
        self._since = self._since if self._held else time.monotonic()
        if self._held and (offset := self._offset()) is not None:
            for marker in self._held:
                self._events.put(marker._replace(stamp=marker.stamp + offset))
            self._held = []
        return bool(found)

    def _texts(self) -> list[Marker]:
        try:
            sample, stamp = self._inlet.pull_sample(0.1)
        except UnicodeDecodeError:
            self._events.put("A marker is not UTF-8 text, and was left out.")
            return []
        return [] if stamp is None else [Marker(stamp, sample[0])]

    def _codes(self) -> list[Marker]:
        """In a regular stream, a marker is a change to a code other than 0. mne-lsl's player has a channel a label."""
        if not (chunk := self._chunk()):
            return []
        values, stamps = np.nan_to_num(chunk[0].astype(np.float64)), chunk[1].tolist()
        if self.stream.type == "annotations":
            labels = _described(self.info, "label")
            return [Marker(stamps[row], labels[column]) for row, column in zip(*values.nonzero(), strict=True)]
        codes = values[:, 0]
        new = (np.diff(codes, prepend=self._level) != 0) & (codes != 0) if self.stream.sfreq else codes == codes
        self._level = codes[-1]
        return [Marker(stamps[row], label_text(codes[row])) for row in np.flatnonzero(new)]

    def _offset(self) -> float | None:
        """From this sender's clock to the EEG's. None while it is being measured."""
        ours, theirs, one_host = self.correction, self.signal.correction, self.stream.host == self.signal.stream.host
        if ours is not None and theirs is not None:
            return 0.0 if one_host and abs(ours - theirs) < ONE_CLOCK else ours - theirs
        if not one_host and time.monotonic() - self._since > PATIENCE:
            self._since = math.inf
            self._events.put("The two senders' clocks cannot be compared yet, so markers wait. Check the firewall.")
        return 0.0 if one_host else None

    def _lost(self) -> None:
        self._events.put(f"The marker stream {printable(self.stream.name):.60} has stopped. " + WAITING)

    def _accept(self, stream: FoundStream, info: Any) -> bool:
        self._events.turn("new markers")
        self._events.put("The marker stream is back.")
        return True


class Receiver:
    """A Feed over LSL. ``seen`` are all the streams that were found with these."""

    def __init__(self, eeg: FoundStream, markers: FoundStream | None, seen: Sequence[FoundStream]) -> None:
        with ThreadPoolExecutor(1) as pool:  # together, since a sender may start as soon as either has a reader
            opening = markers and pool.submit(_Events, markers, seen)
            time.sleep(HEAD_START)
            self._signal = _Signal(eeg, seen)
            events = opening and opening.result()
        self._links: list[_Link] = [self._signal]
        if events:
            events.signal = self._signal
            self._links.append(events)
        self.layout, self._watcher = self._signal.layout, threading.Thread(target=self._watch, daemon=True)

    def start(self, events: EventQueue) -> None:
        atexit.register(self.close)  # liblsl must not be unloaded under a thread that is inside it
        for link in self._links:
            link.start(events)
        self._watcher.start()

    def _watch(self) -> None:
        while not self._signal.stopping.wait(0 if any(link.is_lost for link in self._links) else QUIET):
            if any(link.is_lost or link.is_quiet for link in self._links):
                found = lsl.find_streams()
                for link in self._links:
                    link.consider(found)

    def clock(self) -> float | None:
        correction = self._signal.correction
        return None if correction is None else lsl.library().local_clock() - correction

    def close(self) -> None:
        atexit.unregister(self.close)
        for link in self._links:
            link.stopping.set()
        for link in self._links:
            link.close()
        if self._watcher.is_alive():
            self._watcher.join()
