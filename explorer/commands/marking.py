"""Mark an answer sheet against the lecturer's lessons.

A student can edit a sheet, so nothing in it is believed. The lessons say which answer is right, and a goal is checked
by replaying its settings as the stage does.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

from explorer.checks import InputError
from explorer.notices import for_saved_settings, format_list
from explorer.records import Dataset
from explorer.registry import knobs_text, method_label
from explorer.ui import goals, settings
from explorer.ui.answer_sheets import Answer, GoalClaim, Sheet
from explorer.ui.lesson_files import comparable
from explorer.ui.settings import Lessons, Values
from explorer.ui.stage.runs import stage_run

Entry = TypeVar("Entry", Answer, GoalClaim)


class Exercise(NamedTuple):
    """One question or goal of the lecturer's lessons."""

    lesson: str
    name: str
    """What the table and the notices call it, such as "uc question 1"."""
    fields: Mapping[str, Any]
    """Its table in the lessons file."""

    @property
    def identity(self) -> tuple[str, str]:
        """What an entry of a sheet is matched by."""
        return self.lesson, comparable(self.fields["ask"])


class QuestionMark(NamedTuple):
    result: Literal["right", "wrong", "not answered", "not a choice"]
    answer: str = ""
    saw_result_first: bool = False


class GoalMark(NamedTuple):
    result: Literal["met", "not met", "not confirmed", "not checkable"]
    detail: str = ""
    """The settings and errors that met the goal, or why the sheet's claim to have met it does not count."""


@dataclass(frozen=True)
class Marks:
    """One sheet's marks, in the order of the Marker's ``questions`` and ``goals``."""

    questions: list[QuestionMark]
    goals: list[GoalMark]
    notes: list[str]
    """What the lecturer should know about this sheet."""


class Marker:
    """Marks sheets against one set of lessons. ``loaded`` holds the recordings of those whose source is "data"."""

    def __init__(self, lessons: Lessons, loaded: Dataset | None = None) -> None:
        self.questions = list(_exercises(lessons, "question"))
        self.goals = list(_exercises(lessons, "goal"))
        self._lessons = lessons
        self._loaded = loaded
        self._replayed: dict[str, dict[str, float]] = {}  # much of a class finds the same settings

    def mark(self, sheet: Sheet) -> Marks:
        notes: list[str] = []
        answered = [answer for answer in sheet.answers if answer.choice is not None]
        claimed = [claim for claim in sheet.goals if claim.settings is not None]
        keys = [answer.lesson for answer in answered] + [claim.lesson for claim in claimed]
        if unknown := [key for key in keys if key not in self._lessons]:
            notes.append(
                f"Not marked, because these lessons are unknown: {format_list(dict.fromkeys(unknown))}. "
                "Give the file that has them with --lessons."
            )
        answers = self._match(answered, self.questions, "question", notes)
        claims = self._match(claimed, self.goals, "goal", notes)

        question_marks = []
        for question in self.questions:
            mark = _mark_question(question, answers.get(question.identity))
            question_marks.append(mark)
            if mark.result == "not a choice":
                notes.append(f"{question.name}: the answer {mark.answer!r:.60} is not among the choices.")
        goal_marks = []
        for goal in self.goals:
            claim = claims.get(goal.identity)
            result, detail = self.mark_goal(goal, claim.settings if claim else None)
            goal_marks.append(GoalMark(result, detail))
            if result in ("not confirmed", "not checkable"):
                notes.append(f"{goal.name} is {result}. {detail}")
        return Marks(question_marks, goal_marks, notes)

    def _match(
        self, entries: Sequence[Entry], exercises: Sequence[Exercise], noun: str, notes: list[str]
    ) -> dict[tuple[str, str], Entry]:
        """Return a sheet's entries by the identity of their exercise, and add a note on those that are left over."""
        names = {exercise.identity: exercise.name for exercise in exercises}
        matched: dict[tuple[str, str], Entry] = {}
        repeated = []
        unknown = []
        for entry in entries:
            identity = entry.lesson, comparable(entry.ask)
            if identity in matched:
                repeated.append(names[identity])
            elif identity in names:
                matched[identity] = entry
            elif entry.lesson in self._lessons:
                unknown.append(f"{entry.lesson}: {entry.ask}")
        if repeated:
            notes.append(f"Given more than once, so only the first counts: {format_list(dict.fromkeys(repeated))}.")
        if unknown:
            notes.append(
                f"Not marked, because no {noun} of the lesson has this wording: {format_list(unknown, most=3)}. "
                "Give the lessons as the class had them, with --lessons."
            )
        return matched

    def mark_goal(self, goal: Exercise, claimed: Mapping[str, object] | None) -> GoalMark:
        """Mark a goal, given the settings that are said to meet it."""
        if claimed is None:
            return GoalMark("not met")
        opening = settings.defaults() | settings.lesson_settings(goal.lesson, self._lessons)
        try:
            values = _claimed_values(goal.fields, opening, claimed)
            if changed := goals.changed_settings(goal.fields, self._lessons[goal.lesson]["knobs"], opening, values):
                listed = " ".join(f"{name}={values[name]}" for name in changed)
                return GoalMark("not confirmed", f"It changes settings that this goal does not let move: {listed}.")
            if reason := self._why_not_checkable(values["source"], opening["source"]):
                return GoalMark("not checkable", reason)
            errors = self._replay(goal.fields, values)
        except InputError as error:
            return GoalMark("not confirmed", for_saved_settings(error.notice))
        moved = knobs_text({name: value for name, value in values.items() if value != opening[name]})
        moved = moved or "the lesson's own settings"
        if missed := goals.missed_bounds(goal.fields, errors):
            return GoalMark("not confirmed", f"With {moved}, {'; '.join(missed)}.")
        listed = ", ".join(f"{method_label(key)} {goals.as_percent(error)} error" for key, error in errors.items())
        return GoalMark("met", f"With {moved}: {listed}.")

    def _why_not_checkable(self, source: str, lessons_source: str) -> str | None:
        if source == "stream":
            return "It used a live stream, which cannot be replayed."
        if source == "data" and lessons_source != "data":
            return "It used the student's own recordings."
        if source == "data" and self._loaded is None:
            return "The lesson uses recordings. Name them with --recordings."
        return None

    def _replay(self, goal: goals.Goal, values: Values) -> dict[str, float]:
        """Return the final error of each of a goal's methods, as the scoreboard shows it."""
        # Like the app and an exported course, this adjusts settings that cannot go together.
        values, _ = settings.merge(values, {"methods": goals.named_methods(goal)}, lessons=self._lessons)
        identity = repr(values)
        if identity not in self._replayed:
            run = stage_run(values, self._loaded)
            self._replayed[identity] = {key: _final_error(key, run.replay_panel(key)) for key in values["methods"]}
        return self._replayed[identity]


def _exercises(lessons: Lessons, noun: str) -> Iterator[Exercise]:
    for key, lesson in lessons.items():
        for number, fields in enumerate(lesson.get(f"{noun}s", []), 1):
            yield Exercise(key, f"{key} {noun} {number}", fields)


def _mark_question(question: Exercise, answer: Answer | None) -> QuestionMark:
    if answer is None or answer.choice is None:
        return QuestionMark("not answered")
    for choice in question.fields["choices"]:
        if comparable(choice) == comparable(answer.choice):
            is_right = choice == question.fields["answer"]
            return QuestionMark("right" if is_right else "wrong", choice, answer.saw_result_first)
    return QuestionMark("not a choice", answer.choice, answer.saw_result_first)


def _claimed_values(goal: goals.Goal, opening: Values, claimed: Mapping[str, object]) -> Values:
    """Return the lesson's settings, with those of a sheet that bear on the goal, each within the app's limits."""
    table = settings.knob_table()
    values = dict(opening)

    def take(name: str) -> None:
        if name in claimed and name in goals.deciding_settings(goal, values):
            values[name] = settings.check(name, claimed[name], table)

    for name in ("source", "layout", "drift_path"):  # these say which of the others matter
        take(name)
    for name in goals.deciding_settings(goal, values):
        take(name)
    return values


def _final_error(key: str, panel: Mapping[str, Any]) -> float:
    if panel.get("error") is None:
        reason = panel.get("message") or "The test trials have no labels."
        raise InputError(f"{method_label(key)} has no error with these settings. {reason}")
    return float(panel["error"])
