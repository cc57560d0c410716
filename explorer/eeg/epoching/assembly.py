"""Recordings to one run of trials: the two classes, the channels that all share, and which trials calibrate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.checks import InputError, Ints
from explorer.eeg import class_labels, limits
from explorer.eeg.channels import align_unnamed, choose_channels, named_columns
from explorer.eeg.epoching import units
from explorer.eeg.epoching.selection import Selection, select_trials
from explorer.eeg.epoching.trials import align_epochs_to_cue, cut_trials, drop_broken, fit_window, match_first
from explorer.eeg.recordings import Covariances, Recording, Signal, Table
from explorer.notices import Notice, format_list

Progress = Callable[[str], None]
MOTOR_CHANNELS = ("C3", "Cz", "C4")
_HOLDS = {Signal: "signals", Covariances: "covariances", Table: "features"}


@dataclass(frozen=True, kw_only=True)
class TrialSpec:
    """Which trials, and which part of each."""

    classes: Sequence[Any] | None
    calibration_trials: int | None
    channels: Sequence[str] | None
    band: tuple[float, float]
    window: tuple[float, float]
    fixed_window: bool
    """False if the window may be shortened to fit epochs."""
    few_channels: bool
    """Whether many channels should give way to C3, Cz and C4."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TrialSet:
    """All trials, the calibration first."""

    values: Any
    """Signals, (n_trials, n_channels, lead-in + window); or covariances; or features, (n_trials, n_features)."""
    y: Ints
    """Each trial's place in ``classes``, or -1 if it has no label."""
    n_calibration: int
    classes: tuple[str, str]
    class_names: tuple[str, ...]
    columns: tuple[str, ...]
    sfreq: float | None
    window: tuple[float, float] | None
    files: tuple[tuple[Recording, Selection], ...]
    """Each recording as it was cut, with what became of its cues."""
    recordings: tuple[Sequence[Recording], Sequence[Recording] | None]
    """What ``assemble`` was given."""
    notices: tuple[str, ...]

    @property
    def are_features(self) -> bool:
        return self.values.ndim == 2

    @property
    def sessions(self) -> tuple[tuple[str, int], ...]:
        """Each recording that has test trials, and the index of its first among them."""
        counts = [len(own.kept) for _, own in self.files]
        ends = (np.cumsum(counts) - self.n_calibration).tolist()
        files = zip(self.files, counts, ends, strict=True)
        return tuple((recording.name, max(end - count, 0)) for (recording, _), count, end in files if count and end > 0)


def assemble(
    first: Sequence[Recording], later: Sequence[Recording] | None, wanted: TrialSpec, progress: Progress | None = None
) -> TrialSet:
    """If ``later`` is empty, ``first`` is split. If it is None, there are no test trials."""
    recordings: list[Any] = align_unnamed([*first, *(later or ())])
    notices = [f"{recording.name}: " + notice for recording in recordings for notice in recording.notices]
    if len(recordings) > 1:
        parts = [format_list(recording.name for recording in part) for part in (first, later) if part]
        notices.append("Calibration: {}. Test: {}.".format(*parts) if later else f"In this order: {parts[0]}.")
    classes = class_labels.choose_classes(recordings, wanted.classes)
    cues = [select_trials(recording, classes) for recording in recordings]
    limits.check_count(sum(len(own.kept) for own in cues), "trials", limits.TRIALS)
    kinds = {_HOLDS[type(recording)]: recording.name for recording in reversed(recordings)}
    if len(kinds) > 1:
        both = " but ".join(f"{name} holds {kind}" for kind, name in kinds.items())
        raise InputError(f"{both}. Use files of one kind.")

    n_files = len(first) if later or later is None else None
    split = _Split(recordings, cues, n_files, wanted.calibration_trials, classes, notices)
    sfreq = window = None
    if "signals" in kinds:
        recordings = [
            align_epochs_to_cue(r, wanted.window if wanted.fixed_window else None, notices) for r in recordings
        ]
        values, columns, sfreq, window = _from_signals(recordings, cues, wanted, notices, progress)
    elif "covariances" in kinds:
        values, columns = _from_covariances(recordings, cues, wanted, notices)
    else:
        values, columns = _from_tables(recordings, cues, wanted.channels)
    X, y = split.apply(values)
    if X.ndim == 2:
        X = _on_one_scale(X, split.n_calibration, notices)
    notices.append(
        Notice(
            f"{'Features' if X.ndim == 2 else 'Channels'} used ({len(columns)}): {format_list(columns, 64)}.", "summary"
        )
    )
    return TrialSet(
        values=X,
        y=y,
        n_calibration=split.n_calibration,
        classes=classes,
        class_names=tuple(class_labels.meaning(label, recordings) for label in classes),
        columns=tuple(columns),
        sfreq=sfreq,
        window=window,
        files=tuple(zip(recordings, cues, strict=True)),
        recordings=(first, later),
        notices=tuple(notices),
    )


@dataclass
class _Split:
    """Decides which trials calibrate, once it is known which have survived."""

    recordings: Sequence[Recording]
    cues: Sequence[Selection]
    n_files: int | None
    wanted: int | None
    classes: tuple[str, str]
    notices: list[str]
    n_calibration: int = 0

    def apply(self, values: list[Any]) -> tuple[Any, Ints]:
        """Join the files' trials, the calibration first."""
        files = list(zip(self.recordings, self.cues, strict=True))
        self.notices += [notice for recording, own in files for notice in own.notices(recording.name)]
        trials = [(recording, own, i) for recording, own in files for i in own.kept]
        X, y = np.concatenate(values), np.array([own.kept[i] for _, own, i in trials], np.int64)
        if self.n_files is None:
            held_out = (n for n, (r, _, i) in enumerate(trials) if r.test_from is not None and i >= r.test_from)
            available, usual = len(y) - 1, next(held_out, int(np.sum(y >= 0)) if (y < 0).any() else len(y) // 3)
        else:
            available = usual = sum(len(own.kept) for own in self.cues[: self.n_files])
        self.n_calibration = n = usual if self.wanted is None else self.wanted
        if self.wanted is not None and not 4 <= n <= available:
            if available >= 4:
                raise InputError(
                    f"Cannot calibrate on {n} trials. Choose from 4 to {available}.", option="calibration_trials"
                )
            n = available  # which is refused below, with what was dropped
        if self.n_files is not None and n < available:
            self.notices.append(f"The last {available - n} trials of the calibration files are not used.")
            for _, own, i in trials[n:available]:
                own.drop([i], "beyond the calibration trials asked for")
            X, y = (np.delete(array, slice(n, available), axis=0) for array in (X, y))
        if (y[:n] < 0).any():
            raise InputError("Some calibration trials have no label. Give their labels, or use them as test trials.")
        counts = np.bincount(y[:n], minlength=2)
        if counts.min() < 2:
            dropped = "".join(f"{notice} " for recording, own in files for notice in own.notices(recording.name))
            raise InputError(
                f"Too few calibration trials: {counts[0]} of class {self.classes[0]} and {counts[1]} of class "
                f"{self.classes[1]}, among {len(y)} trials in all. {dropped}"
                + Notice("Each class needs at least 2: calibrate on more", option="calibration_trials")
                + ", and keep the trials in the order that they were recorded."
            )
        return X, y


def _from_tables(
    tables: Sequence[Table], cues: list[Selection], wanted: Sequence[str] | None
) -> tuple[list[Any], list[str]]:
    columns = named_columns(tables, wanted) if wanted else list(tables[0].columns)
    names, values = [name.casefold() for name in columns], []
    for table, rows in zip(tables, cues, strict=True):
        own = [name.casefold() for name in table.columns]
        if not wanted and sorted(own) != sorted(names):
            raise InputError(
                f"{table.name} has {len(own)} features ({format_list(table.columns, 8)}), but {tables[0].name} has "
                f"{len(names)} ({format_list(tables[0].columns, 8)}). Use the same features in every file."
            )
        values.append(table.values[list(rows.kept)][:, [own.index(name) for name in names]])
    return values, columns


def _on_one_scale(X: Any, n_calibration: int, notices: list[str]) -> Any:
    centre, spreads = X[:n_calibration].mean(axis=0), X[:n_calibration].std(axis=0)
    if (varying := spreads[spreads > 0]).size and varying.max() > 300 * varying.min():
        notices.append("The features differ too much in scale, so each was standardised on the calibration.")
        return (X - centre) / np.where(spreads > 1e-12 * np.abs(centre), spreads, 1)
    return X


def wanted_channels(recordings: Sequence[Recording], wanted: TrialSpec, notices: list[str]) -> list[str]:
    channels = choose_channels(recordings, wanted.channels, notices)
    if wanted.few_channels and not wanted.channels and len(channels) > 8 and set(MOTOR_CHANNELS) <= set(channels):
        channels = list(MOTOR_CHANNELS)
    limits.check_count(len(channels), "channels", limits.CHANNELS)
    return channels


def _from_covariances(
    recordings: Sequence[Covariances], cues: list[Selection], wanted: TrialSpec, notices: list[str]
) -> tuple[list[Any], list[str]]:
    channels = wanted_channels(recordings, wanted, notices)
    values: list[Any] = []
    for recording, own in zip(recordings, cues, strict=True):
        rows = recording.rows(channels)
        values.append(recording.values[np.ix_(list(own.kept), rows, rows)])
    flat = [np.diagonal(matrices, axis1=1, axis2=2) <= 0 for matrices in values]
    dead = np.any([own.mean(axis=0) > 0.5 for own in flat if len(own)] or [np.array([True])], axis=0)
    if dead.all():
        raise InputError("No channel varies in every file. Check the covariances, or leave a file out.")
    if dead.any():
        notices.append(f"Left out as flat or missing: {format_list(np.array(channels)[dead])}.")
    for i, (recording, own) in enumerate(zip(recordings, cues, strict=True)):
        clean = ~flat[i][:, ~dead].any(axis=1)
        own.drop(np.array(list(own.kept))[~clean].tolist(), "with a flat channel")
        values[i] = values[i][np.ix_(clean, ~dead, ~dead)]
        factor = units.file_factor(values[0], values[i], covariances=True)
        if i > 0 and factor != 1:
            multiplier = units.value_multiplier(factor, covariances=True)
            notices.append(
                f"{recording.name}: multiplied by {multiplier:g}, as its units seem to differ from the first's."
            )
            values[i] = units.rescale(values[i], factor, covariances=True)
    return values, [name for name, gone in zip(channels, dead, strict=True) if not gone]


def _from_signals(
    signals: list[Signal], cues: list[Selection], wanted: TrialSpec, notices: list[str], progress: Progress | None
) -> tuple[list[Any], list[str], float, tuple[float, float]]:
    for signal in signals:
        check_band(wanted.band, signal)
    window = fit_window(signals, cues, wanted.window, fixed=wanted.fixed_window, notices=notices)
    channels = wanted_channels(signals, wanted, notices)
    n_samples = (window[1] - window[0] + 0.5) * max(signal.sfreq for signal in signals)
    n_trials = sum(len(own.kept) for own in cues)
    limits.check_bytes(4 * n_trials * len(channels) * max(n_samples, len(channels)), "The trials would take")
    cuts = []
    for signal, own in zip(signals, cues, strict=True):
        if progress:
            progress(f"Cutting trials from {signal.name}")
        cuts.append(cut_trials(signal, own, channels, window, notices))
    cuts, channels = drop_broken(cuts, cues, channels, notices)
    return [cut.data for cut in match_first(cuts, channels, notices)], channels, cuts[0].sfreq, window


def check_band(band: tuple[float, float], signal: Signal) -> None:
    if band[1] >= signal.sfreq / 2:
        raise InputError(
            f"The band reaches {band[1]:g} Hz, but {signal.name} is sampled at {signal.sfreq:g} Hz. "
            f"Choose a band below {signal.sfreq / 2:g} Hz.",
            option="band",
        )
