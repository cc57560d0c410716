"""Files that MNE reads. A header may name companion files, and only those beside it are ever opened."""

import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np
from mne._fiff.open import _get_next_fname, fiff_open

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import TRIGGER, standard_names
from explorer.eeg.readers import containers, text
from explorer.eeg.recordings import Hints, Signal, continuous, epoched, label_text

_EEG_TYPES = {"eeg", "csd", "ecog", "seeg", "dbs"}


def read_edf(path: Path, hints: Hints) -> Signal:
    try:
        raw = mne.io.read_raw(path, verbose="error")
    except Exception as error:
        if "latin1" not in str(error):
            raise
        raw = mne.io.read_raw(path, encoding="latin1", verbose="error")  # MNE's remedy for old annotations
    signal = from_raw(raw, path.name)
    with path.open("rb") as file, suppress(ValueError):
        header = file.read(252)
        promised, found = int(header[236:244]) * float(header[244:252]), raw.n_times / signal.sfreq
        if found < promised - 1:
            notice = f"It is cut short: {found:g} s of the {promised:g} s in its header."
            return replace(signal, notices=(*signal.notices, notice))
    return signal


def companion(header: Path, named: str, suffix: str) -> Path:
    """The file beside ``header`` that it names, or else the one with its own stem. Folders are ignored."""
    wanted = PureWindowsPath(named.strip()).name
    beside = {path.name.casefold(): path for path in header.absolute().parent.iterdir() if path.is_file()}
    for name in (wanted, header.stem + suffix):
        if path := beside.get(name.casefold()):
            limits.check_bytes(path.stat().st_size, f"{path.name} is", limits.FILE_BYTES)
            return path
    raise InputError(
        f"Its companion file {wanted or header.stem + suffix} is missing. Open or drop the files together."
    )


def read_brainvision(path: Path, hints: Hints) -> Signal:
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
        return from_raw(mne.io.read_raw_brainvision(header, verbose="error"), path.name)


def read_eeglab(path: Path, hints: Hints) -> Signal:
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
        return from_epochs(mne.read_epochs_eeglab(path, verbose="error"), path.name, _locking_events(fields))
    return from_raw(mne.io.read_raw_eeglab(path, verbose="error"), path.name)


def _locking_events(fields: dict[str, Any]) -> list[Any] | None:
    """The event nearest to each EEGLAB epoch's time zero. MNE would join all its events into one name."""
    events = fields.get("event")
    if not (isinstance(events, dict) and {"type", "latency"} <= events.keys()):
        return None
    zeros = 1 - fields["xmin"] * fields["srate"] + fields["pnts"] * np.arange(int(fields["trials"]))
    latencies = np.ravel(events["latency"]).astype(float)
    return [events["type"][np.abs(latencies - zero).argmin()] for zero in zeros]


def read_fif(path: Path, hints: Hints) -> Signal:
    """A long FIF recording continues in further files. Follow that chain as MNE will, to check each link."""
    seen, part = set(), path
    while part:
        if part in seen or part.parent != path.parent:
            raise InputError("It continues in a file outside its own folder, or in itself. Save it again with MNE.")
        seen.add(part)
        if companion(path, part.name, "-part").suffix.lower() == ".gz":
            containers.check_gzip(part)
        stream, tree, _ = fiff_open(part, verbose="error")
        with stream:
            part = _get_next_fname(stream, part, tree)
    if mne.what(path) == "epochs":
        return from_epochs(mne.read_epochs(path, preload=False, verbose="error"), path.name)
    return from_raw(mne.io.read_raw_fif(path, verbose="error"), path.name)


def _channel_fields(recording: Any) -> dict[str, Any]:
    limits.check_count(len(recording.ch_names), "channels", limits.CHANNELS)
    names, types = standard_names(recording.ch_names), recording.get_channel_types()
    wanted = _EEG_TYPES if _EEG_TYPES & set(types) else {"misc"}  # arrays made without types are "misc"
    not_eeg = [
        name
        for name, original, kind in zip(names, recording.ch_names, types, strict=True)
        if kind not in wanted or original in recording.info["bads"]
    ]
    return {"columns": names, "not_eeg": frozenset(not_eeg)}


def from_raw(raw: Any, name: str) -> Signal:
    """Events come from the annotations and from any trigger channel. Samples stay on disk until cut."""
    fields, sfreq, notes = _channel_fields(raw), raw.info["sfreq"], raw.annotations
    limits.check_bytes(8.0 * raw.n_times, "One of its channels would take")
    onsets = np.round((notes.onset - raw.first_time) * sfreq).astype(int).tolist()
    events = [(onset, label_text(label)) for onset, label in zip(onsets, notes.description, strict=True)]
    bad_spans = tuple(
        (onset, onset + max(round(duration * sfreq), 1))
        for (onset, label), duration in zip(events, notes.duration, strict=True)
        if label.casefold().startswith("bad")
    )
    bad_spans += tuple((onset, onset) for onset, label in events if label == "boundary")
    for row, kind in enumerate(raw.get_channel_types()):
        if kind == "stim" or TRIGGER.search(raw.ch_names[row]):
            events += trigger_events(raw.get_data([row], verbose="error")[0])

    def read(start: int, stop: int) -> Any:
        try:
            return raw.get_data(start=start, stop=stop, verbose="error")
        except Exception as error:  # as in opening it
            raise InputError(f"{name}: its samples cannot be read. It may be cut short; copy it again.") from error

    events = [event for event in events if event[1]]
    return continuous(raw.n_times, events, name=name, sfreq=sfreq, read=read, bad_spans=bad_spans, **fields)


def trigger_events(values: Any) -> list[tuple[int, str]]:
    """Each step of a trigger channel to a code other than its resting value."""
    values = np.nan_to_num(values)
    if 0 < np.abs(values).max() < 0.1:  # typed as EEG, so microvolts became volts
        values = values * 1e6
    codes = np.round(values).astype(np.int64) & 0xFFFF  # above 16 bits, BioSemi keeps the amplifier's status
    steps = np.flatnonzero(np.diff(codes, prepend=0))
    if len(steps) > max(len(codes) // 10, 10):  # an analogue signal, whatever its name
        return []
    return [(int(sample), str(codes[sample])) for sample in steps if codes[sample]]


def from_epochs(epochs: Any, name: str, labels: Any = None) -> Signal:
    limits.check_count(len(epochs.events), "trials", limits.TRIALS)
    limits.check_bytes(8 * len(epochs.events) * len(epochs.ch_names) * len(epochs.times), "Its epochs would take")
    epochs = epochs if epochs.preload else epochs.copy()  # loading drops bad epochs, and the original is not ours
    trials = epochs.get_data(copy=False, verbose="error")
    if labels is None:
        names = {code: label for label, code in epochs.event_id.items()}
        labels = [names.get(code, code) for code in epochs.events[:, 2]]
    if len(labels) != len(trials) or not len(trials):
        raise InputError(f"There are {len(labels)} labels for {len(trials)} epochs. Give epochs, with a label each.")
    texts = tuple(map(label_text, labels))
    return epoched(trials, epochs.info["sfreq"], epochs.tmin, name=name, labels=texts, **_channel_fields(epochs))
