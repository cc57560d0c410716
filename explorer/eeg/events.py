"""From events to trials: which two classes, which cues, and labels that come in a file of their own."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from explorer.checks import InputError
from explorer.eeg.recordings import Recording, Signal, Table, label_text, listing

AnyRecording = TypeVar("AnyRecording", bound=Recording)

GRAZ = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
GRAZ_BY_NUMBER = {str(number): code for number, code in enumerate(GRAZ, 1)}
TRIAL_START, UNKNOWN_CUE, REJECTED = "768", "783", "1023"
_GRAZ_HOUSEKEEPING = {
    TRIAL_START,
    UNKNOWN_CUE,
    REJECTED,
    "276",
    "277",
    "781",
    "785",
    "786",
    "800",
    "1072",
    "32766",
}
_GRAZ_HOUSEKEEPING |= {"1077", "1078", "1079", "1081"}
_HOUSEKEEPING = re.compile(r"(bad|edge)([\s_].*)?|boundary|new segment.*", re.I)
_BRAINVISION = re.compile(r"(stimulus|comment)/", re.I)
_HANDS_AND_FEET_RUNS = {5, 6, 9, 10, 13, 14}


def class_counts(recordings: Sequence[Recording]) -> dict[str, int]:
    """How often each label that could be a class occurs. Spellings that differ only in case are one."""
    counts: Counter[str] = Counter()
    spelling: dict[str, str] = {}
    for recording in recordings:
        graz = not {*GRAZ, UNKNOWN_CUE}.isdisjoint(recording.labels)
        for label in recording.labels:
            chore = _has_events(recording) and (
                _HOUSEKEEPING.fullmatch(label) or (graz and label in _GRAZ_HOUSEKEEPING)
            )
            if label and not chore:
                counts[spelling.setdefault(label.casefold(), label)] += 1
    return dict(sorted(counts.items(), key=lambda item: _sort_key(item[0])))


def _has_events(recording: Recording) -> bool:
    """Whether labels belong to events of all kinds, and not each to a trial."""
    return isinstance(recording, Signal) and not recording.epoched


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
    found = listing((f"{label} ({count})" for label, count in counts.items()), 30)
    names = listing((recording.name for recording in recordings), 3)
    if not counts:
        first = recordings[0]
        events = listing(f"{label} ({count})" for label, count in first.counts.items()) or "none"
        raise InputError(
            f"There are no class labels in {names}. Columns or channels: {listing(first.columns, 8)}. Events: "
            f"{events}. Use a file with labels or cues of two classes, name its label column (--label-name), "
            "or add a file of labels (--labels)."
        )
    if wanted is None:
        if len(counts) == 1:
            raise InputError(f"There is only one class in {names}: {found}. Add trials of a second class.")
        guess = guess_classes(recordings)
        if len(counts) == 2 and guess:
            return guess
        own = [set(map(str.casefold, labels)) for recording in recordings if (labels := class_counts([recording]))]
        if max(map(len, own)) == 2 and len(set.intersection(*own)) < 2:
            each = listing((f"{r.name} has {' and '.join(class_counts([r])) or 'none'}" for r in recordings), 4)
            raise InputError(f"The files name their classes differently: {each}. Use the same labels in all.")
        example = " ".join(f'"{label}"' if " " in label else label for label in guess or "AB")
        raise InputError(f"There are {len(counts)} classes in {names}: {found}. Choose two (--classes {example}).")
    if isinstance(wanted, str) or len(wanted) != 2:
        raise InputError(f"Choose exactly two classes from {found}.")
    aliases = {number: code for number, code in GRAZ_BY_NUMBER.items() if code in counts}
    for label in filter(_BRAINVISION.match, counts):  # "Stimulus/S 1" is also S1, and 1
        last = label.split("/", 1)[1].casefold()
        aliases |= dict.fromkeys((last, last.replace(" ", ""), re.sub(r"^s ?(?=\d+$)", "", last)), label)
    aliases |= {meaning(label, recordings).casefold(): label for label in counts}
    aliases |= {label.casefold(): label for label in counts}
    for name in wanted:
        if label_text(name).casefold() not in aliases:
            raise InputError(f"There is no class {name!s:.60} in {names}. Choose from {found}.")
    first_class, second_class = (aliases[label_text(name).casefold()] for name in wanted)
    if first_class == second_class:
        raise InputError(f"Both classes are {first_class}. Choose two different ones from {found}.")
    return first_class, second_class


def lacks_labels(recording: Recording) -> bool:
    return UNKNOWN_CUE in recording.labels or not class_counts([recording])


def attach_labels(recording: AnyRecording, labels: Sequence[str], source: str) -> AnyRecording:
    """Give each cue its label, before any trial is dropped, so that the two stay in step."""
    cues = list(range(len(recording.labels)))
    if _has_events(recording):
        kinds = [UNKNOWN_CUE] if UNKNOWN_CUE in recording.labels else list(class_counts([recording]))
        matching = [kind for kind in kinds if recording.counts[kind] == len(labels)]
        cues = [i for i in cues if recording.labels[i] in (matching if len(matching) == 1 else kinds)]
        if not {*GRAZ, UNKNOWN_CUE}.isdisjoint(recording.labels):
            codes = {name: code for code, name in GRAZ.items()} | GRAZ_BY_NUMBER
            if unknown := sorted({label for label in labels if codes.get(label.casefold(), label) not in GRAZ}):
                raise InputError(
                    f"{source} holds the label {listing(unknown)}, but Graz cues take 1 to 4, 769 to 772, or "
                    "left, right, feet and tongue. Use one of those codings."
                )
            labels = [codes.get(label.casefold(), label) for label in labels]
    if not cues:
        raise InputError(f"{recording.name} has no cues to label. Give a table with onset and trial_type columns.")
    if len(cues) != len(labels):
        raise InputError(
            f"{source} has {len(labels)} labels, but {recording.name} has {len(cues)} trials. "
            "Give one label for each trial, rejected ones included, and the label files in the recordings' order."
        )
    given = dict(zip(cues, labels, strict=True))
    return replace(recording, labels=tuple(given.get(i, label) for i, label in enumerate(recording.labels)))


def select_trials(recording: Recording, classes: tuple[str, str], notices: list[str]) -> dict[int, int]:
    """Map each usable cue's index to its class: 0, 1, or -1 if it has no label."""
    codes = {label.casefold(): c for c, label in enumerate(classes)} | {"": -1}
    if _has_events(recording):
        codes.setdefault(UNKNOWN_CUE, -1)
    cues = {i: codes[label.casefold()] for i, label in enumerate(recording.labels) if label.casefold() in codes}
    if not cues:
        raise InputError(
            f"{recording.name} has no trial of {classes[0]} or {classes[1]}. It has: "
            f"{listing(f'{label} ({count})' for label, count in recording.counts.items()) or 'no events'}. "
            "Use the same labels in every file, or leave this file out."
        )

    def drop(trials: Any, reason: str) -> None:
        if hit := [i for i in set(trials) if cues.pop(i, None) is not None]:
            notices.append(f"{recording.name}: dropped {len(hit)} trial(s) {reason}.")

    blank = [i for i, c in cues.items() if c < 0]
    if not (len(blank) > 1 and blank == list(cues)[-len(blank) :]):  # an unlabelled tail is a test session
        drop(blank, "with no label")
    if isinstance(recording, Signal):
        at_sample = Counter(recording.onsets[list(cues)].tolist())
        drop([i for i in cues if at_sample[recording.onsets[i]] > 1], "cued as both classes on one sample")
        drop(_graz_rejections(recording), "marked as rejected (1023)")
    drop(recording.rejected, "marked as artefacts")
    if isinstance(recording, Table):
        drop(
            [i for i in cues if not (abs(recording.values[i]) < float("inf")).all()],
            "with missing (NaN) features",
        )
    return cues


def _graz_rejections(signal: Signal) -> list[int]:
    """The cue of each trial that holds a 1023. A trial runs from one 768 to the next, or up to its cue."""
    starts = [onset for onset, label in zip(signal.onsets, signal.labels, strict=True) if label == TRIAL_START]
    cues = [i for i, label in enumerate(signal.labels) if label in GRAZ or label == UNKNOWN_CUE]
    rejected = []
    for mark in (signal.onsets[i] for i, label in enumerate(signal.labels) if label == REJECTED):
        start = max((onset for onset in starts if onset <= mark + 1), default=mark)
        rejected += [i for i in cues if signal.onsets[i] >= start][:1]
    return rejected
