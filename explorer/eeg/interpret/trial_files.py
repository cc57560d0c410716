"""Join files that hold one trial each into one Signal, in order of time, and find each trial's class.

The class may be in a label file, in a column of the file itself, in its folder or in its name. Words that every name
shares, and folders that only say when the trial was recorded, are no class:

>>> paths = [PurePath("left/day1/trial_1.csv"), PurePath("right/day1/trial_2.csv")]
>>> _classes_in_paths(paths)
{'folder': ['left', 'right'], 'name': ['', '']}

The order matters to methods that adapt. It comes from the numbers in the folders, and then those in the names.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError
from explorer.eeg import class_labels
from explorer.eeg.interpret import epochs, variables
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.sample_tables import LONGEST_EPOCH
from explorer.eeg.interpret.series import could_be_classes
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import Recording, Signal, label_texts
from explorer.notices import Notice, format_list

MIN_TRIAL_FILES = 4  # fewer short files are taken for recordings, and not for trials
RATE_TOLERANCE = 0.01  # of the first file's rate
MAX_START_SPREAD = 1  # seconds. Clocks that all start within this of each other each count from their own event

_PATH_PARTS = ("folder", "name")  # the values of label_name that take the class from a file's path
_OCCASION = re.compile(r"(day|session|sess?|run|block|part|sub(ject)?|upload|s|r)?[\W_]*[\d\W_]*", re.I)
_NUMBERED_CLASS = re.compile(r"(?<![a-z])(?:class|label|cond(?:ition)?|cls|y)[\W_]*(\d+)", re.I)


def could_be_one_trial(recording: Recording) -> bool:
    """Return whether a recording is a continuous signal that is short enough to be one trial."""
    return (
        isinstance(recording, Signal) and not recording.epoched and recording.n_times <= LONGEST_EPOCH * recording.sfreq
    )


def are_trials(recordings: Sequence[Recording], paths: Sequence[PurePath]) -> bool:
    """Return whether each file is one trial.

    That is so if all are short, and none has more than one cue. It is also so if all have the same series of cues,
    such as the phases of a trial, and their paths look like classes.
    """
    if not all(could_be_one_trial(recording) for recording in recordings):
        return False
    cue_series = {tuple(recording.labels[i] for i in _cue_indices(recording)) for recording in recordings}
    if max(len(series) for series in cue_series) <= 1:
        return True
    return len(cue_series) == 1 and bool(_plausible_classes(_classes_in_paths(paths)))


def _cue_indices(recording: Recording) -> list[int]:
    """Return the indices of the events whose label could be a class."""
    classes = class_labels.class_counts([recording])
    return [i for i, label in enumerate(recording.labels) if label in classes]


def join(
    signals: Sequence[Signal], paths: Sequence[PurePath], name: str, options: OptionTracker, labels: LabelList | None
) -> Signal:
    """Return one epoched Signal with a trial for each file. ``paths`` are relative to the folder that holds all."""
    first = signals[0]
    _check_same_layout(signals)
    cue_indices = _cue_of_each_file(signals, options)
    classes = _choose_classes(_labels_in_files(signals, cue_indices), paths, options, labels)
    order = _time_order(paths, classes, options.notices)
    if labels and not labels.used and order != sorted(order):
        raise InputError(
            f"The trial files are listed in another order than that of their numbers, so {labels.name} could follow "
            "either. Give it a column with each file's name.",
            kind="ambiguous",
        )

    start_times = _start_times(signals, cue_indices)
    ordered = [signals[i] for i in order]
    never_eeg = frozenset.intersection(*(signal.not_eeg for signal in signals))
    trials = Epochs(
        trials=[_read_channels(signal, first.columns) for signal in ordered],
        columns=first.columns,
        sfreq=first.sfreq,
        starts=None if start_times is None else start_times[order],
        zero="event",
        labels={},
        not_eeg=frozenset(row for row, column in enumerate(first.columns) if column in never_eeg),
        rejected=frozenset(i for i, signal in enumerate(ordered) if signal.seams or signal.bad_spans),
    )
    joined = epochs.to_signal(trials, [classes[i] for i in order], first.sfreq, name, options)

    is_test = [_is_test(paths[i]) for i in order]
    test_from = is_test.index(True) if any(is_test) and not all(is_test) else None
    return replace(joined, places=first.places, test_from=test_from)


def _check_same_layout(signals: Sequence[Signal]) -> None:
    """Raise unless every file has the first one's rate and all its channels."""
    first = signals[0]
    for signal in signals:
        if abs(signal.sfreq / first.sfreq - 1) > RATE_TOLERANCE or not set(first.columns) <= set(signal.columns):
            raise InputError(
                f"{signal.name} has {format_list(signal.columns, 6)} at {signal.sfreq:g} Hz, but {first.name} has "
                f"{format_list(first.columns, 6)} at {first.sfreq:g} Hz. Save every trial in the same way."
            )


def _read_channels(signal: Signal, names: Sequence[str]) -> NDArray[np.number]:
    return signal.read(0, signal.n_times)[[signal.columns.index(name) for name in names]]


def _cue_of_each_file(signals: Sequence[Signal], options: OptionTracker) -> list[int | None]:
    """Return the index of each file's cue among its events, or None for a file that has no cue."""
    cues_by_file = [_cue_indices(signal) for signal in signals]
    if all(len(cues) <= 1 for cues in cues_by_file):
        return [cues[0] if cues else None for cues in cues_by_file]

    # Several events in a file are the phases of its trial. They show neither the class nor which of them is the cue.
    if options.fits("label_name", _PATH_PARTS) and options.given("tmin"):
        return [None] * len(signals)
    first = signals[0]
    phases = format_list(first.labels[i] for i in cues_by_file[0])
    raise InputError(
        f"{first.name} and the others all go through {phases}, and their folders or names differ. "
        + Notice("If those give each file's class, say folder or name", option="label_name")
        + Notice(", and give the epochs' start.", option="tmin"),
        kind="ambiguous",
    )


def _labels_in_files(signals: Sequence[Signal], cue_indices: Sequence[int | None]) -> list[str]:
    """Return the label that each file holds, or "" if it holds none."""
    if all(index is None for index in cue_indices):
        return [""] * len(signals)
    # Alone, a file that is labelled 0 throughout seemed to be at rest. Beside files with cues, that 0 is its class.
    return [
        "".join(signal.idle) if index is None else signal.labels[index]
        for signal, index in zip(signals, cue_indices, strict=True)
    ]


def _start_times(signals: Sequence[Signal], cue_indices: Sequence[int | None]) -> Floats | None:
    """Return when each file starts, in seconds after its event, or None if the files do not tell."""
    onsets = np.array(
        [0 if index is None else signal.onsets[index] for signal, index in zip(signals, cue_indices, strict=True)]
    )
    if onsets.any():
        return -onsets / signals[0].sfreq
    if any(signal.clock_start is None for signal in signals):
        return None
    clock_starts = np.array([signal.clock_start for signal in signals])
    if np.ptp(clock_starts) < MAX_START_SPREAD and abs(clock_starts[0]) < LONGEST_EPOCH:
        return clock_starts
    return None


def _choose_classes(
    labels_in_files: list[str], paths: Sequence[PurePath], options: OptionTracker, labels: LabelList | None
) -> list[str]:
    """Return each file's class, from the first of these that applies.

    1. A label file that lists the files by name.
    2. The folder or the name, if ``label_name`` says so.
    3. The labels in the files, if they differ. They also stand if there is a label file, which is applied later.
    4. The folder or the name, if only one of them could be a class.
    """
    if labels and {_stem(file) for file in labels.files} & {_stem(path) for path in paths}:
        return _classes_from_label_file(labels, paths)
    if options.fits("label_name", _PATH_PARTS):
        path_part = _PATH_PARTS[options.choose("label_name", _PATH_PARTS, "")[0]]
        return _classes_from_path_part(path_part, paths)
    if len(set(labels_in_files)) > 1 or labels:
        return labels_in_files
    return _guess_classes_from_paths(paths, options.notices) or labels_in_files


def _stem(path: str | PurePath) -> str:
    return PurePath(path).stem.casefold()


def _classes_from_label_file(labels: LabelList, paths: Sequence[PurePath]) -> list[str]:
    label_of_stem = {_stem(file): label for file, label in zip(labels.files, labels.labels, strict=True)}
    if len(label_of_stem) < len(labels.files) or len({path.stem for path in paths}) < len(paths):
        raise InputError(
            f"{labels.name} lists the trial files by name, but some share a name. Give each trial's file its own name.",
            kind="ambiguous",
        )
    labels.used = True
    return [label_of_stem.get(_stem(path), "") for path in paths]


def _classes_from_path_part(path_part: str, paths: Sequence[PurePath]) -> list[str]:
    """Return the classes in the "folder" or the "name". If its words do not differ, its numbers must be the classes."""
    classes = _classes_in_paths(paths)[path_part]
    if len(set(classes)) > 1:
        return classes
    if path_part == "folder":
        return [path.parent.name for path in paths]

    # Compare the first number of every name, then the second, and so on. Only one may take few enough values.
    numbers_by_position = zip(*(re.findall(r"\d+", path.stem) for path in paths), strict=False)
    plausible = [numbers for numbers in map(label_texts, numbers_by_position) if _look_like_classes(numbers)]
    if len(plausible) != 1:
        raise InputError(
            f"Names such as {paths[0].name} do not show the class. Write it as a word, or as in class1.",
            kind="ambiguous",
        )
    return plausible[0]


def _guess_classes_from_paths(paths: Sequence[PurePath], notices: list[str]) -> list[str] | None:
    """Return the classes in the folders or the names, or None if neither holds any. Raise if that is in doubt."""
    plausible = _plausible_classes(_classes_in_paths(paths))
    if len(plausible) == 2:
        pairs = set(zip(plausible["folder"], plausible["name"], strict=True))
        names_follow_folders = len(pairs) == len(set(plausible["folder"]))
        if not names_follow_folders:
            folders = format_list(sorted(set(plausible["folder"])), 4)
            names = format_list(sorted(set(plausible["name"])), 4)
            raise InputError(
                f"The class of a file could come from the folder ({folders}) or from the name ({names}). "
                "Say folder or name.",
                kind="ambiguous",
                option="label_name",
            )
    if plausible:
        path_part = "folder" if "folder" in plausible else "name"
        notices.append(Notice(f"Took each trial's class from its file's {path_part}.", "assumed"))
        return plausible[path_part]

    folder_names = {path.parent.name for path in paths}
    if len(folder_names) > 1 and all(folder.isdecimal() for folder in folder_names):
        raise InputError(
            f"Its folders are called {format_list(sorted(folder_names))}, which may be classes or sessions. "
            + Notice("If they are classes, say so.", option="label_name", value="folder")
            + Notice(" If not, add a file of labels.", option="labels"),
            kind="ambiguous",
        )
    return None


def _classes_in_paths(paths: Sequence[PurePath]) -> dict[str, list[str]]:
    """Return what each file's class would be if its "folder" gave it, and if its "name" did."""
    shared_words = set.intersection(*(set(_words_in_name(path)) for path in paths))
    return {
        "folder": [_class_in_folder(path) for path in paths],
        "name": [_class_in_name(path, shared_words) for path in paths],
    }


def _class_in_folder(path: PurePath) -> str:
    """Return the innermost folder that names neither an occasion nor the training or test set, or ""."""
    for folder in reversed(path.parent.parts):
        if not _is_occasion(folder) and not variables.train_or_test(folder):
            return folder
    return ""


def _class_in_name(path: PurePath, shared_words: set[str]) -> str:
    """Return the number in a name such as class2, or else the words that are not shared, "train" or "test"."""
    numbered_class = _NUMBERED_CLASS.search(path.stem)
    if numbered_class:
        return numbered_class[1]
    return " ".join(
        word for word in _words_in_name(path) if word not in shared_words and not variables.train_or_test(word)
    )


def _words_in_name(path: PurePath) -> list[str]:
    return re.findall(r"[^\W\d_]+", path.stem)  # runs of letters


def _is_occasion(folder: str) -> bool:
    """Return whether a folder's name tells when, and not what: day1, session_2, 2024-03-01."""
    return bool(re.search(r"\d", folder) and _OCCASION.fullmatch(folder))


def _is_test(path: PurePath) -> bool:
    return variables.train_or_test(" ".join(path.parts)) == "test"


def _plausible_classes(candidates: dict[str, list[str]]) -> dict[str, list[str]]:
    return {path_part: values for path_part, values in candidates.items() if _look_like_classes(values)}


def _look_like_classes(values: list[str]) -> bool:
    n_distinct = len(set(values) - {""})
    return n_distinct > 1 and could_be_classes(n_distinct, len(values))


class _TrialSortKey(NamedTuple):
    """What a file's path says about when its trial was recorded. Test files come last."""

    is_test: bool
    folder_numbers: tuple[int, ...]
    name_numbers: tuple[int, ...]


def _sort_key(path: PurePath, trial_class: str) -> _TrialSortKey:
    """Return the numbers in a path, except any that give the trial's class."""
    folders = " ".join(folder for folder in path.parent.parts if folder != trial_class)
    name = _NUMBERED_CLASS.sub("", path.stem)
    return _TrialSortKey(_is_test(path), _numbers_in(folders), _numbers_in(name))


def _numbers_in(text: str) -> tuple[int, ...]:
    return tuple(int(digits) for digits in re.findall(r"\d+", text))


def _time_order(paths: Sequence[PurePath], classes: list[str], notices: list[str]) -> list[int]:
    """Return the indices of the files in order of time, as far as the numbers in their paths tell."""
    keys = [_sort_key(path, trial_class) for path, trial_class in zip(paths, classes, strict=True)]
    by_number = sorted(range(len(paths)), key=lambda i: keys[i])
    if len(set(keys)) == len(keys):
        notices.append(Notice("The trials are in the order of the numbers in their files' names.", "assumed"))
        return by_number

    # Numbers repeat, as when each class counts from 1. So spread each class evenly: the third of a class's six trials
    # goes halfway through.
    class_sizes = Counter(classes)
    n_seen = Counter[str]()
    progress = {}
    for i in by_number:
        n_seen[classes[i]] += 1
        progress[i] = n_seen[classes[i]] / class_sizes[classes[i]]
    message = (
        "The files' names do not say in which order the classes came, so they take turns here. Methods that "
        "adapt are scored on an order that is not the true one; to mend that, number all trials in one series."
    )
    notices.append(Notice(message, "warning"))
    return sorted(range(len(paths)), key=lambda i: (keys[i].is_test, keys[i].folder_numbers, progress[i]))
