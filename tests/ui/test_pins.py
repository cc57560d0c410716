"""Pinned copies of methods, without a browser."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import explorer
from explorer import Explorer, FuzzyCMeans, InputError, PooledMean, replay, simulate
from explorer.cli import main
from explorer.plotting.palette import CLASS_COLOURS, PIN_COLOURS, PIN_DASHES, method_style
from explorer.ui import assets, settings
from explorer.ui.export.course_pins import opening_pins, with_stops_for_pins
from explorer.ui.export.run import report
from explorer.ui.export.slider_grid import SliderGrid
from explorer.ui.provenance import Provenance, explorer_call
from explorer.ui.stage import runs

CRISP = "fcm:n_ut=40:n_hi=40:m=1.2:n_iter=1"


def sent(app, channel):
    return json.loads(app._shell.latest[channel])


def labels(**changes):
    values, notices = settings.merge(settings.defaults(), changes)
    assert notices == []
    return {key: description["label"] for key, (description, _) in runs.lineup_for(values).items()}


def test_a_pin_keeps_its_knobs_and_follows_the_data():
    app = Explorer(methods=["fcm", "pmean"], pinned_methods=[FuzzyCMeans(m=1.2)], n_test=60)
    app.apply({"m": 3, "n_ut": 20, "r_chg": 0.4, "seed": 5})
    models = {"fcm": FuzzyCMeans(m=3, n_ut=20), "fcm-2": FuzzyCMeans(m=1.2), "pmean": PooledMean()}
    data = simulate(1.1, 0.4, n_test=60, seed=5)
    assert list(app.scores["method"]) == list(models)
    assert list(app.scores["error"]) == [replay(model, data).error for model in models.values()]

    seeds = range(runs.FIRST_AVERAGED_SEED, runs.FIRST_AVERAGED_SEED + 100)
    samples = [simulate(1.1, 0.4, n_test=60, seed=seed) for seed in seeds]
    expected = {key: np.mean([replay(model, sample).error for sample in samples]) for key, model in models.items()}
    assert expected["fcm"] != expected["fcm-2"]
    assert sent(app, "averages")["errors"] == pytest.approx(expected)

    app._updater.open_step("fcm-2", 30)
    pinned_step = sent(app, "step")
    app.apply({"m": 1.2, "n_ut": 40})
    app._updater.open_step("fcm", 30)
    assert sent(app, "step")["stages"] == pinned_step["stages"]


def test_a_pin_is_relabelled_but_not_replayed_when_its_method_moves():
    app = Explorer(methods=["fcm"], m=1.2, pinned_methods=[CRISP], n_test=20)
    before = app._updater.run.scene["methods"][1]
    app.m = 3
    after = app._updater.run.scene["methods"][1]
    assert (before["label"], after["label"]) == ("FCM (pinned)", "FCM (m = 1.2)")
    assert after["means"] is before["means"]


def test_the_pin_that_takes_over_a_key_has_its_own_scores():
    app = Explorer(methods=["pmean"], pinned_methods=["pmean:uc=0", "pmean:uc=0.1"])
    app.pinned_methods = ["pmean:uc=0.1"]
    assert app.scores["error"][1] == replay(PooledMean(uc=0.1), simulate(1.1, 0.7)).error


def test_labels_say_the_knobs_that_differ():
    assert labels(methods="fcm,pmean", m=3, n_ut=40, pinned_methods="pmean:uc=0.05,fcm:m=1.2,fcm:m=3") == {
        "fcm": "FCM (m = 3)",
        "fcm-2": "FCM (m = 1.2)",
        "fcm-3": "FCM (m = 3, pinned)",
        "pmean": "PMean",
        "pmean-2": "PMean (pinned)",
    }
    assert labels(methods="static", pinned_methods="fcm:n_ut=20") == {"static": "STATIC", "fcm-2": "FCM (N_ut = 20)"}
    following = labels(methods="pmean-gcov", uc_covariance=0.01, pinned_methods="pmean-gcov")
    assert [label.rpartition(" = ")[2] for label in following.values()] == ["0.01)", "UC)"]


def test_pins_have_colours_of_their_own_in_the_app_and_in_a_course():
    others = {*CLASS_COLOURS, *(method_style(key)[0] for key in explorer.METHODS)}
    assert len(set(PIN_COLOURS) - others) == len(PIN_COLOURS)
    script = assets.read("course-pins.js")
    for name, value in (("PIN_COLOURS", PIN_COLOURS), ("PIN_DASHES", PIN_DASHES), ("PIN_SUMMARY", runs.PIN_SUMMARY)):
        assert f"const {name} = {json.dumps(value)};" in script


def test_pins_survive_links_files_and_python():
    pins = "fcm:m=1.20, pmean-gcov:uc=1e-7,gmm:covariance=shared,fcm:m=1.2:n_ut=40"
    values, notices = settings.from_link([("pinned_methods", pins), ("focus", "fcm-2"), ("m", "3")])
    assert (notices, values["focus"]) == ([], "fcm-2")
    assert values["pinned_methods"] == [
        CRISP,
        "pmean-gcov:uc=1e-07:uc_covariance=uc",
        "gmm:n_ut=40:n_iter=1:covariance=shared",
    ]
    assert settings.from_json(settings.to_json(values).encode()) == (values, [])
    call = explorer_call(values | {"methods": ["static"], "pinned_methods": [CRISP]}, Provenance()).splitlines()[-1]
    assert list(eval(call).scores["label"]) == ["STATIC", "FCM (m = 1.2)"]
    assert settings.from_link([("v", "1"), ("pinned", "m")])[0]["pinned_methods"] == []


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("svm:c=1", "no method 'svm'"),
        ("static", "STATIC has no knobs"),
        ("fcm:uc=0.1", "no knob 'uc'"),
        ("fcm:m=1", "greater than 1"),
        ("fcm:m=nan", "greater than 1"),
        ("fcm:n_ut=401", "at most 400"),
        ("fcm:m", "colons between"),
        ("m=1.2", "colons between"),
        (3, "colons between"),
    ],
)
def test_a_bad_pin_loses_nothing_else(bad, cause):
    values, notices = settings.merge(settings.defaults(), {"pinned_methods": [bad, CRISP], "uc": 0.2})
    assert values == settings.defaults() | {"pinned_methods": [CRISP], "uc": 0.2}
    assert [cause in notice for notice in notices] == [True]
    with pytest.raises(InputError, match=cause):
        Explorer(pinned_methods=[bad])


def test_a_fifth_pin_is_refused_and_a_repeated_one_is_not_counted():
    pins = [f"pmean:uc=0.{n}" for n in range(1, 6)]
    values, notices = settings.merge(settings.defaults(), {"pinned_methods": pins})
    assert values["pinned_methods"] == pins[:4]
    assert ["Unpin one" in notice for notice in notices] == [True]
    assert settings.merge(values, {"pinned_methods": [*pins[:4], "pmean:uc=0.10"]}) == (values, [])


def test_each_view_keeps_its_pins_until_a_lesson_opens_or_all_is_reset():
    app = Explorer(methods=["pmean"], pinned_methods=[CRISP], n_test=20)
    app._open_view({"view": "lessons", "lesson": "uc"}, None)
    assert app.pinned_methods == []
    app.pinned_methods = ["pmean:uc=0.3"]
    app.view = "live"
    assert (app.pinned_methods, app.settings_of("lessons")["pinned_methods"]) == ([CRISP], ["pmean:uc=0.3"])
    app._open_view({"view": "lessons", "lesson": "static"}, None)
    assert app.pinned_methods == []
    app.view = "live"
    app._reset()
    assert app.pinned_methods == []


def test_studies_leave_pins_out_and_a_report_says_so():
    values = settings.defaults() | {"methods": ["static", "fcm"], "m": 3.0, "pinned_methods": [CRISP], "n_test": 40}
    studied = runs.complete_scene(runs.start_run(values, None))
    assert [panel["label"] for panel in studied["methods"]] == ["STATIC", "FCM"]
    page = report(runs.stage_run(values, None), Provenance()).decode()
    assert "Pinned copies are not in this report: FCM (m = 1.2)." in page
    assert "m=3" in page


def test_the_command_exports_pins(tmp_path):
    out = tmp_path / "run.html"
    main(["export", "--method", "pmean", "--pinned-methods", "pmean:uc=0.005", "--out", str(out)])
    saved = json.loads(re.search(r'id="run"[^>]*>(.*?)</script>', out.read_text("utf-8"))[1])
    assert [(panel["label"], panel["error"]) for panel in saved["scene"]["methods"]] == [
        (f"PMean (UC = {uc})", replay(PooledMean(uc=uc), simulate()).error) for uc in (0.05, 0.005)
    ]
    assert saved["averages"]["pmean-2"] > saved["averages"]["pmean"]


def test_a_page_with_sliders_gets_a_stop_for_a_pin_or_refuses_it():
    values = settings.defaults() | {"methods": ["fcm"], "pinned_methods": [CRISP]}
    grid = with_stops_for_pins(SliderGrid.of(values, {"m": [1.1, 3.0]}))
    assert grid.stops == {"m": [1.1, 1.2, 2.0, 3.0]}
    assert opening_pins(grid) == [{"key": "fcm", "stopIndices": {"m": 1}}]
    with pytest.raises(InputError, match="Add a slider for m"):
        with_stops_for_pins(SliderGrid.of(values, {"n_ut": []}))
    with pytest.raises(InputError, match="Add fcm to the methods"):
        with_stops_for_pins(replace(grid, values=values | {"methods": ["static"]}))
