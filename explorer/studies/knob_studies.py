"""How error depends on the knobs, and the knobs that the calibration trials prefer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit

from explorer.checks import Floats, InputError
from explorer.knobs import Knob
from explorer.measures import run_interval
from explorer.records import Dataset
from explorer.registry import build, method_class, method_knobs
from explorer.replay import replay_errors, replay_outputs
from explorer.simulate import Scenario
from explorer.studies.summaries import margin

TUNING_CAVEAT = (
    "Tuning sees the calibration trials only, and moves a knob only on clear evidence. A calibration that does not "
    "drift gives none."
)
SIGNIFICANCE = 0.01
SHARPNESS = 3  # a typical correct output counts as 5% of a mistake


def knobs_of(methods: Sequence[str]) -> list[Knob]:
    """The amounts worth varying, each once."""
    knobs = (knob for key in methods for knob in method_class(key).knobs)
    return list(dict.fromkeys(knob for knob in knobs if not (knob.effort or knob.choices)))


def amount(knob: Knob, settings: Mapping[str, Any]) -> Any:
    """A knob's value under these settings, or that of the knob that it follows."""
    value = knob.check(settings.get(knob.name, knob.default))
    return amount(method_knobs()[knob.follows], settings) if value is None else value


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
            for value in candidates(knob, amount(knob, knobs)):
                model = build(key, {**knobs, knob.name: value})
                if isinstance(data, Dataset):
                    wrong = replay_outputs(model, data)[0] != data.y_test
                    rows.append((knob.name, value, key, wrong.mean(), *run_interval(wrong, independent=model.fixed)))
                elif samples:
                    errors = replay_errors(model, samples)
                    half = margin(errors.std(ddof=1), repeats)
                    rows.append((knob.name, value, key, errors.mean(), errors.mean() - half, errors.mean() + half))
            yield pd.DataFrame(rows, columns=["knob", "value", "method", "error", "low", "high"])


def tune(data: Dataset, methods: str | Sequence[str], knobs: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Search the knobs as Liu et al. do: calibrate on the first half of the calibration, and replay the second.

    No test trial is used. With several methods, a shared knob gets the one value that suits them best together.
    The search starts from ``knobs`` and changes one knob at a time. A value must save mistakes, and beat the present
    one in a paired t-test at 1% on each trial's softened mistake; of those that do, the one that saves most is taken.
    """
    keys, settings = [methods] if isinstance(methods, str) else list(methods), dict(knobs or {})
    split = _halves(data)

    def margins(knob: Knob, value: Any) -> Floats:
        """(n_models, n_trials): outputs in units of their mean size, negative where they are wrong."""
        models = [build(key, settings | {knob.name: value}) for key in keys if knob in method_class(key).knobs]
        outputs = np.array([replay_outputs(model, split)[1] for model in models])
        signs = np.where(split.y_test == split.classes[1], 1, -1)
        return signs * outputs / np.abs(outputs).mean(axis=1, keepdims=True).clip(1e-300)

    for knob in knobs_of(keys) * 2:
        present, ranks = margins(knob, current := amount(knob, settings)), {}
        for value in candidates(knob, current):
            other = margins(knob, value)
            if (saved := np.count_nonzero(present < 0) - np.count_nonzero(other < 0)) > 0 and _clearly_better(
                other, present
            ):
                ranks[value] = (-saved, abs(value - current))
        if ranks:
            settings[knob.name] = min(ranks, key=ranks.__getitem__)
    best = {knob.name: settings.get(knob.name, knob.default) for knob in knobs_of(keys)}
    return {name: value for name, value in best.items() if value is not None}


def _clearly_better(margins: Floats, others: Floats) -> bool:
    """A near miss counts as nearly half a mistake. A test on whole mistakes seldom sees a drift in so few trials."""
    gains = np.sum(expit(-SHARPNESS * others) - expit(-SHARPNESS * margins), axis=0)
    return bool(gains.mean() > stdtrit(len(gains) - 1, 1 - SIGNIFICANCE / 2) * gains.std(ddof=1) / np.sqrt(len(gains)))


def _halves(data: Dataset) -> Dataset:
    X, y, half, signals = data.X_calibration, data.y_calibration, data.n_calibration // 2, data.signals
    if min(np.sum(y[:half] == label) for label in data.classes) < 2:
        raise InputError("Tuning needs 2 trials of each class in the first half of the calibration. Use more trials.")
    signals = signals and replace(signals, calibration=signals.calibration[:half], test=signals.calibration[half:])
    return Dataset(X[:half], y[:half], X[half:], y[half:], signals=signals)
