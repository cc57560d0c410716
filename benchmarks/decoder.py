"""The tables of docs/decoder.md: the Decoder against the baseline, what each constant is worth, and its speed."""

import time
import tracemalloc
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from development import Case, baseline_error, cases, dataset
from report import recordings, show, show_targets

import explorer
from explorer.features import Tangent
from explorer.studies.summaries import interval_half_width

WITHOUT: dict[str, dict[str, Any]] = {
    "no prior for the motor channels": {"_least_prior": 1.0},
    "pairs of channels weigh as single ones": {"_pair_weight": 1.0},
    "the whole band alone": {"_part_weight": 0},
    "no head start in re-centring": {"_head_start": None},
    "no shrinkage of covariances": {"_shrink": 1e-9},
    "half the ridge": {"_ridge": 1.0},
    "twice the ridge": {"_ridge": 4.0},
}


def decoder_error(case: Case, *, adapting: bool = True) -> float:
    decoder = explorer.Decoder(**case.about)
    model = (explorer.Adaptive(decoder) if adapting else decoder).fit(case.X[: case.n], case.y[: case.n])
    return 1 - model.score(case.X[case.n :], case.y[case.n :])


def paired(differences: pd.Series, people: list[str]) -> str:
    """The mean over people, each counting once, with half of Student's 95% interval."""
    each = differences.groupby(people).mean()
    return f"{each.mean():+.3f} ± {interval_half_width(each.std(), len(each)):.3f}"


def accuracy() -> None:
    everyone = list(cases(recordings()))
    people, groups = [case.person for case in everyone], [case.group for case in everyone]
    features = {kind: [dataset(case, kind) for case in everyone] for kind in ("csp", "tangent")}

    def errors(key: str, kind: str) -> pd.Series:
        return pd.Series([explorer.replay(explorer.METHODS[key](), data).error for data in features[kind]])

    table = pd.DataFrame({"CSP, STATIC": errors("static", "csp"), "CSP, Tracker": errors("tracker", "csp")})
    table["Baseline"], table["Decoder"] = list(map(baseline_error, everyone)), list(map(decoder_error, everyone))
    means = table.groupby(groups, sort=False).mean()
    means.loc["All 22 cases"] = table.mean()
    means = means.astype(object)
    means.loc["From the baseline, over people"] = [paired(table[name] - table["Baseline"], people) for name in table]
    show("The development cases", means.reset_index(names=""))
    gaps = (table["Decoder"] - table["Baseline"]).groupby(people).mean()
    others = gaps.drop("PhysioNet")
    print(f"\nBetter for {np.sum(gaps < 0)} of {len(gaps)} people.")
    print(f"Without PhysioNet: {paired(others, list(others.index))}")

    variants = {"never adapted": pd.Series([decoder_error(case, adapting=False) for case in everyone])}
    for name, constants in WITHOUT.items():
        with patch.multiple(Tangent, **constants):
            variants[name] = pd.Series(
                [explorer.replay(explorer.Static(), dataset(c, "tangent")).error for c in everyone]
            )
    rows = [(name, own.mean(), paired(own - table["Decoder"], people)) for name, own in variants.items()]
    show("One change at a time", pd.DataFrame(rows, columns=["Change", "Error", "From the default, over people"]))

    online = {key: method.label for key, method in explorer.METHODS.items() if not method.needs_signals}
    rows = [(kind, *(errors(key, kind).mean() for key in online)) for kind in features]
    show("Every method", pd.DataFrame(rows, columns=["Features", *online.values()]))


def speed() -> None:
    rng, rows = np.random.default_rng(0), []
    for sfreq in (250, 500):
        X = rng.normal(size=(160, 64, 4 * sfreq))
        decoder, times = explorer.Decoder(sfreq).fit(X[:60], np.arange(60) % 2), []
        for trial in X[60:, None]:
            started = time.perf_counter()
            decoder.predict(trial)
            decoder.partial_fit(trial)
            times.append(1000 * (time.perf_counter() - started))
        measured = f"{np.median(times):.0f} ms (95th percentile {np.percentile(times, 95):.0f})"
        rows.append((f"`predict` and `partial_fit`, 64 channels at {sfreq} Hz", measured, "20 ms"))
    X = rng.normal(size=(100, 8, 512))
    decoder, held = explorer.Decoder(128).fit(X, np.arange(100) % 2), []
    tracemalloc.start()
    for t in range(1, 10_001):
        decoder.partial_fit(X[t % 100, None])
        held += [tracemalloc.get_traced_memory()[0] / 1e6] * (t % 2500 == 0)
    measured = ", ".join(f"{size:.2f}" for size in held) + " MB"
    show_targets(
        "Speed", [*rows, ("Memory taken after 2,500, 5,000, 7,500 and 10,000 trials of 8 channels", measured, "level")]
    )


if __name__ == "__main__":
    accuracy()
    speed()
