"""Reads and checks a lecturer's own lessons, from a TOML file of the same form as lessons.toml.

A mistake is reported with its line, lesson and field:

>>> parse_lessons(b'[lag]\\nclaim = "A slow update lags"\\nknobs = "uc"', "mine.toml")
Traceback (most recent call last):
explorer.checks.InputError: mine.toml, line 3, lag.knobs: Write it as knobs = ["r_chg", "uc"].
"""

import os
import re
import tomllib
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from explorer.charsets import as_text
from explorer.checks import InputError
from explorer.notices import for_saved_settings
from explorer.registry import method_class
from explorer.simulate.paths import REPLACED
from explorer.ui import settings
from explorer.ui.settings import Lessons, Values
from explorer.ui.toml_lines import line_of

MAX_FILE_BYTES = 200_000
MAX_LESSONS = 100
MIN_CHOICES = 2

Fields = dict[str, tuple[type | tuple[type, ...], str]]  # each field's type, and an example of it for error messages
_TEXT = (str, '"some text"')
_TEXT_FIELDS = ("claim", "title", "group", "text", "task", "in_app")
_CHOICE_TYPES = (str, int, float)
_LESSON_FIELDS: Fields = {
    **dict.fromkeys(_TEXT_FIELDS, _TEXT),
    "knobs": (list, '["r_chg", "uc"]'),
    "settings": (dict, "{ r_chg = 0.5 }"),
    "stops": (dict, "{ r_chg = [0, 0.5, 1] }"),
    "curve": (str, '"uc", or as curve = "" for no curve'),
    "questions": (object, ""),  # these two have a message of their own, about their headings
    "goals": (object, ""),
}
_QUESTION_FIELDS: Fields = {
    "ask": _TEXT,
    "choices": (list, '["It falls", "It rises"]'),
    "answer": (_CHOICE_TYPES, '"It falls", which is one of the choices'),
    "why": _TEXT,
}
_GOAL_FIELDS: Fields = {
    "ask": _TEXT,
    "below": (dict, "{ pmean = 0.12 }"),
    "above": (dict, "{ static = 0.3 }"),
    "using": (list, '["uc"], which are among the knobs of the lesson'),
}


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
        raise InputError(f"{file_name} is not valid TOML: {error!s:.200}. {_toml_remedy(str(error), text)}") from None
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
            if key in lessons and _has_only_exercises(table):
                raise InputError("Capitals count in a heading. Spell the lesson's name as its own heading does.")
            if key in ("", "none", *lessons):
                raise InputError("This name is taken. Choose another.")
        lessons[key] = checker.check(table)
    for notice in notices:
        notify(f"{file_name}: " + notice)
    return lessons


def _toml_remedy(toml_message: str, text: str) -> str:
    """Return advice for one of tomllib's errors, which differ only in their text."""
    if place := re.search(r"line (\d+), column (\d+)", toml_message):
        line, column = map(int, place.groups())
        rest_of_line = text.split("\n")[line - 1][column - 1 :]
        if rest_of_line.startswith("\N{NO-BREAK SPACE}"):
            return "That is a no-break space, as in text copied from a web page. Type an ordinary one."
        if rest_of_line.startswith("```"):
            return "Delete the lines that start with ```."
        if rest_of_line.startswith("%"):
            return 'Write a bound of 12% as 0.12, and put a choice such as "12%" in quotes.'
    if "twice" in toml_message or "overwrite" in toml_message:
        return (
            "Give each lesson its own heading, and each field once. "
            "Start each question or goal with a heading in double brackets, such as [[first.questions]]."
        )
    if "Unescaped" in toml_message or "hex value" in toml_message:
        return "Write a backslash twice."
    return 'Text goes in straight "quotes".'


class _LessonChecker:
    """Checks one lesson, and says where in the file a mistake is."""

    def __init__(self, file_name: str, text: str, heading: str) -> None:
        self._file_name = file_name
        self._heading = heading
        self._text = text

    @contextmanager
    def errors_at(self, *fields: str | int) -> Iterator[None]:
        """Put the file, the line and these nested fields in front of any InputError that is raised inside.

        A number is an index in a list. The message counts from 1, as in lag.questions[2].answer.
        """
        try:
            yield
        except InputError as error:
            cause = for_saved_settings(error.notice)
            line = line_of(self._text, (self._heading, *fields))
            steps = (f"[{field + 1}]" if isinstance(field, int) else f".{field}" for field in fields)
            path = self._heading + "".join(steps)
            raise InputError(f"{self._file_name}, line {line}, {path:.80}: {cause}") from None

    def check(self, table: Values) -> Values:
        """Return the lesson with every field but ``curve`` filled in, and every setting in its own type."""
        self._check_fields(table, _LESSON_FIELDS, "lesson")
        with self.errors_at():
            _check_claim(table)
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
        lesson: Values = {field: table.get(field, "") for field in _TEXT_FIELDS}
        lesson |= {"knobs": knobs, "settings": lesson_settings, "stops": stops}
        if "curve" in table:  # left out, it means the first knob, which "" does not
            with self.errors_at("curve"):
                lesson["curve"] = _checked_curve(table["curve"], knobs)
        questions = self._exercises(table, "questions", _QUESTION_FIELDS)
        lesson["questions"] = [self._checked_question(question, index) for index, question in enumerate(questions)]
        goals = self._exercises(table, "goals", _GOAL_FIELDS)
        lesson["goals"] = [self._checked_goal(goal, index, values["methods"]) for index, goal in enumerate(goals)]
        for index, goal in enumerate(goals):
            with self.errors_at("goals", index, "using"):
                if "using" in goal and not (goal["using"] and all(name in knobs for name in goal["using"])):
                    raise InputError("List one or more of this lesson's knobs, or leave this out to allow them all.")
        return lesson

    def _check_fields(self, table: Values, fields: Fields, noun: str, *place: str | int) -> None:
        """Refuse an unknown field, or one of the wrong type, in a lesson or in the question or goal at ``place``."""
        for field, value in table.items():
            with self.errors_at(*place, field):
                if field not in fields:
                    raise InputError(f"A {noun} has no such field. {self._field_remedy(field, value, fields)}")
                field_type, example = fields[field]
                if not isinstance(value, field_type):
                    raise InputError(f"Write it as {field} = {example}.")

    def _field_remedy(self, field: str, value: object, fields: Fields) -> str:
        """Return advice on a field that is not among ``fields``. Often it is only under the wrong heading."""
        if field in _LESSON_FIELDS:
            return "It belongs to the lesson, so move it above the lesson's first question or goal."
        remedy = f"Choose from {', '.join(fields)}."
        if field in _QUESTION_FIELDS or field in _GOAL_FIELDS:
            heading = f"[[{self._heading:.40}.{'questions' if field in _QUESTION_FIELDS else 'goals'}]]"
            return f"{remedy} Or put it under a heading {heading}."
        if isinstance(value, dict) and "claim" in value:  # TOML reads [1.2] as the field 2 of lesson 1
            return f"A heading with a dot goes in quotes. {remedy}"
        return remedy

    def _exercises(self, table: Values, kind: str, fields: Fields) -> list[Values]:
        """Return a lesson's "questions" or "goals", after checking what the two have in common."""
        exercises = table.get(kind, [])
        noun = kind.removesuffix("s")
        with self.errors_at(kind):
            if not (isinstance(exercises, list) and all(isinstance(each, dict) for each in exercises)):
                raise InputError(f"Start each {noun} with a heading in double brackets: [[{self._heading}.{kind}]].")
        asked = set()
        for index, exercise in enumerate(exercises):
            self._check_fields(exercise, fields, noun, kind, index)
            ask = comparable(exercise.get("ask", ""))
            with self.errors_at(kind, index, "ask"):
                if not ask:
                    raise InputError(f'This {noun} asks nothing. Add ask = "what the student reads".')
                if ask in asked:
                    raise InputError(
                        f"An earlier {noun} of this lesson asks the same, and an answer sheet could not tell them "
                        "apart. Reword one."
                    )
            asked.add(ask)
        return exercises

    def _checked_question(self, question: Values, index: int) -> Values:
        """Return the question with its choices as text, and its answer spelt exactly as one of them."""
        given = question.get("choices", [])
        with self.errors_at("questions", index, "choices"):
            choices = _checked_choices(given)
        with self.errors_at("questions", index, "answer"):
            answer = choices[_index_of_answer(question.get("answer"), given)]
        return question | {"choices": choices, "answer": answer}

    def _checked_goal(self, goal: Values, index: int, methods: list[str]) -> Values:
        """Return the goal with its bounds as fractions, by method key."""
        checked: Values = {side: {} for side in ("below", "above") if side in goal}
        for side, bounds in checked.items():
            for name, bound in goal[side].items():
                key = name.strip().lower()  # the screen says PMean
                with self.errors_at("goals", index, side, name):
                    if key not in methods:
                        raise InputError(
                            f"The lesson does not show this method. Choose from {', '.join(methods)}, or add it to "
                            "the methods in the lesson's settings."
                        )
                    if key in bounds:
                        raise InputError("This method is named twice. Leave one out.")
                    bounds[key] = _checked_bound(bound, side)
        with self.errors_at("goals", index):
            if not any(checked.values()):
                raise InputError(
                    f"This goal has no bound, so nothing says when it is met. Add below = {{ {methods[-1]} = 0.12 }}, "
                    "or above."
                )
        for key, lowest in checked.get("above", {}).items():
            highest = checked.get("below", {}).get(key, 1)
            with self.errors_at("goals", index, "above", key):
                if lowest >= highest:
                    raise InputError(f"No error is both above {lowest:g} and below {highest:g}. Change one bound.")
        return goal | checked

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


def comparable(text: str) -> str:
    """Return text without the differences that a reader cannot see: in spacing, and in how accents are encoded."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def _has_only_exercises(table: Values) -> bool:
    """Return whether a table looks like what a misspelt name in a [[lesson.questions]] heading makes."""
    return bool(table) and table.keys() <= {"questions", "goals"}


def _check_claim(table: Values) -> None:
    if table.get("claim", "").strip():
        return
    if _has_only_exercises(table):
        cause = "It has only questions or goals. If they belong to another lesson, correct the name in their heading."
        raise InputError(f'{cause} If not, add claim = "what the lesson shows".')
    cause = "It has a title, but no claim to take its place later." if "title" in table else "It has no title."
    raise InputError(f'{cause} Add claim = "what the lesson shows".')


def _checked_curve(name: str, knobs: list[str]) -> str:
    table = settings.knob_table()
    # The seed is a number, but it has no order and no slider.
    numeric = [knob for knob in knobs if knob != "seed" and not isinstance(table[knob].default, str)]
    if name and name not in numeric:
        cause = "is not a numeric slider" if name in knobs else "is not among this lesson's knobs"
        remedy = f"Choose from {', '.join(numeric)}" if numeric else "Add a numeric slider to knobs"
        raise InputError(f'{name!r:.40} {cause}. {remedy}, or write curve = "" for no curve.')
    return name


def _choice_text(choice: object) -> str:
    return str(choice).lower() if isinstance(choice, bool) else str(choice)  # TOML spells it true


def _loosely(choice: object) -> object:
    """Return a choice in a form in which capitals do not count, and 1 equals 1.0."""
    return choice if type(choice) in (int, float) else comparable(_choice_text(choice)).casefold()


def _checked_choices(given: list[object]) -> list[str]:
    if len(given) < MIN_CHOICES:
        raise InputError(f'A question needs at least {MIN_CHOICES} choices, as in choices = ["It falls", "It rises"].')
    seen = set()
    for choice in given:
        text = comparable(_choice_text(choice))
        if not (isinstance(choice, _CHOICE_TYPES) and text):
            raise InputError(f'Each choice must be some "text" or a number, but one is {choice!r:.40}.')
        if text in seen:
            raise InputError(f"The choice {text!r:.60} is there twice. Leave one out.")
        seen.add(text)
    return [_choice_text(choice) for choice in given]


def _index_of_answer(answer: object, choices: list[object]) -> int:
    """Return the place of the answer among the choices. Capitals count only if they tell two choices apart."""
    if answer is None:
        raise InputError('This question has no answer. Add answer = "the right choice, written out".')
    wanted = comparable(_choice_text(answer))
    texts = [comparable(_choice_text(choice)) for choice in choices]
    if wanted in texts:
        return texts.index(wanted)
    near = [index for index, choice in enumerate(choices) if _loosely(choice) == _loosely(answer)]
    if len(near) == 1:
        return near[0]
    listed = ", ".join(f"{text!r:.60}" for text in texts)
    raise InputError(f"{answer!r:.60} is not among the choices. Write the right one out in full: {listed:.400}.")


def _checked_bound(bound: Any, side: str) -> float:
    """Return a goal's bound on an error, which is a fraction of the trials."""
    if isinstance(bound, bool) or not isinstance(bound, int | float):
        raise InputError(f"{bound!r:.40} is not a number. Write an error of 12% as 0.12, without quotes.")
    if 1 <= bound < 100:
        raise InputError(f"An error is a fraction, from 0 to 1. If you mean {bound:g}%, write {bound / 100:g}.")
    if not 0 <= bound < 1:
        raise InputError(f"An error is a fraction, so a bound must lie between 0 and 1, but is {bound!s:.40}.")
    if bound == 0 and side == "below":
        raise InputError("No error is below 0. To ask for no mistakes, write a small bound, such as 0.0001.")
    return float(bound)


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
