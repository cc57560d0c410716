"""Read the BNCI Horizon 2020 layout of .mat files: a struct for each run, with samples and the start of each trial."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from explorer.checks import InputError, Ints
from explorer.eeg.readers.contents import Markers, Sampled, Streams, flat_floats
from explorer.eeg.readers.mat_files import Struct
from explorer.eeg.recordings import label_texts
from explorer.notices import Notice


class _KnownSet(NamedTuple):
    channels: tuple[str, ...]
    cue_delay: float  # seconds from the start of a trial to its cue


_EOG = ("EOG 1", "EOG 2", "EOG 3")
_EEG_OF_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
# The files name no channels, and mark the start of a trial but not its cue. The Graz competition sets 2a and 2b are
# recognised by their number of channels.
_SET_BY_N_CHANNELS = {
    25: _KnownSet((*_EEG_OF_2A.split(), *_EOG), cue_delay=2.0),
    6: _KnownSet(("C3", "Cz", "C4", *_EOG), cue_delay=3.0),
}


def read_bnci(variables: Struct) -> Streams | None:
    """Return the runs joined end to end, or None if the variables have another layout."""
    runs = _runs(variables.get("data"))
    if not runs:
        return None
    runs = [run for run in runs if len(flat_floats(run["trial"]))]
    if not runs:
        raise InputError("None of its runs has any trial. Use a file with motor-imagery runs.")

    sfreq = float(runs[0]["fs"])
    n_channels = np.shape(runs[0]["X"])[1]
    if n_channels in _SET_BY_N_CHANNELS:
        channels, cue_delay = _SET_BY_N_CHANNELS[n_channels]
        assumption = (
            f"Read as a Graz competition set with {n_channels} channels, whose cue comes {cue_delay:g} s after the "
            "trial marker."
        )
    else:
        channels = ()
        cue_delay = 0.0
        assumption = "The window counts from the trial marker. If the cue comes later, move the window by as much."

    run_edges = np.cumsum([0, *(len(run["X"]) for run in runs)])
    markers = _markers(runs, run_edges, round(cue_delay * sfreq))
    samples = np.concatenate([run["X"] for run in runs])
    sampled = Sampled.of(samples, channels, name="data.X", sfreq=sfreq, seams=run_edges[1:-1].tolist())
    return Streams([sampled], [markers], notices=[Notice(assumption, "assumed")])


def _runs(data: object) -> list[Struct]:
    """Return the struct of each run, or nothing unless all have the fields of this layout."""
    # A struct array arrives as a dict of lists, a cell array of structs as a list of dicts, and one run as a dict.
    if isinstance(data, dict) and isinstance(data.get("X"), list):
        runs = [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]
    elif isinstance(data, list):
        runs = data
    elif isinstance(data, dict):
        runs = [data]
    else:
        return []
    if all(isinstance(run, dict) and {"X", "trial", "fs"} <= run.keys() for run in runs):
        return runs
    return []


def _markers(runs: Sequence[Struct], run_edges: Ints, samples_to_cue: int) -> Markers:
    """Return the cues of all runs. ``run_edges`` has the first sample of each run, and the end of the last."""
    onsets: list[float] = []
    labels: list[str] = []
    rejected: list[int] = []
    meanings: dict[str, str] = {}
    for run, run_start, run_stop in zip(runs, run_edges[:-1], run_edges[1:], strict=True):
        trial_starts = flat_floats(run["trial"])
        codes = label_texts(run.get("y", [])) or [""] * len(trial_starts)
        if len(codes) != len(trial_starts):
            raise InputError(f"A run has {len(trial_starts)} trials and {len(codes)} labels. Give one label for each.")
        class_names = {str(code): name for code, name in enumerate(label_texts(run.get("classes", [])), 1)}
        rejected += (len(onsets) + np.flatnonzero(flat_floats(run.get("artifacts")))).tolist()
        cues = run_start + trial_starts - 1 + samples_to_cue  # MATLAB counts from 1
        onsets += np.minimum(cues, run_stop - 1).tolist()  # a late cue must not land in the next run
        labels += [class_names.get(code, code) for code in codes]
        meanings |= class_names
    return Markers(
        name="data.y",
        labels=labels,
        at=np.array(onsets),
        rejected=frozenset(rejected),
        meanings=meanings,
        all_trials=True,
    )
