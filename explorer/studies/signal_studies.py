"""The comparisons of Wang et al. and Eren et al., on any Dataset."""

import numpy as np
import pandas as pd

from explorer.checks import InputError, class_indices
from explorer.measures import error_interval
from explorer.methods import BatchGeneticEM, CalibrationFree, Static
from explorer.methods.calibration_free import FEWEST_TRIALS
from explorer.records import Dataset


def _labels(data: Dataset) -> np.ndarray:
    if data.y_test is None:
        raise InputError("This study scores predictions, and the test trials have no labels. Add their labels.")
    return class_indices(data.y_test, data.classes)


def wang_comparison(data: Dataset, repeats: int = 10, seed: int = 0) -> pd.DataFrame:
    """Test error of LDA, a classical GMM and GA-EM, each fitted once to a random 80% of the calibration.

    The mixtures use labels only to name their clusters afterwards. The columns are repeat, method and error.
    """
    from sklearn.mixture import GaussianMixture

    y, y_test, rng, rows = (
        class_indices(data.y_calibration, data.classes),
        _labels(data),
        np.random.default_rng(seed),
        [],
    )
    for repeat in range(repeats):
        chosen = rng.permutation(len(y))[: round(0.8 * len(y))]
        X, labels = data.X_calibration[chosen], y[chosen]
        classical = GaussianMixture(2, reg_covar=1e-6 * X.var(axis=0).mean(), random_state=seed + repeat).fit(X)
        swapped = np.mean(classical.predict(X) == labels) < 0.5
        predictions = {
            "LDA": Static().fit(X, labels).predict(data.X_test),
            "classical GMM": classical.predict(data.X_test) ^ swapped,
            "GA-EM": BatchGeneticEM(seed=seed + repeat).fit(X, labels).predict(data.X_test),
        }
        rows += [(repeat, name, np.mean(predicted != y_test)) for name, predicted in predictions.items()]
    return pd.DataFrame(rows, columns=["repeat", "method", "error"])


def learning_curve(data: Dataset, shares: tuple[float, ...] = (0.1, 0.2, 0.4, 0.6, 0.8, 1.0)) -> pd.DataFrame:
    """Test error of the calibration-free method against the share of calibration trials that it is fitted to.

    It takes the earliest trials, without their labels. The columns are share, n_trials, error, its 95%
    interval from low to high, band and splits_by_power.
    """
    if (signals := data.signals) is None:
        raise InputError("The learning curve needs EEG signals. Load a recording or simulated EEG.")
    right, rows = _labels(data) != signals.left, []
    for share in shares:
        if (n := round(share * data.n_calibration)) >= FEWEST_TRIALS:
            model = CalibrationFree(signals.sfreq, signals.ch_names).fit(signals.calibration[:n])
            wrong = int(np.sum((model.decision_function(signals.test) > 0) != right))
            error = wrong / data.n_test, *error_interval(wrong, data.n_test)
            rows.append((share, n, *error, "{:g}–{:g} Hz".format(*model.band_), model.splits_by_power_))
    return pd.DataFrame(rows, columns=["share", "n_trials", "error", "low", "high", "band", "splits_by_power"])
