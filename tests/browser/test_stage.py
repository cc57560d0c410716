"""Stage in a dashboard under ``panel serve``, and stages in saved pages."""

import re
from pathlib import Path

import panel as pn
from bokeh.resources import INLINE
from driving import as_percent, expect_accessible, final_errors, serving
from playwright.sync_api import expect

import explorer

MANUAL = Path(__file__).parents[2] / "docs" / "notebooks.md"


def error(model, data):
    return as_percent(explorer.replay(model, data).error)


def test_the_manuals_dashboard_is_short_and_runs_under_panel_serve(page, tmp_path):
    code = next(
        block for block in re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S) if "servable" in block
    )
    assert len(code.splitlines()) < 10
    shown = "pn.pane.Str(pn.bind('paused on {}'.format, stage.param.trial)).servable()"
    (tmp_path / "dashboard.py").write_text(f"{code}{shown}\n")
    command = ["panel", "serve", str(tmp_path / "dashboard.py"), "--address", "127.0.0.1", "--port", "{port}"]
    with serving(command) as (address, server):
        page.goto(f"{address}dashboard")
        expect(final_errors(page).last).to_have_text(error(explorer.FuzzyCMeans(m=2), explorer.simulate(r_chg=0.5)))
        for handle in page.locator(".noUi-handle").all():
            handle.press("End")
        expect(final_errors(page).last).to_have_text(error(explorer.FuzzyCMeans(m=4), explorer.simulate(r_chg=1)))
        expect(page.locator(".panel h2")).to_have_text(["STATIC", "FCM (m=4)"])

        page.get_by_role("slider", name="Trial").fill("37")
        expect(page.get_by_text("paused on 37")).to_be_visible()
        page.get_by_role("button", name="One update").click()
        page.get_by_label("Method to open").select_option("fcm")
        expect(page.locator(".lit .equations math").first).to_be_visible()
        page.get_by_role("button", name="Play").click()
        expect(page.get_by_text("paused on -1")).to_be_visible()

        server.kill()
        page.locator(".noUi-handle").first.press("Home")
        expect(page.get_by_text("Python is not answering")).to_be_visible()


def test_a_saved_app_plays_and_scrubs_with_no_python(page, tmp_path):
    app = explorer.Explorer(methods=["static", "fcm"])
    layout = pn.Column(app, sizing_mode="stretch_width")
    app.r_chg = 0.3
    layout.save(tmp_path / "app.html", resources=INLINE)
    app.close()
    page.goto((tmp_path / "app.html").as_uri())
    expect(final_errors(page).last).to_have_text(error(explorer.FuzzyCMeans(), explorer.simulate(1.1, 0.3)))
    expect(page.locator(".counter")).to_have_text(re.compile(r"Trial \d\d"))
    page.get_by_role("slider", name="Trial").fill("37")
    expect(page.locator(".counter")).to_have_text("Trial 37 of 200")
    expect(page.get_by_text("controls need Python")).to_be_visible()
    expect_accessible(page)


def test_a_stage_of_any_size_keeps_its_player_and_plots_inside_it(page, tmp_path):
    sizes = [(250, 250), (900, 250), (250, 700), (500, 400), (640, 450), (1300, 800)]
    stages = [explorer.Stage(explorer.simulate(), ["static", "fcm"], width=w, height=h, trial=99) for w, h in sizes]
    pn.Column(*stages).save(tmp_path / "stages.html", resources=INLINE)
    page.goto((tmp_path / "stages.html").as_uri())
    expect(page.locator(".counter")).to_have_text(["Trial 99 of 200"] * len(sizes))
    for app, size in zip(page.locator(".app").all(), sizes, strict=True):
        box = app.bounding_box()
        assert (box["width"], box["height"]) == size
        assert app.locator(".stage").evaluate(
            "e => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
        ) == [0, 0]
        for canvas in app.locator(".panel canvas").all():
            assert min(canvas.bounding_box()["width"], canvas.bounding_box()["height"]) > 50
