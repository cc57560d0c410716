"""Playback in headless Chromium, beside a stage of Bokeh glyphs."""

from pathlib import Path

import numpy as np
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.layouts import gridplot
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.plotting import figure
from bokeh.resources import INLINE
from playwright.sync_api import expect, sync_playwright
from report import show_targets

from driving import launch, serving  # isort: skip

COMMAND = ["explorer.cli", "--no-browser", "--port", "{port}"]

# Frames a second in which something was really drawn.
FRAME_RATE = """async () => {
    const started = performance.now();
    const painted = new Set();
    const { stroke } = CanvasRenderingContext2D.prototype;
    let frame = 0;
    CanvasRenderingContext2D.prototype.stroke = function (...path) {
        painted.add(frame);
        stroke.apply(this, path);
    };
    for (; performance.now() - started < 5000; frame++) {
        const now = await new Promise(requestAnimationFrame);
        window.movePanels?.(now);
    }
    return painted.size / 5;
}"""


def bokeh_stage(n_panels: int) -> str:
    """The same kinds and counts of marks as the stage's panels, without axes, timeline or scoreboard."""
    rng, sources, panels = np.random.default_rng(0), [], []

    def moving(x: np.ndarray, y: np.ndarray) -> ColumnDataSource:
        sources.append(ColumnDataSource({"x": x, "y": y, "x0": x.copy(), "y0": y.copy()}))
        return sources[-1]

    turn = np.linspace(0, 2 * np.pi, 40)
    for _ in range(n_panels):
        panel = figure(width=275, height=230 if n_panels <= 8 else 150, x_range=(-5, 5), y_range=(-4, 4), tools="")
        panel.axis.visible = panel.grid.visible = False
        panel.scatter(*rng.standard_normal((2, 100)), alpha=0.2)
        for side in (-1, 1):
            panel.patch(source=moving(np.array([0, 0, 9, 9.0]) * side, np.array([-9, 9, 9, -9.0])), alpha=0.1)
            panel.line(source=moving(np.cos(turn) + side, np.sin(turn)))
            panel.line(source=moving(*rng.standard_normal((2, 100)).cumsum(axis=1) / 20))
            panel.line(source=moving(np.full(2, side / 4), np.array([-9, 9.0])), line_width=2)
        for count, marker in ((30, "circle"), (6, "x"), (2, "circle"), (2, "diamond")):
            panel.scatter(source=moving(*rng.standard_normal((2, count))), marker=marker, size=7)
        panels.append(panel)
    document = Document()
    document.add_root(gridplot(panels, ncols=4, toolbar_location=None))
    script = Path(__file__).with_name("bokeh_baseline.js").read_text()
    document.js_on_event("document_ready", CustomJS(args={"sources": sources}, code=script))
    return file_html(document, INLINE)


def main() -> None:
    every = "methods=static,super,incre,gmm,igmm,fcm,pmean,pmean-gcov,adb,gaem,calibration-free,tracker&source=eeg"
    with sync_playwright() as playwright, serving(COMMAND) as (address, _):
        page, sent, rows = launch(playwright).new_page(viewport={"width": 1440, "height": 900}), [], []
        page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
        for n_panels, query in ((8, ""), (12, every)):
            page.goto(f"{address}?speed=5&{query}")
            expect(page.locator(".board")).to_contain_text("%", timeout=120_000)
            expect(page.locator(".board")).not_to_contain_text("…", timeout=120_000)
            page.get_by_role("slider", name="Trial", exact=True).fill("100")
            page.get_by_role("button", name="Play", exact=True).click()
            sent.clear()
            ours, messages = page.evaluate(FRAME_RATE), len(sent)
            page.goto("about:blank")
            page.set_content(bokeh_stage(n_panels))
            page.wait_for_function("!!window.movePanels")
            theirs = page.evaluate(FRAME_RATE)
            measured = f"{ours:.0f} frames/s, {messages} messages (Bokeh glyphs: {theirs:.0f} frames/s)"
            rows.append((f"Playback, {n_panels} panels", measured, "25 frames/s, none"))
    show_targets("Playback", rows)


if __name__ == "__main__":
    main()
