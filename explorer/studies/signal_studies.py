"""The comparisons of Wang et al. and Eren et al., on any Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, class_indices
from explorer.measures import error_interval
from explorer.methods import BatchGeneticEM, CalibrationFree, Static
from explorer.methods.unlabelled_base import FEWEST_TRIALS
from explorer.records import Dataset
from explorer.studies.paired import MethodErrors, difference

WANG = ("LDA", CLASSICAL := "classical GMM", "GA-EM")
ABOUT_WANG = (
    "Each is fitted once, ten times over, to a random 80% of the calibration, and never adapts. The mixtures use "
    "labels only to name their clusters. On few trials of clean, overlapping classes, GA-EM overfits and often fails."
)


def _labels(data: Dataset) -> np.ndarray:
    if data.y_test is None:
        raise InputError("This study scores predictions, and the test trials have no labels. Add their labels.")
    return class_indices(data.y_test, data.classes)


def _wang_mistakes(data: Dataset, repeats: int, seed: int, knobs: Mapping[str, Any] | None) -> dict[str, Floats]:
    """(repeats, n_test) for each of the three."""
    from sklearn.mixture import GaussianMixture

    y, y_test, rng = class_indices(data.y_calibration, data.classes), _labels(data), np.random.default_rng(seed)
    search = {name: value for name, value in (knobs or {}).items() if name in ("trim", "population", "n_cycles")}
    mistakes = np.empty((3, repeats, data.n_test))
    for repeat in range(repeats):
        order, n = rng.permutation(len(y)), round(0.8 * len(y))
        while np.bincount(y[order[:n]], minlength=2).min() < 2:
            n += 1
        chosen = order[:n]
        X, labels = data.X_calibration[chosen], y[chosen]
        classical = GaussianMixture(2, reg_covar=1e-6 * X.var(axis=0).mean(), random_state=seed + repeat).fit(X)
        swapped = np.mean(classical.predict(X) == labels) < 0.5
        predictions = (
            Static().fit(X, labels).predict(data.X_test),
            classical.predict(data.X_test) ^ swapped,
            BatchGeneticEM(seed=seed + repeat, **search).fit(X, labels).predict(data.X_test),
        )
        mistakes[:, repeat] = np.array(predictions) != y_test
    return dict(zip(WANG, mistakes, strict=True))


def wang_comparison(
    data: Dataset, repeats: int = 10, seed: int = 0, knobs: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Test error of LDA, a classical GMM and GA-EM, each fitted once to a random 80% of the calibration.

    The mixtures use labels only to name their clusters afterwards. GA-EM takes those of ``knobs`` that it has.
    The columns are repeat, method and error.
    """
    mistakes = _wang_mistakes(data, repeats, seed, knobs)
    rows = [(repeat, name, own[repeat].mean()) for repeat in range(repeats) for name, own in mistakes.items()]
    return pd.DataFrame(rows, columns=["repeat", "method", "error"])


def wang_differences(
    data: Dataset, repeats: int = 10, seed: int = 0, knobs: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Each mean error of ``wang_comparison``, and its paired difference from the classical mixture's.

    The 95% interval, low to high, allows for the test trials and for the spread between the fits.
    """
    if repeats < 2:
        raise InputError(f"An interval needs 2 repeats or more, and there are {repeats}. Ask for more.")
    mistakes = _wang_mistakes(data, repeats, seed, knobs)
    outcomes = {name: MethodErrors(own.mean(axis=0), own.mean(axis=1)) for name, own in mistakes.items()}
    rows = [
        (name, own.mistakes.mean(), *([np.nan] * 3 if name == CLASSICAL else difference(own, outcomes[CLASSICAL])))
        for name, own in outcomes.items()
    ]
    return pd.DataFrame(rows, columns=["method", "error", "difference", "low", "high"])


def learning_curve(
    data: Dataset, shares: tuple[float, ...] = (0.1, 0.2, 0.4, 0.6, 0.8, 1.0), power_scale: str = "linear"
) -> pd.DataFrame:
    """Test error of the calibration-free method against the share of calibration trials that it is fitted to.

    It takes the earliest trials, without their labels. The columns are share, n_trials, error, its 95%
    interval from low to high, band and splits_by_power.
    """
    if (signals := data.signals) is None:
        raise InputError("The learning curve needs EEG signals. Load a recording or simulated EEG.")
    right, rows = _labels(data) != signals.left, []
    for share in shares:
        if (n := round(share * data.n_calibration)) >= FEWEST_TRIALS:
            model = CalibrationFree(signals.sfreq, signals.ch_names, power_scale).fit(signals.calibration[:n])
            wrong = int(np.sum((model.decision_function(signals.test) > 0) != right))
            error = wrong / data.n_test, *error_interval(wrong, data.n_test)
            rows.append((share, n, *error, "{:g}–{:g} Hz".format(*model.band_), model.splits_by_power_))
    return pd.DataFrame(rows, columns=["share", "n_trials", "error", "low", "high", "band", "splits_by_power"])
