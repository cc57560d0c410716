"""What is said of a recording: the calibration's error, paired differences, winners, and tuning."""

from dataclasses import replace

import advice
import development
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import t as student
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from synthetic import as_epochs, recording, said

import explorer
from explorer import Grid, Scenario, simulate, studies
from explorer.features import CSP
from explorer.measures import run_interval, slow_variance
from explorer.methods import USUAL_METHODS
from explorer.replay import replay_errors
from explorer.studies import best_knobs
from explorer.studies.paired import MethodErrors, paired_difference
from explorer.studies.published import with_papers_knobs
from explorer.validation import cross_validate


def compared(data, methods=USUAL_METHODS):
    return studies.compare_methods(data, studies.score_methods(data, methods))


def test_cross_validation_against_scikit_learn():
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    X = rng.normal(size=(60, 8, 128)) * (1 + 0.15 * np.outer(y, np.arange(8) == 0))[..., None]
    guesses = cross_val_predict(make_pipeline(CSP(128), explorer.Static()), X, y, cv=StratifiedKFold(5))
    assert 0.1 < cross_validate(X, y, CSP(128)).error == pytest.approx(1 - balanced_accuracy_score(y, guesses))


@pytest.mark.parametrize("features", ["csp", "tangent", "fbcsp", "bandpower"])
def test_noise_is_called_chance_however_well_the_features_fit_it(features):
    X = np.random.default_rng(1).normal(size=(60, 16, 512))
    data = explorer.load((X, np.arange(60) % 2), sfreq=128, calibration_trials=40, features=features)
    assert data.validation.at_chance
    assert said(data, "at chance")
    assert "not clearly better than guessing" in studies.reading(data)
    if features == "csp":
        assert (
            explorer.Static().fit(data.X_calibration, data.y_calibration).score(data.X_calibration, data.y_calibration)
            > 0.85
        )


def test_the_reading_forecasts_nothing():
    data = explorer.load(as_epochs(*recording()), sfreq=128, calibration_trials=16)
    assert not data.validation.at_chance
    assert "0% error" in studies.reading(data)
    assert "adapting" not in studies.reading(data) + studies.reading(simulate(r_chg=0))


def test_slow_variance_by_hand_and_on_a_known_process():
    wave = np.cos(np.pi * 2 * (np.arange(60) + 0.5) / 60)  # its one coefficient is sqrt(30)
    assert slow_variance(5 + wave) == (pytest.approx(30 / 6 / 60), 6)
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(400, 1000)))
    assert np.mean([slow_variance(each)[0] for each in series]) == pytest.approx(25 / 1000, rel=0.1)


def test_a_difference_by_hand():
    """Slow waves have almost no power here, so the variance is that of independent trials, and one more."""
    first = MethodErrors(np.tile([1.0, 0, 0, 0], 25), np.zeros(20))
    second = MethodErrors(np.zeros(100), np.zeros(20))
    half = student.ppf(0.975, 6) * np.sqrt(100 * 0.25 * 0.75 + 1) / 100
    assert paired_difference(first, second) == pytest.approx((0.25, 0.25 - half, 0.25 + half))


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=60))
def test_intervals_hold_their_estimate_and_are_antisymmetric(pairs):
    first, second = (MethodErrors(wrong, np.linspace(0, wrong.mean(), 6)) for wrong in np.array(pairs, float).T)
    gap, low, high = paired_difference(first, second)
    assert -1 <= low <= gap <= high <= 1
    assert low < high
    assert paired_difference(second, first) == pytest.approx((-gap, -high, -low))
    wide, narrow = (run_interval(first.mistakes, independent=choice) for choice in (False, True))
    assert wide[0] - 1e-9 <= narrow[0] <= narrow[1] <= wide[1] + 1e-9


def test_intervals_cover_igmm_under_outliers():
    scenario = Scenario(outliers=0.1)
    others = scenario.samples(range(1000, 1600))
    truth = np.mean(replay_errors(explorer.ImprovedGMM(), others) - replay_errors(explorer.Static(), others))
    rows = [compared(scenario.sample(seed), ["igmm"]).table().iloc[0] for seed in range(100)]
    assert np.mean([row["low"] <= truth <= row["high"] for row in rows]) >= 0.87


def test_there_is_a_winner_only_when_there_is_one():
    still = [compared(simulate(r_chg=0, seed=seed), ["incre", "fcm", "pmean"]) for seed in range(20)]
    assert [each.winner for each in still] == [None] * 20
    assert sum("no method is clearly better than STATIC" in each.verdict for each in still) >= 19
    drifting = simulate(r_cls=1.1, r_chg=0.9, drift="shift")
    assert compared(drifting, ["super", "pmean"]).winner == "pmean"
    tied = compared(drifting, ["pmean", "tracker"])
    assert tied.winner is None
    assert tied.beats("pmean", "static")
    assert "There is no winner" in tied.verdict
    assert "better than chance" in compared(simulate(r_cls=0), ["pmean"]).verdict


def test_always_naming_the_common_class_is_chance():
    rng = np.random.default_rng(0)
    y, y_test = np.arange(40) % 2, (np.arange(200) % 7 == 0).astype(int)
    data = explorer.Dataset(rng.normal(size=(40, 1)) + 3 * y[:, None], y, rng.normal(size=(200, 1)) - 5, y_test)
    comparison = compared(data, ["pmean"])
    assert comparison.scores["static"].error < 0.15
    assert "chance" in comparison.scores["static"].flag
    assert comparison.winner is None
    assert "the more common one gives only 14.5% error" in studies.reading(data)


def test_sessions_are_where_their_files_start():
    files = [as_epochs(*recording(seed, n)) for seed, n in enumerate((24, 12, 16))]
    assert [start for _, start in explorer.load(files[0], files[1:], sfreq=128, calibration_trials=20).sessions] == [
        0,
        12,
    ]
    data = explorer.load(files, sfreq=128, calibration_trials=18)
    assert [start for _, start in data.sessions] == [0, 6, 18]
    scores = studies.score_methods(data, ["static"])
    wrong = replace(data, y_test=np.r_[data.y_test[:6], 3 - data.y_test[6:18], data.y_test[18:]])
    assert studies.session_errors(wrong, scores)[["n_trials", "error"]].to_numpy().tolist() == [
        [6, 0],
        [12, 1],
        [16, 0],
    ]


def tuning_cost(datasets, key, knobs=None):
    """Return the error with tuning minus the error without, on each Dataset."""
    errors = [
        [studies.score_methods(d, key, knobs, tuned=tuned)[key].error for tuned in (True, False)] for d in datasets
    ]
    return -np.diff(errors).ravel()


def test_tuning_leaves_a_still_calibration_alone_and_helps_a_drifting_one():
    still = [simulate(seed=seed) for seed in range(20)]
    assert sum(explorer.tune(data, "igmm") != {"n_ut": 40, "n_hi": 40} for data in still) <= 2
    assert tuning_cost([advice.ramp(200, 0.03, seed) for seed in range(10)], "pmean", {"uc": 0.005}).mean() < -0.1


def test_on_real_recordings_tuning_costs_nothing_and_validation_is_honest(recordings):
    real = [data for _, data in development.datasets(recordings)]
    for key in ("incre", "igmm", "fcm", "pmean"):
        assert tuning_cost(real, key).mean() < 0.002
    many = [data for data in real if data.n_features > 3]
    later = np.mean([explorer.replay(explorer.Static(), data).error for data in many])
    assert np.mean([data.validation.error for data in many]) == pytest.approx(later, abs=0.03)


def test_on_set_2b_laterality_and_a_slow_covariance_work(recordings):
    real = [data for case, data in development.datasets(recordings) if case.group == "2b, files 1–3"]

    def error(model):
        return np.mean([explorer.replay(model, data).error for data in real])

    assert error(explorer.Laterality()) < error(explorer.Static())
    assert error(explorer.PooledMeanCovariance(uc_covariance=0.001)) == pytest.approx(0.201, abs=0.005)


def test_best_knobs_come_from_other_seeds_and_help(monkeypatch):
    grid = Grid({"r_chg": [0.3, 0.6]}, ["static", "incre"], 50, knobs={"threshold": 0.4})
    seeds = []
    draw_samples = Scenario.samples

    def draw_and_note_seeds(scenario, new_seeds):
        seeds.extend(new_seeds)
        return draw_samples(scenario, new_seeds)

    monkeypatch.setattr(Scenario, "samples", draw_and_note_seeds)
    best = studies.with_best_knobs(grid)
    searched = set(seeds)
    seeds.clear()
    plain, tuned = (explorer.sweep(each).groupby("method")["error"].mean() for each in (grid, best))
    assert len(searched) == best_knobs.N_SEARCH_SAMPLES
    assert not searched & set(seeds)
    assert list(best.own_knobs) == ["incre"]
    assert list(best.own_knobs["incre"]) == ["uc"]
    assert tuned["incre"] < plain["incre"]


def test_only_the_papers_table_holds_incre_back():
    fair, theirs = (
        replace(studies.PRESETS[name], methods=["static", "incre"], repeats=1) for name in ("defaults", "liu-fcm")
    )
    assert [model.get_params() for model in fair.models()] == [{}, explorer.Incremental().get_params()]
    beside, words = with_papers_knobs(explorer.sweep(fair), fair)
    assert "INCRE: uc=0.01" in words
    ours, expected = (studies.compare_with_paper(table)["ours"] for table in (beside, explorer.sweep(theirs)))
    np.testing.assert_allclose(ours, expected)


def test_wangs_differences_are_of_the_same_fits():
    data = simulate(r_cls=1.2, r_chg=0, outliers=0.1)
    table = studies.wang_differences(data, 5).set_index("method")
    means = studies.wang_comparison(data, 5).groupby("method", sort=False)["error"].mean()
    np.testing.assert_allclose(table["error"], means)
    assert table.loc["GA-EM", "difference"] == pytest.approx(means["GA-EM"] - means["classical GMM"])
    assert table.loc["GA-EM", "high"] < 0
    assert studies.wang_differences(data, 5, knobs={"trim": 0})["error"].iloc[-1] > means["GA-EM"] + 0.1
