"""Reads and checks a lecturer's own lessons, from a TOML file of the same form as lessons.toml.

A mistake is reported with its line, lesson and field:

>>> parse_lessons(b'[lag]\\nclaim = "A slow update lags"\\nknobs = "uc"', "mine.toml")
Traceback (most recent call last):
explorer.checks.InputError: mine.toml, line 3, lag.knobs: Write it as knobs = ["r_chg", "uc"].
"""

import os
import re
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from explorer.charsets import as_text
from explorer.checks import InputError
from explorer.notices import for_saved_settings
from explorer.registry import method_class
from explorer.simulate.paths import REPLACED
from explorer.ui import settings
from explorer.ui.settings import Lessons, Values

MAX_FILE_BYTES = 200_000
MAX_LESSONS = 100
_TEXT_FIELDS = ("claim", "text", "task", "in_app")
# The type of each field of a lesson, and an example of it for error messages.
_FIELDS: dict[str, tuple[type, str]] = dict.fromkeys(_TEXT_FIELDS, (str, '"some text"')) | {
    "knobs": (list, '["r_chg", "uc"]'),
    "settings": (dict, "{ r_chg = 0.5 }"),
    "stops": (dict, "{ r_chg = [0, 0.5, 1] }"),
}
_MULTILINE_STRING = re.compile("(\"\"\"|''').*?\\1", re.S)


def read_lessons(path: str | os.PathLike[str], notify: Callable[[str], object] = warnings.warn) -> Lessons:
    """Return the checked lessons of a file, by key. ``notify`` is called with each notice about the file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)  # one byte more shows that the file is too long
    except OSError as error:
        raise InputError(
            f"Cannot read the lessons in {path}: {error.strerror}. Name a TOML file.", kind="unavailable"
        ) from None
    return parse_lessons(content, Path(path).name, notify)


def parse_lessons(content: bytes, file_name: str, notify: Callable[[str], object] = warnings.warn) -> Lessons:
    """Return the checked lessons in a file's content, by key."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{file_name} is over {MAX_FILE_BYTES // 1000} kB, which is too long for lessons. Split it.",
            kind="too_large",
        )
    notices: list[str] = []
    try:
        text = as_text(content, notices)
        tables = tomllib.loads(text)
    except InputError as error:
        raise InputError(f"{file_name}: " + error.notice) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file_name} is not valid TOML: {error!s:.200}. {_toml_remedy(str(error))}") from None
    if not 1 <= len(tables) <= MAX_LESSONS:
        raise InputError(
            f"{file_name} has {len(tables)} lessons. Give 1 to {MAX_LESSONS}, each under a heading such as [first].",
            kind="too_large" if tables else "invalid",
        )
    lessons: dict[str, Values] = {}
    for heading, table in tables.items():
        checker = _LessonChecker(file_name, text, heading)
        key = heading.strip().lower()
        with checker.errors_at():
            if not isinstance(table, dict):
                raise InputError("It is not under a lesson's heading. Start each lesson with one, such as [first].")
            if key in ("", "none", *lessons):
                raise InputError("This name is taken. Choose another.")
        lessons[key] = checker.check(table)
    for notice in notices:
        notify(f"{file_name}: " + notice)
    return lessons


def _toml_remedy(toml_message: str) -> str:
    """Return advice for one of tomllib's errors, which differ only in their text."""
    if "twice" in toml_message or "overwrite" in toml_message:
        return "Give each lesson its own heading, and each field once."
    if "Unescaped" in toml_message or "hex value" in toml_message:
        return "Write a backslash twice."
    return 'Text goes in straight "quotes".'


class _LessonChecker:
    """Checks one lesson, and says where in the file a mistake is."""

    def __init__(self, file_name: str, text: str, heading: str) -> None:
        self._file_name = file_name
        self._heading = heading
        # The lines of a long string may look like fields, so they are blanked. The line numbers stay the same.
        self._text = _MULTILINE_STRING.sub(lambda match: "\n" * match[0].count("\n"), text)

    @contextmanager
    def errors_at(self, *fields: str) -> Iterator[None]:
        """Put the file, the line and these nested fields in front of any InputError that is raised inside."""
        try:
            yield
        except InputError as error:
            cause = for_saved_settings(error.notice)
            path = ".".join((self._heading, *fields))
            raise InputError(f"{self._file_name}, line {self._line_of(fields)}, {path:.80}: {cause}") from None

    def _line_of(self, fields: tuple[str, ...]) -> int:
        """Return the line of a nested field, by searching the text, since tomllib keeps no positions.

        The search finds the lesson's heading, and goes on from there to each field in turn.
        """
        position = 0
        for name in (self._heading, *fields):
            key = rf"""[ \t]*["']?{re.escape(name)}["']?[ \t]*"""
            if name is self._heading:
                patterns = [rf"^[ \t]*\[+{key}[].]", rf"^{key}[=.]"]  # [name], or else name = ...
            else:
                patterns = [rf"(^|[{{,.]){key}[]=.]"]  # on its own line, in an inline table, or after a dot
            for pattern in patterns:
                if match := re.compile(pattern, re.M).search(self._text, position):
                    position = match.start()
                    break
        return self._text.count("\n", 0, position) + 1

    def check(self, table: Values) -> Values:
        """Return the lesson with every field filled in, and every setting in its own type."""
        self._check_fields(table)
        lesson_settings = self._checked_settings(table.get("settings", {}))
        values = settings.opening_settings(self._heading, lesson_settings)
        with self.errors_at("settings"):
            settings.scenario(values)
        for name in lesson_settings:
            with self.errors_at("settings", name):
                _check_has_effect(name, values)
        with self.errors_at("knobs"):
            knobs = list(dict.fromkeys(map(str, table.get("knobs", []))))
            for name in knobs:
                if name != "source":
                    check_slider(name, values)
        stops = {name: self._checked_stops(name, given, knobs) for name, given in table.get("stops", {}).items()}
        texts = {field: table.get(field, "") for field in _TEXT_FIELDS}
        return texts | {"knobs": knobs, "settings": lesson_settings, "stops": stops}

    def _check_fields(self, table: Values) -> None:
        for field, value in table.items():
            with self.errors_at(field):
                if field not in _FIELDS:
                    cause = "A lesson has no such field."
                    if isinstance(value, dict) and "claim" in value:  # TOML reads [1.2] as the field 2 of lesson 1
                        cause += " A heading with a dot goes in quotes."
                    raise InputError(f"{cause} Choose from {', '.join(_FIELDS)}.")
                field_type, example = _FIELDS[field]
                if not isinstance(value, field_type):
                    raise InputError(f"Write it as {field} = {example}.")
        with self.errors_at():
            if not table.get("claim", "").strip():
                raise InputError('It has no title. Add claim = "what the lesson shows".')

    def _checked_settings(self, given: Values) -> Values:
        checked = {}
        for name, value in given.items():
            with self.errors_at("settings", name):
                if name in ("view", "lesson", "study"):
                    raise InputError("A lesson opens its own view. Leave this out.")
                checked[name] = settings.check(name, value, settings.knob_table())
        return checked

    def _checked_stops(self, name: str, given: object, knobs: list[str]) -> list[object]:
        with self.errors_at("stops", name):
            if name not in knobs:
                raise InputError("It is not among this lesson's knobs. Add it there, or leave it out here.")
            if not (isinstance(given, list) and given):
                raise InputError(f"List the values at which the slider stops, as {name} = [0, 0.5, 1].")
            return [settings.check(name, value, settings.knob_table()) for value in given]


def _check_has_effect(name: str, values: Values) -> None:
    """Refuse a lesson's setting that another of its settings overrules."""
    if name in REPLACED and values["drift_path"]:
        raise InputError("drift_path says how the classes move, so this has no effect. Leave one out.")
    layout = values["layout"] if name == "layout" else None
    needs_signal_layout = layout == "signal" or any(knob.name == name for knob in settings.SIGNAL)
    if needs_signal_layout and not settings.uses_signal_layout(values):
        raise InputError('It has no effect without layout = "signal" and source = "eeg" or "data". Set both.')
    if layout == "draw" and not values["drift_path"]:
        raise InputError('There is no path to show. Add one, such as drift_path = "circle".')


def check_slider(name: str, values: Values) -> None:
    """Refuse a slider for a setting that would not change the picture that ``values`` describe."""
    knobs = [knob.name for key in values["methods"] for knob in method_class(key).knobs]
    usable = list(dict.fromkeys([*settings.data_settings(values), *knobs]))
    if name not in usable:
        cause = "changes nothing with these data and methods" if name in settings.defaults() else "is not a setting"
        remedy = f"Choose from {', '.join(usable)}." if usable else "Show a method that has knobs."
        raise InputError(f"{name!r:.40} {cause}. {remedy}")
