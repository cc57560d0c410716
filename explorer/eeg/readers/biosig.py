"""What BioSig's ``sload`` returns, saved as it is: samples ``s``, and a header ``h`` or ``HDR``."""

from typing import Any

import numpy as np

from explorer.eeg.readers.contents import Header, Markers, numbers
from explorer.eeg.recordings import texts

_CUES = (769, 770, 771, 772, 783)


def read_header(variables: dict[str, Any]) -> Header | None:
    for name, header in variables.items():
        if isinstance(header, dict) and "SampleRate" in header and header.keys() & {"EVENT", "TRIG"}:
            return Header(float(header["SampleRate"]), texts(header.get("Label", [])), _markers(name, header))
    return None


def _markers(name: str, header: dict[str, Any]) -> list[Markers]:
    events = header.get("EVENT") or {}
    scale = float(header["SampleRate"]) / float(events.get("SampleRate") or header["SampleRate"])
    at, codes = (numbers(events.get("POS")) - 1) * scale, numbers(events.get("TYP"))
    markers = [Markers(name=f"{name}.EVENT.TYP", labels=texts(codes), at=at)]
    cues, classes = np.sort(at[np.isin(codes, _CUES)]), texts(header.get("Classlabel", []))
    starts = cues if len(cues) else numbers(header.get("TRIG")) - 1
    if classes and len(starts) == len(classes):
        rejected = frozenset(np.flatnonzero(numbers(header.get("ArtifactSelection"))).tolist())
        spare = bool(len(codes))
        markers.append(
            Markers(
                name=f"{name}.Classlabel", labels=classes, at=starts, rejected=rejected, spare=spare, all_trials=True
            )
        )
    return markers
