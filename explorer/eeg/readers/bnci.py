"""The BNCI Horizon 2020 .mat layout: a struct for each run, with continuous X and the start of each trial."""

from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.readers.contents import Markers, Sampled, Streams, numbers
from explorer.eeg.recordings import texts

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


def read_bnci(variables: dict[str, Any]) -> Streams | None:
    runs = _runs(variables)
    if not (runs and all(isinstance(run, dict) and {"X", "trial", "fs"} <= run.keys() for run in runs)):
        return None
    runs = [run for run in runs if len(numbers(run["trial"]))]
    if not runs:
        raise InputError("None of its runs has any trial. Use a file with motor-imagery runs.")
    sfreq, n_channels = float(runs[0]["fs"]), np.shape(runs[0]["X"])[1]
    columns, cue = KNOWN.get(n_channels, ((), 0.0))
    offsets = np.cumsum([0, *(len(run["X"]) for run in runs)])
    at: list[float] = []
    labels: list[str] = []
    rejected, meanings = [], dict[str, str]()
    for run, offset, end in zip(runs, offsets, offsets[1:], strict=False):
        starts = numbers(run["trial"])
        codes = texts(run.get("y", [])) or [""] * len(starts)
        if len(codes) != len(starts):
            raise InputError(f"A run has {len(starts)} trials and {len(codes)} labels. Give one label for each.")
        names = {str(code): name for code, name in enumerate(texts(run.get("classes", [])), 1)}
        rejected += (len(at) + np.flatnonzero(numbers(run.get("artifacts")))).tolist()
        at += np.minimum(offset + starts - 1 + round(cue * sfreq), end - 1).tolist()  # never into the next run
        labels += [names.get(code, code) for code in codes]
        meanings |= names
    notice = (
        f"Read as a Graz competition set with {n_channels} channels, whose cue comes {cue:g} s after the trial marker."
        if cue
        else "The window counts from the trial marker. If the cue comes later, move the window by as much."
    )
    samples = np.concatenate([run["X"] for run in runs])
    return Streams(
        [Sampled.of(samples, columns, name="data.X", sfreq=sfreq, seams=offsets[1:-1].tolist())],
        [
            Markers(
                name="data.y",
                labels=labels,
                at=np.array(at),
                rejected=frozenset(rejected),
                meanings=meanings,
                all_trials=True,
            )
        ],
        notices=[notice],
    )
