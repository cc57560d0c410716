"""``bci-explorer grade``: mark students' answer sheets, and write the marks as one CSV table."""

import os
import re
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from explorer.checks import InputError
from explorer.commands.console import check_extension, check_outputs, given_options, notify, write_file
from explorer.commands.flags import LOAD_FLAGS
from explorer.commands.marking import Marker, Marks
from explorer.commands.sources import dataset_from_flags, input_files, uses_recordings
from explorer.notices import without_hints
from explorer.records import Dataset
from explorer.shell import flag_for
from explorer.studies.score_tables import to_csv
from explorer.ui import settings
from explorer.ui.answer_sheets import Sheet, read_sheet
from explorer.ui.lesson_files import comparable, read_lessons

SHEET_SUFFIXES = (".json", ".txt")  # Notepad and some learning platforms add the second
MAX_LISTED_FILES = 5
MAX_CELL_CHARACTERS = 10_000  # Excel spills a cell of over 32,767 into the next rows
# Control characters but for tab and newline, marks that reverse the direction of text, and halves of a character.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class MarkedSheet:
    path: Path
    sheet: Sheet
    marks: Marks


def main(arguments: Namespace) -> None:
    check_extension(arguments.out, "csv")
    lessons = read_lessons(arguments.lessons, notify) if arguments.lessons else settings.LESSONS
    if not any(lesson.get("questions") or lesson.get("goals") for lesson in lessons.values()):
        raise InputError(f"{arguments.lessons} has no questions or goals, so there is nothing to mark. Add some.")
    other_inputs = [*input_files(arguments), *([arguments.lessons] if arguments.lessons else [])]
    paths = _find_sheets(arguments.sheets, expected=[*other_inputs, *([arguments.out] if arguments.out else [])])
    check_outputs([arguments.out], [*map(str, paths), *other_inputs])
    marker = Marker(lessons, _recordings(arguments, lessons))

    marked = _mark_files(paths, marker)
    if not marked:
        raise InputError("No answer sheet could be read. Name the students' .json files, or a folder that holds them.")
    _note_shared_names(marked)
    for each in marked:
        for note in each.marks.notes:
            _say(f"{each.path}: {note}")
    text = to_csv(pd.DataFrame([dict(_row(each, marker)) for each in marked]))
    notify(f"Files marked: {len(marked)}. Skipped: {len(paths) - len(marked)}.")
    if arguments.out:
        write_file(arguments.out, text.encode("utf-8-sig"))  # without the mark, Excel garbles accented names
    else:
        sys.stdout.write(text)


def _printable(text: str) -> str:
    """Spell out, as in \\x1b, the characters that could control a terminal or break a file."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _say(message: str) -> None:
    """Print a notice that quotes a student. It stays on one line, so that no part can pass for another notice."""
    notify(_printable(message).replace("\n", "\\n"))


def _find_sheets(names: Sequence[str], expected: Sequence[str]) -> list[Path]:
    """Return each file that is named, and each that may be a sheet in a folder that is named, once.

    Other files in those folders are listed in a notice, unless they are ``expected`` there.
    """
    found: dict[str, Path] = {}
    others = []
    expected_paths = set(map(os.path.realpath, expected))
    for name in names:
        path = Path(name)
        if not os.path.exists(path):
            raise InputError(f"There is no file or folder {_printable(name)}. Check its name.", kind="unavailable")
        if not path.is_dir():
            found.setdefault(os.path.realpath(path), path)
            continue
        for file in _files_under(path):
            if file.suffix.lower() in SHEET_SUFFIXES and os.path.isfile(file):
                found.setdefault(os.path.realpath(file), file)
            elif os.path.realpath(file) not in expected_paths:
                others.append(file)
    for file in others:
        if os.path.realpath(file) not in found:
            remedy = "Unpack it first." if file.suffix.lower() == ".zip" else "If it is a sheet, name it by itself."
            _say(f"{file}: Not read, because it is not a .json or .txt file. {remedy}")
    return list(found.values())


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield the files in a folder and its subfolders, in order, without those that an operating system adds."""

    def report(error: OSError) -> None:
        _say(f"{error.filename}: This folder cannot be read: {error.strerror}.")

    for parent, subfolders, files in os.walk(folder, onerror=report):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__MACOSX")))
        yield from (Path(parent, name) for name in sorted(files) if not name.startswith("."))


def _recordings(arguments: Namespace, lessons: settings.Lessons) -> Dataset | None:
    """Return the recordings that the flags name, or None. Refuse a flag that would have no effect."""
    if not uses_recordings(arguments):
        if unused := list(given_options(arguments, [*LOAD_FLAGS, "test", "labels", "subject"])):
            raise InputError(f"{flag_for(unused[0])} applies to recordings. Name them with --recordings.")
        if unused := list(given_options(arguments, ["seed", "source_offset"])):
            raise InputError(f"Each sheet has its own settings, so {flag_for(unused[0])} has no effect. Leave it out.")
        return None
    if not any(lesson["settings"].get("source") == "data" for lesson in lessons.values()):
        raise InputError('No lesson has source = "data" in its settings, so recordings have no effect. Leave them out.')
    data, _ = dataset_from_flags(arguments)
    return data


def _mark_files(paths: Sequence[Path], marker: Marker) -> list[MarkedSheet]:
    """Mark each file. One that cannot be read, or that is a copy of an earlier one, is named and skipped."""
    marked: list[MarkedSheet] = []
    for path in paths:
        try:
            sheet = read_sheet(path)
        except InputError as error:
            _say(f"{path}: Skipped. {without_hints(error.notice)}")
            continue
        # Two students may well give the same answers, so a sheet with no name is never taken for a copy.
        original = next((each for each in marked if sheet.student and each.sheet == sheet), None)
        if original:
            original.marks.notes.append(f"{path} is a copy of this sheet, and was skipped.")
        else:
            marked.append(MarkedSheet(path, sheet, marker.mark(sheet)))
    return marked


def _note_shared_names(marked: Sequence[MarkedSheet]) -> None:
    """Note sheets with no name or the same name. All keep their rows, since two students can share a name."""
    by_name = defaultdict(list)
    for each in marked:
        by_name[comparable(each.sheet.student).casefold()].append(each)
    for name, namesakes in by_name.items():
        for each in namesakes:
            if not name:
                each.marks.notes.append("It gives no name.")
            elif others := [other.path for other in namesakes if other is not each]:
                listed = ", ".join(map(str, others[:MAX_LISTED_FILES]))
                each.marks.notes.append(f"The same name is on {listed}. Choose which row counts.")


def _row(marked: MarkedSheet, marker: Marker) -> Iterator[tuple[str, str | int]]:
    """Yield the heading and the content of each cell of a sheet's row."""
    questions = marked.marks.questions
    goals = marked.marks.goals
    yield "file", _cell(str(marked.path))
    yield "student", _cell(marked.sheet.student)
    yield "saved", _cell(marked.sheet.saved)
    yield "questions right", sum(mark.result == "right" for mark in questions)
    yield "questions answered", sum(mark.result != "not answered" for mark in questions)
    yield "answered after seeing the result", sum(mark.saw_result_first for mark in questions)
    yield "questions in all", len(questions)
    yield "goals met", sum(mark.result == "met" for mark in goals)
    yield "goals not confirmed", sum(mark.result == "not confirmed" for mark in goals)
    yield "goals not checkable", sum(mark.result == "not checkable" for mark in goals)
    yield "goals in all", len(goals)
    yield "notes", _cell(" ".join(marked.marks.notes))
    for question, mark in zip(marker.questions, questions, strict=True):
        yield f"{question.name}: {comparable(question.fields['ask'])}", _cell(mark.answer)
        yield f"{question.name} result", mark.result
        seen = "yes" if mark.saw_result_first else "no"
        yield f"{question.name} saw result first", "" if mark.result == "not answered" else seen
    for goal, (result, detail) in zip(marker.goals, goals, strict=True):
        yield f"{goal.name}: {comparable(goal.fields['ask'])}", result
        yield f"{goal.name} detail", _cell(detail)


def _cell(text: str) -> str:
    """Return a student's text as it can go in a cell. ``to_csv`` then keeps it from running as a formula."""
    text = _printable(re.sub(r"\r\n?", "\n", text))
    return text if len(text) <= MAX_CELL_CHARACTERS else text[:MAX_CELL_CHARACTERS] + "…"
