"""What a newcomer meets first: the problem, the story, and a view that says which method is doing best."""

import re

import pytest
from driving import expect_accessible, visit
from playwright.sync_api import expect

import explorer
from explorer.cli import main
from explorer.ui import settings

STEPS = ["Calibrate", "The signal drifts", "The fixed classifier fails", "One that adapts recovers"]
MAIN_SLIDERS = ["Class separation", "Amount of drift", "Update speed", "Confidence", "Window", "History", "Fuzziness"]
DATA = explorer.simulate(r_cls=1.1, r_chg=0.7)


def error_after(key, n_trials):
    return explorer.replay(explorer.METHODS[key](), DATA).mistakes[:n_trials].mean()


def click_through_the_story(page):
    for title in STEPS:
        page.keyboard.press("PageDown")
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
    story = page.get_by_role("main")
    expect(story).to_contain_text("falls from")
    expect(story).not_to_contain_text("…")
    quoted = [int(number) / 100 for number in re.findall(r"(\d+)%", story.inner_text())]
    assert quoted == pytest.approx([error_after("static", 200), error_after("pmean", 200)], abs=0.0051)
    page.keyboard.press("PageDown")
    expect(page.locator(".stage")).to_be_visible()


def test_the_first_screen_and_the_story(page, app, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 657})
    page.emulate_media(reduced_motion="reduce")
    visit(page, app + "?trial=120")
    for name in MAIN_SLIDERS:
        expect(page.get_by_role("slider", name=name)).to_be_in_viewport(ratio=1)
    for part in (".intro p", ".legend", ".board"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    errors = {key: error_after(key, 120) for key in settings.defaults()["methods"]}
    best = min(errors, key=errors.get)
    expect(page.locator(".panel:has(.lowest)")).to_have_attribute("data-method", best)
    expect(page.locator(".lowest")).to_have_text(f"{errors[best]:.0%} error")

    legend = page.get_by_role("list", name="Legend")
    expect(legend.get_by_text("mistake")).to_be_visible()
    page.get_by_role("slider", name="Trial", exact=True).fill("0")
    expect(legend.get_by_text("mistake")).to_be_hidden()
    expect(legend.get_by_text("outlier")).to_be_hidden()
    expect(page.locator(".lowest")).to_have_count(0)

    page.locator('[data-method="fcm"] canvas').click()
    expect(page.get_by_label("Method to open")).to_have_value("fcm")
    page.get_by_role("button", name="Panels").click()

    page.get_by_role("button", name="Present").click()
    click_through_the_story(page)
    page.keyboard.press("PageDown")
    expect(page).to_have_url(re.compile("lesson=static"))
    page.keyboard.press("PageUp")
    expect(page).to_have_url(re.compile("view=live"))
    page.keyboard.press("Escape")

    page.get_by_role("button", name="Start here").click()
    expect_accessible(page)
    page.get_by_role("button", name="Step 4").click()
    page.get_by_role("button", name="See all the methods").click()
    expect(page.get_by_role("button", name="Pause")).to_be_visible()

    (tmp_path / "own.toml").write_text('[one]\nclaim = "One"\nsettings = { methods = ["static"] }', "utf-8")
    assert main(["export", "--course", "--lessons", str(tmp_path / "own.toml"), "--out", str(tmp_path / "c.html")]) == 0
    visit(page, (tmp_path / "c.html").as_uri())
    expect(page.get_by_role("button", name="Start here")).to_be_visible()
    page.get_by_role("button", name="Present").click()
    click_through_the_story(page)
