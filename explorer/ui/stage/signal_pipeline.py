"""The smallest pipeline from EEG to a point, with every stage kept: a band-pass, two CSP filters, and log power.

A drift is one matrix that mixes the channels, and a rhythm that they lack, into the channels as they are recorded.
"""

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

BAND, ALPHA = (8.0, 30.0), (8.0, 12.0)
MOST_CALIBRATION, MOST_TEST, MOST_SAMPLES = 300, 100, 1000
LARGEST_GAIN, LOUDEST_RHYTHM = 2.0, 7.0  # the second is in units of a typical channel's amplitude in the band
HAND_AREAS = ("C3", "C4")


class Stages(NamedTuple):
    """Of each test trial."""

    raw: Floats
    """(n_test, n_shown, n_samples)"""
    filtered: Floats
    outputs: Floats
    """(n_test, 2, n_samples)"""
    levels: Floats
    """(n_test, n_channels): power in the band, over its mean in the calibration."""
    data: Dataset


@dataclass(frozen=True, eq=False)
class SignalSource:
    """Trials in order of time, of which the first calibrate."""

    trials: Trials
    y_calibration: Labels
    y_test: Labels | None
    class_names: tuple[str, ...]
    sfreq: float
    ch_names: tuple[str, ...]
    window: slice
    """The samples whose power counts."""
    cue: int | None = None
    """The sample at which the cue comes, if the trials reach back to it."""


class SignalPipeline:
    """Calibrated once, and then run on the test trials under any drift."""

    def __init__(self, source: SignalSource) -> None:
        n, n_channels = len(source.y_calibration), len(source.ch_names)
        self.labels, self.class_names = (source.y_calibration, source.y_test), source.class_names
        self.ch_names, self.n_times = source.ch_names, source.trials.shape[2]
        self.sfreq, self.window, self.cue = source.sfreq, source.window, source.cue
        self._every = max(int(source.sfreq // 125), -(-self.n_times // MOST_SAMPLES))

        calibration = np.concatenate([self._stages(block)[2] for block in blocks(source.trials[:n])])
        self._usual = np.diag(calibration.mean(axis=0))
        self._subspace = signal_subspace(calibration.mean(axis=0))[: max(n // 2, MOST_FEATURES)]
        self.rank = len(self._subspace)
        self._centring = Recentre()
        centred = self._centring.fit_transform(self._subspace @ calibration @ self._subspace.T)
        self._mean = self._centring.mean_
        y = class_indices(source.y_calibration, np.unique(source.y_calibration))
        filters = csp_filters(centred, y, 2)
        powers = np.exp(log_variance(centred, filters, normalised=False))
        second_first = np.argsort(powers[y == 0].mean(axis=0) / powers.mean(axis=0))
        self._filters = (filters / np.sqrt(powers.mean(axis=0))[:, None])[second_first]
        self._calibration = log_variance(centred, self._filters, normalised=False)

        patterns = self._filters @ self._centring.whitener_ @ self._subspace @ calibration.mean(axis=0)
        telling = np.abs(patterns).max(axis=0) / np.sqrt(self._usual.clip(1e-300))
        pair = sorted(range(n_channels), key=lambda i: (self.ch_names[i] not in HAND_AREAS, -telling[i]))[:2]
        self._pattern = _rhythm_pattern(self.ch_names)
        others = [int(i) for i in np.argsort(-self._pattern) if i not in pair]
        self.shown = sorted(pair, key=self.ch_names.__getitem__) + others[:1]
        """The channels to draw: two that tell the classes apart, and one that hears the background rhythm."""

        test = source.trials[n:]
        wave = band_pass(np.random.default_rng(0).standard_normal((len(test), 1, 3 * self.n_times)), self.sfreq, ALPHA)
        wave = wave[..., self.n_times : 2 * self.n_times] / wave.std() * np.sqrt(np.median(self._usual))
        parts = [self._stages(np.concatenate(pair, axis=1)) for pair in zip(blocks(test), blocks(wave), strict=True)]
        self._raw, self._filtered, self._covariances = map(np.concatenate, zip(*parts, strict=True))
        self.raw_size, self.filtered_size = (
            float(np.median(X[:, self.shown].std(axis=2), axis=0).max()) or 1.0 for X in (self._raw, self._filtered)
        )

    def _stages(self, trials: Trials) -> tuple[Trials, Trials, Floats]:
        """Raw and band-passed, both thinned for drawing, and the covariances."""
        centred = trials - trials.mean(axis=2, keepdims=True, dtype=np.float64)
        passed = band_pass(centred, self.sfreq, BAND)
        raw, filtered = (resample_poly(X, 1, self._every, axis=2).astype(np.float32) for X in (centred, passed))
        return raw, filtered, covariances(passed[..., self.window])

    def mixing(self, kind: str, size: float) -> Floats:
        """(n_channels, n_channels + 1). A ``size`` of 0 changes nothing. The gain is the first shown channel's."""
        matrix = np.eye(len(self.ch_names), len(self.ch_names) + 1)
        if kind == "gain":
            matrix[self.shown[0]] *= 1 + size * (LARGEST_GAIN - 1)
        else:
            matrix[:, -1] = size * LOUDEST_RHYTHM * self._pattern
        return matrix

    def points(self, kind: str, size: float) -> Floats:
        """The features alone, without re-centring."""
        filters = self._filters @ self._centring.whitener_ @ self._subspace @ self.mixing(kind, size)
        return log_variance(self._covariances, filters, normalised=False)

    def run(self, kind: str, size: float, *, recentre: bool) -> Stages:
        mixing = self.mixing(kind, size)
        recorded = mixing @ self._covariances @ mixing.T
        whiteners = np.broadcast_to(self._centring.whitener_, (len(recorded), self.rank, self.rank))
        if recentre:
            running = Recentre().fit(self._mean[None])
            whiteners = running.whiteners(self._subspace @ recorded @ self._subspace.T, learn=True)
        filters = self._filters @ whiteners @ self._subspace
        data = Dataset(
            self._calibration,
            self.labels[0],
            log_variance(recorded, filters, normalised=False),
            self.labels[1],
            class_names=self.class_names,
            feature_names=("log power of filter 1", "log power of filter 2"),
        )
        return Stages(
            raw=mixing[self.shown] @ self._raw,
            filtered=mixing[self.shown] @ self._filtered,
            outputs=(filters @ mixing).astype(np.float32) @ self._filtered,
            levels=np.diagonal(recorded, axis1=1, axis2=2) / self._usual.clip(1e-300),
            data=data,
        )


def _rhythm_pattern(ch_names: tuple[str, ...]) -> Floats:
    """Strongest towards the back of the head on the right. Without positions, on the last channels."""
    known = head.directions()
    if all(name in known for name in ch_names):
        pattern = np.exp(15 * np.array([known[name] @ known["P4"] for name in ch_names]))
    else:
        pattern = np.exp(np.linspace(0, 3, len(ch_names)))
    return pattern / pattern.max()


@lru_cache(maxsize=4)
def simulated_chain(seed: int, source_offset: float) -> SignalPipeline:
    """One session, so that nothing drifts by itself, from a person whose rhythm can be seen in a single trial."""
    n, before, after = 60, round(SFREQ), round(3.5 * SFREQ)
    raw = simulate_recording(
        seed, n_trials=n + MOST_TEST, erd=0.6, rhythm_size=10, gain_drift=0, source_offset=source_offset
    )
    signal, y = raw.get_data(), np.array(list(raw.annotations.description))
    trials = np.array([signal[:, cue - before : cue + after] for cue in raw.time_as_index(raw.annotations.onset)])
    window = slice(before + round(SFREQ / 2), None)
    return SignalPipeline(SignalSource(trials, y[:n], y[n:], ("left", "right"), SFREQ, CHANNELS, window, before))


_chains: WeakKeyDictionary[Dataset, SignalPipeline | None] = WeakKeyDictionary()


def recorded_chain(data: Dataset) -> SignalPipeline | None:
    """For the first test trials of a recording. None without two different channels that hold the band."""
    if data not in _chains:
        signals, chain = data.signals, None
        if signals and signals.sfreq > 2 * BAND[1] and len(signals.ch_names) > 1:
            each = [np.flatnonzero(data.y_calibration == label)[-MOST_CALIBRATION // 2 :] for label in data.classes]
            kept = np.sort(np.concatenate(each))
            trials = np.concatenate([signals.calibration[kept], signals.test[:MOST_TEST]])
            y_test = None if data.y_test is None else data.y_test[:MOST_TEST]
            labels = data.y_calibration[kept], y_test, data.class_names
            chain = SignalPipeline(SignalSource(trials, *labels, signals.sfreq, signals.ch_names, slice(None)))
        _chains[data] = chain if chain and chain.rank > 1 else None
    return _chains[data]
