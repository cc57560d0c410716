"""Drawing a drift, following a trial, and the pages whose sliders need no Python."""

from urllib.parse import parse_qs, urlparse

import numpy as np
import pytest
from driving import as_percent, colours_at, downloaded, expect_accessible, final_errors, visit
from playwright.sync_api import expect
from sklearn.linear_model import RidgeClassifier
from synthetic import as_epochs, recording

import explorer
from explorer.cli import main
from explorer.registry import build
from explorer.ui import settings
from explorer.ui.stage.runs import averages, complete_scene, stage_run

OWN = """
[mine]
claim = "<img src=x onerror=alert(1)> & co"
text = "x_train </script> stays as it is"
knobs = ["uc"]
settings = { methods = ["pmean"] }
stops = { uc = [0.01, 0.3] }
"""


def expect_scores(page, values, loaded=None):
    values = settings.defaults() | values
    data = stage_run(values, loaded).data
    errors = [explorer.replay(build(key, values), data).error for key in values["methods"]]
    expect(final_errors(page)).to_have_text([as_percent(error) for error in errors])


def path_in_link(page, before):
    page.wait_for_function("before => new URL(location).searchParams.get('drift_path') !== before", arg=before)
    return parse_qs(urlparse(page.url).query)["drift_path"][0]


def test_a_drift_is_drawn_by_mouse_and_by_keys(page, app):
    values = settings.defaults() | {"methods": ["static", "pmean"]}
    visit(page, app + "?methods=static,pmean&drift_path=1,2")
    expect(page.get_by_role("alert")).to_contain_text("Handle 1 of drift_path")
    page.get_by_role("button", name="Draw", exact=True).click()
    expect(page.get_by_role("slider", name="Amount of drift")).to_be_hidden()
    expect_scores(page, values | {"drift_path": "there-and-back"})

    first, start = (page.get_by_role("button", name=f"Handle {n} of both").bounding_box() for n in (1, 2))
    unit = (first["x"] - start["x"]) / 4
    page.mouse.move(x := first["x"] + 10, y := first["y"] + 10)
    page.mouse.down()
    page.mouse.move(x - 6 * unit, y + unit, steps=5)
    page.wait_for_function("() => location.search.includes('drift_path=0.5,-2,1+1,0,0')")
    expect_scores(page, values | {"drift_path": (path := "0.5,-2,1 1,0,0")})  # before the button is released
    page.mouse.up()

    page.get_by_role("button", name="Each class").click()
    page.get_by_role("button", name="Handle 1 of right").focus()
    for key, expected in [
        ("Shift+ArrowUp", "0.5,-2,1,-2,2 1,0,0"),
        ("PageDown", "0.45,-2,1,-2,2 1,0,0"),
        ("Enter", "0.45,-2,1,-2,2 0.725,-1,0.5,-1,1 1,0,0"),
        ("ArrowLeft", "0.45,-2,1,-2,2 0.725,-1,0.5,-1.2,1 1,0,0"),
        ("Delete", "0.45,-2,1,-2,2 1,0,0"),
    ]:
        page.keyboard.press(key)
        path = path_in_link(page, path)
        assert path == expected
    expect_scores(page, values | {"drift_path": path})
    expect(page.locator(".finals")).to_contain_text(f"{explorer.simulate(1.1, drift_path=path).r_chg:.2f}")
    expect_accessible(page)
    page.get_by_role("button", name="Circle").click()
    expect_scores(page, values | {"drift_path": "circle"})
    page.keyboard.press("Control+z")
    expect_scores(page, values | {"drift_path": path})
    expect(page.locator(".grip")).to_have_count(4)

    page.get_by_role("button", name="BOTH", exact=True).click()
    expect_scores(page, values)
    expect(page.locator(".grip")).to_have_count(0)
    visit(page, app + "?lesson=draw&drift_path=")  # an empty path overrules the lesson's
    expect_scores(page, settings.lesson_settings("draw") | {"drift_path": ""})


def test_a_handle_follows_a_finger(browser, app):
    with browser.new_context(viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True) as context:
        page = context.new_page()
        visit(page, app + "?methods=static&drift_path=1,2,2&layout=draw")
        box, screen = page.locator(".grip").bounding_box(), context.new_cdp_session(page)
        for kind, way in (("touchStart", 0), ("touchMove", 20), ("touchMove", 40), ("touchEnd", None)):
            fingers = [] if way is None else [{"x": box["x"] + 12, "y": box["y"] + 12 + way}]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        page.wait_for_function("() => /drift_path=1,2,(?!2&)/.test(location.search)")
        assert float(path_in_link(page, "").split(",")[2]) < 1.5


def pictures(page):
    return page.locator(".plots canvas").evaluate_all(
        """async (all) => {
            await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
            return all.map((canvas) => canvas.toDataURL());
        }"""
    )


def test_a_trial_is_followed_from_its_eeg_to_its_dot(page, app):
    visit(page, app + "?lesson=eeg&predict_first=0")
    expect(page.get_by_text("trial 70: “")).to_be_visible()
    expect(page.locator(".board .interval", has_text="…")).to_have_count(0)
    before = pictures(page)
    page.keyboard.press("ArrowRight")
    expect(page.get_by_text("trial 71: “")).to_be_visible()
    assert [old != new for old, new in zip(before, pictures(page), strict=True)] == [True] * 6
    values = settings.lesson_settings("eeg") | {"signal_change": 1}
    before = pictures(page)
    page.get_by_role("slider", name="Size of the change").fill("1")
    expect_scores(page, values)
    assert [old != new for old, new in zip(before, pictures(page), strict=True)] == [True] * 6
    page.get_by_role("button", name="Panels").click()
    expect(page.get_by_role("slider", name="Size of the change")).to_be_hidden()
    page.get_by_role("button", name="Back to the signal").click()
    page.get_by_role("button", name="on", exact=True).click()
    expect_scores(page, values | {"signal_recentre": "on"})
    expect_accessible(page)


def test_a_lecturers_lessons_in_the_app_and_in_its_course(page, app, tmp_path):
    def load(text):
        file = {"name": "own.toml", "mimeType": "text/plain", "buffer": text.encode()}
        page.get_by_label("Lessons file").set_input_files(file)

    def expect_the_lesson():
        expect(page.get_by_role("button", name="<img src=x onerror=alert(1)> & co")).to_be_visible()
        expect(page.get_by_text("x_train </script> stays as it is")).to_be_visible()
        expect(page.locator(".lesson:visible")).to_have_count(1)

    visit(page, app + "?methods=static")
    load(OWN)
    expect_the_lesson()
    load(OWN.replace("pmean", "mean"))
    expect(page.get_by_role("alert")).to_contain_text("own.toml, line 6, mine.settings.methods")
    expect_the_lesson()
    page.get_by_text("Export").click()
    (saved := tmp_path / "course.html").write_text(downloaded(page, "offline course"), "utf-8")
    visit(page, saved.as_uri())
    expect_the_lesson()
    choose(page, {"uc": 0.3})
    expect_scores(page, {"methods": ["pmean"], "uc": 0.3})


def open_export(page, folder, flags, *files):
    saved = folder / "page.html"
    assert main(["export", *map(str, files), *flags.split(), "--out", str(saved)]) == 0
    visit(page, saved.as_uri())
    return saved


def choose(page, changes):
    """Move the sliders of an exported page to these values, or press the buttons that have these captions."""
    for name, value in changes.items():
        control = page.locator(f'.knob[data-name="{name}"]:visible')
        if isinstance(value, str):
            control.get_by_role("button", name=value).click()
            continue
        reached = control.locator("input").evaluate(
            """(input, wanted) => Array.from({ length: +input.max + 1 }).some((_, stop) => {
                input.value = stop;
                input.dispatchEvent(new Event("input"));
                return +input.ariaValueText === wanted;
            })""",
            value,
        )
        assert reached, f"{name} has no stop at {value}"


def test_the_course_from_disk_scores_as_replay_does(page, tmp_path, capsys):
    saved = open_export(page, tmp_path, "--course")
    assert "100%|" in capsys.readouterr().err
    assert saved.stat().st_size < 20e6
    expect_accessible(page)
    changes = {
        "eeg": {"signal_drift": "rhythm", "signal_change": 0.5, "signal_recentre": "on"},
        "static": {"direction": 90, "r_chg": 0.4},
        "uc": {"uc": 0.35, "r_chg": 1},
        "incre": {"r_chg": 0.3, "threshold": 2, "uc": 0.1},
        "igmm": {"n_hi": 200},
        "hurts": {"n_features": 12, "n_hi": 5, "r_chg": 0.2},
        "shared": {"covariance": "shared", "n_features": 4},
        "m": {"m": 5},
        "outliers": {"outliers": 0.3, "trim": 0.05},
        "rotation": {"rotation": 0, "r_chg": 0.5},
        "draw": {"drift_path": "turn", "r_cls": 0.8},
        "imbalance": {"balance": 0.5, "run_length": 50},
        "calibration-free": {"source_offset": 20, "seed": 2},
    }
    for key, lesson in settings.LESSONS.items():
        page.get_by_role("button", name=lesson["title"] if lesson.get("questions") else lesson["claim"]).click()
        if lesson.get("questions"):
            page.get_by_role("button", name="Show the result without answering").click()
        expect(page.locator(".lesson > [aria-expanded=true]")).to_contain_text(lesson["claim"])
        values = settings.lesson_settings(key)
        expect_scores(page, values)
        choose(page, changes.get(key, {}))
        expect_scores(page, values := values | changes.get(key, {}))
        if key == "uc":
            *_, means = averages(values, values["methods"])
            expect(page.locator(".board .mean")).to_have_text([as_percent(means[key]) for key in values["methods"]])


def test_a_packed_boundary_is_drawn_where_it_is(page, tmp_path):
    open_export(page, tmp_path, "--method igmm --variance-ratio 4 --sliders r_chg=0.1,0.8 n_ut=20 --trial 150")
    choose(page, changes := {"r_chg": 0.8, "n_ut": 20})
    values = settings.defaults() | changes | {"r_cls": 0.7, "variance_ratio": 4, "methods": ["igmm"]}
    scene = complete_scene(stage_run(values, None))
    bounds = scene["backdrop"]["bounds"]
    u, v = (points := np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (400, 2))).T
    second = np.c_[u * u, u * v, v * v, u, v, np.ones(400)] @ scene["methods"][0]["boundary"][150] > 0
    red, _, blue, alpha = colours_at(page, "igmm", bounds, points).T
    bare = alpha == 0x17  # nothing but the tint
    assert 50 < second[bare].sum() < bare.sum() - 50
    np.testing.assert_array_equal((red > blue)[bare], second[bare])


@pytest.mark.usefixtures("registry")
def test_sliders_on_a_recording_with_a_registered_method(page, tmp_path):
    class Eager(explorer.METHODS["pmean"]):
        label = "Eager"

    explorer.register("eager", Eager)
    explorer.register("ridge", RidgeClassifier())
    X, y = as_epochs(*recording())
    np.savez(file := tmp_path / "own.npz", X=X + np.random.default_rng(0).normal(0, 8 * X.std(), X.shape), y=y)
    open_export(page, tmp_path, "--sfreq 128 --method ridge eager fcm --sliders uc=0.5 m --stops 3", file)
    for changes in ({"uc": 0.05, "m": 2}, {"uc": 0.5, "m": 5}):
        choose(page, changes)
        values = changes | {"source": "data", "methods": ["ridge", "eager", "fcm"]}
        expect_scores(page, values, explorer.load(file, sfreq=128))
