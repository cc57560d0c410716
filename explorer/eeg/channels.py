"""Channel names: one spelling for each electrode, and which channels are EEG at all."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from explorer import head
from explorer.checks import InputError
from explorer.eeg.devices import NOT_EEG
from explorer.eeg.recordings import AnyRecording, Recording, Table
from explorer.notices import format_list

TRIGGER = re.compile(
    r"(?<![a-z])(status|trig(ger)?s?|trg|stim(ulus)?|sti|markers?(value[a-z]*)?|events?)(?![a-z])", re.I
)


@cache
def _electrodes() -> dict[str, str]:
    return {name.casefold(): name for name in head.directions()}


def is_electrode(name: str) -> bool:
    return name.casefold() in _electrodes()


@lru_cache(maxsize=4096)
def standard_name(name: str) -> str:
    """The 10-05 spelling, if the name is an electrode's.

    >>> [standard_name(name) for name in ("C3..", "fcz", "EEG C3-REF", "EEG:Cz", "Channel 1 ")]
    ['C3', 'FCz', 'C3', 'Cz', 'Channel 1']
    """
    name = " ".join(name.split())
    bare = re.sub(
        r"^eeg[\s:._-]*|[\s_-]+(ref|le|avg|av|car|[am][12])$|\.+$|\s*[(\[][uµμm]?v[)\]]$",
        "",
        name,
        flags=re.I,
    )
    return _electrodes().get(bare.casefold(), name)


def standard_names(names: Iterable[str]) -> tuple[str, ...]:
    """Standard names, made unique by numbering any repeat."""
    seen: dict[str, int] = {}
    unique = []
    for name in map(standard_name, names):
        seen[name.casefold()] = count = seen.get(name.casefold(), 0) + 1
        unique.append(name if count == 1 else f"{name} #{count}")
    return tuple(unique)


def may_be_eeg(name: str) -> bool:
    return is_electrode(standard_name(name)) or not (
        NOT_EEG.search(name) or TRIGGER.search(name) or "marker" in name.casefold()
    )


def eeg_channels(signal: Recording) -> list[str]:
    """The channels that neither their type nor their name rules out."""
    return [name for name in signal.columns if name not in signal.not_eeg and may_be_eeg(name)]


def column_number(name: str) -> int | None:
    """N, if the name is "column N": the Nth column of the file as it was saved, counted from 1."""
    match = re.fullmatch(r"column[\W_]*(\d+)", name.strip(), re.I)
    return int(match[1]) if match else None


def align_unnamed(recordings: Sequence[AnyRecording]) -> list[AnyRecording]:
    """Tables without headers match by the order of their data, so that one may lack the other's label column."""
    first = recordings[0]

    def unnamed(recording: Recording) -> bool:
        return len(recording.columns) == len(first.columns) and all(map(column_number, recording.columns))

    return [replace(r, columns=first.columns) if unnamed(first) and unnamed(r) else r for r in recordings]


def named_columns(recordings: Sequence[Recording], wanted: Sequence[str]) -> list[str]:
    """The channels or features asked for, which every file must have. "column N" is the first file's."""
    first = recordings[0]
    by_place = dict(zip(first.places or range(1, len(first.columns) + 1), first.columns, strict=True))
    names = [standard_name(str(name)) for name in ([wanted] if isinstance(wanted, str) else wanted)]
    own = {name.casefold(): name for name in first.columns}
    names = [own.get(name.casefold()) or by_place.get(column_number(name) or 0, name) for name in names]
    for recording in recordings:
        if missing := [name for name in names if name.casefold() not in map(str.casefold, recording.columns)]:
            kind, offered = "feature" if isinstance(recording, Table) else "channel", format_list(recording.columns, 70)
            raise InputError(f"{recording.name} has no {kind} {format_list(missing)}. Choose from {offered}.")
    return list(dict.fromkeys(names))


def choose_channels(signals: Sequence[Recording], wanted: Sequence[str] | None, notices: list[str]) -> list[str]:
    """The channels to use, in the first file's order: those asked for, or the EEG that all files share."""
    if wanted:
        return named_columns(signals, wanted)
    each = [eeg_channels(signal) for signal in signals]
    other = [name for signal, eeg in zip(signals, each, strict=True) for name in signal.columns if name not in eeg]
    if other:
        notices.append(f"Left out as not EEG, or marked bad: {format_list(dict.fromkeys(other))}.")
    shared = set.intersection(*({name.casefold() for name in names} for names in each))
    if not shared:
        found = "; ".join(f"{signal.name} has {format_list(signal.columns, 6)}" for signal in signals[:4])
        raise InputError(f"The files have no EEG channel in common: {found}. Use files with the same channels.")
    if partial := dict.fromkeys(name for names in each for name in names if name.casefold() not in shared):
        notices.append(f"Left out because some files lack them: {format_list(partial)}.")
    return [name for name in each[0] if name.casefold() in shared]
