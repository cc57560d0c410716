"""The library: loading it with the right reach, finding streams, and sending them."""

import ctypes
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from explorer.checks import InputError
from explorer.eeg.channels import TRIGGER
from explorer.notices import Notice, format_list

BUFFERED = 1200  # seconds of signal that liblsl holds for a reader that is behind
DECISIONS = "Decisions"  # the start of the source ID of what a session publishes

# A query to 127.0.0.1 reaches only one of a machine's outlets, unless it is a known peer.
_ON_THE_NETWORK = "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
_ON_THIS_MACHINE = (
    "[ports]\nIPv6 = disable\n"
    "[multicast]\nResolveScope = machine\nMachineAddresses = {127.0.0.1}\nListenAddress = 127.0.0.1\n" + _ON_THE_NETWORK
)
_reach: list[str] = []


def has_own_configuration() -> bool:
    places = (os.environ.get("LSLAPICFG", ""), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    return any(Path(os.path.expanduser(place)).is_file() for place in places)


def stay_on_this_machine() -> None:
    """Whatever the user's configuration says. liblsl reads that once a process, so this must come first."""
    _reach.append(_ON_THIS_MACHINE)


@cache
def library() -> Any:
    """``mne_lsl.lsl``"""
    try:
        lsl = import_module("mne_lsl.lsl")
    except ImportError:
        raise InputError('Streams need mne-lsl. Install the stream extra: pip install -e ".[stream]"') from None
    if _reach or not has_own_configuration():
        lsl.set_config_content(_reach[0] if _reach else _ON_THE_NETWORK)
    return lsl


@dataclass(frozen=True)
class FoundStream:
    """A stream that answered. Its texts are the sender's."""

    name: str
    type: str
    n_channels: int
    sfreq: float
    """As it is stated; 0 if it is irregular."""
    is_text: bool
    source_id: str
    host: str
    uid: str
    """New each time that a sender starts."""
    info: Any = field(repr=False, compare=False, default=None)

    @property
    def holds_markers(self) -> bool:
        return self.is_text or bool(TRIGGER.search(self.type)) or not (self.sfreq or self.type.casefold() == "eeg")

    def __str__(self) -> str:
        content = "markers" if self.holds_markers else f"{self.type:.20}, {self.n_channels} channels, {self.sfreq:g} Hz"
        return printable(f"{self.name:.60} ({content}, on {self.host:.40})")


def printable(text: str) -> str:
    """One line, with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def find_streams(seconds: float = 1.0) -> list[FoundStream]:
    """The streams that answer within this time, by name. In less than a second, some on this machine may not."""
    lsl = library()
    try:
        found = _search_with_liblsl(seconds)
    except (ImportError, AttributeError):  # mne-lsl has moved the private names that this search needs
        found = [
            _found(info, info.name, info.stype, info.source_id, info.hostname) for info in lsl.resolve_streams(seconds)
        ]
    return sorted(found, key=lambda stream: (stream.name, stream.source_id, stream.uid))


def _search_with_liblsl(seconds: float) -> list[FoundStream]:
    """mne-lsl's public search merges senders that describe themselves alike, and fails on a name that is not UTF-8."""
    lib, wrap = import_module("mne_lsl.lsl.load_liblsl").lib, import_module("mne_lsl.lsl.stream_info")._BaseStreamInfo
    handles, found = (ctypes.c_void_p * 1024)(), []
    for i in range(lib.lsl_resolve_all(ctypes.byref(handles), len(handles), ctypes.c_double(seconds))):
        info = wrap(handles[i])
        texts = (
            getattr(lib, f"lsl_get_{part}")(info._obj).decode(errors="replace")
            for part in ("name", "type", "source_id", "hostname")
        )
        found.append(_found(info, *texts))
    return found


def _found(info: Any, name: str, kind: str, source_id: str, host: str) -> FoundStream:
    is_text = isinstance(info.dtype, str)
    return FoundStream(name, kind, info.n_channels, info.sfreq, is_text, source_id, host, info.uid, info)


def choose(found: Sequence[FoundStream], wanted: str | None, *, markers: bool) -> FoundStream | None:
    """The stream with that name, source ID or uid; without one, the only stream of its kind. None if there is none."""
    own = [stream for stream in found if stream.holds_markers == markers]
    if wanted is not None:
        own = [s for s in own if wanted in (s.name, s.uid)] or [s for s in own if wanted == s.source_id]
    elif markers:
        own = [stream for stream in own if not stream.source_id.startswith(DECISIONS)]
    else:
        own = [stream for stream in own if stream.type.casefold() == "eeg"]
    if len(own) > 1:
        kind, option = ("marker", "markers") if markers else ("EEG", "eeg")
        called = "" if wanted is None else f" called {printable(wanted):.60}"
        each = "; ".join(f"{printable(handle(stream, own))} for {stream}" for stream in own[:12])
        raise InputError(
            f"There are {len(own)} {kind} streams{called}. " + Notice("Name one", option=option) + f": {each}.",
            kind="ambiguous",
        )
    return own[0] if own else None


def handle(stream: FoundStream, among: Sequence[FoundStream]) -> str:
    """The plainest text that picks this stream alone."""
    taken = {text for other in among if other.uid != stream.uid for text in (other.name, other.source_id)}
    return next(text for text in (stream.name, stream.source_id, stream.uid) if text and text not in taken)


def told_apart(stream: FoundStream, among: Sequence[FoundStream]) -> str:
    """Its description, and what else picks it if its name does not."""
    own = handle(stream, among)
    return str(stream) if own == stream.name else f"{stream}, known as {printable(own)}"


def what_to_start(found: Sequence[FoundStream]) -> str:
    others = f"Found: {format_list(found, 8)}. Name one of those, or start" if found else "Start"
    return (
        f"{others} your amplifier's LSL program, and the one that gives the cues. With no amplifier, "
        "`bci-explorer play` sends simulated EEG."
    )


def marker_outlet(name: str, source_id: str) -> Any:
    lsl = library()
    return lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, 0.0, "string", source_id))


def eeg_outlet(name: str, source_id: str, channels: Sequence[str], sfreq: float) -> Any:
    """In microvolts."""
    lsl = library()
    info = lsl.StreamInfo(name, "EEG", len(channels), sfreq, "float32", source_id)
    described = info.desc.append_child("channels")
    for label in channels:
        channel = described.append_child("channel")
        for key, value in (("label", label), ("type", "EEG"), ("unit", "microvolts")):
            channel.append_child_value(key, value)
    return lsl.StreamOutlet(info, 1024, BUFFERED)
