"""Test the app's side of a stream, without a browser."""

import asyncio
import json
from types import SimpleNamespace

import numpy as np
import pytest
from senders import ManualFeed, Planted, poll_until_idle

import explorer
from explorer.plotting.plane import calibration_plane
from explorer.plotting.scene import backdrop
from explorer.stream import Session
from explorer.stream.config import SessionConfig
from explorer.ui.stream import controller, session_job


def ask(app, what, **arguments):
    app._receive(SimpleNamespace(data={"do": "stream", "what": what, **arguments}))


def state(app):
    return json.loads(app._shell.latest["stream"])


@pytest.mark.parametrize("served_from_the_start", [True, False])
def test_visitors_cannot_list_or_open_streams_unless_that_is_allowed(monkeypatch, served_from_the_start):
    searches = []

    def find_nothing(seconds):
        searches.append(seconds)
        return []

    monkeypatch.setattr("explorer.stream.lsl.find_streams", find_nothing)
    monkeypatch.setattr(controller, "is_in_session", lambda: served_from_the_start)
    app = explorer.Explorer(source="stream")
    monkeypatch.setattr(controller, "is_in_session", lambda: True)
    for what, arguments in (("find", {}), ("connect", {"eeg": "a", "markers": "own", "folder": "", "publish": True})):
        app.notice = ""
        ask(app, what, **arguments)
        assert "closed to visitors" in app.notice
    assert searches == []

    monkeypatch.setenv(controller.PERMISSION_VARIABLE, "1")
    ask(app, "find")
    assert (len(searches), app.notice) == (1, "")
    assert not state(app)["local"]
    assert "bci-explorer play" in state(app)["advice"]


def test_the_demonstration_needs_no_lsl_and_leaves_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr("explorer.stream.lsl.library", None)
    monkeypatch.setattr(controller, "is_in_session", lambda: True)
    monkeypatch.setattr(session_job, "DEMONSTRATION_SPEED", 1000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    async def watch():
        app = explorer.Explorer(source="stream", methods=["static"])
        ask(app, "demonstrate")
        async with asyncio.timeout(120):
            while not (app._stream._session_runner.idle and app._updater._quick_runner.idle):
                await asyncio.sleep(0.05)
        return app

    app = asyncio.run(watch())
    assert (state(app)["session"]["phase"], app.notice) == ("ended", "")
    (method,) = app._updater.run.scene["methods"]
    assert len(method["mistakes"]) == 260
    assert method["mistakes"].sum() == state(app)["session"]["decision"]["wrong"] < 50
    assert list(tmp_path.iterdir()) == []


def test_the_cue_screen_is_told_of_the_last_arrow_and_no_earlier_one(tmp_path):
    eeg = Planted(n_trials=14)
    feed = ManualFeed()
    job = session_job.SessionJob(dict)
    eeg.samples[eeg.during(13, 0, 4)] = 0
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        job._session = session
        job._has_own_cues = True
        outcomes = []
        feed.events.put_samples(eeg.samples[: eeg.onsets[0]], eeg.stamps[: eeg.onsets[0]])
        for trial, label in enumerate(eeg.labels):
            job.cue(("left", "right").index(label), ago=0, arrow=trial + 1)
            assert job._describe(session)["outcome"] is None
            span = eeg.during(trial, 0, 5)
            feed.events.put_samples(eeg.samples[span], eeg.stamps[span])
            poll_until_idle(session)
            outcomes.append(job._describe(session)["outcome"])
    dropped = {"arrow": 14, "dropped": "every channel is NaN, flat or saturated"}
    assert outcomes == [None] * 10 + [{"arrow": 11}, {"arrow": 12}, {"arrow": 13}, dropped]


def test_no_new_trial_moves_the_axes():
    data = explorer.simulate(n_features=3, r_chg=1.0)
    early, late = (explorer.Dataset(data.X_calibration, data.y_calibration, data.X_test[:n]) for n in (1, 200))
    first, second = (backdrop(part, calibration_plane(part)) for part in (early, late))
    assert first["bounds"] == second["bounds"]
    np.testing.assert_allclose(first["test"], second["test"][:1])
