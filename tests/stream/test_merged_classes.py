"""A session, its recording and a saved Decoder agree on merged and tagged classes."""

import json

import mne
import numpy as np
import pytest
from senders import Planted
from sessions import count_notices, expect_repeatable, is_perfect, play_into_session, run_session
from synthetic import as_epochs, as_raw, recording

import explorer
from explorer import inspection
from explorer.cli import main
from explorer.loading import analyse
from explorer.stream.config import SessionConfig
from explorer.stream.event_queue import Marker


def with_markers(early, late):
    """Return EEG whose (left, right) markers change halfway."""
    eeg = Planted()
    eeg.markers = [
        Marker(stamp, (early if trial < 10 else late)[text == "right"])
        for trial, (stamp, text) in enumerate(eeg.markers)
    ]
    return eeg


@pytest.mark.parametrize(
    ("early", "late", "classes", "names"),
    [
        (("1", "2"), ("257.0", "258"), [[1, 257], "2+258"], ["1+257", "2+258"]),
        (("left/run1", "right/run1"), ("run2/left", "Right/run2"), None, ["left", "right"]),
    ],
)
def test_a_session_merges_markers_and_its_recording_reads_back_alike(tmp_path, capsys, early, late, classes, names):
    eeg = with_markers(early, late)
    session = run_session(tmp_path / "first", eeg, classes=classes)
    assert [decision.label for decision in session.decisions] == [names[text == "right"] for text in eeg.labels[10:]]
    assert is_perfect(session)
    expect_repeatable(session)
    expect_repeatable(session, classes=names)
    assert f"=Marker,{late[0]}," in session.recording.with_suffix(".vmrk").read_text("utf-8")

    decoder = session.recording.with_name("decoder.npz")
    predictions = [decision.prediction for decision in session.decisions]
    assert main(["run", str(session.recording), "--decoder", str(decoder), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["decoder"]["predictions"] == predictions
    played = play_into_session(tmp_path / "played", session.recording, classes=classes, calibration_trials=10)
    assert [decision.prediction for decision in played.decisions] == predictions
    assert len(run_session(tmp_path / "saved", eeg, decoder=decoder).decisions) == 20


def test_a_marker_with_the_classs_own_name_wins_over_a_tag(tmp_path):
    eeg = Planted()
    warnings = [Marker(stamp - 1, f"{text}/get ready") for stamp, text in eeg.markers]
    eeg.markers = sorted(eeg.markers + warnings)
    session = run_session(tmp_path, eeg)
    assert [decision.time for decision in session.decisions] == eeg.stamps[eeg.onsets[10:]].tolist()
    expect_repeatable(session)


def test_a_marker_that_holds_a_plus_is_still_a_class(tmp_path):
    texts = ("left", "left+right")
    session = run_session(tmp_path, with_markers(texts, texts), classes=texts)
    assert {decision.label for decision in session.decisions} == set(texts)
    assert is_perfect(session)
    expect_repeatable(session)


def test_a_marker_in_both_classes_is_refused_or_gives_no_trial(tmp_path):
    for classes in (["1+2", "2"], [["a", "b"], ["b", "c"]]):
        with pytest.raises(explorer.InputError, match="is in both classes"):
            SessionConfig(classes=classes)
    session = run_session(tmp_path, with_markers(("a/x", "b/y"), ("a/b", "b/y")), classes=["a", "b"])
    assert {decision.label for decision in session.decisions} == {"b"}
    assert count_notices(session, "“a/b” is in both classes") == 1


@pytest.mark.parametrize(
    ("saved_as", "labels", "n_trials", "words"),
    [
        (("left", "right"), ("left/1", "right/1", "left/2", "right/2"), 24, "Class left is left/1 (8), left/2 (4)"),
        (("769", "770"), ("left/1", "right/1", "left/2", "right/2"), 24, "Class 769 is left/1"),
        (("9+1", "2+3"), ("1", "2", "9", "3"), 24, "Class 9+1 is"),
        (("9+1", "2+3"), ("1", "2", "1", "2"), 24, ""),
        (("1", "2"), ("1", "2", "257", "258"), 16, "--classes 1+257 2+258"),
        (("left", "right"), ("left", "right", "feet", "feet"), 16, "not used: feet (8)"),
    ],
)
def test_a_saved_decoder_finds_its_classes_and_names_the_rest(tmp_path, capsys, saved_as, labels, n_trials, words):
    signal, cues, hands = recording()
    calibration = mne.Epochs(as_raw(signal, cues, hands), tmin=0, tmax=4, baseline=None, verbose="error")
    explorer.Decoder().fit(calibration, [saved_as[hand] for hand in hands]).save(tmp_path / "decoder.npz")
    hands[16:] += 2
    as_raw(signal, cues, hands, labels=labels).save(tmp_path / "day_raw.fif", verbose="error")
    capsys.readouterr()
    assert main(["run", str(tmp_path / "day_raw.fif"), "--decoder", str(tmp_path / "decoder.npz"), "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["n_test"] == n_trials
    assert json.loads(out)["decoder"]["error"] == 0
    assert words in err
    assert "other names" not in err


def test_a_decoder_with_merged_classes_takes_the_files_own_labels():
    X, y = as_epochs(*recording())
    merged = np.array(["1+257", "2+258"])[y - 1]
    own = y + 256 * (np.arange(len(y)) % 2)
    first, second = (explorer.Decoder(sfreq=128, method="super").fit(X[:12], merged[:12]) for _ in range(2))
    first.partial_fit(X[12:], merged[12:])
    second.partial_fit(X[12:], own[12:])
    np.testing.assert_array_equal(first.decision_function(X), second.decision_function(X))
    assert second.score(X, own) == 1


def test_the_inspector_shows_each_merged_label_in_its_class():
    signal, cues, hands = recording()
    raw = as_raw(signal, cues, hands + 2 * (np.arange(len(hands)) % 2), labels=("1", "2", "257", "258"))
    assert [cue.kind for cue in inspection.cues(analyse(raw, classes=("2+258", "1+257")))] == hands.tolist()
