"""Bring new trials to the form of the calibration's, by the same steps that ``load`` takes with a later file."""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import mne
import numpy as np

from explorer.checks import InputError
from explorer.eeg.channels import standard_names
from explorer.eeg.epoching import units
from explorer.eeg.epoching.assembly import TrialSet, check_band
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import LATE_START, LEAD_IN, align_epochs_to_cue, cut_trials, fit_span, resampled
from explorer.eeg.interpret import epochs
from explorer.eeg.read_options import OptionTracker, ReadOptions
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.readers.mne_files import from_epochs
from explorer.eeg.recordings import Covariances, Recording, Signal
from explorer.notices import format_list
from explorer.spatial import Trials, are_covariances


def joined(X: Any) -> Any:
    """Scikit-learn's splitters turn Epochs into a list of Epochs with one trial each."""
    if isinstance(X, mne.io.BaseRaw):
        raise InputError("X is a continuous recording. Cut it into trials with mne.Epochs, or use explorer.load.")
    if isinstance(X, list) and X and all(isinstance(item, mne.BaseEpochs) for item in X):
        with warnings.catch_warnings(action="ignore"):
            return mne.concatenate_epochs(X, verbose="error")
    return X


def as_recording(X: Any, labels: Any, sfreq: float | None, tmin: float | None, ch_names: Any = None) -> Recording:
    """Epochs bring their own rate, times and names. ``tmin`` settles only those that start long after their event."""
    if isinstance(X, mne.BaseEpochs):
        held = from_epochs(X, labels)
        unclear = held.zero != "MOABB" and held.starts >= LATE_START
        read_options = ReadOptions(tmin=tmin if unclear else None)
    else:
        X = np.asarray(X)
        if X.ndim != 3 or not X.size or X.dtype.kind not in "fiu":
            raise InputError(
                f"X has shape {X.shape}. Give numbers as (n_trials, n_channels, n_times), or mne.Epochs. One trial "
                "is x[None]."
            )
        names = [f"channel {i + 1}" for i in range(X.shape[1])] if ch_names is None else list(map(str, ch_names))
        if len(names) != X.shape[1]:
            raise InputError(
                f"X has {X.shape[1]} channels, but the Decoder has {len(names)} ({format_list(names)}). Give those, in "
                "that order, as (n_trials, n_channels, n_times); or mne.Epochs, which are matched by name."
            )
        if len(labels) != len(X):
            raise InputError(f"There are {len(labels)} labels for {len(X)} trials. Give one label a trial.")
        if are_covariances(X):
            return Covariances(name="X", columns=standard_names(names), labels=tuple(labels), values=X.astype(float))
        if sfreq is None:
            raise InputError("The sampling rate is missing. Give it in Hz, as Decoder(sfreq=250), or use mne.Epochs.")
        if not isinstance(sfreq, Real) or not isinstance(tmin or 0, Real):
            raise InputError(f"sfreq is {sfreq!r} and tmin is {tmin!r}. Give numbers.")
        if X.shape[1] > X.shape[2] < sfreq / 4:
            raise InputError(f"X has shape {X.shape}, with few samples. Order it (n_trials, n_channels, n_times).")
        held = Epochs(trials=X, columns=names, sfreq=sfreq, labels={"events": labels})
        read_options = ReadOptions(sfreq=sfreq, tmin=tmin or 0.0)
    assert held.sfreq
    return epochs.to_signal(held, held.labels["events"], held.sfreq, "X", OptionTracker(read_options))


@dataclass
class InputAdapter:
    """The form of the calibration trials. Without a rate, they were covariances."""

    given_names: list[str]
    """All the calibration's channels, in the order that an array has them."""
    channels: list[str]
    """Those that are used."""
    sfreq: float | None
    tmin: float
    """When an array's trials start, after the cue."""
    window: tuple[float, float] | None
    band: tuple[float, float]
    n_times: int
    size: float
    factor: float = 1.0
    """What the last trial that was learnt from had to be multiplied by."""

    @classmethod
    def of(cls, trials: TrialSet, band: tuple[float, float]) -> "InputAdapter":
        """For a continuous recording, trials are taken to start at the cue, or sooner if the lead-in does."""
        first, values = trials.files[0][0], trials.values[: trials.n_calibration]
        tmin = min(trials.window[0] - LEAD_IN, 0.0) if trials.window else 0.0
        if isinstance(first, Signal) and first.epoched:
            tmin = float(first.bounds[0, 0] - first.onsets[0]) / first.sfreq
        size = units.typical_size(values, covariances=not trials.sfreq)
        return cls(
            list(first.columns), list(trials.columns), trials.sfreq, tmin, trials.window, band, values.shape[2], size
        )

    def trials(self, X: Any) -> Any:
        """As the extractor takes them. No trial is treated differently for the others beside it."""
        named = isinstance(X := joined(X), mne.BaseEpochs)
        shape = () if named else np.shape(X)
        names = self.channels if shape[1:2] == (len(self.channels),) != (len(self.given_names),) else self.given_names
        labels = None if named else [""] * (shape[0] if shape else 0)
        recording = as_recording(X, labels, self.sfreq or 1.0, self.tmin, names)
        if isinstance(recording, Signal) != bool(self.sfreq):
            kind = "signals" if self.sfreq else "covariances, (n_trials, n_channels, n_channels)"
            raise InputError(f"The Decoder was calibrated on {kind}. Give the same.")
        rows = self.rows(recording)
        if isinstance(recording, Covariances):
            values = recording.values[:, rows][:, :, rows]
            self._refuse_broken(~np.isfinite(values).all(axis=2) | ~(np.diagonal(values, axis1=1, axis2=2) > 0))
            return values
        assert isinstance(recording, Signal)
        return self._cut(recording, [recording.columns[row] for row in rows])

    def in_unit(self, trials: Trials, *, learn: bool) -> Trials:
        """Bring each trial to the calibration's unit. With ``learn``, remember the last trial's factor."""
        covariances = not self.sfreq
        factors = units.trial_factors(trials, self.size, self.factor, covariances=covariances, carry_over=learn)
        new_factors = [factor for factor in factors if factor not in (1, self.factor)]
        if learn and factors:
            self.factor = factors[-1]
        if new_factors:
            warnings.warn(
                f"A trial's size is far from the calibration's. Taking that for another unit, it was multiplied by "
                f"{units.value_multiplier(new_factors[0], covariances=covariances):g}.",
                stacklevel=3,
            )
        return units.rescale(trials, factors, covariances=covariances)

    def rows(self, recording: Recording) -> list[int]:
        """By name; or by place, if the calibration had no names."""
        own = {name.casefold() for name in recording.columns}
        if missing := [name for name in self.channels if name.casefold() not in own]:
            unnamed = all(name == f"channel {i + 1}" for i, name in enumerate(self.given_names))
            if unnamed and len(recording.columns) == len(self.given_names):
                warnings.warn("The calibration had no channel names, so channels are matched by place.", stacklevel=5)
                return [self.given_names.index(name) for name in self.channels]
            raise InputError(
                f"{recording.name} has no channel {format_list(missing)}, which the Decoder uses. It has "
                f"{format_list(recording.columns)}. Record the calibration's channels, or calibrate again on these."
            )
        return recording.rows(self.channels)

    def _cut(self, signal: Signal, channels: list[str]) -> Any:
        assert self.window
        assert self.sfreq
        check_band(self.band, signal)
        signal = align_epochs_to_cue(signal, self.window, [])
        first, last = (signal.bounds[0] - signal.onsets[0]) / signal.sfreq
        try:
            fit_span((first, last), self.window, signal.sfreq, "X", fixed=True, notices=[])
        except InputError:
            raise InputError(
                f"The trials span {first:g} to {last:g} s after the cue, but the Decoder needs {self.window[0]:g} to "
                f"{self.window[1]:g} s. Give longer trials, or calibrate with a shorter window."
            ) from None
        cut = cut_trials(signal, Selection(dict.fromkeys(range(len(signal.labels)), -1)), channels, self.window, [])
        self._refuse_broken(cut.broken)
        return cut.data if signal.sfreq == self.sfreq else resampled(cut.data, signal.sfreq, self.sfreq, self.n_times)

    def _refuse_broken(self, broken: Any) -> None:
        if broken.any():
            trial = int(broken.any(axis=1).argmax())
            raise InputError(
                f"Trial {trial + 1} is NaN, flat or saturated in "
                f"{format_list(np.array(self.channels)[broken[trial]])}, so it cannot be judged. "
                "Leave it out; if the channel stays dead, calibrate again without it."
            )
