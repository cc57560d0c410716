"""Tell which labels of a recording are classes, what their codes mean, and which two classes to use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from explorer.checks import InputError
from explorer.eeg.recordings import AnyRecording, Recording, Signal, label_text
from explorer.notices import Notice, format_list

GRAZ = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
GRAZ_BY_NUMBER = {str(number): code for number, code in enumerate(GRAZ, 1)}
TRIAL_START, UNKNOWN_CUE, REJECTED = "768", "783", "1023"
BAD = re.compile(r"(comment/)?bad", re.I)
SEAM = re.compile(r"((bad|edge)[\s_])?boundary|edge([\s_].*)?|new segment.*|32766", re.I)  # the last is GDF's
# Codes of GDF and OpenViBE that mark the parts of a session, and not classes.
_GRAZ_HOUSEKEEPING = {TRIAL_START, UNKNOWN_CUE, REJECTED, *map(str, range(32766, 33300))}
_GRAZ_HOUSEKEEPING |= {
    "276",
    "277",
    "781",
    "785",
    "786",
    "800",
    "897",
    "898",
    "1010",
    "1072",
    "1077",
    "1078",
    "1079",
    "1081",
}
_GRAZ_HOUSEKEEPING -= set(map(str, range(33024, 33280)))  # OpenViBE's Label_00 and on
_HOUSEKEEPING = re.compile(rf"(comment/)?bad([\s_].*)?|{SEAM.pattern}|/muse/elements/.*", re.I)
_BRAINVISION = re.compile(r"(stimulus|comment)/", re.I)
_HANDS_AND_FEET_RUNS = {5, 6, 9, 10, 13, 14}


def class_counts(recordings: Sequence[Recording]) -> dict[str, int]:
    """How often each label that could be a class occurs. Spellings that differ only in case are one."""
    counts: Counter[str] = Counter()
    spelling: dict[str, str] = {}
    for recording in recordings:
        graz = not {*GRAZ, UNKNOWN_CUE}.isdisjoint(recording.labels)
        for label, count in Counter(recording.labels).items():
            chore = has_events(recording) and (
                _HOUSEKEEPING.fullmatch(label) or (graz and label in _GRAZ_HOUSEKEEPING) or label in _idle(recording)
            )
            if label and not chore:
                counts[spelling.setdefault(label.casefold(), label)] += count
    return dict(sorted(counts.items(), key=lambda item: _sort_key(item[0])))


def has_events(recording: Recording) -> bool:
    """Whether labels belong to events of all kinds, and not each to a trial."""
    return isinstance(recording, Signal) and not recording.epoched


def _idle(recording: Recording) -> frozenset[str]:
    return recording.idle if isinstance(recording, Signal) else frozenset()


def has_no_cues(recording: Recording) -> bool:
    """Whether this is a continuous recording in which nothing could be a trial."""
    return has_events(recording) and not _unlabelled(recording) and sum(class_counts([recording]).values()) < 2


def _unlabelled(recording: Recording) -> list[int]:
    return [
        i for i, label in enumerate(recording.labels) if not label or (label == UNKNOWN_CUE and has_events(recording))
    ]


def _sort_key(label: str) -> tuple[int, str]:
    return (len(label) if label.isdigit() else 99, label.casefold())


def meaning(label: str, recordings: Sequence[Recording]) -> str:
    """What a code stands for, where a convention says; otherwise the label itself."""
    if label in ("T1", "T2"):
        runs = [re.search(r"S\d{3}R(\d\d)", recording.name, re.I) for recording in recordings]
        kinds = {int(run[1]) in _HANDS_AND_FEET_RUNS for run in runs if run}
        if len(kinds) == 2:
            raise InputError(
                "These PhysioNet runs mix two tasks: T1 and T2 are left and right in runs 3, 4, 7, 8, 11 and "
                "12, but both hands and both feet in runs 5, 6, 9, 10, 13 and 14. Use runs of one task."
            )
        if kinds:
            return (("left", "right"), ("both hands", "both feet"))[kinds.pop()][label == "T2"]
    return GRAZ.get(label, label)


def hand(name: str) -> str | None:
    """ "left" or "right", if the class name says so."""
    words = set(re.findall(r"[a-z]+", name.casefold()))
    sides = [side for side in ("left", "right") if words & {side, side[0], side[0] + "h"}]
    return sides[0] if len(sides) == 1 else None


def left_class(names: Sequence[str]) -> int:
    """Which of two classes is the left hand. Unless their names say otherwise, it is the first."""
    return int(hand(names[0]) == "right" or hand(names[1]) == "left")


def guess_classes(recordings: Sequence[Recording]) -> tuple[str, str] | None:
    """The only two classes, or else the left and the right hand, if that is obvious."""
    labels = list(class_counts(recordings))
    if len(labels) != 2:
        hands = [label for label in labels if hand(meaning(label, recordings))]
        labels = hands if len(hands) == 2 else [label for label in labels if label in ("T1", "T2")]
    return (labels[0], labels[1]) if len(labels) == 2 else None


def choose_classes(recordings: Sequence[Recording], wanted: Sequence[Any] | None) -> tuple[str, str]:
    """The two classes as the files spell them. Among more than two, the user has to choose."""
    counts = class_counts(recordings)
    found = format_list((f"{label} ({count})" for label, count in counts.items()), 30)
    names = format_list((recording.name for recording in recordings), 3)
    if not counts:
        first = recordings[0]
        events = format_list(f"{label} ({count})" for label, count in first.counts.items()) or "none"
        raise InputError(
            f"There are no class labels in {names}: it has no markers of two classes. Columns or channels: "
            f"{format_list(first.columns, 8)}. Events: {events}. "
            + Notice("Record the cues too, name a column that holds them", option="label_name")
            + Notice(", or add a file of labels.", option="labels")
        )
    if wanted is None:
        if len(counts) == 1 and has_events(recordings[0]):
            raise InputError(
                f"The cues in {names} are of only one class, or mark a trial without saying its class: {found}. "
                + Notice("Add a file with each cue's label", option="labels")
                + ", or a recording in which the classes are mixed in time."
            )
        if len(counts) == 1:
            raise InputError(f"There is only one class in {names}: {found}. Add trials of a second class.")
        guess = guess_classes(recordings)
        if len(counts) == 2 and guess:
            return guess
        own = [set(map(str.casefold, labels)) for recording in recordings if (labels := class_counts([recording]))]
        if max(map(len, own)) == 2 and len(set.intersection(*own)) < 2:
            each = format_list((f"{r.name} has {' and '.join(class_counts([r])) or 'none'}" for r in recordings), 4)
            raise InputError(f"The files name their classes differently: {each}. Use the same labels in all.")
        raise InputError(
            f"There are {len(counts)} classes in {names}: {found}. Choose two.",
            kind="ambiguous",
            option="classes",
            value=guess or ("A", "B"),
        )
    if isinstance(wanted, str) or len(wanted) != 2:
        raise InputError(f"Choose exactly two classes from {found}.")
    aliases = {number: code for number, code in GRAZ_BY_NUMBER.items() if code in counts}
    for label in filter(_BRAINVISION.match, counts):
        aliases |= dict.fromkeys(_short_forms(label), label)
    for recording in recordings:
        aliases |= {code: label for code, label in recording.aliases.items() if label in counts}
        aliases |= {label: label for label in _idle(recording)}
    aliases |= {meaning(label, recordings).casefold(): label for label in counts}
    aliases |= {label.casefold(): label for label in counts}
    for name in wanted:
        if label_text(name).casefold() not in aliases:
            raise InputError(f"There is no class {name!s:.60} in {names}. Choose from {found}.")
    first_class, second_class = (aliases[label_text(name).casefold()] for name in wanted)
    if first_class == second_class:
        raise InputError(f"Both classes are {first_class}. Choose two different ones from {found}.")
    return first_class, second_class


def _short_forms(label: str) -> tuple[str, ...]:
    """BrainVision's "Stimulus/S 1" is also S 1, S1 and 1."""
    last = label.split("/", 1)[-1].casefold()
    return last, last.replace(" ", ""), re.sub(r"^s ?(?=\d+$)", "", last)


def names_class(marker: str, name: str) -> bool:
    """Whether a marker is the class that the user calls ``name``, by the spellings that ``choose_classes`` allows.

    >>> names_class("769.0", "Left"), names_class("Stimulus/S  1", "s1"), names_class("left cue", "left")
    (True, True, False)
    """
    label = label_text(marker)
    forms = (label.casefold(), GRAZ.get(label), *(_short_forms(label) if _BRAINVISION.match(label) else ()))
    return label_text(name).casefold() in forms


def lacks_labels(recording: Recording) -> bool:
    return len(_unlabelled(recording)) > 1 or len(class_counts([recording])) < 1 + has_events(recording)


def attach_labels(recording: AnyRecording, labels: Sequence[str], source: str) -> AnyRecording:
    """Give each cue its label, before any trial is dropped, so that the two stay in step.

    Where some trials have no label, the list may be for those or for all. It must then agree with the others.
    """
    unknown, cues = _unlabelled(recording), list(range(len(recording.labels)))
    labels = [recording.aliases.get(label, label) for label in labels]
    if has_events(recording):
        counts = class_counts([recording])
        kinds = [kind for kind, count in counts.items() if count == len(labels)]
        kinds = kinds if len(kinds) == 1 and not unknown else list(counts)
        cues = sorted({*unknown, *(i for i in cues if recording.labels[i] in kinds)})
        if not {*GRAZ, UNKNOWN_CUE}.isdisjoint(recording.labels):
            labels = _as_graz_codes(labels, source)
    if not cues:
        raise InputError(f"{recording.name} has no cues to label. Give a table with onset and trial_type columns.")
    if len(labels) not in (len(cues), len(unknown)):
        some = f", {len(unknown)} of them unlabelled" if 0 < len(unknown) < len(cues) else ""
        raise InputError(
            f"{source} has {len(labels)} labels, but {recording.name} has {len(cues)} trials{some}. "
            "Give one label for each trial, rejected ones included, and the label files in the recordings' order."
        )
    given = dict(zip(cues if len(labels) == len(cues) else unknown, labels, strict=True))
    test_from = recording.test_from
    if 0 < len(unknown) < len(cues):
        known = given.keys() - set(unknown)
        if wrong := sum(given[i].casefold() not in ("", recording.labels[i].casefold()) for i in known):
            raise InputError(
                f"{source} contradicts {wrong} of the labels in {recording.name}. Give that recording's own labels, "
                "in its coding."
            )
        given = {i: given[i] for i in unknown}
        test_from = unknown[0] if unknown == cues[-len(unknown) :] and test_from is None else test_from
    classes, trials = {label.casefold() for label in labels}, set(cues)
    others = {  # an event that is no cue must not pass for one of the new classes
        i: f"{label} (no cue)"
        for i, label in enumerate(recording.labels)
        if i not in trials and label.casefold() in classes
    }
    labelled = tuple(given.get(i, others.get(i, label)) for i, label in enumerate(recording.labels))
    changes: dict[str, Any] = {"idle": frozenset(others.values()) | _idle(recording) - classes} if others else {}
    return replace(recording, labels=labelled, test_from=test_from, **changes)


def _as_graz_codes(labels: Sequence[str], source: str) -> list[str]:
    codes = (
        {name: code for code, name in GRAZ.items()} | GRAZ_BY_NUMBER | {code: code for code in GRAZ} | {"": UNKNOWN_CUE}
    )
    if unknown := sorted({label for label in labels if label.casefold() not in codes}):
        raise InputError(
            f"{source} holds the label {format_list(unknown)}, but Graz cues take 1 to 4, 769 to 772, or "
            "left, right, feet and tongue. Use one of those codings."
        )
    return [codes[label.casefold()] for label in labels]
