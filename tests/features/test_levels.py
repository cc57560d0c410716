"""Low-pass CSP keeps a slow potential that lies in a trial's level, and is not misled by electrode offsets."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import butter, sosfiltfilt
from senders import Planted
from sessions import expect_repeatable, run_session
from synthetic import as_epochs, as_raw, features, recording, said, step_through

import explorer
from explorer.decoder.online import run_over
from explorer.decoder_features import decoder_dataset
from explorer.features import LowPassCSP
from explorer.loading import analyse

SFREQ = 100
WANG = {"features": "lowpass-csp", "window": (0.42, 0.47)}
OPTIONS = {"sfreq": SFREQ, "calibration_trials": 40, **WANG}
OFFSETS = np.array([[45_000.0], [-25_000], [8_000], [23_000]])  # microvolts


def planted(*, in_level, sfreq=SFREQ):
    """Return 60 epochs of 0.5 s, and labels. The class's channel is 12 µV up throughout, or else rises to that."""
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    times = np.arange(sfreq // 2) / sfreq
    tones = rng.uniform(1, 30, (20, 60, 4, 1))
    X = np.sin(2 * np.pi * tones * times + rng.uniform(0, 7, tones.shape)).sum(axis=0) / 2
    X[np.arange(60), y] += 12 if in_level else 24 * times
    return X, y


def transcription(X, y, n_calibration):
    """Wang et al., section III C: 0-7 Hz at zero phase, samples 43-47, and the first pair of CSP filters."""
    held = np.pad(X[..., :47], ((0, 0), (0, 0), (200, 200)), "edge")
    segments = sosfiltfilt(butter(8, 7, fs=SFREQ, output="sos"), held)[..., 242:247]
    moments = np.array([segment @ segment.T / 5 for segment in segments])
    first, second = (moments[:n_calibration][y[:n_calibration] == label].mean(axis=0) for label in np.unique(y))
    filters = eigh(first, first + second)[1][:, [0, -1]].T
    return np.log(np.mean((filters @ segments) ** 2, axis=2))


def assert_same_features(found, expected, tolerance):
    """Compare the amplitudes, since a power near zero has a sensitive logarithm. The two may come in either order."""
    gaps = [np.abs(np.exp(found / 2) - np.exp(each / 2)).max() for each in (expected, expected[:, ::-1])]
    assert min(gaps) < tolerance


def error(data):
    return explorer.replay(explorer.Static(), data).error


def test_load_the_extractor_and_the_decoder_follow_the_paper():
    X, y = planted(in_level=True)
    expected = transcription(X, y, 40)
    data = explorer.load((X, y), **OPTIONS)
    assert_same_features(features(data), expected, 0.002)
    assert error(data) == 0
    assert said(data, "keeps each trial's level")
    extractor = LowPassCSP(SFREQ, lead_in=0.42).fit(X[:40, :, :47], y[:40])
    assert_same_features(extractor.transform(X[..., :47]), expected, 0.002)

    file = io.BytesIO()
    explorer.Decoder(sfreq=SFREQ, **WANG).fit(X[:40], y[:40]).save(file)
    decoder = explorer.Decoder.load(io.BytesIO(file.getvalue()))
    outputs = explorer.Static().fit(data.X_calibration, y[:40]).decision_function(data.X_test)
    np.testing.assert_allclose(decoder.decision_function(X[40:]), outputs)
    recording_of_test = analyse((X[40:], y[40:]), sfreq=SFREQ, **WANG).trials.files[0][0]
    np.testing.assert_allclose(run_over(decoder, [recording_of_test], None, [])[2], outputs)


def test_wangs_own_data(recordings):
    path = recordings / "berlin" / "fingers.npz"
    data = explorer.load(path, calibration_trials=300, **WANG)
    assert data.validation.error <= 0.27
    assert explorer.compare(explorer.load(path, **WANG), "static").recommended == "static"  # and not the Decoder
    file = np.load(path)
    assert_same_features(features(data), transcription(file["X"].astype(float), file["y"], 300), 0.02)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_offsets_that_drift_and_jump_leave_the_features_as_they_are_from_the_baseline(dtype):
    X, y = planted(in_level=False)
    wander = np.random.default_rng(1).normal(0, 20, (60, 4, 1)).cumsum(axis=0)
    offsets = wander + OFFSETS * np.where(np.arange(60) < 40, 1, -2)[:, None, None]
    data = explorer.load(((X + offsets).astype(dtype), y), **OPTIONS)
    assert said(data, "from its own baseline")
    assert error(data) == 0
    other = explorer.load((X + OFFSETS[::-1], y), **OPTIONS)
    assert_same_features(features(data), features(other), 0.002)


def test_a_level_is_found_on_top_of_a_constant_offset():
    X, y = planted(in_level=True)
    assert error(explorer.load((X + OFFSETS, y), **OPTIONS)) == 0


def test_a_trial_with_a_new_offset_is_moved_to_the_calibrations_level():
    X, y = planted(in_level=True)
    extractor = LowPassCSP(SFREQ, lead_in=0.42).fit(X[:40], y[:40])
    usual = X[:40, :, :42].mean(axis=(0, 2))[:, None]
    moved = X[40:] - X[40:, :, :42].mean(axis=2, keepdims=True) + usual
    np.testing.assert_allclose(extractor.transform(X[40:] + OFFSETS), extractor.transform(moved), atol=1e-6)


def test_no_later_sample_and_no_other_test_trial_reaches_the_features():
    X, y = planted(in_level=True)
    changed = X.copy()
    changed[..., 47:] += 500
    changed[40:50] += OFFSETS
    changed[51:] *= 3
    before, after = (features(explorer.load((each, y), **OPTIONS)) for each in (X, changed))
    untouched = np.r_[:40, 50]
    np.testing.assert_allclose(after[untouched], before[untouched], atol=1e-9)


def test_offsets_survive_another_rate_and_unit():
    X, y = planted(in_level=True)
    faster, _ = planted(in_level=True, sfreq=160)
    decoder = explorer.Decoder(sfreq=SFREQ, **WANG).fit(X[:40] + OFFSETS, y[:40])
    epochs = mne.EpochsArray((faster[40:] + OFFSETS) * 1e-6, mne.create_info(4, 160, "eeg"), verbose="error")
    with pytest.warns(UserWarning, match="by place|another unit"):
        np.testing.assert_array_equal(decoder.predict(epochs), y[40:])


def test_whatever_takes_the_eeg_itself_gets_it_without_offsets():
    signal, cues, hands = recording()
    raw = as_raw(signal + 5000 * np.arange(6)[:, None], cues, hands)
    low_pass, plain = (explorer.load(raw, features=kind, window=(0.5, 3.5)) for kind in ("lowpass-csp", "csp"))
    np.testing.assert_array_equal(low_pass.signals.test, plain.signals.test, strict=True)
    np.testing.assert_array_equal(features(decoder_dataset(low_pass)), features(decoder_dataset(plain)))
    X, y = as_epochs(raw.get_data(), cues, hands)
    options = {"sfreq": 128, "method": "laterality", "window": (0.5, 3.5), "ch_names": raw.ch_names}
    first, second = (explorer.Decoder(features=kind, **options).fit(X, y) for kind in ("lowpass-csp", "csp"))
    np.testing.assert_array_equal(first.decision_function(X), second.decision_function(X))


@pytest.mark.parametrize(("start", "offset", "notice"), [(-1, 0, "keeps each"), (0.3, 20_000, "own baseline")])
def test_a_live_session_agrees_with_its_recording(tmp_path, start, offset, notice):
    eeg = Planted(n_trials=30)
    eeg.samples += offset
    for trial, label in enumerate(eeg.labels):
        eeg.samples[eeg.during(trial, start, 1), 2 if label == "left" else 0] -= 40
    session = run_session(tmp_path, eeg, features="lowpass-csp", calibration_trials=20)
    data = expect_repeatable(session, features="lowpass-csp")
    assert said(data, notice)
    assert (data.n_test, error(data)) == (10, 0)


def test_what_a_release_saved_carries_on():
    folder = zipfile.Path(Path(__file__).parents[1] / "released" / "lowpass-csp-1.zip")
    expected = json.loads((folder / "outputs.json").read_text())
    X, _ = as_epochs(*recording())
    X = (X + 100 * np.arange(6)[:, None] + np.arange(24)[:, None, None])[20:]
    from_file = explorer.Decoder.load(io.BytesIO((folder / "decoder.npz").read_bytes()))
    for decoder in (from_file, pickle.loads((folder / "decoder.pickle").read_bytes())):
        np.testing.assert_allclose(step_through(decoder, X), expected["decoder"], rtol=1e-6)
    extractor = pickle.loads((folder / "extractor.pickle").read_bytes())
    np.testing.assert_allclose(extractor.transform(X), expected["extractor"], rtol=1e-6)
