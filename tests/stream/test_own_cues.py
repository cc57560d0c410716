"""Cues that this program shows get the right time stamps, and can be withdrawn."""

from types import SimpleNamespace

import numpy as np
import pytest
from senders import ManualFeed, Planted, poll_until_idle
from sessions import count_notices, expect_repeatable, is_perfect

from explorer.eeg.files.opening import open_recordings
from explorer.stream import Session
from explorer.stream.config import SessionConfig
from explorer.stream.latency import LatencyEstimator


def test_our_own_cues_land_on_the_newest_sample_whatever_the_senders_clock(tmp_path):
    eeg = Planted(origin=1.7e9)
    feed = ManualFeed()
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for start, stop, label in zip([0, *eeg.onsets], [*eeg.onsets, None], [*eeg.labels, None], strict=True):
            feed.events.put_samples(eeg.samples[start:stop], eeg.stamps[start:stop])
            if label:
                session.cue(label)
        poll_until_idle(session)
    assert len(session.decisions) == 10
    assert is_perfect(session)


@pytest.mark.parametrize(
    ("origin", "delay", "words"), [(1000, 0, None), (1000, 5, "comes 5 s after"), (1.7e9, 0, "not stamped with LSL's")]
)
def test_our_own_cues_keep_their_time_while_the_eeg_is_behind(tmp_path, monkeypatch, origin, delay, words):
    eeg = Planted(origin=origin)
    pushed = Planted()
    feed = ManualFeed()
    now = 1000.0
    pushed.fall_behind({55: 8}, 1.25, 10)
    for module in ("event_queue", "session"):
        monkeypatch.setattr(f"explorer.stream.{module}.time", SimpleNamespace(monotonic=lambda: now - 77))
    feed.clock = lambda: now
    packets = [(pushed.stamps[at + 9] + delay, slice(at, at + 10)) for at in range(0, len(eeg.stamps), 10)]
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for when, label_or_samples in sorted([*packets, *pushed.markers[1:]], key=lambda event: event[0]):
            now = when
            if isinstance(label_or_samples, str):
                session.cue(label_or_samples)
                poll_until_idle(session)
            else:
                feed.events.put_samples(eeg.samples[label_or_samples], eeg.stamps[label_or_samples])
        poll_until_idle(session)
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets[1:]).max() <= 1
    assert count_notices(session, words or "clock") == bool(words)
    assert count_notices(session, "No EEG has come") == count_notices(session, "amp is back") == 1


def test_a_sender_that_only_counts_its_samples_is_followed_after_it_has_lost_some():
    latency = LatencyEstimator()
    for stamp in np.arange(300) / 10:
        seconds_lost = 2 if stamp > 10 else 0
        latency.update(stamp, arrival=50 + stamp + seconds_lost)
    stamp, doubt = latency.stamp_now(now=82, lsl_time=9000, stream_name="amp")
    assert stamp == pytest.approx(30)
    assert "later than it did" in doubt


@pytest.mark.parametrize("seconds", [0.2, 2])
def test_a_cue_that_is_withdrawn_is_no_trial(tmp_path, seconds):
    eeg = Planted(n_trials=12)
    feed = ManualFeed()
    split = eeg.during(10, 0, seconds).stop
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        for marker in eeg.markers[:11]:
            feed.events.put(marker)
        feed.events.put_samples(eeg.samples[:split], eeg.stamps[:split])
        poll_until_idle(session)
        session.withdraw_cue()
        feed.events.put(eeg.markers[11])
        feed.events.put_samples(eeg.samples[split:], eeg.stamps[split:])
        poll_until_idle(session)
    assert [decision.time for decision in session.decisions] == [eeg.markers[11].stamp]
    assert count_notices(session, "cue 11") == count_notices(session, "interrupted") == session.cutter.n_dropped == 1
    assert "dropped 1 trial" in " ".join(expect_repeatable(session).notices)
