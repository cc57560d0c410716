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

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.devices import Device
from explorer.eeg.interpret import columns, cues, epochs, event_placement
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers.contents import Epochs, Markers, Sampled
from explorer.eeg.recordings import Signal, label_texts
from explorer.eeg.timestamps.clock import Clock, read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.eeg.timestamps.time_units import in_seconds
from explorer.notices import Notice

LONGEST_EPOCH = 60  # seconds. A longer block without cues, or a longer file, is a recording and not one trial


@dataclass(eq=False)
class TableColumns:
    """A table, and the role that each of its columns has turned out to have. Columns count from 0."""

    frame: pd.DataFrame
    headers: list[str]
    device: Device | None = None
    """The device whose layout the table has, if one is recognised."""
    sfreq: float | None = None
    """The rate that the file states."""
    unnamed: str = "column"
    """What to call a column without a header."""
    label: int | None = None
    """The column of labels or markers."""
    clock: int | None = None
    """The column of time stamps."""
    numbers: dict[int, Floats] = field(default_factory=dict)
    """The values of each column that may be a channel or a feature."""
    ignored: list[int] = field(default_factory=list)
    """The columns that are reported as not being channels or features."""
    trial_starts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The rows on which a column of trial numbers changes."""
    run_starts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The rows on which a column of run, session or block numbers changes."""

    def title(self, i: int) -> str:
        """Return the header of column ``i``, or a name such as "column 3" if it has none."""
        return self.headers[i] or f"{self.unnamed} {i + 1}"

    def label_values(self) -> pd.Series | Floats:
        """Return the column of labels, or NaN for every row if there is none."""
        if self.label is None:
            return np.full(len(self.frame), np.nan)
        return self.frame.iloc[:, self.label]


def from_samples(table: TableColumns, name: str, options: OptionTracker, labels: LabelList | None) -> Signal:
    """Return the table as a Signal. What is learnt about its columns on the way is recorded in ``table``."""
    device = table.device or Device("")
    if device.name:
        options.notices.append(Notice(f"Read as a recording from {device.name}.", "info"))
    _carry_labels_through_empty_rows(table)
    stamps = _time_stamps(table, options)
    if len(table.trial_starts) == 0 and not device.name:
        table.trial_starts = _infer_trial_starts(table, options.notices)

    names, not_eeg = _channels(table, device, options)
    values = np.column_stack(list(table.numbers.values()))
    sample_rows = np.arange(len(values))
    if device.marker_rows:
        sample_rows = _rows_that_are_samples(table, values, not_eeg)
        values = values[sample_rows]
        if stamps is not None:
            stamps = stamps[sample_rows]

    clock = None if stamps is None else read_clock(stamps)
    sfreq = _sampling_rate(table, device, clock, options)
    block_starts = np.searchsorted(sample_rows, table.trial_starts).clip(max=len(values) - 1)
    if clock is not None:
        block_starts = np.union1d(block_starts, clock.restarts)
    # A label that is held through the start of a block is a new cue there.
    markers = _markers(table, device, sample_rows[block_starts])
    if device.marker_rows:  # each marker belongs to the sample that follows its row
        next_samples = np.searchsorted(sample_rows, markers.at, "right")
        markers = replace(markers, at=next_samples.clip(max=len(values) - 1))

    sampled = Sampled.of(values, names, not_eeg=not_eeg)
    if _blocks_are_epochs(block_starts, sampled.n_times, markers, sfreq, labels):
        blocks = _cut_epochs(table, sampled, markers, np.r_[0, block_starts], clock, sfreq)
        signal = epochs.to_signal(blocks, blocks.labels[""], sfreq, name, options)
    else:
        if clock is None:  # with a clock, the stamps show where the true seams are
            sampled = replace(sampled, seams=list(np.union1d(block_starts, table.run_starts)))
        signal = event_placement.to_signal(sampled, [markers], name, options, labels, sfreq=sfreq, clock=clock)
    return replace(signal, places=tuple(i + 1 for i in table.numbers))


def _carry_labels_through_empty_rows(table: TableColumns) -> None:
    """Give each empty row, which stands for a lost sample, the label before it. Else a held label would cue twice."""
    if table.label is None:
        return
    is_empty = table.frame.isna().all(axis=1).to_numpy()
    if not is_empty.any():
        return
    last_filled_row = np.maximum.accumulate(np.where(is_empty, 0, np.arange(len(table.frame))))
    carried_labels = table.frame.iloc[:, table.label].to_numpy()[last_filled_row]
    table.frame = table.frame.copy(deep=False)  # the frame may be the user's own
    table.frame.isetitem(table.label, carried_labels)


def _time_stamps(table: TableColumns, options: OptionTracker) -> Floats | None:
    """Return each row's time in seconds, or None if no column is named as a clock or looks like one."""
    if table.clock is None:
        clocks = (i for i, values in table.numbers.items() if columns.looks_like_clock(values, table.headers[i]))
        table.clock = next(clocks, None)
        if table.clock is None:
            return None
        del table.numbers[table.clock]
        options.notices.append(Notice(f"Took the time stamps from {table.title(table.clock)}.", "assumed"))

    stamps, were_dates = columns.as_times(table.frame.iloc[:, table.clock], table.title(table.clock))
    if were_dates:  # those are in seconds already
        return stamps
    seconds = in_seconds(stamps, name_key(table.headers[table.clock]), table.sfreq or options.take("sfreq"))
    if seconds is None:
        raise InputError(
            "Its time column counts by ones, which may be samples or milliseconds. "
            + Notice("Give the sampling rate in Hz", option="sfreq")
            + Notice("; or, if each row is a trial, say so.", option="rows", value="trials"),
            kind="ambiguous",
        )
    return seconds


def _infer_trial_starts(table: TableColumns, notices: list[str]) -> Ints:
    """Return the rows on which trials start, if the index or some column shows them, whatever its name.

    Where every row has a label, two successive trials of one class would otherwise pass for one.
    """
    no_starts = np.zeros(0, np.int64)
    codes, _ = cues.label_codes(table.label_values())
    if not codes.all():
        return no_starts
    other_columns = [table.frame.iloc[:, i] for i in range(len(table.headers)) if i not in (table.label, table.clock)]
    for column in (table.frame.index.to_series(), *other_columns):
        is_numeric = column.dtype.kind in "fiu"
        values = column.to_numpy(float) if is_numeric else pd.factorize(column)[0]
        starts = columns.trial_edges(values, codes)
        if starts is not None:
            return starts

    # Nothing shows the trials. With two classes, runs of exactly twice or thrice the shortest suggest merged ones.
    if table.clock is None and codes.max() == 2:
        run_lengths = np.diff(np.r_[cues.run_starts(codes), len(codes)])
        shortest = run_lengths.min()
        if run_lengths.max() > shortest and np.all(run_lengths % shortest == 0):
            message = (
                f"Its labels last for multiples of {shortest} rows, and each run counts as one trial. If a run holds "
                "several, add a column called trial that numbers them."
            )
            notices.append(Notice(message, "warning"))
    return no_starts


def _channels(table: TableColumns, device: Device, options: OptionTracker) -> tuple[list[str], frozenset[int]]:
    """Return a name for each column of numbers, and the indices of those among them that are not EEG."""
    # For each column of EEG, the name that the device gives it, or "".
    eeg_names = device.eeg or {i: "" for i, values in table.numbers.items() if columns.could_be_eeg(values)}
    is_eeg = [i in eeg_names for i in table.numbers]
    if not any(is_eeg):
        raise InputError(
            "None of its columns changes from row to row as EEG does. Export the raw samples; or, if each row is a "
            "trial, say so.",
            option="rows",
            value="trials",
        )
    names = [eeg_names.get(i) or table.title(i) for i in table.numbers]
    if not any(table.headers[i] for i in table.numbers):
        given_names = options.take("ch_names")
        if given_names:
            names = _apply_given_names(names, is_eeg, given_names)
    return names, frozenset(row for row in range(len(names)) if not is_eeg[row])


def _apply_given_names(names: list[str], is_eeg: list[bool], given_names: tuple[str, ...]) -> list[str]:
    """Return the names with the user's in their place. The user may name every column of numbers, or only the EEG."""
    if len(given_names) == len(names):
        return list(given_names)
    if len(given_names) != sum(is_eeg):
        raise InputError(f"There are {len(given_names)} names for its {sum(is_eeg)} channels. Give one name each.")
    remaining = iter(given_names)
    return [next(remaining) if renamed else name for name, renamed in zip(names, is_eeg, strict=True)]


def _markers(table: TableColumns, device: Device, block_starts: Ints) -> Markers:
    """Return the cues in the label column, at their exact times if the device has a column of those."""
    title = "" if table.label is None else table.title(table.label)
    markers = cues.from_column(title, table.label_values(), block_starts)
    exact_times = None
    if device.marker_time is not None and table.label == device.marker and table.clock is not None:
        exact_times = label_texts(table.frame.iloc[markers.at, device.marker_time])
    return cues.split_joined(markers, exact_times)


def _rows_that_are_samples(table: TableColumns, values: Floats, not_eeg: frozenset[int]) -> Ints:
    """Return all rows but those that hold a marker and no EEG. A row with neither is a lost sample, and stays."""
    has_eeg = ~np.isnan(np.delete(values, list(not_eeg), axis=1)).all(axis=1)
    has_no_marker = np.asarray(pd.isna(table.label_values()))
    return np.flatnonzero(has_eeg | has_no_marker)


def _sampling_rate(table: TableColumns, device: Device, clock: Clock | None, options: OptionTracker) -> float:
    """Return the rate. If there is none, and the rows were only guessed to be samples, the error says so."""
    try:
        return choose_sampling_rate(
            table.sfreq, options.take("sfreq"), clock, options.notices, trusted=bool(device.name)
        )
    except InputError as error:
        rows_were_guessed = not (options.given("sfreq") or options.given("rows") or device.name)
        if not rows_were_guessed or "rows" in error.notice.options:
            raise
        raise InputError(
            "Its rows look like samples. " + error.notice + " Or, if each row is a trial, say so.",
            option="rows",
            value="trials",
        ) from None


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
    table: TableColumns, sampled: Sampled, markers: Markers, first_rows: Ints, clock: Clock | None, sfreq: float
) -> Epochs:
    """Return the blocks that begin on ``first_rows`` as epochs. A block with a gap in it is rejected."""
    start_times = None
    rejected: frozenset[int] = frozenset()
    if clock is not None:
        # A clock that restarts for most blocks counts from each trial's event, and so tells when the epochs start.
        if len(clock.restarts) >= (len(first_rows) - 1) / 2:
            start_times = clock.times[first_rows]
        gaps_within_blocks = np.setdiff1d(clock.seams, first_rows)
        rejected = frozenset((np.searchsorted(first_rows, gaps_within_blocks) - 1).tolist())

    block_labels = _block_labels(table, markers, first_rows)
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


def _block_labels(table: TableColumns, markers: Markers, first_rows: Ints) -> list[str]:
    """Return each block's label: the one that it holds throughout, or else that of the cue on its first row."""
    codes, labels = cues.label_codes(table.label_values())
    label_changes = np.flatnonzero(np.diff(codes)) + 1
    if np.isin(label_changes, first_rows).all():  # every block holds one label, so 0 is a class like any other
        return [labels[code] for code in codes[first_rows]]
    block_labels = [""] * len(first_rows)
    for block, label in zip(np.searchsorted(first_rows, markers.at), markers.labels, strict=True):
        block_labels[block] = label
    return block_labels
