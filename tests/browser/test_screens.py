"""The app on a laptop, a projector and a phone, to a screen reader, and without its server."""

import re
import subprocess
from urllib.parse import urlsplit

import pytest
from driving import HeldSocket, as_percent, drop, expect_accessible, final_errors, serving, visit
from playwright.sync_api import expect
from synthetic import as_raw, recording

import explorer
from explorer.plotting.plane import plane_for
from explorer.plotting.scene import backdrop

OPENING = explorer.simulate(1.1, 0.7)


def static_error(r_cls):
    return as_percent(explorer.replay(explorer.Static(), explorer.simulate(r_cls, 0.7)).error)


def data_width(page):
    """In pixels, of the middle 98% of the trials."""
    left, bottom, right, top = backdrop(OPENING, plane_for(OPENING))["bounds"]
    box = page.locator(".panel canvas").first.bounding_box()
    across = sorted([*OPENING.X_calibration[:, 0], *OPENING.X_test[:, 0]])
    return (across[-4] - across[3]) * min(box["width"] / (right - left), box["height"] / (top - bottom))


def edf(path):
    as_raw(*recording()).export(path, verbose="error")
    return path


def test_a_laptop_and_a_projector(page, app):
    page.set_viewport_size({"width": 1366, "height": 657})
    visit(page, app + "?trial=100")
    assert data_width(page) >= 170
    for part in (page.get_by_role("slider", name="Fuzziness"), final_errors(page).last):
        expect(part).to_be_in_viewport(ratio=1)

    page.set_viewport_size({"width": 1280, "height": 720})
    page.get_by_role("button", name="Present").click()
    page.get_by_role("slider", name="Class separation").fill("0.5")
    expect(final_errors(page).first).to_have_text(static_error(0.5))
    assert data_width(page) >= 200
    assert page.locator(".panel h2").first.evaluate("e => parseFloat(getComputedStyle(e).fontSize)") >= 20
    page.get_by_text("Sliders", exact=True).click()
    page.get_by_role("checkbox", name="Fuzziness").check()
    expect(page).to_have_url(re.compile("pinned=r_cls,r_chg,uc,m"))
    visit(page, page.url.replace("r_cls,r_chg,uc,m", "m"))
    expect(page.locator(".dock").get_by_role("slider")).to_have_count(1)
    expect(page.get_by_role("slider", name="Fuzziness")).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Leave").click()
    expect(page.get_by_role("button", name="Present")).to_be_visible()


@pytest.mark.parametrize(("width", "height"), [(390, 844), (820, 1180)])
def test_by_touch_the_plots_and_a_slider_show_together(browser, app, width, height):
    with browser.new_context(viewport={"width": width, "height": height}, is_mobile=True, has_touch=True) as context:
        page = context.new_page()
        visit(page, app + "?trial=100")
        assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [width, width]
        slider = page.get_by_role("slider", name="Fuzziness")
        slider.scroll_into_view_if_needed()
        box, touch = slider.bounding_box(), context.new_cdp_session(page)
        for kind, share in (("Start", 0.26), ("Move", 0.5), ("Move", 0.8), ("End", None)):
            points = [{"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}] if share else []
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        expect(slider).not_to_have_value("2")
        fcm = explorer.replay(explorer.FuzzyCMeans(m=float(slider.input_value())), OPENING)
        expect(final_errors(page).nth(5)).to_have_text(as_percent(fcm.error))
        for part in (slider, *page.locator(".panel canvas").all()):
            expect(part).to_be_in_viewport(ratio=0.99)


def test_exponents_are_smaller_than_their_base(page, app):
    visit(page, app + "?trial=60&layout=inside&methods=fcm")
    sizes = "e => [...e.children].map((part) => parseFloat(getComputedStyle(part).fontSize))"
    base, exponent = page.locator("[data-stage=move] .equations msup").last.evaluate(sizes)
    assert exponent < 0.8 * base


def test_every_view_passes_axe_and_files_can_be_dropped_anywhere(page, app, tmp_path):
    visit(page, app + "?trial=100&study=means&methods=" + ",".join(key for key in explorer.METHODS if key != "gaem"))
    expect_accessible(page)
    for name in ("One update", "Present", "Leave", "Lessons"):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.locator(".board")).not_to_contain_text("…")
        expect_accessible(page)
    visit(page, app + "?view=compare&study=means&methods=static,fcm")
    expect(page.locator(".bk-Figure")).to_have_count(2)
    page.get_by_role("button", name="PMean", exact=True).click()  # the live view's controls are at hand
    expect(page.locator(".bk-Figure")).to_have_count(3)
    expect_accessible(page)
    page.get_by_role("button", name="Map", exact=True).click()
    page.get_by_label("Grid").select_option(label="Custom grid")
    page.get_by_role("button", name="Cancel").dispatch_event("click")
    expect_accessible(page)
    page.get_by_role("button", name="Your data").first.click()
    expect(page.get_by_text("Drop files, a folder")).to_be_visible()
    expect_accessible(page)

    touch = page.context.new_cdp_session(page)
    carried = {"items": [], "files": [str(edf(tmp_path / "a.edf"))], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "dragOver", "drop"):
        touch.send("Input.dispatchDragEvent", {"type": kind, "x": 30, "y": 800, "data": carried})
        page.wait_for_timeout(100)
    expect(page.get_by_role("heading", name="8 calibration and 16 test trials")).to_be_visible()
    expect_accessible(page)


def test_it_comes_back_after_the_server_restarts(page, tmp_path):
    command = ["explorer.cli", "--no-browser", "--port", "{port}"]
    with serving(command, stderr=subprocess.PIPE) as (address, server):
        visit(page, address + "?view=compare&methods=static")
        page.get_by_text("of 6,750 runs").wait_for()
        visit(page, address + "?view=data&methods=static&trial=50")  # leaves a page that is being written to
        drop(page, edf(tmp_path / "a.edf"))
        page.get_by_role("button", name="Watch it live").click()
        page.get_by_role("button", name="Features", exact=True).click()
        expect(final_errors(page)).to_have_text([static_error(1.1)])
    assert not re.search(b"Traceback|Warning", server.stderr.read())
    expect(page.get_by_text("The connection is lost")).to_be_visible()
    expect(page.locator(".stage")).to_have_css("opacity", "0.35")
    page.get_by_role("slider", name="Class separation").fill("0.5")
    with serving(command, port=urlsplit(address).port):
        expect(page.get_by_role("alert")).to_contain_text("uploaded files were lost")
        expect(final_errors(page)).to_have_text([static_error(0.5)])
        expect(page.locator(".stage")).to_have_css("opacity", "1")


def test_a_silent_socket_marks_the_picture_until_it_speaks(page, app):
    socket = HeldSocket(page)
    visit(page, app + "?methods=static")
    socket.hold()
    page.get_by_role("slider", name="Class separation").fill("0.5")
    expect(page.get_by_text("Python is not answering")).to_be_visible()
    socket.release()
    expect(final_errors(page)).to_have_text([static_error(0.5)])
    expect(page.get_by_text("Python is not answering")).to_be_hidden()


def test_a_late_answer_to_an_earlier_change_does_not_hide_a_silence(page, app):
    socket = HeldSocket(page)
    visit(page, app + "?methods=static")
    socket.hold_replies()
    page.get_by_role("slider", name="Class separation").fill("0.6")
    for _ in range(600):
        if socket.holds_reply("averages"):
            break
        page.wait_for_timeout(100)
    socket.hold()
    page.get_by_role("slider", name="Class separation").fill("0.5")
    socket.release_replies()
    expect(final_errors(page)).to_have_text([static_error(0.6)])
    expect(page.get_by_text("Python is not answering")).to_be_visible()
