"""Take the trials out of ``mne.Epochs`` for an extractor, and hold later Epochs to the form of the calibration's.

An extractor gets the numbers of ``epochs.get_data()`` for the good EEG channels, which are chosen as ``load`` chooses
them. Nothing is cropped or resampled. Epochs at another rate, or that start at another time, are refused.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike

from explorer.checks import InputError
from explorer.eeg.channels import may_be_eeg, standard_names
from explorer.eeg.readers.mne_files import from_epochs
from explorer.eeg.readers.moabb_epochs import LATE_CUE_SETS
from explorer.notices import Notice, format_list
from explorer.spatial import Trials

TrialInput: TypeAlias = ArrayLike | mne.BaseEpochs

RATE_TOLERANCE = 1e-4  # relative; a rate is often typed with fewer digits than a file states


def join_epochs(X: TrialInput) -> TrialInput:
    """Return X, with a list of Epochs joined into one. Scikit-learn's splitters make such lists, a trial in each."""
    if isinstance(X, mne.io.BaseRaw):
        raise InputError("X is a continuous recording. Cut it into trials with mne.Epochs, or use explorer.load.")
    if isinstance(X, list | tuple) and X and all(isinstance(item, mne.BaseEpochs) for item in X):
        return _concatenate(X)
    return X


def _concatenate(parts: Sequence[mne.BaseEpochs]) -> mne.BaseEpochs:
    if any(part.ch_names != parts[0].ch_names for part in parts):
        raise InputError("The Epochs in the list differ in their channels, or in their order. Make them alike.")
    with warnings.catch_warnings(action="ignore"):  # that annotations are dropped
        # Joining drops bad epochs, and the caller's objects must not change.
        copies = [part if part.preload else part.copy() for part in parts]
        try:
            return mne.concatenate_epochs(copies, verbose="error")
        except ValueError as error:
            raise InputError(f"The Epochs in the list cannot be joined: {error}. Make them alike.") from error


@dataclass(frozen=True)
class EpochsForm:
    """The form of the Epochs that an extractor was fitted to. Pickles name these fields, so they cannot be renamed."""

    all_channels: tuple[str, ...]
    """The standard name of each of their channels, in order."""
    rows: tuple[int, ...]
    """Which of those are used."""
    names: tuple[str, ...]
    """What the extractor calls the channels that are used."""
    sfreq: float
    tmin: float


class EpochsReader:
    """Reads the samples, the channels and the times of one Epochs object, which it leaves as it is."""

    def __init__(self, epochs: mne.BaseEpochs) -> None:
        contents = from_epochs(epochs)
        self._trials = np.asarray(contents.trials)
        self._channels = standard_names(contents.columns)
        self._bad_rows = {epochs.ch_names.index(name) for name in epochs.info["bads"]}
        self._eeg_rows = [
            row for row, name in enumerate(self._channels) if row not in contents.not_eeg and may_be_eeg(name)
        ]
        self._sfreq = float(epochs.info["sfreq"])
        self._tmin = float(epochs.tmin)
        self._tmax = float(epochs.tmax)
        self._cue = LATE_CUE_SETS[contents.zero].cue if contents.zero in LATE_CUE_SETS else 0.0
        self.event_names = list(contents.labels["events"])

    def calibration(self, sfreq: float | None, ch_names: Sequence[str] | None) -> tuple[Trials, EpochsForm]:
        """Return the trials to fit to, and their form. The arguments are the extractor's own."""
        if sfreq is not None and not self._has_rate(sfreq):
            raise InputError(
                f"The Epochs are sampled at {self._sfreq:g} Hz, but the extractor was given {sfreq:g} Hz. Leave its "
                "rate out, since Epochs bring their own.",
                option="sfreq",
            )
        if ch_names is None:
            names = dict(enumerate(self._channels))
        else:
            names = dict(zip(self._rows_for_given(ch_names), map(str, ch_names), strict=True))
        # Even a stim channel that is named stays out: it holds the label, and ch_names=epochs.ch_names names it.
        rows = [row for row in names if row in self._eeg_rows]
        if not rows:
            raise InputError(
                f"None of the channels {format_list(names.values())} is good EEG. Correct their types with "
                "epochs.set_channel_types, or give the array epochs.get_data(picks=...) and its sampling rate."
            )
        form = EpochsForm(self._channels, tuple(rows), tuple(names[row] for row in rows), self._sfreq, self._tmin)
        return self._trials[:, rows], form

    def notices(self, form: EpochsForm, lead_in: float) -> tuple[Notice, ...]:
        """Return what a user should know of a fit to these Epochs, and warn if its features span the event."""
        notices = []
        if unused := [name for row, name in enumerate(self._channels) if row not in form.rows]:
            notices.append(Notice(f"Left out as not EEG, marked bad or not named: {format_list(unused)}.", "left_out"))
        start = self._tmin + lead_in
        if start < self._cue - 1 / self._sfreq and self._tmax > self._cue:
            event = f"the cue, at {self._cue:g} s" if self._cue else "the event"
            notice = Notice(
                f"The features use {start:g} to {self._tmax:g} s of each epoch, which includes time before {event}. "
                f"To leave that out, use epochs.crop(tmin={self._cue:g}), or make it the lead-in.",
                "warning",
                option="lead_in",
                value=round(self._cue - self._tmin, 3),
            )
            notices.append(notice)
            warnings.warn(notice, stacklevel=2)  # nobody sees the notices_ of a fit inside cross-validation
        return tuple(notices)

    def like_epochs(self, form: EpochsForm) -> Trials:
        """Return the trials for an extractor that was fitted to Epochs of this form. Channels are matched by name."""
        self._check_rate(form.sfreq)
        if abs(self._tmin - form.tmin) > 0.5 / form.sfreq:
            raise InputError(
                f"These Epochs start at {self._tmin:g} s, but the calibration's started at {form.tmin:g} s, so the "
                "features would describe another part of the trial. Cut or crop both to the same times."
            )
        return self._take(self._rows_by_name([form.all_channels[row] for row in form.rows]))

    def like_array(self, sfreq: float | None, ch_names: Sequence[str] | None, n_channels: int) -> Trials:
        """Return the trials for an extractor that was fitted to an array, which has no times and may have no names."""
        if sfreq is None:
            raise InputError("The extractor was fitted to covariances, and these are Epochs. Give covariances.")
        self._check_rate(sfreq)
        if ch_names is not None:
            return self._take(self._rows_for_given(ch_names))
        if len(self._channels) == n_channels:
            return self._trials
        return self._take(self._eeg_rows)

    def _has_rate(self, sfreq: float) -> bool:
        return abs(sfreq - self._sfreq) <= RATE_TOLERANCE * self._sfreq

    def _check_rate(self, sfreq: float) -> None:
        if not self._has_rate(sfreq):
            raise InputError(
                f"These Epochs are sampled at {self._sfreq:g} Hz, but the calibration was at {sfreq:g} Hz. Use "
                f"epochs.resample({sfreq:g})."
            )

    def _take(self, rows: list[int]) -> Trials:
        if bad := [self._channels[row] for row in rows if row in self._bad_rows]:
            warnings.warn(
                f"These Epochs mark {format_list(bad)} as bad, but the features were fitted with every channel that "
                "they use. Repair the Epochs with epochs.interpolate_bads(), or mark the same and fit again.",
                stacklevel=2,
            )
        return self._trials[:, rows]

    def _find(self, names: Sequence[str]) -> list[int | None]:
        """Return the row of each name, or None if there is no such channel."""
        rows = {name.casefold(): row for row, name in enumerate(self._channels)}
        return [rows.get(name.casefold()) for name in standard_names(map(str, names))]

    def _rows_by_name(self, names: Sequence[str]) -> list[int]:
        rows = self._find(names)
        if missing := [name for name, row in zip(names, rows, strict=True) if row is None]:
            raise InputError(
                f"The Epochs have no channel {format_list(missing)}, which the extractor uses. They have "
                f"{format_list(self._channels)}. Give Epochs with those channels, or fit to these."
            )
        return [row for row in rows if row is not None]

    def _rows_for_given(self, ch_names: Sequence[str]) -> list[int]:
        """Return the row for each of an extractor's ``ch_names``.

        A name for every channel may also rename some, such as "EEG-0", as long as no other is out of its place.
        """
        rows = self._find(ch_names)
        if len(rows) == len(self._channels) and all(row in (None, place) for place, row in enumerate(rows)):
            return list(range(len(rows)))
        return self._rows_by_name(ch_names)
