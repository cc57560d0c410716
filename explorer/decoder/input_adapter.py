"""Bring new trials to the form of the calibration's, by the same steps that ``load`` takes with a later file."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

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
from explorer.eeg.readers.moabb_epochs import LATE_CUE_SETS, UNKNOWN_SET
from explorer.eeg.recordings import Covariances, Recording, Signal, placeholder_names
from explorer.features.mne_epochs import TrialInput, join_epochs
from explorer.notices import Notice, format_list
from explorer.spatial import Trials, are_covariances

SAME_TIME = 1.5  # samples by which rounding, or counting the last sample, can set two times apart


def as_recording(
    X: TrialInput,
    labels: list[str],
    sfreq: float | None,
    tmin: float | None,
    ch_names: Sequence[str] | None = None,
) -> Recording:
    """Return an array of trials, or MNE's Epochs, as a Recording."""
    if isinstance(X, mne.BaseEpochs):
        return _from_mne_epochs(X, labels, tmin)
    return _from_array(np.asarray(X), labels, sfreq, tmin, ch_names)


def _from_mne_epochs(X: mne.BaseEpochs, labels: list[str], tmin: float | None) -> Signal:
    """Epochs bring their own rate, times and names. ``tmin`` overrides their times."""
    contents = from_epochs(X, labels)
    signal = _as_signal(contents, ReadOptions(tmin=tmin))
    if contents.zero != "event" or contents.starts >= LATE_START:  # ``align_epochs_to_cue`` speaks for these
        return signal
    if tmin is None:
        text = f"The cue is taken to be at the Epochs' time 0, so they start at {X.tmin:g} s; if not, give their start."
        return replace(signal, notices=(Notice(text, "assumed", option="tmin"),))
    if X.tmin < 0 and not _same_time(X.tmin, tmin, signal.sfreq):  # such Epochs usually are cut around the cue
        _warn_of_override(X.tmin, tmin)
    return signal


def _same_time(first: float, second: float, sfreq: float) -> bool:
    return abs(first - second) <= SAME_TIME / sfreq


def _warn_of_override(stated: float, tmin: float) -> None:
    text = (
        f"These Epochs start at {stated:g} s, but are taken to start {tmin:g} s after the cue, as the Decoder was told."
    )
    warnings.warn(Notice(text, "warning", option="tmin"), stacklevel=2)


def _from_array(
    X: NDArray[Any], labels: list[str], sfreq: float | None, tmin: float | None, ch_names: Sequence[str] | None
) -> Recording:
    if X.ndim != 3 or not X.size or X.dtype.kind not in "fiu":
        raise InputError(
            f"X has shape {X.shape}. Give numbers as (n_trials, n_channels, n_times), or mne.Epochs. One trial "
            "is x[None]."
        )
    n_trials, n_channels, n_times = X.shape
    names = placeholder_names(n_channels) if ch_names is None else list(map(str, ch_names))
    if len(names) != n_channels:
        raise InputError(
            f"X has {n_channels} channels, but the Decoder has {len(names)} ({format_list(names)}). Give those, in "
            "that order, as (n_trials, n_channels, n_times); or mne.Epochs, which are matched by name."
        )
    if len(labels) != n_trials:
        raise InputError(f"There are {len(labels)} labels for {n_trials} trials. Give one label a trial.")
    if are_covariances(X):
        return Covariances(name="X", columns=standard_names(names), labels=tuple(labels), values=X.astype(float))
    if sfreq is None:
        raise InputError(
            "The sampling rate is missing. Use mne.Epochs, or give the Decoder the rate in Hz.",
            kind="ambiguous",
            option="sfreq",
        )
    if not isinstance(sfreq, Real) or not isinstance(tmin or 0, Real):
        raise InputError(f"sfreq is {sfreq!r} and tmin is {tmin!r}. Give numbers.")
    if n_times < n_channels and n_times < sfreq / 4:  # the last two axes are probably swapped
        raise InputError(f"X has shape {X.shape}, with few samples. Order it (n_trials, n_channels, n_times).")
    contents = Epochs(trials=X, columns=names, sfreq=sfreq, labels={"events": labels})
    return _as_signal(contents, ReadOptions(sfreq=sfreq, tmin=tmin))


def _as_signal(contents: Epochs, read_options: ReadOptions) -> Signal:
    assert contents.sfreq
    options = OptionTracker(read_options)
    signal = epochs.to_signal(contents, contents.labels["events"], contents.sfreq, "X", options)
    return replace(signal, notices=tuple(options.notices))


@dataclass
class InputAdapter:
    """Remembers the form of the calibration trials, and brings new trials to it.

    Decoder files and pickles name these fields, so they cannot be renamed.
    """

    given_names: list[str]
    """All the calibration's channels, in the order that an array has them."""
    channels: list[str]
    """The channels that are used."""
    sfreq: float | None
    """The sampling rate in Hz, or None if the trials are covariances."""
    tmin: float
    """When an array's trials start, in seconds after the cue."""
    window: tuple[float, float] | None
    """The seconds after the cue that are used, or None for covariances."""
    band: tuple[float, float]
    """In Hz."""
    n_times: int
    """The length of a trial's last axis: the samples of the lead-in and the window."""
    size: float
    """The calibration's typical amplitude, by which another unit is recognised."""
    factor: float = 1.0
    """What the last trial that was learnt from had to be multiplied by."""
    # Decoders of release 0.1 lack the next three, and the defaults make them treat Epochs as they always have.
    knows_moabb_cues: bool = False
    """Whether the cue of MOABB's Epochs is placed by their data set, where that is recognised."""
    epoch_seconds: float | None = None
    """How long the calibration's epochs were, if it was made of epochs and the Decoder has a ``tmin``."""
    stated_tmin: float | None = None
    """When the calibration's Epochs said that they start, if the Decoder was given a ``tmin`` for them."""
    keep_offsets: bool = False
    """Whether trials keep each channel's offset. Decoders that were saved without this field find the default."""

    @classmethod
    def of(cls, trials: TrialSet, band: tuple[float, float], *, has_tmin: bool = False) -> "InputAdapter":
        """Return the adapter for these calibration trials. ``has_tmin`` says that the Decoder has that setting."""
        epoch_seconds = None
        first_recording, _ = trials.files[0]
        values = trials.values[: trials.n_calibration]
        if isinstance(first_recording, Signal) and first_recording.epoched:
            tmin = float(first_recording.bounds[0, 0] - first_recording.onsets[0]) / first_recording.sfreq
            if has_tmin:
                epoch_seconds = float(np.ptp(first_recording.bounds[0])) / first_recording.sfreq
        elif trials.window:  # after a continuous recording, arrays start at the cue, or sooner if the lead-in does
            tmin = min(trials.window[0] - LEAD_IN, 0.0)
        else:
            tmin = 0.0
        return cls(
            given_names=list(first_recording.columns),
            channels=list(trials.columns),
            sfreq=trials.sfreq,
            tmin=tmin,
            window=trials.window,
            band=band,
            n_times=values.shape[2],
            size=units.typical_size(values, covariances=not trials.sfreq),
            knows_moabb_cues=True,
            epoch_seconds=epoch_seconds,
            keep_offsets=trials.has_offsets,
        )

    def trials(self, X: TrialInput) -> Trials:
        """Return trials with the calibration's channels, window and rate. No trial affects how another is treated."""
        recording = self._as_recording(join_epochs(X))
        if isinstance(recording, Signal) != bool(self.sfreq):
            expected = "signals" if self.sfreq else "covariances, (n_trials, n_channels, n_channels)"
            raise InputError(f"The Decoder was calibrated on {expected}. Give the same.")
        rows = self.rows(recording)
        if isinstance(recording, Covariances):
            values = recording.values[:, rows][:, :, rows]
            varies = np.diagonal(values, axis1=1, axis2=2) > 0
            self._refuse_broken(~(np.isfinite(values).all(axis=2) & varies))
            return values
        assert isinstance(recording, Signal)
        return self._cut(recording, [recording.columns[row] for row in rows])

    def _as_recording(self, X: TrialInput) -> Recording:
        if isinstance(X, mne.BaseEpochs):
            contents = from_epochs(X)
            if contents.zero in LATE_CUE_SETS and not self.knows_moabb_cues:
                contents = replace(contents, zero=UNKNOWN_SET)
            return _as_signal(contents, ReadOptions(tmin=self._start_of(X, contents.zero)))
        array = np.asarray(X)
        # An array may hold all of the calibration's channels, or only those that are used.
        names = self.given_names
        if array.ndim > 1 and array.shape[1] != len(names) and array.shape[1] == len(self.channels):
            names = self.channels
        no_labels = [""] * (len(array) if array.ndim else 0)
        # Any rate will do for signals that are given to a Decoder of covariances, since they are then refused.
        return _from_array(array, no_labels, self.sfreq or 1.0, self.tmin, names)

    def _start_of(self, X: mne.BaseEpochs, zero: str) -> float | None:
        """Return when later Epochs start after the cue, or None to go by their own times, which count from ``zero``."""
        sfreq = X.info["sfreq"]
        slower_rate = min(sfreq, self.sfreq or sfreq)
        if self.stated_tmin is not None:
            if X.tmin == self.stated_tmin:
                return self.tmin
            if not _same_time(self.stated_tmin, self.tmin, slower_rate):
                # The calibration's clock was corrected. These are on that clock too, unless they show the right time.
                is_right = _same_time(X.tmin, self.tmin, slower_rate)
                return X.tmin if is_right else self.tmin + X.tmin - self.stated_tmin
        elif self.epoch_seconds and _same_time(len(X.times) / sfreq, self.epoch_seconds, slower_rate):
            # They are as long as the calibration's trials. MOABB's times and MNE's default of 0 can mislead.
            if zero != "event":
                return self.tmin
            if X.tmin == 0 and not _same_time(0, self.tmin, slower_rate):
                _warn_of_override(0, self.tmin)
                return self.tmin
        cue_is_unclear = zero == "event" and X.tmin >= LATE_START
        return self.tmin if cue_is_unclear else None

    def in_unit(self, trials: Trials, *, learn: bool) -> Trials:
        """Bring each trial to the calibration's unit. With ``learn``, remember the last trial's factor."""
        covariances = not self.sfreq
        factors = units.trial_factors(trials, self.size, self.factor, covariances=covariances, carry_over=learn)
        new_factors = [factor for factor in factors if factor not in (1, self.factor)]
        if learn and factors:
            self.factor = factors[-1]
        if new_factors:
            warnings.warn(
                "A trial's size is so far from the calibration's that it seems to be in another unit. "
                "It was multiplied by "
                f"{units.value_multiplier(new_factors[0], covariances=covariances):g}.",
                stacklevel=3,
            )
        return units.rescale(trials, factors, covariances=covariances)

    def rows(self, recording: Recording) -> list[int]:
        """Return the recording's row for each channel that is used: by name, or by place if none had a name."""
        available = {name.casefold() for name in recording.columns}
        missing = [name for name in self.channels if name.casefold() not in available]
        if not missing:
            return recording.rows(self.channels)
        if self.given_names == placeholder_names(len(recording.columns)):
            warnings.warn("The calibration had no channel names, so channels are matched by place.", stacklevel=5)
            return [self.given_names.index(name) for name in self.channels]
        raise InputError(
            f"{recording.name} has no channel {format_list(missing)}, which the Decoder uses. It has "
            f"{format_list(recording.columns)}. Record the calibration's channels, or calibrate again on these."
        )

    def _cut(self, signal: Signal, channels: list[str]) -> Trials:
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
        all_unlabelled = Selection(dict.fromkeys(range(len(signal.labels)), -1))
        cut = cut_trials(signal, all_unlabelled, channels, self.window, [], keep_offsets=self.keep_offsets)
        self._refuse_broken(cut.broken)
        if signal.sfreq == self.sfreq:
            return cut.data
        return resampled(cut.data, signal.sfreq, self.sfreq, self.n_times)

    def _refuse_broken(self, broken: NDArray[np.bool_]) -> None:
        """Raise an InputError for the first trial with a broken channel. ``broken`` is (n_trials, n_channels)."""
        if broken.any():
            trial = int(broken.any(axis=1).argmax())
            raise InputError(
                f"Trial {trial + 1} is NaN, flat or saturated in "
                f"{format_list(np.array(self.channels)[broken[trial]])}, so it cannot be classified. "
                "Leave it out; if the channel stays dead, calibrate again without it."
            )
