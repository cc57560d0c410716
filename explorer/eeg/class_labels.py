"""Tell which labels of a recording are classes, what their codes mean, and which two classes to use.

In a table or in epochs, each label belongs to a trial. A continuous recording has events of all sorts, so those that
mark bad stretches, seams, rest or the parts of a session are set aside first. What remains could be a class:

>>> import numpy as np
>>> from explorer.eeg.recordings import Table
>>> table = Table(name="day1.csv", columns=("x",), labels=("769", "770", "771", "769"), values=np.zeros((4, 1)))
>>> class_counts([table])
{'769': 2, '770': 1, '771': 1}

The user may call a class by its label or by its meaning, in any case, and merge labels as ``class_naming`` says:

>>> choice = choose_classes([table], ("Left", "770+feet"))
>>> choice.names, choice.meanings
(('769', '770+771'), ('left', 'right+feet'))
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby
from operator import length_hint
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import graz_codes
from explorer.eeg.class_naming import class_parts, join_parts, labels_by_tag, names_of, select_labels, select_parts
from explorer.eeg.recordings import Recording, Signal
from explorer.notices import Notice, format_list

BAD = re.compile(r"(comment/)?bad", re.I)
# A seam is a point where the recording was paused or cut. 32766 is GDF's code for a new run.
SEAM = re.compile(r"((bad|edge)[\s_])?boundary|edge([\s_].*)?|new segment.*|32766", re.I)
REST = ("rest", "It marks rest or something that is no cue, unless it is chosen as a class.")
_ROLE_BY_PATTERN = {
    SEAM: ("pause", "The recording was paused or cut here."),
    re.compile(r"(comment/)?bad([\s_].*)?", re.I): ("bad stretch", "Trials that it overlaps are dropped."),
    re.compile(r"/muse/elements/.*", re.I): ("session marker", "The Muse headset writes it by itself."),
}
_MAX_PAIRED_TAGS = 20  # the commonest tags, among which a pair of classes is looked for
_NUMBERED_RUN = re.compile(r"(r|run|ses|sess|session|block|day|trial)[\W_]?\d+")

_PHYSIONET_LABELS = ("T1", "T2")
_PHYSIONET_RUN = re.compile(r"S\d{3}R(\d\d)", re.I)
_HANDS_AND_FEET_RUNS = {5, 6, 9, 10, 13, 14}


@dataclass(frozen=True)
class ClassChoice:
    """The two classes, and the labels that belong to each."""

    names: tuple[str, str]
    """A label as the files spell it, such as "769"; a tag; or several of those joined by "+"."""
    labels: tuple[tuple[str, ...], tuple[str, ...]]
    meanings: tuple[str, ...]
    """What the names stand for, such as "left"."""

    def index_of(self, label: str) -> int | None:
        """Return the class of a label, 0 or 1, whatever its case. None if it is in neither."""
        return self._index_by_label.get(label.casefold())

    @cached_property
    def _index_by_label(self) -> dict[str, int]:
        return {label.casefold(): index for index, labels in enumerate(self.labels) for label in labels}


def has_events(recording: Recording) -> bool:
    """Return whether the recording is continuous, so that its labels belong to events that need not be trials."""
    return isinstance(recording, Signal) and not recording.epoched


def class_counts(recordings: Sequence[Recording]) -> dict[str, int]:
    """Count each label that could be a class. Labels that differ only in case count under the first spelling."""
    counts: Counter[str] = Counter()
    first_spelling: dict[str, str] = {}
    for recording in recordings:
        not_classes = fixed_roles(recording)
        for label, count in Counter(recording.labels).items():
            if label not in not_classes:
                counts[first_spelling.setdefault(label.casefold(), label)] += count
    return {label: counts[label] for label in sorted(counts, key=numbers_first)}


def fixed_roles(recording: Recording) -> dict[str, tuple[str, str]]:
    """Return the role of each label that is no class in this recording, with the reason."""
    roles = {"": ("unlabelled trial", "The file gives it no label.")}
    if not has_events(recording):
        return roles
    if graz_codes.has_cues(recording.labels):
        roles |= graz_codes.ROLES
    for pattern, role in reversed(_ROLE_BY_PATTERN.items()):  # "BAD boundary" matches two, and the first must win
        roles |= dict.fromkeys(filter(pattern.fullmatch, set(recording.labels)), role)
    return dict.fromkeys(_rest_labels(recording), REST) | roles


def _rest_labels(recording: Recording) -> frozenset[str]:
    return recording.idle if isinstance(recording, Signal) else frozenset()


def numbers_first(label: str) -> tuple[int, str]:
    """Sort whole numbers by their length, so that 2 comes before 10, and put words after them."""
    return (len(label) if label.isdigit() else 99, label.casefold())


def unlabelled_indices(recording: Recording) -> list[int]:
    """Return the index of each trial whose class the file does not give."""
    blanks = ("", graz_codes.UNKNOWN_CUE) if has_events(recording) else ("",)
    return [index for index, label in enumerate(recording.labels) if label in blanks]


def has_no_cues(recording: Recording) -> bool:
    """Return whether this is a continuous recording with no unlabelled trial and at most one labelled one."""
    if not has_events(recording) or unlabelled_indices(recording):
        return False
    return sum(class_counts([recording]).values()) < 2


def lacks_labels(recording: Recording) -> bool:
    """Return whether the recording needs a label file."""
    # A table or epochs may hold the trials of one class. Events that are all alike may only mark each trial's start.
    fewest_classes = 2 if has_events(recording) else 1
    return len(unlabelled_indices(recording)) > 1 or len(class_counts([recording])) < fewest_classes


def class_meaning(label: str, recordings: Sequence[Recording]) -> str:
    """Return what a Graz or PhysioNet code stands for, also in a merged class. Other labels stay as they are.

    PhysioNet's T1 and T2 depend on the number of the run, which is read from the recordings' names.
    """
    if "+" in label:
        return "+".join(class_meaning(part, recordings) for part in label.split("+"))
    if label not in _PHYSIONET_LABELS:
        return graz_codes.CLASS_NAMES.get(label, label)
    matches = (_PHYSIONET_RUN.search(recording.name) for recording in recordings)
    runs = {int(match[1]) for match in matches if match}
    if not runs:
        return label
    if runs <= _HANDS_AND_FEET_RUNS:
        return "both hands" if label == "T1" else "both feet"
    if runs.isdisjoint(_HANDS_AND_FEET_RUNS):
        return "left" if label == "T1" else "right"
    raise InputError(
        "These PhysioNet runs mix two tasks: T1 and T2 are left and right in runs 3, 4, 7, 8, 11 and "
        "12, but both hands and both feet in runs 5, 6, 9, 10, 13 and 14. Use runs of one task."
    )


def hand_side(name: str) -> str | None:
    """Return "left" or "right" if a class name mentions exactly one of them, and otherwise None.

    >>> hand_side("left_hand"), hand_side("RH"), hand_side("feet")
    ('left', 'right', None)
    """
    words = set(re.findall(r"[a-z]+", name.casefold()))
    is_left = not words.isdisjoint({"left", "l", "lh"})
    is_right = not words.isdisjoint({"right", "r", "rh"})
    if is_left == is_right:
        return None
    return "left" if is_left else "right"


def are_both_hands(names: Sequence[str]) -> bool:
    return set(map(hand_side, names)) == {"left", "right"}


def left_class(names: Sequence[str]) -> int:
    """Return which of two classes, 0 or 1, is the left hand. It is the first unless their names say otherwise."""
    return int(hand_side(names[0]) == "right" or hand_side(names[1]) == "left")


def guess_classes(recordings: Sequence[Recording]) -> tuple[str, str] | None:
    """Return the only two classes, or else the two hands, PhysioNet's T1 and T2 or two tags, or else None."""
    labels = list(class_counts(recordings))
    if len(labels) == 2:
        return labels[0], labels[1]
    hands = [label for label in labels if hand_side(class_meaning(label, recordings))]
    if len(hands) == 2 and are_both_hands([class_meaning(label, recordings) for label in hands]):
        return hands[0], hands[1]
    if all(label in labels for label in _PHYSIONET_LABELS):
        return _PHYSIONET_LABELS
    return _guess_tags(recordings, labels)


def _guess_tags(recordings: Sequence[Recording], labels: Sequence[str]) -> tuple[str, str] | None:
    """Return the tags of the two hands, or else the only two tags that split the tagged labels and mix in time."""
    groups = {tag: set(own) for tag, own in labels_by_tag(labels).items() if not _NUMBERED_RUN.fullmatch(tag)}
    hands = sorted(filter(hand_side, groups))
    if len(hands) == 2 and are_both_hands(hands):
        return hands[0], hands[1]
    tagged = set().union(*groups.values())
    commonest = sorted(sorted(groups, key=lambda tag: -len(groups[tag]))[:_MAX_PAIRED_TAGS])
    pairs = [
        (first, second) for first, second in combinations(commonest, 2) if groups[first] == tagged - groups[second]
    ]
    if len(pairs) > 1:  # tags such as "before" and "after" come in two blocks
        in_order = [label for recording in recordings for label in recording.labels if label in tagged]
        pairs = [pair for pair in pairs if len(list(groupby(in_order, groups[pair[0]].__contains__))) > 2]
    return pairs[0] if len(pairs) == 1 else None


def choose_classes(recordings: Sequence[Recording], requested: Any) -> ClassChoice:
    """Return the two classes. Among more than two labels, the user has to request a pair."""
    counts = class_counts(recordings)
    if not counts:
        raise _no_labels_error(recordings)
    if requested is None:
        first, second = _only_two_classes(recordings, counts)
        labels: tuple[tuple[str, ...], tuple[str, ...]] = ((first,), (second,))
    elif isinstance(requested, str) or not np.iterable(requested) or length_hint(requested) != 2:
        raise InputError(
            f"Choose exactly two classes from {format_counts(counts)}. Join labels with + to make one class of them.",
            option="classes",
        )
    else:
        (first, first_labels), (second, second_labels) = (find_class(recordings, name) for name in requested)
        labels = (first_labels, second_labels)
        if shared := [label for label in first_labels if label in second_labels]:
            problem = f"Both classes are {first}" if first == second else f"Both classes have {format_list(shared)}"
            raise InputError(f"{problem}. Choose two different ones from {format_counts(counts)}.", option="classes")
    return ClassChoice((first, second), labels, (class_meaning(first, recordings), class_meaning(second, recordings)))


def find_class(recordings: Sequence[Recording], requested: object) -> tuple[str, tuple[str, ...]]:
    """Return the name and the labels of one class. Raise if any part of it selects no label."""
    counts = class_counts(recordings)
    label_by_name = _accepted_names(recordings, counts)

    def named(part: str) -> list[str]:
        return [label_by_name[part.casefold()]] if part.casefold() in label_by_name else []

    names = []
    labels = []
    for given in class_parts(requested):
        for part, selected in select_parts(given, counts, named).items():
            if not selected:
                within = "" if part == given else f", which is a part of {given:.60},"
                raise InputError(
                    f"There is no class {part or 'without a name':.60}{within} in {_format_names(recordings)}. "
                    f"Choose from {format_counts(counts)}.",
                    option="classes",
                )
            names += named(part) or [part]
            labels += selected
            for recording in recordings:  # one file may have plain labels, and another the same with tags
                if named(part) and set(selected).isdisjoint(recording.labels):
                    labels += select_labels(part, class_counts([recording]))
    return join_parts(names, counts), tuple(dict.fromkeys(labels))


def format_counts(counts: Mapping[str, int], most: int = 30) -> str:
    return format_list((f"{label} ({count})" for label, count in counts.items()), most)


def _format_names(recordings: Sequence[Recording]) -> str:
    return format_list((recording.name for recording in recordings), 3)


def _no_labels_error(recordings: Sequence[Recording]) -> InputError:
    first = recordings[0]
    events = format_counts(first.counts, most=12) or "none"
    return InputError(
        f"There are no class labels in {_format_names(recordings)}: it has no markers of two classes. "
        f"Columns or channels: {format_list(first.columns, 8)}. Events: {events}. "
        + Notice("Record the cues too, add a file of labels", option="labels")
        + Notice(", or name a column that holds them.", option="label_name")
    )


def _only_two_classes(recordings: Sequence[Recording], counts: Mapping[str, int]) -> tuple[str, str]:
    """Return the classes if there are exactly two. Otherwise raise an error that says what the user can do."""
    if len(counts) == 2:
        first, second = counts
        return first, second

    files = _format_names(recordings)
    choices = format_counts(counts)
    if len(counts) == 1 and has_events(recordings[0]):
        raise InputError(
            f"The cues in {files} are of only one class, or mark a trial without saying its class: {choices}. "
            + Notice("Add a file with each cue's label", option="labels")
            + ", or a recording in which the classes are mixed in time."
        )
    if len(counts) == 1:
        raise InputError(f"There is only one class in {files}: {choices}. Add trials of a second class.")
    guess = guess_classes(recordings)
    if guess is None or guess[0] in counts:  # a pair of tags fits files whose labels differ in another tag
        _refuse_different_namings(recordings)
    raise InputError(
        f"There are {len(counts)} classes in {files}: {choices}. Choose two.",
        kind="ambiguous",
        option="classes",
        value=guess,
    )


def _refuse_different_namings(recordings: Sequence[Recording]) -> None:
    """Raise if no file has over two classes, but they are not the same two: left/right in one and 1/2 in another."""
    classes_by_file = [list(class_counts([recording])) for recording in recordings]
    class_sets = [{label.casefold() for label in labels} for labels in classes_by_file if labels]
    if max(map(len, class_sets)) == 2 and len(set.intersection(*class_sets)) < 2:
        descriptions = [
            f"{recording.name} has {' and '.join(labels) or 'none'}"
            for recording, labels in zip(recordings, classes_by_file, strict=True)
        ]
        raise InputError(
            f"The files name their classes differently: {format_list(descriptions, 4)}. Use the same labels in all, "
            "or join with + those that are one class.",
            option="classes",
        )


def _accepted_names(recordings: Sequence[Recording], counts: Mapping[str, int]) -> dict[str, str]:
    """Map each name that the user may give a class to its label. Later rules win, so an exact label always does."""
    names = {number: code for number, code in graz_codes.CODE_BY_NUMBER.items() if code in counts}
    names |= {name: label for label in counts for name in names_of(label)}
    for recording in recordings:
        names |= {code: label for code, label in recording.aliases.items() if label in counts}
        names |= {label.casefold(): label for label in _rest_labels(recording)}
    names |= {class_meaning(label, recordings).casefold(): label for label in counts}
    names |= {label.casefold(): label for label in counts}
    return names
