"""The files on the Your data page: what each holds, what it is used for, and their order."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.eeg.class_labels import has_no_cues
from explorer.eeg.file_names import original_name
from explorer.eeg.files import label_pairing
from explorer.eeg.files.discovery import arrange, check_one_subject, files_at, natural_order
from explorer.eeg.files.opening import join_trial_files
from explorer.eeg.files.sources import Source
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.recordings import Recording, Signal, Table
from explorer.notices import format_list
from explorer.ui.data.form import pointing_at_fields
from explorer.ui.data.uploads import REPEAT
from explorer.ui.markup import tag
from explorer.ui.widgets import button, column, html, row, widget

ROLES = ("Calibration", "Test", "Labels", "Leave out")


@dataclass(frozen=True, eq=False)
class Entry:
    """One source, opened: its recordings, a file of labels, or a problem."""

    source: Source
    recordings: Sequence[Recording] = ()
    labels: str = ""
    """What it holds, if that is labels."""
    problem: str = ""

    @property
    def name(self) -> str:
        return self.source.name

    def describe(self) -> str:
        lines = [pointing_at_fields(self.problem), self.labels, *map(_describe, self.recordings)]
        lines += [f"Cues from {self.source.labels.name}."] if self.source.labels else []
        return "".join(tag("p", line, "quiet") for line in lines if line)


def _describe(recording: Recording) -> str:
    shape = f"{len(recording.columns)} {'features' if isinstance(recording, Table) else 'channels'}"
    shape += f" at {recording.sfreq:g} Hz" if isinstance(recording, Signal) else ""
    events = format_list((f"{label} × {count}" for label, count in recording.counts.items()), 14) or "none"
    return f"{shape} ({format_list(recording.columns, 8)}). Events: {events}."


def find_sources(root: Path, names: Iterable[str]) -> tuple[list[Source], list[Entry]]:
    """What was dropped, in the likely order of recording; and the folders and zips that could not be opened."""
    repeats = re.compile(REPEAT.format(r"\d+"))
    paths = [PurePath(name).parts for name in names]
    dropped = {PurePath(*parts[: 2 if repeats.fullmatch(parts[0]) else 1]) for parts in paths}
    sources, failed = list[Source](), []
    for path in sorted(dropped, key=lambda path: natural_order(PurePath(path.name, path.parent))):
        try:
            sources += files_at(root / path, {}, root)
        except InputError as error:
            failed.append(Entry(Source(original_name(path.name)), problem=error.notice))
    check_one_subject([source.address for source in sources if source.found], "What was dropped")
    return arrange(sources), failed


def open_entries(sources: Sequence[Source], read_options: ReadOptions) -> list[Entry]:
    """Open each source, with the label file that it would get."""
    entries = []
    for source in sources:
        try:
            if found := label_pairing.as_label_file(source, read_options):
                entries.append(
                    Entry(source, labels="A header with events" if found.header else f"{len(found.labels)} labels")
                )
        except InputError as error:
            entries.append(Entry(source, problem=error.notice))
    others = [entry.source for entry in entries]
    recordings = join_trial_files([source for source in sources if source not in others], read_options)
    pairs = {}
    with suppress(InputError):  # the analysis will say so, if it still holds for the roles that are chosen
        pairs = label_pairing.pair(
            recordings, 1, [entry.source for entry in entries if entry.labels], read_options, named=False
        )
    opened = []
    for source in recordings:
        try:
            opened.append(Entry(source, _recordings(source, read_options, pairs.get(source))))
        except InputError as error:
            opened.append(Entry(source, problem=error.notice))
    order = [pairs[source] for source in recordings if source in pairs]  # the analysis takes them in this order
    return opened + sorted(
        entries, key=lambda entry: order.index(entry.source) if entry.source in order else len(order)
    )


def _recordings(source: Source, read_options: ReadOptions, labels: Source | None) -> list[Recording]:
    """Labels that do not fit are no fault of the recording."""
    with suppress(InputError):
        return source.open(read_options, labels).recordings
    return source.open(read_options).recordings


def _is_idle(entry: Entry) -> bool:
    """Whether it came with a folder and has no cues, as a resting run."""
    return entry.source.found and all(map(has_no_cues, entry.recordings))


class FileList:
    def __init__(self, changed: Callable[[], None]) -> None:
        self.entries: list[Entry] = []
        self.layout = column()
        self.n_usual = 1
        """How many recordings calibrate, until the user chooses."""
        self._changed = changed
        self._chosen: dict[str, str] = {}
        self._order: list[str] = []

    def show(self, entries: list[Entry]) -> None:
        """List these entries. The roles and the order that the user has set stay."""
        known = [name for name in self._order if any(entry.name == name for entry in entries)]
        self.entries = sorted(entries, key=lambda entry: known.index(entry.name) if entry.name in known else len(known))
        self.layout.objects = [self._row(i, entry) for i, entry in enumerate(self.entries)]

    def role(self, entry: Entry) -> str:
        """By default Graz's T files calibrate if there are E files too; otherwise the first recording does."""
        if not entry.recordings:
            return self._chosen.get(entry.name, "Labels") if entry.labels else "Leave out"
        usable = [other for other in self.entries if other.recordings]
        names = [other.name for other in usable if not _is_idle(other)] or [other.name for other in usable]
        if entry.name not in names:
            return self._chosen.get(entry.name, "Leave out")
        training = [name for name in names if re.search(r"\dT\.", name)]
        usual = training if 0 < len(training) < len(names) else names[: self.n_usual]
        return self._chosen.get(entry.name, "Calibration" if entry.name in usual else "Test")

    def used_as(self, role: str) -> list[Entry]:
        return [entry for entry in self.entries if self.role(entry) == role]

    def use_for_calibration(self, entries: Iterable[Entry]) -> Callable[[], None]:
        """Give these entries that role, and leave the others as they are. Returns a function that undoes it."""
        before = self._chosen

        def undo() -> None:
            self._chosen = before
            self.show(self.entries)

        self._set_role(entries, "Calibration")
        self.show(self.entries)
        return undo

    def _set_role(self, entries: Iterable[Entry], role: str) -> None:
        """The other entries keep their present roles, which would otherwise follow the defaults."""
        self._chosen = {entry.name: self.role(entry) for entry in self.entries if not entry.problem}
        self._chosen |= {entry.name: role for entry in entries}

    def _row(self, place: int, entry: Entry) -> pn.Row:
        def choose(event: Any) -> None:
            self._set_role([entry], event.new)
            self._changed()

        def move_up() -> None:
            self._order = [other.name for other in self.entries]
            self._order.insert(place - 1, self._order.pop(place))
            self.show(self.entries)
            self._changed()

        options = list(ROLES if entry.recordings else ROLES[2:])
        role = widget(
            pn.widgets.Select,
            "Use as",
            options=options,
            value=self.role(entry),
            width=120,
            disabled=bool(entry.problem),
            align="end",
        )
        role.param.watch(choose, "value")
        up = button("Move up", move_up, width=80, disabled=place == 0, align="end")
        return row(html(tag("strong", entry.name), entry.describe()), role, up)
