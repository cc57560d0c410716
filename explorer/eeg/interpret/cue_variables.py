"""Find the cues of a continuous array among the other variables of a .mat or .npz file.

Two layouts are recognised. One is an *event matrix*, with a position and a code for each cue:

>>> from explorer.eeg.read_options import ReadOptions
>>> events = np.array([[500, 1], [1500, 2], [2500, 2], [3500, 1]])
>>> markers = cue_variables({"events": events}, n_times=5000, options=OptionTracker(ReadOptions()))
>>> markers.at.tolist(), markers.labels, markers.in_seconds
([500, 1500, 2500, 3500], ['1', '2', '2', '1'], False)

The other is a *list of onsets*, with the labels in a second list of the same length. Neither layout states its unit.
These onsets are too close together to be samples, so they are taken for seconds:

>>> arrays = {"onsets": np.array([2, 6, 10]), "y": np.array(["left", "right", "left"])}
>>> markers = cue_variables(arrays, n_times=5000, options=OptionTracker(ReadOptions()))
>>> markers.at.tolist(), markers.labels, markers.in_seconds
([2.0, 6.0, 10.0], ['left', 'right', 'left'], True)
"""

from dataclasses import replace

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.interpret import variables
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, flat_floats
from explorer.eeg.recordings import label_texts

EVENT_MATRIX_WIDTHS = (2, 3)  # a position and a code, and perhaps one more column, as in MNE's events
MIN_DISTINCT_POSITIONS = 0.25  # of the events. A column with fewer distinct values may be sorted codes
MIN_SAMPLES_BETWEEN_CUES = 30  # on average. No trial would fit between closer cues, so those are in seconds
MAX_SECONDS_PER_CUE = 100  # on average. Positions that are further apart are samples, even if they have fractions


def cue_variables(arrays: Arrays, n_times: int, options: OptionTracker) -> Markers | None:
    """Return the cues in an event matrix, or else those in a list of onsets, or None if there is neither.

    ``n_times`` is the length of the signal. It is 0 if ``arrays`` come from a label file, which holds no signal.

    A variable is tried only if it has a usual name, or is the one that ``label_name`` asks for. A matrix needs at least
    four events, or its two axes could not be told apart. Onsets must mostly be more than 1 apart, unlike trial numbers.
    """
    has_signal = n_times > 0
    # An array as long as the signal has a value for each sample, and not for each cue.
    candidates = {
        name: value for name, value in arrays.items() if isinstance(value, np.ndarray) and n_times not in value.shape
    }
    requested = _requested_names(list(candidates), options)

    matrix_names = requested or variables.with_usual_name(candidates, variables.EVENTS)
    if not has_signal and len(arrays) == 1:
        matrix_names = list(candidates)  # the only variable of a label file may have any name
    for name in matrix_names:
        markers = _from_event_matrix(name, candidates[name])
        if markers is not None:
            return markers

    # The onsets of a signal are of use without labels, which a label file may supply, unless the user named labels.
    markers = _from_onset_list(candidates, requested, needs_labels=bool(requested) or not has_signal)
    if markers is None and requested and has_signal:
        raise InputError(
            f"{requested[0]} does not have a label for each sample, and no list of onsets goes with it. "
            "Save the cues' positions as a variable called onsets, with one for each label."
        )
    return markers


def _requested_names(names: list[str], options: OptionTracker) -> list[str]:
    """Return the names that ``label_name`` picks. Picking none is no error, as it may name some other variable."""
    if not options.fits("label_name", names):
        return []
    return [names[i] for i in options.choose("label_name", names, "variable")]


def _from_event_matrix(name: str, matrix: Floats | Ints) -> Markers | None:
    """Return the cues in a matrix with a row, or a column, for each event. Return None if it is no such matrix."""
    if not variables.is_numeric(matrix) or matrix.ndim != 2:
        return None
    width, n_events = sorted(matrix.shape)
    if width not in EVENT_MATRIX_WIDTHS or n_events <= max(EVENT_MATRIX_WIDTHS):
        return None
    columns = list(matrix.T if len(matrix) == n_events else matrix)

    positions = next((column for column in columns if _could_be_positions(column)), None)
    if positions is None:
        return None
    is_mne_events = _has_mne_layout(columns)
    codes = columns[2] if is_mne_events else _code_column(name, columns)
    markers = _markers_with_guessed_unit(name, positions, label_texts(codes), all_trials=False)
    return replace(markers, as_in_mne=is_mne_events and not markers.in_seconds)


def _could_be_positions(column: Floats | Ints) -> bool:
    steps = np.diff(column.astype(float))  # a fall in unsigned integers would wrap round to a rise
    never_falls = np.all(steps >= 0)
    has_many_values = len(set(column)) > MIN_DISTINCT_POSITIONS * len(column)
    only_numbers_the_trials = np.all(steps == 1)
    return bool(never_falls and has_many_values and not only_numbers_the_trials)


def _has_mne_layout(columns: list[Floats | Ints]) -> bool:
    """Return whether the columns are those of MNE's events: the sample, the code before (mostly 0) and the code."""
    if len(columns) != 3:
        return False
    _, previous_codes, codes = columns
    return bool(np.mean(previous_codes == 0) > 0.5 and np.all(codes > 0))


def _code_column(name: str, columns: list[Floats | Ints]) -> Floats | Ints:
    """Return the one column that holds a few whole numbers. A constant column serves only if none of those varies."""
    whole_numbers = [column for column in columns if np.all(column % 1 == 0)]
    few_valued = [column for column in whole_numbers if could_be_classes(len(set(column)), len(column))]
    varying = [column for column in few_valued if np.ptp(column) != 0]
    if len(varying) == 1:
        return varying[0]
    if few_valued and not varying:
        return few_valued[-1]
    raise InputError(
        f"It is not clear which column of {name} holds the labels. Save (sample, code) pairs.", kind="ambiguous"
    )


def _from_onset_list(candidates: Arrays, requested: list[str], *, needs_labels: bool) -> Markers | None:
    """Return the cues in the first usable list of onsets, labelled by the first list that is as long."""
    vectors = {name: value for name, value in candidates.items() if variables.is_vector(value)}
    label_names = requested or variables.with_usual_name(vectors, (*variables.LABELS, *variables.CODES))
    for name in variables.with_usual_name(vectors, variables.POSITIONS):
        if not variables.is_numeric(vectors[name]):
            continue
        onsets = flat_floats(vectors[name])
        if not _could_be_onsets(onsets):
            continue
        matching = [other for other in label_names if other != name and candidates[other].size == len(onsets)]
        if matching:
            return _markers_with_guessed_unit(name, onsets, label_texts(candidates[matching[0]]), all_trials=True)
        if not needs_labels:
            return _markers_with_guessed_unit(name, onsets, [""] * len(onsets), all_trials=True)
    return None


def _could_be_onsets(values: Floats) -> bool:
    """Return whether the values never fall, and mostly rise by more than trial numbers do."""
    steps = np.diff(values)
    return bool(np.all(steps >= 0) and np.median(steps) > 1)


def _markers_with_guessed_unit(name: str, positions: Floats | Ints, labels: list[str], *, all_trials: bool) -> Markers:
    """Return markers in seconds if the positions are too close for samples or have fractions, and else in samples."""
    mean_spacing = np.ptp(positions) / max(len(positions) - 1, 1)
    too_close_for_samples = mean_spacing < MIN_SAMPLES_BETWEEN_CUES
    has_fractions = np.any(positions % 0.5)  # halves do not count, because EEGLAB's latencies in samples have them
    close_enough_for_seconds = positions.max() / len(positions) < MAX_SECONDS_PER_CUE
    return Markers(
        name=name,
        labels=labels,
        at=positions,
        in_seconds=bool(too_close_for_samples or (has_fractions and close_enough_for_seconds)),
        all_trials=all_trials,
        unit_guessed=True,
    )
