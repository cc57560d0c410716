"""The app's side of a stream, without a browser."""

import asyncio
import json
from types import SimpleNamespace

import numpy as np
import pytest
from senders import ByHand, Planted, settle

import explorer
from explorer.plotting.plane import still_plane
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
    monkeypatch.setattr("explorer.stream.lsl.find_streams", lambda seconds: searches.append(seconds) or [])
    monkeypatch.setattr(controller, "is_in_session", lambda: served_from_the_start)
    app = explorer.Explorer(source="stream")
    monkeypatch.setattr(controller, "is_in_session", lambda: True)
    for what, arguments in (("find", {}), ("connect", {"eeg": "a", "markers": "own", "folder": "", "publish": True})):
        app.notice = ""
        ask(app, what, **arguments)
        assert "closed to visitors" in app.notice
    assert searches == []

    monkeypatch.setenv(controller.PERMISSION, "1")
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
            while not (app._stream._lane.idle and app._updater._quick.idle):
                await asyncio.sleep(0.05)
        return app

    app = asyncio.run(watch())
    assert (state(app)["session"]["phase"], app.notice) == ("ended", "")
    (method,) = app._updater.run.scene["methods"]
    assert len(method["mistakes"]) == 260
    assert method["mistakes"].sum() == state(app)["session"]["decision"]["wrong"] < 50
    assert list(tmp_path.iterdir()) == []


def test_the_cue_screen_is_told_of_the_last_arrow_and_no_earlier_one(tmp_path):
    eeg, feed, own = Planted(n_trials=14), ByHand(), session_job.SessionJob(dict)
    eeg.samples[eeg.during(13, 0, 4)] = 0
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        own._session, own._own_cues, outcomes = session, True, []
        feed.events.samples(eeg.samples[: eeg.onsets[0]], eeg.stamps[: eeg.onsets[0]])
        for trial, label in enumerate(eeg.labels):
            own.cue(label == "right", 0, trial + 1)
            assert own._describe(session)["outcome"] is None
            feed.events.samples(eeg.samples[span := eeg.during(trial, 0, 5)], eeg.stamps[span])
            settle(session)
            outcomes.append(own._describe(session)["outcome"])
    dropped = {"arrow": 14, "dropped": "every channel is NaN, flat or saturated"}
    assert outcomes == [None] * 10 + [{"arrow": 11}, {"arrow": 12}, {"arrow": 13}, dropped]


def test_no_new_trial_moves_the_axes():
    data = explorer.simulate(n_features=3, r_chg=1.0)
    early, late = (explorer.Dataset(data.X_calibration, data.y_calibration, data.X_test[:n]) for n in (1, 200))
    first, second = (backdrop(part, still_plane(part)) for part in (early, late))
    assert first["bounds"] == second["bounds"]
    np.testing.assert_allclose(first["test"], second["test"][:1])
