from dataclasses import replace

import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.preprocessing import Whitening
from scipy.linalg import sqrtm
from synthetic import SFREQ, as_epochs, as_raw, assert_same, features, said

import explorer
from explorer.features import FEATURES, Recentre
from explorer.features.csp import csp_filters, log_variance
from explorer.spatial import band_pass, covariances
from explorer.studies import paired_comparison, score_methods, score_subjects


def test_csp_against_mne(parts):
    X, y = as_epochs(*parts)
    X = band_pass(X, SFREQ, (8, 30))
    power = CSP(6, transform_into="csp_space").fit(X, y).transform(X).var(axis=2)
    ours = log_variance(covariances(X), csp_filters(covariances(X), y - 1, 6))
    np.testing.assert_allclose(np.sort(ours), np.sort(np.log(power / power.sum(axis=1, keepdims=True))), atol=2e-3)


def test_swapping_the_classes_changes_no_feature(parts, clean):
    assert_same(explorer.load(as_raw(*parts), classes=("right", "left"), calibration_trials=16), clean, 1e-6)


@pytest.mark.parametrize("metric", ["euclid", "riemann"])
def test_recentring_against_pyriemann(parts, metric):
    moments = covariances(as_epochs(*parts)[0])
    oracle = Whitening(metric=metric).fit(moments[:10])
    expected = [*oracle.transform(moments[:10])]
    for moment in moments[10:]:
        filters = oracle.partial_fit(moment[None], alpha=0.05).filters_
        symmetric = sqrtm(filters @ filters.T)  # pyRiemann also rotates onto the principal axes
        expected.append(symmetric @ moment @ symmetric)
    model = Recentre(metric)
    np.testing.assert_allclose([*model.fit_transform(moments[:10]), *model.adapt(moments[10:])], expected, atol=1e-5)


@pytest.mark.parametrize("options", [{"features": kind} for kind in FEATURES] + [{"recentre": "riemann"}], ids=str)
def test_no_feature_sees_the_future_or_a_test_label(parts, options):
    signal, cues, hands = parts
    options = options | {"window": (0.5, 3.5), "calibration_trials": 16}
    altered, relabelled = signal.copy(), np.r_[hands[:16], 1 - hands[16:]]
    altered[:, cues[18] + round(3.5 * SFREQ) :] *= 3 * np.arange(1, 7)[:, None]
    before, after = (
        features(explorer.load(as_raw(s, cues, h), **options)) for s, h in ((signal, hands), (altered, relabelled))
    )
    np.testing.assert_allclose(before[:19], after[:19], atol=1e-9)
    assert not np.allclose(before[19:], after[19:])


@pytest.mark.parametrize("kind", ["csp", "csp-cv", "fbcsp", "bandpower", "psd"])
def test_every_extractor_separates_simulated_eeg(kind):
    raw = explorer.simulate_recording(1, erd=0.7, n_trials=120)
    assert explorer.replay(explorer.Static(), explorer.load(raw, features=kind, calibration_trials=80)).error < 0.3


def test_band_power_and_psd_of_a_known_sine():
    times = np.arange(4 * SFREQ) / SFREQ
    X = np.arange(1, 9)[:, None, None] * np.sin(2 * np.pi * 11 * times) * [[1], [3]]
    options = {"sfreq": SFREQ, "band": (9, 13), "calibration_trials": 4}
    power = np.mean(X**2, axis=2)
    for kind, width in (("bandpower", 1), ("psd", 4 + 1 / 3)):  # 13 bins of 1/3 Hz
        found = features(explorer.load((X, np.arange(8) % 2), features=kind, **options))
        np.testing.assert_allclose(np.exp(found) * width, power, rtol=0.06)


def test_low_pass_csp_finds_a_slow_potential():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    X = rng.standard_normal((80, 4, SFREQ))
    X[np.arange(80), y] += np.linspace(0, 5, SFREQ)
    data = explorer.load((X, y), sfreq=SFREQ, features="lowpass-csp")
    assert data.n_features == 2
    assert explorer.replay(explorer.Static(), data).error < 0.1


def test_cross_validation_finds_the_informative_band():
    rng, y = np.random.default_rng(0), np.arange(90) % 2
    X = band_pass(rng.standard_normal((90, 4, 4 * SFREQ)), SFREQ, (8, 17)) * 30 * rng.uniform(0.3, 3, (90, 4, 1))
    X[:, 0] += (1 + 3 * y[:, None]) * np.sin(2 * np.pi * 28 * np.arange(4 * SFREQ) / SFREQ)
    data = explorer.load((X + rng.standard_normal(X.shape), y), sfreq=SFREQ, features="csp-cv", calibration_trials=60)
    assert said(data, "–30 Hz")
    assert not said(data, "chose 8–")


def test_simulated_recordings_repeat_and_drift():
    first, again, later = (explorer.simulate_recording(5, session, n_trials=4) for session in (0, 0, 1))
    np.testing.assert_array_equal(first.get_data(), again.get_data())
    assert not np.allclose(first.get_data(), later.get_data(), atol=1e-9)
    assert len(first.ch_names) == 21


@pytest.mark.parametrize(
    ("n_files", "reference"),
    [(3, [0.233, 0.195, 0.217, 0.203, 0.211, 0.197, 0.202]), (1, [0.258, 0.217, 0.248, 0.237, 0.247, 0.220, 0.222])],
)
def test_set_2b(recordings, n_files, reference):
    """Against an independent prototype's errors. iGMM's N_hi is 80 there, and INCRE's UC 0.01."""
    folder = recordings / "bciiv2b"
    table = score_subjects(folder, calibration_files=n_files)
    errors = dict(paired_comparison(table)[["method", "error"]].to_numpy())
    own = score_subjects(folder, ["incre", "igmm"], {"uc": 0.01, "n_hi": 80}, calibration_files=n_files)
    errors |= own.groupby("method")["error"].mean().to_dict()
    np.testing.assert_allclose(list(errors.values())[:7], reference, atol=0.02)
    each = table.pivot(index="subject", columns="method", values="error")
    assert list(each.index) == ["B01", "B03", "B04", "B06", "B08"]
    assert (each["tracker"] - each["static"]).max() < 0.03
    assert errors["tracker"] < errors["static"] - 0.02


def test_physionet(recordings):
    files = sorted((recordings / "physionet").iterdir())
    data = explorer.load(files[:2], files[2:], classes=("T1", "T2"), window=(0.5, 2.5))
    assert (data.n_calibration, data.n_test, data.class_names) == (30, 60, ("left", "right"))
    assert score_methods(data, ["static"])["static"].error < 0.42
    assert score_methods(replace(data, y_test=None), ["super"])["super"].unavailable
