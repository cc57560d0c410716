"""The Signal layout's pipeline agrees with a plain transcription, and its scene stays in that layout."""

import json
import random

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import butter, sosfiltfilt
from synthetic import as_epochs, recording

import explorer
from explorer.features import Recentre
from explorer.plotting.scene import encode
from explorer.ui import settings
from explorer.ui.stage.runs import complete_scene, stage_run, start_run
from explorer.ui.stage.signal_pipeline import recorded_pipeline

SIGNAL = settings.defaults() | {"source": "data", "layout": "signal", "methods": ["static"]}


@pytest.fixture(scope="module")
def data():
    return explorer.load(as_epochs(*recording()), sfreq=128, calibration_trials=12)


@pytest.mark.parametrize("recentre", [False, True])
def test_the_points_are_the_log_power_of_a_pair_of_csp_filters(data, recentre):
    def covariances(X):
        X = X - X.mean(axis=2, keepdims=True, dtype=float)
        X = sosfiltfilt(butter(4, (8, 30), "bandpass", fs=128, output="sos"), X, padlen=64)
        return X @ X.transpose(0, 2, 1) / X.shape[2]

    pipeline = recorded_pipeline(data)
    test = data.signals.test.astype(float)
    test[:, pipeline.shown[0]] *= 1.5
    before = covariances(data.signals.calibration)
    after = covariances(test)
    if recentre:
        centring = Recentre()
        before = centring.fit_transform(before)
        after = centring.adapt(after)
    first, second = (before[data.y_calibration == label].mean(axis=0) for label in data.classes)
    filters = eigh(first, first + second)[1][:, [0, -1]]

    def power(matrices):
        return np.einsum("cf,ncd,df->nf", filters, matrices, filters)

    stages = pipeline.run("gain", 0.5, recentre=recentre)
    expected = np.log(power(after) / power(before).mean(axis=0))
    # Whitening in another basis gives each running mean's root another rotation, which moves the points a little.
    np.testing.assert_allclose(stages.data.X_test, expected, atol=0.1 if recentre else 1e-6)
    np.testing.assert_allclose(np.log(np.mean(stages.outputs**2, axis=2)), stages.data.X_test, atol=1e-4)


def test_a_made_up_drift_is_declared_and_stays_in_its_layout(data):
    values = SIGNAL | {"signal_change": 1}
    assert "made-up drift" in stage_run(values, data).scene["headline"]
    assert start_run(values, data).data is stage_run(values | {"layout": "panels"}, data).data is data

    app = explorer.Explorer(data, layout="signal", signal_change=1, methods=["static"])
    app._export("report", 0)
    assert "Choose Panels for a report" in app.notice
    app.layout = "panels"
    assert app._updater.run.data is data
    app.data = explorer.load(as_epochs(*recording()), sfreq=128, calibration_trials=10)
    assert app.signal_change == 0


def test_without_signals_the_stage_says_so_and_shows_the_data():
    features = explorer.simulate()
    run = stage_run(SIGNAL, features)
    assert run.data is features
    assert "The Signal layout is unavailable" in run.scene["headline"]


@pytest.mark.parametrize("files", ["bciiv2b/B040[12]*", "physionet/*0[34].edf"])
def test_real_recordings_can_be_followed(recordings, files):
    options = {"classes": ("T1", "T2")} if "physionet" in files else {}
    data = explorer.load(sorted(recordings.glob(files)), **options)

    def distance_drifted(**changes):
        points = stage_run(SIGNAL | changes, data).data
        return np.linalg.norm(points.X_test[-10:].mean(axis=0) - points.X_calibration.mean(axis=0))

    assert distance_drifted(signal_change=1, signal_recentre="on") < distance_drifted(signal_change=1)
    assert stage_run(SIGNAL, data).scene["walk"]["names"][:2] == ["C3", "C4"]


def test_after_any_changes_the_page_holds_what_a_new_visitor_would_get(data, monkeypatch):
    """Python sends only the methods when it takes the rest to be the same."""
    # Uncompiled kernels round differently in the last bit, and the scenes are compared byte for byte.
    monkeypatch.setattr("explorer.methods.first_use.MAX_SECONDS_WITHOUT_WAITING", 0)
    app = explorer.Explorer(data, methods=["static", "pmean"])
    page = {}

    def receive(channel, text):
        content = json.loads(text)
        if channel == "scene":
            page.clear()
            page.update(content)
        elif channel in ("changes", "late"):
            known = {method["key"]: method for method in page["methods"]}
            known |= {method["key"]: method for method in content["methods"] if isinstance(method, dict)}
            page.update(run=content["run"], methods=[known[key] for key in app.methods])

    app._shell._listening = True
    app._shell.post = receive
    receive("scene", encode(app._updater.run.scene))
    choices = {
        "layout": ["signal", "panels", "signal"],
        "source": ["data", "features", "data"],
        "signal_change": [0, 0.5, 1],
        "signal_drift": ["gain", "rhythm"],
        "signal_recentre": ["on", "off"],
        "drift_path": ["", "circle", "jump"],
        "uc": [0.01, 0.2],
        "seed": [0, 1],
    }
    rng = random.Random(0)
    for _ in range(120):
        name = rng.choice(list(choices))
        app.apply({name: rng.choice(choices[name])})
        fresh = json.loads(encode(complete_scene(stage_run(app.settings, data, page["run"]))))
        assert [part for part in fresh | page if fresh.get(part) != page.get(part)] == [], name
