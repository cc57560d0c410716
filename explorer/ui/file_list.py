"""The files on the Your data page: what each holds, what it is used for, and their order."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.eeg.readers import COMPANIONS, natural_order, open_recordings, read_labels, suffix
from explorer.eeg.recordings import Hints, Recording, Signal, listing
from explorer.ui.data_form import in_app_words
from explorer.ui.parts import button, column, html, row, tag, widget

ROLES = ("Calibration", "Test", "Labels", "Leave out")


@dataclass(frozen=True, eq=False)
class Entry:
    """One source, opened: a recording, a file of labels, or a problem."""

    name: str
    source: Any
    recording: Recording | None = None
    n_labels: int = 0
    problem: str = ""

    def describe(self) -> str:
        recording = self.recording
        if recording is None:
            return (
                tag("p", in_app_words(self.problem), "quiet")
                if self.problem
                else tag("p", f"{self.n_labels} labels", "quiet")
            )
        names = listing(recording.columns, 8)
        if isinstance(recording, Signal):
            shape = f"{len(recording.columns)} channels at {recording.sfreq:g} Hz ({names})"
        else:
            shape = f"{len(recording.columns)} features ({names})"
        events = listing((f"{label} × {count}" for label, count in recording.counts.items()), 14) or "none"
        return tag("p", f"{shape}. Events: {events}.", "quiet")


def open_entries(sources: Mapping[str, Any], hints: Hints) -> list[Entry]:
    """Open every source but the companions of a header, in the likely order of recording."""
    headers, entries = {suffix(Path(name)) for name in sources}, []
    for name in sorted(sources, key=lambda name: natural_order(Path(name))):
        if COMPANIONS.get(suffix(Path(name))) in headers:
            continue
        try:
            if name.endswith("events.tsv"):  # BIDS: it would pass for a table of features
                raise InputError(f"{name}: it needs the columns onset and trial_type, with 2 to 6 types.")
            entries.append(Entry(name, sources[name], open_recordings(sources[name], hints)[0]))
        except InputError as error:
            count = _count_labels(sources[name], hints)
            entries.append(Entry(name, sources[name], n_labels=count, problem="" if count else str(error)))
    return entries


def _count_labels(path: Path, hints: Hints) -> int:
    """The length of a small file that holds a few classes and nothing else; 0 for any other."""
    try:
        small = (
            suffix(path) in (".mat", ".npz", ".npy", ".txt", ".csv", ".tsv", ".xlsx") and path.stat().st_size < 20_000
        )
        labels = read_labels(path, hints).labels if small else []
    except (InputError, OSError):
        return 0
    return len(labels) if 2 <= len(set(labels)) <= min(len(labels) / 2, 6) else 0


class FileList:
    def __init__(self, changed: Callable[[], None]) -> None:
        self.entries: list[Entry] = []
        self.layout = column()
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
        if entry.recording is None:
            return self._chosen.get(entry.name, "Labels") if entry.n_labels else "Leave out"
        names = [other.name for other in self.entries if other.recording]
        training = [name for name in names if re.search(r"\dT\.", name)]
        usual = training if 0 < len(training) < len(names) else names[:1]
        return self._chosen.get(entry.name, "Calibration" if entry.name in usual else "Test")

    def used_as(self, role: str) -> list[Entry]:
        return [entry for entry in self.entries if self.role(entry) == role]

    def _row(self, place: int, entry: Entry) -> pn.Row:
        def choose(event: Any) -> None:
            self._chosen = {other.name: self.role(other) for other in self.entries if not other.problem}
            self._chosen[entry.name] = event.new
            self._changed()

        def move_up() -> None:
            self._order = [other.name for other in self.entries]
            self._order.insert(place - 1, self._order.pop(place))
            self.show(self.entries)
            self._changed()

        options = list(ROLES if entry.recording else ROLES[2:])
        role = widget(
            pn.widgets.Select,
            "Use as",
            options=options,
            value=self.role(entry),
            width=120,
            disabled=bool(entry.problem),
        )
        role.param.watch(choose, "value")
        up = button("Move up", move_up, width=80, disabled=place == 0, align="end")
        return row(html(tag("strong", entry.name), entry.describe()), role, up)
