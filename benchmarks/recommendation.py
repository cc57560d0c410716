"""What following the recommendation costs on later trials: the tables under "The recommendation" in docs/advice.md.

Each case's test trials are halved. A rule chooses from the first half, and is scored on the second, which it never saw.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from development import Case, cases
from report import paired, recordings, show

from explorer import studies
from explorer.loading import analyse
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.studies.recommendation import recommend
from explorer.studies.scores import Score, score_decoder

OURS = "The recommendation"


def physionet_cases(folder: Path) -> Iterator[Case]:
    """50 people with three runs of about 15 trials. Each run in turn comes first, and calibrates."""
    for file in sorted(folder.glob("eegmmidb/*.npz")):
        saved = dict(np.load(file))
        about = {name: saved[name].tolist() for name in ("sfreq", "tmin", "ch_names")}
        runs = [np.flatnonzero(saved["run"] == run) for run in np.unique(saved["run"])]
        for first in range(len(runs)):
            order = np.concatenate(runs[first:] + runs[:first])
            yield Case("PhysioNet", file.stem, saved["X"][order], saved["y"][order], len(runs[first]), about)


def scored(case: Case, trials: slice, n_calibration: int) -> tuple[Dataset, dict[str, Score]]:
    """What Your data would score, given these trials."""
    analysis = analyse((case.X[trials], case.y[trials]), calibration_trials=n_calibration, **case.about)
    return analysis.data, studies.score_methods(analysis.data, USUAL_METHODS) | {DECODER: score_decoder(analysis)}


def later_errors(case: Case) -> dict[str, Any]:
    """The error on the second half of the test, for each way of choosing from the first half."""
    middle = (case.n + len(case.y)) // 2
    seen, early_scores = scored(case, slice(middle), case.n)
    comparison = studies.compare_methods(seen, early_scores)
    advice = recommend(seen, early_scores, comparison)
    whole, scores = scored(case, slice(None), case.n)
    later = {key: np.mean((scores[key].predictions != whole.y_test)[seen.n_test :]) for key in comparison.ranked}
    leader = comparison.ranked[0]
    chosen = advice.key or leader
    tied = [key for key in comparison.ranked if not comparison.beats(chosen, key)]
    return {
        "person": case.person,
        "recommends": advice.key is not None,
        "tie": len(tied) > 1,
        "quoted": early_scores[chosen].error,
        OURS: later[chosen],
        "The lowest error so far": later[leader],
        "Always the Decoder": later[DECODER],
        "Any one of those that tie": np.mean([later[key] for key in tied]),
        "Always STATIC": later["static"],
        "The best on those later trials, known only afterwards": min(later.values()),
    }


def rules(groups: dict[str, list[Case]]) -> None:
    columns = {}
    for name, group in groups.items():
        table = pd.DataFrame(map(later_errors, group))
        advised = table[table["recommends"]]
        people = advised.drop(columns=["recommends", "tie"]).groupby("person").mean()
        print(
            f"\n{name}: a method is recommended in {len(advised)} of {len(table)} cases ({len(people)} people), "
            f"{advised['tie'].sum()} of them ties. Later error minus the error quoted: "
            f"{paired(people[OURS] - people['quoted'])}. Where none is recommended, the method that led goes on to "
            f"{table.loc[~table['recommends'], OURS].mean():.3f}."
        )
        columns[name] = {
            rule: f"{errors.mean():.3f}" + ("" if rule == OURS else f" ({paired(errors - people[OURS])})")
            for rule, errors in people.drop(columns="quoted").items()
        }
    show("Later error, and its difference from the recommendation's", pd.DataFrame(columns).reset_index(names="Rule"))


def longer_calibrations(groups: dict[str, list[Case]]) -> None:
    """The test trials stay the same, and the calibration is the trials just before them."""
    rows = []
    for name, group in groups.items():
        sizes = (15, 30) if name == "PhysioNet" else (15, 30, 40, 60)
        errors = []
        for case in group:
            test_from = max(case.n, sizes[-1])
            if len(case.y) - test_from >= 10:
                for size in sizes:
                    scores = scored(case, slice(test_from - size, None), size)[1]
                    errors.append((case.person, size, scores[DECODER].error))
        people = pd.DataFrame(errors, columns=["person", "size", "error"]).pivot_table("error", "person", "size")
        cells = {size: f"{people[size].mean():.3f} ({paired(people[size] - people[15])})" for size in sizes[1:]}
        rows.append({"People": f"{name}, {len(people)}", 15: people[15].mean()} | cells)
    show("The Decoder's error by calibration trials, and its difference from 15", pd.DataFrame(rows).fillna(""))


def noise(n_tables: int = 500) -> None:
    """The best of several methods can pass the test against chance by luck."""
    advised = []
    for seed in range(n_tables):
        rng = np.random.default_rng(seed)
        X, y = rng.normal(size=(180, 4)), rng.integers(2, size=180)
        data = Dataset(X[:60], y[:60], X[60:], y[60:])
        scores = studies.score_methods(data, USUAL_METHODS)
        advised.append(recommend(data, scores, studies.compare_methods(data, scores)))
    remedies = [advice.remedy for advice in advised if advice.key]
    warned = sum("too high" in remedy for remedy in remedies)
    print(f"\nOf {n_tables} tables of noise, {len(remedies)} get a recommendation, {warned} of them with a warning.")


if __name__ == "__main__":
    everyone = {"Development": list(cases(recordings())), "PhysioNet": list(physionet_cases(recordings()))}
    rules(everyone)
    longer_calibrations(everyone)
    noise()
