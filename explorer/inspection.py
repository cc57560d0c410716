"""What was read, in forms that can be drawn: each file's cues, the signal round one, and band power by class."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import detrend

from explorer.checks import Floats
from explorer.eeg.epoching.assembly import MOTOR_CHANNELS
from explorer.eeg.epoching.trials import find_gaps
from explorer.eeg.recordings import Recording, Signal
from explorer.loading import Analysis
from explorer.spatial import band_pass

BEFORE, AFTER = 2.0, 1.5  # seconds shown before the cue, and after the window
SMOOTHING = 0.4  # seconds over which power is averaged
MOST_TRIALS = 300  # that the power is averaged over


class CueSummary(NamedTuple):
    file: int
    event: int
    at: float
    """Seconds of stored signal before it; in a table of features, its row."""
    kind: int
    """Its place in the Dataset's classes, or -1 if it has no label."""
    dropped: str
    """Why it is not used, if it is not."""
    calibrates: bool


class BandPowerCourse(NamedTuple):
    """Band power in dB from its mean in each file, (n_channels, n_kinds, n_times), with its standard error."""

    channels: list[str]
    kinds: list[int]
    times: Floats
    mean: Floats
    error: Floats


def cues(analysis: Analysis) -> list[CueSummary]:
    """Every cue of the two classes, or of none, in order."""
    kinds, found, n_kept = [label.casefold() for label in analysis.classes], [], 0
    for file, (recording, own) in enumerate(analysis.trials.files):
        for event in sorted({*own.kept, *own.dropped}):
            label, n_kept = recording.labels[event].casefold(), n_kept + (event in own.kept)
            kind = kinds.index(label) if label in kinds else -1
            calibrates = event in own.kept and n_kept <= analysis.data.n_calibration
            found.append(
                CueSummary(file, event, position(recording, event), kind, own.dropped.get(event, ""), calibrates)
            )
    return found


def position(recording: Recording, event: int) -> float:
    if not isinstance(recording, Signal):
        return event + 0.5
    first, last = recording.bounds[event] if recording.epoched else (0, recording.n_times)
    return float(np.clip(recording.onsets[event], first, last) / recording.sfreq)


def excerpt(analysis: Analysis, cue: CueSummary, channels: list[str]) -> tuple[Floats, Floats]:
    """Times from the cue, and the channels there without their trend. It stops at a seam, and gaps are NaN."""
    signal, window = analysis.trials.files[cue.file][0], analysis.trials.window
    assert isinstance(signal, Signal)
    assert window
    onset, (first, last) = signal.onsets[cue.event], signal.bounds[cue.event]
    start = int(max(first, onset + round((min(window[0], 0) - BEFORE) * signal.sfreq)))
    stop = int(min(last, onset + round((window[1] + AFTER) * signal.sfreq)))
    if stop - start < 2:
        return np.zeros(0), np.zeros((len(channels), 0))
    values = np.array(signal.read(start, stop)[signal.rows(channels)], np.float64)
    finite = ~find_gaps(values, signal.sfreq)
    level = np.where(finite, values, 0).sum(axis=1, keepdims=True) / np.maximum(finite.sum(axis=1, keepdims=True), 1)
    values = np.where(finite, detrend(np.where(finite, values, level)), np.nan)
    return (np.arange(start, stop) - onset) / signal.sfreq, values


def telling_channels(analysis: Analysis, count: int) -> list[str]:
    """The motor channels, and then those whose power differs most between the classes of the calibration."""
    data = analysis.data
    assert data.signals
    step = data.n_calibration // MOST_TRIALS + 1
    first, second = (
        np.log(
            band_pass(
                data.signals.calibration[data.y_calibration == label][::step],
                data.signals.sfreq,
                analysis.recipe.trial_spec.band,
            ).var(axis=2)
            + 1e-300
        ).mean(axis=0)
        for label in data.classes
    )
    ranked = sorted(
        range(len(first)), key=lambda i: (analysis.channels[i] not in MOTOR_CHANNELS, -abs(first[i] - second[i]))
    )
    return [analysis.channels[i] for i in sorted(ranked[:count])]


def power_course(analysis: Analysis, channels: list[str]) -> BandPowerCourse:
    """Band power against time from the cue, for each class. Where under half the trials reach, it is NaN."""
    assert analysis.trials.window
    kept = [cue for cue in cues(analysis) if not cue.dropped]
    kept = [kept[i] for i in np.sort(np.random.default_rng(0).permutation(len(kept))[:MOST_TRIALS])]
    times = np.linspace(min(analysis.trials.window[0], 0) - BEFORE, analysis.trials.window[1] + AFTER, 141)
    levels = np.empty((len(kept), len(channels), len(times)))
    for level, cue in zip(levels, kept, strict=True):
        own, values = excerpt(analysis, cue, channels)
        sfreq = 1 / (own[1] - own[0])
        filtered = band_pass(np.nan_to_num(values)[None], sfreq, analysis.recipe.trial_spec.band)[0]
        width = max(round(SMOOTHING * sfreq), 1)
        power = uniform_filter1d(filtered**2, width)
        power[:, maximum_filter1d(np.isnan(values).any(axis=0), width)] = np.nan
        level[:] = [np.interp(times, own, 10 * np.log10(line.clip(1e-300)), np.nan, np.nan) for line in power]
    files, kinds = np.array([(cue.file, cue.kind) for cue in kept]).T
    for file in np.unique(files):
        levels[files == file] -= np.nanmean(levels[files == file], axis=(0, 2), keepdims=True)
    mean, error = np.full((2, len(channels), len(set(kinds)), len(times)), np.nan)
    for place, kind in enumerate(np.unique(kinds)):
        own = levels[kinds == kind]
        counts = np.isfinite(own[:, 0]).sum(axis=0)
        shown = counts >= len(own) / 2
        mean[:, place, shown] = np.nanmean(own[..., shown], axis=0)
        error[:, place, shown] = np.nanstd(own[..., shown], axis=0) / np.sqrt(np.maximum(counts[shown] - 1, 1))
    return BandPowerCourse(channels, np.unique(kinds).tolist(), times, mean, error)
