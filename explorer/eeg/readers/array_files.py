"""Read .mat, .npz and .npy files: as a toolbox's layout if their variables show one, and otherwise as named arrays."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from explorer.eeg.readers.bbci import read_bbci
from explorer.eeg.readers.biosig import read_header
from explorer.eeg.readers.bnci import read_bnci
from explorer.eeg.readers.containers import PICKLED, load_variables
from explorer.eeg.readers.contents import Markers, Sampled, Streams, Variables, flat_floats
from explorer.eeg.readers.fieldtrip import is_fieldtrip, read_fieldtrip
from explorer.eeg.readers.mat_files import Struct
from explorer.eeg.recordings import label_texts


def read_variables(path: Path) -> Streams | Variables:
    """Return a continuous recording if the file has a known layout, and otherwise its variables."""
    variables = load_variables(path)
    for read_layout in (read_bnci, read_bbci, _read_openvibe):
        if streams := read_layout(variables):
            return streams
    # A FieldTrip struct may have been saved with each of its fields as a variable.
    structs = {"": variables} if is_fieldtrip(variables) else variables
    return Variables(dict(_flatten(structs)), read_header(variables))


def _read_openvibe(variables: Struct) -> Streams | None:
    """Read OpenViBE's export, whose ``stims`` has a row of time, code and duration for each stimulation."""
    if not {"samples", "samplingFreq", "stims"} <= variables.keys():
        return None
    stimulations = np.atleast_2d(variables["stims"])
    times, codes = stimulations.T[:2] if stimulations.size else np.empty((2, 0))
    stamps = flat_floats(variables.get("sampleTime"))
    sampled = Sampled.of(
        np.asarray(variables["samples"]),
        label_texts(variables.get("channelNames", [])),
        name="samples",
        sfreq=float(variables["samplingFreq"]),
        stamps=stamps if len(stamps) == len(variables["samples"]) else None,
    )
    return Streams([sampled], [Markers(name="stims", labels=label_texts(codes), at=times, in_seconds=True)])


def _flatten(struct: Struct, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield the dotted name and the value of each array in nested structs. A FieldTrip struct stays whole."""
    for field, value in struct.items():
        name = prefix + field
        if is_fieldtrip(value):
            name = name or "trial"
            yield name, read_fieldtrip(name, value)
        elif isinstance(value, dict):
            yield from _flatten(value, f"{name}.")
        elif value is PICKLED:
            yield name, value
        else:
            try:
                yield name, np.asarray(value)
            except ValueError:  # a ragged cell array
                continue
