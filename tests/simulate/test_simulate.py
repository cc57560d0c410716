import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

import explorer
from explorer import Dataset, InputError, Scenario, simulate
from explorer.simulate import SCENARIO_KNOBS

LARGE = {"n_calibration": 20_000, "n_test": 40_000}


def equation_9(a, b):
    gap = a.mean(axis=0) - b.mean(axis=0)
    spread = np.linalg.norm((np.cov(a.T) + np.cov(b.T)) @ gap / np.linalg.norm(gap))
    return np.linalg.norm(gap) * np.sqrt(len(a) * len(b)) / (np.sqrt(spread) * (len(a) + len(b)))


def test_measures_follow_the_paper():
    data = simulate(n_features=4, correlation=0.5, variance_ratio=3)
    X, y = data.X_calibration, data.y_calibration
    assert data.r_cls == pytest.approx(equation_9(X[y == 0], X[y == 1]))
    assert data.r_chg == pytest.approx(equation_9(X, data.X_test))


@given(
    r_cls=st.floats(0.1, 1.5),
    r_chg=st.floats(0, 0.78),
    drift=st.sampled_from(["shift", "grad", "both"]),
    direction=st.floats(0, 180),
    correlation=st.floats(-0.8, 0.8),
    variance_ratio=st.floats(0.3, 4),
)
def test_a_large_sample_has_the_requested_properties(**settings):
    data = simulate(**settings, **LARGE)
    assert data.r_cls == pytest.approx(settings["r_cls"], abs=0.03)
    assert data.r_chg == pytest.approx(settings["r_chg"], abs=0.02)


@pytest.mark.parametrize(("drift", "start"), [("shift", 1), ("grad", 0), ("both", 0.5)])
def test_drift_profiles(drift, start):
    path = simulate(drift=drift).truth.means.mean(axis=1)
    np.testing.assert_allclose(path[:, 0], path[:, 1])
    np.testing.assert_allclose(path[:, 0] / path[-1, 0], np.linspace(start, 1, 200), atol=0.005)


def test_the_seed_fixes_noise_and_labels():
    a, b = simulate(r_cls=0.3, r_chg=0, seed=4), simulate(r_cls=1.2, r_chg=0.7, drift="grad", seed=4)
    np.testing.assert_array_equal(a.y_test, b.y_test)
    noise = [data.X_test - data.truth.means[np.arange(200), data.y_test] for data in (a, b)]
    np.testing.assert_allclose(*noise, atol=1e-12)
    assert (a.y_test.reshape(-1, 20).sum(axis=1) == 10).all()
    assert not np.array_equal(a.y_test, simulate(seed=5).y_test)


def test_harder_conditions():
    assert simulate(balance=0.8).y_test.mean() == 0.8
    assert simulate(balance=0.8).y_calibration.mean() == 0.5
    runs = simulate(run_length=25).y_test
    assert set(np.diff(np.flatnonzero(np.diff(runs)))) == {25}
    gap = np.diff(simulate(rotation=90).truth.means[-1], axis=0)[0]
    assert np.degrees(np.arctan2(gap[1], gap[0])) == pytest.approx(90, abs=0.5)
    clean, noisy = simulate(**LARGE), simulate(outliers=0.2, **LARGE)
    assert np.mean((clean.X_calibration != noisy.X_calibration).any(axis=1)) == pytest.approx(0.2, abs=0.01)


def test_bayes_error_in_closed_form():
    assert simulate(r_cls=0.38).truth.bayes_error == pytest.approx(norm.cdf(-np.sqrt(2) * 0.38))


@pytest.mark.parametrize(
    "settings",
    [
        {"balance": 0.8},
        {"outliers": 0.2},
        {"rotation": 120, "correlation": 0.7},
        {"variance_ratio": 4, "n_features": 5},
        {"balance": 0.2, "outliers": 0.2, "variance_ratio": 0.5},
    ],
    ids=str,
)
def test_the_optimum_under_harder_conditions(settings):
    data = simulate(**settings, **LARGE)
    truth, offsets = data.truth, data.X_test[:, None] - data.truth.means
    outlier = truth.outlier_share * multivariate_normal(cov=truth.outlier_covariance).pdf(offsets.mean(axis=1))
    joint = [
        truth.priors[c]
        * ((1 - truth.outlier_share) * multivariate_normal(cov=truth.covariances[c]).pdf(offsets[:, c]) + outlier)
        for c in range(2)
    ]
    np.testing.assert_allclose(truth.posterior(data.X_test), joint[1] / sum(joint), atol=1e-9)
    assert np.mean((joint[1] > joint[0]) != data.y_test) == pytest.approx(truth.bayes_error, abs=0.006)


def test_scenario_defaults_are_the_knobs_defaults():
    assert vars(Scenario()) == {name: knob.default for name, knob in SCENARIO_KNOBS.items()} | {"drift_path": ""}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drift": "grad", "r_chg": 0.9}, "ceiling is 0.816"),
        ({"r_cls": float("nan")}, "r_cls"),
        ({"r_chg": -1}, "at least 0"),
        ({"drift": "spiral"}, "one of shift, grad, both"),
        ({"n_calibration": 2}, "at least 4"),
        ({"n_test": 10.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"colour": 1}, "Unknown option colour"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(**settings)


GOOD = {"X_calibration": [[0, 1], [1, 0], [4, 4], [5, 3]], "y_calibration": [0, 0, 1, 1], "X_test": [[1, 1]]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X_test": [[1, np.nan]]}, "NaN at trial 1, feature 2"),
        ({"X_test": [[1, 2, 3]]}, "3 features, but the calibration has 2"),
        ({"X_test": [1, 2]}, "one row a trial"),
        ({"X_test": [["a", "b"]]}, "real numbers"),
        ({"y_calibration": [0, 0, 0, 0]}, "only one class"),
        ({"y_calibration": [0, 0, 0, 1]}, "too few trials"),
        ({"y_calibration": [0, 1, 2, 2]}, "3 classes"),
        ({"y_calibration": [0, 0, 1, None]}, "missing"),
        ({"y_calibration": [0, 1]}, "one label a trial"),
        ({"y_test": ["left"]}, "same two labels"),
    ],
)
def test_bad_datasets_are_named(change, message):
    with pytest.raises(InputError, match=message):
        Dataset(**GOOD | change)


def test_the_import_is_light():
    code = "import sys, explorer; explorer.simulate(); print(sorted({'panel', 'bokeh', 'mne'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_no_module_shadows_the_standard_library():
    assert not {path.stem for path in Path(explorer.__file__).parent.iterdir()} & sys.stdlib_module_names


def test_every_public_name_exists():
    assert all(getattr(explorer, name) is not None for name in explorer.__all__)
    assert set(explorer.METHODS.values()) <= {getattr(explorer, name) for name in explorer.__all__ if name != "METHODS"}
