"""Shows the card of files on Your data, each with its table of roles, and acts on what the visitor does there."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from explorer.eeg.code_roles import CLASS_ROLES, NOT_USED
from explorer.eeg.inventory import AS_ASKED, ROLES
from explorer.eeg.read_options import find_name
from explorer.eeg.recordings import Recording, Signal, Table
from explorer.notices import format_list
from explorer.records import Dataset
from explorer.ui.data.field_pointer import ROLE_TABLE, FieldPointer
from explorer.ui.data.file_list import LEAVE_OUT, FileEntry, FileList, is_resting_run
from explorer.ui.data.file_table import Action, FileTable
from explorer.ui.data.form import DataForm
from explorer.ui.data.role_choices import roles_that_apply
from explorer.ui.data.role_tables import RoleTable, RoleTables, Row
from explorer.ui.widgets import card

MAX_TABLES_OPENED = 2  # by one result or problem. A role applies to every file, so further tables add little
MAX_PASSED_OVER = 200  # files that are listed by name


class FileCard:
    """The card. ``on_use_change`` is called when the visitor changes what a file is used for, or the order.

    When a problem is about the files, the card goes above the old result. It never moves for a change made in it.
    """

    def __init__(
        self, files: FileList, form: DataForm, pointer: FieldPointer, on_use_change: Callable[[], None]
    ) -> None:
        self._files = files
        self._form = form
        self._pointer = pointer
        self._on_use_change = on_use_change
        self._tables: dict[str, RoleTable] = {}
        self._are_tables_current = True
        self._open: set[str] = set()
        self._questions_shown: set[tuple[object, ...]] = set()  # so that a table that was closed stays so
        self._names_marked: set[str] = set()  # these rows stay first, so that none moves when it is put right
        self._is_raised = False
        self._is_acting = False
        self._changed_in: str | None = None  # the file in which the last change was made, if it was made in this card
        self._status = ("", "")
        self.table = FileTable(self._act)
        self.layout = card(self.table)
        self.layout.visible = False

    def start_afresh(self) -> None:
        """Forget which rows have needed attention, since the files have changed."""
        self._questions_shown.clear()
        self._names_marked.clear()

    def note_change(self) -> None:
        """Note that work is starting. Unless this card asked for it, its outcome is not reported here."""
        self._are_tables_current = False
        if not self._is_acting:
            self._changed_in = None

    def show_tables(self, made: RoleTables) -> None:
        """Show what the files hold, and open the first few tables that are newly in question."""
        tables = made.by_name
        self._tables = {name: self._with_lost_rows(name, table) for name, table in tables.items()}
        self._are_tables_current = True
        self._open &= tables.keys()
        n_opened = 0
        for name, table in tables.items():
            marked = frozenset(row.item.name for row in table.rows if row.needs_attention)
            self._names_marked.update(marked - self._form.roles.as_option().keys())
            question = (marked, frozenset(row.item.name for row in table.rows if row.item.kind != "code"))
            if table.is_in_question and table.rows and question not in self._questions_shown:
                self._questions_shown.add(question)
                if n_opened < MAX_TABLES_OPENED:
                    self._open.add(name)
                    n_opened += 1
        if self._changed_in is None:
            self._is_raised = not made.has_analysis and any(table.is_in_question for table in tables.values())
            self.layout.styles = self.layout.styles | {"order": "-1" if self._is_raised else "0"}
        self.refresh()

    def _with_lost_rows(self, name: str, table: RoleTable) -> RoleTable:
        """Return a table that still lists the items with a chosen role, if reading now stops before it reaches them."""
        given = self._form.roles.as_option()
        listed = {row.item.name for row in table.rows}
        earlier = self._tables.get(name, RoleTable()).rows
        lost = [row for row in earlier if row.item.name in given and row.item.name not in listed]
        reason = "The file is now read without reaching it."
        rows = [Row(row.item._replace(role="undecided", reason=reason), row.offered, False) for row in lost]
        return replace(table, rows=[*table.rows, *rows])

    def show_status(self, text: str, kind: str) -> None:
        """Report on a change beside the table in which it was made, since the page's own line may be out of sight."""
        self._status = (text, kind)
        self.refresh()

    def show_result(self, data: Dataset) -> None:
        where = "below" if self._is_raised else "above"
        self.show_status(
            f"The result {where} is up to date: {data.n_calibration} trials calibrate, and {data.n_test} test.", "done"
        )

    # What the visitor does.

    def _act(self, action: Action) -> None:
        if action["do"] == "open":
            self._open.add(action["file"])
        elif action["do"] == "close":
            self._open.discard(action["file"])
        else:
            self._changed_in = action["file"]
            self._is_acting = True
            try:
                self._change(action)
            finally:
                self._is_acting = False
        self.refresh()

    def _change(self, action: Action) -> None:
        """Make a change, unless it is about a file or an item that has gone since the page was drawn."""
        entry = next((entry for entry in self._files.entries if entry.name == action["file"]), None)
        value = action["value"]
        if action["do"] == "detect all":
            self._form.detect_all()
        elif action["do"] == "code" and not value:
            self._form.detect_classes()
        elif action["do"] == "code":
            self._form.assign_code(action["name"], CLASS_ROLES.index(value) if value in CLASS_ROLES else None)
        elif action["do"] == "role":
            self._give_role(action["file"], action["name"], value)
        elif entry and action["do"] == "move up":
            self._files.move_up(entry)
            self._on_use_change()
        elif entry and value in entry.uses:
            self._files.set_role([entry], value)
            self._on_use_change()

    def _give_role(self, file: str, name: str, role: str) -> None:
        tables = [self._tables[file]] if file in self._tables else self._tables.values()
        rows = [row for table in tables for row in table.rows if row.item.kind != "code"]
        items = [row.item for row in rows]
        for index in find_name(name, [item.name for item in items])[:1]:
            if not role or role in rows[index].offered:
                self._form.assign_role(items[index], role, items)

    # What is on show.

    def refresh(self) -> None:
        """Send the card to the page. Only open tables go with it, so that many files stay quick."""
        files: list[dict[str, Any]] = []
        use_of = self._files.roles()
        for index, entry in enumerate(self._files.entries):
            files.append(self._file(entry, use_of[entry]) | {"canMoveUp": index > 0})
            sidecar = entry.source.labels
            if sidecar and all(file["name"] != sidecar.name for file in files):
                files.append({"name": sidecar.name, "lines": [f"The cues of {entry.name}."], "uses": []})
        listed = {file["name"] for file in files}
        passed_over = [(name, reason) for name, reason in self._files.found.passed_over if name not in listed]
        text, kind = self._status
        is_said_already = kind == "problem" and (self._is_raised or self._is_refused(self._changed_in))
        is_reported_here = self._changed_in is not None and not is_said_already
        state = {
            "files": [file | self._contents(file["name"]) for file in files],
            "tableTitle": ROLE_TABLE,
            "meanings": ROLES,
            "given": list(self._roles_on_show().items()),
            "classesAreChosen": self._form.user_chose_classes,
            "passedOver": passed_over[:MAX_PASSED_OVER],
            "nPassedOver": len(passed_over),
            "status": {"file": self._changed_in, "text": text, "kind": kind} if is_reported_here else None,
        }
        self.table.state = json.dumps(state)

    def _is_refused(self, file: str | None) -> bool:
        return any(entry.problem for entry in self._files.entries if entry.name == file)

    def _roles_on_show(self) -> dict[str, str]:
        roles = self._form.roles.as_option()
        names = (row.item.name for table in self._tables.values() for row in table.rows)
        return roles_that_apply(roles, names) if roles else {}

    def _file(self, entry: FileEntry, use: str) -> dict[str, Any]:
        left_out = entry.left_out
        if use != LEAVE_OUT:
            left_out = self._tables.get(entry.name, RoleTable()).left_out
        elif entry.recordings and is_resting_run(entry):
            left_out = "it has no cues"
        lines = [entry.about_labels, *map(_describe, entry.recordings)]
        if entry.source.labels:
            lines.append(f"Cues from {entry.source.labels.name}.")
        return {
            "name": entry.name,
            "lines": list(filter(None, lines)),
            "problem": self._problem(entry),
            "leftOut": left_out,
            "use": use,
            "uses": entry.uses,
        }

    def _problem(self, entry: FileEntry) -> str:
        problem = self._pointer.pointing_at_fields(entry.problem)
        if problem and self._is_raised and self._status[0].startswith(problem):
            return "It is refused, for the reason above."
        return problem.removeprefix(f"{entry.name}: ")

    def _contents(self, name: str) -> dict[str, Any]:
        rows = self._tables.get(name, RoleTable()).rows
        return {
            "summary": _count_kinds(rows),
            "nMarked": sum(row.needs_attention for row in rows),
            "rows": self._rows(rows) if rows and name in self._open else None,
        }

    def _rows(self, rows: Sequence[Row]) -> list[dict[str, Any]]:
        """Return a table's rows, with those that have needed attention first."""
        names = [row.item.name for row in rows]
        given = {
            names[index]: role
            for name, role in self._form.roles.as_option().items()
            for index in find_name(name, names)
        }
        classes = self._form.shown_classes()
        class_of = {label: role for role, labels in zip(CLASS_ROLES, classes.labels, strict=True) for label in labels}
        shown = []
        for item, offered, needs_attention in sorted(rows, key=lambda row: row.item.name not in self._names_marked):
            chosen = ""
            reason = item.reason
            if offered and item.kind != "code":
                chosen = given.get(item.name, "")
                if chosen == item.role:
                    reason = AS_ASKED
                elif chosen and item.role != "undecided" and self._are_tables_current:
                    reason = f"Its role is {item.role} all the same. {reason}"
                    needs_attention = True
            elif offered and classes.are_chosen:
                chosen = class_of.get(item.name, NOT_USED if all(classes.labels) else "")
            extras = {"reason": reason, "offered": offered, "chosen": chosen, "marked": needs_attention}
            shown.append(item._asdict() | extras)
        return shown


def _count_kinds(rows: Sequence[Row]) -> str:
    """Return a few words such as "22 channels, 1 list of events, 4 codes"."""
    counts = Counter(row.item.kind for row in rows)
    parts = []
    for kind, count in counts.items():
        noun, space, rest = kind.partition(" ")
        parts.append(f"{count} {noun}{'' if count == 1 else 's'}{space}{rest}")
    return ", ".join(parts)


def _describe(recording: Recording) -> str:
    shape = f"{len(recording.columns)} {'features' if isinstance(recording, Table) else 'channels'}"
    if isinstance(recording, Signal):
        shape += f" at {recording.sfreq:g} Hz"
    events = format_list((f"{label} × {count}" for label, count in recording.counts.items()), 14) or "none"
    return f"{shape} ({format_list(recording.columns, 8)}). Events: {events}."
