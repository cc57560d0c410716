"""Turn EEG into points by the smallest useful pipeline, and keep every stage for the Signal layout to draw.

    channels -> band-pass, 8-30 Hz -> two CSP filters -> log power of each = the point (u, v)

A slider adds a made-up drift to the test trials: one channel's gain rises, or an alpha rhythm appears. Both are
linear. So the rhythm is stored as one extra channel, and a drift is a *mixing matrix* from the n + 1 stored channels
to the n that are "recorded". With two channels:

    no drift        the first gain doubled        the rhythm added, mostly to the second
    [1 0 0]         [2 0 0]                       [1 0 0.3]
    [0 1 0]         [0 1 0]                       [0 1 7.0]

The band-pass is linear too, so the trials are filtered only once. Moving the slider then costs only matrix products.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.signal import resample_poly

from explorer import head
from explorer.checks import Floats, Labels, class_indices
from explorer.features.base import MOST_FEATURES, blocks
from explorer.features.csp import csp_filters, log_variance
from explorer.features.recentre import Recentre
from explorer.records import Dataset
from explorer.simulate.recording import CHANNELS, SFREQ, simulate_recording
from explorer.spatial import Trials, band_pass, covariances, signal_subspace

BAND = (8.0, 30.0)  # Hz
ALPHA_BAND = (8.0, 12.0)  # Hz, of the added rhythm
HAND_AREA_CHANNELS = ("C3", "C4")

# The drifts at the end of the slider
MAX_GAIN = 2.0
MAX_RHYTHM_AMPLITUDE = 7.0  # in units of a typical channel's amplitude in the band

MAX_CALIBRATION_TRIALS = 300
# Every test trial's signals are sent to the page, so these three limit the size of a scene.
MAX_TEST_TRIALS = 100
MAX_DRAWN_SAMPLES = 1000  # in a trial
DRAWN_SFREQ = 125  # Hz. Faster signals are decimated by a whole factor towards this


class Stages(NamedTuple):
    """The test trials at each stage of the pipeline. The signals are decimated for drawing."""

    raw: Floats
    """(n_test, n_shown, n_samples): the shown channels, without their means."""
    filtered: Floats
    """(n_test, n_shown, n_samples): the same after the band-pass."""
    outputs: Floats
    """(n_test, 2, n_samples): the outputs of the two spatial filters."""
    levels: Floats
    """(n_test, n_channels): power in the band, divided by the channel's mean in the calibration."""
    data: Dataset
    """The log power of the two outputs, for the calibration trials too."""


@dataclass(frozen=True, eq=False)
class SignalSource:
    """The EEG that a pipeline is built on."""

    trials: Trials
    """(n_trials, n_channels, n_times): the calibration trials and then the test trials, in order of time."""
    y_calibration: Labels
    y_test: Labels | None
    class_names: tuple[str, ...]
    sfreq: float
    ch_names: tuple[str, ...]
    window: slice
    """The samples over which power is measured."""
    cue: int | None = None
    """The sample at which the cue comes, if the trials reach back to it."""


class _BandPassed(NamedTuple):
    raw: Trials
    """Decimated for drawing, as is ``filtered``."""
    filtered: Trials
    covariances: Floats
    """Of the filtered window, at the full sampling rate."""


class SignalPipeline:
    """A pipeline that is calibrated once, and can then be run on the test trials under any drift.

    Attributes
    ----------
    ch_names, sfreq, window, cue
        As in the ``SignalSource``, whose trials are not kept.
    n_times : int
        The number of samples in a trial, before decimation.
    rank : int
        The number of spatial dimensions that the filters are fitted in.
    shown : list of int
        The channels to draw: two that tell the classes apart, and one that picks up the added rhythm.
    raw_amplitude, filtered_amplitude : float
        The typical amplitude of the largest of those without drift, before and after the band-pass.
    """

    def __init__(self, source: SignalSource) -> None:
        self.ch_names = source.ch_names
        self.sfreq = source.sfreq
        self.window = source.window
        self.cue = source.cue
        self.n_times = source.trials.shape[2]
        self._y_calibration = source.y_calibration
        self._y_test = source.y_test
        self._class_names = source.class_names
        self._decimation = max(int(source.sfreq // DRAWN_SFREQ), math.ceil(self.n_times / MAX_DRAWN_SAMPLES))
        self._rhythm_pattern = _rhythm_pattern(self.ch_names)

        n_calibration = len(source.y_calibration)
        calibration_blocks = blocks(source.trials[:n_calibration])
        calibration = np.concatenate([self._band_pass(block).covariances for block in calibration_blocks])
        self._calibrate(calibration)
        self.shown = self._channels_to_show(calibration.mean(axis=0))

        self._test = self._band_pass_with_rhythm(source.trials[n_calibration:])
        self.raw_amplitude = _largest_amplitude(self._test.raw[:, self.shown])
        self.filtered_amplitude = _largest_amplitude(self._test.filtered[:, self.shown])

    def _band_pass(self, trials: Trials) -> _BandPassed:
        centred = trials - trials.mean(axis=2, keepdims=True, dtype=np.float64)
        filtered = band_pass(centred, self.sfreq, BAND)
        return _BandPassed(self._decimate(centred), self._decimate(filtered), covariances(filtered[..., self.window]))

    def _decimate(self, trials: Trials) -> Trials:
        return resample_poly(trials, 1, self._decimation, axis=2).astype(np.float32)

    def _calibrate(self, trial_covariances: Floats) -> None:
        """Fit the two spatial filters. They apply after a projection onto the signal's subspace, and whitening."""
        mean_covariance = trial_covariances.mean(axis=0)
        self._usual_power = np.diag(mean_covariance)
        max_rank = max(len(trial_covariances) // 2, MOST_FEATURES)
        self._subspace = signal_subspace(mean_covariance)[:max_rank]
        self.rank = len(self._subspace)
        self._centring = Recentre()
        whitened = self._centring.fit_transform(self._subspace @ trial_covariances @ self._subspace.T)

        y = class_indices(self._y_calibration, np.unique(self._y_calibration))
        filters = csp_filters(whitened, y, 2)
        powers = np.exp(log_variance(whitened, filters, normalised=False))
        # Each filter is scaled to a mean power of 1. The one that is louder for class 1 goes first, as the page says.
        order = np.argsort(powers[y == 0].mean(axis=0) / powers.mean(axis=0))
        self._filters = (filters / np.sqrt(powers.mean(axis=0))[:, None])[order]
        self._calibration_features = log_variance(whitened, self._filters, normalised=False)

    def _channel_filters(self, whiteners: Floats) -> Floats:
        """Return the two filters as weights of the channels, (..., 2, n_channels), for one whitener or several."""
        return self._filters @ whiteners @ self._subspace

    def _channels_to_show(self, mean_covariance: Floats) -> list[int]:
        """Choose C3 and C4, or else the channels most correlated with a filter's output, and one for the rhythm."""
        patterns = self._channel_filters(self._centring.whitener_) @ mean_covariance
        correlation = np.abs(patterns).max(axis=0) / np.sqrt(self._usual_power.clip(1e-300))
        best_first = sorted(
            range(len(self.ch_names)), key=lambda i: (self.ch_names[i] not in HAND_AREA_CHANNELS, -correlation[i])
        )
        pair = sorted(best_first[:2], key=lambda i: self.ch_names[i])
        most_rhythm_first = [int(i) for i in np.argsort(-self._rhythm_pattern) if i not in pair]
        return pair + most_rhythm_first[:1]

    def _band_pass_with_rhythm(self, trials: Trials) -> _BandPassed:
        """Band-pass the test trials, with the alpha rhythm as an extra, last channel."""
        # The rhythm is filtered noise, of which only the middle third is kept, away from the filter's edge effects.
        noise = np.random.default_rng(0).standard_normal((len(trials), 1, 3 * self.n_times))
        alpha = band_pass(noise, self.sfreq, ALPHA_BAND)
        rhythm = alpha[..., self.n_times : 2 * self.n_times] / alpha.std() * np.sqrt(np.median(self._usual_power))
        parts = [
            self._band_pass(np.concatenate([eeg_block, rhythm_block], axis=1))
            for eeg_block, rhythm_block in zip(blocks(trials), blocks(rhythm), strict=True)
        ]
        return _BandPassed(
            np.concatenate([part.raw for part in parts]),
            np.concatenate([part.filtered for part in parts]),
            np.concatenate([part.covariances for part in parts]),
        )

    def mixing(self, drift: str, size: float) -> Floats:
        """Return the mixing matrix, (n_channels, n_channels + 1), of a "gain" or "rhythm" drift.

        ``size`` runs from 0, which changes nothing, to 1. The gain is that of the first shown channel.
        """
        matrix = np.eye(len(self.ch_names), len(self.ch_names) + 1)
        if drift == "gain":
            matrix[self.shown[0]] *= 1 + size * (MAX_GAIN - 1)
        else:
            matrix[:, -1] = size * MAX_RHYTHM_AMPLITUDE * self._rhythm_pattern
        return matrix

    def points(self, drift: str, size: float) -> Floats:
        """Return only the test trials' features, (n_test, 2), under a drift and without re-centring."""
        filters = self._channel_filters(self._centring.whitener_) @ self.mixing(drift, size)
        return log_variance(self._test.covariances, filters, normalised=False)

    def run(self, drift: str, size: float, *, recentre: bool) -> Stages:
        """Return every stage of the test trials under a drift.

        With ``recentre``, each trial is whitened by a running mean covariance, in place of the calibration's.
        """
        mixing = self.mixing(drift, size)
        recorded = mixing @ self._test.covariances @ mixing.T
        if recentre:
            running = Recentre().fit(self._centring.mean_[None])  # a new one, since it changes as it adapts
            whiteners = running.whiteners(self._subspace @ recorded @ self._subspace.T, learn=True)
        else:
            whiteners = np.broadcast_to(self._centring.whitener_, (len(recorded), self.rank, self.rank))
        filters = self._channel_filters(whiteners)
        data = Dataset(
            self._calibration_features,
            self._y_calibration,
            log_variance(recorded, filters, normalised=False),
            self._y_test,
            class_names=self._class_names,
            feature_names=("log power of filter 1", "log power of filter 2"),
        )
        return Stages(
            raw=mixing[self.shown] @ self._test.raw,
            filtered=mixing[self.shown] @ self._test.filtered,
            outputs=(filters @ mixing).astype(np.float32) @ self._test.filtered,
            levels=np.diagonal(recorded, axis1=1, axis2=2) / self._usual_power.clip(1e-300),
            data=data,
        )


def _largest_amplitude(trials: Trials) -> float:
    """Return the largest of the channels' median standard deviations, or 1 if all are flat."""
    return float(np.median(trials.std(axis=2), axis=0).max()) or 1.0


def _rhythm_pattern(ch_names: tuple[str, ...]) -> Floats:
    """Return how strongly each channel picks up the added rhythm, from 0 to 1.

    It is strongest near P4, at the back of the head on the right. Without positions, it grows towards the last channel.
    """
    directions = head.directions()
    if all(name in directions for name in ch_names):
        cosines_to_p4 = np.array([directions[name] @ directions["P4"] for name in ch_names])
        pattern = np.exp(15 * cosines_to_p4)
    else:
        pattern = np.exp(np.linspace(0, 3, len(ch_names)))
    return pattern / pattern.max()


@lru_cache(maxsize=4)
def simulated_pipeline(seed: int, source_offset: float) -> SignalPipeline:
    """Return the pipeline for a simulated person whose motor rhythm can be seen in a single trial.

    All trials are from one session, so that nothing drifts by itself.
    """
    n_calibration = 60
    samples_before_cue = round(SFREQ)
    samples_after_cue = round(3.5 * SFREQ)
    raw = simulate_recording(
        seed,
        n_trials=n_calibration + MAX_TEST_TRIALS,
        erd=0.6,
        rhythm_size=10,
        gain_drift=0,
        source_offset=source_offset,
    )
    signal = raw.get_data()
    y = np.array(list(raw.annotations.description))
    cues = raw.time_as_index(raw.annotations.onset)
    source = SignalSource(
        trials=np.array([signal[:, cue - samples_before_cue : cue + samples_after_cue] for cue in cues]),
        y_calibration=y[:n_calibration],
        y_test=y[n_calibration:],
        class_names=("left", "right"),
        sfreq=SFREQ,
        ch_names=CHANNELS,
        window=slice(samples_before_cue + round(SFREQ / 2), None),  # from half a second after the cue
        cue=samples_before_cue,
    )
    return SignalPipeline(source)


_recorded_pipelines: WeakKeyDictionary[Dataset, SignalPipeline | None] = WeakKeyDictionary()


def recorded_pipeline(data: Dataset) -> SignalPipeline | None:
    """Return the pipeline for the first test trials of a recording. It is cached for as long as ``data`` lives.

    Return None unless there are signals from two independent channels, sampled fast enough to hold the band.
    """
    if data not in _recorded_pipelines:
        _recorded_pipelines[data] = _build_recorded_pipeline(data)
    return _recorded_pipelines[data]


def _build_recorded_pipeline(data: Dataset) -> SignalPipeline | None:
    signals = data.signals
    if signals is None or signals.sfreq <= 2 * BAND[1] or len(signals.ch_names) < 2:
        return None
    max_per_class = MAX_CALIBRATION_TRIALS // 2
    newest_by_class = [np.flatnonzero(data.y_calibration == label)[-max_per_class:] for label in data.classes]
    kept = np.sort(np.concatenate(newest_by_class))
    source = SignalSource(
        trials=np.concatenate([signals.calibration[kept], signals.test[:MAX_TEST_TRIALS]]),
        y_calibration=data.y_calibration[kept],
        y_test=None if data.y_test is None else data.y_test[:MAX_TEST_TRIALS],
        class_names=data.class_names,
        sfreq=signals.sfreq,
        ch_names=signals.ch_names,
        window=slice(None),
    )
    pipeline = SignalPipeline(source)
    return pipeline if pipeline.rank > 1 else None
