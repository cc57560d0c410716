"""Represent one file or Python object, and open it as recordings or as a list of labels.

A file is opened in two steps. A reader reports what it holds, without any options, and ``interpret`` then decides
what that means. A Source keeps the result of the first step, so changing an option does not read the file again.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import NamedTuple, cast

import pandas as pd

from explorer.checks import InputError
from explorer.eeg import class_labels, readers
from explorer.eeg.channels import standard_name
from explorer.eeg.files.label_attachment import attach_labels
from explorer.eeg.interpret import interpret, trial_files
from explorer.eeg.interpret.channel_roles import with_channel_roles
from explorer.eeg.interpret.label_files import LabelList, labels_from_variables, labels_from_workbook
from explorer.eeg.interpret.roles import refuse_several_people
from explorer.eeg.interpret.shape import EpochShape
from explorer.eeg.inventory import Inventory
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.readers.contents import Contents, Variables, Workbook
from explorer.eeg.recordings import Recording, Signal
from explorer.notices import Notice


class TrackedFile(NamedTuple):
    """A file's name, and what became of the options when it was interpreted."""

    name: str
    options: OptionTracker


class OpenedSource(NamedTuple):
    """The recordings of a Source, and what became of the options in its file and in its label file."""

    recordings: list[Recording]
    data_file: TrackedFile
    label_file: TrackedFile | None

    @property
    def files(self) -> list[TrackedFile]:
        return [self.data_file] if self.label_file is None else [self.data_file, self.label_file]


@dataclass(eq=False)
class Source:
    """A file or a Python object that may hold recordings or labels."""

    name: str
    """What messages call it."""
    path: Path | None = None
    """Where the file is on disk, or None for a Python object."""
    in_memory: Contents | list[str] | None = None
    """The contents of a Python object, or a list of labels."""
    address: PurePath = field(default_factory=PurePath)
    """The path as the user knows it. It leads through a zip as through a folder."""
    found: bool = False
    """True if the file was found in a folder or a zip, and False if the user named it."""
    session: int | None = None
    """The number of its session, if it came with a whole subject, whose first sessions calibrate by default."""
    labels: "Source | None" = None
    """The BIDS events table that belongs to this recording."""
    channels_table: Path | None = None
    """The BIDS channels table that belongs to this recording."""
    notices: tuple[str, ...] = ()
    """Messages about the files of its folder as a whole, which ``open_all`` reports once."""
    temporary_folder: TemporaryDirectory[str] | None = None
    """The folder that its zip was unpacked into. This reference keeps the folder from being deleted."""
    inventory: Inventory = field(default_factory=Inventory, init=False, repr=False)
    """What was found in it when it was last opened, or used as a label file, even if that failed."""
    folder: Path | None = None
    """The folder or zip that it was found in, whose files ``open_all`` orders. None in the app, where the user does."""
    _last_opened: tuple[object, OpenedSource] | None = field(default=None, init=False, repr=False)
    """The arguments and the result of the last successful call to ``open``."""

    @property
    def format(self) -> str:
        """The file's suffix, such as ".edf", or the type of an object's contents."""
        return readers.suffix(self.path) if self.path else type(self.in_memory).__name__

    @property
    def addresses(self) -> list[PurePath]:
        """The paths that ``load`` needs to open it again."""
        if self.labels:
            return [self.address, *self.labels.addresses]
        return [self.address]

    @property
    def last_recordings(self) -> list[Recording]:
        """The recordings from the last attempt to open it, if that worked."""
        if self._last_opened and self._last_opened[1].data_file.options.inventory is self.inventory:
            return self._last_opened[1].recordings
        return []

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        """Put the file's name in front of any error. Errors from a Python object pass unchanged."""
        if self.path is None:
            yield
        else:
            with readers.errors_named_after(self.path, self.name):
                yield

    @cached_property
    def contents(self) -> Contents:
        """What the reader reports. The file is read on first use."""
        if self.path is None:
            return cast(Contents, self.in_memory)  # a list of labels is never opened as a recording
        return readers.read(self.path)

    def label_list(self, options: OptionTracker) -> LabelList:
        """Read this source as labels. A file with an unknown suffix is read as text."""
        if isinstance(self.in_memory, list):
            return LabelList(self.name, self.in_memory)
        with self._naming_errors():
            if self.path is not None and self.format not in readers.READERS:
                contents = readers.read(self.path, any_text=True)
            else:
                contents = self.contents
            if isinstance(contents, Variables):
                return labels_from_variables(contents, self.name, options)
            if isinstance(contents, Workbook):
                return labels_from_workbook(contents, self.name, options)
            raise InputError("It is a recording, not a file of labels. Give labels as text, Excel, .mat, .npy or .npz.")

    def open(
        self, read_options: ReadOptions, labels: "Source | None" = None, expected_shape: EpochShape | None = None
    ) -> OpenedSource:
        """Return this source's recordings, labelled from ``labels`` or else from its own events table, if any.

        ``expected_shape`` is the shape of the epochs in the other files, which helps to tell an array's axes apart.
        """
        arguments = (read_options, labels or self.labels, expected_shape)
        last_opened = self._last_opened
        if last_opened is not None and last_opened[0] == arguments:
            self.inventory = last_opened[1].data_file.options.inventory
            return last_opened[1]
        opened = self._open(*arguments)
        self._last_opened = (arguments, opened)
        return opened

    def _open(
        self, read_options: ReadOptions, label_source: "Source | None", expected_shape: EpochShape | None
    ) -> OpenedSource:
        # The label file is read first, so it gets the first chance to obey label_name.
        label_options = OptionTracker(read_options)
        label_list = None
        if label_source:
            label_source.inventory = label_options.inventory
            label_list = label_source.label_list(label_options)
            with label_source._naming_errors():
                refuse_several_people(label_list.people, label_options)
                label_options.close_inventory()
        options = OptionTracker(read_options, label_name_taken="label_name" in label_options.obeyed)
        self.inventory = options.inventory
        recordings = self._interpret(options, label_list, expected_shape)
        if label_list and not label_list.used:
            self._attach_labels(recordings, label_list)

        with self._naming_errors():
            options.close_inventory()
        notices = list(options.notices)
        label_file = None
        if label_source:
            label_file = TrackedFile(label_source.name, label_options)
            if label_source.path:
                notices.append(Notice(f"Its labels are from {label_source.name}.", "summary"))
            notices += [f"in {label_source.name}: " + notice for notice in label_options.notices]
        recordings[0] = replace(recordings[0], notices=tuple(dict.fromkeys(notices)))
        return OpenedSource(recordings, TrackedFile(self.name, options), label_file)

    def _interpret(
        self, options: OptionTracker, label_list: LabelList | None, expected_shape: EpochShape | None
    ) -> list[Recording]:
        with self._naming_errors():
            recordings = interpret(self.contents, self.name, options, label_list, expected_shape)
        if self.channels_table and isinstance(recordings[0], Signal):
            not_eeg = recordings[0].not_eeg | _unusable_channels(self.channels_table)
            recordings[0] = replace(recordings[0], not_eeg=not_eeg)
        with self._naming_errors():
            return [with_channel_roles(recording, options) for recording in recordings]

    def _attach_labels(self, recordings: list[Recording], label_list: LabelList) -> None:
        """Put a plain list of labels, in order, on the first recording that lacks labels, or else on the last."""
        if label_list.unsorted_column:
            raise InputError(
                f"{label_list.name}: its column {label_list.unsorted_column} is not in order. Sort the rows by it if "
                f"{self.name} is in that order, or remove it if the rows already follow the recording."
            )
        index = next((i for i, recording in enumerate(recordings) if class_labels.lacks_labels(recording)), -1)
        recordings[index] = attach_labels(recordings[index], label_list.labels, label_list.name)


@dataclass(eq=False)
class TrialFiles(Source):
    """Files that hold one trial each, and are opened together as one recording of epochs."""

    files: Sequence[Source] = ()

    @property
    def format(self) -> str:
        return self.files[0].format

    @property
    def addresses(self) -> list[PurePath]:
        return [file.address for file in self.files]

    def _interpret(
        self, options: OptionTracker, label_list: LabelList | None, expected_shape: EpochShape | None
    ) -> list[Recording]:
        recordings = [file._interpret(options, None, None)[0] for file in self.files]
        signals = []
        for recording in recordings:
            if not (isinstance(recording, Signal) and trial_files.could_be_one_trial(recording)):
                raise InputError(
                    f"{recording.name} does not hold the samples of one trial, as the other files do. Leave it out."
                )
            signals.append(recording)
        joined = trial_files.join(signals, relative_paths(self.files), self.name, options, label_list)
        return [replace(joined, surely_eeg=signals[0].surely_eeg)]


def relative_paths(sources: Sequence[Source]) -> list[PurePath]:
    """Return the addresses of these sources, relative to the deepest folder that holds them all."""
    common_folder = PurePath(os.path.commonpath([source.address.parent for source in sources]))
    return [PurePath(*source.address.parts[len(common_folder.parts) :]) for source in sources]


def _unusable_channels(path: Path) -> set[str]:
    """Return the channels that a BIDS channels table marks as bad, or gives a type other than EEG."""
    with readers.errors_named_after(path, path.name):
        table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")
        unusable = ~table["type"].str.upper().isin(["EEG", "N/A", ""])
        if "status" in table:
            unusable |= table["status"] == "bad"
        return set(map(standard_name, table["name"][unusable]))
