"""Live decoding of 64 channels at 500 Hz over LSL on loopback: the delay of a decision, and memory over an hour.

The sender is another process, which pushes every 10 ms. Delays count from the time stamp of a trial's last sample.
"""

import json
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import expect, sync_playwright
from report import show_targets

from explorer import head
from explorer.stream import connect, lsl

from driving import launch, serving, visit  # isort: skip
from loopback import confine  # isort: skip

SFREQ, CHUNK, N_CALIBRATION, N_TIMED = 500, 5, 40, 100
LAST = 3.5 - 1 / SFREQ  # seconds from a cue to its trial's last sample
CHANNELS = ["C3", "Cz", "C4", *[name for name in head.directions() if name not in ("C3", "Cz", "C4")][:61]]

# For each new trial, the time by the system's clock at which the frame that shows it has been painted.
WATCH = """(counter) => {
    window.painted = {};
    new MutationObserver(() => {
        const trial = counter.textContent.split(" ")[1];
        requestAnimationFrame(() => setTimeout(() => (window.painted[trial] ??= Date.now() / 1000)));
    }).observe(counter, { childList: true });
}"""


def send(period: float, speed: float, seconds: float, go: Any) -> None:
    """Noise, with a cue every ``period`` seconds once ``go`` is set."""
    library, cues = lsl.library(), lsl.marker_outlet("cues", "cues")
    eeg, size = lsl.eeg_outlet("amp", "amp", CHANNELS, SFREQ), round(CHUNK * speed)
    noise = np.random.default_rng(0).normal(scale=10, size=(60 * SFREQ, len(CHANNELS))).astype(np.float32)
    eeg.wait_for_consumers(120)
    origin, every = library.local_clock(), round(period * SFREQ)
    for at in range(0, round(seconds * SFREQ), size):
        samples = np.arange(at, at + size)
        time.sleep(max(origin + samples[-1] / SFREQ / speed - library.local_clock(), 0))
        for cue in samples[samples % every == 0] if go.is_set() else ():
            cues.push_sample([("left", "right")[cue // every % 2]], origin + cue / SFREQ)
        eeg.push_chunk(noise[samples % len(noise)], origin + samples / SFREQ)
    time.sleep(60)


@contextmanager
def sending(period: float, speed: float = 1, seconds: float = 1000) -> Iterator[Any]:
    context = multiprocessing.get_context("spawn")
    sender = context.Process(target=send, args=(period, speed, seconds, go := context.Event()))
    sender.start()
    try:
        yield go
    finally:
        sender.kill()


def spread(delays: list[float]) -> str:
    return f"{1000 * np.percentile(delays, 95):.0f} ms (median {1000 * np.median(delays):.0f})"


def to_decision(folder: str) -> str:
    """Cues come each 0.7 s, so trials overlap. That changes nothing in a trial's cost."""
    with sending(0.7) as go, connect("amp", "cues", folder=folder) as session:
        go.set()
        delays = [lsl.library().local_clock() - each.time - LAST for each in islice(session, N_TIMED + 10)]
    return spread(delays[10:])  # the first ones ended during the calibration


def to_stage(folder: str) -> str:
    command = ["explorer.cli", "--no-browser", "--port", "{port}"]
    with sending(1.0) as go, sync_playwright() as playwright, serving(command) as (address, _):
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        visit(page, address)
        for name in ("Stream", "Look for streams"):
            page.get_by_role("button", name=name, exact=True).click()
        page.get_by_label("Record in").fill(folder)
        for name in ("Connect", "Start calibrating"):
            page.get_by_role("button", name=name, exact=True).click()
        go.set()
        expect(page.locator(".feedback")).to_be_visible(timeout=120_000)
        page.locator(".counter").evaluate(WATCH)
        page.wait_for_timeout(1000 * (N_TIMED + 10))
        painted, offset = page.evaluate("window.painted"), time.time() - lsl.library().local_clock()
    cued = [json.loads(line)["time"] for line in Path(folder, "decisions.jsonl").read_text().splitlines()]
    return spread([at - offset - cued[int(trial) - 1] - LAST for trial, at in painted.items() if int(trial) > 10])


def memory(folder: str) -> str:
    """An hour at 30 times its speed, with a cue each 6 s."""
    sizes = []
    with sending(6, 30, 3610) as go:
        go.set()
        with connect("amp", "cues", folder=folder) as session:
            for decision in islice(session, 600 - N_CALIBRATION):
                if decision.cue % 150 == 0:
                    sizes.append(f"{psutil.Process().memory_info().rss / 1e6:.0f}")
    assert not session.cutter.n_dropped, session.notices
    return f"{', '.join(sizes)} MB"


if __name__ == "__main__":
    confine()
    rows = []
    for work, measure, target in (
        ("A trial's last sample to its decision: 95th percentile", to_decision, "50 ms"),
        ("The same, to the painted stage with eight methods", to_stage, "250 ms"),
        ("Memory after 15, 30, 45 and 60 minutes of signal", memory, "level"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            rows.append((work, measure(folder), target))
    show_targets("Streams", rows)
