"""Decide where zero is for slow potentials: at the recording's own zero, or at each trial's baseline.

A trial's baseline is each channel's mean over the lead-in. It is the sum of two things that one trial cannot tell
apart. One is a slow potential that began before the trial, as it does before a self-paced movement; subtracting the
baseline then removes the class. The other is the electrode's offset, which may be a thousand times the EEG, and which
drifts and jumps; leaving it in then hides the class. So the calibration trials decide, in ``keeps_level``.

Where the level is kept, a trial whose baseline is far from all of the calibration's has met another offset. It is
moved back to their mean baseline, which leaves it the change within the trial. Here the second trial is such a one:

>>> rng = np.random.default_rng(0)
>>> level = Level.of(20 + rng.normal(size=(100, 2, 50)), n_lead=10)
>>> trials = np.array([np.full((2, 50), 20.3), np.full((2, 50), 30_000.0)])
>>> level.apply(trials)[:, 0, -1].round(1).tolist()
[20.3, 20.0]
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, Ints
from explorer.measures import balanced_error
from explorer.spatial import Trials, baselines, covariances, signal_subspace

Mistakes = NDArray[np.bool_]  # for each trial, whether it was classified wrongly

# In standard deviations of the EEG within a trial, which is some 10 µV. Slow potentials stay under a few hundred
# microvolts, and electrode offsets are millivolts.
LARGEST_POTENTIAL = 30
FARTHEST_BASELINE = 3  # times the root mean square of the calibration baselines' distances from their mean
USABLE_ERROR = 0.3  # 70% accuracy is the customary least for controlling a BCI
CLEAR_LEAD = 2  # standard errors of the difference between two counts of mistakes


class Level(NamedTuple):
    """The calibration's level. Decoder files and pickles name this class and its fields, so none can be renamed."""

    n_lead: int
    """The number of samples that a baseline is the mean of."""
    usual: Floats
    """The mean baseline, (n_channels, 1)."""
    excess: Floats
    """The part of ``usual`` that is too large to be a slow potential, and is subtracted from every trial."""
    whitener: Floats
    """Distances between baselines are measured after this, since channels move together."""
    farthest: float
    """The largest distance from ``usual`` at which a trial keeps its own level."""

    @classmethod
    def of(cls, X: Trials, n_lead: int) -> Self:
        """Return the level of the calibration trials."""
        own = baselines(X, n_lead)
        usual = own.mean(axis=0)
        # A huge offset would make the EEG look like rounding noise. But some must stay: power is the same on both
        # sides of zero, so it tells two levels apart only if they lie to one side.
        largest = _largest_potential(X)
        excess = usual * (1 - largest / _rms(usual)) if _rms(usual) > largest else np.zeros_like(usual)
        whitener = signal_subspace(np.mean([covariances(trial[None] - usual)[0] for trial in X], axis=0))
        distances = np.linalg.norm(whitener @ (own - usual), axis=(1, 2))
        return cls(n_lead, usual, excess, whitener, FARTHEST_BASELINE * _rms(distances))

    def apply(self, X: Trials) -> Floats:
        """Return the trials without the offsets that are no slow potential. No trial affects another."""
        departures = baselines(X, self.n_lead) - self.usual
        is_far = np.linalg.norm(self.whitener @ departures, axis=(1, 2), keepdims=True) > self.farthest
        return X - (self.excess + departures * is_far)


def has_large_offsets(X: Trials, n_lead: int) -> bool:
    """Return whether the trials' baselines are too large to be slow potentials."""
    return _rms(baselines(X, n_lead)) > _largest_potential(X)


def keeps_level(wrong_with_level: Mistakes, wrong_without: Mistakes, y: Ints, *, large_offsets: bool) -> bool:
    """Return whether to keep the level, given which held-out calibration trials each choice classified wrongly.

    Subtracting the baseline is safe from any later change of offset, which a calibration cannot foresee. So there are
    two reasons to prefer it: that it already works, and that the offsets are large. With neither, the level
    must only do as well. With one, it must do clearly better, by a sign test. With both, it is not kept.
    """
    baseline_error, _ = balanced_error(wrong_without, y)
    baseline_works = baseline_error <= USABLE_ERROR
    if baseline_works and large_offsets:
        return False
    gained = int(np.sum(wrong_without & ~wrong_with_level))
    lost = int(np.sum(wrong_with_level & ~wrong_without))
    if baseline_works or large_offsets:
        return gained - lost > CLEAR_LEAD * (gained + lost) ** 0.5
    return gained >= lost


def _largest_potential(X: Trials) -> float:
    """Return the largest believable slow potential, in the unit of X."""
    return LARGEST_POTENTIAL * float(np.sqrt(np.median(X.var(axis=2, dtype=np.float64).mean(axis=1))))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
