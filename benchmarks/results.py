"""The error tables of docs/results.md, docs/methods.md and docs/tracker.md. Name parts to run only those."""

import sys
from dataclasses import replace
from functools import cache, partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from development import datasets
from report import across_people, paired, recordings, show
from sklearn.mixture import GaussianMixture

import explorer
from explorer import studies
from explorer.features import FEATURES
from explorer.methods import USUAL_METHODS
from explorer.methods.tracker import ACCOUNTS
from explorer.registry import build, knobs_text
from explorer.replay import replay_errors, replay_outputs
from explorer.simulate.knobs import USUAL_OFFSET
from explorer.studies.grid import LIU_METHODS
from explorer.studies.subjects import find_subjects
from explorer.studies.summaries import by_sample, interval_half_width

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


def pivot(table: pd.DataFrame, by: str = "drift") -> pd.DataFrame:
    return table.pivot_table(index=by, columns="method", values="error", sort=False).reset_index()


def verdicts(table: pd.DataFrame) -> pd.Series:
    claims = studies.check_claims(table).set_index("claim")
    return claims.apply(lambda row: f"{'holds' if row.holds else '**fails**'} ({row.gap:+.3f})", axis=1)


def papers() -> None:
    beside = studies.compare_with_paper(explorer.sweep("liu-fcm"))
    show("Beside Table I", beside)
    grid, claims = replace(studies.PRESETS["defaults"], methods=(*USUAL_METHODS, "pmean-gcov", "adb")), {}
    for d in (2, 6):
        own = grid if d == 2 else grid.vary(n_features=d)
        for name, each in (("defaults", own), ("best knobs", studies.with_best_knobs(own))):
            table, title = explorer.sweep(each), f"{d} features, {name}"
            show(f"{title}. {each.describe_knobs()}", pivot(table.assign(all="all"), "all"))
            show(title, pivot(table))
            print(
                "Widest paired 95% margin from PMean:",
                max(
                    interval_half_width(g.std(), len(g))
                    for _, g in by_sample(table).sub(by_sample(table)["pmean"], axis=0).items()
                ),
            )
            claims[title] = verdicts(table)
    shared = explorer.sweep(replace(own, methods=LIU_METHODS, knobs={"covariance": "shared"}))
    show("6 features, shared covariance", pivot(shared.assign(all="all"), "all"))
    show("Claims", pd.DataFrame(claims | {"6, shared": verdicts(shared)}).reset_index())


def variants() -> None:
    samples = [explorer.simulate(r_chg=0, n_features=6, n_test=20_000, seed=seed) for seed in range(40)]
    blocks, rows = [0, 1, 2, 3, 15, 99], []
    for knobs in ({}, {"n_hi": 100}, {"n_hi": 200}, {"covariance": "shared"}):
        wrong = [replay_outputs(explorer.ImprovedGMM(**knobs), data)[0] != data.y_test for data in samples]
        rows.append([knobs_text(knobs) or "defaults", *np.reshape(wrong, (40, -1, 200)).mean(axis=(0, 2))[blocks]])
    show("iGMM in the 200 trials up to", pd.DataFrame(rows, columns=["", *(200 * (block + 1) for block in blocks)]))

    real, rows = datasets(recordings()), []
    everyone = [data for _, data in real]
    for key, knobs in (
        ("gmm", {"covariance": "shared"}),
        ("igmm", {"covariance": "shared"}),
        ("pmean-gcov", {"uc_covariance": 0.001}),
        ("gaem", {"population": 1, "n_cycles": 1}),
        ("tracker", {"class_axis": "refined"}),
    ):
        usual, varied = (real_errors(build(key, own), everyone) for own in ({}, knobs))
        rows.append((key, knobs_text(knobs), usual.mean(), varied.mean(), across_people(varied - usual, real)))
    show("Variants on real cases", pd.DataFrame(rows, columns=["", "Variant", "Default", "Varied", "Across people"]))

    for settings in ({"r_cls": 0.3, "r_chg": 0, "run_length": length} for length in (1, 50)):
        scenario = explorer.Scenario(**settings)
        error = replay_errors(explorer.AdaptiveBayes(delta=0.05), scenario.samples(range(200))).mean()
        print(f"ADB at delta 0.05 and {settings}: {error:.3f}; Bayes {scenario.sample(0).truth.bayes_error:.3f}")


def genetic() -> None:
    rows = []
    for name, settings in (
        ("default", {}),
        ("10% outliers", {"outliers": 0.1}),
        ("10% outliers, a large jump", {"outliers": 0.1, "r_cls": 1.1, "r_chg": 0.9, "drift": "shift"}),
    ):
        samples = explorer.Scenario(**settings).samples(range(200))
        errors = {
            f"{size}, {cycles}": replay_errors(explorer.GeneticEM(population=size, n_cycles=cycles), samples)
            for size, cycles in ((1, 1), (8, 1), (1, 10), (8, 10))
        }
        row = {"": name, "GMM": replay_errors(explorer.GMM(), samples).mean()}
        rows.append(
            row | {size: own.mean() for size, own in errors.items()} | {"gap": paired(errors["8, 10"] - errors["1, 1"])}
        )
    show("Online GA-EM, by population and cycles", pd.DataFrame(rows))

    rows = []
    for name, n, settings in (
        ("overlapping, 100 trials", 100, {}),
        ("overlapping, 1,000 trials", 1000, {}),
        ("distinct, 80:20", 100, {"r_cls": 1.2, "balance": 0.2}),
        ("distinct, 80:20, 1,000 trials", 1000, {"r_cls": 1.2, "balance": 0.2}),
        ("distinct, 10% outliers", 100, {"r_cls": 1.2, "outliers": 0.1}),
    ):
        errors = []
        for seed in range(100):
            data = explorer.simulate(r_chg=0, n_test=n + 400, seed=seed, **settings)
            X, y = data.X_test, data.y_test
            classical = GaussianMixture(2, random_state=seed).fit(X[:n]).predict(X) != y
            fits = (explorer.BatchGeneticEM(trim=trim).fit(X[:n], y[:n]) for trim in (0.1, 0))
            errors.append(
                [np.mean(classical[n:] ^ (classical[:n].mean() > 0.5)), *(1 - fit.score(X[n:], y[n:]) for fit in fits)]
            )
        rows.append([name, *(f"{own.mean():.3f} ({np.mean(own > 0.35):.0%})" for own in np.transpose(errors))])
    show("Batch GA-EM (share above 0.35)", pd.DataFrame(rows, columns=["", "classical GMM", "GA-EM", "trim=0"]))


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


@cache
def simulated_subjects(offset: float, count: int = 12, **options: Any) -> list[explorer.Dataset]:
    subjects = ([explorer.simulate_recording(s, i, source_offset=offset) for i in range(3)] for s in range(count))
    return [explorer.load(raws[0], raws[1:], **options) for raws in subjects]


def wang() -> None:
    rows = []
    for name, source in (
        ("simulated EEG", partial(simulated_subjects, USUAL_OFFSET, 5)),
        ("set 2b", partial(set_2b, 3)),
    ):
        for kind in ("bandpower", "psd", "csp", "lowpass-csp"):
            narrow = {} if FEATURES[kind].spatial else {"band": (10, 12), "channels": ("C3", "C4")}
            errors = pd.DataFrame(
                studies.wang_differences(data).set_index("method")["error"] for data in source(features=kind, **narrow)
            )
            gap = paired(errors["GA-EM"] - errors["classical GMM"])
            rows.append({"Data": name, "Features": kind} | dict(errors.mean()) | {"GA-EM less GMM": gap})
    show("Wang's comparison", pd.DataFrame(rows))


def no_labels() -> None:
    sources = {f"simulated, {offset:g} mm": simulated_subjects(offset) for offset in (0, 10, USUAL_OFFSET, 20)}
    for case, data in datasets(recordings()):
        if data.signals:
            sources.setdefault(case.group, []).append(data)
    models = {
        "STATIC": explorer.Static(),
        "Cal-free": explorer.CalibrationFree(),
        "Cal-free, log": explorer.CalibrationFree(power_scale="log"),
        "Laterality": explorer.Laterality(),
    }
    rows = []
    for name, each in sources.items():
        errors = {label: real_errors(model, each) for label, model in models.items()}
        gap = paired(errors["Laterality"] - errors["STATIC"]) if len(each) > 1 else ""
        rows.append({"": name} | {label: own.mean() for label, own in errors.items()} | {"Laterality vs STATIC": gap})
        if name.startswith("2b"):
            print(name, "log:", errors["Cal-free, log"].round(2), "linear:", errors["Cal-free"].round(2))
    show("With no label at all", pd.DataFrame(rows))
    rows = []
    for name in ("simulated, 0 mm", f"simulated, {USUAL_OFFSET:g} mm", "2b, files 1–3"):
        curve = pd.concat(map(studies.learning_curve, sources[name])).groupby("share")
        split = f"{curve['splits_by_power'].sum().iloc[-1]} of {len(sources[name])}"
        rows.append({"": name} | {f"{share:.0%}": e for share, e in curve["error"].mean().items()} | {"Split": split})
    show("Eren's learning curve", pd.DataFrame(rows))


def tracker() -> None:
    show(
        "Tracker",
        by_method(SCENARIOS | HARD_SCENARIOS, ("static", "super", "fcm", "pmean", "tracker"), simulated_error),
    )
    refined = explorer.Tracker(class_axis="refined")
    show(
        "Refined", pd.DataFrame([(n, simulated_error(refined, own)) for n, own in (SCENARIOS | HARD_SCENARIOS).items()])
    )
    real, models = (
        datasets(recordings()),
        {key: explorer.METHODS[key]() for key in ("static", "super", "fcm", "pmean", "tracker")},
    )
    errors = pd.DataFrame(
        {key: real_errors(model, [d for _, d in real]) for key, model in (models | {"refined": refined}).items()}
    )
    show("Real cases", errors.groupby([case.group for case, _ in real], sort=False).mean().reset_index())
    unseen = [not case.group.startswith("2b") for case, _ in real]
    for name, chosen in (("Unseen people", unseen), ("All", [True] * len(real))):
        own, people = errors[chosen], list(compress(real, chosen))
        gaps = {key: across_people(own["tracker"] - own[key], people) for key in own}
        show(name, pd.DataFrame([dict(own.mean()), gaps]))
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
    for part in (papers, variants, genetic, real, wang, no_labels, tracker):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
