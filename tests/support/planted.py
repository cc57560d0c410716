"""A recording whose every cue, label and sample is known, and a check that it was read as it was planted."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import explorer
from explorer import InputError
from explorer.eeg.class_labels import class_counts
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.loading import analyse

WINDOW = (0.5, 3.5)
SIDES = np.array(["left", "right"])


@dataclass
class Planted:
    x: np.ndarray  # (n_times, n_channels) in microvolts, as stored: without the samples that were lost
    times: np.ndarray  # the clock time of each
    names: list
    sfreq: int
    cues: np.ndarray  # rows of x
    y: np.ndarray
    rng: np.random.Generator

    @property
    def seams(self):
        return np.flatnonzero(np.diff(self.times) > 1.5 / self.sfreq) + 1

    @property
    def whole(self):
        """Which trials have no seam between the cue and the window's end."""
        return np.array([not np.any((cue < self.seams) & (self.seams < cue + 3.5 * self.sfreq)) for cue in self.cues])

    @property
    def sides(self):
        return SIDES[self.y].tolist()

    def marks(self, codes=None, rest=0, hold=1):
        """A column with each cue's code on ``hold`` rows."""
        column = np.full(len(self.x), rest, object if isinstance(rest, str) else float)
        for cue, code in zip(self.cues, self.y + 1 if codes is None else codes, strict=True):
            column[cue : cue + hold] = code
        return column

    def epochs(self, tmin=0, tmax=4):
        first, last = round(tmin * self.sfreq), round(tmax * self.sfreq)
        return np.stack([self.x[cue + first : cue + last].T for cue in self.cues])

    def called(self, names):
        return replace(self, names=list(names))


def plant(seed=0, *, gaps=False, sfreq=None, n_trials=16, names=None):
    """11 Hz fades on one side after each cue. Gaps are whole seconds, so that EDF's records can hold them."""
    rng = np.random.default_rng(seed)
    sfreq = sfreq or int(rng.choice([100, 125, 128, 160, 250]))
    names = names or ["C3", "C4", *rng.permutation(["Cz", "Pz", "FC3", "CP4"])[: rng.integers(1, 4)]]
    order = rng.permutation(len(names)) if names[0] == "C3" else np.arange(len(names))
    y = np.concatenate([rng.permutation([0, 0, 1, 1]) for _ in range(n_trials // 4)])
    cues = np.round((3 + 6 * np.arange(n_trials) + rng.uniform(0.05, 0.45, n_trials)) * sfreq).astype(int)
    n_times = (6 * n_trials + 4) * sfreq
    gain = np.ones((n_times, 2))
    for cue, side in zip(cues, y, strict=True):
        gain[cue : cue + 4 * sfreq, 1 - side] = 0.2
    x = 5 * rng.standard_normal((n_times, len(names)))
    x[:, :2] += 12 * gain * np.sin(2 * np.pi * np.outer(np.arange(n_times) / sfreq, [11, 11.6]))
    lost = np.zeros(n_times)
    if gaps:  # three between trials, and one inside a test trial
        for second in (*(8 + 6 * rng.choice(n_trials - 1, 3, replace=False)), 5 + 6 * rng.integers(10, n_trials)):
            lost[second * sfreq] = rng.integers(1, 12)
    times = np.arange(n_times) / sfreq + np.cumsum(lost)
    return Planted(x[:, order].round(2), times, [str(names[i]) for i in order], sfreq, cues, y, rng)


def assert_read(planted, *sources, names=None, kept=None, **options):
    """The same cue samples (within one), labels, channels and rate; and the error that follows from those."""
    analysis = analyse(*sources, **{"calibration_trials": 8} | options)
    data, kept = analysis.data, planted.whole if kept is None else kept
    assert list(analysis.channels) == list(names or planted.names)
    assert abs(data.signals.sfreq / planted.sfreq - 1) < 1e-3
    labels = np.r_[data.y_calibration, data.y_test] == data.classes[1]
    np.testing.assert_array_equal(labels, planted.y[kept])
    first, length = round(analysis.trials.window[0] * planted.sfreq), data.signals.test.shape[2]
    for trial, cue in zip([*data.signals.calibration, *data.signals.test], planted.cues[kept], strict=True):
        shifts = [planted.x[cue + first + shift :][: length - 1] for shift in (0, -1, 1)]
        fits = [min(np.corrcoef(a[:-1], b)[0, 1] for a, b in zip(trial, s.T, strict=True)) for s in shifts]
        assert max(fits) > 0.999
    assert explorer.replay(explorer.Static(), data).error == 0
    return data


def refused(message, *sources, **options):
    with pytest.raises(InputError, match=message):
        explorer.load(*sources, **options)


def opened(source, labels=None, **options):
    """The one recording in a source, before any trial is cut."""
    (recording,), _ = open_all(source, None, labels, ReadOptions(**options))
    return recording


def assert_cues(planted, recording, classes):
    """The recording has just these two classes, each with its planted cues (within a sample) and no others."""
    assert set(class_counts([recording])) == set(classes)
    is_cue = np.isin(recording.labels, classes)
    assert [label for label in recording.labels if label in classes] == [classes[c] for c in planted.y]
    np.testing.assert_allclose(recording.onsets[is_cue], planted.cues, atol=1)
