"""Test how a session calibrates, decides and saves, on a feed that the test fills."""

import csv
import json
import shlex
import shutil

import mne
import numpy as np
import pytest
from senders import NAMES, ManualFeed, Planted, feed_eeg, poll_until_idle
from sessions import count_notices, decided_cues, expect_repeatable, is_perfect, run_session

import explorer
from explorer.cli import main
from explorer.stream import Session, connect, play, quality
from explorer.stream.config import SessionConfig
from explorer.stream.event_queue import Marker


def test_it_equals_a_decoder_given_the_same_trials_as_arrays(tmp_path):
    eeg = Planted(erd=0.1)
    session = run_session(tmp_path, eeg)
    X = np.array([eeg.samples[at : at + 350].T for at in eeg.onsets])
    decoder = explorer.Decoder(100, ch_names=NAMES).fit(X[:10], eeg.labels[:10])
    for trial, decision in zip(X[10:], session.decisions, strict=True):
        assert decision.prediction == decoder.predict(trial[None])[0]
        assert decision.probability == pytest.approx(decoder.predict_proba(trial[None]).max(), abs=1e-4)
        decoder.partial_fit(trial[None])
    assert session.validation == expect_repeatable(session).validation
    logged = [json.loads(line) for line in (tmp_path / "decisions.jsonl").read_text().splitlines()]
    assert [(each["trial"], each["label"]) for each in logged] == list(enumerate(eeg.labels[10:], 1))
    adapted = explorer.Decoder.load(tmp_path / "adapted-decoder.npz")
    assert adapted.decision_function(1e-6 * X[:1]) == pytest.approx(decoder.decision_function(X[:1]), abs=1e-3)


def test_a_decision_needs_no_sample_after_its_window(tmp_path):
    eeg = Planted()
    feed = ManualFeed()
    end = eeg.during(10, 0, 3.5).stop
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for marker in eeg.markers:
            feed.events.put(marker)
        feed.events.put_samples(eeg.samples[: end - 1], eeg.stamps[: end - 1])
        assert session.poll(0) == []
        feed.events.put_samples(eeg.samples[end - 1 : end], eeg.stamps[end - 1 : end])
        assert [decision.cue for decision in session.poll(0)] == [11]
    assert expect_repeatable(session).n_test == 1


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (explorer.FuzzyCMeans(m=3), {"features": "csp", "band": (9, 13), "window": (-0.5, 2)}),
        (explorer.Supervised(), {"features": "bandpower", "channels": ["C4", "C3"]}),
        (explorer.Laterality(), {}),
    ],
)
def test_other_methods_and_features(tmp_path, method, options):
    session = run_session(tmp_path, Planted(erd=0.15), method=method, **options)
    assert len(session.decisions) == 10
    expect_repeatable(session, method, **options)


def test_the_stage_gets_the_eeg_of_each_trial_if_it_asks(tmp_path):
    session = run_session(tmp_path, Planted())
    live = session.dataset(signals=True).signals
    later = expect_repeatable(session).signals
    np.testing.assert_array_equal(np.r_[live.calibration, live.test], np.r_[later.calibration, later.test])


def test_trials_can_be_added_to_the_calibration(tmp_path):
    eeg = Planted(erd=0.0)
    feed = ManualFeed()
    with Session(feed, SessionConfig(calibration_trials=8), tmp_path) as session:
        later = eeg.markers[10:]
        eeg.markers = eeg.markers[:10]
        feed_eeg(session, feed, eeg)
        assert decided_cues(session) == [9, 10]
        assert count_notices(session, "not clearly better than guessing")
        session.add_trials(4)
        for marker in later:
            feed.events.put(marker)
        poll_until_idle(session)
    assert [(each.trial, each.cue, each.calibration_trials) for each in session.decisions[:2]] == [
        (1, 15, 14),
        (2, 16, 14),
    ]
    assert expect_repeatable(session).n_calibration == 14


def test_trials_of_an_addition_that_never_ended_are_told_from_those_decided_live(tmp_path):
    eeg = Planted()
    feed = ManualFeed()
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        later = eeg.markers[13:]
        eeg.markers = eeg.markers[:13]
        feed_eeg(session, feed, eeg)
        session.add_trials(20)
        for marker in later:
            feed.events.put(marker)
        poll_until_idle(session)
    assert any("first 3 test trials were decided live" in notice for notice in explorer.load(tmp_path).notices)


def test_a_calibration_goes_on_until_it_has_both_classes(tmp_path):
    eeg = Planted()
    eeg.markers = [marker for i, marker in enumerate(eeg.markers) if i >= 12 or marker.text == "left"]
    session = run_session(tmp_path, eeg, calibration_trials=4)
    assert count_notices(session, "at least 2 trials of right") == 1
    assert len(session.calibration.cues) in (9, 10)
    expect_repeatable(session)


def test_a_saved_decoder_meets_another_rate_unit_order_and_spelling(tmp_path, monkeypatch, capsys):
    saved = run_session(tmp_path / "monday", Planted()).recording.with_name("decoder.npz")
    eeg = Planted(sfreq=250, seed=1)
    eeg.samples = 1e3 * eeg.samples[:, ::-1]
    eeg.markers = [Marker(stamp, {"left": "b", "right": "a"}[text]) for stamp, text in eeg.markers]
    session = run_session(tmp_path / "tuesday", eeg, ManualFeed(NAMES[::-1], 250), decoder=saved, classes=["B", "A"])
    assert len(session.decisions) == 20
    assert is_perfect(session)
    assert all(
        count_notices(session, words) == 1
        for words in ("resampled", "multiplied by 0.001", "B for left and A for right")
    )
    assert explorer.replay(explorer.Static(), session.dataset()).error == 0

    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(session.command)[1:]) == 0
    with open("predictions.csv") as file:
        assert [row["Decoder"] for row in csv.DictReader(file)] == [each.prediction for each in session.decisions]
    assert main(["run", str(session.recording), "--decoder", str(saved), "--method", "fcm"]) == 2
    assert "--method has no effect" in capsys.readouterr().err


def test_a_saved_decoder_skips_what_a_recording_calibrated_on(tmp_path, capsys):
    session = run_session(tmp_path, Planted(erd=0.1))
    assert main(["run", str(tmp_path), "--decoder", str(tmp_path / "decoder.npz"), "--json"]) == 0
    repeated = json.loads(capsys.readouterr().out)["decoder"]
    assert repeated["predictions"] == [decision.prediction for decision in session.decisions]
    assert main(["run", str(tmp_path), "--features", "tangent", "--method", "static", "--json"]) == 0
    assert repeated["interval"] == json.loads(capsys.readouterr().out)["decoder"]["interval"]


def test_a_copy_cut_short_at_any_byte_still_opens(tmp_path):
    eeg = Planted()
    feed = ManualFeed(unit=None)
    eeg.samples *= 1e-6
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path / "live") as session:
        feed_eeg(session, feed, eeg)
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
    with (tmp_path / "killed" / "eeg.eeg").open("ab") as file:
        file.write(b"\1\2\3\4\5")
    raw = mne.io.read_raw(tmp_path / "killed" / "eeg.vhdr", verbose="error")
    np.testing.assert_array_equal(raw.get_data(), eeg.samples.T)
    assert list(raw.annotations.description) == [f"Stimulus/{label}" for label in eeg.labels]
    assert explorer.load(tmp_path / "killed").n_test == 10


def test_nothing_is_overwritten(tmp_path):
    folders = {run_session(tmp_path, Planted(n_trials=2)).recording.parent for _ in range(3)}
    assert len(folders) == 3
    with pytest.raises(explorer.InputError, match="Cannot record in"):
        run_session(tmp_path / "eeg.eeg" / "inside", Planted(n_trials=2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"classes": ["left", "LEFT"]}, "two different classes"),
        ({"classes": ["good", "bad"]}, "marks a bad stretch"),
        ({"calibration_trials": 3}, "calibration_trials"),
        ({"decoder": "any.npz", "band": (8, 12)}, "has no effect.*band="),
        ({"method": "best"}, "no method"),
        ({"channels": ["Oz"]}, "no channel Oz"),
    ],
)
def test_a_config_that_cannot_work_is_refused_before_anything_is_recorded(tmp_path, options, words):
    with pytest.raises(explorer.InputError, match=words):
        Session(ManualFeed(), SessionConfig(**options), tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("function", [connect, play])
def test_a_misspelt_option_is_refused_with_the_real_ones(function):
    with pytest.raises(explorer.InputError, match=r"Unknown option chanels.* channels"):
        function(chanels=["C3"])


def test_decisions_are_not_published_under_the_name_of_the_cues():
    with pytest.raises(explorer.InputError, match="must differ from the marker stream's") as caught:
        connect("amp", "cues", publish="cues")
    assert caught.value.option == "publish"


def test_a_fault_is_found_on_its_own_channel():
    eeg = 1e-6 * Planted(sfreq=250, names=tuple("abcdefg")).samples[:1000].T.astype(float) + 0.01
    eeg[1] = 0
    eeg[2] = 0.1875
    eeg[3, 500] = np.nan
    eeg[4] = eeg[4].clip(max=np.quantile(eeg[4], 0.9))
    eeg[5] += 3e-5 * np.sin(2 * np.pi * 60 * np.arange(1000) / 250)
    assert quality.faults(eeg, 250) == ["", "flat", "railing", "missing", "railing", "mains", ""]
