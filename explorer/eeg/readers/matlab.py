""".mat, .npz and .npy files: a toolbox's layout where its names show one, and otherwise the arrays by name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from explorer.eeg.readers.bbci import read_bbci
from explorer.eeg.readers.biosig import read_header
from explorer.eeg.readers.bnci import read_bnci
from explorer.eeg.readers.containers import PICKLED, load_variables
from explorer.eeg.readers.contents import Contents, Epochs, Markers, Sampled, Streams, Variables, numbers
from explorer.eeg.readers.fieldtrip import is_fieldtrip, read_fieldtrip
from explorer.eeg.recordings import texts


def read_variables(path: Path) -> Contents:
    variables = load_variables(path)
    for layout in (read_bnci, read_bbci, _read_openvibe):
        if streams := layout(variables):
            return streams
    structs = {"": variables} if is_fieldtrip(variables) else variables
    return Variables(dict(_flatten(structs)), read_header(variables))


def _read_openvibe(variables: dict[str, Any]) -> Streams | None:
    """OpenViBE's export, whose ``stims`` has a row of time, code and duration for each stimulation."""
    if not {"samples", "samplingFreq", "stims"} <= variables.keys():
        return None
    stims, stamps = np.atleast_2d(variables["stims"]), numbers(variables.get("sampleTime"))
    at, codes = stims.T[:2] if stims.size else np.empty((2, 0))
    sampled = Sampled.of(
        np.asarray(variables["samples"]),
        texts(variables.get("channelNames", [])),
        name="samples",
        sfreq=float(variables["samplingFreq"]),
        stamps=stamps if len(stamps) == len(variables["samples"]) else None,
    )
    return Streams([sampled], [Markers(name="stims", labels=texts(codes), at=at, in_seconds=True)])


def _flatten(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any | Epochs]]:
    for name, value in variables.items():
        if is_fieldtrip(value):
            yield prefix + name or "trial", read_fieldtrip(prefix + name or "trial", value)
        elif isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif value is PICKLED:
            yield prefix + name, value
        else:
            try:
                yield prefix + name, np.asarray(value)
            except ValueError:  # a ragged cell array
                continue
