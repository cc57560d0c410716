"""The error tables of docs/results.md, docs/methods.md and docs/tracker.md."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from report import recordings, show

import explorer
from explorer import studies
from explorer.features import FEATURES
from explorer.methods import USUAL_METHODS
from explorer.methods.tracker import ACCOUNTS
from explorer.replay import replay_errors, replay_outputs
from explorer.studies.subjects import find_subjects

PROTOCOLS = {"files 1–3 > 4–5": 3, "file 1 > 2–5": 1}
SCENARIOS: dict[str, dict[str, Any]] = {
    "no drift": {"r_chg": 0},
    "shift": {},
    "class axis turns 90°": {"r_chg": 0, "rotation": 90},
    "shift, 80:20 classes": {"balance": 0.2},
    "shift, 20:80 classes": {"balance": 0.8},
    "shift, 10% outliers": {"outliers": 0.1},
}
HARD_SCENARIOS: dict[str, dict[str, Any]] = {
    "runs of 40 of one class": {"run_length": 40},
    "class axis turns 180°, r_cls 0.4": {"r_chg": 0, "rotation": 180, "r_cls": 0.4},
    "turn and 80:20 together": {"r_chg": 0, "rotation": 90, "balance": 0.2},
    "a jump of r_chg 1.5": {"r_chg": 1.5},
    "unequal spread, 6:1": {"variance_ratio": 6},
}


@cache
def set_2b(n_files: int, **options: Any) -> list[explorer.Dataset]:
    subjects = find_subjects(recordings() / "bciiv2b").values()
    return [explorer.load(files[:n_files], files[n_files:], **options) for files in subjects]


def real_errors(model: Any, datasets: list[explorer.Dataset]) -> np.ndarray:
    return np.array([np.mean(replay_outputs(model, data)[0] != data.y_test) for data in datasets])


def simulated_error(model: Any, settings: dict[str, Any]) -> float:
    """Over 100 samples each of 2 and 6 features."""
    base = {"r_cls": 0.7, "r_chg": 0.35, "drift": "shift", "n_test": 400} | settings
    return float(
        np.mean([replay_errors(model, explorer.Scenario(n_features=d, **base).samples(range(100))) for d in (2, 6)])
    )


def by_method(rows: dict[str, Any], keys: Any, error: Any) -> pd.DataFrame:
    models = {explorer.METHODS[key].label: explorer.METHODS[key]() for key in keys}
    return pd.DataFrame(
        [{"": name} | {label: error(model, row) for label, model in models.items()} for name, row in rows.items()]
    )


def papers() -> None:
    table = explorer.sweep(replace(studies.PRESETS["liu-fcm"], methods=(*USUAL_METHODS, "pmean-gcov", "adb")))
    show(
        "The liu-fcm grid", table.pivot_table(index="drift", columns="method", values="error", sort=False).reset_index()
    )
    show("Beside Table I", studies.compare_with_paper(table))
    claims = studies.check_claims(explorer.sweep(studies.PRESETS["liu-fcm"].vary(n_features=(2, 6))))
    claims["verdict"] = [f"{'holds' if row.holds else 'does not hold'} ({row.gap:+.3f})" for row in claims.itertuples()]
    show(
        "Claims",
        claims.pivot_table(
            index="claim", columns="n_features", values="verdict", aggfunc="first", sort=False
        ).reset_index(),
    )
    samples = explorer.Scenario(outliers=0.1).samples(range(200))
    show(
        "10% outliers",
        by_method({"error": samples}, ("gmm", "gaem"), lambda model, row: float(replay_errors(model, row).mean())),
    )


def real() -> None:
    def mean_error(model: Any, datasets: list[explorer.Dataset]) -> float:
        return float(real_errors(model, datasets).mean())

    show("Set 2b", by_method({name: set_2b(n) for name, n in PROTOCOLS.items()}, explorer.METHODS, mean_error))
    variants = [{"features": kind} for kind in FEATURES] + [{"recentre": metric} for metric in ("euclid", "riemann")]
    rows = {
        f"{name}, {next(iter(options.values()))}": set_2b(n, **options)
        for name, n in PROTOCOLS.items()
        for options in variants
    }
    show("Features on set 2b", by_method(rows, ("static", "super", "fcm", "tracker"), mean_error))


def wang_and_eren() -> None:
    sessions = [[explorer.simulate_recording(seed, session) for session in range(3)] for seed in range(5)]
    rows, curves = [], []
    for kind in ("bandpower", "psd", "csp", "lowpass-csp"):
        options = {"features": kind} | (
            {"band": (10, 12), "channels": ("C3", "C4")} if not FEATURES[kind].spatial else {}
        )
        sources = {
            "simulated EEG": [explorer.load(raws[0], raws[1:], **options) for raws in sessions],
            "set 2b": set_2b(3, **options),
        }
        for name, datasets in sources.items():
            repeats = (
                pd.concat(map(studies.wang_comparison, datasets))
                .groupby(["method", "repeat"], sort=False)["error"]
                .mean()
            )
            cells = {
                method: f"{errors.mean():.3f} ± {errors.std():.3f}"
                for method, errors in repeats.groupby("method", sort=False)
            }
            rows.append({"Data": name, "Features": kind} | cells)
            if kind == "csp":
                curve = pd.concat(map(studies.learning_curve, datasets)).groupby("share")
                errors = {f"{share:.0%}": error for share, error in curve["error"].mean().items()}
                curves.append(
                    {"Data": name} | errors | {"Split by power": f"{curve['splits_by_power'].sum().iloc[-1]} of 5"}
                )
    show("Wang's comparison", pd.DataFrame(rows).sort_values("Data", ascending=False, kind="stable"))
    show("Eren's learning curve", pd.DataFrame(curves))


def tracker() -> None:
    show(
        "Tracker",
        by_method(SCENARIOS | HARD_SCENARIOS, ("static", "super", "fcm", "pmean", "tracker"), simulated_error),
    )
    for name, n in PROTOCOLS.items():
        subjects = dict(zip(find_subjects(recordings() / "bciiv2b"), set_2b(n), strict=True))
        show(
            name,
            by_method(
                subjects, ("static", "super", "tracker"), lambda model, data: float(real_errors(model, [data])[0])
            ),
        )
    banks = {"all accounts": ACCOUNTS, "only reshaped": ACCOUNTS[-1:]}
    banks |= {
        f"without {gone}": tuple(a for a in ACCOUNTS if a.belief != gone)
        for gone in ("turning", "unbalanced", "reshaped")
    }
    banks["equal priors"] = tuple(account._replace(prior=1) for account in ACCOUNTS)
    rows = []
    for name, accounts in banks.items():
        model = type("Ablated", (explorer.Tracker,), {"_accounts": accounts})()
        row = {"Bank": name} | {
            scenario: simulated_error(model, SCENARIOS[scenario]) for scenario in list(SCENARIOS)[1:4]
        }
        rows.append(row | {protocol: float(real_errors(model, set_2b(n)).mean()) for protocol, n in PROTOCOLS.items()})
    show("Ablation", pd.DataFrame(rows))


if __name__ == "__main__":
    for part in (papers, real, wang_and_eren, tracker):
        part()
