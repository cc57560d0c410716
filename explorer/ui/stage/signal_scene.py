"""The Signal layout's scene: each test trial at every step from the electrodes to its point."""

from dataclasses import replace

import numpy as np

from explorer import head
from explorer.checks import Floats
from explorer.plotting.plane import Plane
from explorer.plotting.scene import Scene, new_scene
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.stage.signal_pipeline import BAND, LARGEST_GAIN, SignalPipeline, recorded_chain, simulated_chain

NO_SIGNALS = "No trial can be followed: that takes the signals of two channels or more, sampled above 60 Hz."
_PLANE = Plane(np.zeros(2), np.eye(2), np.eye(2), "Across: log power of filter 1. Up: log power of filter 2.")


def walk(values: settings.Values, loaded: Dataset | None) -> tuple[Dataset, Plane, Scene] | None:
    """None if the loaded data have no signals to follow."""
    if values["source"] == "eeg":
        chain, subject = simulated_chain(values["seed"], values["source_offset"]), "Simulated EEG with a clear rhythm"
    elif loaded and (own := recorded_chain(loaded)):
        chain, subject = own, loaded.name or "Your data"
    else:
        return None
    kind, size, recentre = values["signal_drift"], values["signal_change"], values["signal_recentre"] == "on"
    stages = chain.run(kind, size, recentre=recentre)
    data = replace(stages.data, name=subject)
    names = [chain.ch_names[i] for i in chain.shown]
    change = (
        f"{names[0]}'s gain is raised by {size * (LARGEST_GAIN - 1):.0%}" if kind == "gain" else "a rhythm is added"
    )
    scene = new_scene(data, _PLANE, values)
    scene["backdrop"]["bounds"] = _bounds(chain, data)
    scene["headline"] = (
        f"{subject}: {data.n_test} test trials through two filters"
        f"{', re-centred' * recentre}.{f' As a made-up drift, {change}.' * bool(size)}"
    )
    scene["hasSignals"] = True
    scene["walk"] = {
        "electrodes": [_place(name) for name in chain.ch_names],
        "shown": chain.shown,
        "names": names,
        "levels": (10 * np.log10(stages.levels.clip(1e-6))).astype(np.float32),
        "band": BAND,
        "seconds": chain.n_times / chain.sfreq,
        "cue": chain.cue and chain.cue / chain.n_times,
        "window": [end / chain.n_times for end in chain.window.indices(chain.n_times)[:2]],
        "raw": _traces(stages.raw, chain.raw_size),
        "filtered": _traces(stages.filtered, chain.filtered_size),
        "outputs": _traces(stages.outputs, 1),
    }
    return data, _PLANE, scene


def _bounds(chain: SignalPipeline, data: Dataset) -> list[float]:
    """Room for the largest drift of either kind, so that the axes hold still and the cloud is seen to move."""
    clouds = (data.X_calibration, chain.points("gain", 0), chain.points("gain", 1), chain.points("rhythm", 1))
    ends = np.vstack([np.quantile(cloud, [0.03, 0.97], axis=0) for cloud in clouds])
    low, high = ends.min(axis=0), ends.max(axis=0)
    margin = 0.12 * (high - low).max() + 1e-6
    return [*(low - margin).tolist(), *(high + margin).tolist()]


def _place(name: str) -> list[float] | None:
    """Seen from above with the nose up. The level of the ears is at 1."""
    if (direction := head.directions().get(name)) is None:
        return None
    radius = np.arccos(direction[2]) / (np.pi / 2)
    return (radius * direction[:2] / max(np.hypot(*direction[:2]), 1e-9)).round(3).tolist()


def _traces(signals: Floats, usual: float) -> list[Scene]:
    """Each row as bytes, (n_trials, n_samples). A byte of 128 + k is k steps, in units of the usual amplitude."""
    rows = []
    for row in signals.transpose(1, 0, 2) / usual:
        typical = float(np.median(row.std(axis=1)))
        step = 5 * max(typical, 1) / 127
        samples = (128 + (row / step).clip(-127, 127).round()).astype(np.uint8)
        rows.append({"typical": typical, "step": step, "samples": samples})
    return rows
