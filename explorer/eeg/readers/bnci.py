"""The BNCI Horizon 2020 .mat layout: a struct for each run, with continuous X and the start of each trial."""

from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.recordings import Signal, label_text

_EOG = ("EOG 1", "EOG 2", "EOG 3")
_SET_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
# The files name no channels and mark the trial's start, not its cue. The two Graz competition sets are known
# by their channel count: names, and seconds from the start to the cue.
KNOWN = {25: ((*_SET_2A.split(), *_EOG), 2.0), 6: (("C3", "Cz", "C4", *_EOG), 3.0)}


def _runs(variables: dict[str, Any]) -> list[Any]:
    """A cell array of structs arrives as a list of dicts, and a struct array as a dict of lists."""
    data = variables.get("data")
    if isinstance(data, dict) and isinstance(data.get("X"), list):
        return [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]
    return list(data) if isinstance(data, list) else [data]


def is_bnci(variables: dict[str, Any]) -> bool:
    runs = _runs(variables)
    return bool(runs) and all(isinstance(run, dict) and {"X", "trial", "fs"} <= run.keys() for run in runs)


def from_bnci(variables: dict[str, Any], name: str) -> Signal:
    runs = [run for run in _runs(variables) if run["trial"] is not None and np.size(run["trial"])]
    if not runs:
        raise InputError("None of its runs has any trial. Use a file with motor-imagery runs.")
    sfreq, n_channels = float(runs[0]["fs"]), np.shape(runs[0]["X"])[1]
    columns, cue = KNOWN.get(n_channels, (tuple(f"channel {i + 1}" for i in range(n_channels)), 0.0))
    onsets: list[int] = []
    labels: list[str] = []
    bounds, rejected, offset = [], [], 0
    for run in runs:
        starts, names = np.ravel(run["trial"]), [label_text(c) for c in np.ravel(run.get("classes", []))]
        codes = [label_text(code) for code in np.ravel(run.get("y", []))] or [""] * len(starts)
        if len(codes) != len(starts):
            raise InputError(f"A run has {len(starts)} trials and {len(codes)} labels. Give one label for each.")
        rejected += (len(onsets) + np.flatnonzero(np.ravel(run.get("artifacts", [])))).tolist()
        onsets += [offset + int(start) - 1 + round(cue * sfreq) for start in starts]
        labels += [names[int(code) - 1] if code.isdigit() and 0 < int(code) <= len(names) else code for code in codes]
        bounds += [(offset, offset + len(run["X"]))] * len(starts)
        offset += len(run["X"])
    samples = np.concatenate([run["X"] for run in runs])
    notice = (
        f"Read as a Graz competition set with {n_channels} channels, whose cue comes {cue:g} s after the trial marker."
        if cue
        else "The window counts from the trial marker. If the cue comes later, move the window by as much."
    )
    return Signal(
        name=name,
        columns=columns,
        labels=tuple(labels),
        rejected=frozenset(rejected),
        notices=(notice,),
        sfreq=sfreq,
        onsets=np.array(onsets),
        bounds=np.array(bounds),
        read=lambda start, stop: samples[start:stop].T,
    )
