"""Describe the labels that come in a file of their own, and read them from .mat, .npy and .npz files.

A label file holds a plain list, or cues with their positions, or the BioSig header of samples that are in another
file. All three become a ``LabelList``. ``label_tables`` makes one from text or from a workbook.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.checks import InputError
from explorer.eeg.interpret import variables
from explorer.eeg.interpret.cue_variables import cue_variables
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Epochs, Header, Markers, Variables
from explorer.eeg.recordings import label_texts

MAX_EVENT_FIELDS = 3  # columns of a matrix of events, such as MNE's (sample, previous code, code)
MAX_ROWS_BESIDE_HEADER = 100  # a longer matrix beside a BioSig header is taken for the samples themselves


@dataclass(eq=False)
class LabelList:
    """The contents of a label file, or a list of labels that was given in Python."""

    name: str
    labels: list[str]
    column: str = ""
    """The name of the column or variable that the labels came from."""
    markers: Sequence[Markers] = ()
    """The same labels with their positions, if the file has those."""
    replaces_cues: bool = False
    """Whether the positions are cue onsets, which then replace the recording's own cues."""
    header: Header | None = None
    """The BioSig header, if the file holds one."""
    files: Sequence[str] = ()
    """The name of the trial file that each label is for, if a column gives those."""
    unsorted_column: str = ""
    """The header of a column of trial numbers that are out of order, if there is one."""
    has_measurements: bool = False
    """Whether the file holds samples or features too. It is then a recording, unless the user gives it as labels."""
    used: bool = field(default=False, init=False)
    """Set once the labels have been put on a recording, so that they are not attached a second time."""


def labels_from_variables(contents: Variables, name: str, options: OptionTracker) -> LabelList:
    """Return the labels in a file of arrays: a BioSig header's, cues with their positions, or a plain list."""
    arrays = contents.arrays
    has_measurements = any(map(_holds_measurements, arrays.values()))
    if contents.header:
        return _from_header(contents.header, arrays, name)
    if markers := cue_variables(arrays, 0, options):  # 0, since there are no samples in this file
        return LabelList(
            name,
            list(markers.labels),
            markers=[replace(markers, name=name)],
            replaces_cues=not markers.all_trials,
            has_measurements=has_measurements,
        )
    variable = _choose_list(arrays, options)
    return LabelList(name, label_texts(arrays[variable]), variable, has_measurements=has_measurements)


def _from_header(header: Header, arrays: Arrays, name: str) -> LabelList:
    has_samples = any(
        np.ndim(value) == 2 and "." not in variable and len(value) > MAX_ROWS_BESIDE_HEADER
        for variable, value in arrays.items()
    )
    trial_labels = next((markers.labels for markers in header.markers if markers.all_trials), [])
    return LabelList(name, list(trial_labels), header=header, has_measurements=has_samples)


def _choose_list(arrays: Arrays, options: OptionTracker) -> str:
    """Return the variable that the user names, one with a usual name for labels, or the only list."""
    names = list(arrays)
    requested = options.choose_one("label_name", names, "variable")
    if requested is not None:
        candidates = [names[requested]]
    else:
        vectors = [name for name in names if variables.is_vector(arrays[name])]
        usually_named = variables.with_usual_name(arrays, variables.LABELS)
        candidates = [name for name in usually_named if name in vectors] or usually_named or vectors
        if not candidates and len(names) == 1:
            candidates = names  # it is no list, but if it is pickled, the error should say so
    variables.refuse_pickled(arrays, candidates)
    variables.refuse_several(arrays, candidates, "label_name")
    if not candidates or not variables.is_vector(arrays[candidates[0]]):
        raise InputError(
            f"It has no list of labels. Its variables: {variables.describe(arrays)}. Save them as classlabel."
        )
    return candidates[0]


def _holds_measurements(value: object) -> bool:
    """Return whether a variable holds samples or features, as opposed to a list or a matrix of events."""
    if not isinstance(value, np.ndarray):
        return isinstance(value, Epochs)
    if not variables.is_numeric(value) or np.squeeze(value).ndim < 2:
        return False
    if value.ndim > 2:
        return True
    # A matrix of events, either way round, has only a few fields, and the first holds rising positions.
    event_fields = value.T if len(value) > MAX_EVENT_FIELDS else value
    return len(event_fields) > MAX_EVENT_FIELDS or not np.all(np.diff(event_fields[0]) >= 0)
