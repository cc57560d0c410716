"""From settings to what the stage shows: the quick methods at once, then the slow ones and the averages."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
from latex2mathml.converter import convert

from explorer.checks import InputError
from explorer.methods import Method
from explorer.records import Dataset, Samples
from explorer.registry import build, method_class, method_label, unavailable
from explorer.replay import explain, replay, replay_errors
from explorer.simulate import Scenario
from explorer.ui import lanes, settings
from explorer.ui.lanes import Lane, Steps
from explorer.ui.plane import Plane, plane_for
from explorer.ui.scene import Scene, check_size, encode, method_scene, new_scene

N_AVERAGED, AVERAGED_AT_ONCE = 100, 20
FIRST_AVERAGED_SEED = 2**32  # clear of the seeds that people type
EEG_SETTINGS = ("source", "seed", "source_offset")  # those that simulated EEG depends on
QUICK = 0.02  # seconds. A method that took longer is not waited for the next time

_compiled: set[type[Method]] = set()


@dataclass(frozen=True, eq=False)
class Run:
    """One set of settings, and its scene so far."""

    number: int
    values: settings.Values
    data: Dataset
    plane: Plane
    scene: Scene


def simulated_sessions(seed: int, source_offset: float = 0.0) -> list[Any]:
    """Three recordings of one simulated subject: one to calibrate on and two to test."""
    from explorer.simulate.recording import simulate_recording

    return [simulate_recording(seed, session, source_offset=source_offset) for session in range(3)]


@lru_cache(maxsize=2)
def _simulated_eeg(seed: int, source_offset: float) -> Dataset:
    from explorer.loading import load

    first, *later = simulated_sessions(seed, source_offset)
    return load(first, later)


def start_run(values: settings.Values, loaded: Dataset | None, number: int = 0) -> Run:
    if values["source"] == "features":
        data = settings.scenario(values).sample(values["seed"])
    elif values["source"] == "eeg":
        data = _simulated_eeg(values["seed"], values["source_offset"])
    elif loaded is None:
        raise InputError("No data are loaded. Drop your files on “Your data”.")
    else:
        data = loaded
    check_size(data)
    plane = plane_for(data)
    return Run(number, values, data, plane, new_scene(data, plane, values) | {"run": number})


def complete_scene(run: Run) -> Scene:
    """The scene with every method in it, however long that takes."""
    methods = [method_scene(key, build(key, run.values), run.data, run.plane) for key in run.values["methods"]]
    return run.scene | {"methods": methods}


@lru_cache(maxsize=4096)
def _mean_error(method: type[Method], knobs: tuple[tuple[str, Any], ...], scenario: Scenario, part: int) -> float:
    """A pure function of its arguments, so visitors can share it, and a knob reruns only its own methods."""
    return float(replay_errors(method(**dict(knobs)), _samples(scenario, part)).mean())


@lru_cache(maxsize=N_AVERAGED // AVERAGED_AT_ONCE)
def _samples(scenario: Scenario, part: int) -> Samples:
    first = FIRST_AVERAGED_SEED + part * AVERAGED_AT_ONCE
    return scenario.samples(range(first, first + AVERAGED_AT_ONCE))


def averages(run: Run, keys: list[str]) -> Steps:
    """Yield the mean errors over fresh samples that are known so far; None marks a pause at which to stop."""
    scenario = settings.scenario(run.values)
    found: dict[str, float] = {}
    for key in sorted(keys, key=lambda key: method_class(key).slow):
        method: Any = method_class(key)
        parts = []
        if method.slow and found:
            yield dict(found)
        knobs = tuple((knob.name, run.values[knob.name]) for knob in method.knobs)
        for part in range(N_AVERAGED // AVERAGED_AT_ONCE):
            parts.append(_mean_error(method, knobs, scenario, part))
            if method.slow or part == 0:
                yield None
        found[key] = float(np.mean(parts))
    yield found


class Live:
    """One visitor's computations for the stage. ``send(channel, json)`` delivers each result."""

    def __init__(self, send: Callable[[str, str], None], report: Callable[[str], None]) -> None:
        self.run: Run | None = None
        self._send, self._numbers = send, count(1)
        self._seconds: dict[str, float] = {}
        self._quick = Lane(lanes.LIVE, report, keep_stale=True)
        self._heavy = Lane(lanes.SLOW_METHODS, report)
        self._slow = Lane(lanes.SLOW_METHODS, report)
        self._averages = Lane(lanes.AVERAGES, report, delay=0.04)
        self._steps = Lane(lanes.LIVE, report, keep_stale=True)

    def refresh(self, values: settings.Values, loaded: Dataset | None) -> None:
        """Simulating EEG takes a second, which must not come out of the threads that serve sliders."""
        known = self.run and all(self.run.values[name] == values[name] for name in EEG_SETTINGS)
        heavy = values["source"] == "eeg" and not known
        (self._quick if heavy else self._heavy).cancel()
        (self._heavy if heavy else self._quick).run(self._compute(values, loaded, next(self._numbers)), self._show)

    def close(self) -> None:
        for lane in (self._quick, self._heavy, self._slow, self._averages, self._steps):
            lane.cancel()

    def _replay(self, key: str, run: Run) -> Scene:
        method, started = method_class(key), time.thread_time()
        scene = method_scene(key, build(key, run.values), run.data, run.plane)
        if "means" in scene:
            self._seconds[key] = time.thread_time() - started if method in _compiled else 0
            _compiled.add(method)
        return scene

    def _compute(self, values: settings.Values, loaded: Dataset | None, number: int) -> Steps:
        run = start_run(values, loaded, number)
        for i, key in enumerate(values["methods"]):
            method = method_class(key)
            quick = (
                method in _compiled and not (method.slow or method.needs_signals) and self._seconds.get(key, 0) < QUICK
            )
            if quick or unavailable(key, run.data):
                run.scene["methods"][i] = self._replay(key, run)
            else:
                run.scene["methods"][i]["firstUse"] = method not in _compiled
        yield run, encode(run.scene)

    def _show(self, result: tuple[Run, str]) -> None:
        run, scene = result
        if self.run and self.run.number > run.number:
            return
        self.run = run
        self._send("scene", scene)
        self._averages.cancel()
        if any(method.get("working") for method in run.scene["methods"]):
            self._slow.run(self._catch_up(run), self._show_late)
        else:
            self._slow.cancel()
            self._start_averages(run)

    def _catch_up(self, run: Run) -> Steps:
        late: list[Scene] = []
        waiting = [method["key"] for method in run.scene["methods"] if method.get("working")]
        for key in sorted(waiting, key=lambda key: method_class(key).slow):
            late.append(self._replay(key, run))
            run.scene["methods"][run.values["methods"].index(key)] = late[-1]
            yield run, encode({"run": run.number, "methods": late}), len(late) == len(waiting)

    def _show_late(self, result: tuple[Run, str, bool]) -> None:
        run, late, last = result
        self._send("late", late)
        if last:
            self._start_averages(run)

    def _start_averages(self, run: Run) -> None:
        def show(found: dict[str, float] | None) -> None:
            if found:
                self._send("averages", encode({"run": run.number, "errors": found}))

        if run.values["source"] == "features":
            self._averages.run(averages(run, [m["key"] for m in run.scene["methods"] if "means" in m]), show)

    def open_step(self, key: str, trial: int) -> None:
        if self.run:
            self._steps.run(_step(self.run, key, trial), lambda step: self._send("step", step))


def _step(run: Run, key: str, trial: int) -> Steps:
    """The update of one method after one trial, in the plane and in MathML."""
    reply: Scene = {"run": run.number, "key": key, "trial": trial}
    try:
        step = explain(model := build(key, run.values), run.data, trial)
    except InputError as error:
        reply["summary"] = f"{method_label(key)} has no update to show. {error}"
    else:
        space = replay(model, run.data).space if model.needs_signals else None
        plane = plane_for(space) if space else run.plane
        reply |= {
            "summary": step.summary,
            "equations": [convert(line, display="block") for line in step.equations],
            "start": plane.points(step.start_means),
            "end": plane.points(step.means),
            "memberships": step.memberships,
        }
    yield encode(reply)
