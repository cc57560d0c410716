"""The app's Python side, without a browser."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import explorer
from explorer import Explorer, InputError, replay, simulate
from explorer.plotting.palette import CLASS_COLOURS, method_style
from explorer.plotting.plane import plane_for
from explorer.plotting.scene import backdrop
from explorer.ui import settings
from explorer.ui.compare.sweeping import sweep_steps
from explorer.ui.stage import updater
from explorer.ui.stage.runs import FIRST_AVERAGED_SEED
from explorer.ui.workers import LatestJobRunner

SAVED = (Path(__file__).parents[1] / "saved_settings_v1.json").read_text()


def powers(points):
    """Return the terms of a quadratic in two variables, in the order of a boundary's coefficients."""
    u, v = points.T
    return np.c_[u * u, u * v, v * v, u, v, np.ones(len(u))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_files_and_links_open_whole(encoding):
    saved = json.loads(SAVED)["settings"]
    pairs = [(name, ",".join(value) if name == "methods" else str(value)) for name, value in saved.items()]
    for values, notices in (settings.from_json(SAVED.encode(encoding)), settings.from_link([("v", "1"), *pairs])):
        assert notices == []
        assert saved.items() <= values.items()
        assert settings.from_json(settings.to_json(values).encode()) == (values, [])


@pytest.mark.parametrize("lesson", ["none", "igmm", "hurts", "outliers", "calibration-free"])
def test_what_an_old_link_lacks_gives_the_old_picture(lesson):
    old = {"covariance": "separate", "uc_covariance": None, "power_scale": "linear", "class_axis": "calibrated"}
    values, _ = settings.from_link([("v", "1"), ("uc", "0.2"), ("lesson", lesson)])
    assert (old | {"source_offset": 0}).items() <= values.items()
    assert settings.from_link([("uc_covariance", "null")]) == (settings.defaults(), [])


def test_an_invalid_key_leaves_the_rest():
    values, notices = settings.from_link(
        [("m", "1"), ("r_cls", "0.3"), ("file", "/etc/passwd"), ("n_test", "1e9"), ("uc", "0.2")]
    )
    assert values == settings.defaults() | {"r_cls": 0.3, "uc": 0.2}
    assert len(notices) == 3


@given(
    st.dictionaries(
        st.sampled_from([*settings.defaults(), "other"]), st.text() | st.floats().map(str) | st.integers().map(str)
    )
)
def test_any_link_gives_usable_settings(query):
    values, _ = settings.from_link(query.items())
    assert settings.scenario(values).sample(values["seed"]).n_test == values["n_test"]


@pytest.mark.parametrize(
    ("content", "message"),
    [("{", "not valid JSON"), ("[1]", "does not hold"), (SAVED.replace('"version": 1', '"version": 2'), "version 2")],
    ids=str.__len__,
)
def test_bad_settings_files_are_named(content, message):
    with pytest.raises(InputError, match=message):
        settings.from_json(content.encode())


def test_parameters_drive_the_scene_and_explorers_are_independent():
    first, second = Explorer(r_cls=0.7, drift="grad", methods=["fcm"]), Explorer(methods=["fcm"])
    untouched = second._shell.latest["scene"]
    first.param.update(r_chg=0.3, m=3)
    assert json.loads(first._shell.latest["scene"])["run"] == 2
    assert (
        first._updater.run.scene["methods"][0]["error"]
        == replay(explorer.FuzzyCMeans(m=3), simulate(0.7, 0.3, "grad")).error
    )
    assert second._shell.latest["scene"] == untouched
    assert Explorer(**first.settings).settings == first.settings


def test_a_knob_sends_only_the_methods_that_it_touches(monkeypatch):
    viewer, sent = Explorer(methods=["static", "fcm", "pmean"]), {}
    viewer._shell._listening = True
    monkeypatch.setattr(viewer._shell, "post", sent.__setitem__)
    viewer.m = 3
    first, changed, last = json.loads(sent["changes"])["methods"]
    assert (first, last, "scene" in sent) == ("static", "pmean", False)
    assert changed["error"] == replay(explorer.FuzzyCMeans(m=3), viewer._updater.run.data).error
    assert json.loads(viewer._shell.latest["scene"])["methods"][1] == changed
    viewer.seed = 1
    assert json.loads(sent["scene"])["run"] == 3


def test_a_method_registered_again_is_replayed_again(registry):
    explorer.register("mine", type("Mine", (explorer.Static,), {"__module__": "mine"}))
    viewer = Explorer(methods=["mine"])
    explorer.register("mine", type("Mine", (explorer.PooledMean,), {"__module__": "mine"}))
    viewer.m = 3
    assert (
        viewer._updater.run.scene["methods"][0]["error"]
        == replay(explorer.PooledMean(), viewer._updater.run.data).error
    )


def test_a_sweep_first_gives_a_coarse_map_of_the_whole_plane():
    grid = replace(explorer.studies.PRESETS["defaults"], methods=["static"])
    steps = list(sweep_steps(grid, best_knobs=False))
    first = next(step for step in steps if step.preview is not None or step.table is not None)
    assert first.table is None
    assert first.preview.groupby(["r_cls", "r_chg"]).ngroups == 25
    assert steps[-1].preview is None
    pd.testing.assert_frame_equal(steps[-1].table, explorer.sweep(grid))


def test_averages_are_over_100_fresh_samples():
    viewer = Explorer(r_cls=0.7, r_chg=0.4, methods=["static"])
    expected = np.mean([replay(explorer.Static(), simulate(seed=FIRST_AVERAGED_SEED + i)).error for i in range(100)])
    assert json.loads(viewer._shell.latest["averages"])["errors"] == {"static": pytest.approx(expected)}


def test_bad_settings_keep_the_last_picture():
    with pytest.raises(InputError, match="ceiling"):
        Explorer(drift="grad", r_chg=0.9)
    viewer = Explorer(drift="grad", methods=["static"])
    scene = viewer._shell.latest["scene"]
    with pytest.raises(InputError, match="greater than 1"):
        viewer.m = 1
    viewer.r_chg = 0.9
    assert "ceiling is 0.816" in viewer.notice
    assert viewer._shell.latest["scene"] == scene
    viewer.r_chg = 0.5
    assert viewer.notice == ""


def test_a_failing_method_spoils_only_its_own_panel(registry):
    explorer.register("broken", type("Broken", (explorer.OnlineClassifier,), {}))
    methods = Explorer(methods=["broken", "static"])._updater.run.scene["methods"]
    assert "must define update" in methods[0]["message"]
    assert "means" in methods[1]


@pytest.mark.parametrize("d", [1, 2, 5])
def test_any_dataset_can_be_shown(d):
    data = simulate(n_features=d)
    scale = 10.0 ** np.arange(d)
    viewer = Explorer(data=explorer.Dataset(data.X_calibration * scale, data.y_calibration, data.X_test * scale))
    methods = {method["key"]: method for method in viewer._updater.run.scene["methods"]}
    assert "labels" in methods["super"]["message"]
    assert np.isfinite(methods["fcm"]["boundary"]).all()
    assert "NaN" not in viewer._shell.latest["scene"]


def test_the_projection_has_the_classifier_across_and_the_drift_up():
    data = simulate(n_features=6, r_chg=0.8, drift="shift", direction=90)
    plane, trace = plane_for(data), replay(explorer.AdaptiveBayes(), data)
    w = explorer.Static().fit(data.X_calibration, data.y_calibration).coef_[0]
    np.testing.assert_allclose(plane.project[0] / np.linalg.norm(plane.project[0]), w / np.linalg.norm(w), atol=1e-5)
    moved = plane.points(data.X_test).mean(axis=0) - plane.points(data.X_calibration).mean(axis=0)
    assert moved[1] > 0.9 * np.linalg.norm(data.truth.means[0].mean(axis=0))
    points = np.random.default_rng(0).standard_normal((20, 2))
    X = plane.origin + points @ plane.embed.T
    exact = np.sum(X @ trace.quadratic[50] * X, axis=1) + X @ trace.weights[50] + trace.bias[50]
    np.testing.assert_allclose(powers(points) @ plane.slice(trace.quadratic, trace.weights, trace.bias)[50], exact)


def test_the_displayed_optimum_is_the_true_one():
    data = simulate(balance=0.8, outliers=0.2, variance_ratio=3, correlation=0.5, rotation=60)
    terms = backdrop(data, plane_for(data))["truth"]["terms"]
    field = sum(term["sign"] * np.exp(np.sum(powers(data.X_test) * term["boundary"], axis=1)) for term in terms)
    np.testing.assert_array_equal(field > 0, data.truth.posterior(data.X_test) > 0.5)


def test_no_method_has_a_class_colour():
    colours = [method_style(key)[0] for key in explorer.METHODS] + list(CLASS_COLOURS)
    assert len(set(colours)) == len(colours)


@pytest.mark.parametrize(("keep_stale", "expected"), [(False, ["newest"]), (True, ["old", "newest"])])
def test_a_stale_job_never_overwrites_a_newer_one(keep_stale, expected):
    started, release, shown = threading.Event(), threading.Event(), []

    def job(name):
        started.set()
        release.wait(10)
        yield name

    async def race():
        runner = LatestJobRunner(ThreadPoolExecutor(3), shown.append, keep_stale=keep_stale)
        runner.run(job("old"), shown.append)
        await asyncio.to_thread(started.wait, 10)
        runner.run(job("skipped"), shown.append)
        runner.run(job("newest"), shown.append)
        release.set()
        await runner._task

    asyncio.run(race())
    assert shown == expected


def test_a_slider_that_never_rests_does_not_put_off_compiling(monkeypatch):
    monkeypatch.setattr(updater, "_compiled", compiled := set())

    async def drag():
        app = explorer.Explorer(methods=["static"])
        for step in range(3000):
            app.r_cls = 0.5 + step / 1e4
            await asyncio.sleep(0.02)
            if compiled:
                break
        app.close()

    asyncio.run(drag())
    assert compiled == {explorer.Static}
