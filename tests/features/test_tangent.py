"""Tangent features against pyRiemann and scikit-learn, and covariances as input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from synthetic import SFREQ, as_epochs, features, said

import explorer
from explorer import InputError
from explorer.features import Tangent
from explorer.features.discriminant import reduce
from explorer.spatial import band_covariances, band_pass, covariances


def moments(seed=0, n=60, n_channels=4):
    rng, y = np.random.default_rng(seed), np.arange(n) % 2
    X = rng.normal(size=(n, n_channels, 60))
    X[np.arange(n), y] *= 1.5
    return covariances(rng.normal(size=(n_channels, n_channels)) @ X), y


@pytest.mark.parametrize("width", [5, 80])
def test_the_discriminant_and_its_held_out_outputs_against_ridge(width):
    y = np.arange(40) % 3 // 2
    X = np.random.default_rng(0).normal(size=(40, width)) + 2 * y[:, None] * (np.arange(width) < 3)
    ridge = Ridge(2 * X.var(axis=0).sum())
    directions, first = reduce(X, y, 2, 1)
    scale = directions[0, 0] / ridge.fit(X, y).coef_[0]
    np.testing.assert_allclose(directions[:, 0], scale * ridge.coef_)
    held_out = scale * cross_val_predict(ridge, X, y, cv=LeaveOneOut())
    np.testing.assert_allclose(first[:, 0] - first.mean(), held_out - held_out.mean(), atol=1e-9)


@given(seed=st.integers(0, 1000), gap=st.sampled_from([0, 1]))
def test_static_on_the_features_is_the_discriminant_even_at_chance(seed, gap):
    y = np.arange(30) % 2
    directions, values = reduce(np.random.default_rng(seed).normal(size=(30, 12)) + gap * y[:, None], y, 2, 6)
    weights = explorer.Static().fit(values, y).coef_[0]
    assert directions.shape == (12, 6)
    assert weights[0] > 1e6 * np.abs(weights[1:]).max()


def test_without_its_priors_it_is_ridge_on_pyriemanns_tangent_vectors():
    (C, y), plain = moments(), type("Plain", (Tangent,), {"_pair_weight": 1, "_shrink": 0})()
    vectors = TangentSpace().fit_transform(C)
    expected = Ridge(2 * vectors.var(axis=0).sum()).fit(vectors, y).predict(vectors)
    plain.fit(C, y)._centring.set_params(rate=0, head_start=None)
    assert np.corrcoef(plain.transform(C)[:, 0], expected)[0, 1] == pytest.approx(1)


def test_a_change_of_gain_is_taken_out_and_swapping_the_classes_changes_no_error():
    C, y = moments(n=200)
    C[60:] *= np.outer([5, 1, 1, 1], [5, 1, 1, 1]) ** 0.5
    errors = [
        explorer.replay(explorer.Static(), explorer.load((C, labels), features=kind, calibration_trials=60)).error
        for kind, labels in (("tangent", y), ("tangent", 1 - y), ("csp", y))
    ]
    assert errors[0] == errors[1] < errors[2] - 0.1


@pytest.mark.parametrize("sfreq", [128, 250, 1000])
def test_band_covariances_against_the_filter(sfreq):
    X = np.random.default_rng(0).normal(size=(3, 4, round(3.5 * sfreq))) + np.linspace(0, 5, round(3.5 * sfreq))
    bands = [(8, 30), (8, 14), (0, 7)]
    for band, found in zip(bands, band_covariances(X, sfreq, bands, sfreq // 2).swapaxes(0, 1), strict=True):
        expected = covariances(band_pass(X, sfreq, band)[..., sfreq // 2 :])
        np.testing.assert_allclose(found, expected, atol=0.015 * expected.max())


@pytest.mark.parametrize("n_channels", [1, 40, 100])
def test_any_number_of_channels(n_channels):
    y = np.arange(60) % 2
    X = np.random.default_rng(0).normal(size=(60, n_channels, 400))
    X[:, -1] *= 1 + 2 * y[:, None]
    data = explorer.load((X, y), sfreq=100, features="tangent", calibration_trials=40)
    assert data.n_features <= 6
    assert explorer.replay(explorer.Static(), data).error <= 0.1


@pytest.mark.parametrize("kind", ["csp", "bandpower"])
def test_covariances_give_the_features_of_their_signals(tmp_path, parts, kind):
    X, y = as_epochs(*parts)
    C = covariances(band_pass(X[..., :448], SFREQ, (8, 30))[..., 64:])
    np.savez(tmp_path / "a.npz", cov=C[:16], y=y[:16], ch_names=list("abcdef"))
    np.savez(tmp_path / "b.npz", cov=C[16:, ::-1, ::-1].T * 1e-12, y=y[16:], ch_names=list("fedcba"))
    data = explorer.load(tmp_path / "a.npz", tmp_path / "b.npz", features=kind)
    expected = explorer.load((X, y), sfreq=SFREQ, features=kind, calibration_trials=16)
    np.testing.assert_allclose(features(data), features(expected), atol=1e-4)
    assert said(data, "multiplied by 1e+12")


def test_an_extractor_refuses_the_other_kind_of_input_and_a_changed_setting(parts):
    (X, y), (C, labels) = as_epochs(*parts), moments()
    with pytest.raises(InputError, match="holds covariances"):
        Tangent(SFREQ).fit(C, labels)
    with pytest.raises(InputError, match="not covariances"):
        Tangent().fit(covariances(X), y).transform(X)
    with pytest.raises(InputError, match="band has changed"):
        Tangent(SFREQ).fit(X, y).set_params(band=(16, 30)).transform(X)


def test_what_covariances_cannot_give_is_refused():
    C, y = moments()
    with pytest.raises(InputError, match="needs the signals"):
        explorer.load((C, y), features="fbcsp")
    with pytest.raises(InputError, match="negative eigenvalue"):
        explorer.load((C - 3 * np.eye(4), y))
