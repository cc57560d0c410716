"""A recording that is played into a session gives the trials that reading it gives."""

import mne
import numpy as np
from senders import NAMES, Planted
from sessions import expect_repeatable, play_into_session, run_session

import explorer


def test_epochs_that_start_after_their_cue_can_be_played(tmp_path):
    eeg = Planted()
    X = np.array([eeg.samples[eeg.during(trial, 0.5, 3.5)].T for trial in range(20)])
    events = np.c_[eeg.onsets, np.zeros(20, int), [1 + (label == "right") for label in eeg.labels]]
    info = mne.create_info(list(NAMES), 100, "eeg")
    epochs = mne.EpochsArray(1e-6 * X, info, events, 0.5, {"left": 1, "right": 2}, verbose="error")
    session = play_into_session(tmp_path, epochs, calibration_trials=10)
    expected = explorer.load(epochs, features="tangent", calibration_trials=10)
    np.testing.assert_allclose(session.dataset().X_test, expected.X_test, atol=1e-3)


def test_a_session_that_is_played_again_has_its_seams_as_gaps_and_not_as_markers(tmp_path):
    eeg = Planted()
    eeg.lose(eeg.during(13, 4, 4.5))
    first = run_session(tmp_path / "first", eeg)
    again = play_into_session(tmp_path / "again", first.recording, calibration_trials=10)
    assert set(again.cutter.seen) == {"left", "right"}
    np.testing.assert_allclose(again.dataset().X_test, first.dataset().X_test, atol=1e-3)


def test_real_eeg_is_decided_as_run_decides_its_files(tmp_path, recordings):
    files = sorted((recordings / "physionet").glob("*R0[48].edf"))[:2]
    session = play_into_session(tmp_path, files, classes=["T1", "T2"], calibration_trials=15)
    expected = explorer.load(files, classes=["T1", "T2"], calibration_trials=15, features="tangent")
    np.testing.assert_allclose(session.dataset().X_test, expected.X_test, atol=1e-3)
    expect_repeatable(session)
