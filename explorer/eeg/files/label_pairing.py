"""Labels that come apart from their recordings: which files those are, and which belongs to which."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.files.discovery import gather
from explorer.eeg.files.sources import Source
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.variables import DATA, EVENTS, LABELS, part
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.readers import READERS, suffix
from explorer.eeg.recordings import texts
from explorer.notices import format_list

LARGEST_LABEL_FILE = 2_000_000  # bytes, for one that has to be recognised


def label_sources(labels: Any, unpacked: dict[Path, Any]) -> list[Source]:
    """``load``'s argument: a file or a sequence of labels, or a list of those."""

    def is_file(item: Any) -> bool:
        named = isinstance(item, str) and (suffix(Path(item)) in READERS or os.path.isfile(item))
        return named or isinstance(item, os.PathLike | Source)

    if labels is None:
        return []
    single = isinstance(labels, str | os.PathLike) or not all(is_file(item) or np.ndim(item) > 0 for item in labels)
    sources = []
    for item in [labels] if single else labels:
        if isinstance(item, str | os.PathLike | Source):
            sources += gather(item, unpacked=unpacked)
        else:
            sources.append(Source("The label list", held=texts(np.ravel(item))))
    return sources


def as_label_file(source: Source, read_options: ReadOptions) -> LabelList | None:
    """Its labels, if it is a small file that holds a few classes or their cues, and no measurements."""
    if source.kind not in (".mat", ".npz", ".npy", ".txt", ".csv", ".tsv", ".xlsx") or source.path is None:
        return None
    events_table = source.path.name.casefold().endswith("events.tsv")
    try:
        if not events_table and (source.path.stat().st_size > LARGEST_LABEL_FILE or _is_full_of_fractions(source.path)):
            return None
        found = source.label_list(OptionTracker(read_options))
    except (InputError, OSError):
        if events_table:
            raise
        return None
    few = len(set(found.labels)) > 1 and could_be_classes(len(set(found.labels)), len(found.labels))
    return found if events_table or (found.alone and (few or found.header or found.overrules)) else None


def _is_full_of_fractions(path: Path) -> bool:
    """A glance that spares most tables of samples from being parsed as labels. Events have a time or two a row."""
    with path.open("rb") as file:
        lines = file.read(8000).splitlines()[-4:-1]
    return bool(lines) and all(len(re.findall(rb"\d\.\d", line)) > 3 for line in lines)


def lacks_labels(source: Source, read_options: ReadOptions) -> bool:
    """A file that cannot be opened alone may need what its label file says."""
    try:
        return any(map(class_labels.lacks_labels, source.open(read_options).recordings))
    except InputError:
        return True


def _signature(source: Source) -> tuple[str, ...]:
    """What tells one file of a series from another: train or test, and the numbers in its name."""
    stem = source.address.name.split(".")[0]
    numbers = (str(int(number)) for number in re.findall(r"\d+", stem))
    return part(stem), *numbers, *re.findall(r"(?<=\d\d)[TE]$", stem)


def _words(source: Source) -> list[str]:
    """Its name without the words that say what it holds, so that day_labels goes with data_day."""
    words = re.findall(r"[^\W\d_]+|\d+", source.address.name.split(".")[0].casefold())
    return sorted(word for word in words if word not in (*DATA, *LABELS, *EVENTS, "true", "raw"))


def pair(
    recordings: Sequence[Source], n_first: int, labels: Sequence[Source], read_options: ReadOptions, *, named: bool
) -> dict[Source, Source]:
    """Give label sources to the recordings that lack labels; failing that, to the test files or to all.

    Those that the user ``named`` go in the order given. Those that were found go by their names where they can.
    """
    if not labels:
        return {}
    lacking = [source for source in recordings if lacks_labels(source, read_options)]
    if not (named or lacking):  # a stray list must not overrule a recording's own labels
        return {}
    by_name = _by_name(lacking, labels) or _by_name(recordings, labels)
    groups = (lacking, recordings[n_first:], recordings) if named else (lacking,)
    targets = next((group for group in groups if len(group) == len(labels)), None)
    if by_name and not (named and targets):
        return by_name
    if targets is None:
        for source in lacking:
            source.open(read_options)  # its own trouble is the likelier cause
        raise InputError(
            f"There are {len(labels)} label files for {len(lacking)} recordings without labels. Give one for each."
        )
    if not named and len(labels) > 1:
        raise InputError(
            f"The names do not show which of {format_list(given.name for given in labels)} belongs to which recording. "
            "Give the recordings, and the label files in the same order.",
            option="labels",
        )
    pairs = dict(zip(targets, labels, strict=True))
    for source, given in pairs.items():
        crossed = {part(source.address.name), part(given.address.name)} == {"train", "test"}
        if crossed or (by_name and by_name.keys() == pairs.keys() and by_name[source] is not given):
            raise InputError(
                f"{given.name} would label {source.name}, but by its name it belongs to another recording. Give the "
                "label files in the order of their recordings, or rename them."
            )
    return pairs


def _by_name(recordings: Sequence[Source], labels: Sequence[Source]) -> dict[Source, Source]:
    """The pairing in which every label file's name, or else its folder, fits exactly one recording."""
    for mark in (lambda s: s.address.name.split(".")[0], _words, _signature, lambda s: s.address.parent):
        fitting = [[source for source in recordings if mark(source) == mark(given)] for given in labels]
        pairs = {
            found[0]: given for found, given in zip(fitting, labels, strict=True) if len(found) == 1 and given.path
        }
        if len(pairs) == len(labels) and (mark is not _signature or all(any(mark(given)) for given in labels)):
            return pairs
    return {}
