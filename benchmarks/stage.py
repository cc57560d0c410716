"""How quickly the app starts and answers, beside release e96056e in the same run. The two take turns.

Usage: python benchmarks/stage.py [COMMIT], to stand another commit in its place. The targets are for e96056e.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, Page, expect, sync_playwright
from report import show

from driving import launch, serving  # isort: skip

RELEASE = sys.argv[1] if len(sys.argv) > 1 else "e96056e"
ROOT = Path(__file__).parents[1]
ROUNDS = 3
COMMAND = ["explorer.cli", "--no-browser", "--port", "{port}"]
TARGETS = {
    "Slider to painted stage, paused": 1 / 2,
    "Slider to painted stage, playing": 1 / 2,
    "The same, 95th percentile": 1 / 2,
    "A knob to painted stage, paused": 1 / 2,
    "Slider to 100-sample averages": 1 / 2,
    "First start ever, to eight panels": 1 / 3,
    "Warm start": 2 / 3,
    "`--help`": 1 / 5,
    "Compare's first map": None,
    "Compare's first complete map": 1 / 3,
}
Times = Iterator[tuple[str, float]]

# Seconds from an input event until the frame that has the new scene is painted, and until the averages are in.
SLIDE = """async (slider, value) => {
    const board = slider.getRootNode().querySelector(".board");
    const changed = () => new Promise((done) => {
        const observer = new MutationObserver(() => done(observer.disconnect()));
        observer.observe(board, { childList: true, subtree: true });
    });
    const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const started = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    while (!board.textContent.includes("…")) await changed();  // a new scene has no averages yet
    await painted();
    const drawn = performance.now() - started;
    while (board.textContent.includes("…")) await changed();
    return [drawn / 1000, (performance.now() - started) / 1000];
}"""


def settle(page: Page) -> None:
    expect(page.locator(".board")).to_contain_text("%", timeout=120_000)
    expect(page.locator(".board")).not_to_contain_text("…", timeout=120_000)


def sliders(page: Page, address: str) -> Times:
    for state, query in (("paused", "trial=100"), ("playing", "speed=5")):
        page.goto(f"{address}?{query}")
        settle(page)
        for i in range(15):
            value = 0.3 + 0.02 * i + 0.4 * (state == "paused")
            drawn, averaged = page.get_by_role("slider", name="Class separation").evaluate(SLIDE, value)
            yield f"Slider to painted stage, {state}", drawn
            yield "Slider to 100-sample averages", averaged
            if state == "paused":
                knob = page.get_by_role("slider", name="Fuzziness")
                yield "A knob to painted stage, paused", knob.evaluate(SLIDE, 2.1 + 0.1 * i)[0]


def first_map(page: Page) -> Times:
    page.get_by_role("button", name="Pause").click()
    started = time.perf_counter()
    page.get_by_role("button", name="Compare").click()
    page.wait_for_selector(".bk-Figure", timeout=120_000)
    yield "Compare's first map", time.perf_counter() - started
    page.get_by_text("6,750 of 6,750").wait_for(timeout=300_000)
    page.get_by_text("results are incomplete").wait_for(state="hidden", timeout=120_000)
    yield "Compare's first complete map", time.perf_counter() - started


def session(browser: Browser, tree: Path, cache: Path, *, first: bool) -> Times:
    page, started = browser.new_page(viewport={"width": 1440, "height": 900}), time.perf_counter()
    with serving(COMMAND, cwd=tree, NUMBA_CACHE_DIR=str(cache)) as (address, _):
        page.goto(address)
        page.wait_for_selector(".board tbody tr:nth-child(8) .final:not(:empty)", timeout=120_000)
        yield "First start ever, to eight panels" if first else "Warm start", time.perf_counter() - started
        settle(page)
        if not first:
            yield from sliders(page, address)
            yield from first_map(page)
        page.close()
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "explorer.cli", "--help"], cwd=tree, stdout=subprocess.DEVNULL, check=True)
    yield "`--help`", time.perf_counter() - started


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has its bytecode
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as name:
        folder, browser = Path(name), launch(playwright)
        subprocess.run(["git", "archive", "-o", folder / "release.tar", RELEASE, "explorer"], cwd=ROOT, check=True)
        with tarfile.open(folder / "release.tar") as archive:
            archive.extractall(folder, filter="data")
        times: list[dict[str, Any]] = [defaultdict(list), defaultdict(list)]
        for turn in range(1 + ROUNDS):
            for i, tree in enumerate((folder, ROOT)):
                for work, seconds in session(browser, tree, folder / f"cache {i}", first=turn == 0):
                    times[i][work].append(seconds)
    for own in times:
        own["The same, 95th percentile"] = [np.percentile(own["Slider to painted stage, playing"], 95)]
    rows = []
    for work, target in TARGETS.items():
        before, now = (float(np.median(own[work])) for own in times)
        rows.append((work, f"{before:.3g} s", f"{now:.3g} s", f"{now / before:.2f}", f"{target:.2f}" if target else ""))
    show("The app", pd.DataFrame(rows, columns=["Work", RELEASE, "Now", "Ratio", "Target"]))


if __name__ == "__main__":
    main()
