"""Say which codes the two classes leave unused, and warn of signs that the classes are not what the user wants.

A trigger line that sticks adds 256 to every later cue, so classes 1 and 2 would quietly lose those trials:

>>> import numpy as np
>>> from explorer.eeg.class_labels import choose_classes
>>> from explorer.eeg.recordings import Table
>>> table = Table(name="day1.csv", columns=("x",), labels=("1", "2", "2", "257", "258"), values=np.zeros((5, 1)))
>>> find_lookalikes([table], choose_classes([table], (1, 2)))
Lookalikes(class_by_label={'257': 0, '258': 1}, sign='Both classes have a code that differs by the same high bit.')
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from explorer.eeg.class_labels import ClassChoice, are_both_hands, class_counts, class_meaning, format_counts, hand_side
from explorer.eeg.class_naming import join_parts, names_of, tags_of
from explorer.eeg.recordings import Recording
from explorer.notices import Notice

LOWEST_HIGH_BIT = 8  # lower bits are needed just to number a few classes
SECOND_BYTE = 256  # from this bit up, any number of lines may be stuck
MIN_CUES_TO_TAKE_OVER = 3  # of one code in one recording
MIN_ALTERNATING_TRIALS = 20  # a random order alternates for so long twice in a million times
_OTHER_TASKS = re.compile(r"feet|foot|tongue|rest", re.I)

_HIGH_BIT = "Both classes have a code that differs by the same high bit."
_SPELLING = "Only the spelling or a tag differs."
_TAKEOVER = "New codes take over where a class stops, so check which is which."


class Lookalikes(NamedTuple):
    """Unused labels that may be the same cues as the classes, and the sign of that."""

    class_by_label: dict[str, int | None]
    """The class that each seems to belong to, or None if that cannot be told."""
    sign: str


def class_notices(recordings: Sequence[Recording], choice: ClassChoice, *, by_default: bool) -> list[Notice]:
    """Return the notices about a choice of classes. ``by_default`` says that the user did not name them."""
    counts = class_counts(recordings)
    notices = []
    for name, labels in zip(choice.names, choice.labels, strict=True):
        if labels and labels != (name,):
            merged = {label: counts[label] for label in labels if label in counts}
            notices.append(Notice(f"Class {name:.60} is {format_counts(merged, 12)}.", "summary"))

    unused = {label: count for label, count in counts.items() if choice.index_of(label) is None}
    lookalikes = find_lookalikes(recordings, choice)
    if lookalikes.class_by_label:
        alike = {label: unused.pop(label) for label in lookalikes.class_by_label}
        text = f"Not used, but perhaps the same cues as the classes: {format_counts(alike, 12)}. "
        advice = f"{lookalikes.sign} If the cues are the same, merge them."
        notices.append(Notice(text + advice, "warning", option="classes", value=_merged(choice, lookalikes, counts)))
    if unused:
        commonest_first = dict(sorted(unused.items(), key=lambda item: -item[1]))
        text = f"In neither class, and so not used: {format_counts(commonest_first, 12)}."
        notices.append(Notice(text, "left_out", option="classes"))

    if by_default and _look_like_phases(recordings, choice):
        first, second = choice.names
        text = (
            f"The only two labels, {first:.60} and {second:.60}, were taken for the classes, but they strictly "
            "alternate, as rest and a task do, or two phases of one trial. If they are the classes, name them"
        )
        remedy = Notice(". Otherwise say where the classes are.", option="label_name")
        notices.append(Notice(text, "warning", option="classes", value=choice.names) + remedy)
    return notices


def find_lookalikes(recordings: Sequence[Recording], choice: ClassChoice) -> Lookalikes:
    """Return the unused labels that show a sign of being the same cues as the classes."""
    unused = [label for label in class_counts(recordings) if choice.index_of(label) is None]
    candidates = {
        _HIGH_BIT: _differing_by_high_bits(unused, choice),
        _SPELLING: _differing_by_spelling(unused, choice),
        _TAKEOVER: _taking_over(recordings, unused, choice),
    }
    class_by_label: dict[str, int | None] = {}
    signs = []
    for sign, found in candidates.items():
        if found and found.keys().isdisjoint(class_by_label) and not _accompany_cues(recordings, list(found), choice):
            class_by_label |= found
            signs.append(sign)
    return Lookalikes(class_by_label, " ".join(signs))


def _merged(choice: ClassChoice, lookalikes: Lookalikes, counts: dict[str, int]) -> tuple[str, ...] | None:
    """Return the classes with their lookalikes merged in, or None if it is not known where those belong."""
    if None in lookalikes.class_by_label.values():
        return None
    added = [[label for label, c in lookalikes.class_by_label.items() if c == index] for index in (0, 1)]
    return tuple(join_parts([*own, *more], counts) for own, more in zip(choice.labels, added, strict=True))


def _differing_by_high_bits(unused: Sequence[str], choice: ClassChoice) -> dict[str, int | None]:
    """Return the class of each code that differs from one of its codes by the same high bits as for the other class."""
    by_bits: dict[int, dict[str, int | None]] = {}
    for label, code in _codes(unused).items():
        for index, labels in enumerate(choice.labels):
            for own_code in _codes(labels).values():
                bits = code ^ own_code
                lowest_bit = bits & -bits
                is_one_high_line = bits == lowest_bit and bits > min(code, own_code) and bits >= LOWEST_HIGH_BIT
                if is_one_high_line or lowest_bit >= SECOND_BYTE:
                    by_bits.setdefault(bits, {})[label] = index
    return {label: c for found in by_bits.values() if len(set(found.values())) == 2 for label, c in found.items()}


def _codes(labels: Sequence[str]) -> dict[str, int]:
    """Return the number of each label that is a trigger code, such as "257" or "Stimulus/S129"."""
    matches = (re.fullmatch(r"(?:stimulus/)?s? ?(\d{1,10})", label, re.I) for label in labels)
    return {match[0]: int(match[1]) for match in matches if match}


def _differing_by_spelling(unused: Sequence[str], choice: ClassChoice) -> dict[str, int | None]:
    """Return the class of each label that has a name or a tag which only that class has, whatever its spacing."""

    def spellings(label: str) -> set[str]:
        return {re.sub(r"[\s_]|(?<=[a-z])-", "", name) for name in (*names_of(label), *tags_of(label))}

    first, second = (set().union(*map(spellings, labels)) for labels in choice.labels)
    found: dict[str, int | None] = {}
    for label in unused if first and second else ():
        like_first = not spellings(label).isdisjoint(first - second)
        like_second = not spellings(label).isdisjoint(second - first)
        if like_first != like_second:
            found[label] = int(like_second)
    return found


def _taking_over(recordings: Sequence[Recording], unused: Sequence[str], choice: ClassChoice) -> dict[str, int | None]:
    """Return the frequent labels that begin only once a class has stopped, in the first recording that has any."""
    for recording in recordings:
        events: dict[str, list[int]] = {}
        for event, label in enumerate(recording.labels):
            events.setdefault(label, []).append(event)
        cues = [[event for label in events if choice.index_of(label) == c for event in events[label]] for c in (0, 1)]
        # Where the classes come one after the other, a further code is just the next class.
        if not all(cues) or max(map(min, cues)) > min(map(max, cues)):
            continue
        last_cues = [max(own) for own in cues]
        later = [
            label
            for label in unused
            if len(events.get(label, ())) >= MIN_CUES_TO_TAKE_OVER
            and events[label][0] > min(last_cues)
            and not _OTHER_TASKS.search(class_meaning(label, []))
        ]
        if len(later) == 1:
            # One code can stand in for only one class, so the other class must go on beside it.
            stopped = last_cues.index(min(last_cues))
            if sum(cue > events[later[0]][0] for cue in cues[1 - stopped]) >= MIN_CUES_TO_TAKE_OVER:
                return {later[0]: stopped}
        elif len(later) == 2:
            return dict(zip(later, _likely_order(later, choice), strict=True))
        elif later:
            return dict.fromkeys(later)
    return {}


def _likely_order(pair: Sequence[str], choice: ClassChoice) -> Sequence[int | None]:
    """Return the class of each of two sorted labels, by their hands or by the order of their codes, or else None."""
    hands = [hand_side(meaning) for meaning in choice.meanings]
    new_hands = [hand_side(class_meaning(label, [])) for label in pair]
    if set(hands) == set(new_hands) == {"left", "right"}:
        return [hands.index(hand) for hand in new_hands]
    first, second = (list(_codes(labels).values()) for labels in choice.labels)
    if first and second and len(_codes(pair)) == 2:
        return (0, 1) if min(first) < min(second) else (1, 0)
    return None, None


def _accompany_cues(recordings: Sequence[Recording], labels: Sequence[str], choice: ClassChoice) -> bool:
    """Return whether one of these labels goes with each cue, as the end of a trial does. Merging would double it."""
    sides = {label.casefold(): 0 for own in choice.labels for label in own}
    sides |= {label.casefold(): 1 for label in labels}
    return all(_alternates(recording, sides) for recording in recordings)


def _look_like_phases(recordings: Sequence[Recording], choice: ClassChoice) -> bool:
    if are_both_hands(choice.meanings):
        return False
    sides = {name.casefold(): index for index, name in enumerate(choice.names)}
    n_trials = sum(class_counts(recordings).values())
    return n_trials >= MIN_ALTERNATING_TRIALS and all(_alternates(recording, sides) for recording in recordings)


def _alternates(recording: Recording, side_by_label: dict[str, int]) -> bool:
    sides = [side_by_label[label] for label in map(str.casefold, recording.labels) if label in side_by_label]
    return all(earlier != later for earlier, later in pairwise(sides))
