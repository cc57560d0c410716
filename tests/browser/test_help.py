"""Terms and controls explain themselves to a mouse, a finger and a keyboard, and a card's link shows its example."""

from driving import as_percent, expect_accessible, final_errors, visit
from playwright.sync_api import expect

import explorer
from explorer.ui.help_content import glossary


def expect_explanation(page, key):
    """The popover has this entry's text, lies inside the window, and is covered by nothing."""
    popover = page.get_by_role("tooltip")
    expect(popover).to_contain_text(glossary()[key]["text"].replace("_", ""))
    expect(popover).to_be_in_viewport(ratio=1)
    assert popover.evaluate("node => node.matches(':popover-open')")


def touch(session, locator=None):
    """Put a finger on an element, or lift it."""
    points = []
    if locator:
        locator.scroll_into_view_if_needed()
        box = locator.bounding_box()
        points = [{"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}]
    session.send("Input.dispatchTouchEvent", {"type": "touchStart" if points else "touchEnd", "touchPoints": points})


def test_help(page, app):
    page.set_viewport_size({"width": 1366, "height": 657})
    visit(page, app + "?trial=20&methods=static&outliers=0.3&seed=7&m=5")
    popover = page.get_by_role("tooltip")
    dialog = page.get_by_role("dialog", name="Help")
    chip = page.get_by_role("group", name="Methods to show").get_by_role("button", name="FCM")
    marked = page.locator("[data-help]").evaluate_all("nodes => nodes.map((node) => node.dataset.help)")
    assert set(marked) - glossary().keys() == set()

    # A mouse, from a chip to its card, and on to an example that the settings above must not spoil.
    chip.hover()
    expect_explanation(page, "method:fcm")
    popover.get_by_role("button", name="Open its card").click()
    expect(dialog.get_by_role("heading", name="FCM: fuzzy c-means")).to_be_focused()
    expect(dialog.locator("mfrac").first).to_be_visible()
    expect_accessible(page)
    dialog.get_by_role("link", name="One class is much commoner").click()
    data = explorer.simulate(r_cls=1.1, r_chg=0, balance=0.9)
    errors = [explorer.replay(model, data).error for model in (explorer.FuzzyCMeans(), explorer.Static())]
    expect(final_errors(page)).to_have_text([as_percent(error) for error in errors])
    expect(dialog).to_be_hidden()
    page.go_back()
    before = explorer.simulate(r_cls=1.1, r_chg=0.7, outliers=0.3, seed=7)
    expect(final_errors(page)).to_have_text([as_percent(explorer.replay(explorer.Static(), before).error)])

    # A keyboard, in Present, which the first Escape must not leave.
    page.get_by_role("button", name="Present").click()
    slider = page.locator(".dock").get_by_role("slider", name="Amount of drift")
    page.locator(".dock").get_by_label("Value of amount of drift").focus()
    page.keyboard.press("Tab")
    expect_explanation(page, "setting:r_chg")
    assert glossary()["setting:r_chg"]["text"] in slider.get_attribute("aria-description")
    page.keyboard.press("Escape")
    expect(popover).to_be_hidden()
    page.keyboard.press("?")
    expect(dialog.locator(".chosen")).to_contain_text("Amount of drift")
    dialog.get_by_label("Search the glossary").fill("common spatial")
    expect(dialog.get_by_role("term")).to_have_text(["CSP (common spatial patterns)"])
    page.keyboard.press("Escape")
    expect(dialog).to_be_hidden()
    expect(slider).to_be_focused()
    page.keyboard.press("Escape")
    expect(slider).to_be_hidden()

    # A finger, on a phone. Holding a chip explains it, and does not press it.
    page.set_viewport_size({"width": 390, "height": 844})
    session = page.context.new_cdp_session(page)
    session.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    assert page.locator(".bar").bounding_box()["height"] < 50
    touch(session, page.locator(".controls").get_by_text("Class separation"))
    touch(session)
    expect_explanation(page, "setting:r_cls")
    expect(page.locator(".help-announcer")).to_contain_text("Class separation")
    touch(session, chip)
    expect_explanation(page, "method:fcm")
    touch(session)
    page.get_by_role("button", name="Help").click()
    expect(dialog).to_be_in_viewport(ratio=1)
    expect(page.locator(".chips [value=fcm]")).to_have_attribute("aria-pressed", "false")
