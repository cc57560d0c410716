"""Measure how error depends on the knobs, and tune the knobs on the calibration trials.

Tuning calibrates on the first half of the calibration trials and replays the second half. That leaves so few trials
that a test on counts of mistakes would seldom see a difference. So the test is on *soft mistakes*, which also count how
near each trial came to the boundary. A trial's *margin* is the classifier's output in units of its mean size, with the
sign that makes it positive if the prediction is right:

>>> margins = np.array([1.0, 0.1, -0.1, -1.0])  # clearly right, barely right, barely wrong, clearly wrong
>>> _soft_mistakes(margins).round(2).tolist()
[0.05, 0.43, 0.57, 0.95]
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit

from explorer.checks import Floats, InputError
from explorer.knobs import Knob
from explorer.measures import summarise_error
from explorer.methods import Method
from explorer.records import Dataset, Samples
from explorer.registry import build, method_class, method_knobs
from explorer.replay import replay_errors, replay_outputs
from explorer.simulate import Scenario
from explorer.studies.summaries import interval_half_width

TUNING_CAVEAT = (
    "Tuning sees the calibration trials only, and moves a knob only on clear evidence. A calibration that does not "
    "drift gives no such evidence."
)
SIGNIFICANCE = 0.01  # of the two-sided t-test that a new value must pass
SOFT_MISTAKE_SLOPE = 3  # so that a typical correct output counts as 5% of a mistake
N_CANDIDATES = 9  # values of a knob to try, besides the current one
SEARCH_ROUNDS = 2  # a knob's best value may depend on the others, so each is visited again after they have moved


def tunable_knobs(methods: Sequence[str]) -> list[Knob]:
    """Return the knobs of these methods that are worth varying, each once.

    Those are the numeric knobs, except any that only sets how hard a fit works.
    """
    knobs = (knob for key in methods for knob in method_class(key).knobs)
    return list(dict.fromkeys(knob for knob in knobs if not (knob.effort or knob.choices)))


def knob_value(knob: Knob, settings: Mapping[str, object]) -> float:
    """Return a numeric knob's value under these settings. A knob that is None has the value of the one it follows."""
    value = knob.check(settings.get(knob.name, knob.default))
    if value is None:
        return knob_value(method_knobs()[knob.follows], settings)
    return value


def candidate_values(knob: Knob, current: float) -> list[float]:
    """Return the current value and about nine positions of the knob's slider, in rising order."""
    low, high, step = knob.slider
    fractions = np.linspace(0, 1, N_CANDIDATES) ** 2  # squared, to lie closer together at the low end
    step_counts = np.round(fractions * (high - low) / step)
    positions = (round(low + count * step, 10) for count in step_counts)
    return sorted({knob.check(current), *map(knob.check, positions)})


def _methods_with(knob: Knob, methods: Sequence[str]) -> list[str]:
    return [key for key in methods if knob in method_class(key).knobs]


def sensitivity(
    data: Dataset | Scenario,
    methods: Sequence[str],
    knobs: Mapping[str, object] | None = None,
    repeats: int = 30,
) -> pd.DataFrame:
    """Measure the test error against each knob in turn, while the other knobs stay as they are.

    Each numeric knob takes its current value and about nine others along its slider. Knobs that only set how hard a
    fit works are left out.

    Parameters
    ----------
    data : Dataset or Scenario
        A Dataset with test labels, or a Scenario to average over.
    methods : sequence of str
        Keys of ``explorer.METHODS``. At least one must have a knob.
    knobs : dict, optional
        The current values, such as ``{"uc": 0.1}``. Other knobs are at their defaults.
    repeats : int, default 30
        The number of samples to draw from a Scenario. It has no effect on a Dataset.

    Returns
    -------
    pandas.DataFrame
        A row for each knob, method and value, with the columns:

        - ``knob``, ``value``: the knob's name, and the value that was tried.
        - ``method``: the method's key.
        - ``error``: the test error, or for a Scenario its mean over the samples.
        - ``low``, ``high``: the 95% interval of that error or mean.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import sensitivity
    >>> sensitivity(explorer.simulate(), ["pmean"]).head(3).round(2)
      knob  value method  error   low  high
    0   uc   0.00  pmean   0.26  0.21  0.33
    1   uc   0.01  pmean   0.19  0.14  0.25
    2   uc   0.03  pmean   0.16  0.11  0.21
    """
    parts = list(sensitivity_parts(data, methods, knobs or {}, repeats))
    return pd.concat(parts, ignore_index=True)


def sensitivity_parts(
    data: Dataset | Scenario, methods: Sequence[str], knobs: Mapping[str, object], repeats: int = 30
) -> Iterator[pd.DataFrame]:
    """Yield the table of ``sensitivity`` in parts, one for each knob and method."""
    if not tunable_knobs(methods):
        raise InputError("None of these methods has a knob. Choose one that has.")
    if isinstance(data, Dataset) and data.y_test is None:
        raise InputError("Sensitivity is measured by error, and the test trials have no labels. Add their labels.")
    trials = data.samples(range(repeats)) if isinstance(data, Scenario) else data
    for knob in tunable_knobs(methods):
        for key in _methods_with(knob, methods):
            rows = []
            for value in candidate_values(knob, knob_value(knob, knobs)):
                model = build(key, {**knobs, knob.name: value})
                if isinstance(trials, Dataset):
                    rows.append((knob.name, value, key, *_error_and_interval(model, trials)))
                elif isinstance(trials, Samples):
                    rows.append((knob.name, value, key, *_mean_error_and_interval(model, trials)))
            yield pd.DataFrame(rows, columns=["knob", "value", "method", "error", "low", "high"])


def _error_and_interval(model: Method, data: Dataset) -> tuple[float, float, float]:
    assert data.y_test is not None
    predictions, _ = replay_outputs(model, data)
    summary = summarise_error(predictions != data.y_test, data.y_test, independent=model.fixed)
    return summary.error, *summary.interval


def _mean_error_and_interval(model: Method, samples: Samples) -> tuple[float, float, float]:
    errors = replay_errors(model, samples)
    mean = errors.mean()
    half_width = interval_half_width(errors.std(ddof=1), len(errors))
    return mean, mean - half_width, mean + half_width


def tune(data: Dataset, methods: str | Sequence[str], knobs: Mapping[str, object] | None = None) -> dict[str, Any]:
    """Search for the knobs that suit the calibration trials. No test trial is used.

    As in Liu et al., each setting is scored by calibrating on the first half of the calibration trials and replaying
    the second half.

    Parameters
    ----------
    data : Dataset
        It needs 2 trials of each class in the first half of its calibration.
    methods : str or sequence of str
        One or more keys of ``explorer.METHODS``. A knob that several share gets the one value that suits them best
        together.
    knobs : dict, optional
        The values to start from. Other knobs start from their defaults.

    Returns
    -------
    dict
        The value of each knob that was searched, whether or not it moved. A knob that still follows another, as
        ``uc_covariance`` does by default, is left out.

    Notes
    -----
    The search changes one knob at a time, in two rounds. A new value must make fewer mistakes than the current one, and
    beat it in a paired t-test at 1%, in which a near miss counts as part of a mistake. Of the values that pass, the one
    with the fewest mistakes is taken. A short calibration seldom gives such evidence, so most knobs stay as they are.

    Examples
    --------
    These calibration trials drift, so tuning speeds up a method that starts with no adaptation:

    >>> import explorer
    >>> drifting = explorer.simulate(r_cls=1.0, r_chg=0.7, drift="grad")
    >>> data = explorer.Dataset(drifting.X_test, drifting.y_test, drifting.X_calibration)
    >>> explorer.tune(data, "pmean", {"uc": 0.0})
    {'uc': 0.07}
    """
    keys = [methods] if isinstance(methods, str) else list(methods)
    settings = dict(knobs or {})
    halves = _split_calibration(data)
    for knob in tunable_knobs(keys) * SEARCH_ROUNDS:
        better_value = _find_better_value(knob, _methods_with(knob, keys), settings, halves)
        if better_value is not None:
            settings[knob.name] = better_value
    best = {knob.name: settings.get(knob.name, knob.default) for knob in tunable_knobs(keys)}
    return {name: value for name, value in best.items() if value is not None}


def _split_calibration(data: Dataset) -> Dataset:
    """Return a Dataset that calibrates on the first half of the calibration trials, and tests on the second."""
    X = data.X_calibration
    y = data.y_calibration
    half = data.n_calibration // 2
    if min(np.sum(y[:half] == label) for label in data.classes) < 2:
        raise InputError("Tuning needs 2 trials of each class in the first half of the calibration. Use more trials.")
    signals = data.signals
    if signals is not None:
        signals = replace(signals, calibration=signals.calibration[:half], test=signals.calibration[half:])
    return Dataset(X[:half], y[:half], X[half:], y[half:], signals=signals)


def _find_better_value(knob: Knob, keys: list[str], settings: dict[str, object], halves: Dataset) -> float | None:
    """Return the value of one knob that saves the most mistakes, of those that are clearly better. None if none is."""
    current = knob_value(knob, settings)
    current_margins = _margins(keys, settings | {knob.name: current}, halves)
    ranks = {}
    for value in candidate_values(knob, current):
        margins = _margins(keys, settings | {knob.name: value}, halves)
        mistakes_saved = np.count_nonzero(current_margins < 0) - np.count_nonzero(margins < 0)
        if mistakes_saved > 0 and _is_clearly_better(margins, current_margins):
            # Of values that save equally many, the nearest to the current one wins.
            ranks[value] = (-mistakes_saved, abs(value - current))
    return min(ranks, key=ranks.__getitem__, default=None)


def _margins(keys: list[str], settings: Mapping[str, object], data: Dataset) -> Floats:
    """Return each method's outputs, (n_methods, n_test), in units of their mean size, and negative where wrong."""
    models = [build(key, settings) for key in keys]
    outputs = np.array([replay_outputs(model, data)[1] for model in models])
    correct_signs = np.where(data.y_test == data.classes[1], 1, -1)
    mean_sizes = np.abs(outputs).mean(axis=1, keepdims=True).clip(1e-300)  # all the outputs may be zero
    return correct_signs * outputs / mean_sizes


def _soft_mistakes(margins: Floats) -> Floats:
    return expit(-SOFT_MISTAKE_SLOPE * margins)


def _is_clearly_better(margins: Floats, current_margins: Floats) -> bool:
    """Return whether a paired t-test over the trials finds fewer soft mistakes, summed over the methods."""
    savings = np.sum(_soft_mistakes(current_margins) - _soft_mistakes(margins), axis=0)
    n_trials = len(savings)
    critical_t = stdtrit(n_trials - 1, 1 - SIGNIFICANCE / 2)
    return bool(savings.mean() > critical_t * savings.std(ddof=1) / np.sqrt(n_trials))
