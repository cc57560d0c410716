"""Read the answer sheet that a student downloads from the lessons. docs/teaching.md describes the format.

This checks only a sheet's form. Whether its answers are right and its goals met is for the lecturer's lessons to say.

>>> parse_sheet(b'{"format": "bci-drift-explorer answers", "version": 1, "lessons": {"uc": {"goals": [7]}}}')
Traceback (most recent call last):
explorer.checks.InputError: It is damaged: lessons.uc.goals[1] should be an object. Ask for it to be downloaded again.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard

from explorer.charsets import as_text
from explorer.checks import InputError
from explorer.ui import settings

FORMAT = "bci-drift-explorer answers"
VERSION = 1
MAX_SHEET_BYTES = 5_000_000  # a sheet of the built-in lessons, with every goal met, is about 10 kB
MAX_DEPTH = 16  # levels of lists and objects. The settings of a goal are at the sixth
_REMEDY = "Ask for it to be downloaded again."
_TYPE_NAMES = {dict: "an object", list: "a list", str: "text", bool: "true or false"}


@dataclass(frozen=True)
class Answer:
    """A student's first answer to one question."""

    lesson: str
    ask: str
    choice: str | None
    """None if the question was not answered."""
    saw_result_first: bool


@dataclass(frozen=True)
class GoalClaim:
    """What a sheet says of one goal."""

    lesson: str
    ask: str
    settings: dict[str, object] | None
    """The settings that are said to meet it, unchecked. None if it was not met."""


@dataclass(frozen=True)
class Sheet:
    """One student's answers and goals, in the order of the file."""

    student: str
    saved: str
    answers: list[Answer]
    goals: list[GoalClaim]


def read_sheet(path: Path) -> Sheet:
    """Return the sheet in a file, or raise an InputError that says why it cannot be used."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SHEET_BYTES + 1)  # one byte more shows that the file is too long
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.", kind="unavailable") from None
    return parse_sheet(content)


def parse_sheet(content: bytes) -> Sheet:
    """Return the sheet in a file's content, in whichever encoding it was saved."""
    document = _parse_json(content)
    _check_format(document)
    answers = []
    goals = []
    for key, lesson in _typed(document.get("lessons"), dict, "lessons").items():
        place = f"lessons.{key:.40}"
        _typed(lesson, dict, place)
        for number, question in enumerate(_optional(lesson, "questions", list, place) or [], 1):
            answers.append(_answer(key, question, f"{place}.questions[{number}]"))
        for number, goal in enumerate(_optional(lesson, "goals", list, place) or [], 1):
            goals.append(_goal_claim(key, goal, f"{place}.goals[{number}]"))
    student = _optional(document, "student", str) or ""
    saved = _optional(document, "saved", str) or ""
    return Sheet(student.strip(), saved, answers, goals)


def _damaged(cause: str) -> InputError:
    return InputError(f"It is damaged: {cause}. {_REMEDY}")


def _parse_json(content: bytes) -> Any:
    if len(content) > MAX_SHEET_BYTES:
        raise InputError(
            f"It is over {MAX_SHEET_BYTES // 1_000_000} MB, which is too large for an answer sheet.", kind="too_large"
        )
    if content.startswith(b"PK\x03\x04"):
        raise InputError("It is a zip archive or an Office document. Unpack an archive, and name its folder.")
    text = as_text(content)
    if not text.strip():
        raise InputError(f"It is empty. {_REMEDY}")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeated_keys)
    except InputError:
        raise
    except RecursionError:
        raise _damaged("it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"It is cut short, or is not JSON ({error!s:.80}). {_REMEDY}") from None
    _check_depth(document)
    return document


def _without_repeated_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Make a JSON object. Of two values for one key, ``json`` would keep the last without a word."""
    result: dict[str, object] = {}
    for key, value in pairs:
        if key in result:
            raise _damaged(f"it gives {key!r:.40} twice")
        result[key] = value
    return result


def _check_depth(document: object) -> None:
    """Refuse nesting that ``json`` can read, but that would overflow the stack when it is compared or printed."""
    level = [document]
    for _ in range(MAX_DEPTH):
        inner: list[object] = []
        for value in level:
            if isinstance(value, dict | list):
                inner += value.values() if isinstance(value, dict) else value
        level = inner
    if level:
        raise _damaged("it is nested too deeply")


def _check_format(document: object) -> None:
    remedy = "Ask for the answer sheet that the lessons offer for download."
    if isinstance(document, dict) and document.get("format") == settings.FORMAT:
        raise InputError(f"It is a settings file, not an answer sheet. {remedy}")
    if not (isinstance(document, dict) and document.get("format") == FORMAT):
        raise InputError(f"It is not an answer sheet of this app. {remedy}")
    version = document.get("version")
    if not _is_number(version) or not version >= VERSION:
        raise _damaged(f"its version is {version!r:.20}")
    if version > VERSION:
        raise InputError(f"It has version {version!r:.20}, and this program reads {VERSION}. Update bci-explorer.")


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _typed(value: object, expected: type, place: str) -> Any:
    if not isinstance(value, expected):
        raise _damaged(f"{place} should be {_TYPE_NAMES[expected]}")
    return value


def _optional(table: dict[str, object], field: str, expected: type, place: str = "") -> Any:
    """Return a field of the expected type, or None if it is null or left out."""
    value = table.get(field)
    return None if value is None else _typed(value, expected, f"{place}.{field}".removeprefix("."))


def _answer(lesson: str, question: Any, place: str) -> Answer:
    _typed(question, dict, place)
    return Answer(
        lesson=lesson,
        ask=_typed(question.get("ask"), str, f"{place}.ask"),
        choice=_optional(question, "answer", str, place),
        saw_result_first=bool(_optional(question, "saw_result_first", bool, place)),
    )


def _goal_claim(lesson: str, goal: Any, place: str) -> GoalClaim:
    _typed(goal, dict, place)
    # The errors are not kept, because a goal is checked by replaying its settings.
    errors = _optional(goal, "errors", dict, place) or {}
    if not all(map(_is_number, errors.values())):
        raise _damaged(f"{place}.errors should hold numbers")
    ask = _typed(goal.get("ask"), str, f"{place}.ask")
    return GoalClaim(lesson, ask, _optional(goal, "settings", dict, place))
