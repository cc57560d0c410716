"""Interpret a table that has a row for each sample: one continuous recording, or epochs one below the other.

A change of trial number, or a time column that starts again, divides the rows into *blocks*. If every cue is on the
first row of a block, each block is an epoch. Otherwise the table is a continuous recording, with seams between the
blocks. Here the label changes only where the time starts again, so there are two epochs::

    time    C3     C4     label
    0.000   1.2    -0.4   left
    ...
    0.000   0.7    2.1    right
    ...
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.devices import Device
from explorer.eeg.interpret import cues, epochs, event_placement, roles
from explorer.eeg.interpret.cue_column import time_cues
from explorer.eeg.interpret.event_times import align_to_recording
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.series import LONG_RUN, Series, SeriesTable, could_be_eeg, with_role
from explorer.eeg.interpret.table_clock import choose_time_stamps, read_table_clock
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Epochs, Markers, Sampled
from explorer.eeg.recordings import Signal, label_texts
from explorer.eeg.timestamps.clock import Clock
from explorer.eeg.timestamps.parsing import EARLIEST_UNIX_TIME
from explorer.notices import Notice

LONGEST_EPOCH = 60  # seconds. A longer block without cues, or a longer file, is a recording and not one trial
MIN_SHARE_OF_ONES_WITHIN_TRIALS = 0.9  # of the steps of a column that counts each trial's samples


def from_samples(table: SeriesTable, name: str, options: OptionTracker, label_file: LabelList | None) -> Signal:
    """Return the table as a Signal."""
    device = table.device or Device("")
    if device.name:
        options.notices.append(Notice(f"Read as a recording from {device.name}.", "info"))
    _carry_labels_through_empty_rows(table, options)
    times = choose_time_stamps(table, options)
    channels = with_role(table.series, "data")
    trial_starts = _changes(with_role(table.series, "trial"))
    if len(trial_starts) == 0 and not device.name and table.labels:
        trial_starts = _infer_trial_starts(table, table.labels, options.notices)
    names, not_eeg = _channels(table, channels, options)

    values = np.column_stack([np.asarray(series.numbers) for series in channels])
    sample_rows = np.arange(len(values))
    if device.marker_rows and table.labels:
        # Drop the rows that hold a marker and no EEG. A row with neither is a lost sample, and stays.
        has_eeg = ~np.isnan(np.delete(values, list(not_eeg), axis=1)).all(axis=1)
        sample_rows = np.flatnonzero(has_eeg | (table.labels.codes == 0))
        values = values[sample_rows]
    clock, counts, sfreq = read_table_clock(table, times, sample_rows, options)

    block_starts = np.searchsorted(sample_rows, trial_starts).clip(max=len(values) - 1)
    if clock is not None:
        block_starts = np.union1d(block_starts, clock.restarts)
    sampled = Sampled.of(values, names, not_eeg=not_eeg, counts=counts)
    if table.cues:
        markers = align_to_recording(table.cues, sampled, sfreq, clock, options.notices, are_onsets=False)
    else:
        # A label that is held through the start of a block is a new cue there.
        markers = _markers(table, sample_rows[block_starts], sfreq, options)
    if device.marker_rows:  # each marker belongs to the sample that follows its row
        next_samples = np.searchsorted(sample_rows, markers.at, "right")
        markers = replace(markers, at=next_samples.clip(max=len(values) - 1))
    roles.explain_the_rest(table.series, table.labels, options)

    if not table.cues and _blocks_are_epochs(block_starts, sampled.n_times, markers, sfreq, label_file):
        blocks = _cut_epochs(table.labels, sampled, markers, np.r_[0, block_starts], clock, sfreq)
        signal = epochs.to_signal(blocks, blocks.labels[""], sfreq, name, options)
    else:
        if times is None:  # with time stamps, those show where the true seams are
            sampled = replace(sampled, seams=list(np.union1d(block_starts, _changes(with_role(table.series, "run")))))
        signal = event_placement.to_signal(sampled, [markers], name, options, label_file, sfreq=sfreq, clock=clock)
    return replace(signal, places=table.places_of(channels))


def _changes(table: Sequence[Series]) -> Ints:
    """Return the rows on which any of these series changes."""
    return np.unique(np.concatenate([np.zeros(0, np.int64), *(series.changes for series in table)]))


def _carry_labels_through_empty_rows(table: SeriesTable, options: OptionTracker) -> None:
    """Give each empty row, which stands for a lost sample, the label before it. Else a held label would cue twice."""
    labels = table.labels
    if labels is None or labels.codes.all():
        return
    is_empty = np.logical_and.reduce([series.values.isna().to_numpy() for series in table.series])
    if is_empty.any():
        last_filled_row = np.maximum.accumulate(np.where(is_empty, 0, np.arange(len(labels))))
        table.labels = Series(labels.header, labels.values.to_numpy()[last_filled_row], options, title=labels.title)


def _infer_trial_starts(table: SeriesTable, labels: Series, notices: list[str]) -> Ints:
    """Return the rows on which trials start, if the index or some series shows them, whatever its name.

    Where every row has a label, two successive trials of one class would otherwise pass for one.
    """
    no_starts = np.zeros(0, np.int64)
    codes = labels.codes
    if not codes.all():
        return no_starts
    if table.index is not None and (starts := trial_edges(_as_floats(table.index.to_series()), codes)) is not None:
        return starts
    for series in with_role(table.series, "undecided", "data", "counter", "run"):
        if (starts := trial_edges(_as_floats(series.values), codes)) is not None:
            series.assign("trial", "It changes, or starts again, wherever the label does and between.")
            return starts

    # Nothing shows the trials. With two classes, runs of exactly twice or thrice the shortest suggest merged ones.
    if not with_role(table.series, "time", "cue") and codes.max() == 2:
        run_lengths = np.diff(np.r_[cues.run_starts(codes), len(codes)])
        shortest = run_lengths.min()
        if run_lengths.max() > shortest and np.all(run_lengths % shortest == 0):
            message = (
                f"Its labels last for multiples of {shortest} rows, and each run counts as one trial. If a run holds "
                "several, add a column called trial that numbers them."
            )
            notices.append(Notice(message, "warning"))
    return no_starts


def _as_floats(values: pd.Series) -> Floats:
    return values.to_numpy(float) if values.dtype.kind in "fiu" else pd.factorize(values)[0].astype(float)


def trial_edges(values: Floats, label_codes: Ints) -> Ints | None:
    """Return the rows on which the second and later trials begin, if this column marks them, whatever its header.

    Such a column either numbers the trials or counts the samples within each. It is what tells two consecutive trials
    of one class from one long trial:

    >>> labels = np.repeat([1, 2, 2, 1, 2], 100)
    >>> trial_edges(np.tile(np.arange(100.0), 5), labels).tolist()
    [100, 200, 300, 400]

    A packet counter restarts too, and might even do so wherever the label changes. But it also restarts within every
    trial, so no run of a label is a single "trial" long:

    >>> print(trial_edges(np.tile(np.arange(50.0), 10), labels))
    None
    """
    steps = np.diff(values)
    counts_samples = np.mean(steps == 1) > MIN_SHARE_OF_ONES_WITHIN_TRIALS
    edges = np.flatnonzero(steps < 0 if counts_samples else steps) + 1
    label_changes = np.flatnonzero(np.diff(label_codes)) + 1
    # The column must show more trials than the labels alone do, and those must be long enough to hold samples.
    if not 2 < len(label_changes) < len(edges) < len(values) / LONG_RUN:
        return None
    if not np.isin(label_changes, edges).all():
        return None

    run_starts = np.r_[0, label_changes]
    run_labels = label_codes[run_starts]
    trials_per_run = np.diff(np.searchsorted(np.r_[0, edges], np.r_[run_starts, len(label_codes)]))
    all_labels = set(run_labels)
    single_trial_labels = set(run_labels[trials_per_run == 1])
    if single_trial_labels == all_labels or (single_trial_labels and len(all_labels) == 2):
        return edges
    return None


def _channels(table: SeriesTable, channels: list[Series], options: OptionTracker) -> tuple[list[str], frozenset[int]]:
    """Return a name for each column of numbers, and the indices of those among them that are not EEG."""
    device_names = table.device.eeg if table.device else None  # by each column's index
    names = []
    is_eeg = []
    for series, place in zip(channels, table.places_of(channels), strict=True):
        names.append((device_names or {}).get(place - 1) or series.header or series.title)
        if series.role == "data" and not series.is_chosen:
            if device_names and table.device and place - 1 not in device_names:
                series.assign("ignore", f"In a table from {table.device.name}, it is not EEG.")
            elif not device_names and not could_be_eeg(np.asarray(series.numbers)):
                series.assign("undecided", "")  # it may yet mark the cues, or count the samples
        is_eeg.append(series.role == "data")
        if is_eeg[-1] and series.n_distinct == 1 and not series.is_chosen:
            series.assign("ignore", "It is flat.")  # it stays a channel, so that the notices name it as flat
    if not any(is_eeg):
        raise InputError(
            "None of its columns changes from row to row as EEG does. Export the raw samples; or, if each row is a "
            "trial, say so.",
            option="rows",
            value="trials",
        )
    if not any(series.header for series in channels):
        given_names = options.take("ch_names")
        if given_names:
            names = _apply_given_names(names, is_eeg, given_names)
    options.channel_items = [series.title for series in channels]
    return names, frozenset(row for row in range(len(names)) if not is_eeg[row])


def _apply_given_names(names: list[str], is_eeg: list[bool], given_names: tuple[str, ...]) -> list[str]:
    """Return the names with the user's in their place. The user may name every column of numbers, or only the EEG."""
    if len(given_names) == len(names):
        return list(given_names)
    if len(given_names) != sum(is_eeg):
        raise InputError(f"There are {len(given_names)} names for its {sum(is_eeg)} channels. Give one name each.")
    remaining = iter(given_names)
    return [next(remaining) if renamed else name for name, renamed in zip(names, is_eeg, strict=True)]


def _markers(table: SeriesTable, block_starts: Ints, sfreq: float, options: OptionTracker) -> Markers:
    """Return the cues in the label column, at their exact times if another column has those."""
    labels = table.labels
    if labels is None:
        return Markers(name="", labels=[], at=np.zeros(0, np.int64))
    markers = time_cues(cues.find_cues(labels, options, block_starts), labels, table.series, sfreq, options)
    device = table.device or Device("")
    exact_times = None
    is_devices_marker = device.marker is not None and table.series[device.marker].role == "label"
    if device.marker_time is not None and is_devices_marker and with_role(table.series, "time"):
        exact_times = label_texts(table.series[device.marker_time].values.iloc[markers.at])
        table.series[device.marker_time].assign("cue", "It has the exact time of each marker.")
    return cues.split_joined(markers, exact_times)


def _blocks_are_epochs(
    block_starts: Ints, n_times: int, markers: Markers, sfreq: float, labels: LabelList | None
) -> bool:
    """Return whether each block is one trial, as opposed to a stretch of a continuous recording."""
    if len(block_starts) == 0:
        return False
    label_file_places_cues = labels is not None and (labels.replaces_cues or len(labels.labels) == n_times)
    if label_file_places_cues or markers.in_seconds:
        return False
    first_rows = np.r_[0, block_starts]
    if len(markers.at) > 0:
        return bool(np.isin(markers.at, first_rows).all())
    block_lengths = np.diff(np.r_[first_rows, n_times])
    return bool(np.median(block_lengths) <= LONGEST_EPOCH * sfreq)


def _cut_epochs(
    labels: Series | None, sampled: Sampled, markers: Markers, first_rows: Ints, clock: Clock | None, sfreq: float
) -> Epochs:
    """Return the blocks that begin on ``first_rows`` as epochs. A block with a gap in it is rejected."""
    start_times = None
    rejected: frozenset[int] = frozenset()
    if clock is not None:
        # A clock that restarts for most blocks counts from each trial's event, and so tells when the epochs start.
        if len(clock.restarts) >= (len(first_rows) - 1) / 2:
            start_times = clock.times[first_rows]
            if start_times[0] > EARLIEST_UNIX_TIME:  # dates that start again can only count from the earliest
                start_times = start_times - start_times.min()
        gaps_within_blocks = np.setdiff1d(clock.seams, first_rows)
        rejected = frozenset((np.searchsorted(first_rows, gaps_within_blocks) - 1).tolist())

    block_labels = _block_labels(labels, markers, first_rows)
    edges = np.r_[first_rows, sampled.n_times]
    return Epochs(
        trials=[sampled.read(start, stop) for start, stop in pairwise(edges)],
        columns=sampled.columns,
        sfreq=sfreq,
        starts=start_times,
        zero="event",
        labels={"": block_labels},
        not_eeg=sampled.not_eeg,
        rejected=rejected,
    )


def _block_labels(labels: Series | None, markers: Markers, first_rows: Ints) -> list[str]:
    """Return each block's label: the one that it holds throughout, or else that of the cue on its first row."""
    if labels and np.isin(np.flatnonzero(np.diff(labels.codes)) + 1, first_rows).all():
        # Every block holds one label, so 0 is a class like any other.
        return [labels.labels[code] for code in labels.codes[first_rows]]
    block_labels = [""] * len(first_rows)
    for block, label in zip(np.searchsorted(first_rows, markers.at), markers.labels, strict=True):
        block_labels[block] = label
    return block_labels
