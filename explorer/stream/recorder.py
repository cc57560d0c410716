"""Write a session's samples, markers and decisions into its folder as they come, and read the samples back.

The recording is BrainVision, since that is complete after every write and MNE reads it. Trials are read back from the
file. That keeps memory level however late a marker is, and gives the very numbers that ``load`` will read.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError
from explorer.eeg.readers import live_sessions

DEFAULT_FOLDER = "~/bci-explorer-recordings"
HEADER_FILE = "eeg.vhdr"
SAMPLES_FILE = "eeg.eeg"
MARKERS_FILE = "eeg.vmrk"
STAMPS_FILE = "eeg.times"
DECISIONS_FILE = "decisions.jsonl"

SAMPLE_DTYPE = "<f4"
STAMP_DTYPE = "<f8"
VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "µV": 1e-6}
PROVISIONAL_SFREQ = 250  # Hz, for a stream that states no rate, until its stamps give one
MAX_MARKER_LENGTH = 1000  # characters
MAX_CHANNEL_NAME_LENGTH = 100


@dataclass(frozen=True)
class StreamLayout:
    """What an EEG stream says of itself."""

    name: str
    columns: tuple[str, ...]
    """The names of all its channels."""
    sfreq: float
    """0 if it states none."""
    unit: str | None = None
    """A key of VOLTS_PER_UNIT, or None if it states none."""
    not_eeg: frozenset[str] = frozenset()
    """The channels that it gives another type."""


def check_folder(folder: str | os.PathLike[str] | None) -> Path:
    """Return the folder's absolute path, without creating it. Raise an InputError if it could not be written to."""
    path = Path(os.path.abspath(os.path.expanduser(folder or DEFAULT_FOLDER)))
    nearest_existing = next(part for part in (path, *path.parents) if os.path.lexists(part))
    if "\0" in str(path) or not (nearest_existing.is_dir() and os.access(nearest_existing, os.W_OK)):
        raise InputError(
            f"Cannot record in {path}. Name a folder that is writable.", kind="unavailable", option="folder"
        )
    return path


def new_folder(folder: str | os.PathLike[str] | None) -> Path:
    """Create and return a folder for one session, overwriting nothing.

    That is ``folder`` itself if it is new or empty. Otherwise it is one inside it, named after the date and time.
    """
    path = check_folder(folder)
    timestamp = f"{datetime.now():%Y-%m-%d-%H%M%S}"
    with _reporting_disk_errors(path):
        path.mkdir(parents=True, exist_ok=True)
        candidate = path if folder and not any(path.iterdir()) else path / timestamp
        suffixes = count(2)
        while not _claim(candidate):
            candidate = path / f"{timestamp}-{next(suffixes)}"
    return candidate


def _claim(folder: Path) -> bool:
    """Create the samples file, and return False if it exists. Of two sessions that start at once, only one succeeds."""
    try:
        folder.mkdir(exist_ok=True)
        (folder / SAMPLES_FILE).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


@contextmanager
def _reporting_disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot record in {folder}: {error.strerror}. Free some space, or choose another folder.",
            kind="unavailable",
            option="folder",
        ) from None


class Recorder:
    """The files of one session. One thread calls ``append``, and the session's thread does all other writing.

    Attributes
    ----------
    n_times : int
        How many samples are on disk, and so can be read back.
    unit : str
        The unit that the header gives.
    """

    def __init__(self, folder: Path, layout: StreamLayout) -> None:
        self.folder = folder
        self.layout = layout
        self.n_times = 0
        self.unit = layout.unit or "µV"
        self._interval = 1e6 / (layout.sfreq or PROVISIONAL_SFREQ)  # microseconds, as the header has it
        self._note: dict[str, object] = {"version": live_sessions.VERSION, "stream": layout.name}
        self._marker_numbers = count(2)  # the first marker holds the start time
        with _reporting_disk_errors(folder):
            names = (SAMPLES_FILE, STAMPS_FILE, MARKERS_FILE, DECISIONS_FILE)
            self._files = {name: (folder / name).open("ab") for name in names}
        self._write(MARKERS_FILE, _start_of_marker_file())
        self.update_header(channels=[name for name in layout.columns if name not in layout.not_eeg])

    @property
    def sfreq(self) -> float:
        """The sampling rate, exactly as a reader of the header will compute it."""
        return 1e6 / self._interval

    def update_header(self, sfreq: float | None = None, unit: str | None = None, **note: object) -> None:
        """Rewrite the header. ``note`` is added to its comment, whose keys ``readers.live_sessions`` explains."""
        if sfreq:
            self._interval = 1e6 / sfreq
        if unit:
            self.unit = unit
        self._note |= note
        # Renaming a complete file means that a killed program never leaves half a header.
        partial = self.folder / f"{HEADER_FILE}.part"
        with _reporting_disk_errors(self.folder):
            partial.write_text(self._header_text(), "utf-8")
            partial.replace(self.folder / HEADER_FILE)

    def _header_text(self) -> str:
        columns = self.layout.columns
        lines = [
            "Brain Vision Data Exchange Header File Version 1.0",
            "",
            "[Common Infos]",
            "Codepage=UTF-8",
            f"DataFile={SAMPLES_FILE}",
            f"MarkerFile={MARKERS_FILE}",
            "DataFormat=BINARY",
            "DataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(columns)}",
            f"SamplingInterval={self._interval!r}",
            "",
            "[Binary Infos]",
            "BinaryFormat=IEEE_FLOAT_32",
            "",
            "[Channel Infos]",
            *(f"Ch{number}={_escape_field(name)},,1,{self.unit}" for number, name in enumerate(columns, 1)),
            "",
            "[Comment]",
            live_sessions.NOTE_PREFIX + json.dumps(self._note),
        ]
        return "\n".join(lines) + "\n"

    def append(self, samples: NDArray[np.number], stamps: Floats) -> None:
        """Add samples, (n_times, n_channels), and their time stamps."""
        with np.errstate(over="ignore"):
            self._write(SAMPLES_FILE, np.asarray(samples, SAMPLE_DTYPE).tobytes())
        self._write(STAMPS_FILE, np.asarray(stamps, STAMP_DTYPE).tobytes())
        self.n_times += len(stamps)  # last, so that the other thread never reads what is not yet written

    def write_marker(self, marker_type: str, text: str, sample: int) -> None:
        position = max(sample, 0) + 1  # BrainVision counts from 1
        description = _escape_field(text[:MAX_MARKER_LENGTH])
        self._write(MARKERS_FILE, f"Mk{next(self._marker_numbers)}={marker_type},{description},{position},1,0\n")

    def write_decision(self, decision: Mapping[str, object]) -> None:
        self._write(DECISIONS_FILE, json.dumps(decision) + "\n")

    def read(self, start: int, stop: int) -> Floats:
        """Return these samples as (n_channels, stop - start), in volts."""
        n_channels = len(self.layout.columns)
        values = self._read(SAMPLES_FILE, SAMPLE_DTYPE, start * n_channels, stop * n_channels)
        return values.reshape(-1, n_channels).T.astype(np.float64, order="C") * VOLTS_PER_UNIT[self.unit]

    def stamps(self, start: int, stop: int) -> Floats:
        return self._read(STAMPS_FILE, STAMP_DTYPE, start, stop)

    def stamp(self, sample: int) -> float:
        return float(self.stamps(sample, sample + 1)[0])

    def close(self) -> None:
        for file in self._files.values():
            with suppress(OSError):  # a full disk has already been reported by the write that failed
                file.close()

    def _write(self, name: str, content: str | bytes) -> None:
        if isinstance(content, str):
            content = content.encode(errors="replace")
        with _reporting_disk_errors(self.folder):
            self._files[name].write(content)
            self._files[name].flush()

    def _read(self, name: str, dtype: str, start: int, stop: int) -> NDArray[Any]:
        with _reporting_disk_errors(self.folder):
            return np.fromfile(self.folder / name, dtype, stop - start, offset=start * np.dtype(dtype).itemsize)


def _start_of_marker_file() -> str:
    lines = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={SAMPLES_FILE}",
        "",
        "[Marker Infos]",
        f"Mk1=New Segment,,1,1,0,{datetime.now(UTC):%Y%m%d%H%M%S%f}",
    ]
    return "\n".join(lines) + "\n"


def _escape_field(text: str) -> str:
    """Return text as one BrainVision field, which has no line breaks and a code in place of each comma."""
    return " ".join(text.split()).replace(",", r"\1")


def channel_names(labels: Sequence[str]) -> list[str]:
    """Return names that a header can hold. There, a square bracket would start a section.

    >>> channel_names(["C3 [ref]", ""])
    ['C3 (ref)', 'channel 2']
    """
    names = []
    for number, label in enumerate(labels, 1):
        words = label.replace("[", "(").replace("]", ")").replace("\\", "/").split()
        names.append(" ".join(words)[:MAX_CHANNEL_NAME_LENGTH] or f"channel {number}")
    return names
