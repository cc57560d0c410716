"""Turn settings into a run: the data that they describe, the scene, and the mean errors over fresh samples."""

import copy
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer.checks import InputError
from explorer.methods import Method
from explorer.plotting.palette import PIN_COLOURS, PIN_DASHES
from explorer.plotting.plane import Plane, calibration_plane, drawing_plane, plane_for
from explorer.plotting.scene import (
    Lineup,
    StagedMethod,
    check_size,
    describe_method,
    empty_panel,
    method_panel,
    new_scene,
    replayed_method,
)
from explorer.plotting.scene_types import DrawnPath, MethodPanel, Scene
from explorer.records import Dataset, Samples
from explorer.registry import DECODER, build, method_class
from explorer.replay import replay_errors
from explorer.simulate import Scenario
from explorer.ui import settings
from explorer.ui.pins import labels_of, pins_by_key
from explorer.ui.stage.headline import headline

if TYPE_CHECKING:
    from mne.io import RawArray

N_AVERAGED_SAMPLES = 100
SAMPLES_PER_BATCH = 20  # the averaging of a slow method can be abandoned after any batch
N_BATCHES = N_AVERAGED_SAMPLES // SAMPLES_PER_BATCH
FIRST_AVERAGED_SEED = 2**32  # clear of the seeds that people type
PIN_SUMMARY = "keeps its knobs"


@dataclass(frozen=True, eq=False)
class Run:
    """One set of settings, with its data and its scene."""

    number: int
    """Counts one visitor's runs, so that the results of an older one can be recognised."""
    values: settings.Values
    data: Dataset
    plane: Plane
    scene: Scene
    """Its panels start empty, and are replaced as the methods are replayed."""
    lineup: Lineup
    """The methods as they were when the run began, since a notebook may register a key again."""
    decoder_data: Dataset | None = None
    """The same trials in the default Decoder's features, if it is on show and they are loaded EEG."""

    @property
    def keys(self) -> list[str]:
        """The keys of the panels. The default Decoder has one only if there are features for it."""
        return [key for key in self.lineup if key != DECODER or self.decoder_data is not None]

    def model_and_data(self, key: str) -> tuple[Method, Dataset]:
        """Return the unfitted model that a panel replays, and the data that it is replayed on."""
        data = self.decoder_data if key == DECODER else self.data
        assert data is not None
        # A user's method may keep a list from its __init__, which one replay would fill for the next.
        return copy.deepcopy(self.lineup[key].model), data

    def replay_panel(self, key: str) -> MethodPanel:
        """Replay one method and return its panel. The run's scene is left as it is."""
        model, data = self.model_and_data(key)
        return method_panel(self.lineup[key].description, model, data, self.plane)


def lineup_for(values: settings.Values) -> Lineup:
    """Return the methods that the settings choose, each followed by its pins, and then any default Decoder.

    A pin stays on the stage when its method is hidden, and then comes after the chosen methods.
    """
    pins = pins_by_key(values["pinned_methods"])
    colours = dict(zip(pins, PIN_COLOURS, strict=False))
    lineup: Lineup = {}
    for method in dict.fromkeys([*values["methods"], *(pin.method for pin in pins.values())]):
        own_pins = {key: pin for key, pin in pins.items() if pin.method == method}
        live_label, *pin_labels = labels_of(method, values, list(own_pins.values()))
        if method in values["methods"]:
            lineup[method] = _staged(method, values)
            lineup[method].description["label"] = live_label
        for (key, pin), label in zip(own_pins.items(), pin_labels, strict=True):
            lineup[key] = _staged(method, pin.knobs)
            lineup[key].description.update({"key": key, "label": label, "summary": PIN_SUMMARY, "pin": pin.text})
            lineup[key].description.update({"colour": colours[key], "dashes": PIN_DASHES})
    if values["show_decoder"]:
        lineup[DECODER] = _staged(DECODER, values)
    return lineup


def _staged(key: str, knobs: settings.Values) -> StagedMethod:
    return StagedMethod(describe_method(key), build(replayed_method(key), knobs))


def simulated_sessions(seed: int, source_offset: float = 0.0) -> "list[RawArray]":
    """Return three recordings of one simulated subject: one to calibrate on and two to test."""
    from explorer.simulate.recording import simulate_recording

    return [simulate_recording(seed, session, source_offset=source_offset) for session in range(3)]


@lru_cache(maxsize=2)
def _simulated_eeg(seed: int, source_offset: float) -> Dataset:
    from explorer.loading import load

    first, *later = simulated_sessions(seed, source_offset)
    return load(first, later)


def _data_for(values: settings.Values, loaded: Dataset | None) -> Dataset:
    if values["source"] == "features":
        return settings.scenario(values).sample(values["seed"])
    if values["source"] == "eeg":
        return _simulated_eeg(values["seed"], values["source_offset"])
    if loaded is not None:
        return loaded
    if values["source"] == "stream":
        raise InputError("No trial of a stream has been classified yet. Start one under Live, or choose other data.")
    raise InputError("No data are loaded. Drop your files on “Your data”.")


def start_run(values: settings.Values, loaded: Dataset | None, number: int = 0) -> Run:
    """Return the run that the settings describe, without their pins, and with no method replayed yet.

    ``loaded`` holds the user's recordings or the stream's trials, for when the source is "data" or "stream".
    """
    data = _data_for(values, loaded)
    check_size(data)
    simulated = values["source"] == "features"
    live = values["source"] == "stream"
    has_drawn_path = simulated and bool(values["drift_path"])
    if has_drawn_path:
        plane = drawing_plane(data.n_features)
    elif live:
        plane = calibration_plane(data)
    else:
        plane = plane_for(data)
    scene = new_scene(data, plane, values["methods"], headline=headline(data, values), averaged=simulated, live=live)
    scene["run"] = number
    if has_drawn_path:
        scene["path"] = _drawn_path(settings.scenario(values), data)
    return Run(number, values, data, plane, scene, lineup_for(values | {"pinned_methods": []}))


def _drawn_path(scenario: Scenario, data: Dataset) -> DrawnPath:
    return {
        "text": scenario.drift_path,
        "handles": scenario.handles.tolist(),
        "start": scenario.truth.start[:, :2].tolist(),
        "rChg": data.r_chg,
    }


def stage_run(values: settings.Values, loaded: Dataset | None, number: int = 0) -> Run:
    """Return the run that the stage shows. Unlike that of ``start_run``, it has the pins and the Signal layout.

    That layout makes two features of its own, for teaching. Studies and reports must see neither those nor the pins,
    and so call ``start_run``.
    """
    run = replace(_run_for_layout(values, loaded, number), lineup=lineup_for(values))
    run.scene["methods"] = [empty_panel(run.lineup[key].description) for key in run.keys]
    return run


def _run_for_layout(values: settings.Values, loaded: Dataset | None, number: int) -> Run:
    if not settings.uses_signal_layout(values):
        return start_run(values, loaded, number)
    from explorer.ui.stage.signal_scene import NO_SIGNALS, PLANE, signal_scene  # loads MNE

    if data_and_scene := signal_scene(values, loaded):
        data, scene = data_and_scene
        scene["run"] = number
        return Run(number, values, data, PLANE, scene, lineup_for(values))
    run = start_run(values, loaded, number)
    run.scene["headline"] += " " + NO_SIGNALS
    run.scene["hasSignals"] = False
    return run


def complete_scene(run: Run) -> Scene:
    """Return a copy of the run's scene with every method replayed, however long that takes."""
    return {**run.scene, "methods": [run.replay_panel(key) for key in run.keys]}


@lru_cache(maxsize=4096)
def _mean_error(method: type[Method], knobs: tuple[tuple[str, object], ...], scenario: Scenario, batch: int) -> float:
    """Return a method's mean error on one batch of samples.

    It depends only on its arguments, so visitors can share the cache, and a knob reruns only its own methods.
    """
    return float(replay_errors(method(**dict(knobs)), _samples(scenario, batch)).mean())


@lru_cache(maxsize=N_BATCHES)
def _samples(scenario: Scenario, batch: int) -> Samples:
    first_seed = FIRST_AVERAGED_SEED + batch * SAMPLES_PER_BATCH
    return scenario.samples(range(first_seed, first_seed + SAMPLES_PER_BATCH))


def averages(values: settings.Values, keys: list[str]) -> Generator[dict[str, float] | None, None, None]:
    """Compute each method's mean error over 100 fresh samples of the simulation, the quick methods first.

    ``keys`` are those of methods or of pins. Yield the errors so far, by key, before each slow method and at the end.
    In between, yield None wherever the job may be abandoned.
    """
    scenario = settings.scenario(values)
    errors: dict[str, float] = {}
    pins = pins_by_key(values["pinned_methods"])
    classes = {key: method_class(pins[key].method if key in pins else key) for key in keys}
    for key in sorted(keys, key=lambda key: classes[key].slow):
        method: Any = classes[key]  # mypy does not take a class for hashable
        if method.slow and errors:
            yield dict(errors)
        knob_values = pins[key].knobs if key in pins else values
        knobs = tuple((knob.name, knob_values[knob.name]) for knob in method.knobs)
        batch_errors = []
        for batch in range(N_BATCHES):
            batch_errors.append(_mean_error(method, knobs, scenario, batch))
            if method.slow or batch == 0:
                yield None
        errors[key] = float(np.mean(batch_errors))
    yield errors


def final_averages(values: settings.Values, keys: list[str]) -> dict[str, float]:
    """Run ``averages`` to its end, and return every method's mean error."""
    *_, errors = averages(values, keys)
    assert errors is not None
    return errors
