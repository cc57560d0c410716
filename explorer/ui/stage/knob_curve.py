"""Compute a lesson's curve: each method's error against one knob, with the other settings held as they are.

A point is the mean that the scoreboard's last column would show at that value. Where 100 runs would take too long it
is the mean of the first few of them, and where nothing is simulated afresh it is the error of the run on the stage.

>>> values = settings.defaults() | {"methods": ["pmean"]}
>>> curve_error("pmean", values, N_AVERAGED_SAMPLES) == final_averages(values, ["pmean"])["pmean"]
True
"""

import json
from collections.abc import Generator, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from explorer.checks import InputError
from explorer.methods import Method
from explorer.plotting.scene import describe_method
from explorer.records import Dataset, Samples
from explorer.registry import build, method_class
from explorer.replay import replay, replay_errors
from explorer.simulate import Scenario
from explorer.ui import settings
from explorer.ui.messages import KnobCurve
from explorer.ui.slider_values import slider_end, spread
from explorer.ui.stage.runs import FIRST_AVERAGED_SEED, N_AVERAGED_SAMPLES, Run, final_averages, start_run

N_POINTS = 13
N_COSTLY_POINTS = 7  # with a slow method, or on EEG
N_POINTS_OF_NEW_EEG = 4  # simulating the EEG for one point takes a second or two
N_FEW_RUNS = 10
THIS_RUN = 1  # as a number of runs: only the one on the stage, with its own seed or recording
MAX_FULLY_AVERAGED_SIZE = 40_000  # test trials times features squared

# These act through ratios: going from 0.01 to 0.02 matters as much as going from 0.1 to 0.2.
LOG_AXIS_KNOBS = ("uc", "uc_covariance", "delta", "n_ut", "n_hi", "run_length", "variance_ratio")


def result_settings(values: settings.Values, keys: Iterable[str]) -> list[str]:
    """Return the names of the settings that these methods' errors depend on, apart from the layout."""
    knobs = [knob.name for key in keys for knob in method_class(key).knobs]
    return list(dict.fromkeys(["source", *settings.data_settings(values), *knobs]))


def curve_knob(lesson: Mapping[str, Any], values: settings.Values) -> str:
    """Return the name of the setting that a lesson plots error against, or "" if it has no curve with these values."""
    name = lesson.get("curve", next(iter(lesson.get("knobs", ())), ""))
    # The Signal layout has no room for the card, and a stream would need a new curve after every trial.
    if settings.uses_signal_layout(values) or values["source"] == "stream":
        return ""
    if name == "seed" or name not in result_settings(values, values["methods"]):
        return ""
    return "" if isinstance(settings.knob_table()[name].default, str) else name


def knob_value(name: str, values: settings.Values) -> float:
    """Return a knob's value, which is that of another knob while it follows that."""
    value = values[name]
    return values[settings.knob_table()[name].follows] if value is None else value


def curve_error(key: str, values: settings.Values, n_runs: int) -> float:
    """Return a method's error on simulated features or EEG, as the mean of this many runs."""
    if n_runs == N_AVERAGED_SAMPLES:
        return final_averages(values, [key])[key]
    method: Any = method_class(key)  # mypy does not take a class for hashable
    relevant = {name: values[name] for name in result_settings(values, [key])}
    return _cached_error(key, method, json.dumps(relevant), n_runs)


@lru_cache(maxsize=4096)
def _cached_error(key: str, method: type[Method], settings_json: str, n_runs: int) -> float:
    """Return an error that all visitors can share. ``method`` renews it when a key is registered again."""
    values = settings.defaults() | json.loads(settings_json)
    model = build(key, values)
    if n_runs == THIS_RUN:
        return _error_on(start_run(values, None).data, model)
    return float(replay_errors(model, _first_samples(settings.scenario(values), n_runs)).mean())


@lru_cache(maxsize=1)
def _first_samples(scenario: Scenario, count: int) -> Samples:
    return scenario.samples(range(FIRST_AVERAGED_SEED, FIRST_AVERAGED_SEED + count))


def _error_on(data: Dataset, model: Method) -> float:
    error = replay(model, data).error
    assert error is not None  # only methods that have an error on the stage get a line
    return error


def describe_curve(
    name: str,
    at: Sequence[float],
    errors: Mapping[str, Sequence[float | None]],
    n_runs: Mapping[str, int],
    held: settings.Values,
) -> KnobCurve:
    """Return the message for a curve over the setting ``name``. ``errors`` and ``n_runs`` are by method key."""
    knob = settings.knob_table()[name]
    return {
        "knob": name,
        "label": knob.label,
        "symbol": knob.symbol,
        "follows": knob.follows,
        "log": name in LOG_AXIS_KNOBS and max(at) > 0,
        "held": held,
        "at": list(at),
        "lines": [
            {"method": describe_method(key), "errors": list(errors[key]), "nRuns": n_runs[key]} for key in errors
        ],
    }


class CurveCalculator:
    """Computes one visitor's curves, and keeps the points for as long as only the curve's own knob moves."""

    def __init__(self) -> None:
        self._basis: tuple[str, settings.Values, Dataset | None] = ("", {}, None)
        self._errors: dict[tuple[str, float], float | None] = {}

    def steps(self, run: Run, name: str, stops: Iterable[float | None]) -> Generator[KnobCurve | None, None, None]:
        """Yield None after each new point, and then the curve. It goes through ``stops`` and the run's own value."""
        values = run.values
        keys = [
            panel["key"] for panel in run.scene["methods"] if panel["key"] in values["methods"] and "error" in panel
        ]
        held = {other: values[other] for other in ("methods", *result_settings(values, keys)) if other != name}
        loaded = run.data if values["source"] == "data" else None
        self._forget_unless(name, held, loaded)

        n_runs = {key: _n_runs(key, values) for key in keys}
        stated = {stop for stop in stops if stop is not None}
        at = sorted({*_points(name, values), *stated, knob_value(name, values)})
        for value in at:
            for key in keys:
                if (key, value) not in self._errors:
                    self._errors[key, value] = _error_at(key, values | {name: value}, n_runs[key], loaded)
                    yield None
        errors = {key: [self._errors[key, value] for value in at] for key in keys}
        yield describe_curve(name, at, errors, n_runs, held)

    def _forget_unless(self, name: str, held: settings.Values, loaded: Dataset | None) -> None:
        last_name, last_held, last_loaded = self._basis
        if name != last_name or held != last_held or loaded is not last_loaded:
            self._basis = name, held, loaded
            self._errors = {}


def _n_runs(key: str, values: settings.Values) -> int:
    if values["source"] != "features":
        return THIS_RUN
    is_large = values["n_test"] * values["n_features"] ** 2 > MAX_FULLY_AVERAGED_SIZE
    return N_FEW_RUNS if is_large or method_class(key).slow else N_AVERAGED_SAMPLES


def _points(name: str, values: settings.Values) -> set[float]:
    """Return values that cover the knob's slider. A log axis has no 0, so there they start at the first step."""
    knob = settings.knob_table()[name]
    if name == "source_offset":
        count = N_POINTS_OF_NEW_EEG
    elif values["source"] != "features" or any(method_class(key).slow for key in values["methods"]):
        count = N_COSTLY_POINTS
    else:
        count = N_POINTS
    lowest, _, step = knob.slider
    is_log = name in LOG_AXIS_KNOBS
    if is_log and lowest == 0:
        lowest = step
    return spread(knob, lowest, slider_end(name, values), count, equal_ratios=is_log)


def _error_at(key: str, values: settings.Values, n_runs: int, loaded: Dataset | None) -> float | None:
    """Return one point's error, or None if its value does not go with the other settings."""
    try:
        if loaded is not None:
            return _error_on(loaded, build(key, values))
        return curve_error(key, values, n_runs)
    except InputError:
        return None
