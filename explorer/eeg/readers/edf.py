"""Read EDF and BDF files.

After its header, such a file is a series of records of equal duration. A record has some samples of each signal, and
signals may differ in how many. MNE reads those samples, and is asked for the signals of one rate at a time.

The annotations are read here, since MNE takes an EDF+D file, which has pauses between its records, for continuous.
It drops the time at which each record starts, and every cue that the pauses have pushed past the stored length.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.readers.contents import Markers, Sampled, Streams
from explorer.eeg.readers.mne_files import sampled_from
from explorer.eeg.recordings import label_text
from explorer.notices import Notice

# The header has one block for the file and one for each signal. These fields are in the first.
_BLOCK_BYTES = 256
_RECORDING = slice(88, 168)  # in EDF+, "Startdate", the date or else X, and three more words
_START_DATE = slice(168, 176)
_CONTINUITY = slice(195, 197)  # the end of "EDF+C" or "EDF+D"
_N_RECORDS = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_N_SIGNALS = slice(252, 256)
_BDF_FIRST_BYTE = 255
# The other blocks hold each field for all signals in turn, starting with their names.
_NAME_BYTES = 16
_BYTES_BEFORE_COUNTS = 216  # for each signal, before the numbers of samples in a record
_COUNT_BYTES = 8

_ANNOTATION_SIGNALS = ("EDF Annotations", "BDF Annotations")
# An entry is an onset, perhaps \x15 and a duration, and then texts that each follow a \x14.
_ENTRY = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_TEXT_END = b"\x14"

_ANONYMISED_DATE = b"01.01.85"  # the earliest that the field can hold

_SHORTEST_PAUSE = 0.01  # seconds
_TOLERATED_SHORTFALL = 1  # seconds by which a file may be shorter than its header says, without a notice


class _EdfHeader(NamedTuple):
    names: list[str]
    samples_per_record: list[int]  # for each signal
    sample_bytes: int
    header_bytes: int
    n_records: int  # as stated; a file that was cut short has fewer
    record_seconds: float
    discontinuous: bool
    anonymised: bool  # its date is a placeholder


def read_edf(path: Path) -> Streams:
    """Return the annotations, and one group of channels for each sampling rate."""
    header = _read_header(path)
    signals = zip(header.names, header.samples_per_record, strict=True)
    distinct_counts = dict.fromkeys(count for name, count in signals if name not in _ANNOTATION_SIGNALS)
    if not distinct_counts:
        raise InputError("It holds annotations, but no signals. Open the recording that they belong to.")
    first_start, record_starts, markers = _read_annotations(path, header)

    groups = []
    for samples_per_record in distinct_counts:
        raw = _read_one_rate(path, header, samples_per_record)
        group = sampled_from(raw, path.name)
        # The header's time is in whole seconds, and the first record's start has the fraction.
        start_time = None if header.anonymised or group.start_time is None else group.start_time + first_start
        group = replace(group, start_time=start_time)
        if header.discontinuous:
            group = _with_time_stamps(group, record_starts, np.arange(samples_per_record) / raw.info["sfreq"])
        groups.append(group)

    notices = []
    stated_seconds = header.n_records * header.record_seconds
    actual_seconds = raw.n_times / raw.info["sfreq"]
    if actual_seconds < stated_seconds - _TOLERATED_SHORTFALL:
        text = f"It is cut short: {actual_seconds:g} s of the {stated_seconds:g} s in its header."
        notices.append(Notice(text, "warning"))
    return Streams(groups, [markers], one_amplifier=True, notices=notices)


def has_pauses(path: Path) -> bool:
    """Return whether this is an EDF+D or BDF+D file in which some record starts later than the one before ends."""
    if path.suffix.lower() not in (".edf", ".bdf") or not path.is_file():
        return False
    header = _read_header(path)
    if not header.discontinuous:
        return False
    _, record_starts, _ = _read_annotations(path, header)
    return bool(np.any(np.diff(record_starts) > header.record_seconds + _SHORTEST_PAUSE))


def _read_header(path: Path) -> _EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK_BYTES)
        n_signals = int(_field_text(fixed[_N_SIGNALS]))
        limits.check_columns(n_signals, "channels")
        signal_blocks = file.read(_BLOCK_BYTES * n_signals)
    names = _split_fields(signal_blocks, _NAME_BYTES, n_signals)
    counts = _split_fields(signal_blocks[_BYTES_BEFORE_COUNTS * n_signals :], _COUNT_BYTES, n_signals)
    is_bdf = fixed[0] == _BDF_FIRST_BYTE or path.suffix.lower() == ".bdf"
    return _EdfHeader(
        names=[name.strip().decode("latin-1") for name in names],
        samples_per_record=[int(_field_text(count)) for count in counts],
        sample_bytes=3 if is_bdf else 2,
        header_bytes=_BLOCK_BYTES * (n_signals + 1),
        n_records=int(_field_text(fixed[_N_RECORDS])),
        record_seconds=float(_field_text(fixed[_RECORD_SECONDS])),
        discontinuous=fixed[_CONTINUITY] == b"+D",
        anonymised=fixed[_START_DATE] == _ANONYMISED_DATE or fixed[_RECORDING].split()[:2] == [b"Startdate", b"X"],
    )


def _split_fields(content: bytes, width: int, count: int) -> list[bytes]:
    return [content[width * index : width * (index + 1)] for index in range(count)]


def _field_text(field: bytes) -> str:
    return field.decode("latin-1").split("\0")[0].strip()


def _read_one_rate(path: Path, header: _EdfHeader, samples_per_record: int) -> mne.io.BaseRaw:
    """Open the file without the signals of other rates, which MNE would otherwise resample."""
    totals = Counter(header.names)
    n_seen: Counter[str] = Counter()
    excluded = []
    for name, count in zip(header.names, header.samples_per_record, strict=True):
        if name not in _ANNOTATION_SIGNALS and count != samples_per_record:
            # MNE numbers repeated names, as in EMG-0 and EMG-1.
            excluded.append(name if totals[name] == 1 else f"{name}-{n_seen[name]}")
        n_seen[name] += 1
    options = {"exclude": excluded, "exclude_after_unique": True} if excluded else {}
    return mne.io.read_raw(path, encoding="latin1", verbose="error", **options)


def _with_time_stamps(group: Sampled, record_starts: Floats, times_in_record: Floats) -> Sampled:
    if len(record_starts) == 0 or np.isnan(record_starts).any():
        raise InputError("It has pauses (EDF+D), but does not say when each record starts. Export it again.")
    stamps = record_starts[:, None] + times_in_record
    return replace(group, stamps=stamps.ravel()[: group.n_times])


def _read_annotations(path: Path, header: _EdfHeader) -> tuple[float, Floats, Markers]:
    """Return the seconds from the header's time to the first sample, when each record starts, and the events.

    The last two count from the first sample. A record that does not say when it starts gets NaN.
    """
    record_starts = []
    onsets = []
    durations = []
    labels = []
    for annotation_signals in _annotation_bytes(path, header):
        record_starts.append(_record_start(annotation_signals[0]))
        for content in annotation_signals:
            for onset, duration, texts in _ENTRY.findall(content):
                for text in filter(None, texts.split(_TEXT_END)):
                    onsets.append(float(onset))
                    durations.append(float(duration or 0))
                    labels.append(label_text(_decode(text).split("@@")[0]))  # MNE writes a channel's name after @@

    zero = float(np.nan_to_num(record_starts[0])) if record_starts else 0.0
    markers = Markers(
        name="annotations", labels=labels, at=np.array(onsets) - zero, durations=np.array(durations), in_seconds=True
    )
    return zero, np.array(record_starts) - zero, markers


def _annotation_bytes(path: Path, header: _EdfHeader) -> Iterator[list[bytes]]:
    """Yield, for each whole record in the file, the content of each of its annotation signals."""
    edges = header.sample_bytes * np.r_[0, np.cumsum(header.samples_per_record)]  # of the signals within a record
    spans = [edges[index : index + 2] for index, name in enumerate(header.names) if name in _ANNOTATION_SIGNALS]
    if not spans:
        return
    record_bytes = edges[-1]
    n_records = (path.stat().st_size - header.header_bytes) // record_bytes
    if n_records < 0:
        raise ValueError("it ends within its header")
    with path.open("rb") as file:
        for record in range(n_records):
            contents = []
            for start, stop in spans:
                file.seek(header.header_bytes + record * record_bytes + start)
                contents.append(file.read(stop - start))
            yield contents


def _record_start(first_annotation_signal: bytes) -> float:
    """Return a record's start time, which is the onset of its first entry if that begins with an empty text."""
    entry = _ENTRY.search(first_annotation_signal)
    if entry and entry[3][:1] in (_TEXT_END, b""):
        return float(entry[1])
    return np.nan


def _decode(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")
