"""Sweeps and their summaries, sensitivity, scores, and finding subjects."""

import inspect
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy.stats import binomtest, ttest_rel
from sklearn.metrics import cohen_kappa_score

import explorer
from explorer import Grid, InputError, Scenario, simulate, studies, sweep
from explorer.eeg.read_options import ReadOptions
from explorer.loading import Recipe
from explorer.studies.grid import LIU_METHODS, run_grid
from explorer.studies.score_tables import to_csv
from explorer.studies.subjects import find_subjects

SMALL = Grid(
    {"drift": ["shift", "grad"], "r_cls": [0.4, 1.0], "r_chg": [0, 0.6]}, ["static", "super", "fcm", "pmean"], 60
)


@pytest.fixture(scope="module")
def small():
    return sweep(SMALL, jobs=1)


def test_each_row_is_a_replay_of_a_known_sample(small):
    assert list(small) == ["drift", "r_cls", "r_chg", "repeat", "method", "error"]
    assert len(small) == 8 * 60 * 4
    data = simulate(seed=SMALL.first_seed() + 5 * 60 + 53, **SMALL.cells()[5])
    rows = small.query("drift == 'grad' and r_cls == 0.4 and r_chg == 0.6 and repeat == 53")
    assert rows["error"].tolist() == [explorer.replay(explorer.METHODS[key](), data).error for key in rows["method"]]


def test_results_depend_on_the_seed_alone(small):
    pd.testing.assert_frame_equal(sweep(SMALL, jobs=3), small)
    assert not sweep(replace(SMALL, seed=1)).equals(small)


def test_a_dask_cluster_gives_the_same(small):
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        pd.testing.assert_frame_equal(sweep(SMALL, scheduler=cluster.scheduler_address), small)


@pytest.mark.filterwarnings("error")
def test_a_sweep_can_be_cancelled():
    steps = run_grid(studies.PRESETS["liu-fcm"])
    done, errors = next(steps)
    steps.close()
    assert 0 < np.mean(~np.isnan(errors)) == pytest.approx(done)


def test_the_papers_grid():
    table = sweep(replace(studies.PRESETS["liu-fcm"], methods=(*LIU_METHODS, "pmean", "tracker")))
    assert len(table) == 6750 * 8
    cells = studies.compare_with_paper(table)
    assert len(cells) == 15
    assert cells["difference"].abs().max() < 0.025
    for _, errors in studies.mean_errors(table).groupby("drift"):
        assert errors.sort_values("error")["method"].tolist()[:2] == ["tracker", "pmean"]


def test_claims_are_computed_for_each_dimension():
    grid = replace(studies.PRESETS["liu-igmm"], methods=("gmm", "igmm"), repeats=2).vary(n_features=(2, 6))
    assert studies.check_claims(sweep(grid))[["claim", "n_features", "holds"]].to_numpy().tolist() == [
        ["iGMM beats GMM", 2, True],
        ["iGMM beats GMM", 6, False],
    ]


def test_gains_and_ties_against_scipy(small):
    errors = small.pivot(index=["r_cls", "r_chg", "drift", "repeat"], columns="method", values="error")
    for row in studies.gains(small, "fcm").itertuples():
        cell = errors.loc[row.r_cls, row.r_chg]
        result = ttest_rel(cell["static"], cell["fcm"])
        assert (row.gain - row.margin, row.gain + row.margin) == pytest.approx(tuple(result.confidence_interval()))
        assert row.tie == (result.pvalue > 0.05)
    for row in studies.best_methods(small).itertuples():
        cell = errors.loc[row.r_cls, row.r_chg].drop(columns="super")
        assert row.method == cell.mean().idxmin()
        assert set(row.tied) == {key for key in cell if ttest_rel(cell[key], cell[row.method]).pvalue > 0.05}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"drift": "grad", "r_chg": [0.1, 0.9]},), "ceiling"),
        (({"colour": [1]},), "Unknown setting"),
        (({}, ["calibration-free"]), "needs EEG signals"),
        (({}, []), "at least one method"),
        (({}, ["fcm"], 0), "repeats"),
    ],
)
def test_bad_grids_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(Grid(*arguments))


def test_sensitivity_includes_the_current_value():
    data = simulate()
    table = studies.sensitivity(data, ["static", "incre", "fcm"], {"uc": 0.123})
    assert set(table["knob"]) == {"uc", "threshold", "n_ut", "n_hi", "m"}
    assert table.query("value == 0.123")["error"].item() == explorer.replay(explorer.Incremental(uc=0.123), data).error
    averaged = studies.sensitivity(Scenario(), ["pmean"], repeats=10)
    assert ((averaged["low"] < averaged["error"]) & (averaged["error"] < averaged["high"])).all()


def test_tuning_sees_only_the_calibration():
    drifting = simulate(r_cls=1, r_chg=0.7, drift="grad")
    data = explorer.Dataset(drifting.X_test, drifting.y_test, drifting.X_calibration)
    best = explorer.tune(data, "pmean", {"uc": 0.0})
    assert best["uc"] > 0.02
    assert explorer.tune(replace(data, X_test=-data.X_test), "pmean", {"uc": 0.0}) == best


def test_scores_against_peers():
    data = simulate(balance=0.7)
    score = studies.score_methods(data, ["static"])["static"]
    assert score.kappa == pytest.approx(cohen_kappa_score(data.y_test, score.predictions))
    assert score.interval == pytest.approx(
        tuple(binomtest(round(200 * score.error), 200).proportion_ci(method="wilson"))
    )


def test_csv_cells_cannot_become_formulas():
    table = pd.DataFrame({"=cmd()": ["@SUM(A1)", "left"], "x": [-1.5, None]})
    assert to_csv(table) == "'=cmd(),x\n'@SUM(A1),-1.5\nleft,\n"


def test_wangs_comparison_and_erens_curve(simulated_eeg):
    errors = (
        studies.wang_comparison(simulate(r_cls=1.2, r_chg=0, outliers=0.1), repeats=5).groupby("method")["error"].mean()
    )
    assert errors["GA-EM"] < errors["classical GMM"] - 0.1
    curve = studies.learning_curve(simulated_eeg, (0.05, 0.5, 1.0))
    assert curve["n_trials"].tolist() == [50, 100]
    assert curve["error"].iloc[-1] == explorer.replay(explorer.CalibrationFree(), simulated_eeg).error


def test_files_are_grouped_by_subject(tmp_path):
    expected = {
        "A01": ["A01T.gdf", "A01E.gdf"],
        "B02": ["B0201T.gdf", "B0204E.gdf"],
        "S003": ["S003R04.edf", "S003R12.edf"],
        "p4": ["p4_pre.csv", "p4_post.csv"],
        "p5": ["p5_train.csv", "p5_test.csv"],
        "sub-x1": ["sub-x1_run-2.edf", "sub-x1_run-10.edf"],
    }
    for name in ["README.txt", *(name for names in expected.values() for name in names)]:
        (tmp_path / name).touch()
    assert {subject: [path.name for path in paths] for subject, paths in find_subjects(tmp_path).items()} == expected


def test_score_subjects_takes_every_option_of_load_with_the_same_default(tmp_path, monkeypatch):
    defaults = {field.name: field.default for field in (*fields(Recipe), *fields(ReadOptions))}
    parameters = inspect.signature(studies.score_subjects).parameters
    assert {name: parameters[name].default for name in defaults} == defaults

    received = {}

    def analyse(*sources, **options):
        received.update(options)
        raise InputError("Stop here.")

    monkeypatch.setattr("explorer.loading.analyse", analyse)
    (tmp_path / "p1.csv").write_text("x,label\n1,left\n")
    options = {name: f"my {name}" for name in defaults}
    with pytest.raises(InputError, match="Stop here"):
        studies.score_subjects(tmp_path, **options)
    assert options.items() <= received.items()
    with pytest.raises(InputError, match="Unknown option sampling_rate"):
        studies.score_subjects(tmp_path, sampling_rate=128)
