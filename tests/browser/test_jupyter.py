"""A notebook's life in real JupyterLab: run, use, save, lose the kernel, reopen, run again, and export."""

import base64
import json
import re
import subprocess
import sys

import nbformat
from driving import as_percent, drop, final_errors, open_view
from jupyter import jupyterlab, text_contrasts, write_notebook
from planted import plant
from playwright.sync_api import expect
from writers import cue_notes, edf

import explorer

DASHBOARD, APP, SET, READ, DISPLAYS, PLOT, YOUR_DATA, TABS, SNAPSHOT = range(9)
CELLS = (
    """import explorer, panel as pn
drift = pn.widgets.FloatSlider(label="Drift", start=0, end=1, value=0.5)
stage = explorer.Stage(pn.bind(explorer.simulate, r_chg=drift), ["static", explorer.FuzzyCMeans(m=3)])
pn.Column(drift, stage)""",
    'data = explorer.simulate(r_chg=0.8)\napp = explorer.Explorer(methods=["static", "pmean"])\napp',
    "app.r_cls = 0.8",
    'print("read:", app.r_cls, app.trial, stage.trial, stage.scores["error"][0])',
    """trace = explorer.replay(explorer.PooledMean(), data)
step = explorer.explain(explorer.PooledMean(), data, 3)
display(data, trace, step, explorer.compare(data, "pmean"), trace.plot())""",
    "explorer.plotting.time_course(trace, data)",
    'explorer.Explorer(data, view="data", height=500)',
    'pn.Tabs(*(explorer.Stage(data, key, name=key, sizing_mode="stretch_both") for key in ("static", "fcm")))',
    "app.snapshot()",
)


def static_error(*settings, **named):
    return explorer.replay(explorer.Static(), explorer.simulate(*settings, **named)).error


def expect_static(cell, error):
    cell.scroll_into_view_if_needed()
    expect(final_errors(cell).first).to_have_text(as_percent(error))


def expect_legible(page, cell):
    cell.scroll_into_view_if_needed()
    page.mouse.move(0, 0)
    page.wait_for_timeout(500)  # for colours that fade in
    contrasts = text_contrasts(cell.locator(".jp-OutputArea"))
    assert len(contrasts) > 10
    assert [(text, contrast) for text, contrast in contrasts if contrast < 3 and re.search(r"\w", text)] == []


def expect_to_play_and_scrub(cell, error):
    expect_static(cell, error)
    cell.get_by_role("slider", name="Trial").fill("37")
    expect(cell.locator(".counter")).to_have_text("Trial 37 of 200")
    cell.get_by_role("button", name="Play").click()
    expect(cell.locator(".counter")).to_have_text(re.compile(r"Trial ([4-9]\d|\d\d\d) "))


def use_with_python(page, lab, tmp_path):
    dashboard, app = lab.cell(DASHBOARD), lab.cell(APP)
    expect(lab.cell(SNAPSHOT).locator(".board")).to_be_attached(timeout=180_000)
    expect(app.get_by_role("slider", name="Class separation")).to_have_value("0.8")
    expect_static(app, static_error(0.8, 0.7))
    number = app.get_by_role("spinbutton", name="Value of class separation")
    number.fill("0.3")
    number.press("Enter")
    expect_static(app, static_error(0.3, 0.7))
    app.get_by_role("slider", name="Trial", exact=True).fill("12")

    dashboard.locator(".noUi-handle").press("End")
    expect_static(dashboard, static_error(r_chg=1))
    dashboard.get_by_role("slider", name="Trial").fill("34")
    page.wait_for_timeout(500)  # the page reports its trial after a moment
    lab.run(READ)
    expect(lab.cell(READ)).to_contain_text(f"read: 0.3 12 34 {static_error(r_chg=1)}")
    lab.run(SNAPSHOT)

    expect(lab.cell(TABS).locator(".panel h2").first).to_have_text("STATIC")
    expect(lab.cell(TABS).locator(".saved-stage")).to_have_count(0)
    assert lab.cell(TABS).locator(".app").first.bounding_box()["height"] >= 250
    verdict = explorer.compare(explorer.simulate(r_chg=0.8)).recommendation
    choice = lab.cell(YOUR_DATA).locator(".choice")
    expect(choice).to_contain_text("Use")
    assert verdict.startswith(choice.inner_text())

    lab.use_theme("Dark")
    expect(lab.cell(DISPLAYS).locator("math").first).to_be_visible()
    for cell in (dashboard, app, lab.cell(DISPLAYS)):
        expect_legible(page, cell)
    planted = plant()
    open_view(app, "Your data")
    drop(app, edf(tmp_path / "a.edf", planted, cue_notes(planted)))
    expect(app.get_by_role("heading", name="5 calibration and 11 test trials")).to_be_visible()
    app.get_by_role("button", name="Contents and roles").click()
    app.get_by_label("Role of code left").select_option(label="First class")
    expect(app.get_by_text("The result above is up to date")).to_be_visible()
    expect(app.locator(".bk-Figure")).to_have_count(5)
    expect_legible(page, app)
    open_view(app, "Compare")
    expect(app.get_by_role("button", name="Run study")).to_be_visible()
    expect_legible(page, app)


def check_the_file(path):
    notebook = nbformat.read(path, 4)
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]
    (libraries,) = [data for data in outputs if len(data.get("application/javascript", "")) > 500_000]
    assert len(json.dumps(libraries)) < 1_500_000
    for index in (DASHBOARD, APP, SNAPSHOT):
        own = [output.get("data", {}) for output in notebook.cells[index].outputs if output.get("data") != libraries]
        assert len(json.dumps(own)) < 1_000_000
        (image,) = [data["image/png"] for data in own if "image/png" in data]
        assert base64.b64decode(image).startswith(b"\x89PNG")


def check_without_python(cell):
    """Each output is as it was when its cell last ran."""
    expect_to_play_and_scrub(cell(DASHBOARD), static_error(r_chg=0.5))
    expect_to_play_and_scrub(cell(APP), static_error(1.1, 0.7))
    for index in (DASHBOARD, APP):
        expect(cell(index).get_by_text("controls need Python")).to_be_visible()
    expect_to_play_and_scrub(cell(YOUR_DATA), static_error(r_chg=0.8))
    expect_static(cell(SNAPSHOT), static_error(0.3, 0.7))
    expect(cell(SNAPSHOT).locator(".counter")).to_have_text("Trial 12 of 200")
    expect(cell(PLOT).locator(".bk-Figure")).to_be_visible()


def test_a_notebook_is_used_saved_reopened_and_exported(page, tmp_path):
    path = tmp_path / "work.ipynb"
    write_notebook(path, *CELLS)
    with jupyterlab(page, tmp_path) as lab:
        lab.open(path.name)
        lab.run_all()
        use_with_python(page, lab, tmp_path)
        lab.run(DASHBOARD)  # which clears the output that held Panel's JavaScript
        lab.save()
        lab.shut_down_kernel()
        check_the_file(path)

        lab.open(path.name)
        check_without_python(lab.cell)
        lab.use_theme("Light")
        expect_legible(page, lab.cell(APP))
        lab.run(DASHBOARD)
        expect(lab.cell(DASHBOARD).locator(".alone:not(:has(.saved-note)) .stage")).to_be_visible()
        lab.cell(DASHBOARD).locator(".noUi-handle").press("Home")
        expect_static(lab.cell(DASHBOARD), static_error(r_chg=0))

        # Someone else's notebook is not trusted, so its scripts do not run.
        notebook = nbformat.read(path, 4)
        notebook.metadata.title = "Handed in"
        nbformat.write(notebook, tmp_path / "handed-in.ipynb")
        lab.open("handed-in.ipynb")
        expect(lab.cell(DASHBOARD).get_by_role("img", name="Stage(STATIC, FCM (m=3)")).to_be_visible()
        page.goto("about:blank")

    # nbconvert's own template links these scripts from a CDN, and nothing of ours needs them.
    no_links = [
        f"--HTMLExporter.{name}_url=" for name in ("require_js", "mathjax", "mermaid_js", "mermaid_layout_elk_js")
    ]
    subprocess.run(
        [sys.executable, "-m", "nbconvert", "--to", "html", *no_links, tmp_path / "handed-in.ipynb"], check=True
    )
    page.goto((tmp_path / "handed-in.html").as_uri())
    check_without_python(page.locator(".jp-CodeCell").nth)
