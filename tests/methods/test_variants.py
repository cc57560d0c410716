"""Check the variants of the methods, the mixtures' weights, and the methods that see no label."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.base import clone
from sklearn.mixture import GaussianMixture

import explorer
from explorer import BatchGeneticEM, CalibrationFree, InputError, Laterality, Scenario, head, replay, simulate
from explorer.records import Signals
from explorer.replay import replay_errors
from explorer.simulate.recording import CHANNELS

DATA = simulate(r_cls=0.9, r_chg=0.5, n_features=3, n_calibration=30, n_test=60, seed=2)
VARIANTS = [
    explorer.GMM(covariance="shared"),
    explorer.ImprovedGMM(n_hi=7, n_iter=2, covariance="shared"),
    explorer.PooledMeanCovariance(uc_covariance=0.001),
    explorer.Tracker(class_axis="refined"),
]


@pytest.mark.parametrize("model", VARIANTS[:2], ids=repr)
def test_a_shared_covariance_against_a_transcription(model):
    trace = replay(model, DATA)
    past = []
    n_hi = getattr(model, "n_hi", np.inf)
    classes = [DATA.X_calibration[DATA.y_calibration == c] for c in range(2)]
    calibrated = np.array([X.mean(axis=0) for X in classes]), np.mean([np.cov(X.T) for X in classes], axis=0)
    for k in range(1, DATA.n_test + 1):
        window = np.vstack([DATA.X_calibration, DATA.X_test[:k]])[-40:]
        means, S = calibrated if k <= n_hi else (np.mean(part, axis=0) for part in zip(*past[-n_hi:], strict=True))
        for _ in range(model.n_iter):
            shares = softmax([multivariate_normal(mean, S).logpdf(window) for mean in means], axis=0)
            means = shares @ window / shares.sum(axis=1, keepdims=True)
            S = sum((r * (window - m).T) @ (window - m) for r, m in zip(shares, means, strict=True)) / len(window)
        past.append((means, S))
        np.testing.assert_allclose(trace.means[k], means, atol=1e-4)
        np.testing.assert_allclose(trace.covariances[k], [S, S], atol=1e-4)


def test_the_covariance_has_a_rate_of_its_own():
    trace = replay(explorer.PooledMeanCovariance(0.1, 0.01), DATA)
    m = trace.means[0].mean(axis=0)
    S = np.cov(DATA.X_calibration.T)
    for x in DATA.X_test:
        S = 0.99 * (S + 0.01 * np.outer(x - m, x - m))
        m = 0.9 * m + 0.1 * x
    np.testing.assert_allclose(trace.covariances[-1, 0], S)
    np.testing.assert_allclose(trace.means[-1].mean(axis=0), m)
    tied, same = (replay(explorer.PooledMeanCovariance(0.1, rate), DATA).scores for rate in (None, 0.1))
    np.testing.assert_array_equal(tied, same)


def test_a_refined_axis_is_a_running_mean_that_counts_the_calibration():
    """The classes are so far apart that no label is in doubt. The calibration counts as its 20 trials."""

    class Reshaped(explorer.Tracker):
        _accounts = explorer.Tracker._accounts[-1:]

    data = simulate(r_cls=3, r_chg=0, n_calibration=20, n_test=60)
    kept, refined = (replay(Reshaped(axis), data).means for axis in ("calibrated", "refined"))
    halves = np.diff(refined, axis=1)[:, 0] / 2
    centres = refined.mean(axis=1)
    signs = 2 * data.y_test[:, None] - 1
    expected = (20 * halves[0] + np.sum(signs * (data.X_test - centres[:-1]), axis=0)) / 80
    np.testing.assert_allclose(halves[-1], expected, atol=0.05)
    np.testing.assert_allclose(np.diff(kept[-1], axis=0), np.diff(kept[0], axis=0))
    assert np.linalg.norm(halves[-1] - halves[0]) > 0.1


@pytest.mark.parametrize("model", VARIANTS, ids=repr)
@given(seed=st.integers(0, 1000))
def test_variants_agree_trial_by_trial_and_in_batches(model, seed):
    scenario = Scenario(n_features=3, n_calibration=30, n_test=20)
    data = scenario.sample(seed)
    trace = replay(model, data)
    online = clone(model).fit(data.X_calibration, data.y_calibration)
    last = online.partial_fit(data.X_test[:-1]).decision_function(data.X_test[-1:])
    assert last == pytest.approx(trace.scores[-1])
    assert replay_errors(model, scenario.samples([seed])) == [trace.error]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (explorer.GMM(covariance="tied"), "one of separate, shared"),
        (explorer.PooledMeanCovariance(uc_covariance=2), "at most 1, or 'uc'"),
    ],
)
def test_bad_variants_are_named(model, message):
    with pytest.raises(InputError, match=message):
        replay(model, DATA)


def test_a_subclass_from_before_a_variant_still_registers(registry):
    class Mine(explorer.ImprovedGMM):
        def __init__(self, n_ut=40, n_hi=40, n_iter=1):
            self.n_ut = n_ut
            self.n_hi = n_hi
            self.n_iter = n_iter

    explorer.register("mine", Mine)
    scores = explorer.studies.score_methods(DATA, ["mine", "igmm"])
    assert scores["mine"].error == scores["igmm"].error


def test_batch_gaem_estimates_its_mixing_weights_as_scikit_learn_does():
    data = simulate(r_cls=1.3, r_chg=0, balance=0.2, n_test=1000)
    model = BatchGeneticEM(trim=0).fit(data.X_test, data.y_test)
    peer = GaussianMixture(2, tol=1e-8, means_init=model.means_).fit(data.X_test)
    np.testing.assert_allclose(model.weights_, peer.weights_, atol=0.005)
    np.testing.assert_allclose(model.weights_, [0.8, 0.2], atol=0.03)
    np.testing.assert_allclose(model.predict_proba(data.X_test), peer.predict_proba(data.X_test), atol=0.03)
    assert BatchGeneticEM().fit(data.X_test, data.y_test).score(data.X_test, data.y_test) > 0.95


def test_more_search_hurts_online_gaem():
    samples = Scenario(outliers=0.1).samples(range(30))
    least = replay_errors(explorer.GeneticEM(population=1, n_cycles=1), samples)
    assert least.mean() < replay_errors(explorer.GeneticEM(), samples).mean() - 0.01


def test_adb_goes_under_the_bayes_floor_only_with_runs_of_one_class():
    def above_floor(run_length):
        scenario = Scenario(r_cls=0.3, r_chg=0, run_length=run_length)
        errors = replay_errors(explorer.AdaptiveBayes(delta=0.05), scenario.samples(range(60)))
        return errors.mean() - scenario.sample(0).truth.bayes_error

    assert above_floor(50) < -0.03 < 0 < above_floor(1)


def test_a_few_odd_trials_are_not_taken_for_a_hand():
    """For this subject, the band whose clusters stand furthest apart has one that is tiny."""
    data = explorer.load(*(explorer.simulate_recording(1, session) for session in range(2)))
    model = CalibrationFree(data.signals.sfreq, data.signals.ch_names).fit(data.signals.calibration)
    assert model.band_shares_[model.band_scores_.argmin()] < 0.15
    assert model.band_ in ((10, 12), (20, 22), (22, 24))  # mu or beta


def test_log_power_is_the_logarithm_of_the_variance(simulated_eeg):
    signals = simulated_eeg.signals
    model = CalibrationFree(signals.sfreq, signals.ch_names, "log").fit(signals.calibration)
    louder = model.transform(np.e * signals.test) - model.transform(signals.test)
    np.testing.assert_allclose(louder, np.broadcast_to(2 / model._scale, louder.shape), rtol=1e-4)


def test_a_source_offset_moves_each_hand_area_that_far(monkeypatch):
    places = []
    monkeypatch.setattr(head, "lead_field", lambda names, sources: places.append(sources[::7]) or np.zeros((1, 14)))
    for offset in (0, 0.02):
        head.hand_area_fields.__wrapped__(CHANNELS, offset, (1, 4))
    np.testing.assert_allclose(np.linalg.norm(places[1] - places[0], axis=1), 0.02, rtol=0.005)
    np.testing.assert_allclose(np.linalg.norm(places[1], axis=1), np.linalg.norm(places[0], axis=1))


def two_hands(n=60):
    """Return a Dataset of noise on C3 and C4, quieter opposite the hand, while C4's gain doubles; and all its EEG."""
    rng = np.random.default_rng(0)
    right = np.arange(n) % 2
    X = rng.normal(size=(n, 2, 384)) * np.c_[1.3 - 0.3 * right, (1 + 0.3 * right) * np.linspace(1, 2, n)][..., None]
    signals = Signals(X[:20], X[20:], 128, ("C3", "C4"))
    return explorer.Dataset(X[:20, :, 0], right[:20], X[20:, :, 0], right[20:], signals=signals), X


def test_laterality_against_a_transcription():
    data, X = two_hands()
    power = sosfiltfilt(butter(4, (8, 30), "bandpass", fs=128, output="sos"), X, padlen=64).var(axis=2)
    ratios = np.log(power[:, 1] / power[:, 0])
    trace = replay(Laterality(uc=0.2), data)
    threshold = np.median(ratios[:20])
    for t, ratio in enumerate(ratios[20:]):
        assert trace.scores[t] == pytest.approx(ratio - threshold)
        assert trace.space.X_test[t] @ trace.weights[t] + trace.bias[t] == pytest.approx(trace.scores[t])
        threshold = 0.8 * threshold + 0.2 * ratio
    assert trace.error < 0.1 < 0.3 < replay(Laterality(uc=0), data).error
    np.testing.assert_allclose(explorer.explain(Laterality(uc=0.2), data, 7).means, trace.means[7])


def test_laterality_uses_no_label_and_says_which_class_it_takes_for_left():
    data, X = two_hands()
    trace = replay(Laterality(), data)
    shuffled = replace(data, y_calibration=1 - data.y_calibration, y_test=None)
    np.testing.assert_array_equal(replay(Laterality(), shuffled).scores, trace.scores)
    swapped = replay(Laterality(), replace(data, signals=replace(data.signals, left=1)))
    assert swapped.error == pytest.approx(1 - trace.error)
    assert "takes class 1 for the left hand" in swapped.notices[-1]
    assert swapped.notices[-1].kind == "assumed"
    decoder = explorer.Decoder(128, method="laterality", ch_names=["C3", "C4"], window=(0.5, 3)).fit(
        X, np.arange(60) % 2
    )
    assert "takes class 0 for the left hand" in decoder.notices_[-1]
