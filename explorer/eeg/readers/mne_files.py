"""Read BrainVision, EEGLAB and FIF files with MNE, and convert MNE's Raw and Epochs to ``Streams`` and ``Epochs``.

A header may name companion files, and MNE opens whatever is named. An uploaded header could thus read any file on a
server. So each name is checked first, and only files in the header's own folder are ever opened.
"""

import re
import struct
import tempfile
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path, PureWindowsPath

import mne
import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.file_names import original_name
from explorer.eeg.readers import containers, live_sessions, text
from explorer.eeg.readers.contents import Epochs, Markers, Sampled, Streams, flat_floats
from explorer.eeg.readers.fif_parts import next_part
from explorer.eeg.readers.mat_files import Struct
from explorer.eeg.readers.moabb_epochs import moabb_set_of
from explorer.eeg.recordings import label_texts

_EEG_TYPES = {"eeg", "csd", "ecog", "seeg", "dbs"}
_BRAINVISION_SETTING = re.compile(r"\s*(datafile|markerfile|codepage)\s*[=:](.*)", re.I)
_EEGLAB_BOUNDARY = "-99"  # stands for "boundary" where event types are numbers
_MOABB_METADATA = ["subject", "session", "run"]
_BYTES_PER_SAMPLE = 8  # MNE returns float64


def find_companion(header: Path, stated_path: str, suffix: str) -> Path:
    """Return the file in the header's folder that has the stated name, or else the header's own stem and ``suffix``.

    Any folders in ``stated_path`` are ignored, and so is case.
    """
    stated_name = PureWindowsPath(stated_path.strip()).name  # this splits at both sorts of slash
    fallback_name = header.stem + suffix
    folder = header.absolute().parent
    files = {original_name(path.name).casefold(): path for path in folder.iterdir() if path.is_file()}
    for name in (stated_name, fallback_name):
        if path := files.get(original_name(name).casefold()):
            limits.check_bytes(path.stat().st_size, f"{path.name} is", limits.FILE_BYTES)
            return path
    raise InputError(
        f"Its companion file {stated_name or fallback_name} is missing. Open or drop the files together.",
        kind="unavailable",
    )


def read_brainvision(path: Path) -> Streams:
    """Return a BrainVision recording. MNE gets UTF-8 copies of the header and markers that name only checked paths."""
    header_lines = text.decode(path).strip().splitlines()
    stated = {match[1].casefold(): match[2] for match in map(_BRAINVISION_SETTING.match, header_lines) if match}
    data_file = find_companion(path, stated.get("datafile", ""), ".eeg")
    with tempfile.TemporaryDirectory() as folder:
        header_copy = Path(folder, "copy.vhdr")
        marker_copy = Path(folder, "copy.vmrk")
        settings = {"codepage": "UTF-8", "datafile": str(data_file), "markerfile": marker_copy.name}
        _write_with_settings(header_copy, header_lines, settings)
        if stated.get("markerfile", "").strip():
            marker_file = find_companion(path, stated["markerfile"], ".vmrk")
            _write_with_settings(marker_copy, text.decode(marker_file).strip().splitlines(), settings)
        streams = from_raw(mne.io.read_raw_brainvision(header_copy, verbose="error"), path.name)
    return live_sessions.apply_session_note(streams, header_lines)


def _write_with_settings(target: Path, lines: Sequence[str], settings: Mapping[str, str]) -> None:
    """Write the lines of a BrainVision file, with new values for those that state a path or an encoding."""
    new_lines = []
    for line in lines:
        if match := _BRAINVISION_SETTING.match(line):
            new_lines.append(f"{match[1]}={settings[match[1].casefold()]}")
        else:
            new_lines.append(line.strip())
    target.write_text("\n".join(new_lines) + "\n", encoding="utf-8")


def read_eeglab(path: Path) -> Streams | Epochs:
    """Return the continuous recording or the epochs in an EEGLAB .set file."""
    eeg = containers.load_variables(path)
    while isinstance(eeg.get("EEG"), dict):
        eeg = eeg["EEG"]

    data = eeg.get("data")  # either the samples or the name of the .fdt file that has them
    has_samples = isinstance(data, np.ndarray) and data.dtype.kind in "fiu"
    if not has_samples:
        if not isinstance(data, str) or PureWindowsPath(data).name != data:
            raise InputError("It points to data outside its own folder. Save it again from EEGLAB, next to its .fdt.")
        find_companion(path, data, ".fdt")

    if int(eeg.get("trials", 1)) > 1:
        shape = [float(eeg.get(name, 1)) for name in ("trials", "nbchan", "pnts")]
        limits.check_bytes(_BYTES_PER_SAMPLE * np.prod(shape), "Its epochs would take")
        return from_epochs(mne.read_epochs_eeglab(path, verbose="error"), _time_locking_events(eeg))
    streams = from_raw(mne.io.read_raw_eeglab(path, verbose="error"), path.name)
    labels = ["boundary" if label == _EEGLAB_BOUNDARY else label for label in streams.markers[0].labels]
    sampled = replace(streams.sampled[0], start_time=_eeglab_start_time(eeg))
    return Streams([sampled], [replace(streams.markers[0], labels=labels)])


def _eeglab_start_time(eeg: Struct) -> float | None:
    """Return the date that EEGLAB's importers copy from an EDF, BDF or GDF header. Cropping does not update it."""
    try:
        year, month, day, hour, minute, second = flat_floats(eeg["etc"]["T0"]).tolist()
        midnight = datetime(int(year), int(month), int(day), tzinfo=UTC)
        return _unix_time(midnight + timedelta(hours=hour, minutes=minute, seconds=second))
    except (LookupError, TypeError, ValueError, OverflowError):
        return None


def _time_locking_events(eeg: Struct) -> list[object] | None:
    """Return the type of the event nearest to each epoch's time zero. MNE would join all of an epoch's events."""
    events = eeg.get("event")
    if not (isinstance(events, dict) and {"type", "latency"} <= events.keys()):
        return None
    # Latencies count samples from 1, as if the epochs were laid end to end.
    time_zeros = 1 - eeg["xmin"] * eeg["srate"] + eeg["pnts"] * np.arange(int(eeg["trials"]))
    latencies = np.ravel(events["latency"]).astype(float)
    order = np.argsort(latencies, kind="stable")
    sorted_latencies = latencies[order]
    midpoints = (sorted_latencies[1:] + sorted_latencies[:-1]) / 2
    nearest_latencies = sorted_latencies[np.searchsorted(midpoints, time_zeros)]
    nearest_events = order[np.searchsorted(sorted_latencies, nearest_latencies)]  # of simultaneous ones, the first
    return [events["type"][index] for index in nearest_events]


def read_fif(path: Path) -> Streams | Epochs:
    """Return the continuous recording or the epochs in a FIF file."""
    _check_fif_parts(path)
    if mne.what(path) == "epochs":
        return from_epochs(mne.read_epochs(path, preload=False, verbose="error"))
    return from_raw(mne.io.read_raw_fif(path, verbose="error"), path.name)


def _check_fif_parts(path: Path) -> None:
    """Check the folder and the size of each file that a long recording continues in, before MNE opens it."""
    seen: set[Path] = set()
    part: Path | None = path
    while part:
        if part in seen or part.parent != path.parent:
            raise InputError("It continues in a file outside its own folder, or in itself. Save it again with MNE.")
        seen.add(part)
        if find_companion(path, part.name, "-part").suffix.lower() == ".gz":
            containers.check_gzip(part)
        part = next_part(part)


def from_raw(raw: mne.io.BaseRaw, name: str) -> Streams:
    """Return the channels and annotations of a Raw, which is left as it is. ``name`` names it in errors."""
    if not raw.preload and any(file and _has_several_rates(Path(file)) for file in raw.filenames):
        # MNE would resample the slower signals block by block, which leaves artefacts at each block's edges.
        n_bytes = _BYTES_PER_SAMPLE * raw.n_times * len(raw.ch_names)
        limits.check_bytes(n_bytes, "At the rate of its fastest channel it would take")
        raw = raw.copy().load_data(verbose="error")
    markers = Markers(
        name="annotations",
        labels=label_texts(raw.annotations.description),
        at=raw.annotations.onset - raw.first_time,
        durations=raw.annotations.duration,
        in_seconds=True,
    )
    return Streams([sampled_from(raw, name)], [markers])


def _has_several_rates(path: Path) -> bool:
    """Return whether an EDF, BDF or GDF file has signals of different rates. ``edf`` describes this header layout."""
    if path.suffix.lower() not in (".edf", ".bdf", ".gdf") or not path.is_file():
        return False
    with path.open("rb") as file:
        fixed = file.read(256)
        if fixed.startswith(b"GDF"):  # GDF has binary numbers where the others have digits
            n_signals = int.from_bytes(fixed[252:254], "little")
            count_format = "4s"
        else:
            n_signals = int(fixed[252:256].split(b"\0")[0])
            count_format = "8s"
        header = file.read(256 * n_signals)
    names = struct.unpack_from("16s" * n_signals, header)
    samples_per_record = struct.unpack_from(count_format * n_signals, header, 216 * n_signals)
    counts = {count for name, count in zip(names, samples_per_record, strict=True) if b"Annotations" not in name}
    return len(counts) > 1


def sampled_from(raw: mne.io.BaseRaw, name: str) -> Sampled:
    """Return the channels of a Raw. Samples that are on disk stay there until they are read."""
    limits.check_bytes(_BYTES_PER_SAMPLE * float(raw.n_times), "One of its channels would take")

    def read(start: int, stop: int, rows: Sequence[int] | slice | None = None) -> Floats:
        try:
            return raw.get_data(rows, start=start, stop=stop, verbose="error")
        except Exception as error:  # MNE raises anything at all on a damaged file
            raise InputError(f"{name}: its samples cannot be read. It may be cut short; copy it again.") from error

    return Sampled(
        columns=list(raw.ch_names),
        n_times=int(raw.n_times),
        read=read,
        sfreq=raw.info["sfreq"],
        start_time=_unix_time(raw.info["meas_date"], raw.first_time),
        first_sample=int(raw.first_samp),
        not_eeg=_non_eeg_rows(raw),
        triggers=frozenset(row for row, channel_type in enumerate(raw.get_channel_types()) if channel_type == "stim"),
    )


def _unix_time(date: datetime | None, seconds_later: float = 0.0) -> float | None:
    return None if date is None else date.timestamp() + float(seconds_later)


def _non_eeg_rows(recording: mne.io.BaseRaw | mne.BaseEpochs) -> frozenset[int]:
    """Return the rows of the channels that have another type than EEG, or are marked as bad."""
    limits.check_columns(len(recording.ch_names), "channels")
    types = recording.get_channel_types()
    eeg_types = _EEG_TYPES if _EEG_TYPES & set(types) else {"misc"}  # channels that were given no type are "misc"
    bad_names = recording.info["bads"]
    return frozenset(
        row for row, name in enumerate(recording.ch_names) if types[row] not in eeg_types or name in bad_names
    )


def from_epochs(epochs: mne.BaseEpochs, labels: Sized | None = None, *, moabb: bool = False) -> Epochs:
    """Return MNE's epochs, with ``labels`` or else the names of their events. ``moabb`` says that MOABB cut them."""
    n_epochs = len(epochs.events)
    limits.check_count(n_epochs, "trials", limits.TRIALS)
    limits.check_bytes(_BYTES_PER_SAMPLE * n_epochs * len(epochs.ch_names) * len(epochs.times), "Its epochs would take")
    if not epochs.preload:
        epochs = epochs.copy()  # loading drops bad epochs, and the caller's object must not change
    trials = epochs.get_data(copy=False, verbose="error")
    if labels is None:
        event_names = {code: name for name, code in epochs.event_id.items()}
        labels = [event_names.get(code, code) for code in epochs.events[:, 2]]
    if len(labels) != len(trials) or len(trials) == 0:
        raise InputError(f"There are {len(labels)} labels for {len(trials)} epochs. Give epochs, with a label each.")

    metadata = {}
    if epochs.metadata is not None:
        metadata = {str(name): label_texts(column) for name, column in epochs.metadata.items()}
    from_moabb = moabb or list(metadata)[: len(_MOABB_METADATA)] == _MOABB_METADATA
    return Epochs(
        trials=trials,
        columns=list(epochs.ch_names),
        sfreq=epochs.info["sfreq"],
        starts=epochs.tmin,
        zero=moabb_set_of(epochs) if from_moabb else "event",
        start_time=_unix_time(epochs.info["meas_date"]),
        labels=metadata | {"events": label_texts(labels)},
        usual_labels="events",
        not_eeg=_non_eeg_rows(epochs),
    )
