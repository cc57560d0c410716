"""Pull one LSL stream into the EventQueue, in a thread of its own, and reconnect when its sender comes back.

liblsl could reconnect by itself, but not to a sender without a source ID, and it would not tell us that it had.
"""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.recordings import label_text
from explorer.notices import Notice
from explorer.stream import lsl
from explorer.stream.event_queue import WAITING, EventQueue, Marker
from explorer.stream.lsl import FoundStream, printable
from explorer.stream.recorder import StreamLayout, channel_names

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamInfo, StreamInlet

ANSWER_TIMEOUT = 5.0  # seconds for a sender to answer
PULL_TIMEOUT = 0.1  # seconds that one pull waits for a sample, and so how soon a thread notices that it should stop
QUIET = 1.0  # seconds of silence, after which a sender may have been replaced
SAME_CLOCK = 0.05  # seconds. Between two senders on one host, a smaller offset is only the estimate's noise
MAX_SAMPLES_PER_PULL = 4096

# How senders spell units, after casefolding. A number is a power of ten.
_UNITS = {
    **dict.fromkeys(("microvolts", "microvolt", "uv", "μv", "-6"), "µV"),
    **dict.fromkeys(("millivolts", "mv", "-3"), "mV"),
    **dict.fromkeys(("volts", "volt", "v"), "V"),
}


def _channel_field(info: "StreamInfo", key: str) -> list[str]:
    """Return one field, such as "label", for every channel. All are blank if the description has another number."""
    values = []
    channel = info.desc.child("channels").child("channel")
    with suppress(UnicodeDecodeError):
        while not channel.empty():
            values.append(channel.child_value(key))
            channel = channel.next_sibling()
    return values if len(values) == info.n_channels else [""] * info.n_channels


def _read_layout(stream: FoundStream, info: "StreamInfo") -> StreamLayout:
    limits.check_columns(stream.n_channels, "channels")
    columns = standard_names(channel_names([printable(label) for label in _channel_field(info, "label")]))
    types = [text.casefold() for text in _channel_field(info, "type")]
    not_eeg: frozenset[str] = frozenset()
    if "eeg" in types:  # otherwise the types say nothing about which channels are EEG
        not_eeg = frozenset(name for name, text in zip(columns, types, strict=True) if text != "eeg")
    units = _channel_field(info, "unit")
    first_eeg_unit = next((unit for name, unit in zip(columns, units, strict=True) if name not in not_eeg), "")
    sfreq = stream.sfreq if 0 < stream.sfreq < math.inf else 0.0
    return StreamLayout(f"{printable(stream.name):.60}", columns, sfreq, _UNITS.get(first_eeg_unit.casefold()), not_eeg)


class ReconnectingInlet(ABC):
    """An open stream and its thread. ``all_streams`` are all that were found in the same search.

    It does not search for its sender itself. The Receiver does that, and passes the results to ``look_for_successor``.

    Attributes
    ----------
    stream : FoundStream
        The stream that is being read now.
    clock_correction : float or None
        The seconds to add to the sender's LSL clock to get ours. None until liblsl has measured that.
    is_lost : bool
        Whether the sender has gone, and no successor is open yet.
    stopping : threading.Event
        Set it to end the thread.
    """

    def __init__(self, stream: FoundStream, all_streams: Sequence[FoundStream]) -> None:
        self.stream = stream
        self.clock_correction: float | None = None
        self.is_lost = False
        self.stopping = threading.Event()
        # A stream that was there beside ours belongs to somebody else, even if it has the same name.
        others = [other for other in all_streams if other.uid != stream.uid]
        self._foreign_uids = {other.uid for other in others}
        self._foreign_source_ids = {other.source_id for other in others} - {stream.source_id}
        self._last_heard = time.monotonic()
        self._successor: FoundStream | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        try:
            self._inlet, self._info = self._open(stream)
        except (RuntimeError, TimeoutError, UnicodeDecodeError):
            raise InputError(
                f"{stream} was found, but could not be opened. Check that it is still sending, that its name is "
                "UTF-8, and that no firewall blocks LSL's ports.",
                kind="unavailable",
            ) from None

    def start(self, events: EventQueue) -> None:
        self._events = events
        self._thread.start()

    def close(self) -> None:
        """Wait for the thread, which ``stopping`` must have been set for, and let go of the stream."""
        if self._thread.is_alive():
            self._thread.join()
        self._inlet = None

    @property
    def is_quiet(self) -> bool:
        return time.monotonic() - self._last_heard > QUIET

    def look_for_successor(self, streams: Sequence[FoundStream]) -> None:
        """Have the thread change over, if our sender has gone and has started again as one of these streams."""
        # A sender that restarts or loses power may close no socket, and then it is only quiet and no longer found.
        has_vanished = self.stream.uid not in {stream.uid for stream in streams} and self.is_quiet
        self._successor = self._find_successor(streams) if self.is_lost or has_vanished else None

    def _find_successor(self, streams: Sequence[FoundStream]) -> FoundStream | None:
        """Return the one stream that looks like our sender started again, or None if there is not exactly one."""
        ours = self.stream
        alike = [
            stream
            for stream in streams
            if (stream.name, stream.type, stream.host) == (ours.name, ours.type, ours.host)
            and stream.holds_markers == ours.holds_markers
            and stream.uid not in self._foreign_uids
            and stream.source_id not in self._foreign_source_ids
        ]
        with_our_source_id = [stream for stream in alike if stream.source_id == ours.source_id]
        candidates = with_our_source_id or alike
        return candidates[0] if len(candidates) == 1 else None

    def _open(self, stream: FoundStream) -> tuple["StreamInlet", "StreamInfo"]:
        inlet = lsl.library().StreamInlet(stream.info, max_buffered=lsl.BUFFER_SECONDS, recover=False)
        inlet.open_stream(ANSWER_TIMEOUT)
        return inlet, inlet.get_sinfo(ANSWER_TIMEOUT)

    def _run(self) -> None:
        try:
            while not self.stopping.is_set():
                with suppress(RuntimeError):  # the sender has gone
                    self._pull_until_replaced()
                if not self.stopping.is_set():
                    self._report_lost()
                    self._reconnect()
        except Exception as error:  # the session raises it again, in its own thread
            self._events.put(error)

    def _pull_until_replaced(self) -> None:
        while not self.stopping.is_set():
            if self._pull():
                self._last_heard = time.monotonic()
            elif self._successor and self._successor != self.stream:
                return
            with suppress(TimeoutError):  # it has not been measured yet
                self.clock_correction = self._inlet.time_correction(0)

    def _reconnect(self) -> None:
        """Wait until a successor has been found, opened and accepted."""
        self.is_lost = True
        while not self.stopping.wait(0.02):
            successor = self._successor
            if successor is not None:
                has_switched = self._switch_to(successor)
                self._successor = None
                if has_switched:
                    return

    def _switch_to(self, stream: FoundStream) -> bool:
        try:
            inlet, info = self._open(stream)
            is_accepted = self._accept(stream, info)
        except (RuntimeError, TimeoutError):
            return False
        if not is_accepted:
            self._foreign_uids.add(stream.uid)
            return False
        self.stream = stream
        self._inlet = inlet
        self._info = info
        self.clock_correction = None
        self._last_heard = time.monotonic()
        self.is_lost = False
        return True

    def _pull_chunk(self) -> tuple[NDArray[np.number], Floats] | None:
        """Wait a moment for one sample, and take those that follow it. Return the samples and their stamps."""
        first_sample, first_stamp = self._inlet.pull_sample(PULL_TIMEOUT)
        if first_stamp is None:
            return None
        first_sample = first_sample.copy()  # the library reuses its arrays
        samples, stamps = self._inlet.pull_chunk(0, MAX_SAMPLES_PER_PULL)
        return np.vstack([first_sample, samples]), np.r_[first_stamp, stamps]

    @abstractmethod
    def _pull(self) -> bool:
        """Move what has come into the queue, waiting a moment if need be. Return whether anything had come."""

    @abstractmethod
    def _report_lost(self) -> None:
        """Tell the session that the sender has gone."""

    @abstractmethod
    def _accept(self, stream: FoundStream, info: "StreamInfo") -> bool:
        """Return whether the session can go on with this successor."""


class EEGInlet(ReconnectingInlet):
    """The EEG stream."""

    def __init__(self, stream: FoundStream, all_streams: Sequence[FoundStream]) -> None:
        super().__init__(stream, all_streams)
        self.layout = _read_layout(stream, self._info)

    def _pull(self) -> bool:
        chunk = self._pull_chunk()
        if chunk is None:
            return False
        self._events.put_samples(*chunk)
        time.sleep(0.001)  # so that a sender of single samples does not cost a write for each
        return True

    def _report_lost(self) -> None:
        self._events.put_event("eeg_stopped")

    def _accept(self, stream: FoundStream, info: "StreamInfo") -> bool:
        if _read_layout(stream, info) == self.layout:
            return True
        text = f"{stream} is back with other channels, units or rate. Restore them, or start a new session."
        self._events.put(Notice(text, "warning"))
        return False


class MarkerInlet(ReconnectingInlet):
    """The marker stream. Its stamps are moved to the clock of ``eeg_inlet``, which must be set before it starts."""

    eeg_inlet: EEGInlet

    def __init__(self, stream: FoundStream, all_streams: Sequence[FoundStream]) -> None:
        super().__init__(stream, all_streams)
        self._unconverted: list[Marker] = []  # these wait for the offset between the two clocks
        self._waiting_since = time.monotonic()
        self._last_code = 0.0

    def _pull(self) -> bool:
        markers = self._pull_text() if self.stream.is_text else self._pull_codes()
        self._unconverted += [marker for marker in markers if math.isfinite(marker.stamp)]
        if self._unconverted:
            self._convert_stamps()
        else:
            self._waiting_since = time.monotonic()
        return bool(markers)

    def _pull_text(self) -> list[Marker]:
        try:
            sample, stamp = self._inlet.pull_sample(PULL_TIMEOUT)
        except UnicodeDecodeError:
            self._events.put(Notice("A marker is not UTF-8 text, and was left out.", "left_out"))
            return []
        return [] if stamp is None else [Marker(stamp, sample[0])]

    def _pull_codes(self) -> list[Marker]:
        chunk = self._pull_chunk()
        if chunk is None:
            return []
        values = np.nan_to_num(chunk[0].astype(np.float64))
        stamps = chunk[1].tolist()
        if self.stream.type == "annotations":  # mne-lsl's player has a channel for each label
            labels = _channel_field(self._info, "label")
            return [Marker(stamps[row], labels[column]) for row, column in zip(*values.nonzero(), strict=True)]

        codes = values[:, 0]
        if self.stream.sfreq:  # in a regularly sampled stream, a marker is a change to a code other than 0
            is_marker = (np.diff(codes, prepend=self._last_code) != 0) & (codes != 0)
        else:
            is_marker = np.ones(len(codes), bool)
        self._last_code = codes[-1]
        return [Marker(stamps[row], label_text(codes[row])) for row in np.flatnonzero(is_marker)]

    def _convert_stamps(self) -> None:
        """Queue the waiting markers on the EEG's clock, if the offset to that is known by now."""
        offset = self._offset_to_eeg_clock()
        if offset is not None:
            for marker in self._unconverted:
                self._events.put(Marker(marker.stamp + offset, marker.text))
            self._unconverted = []
        elif time.monotonic() - self._waiting_since > ANSWER_TIMEOUT:
            self._waiting_since = math.inf  # so that this is said only once
            text = "The two senders' clocks cannot be compared yet, so markers wait. Check the firewall."
            self._events.put(Notice(text, "warning"))

    def _offset_to_eeg_clock(self) -> float | None:
        """Return the seconds to add to a marker's stamp, or None while that is still being measured."""
        marker_correction = self.clock_correction
        eeg_correction = self.eeg_inlet.clock_correction
        on_same_host = self.stream.host == self.eeg_inlet.stream.host
        if marker_correction is None or eeg_correction is None:
            return 0.0 if on_same_host else None
        offset = marker_correction - eeg_correction
        return 0.0 if on_same_host and abs(offset) < SAME_CLOCK else offset

    def _report_lost(self) -> None:
        self._events.put(f"The marker stream {printable(self.stream.name):.60} has stopped. " + WAITING)

    def _accept(self, stream: FoundStream, info: "StreamInfo") -> bool:
        self._events.put_event("markers_restarted")
        self._events.put(Notice("The marker stream is back."))
        return True
