import json
import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from driving import as_percent, colours_at, final_errors, open_lesson, serving, visit
from playwright.sync_api import expect

import explorer
from explorer.plotting.plane import plane_for
from explorer.plotting.scene import backdrop
from explorer.registry import build
from explorer.ui import settings

CLASS_RGB = [[0, 114, 178], [224, 138, 0]]


def assert_drawn(page, values, t):
    """The scoreboard, the mean markers and the tinted sides all agree with ``replay``."""
    data = settings.scenario(values).sample(values["seed"])
    traces = {key: explorer.replay(build(key, values), data) for key in values["methods"]}
    expect(final_errors(page)).to_have_text([as_percent(trace.error) for trace in traces.values()])
    bounds = backdrop(data, plane_for(data))["bounds"]
    probes = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (400, 2)) * 0.98
    for key, trace in traces.items():
        uncovered = np.linalg.norm(trace.means[t][:, None] - data.truth.means[t], axis=2).min(axis=1) > 0.45
        markers = colours_at(page, key, bounds, trace.means[t])[:, :3]
        np.testing.assert_array_equal(markers[uncovered], np.array(CLASS_RGB)[uncovered])
        field = probes @ trace.weights[t] + trace.bias[t]
        if trace.quadratic is not None:
            field += np.sum(probes @ trace.quadratic[t] * probes, axis=1)
        colours = colours_at(page, key, bounds, probes)
        tint_only = colours[:, 3] == 0x17
        assert tint_only.sum() > 200
        np.testing.assert_array_equal((colours[:, 0] > colours[:, 2])[tint_only], (field > 0)[tint_only])


def test_each_of_the_eight_controls_redraws_the_stage(page, app):
    visit(page, app + "?trial=120")
    values = settings.defaults()
    assert_drawn(page, values, 120)
    for name, value in {"r_cls": 0.6, "r_chg": 0.5, "uc": 0.2, "n_ut": 15, "n_hi": 5, "threshold": 2, "m": 4}.items():
        page.get_by_role("slider", name=settings.knob_table()[name].label).fill(str(value))
        assert_drawn(page, values := values | {name: value}, 120)
    page.get_by_role("button", name="SHIFT").click()
    assert_drawn(page, values := values | {"drift": "shift"}, 120)
    page.get_by_role("button", name="New sample").click()
    assert_drawn(page, values | {"seed": 1}, 120)
    expect(page.locator(".board .mean").first).to_have_text(re.compile(r"\d%"))
    page.get_by_role("button", name="Reset all").click()
    expect(page.get_by_role("slider", name="Fuzziness")).to_have_value("2")


def test_curved_boundaries_and_a_slow_method(page, app):
    visit(page, app + "?trial=150&methods=adb&variance_ratio=4&outliers=0.1")
    page.get_by_role("button", name="GA-EM", exact=True).click()
    assert_drawn(page, settings.defaults() | {"methods": ["adb", "gaem"], "variance_ratio": 4, "outliers": 0.1}, 150)


def test_a_drag_acts_before_release_and_ends_on_its_last_value(page, app):
    visit(page, app + "?trial=120")
    slider, before = page.get_by_role("slider", name="Class separation"), final_errors(page).first.inner_text()
    box = slider.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.7, box["y"] + 8)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.2, box["y"] + 8, steps=40)
    expect(final_errors(page).first).not_to_have_text(before)
    assert_drawn(page, settings.defaults() | {"r_cls": float(slider.input_value())}, 120)
    page.mouse.up()


def test_playback_from_the_keyboard_sends_nothing(page, app):
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    visit(page, app + "?trial=10")
    counter = page.locator(".counter")
    expect(page.locator(".board .mean").last).to_have_text(re.compile(r"\d%"))
    page.wait_for_timeout(500)
    sent.clear()
    for key, trial in (("ArrowRight", 11), ("Shift+ArrowRight", 21), ("ArrowLeft", 20), ("End", 200)):
        page.keyboard.press(key)
        expect(counter).to_have_text(f"Trial {trial} of 200")
    page.keyboard.press("Home")
    expect(counter).to_have_text(re.compile(r"Trial [1-9]\d of"))
    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Play", exact=True)).to_be_visible()
    page.get_by_role("slider", name="Trial", exact=True).fill("77")
    expect(counter).to_have_text("Trial 77 of 200")
    assert sent == []


def test_bad_input_gives_a_notice_and_keeps_the_picture(page, app):
    visit(page, app + "?trial=120&r_cls=0.5&n_ut=0&<img src%3Dx>=1")
    expect(page.get_by_role("alert")).to_contain_text(re.compile("n_ut.*<img src=x>"))
    field = page.get_by_role("spinbutton", name="Value of fuzziness")
    field.fill("1")
    field.blur()
    expect(page.get_by_role("alert")).to_contain_text("greater than 1")
    expect(field).to_have_value("2")
    assert_drawn(page, settings.defaults() | {"r_cls": 0.5}, 120)
    page.get_by_role("slider", name="Amount of drift").fill("1.2")
    page.get_by_role("button", name="GRAD").click()
    expect(page.get_by_role("alert")).to_contain_text("0.816")
    expect(page.get_by_role("slider", name="Amount of drift")).to_have_attribute("max", "0.77")


def test_a_copied_link_restores_the_picture(page, app):
    visit(page, app)
    page.get_by_role("button", name="Lessons").click()
    open_lesson(page, settings.LESSONS["incre"])
    expect(page.locator(".panel")).to_have_count(3)
    page.get_by_role("slider", name="Update speed").fill("0.3")
    page.get_by_role("slider", name="Trial", exact=True).fill("90")
    page.get_by_role("button", name="Copy link", exact=True).click()
    link, expected = (
        page.evaluate("navigator.clipboard.readText()"),
        settings.lesson_settings("incre") | {"uc": 0.3, "trial": 90},
    )
    assert dict(parse_qsl(urlsplit(link).query, keep_blank_values=True)).keys() == {"v", *settings.defaults()}
    visit(page, link)
    assert_drawn(page, expected, 90)
    expect(page.get_by_text(settings.LESSONS["incre"]["text"])).to_be_visible()
    visit(page, link.replace("controls=1", "controls=0"))
    expect(page.get_by_role("complementary")).to_be_hidden()


def test_inside_one_update(page, app):
    visit(page, app + "?trial=60")
    page.get_by_role("button", name="One update").click()
    data = settings.scenario(settings.defaults()).sample()
    expect(page.locator("[data-stage=move] .equations")).to_contain_text(
        f"{explorer.replay(explorer.ImprovedGMM(), data).means[60, 1, 0]:.3g}"
    )
    page.get_by_label("Method to open").select_option("incre")
    page.get_by_role("button", name="Step forward").click()
    output = abs(explorer.replay(explorer.Incremental(), data).scores[60])
    expect(page.locator("[data-stage=share] .equations")).to_contain_text(f"{output:.3g}")
    expect(page.locator(".step")).to_contain_text("lets the trial through" if output > 0.5 else "stops the trial")


def export(page, item):
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name=item).click()
    return download.value


def test_exports_and_settings_files(page, app, tmp_path):
    visit(page, app + "?trial=120&r_cls=0.8&methods=static,fcm")
    values = settings.defaults() | {"r_cls": 0.8, "methods": ["static", "fcm"], "trial": 120}
    export(page, "HTML").save_as(tmp_path / "run.html")
    export(page, "Save settings").save_as(tmp_path / "settings.json")
    assert export(page, "PNG").path().read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "settings.json").read_text())["settings"] == values

    visit(page, app)
    page.get_by_label("Settings file").set_input_files(tmp_path / "settings.json")
    assert_drawn(page, values, 120)

    page.context.set_offline(True)
    visit(page, (tmp_path / "run.html").as_uri())
    expect(page.locator(".counter")).to_have_text(re.compile(r"Trial [1-9]\d of"))
    page.get_by_role("slider", name="Trial", exact=True).fill("50")
    assert_drawn(page, values, 50)


@pytest.mark.parametrize("size", [(1440, 900), (1024, 768)])
def test_everything_fits_and_has_a_name(page, app, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    visit(page, app)
    for part in ("html", ".stage", ".board", *[".controls"] * (size[0] == 1440)):
        assert page.locator(part).evaluate("e => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]") == [
            0,
            0,
        ], part
    assert not re.findall(r"- (?:slider|button|spinbutton|combobox|img)(?! \").*", page.locator(".app").aria_snapshot())
    small = page.locator(".panel").first.bounding_box()["width"]
    page.get_by_role("button", name="Present").click()
    expect(page.get_by_role("complementary", name="Controls")).to_be_hidden()
    assert page.locator(".panel").first.bounding_box()["width"] > small
    page.get_by_role("button", name="Restart").click()
    page.keyboard.press("Space")  # it pauses, and does not press Restart again
    expect(page.get_by_role("button", name="Play", exact=True)).to_be_visible()


def test_panel_serve(page):
    script = str(Path(explorer.__file__).with_name("app.py"))
    with serving(
        [
            "panel",
            "serve",
            script,
            "--address",
            "127.0.0.1",
            "--port",
            "{port}",
            "--allow-websocket-origin",
            "localhost:{port}",
        ]
    ) as (address, _):
        visit(page, address + "app?trial=30&methods=static,igmm")
        assert_drawn(page, settings.defaults() | {"methods": ["static", "igmm"]}, 30)
