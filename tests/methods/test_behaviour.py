"""Check what GA-EM, the calibration-free method, the Tracker and a user's own method achieve."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh
from scipy.stats import multivariate_normal

import explorer
import explorer.eeg
from explorer import BatchGeneticEM, CalibrationFree, InputError, Knob, Scenario, head, replay, simulate
from explorer.methods.hand_areas import adaptive_filter, hand_area_filters
from explorer.replay import replay_errors
from explorer.simulate.recording import CHANNELS


def planted(seed):
    """Return 90 trials of two classes followed by 10 outliers on a ring around them, and the clean Dataset."""
    data = simulate(r_cls=1.4, n_calibration=90, seed=seed)
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, 10)
    return np.vstack([data.X_calibration, 12 * np.c_[np.cos(angles), np.sin(angles)]]), data


@given(seed=st.integers(0, 1000), trim=st.floats(0, 0.4))
def test_the_best_trimmed_likelihood_never_falls(seed, trim):
    X, _ = planted(seed)
    model = BatchGeneticEM(trim=trim, seed=seed).fit(X)
    assert (np.diff(model.log_likelihoods_) >= 0).all()
    assert model.kept_.sum() == 100 - int(100 * trim + 1e-9)
    density = model.weights_ @ [multivariate_normal(model.means_[c], model.covariances_[c]).pdf(X) for c in range(2)]
    assert model.log_likelihoods_[-1] == pytest.approx(np.log(density[model.kept_]).sum(), abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_planted_outliers_are_the_ones_trimmed(seed):
    X, data = planted(seed)
    model = BatchGeneticEM(seed=seed).fit(X, np.r_[data.y_calibration, np.arange(10) % 2])
    assert np.flatnonzero(~model.kept_).tolist() == list(range(90, 100))
    assert model.score(data.X_calibration, data.y_calibration) > 0.9


def test_online_gaem_marks_what_it_trims():
    data = simulate(r_chg=0, n_test=60)
    data.X_test[40] = 15, -15
    trimmed = replay(explorer.GeneticEM(), data).trimmed
    assert (trimmed[1:].sum(axis=1) == 4).all()
    assert all(trimmed[t, t - 41] for t in range(41, 61))


def test_online_gaem_beats_gmm_under_outliers():
    samples = Scenario(outliers=0.1).samples(range(80))
    assert replay_errors(explorer.GeneticEM(), samples).mean() <= replay_errors(explorer.GMM(), samples).mean() - 0.02


def test_the_adaptive_filter_solves_its_eigenproblem():
    rng = np.random.default_rng(0)
    field = head.hand_area_fields(CHANNELS)[0]
    covariance = np.cov(rng.standard_normal((21, 200)))
    basis = np.linalg.svd(np.eye(21) - 1 / 21)[0][:, :20]  # filters that sum to zero
    best = basis @ eigh(basis.T @ field @ field.T @ basis, basis.T @ covariance @ basis)[1][:, -1]
    assert abs(np.corrcoef(adaptive_filter(field, covariance), best)[0, 1]) > 0.9999


@pytest.mark.parametrize("mu_band", [(8, 10), (12, 14)])
def test_the_planted_band_and_sources_are_recovered(mu_band):
    raws = [explorer.simulate_recording(3, session, erd=0.5, mu_band=mu_band) for session in range(2)]
    analysis = explorer.eeg.analyse(*raws)
    signals = analysis.data.signals
    model = CalibrationFree(signals.sfreq, signals.ch_names).fit(signals.calibration)
    assert model.band_ == mu_band
    assert not model.splits_by_power_
    assert model.score(signals.test, analysis.data.y_test) > 0.85
    sources = head.hand_area_fields(CHANNELS).mean(axis=2)
    assert (np.abs(np.corrcoef(sources, analysis.patterns[:2])[:2, 2:]).max(axis=1) > 0.95).all()
    assert [CHANNELS[i] for i in sources.argmax(axis=1)] == ["C3", "C4"]


def test_the_calibration_free_method_uses_no_label(simulated_eeg):
    shuffled = replace(simulated_eeg, y_calibration=simulated_eeg.y_calibration[::-1], y_test=None)
    trace = replay(CalibrationFree(), simulated_eeg)
    np.testing.assert_array_equal(replay(CalibrationFree(), shuffled).predictions, trace.predictions)
    X = trace.space.X_test
    np.testing.assert_allclose(
        np.sum(X @ trace.quadratic[0] * X, axis=1) + X @ trace.weights[0] + trace.bias[0], trace.scores
    )
    swapped = replace(simulated_eeg, signals=replace(simulated_eeg.signals, left=1))
    assert replay(CalibrationFree(), swapped).error == pytest.approx(1 - trace.error)
    with pytest.raises(InputError, match="needs EEG signals"):
        replay(CalibrationFree(), simulate())


def test_it_warns_when_clusters_split_by_power():
    X = np.random.default_rng(0).standard_normal((60, 3, 384)) * np.tile([1, 4], 30)[:, None, None]
    model = CalibrationFree(128, ("C3", "Cz", "C4")).fit(X)
    assert "plain C3 and C4" in model.notices_[0]
    assert "total power" in model.notices_[1]
    assert [notice.kind for notice in model.notices_] == ["info", "warning"]


def test_few_channels_get_a_laplacian():
    names = ("C3", "FC3", "CP3", "C5", "C4", "FC4", "CP4", "C6")
    filters, description = hand_area_filters(np.zeros((10, 8, 100)), 128, names)
    assert "Laplacian" in description
    np.testing.assert_allclose(filters[0], [1, -1 / 3, -1 / 3, -1 / 3, 0, 0, 0, 0])
    with pytest.raises(InputError, match="needs C3 and C4"):
        hand_area_filters(np.zeros((10, 2, 100)), 128, ("a", "b"))


TRACKER_SCENARIOS = [
    {"r_chg": 0},
    {},
    {"r_chg": 0, "rotation": 90},
    {"balance": 0.2},
    {"balance": 0.8},
    {"outliers": 0.1},
]


def test_the_tracker_keeps_up_with_supervised_adaptation():
    def excess_error(settings, d):
        scenario = Scenario(**{"r_chg": 0.35, "drift": "shift", "n_test": 400, "n_features": d} | settings)
        samples = scenario.samples(range(25))
        return np.mean(replay_errors(explorer.Tracker(), samples) - replay_errors(explorer.Supervised(), samples))

    excess_errors = [np.mean([excess_error(settings, d) for d in (2, 6)]) for settings in TRACKER_SCENARIOS]
    assert max(excess_errors) < 0.03
    assert np.mean(excess_errors) < 0.01


def test_the_tracker_does_not_take_a_wide_class_for_a_rare_one():
    samples = Scenario(drift="shift", variance_ratio=6, n_test=400).samples(range(25))
    assert np.mean(replay_errors(explorer.Tracker(), samples) - replay_errors(explorer.Supervised(), samples)) < 0.01


@pytest.mark.parametrize(
    ("belief", "settings"),
    [
        ("still", {"r_chg": 0}),
        ("shifted", {"drift": "shift"}),
        ("sliding", {"drift": "grad", "r_chg": 0.5}),
        ("turning", {"r_chg": 0, "rotation": 90}),
        ("unbalanced", {"r_chg": 0, "balance": 0.8}),
    ],
)
def test_the_tracker_usually_believes_the_truth(belief, settings):
    traces = [replay(explorer.Tracker(), simulate(r_cls=1, seed=seed, **settings)) for seed in range(20)]
    final = {name: np.mean([trace.beliefs[name][-1] for trace in traces]) for name in traces[0].beliefs}
    assert max(final, key=final.get) == belief
    np.testing.assert_allclose(sum(traces[0].beliefs.values()), 1)


class Follower(explorer.OnlineClassifier):
    knobs = (Knob("pull", "Pull", "How far a trial moves the means.", 0.05),)

    def __init__(self, pull=0.05):
        self.pull = pull

    def update(self, x, y):
        self.means_ += self.pull * (x - self.means_.mean(axis=0))


def test_a_method_in_plain_numpy(registry):
    explorer.register("follower", Follower)
    data = simulate()
    np.testing.assert_allclose(replay(registry["follower"](), data).scores, replay(explorer.PooledMean(), data).scores)
    table = explorer.sweep(explorer.Grid({}, ["follower", "pmean"], repeats=2, knobs={"pull": 0.2, "uc": 0.2}))
    assert table.groupby("repeat")["error"].nunique().tolist() == [1, 1]
    viewer = explorer.Explorer(methods=["follower"], pull=0.1)
    viewer.pull = 0.3
    assert viewer._updater.run.scene["methods"][0]["error"] == replay(Follower(0.3), viewer._updater.run.data).error


@pytest.mark.parametrize(
    ("key", "method", "message"),
    [
        ("gmm", Follower, "built-in"),
        ("My Method", Follower, "lower-case"),
        ("mine", Follower(), "not an instance"),
        ("mine", type("Odd", (Follower,), {"knobs": (Knob("push", "", "", 1),)}), "not an argument"),
        ("mine", type("Clash", (explorer.PooledMean,), {"knobs": (Knob("uc", "", "", 1),)}), "already called"),
    ],
)
def test_bad_registrations_are_named(registry, key, method, message):
    with pytest.raises(InputError, match=message):
        explorer.register(key, method)


def test_what_start_changes_counts_from_the_first_prediction():
    class Shifted(explorer.OnlineClassifier):
        def start(self, X, y):
            self.means_ += 1

    data = explorer.simulate()
    output = Shifted().fit(data.X_calibration, data.y_calibration).decision_function(data.X_test)
    moved = explorer.Static().fit(data.X_calibration + 1, data.y_calibration).decision_function(data.X_test)
    np.testing.assert_allclose(output, moved)
