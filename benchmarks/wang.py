"""Our LDA, classical GMM and GA-EM on Wang et al.'s second data set, beside their Table I."""

from collections import defaultdict

import numpy as np
import pandas as pd
from report import recordings, show
from scipy.stats import t
from sklearn.model_selection import RepeatedStratifiedKFold

import explorer
from explorer.checks import Floats
from explorer.studies.signal_studies import CLASSICAL_GMM, _classical_mixture_predictions

PATH = recordings() / "berlin" / "fingers.npz"
OPTIONS = {"features": "lowpass-csp", "window": (0.42, 0.47)}  # the paper's samples 43 to 47
N_FOLDS = 10
N_REPEATS = 10
TABLE_I = {"LDA": "83.1 ± 2.6", CLASSICAL_GMM: "78.2 ± 3.2", "GA-EM": "81.7 ± 2.8"}  # accuracy in percent


def fold_accuracies() -> pd.DataFrame:
    """Return each classifier's accuracy in percent, with a row for each fold. The features are refitted in each."""
    file = np.load(PATH)
    X = file["X"]
    y = file["y"] - 1
    accuracies = defaultdict(list)
    folds = RepeatedStratifiedKFold(n_splits=N_FOLDS, n_repeats=N_REPEATS, random_state=0)
    for seed, (train, held_out) in enumerate(folds.split(X, y)):
        decoder = explorer.Decoder(sfreq=100, **OPTIONS).fit(X[train], y[train])
        features, _ = decoder._calibration
        new_features = decoder.extractor_.transform(decoder._in_calibration_form(X[held_out]))
        predictions = {
            "LDA": decoder.predict(X[held_out]),
            CLASSICAL_GMM: _classical_mixture_predictions(features, y[train], new_features, seed),
            "GA-EM": explorer.BatchGeneticEM(seed=seed).fit(features, y[train]).predict(new_features),
        }
        for name, predicted in predictions.items():
            accuracies[name].append(100 * np.mean(predicted == y[held_out]))
    return pd.DataFrame(accuracies)


def with_interval(per_fold: Floats) -> str:
    """Return a mean and its 95% interval. Folds share training trials, so the variance has Nadeau and Bengio's term."""
    variance = np.var(per_fold, ddof=1) * (1 / len(per_fold) + 1 / (N_FOLDS - 1))
    margin = t.ppf(0.975, len(per_fold) - 1) * np.sqrt(variance)
    mean = np.mean(per_fold)
    return f"{mean:.1f} ({mean - margin:.1f} to {mean + margin:.1f})"


def by_calibration_size() -> pd.DataFrame:
    rows = []
    for n_trials in (105, 158, 210, 250, 280, 300):
        data = explorer.load(PATH, calibration_trials=n_trials, **OPTIONS)
        rows.append((n_trials, data.validation.error, explorer.replay(explorer.Static(), data).error))
    return pd.DataFrame(rows, columns=["Calibration trials", "Cross-validated error", "Error on the rest"])


if __name__ == "__main__":
    table = fold_accuracies()
    rows = [
        (name, paper, with_interval(table[name]), with_interval(table[name] - table[CLASSICAL_GMM]))
        for name, paper in TABLE_I.items()
    ]
    show("Accuracy in percent", pd.DataFrame(rows, columns=["", "Table I", "Ours", "Less the classical GMM"]))
    show("What load reports", by_calibration_size())
    print("With all 316 trials:", explorer.load(PATH, PATH, **OPTIONS).validation)
