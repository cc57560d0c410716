"""Makes each file's table of roles, which is that of ``bci-explorer inspect``, and marks what the messages point at.

This reads the sources' inventories, which change whenever a file is opened. So it runs in the job that opened them.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from explorer.eeg.class_labels import has_events, has_no_cues
from explorer.eeg.code_roles import CLASS_ROLES, NOT_USED, code_roles
from explorer.eeg.files.sources import Source
from explorer.eeg.inventory import AS_ASKED
from explorer.eeg.recordings import Recording
from explorer.file_contents import Entry, entries_by_source
from explorer.loading import Analysis
from explorer.notices import Option, as_notice, without_hints
from explorer.ui.data.field_pointer import options_in, suggested_roles
from explorer.ui.data.file_list import FileEntry
from explorer.ui.data.form import ShownClasses
from explorer.ui.data.role_choices import offered_roles

CODE_ROLES = (*CLASS_ROLES, NOT_USED)
_OPTIONS_OF_ROLES = {"roles", "label_name", "data_name", "classes"}  # the table can do what each of these does


class Row(NamedTuple):
    item: Entry
    offered: tuple[str, ...]
    """The roles that the visitor can give it."""
    needs_attention: bool


@dataclass(frozen=True)
class RoleTable:
    """What one file holds, and what became of it."""

    rows: Sequence[Row] = ()
    is_in_question: bool = False
    """Whether the file is refused, or a question or a warning points at its roles."""
    left_out: str = ""
    """Why the analysis did without it, although it was to be used."""


class RoleTables(NamedTuple):
    by_name: dict[str, RoleTable]
    has_analysis: bool


def role_tables(
    entries: Sequence[FileEntry],
    used: Collection[FileEntry],
    classes: ShownClasses,
    outcome: Analysis | str,
) -> RoleTables:
    """Return every file's table, given the analysis of the ``used`` files or else why there is none."""
    analysis = None if isinstance(outcome, str) else outcome
    problem = outcome if isinstance(outcome, str) else ""
    recordings = {entry.source: entry.recordings for entry in entries if entry in used}
    items_of = entries_by_source(recordings, classes.requested, analysis)
    for entry in entries:
        for source in filter(None, (entry.source, entry.source.labels)):
            if source not in items_of:  # it is not in use, so its codes are in no class
                items_of |= entries_by_source({source: ()}, None, None)

    all_recordings = [recording for own in recordings.values() for recording in own]
    codes = code_roles(all_recordings, classes.requested)
    could_be_classes = {code.label for own in codes for code in own if code.can_be_class}
    label_files = {entry.source if entry.about_labels else entry.source.labels for entry in entries}
    with_trials = {entry.source for entry in entries if not all(map(has_events, entry.recordings))}
    own_problems = {entry.source: entry.problem for entry in entries if entry.problem}
    notices = [notice for notice in map(as_notice, analysis.data.notices if analysis else ()) if notice.options]
    questions = [problem, *own_problems.values(), *(notice for notice in notices if notice.kind == "warning")]
    questions_about = _by_source([question for question in questions if _is_about_roles(question)], items_of)
    notices_about = _by_source([notice for notice in notices if "roles" in notice.options], items_of)
    left_out = _left_out(recordings, analysis) if analysis else {}

    tables = {}
    for source, items in items_of.items():
        is_refused = source in own_problems or problem.startswith(f"{source.name}: ")
        pointed_at = _pointed_at(items, questions_about[source], notices_about[source], is_refused=is_refused)
        offered = offered_roles(items, is_label_file=source in label_files, holds_trials=source in with_trials)
        rows = []
        for item in items:
            if item.kind != "code":
                rows.append(Row(item, offered[item.name], item in pointed_at))
            elif item.name in could_be_classes:
                rows.append(Row(_as_in_form(item, classes), CODE_ROLES, item in pointed_at))
            else:
                rows.append(Row(item, (), False))
        tables[source.name] = RoleTable(rows, is_refused or bool(questions_about[source]), left_out.get(source, ""))
    return RoleTables(tables, analysis is not None)


def _as_in_form(code: Entry, classes: ShownClasses) -> Entry:
    """Return a code with the role that the form gives it, where ``load`` knows less: it takes two classes or none."""
    role = next((role for role, labels in zip(CLASS_ROLES, classes.labels, strict=True) if code.name in labels), None)
    if role and not all(classes.labels):
        return code._replace(role=role, reason="You chose it. Choose the other class too.")
    if role and classes.requested and not classes.are_chosen:
        return code._replace(reason="Of the labels, these two look most like the classes.")
    return code


def _is_about_roles(message: str) -> bool:
    return not _OPTIONS_OF_ROLES.isdisjoint(as_notice(message).options)


def _by_source(messages: Sequence[str], sources: Collection[Source]) -> dict[Source, list[str]]:
    """Return the messages about each source. One that names no file is about all of them."""
    about: dict[Source, list[str]] = {source: [] for source in sources}
    for message in messages:
        for source in [source for source in sources if _mentions(message, source.name)] or sources:
            about[source].append(message)
    return about


def _mentions(message: str, name: str) -> bool:
    return name in message and bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", message))


def _pointed_at(
    items: Sequence[Entry], questions: Sequence[str], notices: Sequence[str], *, is_refused: bool
) -> set[Entry]:
    """Return the items for which a message suggests a role, and the unsettled ones that a question names."""
    options: list[Option] = [option for message in (*questions, *notices) for option in options_in(message)]
    suggested = {name for option in options for name in suggested_roles(option)}
    asks_for_classes = any(option.name == "classes" for option in options)
    text = " ".join(map(without_hints, questions))

    def is_pointed_at(item: Entry) -> bool:
        if item.kind == "code":
            return asks_for_classes and item.role == "undecided"
        is_unsettled = item.role == "undecided" or (item.reason == AS_ASKED and is_refused)
        return item.name in suggested or (is_unsettled and _mentions(text, item.name))

    return set(filter(is_pointed_at, items))


def _left_out(recordings: dict[Source, Sequence[Recording]], analysis: Analysis) -> dict[Source, str]:
    """Return the runs that the analysis did without, with the reasons."""
    analysed = {recording.source for recording, _ in analysis.trials.files}
    if not analysed <= recordings.keys():  # files of one trial each have been joined
        return {}
    return {
        source: "it has no cues" if all(map(has_no_cues, own)) else "it has no trials of the chosen classes"
        for source, own in recordings.items()
        if own and source not in analysed
    }
