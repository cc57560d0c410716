"""Read the labels that come in a file of their own.

A label file holds a plain list, or cues with their positions, or the BioSig header of samples that are in another
file. All three become a ``LabelList``, whether the file is text, a workbook or arrays.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg.interpret import event_tables, label_text, roles, variables
from explorer.eeg.interpret.cue_variables import cue_variables
from explorer.eeg.interpret.label_choice import requested_labels
from explorer.eeg.interpret.series import Series, is_row_number, lists_among, with_role
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import Epochs, Header, Markers, Variables, Workbook
from explorer.eeg.timestamps.parsing import parse_times

MAX_EVENT_FIELDS = 3  # columns of a matrix of events, such as MNE's (sample, previous code, code)
MAX_ROWS_BESIDE_HEADER = 100  # a longer matrix beside a BioSig header is taken for the samples themselves

_ORIG_TIME = re.compile(r"#\s*orig_time\s*:\s*(.+)")  # in MNE's annotations, the date that the onsets count from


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
    people: Sequence[Series] = ()
    """Any series that says whose each trial is."""

    used: bool = field(default=False, init=False)
    """Set once the labels have been put on a recording, so that they are not attached a second time."""


def labels_from_workbook(workbook: Workbook, name: str, options: OptionTracker) -> LabelList:
    """Return the labels in a text file or a workbook, with their positions if a column gives those."""
    lines = label_text.lines_of_workbook(workbook, options)
    table = label_text.split_lines(lines, options)
    requested = requested_labels(table, options)
    if event_tables.are_mne_events(table) and requested in (None, table[2]):
        codes = event_tables.assign_mne_roles(table).texts
        return LabelList(
            name, codes, markers=[Markers(name=name, labels=codes, at=table[0].times.values, as_in_mne=True)]
        )
    # A last column called "position" may hold the side of the cue, so its name rules it out only with its values.
    last = table[-1]
    is_named_as_times = roles.role_of_name(last.key, "events") in ("time", "duration")
    last_resort = None if len(table) > 1 and is_named_as_times and not last.could_be_classes else last
    labels = event_tables.find_event_labels(table, options, requested, last_resort=last_resort)
    if labels is None:
        raise InputError("It has no column of labels. Add one called label.")
    label_list = LabelList(name, labels.texts, labels.title)
    markers = event_tables.as_markers(name, table, labels, options)
    _read_other_columns(label_list, table, has_positions=markers is not None)
    if not label_list.files:  # a list of files may well cover more people than are opened
        label_list.people = with_role(table, "person")
    roles.explain_the_rest(table, labels, options)
    if markers is None:
        return label_list

    if dates := [match[1] for match in map(_ORIG_TIME.match, lines[: label_text.MAX_HEADER_ROW]) if match]:
        markers = replace(markers, origin=parse_times(pd.Series(dates), "").values[0])
    label_list.labels = [
        label
        for label, position in zip(markers.labels, markers.at, strict=True)
        if not (event_tables.is_interruption(label) or np.isnan(position))
    ]
    label_list.markers = [markers]
    label_list.replaces_cues = event_tables.are_onsets(with_role(table, "time")[0])
    return label_list


def _read_other_columns(label_list: LabelList, table: Sequence[Series], *, has_positions: bool) -> None:
    """Record what the columns of neither labels nor positions hold: file names, trial numbers or measurements."""
    for series in with_role(table, "undecided", "trial"):
        is_numeric = any(map(text.is_number, series.first_values))
        all_differ = series.values.is_unique
        are_row_numbers = all_differ and all(map(str.isdecimal, series.texts))
        if all_differ and not is_numeric and not label_list.files:
            label_list.files = series.texts
            series.assign("file", "It has another name in every row, as a list of trial files does.")
        elif series.role == "trial":
            if are_row_numbers and not has_positions and series.texts != sorted(series.texts, key=int):
                label_list.unsorted_column = series.header
        elif is_numeric and not (are_row_numbers and (not series.header or _rises_by_ones(series))):
            describes_events = has_positions and roles.label_rank(series.key, "events") is not None
            label_list.has_measurements |= not describes_events
    if not has_positions and with_role(table, "duration"):  # without onsets, a duration may be a feature
        label_list.has_measurements = True


def _rises_by_ones(series: Series) -> bool:
    return series.numbers is not None and is_row_number(series.numbers, is_first=False)


def labels_from_variables(contents: Variables, name: str, options: OptionTracker) -> LabelList:
    """Return the labels in a file of arrays: a BioSig header's, cues with their positions, or a plain list."""
    arrays = variables.listed(contents.arrays, options)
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
    table = lists_among(variables.with_flags_as_lists(arrays), options)
    labels = _choose_list(table, arrays, options)
    roles.explain_the_rest(table, labels, options)
    people = [series for series in with_role(table, "person") if len(series) == len(labels)]
    return LabelList(name, labels.texts, labels.title, has_measurements=has_measurements, people=people)


def _from_header(header: Header, arrays: Arrays, name: str) -> LabelList:
    has_samples = any(
        np.ndim(value) == 2 and "." not in variable and len(value) > MAX_ROWS_BESIDE_HEADER
        for variable, value in arrays.items()
    )
    trial_labels = next((markers.labels for markers in header.markers if markers.all_trials), [])
    return LabelList(name, list(trial_labels), header=header, has_measurements=has_samples)


def _choose_list(table: Sequence[Series], arrays: Arrays, options: OptionTracker) -> Series:
    """Return the list of labels among a label file's variables."""
    names = list(arrays)
    index = options.choose_one("label_name", names, "variable")
    wanted = variables.with_usual_name(arrays, variables.LABELS) if index is None else [names[index]]
    requested = next((series for series in table if index is not None and series.title in wanted), None)
    labels = None
    if requested or index is None:
        labels = event_tables.find_event_labels(table, options, requested, table[0] if len(table) == 1 else None)
    if labels is None or (wanted and not any(series.title in wanted for series in table)):
        variables.refuse_pickled(arrays, wanted or names)
        raise InputError(
            f"It has no list of labels. Its variables: {variables.describe(arrays)}. Save them as classlabel."
        )
    return labels


def _holds_measurements(value: object) -> bool:
    """Return whether a variable holds samples or features, as opposed to a list or a matrix of events."""
    if not isinstance(value, np.ndarray):
        return isinstance(value, Epochs)
    if not variables.is_numeric(value) or np.squeeze(value).ndim < 2 or variables.is_one_hot(value):
        return False
    if value.ndim > 2:
        return True
    # A matrix of events, either way round, has only a few fields, and the first holds rising positions.
    event_fields = value.T if len(value) > MAX_EVENT_FIELDS else value
    return len(event_fields) > MAX_EVENT_FIELDS or not np.all(np.diff(event_fields[0].astype(float)) >= 0)
