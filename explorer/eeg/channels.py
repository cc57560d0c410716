"""Give each electrode one spelling, tell which channels are EEG, and choose those that several files share."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from explorer import head
from explorer.checks import InputError
from explorer.eeg.devices import NOT_EEG
from explorer.eeg.recordings import AnyRecording, Recording, Table
from explorer.notices import Notice, format_list

TRIGGER = re.compile(
    r"(?<![a-z])(status|trig(ger)?s?|trg|stim(ulus)?|sti|markers?(value[a-z]*)?|events?)(?![a-z])", re.I
)
# What recorders add to an electrode's name
_DECORATION = re.compile(
    r"^eeg[\s:._-]*"  # a prefix, as in "EEG:C3"
    r"|[\s_-]+(ref|le|avg|av|car|[am][12])$"  # the reference, as in "C3-A2"
    r"|\.+$"  # padding, as in "C3.."
    r"|\s*[(\[][uµμm]?v[)\]]$",  # the unit, as in "C3 (uV)"
    re.I,
)
# Older or denser systems (CB1, FCC3h), and numbered channels
_LIKE_AN_ELECTRODE = re.compile(r"(eeg\W*)?([afcptoimnb]{1,3}(\d{1,2}h?|z)|(e|ch|chan|channel)?[\W_]*\d+)", re.I)
MIN_ELECTRODES = 2  # with standard names, for any other name to stand out
MIN_NUMBERED_SERIES = 6  # so many names that differ only in a number are a cap's own numbering


@cache
def _electrode_spellings() -> dict[str, str]:
    return {name.casefold(): name for name in head.directions()}


def is_electrode(name: str) -> bool:
    """Return whether this is the name of a 10-05 electrode, in any case."""
    return name.casefold() in _electrode_spellings()


@lru_cache(maxsize=4096)
def standard_name(name: str) -> str:
    """Return the 10-05 spelling of an electrode's name. Any other name only loses its extra spaces.

    >>> [standard_name(name) for name in ("C3..", "fcz", "EEG C3-REF", "EEG:Cz", "Channel 1 ")]
    ['C3', 'FCz', 'C3', 'Cz', 'Channel 1']
    """
    name = " ".join(name.split())
    bare_name = _DECORATION.sub("", name)
    return _electrode_spellings().get(bare_name.casefold(), name)


def standard_names(names: Iterable[str]) -> tuple[str, ...]:
    """Return the standard names, with a number after any that repeats.

    >>> standard_names(["c3", "EEG C3"])
    ('C3', 'C3 #2')
    """
    n_seen: Counter[str] = Counter()
    unique_names = []
    for name in map(standard_name, names):
        n_seen[name.casefold()] += 1
        count = n_seen[name.casefold()]
        unique_names.append(name if count == 1 else f"{name} #{count}")
    return tuple(unique_names)


def may_be_eeg(name: str) -> bool:
    """Return False if a channel's name shows that it is something else, such as EOG, a clock or a trigger."""
    if is_electrode(standard_name(name)):
        return True
    return not (NOT_EEG.search(name) or TRIGGER.search(name) or "marker" in name.casefold())


def eeg_channels(recording: Recording) -> list[str]:
    """Return the channels that neither their type nor their name rules out."""
    return [
        name
        for name in recording.columns
        if name in recording.surely_eeg or (name not in recording.not_eeg and may_be_eeg(name))
    ]


def unknown_channels(names: Sequence[str]) -> list[str]:
    """Return the names that are like no electrode's, if some of the others are those of standard electrodes.

    >>> unknown_channels(["C3", "Cz", "C4", "Pz", "CB1", "C3-C4", "EEG 17", "vx"])
    ['vx']
    """
    known = [name for name in names if any(map(is_electrode, re.split(r"[\W_]+", name)))]
    if len(known) < MIN_ELECTRODES:
        return []
    stems = {name: re.sub(r"\d+", "0", name) for name in names}
    n_with_stem = Counter(stems.values())
    known += [name for name in names if n_with_stem[stems[name]] >= MIN_NUMBERED_SERIES]
    return [name for name in names if name not in known and not _LIKE_AN_ELECTRODE.fullmatch(name)]


def column_number(name: str) -> int | None:
    """Return N if the name is "column N", which means the Nth column of the file as it was saved, counted from 1."""
    match = re.fullmatch(r"column[\W_]*(\d+)", name.strip(), re.I)
    return int(match[1]) if match else None


def align_unnamed(recordings: Sequence[AnyRecording]) -> list[AnyRecording]:
    """Give tables without headers the column names of the first, if it has no header either and as many columns.

    Their columns are called "column N". A test file may lack the label column, which would shift those numbers.
    """
    first = recordings[0]

    def is_unnamed(recording: Recording) -> bool:
        return len(recording.columns) == len(first.columns) and all(map(column_number, recording.columns))

    if not is_unnamed(first):
        return list(recordings)
    return [replace(other, columns=first.columns) if is_unnamed(other) else other for other in recordings]


def named_columns(recordings: Sequence[Recording], requested: Sequence[str]) -> list[str]:
    """Return the requested channels or features as the first file spells them. Every file must have them."""
    if isinstance(requested, str):
        requested = [requested]
    names = [_column_called(standard_name(str(name)), recordings[0]) for name in requested]
    for recording in recordings:
        available = {name.casefold() for name in recording.columns}
        if missing := [name for name in names if name.casefold() not in available]:
            noun = "feature" if isinstance(recording, Table) else "channel"
            choices = format_list(recording.columns, 70)
            raise InputError(
                f"{recording.name} has no {noun} {format_list(missing)}. Choose from {choices}.", option="channels"
            )
    return list(dict.fromkeys(names))


def _column_called(name: str, recording: Recording) -> str:
    """Return the column that has this name in any case, or that is "column N" of the file, or else ``name``."""
    by_name = {column.casefold(): column for column in recording.columns}
    if column := by_name.get(name.casefold()):
        return column
    numbers = recording.places or range(1, len(recording.columns) + 1)
    by_number: dict[int | None, str] = dict(zip(numbers, recording.columns, strict=True))
    return by_number.get(column_number(name), name)


def choose_channels(recordings: Sequence[Recording], requested: Sequence[str] | None, notices: list[str]) -> list[str]:
    """Return the requested channels, or else the EEG channels that all files share, in the first file's order."""
    if requested:
        return named_columns(recordings, requested)

    eeg_by_file = [eeg_channels(recording) for recording in recordings]
    not_eeg = []
    for recording, eeg in zip(recordings, eeg_by_file, strict=True):
        not_eeg += [name for name in recording.columns if name not in eeg]
    if not_eeg:
        text = f"Left out as not EEG, or marked bad: {format_list(dict.fromkeys(not_eeg))}."
        notices.append(Notice(text, "left_out"))

    shared = set.intersection(*({name.casefold() for name in eeg} for eeg in eeg_by_file))
    if not shared:
        examples = "; ".join(f"{file.name} has {format_list(file.columns, 6)}" for file in recordings[:4])
        raise InputError(f"The files have no EEG channel in common: {examples}. Use files with the same channels.")
    not_shared = [name for eeg in eeg_by_file for name in eeg if name.casefold() not in shared]
    if not_shared:
        text = f"Left out because some files lack them: {format_list(dict.fromkeys(not_shared))}."
        notices.append(Notice(text, "left_out"))
    channels = [name for name in eeg_by_file[0] if name.casefold() in shared]
    if unknown := [name for name in unknown_channels(channels) if name not in recordings[0].surely_eeg]:
        text = (
            f"Used as EEG beside the standard electrodes, although no electrode is called so: {format_list(unknown)}. "
            "A channel that measures something else, such as movement, can give the classes away. If so, ignore it."
        )
        notices.append(Notice(text, "warning", option="roles", value=tuple(f"{name}=ignore" for name in unknown[:4])))
    return channels
