"""A lecturer's own lessons, from a TOML file of the same form as lessons.toml."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from explorer.charsets import as_text
from explorer.checks import InputError
from explorer.notices import with_hints
from explorer.registry import method_class
from explorer.simulate.paths import REPLACED
from explorer.ui import settings

LARGEST_FILE, MOST_LESSONS = 200_000, 100
_TEXTS = ("claim", "text", "task", "in_app")
_LONG_TEXT = re.compile("(\"\"\"|''').*?\\1", re.S)
_FIELDS: dict[str, tuple[type, str]] = dict.fromkeys(_TEXTS, (str, '"some text"')) | {
    "knobs": (list, '["r_chg", "uc"]'),
    "settings": (dict, "{ r_chg = 0.5 }"),
    "stops": (dict, "{ r_chg = [0, 0.5, 1] }"),
}


def read_lessons(path: str | os.PathLike[str], notify: Callable[[str], object] = warnings.warn) -> settings.Lessons:
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read the lessons in {path}: {error.strerror}. Name a TOML file.") from None
    return parse_lessons(content, Path(path).name, notify)


def parse_lessons(content: bytes, name: str, notify: Callable[[str], object] = warnings.warn) -> settings.Lessons:
    """Checked lessons by key. An error names the file, and the line, lesson and field where it can."""
    if len(content) > LARGEST_FILE:
        raise InputError(f"{name} is over {LARGEST_FILE // 1000} kB, which is too long for lessons. Split it.")
    notices: list[str] = []
    try:
        text = as_text(content, notices)
        tables = tomllib.loads(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error!s:.200}. {_toml_remedy(str(error))}") from None
    if not 1 <= len(tables) <= MOST_LESSONS:
        raise InputError(
            f"{name} has {len(tables)} lessons. Give 1 to {MOST_LESSONS}, each under a heading such as [first]."
        )
    lessons: dict[str, Any] = {}
    for heading, table in tables.items():
        reader, key = _Reader(name, text, heading), heading.strip().lower()
        with reader.at():
            if not isinstance(table, dict):
                raise InputError("It is not under a lesson's heading. Start each lesson with one, such as [first].")
            if key in ("", "none", *lessons):
                raise InputError("This name is taken. Choose another.")
        lessons[key] = reader.lesson(table)
    for notice in notices:
        notify(f"{name}: {notice}")
    return lessons


def _toml_remedy(error: str) -> str:
    if "twice" in error or "overwrite" in error:
        return "Give each lesson its own heading, and each field once."
    if "Unescaped" in error or "hex value" in error:
        return "Write a backslash twice."
    return 'Text goes in straight "quotes".'


class _Reader:
    """Checks one lesson, and says where in the file a mistake is."""

    def __init__(self, name: str, text: str, heading: str) -> None:
        self._name, self._heading = name, heading
        self._text = _LONG_TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)  # its lines may look like fields

    @contextmanager
    def at(self, *fields: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = with_hints(error.notice, lambda option: option.name)
            place = ".".join((self._heading, *fields))
            raise InputError(f"{self._name}, line {self._line(fields)}, {place:.80}: {cause}") from None

    def _line(self, fields: tuple[str, ...]) -> int:
        """Of the lesson's heading, and from there of each field in turn. tomllib keeps no places."""
        start = 0
        for word in (self._heading, *fields):
            key = rf"""[ \t]*["']?{re.escape(word)}["']?[ \t]*"""
            patterns = (
                [rf"^[ \t]*\[+{key}[].]", rf"^{key}[=.]"] if word is self._heading else [rf"(^|[{{,.]){key}[]=.]"]
            )
            found = (re.compile(pattern, re.M).search(self._text, start) for pattern in patterns)
            start = next((match.start() for match in found if match), start)
        return self._text.count("\n", 0, start) + 1

    def lesson(self, table: dict[str, Any]) -> dict[str, Any]:
        for field, value in table.items():
            with self.at(field):
                if field not in _FIELDS:
                    dotted = " A heading with a dot goes in quotes." * (isinstance(value, dict) and "claim" in value)
                    raise InputError(f"A lesson has no such field.{dotted} Choose from {', '.join(_FIELDS)}.")
                kind, example = _FIELDS[field]
                if not isinstance(value, kind):
                    raise InputError(f"Write it as {field} = {example}.")
        with self.at():
            if not table.get("claim", "").strip():
                raise InputError('It has no title. Add claim = "what the lesson shows".')
        own = self._settings(table.get("settings", {}))
        values = settings.lesson_settings("own", {"own": {"settings": own}})
        with self.at("settings"):
            settings.scenario(values)
        for name in own:
            with self.at("settings", name):
                _check_effect(name, values)
        with self.at("knobs"):
            knobs = list(dict.fromkeys(map(str, table.get("knobs", []))))
            for name in knobs:
                if name != "source":
                    check_slider(name, values)
        stops = {name: self._stops(name, each, knobs) for name, each in table.get("stops", {}).items()}
        return {field: table.get(field, "") for field in _TEXTS} | {"knobs": knobs, "settings": own, "stops": stops}

    def _settings(self, given: dict[str, Any]) -> settings.Values:
        own = {}
        for name, value in given.items():
            with self.at("settings", name):
                if name in ("view", "lesson", "study"):
                    raise InputError("A lesson opens its own view. Leave this out.")
                own[name] = settings.check(name, value, settings.knob_table())
        return own

    def _stops(self, name: str, given: Any, knobs: list[str]) -> list[Any]:
        with self.at("stops", name):
            if name not in knobs:
                raise InputError("It is not among this lesson's knobs. Add it there, or leave it out here.")
            if not (isinstance(given, list) and given):
                raise InputError(f"List the values at which the slider stops, as {name} = [0, 0.5, 1].")
            return [settings.check(name, value, settings.knob_table()) for value in given]


def _check_effect(name: str, values: settings.Values) -> None:
    """Refuse a lesson's setting that another of them overrules."""
    if name in REPLACED and values["drift_path"]:
        raise InputError("drift_path says how the classes move, so this has no effect. Leave one out.")
    of_signal = name in (knob.name for knob in settings.SIGNAL) or (name, values[name]) == ("layout", "signal")
    if of_signal and not settings.follows_signal(values):
        raise InputError('It has no effect without layout = "signal" and source = "eeg" or "data". Set both.')
    if (name, values[name]) == ("layout", "draw") and not values["drift_path"]:
        raise InputError('There is no path to show. Add one, such as drift_path = "circle".')


def check_slider(name: str, values: settings.Values) -> None:
    """Refuse a setting that would not change this picture."""
    knobs = [knob.name for key in values["methods"] for knob in method_class(key).knobs]
    if name not in (usable := list(dict.fromkeys([*settings.data_settings(values), *knobs]))):
        cause = "changes nothing with these data and methods" if name in settings.defaults() else "is not a setting"
        remedy = f"Choose from {', '.join(usable)}." if usable else "Show a method that has knobs."
        raise InputError(f"{name!r:.40} {cause}. {remedy}")
