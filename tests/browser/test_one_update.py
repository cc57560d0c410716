"""The "One update" layout plays an update in stages, on axes that agree with its equations, with Python or without."""

import numpy as np
from driving import downloaded, expect_accessible, visit
from playwright.sync_api import expect

import explorer
from explorer.ui import settings

TRIAL = 30
# Notes what the last frame on each canvas wrote, and where it drew circles.
WATCH_CANVASES = """
const context = CanvasRenderingContext2D.prototype;
for (const name of ["clearRect", "fillText", "arc"]) {
  const original = context[name];
  context[name] = function (...values) {
    if (name === "clearRect") this.canvas.drawn = { fillText: [], arc: [] };
    else this.canvas.drawn?.[name].push(name === "arc" ? values.slice(0, 3) : [...values.slice(0, 3), this.textAlign]);
    return original.apply(this, values);
  };
}
"""
AFTER_TWO_FRAMES = "c => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(c.drawn))))"


def ringed_trial(page):
    """Return the place of the largest circle on the plot, as a reader would take it from the ticks."""
    drawn = page.locator(".panel canvas").evaluate(AFTER_TWO_FRAMES)
    ring = max(drawn["arc"], key=lambda arc: arc[2])
    ticks = [mark for mark in drawn["fillText"] if mark[0].lstrip("−").replace(".", "").isdigit()]
    place = []
    for i, alignment in enumerate(["center", "right"]):
        pixels = [mark[1 + i] for mark in ticks if mark[3] == alignment]
        values = [float(mark[0].replace("−", "-")) for mark in ticks if mark[3] == alignment]
        place.append(np.polyval(np.polyfit(pixels, values, 1), ring[i]))
    return place


def test_an_update_is_played_in_stages_with_python_and_without(page, app, tmp_path):
    data = settings.scenario(settings.defaults()).sample()
    trace = explorer.replay(explorer.FuzzyCMeans(), data)
    angles = np.degrees(np.arctan2(trace.weights[:, 1], trace.weights[:, 0]))
    turn = f"turns by {abs(angles[TRIAL] - angles[TRIAL - 1]):.0f}°"
    called = f"classified as “{data.class_names[int(trace.scores[TRIAL - 1] > 0)]}”"
    stages = page.locator(".stages button")
    current = page.locator(".stages [aria-current=step]")
    lit = page.locator(".step .lit")

    # With reduced motion nothing moves by itself, so each stage can be read at leisure.
    page.set_viewport_size({"width": 1366, "height": 657})
    page.emulate_media(reduced_motion="reduce")
    page.add_init_script(WATCH_CANVASES)
    visit(page, app + f"?layout=inside&methods=static,fcm&focus=fcm&trial={TRIAL}")
    expect(lit).to_contain_text(f"{data.X_test[TRIAL - 1, 0]:.3g}")
    expect(page.get_by_role("button", name="Slow motion")).to_be_visible()
    expect(stages).to_contain_text([f"Trial {TRIAL}", called, "It counts", "The means of both classes move", turn])
    np.testing.assert_allclose(ringed_trial(page), data.X_test[TRIAL - 1], atol=0.001)
    expect(page.get_by_text("boundary before")).to_be_hidden()
    stages.first.focus()
    for title in ("Classify", "Share", "Move", "Boundary"):
        page.keyboard.press("ArrowDown")
        expect(current).to_contain_text(title)
        expect(lit).to_contain_text(title)
        expect(lit.locator(".equations")).to_be_in_viewport(ratio=0.99)
    expect(page.get_by_text("boundary before")).to_be_visible()
    expect_accessible(page)

    page.get_by_role("button", name="Next trial").click()
    expect(current).to_contain_text(f"Trial {TRIAL + 1} arrives")
    stages.nth(3).click()
    expect(lit).to_contain_text(f"{trace.means[TRIAL + 1, 1, 0]:.3g}")
    page.get_by_role("slider", name="Fuzziness").fill("3")  # a knob changes the numbers, and leaves the stage
    fuzzier = explorer.replay(explorer.FuzzyCMeans(m=3), data)
    expect(lit).to_contain_text(f"{fuzzier.means[TRIAL + 1, 1, 0]:.3g}")
    page.get_by_role("slider", name="Fuzziness").fill("2")
    expect(lit).to_contain_text(f"{trace.means[TRIAL + 1, 1, 0]:.3g}")

    saved = tmp_path / "run.html"
    page.get_by_text("Export", exact=True).click()
    saved.write_text(downloaded(page, "HTML"), "utf-8")
    page.emulate_media(reduced_motion="no-preference")
    page.clock.install()
    page.goto(saved.as_uri())
    expect(page.get_by_label("Method to open")).to_have_value("fcm")
    page.get_by_role("slider", name="Trial").fill(str(TRIAL))
    expect(stages).to_contain_text([f"Trial {TRIAL}", called, "The means of both classes move", turn])
    expect(page.locator(".step")).to_contain_text("need the app")
    for _ in range(stages.count()):
        page.clock.fast_forward(3000)
    expect(current).to_contain_text(turn)
    expect(page.get_by_role("button", name="Watch again")).to_be_visible()
    page.get_by_label("Method to open").select_option("static")
    expect(stages).to_contain_text(["Neither mean moves.", "The boundary stays where it is."])
