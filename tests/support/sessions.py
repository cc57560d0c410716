"""Running a session that is fed by hand, and what to ask of it afterwards."""

import numpy as np
from senders import ByHand, hand_over, settle

import explorer
from explorer.stream import Session
from explorer.stream.config import SessionConfig
from explorer.stream.playing import Playback


def sit(folder, eeg, feed=None, chunk=50, delay=0.0, **options):
    feed = feed or ByHand(eeg.names, eeg.sfreq)
    options = options if "decoder" in options else {"calibration_trials": 10} | options
    with Session(feed, SessionConfig(**options), folder) as session:
        hand_over(session, feed, eeg, chunk, delay)
    return session


def expect_repeatable(session, method=None, **options):
    """By a new calibration from the recording, with no flag but the session's own."""
    data = explorer.load(session.recording, **{"features": "tangent"} | options)
    trace = explorer.replay(method or explorer.Static(), data)
    assert list(map(str, trace.predictions)) == [decision.prediction for decision in session.decisions]
    assert list(map(str, data.y_test)) == [decision.label for decision in session.decisions]
    if live := session.dataset():
        np.testing.assert_allclose(live.X_test, data.X_test, atol=1e-8)
    return data


def cues(session):
    return [decision.cue for decision in session.decisions]


def told(session, words):
    return sum(words in notice for notice in session.notices)


def is_perfect(session):
    return all(decision.prediction == decision.label for decision in session.decisions)


def played(folder, sources, **options):
    playback = Playback(sources)
    feed = ByHand(playback.channels, playback.sfreq)
    with Session(feed, SessionConfig(**options), folder) as session:
        for samples, times, markers in playback.chunks(10):
            for marker in markers:
                feed.events.put(marker)
            feed.events.samples(samples, times)
        settle(session)
    return session
