"""Runs the longer jobs that a visitor asks for: tuning the knobs, and making files."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

from explorer.checks import InputError
from explorer.records import Dataset
from explorer.registry import knobs_text, unavailable
from explorer.ui import settings, workers
from explorer.ui.export.course import Course
from explorer.ui.export.run import export, report
from explorer.ui.host import Host
from explorer.ui.stage.app_shell import AppShell
from explorer.ui.stage.runs import Run
from explorer.ui.workers import LatestJobRunner

# A job runs in a thread. It may yield new labels, and ends with a function that delivers its result on the event loop.
_JobStep = str | Callable[[], None]
_Job = Generator[_JobStep, None, None]


class BackgroundJobs:
    """Runs one job at a time. ``on_change`` is called when ``label`` changes, and ``on_failure`` with a message.

    Attributes
    ----------
    label : str
        What the running job is doing, or "" if there is none.
    """

    def __init__(
        self, host: Host, shell: AppShell, on_change: Callable[[], None], on_failure: Callable[[str], None]
    ) -> None:
        self.label = ""
        self._host = host
        self._shell = shell
        self._on_change = on_change
        self._runner = LatestJobRunner(workers.STUDIES, lambda message: self._advance(partial(on_failure, message)))

    def cancel(self) -> None:
        self._runner.cancel()

    def tune(self, run: Run | None, owner: str) -> None:
        """Tune the knobs, and put them in ``owner``'s settings even if another view is on show by then."""
        if run:
            self._start("Tuning on the calibration trials…", self._tuning_job(run, owner))

    def export(self, run: Run | None, kind: str, current: settings.Values) -> None:
        """Send the run as a file of this kind. ``current`` holds settings that may have changed since it was made."""
        if run:
            self._start("Making the file…", self._export_job(replace(run, values=run.values | current), kind))

    def export_course(self, lessons: settings.Lessons) -> None:
        """Send the lessons as one page that needs no Python."""
        self._start("Making the course…", self._course_job(lessons, self._host.data))

    def _start(self, label: str, job: _Job) -> None:
        self._advance(label)
        self._runner.run(job, self._advance)

    def _advance(self, step: _JobStep) -> None:
        if isinstance(step, str):
            self.label = step
        else:
            self.label = ""
            step()
        self._on_change()

    def _tuning_job(self, run: Run, owner: str) -> _Job:
        from explorer.studies.knob_studies import TUNING_CAVEAT, tune

        methods = [key for key in run.values["methods"] if not unavailable(key, run.data)]
        best = tune(run.data, methods, run.values)
        changed = knobs_text({name: value for name, value in best.items() if value != run.values[name]})
        outcome = f"Tuned: {changed}." if changed else "No other knob values did clearly better."
        yield partial(self._host.apply_in, owner, best, [outcome, TUNING_CAVEAT])

    def _export_job(self, run: Run, kind: str) -> _Job:
        file_name = f"bci-drift-explorer.{kind}"
        if kind == "report":
            if "walk" in run.scene:  # only the Signal layout's scenes have this key
                raise InputError("The Signal layout has features of its own, for teaching. Choose Panels for a report.")
            _, provenance = self._host.on_stage
            file_name = "report.html"
            content = report(run, provenance)
        elif kind == "json":
            content = settings.to_json(run.values).encode()
        else:
            content = export(run, kind, run.values["trial"])
        yield partial(self._shell.download, file_name, content)

    def _course_job(self, lessons: settings.Lessons, loaded: Dataset | None) -> _Job:
        course = Course.of_lessons(lessons, loaded)
        shown_percent = 0
        for n_done, _ in enumerate(course.steps()):
            percent = 100 * n_done // course.n_steps
            if percent > shown_percent:
                shown_percent = percent
                yield f"Making the course… {percent}%"
        yield partial(self._shell.download, "course.html", course.page())
