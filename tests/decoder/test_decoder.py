"""The Decoder equals load and replay, and treats trials as load does."""

import pickle

import development
import mne
import numpy as np
import pandas as pd
import pytest
from planted import plant
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_score
from synthetic import step_through

import explorer
from explorer import METHODS, Adaptive, Decoder, InputError
from explorer.features import FEATURES
from explorer.loading import analyse
from explorer.studies.scores import score_decoder

P = plant(sfreq=128, n_trials=32, names=["C3", "C4", "Cz", "Pz"])
X = P.epochs(-1) * np.linspace(1, 2, 32)[:, None, None] ** np.arange(4)[:, None] / 10
Y = np.array(P.sides)
ABOUT = {"sfreq": 128, "tmin": -1, "ch_names": P.names}
COVARIANCES = X @ X.transpose(0, 2, 1)


def fitted(**options):
    return Decoder(**ABOUT | options).fit(X[:20], Y[:20])


def as_epochs(X, names=P.names, sfreq=128, tmin=-1):
    return mne.EpochsArray(X, mne.create_info(list(names), sfreq, "eeg"), tmin=tmin, verbose="error")


@pytest.mark.parametrize(
    "options",
    [{"method": key} for key in METHODS]
    + [{"features": key, "method": "pmean"} for key in FEATURES]
    + [{"features": key, "recentre": "riemann", "band": (9, 25), "window": (0, 2)} for key in ("csp", "fbcsp")],
    ids=str,
)
def test_trial_by_trial_it_equals_replay_and_resumes_from_its_file(tmp_path, options):
    loading = {name: value for name, value in options.items() if name != "method"}
    data = explorer.load((X, Y), calibration_trials=20, **ABOUT, **{"features": "tangent"} | loading)
    expected = explorer.replay(METHODS[options.get("method", "static")](), data).scores
    decoder = fitted(**options)
    early = step_through(decoder, X[20:25], Y[20:25])
    decoder.save(tmp_path / "half way")
    resumed = Decoder.load(tmp_path / "half way")
    late = step_through(decoder, X[25:], Y[25:])
    np.testing.assert_allclose([*early, *late], expected, rtol=1e-6, atol=1e-8)
    np.testing.assert_array_equal(step_through(resumed, X[25:], Y[25:]), late)
    np.testing.assert_array_equal(resumed.predict(X), resumed.classes_[resumed.predict_proba(X).argmax(axis=1)])


def test_covariances(tmp_path):
    data = explorer.load((COVARIANCES, Y), calibration_trials=20, features="tangent")
    Decoder().fit(COVARIANCES[:20], Y[:20]).save(tmp_path / "a.npz")
    decoder = Decoder.load(tmp_path / "a.npz")
    np.testing.assert_allclose(step_through(decoder, COVARIANCES[20:]), explorer.replay(explorer.Static(), data).scores)
    with pytest.raises(InputError, match="calibrated on covariances"):
        decoder.predict(X)


def test_the_reported_decoder_and_the_one_from_an_analysis_are_the_default():
    analysis, expected = (
        analyse((X, Y), calibration_trials=20, features="lowpass-csp", band=(0, 5), **ABOUT),
        step_through(fitted(), X[20:]),
    )
    np.testing.assert_allclose(score_decoder(analysis).outputs, expected)
    np.testing.assert_allclose(step_through(Decoder.from_analysis(analysis.for_default_decoder()), X[20:]), expected)


def test_predict_changes_nothing_and_judges_each_trial_alone():
    decoder, given = fitted(method="tracker"), X.copy()
    state, together = pickle.dumps(decoder), decoder.decision_function(given)
    np.testing.assert_allclose(together, [decoder.decision_function(x[None])[0] for x in X], atol=1e-8)
    assert pickle.dumps(decoder) == state
    np.testing.assert_array_equal(given, X)


def test_one_call_of_partial_fit_equals_many_and_no_label_gets_in():
    one, many = fitted(method="fcm").partial_fit(X[20:], Y[20:][::-1]), fitted(method="fcm")
    step_through(many, X[20:])
    np.testing.assert_allclose(one.decision_function(X), many.decision_function(X), atol=1e-8)


def test_its_state_does_not_grow():
    decoder = fitted(method="igmm").partial_fit(X)
    size = len(pickle.dumps(decoder))
    assert len(pickle.dumps(decoder.partial_fit(X).partial_fit(X))) == size


def test_epochs_are_matched_by_name_and_bring_their_rate_times_and_unit():
    decoder = Decoder().fit(as_epochs(X[:20]), Y[:20])
    expected = fitted().decision_function(X[20:])
    np.testing.assert_allclose(decoder.decision_function(X[20:]), expected)
    names = [f"EEG {name.lower()}.." for name in [*P.names[::-1], "O1"]]
    other = as_epochs(np.c_["1", X[20:, ::-1], X[20:, :1]][..., 128:], names, tmin=0)
    np.testing.assert_allclose(decoder.decision_function(other), expected, atol=1e-4)
    np.testing.assert_allclose(
        decoder.decision_function(other.resample(200)), expected, atol=0.03 * np.abs(expected).max()
    )
    with pytest.warns(UserWarning, match=r"multiplied by 1e\+06"):
        np.testing.assert_allclose(decoder.decision_function(X[20:] * 1e-6), expected, atol=1e-3)
    with pytest.raises(InputError, match="no channel Pz"):
        decoder.predict(other.drop_channels("EEG pz.."))


def test_a_unit_once_learnt_holds_for_trials_near_the_threshold():
    with pytest.warns(UserWarning, match="another unit"):
        outputs = step_through(fitted().partial_fit(300 * X[20:21]), 90 * X[21:])
    np.testing.assert_allclose(outputs, step_through(fitted().partial_fit(0.3 * X[20:21]), 0.09 * X[21:]), atol=1e-3)


def test_one_artefact_in_the_calibration_does_little_harm():
    spoilt = X.copy()
    spoilt[5, 0, 300:350] *= 1000
    assert Adaptive(Decoder(**ABOUT)).fit(spoilt[:20], Y[:20]).score(X[20:], Y[20:]) == 1


def test_short_epochs_low_rank_and_dead_channels_are_treated_as_load_does():
    odd = np.c_["1", X - X.mean(axis=1, keepdims=True), 0 * X[:, :1]][..., 128:256].astype("f4")
    decoder = Decoder(128).fit(odd[:20], Y[:20])
    data = explorer.load((odd, Y), calibration_trials=20, sfreq=128, features="tangent")
    assert (decoder.window_, len(decoder.channels_)) == ((0.5, 1), 4)
    assert "rank 3" in " ".join(decoder.notices_)
    np.testing.assert_allclose(
        step_through(decoder, odd[20:]), explorer.replay(explorer.Static(), data).scores, atol=1e-6
    )
    np.testing.assert_array_equal(decoder.decision_function(odd[:, :4]), decoder.decision_function(odd))


@pytest.mark.parametrize(
    ("given", "labels", "message"),
    [
        (X[0], None, "One trial is x"),
        (X[:2, :3], Y[:2], "3 channels, but the Decoder has 4"),
        (X[:2, :, :300], Y[:2], "needs 0.5 to 3.5 s"),
        (X[:2] * [[[1]], [[np.nan]]], Y[:2], "Trial 2 is NaN"),
        (X[:2] * [[1], [1], [0], [1]], Y[:2], "flat or saturated in"),
        (X[:2], None, "true label"),
        (X[:2], ["left", "feet"], "label 'feet'"),
    ],
)
def test_bad_input_changes_nothing(given, labels, message):
    decoder = fitted(method="super")
    state = pickle.dumps(decoder)
    with pytest.raises(InputError, match=message):
        decoder.partial_fit(given, labels)
    assert pickle.dumps(decoder) == state


def test_it_is_a_scikit_learn_estimator():
    decoder = fitted(method=explorer.FuzzyCMeans(m=3))
    assert clone(decoder).get_params()["method__m"] == 3
    with pytest.raises(NotFittedError):
        clone(decoder).predict(X)
    with pytest.raises(InputError, match="sampling rate is missing"):
        Decoder().fit(X, Y)
    first = Decoder(**ABOUT).partial_fit(X[:20], pd.Series(Y[:20]))
    np.testing.assert_array_equal(first.decision_function(X), fitted().decision_function(X))
    for change in ({"method__m": 2}, {"band": (8, 12)}):
        with pytest.raises(InputError, match="changed since the calibration"):
            fitted(method=explorer.FuzzyCMeans(m=3)).set_params(**change).predict(X)


def test_adaptive_goes_through_the_trials_on_a_copy():
    model = Adaptive(Decoder(**ABOUT)).fit(X[:20], Y[:20])
    for _ in range(2):
        np.testing.assert_array_equal(model.decision_function(X[20:]), step_through(fitted(), X[20:]))
    assert cross_val_score(model, X, Y, cv=KFold(2)).min() > 0.9
    assert cross_val_score(Adaptive(Decoder()), as_epochs(X), Y, cv=KFold(2)).min() > 0.9
    with pytest.raises(InputError, match="estimator__tmin has changed"):
        model.set_params(estimator__tmin=0).predict(X)
    with pytest.raises(InputError, match="true label"):
        Adaptive(Decoder(method="super")).fit(X, Y)


def test_on_real_eeg_it_is_no_worse_than_the_baseline(recordings):
    cases = list(development.cases(recordings))
    ours = [1 - Adaptive(Decoder(**c.about)).fit(c.X[: c.n], c.y[: c.n]).score(c.X[c.n :], c.y[c.n :]) for c in cases]
    baseline = np.mean([development.baseline_error(case) for case in cases])
    assert (len(cases), baseline) == (22, pytest.approx(0.169, abs=0.005))
    assert np.mean(ours) <= baseline
