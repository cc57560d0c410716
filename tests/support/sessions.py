"""Run a session on a feed that the test fills, and check its results afterwards."""

import numpy as np
from senders import ManualFeed, feed_eeg, poll_until_idle

import explorer
from explorer.stream import Session
from explorer.stream.config import SessionConfig
from explorer.stream.playing import Playback


def run_session(folder, eeg, feed=None, chunk=50, delay=0.0, **options):
    """Feed all of a Planted EEG to a session, and return it closed. By default it calibrates on 10 trials."""
    feed = feed or ManualFeed(eeg.names, eeg.sfreq)
    if "decoder" not in options:
        options.setdefault("calibration_trials", 10)
    with Session(feed, SessionConfig(**options), folder) as session:
        feed_eeg(session, feed, eeg, chunk, delay)
    return session


def play_into_session(folder, sources, **options):
    """Feed a session what ``play`` would send of these recordings, and return it closed."""
    playback = Playback(sources)
    feed = ManualFeed(playback.channels, playback.sfreq)
    with Session(feed, SessionConfig(**options), folder) as session:
        for samples, times, markers in playback.chunks(10):
            for marker in markers:
                feed.events.put(marker)
            feed.events.put_samples(samples, times)
        poll_until_idle(session)
    return session


def expect_repeatable(session, method=None, **options):
    """Check that loading the recording with the session's options gives its decisions again. Return that Dataset."""
    options.setdefault("features", "tangent")
    data = explorer.load(session.recording, **options)
    trace = explorer.replay(method or explorer.Static(), data)
    assert list(map(str, trace.predictions)) == [decision.prediction for decision in session.decisions]
    assert list(map(str, data.y_test)) == [decision.label for decision in session.decisions]
    if live := session.dataset():
        np.testing.assert_allclose(live.X_test, data.X_test, atol=1e-8)
    return data


def decided_cues(session):
    return [decision.cue for decision in session.decisions]


def count_notices(session, words):
    return sum(words in notice for notice in session.notices)


def is_perfect(session):
    return all(decision.prediction == decision.label for decision in session.decisions)
