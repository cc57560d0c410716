"""The exported course: how long it takes to build, its size, and how quickly it opens and answers from disk."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright
from report import show_targets

from driving import launch  # isort: skip

# Milliseconds from an input event until the frame after it is painted, at each stop in turn.
SLIDE = """async (slider) => {
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const times = [];
    for (let stop = 0; stop <= slider.max; stop++) {
        await painted();
        const started = performance.now();
        slider.value = stop;
        slider.dispatchEvent(new Event("input"));
        await painted();
        times.push(performance.now() - started);
    }
    return times;
}"""


def build(out: Path, cache: Path) -> float:
    started, command = time.perf_counter(), [sys.executable, "-m", "explorer.cli", "export", "--course", "--out", out]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, check=True, capture_output=True)
    return time.perf_counter() - started


def opening(page: Page, out: Path) -> float:
    page.goto("about:blank")
    started = time.perf_counter()
    page.goto(out.as_uri())
    page.wait_for_selector(".board .final:not(:empty)", state="attached")
    return time.perf_counter() - started


def sliders(page: Page) -> list[float]:
    times = []
    for title in page.locator(".lesson > button").all():
        title.click()
        expect(title).to_have_attribute("aria-expanded", "true")
        for skip in page.get_by_role("button", name="Show the result without answering").all():
            skip.click()
        for slider in page.locator(".lesson input[type=range]:visible").all():
            times += slider.evaluate(SLIDE)
    return times


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as name:
        course = Path(name) / "course.html"
        first, later = (build(course, Path(name) / "cache") for _ in range(2))
        tab = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        opened = np.median([opening(tab, course) for _ in range(5)])
        median, slow = np.percentile(sliders(tab), [50, 95])
        rows = [
            ("Building it; the first time ever, with compiling", f"{later:.0f} s; {first:.0f} s", "120 s"),
            ("Size", f"{course.stat().st_size / 1e6:.1f} MB", "20 MB"),
            ("Opening it, to the first lesson's scores", f"{opened:.2f} s", "2 s"),
            ("Slider to painted stage, over every stop", f"{median:.0f} ms (95th percentile {slow:.0f})", "50 ms"),
        ]
    show_targets("The course", rows)
