"""Build the Signal layout's scene, which has each test trial at every step from the electrodes to its point."""

from dataclasses import replace

import numpy as np

from explorer import head
from explorer.checks import Floats
from explorer.plotting.plane import Plane
from explorer.plotting.scene import new_scene
from explorer.plotting.scene_types import Scene, SignalSteps, Waveforms
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.stage.signal_pipeline import (
    BAND,
    MAX_GAIN,
    SignalPipeline,
    Stages,
    recorded_pipeline,
    simulated_pipeline,
)

NO_SIGNALS = "The Signal layout is unavailable: it needs EEG from two or more channels, sampled above 60 Hz."
PLANE = Plane(np.zeros(2), np.eye(2), np.eye(2), "Across: log power of filter 1. Up: log power of filter 2.")
CLIPPED_BEYOND = 5  # typical amplitudes. A waveform's bytes span this much on each side of zero


def signal_scene(values: settings.Values, loaded: Dataset | None) -> tuple[Dataset, Scene] | None:
    """Return the layout's own two features and their scene, or None if the loaded data have no suitable EEG."""
    if values["source"] == "eeg":
        pipeline = simulated_pipeline(values["seed"], values["source_offset"])
        name = "Simulated EEG with a clear rhythm"
    elif loaded and (recorded := recorded_pipeline(loaded)):
        pipeline = recorded
        name = loaded.name or "Your data"
    else:
        return None
    stages = pipeline.run(values["signal_drift"], values["signal_change"], recentre=values["signal_recentre"] == "on")
    data = replace(stages.data, name=name)
    scene = new_scene(data, PLANE, values["methods"], headline=_headline(data, pipeline, values))
    scene["backdrop"]["bounds"] = _bounds(pipeline, data)
    scene["hasSignals"] = True
    scene["walk"] = _signal_steps(pipeline, stages)
    return data, scene


def _headline(data: Dataset, pipeline: SignalPipeline, values: settings.Values) -> str:
    text = f"{data.name}: {data.n_test} test trials, each made into two features"
    text += ", re-centred." if values["signal_recentre"] == "on" else "."
    size = values["signal_change"]
    if not size:
        return text
    if values["signal_drift"] == "gain":
        change = f"{pipeline.ch_names[pipeline.shown[0]]}'s gain is raised by {size * (MAX_GAIN - 1):.0%}"
    else:
        change = "a rhythm is added"
    return f"{text} As a made-up drift, {change}."


def _bounds(pipeline: SignalPipeline, data: Dataset) -> list[float]:
    """Return bounds with room for the largest drift of either kind, so the axes hold still while the cloud moves."""
    clouds = (data.X_calibration, pipeline.points("gain", 0), pipeline.points("gain", 1), pipeline.points("rhythm", 1))
    quantiles = np.vstack([np.quantile(cloud, [0.03, 0.97], axis=0) for cloud in clouds])
    low = quantiles.min(axis=0)
    high = quantiles.max(axis=0)
    margin = 0.12 * (high - low).max() + 1e-6
    return [*(low - margin).tolist(), *(high + margin).tolist()]


def _signal_steps(pipeline: SignalPipeline, stages: Stages) -> SignalSteps:
    n_times = pipeline.n_times
    window_start, window_stop, _ = pipeline.window.indices(n_times)
    return {
        "electrodes": [_electrode_position(name) for name in pipeline.ch_names],
        "shown": pipeline.shown,
        "names": [pipeline.ch_names[i] for i in pipeline.shown],
        "levels": (10 * np.log10(stages.levels.clip(1e-6))).astype(np.float32),
        "band": BAND,
        "seconds": n_times / pipeline.sfreq,
        "cue": None if pipeline.cue is None else pipeline.cue / n_times,
        "window": [window_start / n_times, window_stop / n_times],
        "raw": _waveforms(stages.raw, pipeline.raw_amplitude),
        "filtered": _waveforms(stages.filtered, pipeline.filtered_amplitude),
        "outputs": _waveforms(stages.outputs, 1),  # the filters are scaled to a mean power of 1
    }


def _electrode_position(name: str) -> list[float] | None:
    """Return [x, y] as seen from above with the nose up, or None for an unknown electrode.

    The radius grows with the angle from the top of the head, and is 1 at the level of the ears.
    """
    direction = head.directions().get(name)
    if direction is None:
        return None
    radius = np.arccos(direction[2]) / (np.pi / 2)
    return (radius * direction[:2] / max(np.hypot(*direction[:2]), 1e-9)).round(3).tolist()


def _waveforms(signals: Floats, usual_amplitude: float) -> list[Waveforms]:
    """Quantise each channel of ``signals``, (n_trials, n_channels, n_samples), to one byte a sample."""
    waveforms: list[Waveforms] = []
    for channel in signals.transpose(1, 0, 2) / usual_amplitude:
        typical = float(np.median(channel.std(axis=1)))
        step = CLIPPED_BEYOND * max(typical, 1) / 127
        samples = (128 + (channel / step).clip(-127, 127).round()).astype(np.uint8)
        waveforms.append({"typical": typical, "step": step, "samples": samples})
    return waveforms
