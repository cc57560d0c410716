"""A session's folder. Samples, markers and decisions are appended as they come, and trials are read back from it.

The recording is BrainVision, since that is whole after every write and MNE reads it. Reading back keeps memory
level however late a marker is, and gives the very numbers that ``run`` will read.
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.readers import live_sessions

USUAL_FOLDER = "~/bci-explorer-recordings"
HEADER, SAMPLES, MARKERS, STAMPS, DECISIONS = "eeg.vhdr", "eeg.eeg", "eeg.vmrk", "eeg.times", "decisions.jsonl"
VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6}
LONGEST_MARKER = 1000  # characters


@dataclass(frozen=True)
class StreamLayout:
    """What an EEG stream says of itself."""

    name: str
    columns: tuple[str, ...]
    sfreq: float
    """0 if it states none."""
    unit: str | None = None
    """A key of VOLTS."""
    not_eeg: frozenset[str] = frozenset()


def check_folder(folder: str | os.PathLike[str] | None) -> Path:
    """Fail before the wait for a stream, not after it."""
    path = Path(os.path.abspath(os.path.expanduser(folder or USUAL_FOLDER)))
    existing = next(part for part in (path, *path.parents) if os.path.lexists(part))
    if "\0" in str(path) or not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"Cannot record in {path}. Name a folder that is writable.", option="folder")
    return path


def new_folder(folder: str | os.PathLike[str] | None) -> Path:
    """The folder named, if it is new or empty; otherwise one inside it, named for the time. Nothing is overwritten."""
    path, now = check_folder(folder), f"{datetime.now():%Y-%m-%d-%H%M%S}"
    with _writing(path):
        path.mkdir(parents=True, exist_ok=True)
        place = path if folder and not any(path.iterdir()) else path / now
        for attempt in count(2):
            with suppress(FileExistsError):
                place.mkdir(exist_ok=True)
                (place / SAMPLES).touch(exist_ok=False)
                break
            place = path / f"{now}-{attempt}"
    return place


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot record in {folder}: {error.strerror}. Free some space, or choose another folder.", option="folder"
        ) from None


class Recorder:
    """One thread appends the samples, and another does all the rest."""

    def __init__(self, folder: Path, layout: StreamLayout) -> None:
        self.folder, self.layout, self.n_times = folder, layout, 0
        self._interval, self.unit = 1e6 / (layout.sfreq or 250), layout.unit or "µV"
        self._note: dict[str, Any] = {"version": live_sessions.VERSION, "stream": layout.name}
        self._numbers = count(2)
        with _writing(folder):
            self._files = {name: (folder / name).open("ab") for name in (SAMPLES, STAMPS, MARKERS, DECISIONS)}
        lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "", "[Common Infos]", "Codepage=UTF-8"]
        lines += [f"DataFile={SAMPLES}", "", "[Marker Infos]"]
        self._write(MARKERS, "\n".join([*lines, f"Mk1=New Segment,,1,1,0,{datetime.now(UTC):%Y%m%d%H%M%S%f}\n"]))
        self.describe(channels=[name for name in layout.columns if name not in layout.not_eeg])

    @property
    def sfreq(self) -> float:
        """As a reader of the header will compute it."""
        return 1e6 / self._interval

    def describe(self, sfreq: float | None = None, unit: str | None = None, **note: Any) -> None:
        """Replace the header, in one step. ``note`` is for ``readers.streamed``."""
        self._interval, self.unit = 1e6 / sfreq if sfreq else self._interval, unit or self.unit
        self._note |= note
        columns = self.layout.columns
        lines = [
            *("Brain Vision Data Exchange Header File Version 1.0", "", "[Common Infos]", "Codepage=UTF-8"),
            *(f"DataFile={SAMPLES}", f"MarkerFile={MARKERS}", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"),
            *(f"NumberOfChannels={len(columns)}", f"SamplingInterval={self._interval!r}"),
            *("", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "", "[Channel Infos]"),
            *(f"Ch{i}={_field(name)},,1,{self.unit}" for i, name in enumerate(columns, 1)),
            *("", "[Comment]", live_sessions.SIGN + json.dumps(self._note), ""),
        ]
        with _writing(self.folder):
            (partial := self.folder / f"{HEADER}.part").write_text("\n".join(lines), "utf-8")
            partial.replace(self.folder / HEADER)

    def append(self, samples: Any, stamps: Floats) -> None:
        """``samples`` are (n_times, n_channels)."""
        with np.errstate(over="ignore"):
            self._write(SAMPLES, np.asarray(samples, "<f4").tobytes())
        self._write(STAMPS, np.asarray(stamps, "<f8").tobytes())
        self.n_times += len(stamps)

    def mark(self, kind: str, text: str, sample: int) -> None:
        place = max(sample, 0) + 1
        self._write(MARKERS, f"Mk{next(self._numbers)}={kind},{_field(text[:LONGEST_MARKER])},{place},1,0\n")

    def log(self, decision: dict[str, Any]) -> None:
        self._write(DECISIONS, json.dumps(decision) + "\n")

    def read(self, start: int, stop: int) -> Floats:
        """(n_channels, stop - start), in volts."""
        width = len(self.layout.columns)
        samples = self._read(SAMPLES, "<f4", start * width, stop * width).reshape(-1, width)
        return samples.T.astype(np.float64, order="C") * VOLTS[self.unit]

    def stamps(self, start: int, stop: int) -> Floats:
        return self._read(STAMPS, "<f8", start, stop)

    def stamp(self, sample: int) -> float:
        return float(self.stamps(sample, sample + 1)[0])

    def close(self) -> None:
        for file in self._files.values():
            with suppress(OSError):  # a full disk has been reported
                file.close()

    def _write(self, name: str, content: str | bytes) -> None:
        with _writing(self.folder):
            self._files[name].write(content.encode(errors="replace") if isinstance(content, str) else content)
            self._files[name].flush()

    def _read(self, name: str, kind: str, start: int, stop: int) -> Any:
        with _writing(self.folder):
            return np.fromfile(self.folder / name, kind, stop - start, offset=start * np.dtype(kind).itemsize)


def _field(text: str) -> str:
    return " ".join(text.split()).replace(",", r"\1")


def channel_names(labels: Sequence[str]) -> list[str]:
    """Names that a header can hold. A bracket would start a section."""
    cleaned = (" ".join(label.replace("[", "(").replace("]", ")").replace("\\", "/").split()) for label in labels)
    return [label[:100] or f"channel {i}" for i, label in enumerate(cleaned, 1)]
