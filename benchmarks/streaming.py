"""Measure the delay of a decision, and memory over an hour, for 64 channels at 500 Hz over LSL on loopback.

The sender is another process, which pushes every 10 ms. Delays count from the time stamp of a trial's last sample.
"""

import json
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from multiprocessing.synchronize import Event
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect, sync_playwright
from report import show_targets

from explorer import head
from explorer.stream import connect, lsl

from driving import launch, serving, visit  # isort: skip
from loopback import confine  # isort: skip

SFREQ = 500
CHUNK_SAMPLES = 5
N_CALIBRATION = 40
N_SKIPPED = 10  # the first decisions are not timed, since their trials may have ended during the calibration
N_TIMED = 100
CUE_TO_LAST_SAMPLE = 3.5 - 1 / SFREQ  # seconds
CHANNELS = ["C3", "Cz", "C4", *[name for name in head.directions() if name not in ("C3", "Cz", "C4")][:61]]

# For each new trial, this notes the time by the system's clock at which the frame that shows it has been painted.
RECORD_PAINT_TIMES = """(counter) => {
    window.painted = {};
    new MutationObserver(() => {
        const trial = counter.textContent.split(" ")[1];
        requestAnimationFrame(() => setTimeout(() => (window.painted[trial] ??= Date.now() / 1000)));
    }).observe(counter, { childList: true });
}"""


def send(cue_interval: float, speed: float, seconds: float, start_cues: Event) -> None:
    """Send noise for so many seconds of signal, and once ``start_cues`` is set, a cue every ``cue_interval``."""
    library = lsl.library()
    cue_outlet = lsl.marker_outlet("cues", "cues")
    eeg_outlet = lsl.eeg_outlet("amp", "amp", CHANNELS, SFREQ)
    noise = np.random.default_rng(0).normal(scale=10, size=(60 * SFREQ, len(CHANNELS))).astype(np.float32)
    chunk_size = round(CHUNK_SAMPLES * speed)
    samples_per_cue = round(cue_interval * SFREQ)
    eeg_outlet.wait_for_consumers(120)
    start_stamp = library.local_clock()
    for start in range(0, round(seconds * SFREQ), chunk_size):
        samples = np.arange(start, start + chunk_size)
        time.sleep(max(start_stamp + samples[-1] / SFREQ / speed - library.local_clock(), 0))
        if start_cues.is_set():
            for sample in samples[samples % samples_per_cue == 0]:
                label = ("left", "right")[sample // samples_per_cue % 2]
                cue_outlet.push_sample([label], start_stamp + sample / SFREQ)
        eeg_outlet.push_chunk(noise[samples % len(noise)], start_stamp + samples / SFREQ)
    time.sleep(60)


@contextmanager
def sending(cue_interval: float, speed: float = 1, seconds: float = 1000) -> Iterator[Event]:
    """Run ``send`` in another process, and yield the event that starts its cues."""
    context = multiprocessing.get_context("spawn")
    start_cues = context.Event()
    sender = context.Process(target=send, args=(cue_interval, speed, seconds, start_cues))
    sender.start()
    try:
        yield start_cues
    finally:
        sender.kill()


def format_delays(delays: list[float]) -> str:
    return f"{1000 * np.percentile(delays, 95):.0f} ms (median {1000 * np.median(delays):.0f})"


def delay_to_decision(folder: str) -> str:
    """Time the decisions in Python. Cues come each 0.7 s, so trials overlap, which changes nothing in their cost."""
    with sending(0.7) as start_cues, connect("amp", "cues", folder=folder) as session:
        start_cues.set()
        decisions = islice(session, N_SKIPPED + N_TIMED)
        delays = [lsl.library().local_clock() - decision.time - CUE_TO_LAST_SAMPLE for decision in decisions]
    return format_delays(delays[N_SKIPPED:])


def delay_to_stage(folder: str) -> str:
    """Time the trials until the browser has painted them."""
    command = ["explorer.cli", "--no-browser", "--port", "{port}"]
    with sending(1.0) as start_cues, sync_playwright() as playwright, serving(command) as (address, _):
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        visit(page, address)
        for name in ("Stream", "Look for streams"):
            page.get_by_role("button", name=name, exact=True).click()
        page.get_by_label("Record in").fill(folder)
        for name in ("Connect", "Start calibrating"):
            page.get_by_role("button", name=name, exact=True).click()
        start_cues.set()
        expect(page.locator(".feedback")).to_be_visible(timeout=120_000)
        page.locator(".counter").evaluate(RECORD_PAINT_TIMES)
        page.wait_for_timeout(1000 * (N_SKIPPED + N_TIMED))
        paint_times = page.evaluate("window.painted")
        clock_offset = time.time() - lsl.library().local_clock()
    cue_stamps = [json.loads(line)["time"] for line in Path(folder, "decisions.jsonl").read_text().splitlines()]
    delays = [
        paint_time - clock_offset - cue_stamps[int(trial) - 1] - CUE_TO_LAST_SAMPLE
        for trial, paint_time in paint_times.items()
        if int(trial) > N_SKIPPED
    ]
    return format_delays(delays)


def memory_over_an_hour(folder: str) -> str:
    """Decode an hour of signal at 30 times its speed, with a cue each 6 s, and note the memory at each quarter."""
    sizes = []
    with sending(cue_interval=6, speed=30, seconds=3610) as start_cues:
        start_cues.set()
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
        ("A trial's last sample to its decision: 95th percentile", delay_to_decision, "50 ms"),
        ("The same, to the painted stage with eight methods", delay_to_stage, "250 ms"),
        ("Memory after 15, 30, 45 and 60 minutes of signal", memory_over_an_hour, "level"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            rows.append((work, measure(folder), target))
    show_targets("Streams", rows)
