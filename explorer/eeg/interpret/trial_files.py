"""A file for each trial: join them, in order of time, with the class from a column, a folder or the name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.interpret import epochs
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.sample_tables import LONGEST_EPOCH
from explorer.eeg.interpret.variables import part
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import Recording, Signal, texts
from explorer.notices import Notice, format_list

FEWEST_FILES = 4
_PLACES = ("folder", "name")
_OCCASION = re.compile(r"(day|session|sess?|run|block|part|sub(ject)?|upload|s|r)?[\W_]*[\d\W_]*", re.I)
_NUMBERED_CLASS = re.compile(r"(?<![a-z])(?:class|label|cond(?:ition)?|cls|y)[\W_]*(\d+)", re.I)


def is_short(recording: Recording) -> bool:
    return (
        isinstance(recording, Signal) and not recording.epoched and recording.n_times <= LONGEST_EPOCH * recording.sfreq
    )


def are_trials(recordings: Sequence[Recording], paths: Sequence[PurePath]) -> bool:
    """Whether each file is one trial: it has one cue at most, or all go through the same phases under class names."""
    if not all(map(is_short, recordings)):
        return False
    sequences = {tuple(recording.labels[i] for i in _cues(recording)) for recording in recordings}
    return max(map(len, sequences)) <= 1 or (len(sequences) == 1 and bool(_fitting(_path_words(paths))))


def _cues(recording: Recording) -> list[int]:
    counts = class_labels.class_counts([recording])
    return [i for i, label in enumerate(recording.labels) if label in counts]


def join(
    signals: Sequence[Signal], paths: Sequence[PurePath], name: str, options: OptionTracker, labels: LabelList | None
) -> Signal:
    first = signals[0]
    for signal in signals:
        if abs(signal.sfreq / first.sfreq - 1) > 0.01 or not set(first.columns) <= set(signal.columns):
            raise InputError(
                f"{signal.name} has {format_list(signal.columns, 6)} at {signal.sfreq:g} Hz, but {first.name} has "
                f"{format_list(first.columns, 6)} at {first.sfreq:g} Hz. Save every trial in the same way."
            )
    cues = list(map(_cues, signals))
    if max(map(len, cues)) > 1:
        if not (options.fits("label_name", _PLACES) and options.given("tmin")):
            phases = format_list(first.labels[i] for i in cues[0])
            raise InputError(
                f"{first.name} and the others all go through {phases}, and their folders or names differ. "
                + Notice("If those give each file's class, say folder or name", option="label_name")
                + Notice(", and give the epochs' start.", option="tmin"),
                kind="ambiguous",
            )
        cues = [[] for _ in cues]
    own = [signal.labels[cue[0]] if cue else "".join(signal.idle) for signal, cue in zip(signals, cues, strict=True)]
    classes = _classes(own if any(cues) else [""] * len(own), paths, options, labels)
    order = _order(paths, classes, options.notices)
    if labels and not labels.used and order != sorted(order):
        raise InputError(
            f"The trial files are listed in another order than that of their numbers, so {labels.name} could follow "
            "either. Give it a column with each file's name."
        )
    onsets = np.array([signal.onsets[cue[0]] if cue else 0 for signal, cue in zip(signals, cues, strict=True)])
    starts, stamps = -onsets / first.sfreq if onsets.any() else None, [signal.clock_start for signal in signals]
    if (
        starts is None
        and None not in stamps
        and np.ptp(np.array(stamps)) < 1
        and abs(first.clock_start or 0) < LONGEST_EPOCH
    ):
        starts = np.array(stamps)  # each file's clock counts from its own event

    def trial(signal: Signal) -> Any:
        return signal.read(0, signal.n_times)[[signal.columns.index(column) for column in first.columns]]

    not_eeg = frozenset.intersection(*(signal.not_eeg for signal in signals))
    cut = Epochs(
        trials=[trial(signals[i]) for i in order],
        columns=first.columns,
        sfreq=first.sfreq,
        starts=None if starts is None else starts[order],
        zero="event",
        labels={},
        not_eeg=frozenset(row for row, column in enumerate(first.columns) if column in not_eeg),
        rejected=frozenset(place for place, i in enumerate(order) if signals[i].seams or signals[i].bad_spans),
    )
    joined = epochs.to_signal(cut, [classes[i] for i in order], first.sfreq, name, options)
    held_out = [_is_test(paths[i]) for i in order]
    return replace(
        joined, places=first.places, test_from=held_out.index(True) if any(held_out) and not all(held_out) else None
    )


def _is_test(path: PurePath) -> bool:
    return part(" ".join(path.parts)) == "test"


def _words(path: PurePath) -> list[str]:
    return re.findall(r"[^\W\d_]+", path.stem)


def _path_words(paths: Sequence[PurePath]) -> dict[str, list[str]]:
    """What each file's folder and name say, apart from when it was recorded."""
    common = set.intersection(*(set(_words(path)) for path in paths))
    numbered = [_NUMBERED_CLASS.search(path.stem) for path in paths]
    return {
        "folder": [
            next((folder for folder in reversed(path.parent.parts) if not (_is_occasion(folder) or part(folder))), "")
            for path in paths
        ],
        "name": [
            match[1] if match else " ".join(word for word in _words(path) if word not in common and not part(word))
            for path, match in zip(paths, numbered, strict=True)
        ],
    }


def _fitting(candidates: dict[str, list[str]]) -> dict[str, list[str]]:
    counts = {where: len(set(values) - {""}) for where, values in candidates.items()}
    return {
        where: own
        for where, own in candidates.items()
        if counts[where] > 1 and epochs.could_be_classes(counts[where], len(own))
    }


def _classes(own: list[str], paths: Sequence[PurePath], options: OptionTracker, labels: LabelList | None) -> list[str]:
    """From a label file that names the files, or from the one thing about them that could be a class."""
    if labels and {PurePath(file).stem.casefold() for file in labels.files} & {path.stem.casefold() for path in paths}:
        by_name = {
            PurePath(file).stem.casefold(): label for file, label in zip(labels.files, labels.labels, strict=True)
        }
        if len(by_name) < len(labels.files) or len({path.stem for path in paths}) < len(paths):
            raise InputError(f"{labels.name} names its files, but some share a name. Give each trial its own.")
        labels.used = True
        return [by_name.get(path.stem.casefold(), "") for path in paths]
    candidates = _path_words(paths)
    numbered_folders = [path.parent.name for path in paths]
    if options.fits("label_name", list(candidates)):
        where = list(candidates)[options.choose("label_name", list(candidates), "")[0]]
        if len(set(candidates[where])) > 1:
            return candidates[where]
        return numbered_folders if where == "folder" else _numbered_class(paths)
    if len(set(own)) > 1 or labels:
        return own
    found = _fitting(candidates)
    if len(found) == 2 and len(set(zip(*found.values(), strict=True))) == len(set(found["folder"])):
        del found["name"]  # it says the same
    if len(found) == 2:
        both = " or from the ".join(
            f"{where} ({format_list(sorted(set(values)), 4)})" for where, values in found.items()
        )
        raise InputError(f"The class of a file could come from the {both}. Say folder or name.", option="label_name")
    if not found and len(set(numbered_folders)) > 1 and all(map(str.isdecimal, numbered_folders)):
        raise InputError(
            f"Its folders are called {format_list(sorted(set(numbered_folders)))}, which may be classes or sessions. "
            + Notice("If they are classes, say so.", option="label_name", value="folder")
            + Notice(" If not, add a file of labels.", option="labels"),
            kind="ambiguous",
        )
    options.notices += [f"Took each trial's class from its file's {where}." for where in found]
    return next(iter(found.values()), own)


def _numbered_class(paths: Sequence[PurePath]) -> list[str]:
    """The one number in the files' names that takes only a few values."""
    numbers = zip(*(re.findall(r"\d+", path.stem) for path in paths), strict=False)
    found = _fitting({str(place): texts(own) for place, own in enumerate(numbers)})
    if len(found) != 1:
        raise InputError(f"Names such as {paths[0].name} do not show the class. Write it as a word, or as in class1.")
    return next(iter(found.values()))


def _is_occasion(folder: str) -> bool:
    """Whether a folder's name tells when, and not what: day1, session_2, 2024-03-01."""
    return bool(re.search(r"\d", folder) and _OCCASION.fullmatch(folder))


def _order(paths: Sequence[PurePath], classes: list[str], notices: list[str]) -> list[int]:
    """By the numbers in folders and names. Where each class counts for itself, the classes take turns."""

    def when(i: int) -> tuple[bool, list[int], list[int]]:
        folders = " ".join(folder for folder in paths[i].parent.parts if folder != classes[i])
        stem = _NUMBERED_CLASS.sub("", paths[i].stem)
        in_folders, in_name = ([int(n) for n in re.findall(r"\d+", text)] for text in (folders, stem))
        return _is_test(paths[i]), in_folders, in_name

    times = [when(i) for i in range(len(paths))]
    if len(set(map(str, times))) < len(paths):
        ranks, seen = [0] * len(paths), Counter[str]()
        for i in sorted(range(len(paths)), key=times.__getitem__):
            ranks[i] = seen[classes[i]] = seen[classes[i]] + 1
        notices.append(
            "The files' names do not say in which order the classes came, so they take turns here. Methods that "
            "adapt are scored on an order that is not the true one; to mend that, number all trials in one series."
        )
        return sorted(range(len(paths)), key=lambda i: (times[i][:2], ranks[i] / seen[classes[i]]))
    notices.append("The trials are in the order of the numbers in their files' names.")
    return sorted(range(len(paths)), key=times.__getitem__)
