"""The tour, in real JupyterLab."""

import shutil
from pathlib import Path

import pytest
from driving import LOCAL, as_percent, drop, final_errors, serving
from planted import plant
from playwright.sync_api import expect
from writers import cue_notes, edf

import explorer

TOUR = Path(__file__).parents[2] / "notebooks" / "1-tour.ipynb"


@pytest.fixture
def allowed():
    """In a notebook Panel links its widgets' styles. Chromium resolves no such name here, so they never come."""
    return LOCAL + r"|https://cdn\.holoviz\.org/.*\.css"


def test_the_tour(page, tmp_path):
    shutil.copy(TOUR, tmp_path)
    settings = tmp_path / "settings" / "@jupyterlab"
    for name, content in (
        ("notebook-extension/tracker", '{"windowingMode": "none"}'),
        ("apputils-extension/notification", '{"fetchNews": "false", "checkForUpdates": false}'),
    ):
        (settings / name).parent.mkdir(parents=True)
        (settings / f"{name}.jupyterlab-settings").write_text(content)
    command = [
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port={port}",
        "--IdentityProvider.token=test",
    ]
    command += [f"--ServerApp.root_dir={tmp_path}", "--LabApp.extension_manager=readonly", "--log-level=ERROR"]
    folders = {f"JUPYTERLAB_{name.upper()}_DIR": str(tmp_path / name) for name in ("settings", "workspaces")}
    with serving(command, **folders, JUPYTER_RUNTIME_DIR=str(tmp_path / "runtime")) as (address, _):
        page.goto(f"{address}lab/tree/{TOUR.name}?token=test")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        apps = page.locator(".app")
        expect(apps).to_have_count(2, timeout=120_000)
        first, second = apps.nth(0), apps.nth(1)

        def static_error(r_cls):
            return as_percent(explorer.replay(explorer.Static(), explorer.simulate(r_cls, 0.6, "grad")).error)

        slider = first.get_by_role("slider", name="Class separation")
        expect(slider).to_have_value("0.8")  # set from Python, in a later cell
        expect(final_errors(first).first).to_have_text(static_error(0.8))
        expect(final_errors(second).last).not_to_be_empty()
        others = final_errors(second).all_inner_texts()
        slider.fill("0.3")
        expect(final_errors(first).first).to_have_text(static_error(0.3))
        assert final_errors(second).all_inner_texts() == others
        expect(second.get_by_role("slider", name="Class separation")).to_have_value("1.1")

        planted = plant()
        second.get_by_role("group", name="Views").get_by_role("button", name="Your data").click()
        drop(page, edf(tmp_path / "a.edf", planted, cue_notes(planted)))
        expect(page.get_by_role("heading", name="5 calibration and 11 test trials")).to_be_visible()
        expect(page.locator(".bk-Figure")).to_have_count(5)
