"""Test sessions over real LSL, on loopback."""

import json
import subprocess
import sys
from uuid import uuid4

import mne
import numpy as np
import pytest
from senders import NAMES, LSLSender, Planted, poll_until

import explorer
from explorer.cli import main
from explorer.stream import connect, find_streams
from explorer.stream import lsl as stream_library
from explorer.stream.event_queue import Marker

lsl = pytest.importorskip("mne_lsl.lsl")
COMMAND = [sys.executable, "-m", "explorer.cli"]


def predictions(recording):
    return list(map(str, explorer.replay(explorer.Static(), explorer.load(recording, features="tangent")).predictions))


def test_a_dropout_nan_a_wrong_rate_and_markers_that_are_late_or_unknown(tmp_path):
    eeg = Planted()
    amp = LSLSender(sfreq=128)
    eeg.samples[eeg.during(14, 2, 2.02), 0] = np.nan
    eeg.lose(eeg.during(12, 1, 1.3))
    odd = "<b>=1\x1b[2J"
    with connect(amp.name, amp.name, calibration_trials=10, folder=tmp_path) as session:
        amp.send(eeg, markers=[])
        poll_until(session, lambda: session.cutter.clock.end == len(eeg.stamps))
        amp.send(eeg, None, [Marker(eeg.stamps[5], odd), *eeg.markers])
        poll_until(session, lambda: len(session.decisions) == 8)
    expected = [(cue, eeg.labels[cue - 1]) for cue in (11, 12, 14, 16, 17, 18, 19, 20)]
    assert [(decision.cue, decision.prediction) for decision in session.decisions] == expected
    notices = "\n".join(session.notices)
    assert f"cue 13 ({eeg.labels[12]}): part of its EEG is missing" in notices
    assert f"cue 15 ({eeg.labels[14]}): C3 is NaN" in notices
    assert "128 Hz is wrong: the time stamps show 100 Hz" in notices
    assert "“<b>=1 [2J” is not one of the classes" in notices
    assert predictions(session.recording) == [label for _, label in expected]


def test_streams_are_found_with_and_without_the_private_names_of_mne_lsl(monkeypatch):
    def described(streams):
        return [
            (s.name, s.type, s.n_channels, s.sfreq, s.is_text, s.source_id, s.uid)
            for s in streams
            if s.name == amp.name
        ]

    amp = LSLSender()
    expected = sorted(described(stream_library._search_with_liblsl(1.0)))
    monkeypatch.setitem(sys.modules, "mne_lsl.lsl.load_liblsl", None)
    assert sorted(described(find_streams())) == expected != []


def test_the_sender_stops_and_comes_back_beside_a_namesake(tmp_path):
    first = Planted()
    second = Planted(seed=1, n_trials=4)
    for eeg in (first, second):
        eeg.markers = [Marker(stamp, {"left": "769", "right": "770"}[text]) for stamp, text in eeg.markers]
    source_id = uuid4().hex
    amp = LSLSender(source_id=source_id, marker_type="int32")
    twin = LSLSender(amp.name, source_id="the neighbour's")
    with pytest.raises(explorer.InputError, match=f"2 EEG streams called {amp.name}.*{source_id}"):
        connect(amp.name, amp.name, folder=tmp_path)

    with connect(source_id, source_id, calibration_trials=10, folder=tmp_path) as session:
        amp.send(first, slice(first.during(12, 0, 2).stop), first.markers[:13])
        poll_until(session, lambda: len(session.decisions) == 2 and session.cutter.n_cues == 13)
        amp.close()
        amp = LSLSender(amp.name, source_id=source_id, marker_type="int32")
        amp.send(second)
        poll_until(session, lambda: len(session.decisions) == 6)
        assert not twin.eeg.has_consumers
    expected = [marker.text for marker in (*first.markers[10:12], *second.markers)]
    assert [decision.prediction for decision in session.decisions] == expected == predictions(session.recording)
    assert session.cutter.n_dropped == 1
    assert any("has stopped" in notice for notice in session.notices)


def test_senders_that_describe_themselves_alike_are_still_two():
    amp = LSLSender()
    twin = LSLSender(amp.name)
    assert sum(stream.name == twin.name and not stream.holds_markers for stream in find_streams()) == 2


def test_a_saved_decoder_with_other_channels(tmp_path, capsys):
    eeg = Planted()
    amp = LSLSender(names=("C3", "O1", "O2"))
    X = np.array([eeg.samples[at : at + 350].T for at in eeg.onsets])
    saved = tmp_path / "saved.npz"
    explorer.Decoder(100, ch_names=NAMES).fit(X, eeg.labels).save(saved)
    assert main(["stream", "--eeg", amp.name, "--markers", amp.name, f"--decoder={saved}", f"--out={tmp_path}"]) == 2
    assert "has no channel Cz, C4, which the Decoder uses. It has C3, O1, O2" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [saved]


def test_with_no_stream_it_says_what_to_start(tmp_path, capsys):
    assert main(["stream", "--eeg", "nothing", "--wait", "0", "--json", "--out", str(tmp_path)]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "no EEG stream called nothing" in err
    assert "`bci-explorer play`" in err


def test_play_to_stream_to_a_robot_and_then_a_kill(tmp_path):
    eeg = Planted(n_trials=200, erd=0.15)
    name = uuid4().hex
    raw = mne.io.RawArray(1e-6 * eeg.samples.T, mne.create_info(list(NAMES), 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(eeg.onsets / 100, 0, eeg.labels))
    file = tmp_path / "day_raw.fif"
    raw.save(file, verbose="error")
    flags = ["--eeg", f"{name} EEG", "--markers", f"{name} cues", "--classes", "left", "right", "--json"]
    flags += ["--calibration-trials", "10", "--publish", f"{name} out", "--out", tmp_path / "live"]
    with subprocess.Popen([*COMMAND, "stream", *flags], stdout=subprocess.PIPE, text=True) as live:
        player = None
        try:
            robot = lsl.StreamInlet(lsl.resolve_streams(60, name=f"{name} out")[0])
            robot.open_stream(60)
            player = subprocess.Popen([*COMMAND, "play", file, "--speed", "50", "--name", name])
            lines = [json.loads(live.stdout.readline()) for _ in range(12)]
            published = [robot.pull_sample(60)[0][0] for _ in lines]
        finally:
            for process in filter(None, (live, player)):
                process.kill()
                process.wait()
    made = [line["prediction"] for line in lines]
    assert [line["trial"] for line in lines] == list(range(1, 13))
    assert made == published == predictions(tmp_path / "live")[:12]
    original = explorer.load(file, features="tangent", calibration_trials=10)
    assert made == explorer.replay(explorer.Static(), original).predictions[:12].tolist()
    kept = mne.io.read_raw(tmp_path / "live" / "eeg.vhdr", verbose="error")
    assert kept.n_times >= eeg.during(21, 0, 3.5).stop
    np.testing.assert_allclose(kept.get_data(), raw.get_data(stop=kept.n_times), atol=1e-11)
