"""Check every built-in online method. Each test here runs on all of them.

``check_method`` has what any sound method must do. The other tests hold ours to more than that.
"""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from latex2mathml.converter import convert
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from explorer import METHODS, Dataset, InputError, Scenario, explain, replay, simulate
from explorer.method_checks import check_method
from explorer.methods.compiled import interpreted
from explorer.replay import replay_errors, replay_outputs

SCENARIO = Scenario(0.8, 0.5, n_features=3, n_calibration=60, n_test=60)
DATA = SCENARIO.sample(1)
seeds = st.integers(0, 1000)
pytestmark = pytest.mark.parametrize(
    "method", [method for method in METHODS.values() if not method.needs_signals], ids=lambda method: method.label
)


def fitted(method, data=DATA):
    return method().fit(data.X_calibration, data.y_calibration)


def transformed(data, change):
    return Dataset(change(data.X_calibration), data.y_calibration, change(data.X_test), data.y_test)


def assert_finite(trace):
    for values in (trace.scores, trace.means, trace.covariances, trace.weights, trace.bias):
        assert np.isfinite(values).all()


def test_it_passes_the_public_checks_with_nothing_to_note(method):
    assert check_method(method).notes == ()


def test_labels_that_are_declared_are_needed_and_used(method):
    unlabelled = replace(DATA, y_test=None)
    if method.uses_labels:
        flipped = replace(DATA, y_test=1 - DATA.y_test)
        assert not np.array_equal(replay(method(), DATA).scores, replay(method(), flipped).scores)
        with pytest.raises(InputError, match="true label"):
            replay(method(), unlabelled)
    else:
        assert replay(method(), unlabelled).error is None


def test_partial_fit_equals_replay_from_the_first_trial_and_across_a_pickle(method):
    trace = replay(method(), DATA)
    model = fitted(method)
    for t in range(DATA.n_test):
        x = DATA.X_test[[t]]
        assert model.decision_function(x)[0] == pytest.approx(trace.scores[t], abs=1e-9)
        assert model.predict(x)[0] == trace.predictions[t]
        model.partial_fit(x, DATA.y_test[[t]])
        np.testing.assert_allclose(model.means_, trace.means[t + 1], atol=1e-9)
        if t == 30:
            model = pickle.loads(pickle.dumps(model))


def test_replay_errors_and_replay_outputs_equal_replay(method):
    expected = [replay(method(), SCENARIO.sample(seed)).error for seed in range(5)]
    assert replay_errors(method(), SCENARIO.samples(range(5))).tolist() == expected
    np.testing.assert_array_equal(replay_outputs(method(), DATA)[1], replay(method(), DATA).scores)


def test_the_recorded_boundary_made_each_prediction(method):
    trace = replay(method(), DATA)
    X = DATA.X_test
    outputs = np.sum(trace.weights[:-1] * X, axis=1) + trace.bias[:-1]
    if trace.quadratic is not None:
        outputs += np.einsum("ti,tij,tj->t", X, trace.quadratic[:-1], X)
    np.testing.assert_array_equal(outputs > 0, trace.predictions == 1)
    assert trace.means.shape == (61, 2, 3)


@given(seed=seeds)
def test_the_order_of_the_class_names_does_not_matter(method, seed):
    data = SCENARIO.sample(seed)
    names = np.array(["zebra", "ant"])
    renamed = Dataset(data.X_calibration, names[data.y_calibration], data.X_test, names[data.y_test])
    np.testing.assert_array_equal(replay(method(), renamed).predictions, names[replay(method(), data).predictions])


@given(seed=seeds, exponent=st.integers(-12, 12), offset=st.floats(-100, 100))
def test_units_do_not_matter(method, seed, exponent, offset):
    data = SCENARIO.sample(seed)
    rescaled = transformed(data, lambda X: (X + offset) * 10.0**exponent)
    np.testing.assert_array_equal(replay(method(), rescaled).predictions, replay(method(), data).predictions)


def test_state_stays_bounded(method):
    model = fitted(method)
    X = np.tile(DATA.X_test, (5, 1))
    y = np.tile(DATA.y_test, 5)
    sizes = [len(pickle.dumps(model.partial_fit(X, y))) for _ in range(3)]
    assert max(sizes) - min(sizes) < 20


def test_interpreted_kernels_equal_compiled_ones(method):
    data = simulate(n_calibration=30, n_test=3 if method.slow else 50, outliers=0.05)
    with interpreted():
        plain = replay(method(), data)
    np.testing.assert_allclose(plain.scores, replay(method(), data).scores, rtol=1e-6, atol=1e-9)


def test_finite_at_every_corner_of_the_sliders(method):
    scenarios = Scenario(0.05, 0, n_test=30), Scenario(1.5, 1.5, "shift", n_features=12, n_calibration=20, n_test=30)
    for corner, scenario in product(product(*(knob.choices or knob.slider[:2] for knob in method.knobs)), scenarios):
        knobs = {knob.name: value for knob, value in zip(method.knobs, corner, strict=True)}
        assert_finite(replay(method(**knobs), scenario.sample()))


@pytest.mark.parametrize(
    "change",
    [
        lambda X: np.zeros_like(X),
        lambda X: np.full_like(X, 0.7),
        lambda X: np.where(np.arange(len(X))[:, None] == 7, 1e9, X),
    ],
    ids=["all zero", "all constant", "one huge trial"],
)
def test_degenerate_features_stay_finite(method, change):
    assert_finite(replay(method(), transformed(DATA, change)))


def test_redundant_features_do_no_harm(method):
    data = simulate(r_cls=1.2, r_chg=0.1)
    padded = transformed(data, lambda X: np.c_[X, X[:, 0], np.ones(len(X))])
    assert replay(method(), padded).error < replay(method(), data).error + 0.05


def test_predicting_and_replaying_change_no_byte_of_the_model(method):
    X = DATA.X_calibration.copy()
    model = method().fit(X, DATA.y_calibration)
    state = pickle.dumps(model)
    X[:] = 0
    model.predict(DATA.X_test)
    replay(model, DATA)
    assert pickle.dumps(model) == state


def test_it_is_a_scikit_learn_estimator(method):
    assert {knob.name: knob.default for knob in method.knobs}.items() <= clone(method()).get_params().items()
    with pytest.raises(NotFittedError):
        clone(fitted(method)).predict(DATA.X_test)
    pipeline = make_pipeline(StandardScaler(), method())
    assert cross_val_score(pipeline, DATA.X_calibration, DATA.y_calibration, cv=3).mean() > 0.7


def test_bad_input_leaves_the_model_as_it_was(method):
    model = method().fit(pd.DataFrame(DATA.X_calibration, columns=list("abc")), DATA.y_calibration)
    state = pickle.dumps(model)
    for X, message in [
        ([[0, 0, 0], [0, np.nan, 0]], "NaN"),
        (np.zeros((2, 2)), "features"),
        (pd.DataFrame(np.eye(2, 3), columns=list("cab")), "columns"),
    ]:
        with pytest.raises(InputError, match=message):
            model.partial_fit(X, [0, 1])
    assert pickle.dumps(model) == state
    for knob in method.knobs:
        with pytest.raises(InputError, match=knob.name):
            method(**{knob.name: -1}).fit(DATA.X_calibration, DATA.y_calibration)


@pytest.mark.parametrize("trial", [1, 50])
def test_an_explained_update_matches_the_replay(method, trial):
    step = explain(method(), DATA, trial)
    np.testing.assert_allclose(step.means, replay(method(), DATA).means[trial], atol=1e-9)
    assert (step.memberships.sum(axis=1) <= 1 + 1e-9).all()
    assert step.equations
    assert all("\\" not in convert(line) for line in step.equations)
