"""A run: the data that some settings describe, their scene, and the mean errors over fresh samples."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.methods import METHODS, Method
from explorer.plotting.plane import Plane, drawing_plane, plane_for, still_plane
from explorer.plotting.scene import Scene, check_size, method_scene, new_scene, replayed_method
from explorer.records import Dataset, Samples
from explorer.registry import DECODER, build, method_class
from explorer.replay import replay_errors
from explorer.simulate import Scenario
from explorer.ui import settings
from explorer.ui.workers import Steps

N_AVERAGED, AVERAGED_AT_ONCE = 100, 20
FIRST_AVERAGED_SEED = 2**32  # clear of the seeds that people type


@dataclass(frozen=True, eq=False)
class Run:
    """One set of settings, and its scene so far."""

    number: int
    values: settings.Values
    data: Dataset
    plane: Plane
    scene: Scene
    classes: dict[str, type[Method]] = field(default_factory=lambda: dict(METHODS))
    """As they were registered at the time."""
    decoder_data: Dataset | None = None
    """The same trials in the default Decoder's features, if they are EEG from Your data."""

    @property
    def keys(self) -> list[str]:
        """Those of the panels: the chosen methods, and then DECODER if that is on show."""
        with_decoder = self.values["show_decoder"] and self.decoder_data is not None
        return [*self.values["methods"], DECODER] if with_decoder else self.values["methods"]

    def model_and_data(self, key: str) -> tuple[Method, Dataset]:
        """What a panel replays."""
        data = self.decoder_data if key == DECODER else self.data
        assert data is not None
        return build(replayed_method(key), self.values), data

    def method_scene(self, key: str) -> Scene:
        return method_scene(key, *self.model_and_data(key), self.plane)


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
    elif loaded is None and values["source"] == "stream":
        raise InputError("No trial of a stream has been judged yet. Start one under Live, or choose other data.")
    elif loaded is None:
        raise InputError("No data are loaded. Drop your files on “Your data”.")
    else:
        data = loaded
    check_size(data)
    drawn = values["source"] == "features" and values["drift_path"]
    fitted = still_plane if values["source"] == "stream" else plane_for
    plane = drawing_plane(data.n_features) if drawn else fitted(data)
    scene = new_scene(data, plane, values) | {"run": number}
    if drawn:
        scenario = settings.scenario(values)
        scene["path"] = {
            "text": scenario.drift_path,
            "handles": scenario.handles.tolist(),
            "start": scenario.truth.start[:, :2].tolist(),
            "rChg": data.r_chg,
        }
    return Run(number, values, data, plane, scene)


def stage_run(values: settings.Values, loaded: Dataset | None, number: int = 0) -> Run:
    """``start_run``, but for the Signal layout. That has features of its own, which no study or report may see."""
    if not settings.follows_signal(values):
        return start_run(values, loaded, number)
    from explorer.ui.stage.signal_scene import NO_SIGNALS, walk  # loads MNE

    if found := walk(values, loaded):
        data, plane, scene = found
        return Run(number, values, data, plane, scene | {"run": number})
    run = start_run(values, loaded, number)
    run.scene.update(headline=f"{run.scene['headline']} {NO_SIGNALS}", hasSignals=False)
    return run


def complete_scene(run: Run) -> Scene:
    """The scene with every method in it, however long that takes."""
    return run.scene | {"methods": [run.method_scene(key) for key in run.keys]}


@lru_cache(maxsize=4096)
def _mean_error(method: type[Method], knobs: tuple[tuple[str, Any], ...], scenario: Scenario, part: int) -> float:
    """A pure function of its arguments, so visitors can share it, and a knob reruns only its own methods."""
    return float(replay_errors(method(**dict(knobs)), _samples(scenario, part)).mean())


@lru_cache(maxsize=N_AVERAGED // AVERAGED_AT_ONCE)
def _samples(scenario: Scenario, part: int) -> Samples:
    first = FIRST_AVERAGED_SEED + part * AVERAGED_AT_ONCE
    return scenario.samples(range(first, first + AVERAGED_AT_ONCE))


def averages(values: settings.Values, keys: list[str]) -> Steps:
    """Yield the mean errors over fresh samples that are known so far; None marks a pause at which to stop."""
    scenario = settings.scenario(values)
    found: dict[str, float] = {}
    for key in sorted(keys, key=lambda key: method_class(key).slow):
        method: Any = method_class(key)
        parts = []
        if method.slow and found:
            yield dict(found)
        knobs = tuple((knob.name, values[knob.name]) for knob in method.knobs)
        for part in range(N_AVERAGED // AVERAGED_AT_ONCE):
            parts.append(_mean_error(method, knobs, scenario, part))
            if method.slow or part == 0:
                yield None
        found[key] = float(np.mean(parts))
    yield found
