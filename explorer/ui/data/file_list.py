"""Opens the files of the Your data page, and keeps what each is used for and their order. FileCard shows them."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from threading import Lock
from typing import Any, NamedTuple

from explorer.checks import InputError
from explorer.eeg.class_labels import has_no_cues
from explorer.eeg.file_names import original_name
from explorer.eeg.files import label_pairing
from explorer.eeg.files.discovery import PassedOver, arrange, check_one_subject, files_at, natural_order
from explorer.eeg.files.opening import arrange_by_contents, join_trial_files
from explorer.eeg.files.sources import Source
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.recordings import Recording
from explorer.file_contents import list_label_file
from explorer.ui.data.role_choices import roles_that_apply
from explorer.ui.data.uploads import REPEAT_FOLDER

CALIBRATION = "Calibration"
TEST = "Test"
LABELS = "Labels"
LEAVE_OUT = "Leave out"

_GRAZ_TRAINING_FILE = re.compile(r"\dT\.")  # such as B0101T.gdf


@dataclass(frozen=True, eq=False)
class FileEntry:
    """One source, opened. It holds recordings, or holds labels, or has a problem, or holds no EEG."""

    source: Source
    recordings: Sequence[Recording] = ()
    about_labels: str = ""
    """A few words on its labels, if it is a label file."""
    problem: str = ""
    """Why it could not be opened, as a Notice."""
    left_out: str = ""
    """Why it is taken to hold no EEG."""

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def uses(self) -> list[str]:
        """What it can be used for."""
        if self.recordings:
            return [CALIBRATION, TEST, LABELS, LEAVE_OUT]
        return [LABELS, LEAVE_OUT] if self.about_labels else [LEAVE_OUT]


@dataclass(frozen=True, eq=False)
class FoundFiles:
    """The uploads, or an example's recordings, before they are opened."""

    sources: Sequence[Source] = ()
    failed: Sequence[FileEntry] = ()
    """The folders and zips that could not be opened."""
    passed_over: Sequence[tuple[str, str]] = ()
    """The name of each file that is not opened on its own, and the reason."""
    lock: AbstractContextManager[bool] = field(default_factory=Lock)
    """Held while the sources are opened, which rewrites their inventories. A cancelled job may still be doing so."""

    @classmethod
    def among(cls, root: Path, names: Iterable[str]) -> "FoundFiles":
        passed_over: PassedOver = []
        return cls(*find_sources(root, names, passed_over), passed_over)


class OpenedFiles(NamedTuple):
    found: FoundFiles
    entries: list[FileEntry]
    roles: dict[str, str]
    """Those of the visitor's roles that name something in these files."""


def open_files(found: FoundFiles, read_options: dict[str, Any], roles: dict[str, str]) -> OpenedFiles:
    """Open the files with the form's options, and with those of the ``roles`` that name something in them."""
    entries = open_entries(found.sources, ReadOptions(**read_options, roles=roles))
    applying = roles_that_apply(roles, names_in([*found.sources, *(entry.source for entry in entries)]))
    if applying != roles:  # a label that no file has would keep the files from choosing their own
        entries = open_entries(found.sources, ReadOptions(**read_options, roles=applying))
    return OpenedFiles(found, [*entries, *found.failed], applying)


def names_in(sources: Iterable[Source]) -> set[str]:
    """Return the names of all that these sources and their tables of events were last found to hold."""
    return {name for source in sources for each in (source, source.labels) if each for name in each.inventory}


def find_sources(
    root: Path, names: Iterable[str], passed_over: PassedOver | None = None
) -> tuple[list[Source], list[FileEntry]]:
    """Return the uploads in the likely order of recording, and an entry for each folder or zip that cannot be opened.

    ``names`` are the paths of the uploaded files within ``root``. ``passed_over`` collects those that get no source.
    """
    dropped = {_dropped_item(name) for name in names}
    sources: list[Source] = []
    failed = []
    for path in sorted(dropped, key=lambda path: natural_order(PurePath(path.name, path.parent))):
        try:
            sources += files_at(root / path, {}, root, passed_over=passed_over)
        except InputError as error:
            failed.append(FileEntry(Source(original_name(path.name)), problem=error.notice))
    check_one_subject([source.address for source in sources if source.found], "What was dropped")
    return arrange(sources, passed_over), failed


def _dropped_item(name: str) -> PurePath:
    """Return the file or folder that the visitor dropped, given the path of one uploaded file.

    >>> [_dropped_item(name).as_posix() for name in ("a.edf", "day1/left/3.csv", "upload 2/a.edf")]
    ['a.edf', 'day1', 'upload 2/a.edf']
    """
    parts = PurePath(name).parts
    is_repeat = re.fullmatch(REPEAT_FOLDER.format(r"\d+"), parts[0])
    depth = 2 if is_repeat else 1
    return PurePath(*parts[:depth])


def open_entries(sources: Sequence[Source], read_options: ReadOptions) -> list[FileEntry]:
    """Open each source, with the label file that it would get. Recordings come first, by date, then label files."""
    without_eeg: PassedOver = []
    sources = arrange_by_contents(sources, read_options, without_eeg)
    label_entries = _open_label_files(sources, read_options)
    for entry in label_entries:  # this lists what it holds even if no recording takes it
        with suppress(InputError):
            list_label_file(entry.source, read_options)
    taken = [entry.source for entry in label_entries]
    recordings = join_trial_files([source for source in sources if source not in taken], read_options)
    label_files = [entry.source for entry in label_entries if entry.about_labels]
    label_file_of = {}
    with suppress(InputError):  # the analysis will report it, if it still holds for the roles that are chosen
        label_file_of = label_pairing.pair_label_files(recordings, 1, label_files, read_options, named=False)

    entries = []
    for source in recordings:
        try:
            entries.append(FileEntry(source, _open_recordings(source, read_options, label_file_of.get(source))))
        except InputError as error:
            entries.append(FileEntry(source, problem=error.notice))
    # The analysis takes label files in the order of their recordings.
    order = [label_file_of[source] for source in recordings if source in label_file_of]
    entries += sorted(label_entries, key=lambda entry: _position(entry.source, order))
    return entries + [FileEntry(Source(name), left_out=reason) for name, reason in without_eeg]


def _open_label_files(sources: Sequence[Source], read_options: ReadOptions) -> list[FileEntry]:
    """Return an entry for each source that is a label file, or that failed while it was being tested for one."""
    entries = []
    for source in sources:
        try:
            label_file = label_pairing.as_label_file(source, read_options)
        except InputError as error:
            entries.append(FileEntry(source, problem=error.notice))
            continue
        if label_file:
            about = "A header with events" if label_file.header else f"{len(label_file.labels)} labels"
            entries.append(FileEntry(source, about_labels=about))
    return entries


def _open_recordings(source: Source, read_options: ReadOptions, label_file: Source | None) -> list[Recording]:
    """Open a source with its label file, or else without: labels that do not fit are no fault of the recording."""
    with suppress(InputError):
        return source.open(read_options, label_file).recordings
    return source.open(read_options).recordings


def _position(item: object, order: Sequence[object]) -> int:
    """Return a sort key that follows ``order``, and puts whatever is not in it last."""
    return order.index(item) if item in order else len(order)


def is_resting_run(entry: FileEntry) -> bool:
    """Return whether the file came with a folder and has no cues."""
    return entry.source.found and all(map(has_no_cues, entry.recordings))


class FileList:
    """The files, with what each is used for.

    Attributes
    ----------
    found : FoundFiles
    entries : list of FileEntry
        The files, in order of time.
    n_default_calibration : int
        How many recordings calibrate, until the user chooses.
    """

    def __init__(self) -> None:
        self.found = FoundFiles()
        self.entries: list[FileEntry] = []
        self.n_default_calibration = 1
        self._chosen_roles: dict[str, str] = {}
        self._chosen_order: list[str] = []

    @property
    def problems(self) -> list[str]:
        """The Notice of each file that could not be opened."""
        return [entry.problem for entry in self.entries if entry.problem]

    def take(self, opened: OpenedFiles) -> None:
        """List these files. The roles and the order that the user has set stay."""
        self.found = opened.found
        self.entries = sorted(opened.entries, key=lambda entry: _position(entry.name, self._chosen_order))

    def roles(self) -> dict[FileEntry, str]:
        """Return what each file is used for: the user's choice, or else its default."""
        roles = {entry: LABELS if entry.about_labels else LEAVE_OUT for entry in self.entries} | self._default_roles()
        return roles | {
            entry: role for entry in roles if (role := self._chosen_roles.get(entry.name, "")) in entry.uses
        }

    def _default_roles(self) -> dict[FileEntry, str]:
        """Return the recordings' roles. Graz's T files calibrate if there are others too; otherwise the first do."""
        usable = [entry for entry in self.entries if entry.recordings]
        runs = [entry for entry in usable if not is_resting_run(entry)] or usable
        calibration = [entry for entry in runs if _GRAZ_TRAINING_FILE.search(entry.name)]
        if not 0 < len(calibration) < len(runs):
            calibration = runs[: self.n_default_calibration]
        return dict.fromkeys(runs, TEST) | dict.fromkeys(calibration, CALIBRATION)

    def used_as(self, *roles: str) -> list[FileEntry]:
        """Return the entries that have the first of these roles, then those that have the next, and so on."""
        role_of = self.roles()
        return [entry for role in roles for entry in self.entries if role_of[entry] == role]

    def use_for_calibration(self, entries: Iterable[FileEntry]) -> Callable[[], None]:
        """Make these entries calibration files, leave the others as they are, and return a function that undoes it."""
        roles_before = self._chosen_roles

        def undo() -> None:
            self._chosen_roles = roles_before

        self.set_role(entries, CALIBRATION)
        return undo

    def set_role(self, entries: Iterable[FileEntry], role: str) -> None:
        """Give these entries a role, and fix the present roles of the others, which would follow the defaults."""
        self._chosen_roles = {entry.name: role for entry, role in self.roles().items() if len(entry.uses) > 1}
        self._chosen_roles |= {entry.name: role for entry in entries}

    def move_up(self, entry: FileEntry) -> None:
        index = self.entries.index(entry)
        others = [other for other in self.entries if other is not entry]
        others.insert(max(index - 1, 0), entry)
        self.entries = others
        self._chosen_order = [other.name for other in others]
