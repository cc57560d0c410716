"""What Python tells the page about a lesson's goals and curve. browser/test_lesson_page.py checks what it shows."""

import json

import numpy as np
import pytest

import explorer
from explorer.ui import settings
from explorer.ui.export.course_curves import CourseCurves
from explorer.ui.export.slider_grid import SliderGrid
from explorer.ui.stage import knob_curve
from explorer.ui.stage.knob_curve import CurveCalculator, curve_knob
from explorer.ui.stage.runs import complete_scene, stage_run

LESSON = """
[lag]
claim = "Slow"
knobs = ["uc"]
settings = { methods = ["pmean", "fcm"] }
goals = [{ ask = "PMean", below = { pmean = 0.1 } }, { ask = "FCM", above = { fcm = 0.3 } }]
"""


@pytest.fixture
def app(tmp_path):
    (tmp_path / "own.toml").write_text(LESSON, "utf-8")
    app = explorer.Explorer(lessons=tmp_path / "own.toml", lesson="lag")
    yield app
    app.close()


def last_result(app):
    return json.loads(app._shell.latest["lessonResult"])


@pytest.mark.parametrize(
    ("changes", "counts"),
    [
        ({"uc": 0.2, "layout": "overlay", "threshold": 3, "methods": ["static", "fcm", "pmean"]}, [True, True]),
        ({"m": 3}, [True, False]),
        ({"methods": ["fcm"]}, [False, True]),
        ({"seed": 1}, [False, False]),
        ({"drift_path": "circle"}, [False, False]),
    ],
)
def test_a_goal_counts_unless_a_setting_that_affects_it_was_changed(app, changes, counts):
    app.apply(changes)
    result = last_result(app)
    assert result["counts"] == counts
    assert bool(result["altered"]) == (not all(counts))


def test_a_result_is_that_of_the_lessons_own_run(app):
    app.uc = 0.2
    result = last_result(app)
    assert result["settings"] == {"uc": 0.2}
    assert result["errors"]["pmean"] == explorer.replay(explorer.PooledMean(uc=0.2), explorer.simulate(1.1, 0.7)).error
    app.apply({"view": "live", "lesson": "lag", "methods": ["pmean"]})
    assert last_result(app) is None


def completed_run(changes, loaded=None):
    run = stage_run(settings.defaults() | {"methods": ["pmean"], "n_test": 40} | changes, loaded)
    run.scene.update(complete_scene(run))
    return run


def mean_error(n_runs, uc=0.05, r_chg=0.7):
    samples = (explorer.simulate(1.1, r_chg, n_test=40, seed=2**32 + run) for run in range(n_runs))
    return np.mean([explorer.replay(explorer.PooledMean(uc=uc), data).error for data in samples])


def test_a_curve_is_computed_again_only_when_another_setting_moves():
    calculator = CurveCalculator()
    *first_points, curve = calculator.steps(completed_run({}), "uc", [0.3])
    assert (curve["at"][0], curve["at"][-1], curve["log"]) == (0.005, 0.5, True)
    assert curve["lines"][0]["errors"][curve["at"].index(0.3)] == pytest.approx(mean_error(100, uc=0.3))
    *new_points, _ = calculator.steps(completed_run({"uc": 0.123}), "uc", [0.3])
    assert len(new_points) == 1
    *new_points, curve = calculator.steps(completed_run({"r_chg": 0.2}), "uc", [0.3])
    assert len(new_points) == len(first_points)
    assert curve["held"]["r_chg"] == 0.2


def test_a_costly_curve_has_fewer_runs_and_no_unreachable_point(monkeypatch):
    monkeypatch.setattr(knob_curve, "MAX_FULLY_AVERAGED_SIZE", 1)
    *_, curve = CurveCalculator().steps(completed_run({}), "r_chg", [50])
    (line,) = curve["lines"]
    assert line["errors"][0] == pytest.approx(mean_error(line["nRuns"], r_chg=0))
    assert (line["nRuns"], line["errors"][-1]) == (10, None)


def test_a_curve_on_a_recording_is_the_error_on_that_recording():
    calculator = CurveCalculator()
    for data in (explorer.simulate(seed=3), explorer.simulate(seed=4)):
        *_, curve = calculator.steps(completed_run({"source": "data"}, data), "uc", ())
        errors = [explorer.replay(explorer.PooledMean(uc=uc), data).error for uc in curve["at"]]
        assert (curve["lines"][0]["errors"], curve["lines"][0]["nRuns"]) == (errors, 1)


@pytest.mark.parametrize(
    ("lesson", "expected"),
    [
        ({"knobs": ["uc", "r_chg"]}, "uc"),
        ({"knobs": ["uc", "r_chg"], "curve": "r_chg"}, "r_chg"),
        ({"knobs": ["uc"], "curve": ""}, ""),
        ({"knobs": ["drift", "uc"]}, ""),
        ({"knobs": ["seed"]}, ""),
        ({}, ""),
    ],
)
def test_which_knob_a_curve_is_over(lesson, expected):
    assert curve_knob(lesson, settings.defaults()) == expected


def test_a_course_has_a_curve_for_each_stop_of_the_other_sliders():
    values = settings.defaults() | {"methods": ["pmean"], "n_test": 40}
    grid = SliderGrid.of(values, {"uc": [0.05, 0.3], "r_chg": [0.2, 0.7]})
    curves = CourseCurves(grid, "uc")
    for stops in grid.combinations(["r_chg", "uc"]):
        curves.add("pmean", stops, values | stops, {"error": 0.5})
    expected = [[mean_error(100, uc, r_chg) for uc in (0.05, 0.3)] for r_chg in (0.2, 0.7)]
    np.testing.assert_allclose([curve["lines"][0]["errors"] for curve in curves], expected)
