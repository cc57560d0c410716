"""The longer jobs that a visitor asks for: tuning, and making files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from explorer.checks import InputError
from explorer.records import Dataset
from explorer.registry import knobs_text, unavailable
from explorer.ui import settings, workers
from explorer.ui.export.course import Course
from explorer.ui.export.run import export, report
from explorer.ui.host import Host
from explorer.ui.stage.app_shell import AppShell
from explorer.ui.stage.runs import Run
from explorer.ui.workers import LatestJobRunner, Steps


class BackgroundJobs:
    """One at a time, under a ``label``. ``changed`` is called when that changes, and ``failed`` with a message."""

    def __init__(self, host: Host, shell: AppShell, changed: Callable[[], None], failed: Callable[[str], None]) -> None:
        self.label = ""
        self._host, self._shell, self._changed = host, shell, changed
        self._lane = LatestJobRunner(workers.STUDIES, lambda message: self._advance(partial(failed, message)))

    def cancel(self) -> None:
        self._lane.cancel()

    def tune(self, run: Run | None, owner: str) -> None:
        """The knobs found go to ``owner``'s settings, even if another view is on show by then."""
        if run:
            self._start("Tuning on the calibration trials…", self._tune(run, owner))

    def export(self, run: Run | None, kind: str, looks: dict[str, Any]) -> None:
        """``looks`` are the settings that have no effect on the run, as they are now."""
        if run:
            self._start("Making the file…", self._export(replace(run, values=run.values | looks), kind))

    def export_course(self, lessons: settings.Lessons) -> None:
        self._start("Making the course…", self._course(lessons, self._host.data))

    def _start(self, label: str, steps: Steps) -> None:
        """The job yields new labels, and last what to do with its result."""
        self._advance(label)
        self._lane.run(steps, self._advance)

    def _advance(self, step: str | Callable[[], None]) -> None:
        self.label = step if isinstance(step, str) else ""
        if callable(step):
            step()
        self._changed()

    def _tune(self, run: Run, owner: str) -> Steps:
        from explorer.studies.knob_studies import TUNING_CAVEAT, tune

        best = tune(run.data, [key for key in run.values["methods"] if not unavailable(key, run.data)], run.values)
        moved = knobs_text({name: value for name, value in best.items() if value != run.values[name]})
        outcome = f"Tuned: {moved}." if moved else "No other knob values did clearly better."
        yield partial(self._host.apply_in, owner, best, [outcome, TUNING_CAVEAT])

    def _export(self, run: Run, kind: str) -> Steps:
        if kind == "report":
            if "walk" in run.scene:
                raise InputError("The Signal layout has features of its own, for teaching. Choose Panels for a report.")
            yield partial(self._shell.download, "report.html", report(run, self._host.on_stage[1]))
        else:
            content = (
                settings.to_json(run.values).encode() if kind == "json" else export(run, kind, run.values["trial"])
            )
            yield partial(self._shell.download, f"bci-drift-explorer.{kind}", content)

    def _course(self, lessons: settings.Lessons, loaded: Dataset | None) -> Steps:
        course, shown = Course.of_lessons(lessons, loaded), 0
        for done, _ in enumerate(course.steps()):
            if (percent := 100 * done // course.n_steps) > shown:
                shown = percent
                yield f"Making the course… {percent}%"
        yield partial(self._shell.download, "course.html", course.page())
