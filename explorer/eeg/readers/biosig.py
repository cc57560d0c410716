"""Read the header that BioSig's ``sload`` returns, saved as ``h`` or ``HDR`` beside the samples ``s``."""

import numpy as np

from explorer.eeg import graz_codes
from explorer.eeg.readers.contents import Header, Markers, flat_floats
from explorer.eeg.readers.mat_files import Struct
from explorer.eeg.recordings import label_texts

_CUE_CODES = [int(code) for code in graz_codes.CUES]


def read_header(variables: Struct) -> Header | None:
    """Return the first variable that is a BioSig header, whatever its name, or None."""
    for name, header in variables.items():
        if isinstance(header, dict) and "SampleRate" in header and header.keys() & {"EVENT", "TRIG"}:
            return Header(float(header["SampleRate"]), label_texts(header.get("Label", [])), _markers(name, header))
    return None


def _markers(name: str, header: Struct) -> list[Markers]:
    """Return the table of events, followed by ``Classlabel`` if that has one label for each trial."""
    events = header.get("EVENT") or {}
    event_rate = float(events.get("SampleRate") or header["SampleRate"])  # events may be counted at their own rate
    onsets = (flat_floats(events.get("POS")) - 1) * (float(header["SampleRate"]) / event_rate)  # MATLAB counts from 1
    codes = flat_floats(events.get("TYP"))
    markers = [Markers(name=f"{name}.EVENT.TYP", labels=label_texts(codes), at=onsets)]

    trial_onsets = np.sort(onsets[np.isin(codes, _CUE_CODES)])
    if len(trial_onsets) == 0:
        trial_onsets = flat_floats(header.get("TRIG")) - 1
    class_labels = label_texts(header.get("Classlabel", []))
    if class_labels and len(class_labels) == len(trial_onsets):
        markers.append(
            Markers(
                name=f"{name}.Classlabel",
                labels=class_labels,
                at=trial_onsets,
                rejected=frozenset(np.flatnonzero(flat_floats(header.get("ArtifactSelection"))).tolist()),
                spare=len(codes) > 0,
                all_trials=True,
            )
        )
    return markers
