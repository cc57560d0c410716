"""Pinning a method and drawing a drift freehand, in the app and in a page that needs no Python."""

from itertools import pairwise
from urllib.parse import parse_qs, urlparse

import numpy as np
from driving import as_percent, expect_accessible, final_errors, visit
from playwright.sync_api import expect

from explorer import FuzzyCMeans, PooledMean, replay, simulate
from explorer.cli import main
from explorer.simulate import paths
from explorer.ui import assets

PIXEL = 0.02  # in the plane's units


def through(*corners):
    """Return closely spaced points on the straight lines between corners, with some tremor."""
    points = np.vstack([np.linspace(start, end, 30) for start, end in pairwise(corners)])
    return points + np.random.default_rng(0).uniform(-PIXEL / 2, PIXEL / 2, points.shape)


def check_known_shapes(page):
    script = assets.plain_script("stroke-path.js", "return handlesOfStroke")
    simplify = page.evaluate_handle(f"() => {script}")

    def handles(points, **options):
        options = {"mostHandles": paths.MOST_HANDLES, "pixel": PIXEL} | options
        return simplify.evaluate("(simplify, given) => simplify(...given)", [points.tolist(), options])

    for corners, expected in [
        ([(0.2, 0.1), (4, 2)], [(1, 4, 2)]),  # it begins near enough to the start
        ([(0, 0), (3, 0), (3, 1)], [(0.75, 3, 0), (1, 3, 1)]),
        ([(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)], [(0.25, 2, 0), (0.5, 2, 2), (0.75, 0, 2), (1, 0, 0)]),
        ([(0, 0), (4, 0), (2, 0), (6, 0)], [(0.4, 4, 0), (0.6, 2, 0), (1, 6, 0)]),  # it doubles back
        ([(0, 3), (1, 3)], [(0.75, 0, 3), (1, 1, 3)]),  # the classes first go to where it begins
    ]:
        np.testing.assert_allclose(handles(through(*corners)), [(*row, *row[1:]) for row in expected], atol=0.02)
    assert handles(through((0, 0), (0.2, 0.2))) is None

    turns = np.linspace(0, 1, 400)
    circle = 3 * np.c_[np.sin(2 * np.pi * turns), 1 - np.cos(2 * np.pi * turns)]
    found = np.array(handles(circle))
    assert 6 <= len(found) <= 12
    assert np.linalg.norm(paths.offsets(found, turns)[:, 0] - circle, axis=1).max() < 0.3
    scribble = through(*np.random.default_rng(1).uniform(-5, 5, (60, 2)))
    assert len(handles(scribble)) == paths.MOST_HANDLES

    jump = [[0.5, 0, 0, 0, 0], [0.5, 3, 1, 3, 1]]
    apart = handles(through((0, 0), (0, 3), (1, 3)), c=1, earlier=jump)
    expected = [(0.5, 0, 0, 0, 2), (0.5, 3, 1, 0, 2), (0.75, 3, 1, 0, 3), (1, 3, 1, 1, 3)]
    np.testing.assert_allclose(apart, expected, atol=0.02)
    crowded = handles(scribble, c=0, earlier=handles(scribble[::-1]))
    assert len(paths.handles(paths.DRIFT_PATH.check(crowded), 1)) <= paths.MOST_HANDLES


def setting(page, name):
    return parse_qs(urlparse(page.evaluate("location.href")).query)[name][0]


def new_path(page, before):
    page.wait_for_function("before => new URL(location).searchParams.get('drift_path') !== before", arg=before)
    return setting(page, "drift_path")


def expect_scores(page, data, models):
    expect(final_errors(page)).to_have_text([as_percent(replay(model, data).error) for model in models])


def check_pinning(page):
    expect(page.get_by_role("button", name="Pin STATIC")).to_have_count(0)
    page.get_by_role("button", name="Pin FCM", exact=True).press("Enter")
    expect(page.locator(".panel h2")).to_have_text(["STATIC", "FCM", "FCM (pinned)"])
    expect(page.get_by_role("button", name="Pin FCM", exact=True)).to_be_focused()
    page.keyboard.press("Enter")  # the same knobs again
    page.get_by_role("button", name="STATIC", exact=True).click()
    page.get_by_role("slider", name="Fuzziness").fill("3")
    expect(page.locator(".panel h2")).to_have_text(["FCM (m = 3)", "FCM (m = 1.2)"])
    page.wait_for_function("() => location.search.includes('pinned_methods=fcm:n_ut=40:n_hi=40:m=1.2:n_iter=1')")
    expect_accessible(page)


def check_drawing(page):
    models = [FuzzyCMeans(m=3), FuzzyCMeans(m=1.2)]
    page.get_by_role("button", name="Path", exact=True).click()
    expect_scores(page, simulate(1.1, drift_path="there-and-back"), models)
    first, start = (page.get_by_role("button", name=f"Handle {n} of both").bounding_box() for n in (1, 2))
    unit = (first["x"] - start["x"]) / 4

    def move_to(across, up):
        x = start["x"] + start["width"] / 2 + across * unit
        page.mouse.move(x, start["y"] + start["height"] / 2 - up * unit, steps=4)

    move_to(-3, 2)
    page.mouse.down()
    page.mouse.up()  # a tap draws nothing
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    move_to(0, 3)
    page.mouse.down()
    move_to(-4, 3)
    move_to(-4, 0)
    page.mouse.up()
    path = new_path(page, "there-and-back")
    np.testing.assert_allclose(paths.handles(path, 1)[:, :3], [(0.3, 0, 3), (0.7, -4, 3), (1, -4, 0)], atol=0.05)
    expect_scores(page, simulate(1.1, drift_path=path), models)
    page.wait_for_function("() => new URL(location).searchParams.get('trial') !== '50'")  # it was paused there
    page.locator(".grips").dblclick(position={"x": 60, "y": 60})
    expect(page.locator(".grip")).to_have_count(4)
    before = new_path(page, path)
    for earlier in (path, "there-and-back"):
        page.get_by_role("button", name="Undo").click()
        before = new_path(page, before)
        assert before == earlier


def check_fingers(page):
    """On a phone, a swipe up the plot scrolls, and one across it draws."""
    page.set_viewport_size({"width": 390, "height": 844})
    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    expect(page.get_by_text("Hold, then drag")).to_be_visible()

    def swipe(across, down):
        box = page.locator(".grips").bounding_box()
        for step in range(6):
            finger = {"x": box["x"] + 30 + step * across / 5, "y": box["y"] + 120 + step * down / 5}
            kind = "touchMove" if step else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(100, -20)
    path = new_path(page, "there-and-back")
    swipe(0, -100)
    page.locator(".stage").evaluate("stage => (window.scrolled = stage)")
    page.wait_for_function("() => window.scrolled.scrollTop > 0")
    assert setting(page, "drift_path") == path
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": False})
    page.set_viewport_size({"width": 1440, "height": 900})


def check_offline_pins(page, file):
    sliders = ["--sliders", "r_chg=0.2,0.7", "uc=0.3", "--r-chg", "0.2", "--r-cls", "1.1"]
    main(["export", "--method", "pmean", *sliders, "--pinned-methods", "pmean:uc=0.005", "--out", str(file)])
    page.goto(file.as_uri())
    page.get_by_role("button", name="Pin PMean (UC = 0.05)", exact=True).click()
    page.get_by_role("slider", name="Update speed").press("End")
    page.get_by_role("slider", name="Amount of drift").press("End")
    speeds = (0.3, 0.005, 0.05)
    expect(page.locator(".panel h2")).to_have_text([f"PMean (UC = {uc})" for uc in speeds])
    expect_scores(page, simulate(1.1, 0.7), [PooledMean(uc=uc) for uc in speeds])
    page.get_by_role("button", name="Unpin PMean (UC = 0.005)").click()
    expect_scores(page, simulate(1.1, 0.7), [PooledMean(uc=0.3), PooledMean(uc=0.05)])


def test_pins_and_strokes_score_as_replay_does(page, app, tmp_path):
    check_known_shapes(page)
    visit(page, app + "?methods=static,fcm&m=1.2&drift_path=there-and-back&trial=50")
    check_pinning(page)
    check_drawing(page)
    page.get_by_role("button", name="Panels").click()
    page.get_by_role("button", name="Unpin FCM").click()
    expect(page.locator(".panel h2")).to_have_text(["FCM"])
    page.get_by_role("button", name="Path", exact=True).click()
    check_fingers(page)
    check_offline_pins(page, tmp_path / "run.html")
