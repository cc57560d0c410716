"""Time and memory of loading an hour of 64-channel EEG, against six minutes; and files near the limits."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from report import show_targets
from synthetic import write_gdf

MEASURE = """
import sys, time, tracemalloc
from explorer.loading import load
times = []
for _ in range(3):
    started = time.perf_counter()
    load(sys.argv[1])
    times.append(time.perf_counter() - started)
tracemalloc.start()
load(sys.argv[1])
print(min(times), tracemalloc.get_traced_memory()[1] / 1e6)
"""


def measure(minutes: int, folder: str) -> list[float]:
    """Seconds and peak megabytes, for an EDF file at 250 Hz with a trial every six seconds."""
    volts = 1e-5 * np.random.default_rng(0).standard_normal((64, minutes * 60 * 250))
    raw = mne.io.RawArray(volts, mne.create_info(64, 250, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(1 + 6 * np.arange(10 * minutes), 0, ["left", "right"] * (5 * minutes)))
    raw.export(path := Path(folder, f"{minutes}.edf"), verbose="error")
    return [float(word) for word in subprocess.check_output([sys.executable, "-c", MEASURE, path]).split()]


def at_the_limits(folder: Path) -> list[tuple[str, str, str]]:
    """Seconds for `run`, start-up included, with 4 GB of address space."""
    rng, rows = np.random.default_rng(0), []

    def run(title: str, *arguments: str) -> None:
        started = time.perf_counter()
        status = subprocess.run(
            [sys.executable, "-m", "explorer.cli", "run", *arguments, "--method", "static", "--window", "0", "1"],
            capture_output=True,
            cwd=folder,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
        ).returncode
        outcome = {0: "scored", 2: "refused"}[status]
        rows.append((title, f"{outcome} in {time.perf_counter() - started:.0f} s", "linear, or refused in seconds"))

    for n in (19_000, 30_000):
        events = [(130 * i + at, code) for i in range(n) for at, code in ((0, 768), (1, 769 + i % 2))]
        rejections = [(130 * i, 1023) for i in range(0, n, 10)]
        write_gdf(folder / "a.gdf", rng.normal(0, 10, (3, 130 * n + 256)), ["C3", "Cz", "C4"], events + rejections)
        run(f"{n:,} Graz cues", "a.gdf")
    for n in (9_000_000, 20_000_000):
        markers = np.where(np.arange(n) % 2000 == 500, rng.integers(1, 3, n), 0)
        table = pd.DataFrame({"C3": rng.integers(-999, 999, n), "C4": rng.integers(-999, 999, n), "marker": markers})
        table.to_csv(folder / "a.csv", index=False)
        run(f"A CSV of {n:,} rows", "a.csv", "--sfreq", "250")
    return rows


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        short, long = measure(6, folder), measure(60, folder)
        limits = at_the_limits(Path(folder))
    rows = [
        (
            f"An hour of 64 channels against six minutes: {what}",
            f"{b / a:.1f}× ({b:.3g} against {a:.3g} {unit})",
            "linear",
        )
        for what, unit, a, b in zip(("time", "memory"), ("s", "MB"), short, long, strict=True)
    ]
    show_targets("Loading", rows + limits)
