"""Decide which trials calibrate and which are tested, once it is known which trials have survived.

The trials stay in order of time, and the calibration is always the first so many of them:

======================  =========================================  ==================================================
The user gave           By default the calibration is              With ``calibration_trials=30``
======================  =========================================  ==================================================
calibration files       all their trials                           their first 30; the rest of theirs are not used
only one run of files   all before the files' own test trials, or  the first 30; all the rest are tested
                        else the first third
======================  =========================================  ==================================================
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from explorer.checks import InputError, Ints
from explorer.class_order import CANNOT_SPLIT, is_sorted_by_class
from explorer.eeg.epoching.selection import NO_LABEL, Selection
from explorer.eeg.recordings import Recording
from explorer.notices import Notice, join_notices
from explorer.spatial import Trials

MIN_TRIALS_PER_CLASS = 2  # a class needs two trials to have a covariance
MIN_CALIBRATION_TRIALS = 2 * MIN_TRIALS_PER_CLASS

SelectedFiles = Sequence[tuple[Recording, Selection]]


class SplitTrials(NamedTuple):
    """Holds the trials of all files with their classes. The first ``n_calibration`` calibrate."""

    values: Trials
    y: Ints
    n_calibration: int


def split_trials(
    files: SelectedFiles,
    values_by_file: Sequence[Trials],
    classes: tuple[str, str],
    *,
    n_calibration_files: int | None,
    n_requested: int | None,
    notices: list[str],
) -> SplitTrials:
    """Join the files' trials, and decide how many of them calibrate.

    ``n_calibration_files`` is None if the user did not set calibration files apart. ``n_requested`` is the option
    ``calibration_trials``.
    """
    notices += _dropped_trial_notices(files)
    values = np.concatenate(values_by_file)
    y = np.array([class_index for _, selection in files for class_index in selection.kept.values()], np.int64)

    if n_calibration_files is None:
        n_available = len(y) - 1  # one trial must be left to test
        n_calibration = _default_calibration_size(files, y)
    else:
        n_available = sum(len(selection.kept) for _, selection in files[:n_calibration_files])
        n_calibration = n_available
    if n_requested is not None:
        n_calibration = _requested_calibration_size(n_requested, n_available)

    if n_calibration_files is not None and n_calibration < n_available:
        text = f"The last {n_available - n_calibration} trials of the calibration files are not used."
        notices.append(Notice(text, "left_out"))
        unused = slice(n_calibration, n_available)
        trials = [(selection, cue) for _, selection in files for cue in selection.kept]
        for selection, cue in trials[unused]:
            selection.drop([cue], "beyond the calibration trials asked for")
        values = np.delete(values, unused, axis=0)
        y = np.delete(y, unused)

    _check_calibration(y, n_calibration, classes, files)
    return SplitTrials(values, y, n_calibration)


def _dropped_trial_notices(files: SelectedFiles) -> list[str]:
    return [notice for recording, selection in files for notice in selection.notices(recording.name)]


def _default_calibration_size(files: SelectedFiles, y: Ints) -> int:
    """Return the number of trials before those that a file sets apart or leaves unlabelled, or else a third of all."""
    trials = ((recording, cue) for recording, selection in files for cue in selection.kept)
    for n_before, (recording, cue) in enumerate(trials):
        if recording.test_from is not None and cue >= recording.test_from:
            return n_before
    if (y == NO_LABEL).any():
        return int(np.sum(y != NO_LABEL))
    return len(y) // 3


def _requested_calibration_size(n_requested: int, n_available: int) -> int:
    if n_available < MIN_CALIBRATION_TRIALS:
        # No number would do. _check_calibration refuses this with a message that says which trials were dropped.
        return n_available
    if not MIN_CALIBRATION_TRIALS <= n_requested <= n_available:
        raise InputError(
            f"Cannot calibrate on {n_requested} trials. Choose from {MIN_CALIBRATION_TRIALS} to {n_available}.",
            option="calibration_trials",
        )
    return n_requested


def _check_calibration(y: Ints, n_calibration: int, classes: tuple[str, str], files: SelectedFiles) -> None:
    """Raise unless all calibration trials have labels, with enough of each class."""
    y_calibration = y[:n_calibration]
    if (y_calibration == NO_LABEL).any():
        raise InputError("Some calibration trials have no label. Give their labels, or use them as test trials.")
    counts = np.bincount(y_calibration, minlength=2)
    if counts.min() < MIN_TRIALS_PER_CLASS:
        if n_calibration >= MIN_CALIBRATION_TRIALS and is_sorted_by_class(y[y != NO_LABEL]):
            raise InputError(CANNOT_SPLIT.format(n_calibration, *counts))
        cause = (
            f"Too few calibration trials: {counts[0]} of class {classes[0]} and {counts[1]} of class {classes[1]}, "
            f"among {len(y)} trials in all."
        )
        remedy = (
            Notice(f"Each class needs at least {MIN_TRIALS_PER_CLASS}: calibrate on more", option="calibration_trials")
            + ", and keep the trials in the order that they were recorded."
        )
        raise InputError(join_notices([cause, *_dropped_trial_notices(files), remedy]))
