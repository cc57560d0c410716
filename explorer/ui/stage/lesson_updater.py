"""Keep the open lesson's goals and curve in step with the stage.

Both are made from a run that is complete, and carry the settings that they belong to. The page compares those with
its own, so it never takes the errors of earlier settings for the present ones.
"""

from collections.abc import Callable, Generator, Mapping
from typing import Any, cast

from explorer.plotting.scene import encode
from explorer.ui import goals, settings, workers
from explorer.ui.messages import KnobCurve, LessonResult
from explorer.ui.settings import Values
from explorer.ui.stage.knob_curve import CurveCalculator, curve_knob, result_settings
from explorer.ui.stage.runs import Run, averages
from explorer.ui.stage.shell import Shell
from explorer.ui.workers import LatestJobRunner

CURVE_DELAY_SECONDS = 0.2  # a slider that is still moving replaces the job before it starts


def lesson_result(run: Run, lessons: settings.Lessons) -> LessonResult:
    """Return what the page needs to check the goals of the run's lesson."""
    values = run.values
    key = values["lesson"]
    lesson = settings.with_built_in_lessons(lessons)[key]
    opening = values | settings.lesson_settings(key, lessons)
    knobs = lesson.get("knobs", [])
    whole_lesson = {"below": dict.fromkeys(opening["methods"], 1.0)}  # as a goal that names every method
    changed = [name for name in goals.deciding_settings(whole_lesson, values) if values[name] != opening[name]]
    panels = cast(list[dict[str, Any]], run.scene["methods"])
    return {
        "lesson": key,
        "held": {name: values[name] for name in ("methods", *result_settings(values, values["methods"]))},
        "settings": {name: values[name] for name in (*knobs, *changed)},
        "errors": {panel["key"]: panel["error"] for panel in panels if "error" in panel},
        "altered": _forbidden_changes(whole_lesson, knobs, opening, values),
        "counts": [not _forbidden_changes(goal, knobs, opening, values) for goal in lesson.get("goals", [])],
        "hasCurve": bool(curve_knob(lesson, values)),
    }


def _forbidden_changes(goal: goals.Goal, knobs: list[str], opening: Values, values: Values) -> list[str]:
    """Return the labels of the settings that keep a run from meeting this goal, whatever its errors."""
    table = settings.knob_table()
    labels = [table[name].label for name in goals.changed_settings(goal, knobs, opening, values)]
    if not set(goals.named_methods(goal)) <= set(values["methods"]):
        labels.append("Methods")
    return labels


class LessonUpdater:
    """Sends one visitor's page the channels "lessonResult" and "curve". ``report`` takes a failed job's message."""

    def __init__(self, shell: Shell, report: Callable[[str], None]) -> None:
        self._shell = shell
        self._newest: tuple[Run, Mapping[str, Any]] | None = None  # the run on the stage, and its lesson
        # EEG takes seconds a point, which must not hold up other visitors' averages. Each runner has a calculator of
        # its own, since the last step of a cancelled job may still be running.
        self._features_runner = LatestJobRunner(workers.AVERAGES, report, delay=CURVE_DELAY_SECONDS)
        self._features_calculator = CurveCalculator()
        self._eeg_runner = LatestJobRunner(workers.STUDIES, report, delay=CURVE_DELAY_SECONDS)
        self._eeg_calculator = CurveCalculator()

    def completed(self, run: Run, lessons: settings.Lessons) -> None:
        """Take a run of the Lessons view, once all its methods have been replayed."""
        lesson = settings.with_built_in_lessons(lessons).get(run.values["lesson"])
        if lesson is None:
            return
        self._shell.send("lessonResult", encode(lesson_result(run, lessons)))
        self._newest = run, lesson
        self.start_curve()

    def start_curve(self) -> None:
        """Start on the curve of the run on the stage, if a page is there to show it."""
        if self._newest is None or not self._shell.is_on_show:
            return
        run, lesson = self._newest
        name = curve_knob(lesson, run.values)
        if not name:
            return
        stops = lesson.get("stops", {}).get(name, ())
        if run.values["source"] == "features":
            steps = _after_averages(run, self._features_calculator.steps(run, name, stops))
            self._features_runner.run(steps, self._send_curve)
        else:
            self._eeg_runner.run(self._eeg_calculator.steps(run, name, stops), self._send_curve)

    def cancel(self, *, clear: bool = False) -> None:
        """Stop work on the curve.

        The page keeps the last result and curve, and fades them while they are out of date. ``clear`` takes them
        away, which is for a change of lesson or of data, since the page cannot tell those from its settings.
        """
        self._newest = None
        self._features_runner.cancel()
        self._eeg_runner.cancel()
        for channel in ("lessonResult", "curve"):
            if clear and channel in self._shell.latest:
                self._shell.send(channel, "null")

    def _send_curve(self, curve: KnobCurve | None) -> None:
        if curve:
            self._shell.send("curve", encode(curve))


def _after_averages(
    run: Run, steps: Generator[KnobCurve | None, None, None]
) -> Generator[KnobCurve | None, None, None]:
    """Let the scoreboard's averages finish first. Both jobs share one thread and one cache, so none is made twice."""
    replayed = [panel["key"] for panel in run.scene["methods"] if "means" in panel]
    for _ in averages(run.values, [key for key in run.values["methods"] if key in replayed]):
        yield None
    yield from steps
