"""A file or an object that may hold a recording or labels. It is read once, whatever the flags later say."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pandas as pd

from explorer.checks import InputError
from explorer.eeg import class_labels, readers
from explorer.eeg.channels import standard_name
from explorer.eeg.interpret import interpret, trial_files
from explorer.eeg.interpret.label_files import LabelList, label_list
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.readers.contents import Contents
from explorer.eeg.recordings import Recording, Signal

Shape = tuple[int, int] | None


class Opened(NamedTuple):
    recordings: list[Recording]
    options: list[tuple[str, OptionTracker]]
    """What became of the flags in each file: the recording's, and then any label file's."""


@dataclass(eq=False)
class Source:
    name: str
    path: Path | None = None
    held: Contents | list[str] | None = None
    """What an object holds, or a list of labels."""
    address: PurePath = field(default_factory=PurePath)
    """The path as the user knows it. It leads through a zip as through a folder."""
    found: bool = False
    """True if it came from a folder or a zip, and was not named."""
    labels: "Source | None" = None
    """A file of labels or events whose name says that it belongs to this one."""
    channels: Path | None = None
    """BIDS's table of its channels."""
    notices: tuple[str, ...] = ()
    """What was passed over in finding it."""
    keeps: Any = None
    """The temporary folder that it is in."""
    _last: tuple[Any, Opened] | None = field(default=None, init=False, repr=False)

    @property
    def kind(self) -> str:
        return readers.suffix(self.path) if self.path else type(self.held).__name__

    @property
    def addresses(self) -> list[PurePath]:
        """The paths that ``load`` needs, to open it again."""
        return [self.address, *(self.labels.addresses if self.labels else ())]

    @contextmanager
    def _naming(self) -> Iterator[None]:
        if self.path is None:
            yield
        else:
            with readers.naming(self.path, self.name):
                yield

    @cached_property
    def _contents(self) -> Any:
        return self.held if self.path is None else readers.read(self.path)

    def label_list(self, options: OptionTracker) -> LabelList:
        if isinstance(self.held, list):
            return LabelList(self.name, self.held)
        with self._naming():
            known = self.path is None or self.kind in readers.READERS
            return label_list(self._contents if known else readers.read(self.path, any_text=True), self.name, options)  # type: ignore[arg-type]

    def open(self, read_options: ReadOptions, labels: "Source | None" = None, like: Shape = None) -> Opened:
        """Its recordings, labelled from ``labels`` or from its own file of labels if it has one."""
        labels = labels or self.labels
        last = self._last
        if last is None or last[0] != (read_options, labels, like):
            self._last = last = (read_options, labels, like), self._open(read_options, labels, like)
        return last[1]

    def _open(self, read_options: ReadOptions, labels: "Source | None", like: Shape) -> Opened:
        theirs = OptionTracker(read_options)
        given = labels.label_list(theirs) if labels else None
        options = OptionTracker(read_options, labelled="label_name" in theirs.obeyed)
        recordings = self._interpret(options, given, like)
        if given and not given.used:
            if given.unsorted:
                raise InputError(
                    f"{given.name}: its column {given.unsorted} is not in order. Sort the rows by it if {self.name} is "
                    "in that order, or remove it if the rows already follow the recording."
                )
            at = next((i for i, r in enumerate(recordings) if class_labels.lacks_labels(r)), len(recordings) - 1)
            recordings[at] = class_labels.attach_labels(recordings[at], given.labels, given.name)
        if labels and labels.path:
            options.notices.append(f"Its labels are from {labels.name}.")
        notices = [
            *self.notices,
            *options.notices,
            *(f"in {given.name}: " + notice for notice in theirs.notices if given),
        ]
        recordings[0] = replace(recordings[0], notices=tuple(dict.fromkeys(notices)))
        return Opened(recordings, [(self.name, options), *([(labels.name, theirs)] if labels else [])])

    def _interpret(self, options: OptionTracker, labels: LabelList | None, like: Shape) -> list[Recording]:
        with self._naming():
            recordings = interpret(self._contents, self.name, options, labels, like)
        if self.channels and isinstance(recordings[0], Signal):
            recordings[0] = replace(recordings[0], not_eeg=recordings[0].not_eeg | _not_eeg(self.channels))
        return recordings


def relative_paths(sources: Sequence[Source]) -> list[PurePath]:
    """Their addresses, from the folder that they are all in."""
    shared = len(PurePath(os.path.commonpath([source.address.parent for source in sources])).parts)
    return [PurePath(*source.address.parts[shared:]) for source in sources]


def _not_eeg(path: Path) -> set[str]:
    """The channels that a BIDS table types as something else, or marks as bad."""
    with readers.naming(path, path.name):
        table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")
        other = ~table["type"].str.upper().isin(["EEG", "N/A", ""]) | (table.get("status", table["type"]) == "bad")
        return set(map(standard_name, table["name"][other]))


@dataclass(eq=False)
class TrialFiles(Source):
    """Files that hold one trial each."""

    parts: Sequence[Source] = ()

    @property
    def kind(self) -> str:
        return self.parts[0].kind

    @property
    def addresses(self) -> list[PurePath]:
        return [part.address for part in self.parts]

    def _interpret(self, options: OptionTracker, labels: LabelList | None, like: Shape) -> list[Recording]:
        signals = [part._interpret(options, None, None)[0] for part in self.parts]
        for signal in (signal for signal in signals if not trial_files.is_short(signal)):
            raise InputError(f"{signal.name} is not the samples of one trial, as the other files are. Leave it out.")
        paths = relative_paths(self.parts)
        return [trial_files.join(signals, paths, self.name, options, labels)]  # type: ignore[arg-type]
