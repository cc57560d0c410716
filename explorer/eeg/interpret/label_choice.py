"""Find the series that holds the labels, in a recording or in a label file.

The first of these rules that applies decides:

1. The series that the user names.
2. The one in which the format usually keeps its labels, such as a known device's marker column.
3. One with a usual name. "label" or "class" is preferred to "marker" or "trigger".
4. The only one with a few distinct values that is not known to be something else.

Several series may be flags, one for each class. They are joined into one, whose labels are their names:

>>> options = OptionTracker()
>>> flags = {"left": [1, 0, 0, 1], "right": [0, 1, 0, 0], "feet": [0, 0, 1, 0]}
>>> choose_labels([Series(name, flags[name], options) for name in flags], options, "trials").texts
['left', 'right', 'feet', 'left']

Otherwise, if a rule leaves several, the user is asked, because the wrong one would give a believable wrong score.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from explorer.checks import InputError
from explorer.eeg import devices
from explorer.eeg.class_labels import hand_side
from explorer.eeg.interpret.roles import EVENT_LABEL_RANK, label_rank, marks_faults
from explorer.eeg.interpret.series import Series, could_be_classes, with_role
from explorer.eeg.inventory import AS_ASKED, BY_NAME
from explorer.eeg.read_options import OptionTracker
from explorer.notices import Notice, format_list

MAX_FLAG_RATIO = 5  # a flag that is on so many times as long as another marks something else than a class
_OFF = ("", "0", "false")


def requested_labels(table: Sequence[Series], options: OptionTracker, what: str = "column") -> Series | None:
    """Return the series that ``label_name`` picks, if any. ``what`` is the word for a series in a message."""
    n_numbered = sum(series.kind != "variable" for series in table)
    index = options.choose_one("label_name", [series.title for series in table], what, n_numbered)
    return None if index is None else table[index]


def choose_labels(
    table: Sequence[Series],
    options: OptionTracker,
    rows: str | None,
    *,
    requested: Series | None = None,
    usual: Series | None = None,
    last_resort: Series | None = None,
) -> Series | None:
    """Return the labels, or None if there are none. ``rows`` is "samples", "trials", "events" or None if unknown."""
    if flags := with_role(table, "label"):  # the user has given several series this role
        return join_flags(flags, options)
    free = with_role(table, "undecided")
    if requested is not None:
        rank = label_rank(requested.key, rows)
        flags = flags_beside(requested, [series for series in free if label_rank(series.key, rows) == rank])
        if len(flags) > 1 and not are_opposites(flags):
            return join_flags(flags, options)
        return _take(requested, AS_ASKED)
    if usual in free:
        return _take(usual, "This kind of file keeps its labels there.")

    named = _candidates_by_name(free, rows)
    candidates = named or [series for series in free if _could_hold_classes(series, rows)]
    if len(candidates) > 1 and flags_beside(candidates[0], candidates) == candidates:
        if not (rows == "events" and are_opposites(candidates)):
            return join_flags(candidates, options)
        candidates = candidates[1:]  # this column alone numbers the classes 0 and 1, as recordings mostly do
    if len(candidates) > 1:
        if rows == "events" and "label_name" in options.not_found:
            raise InputError(options.not_found["label_name"])
        if options.labels_elsewhere:
            return None
        offered = format_list(f"{series.title} ({format_list(sorted(series.labels[1:]), 4)})" for series in candidates)
        raise InputError(f"The labels could be in {offered}. Name one.", kind="ambiguous", option="label_name")
    if named:
        return _take(candidates[0], BY_NAME)
    labels = candidates[0] if candidates else last_resort
    if labels is None:
        return None
    if labels.header or len(table) > 1:
        options.notices.append(Notice(f"Took the labels from {labels.title}.", "assumed", option="label_name"))
    return _take(labels, "Nothing else could hold the classes.")


def _take(series: Series, reason: str) -> Series:
    series.assign("label", reason)
    return series


def _candidates_by_name(table: Sequence[Series], rows: str | None) -> list[Series]:
    """Return the series with the best name for labels, and any as well named that would give other classes."""
    has_xyz = {"x", "y", "z"} <= {series.key for series in table}
    ranks = {}
    for series in table:
        rank = label_rank(series.key, rows)
        if rank is None or (rows == "events" and series.n_distinct == 0):
            continue
        is_coordinate = series.key == "y" and (
            not could_be_classes(series.n_distinct, len(series)) or (has_xyz and _is_measured(series))
        )
        if rows == "events" or not is_coordinate:
            ranks[series] = rank
    if not ranks:
        return []

    if rows == "events":
        # In BIDS, trial_type may say only "cue", while value holds the class, so a column that subdivides the first is
        # a candidate too. That is needless if the first already names the left and the right hand.
        first, *others = sorted(ranks, key=lambda series: ranks[series] == EVENT_LABEL_RANK)  # such names come last
        if {"left", "right"} <= set(map(hand_side, first.labels)):
            return [first]
        return [first, *(other for other in others if other.could_be_classes and _subdivides(other, first))]
    best = [series for series in ranks if ranks[series] == min(ranks.values())]
    first, *others = [series for series in best if series.n_distinct > 1] or best  # a file of one trial has one label
    return [first, *(other for other in others if not (other.follows(first) and first.follows(other)))]


def _subdivides(finer: Series, coarser: Series) -> bool:
    """Return whether some label in ``coarser`` occurs with more than one value in ``finer``."""
    pairs = {(label, value) for label, value in zip(coarser.codes, finer.codes, strict=True) if label and value}
    return len(pairs) > len({label for label, _ in pairs})


def _could_hold_classes(series: Series, rows: str | None) -> bool:
    if not series.could_be_classes or marks_faults(series) or "duration" in series.key:
        return False
    # Among samples, a battery level or a coarse motion sensor has few distinct values too.
    return rows != "samples" or not (_is_measured(series) or devices.NOT_EEG.search(series.header))


def _is_measured(series: Series) -> bool:
    return series.has_fractions or not series.is_held


def _is_on(series: Series) -> NDArray[np.bool_]:
    return np.array([label.casefold() not in _OFF for label in series.labels])[series.codes]


def _is_flag(series: Series) -> bool:
    """Return whether a series changes, but has only one value that is not 0, False or missing."""
    if series.n_distinct > 2:
        return False
    return sum(label.casefold() not in _OFF for label in series.labels) == 1 and len(series.changes) > 0


def flags_beside(first: Series, table: Iterable[Series]) -> list[Series]:
    """Return a flag together with those of the table that are on about as much, and never at the same time."""
    if not _is_flag(first):
        return [first]
    flags = [first]
    any_on = _is_on(first)
    n_on = any_on.sum()
    for other in table:
        if other is first or len(other) != len(first) or marks_faults(other) or not _is_flag(other):
            continue
        is_on = _is_on(other)
        if not np.any(is_on & any_on) and 1 / MAX_FLAG_RATIO <= is_on.sum() / n_on <= MAX_FLAG_RATIO:
            flags.append(other)
            any_on |= is_on
    return flags


def are_opposites(flags: Sequence[Series]) -> bool:
    """Return whether two flags are each other's opposite, so that either alone gives both classes."""
    return len(flags) == 2 and bool(np.all(_is_on(flags[0]) != _is_on(flags[1])))


def join_flags(flags: Sequence[Series], options: OptionTracker) -> Series:
    """Return a series that names the flag that is on in each row. A row with none, or with several, has no label."""
    titles = format_list(flag.title for flag in flags)
    if any(not _is_flag(flag) or len(flag) != len(flags[0]) for flag in flags):
        raise InputError(f"{titles} cannot all be the labels, unless each is a 0/1 flag for one class.", option="roles")
    is_on = np.array([_is_on(flag) for flag in flags])
    names = np.array([flag.header or str(number) for number, flag in enumerate(flags, 1)], object)
    labels = names[is_on.argmax(axis=0)]
    labels[is_on.sum(axis=0) != 1] = None
    for flag in flags:
        flag.assign("label", "It flags one class, and is never on together with the others.")
    options.notices.append(Notice(f"Took {titles} for flags, one for each class.", "assumed", option="label_name"))
    joined = Series(titles, labels, options)
    del options.inventory[titles]  # it is not in the file
    return joined
