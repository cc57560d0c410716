"""Put what was read into forms that can be drawn: each file's cues, the signal round one, and band power by class."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import detrend

from explorer.checks import Floats
from explorer.eeg.epoching.assembly import MOTOR_CHANNELS
from explorer.eeg.epoching.gaps import find_gaps
from explorer.eeg.recordings import Recording, Signal
from explorer.loading import Analysis
from explorer.spatial import band_pass

BEFORE = 2.0  # seconds shown before the cue
AFTER = 1.5  # seconds shown after the window
SMOOTHING = 0.4  # seconds over which power is averaged
MOST_TRIALS = 300  # trials that the power is averaged over
N_POINTS = 141  # along each curve of power
TINY = 1e-300  # keeps the logarithm of a flat channel finite


class CueSummary(NamedTuple):
    """One cue of a recording, and what became of it."""

    file: int
    """Its recording's place among the analysis's files."""
    event: int
    """Its place among that recording's events."""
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
    """Return every cue of the two classes, and every unlabelled one, in order."""
    choice = analysis.trials.choice
    summaries = []
    n_kept = 0
    for file, (recording, selection) in enumerate(analysis.trials.files):
        for event in sorted({*selection.kept, *selection.dropped}):
            class_index = choice.index_of(recording.labels[event])
            is_kept = event in selection.kept
            if is_kept:
                n_kept += 1
            summary = CueSummary(
                file=file,
                event=event,
                at=position(recording, event),
                kind=-1 if class_index is None else analysis.classes.index(choice.names[class_index]),
                dropped=selection.dropped.get(event, ""),
                calibrates=is_kept and n_kept <= analysis.data.n_calibration,
            )
            summaries.append(summary)
    return summaries


def position(recording: Recording, event: int) -> float:
    """Return where to draw an event: its time in seconds, or in a table the middle of its row."""
    if not isinstance(recording, Signal):
        return event + 0.5
    first, last = recording.bounds[event] if recording.epoched else (0, recording.n_times)
    return float(np.clip(recording.onsets[event], first, last) / recording.sfreq)


def _shown_span(analysis: Analysis) -> tuple[float, float]:
    """Return the seconds from the cue that the pictures of a trial cover."""
    assert analysis.trials.window
    start, stop = analysis.trials.window
    return min(start, 0) - BEFORE, stop + AFTER


def excerpt(analysis: Analysis, cue: CueSummary, channels: list[str]) -> tuple[Floats, Floats]:
    """Return times from the cue, and the channels at those times without their trend.

    The excerpt stops at a pause or a cut. Samples that are missing or frozen are NaN.
    """
    signal, _ = analysis.trials.files[cue.file]
    assert isinstance(signal, Signal)
    onset = signal.onsets[cue.event]
    first, last = signal.bounds[cue.event]
    shown_from, shown_to = _shown_span(analysis)
    start = int(max(first, onset + round(shown_from * signal.sfreq)))
    stop = int(min(last, onset + round(shown_to * signal.sfreq)))
    if stop - start < 2:
        return np.zeros(0), np.zeros((len(channels), 0))
    values = np.array(signal.read(start, stop)[signal.rows(channels)], np.float64)
    good = ~find_gaps(values, signal.sfreq)
    # Gaps are filled with the mean of the good samples while the trend is fitted, so that they do not tilt it.
    mean = np.where(good, values, 0).sum(axis=1, keepdims=True) / np.maximum(good.sum(axis=1, keepdims=True), 1)
    detrended = detrend(np.where(good, values, mean))
    return (np.arange(start, stop) - onset) / signal.sfreq, np.where(good, detrended, np.nan)


def informative_channels(analysis: Analysis, count: int) -> list[str]:
    """Return the motor channels, and then those whose power differs most between the classes of the calibration."""
    data = analysis.data
    assert data.signals
    step = data.n_calibration // MOST_TRIALS + 1
    log_powers = []
    for label in data.classes:
        trials = data.signals.calibration[data.y_calibration == label][::step]
        filtered = band_pass(trials, data.signals.sfreq, analysis.recipe.trial_spec.band)
        log_powers.append(np.log(filtered.var(axis=2) + TINY).mean(axis=0))
    contrast = np.abs(log_powers[0] - log_powers[1])
    ranked = sorted(range(len(contrast)), key=lambda i: (analysis.channels[i] not in MOTOR_CHANNELS, -contrast[i]))
    return [analysis.channels[i] for i in sorted(ranked[:count])]


def power_course(analysis: Analysis, channels: list[str]) -> BandPowerCourse:
    """Return band power against time from the cue, for each class. Where under half the trials reach, it is NaN."""
    kept = [cue for cue in cues(analysis) if not cue.dropped]
    sample = np.sort(np.random.default_rng(0).permutation(len(kept))[:MOST_TRIALS])
    kept = [kept[i] for i in sample]
    times = np.linspace(*_shown_span(analysis), N_POINTS)
    decibels = np.array([_trial_power(analysis, cue, channels, times) for cue in kept])

    files, kinds = np.array([(cue.file, cue.kind) for cue in kept]).T
    for file in np.unique(files):  # files differ in gain, which is not what the picture is about
        decibels[files == file] -= np.nanmean(decibels[files == file], axis=(0, 2), keepdims=True)

    mean, error = np.full((2, len(channels), len(set(kinds)), len(times)), np.nan)
    for place, kind in enumerate(np.unique(kinds)):
        of_class = decibels[kinds == kind]
        counts = np.isfinite(of_class[:, 0]).sum(axis=0)
        shown = counts >= len(of_class) / 2
        mean[:, place, shown] = np.nanmean(of_class[..., shown], axis=0)
        error[:, place, shown] = np.nanstd(of_class[..., shown], axis=0) / np.sqrt(np.maximum(counts[shown] - 1, 1))
    return BandPowerCourse(channels, np.unique(kinds).tolist(), times, mean, error)


def _trial_power(analysis: Analysis, cue: CueSummary, channels: list[str], times: Floats) -> Floats:
    """Return one trial's smoothed band power in dB, (n_channels, n_times). It is NaN in and near any gap."""
    sample_times, values = excerpt(analysis, cue, channels)
    sfreq = 1 / (sample_times[1] - sample_times[0])
    filtered = band_pass(np.nan_to_num(values)[None], sfreq, analysis.recipe.trial_spec.band)[0]
    width = max(round(SMOOTHING * sfreq), 1)
    power = uniform_filter1d(filtered**2, width)
    power[:, maximum_filter1d(np.isnan(values).any(axis=0), width)] = np.nan
    decibels = 10 * np.log10(power.clip(TINY))
    return np.array([np.interp(times, sample_times, channel, left=np.nan, right=np.nan) for channel in decibels])
