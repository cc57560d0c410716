"""Turn Recordings into one sequence of trials, with the calibration first.

``assemble`` takes these steps, and adds a notice whenever it changes something or leaves something out:

1. Choose the two classes (``class_labels``), and the cues of each file that belong to them (``selection``).
2. Choose the channels (``channels``), and cut a window after each cue (``trials``).
3. Leave out broken channels and trials (``bad_channels``), and match later files to the first (``matching``).
4. Decide which trials calibrate (``splitting``).

Covariance matrices need no cutting, and tables of features need only the same columns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.checks import InputError, Ints
from explorer.eeg import class_labels, limits
from explorer.eeg.channels import align_unnamed, choose_channels, named_columns
from explorer.eeg.epoching.bad_channels import drop_broken, drop_flat_covariances
from explorer.eeg.epoching.class_notices import class_notices
from explorer.eeg.epoching.matching import match_first_covariances, match_first_file
from explorer.eeg.epoching.other_runs import leave_out_other_runs
from explorer.eeg.epoching.selection import Selection, select_trials
from explorer.eeg.epoching.splitting import split_trials
from explorer.eeg.epoching.trials import (
    BYTES_PER_SAMPLE,
    LEAD_IN,
    Seconds,
    align_epochs_to_cue,
    cut_trials,
    fit_window,
    without_offsets,
)
from explorer.eeg.recordings import Covariances, NumericArray, Recording, Signal, Table
from explorer.measures import spreads_differ_too_much
from explorer.notices import Notice, format_list
from explorer.spatial import Trials

Progress = Callable[[str], None]

MOTOR_CHANNELS = ("C3", "Cz", "C4")
MAX_FEW_CHANNELS = 8  # with more than this, features that are taken from each channel use MOTOR_CHANNELS
_ROUNDING_ERROR = 1e-12  # a spread below this fraction of a feature's mean is that of a constant
_CONTENT_NAMES = {Signal: "signals", Covariances: "covariances", Table: "features"}


@dataclass(frozen=True, kw_only=True)
class TrialSpec:
    """Says which trials to use, and which part of each. The first five fields are the options of ``load``."""

    classes: Sequence[object] | None
    calibration_trials: int | None
    channels: Sequence[str] | None
    band: tuple[float, float]
    window: Seconds
    fixed_window: bool
    """True if the user chose the window. Otherwise it may be shortened to fit epochs."""
    few_channels: bool
    """True to use only C3, Cz and C4 if there are many channels and the user chose none."""
    keep_offsets: bool = False
    """True to leave each channel's offset in the signals, which are then float64."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TrialSet:
    """Holds all trials, with the calibration first, and records where they came from."""

    values: NumericArray
    """Signals, (n_trials, n_channels, lead-in + window); covariances, (n_trials, n_channels, n_channels); or
    features, (n_trials, n_features)."""
    y: Ints
    """Each trial's index in ``classes``, or -1 if it has no label."""
    n_calibration: int
    choice: class_labels.ClassChoice
    columns: tuple[str, ...]
    """The names of the channels or features."""
    sfreq: float | None
    """None unless the values are signals, and likewise ``window``."""
    window: Seconds | None
    files: tuple[tuple[Recording, Selection], ...]
    """Each recording as it was cut, with what became of its cues."""
    recordings: tuple[Sequence[Recording], Sequence[Recording] | None]
    """The first two arguments of ``assemble``, from which the trials can be cut again."""
    notices: tuple[str, ...]
    has_offsets: bool = False

    @cached_property
    def _less_offsets(self) -> "TrialSet":
        assert self.sfreq
        return replace(self, values=without_offsets(self.values, self.sfreq), has_offsets=False)

    def without_offsets(self) -> "TrialSet":
        """Return the trials as they are cut without ``keep_offsets``."""
        return self._less_offsets if self.has_offsets else self

    @property
    def classes(self) -> tuple[str, str]:
        """The two classes as the files spell them, such as "769" or "1+257"."""
        return self.choice.names

    @property
    def class_names(self) -> tuple[str, ...]:
        """What those mean, such as "left"."""
        return self.choice.meanings

    @property
    def are_features(self) -> bool:
        return self.values.ndim == 2

    @property
    def sessions(self) -> tuple[tuple[str, int], ...]:
        """The name of each recording that has test trials, and the index of its first one among all test trials."""
        sessions = []
        start = -self.n_calibration  # counted from the first test trial
        for recording, selection in self.files:
            stop = start + len(selection.kept)
            if selection.kept and stop > 0:
                sessions.append((recording.name, int(max(start, 0))))
            start = stop
        return tuple(sessions)


def assemble(
    calibration: Sequence[Recording],
    test: Sequence[Recording] | None,
    spec: TrialSpec,
    progress: Progress | None = None,
) -> TrialSet:
    """Return the trials of the calibration and test recordings.

    If ``test`` is empty, the trials of ``calibration`` are split in two. If it is None, there are no test trials.
    """
    notices: list[str] = []
    classes = class_labels.choose_classes([*calibration, *(test or ())], spec.classes)
    calibration, test = leave_out_other_runs(calibration, test, classes, notices)
    recordings: Sequence[Recording] = align_unnamed([*calibration, *(test or ())])
    notices += [f"{recording.name}: " + notice for recording in recordings for notice in recording.notices]
    if len(recordings) > 1:
        notices.append(_file_order_notice(calibration, test))
    # Without test trials this is a Decoder's calibration, whose labels the user has given as the classes.
    notices += class_notices(recordings, classes, by_default=spec.classes is None and test is not None)
    selections = [select_trials(recording, classes) for recording in recordings]
    limits.check_count(sum(len(selection.kept) for selection in selections), "trials", limits.TRIALS)
    _refuse_mixed_contents(recordings)

    sfreq = None
    window = None
    if signals := [recording for recording in recordings if isinstance(recording, Signal)]:
        users_window = spec.window if spec.fixed_window else None
        signals = [align_epochs_to_cue(signal, users_window, notices) for signal in signals]
        values_by_file, columns, window = _cut_signals(signals, selections, spec, notices, progress)
        sfreq = signals[0].sfreq
        recordings = signals
    elif covariances := [recording for recording in recordings if isinstance(recording, Covariances)]:
        channels = channels_for_spec(covariances, spec, notices)
        matrices, columns = drop_flat_covariances(covariances, selections, channels, notices)
        values_by_file = match_first_covariances(matrices, [recording.name for recording in covariances], notices)
    else:
        tables = [recording for recording in recordings if isinstance(recording, Table)]
        values_by_file, columns = _select_features(tables, selections, spec.channels)

    files = tuple(zip(recordings, selections, strict=True))
    must_split = test is not None and len(test) == 0
    values, y, n_calibration = split_trials(
        files,
        values_by_file,
        classes.names,
        n_calibration_files=None if must_split else len(calibration),
        n_requested=spec.calibration_trials,
        notices=notices,
    )
    are_features = values.ndim == 2
    if are_features:
        values = _standardise_if_needed(values, n_calibration, notices)
    noun = "Features" if are_features else "Channels"
    notices.append(Notice(f"{noun} used ({len(columns)}): {format_list(columns, 64)}.", "summary"))
    return TrialSet(
        values=values,
        y=y,
        n_calibration=n_calibration,
        choice=classes,
        columns=tuple(columns),
        sfreq=sfreq,
        window=window,
        files=files,
        recordings=(calibration, test),
        notices=tuple(notices),
        has_offsets=spec.keep_offsets and sfreq is not None,
    )


def _file_order_notice(calibration: Sequence[Recording], test: Sequence[Recording] | None) -> Notice:
    calibration_names = format_list(recording.name for recording in calibration)
    if not test:
        return Notice(f"In this order: {calibration_names}.", "summary")
    test_names = format_list(recording.name for recording in test)
    return Notice(f"Calibration: {calibration_names}. Test: {test_names}.", "summary")


def _refuse_mixed_contents(recordings: Sequence[Recording]) -> None:
    # Going backwards leaves the first file of each type as its example.
    examples = {_CONTENT_NAMES[type(recording)]: recording.name for recording in reversed(recordings)}
    if len(examples) > 1:
        contrast = " but ".join(f"{name} holds {content}" for content, name in examples.items())
        raise InputError(f"{contrast}. Use files of one kind.")


def channels_for_spec(recordings: Sequence[Recording], spec: TrialSpec, notices: list[str]) -> list[str]:
    """Return the channels that ``spec`` asks for, before any is found to be broken."""
    channels = choose_channels(recordings, spec.channels, notices)
    too_many = spec.few_channels and not spec.channels and len(channels) > MAX_FEW_CHANNELS
    if too_many and set(MOTOR_CHANNELS) <= set(channels):
        channels = list(MOTOR_CHANNELS)
    limits.check_count(len(channels), "channels", limits.CHANNELS)
    return channels


def check_band(band: tuple[float, float], signal: Signal) -> None:
    """Raise unless the band lies below the signal's Nyquist frequency."""
    nyquist = signal.sfreq / 2
    if band[1] >= nyquist:
        raise InputError(
            f"The band reaches {band[1]:g} Hz, but {signal.name} is sampled at {signal.sfreq:g} Hz. "
            f"Choose a band below {nyquist:g} Hz.",
            option="band",
        )


def _cut_signals(
    signals: Sequence[Signal],
    selections: Sequence[Selection],
    spec: TrialSpec,
    notices: list[str],
    progress: Progress | None,
) -> tuple[list[Trials], list[str], Seconds]:
    """Return each file's trials at the first file's rate, with the channels and the window that were used."""
    for signal in signals:
        check_band(spec.band, signal)
    window = fit_window(signals, selections, spec.window, fixed=spec.fixed_window, notices=notices)
    channels = channels_for_spec(signals, spec, notices)

    n_trials = sum(len(selection.kept) for selection in selections)
    n_times = (window[1] - window[0] + LEAD_IN) * max(signal.sfreq for signal in signals)
    # With more channels than samples, a trial's covariance matrix is larger than the trial.
    values_per_channel = max(n_times, len(channels))
    bytes_per_sample = BYTES_PER_SAMPLE * (2 if spec.keep_offsets else 1)
    limits.check_bytes(bytes_per_sample * n_trials * len(channels) * values_per_channel, "The trials would take")

    files = []
    for signal, selection in zip(signals, selections, strict=True):
        if progress:
            progress(f"Cutting trials from {signal.name}")
        files.append(cut_trials(signal, selection, channels, window, notices, keep_offsets=spec.keep_offsets))
    files, channels = drop_broken(files, selections, channels, notices)
    return match_first_file(files, channels, notices), channels, window


def _select_features(
    tables: Sequence[Table], selections: Sequence[Selection], requested: Sequence[str] | None
) -> tuple[list[Trials], list[str]]:
    """Return each table's selected rows with the columns in one order, and the names of those columns."""
    first = tables[0]
    columns = named_columns(tables, requested) if requested else list(first.columns)
    names = [name.casefold() for name in columns]
    values_by_file: list[Trials] = []
    for table, selection in zip(tables, selections, strict=True):
        table_names = [name.casefold() for name in table.columns]
        if not requested and sorted(table_names) != sorted(names):
            raise InputError(
                f"{table.name} has {len(table_names)} features ({format_list(table.columns, 8)}), but {first.name} has "
                f"{len(names)} ({format_list(first.columns, 8)}). Use the same features in every file."
            )
        order = [table_names.index(name) for name in names]
        values_by_file.append(table.values[list(selection.kept)][:, order])
    return values_by_file, columns


def _standardise_if_needed(X: Trials, n_calibration: int, notices: list[str]) -> Trials:
    """Standardise each feature on the calibration trials if their spreads differ too much, or else return ``X``."""
    means = X[:n_calibration].mean(axis=0)
    spreads = X[:n_calibration].std(axis=0)
    if spreads_differ_too_much(X[:n_calibration]):
        text = "The features differ too much in scale, so each was standardised on the calibration."
        notices.append(Notice(text, "converted"))
        varies = spreads > _ROUNDING_ERROR * np.abs(means)
        return (X - means) / np.where(varies, spreads, 1)
    return X
