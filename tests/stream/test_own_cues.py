"""Cues that this program shows: how they are dated, and withdrawn."""

from types import SimpleNamespace

import numpy as np
import pytest
from senders import ByHand, Planted, settle
from sessions import expect_repeatable, is_perfect, told

from explorer.eeg.files.opening import open_recordings
from explorer.stream import Session
from explorer.stream.config import SessionConfig
from explorer.stream.latency import LatencyEstimator


def test_our_own_cues_land_on_the_newest_sample_whatever_the_senders_clock(tmp_path):
    eeg, feed = Planted(origin=1.7e9), ByHand()
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for start, stop, label in zip([0, *eeg.onsets], [*eeg.onsets, None], [*eeg.labels, None], strict=True):
            feed.events.samples(eeg.samples[start:stop], eeg.stamps[start:stop])
            if label:
                session.cue(label)
        settle(session)
    assert len(session.decisions) == 10
    assert is_perfect(session)


@pytest.mark.parametrize(
    ("origin", "delay", "words"), [(1000, 0, None), (1000, 5, "comes 5 s after"), (1.7e9, 0, "not stamped with LSL's")]
)
def test_our_own_cues_keep_their_time_while_the_eeg_is_behind(tmp_path, monkeypatch, origin, delay, words):
    eeg, pushed, feed, now = Planted(origin=origin), Planted(), ByHand(), 1000.0
    pushed.fall_behind({55: 8}, 1.25, 10)
    for module in ("event_queue", "session"):
        monkeypatch.setattr(f"explorer.stream.{module}.time", SimpleNamespace(monotonic=lambda: now - 77))
    feed.clock = lambda: now
    packets = [(pushed.stamps[at + 9] + delay, slice(at, at + 10)) for at in range(0, len(eeg.stamps), 10)]
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for when, what in sorted([*packets, *pushed.markers[1:]], key=lambda event: event[0]):
            now = when
            if isinstance(what, str):
                session.cue(what)
                settle(session)
            else:
                feed.events.samples(eeg.samples[what], eeg.stamps[what])
        settle(session)
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets[1:]).max() <= 1
    assert told(session, words or "clock") == bool(words)
    assert told(session, "No EEG has come") == told(session, "amp is back") == 1


def test_a_sender_that_only_counts_its_samples_is_followed_after_it_has_lost_some():
    arrivals = LatencyEstimator()
    for stamp in np.arange(300) / 10:
        arrivals.note(stamp, 50 + stamp + 2 * (stamp > 10))
    stamp, doubt = arrivals.now(82, 9000)
    assert stamp == pytest.approx(30)
    assert "later than it did" in doubt


@pytest.mark.parametrize("seconds", [0.2, 2])
def test_a_cue_that_is_withdrawn_is_no_trial(tmp_path, seconds):
    eeg, feed = Planted(n_trials=12), ByHand()
    cut = eeg.during(10, 0, seconds).stop
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for marker in eeg.markers[:11]:
            feed.events.put(marker)
        feed.events.samples(eeg.samples[:cut], eeg.stamps[:cut])
        settle(session)
        session.withdraw_cue()
        feed.events.put(eeg.markers[11])
        feed.events.samples(eeg.samples[cut:], eeg.stamps[cut:])
        settle(session)
    assert [decision.time for decision in session.decisions] == [eeg.markers[11].stamp]
    assert told(session, "cue 11") == told(session, "interrupted") == session.cutter.n_dropped == 1
    assert "dropped 1 trial(s)" in " ".join(expect_repeatable(session).notices)
