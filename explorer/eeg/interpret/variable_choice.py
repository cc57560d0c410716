"""Decide which of a file's variables hold the data, and which labels and channel names go with each.

The user's ``data_name`` or ``label_name`` comes first, then a usual name, and then the only variable of a suitable
shape. If several remain, the user is asked. A file may hold a training set and a test set, so the variables that
belong to one are hidden from the other. Here the test trials get no labels, though ``y_train`` has the right length:

>>> options = OptionTracker()
>>> X = np.zeros((4, 3, 500))
>>> arrays = {"x_test": X, "x_train": X, "y_train": np.array([1, 2, 2, 1]), "fs": np.array(250)}
>>> choose_data(arrays, options)
['x_train', 'x_test']
>>> list(related_variables("x_train", arrays, options)), list(related_variables("x_test", arrays, options))
(['y_train', 'fs'], ['fs'])
"""

from collections.abc import Sequence

import numpy as np

from explorer.checks import InputError
from explorer.eeg.channels import is_electrode, standard_name
from explorer.eeg.class_labels import hand_side
from explorer.eeg.interpret import roles, variables
from explorer.eeg.interpret.label_choice import choose_labels
from explorer.eeg.interpret.series import Series, could_be_classes, lists_among, with_role
from explorer.eeg.interpret.variables import (
    DATA,
    LABELS,
    Arrays,
    field_key,
    struct_name,
    train_or_test,
    without_train_or_test,
)
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers.containers import PICKLED
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import label_texts
from explorer.notices import Notice, format_list

MAX_COLOURS = 4  # along a picture's last axis. So short a list may be as long as that axis by chance
MAX_CHANGES_IN_A_MASK = 4  # enough to mark two periods within an epoch

_UNQUALIFIED = "."  # the qualifier of a bare X or y


def _qualifier(name: str, role_names: Sequence[str]) -> str | None:
    """Return a name without the word for its role, as "struct.rest", or None if it has no such word.

    Data and labels that belong together have the same qualifier.

    >>> _qualifier("X_day2", DATA), _qualifier("day2_labels", LABELS), _qualifier("s1.X", DATA), _qualifier("t", DATA)
    ('.day2', '.day2', 's1.', None)
    """
    field = field_key(name)
    for role in sorted(role_names, key=len, reverse=True):
        if field.startswith(role):
            return f"{struct_name(name)}.{field.removeprefix(role)}"
        if field.endswith(role):
            return f"{struct_name(name)}.{field.removesuffix(role)}"
    return None


def choose_data(arrays: Arrays, options: OptionTracker) -> list[str]:
    """Return the name of the variable that holds the data, or the names of a training set and then a test set."""
    names = list(arrays)
    requested = options.choose_one("data_name", names, "variable")
    if requested is not None:
        candidates = [names[requested]]
    else:
        candidates = _data_candidates(arrays)
        # Labels can be a matrix too, with a column for each class.
        candidates = [name for name in candidates if not _is_named_as_labels(name)] or candidates
        usually_named = [name for name in candidates if field_key(name) in DATA]
        if train_and_test := _train_and_test(candidates, usually_named):
            return train_and_test
        candidates = usually_named or candidates
        if {"left", "right"} <= set(map(hand_side, candidates)):
            raise InputError(
                f"It has a variable for each class ({format_list(candidates)}), which loses the order of the trials. "
                "Save them as one array in the order recorded, with their labels."
            )
        if not candidates:
            variables.refuse_pickled(arrays, variables.with_usual_name(arrays, DATA))

    variables.refuse_several(arrays, candidates, "data_name")
    variables.refuse_pickled(arrays, candidates)
    if candidates and _could_be_data(arrays[candidates[0]]):
        return candidates
    cause = f"{candidates[0]} is not an array of trials" if candidates else "It has no array of trials"
    raise InputError(
        f"{cause}. Its variables: {variables.describe(arrays) or 'none'}. Save the numbers as X, "
        "(trials, channels, samples) or (trials, features), with labels y and the rate sfreq."
    )


def _data_candidates(arrays: Arrays) -> list[str]:
    """Return the names of the FieldTrip structs; failing that, of the 3-D arrays; failing that, of the matrices.

    A 3-D array may also be a picture or a set of filters. So it gives way to a matrix that has a name or a list to
    show that it is data, if it has neither.
    """
    if structs := [name for name, value in arrays.items() if isinstance(value, Epochs)]:
        return structs
    numeric = {name: value for name, value in arrays.items() if variables.is_numeric(value)}
    list_lengths = {value.size for value in arrays.values() if variables.is_vector(value) and value.size > MAX_COLOURS}

    def seems_to_be_data(name: str) -> bool:
        return _is_named_as_data(name) or not list_lengths.isdisjoint(arrays[name].shape)

    three_dimensional = [name for name, value in numeric.items() if value.ndim == 3]
    matrices = [
        name
        for name, value in numeric.items()
        if value.ndim == 2 and len(value) > 1 and field_key(name) not in variables.EVENTS
    ]
    if three_dimensional and any(map(seems_to_be_data, matrices)):
        three_dimensional = list(filter(seems_to_be_data, three_dimensional))
    return three_dimensional or matrices


def _could_be_data(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return variables.is_numeric(value) and value.ndim in (2, 3)
    return isinstance(value, Epochs)


def _is_named_as_data(name: str) -> bool:
    """Return whether a name is like ``X``, ``eeg_clean`` or ``rawdata``. A plural's "s" does not count."""
    return field_key(name) in DATA or _qualifier(name, [word for word in DATA if word != "s"]) is not None


def _is_named_as_labels(name: str) -> bool:
    """Return whether a name is like ``y``, ``y_train`` or ``test_labels``."""
    qualifier = _qualifier(name, LABELS)
    return qualifier is not None and qualifier.split(".")[-1] in ("", "train", "test")


def _train_and_test(candidates: list[str], usually_named: list[str]) -> list[str]:
    """Return a training set and a test set, as ``x_train`` and ``x_test`` or ``X`` and ``X_test``, or else []."""
    sets = [name for name in candidates if train_or_test(name) == "train"]
    sets += [name for name in candidates if train_or_test(name) == "test"]
    if len(sets) == 1 and sets[0] not in usually_named:
        sets = [*usually_named, *sets]
    if len(sets) == 2 and train_or_test(sets[0]) != "test" and train_or_test(sets[1]) == "test":
        return sets
    return []


def related_variables(data_name: str, arrays: Arrays, options: OptionTracker) -> Arrays:
    """Return the variables that may describe this data: all but those whose names tie them to other data."""
    other_data = [name for name in _data_candidates(arrays) if name != data_name and _qualifier(name, LABELS) is None]
    other_structs = {struct_name(name) for name in other_data} - {struct_name(data_name), ""}
    other_qualifiers = {_qualifier(name, DATA) for name in other_data} - {_UNQUALIFIED}
    if not options.given("label_name"):
        # A bare y labels a bare X and not X_clean, provided that X has an axis of the same length as one of X_clean's.
        lengths = set(np.shape(arrays[data_name]))
        other_qualifiers |= {_qualifier(name, DATA) for name in other_data if lengths & set(np.shape(arrays[name]))}
    other_qualifiers -= {_qualifier(data_name, DATA), None}
    data_part = train_or_test(data_name)

    def describes_other_data(name: str) -> bool:
        name_part = train_or_test(name)
        # y_test does not label x_train, nor an X that has other data beside it.
        if name_part and name_part != (data_part or "train") and (other_data or data_part):
            return True
        # A bare y beside two sets of data labels the training set.
        if data_part == "test" and other_data and not name_part and field_key(name) in LABELS:
            return True
        return _qualifier(name, LABELS) in other_qualifiers or struct_name(name) in other_structs

    return {name: value for name, value in arrays.items() if name != data_name and not describes_other_data(name)}


def choose_channel_names(arrays: Arrays, data_shape: Sequence[int], notices: list[str]) -> tuple[str | None, list[str]]:
    """Return the variable that names the channels, and the names in it. Return (None, []) if there is none."""
    usually_named = variables.with_usual_name(arrays, variables.CHANNELS)
    if any(arrays[name] is PICKLED for name in usually_named):
        notices.append(Notice("The channel names are pickled Python objects, so they were not read.", "left_out"))
    # Some toolboxes, such as FieldTrip, keep the channel names in "label", where others keep the classes.
    for name in (*usually_named, *variables.with_usual_name(arrays, ("label", "labels", "names"))):
        value = arrays[name]
        if isinstance(value, np.ndarray) and value.size > 1:
            ch_names = label_texts(value)
            is_text = value.dtype.kind in "OUS"
            if name in usually_named or (is_text and _look_like_channel_names(ch_names, data_shape)):
                return name, ch_names
    return None, []


def _look_like_channel_names(words: list[str], data_shape: Sequence[int]) -> bool:
    if len(set(words)) != len(words) or len(words) not in data_shape:
        return False
    return len(words) > 2 or is_electrode(standard_name(words[0]))  # two words could be the names of the classes


def find_labels(
    data_name: str, all_variables: Arrays, related: Arrays, data_shape: Sequence[int], options: OptionTracker
) -> tuple[Series | None, list[Series]]:
    """Return the labels of this data, or None, and all the lists that are as long as one of its axes."""
    requested = _requested_labels(data_name, all_variables, related, options)
    usually_named = _usually_named_labels(data_name, related)
    lists = {name: _as_list(name, value, data_shape) for name, value in related.items()}
    table = [
        series
        for series in lists_among(lists, options)
        if len(series) in data_shape and (series.title == requested or not _is_mask_over_time(series, data_shape))
    ]
    roles.assign_by_name(table, options, None)
    by_name = {series.title: series for series in table}

    # A usual name wins whatever the values, unless another has a usual name and looks more like labels.
    named = [requested] if requested else usually_named
    fitting = [name for name in named if name in by_name]
    like_classes = [name for name in fitting if could_be_classes(by_name[name].n_distinct, len(by_name[name]))]
    if named and not fitting:
        variables.refuse_pickled(related, named)
        raise InputError(
            f"{named[0]} has shape {np.shape(related[named[0]])} and {data_name} has {tuple(data_shape)}. "
            "Give one label for each trial."
        )
    if len(like_classes) > 1 and options.labels_elsewhere:
        return None, table
    variables.refuse_several(related, like_classes, "label_name")
    usual = by_name[(like_classes or fitting)[0]] if fitting else None
    spare = [
        series for series in with_role(table, "undecided") if series.n_distinct == 1 and not roles.marks_faults(series)
    ]
    labels = choose_labels(
        table,
        options,
        "trials",
        requested=usual if requested else None,
        usual=usual,
        last_resort=spare[0] if len(spare) == 1 else None,  # a file may hold the trials of one class
    )
    return labels, table


def _as_list(name: str, value: np.ndarray, data_shape: Sequence[int]) -> np.ndarray:
    """Return a variable as one label for each trial or sample, if it holds those in another form."""
    is_labels = _qualifier(name, LABELS) is not None
    if len(data_shape) == 3 and field_key(name) == "events" and np.shape(value) in [(n, 3) for n in data_shape]:
        return value[:, 2]  # MNE's events have a row (sample, previous code, code) for each epoch
    if len(data_shape) == 2 and is_labels and isinstance(value, np.ndarray) and value.size == 1:
        return np.repeat(value.ravel(), max(data_shape))  # the file is one trial, so all its samples get that label
    return variables.with_flags_as_lists({name: value})[name]


def _requested_labels(data_name: str, all_variables: Arrays, related: Arrays, options: OptionTracker) -> str | None:
    """Return the variable that ``label_name`` picks for this data, or None if it picks none."""
    names = list(all_variables)
    index = options.choose_one("label_name", names, "variable")
    if index is None:
        return None
    requested = names[index]
    variables.refuse_pickled(all_variables, [requested])
    if requested in related:
        return requested
    if options.given("data_name") or requested == data_name:
        raise InputError(
            f"By its name, {requested} does not label {data_name}. "
            + Notice("Name the variable with the data", option="data_name")
            + Notice(" and the one with its labels.", option="label_name")
        )
    # One label_name serves both sets: given hand_train, the test set takes hand_test.
    stem = without_train_or_test(name_key(requested))
    return next((name for name in related if without_train_or_test(name_key(name)) == stem), None)


def _usually_named_labels(data_name: str, related: Arrays) -> list[str]:
    """Return the labels that are named after the data, as ``y2`` is after ``X2``, or else those with a usual name."""
    qualifier = _qualifier(data_name, DATA)
    named_after_data = [
        name
        for name in related
        if qualifier and _qualifier(name, LABELS) == qualifier and field_key(name) not in LABELS
    ]
    if named_after_data:
        return named_after_data
    return [
        name
        for name in related
        if field_key(name) in LABELS or (train_or_test(name) and without_train_or_test(field_key(name)) in LABELS)
    ]


def _is_mask_over_time(series: Series, data_shape: Sequence[int]) -> bool:
    """Return whether a list runs along the longest of three axes and hardly changes, as a mask of the cue does."""
    is_along_time = len(data_shape) == 3 and len(series) == max(data_shape)
    is_named = _qualifier(series.title, LABELS) is not None or roles.role_of_name(series.key, None)
    return is_along_time and not is_named and len(series.changes) <= MAX_CHANGES_IN_A_MASK
