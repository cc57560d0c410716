"""Turn a table, from a text file, a workbook or a DataFrame, into a Recording.

Each column is first given a role: the clock, bookkeeping such as trial numbers, the labels, or data. What remains
is to tell what a row is. These two tables have the same form, but the first holds trials and the second samples::

    alpha  beta  label          time   C3    C4    label
    0.31   1.20  left           0.000  12.1  -3.0  left
    0.77   0.95  right          0.004  12.9  -2.2  left
    0.28   1.31  left           0.008  13.4  -1.7  left

``columns.are_samples`` decides, unless the user or a known device does. Trials become a ``Table`` of features here,
and samples go on to ``sample_tables``.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints
from explorer.eeg import devices, limits
from explorer.eeg.channels import is_electrode, standard_name, standard_names
from explorer.eeg.devices import Device
from explorer.eeg.interpret import columns, cues
from explorer.eeg.interpret.label_column import changing_rows, find_label_column
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.label_tables import MAX_LINES_OF_A_NOTE
from explorer.eeg.interpret.sample_tables import TableColumns, from_samples
from explorer.eeg.interpret.variables import train_or_test
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import RawTable, Workbook
from explorer.eeg.recordings import Recording, Signal, Table
from explorer.eeg.timestamps.intervals import estimate_sample_step
from explorer.notices import Notice, format_list

_NUMBERED_CHANNEL = re.compile(r"(eeg|exg)?(ch|chan|channel|eeg)\d+")  # such as "Ch1" or "EXG Channel 0"


def from_workbook(workbook: Workbook, name: str, options: OptionTracker, label_file: LabelList | None) -> Recording:
    """Read the sheet that the user names, or else the first that holds data. A text file has a single sheet."""
    titles = list(workbook.pages)
    requested = options.choose_one("data_name", titles, "sheet")
    if requested is not None:
        title = titles[requested]
    elif len(titles) > 1:
        title = _first_sheet_with_data(workbook)
        message = f"Read only the sheet {title}, of {format_list(titles)}."
        options.notices.append(Notice(message, "assumed", option="data_name"))
    else:
        title = titles[0]
    return from_raw_table(workbook.pages[title].grid, name, options, label_file)


def _first_sheet_with_data(workbook: Workbook) -> str:
    for title, sheet in workbook.pages.items():
        first_lines = sheet.text([]).split("\n", 50)
        if sum(map(text.has_content, first_lines)) > MAX_LINES_OF_A_NOTE:
            return title
    return next(iter(workbook.pages))


def from_raw_table(raw: RawTable, name: str, options: OptionTracker, label_file: LabelList | None) -> Recording:
    """Read a parsed table. The lines above it may name the device, the columns or the sampling rate."""
    options.notices += raw.notices
    limits.check_columns(raw.frame.shape[1], "columns")
    headers = [str(header).strip() for header in raw.frame.columns]
    if not any(headers):
        headers = devices.stated_names(raw.above, len(headers))
    device = devices.recognise(raw.frame, headers, raw.above)
    stated_sfreq = device.sfreq if device and device.sfreq else devices.stated_rate(raw.above)
    return from_columns(TableColumns(raw.frame, headers, device, stated_sfreq), name, options, label_file)


def from_columns(
    table: TableColumns, name: str, options: OptionTracker, label_file: LabelList | None, rows: str | None = None
) -> Recording:
    """Give each column its role, and read the table. ``rows`` is "samples" or "trials" if the caller knows which."""
    axes = options.take("axes", only=["samples,channels", "trials,features"])
    rows = rows or options.take("rows")
    if not rows and axes:
        rows = axes.split(",")[0]
    if not rows and table.device:
        rows = "samples"

    _assign_roles(table)
    if table.label is None:
        table.label = find_label_column(table, options, rows)
    if table.label is not None:
        table.numbers.pop(table.label, None)
    label_codes, label_names = cues.label_codes(table.label_values())
    _drop_copies_of_labels(table, label_codes, options.notices)
    if not table.numbers:
        titles = format_list(map(table.title, range(len(table.headers))))
        raise InputError(f"It has no columns of numbers besides {titles}. Give a column for each feature.")
    if ignored := [table.title(i) for i in table.ignored if i != table.label]:
        options.notices.append(Notice(f"Not used as data: {format_list(ignored)}.", "left_out"))

    rows = rows or _guess_rows(table, label_codes, options, label_file)
    if rows == "samples":
        signal = from_samples(table, name, options, label_file)
        return replace(signal, test_from=_first_test_event(table, signal))
    features = feature_table(
        np.column_stack(list(table.numbers.values())),
        [table.title(i) for i in table.numbers],
        [label_names[code] for code in label_codes[: limits.TRIALS]],  # a longer table is about to be refused
        name,
        options,
        column_numbers=tuple(i + 1 for i in table.numbers),
    )
    return replace(features, test_from=_first_test_row(table))


def feature_table(
    values: Floats,
    feature_names: list[str],
    labels: list[str],
    name: str,
    options: OptionTracker,
    column_numbers: tuple[int, ...] = (),
) -> Table:
    """Return features, (n_trials, n_features), as a Table. ``column_numbers`` count the file's columns from 1."""
    limits.check_count(len(values), "trials", limits.TRIALS)
    limits.check_count(len(feature_names), "features", limits.FEATURES)
    if options.take("sfreq"):
        message = "Its rows are read as trials, so the rate given is not used."
        options.notices.append(Notice(message, "left_out", option="rows"))
    return Table(
        name=name,
        columns=standard_names(feature_names),
        labels=tuple(labels),
        values=values.astype(np.float64),
        places=column_numbers,
    )


def _assign_roles(table: TableColumns) -> None:
    """Sort the columns into ``table.numbers`` and ``table.ignored``, and note the clock and the trial numbers."""
    device = table.device or Device("")
    for i, header in enumerate(table.headers):
        column = table.frame.iloc[:, i]
        if i == table.label:
            continue
        if column.isna().all() and (not header or columns.is_label_name(header)):
            continue  # left by trailing commas, or by trials that have no labels yet
        if i in (device.marker, device.marker_time, *device.ignore) or columns.is_label_name(header):
            table.ignored.append(i)
        elif columns.TIME_NAME.fullmatch(name_key(header)):
            table.ignored.append(i)
            if table.clock is None:
                table.clock = i
        elif columns.is_bookkeeping(header):
            table.ignored.append(i)
            _read_bookkeeping(table, i)
        else:
            values = _measurements(column, table.title(i), i)
            if values is not None:
                table.numbers[i] = values
            elif header:  # a column without a header, such as pandas' index, is not worth a notice
                table.ignored.append(i)


def _read_bookkeeping(table: TableColumns, i: int) -> None:
    """Note where trials or runs begin, if this column numbers them. Refuse a table of several subjects."""
    column = table.frame.iloc[:, i]
    header_key = name_key(table.headers[i])
    if header_key.startswith("subject") and column.nunique() > 1:
        raise InputError(f"Its column {table.title(i)} holds {column.nunique()} subjects. Save one subject to a file.")
    if header_key.startswith(("trial", "epoch")):
        table.trial_starts = np.union1d(table.trial_starts, changing_rows(column))
    elif header_key.startswith(("run", "session", "block")):
        table.run_starts = np.union1d(table.run_starts, changing_rows(column))


def _measurements(column: pd.Series, title: str, column_index: int) -> Floats | None:
    """Return a column's numbers, or None if it holds text, nothing, or only the numbers of the rows."""
    values = text.as_numbers(column, title)
    if values is None:
        _refuse_long_format(column, title)
        return None
    if np.isnan(values).all() or columns.is_row_number(values, column_index):
        return None
    return values


def _refuse_long_format(column: pd.Series, title: str) -> None:
    """Raise if a column of text lists electrodes. The values of all channels then share one other column."""
    names = {standard_name(str(cell)) for cell in column.dropna().unique()[:100]}
    lists_electrodes = len(names) > 1 and all(map(is_electrode, names))
    # The header must agree, because class names such as C1 and C2 can look like electrodes.
    if lists_electrodes and name_key(title).startswith(("ch", "electrode", "sensor", "column")):
        raise InputError(
            f"Its column {title} holds channel names, so each row holds only one channel. Save it with a column for "
            "each channel; from MNE, that is to_data_frame() without long_format."
        )


def _drop_copies_of_labels(table: TableColumns, label_codes: Ints, notices: list[str]) -> None:
    """Leave out any column that repeats the labels, since as a feature it would give the answer away."""
    device_lists_eeg = table.device is not None and bool(table.device.eeg)
    if not label_codes.any() or device_lists_eeg:
        return
    for i, values in list(table.numbers.items()):
        if columns.copies_labels(values, label_codes):
            notices.append(Notice(f"Left out {table.title(i)}: it is a copy of the labels.", "left_out"))
            del table.numbers[i]


def _guess_rows(table: TableColumns, label_codes: Ints, options: OptionTracker, label_file: LabelList | None) -> str:
    """Return whether a table's rows are "samples" or "trials"."""
    n_rows = len(table.frame)
    if not label_codes.any() and label_file and len(label_file.labels) == n_rows:
        label_codes, _ = cues.label_codes(label_file.labels)
    n_runs = len(cues.run_starts(label_codes, table.trial_starts))

    n_channel_names = sum(_is_channel_name(table.headers[i]) for i in table.numbers)
    resembles_eeg = table.clock is not None or n_channel_names >= len(table.numbers) / 2 or n_rows > limits.TRIALS

    times = None
    if table.clock is not None:
        times, _ = columns.as_times(table.frame.iloc[: columns.MANY_ROWS, table.clock], "time")
    sfreq = table.sfreq or options.take("sfreq")
    has_cue_onsets = label_file is not None and label_file.replaces_cues
    has_long_trials = 0 < len(table.trial_starts) < n_rows / columns.LONG_RUN
    strong_evidence = bool(sfreq) or has_cue_onsets or has_long_trials or _is_fast_clock(times)

    are_samples = columns.are_samples(
        table.numbers.values(), n_rows, n_runs, sfreq, resembles_eeg=resembles_eeg, strong_evidence=strong_evidence
    )
    return "samples" if are_samples else "trials"


def _is_channel_name(header: str) -> bool:
    name = standard_name(header)
    if is_electrode(name) and not name.startswith("F"):  # F1, F2 and so on may just as well be features
        return True
    return bool(_NUMBERED_CHANNEL.fullmatch(name_key(name)))


def _is_fast_clock(times: Floats | None) -> bool:
    return times is not None and 0 < estimate_sample_step(times) < columns.MAX_SAMPLE_STEP


def _first_test_row(table: TableColumns) -> int | None:
    """Return the first row of the test set, if a column says "train" down to there and "test" from there on."""
    for i in range(len(table.headers)):
        if i == table.label or i in table.numbers:
            continue
        codes, words = pd.factorize(table.frame.iloc[:, i])
        says_train_and_test = len(words) == 2 and [train_or_test(str(word)) for word in words] == ["train", "test"]
        if says_train_and_test and np.all(np.diff(codes) >= 0):
            return int(np.argmax(codes))
    return None


def _first_test_event(table: TableColumns, signal: Signal) -> int | None:
    """Return the index of the first event in the test set, if a table of samples marks one."""
    row = _first_test_row(table)
    if row is None:
        return None
    event_rows = signal.bounds[:, 0] if signal.epoched else signal.onsets
    return int(np.searchsorted(event_rows, row))
