"""Lists the files on the Your data page: what each holds, what it is used for, and their order."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

import panel as pn
import param

from explorer.checks import InputError
from explorer.eeg.class_labels import has_no_cues
from explorer.eeg.file_names import original_name
from explorer.eeg.files import label_pairing
from explorer.eeg.files.discovery import PassedOver, arrange, check_one_subject, files_at, natural_order
from explorer.eeg.files.opening import arrange_by_contents, join_trial_files
from explorer.eeg.files.sources import Source
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.recordings import Recording, Signal, Table
from explorer.notices import format_list
from explorer.ui.data.field_pointer import FieldPointer
from explorer.ui.data.uploads import REPEAT_FOLDER
from explorer.ui.markup import tag
from explorer.ui.widgets import button, column, html, row, widget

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


def _is_resting_run(entry: FileEntry) -> bool:
    """Return whether the file came with a folder and has no cues."""
    return entry.source.found and all(map(has_no_cues, entry.recordings))


def _describe(recording: Recording) -> str:
    shape = f"{len(recording.columns)} {'features' if isinstance(recording, Table) else 'channels'}"
    if isinstance(recording, Signal):
        shape += f" at {recording.sfreq:g} Hz"
    events = format_list((f"{label} × {count}" for label, count in recording.counts.items()), 14) or "none"
    return f"{shape} ({format_list(recording.columns, 8)}). Events: {events}."


class FileList:
    """Shows a row for each file. ``on_change`` is called when the user changes a role or the order.

    Attributes
    ----------
    entries : list of FileEntry
        The files, in order of time.
    n_default_calibration : int
        How many recordings calibrate, until the user chooses.
    """

    def __init__(self, on_change: Callable[[], None], pointer: FieldPointer) -> None:
        self.entries: list[FileEntry] = []
        self.n_default_calibration = 1
        self.layout = column()
        self._on_change = on_change
        self._pointer = pointer
        self._chosen_roles: dict[str, str] = {}
        self._chosen_order: list[str] = []

    @property
    def problems(self) -> list[str]:
        """The Notice of each file that could not be opened."""
        return [entry.problem for entry in self.entries if entry.problem]

    def show(self, entries: list[FileEntry]) -> None:
        """List these entries. The roles and the order that the user has set stay."""
        self.entries = sorted(entries, key=lambda entry: _position(entry.name, self._chosen_order))
        self.layout.objects = [self._row(index, entry) for index, entry in enumerate(self.entries)]

    def role(self, entry: FileEntry) -> str:
        """Return what the file is used for: the user's choice, or else its default."""
        if entry.recordings:
            return self._chosen_roles.get(entry.name, self._default_role(entry))
        if entry.about_labels:
            return self._chosen_roles.get(entry.name, LABELS)
        return LEAVE_OUT

    def _default_role(self, entry: FileEntry) -> str:
        """Return a recording's role. Graz's T files calibrate if there are others too; otherwise the first files do."""
        usable = [other for other in self.entries if other.recordings]
        names = [other.name for other in usable if not _is_resting_run(other)]
        if not names:
            names = [other.name for other in usable]
        if entry.name not in names:
            return LEAVE_OUT
        calibration = [name for name in names if _GRAZ_TRAINING_FILE.search(name)]
        if not 0 < len(calibration) < len(names):
            calibration = names[: self.n_default_calibration]
        return CALIBRATION if entry.name in calibration else TEST

    def used_as(self, *roles: str) -> list[FileEntry]:
        """Return the entries that have the first of these roles, then those that have the next, and so on."""
        return [entry for role in roles for entry in self.entries if self.role(entry) == role]

    def use_for_calibration(self, entries: Iterable[FileEntry]) -> Callable[[], None]:
        """Make these entries calibration files, leave the others as they are, and return a function that undoes it."""
        roles_before = self._chosen_roles

        def undo() -> None:
            self._chosen_roles = roles_before
            self.show(self.entries)

        self._set_role(entries, CALIBRATION)
        self.show(self.entries)
        return undo

    def _set_role(self, entries: Iterable[FileEntry], role: str) -> None:
        """Give these entries a role, and fix the present roles of the others, which would follow the defaults."""
        self._chosen_roles = {entry.name: self.role(entry) for entry in self.entries if not entry.problem}
        self._chosen_roles |= {entry.name: role for entry in entries}

    def _row(self, index: int, entry: FileEntry) -> pn.Row:
        def choose_role(event: param.parameterized.Event) -> None:
            self._set_role([entry], event.new)
            self._on_change()

        def move_up() -> None:
            self._chosen_order = [other.name for other in self.entries]
            self._chosen_order.insert(index - 1, self._chosen_order.pop(index))
            self.show(self.entries)
            self._on_change()

        role = widget(
            pn.widgets.Select,
            "Use as",
            options=[CALIBRATION, TEST, LABELS, LEAVE_OUT] if entry.recordings else [LABELS, LEAVE_OUT],
            value=self.role(entry),
            width=120,
            disabled=bool(entry.problem or entry.left_out),
            align="end",
        )
        role.param.watch(choose_role, "value")
        up = button("Move up", move_up, width=80, disabled=index == 0, align="end")
        return row(html(tag("strong", entry.name), self._description(entry)), role, up)

    def _description(self, entry: FileEntry) -> str:
        lines = [self._pointer.pointing_at_fields(entry.problem), entry.about_labels, *map(_describe, entry.recordings)]
        if entry.left_out:
            lines.append(f"Left out: {entry.left_out}.")
        if entry.source.labels:
            lines.append(f"Cues from {entry.source.labels.name}.")
        return "".join(tag("p", line, "quiet") for line in lines if line)
