"""EDF and BDF. MNE reads the samples, one rate at a time.

The annotations are read here, since MNE takes an EDF+D file for continuous: it drops the time at which each
record starts, and every cue that the pauses have pushed past the stored length.
"""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.readers.contents import Markers, Streams
from explorer.eeg.readers.mne_files import sampled_from
from explorer.eeg.recordings import label_text

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ENTRY = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class _Layout(NamedTuple):
    names: list[str]
    per_record: list[int]  # samples of each signal
    sample_bytes: int
    header_bytes: int
    n_records: int  # as the header promises
    seconds: float  # of a record
    discontinuous: bool


def _layout(path: Path) -> _Layout:
    def text(field: bytes) -> str:
        return field.decode("latin-1").split("\0")[0].strip()

    with path.open("rb") as file:
        fixed = file.read(256)
        n = int(text(fixed[252:256]))
        limits.check_columns(n, "channels")
        signals = file.read(256 * n)
    return _Layout(
        names=[signals[16 * i : 16 * i + 16].strip().decode("latin-1") for i in range(n)],
        per_record=[int(text(signals[216 * n + 8 * i :][:8])) for i in range(n)],
        sample_bytes=3 if fixed[0] == 255 or path.suffix.lower() == ".bdf" else 2,
        header_bytes=256 * (n + 1),
        n_records=int(text(fixed[236:244])),
        seconds=float(text(fixed[244:252])),
        discontinuous=fixed[195:197] == b"+D",
    )


def read_edf(path: Path) -> Streams:
    layout = _layout(path)
    rates = {n: None for name, n in zip(layout.names, layout.per_record, strict=True) if name not in _ANNOTATIONS}
    if not rates:
        raise InputError("It holds annotations, but no signals. Open the recording that they belong to.")
    starts, markers = _annotations(path, layout)
    sampled = []
    for per_record in rates:
        raw = mne.io.read_raw(path, encoding="latin1", verbose="error", **_only(layout, per_record))
        stream = sampled_from(raw, path.name)
        if layout.discontinuous:
            if not len(starts) or np.isnan(starts).any():
                raise InputError("It has pauses (EDF+D), but does not say when each record starts. Export it again.")
            stamps = starts[:, None] + np.arange(per_record) / raw.info["sfreq"]
            stream = replace(stream, stamps=stamps.ravel()[: stream.n_times])
        sampled.append(stream)
    promised, found = layout.n_records * layout.seconds, raw.n_times / raw.info["sfreq"]
    notices = [f"It is cut short: {found:g} s of the {promised:g} s in its header."] * bool(found < promised - 1)
    return Streams(sampled, [markers], one_amplifier=True, notices=notices)


def has_pauses(path: Path) -> bool:
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file() or not (layout := _layout(path)).discontinuous:
        return False
    return bool(np.any(np.diff(_annotations(path, layout)[0]) > layout.seconds + 0.01))


def _only(layout: _Layout, per_record: int) -> dict[str, object]:
    """MNE's arguments for reading the signals of one rate. It numbers repeated names, as in EMG-0 and EMG-1."""
    totals, seen, others = Counter(layout.names), Counter[str](), []
    for name, n in zip(layout.names, layout.per_record, strict=True):
        if name not in _ANNOTATIONS and n != per_record:
            others.append(name if totals[name] == 1 else f"{name}-{seen[name]}")
        seen[name] += 1
    return {"exclude": others, "exclude_after_unique": True} if others else {}


def _annotations(path: Path, layout: _Layout) -> tuple[Floats, Markers]:
    """When each record starts, and the events, in seconds after the first sample."""
    edges = layout.sample_bytes * np.r_[0, np.cumsum(layout.per_record)]
    spans = [slice(*edges[i : i + 2]) for i, name in enumerate(layout.names) if name in _ANNOTATIONS]
    n_records = (path.stat().st_size - layout.header_bytes) // edges[-1] if spans else 0
    starts, events = np.full(n_records, np.nan), []
    with path.open("rb") as file:
        for record in range(n_records):
            for span in spans:
                file.seek(layout.header_bytes + record * edges[-1] + span.start)
                for place, (at, duration, texts) in enumerate(_ENTRY.findall(file.read(span.stop - span.start))):
                    if place == 0 and span is spans[0] and texts[:1] in (b"\x14", b""):
                        starts[record] = float(at)
                    events += [(float(at), float(duration or 0), _decode(t)) for t in texts.split(b"\x14") if t]
    first = np.nan_to_num(starts[0]) if n_records else 0.0
    at, durations = np.reshape([event[:2] for event in events], (-1, 2)).T
    labels = [label_text(event[2].split("@@")[0]) for event in events]  # MNE writes a channel's name after @@
    return starts - first, Markers(
        name="annotations", labels=labels, at=at - first, durations=durations, in_seconds=True
    )


def _decode(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")
