"""Load the LSL library with the right network settings, find and choose streams, and open streams for sending."""

import ctypes
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from explorer.checks import InputError
from explorer.eeg.channels import TRIGGER
from explorer.notices import Notice, format_list

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamInfo, StreamOutlet

BUFFER_SECONDS = 1200  # of signal that liblsl holds for a reader that is behind
OUTLET_CHUNK_SAMPLES = 1024
MAX_FOUND_STREAMS = 1024
DECISIONS_PREFIX = "Decisions"  # the start of the source ID of a stream that a session publishes

# A query to 127.0.0.1 reaches only one of a machine's outlets, unless it is a known peer.
_NETWORK_CONFIGURATION = "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
_THIS_MACHINE_CONFIGURATION = (
    "[ports]\nIPv6 = disable\n"
    "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\nListenAddress = 127.0.0.1\n"
    + _NETWORK_CONFIGURATION
)
_this_machine_only = False


def has_own_configuration() -> bool:
    """Return whether the user has an LSL configuration file, in any of the places where liblsl looks."""
    places = (os.environ.get("LSLAPICFG", ""), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    return any(Path(os.path.expanduser(place)).is_file() for place in places)


def stay_on_this_machine() -> None:
    """Keep LSL's searches and announcements off the network, whatever the user's configuration says.

    Call this before any other use of LSL, since liblsl reads its configuration only once in a process.
    """
    global _this_machine_only
    _this_machine_only = True


@cache
def library() -> ModuleType:
    """Import, configure and return ``mne_lsl.lsl``."""
    try:
        lsl = import_module("mne_lsl.lsl")
    except ImportError:
        raise InputError(
            'Streams need mne-lsl. Install the stream extra: pip install -e ".[stream]"', kind="unavailable"
        ) from None
    if _this_machine_only:
        lsl.set_config_content(_THIS_MACHINE_CONFIGURATION)
    elif not has_own_configuration():
        lsl.set_config_content(_NETWORK_CONFIGURATION)
    return lsl


@dataclass(frozen=True)
class FoundStream:
    """A stream that answered a search. Its texts come from the sender, so pass them through ``printable``."""

    name: str
    type: str
    n_channels: int
    sfreq: float
    """The rate that it states, or 0 if it is irregular."""
    is_text: bool
    source_id: str
    host: str
    uid: str
    """New each time that a sender starts."""
    info: "StreamInfo | None" = field(repr=False, compare=False, default=None)

    @property
    def has_eeg_type(self) -> bool:
        return self.type.casefold() == "eeg"

    @property
    def holds_markers(self) -> bool:
        """Whether it is text, has a trigger's type, or is irregular without calling itself EEG."""
        if self.is_text or TRIGGER.search(self.type):
            return True
        return not self.sfreq and not self.has_eeg_type

    def __str__(self) -> str:
        content = "markers" if self.holds_markers else f"{self.type:.20}, {self.n_channels} channels, {self.sfreq:g} Hz"
        return printable(f"{self.name:.60} ({content}, on {self.host:.40})")


def printable(text: str) -> str:
    """Return text as one line, with a space in place of each character that a terminal might obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def find_streams(seconds: float = 1.0) -> list[FoundStream]:
    """Search for LSL streams, on the local network or wherever your LSL configuration says.

    Parameters
    ----------
    seconds : float, default 1.0
        How long to wait for answers. In less than a second, even some streams on this machine may be missed.

    Returns
    -------
    list of FoundStream
        Sorted by name. Each has ``name``, ``type``, ``n_channels``, ``sfreq`` (0 if it is irregular), ``source_id``
        and ``host``. ``connect`` takes the name or the source ID.

    Examples
    --------
    ::

        for stream in explorer.stream.find_streams():
            print(stream.name, stream.type, stream.sfreq)
    """
    lsl = library()
    try:
        streams = _search_with_liblsl(seconds)
    except (ImportError, AttributeError):  # mne-lsl has moved the private names that this search needs
        streams = [
            _found_stream(info, info.name, info.stype, info.source_id, info.hostname)
            for info in lsl.resolve_streams(seconds)
        ]
    return sorted(streams, key=lambda stream: (stream.name, stream.source_id, stream.uid))


def _search_with_liblsl(seconds: float) -> list[FoundStream]:
    """Search through the C library itself.

    mne-lsl's public search merges senders that describe themselves alike, and fails on a name that is not UTF-8.
    """
    liblsl = import_module("mne_lsl.lsl.load_liblsl").lib
    info_class = import_module("mne_lsl.lsl.stream_info")._BaseStreamInfo
    handles = (ctypes.c_void_p * MAX_FOUND_STREAMS)()
    n_found = liblsl.lsl_resolve_all(ctypes.byref(handles), len(handles), ctypes.c_double(seconds))
    streams = []
    for index in range(n_found):
        info = info_class(handles[index])
        texts = (
            getattr(liblsl, f"lsl_get_{part}")(info._obj).decode(errors="replace")
            for part in ("name", "type", "source_id", "hostname")
        )
        streams.append(_found_stream(info, *texts))
    return streams


def _found_stream(info: "StreamInfo", name: str, stream_type: str, source_id: str, host: str) -> FoundStream:
    is_text = isinstance(info.dtype, str)
    return FoundStream(name, stream_type, info.n_channels, info.sfreq, is_text, source_id, host, info.uid, info)


def choose_stream(streams: Sequence[FoundStream], name: str | None, *, markers: bool) -> FoundStream | None:
    """Return the marker or EEG stream with this name, uid or source ID. With no name, return the only one.

    Return None if no stream fits, and raise an InputError if several do.
    """
    candidates = [stream for stream in streams if stream.holds_markers == markers]
    if name is not None:
        by_name = [stream for stream in candidates if name in (stream.name, stream.uid)]
        candidates = by_name or [stream for stream in candidates if name == stream.source_id]
    elif markers:
        candidates = [stream for stream in candidates if not stream.source_id.startswith(DECISIONS_PREFIX)]
    else:
        candidates = [stream for stream in candidates if stream.has_eeg_type]

    if len(candidates) > 1:
        content, option = ("marker", "markers") if markers else ("EEG", "eeg")
        called = "" if name is None else f" called {printable(name):.60}"
        choices = "; ".join(f"{printable(unique_name(stream, candidates))} for {stream}" for stream in candidates[:12])
        raise InputError(
            f"There are {len(candidates)} {content} streams{called}. "
            + Notice("Name one", option=option)
            + f": {choices}.",
            kind="ambiguous",
        )
    return candidates[0] if candidates else None


def unique_name(stream: FoundStream, among: Sequence[FoundStream]) -> str:
    """Return the stream's name, or else its source ID, or else its uid: the first that picks it alone."""
    taken = {text for other in among if other.uid != stream.uid for text in (other.name, other.source_id)}
    return next(text for text in (stream.name, stream.source_id, stream.uid) if text and text not in taken)


def describe_uniquely(stream: FoundStream, among: Sequence[FoundStream]) -> str:
    """Describe a stream for a list. If its name does not pick it alone, add what does."""
    name = unique_name(stream, among)
    return str(stream) if name == stream.name else f"{stream}, known as {printable(name)}"


def advice_for_missing_stream(streams: Sequence[FoundStream]) -> str:
    """Return advice for a user whose stream is not among these."""
    opening = f"Found: {format_list(streams, 8)}. Name one of those, or start" if streams else "Start"
    return (
        f"{opening} your amplifier's LSL program, and the one that gives the cues. With no amplifier, "
        "`bci-explorer play` sends simulated EEG."
    )


def marker_outlet(name: str, source_id: str) -> "StreamOutlet":
    """Open a stream for sending text markers."""
    lsl = library()
    return lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, 0.0, "string", source_id))


def eeg_outlet(name: str, source_id: str, channels: Sequence[str], sfreq: float) -> "StreamOutlet":
    """Open a stream for sending EEG in microvolts."""
    lsl = library()
    info = lsl.StreamInfo(name, "EEG", len(channels), sfreq, "float32", source_id)
    description = info.desc.append_child("channels")
    for label in channels:
        channel = description.append_child("channel")
        for key, value in (("label", label), ("type", "EEG"), ("unit", "microvolts")):
            channel.append_child_value(key, value)
    return lsl.StreamOutlet(info, OUTLET_CHUNK_SAMPLES, BUFFER_SECONDS)
