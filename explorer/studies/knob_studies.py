"""How error depends on the knobs, and the knobs that the calibration trials prefer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.measures import error_interval
from explorer.records import Dataset
from explorer.registry import build, method_class
from explorer.replay import replay_errors, replay_outputs
from explorer.simulate import Scenario
from explorer.studies.summaries import margin

TUNING_CAVEAT = (
    "Tuning sees the calibration trials only. They hold little or no drift, so it favours slow adaptation, "
    "which may be too slow for the test session."
)


def knobs_of(methods: Sequence[str]) -> list[Knob]:
    """The knobs worth varying, each once."""
    return list(dict.fromkeys(knob for key in methods for knob in method_class(key).knobs if not knob.effort))


def candidates(knob: Knob, current: float) -> list[Any]:
    """The current value and about nine steps of the slider, closer together at its low end."""
    low, high, step = knob.slider
    steps = np.round(np.linspace(0, 1, 9) ** 2 * (high - low) / step)
    return sorted({knob.check(current), *(knob.check(round(low + n * step, 10)) for n in steps)})


def sensitivity(
    data: Dataset | Scenario,
    methods: Sequence[str],
    knobs: Mapping[str, Any] | None = None,
    repeats: int = 30,
) -> pd.DataFrame:
    """Error against each knob in turn, the others staying at ``knobs`` or their defaults.

    A Scenario is averaged over ``repeats`` samples. The columns are knob, value, method, error, and the
    95% interval's low and high.
    """
    parts = list(sensitivity_parts(data, methods, knobs or {}, repeats))
    return pd.concat(parts, ignore_index=True)


def sensitivity_parts(
    data: Dataset | Scenario, methods: Sequence[str], knobs: Mapping[str, Any], repeats: int = 30
) -> Iterator[pd.DataFrame]:
    """The table of ``sensitivity``, one knob and method at a time."""
    if not knobs_of(methods):
        raise InputError("None of these methods has a knob. Choose one that has.")
    if isinstance(data, Dataset) and data.y_test is None:
        raise InputError("Sensitivity is measured by error, and the test trials have no labels. Add their labels.")
    samples = data.samples(range(repeats)) if isinstance(data, Scenario) else None
    for knob in knobs_of(methods):
        for key in (key for key in methods if knob in method_class(key).knobs):
            rows = []
            for value in candidates(knob, knobs.get(knob.name, knob.default)):
                model = build(key, {**knobs, knob.name: value})
                if isinstance(data, Dataset):
                    wrong = int(np.sum(replay_outputs(model, data)[0] != data.y_test))
                    rows.append((knob.name, value, key, wrong / data.n_test, *error_interval(wrong, data.n_test)))
                elif samples:
                    errors = replay_errors(model, samples)
                    half = margin(errors.std(ddof=1), repeats)
                    rows.append((knob.name, value, key, errors.mean(), errors.mean() - half, errors.mean() + half))
            yield pd.DataFrame(rows, columns=["knob", "value", "method", "error", "low", "high"])


def tune(data: Dataset, methods: str | Sequence[str], knobs: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Search the knobs as Liu et al. do: calibrate on the first half of the calibration, and replay the second.

    No test trial is used. With several methods, a shared knob gets the one value that suits them best together.
    The search starts from ``knobs`` and changes one knob at a time, only where that saves a mistake.
    """
    keys = [methods] if isinstance(methods, str) else list(methods)
    X, y, half = data.X_calibration, data.y_calibration, data.n_calibration // 2
    if min(np.sum(y[:half] == label) for label in data.classes) < 2:
        raise InputError("Tuning needs 2 trials of each class in the first half of the calibration. Use more trials.")
    split = Dataset(X[:half], y[:half], X[half:], y[half:])
    best = {knob.name: (knobs or {}).get(knob.name, knob.default) for knob in knobs_of(keys)}
    for knob in knobs_of(keys) * 2:
        ranks = {}
        for value in candidates(knob, best[knob.name]):
            settings = {**(knobs or {}), **best, knob.name: value}
            models = [build(key, settings) for key in keys if knob in method_class(key).knobs]
            wrong = sum(np.sum(replay_outputs(model, split)[0] != split.y_test) for model in models)
            ranks[value] = (wrong, abs(value - best[knob.name]))
        best[knob.name] = min(ranks, key=ranks.__getitem__)
    return best
