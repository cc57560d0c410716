"""Find the cues of a continuous array among the other variables of a .mat or .npz file.

They are an *event matrix*, with a position and a code for each cue, or *lists* of the same length:

>>> events = np.array([[500, 1], [1500, 2], [2500, 2], [3500, 1]])
>>> for arrays in ({"events": events}, {"epos": events[:, 0], "etyp": events[:, 1]}):
...     options = OptionTracker()
...     markers = cue_variables(variables.listed(arrays, options), n_times=5000, options=options)
...     print(markers.at.tolist(), markers.labels, markers.in_seconds)
[500.0, 1500.0, 2500.0, 3500.0] ['1', '2', '2', '1'] False
[500.0, 1500.0, 2500.0, 3500.0] ['1', '2', '2', '1'] False
"""

from dataclasses import replace

import numpy as np

from explorer.checks import InputError
from explorer.eeg.interpret import event_tables, roles, variables
from explorer.eeg.interpret.event_tables import could_be_positions
from explorer.eeg.interpret.series import Series, lists_among, with_role
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.inventory import AS_ASKED
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers

EVENT_MATRIX_WIDTHS = (2, 3)  # a position and a code, and perhaps one more column, as in MNE's events
_RISES_LIKE_POSITIONS = "Its values rise as the positions of cues do."


def cue_variables(arrays: Arrays, n_times: int, options: OptionTracker) -> Markers | None:
    """Return the cues in an event matrix, or else those in lists, or None if there are neither.

    ``n_times`` is the length of the signal. It is 0 if ``arrays`` come from a label file, which holds no signal.
    """
    # An array as long as the signal has a value for each sample, and not for each cue.
    candidates = {
        name: value for name, value in arrays.items() if isinstance(value, np.ndarray) and n_times not in value.shape
    }
    names = list(candidates)
    requested = []
    if options.fits("label_name", names):  # if not, it may name some other variable
        requested = [names[i] for i in options.choose("label_name", names, "variable")]

    matrix_names = requested or variables.with_usual_name(candidates, variables.EVENTS)
    if not n_times and len(arrays) == 1:
        matrix_names = names  # the only variable of a label file may have any name
    for name in matrix_names:
        if markers := _from_event_matrix(name, candidates[name], options):
            return markers

    # The onsets of a signal are of use without labels, which a label file may supply.
    markers = _from_lists(candidates, requested, options, needs_labels=not n_times)
    if markers is None and requested and n_times:
        raise InputError(
            f"{requested[0]} does not have a label for each sample, and no list of onsets goes with it. "
            "Save the cues' positions as a variable called onsets, with one for each label."
        )
    return markers


def _from_event_matrix(name: str, matrix: np.ndarray, options: OptionTracker) -> Markers | None:
    """Return the cues in a matrix with a row, or a column, for each event. Return None if it is no such matrix."""
    if not variables.is_numeric(matrix) or matrix.ndim != 2:
        return None
    width, n_events = sorted(matrix.shape)
    if width not in EVENT_MATRIX_WIDTHS or n_events <= max(EVENT_MATRIX_WIDTHS):  # its axes could not be told apart
        return None
    columns = matrix.T if len(matrix) == n_events else matrix
    table = [Series("", values, options, title=f"{name} column {i + 1}") for i, values in enumerate(columns)]
    roles.assign_by_name(table, options, "events")
    positions = with_role(table, "time") or sorted(filter(could_be_positions, table), key=_only_counts)
    if not positions:
        return None
    is_mne_events = event_tables.are_mne_events(table)
    if is_mne_events:
        labels: Series | None = event_tables.assign_mne_roles(table)
    else:
        positions[0].assign("time", _RISES_LIKE_POSITIONS)
        for series in with_role(table, "undecided"):
            if series.has_fractions:
                series.assign("ignore", "Its values have fractions, so they are no codes.")
        codes = with_role(table, "undecided")
        requested = event_tables.requested_column(table, options)
        labels = event_tables.find_event_labels(table, options, requested, codes[-1] if codes else None)
    if labels is None:
        raise InputError(f"No column of {name} holds the labels. Save (sample, code) pairs.", kind="ambiguous")
    markers = event_tables.as_markers(name, table, labels, options)
    assert markers
    roles.explain_the_rest(table, labels, options)
    options.inventory.assign(name, "label", "It lists the cues, with a position and a code for each.")
    return replace(markers, as_in_mne=is_mne_events and not markers.in_seconds)


def _only_counts(series: Series) -> bool:
    """Return whether a series rises by the same small step throughout, as trial numbers do."""
    steps = np.diff(series.times.values)
    return bool(np.ptp(steps) == 0 and steps[0] < event_tables.MIN_SAMPLES_BETWEEN_CUES)


def _from_lists(arrays: Arrays, requested: list[str], options: OptionTracker, *, needs_labels: bool) -> Markers | None:
    """Return the cues in the first list of positions, labelled by a list that is as long."""
    lists = lists_among(arrays, options)
    chosen = next((series for series in lists if series.title in requested), None)
    if requested and chosen is None:
        return None
    asked = options.given_roles([series.title for series in lists])
    rising = [series for i, series in enumerate(lists) if asked.get(i) == "time"] or [
        series for series in lists if series is not chosen and could_be_positions(series)
    ]
    for positions in sorted(rising, key=lambda series: series.key not in variables.POSITIONS):
        table = [series for series in lists if len(series) == len(positions)]
        if chosen and chosen not in table:
            continue
        is_named = positions.key in variables.POSITIONS
        has_named_labels = chosen or any(roles.label_rank(series.key, "events") is not None for series in table)
        is_only_one = sum(series in rising for series in table) == 1
        # Without a signal, a rising list of another name may as well be the trials' numbers in an earlier file.
        if not (is_named or (has_named_labels and is_only_one and not needs_labels)):
            continue
        if needs_labels and not has_named_labels:
            continue
        others = [series for series in table if series is not positions]
        labels = event_tables.find_event_labels(others, options, chosen)
        for series in with_role(others, "time"):
            series.assign("ignore", f"The times are from {positions.title}.")
        positions.assign("time", AS_ASKED if "time" in asked.values() else _RISES_LIKE_POSITIONS)
        markers = event_tables.as_markers(positions.title, table, labels, options)
        assert markers
        roles.refuse_several_people(table, options)
        roles.explain_the_rest(table, labels, options)
        return replace(markers, all_trials=True)
    return None
