"""``bci-explorer inspect``: list everything in recordings, with the role that each thing gets and why."""

import json
import shutil
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from explorer.commands.console import given_options
from explorer.commands.flags import LOAD_FLAGS
from explorer.eeg.channels import column_number
from explorer.file_contents import Entry, Inspection, inspect_files
from explorer.notices import as_notice, for_command_line

HEADINGS = Entry("Kind", "Name", "Holds", "Role", "Why")
WIDEST_CELL = 26  # characters, in the columns Name and Holds
NARROWEST_REASON = 30
GAP = "  "


def main(arguments: Namespace) -> None:
    inspection = inspect_files(arguments.files, arguments.test, arguments.labels, given_options(arguments, LOAD_FLAGS))
    if arguments.json:
        print(json.dumps(_as_json(inspection), indent=2))
        return
    width = shutil.get_terminal_size((120, 24)).columns
    for file in inspection.files:
        _print_wrapped(f"{file.name} ({file.role})", width)
        if file.reason and not (inspection.problem and file.reason == inspection.problem.notice):
            _print_wrapped(GAP + as_notice(file.reason), width)
        if file.entries:
            _print_table(_merged(file.entries), width)
        print()
    for notice in inspection.notices:
        _print_wrapped(("Warning: " if as_notice(notice).kind == "warning" else "") + as_notice(notice), width)
    if inspection.notices:
        print()
    _print_wrapped(_verdict(inspection), width)
    print("To correct a role, add --roles NAME=ROLE. To choose among the codes, add --classes A B.")


def _verdict(inspection: Inspection) -> str:
    if inspection.problem:
        return "run would refuse these files. " + inspection.problem.notice
    assert inspection.analysis
    data = inspection.analysis.data
    first, second = data.class_names or data.classes
    return f"run would use {data.n_calibration} calibration and {data.n_test} test trials of {first} and {second}."


def _as_json(inspection: Inspection) -> dict[str, Any]:
    files = [
        {
            "name": file.name,
            "role": file.role,
            "reason": for_command_line(file.reason),
            "items": [entry._asdict() for entry in file.entries],
        }
        for file in inspection.files
    ]
    return {
        "files": files,
        "notices": [_message_as_json(notice) for notice in inspection.notices],
        "problem": _message_as_json(inspection.problem.notice) if inspection.problem else None,
    }


def _message_as_json(message: str) -> dict[str, str | None]:
    notice = as_notice(message)
    return {"kind": notice.kind, "text": for_command_line(notice), "option": notice.option}


def _merged(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries, with one for each series of channels or data columns that share their role and reason."""

    def shared(entry: Entry) -> tuple[str, ...]:
        has_no_header = column_number(entry.name) is not None
        can_merge = entry.kind == "channel" or (entry.kind == "column" and (entry.role == "data" or has_no_header))
        return (entry.kind, entry.role, entry.reason) if can_merge else entry

    merged = []
    for _, group in groupby(entries, shared):
        first, *others = group
        if others:
            names = ", ".join(entry.name for entry in (first, *others))
            first = first._replace(kind=f"{len(others) + 1} {first.kind}s", name=names, holds="")
        merged.append(first)
    return merged


def _print_table(entries: Sequence[Entry], width: int) -> None:
    """Print the entries under their headings. Long cells go on over several lines, so that nothing is cut off."""
    rows = [[_printable(cell) for cell in entry] for entry in (HEADINGS, *entries)]
    widths = [min(max(len(row[i]) for row in rows), WIDEST_CELL) for i in range(len(HEADINGS) - 1)]
    widths.append(max(width - sum(widths) - len(GAP) * len(HEADINGS), NARROWEST_REASON))
    for row in rows:
        cells = [textwrap.wrap(cell, cell_width) for cell, cell_width in zip(row, widths, strict=True)]
        for line in range(max(map(len, cells))):
            parts = ("".join(cell[line : line + 1]).ljust(size) for cell, size in zip(cells, widths, strict=True))
            print((GAP + GAP.join(parts)).rstrip())


def _print_wrapped(message: str, width: int) -> None:
    text = _printable(for_command_line(message))
    print(textwrap.fill(text, width, subsequent_indent=GAP, break_on_hyphens=False, break_long_words=False))


def _printable(text: str) -> str:
    """Return a file's text without the control characters that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)
