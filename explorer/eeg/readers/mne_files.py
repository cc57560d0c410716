"""Files that MNE reads. A header may name companion files, and only those beside it are ever opened."""

import re
import struct
import tempfile
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.file_names import original_name
from explorer.eeg.readers import containers, live_sessions, text
from explorer.eeg.readers.contents import Epochs, Markers, Sampled, Streams
from explorer.eeg.readers.fif_parts import next_part
from explorer.eeg.recordings import texts

_EEG_TYPES = {"eeg", "csd", "ecog", "seeg", "dbs"}
_EEGLAB_BOUNDARY = "-99"  # where event types are numbers


def companion(header: Path, named: str, suffix: str) -> Path:
    """The file beside ``header`` that it names, or else the one with its own stem. Folders are ignored."""
    wanted = PureWindowsPath(named.strip()).name
    beside = {
        original_name(path.name).casefold(): path for path in header.absolute().parent.iterdir() if path.is_file()
    }
    for name in (wanted, header.stem + suffix):
        if path := beside.get(original_name(name).casefold()):
            limits.check_bytes(path.stat().st_size, f"{path.name} is", limits.FILE_BYTES)
            return path
    raise InputError(
        f"Its companion file {wanted or header.stem + suffix} is missing. Open or drop the files together."
    )


def read_brainvision(path: Path) -> Streams:
    """MNE reads clean UTF-8 copies of the header and the markers, which point at checked paths alone."""
    pointer = re.compile(r"\s*(datafile|markerfile|codepage)\s*[=:](.*)", re.I)
    lines = text.decode(path).strip().splitlines()
    named = {match[1].casefold(): match[2] for match in map(pointer.match, lines) if match}
    with tempfile.TemporaryDirectory() as folder:
        header, markers = Path(folder, "copy.vhdr"), Path(folder, "copy.vmrk")
        data = companion(path, named.get("datafile", ""), ".eeg")
        values = {"codepage": "UTF-8", "datafile": str(data), "markerfile": markers.name}

        def write(target: Path, source: list[str]) -> None:
            clean = (
                f"{match[1]}={values[match[1].casefold()]}" if (match := pointer.match(line)) else line.strip()
                for line in source
            )
            target.write_text("\n".join(clean) + "\n", encoding="utf-8")

        write(header, lines)
        if named.get("markerfile", "").strip():
            write(markers, text.decode(companion(path, named["markerfile"], ".vmrk")).strip().splitlines())
        return live_sessions.as_noted(from_raw(mne.io.read_raw_brainvision(header, verbose="error"), path.name), lines)


def read_eeglab(path: Path) -> Streams | Epochs:
    fields = containers.load_variables(path)
    while isinstance(fields.get("EEG"), dict):
        fields = fields["EEG"]
    named = fields.get("data")
    if not (isinstance(named, np.ndarray) and named.dtype.kind in "fiu"):
        if not isinstance(named, str) or PureWindowsPath(named).name != named:
            raise InputError("It points to data outside its own folder. Save it again from EEGLAB, next to its .fdt.")
        companion(path, named, ".fdt")
    if int(fields.get("trials", 1)) > 1:
        shape = [float(fields.get(name, 1)) for name in ("trials", "nbchan", "pnts")]
        limits.check_bytes(8 * np.prod(shape), "Its epochs would take")
        return from_epochs(mne.read_epochs_eeglab(path, verbose="error"), _locking_events(fields))
    streams = from_raw(mne.io.read_raw_eeglab(path, verbose="error"), path.name)
    labels = ["boundary" if label == _EEGLAB_BOUNDARY else label for label in streams.markers[0].labels]
    return replace(streams, markers=[replace(streams.markers[0], labels=labels)])


def _locking_events(fields: dict[str, Any]) -> list[Any] | None:
    """The event nearest to each EEGLAB epoch's time zero. MNE would join all its events into one name."""
    events = fields.get("event")
    if not (isinstance(events, dict) and {"type", "latency"} <= events.keys()):
        return None
    zeros = 1 - fields["xmin"] * fields["srate"] + fields["pnts"] * np.arange(int(fields["trials"]))
    latencies = np.ravel(events["latency"]).astype(float)
    order = np.argsort(latencies, kind="stable")
    ordered = latencies[order]
    nearest = ordered[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, zeros)]
    return [events["type"][i] for i in order[np.searchsorted(ordered, nearest)]]


def read_fif(path: Path) -> Streams | Epochs:
    """A long FIF recording continues in further files. Follow that chain as MNE will, to check each link."""
    seen: set[Path] = set()
    part: Path | None = path
    while part:
        if part in seen or part.parent != path.parent:
            raise InputError("It continues in a file outside its own folder, or in itself. Save it again with MNE.")
        seen.add(part)
        if companion(path, part.name, "-part").suffix.lower() == ".gz":
            containers.check_gzip(part)
        part = next_part(part)
    if mne.what(path) == "epochs":
        return from_epochs(mne.read_epochs(path, preload=False, verbose="error"))
    return from_raw(mne.io.read_raw_fif(path, verbose="error"), path.name)


def _not_eeg(recording: Any) -> frozenset[int]:
    limits.check_columns(len(recording.ch_names), "channels")
    types = recording.get_channel_types()
    wanted = _EEG_TYPES if _EEG_TYPES & set(types) else {"misc"}  # arrays made without types are "misc"
    return frozenset(
        row for row, name in enumerate(recording.ch_names) if types[row] not in wanted or name in recording.info["bads"]
    )


def sampled_from(raw: Any, name: str) -> Sampled:
    """The samples stay on disk until they are cut."""
    limits.check_bytes(8.0 * raw.n_times, "One of its channels would take")

    def read(start: int, stop: int, rows: Any = None) -> Any:
        try:
            return raw.get_data(rows, start=start, stop=stop, verbose="error")
        except Exception as error:  # as in opening it
            raise InputError(f"{name}: its samples cannot be read. It may be cut short; copy it again.") from error

    return Sampled(
        columns=list(raw.ch_names),
        n_times=int(raw.n_times),
        read=read,
        sfreq=raw.info["sfreq"],
        first_sample=int(raw.first_samp),
        not_eeg=_not_eeg(raw),
        triggers=frozenset(row for row, kind in enumerate(raw.get_channel_types()) if kind == "stim"),
    )


def _has_several_rates(path: Path) -> bool:
    """Whether an EDF, BDF or GDF file has signals of different rates. The three headers share this layout."""
    if path.suffix.lower() not in (".edf", ".bdf", ".gdf") or not path.is_file():
        return False
    with path.open("rb") as file:
        fixed = file.read(256)
        is_gdf = fixed.startswith(b"GDF")
        n_signals = int.from_bytes(fixed[252:254], "little") if is_gdf else int(fixed[252:256].split(b"\0")[0])
        header = file.read(256 * n_signals)
    names = struct.unpack_from("16s" * n_signals, header)
    samples_per_record = struct.unpack_from(("4s" if is_gdf else "8s") * n_signals, header, 216 * n_signals)
    return len({count for name, count in zip(names, samples_per_record, strict=True) if b"Annotations" not in name}) > 1


def from_raw(raw: Any, name: str) -> Streams:
    if not raw.preload and any(file and _has_several_rates(Path(file)) for file in raw.filenames):
        # MNE would resample the slower signals block by block, which leaves artefacts at each block's edges.
        limits.check_bytes(8 * raw.n_times * len(raw.ch_names), "At the rate of its fastest channel it would take")
        raw = raw.copy().load_data(verbose="error")
    notes = raw.annotations
    markers = Markers(
        name="annotations",
        labels=texts(notes.description),
        at=notes.onset - raw.first_time,
        durations=notes.duration,
        in_seconds=True,
    )
    return Streams([sampled_from(raw, name)], [markers])


def from_epochs(epochs: Any, labels: Any = None, *, moabb: bool = False) -> Epochs:
    limits.check_count(len(epochs.events), "trials", limits.TRIALS)
    limits.check_bytes(8 * len(epochs.events) * len(epochs.ch_names) * len(epochs.times), "Its epochs would take")
    epochs = epochs if epochs.preload else epochs.copy()  # loading drops bad epochs, and the original is not ours
    trials = epochs.get_data(copy=False, verbose="error")
    if labels is None:
        names = {code: label for label, code in epochs.event_id.items()}
        labels = [names.get(code, code) for code in epochs.events[:, 2]]
    if len(labels) != len(trials) or not len(trials):
        raise InputError(f"There are {len(labels)} labels for {len(trials)} epochs. Give epochs, with a label each.")
    metadata = {} if epochs.metadata is None else {str(key): texts(values) for key, values in epochs.metadata.items()}
    return Epochs(
        trials=trials,
        columns=list(epochs.ch_names),
        sfreq=epochs.info["sfreq"],
        starts=epochs.tmin,
        zero="MOABB" if moabb or list(metadata)[:3] == ["subject", "session", "run"] else "event",
        labels=metadata | {"events": texts(labels)},
        usual_labels="events",
        not_eeg=_not_eeg(epochs),
    )
