"""Keep the stage in step with the settings, without making a slider wait for anything slow.

A change of settings is answered in up to four stages:

1. The scene goes out at once. It has the panels that are unchanged or quick to replay, and empty ones for the rest.
2. The remaining methods are replayed, and sent as each finishes.
3. Any method that was shown by running its kernels as plain Python is compiled.
4. For simulated features, the mean errors over fresh samples follow.

Each stage is a job: a generator whose steps run in a worker thread. What it yields is handed to a ``_show`` method on
the event loop. A newer job of the same kind replaces an older one.
"""

import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from itertools import count
from typing import NamedTuple, cast

from explorer.checks import InputError
from explorer.decoder_features import decoder_dataset
from explorer.method_choice import same_model
from explorer.methods import Method, first_use
from explorer.plotting.scene import Lineup, StagedMethod, empty_panel, encode
from explorer.plotting.scene_types import MethodPanel, Scene
from explorer.records import Dataset
from explorer.registry import DECODER, unavailable, why_unavailable
from explorer.ui import settings, workers
from explorer.ui.stage.messages import LatePanels, MeanErrors, SceneChanges
from explorer.ui.stage.runs import Run, averages, lineup_for, stage_run
from explorer.ui.stage.shell import Shell
from explorer.ui.stage.update_step import update_step
from explorer.ui.workers import LatestJobRunner

SOURCE_SETTINGS = ("source", "seed", "source_offset")  # all that simulated EEG depends on
QUICK_REPLAY_SECONDS = 0.02  # the scene does not wait for a method that took longer last time
AVERAGES_DELAY_SECONDS = 0.05  # a slider that is still moving replaces the job before it starts
COMPILE_DELAY_SECONDS = 0.5  # leaves the processor to a page that has just got its picture

# The methods whose kernels this process has compiled, or loaded from Numba's cache. All visitors share it.
_compiled: set[type[Method]] = set()


class RunRequest(NamedTuple):
    """All that a run is made from."""

    values: settings.Values
    loaded: Dataset | None
    """The user's Dataset or the stream's trials, for when the source is "data" or "stream"."""
    lineup: Lineup | None = None
    """The methods, in place of those that ``values`` choose."""


class _LateResult(NamedTuple):
    run: Run
    panels: list[MethodPanel]
    text: str
    """The encoded ``LatePanels``."""
    is_last: bool


class StageUpdater:
    """Runs one visitor's computations for the stage, and sends the results to their page.

    Parameters
    ----------
    shell : Shell
        Sends the messages.
    report : callable
        Takes the message of a job that fails.
    changed : callable
        Is called when ``simulating`` or ``loading`` ends.
    completed : callable
        Takes each run once all its methods have been replayed, or None when the stage is emptied.

    Attributes
    ----------
    run : Run or None
        The run whose scene was sent last.
    simulating : bool
        Whether EEG is being simulated.
    """

    def __init__(
        self,
        shell: Shell,
        report: Callable[[str], None],
        changed: Callable[[], None],
        completed: Callable[[Run | None], None],
    ) -> None:
        self.run: Run | None = None
        self.simulating = False
        self._shell = shell
        self._report = report
        self._changed = changed
        self._completed = completed
        self._unfinished: tuple[RunRequest, int] | None = None  # the newest request and its number, until it is done
        self._run_numbers = count(1)
        self._awaited_number = 0  # of the first run of a newly opened view, until that has been sent, and otherwise 0
        self._replay_seconds: dict[str, float] = {}
        self._panels_on_page: dict[str, MethodPanel] = {}

        # A scene is computed by one of the first two. Preparing EEG takes a second, which must not come out of the
        # threads that serve sliders.
        self._quick_runner = LatestJobRunner(workers.LIVE, self._scene_failed, keep_stale=True)
        self._eeg_runner = LatestJobRunner(workers.SLOW_METHODS, self._scene_failed)
        self._late_runner = LatestJobRunner(workers.SLOW_METHODS, report)
        self._averages_runner = LatestJobRunner(workers.AVERAGES, report, delay=AVERAGES_DELAY_SECONDS)
        self._compile_runner = LatestJobRunner(workers.AVERAGES, report, delay=COMPILE_DELAY_SECONDS)
        self._step_runner = LatestJobRunner(workers.LIVE, report, keep_stale=True)

    @property
    def loading(self) -> bool:
        """Whether the page still has the plots of another view or lesson."""
        return bool(self._awaited_number)

    def refresh(self, request: RunRequest, *, new_view: bool = False) -> None:
        """Start on a new scene. With ``new_view``, ``loading`` is true until that has been sent."""
        values = request.values
        if values["source"] == "stream" and request.loaded is None:
            self._clear()
            return
        new_source = self.run is None or not _same_source(self.run.values, values)
        self.simulating = new_source and values["source"] == "eeg"
        if self.simulating or (new_source and settings.uses_signal_layout(values)):
            runner = self._eeg_runner
            self._quick_runner.cancel()
        else:
            runner = self._quick_runner
            self._eeg_runner.cancel()
        self._averages_runner.cancel()
        number = next(self._run_numbers)
        if new_view:
            self._awaited_number = number
        self._unfinished = request, number
        runner.run(self._scene_job(request, number), self._show_scene)

    def finish(self) -> None:
        """Complete the newest request in this thread, however long that takes, so that ``run`` is up to date."""
        if self._unfinished is None:
            return
        request, _ = self._unfinished
        self._cancel_run_jobs()
        number = next(self._run_numbers)
        self._unfinished = request, number
        try:
            run = self._next_run(request, number)
        except InputError as error:
            self._scene_failed(error.notice)
            return
        for key in _working_keys(run.scene):
            run.scene["methods"][run.keys.index(key)] = run.replay_panel(key)
        self._show_scene((run, encode(run.scene)))

    def warm(self, values: settings.Values) -> None:
        """Start compiling the chosen methods, so that they are ready when a stream's first trial comes."""
        run = stage_run(settings.defaults(), None)
        keys = [key for key in values["methods"] if not unavailable(key, run.data)]
        self._compile_runner.run(_compile_job(keys, run), lambda all_done: None)

    def open_step(self, key: str, trial: int) -> None:
        """Send the update that a method made after a test trial, counted from 1."""
        if self.run and key in self.run.keys:
            self._step_runner.run(_step_job(self.run, key, trial), lambda text: self._shell.send("step", text))

    def close(self) -> None:
        """Cancel all jobs."""
        self._cancel_run_jobs()
        self._compile_runner.cancel()
        self._step_runner.cancel()

    def _clear(self) -> None:
        self.run = None
        self.simulating = False
        self._awaited_number = 0
        self._cancel_run_jobs()
        self._completed(None)

    def _cancel_run_jobs(self) -> None:
        self._unfinished = None
        for runner in (self._quick_runner, self._eeg_runner, self._late_runner, self._averages_runner):
            runner.cancel()

    # Stage 1: the scene

    def _scene_job(self, request: RunRequest, number: int) -> Generator[tuple[Run, str], None, None]:
        """Yield the new run and its encoded scene."""
        run = self._next_run(request, number)
        run.scene["methods"] = [self._fill_if_quick(panel, run) for panel in run.scene["methods"]]
        yield run, encode(run.scene)

    def _next_run(self, request: RunRequest, number: int) -> Run:
        """Return a new run. Its panels are empty, but for those of the last run whose data and method are the same."""
        values = request.values
        last = self.run
        earlier_panels = []
        if last is None or not _same_data(last, values, request.loaded):
            run = stage_run(values, request.loaded, number)
        else:
            run = Run(number, values, last.data, last.plane, {**last.scene, "run": number}, lineup_for(values))
            earlier_panels = [(last.lineup[panel["key"]], panel) for panel in last.scene["methods"]]
        lineup = request.lineup or run.lineup
        run = replace(run, lineup=lineup)
        kept = {panel["key"]: _reused(panel, old, lineup.get(panel["key"])) for old, panel in earlier_panels}
        shows_loaded = run.data is request.loaded and values["source"] == "data"  # and not the Signal layout's features
        if DECODER in lineup and shows_loaded:
            run = replace(run, decoder_data=decoder_dataset(run.data))
        run.scene["methods"] = [kept.get(key) or empty_panel(lineup[key].description) for key in run.keys]
        return run

    def _fill_if_quick(self, panel: MethodPanel, run: Run) -> MethodPanel:
        """Replay the method of a panel that is still working, if that is quick. Otherwise leave it for stage 2."""
        if "means" in panel or not panel["working"]:
            return panel
        key = panel["key"]
        method = _panel_class(key, run)
        if why_unavailable(method, run.data):  # saying so takes no time
            return self._timed_replay(key, run)
        if not (method.slow or method.needs_signals):
            if method in _compiled:
                if self._replay_seconds.get(key, 0) < QUICK_REPLAY_SECONDS:
                    return self._timed_replay(key, run)
            else:
                with first_use.never_compile():
                    replayed = run.replay_panel(key)
                if "means" in replayed:  # or else it would have had to wait
                    return replayed
        return {**panel, "firstUse": method not in _compiled}

    def _timed_replay(self, key: str, run: Run) -> MethodPanel:
        method = _panel_class(key, run)
        started = time.thread_time()
        with first_use.always_compile():
            panel = run.replay_panel(key)
        if "means" in panel:
            # A first replay includes compiling, so its time says nothing about the next.
            self._replay_seconds[key] = time.thread_time() - started if method in _compiled else 0
            _compiled.add(method)
        return panel

    def _show_scene(self, result: tuple[Run, str]) -> None:
        run, text = result
        if self.run and self.run.number > run.number:
            return
        self._shell.send("scene", text, self._encode_changes(run))
        self.run = run
        self._panels_on_page = {panel["key"]: panel for panel in run.scene["methods"]}
        self._end_waiting(run)
        self._averages_runner.cancel()
        if _working_keys(run.scene):
            self._late_runner.run(self._late_job(run), self._show_late)
        else:
            self._late_runner.cancel()
            self._complete(run)

    def _encode_changes(self, run: Run) -> str | None:
        """Return the encoded ``SceneChanges`` from the page's run to this one, or None if a whole scene is needed."""
        if not self.run:
            return None
        # ``_next_run`` passes on the very objects that it keeps, so identity is enough, and no array is compared.
        for name, part in run.scene.items():
            if name not in ("run", "methods") and part is not self.run.scene.get(name):
                return None
        on_page = {id(panel) for panel in self._panels_on_page.values()}
        changes: SceneChanges = {
            "run": run.number,
            "base": self.run.number,
            "methods": [panel["key"] if id(panel) in on_page else panel for panel in run.scene["methods"]],
        }
        return encode(changes)

    def _end_waiting(self, run: Run) -> None:
        """End ``simulating`` and ``loading``, if this is the run that they were waiting for."""
        eeg_arrived = self.simulating and run.values["source"] == "eeg"
        if eeg_arrived:
            self.simulating = False
        view_arrived = 0 < self._awaited_number <= run.number
        if view_arrived:
            self._awaited_number = 0
        if eeg_arrived or view_arrived:
            self._changed()

    def _scene_failed(self, message: str) -> None:
        self._unfinished = None
        self.simulating = False
        self._awaited_number = 0
        self._report(message)
        if self.run:  # it stays on the page, and ``refresh`` cancelled its averages
            self._compile_then_average(self.run)

    # Stage 2: the methods that the scene did not wait for

    def _late_job(self, run: Run) -> Generator[_LateResult, None, None]:
        working = _working_keys(run.scene)
        finished: list[MethodPanel] = []
        for key in sorted(working, key=lambda key: run.lineup[key].model.slow):
            panel = self._timed_replay(key, run)
            run.scene["methods"][run.keys.index(key)] = panel
            finished.append(panel)
            message: LatePanels = {"run": run.number, "methods": finished}
            yield _LateResult(run, finished.copy(), encode(message), is_last=len(finished) == len(working))

    def _show_late(self, result: _LateResult) -> None:
        self._shell.send("late", result.text)
        self._panels_on_page |= {panel["key"]: panel for panel in result.panels}
        if result.is_last:
            self._complete(result.run)

    def _complete(self, run: Run) -> None:
        self._compile_then_average(run)
        # While a slider is dragged, a run may be complete and yet out of date.
        if self._unfinished and self._unfinished[1] == run.number:
            self._unfinished = None
            self._completed(run)

    # Stages 3 and 4: compiling, and the mean errors

    def _compile_then_average(self, run: Run) -> None:
        uncompiled = [key for key in _replayed_keys(run.scene) if _panel_class(key, run) not in _compiled]
        if not uncompiled:
            self._start_averages(run)
        elif self._compile_runner.idle:
            # No change of settings cancels or restarts this job, or a busy slider would put it off for ever.
            self._compile_runner.run(_compile_job(uncompiled, run), self._after_compiling)

    def _after_compiling(self, all_done: bool) -> None:
        if all_done and self.run:
            self._start_averages(self.run)

    def _start_averages(self, run: Run) -> None:
        def show_averages(errors: dict[str, float] | None) -> None:
            if errors:
                message: MeanErrors = {"run": run.number, "errors": errors}
                self._shell.send("averages", encode(message))

        if run.values["source"] == "features":
            self._averages_runner.run(averages(run.values, _replayed_keys(run.scene)), show_averages)


def _compile_job(keys: list[str], run: Run) -> Generator[bool, None, None]:
    """Replay each method once, and after each yield whether all are done.

    That loads the method's kernels or, the first time ever, compiles them, which takes seconds.
    """
    for key in keys:
        method = _panel_class(key, run)
        with first_use.always_compile():
            if method not in _compiled and "means" in run.replay_panel(key):
                _compiled.add(method)
        yield key == keys[-1]


def _step_job(run: Run, key: str, trial: int) -> Generator[str, None, None]:
    yield encode(update_step(run, key, trial))


def _panel_class(key: str, run: Run) -> type[Method]:
    """Return the class of the method that a panel replays."""
    return type(run.lineup[key].model)


def _working_keys(scene: Scene) -> list[str]:
    return [panel["key"] for panel in scene["methods"] if panel.get("working")]


def _replayed_keys(scene: Scene) -> list[str]:
    return [panel["key"] for panel in scene["methods"] if "means" in panel]


def _agree_on(names: Iterable[str], first: settings.Values, second: settings.Values) -> bool:
    return all(first[name] == second[name] for name in names)


def _same_source(first: settings.Values, second: settings.Values) -> bool:
    """Return whether both settings take their trials from the same place, so that no EEG must be prepared anew."""
    same_layout = settings.uses_signal_layout(first) == settings.uses_signal_layout(second)
    return same_layout and _agree_on(SOURCE_SETTINGS, first, second)


def _same_data(run: Run, values: settings.Values, loaded: Dataset | None) -> bool:
    """Return whether these settings, with what is loaded, give the data that ``run`` has."""
    if values["source"] in ("data", "stream") and run.data is not loaded:
        return False
    return _same_source(run.values, values) and _agree_on(settings.data_settings(values), run.values, values)


def _reused(panel: MethodPanel, old: StagedMethod, new: StagedMethod | None) -> MethodPanel | None:
    """Return the panel of ``old`` for use as that of ``new``, or None if ``new`` must be replayed."""
    if new is None or not same_model(old.model, new.model):
        return None
    if old.description == new.description:
        return panel
    # A pin's label changes when its method's knobs move, but its replay does not.
    return cast(MethodPanel, {**panel, **new.description})
