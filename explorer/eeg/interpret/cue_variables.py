"""The cues of a continuous array, where they are in variables of their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.interpret import variables
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, numbers
from explorer.eeg.recordings import texts


def cue_variables(arrays: Arrays, n_times: int, options: OptionTracker) -> Markers | None:
    """Cues as a matrix with a row each, or as a list of positions beside a list of labels."""
    short = {
        name: value for name, value in arrays.items() if isinstance(value, np.ndarray) and n_times not in value.shape
    }
    names = list(short)
    wanted = (
        [names[i] for i in options.choose("label_name", names, "variable")] if options.fits("label_name", names) else []
    )
    lone = names if len(arrays) == 1 and not n_times else []
    for name in wanted or variables.usual(short, variables.EVENTS) or lone:
        matrix = short[name]
        if variables.is_numeric(matrix) and matrix.ndim == 2 and min(matrix.shape) in (2, 3) and max(matrix.shape) > 3:
            lines = matrix.T if len(matrix) > 3 else matrix
            rising = [line for line in lines if np.all(np.diff(line) >= 0) and len(set(line)) > len(line) / 4]
            rising = [line for line in rising if np.any(np.diff(line) != 1)]  # those only number the trials
            codes = [line for line in lines if np.all(line % 1 == 0) and could_be_classes(len(set(line)), len(line))]
            codes = [line for line in codes if np.ptp(line)] or codes[-1:]
            mne_style = len(lines) == 3 and np.mean(lines[1] == 0) > 0.5 and np.all(lines[2] > 0)
            if not rising:
                continue
            if not (mne_style or len(codes) == 1):
                raise InputError(f"It is not clear which column of {name} holds the labels. Save (sample, code) pairs.")
            markers = _markers(name, rising[0], texts(lines[2] if mne_style else codes[0]), all_trials=False)
            return replace(markers, as_in_mne=bool(mne_style and not markers.in_seconds))
    vectors = {name: value for name, value in short.items() if variables.is_vector(value)}
    for name in variables.usual(vectors, variables.POSITIONS):
        at = vectors[name]
        if variables.is_numeric(at) and np.all(np.diff(numbers(at)) >= 0) and np.median(np.diff(numbers(at))) > 1:
            lists = [n for n in wanted or variables.usual(vectors, (*variables.LABELS, *variables.CODES)) if n != name]
            labels = [texts(short[n]) for n in lists if short[n].size == at.size]
            if labels or (n_times and not wanted):
                return _markers(name, numbers(at), labels[0] if labels else [""] * at.size, all_trials=True)
    if wanted and n_times:
        raise InputError(f"{wanted[0]} is neither a label for each sample, nor has it a list of onsets beside it.")
    return None


def _markers(name: str, at: Any, labels: list[str], *, all_trials: bool) -> Markers:
    """Positions are seconds if they have fractions, or if as samples no trial could fit between them."""
    halves = np.any(at % 0.5)  # EEGLAB's latencies are samples, with halves
    in_seconds = bool(np.ptp(at) / max(len(at) - 1, 1) < 30 or (halves and at.max() / len(at) < 100))
    return Markers(name=name, labels=labels, at=at, in_seconds=in_seconds, all_trials=all_trials, unit_guessed=True)
