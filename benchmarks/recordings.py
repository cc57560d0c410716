"""Time and memory of loading an hour of 64-channel EEG, against six minutes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from report import show_targets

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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        short, long = measure(6, folder), measure(60, folder)
    rows = [
        (
            f"An hour of 64 channels against six minutes: {what}",
            f"{b / a:.1f}× ({b:.3g} against {a:.3g} {unit})",
            "linear",
        )
        for what, unit, a, b in zip(("time", "memory"), ("s", "MB"), short, long, strict=True)
    ]
    show_targets("Loading", rows)
