"""From settings to what the stage shows: the quick methods at once, then the slow ones and the averages."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count

from explorer.checks import InputError
from explorer.methods import BUILT_IN, Method
from explorer.methods.compiled import interpreted
from explorer.plotting.plane import plane_for, still_plane
from explorer.plotting.scene import Scene, encode, placeholder, replayed_method
from explorer.records import Dataset
from explorer.registry import DECODER, method_class, method_label, unavailable
from explorer.replay import explain, replay
from explorer.ui import settings, workers
from explorer.ui.stage.app_shell import AppShell
from explorer.ui.stage.runs import Run, averages, stage_run
from explorer.ui.workers import LatestJobRunner, Steps

EEG_SETTINGS = ("source", "seed", "source_offset")  # those that simulated EEG depends on
QUICK = 0.02  # seconds. A method that took longer is not waited for the next time
PAINTING = 0.5  # seconds for which the compiler leaves the processor to a page that has just got its picture
MOST_INTERPRETED = 2000  # trials times features squared: a second or two for the usual methods
DECODER_UPDATE = (
    "The Decoder's boundary never moves. Its features adapt instead: each trial's covariance is re-centred on a "
    "running mean of those before it, so the points stay where the boundary expects them."
)

_compiled: set[type[Method]] = set()


def _panel_class(key: str) -> type[Method]:
    return method_class(replayed_method(key))


def _compile(keys: list[str], run: Run) -> Steps:
    """Load their kernels, or the first time ever compile them, which takes seconds. Yields whether all are done."""
    for key in keys:
        method = _panel_class(key)
        if method not in _compiled and "means" in run.method_scene(key):
            _compiled.add(method)
        yield key == keys[-1]


def _same(first: settings.Values, second: settings.Values, names: Iterable[str]) -> bool:
    return all(first[name] == second[name] for name in names)


def _same_source(first: settings.Values, second: settings.Values) -> bool:
    return _same(first, second, EEG_SETTINGS) and settings.follows_signal(first) == settings.follows_signal(second)


class StageUpdater:
    """One visitor's computations for the stage. ``changed`` is called when ``simulating`` or ``loading`` ends."""

    def __init__(self, shell: AppShell, report: Callable[[str], None], changed: Callable[[], None]) -> None:
        self.run: Run | None = None
        self.simulating = False
        self._awaited = 0  # the number of the first run that belongs to the view on show, until that has been sent
        self._shell, self._report, self._changed, self._numbers = shell, report, changed, count(1)
        self._seconds: dict[str, float] = {}
        self._on_page: dict[str, Scene] = {}
        self._quick = LatestJobRunner(workers.LIVE, self._failed, keep_stale=True)
        self._heavy = LatestJobRunner(workers.SLOW_METHODS, self._failed)
        self._slow = LatestJobRunner(workers.SLOW_METHODS, report)
        self._averages = LatestJobRunner(workers.AVERAGES, report, delay=0.05)
        self._warming = LatestJobRunner(workers.AVERAGES, report, delay=PAINTING)
        self._steps = LatestJobRunner(workers.LIVE, report, keep_stale=True)

    @property
    def loading(self) -> bool:
        """Whether the page still has the plots of another view or lesson."""
        return bool(self._awaited)

    def refresh(
        self, values: settings.Values, loaded: Dataset | None, decoder_data: Dataset | None, *, new_view: bool = False
    ) -> None:
        """Start on the scene for these settings. With ``new_view``, ``loading`` is true until that has been sent.

        Simulating EEG takes a second, which must not come out of the threads that serve sliders.
        """
        if values["source"] == "stream" and loaded is None:
            return self._clear()
        known = self.run and _same_source(self.run.values, values)
        self.simulating = values["source"] == "eeg" and not known
        heavy = self.simulating or (settings.follows_signal(values) and not known)
        (self._quick if heavy else self._heavy).cancel()
        self._averages.cancel()
        number = next(self._numbers)
        if new_view:
            self._awaited = number
        (self._heavy if heavy else self._quick).run(self._compute(values, loaded, decoder_data, number), self._show)

    def warm(self, values: settings.Values) -> None:
        """Have the methods compiled by the time that a stream's first trial comes."""
        run = stage_run(settings.defaults(), None)
        keys = [key for key in values["methods"] if not unavailable(key, run.data)]
        self._warming.run(_compile(keys, run), lambda done: None)

    def _clear(self) -> None:
        self.run, self.simulating, self._awaited = None, False, 0
        for lane in (self._quick, self._heavy, self._slow, self._averages):
            lane.cancel()

    def close(self) -> None:
        for lane in (self._quick, self._heavy, self._slow, self._warming, self._averages, self._steps):
            lane.cancel()

    def _failed(self, message: str) -> None:
        self.simulating, self._awaited = False, 0
        self._report(message)
        if self.run:
            self._start_averages(self.run)

    def _replay(self, key: str, run: Run) -> Scene:
        method, started = _panel_class(key), time.thread_time()
        scene = run.method_scene(key)
        if "means" in scene:
            self._seconds[key] = time.thread_time() - started if method in _compiled else 0
            _compiled.add(method)
        return scene

    def _start(self, values: settings.Values, loaded: Dataset | None, number: int) -> Run:
        """While the data stay the same, so does every method whose knobs do."""
        last = self.run
        same = last and _same_source(last.values, values) and _same(last.values, values, settings.data_settings(values))
        if not (last and same) or (values["source"] in ("data", "stream") and last.data is not loaded):
            return stage_run(values, loaded, number)
        kept = {
            scene["key"]: scene
            for scene in last.scene["methods"]
            if (method := _panel_class(scene["key"])) is last.classes[replayed_method(scene["key"])]
            and _same(last.values, values, tuple(knob.name for knob in method.knobs))
        }
        return Run(number, values, last.data, last.plane, last.scene | {"run": number, "methods": list(kept.values())})

    def _compute(
        self, values: settings.Values, loaded: Dataset | None, decoder_data: Dataset | None, number: int
    ) -> Steps:
        run = self._start(values, loaded, number)
        if run.data is loaded and values["source"] == "data":  # and not the Signal layout's own features
            run = replace(run, decoder_data=decoder_data)
        known = {scene["key"]: scene for scene in run.scene["methods"]}
        run.scene["methods"] = [self._at_once(known.get(key) or placeholder(key), run) for key in run.keys]
        yield run, encode(run.scene)

    def _at_once(self, scene: Scene, run: Run) -> Scene:
        """The method's scene if that is quick to get, and otherwise its placeholder."""
        key, method = scene["key"], _panel_class(scene["key"])
        heavy = method.slow or method.needs_signals
        if not scene.get("working"):
            return scene
        if unavailable(replayed_method(key), run.data) or (
            method in _compiled and not heavy and self._seconds.get(key, 0) < QUICK
        ):
            return self._replay(key, run)
        size = run.data.n_test * run.data.n_features**2 * run.values["n_iter"] * max(run.values["n_ut"] / 40, 1)
        if replayed_method(key) in BUILT_IN and method not in _compiled and not heavy and size <= MOST_INTERPRETED:
            with interpreted():
                early = run.method_scene(key)
            if "means" in early:  # Python refuses some arithmetic that a kernel allows, such as log(0)
                return early
        return scene | {"firstUse": method not in _compiled}

    def _show(self, result: tuple[Run, str]) -> None:
        run, whole = result
        if self.run and self.run.number > run.number:
            return
        self._shell.send("scene", whole, self._changes(run))
        self.run, self._on_page = run, {scene["key"]: scene for scene in run.scene["methods"]}
        simulated = self.simulating and run.values["source"] == "eeg"
        if simulated:
            self.simulating = False
        arrived = 0 < self._awaited <= run.number
        if arrived:
            self._awaited = 0
        if simulated or arrived:
            self._changed()
        self._averages.cancel()
        if any(method.get("working") for method in run.scene["methods"]):
            self._slow.run(self._catch_up(run), self._show_late)
        else:
            self._slow.cancel()
            self._start_averages(run)

    def _changes(self, run: Run) -> str | None:
        """The scene less what the page has already, where a method is then only its key. None if all is new."""
        rest = run.scene.keys() - {"run", "methods"}
        if not self.run or any(run.scene[name] is not self.run.scene.get(name) for name in rest):
            return None
        shown = {id(scene) for scene in self._on_page.values()}
        methods = [own["key"] if id(own) in shown else own for own in run.scene["methods"]]
        return encode({"run": run.number, "base": self.run.number, "methods": methods})

    def _catch_up(self, run: Run) -> Steps:
        late: list[Scene] = []
        waiting = [method["key"] for method in run.scene["methods"] if method.get("working")]
        for key in sorted(waiting, key=lambda key: _panel_class(key).slow):
            late = [*late, self._replay(key, run)]
            run.scene["methods"][run.keys.index(key)] = late[-1]
            yield run, late, encode({"run": run.number, "methods": late}), len(late) == len(waiting)

    def _show_late(self, result: tuple[Run, list[Scene], str, bool]) -> None:
        run, late, text, last = result
        self._shell.send("late", text)
        self._on_page |= {scene["key"]: scene for scene in late}
        if last:
            self._start_averages(run)

    def _start_averages(self, run: Run, *, warmed: bool = False) -> None:
        """Kernels are compiled first, in a lane that no change cancels: a busy slider would put that off for ever."""
        keys = [method["key"] for method in run.scene["methods"] if "means" in method]
        cold = [key for key in keys if _panel_class(key) not in _compiled]

        def show(found: dict[str, float] | None) -> None:
            if found:
                self._shell.send("averages", encode({"run": run.number, "errors": found}))

        if cold and not warmed:
            if self._warming.idle:
                self._warming.run(_compile(cold, run), self._warmed)
        elif run.values["source"] == "features":
            self._averages.run(averages(run.values, keys), show)

    def _warmed(self, done: bool) -> None:
        if done and self.run:
            self._start_averages(self.run, warmed=True)

    def open_step(self, key: str, trial: int) -> None:
        if self.run and key in self.run.keys:
            self._steps.run(_step(self.run, key, trial), lambda step: self._shell.send("step", step))


def _step(run: Run, key: str, trial: int) -> Steps:
    """The update of one method after one trial, in the plane and in MathML."""
    from latex2mathml.converter import convert

    reply: Scene = {"run": run.number, "key": key, "trial": trial}
    try:
        model, data = run.model_and_data(key)
        step = explain(model, data, trial)
    except InputError as error:
        reply["summary"] = f"{method_label(replayed_method(key))} has no update to show. {error}"
    else:
        space = replay(model, data).space if model.needs_signals else None
        if key == DECODER:
            space = data
            step = replace(step, summary=DECODER_UPDATE)
        plane = (still_plane if run.plane.still else plane_for)(space) if space else run.plane
        reply |= {
            "summary": step.summary,
            "equations": [convert(line, display="block") for line in step.equations],
            "start": plane.points(step.start_means),
            "end": plane.points(step.means),
            "memberships": step.memberships,
        }
    yield encode(reply)
