"""Whether what the app says of a recording is true: the tables of docs/advice.md. Name parts to run only those."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from development import datasets
from report import across_people, paired, recordings, show
from scipy.stats import spearmanr

import explorer
from explorer import studies
from explorer.measures import error_interval
from explorer.methods import USUAL_METHODS
from explorer.replay import replay_errors
from explorer.validation import validation_of

SAMPLES = 200
SCENARIOS: dict[str, dict[str, Any]] = {
    "default": {},
    "a ramp": {"drift": "grad"},
    "no drift": {"r_chg": 0},
    "no drift, 6 features": {"r_chg": 0, "n_features": 6},
    "10% outliers": {"outliers": 0.1},
    "10% outliers, 600 trials": {"outliers": 0.1, "n_test": 600},
    "30 + 60 trials": {"n_calibration": 30, "n_test": 60},
}
TUNED = ("super", "incre", "gmm", "igmm", "fcm", "pmean", "pmean-gcov", "adb")


def covered(intervals: Any, truth: float) -> float:
    return float(np.mean([low <= truth <= high for low, high in intervals]))


def worst_and_mean(shares: list[float]) -> str:
    return f"{min(shares):.0%} / {np.mean(shares):.0%}"


def coverage() -> None:
    """The truth is the mean over 1,000 other samples, or for one run's error over other tests of its calibration."""
    rows = []
    for name, settings in SCENARIOS.items():
        scenario, models = explorer.Scenario(**settings), {key: explorer.METHODS[key]() for key in USUAL_METHODS}
        others = scenario.samples(range(10**6, 10**6 + 1000))
        truth = {key: replay_errors(model, others).mean() for key, model in models.items()}
        tables, runs, wilson, winners = [], {key: [] for key in models}, {key: [] for key in models}, 0
        for seed in range(SAMPLES):
            data = scenario.sample(seed)
            comparison = studies.compare_methods(data, scores := studies.score_methods(data, USUAL_METHODS))
            tables.append(comparison.table())
            winners += any(comparison.beats(key, "static") for key in comparison.ranked)
            calibration = (np.repeat([part], 30, axis=0) for part in (data.X_calibration, data.y_calibration))
            again = type(others)(*calibration, others.X_test[:30], others.y_test[:30])
            for key, score in scores.items():
                own = replay_errors(models[key], again).mean()
                runs[key].append(covered([score.interval], own))
                wilson[key].append(covered([error_interval(score.error * data.n_test, data.n_test)], own))
        paired = [
            covered(own[["low", "high"]].to_numpy(), truth[key] - truth["static"])
            for key, own in pd.concat(tables).groupby("method")
        ]
        each = [[np.mean(hits) for hits in kind.values()] for kind in (runs, wilson)]
        rows.append((name, *map(worst_and_mean, (paired, *each)), f"{winners / SAMPLES:.0%}"))
    columns = [
        "Scenario",
        "Difference from STATIC",
        "One run's error",
        "The same, by Wilson",
        "Some method beats STATIC",
    ]
    show("Coverage, worst method / mean", pd.DataFrame(rows, columns=columns))


def calibration() -> None:
    rows = []
    for case, data in datasets(recordings()):
        errors = {key: score.error for key, score in studies.score_methods(data, ["static", "tracker"]).items()}
        fitted = 1 - explorer.Static().fit(data.X_calibration, data.y_calibration).score(
            data.X_calibration, data.y_calibration
        )
        rows.append(
            {"channels": "3" if case.X.shape[1] == 3 else "more", "fitted": fitted, "validated": data.validation.error}
            | errors
            | {"warned": data.validation.at_chance, "r_chg": data.r_chg}
        )
    table = pd.DataFrame(rows)
    show("Calibration error", table.groupby("channels").mean().reset_index())
    show(
        "Warned of chance",
        table.groupby("warned").agg(cases=("static", "size"), tracker=("tracker", "mean")).reset_index(),
    )
    result = spearmanr(table["r_chg"], table["static"] - table["tracker"])
    print(f"\nr_chg against the Tracker's gain: rank correlation {result.statistic:.2f}, p {result.pvalue:.2f}")
    noise = [explorer.simulate(r_cls=0, n_features=6, seed=seed) for seed in range(1000)]
    print(f"Classes that do not differ are called chance in {np.mean([validation_of(d).at_chance for d in noise]):.0%}")


def ramp(n_calibration: int, slope: float, seed: int) -> explorer.Dataset:
    """Classes at r_cls 1 that move ``slope`` standard deviations a trial, from the first calibration trial on."""
    still, n = explorer.simulate(r_cls=1, r_chg=0, n_test=n_calibration + 200, seed=seed), n_calibration
    X, y = still.X_test + slope * np.arange(still.n_test)[:, None] / np.sqrt(2), still.y_test
    return explorer.Dataset(X[:n], y[:n], X[n:], y[n:])


def tuning() -> None:
    def cost(data: explorer.Dataset, knobs: Any = None) -> dict[str, float]:
        plain, tuned = (studies.score_methods(data, TUNED, knobs, tuned=choice) for choice in (False, True))
        return {key: tuned[key].error - plain[key].error for key in TUNED}

    real = datasets(recordings())
    costs = pd.DataFrame([cost(data) for _, data in real])
    rows = [{"Data": "22 real cases"} | dict(costs.mean()) | {"all": across_people(costs.mean(axis=1), real)}]
    for name, n, slope, knobs in (
        ("No drift", 100, 0, {}),
        ("A ramp", 200, 0.025, {}),
        ("A ramp, from slow knobs", 100, 0.02, {"uc": 0.005, "n_ut": 150}),
    ):
        costs = pd.DataFrame(cost(ramp(n, slope, seed), knobs) for seed in range(40))
        rows.append({"Data": name} | dict(costs.mean()) | {"all": paired(costs.mean(axis=1))})
    show("Error with tuning, less error without", pd.DataFrame(rows))


if __name__ == "__main__":
    for part in (calibration, tuning, coverage):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
