"""Turn a table, from a text file, a workbook or a DataFrame, into a Recording.

Each column is first given a role (see ``roles``). What remains is to tell what a row is. These two tables have the
same form, but the first holds trials and the second samples::

    alpha  beta  label          time   C3    C4    label
    0.31   1.20  left           0.000  12.1  -3.0  left
    0.77   0.95  right          0.004  12.9  -2.2  left
    0.28   1.31  left           0.008  13.4  -1.7  left

``shape.guess_rows`` decides, unless the user or a known device does. Trials become a ``Table`` of features here, and
samples go on to ``sample_tables``.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg import devices, limits
from explorer.eeg.channels import standard_names
from explorer.eeg.interpret import roles, shape
from explorer.eeg.interpret.label_choice import choose_labels, requested_labels
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.label_text import MAX_LINES_OF_A_NOTE
from explorer.eeg.interpret.sample_tables import from_samples
from explorer.eeg.interpret.series import Series, SeriesTable, from_frame, with_role
from explorer.eeg.interpret.variables import train_or_test
from explorer.eeg.inventory import AS_ASKED
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import RawTable, Workbook
from explorer.eeg.recordings import Recording, Table
from explorer.notices import Notice, format_list


def from_workbook(workbook: Workbook, name: str, options: OptionTracker, label_file: LabelList | None) -> Recording:
    """Read the sheet that the user names, or else the first that holds data. A text file has a single sheet."""
    for title in filter(None, workbook.pages):
        options.inventory.add("sheet", title)
    titles = options.without_ignored(list(workbook.pages))
    if not titles:
        raise InputError("All its sheets are ignored. Keep one.", option="roles")
    requested = options.choose_one("data_name", titles, "sheet")
    title = titles[0] if requested is None else titles[requested]
    if requested is None and len(titles) > 1:
        title = next((title for title in titles if _holds_data(workbook, title)), title)
        message = f"Read only the sheet {title}, of {format_list(titles)}."
        options.notices.append(Notice(message, "assumed", option="data_name"))
    for other in filter(None, titles):
        options.inventory.assign(other, "ignore", "Only one sheet is read.")
    if title:
        options.inventory.assign(title, "data", "It is the first with data." if requested is None else AS_ASKED)
    return from_raw_table(workbook.pages[title].grid, name, options, label_file)


def _holds_data(workbook: Workbook, title: str) -> bool:
    first_lines = workbook.pages[title].text([]).split("\n", 50)
    return sum(map(text.has_content, first_lines)) > MAX_LINES_OF_A_NOTE


def from_raw_table(raw: RawTable, name: str, options: OptionTracker, label_file: LabelList | None) -> Recording:
    """Read a parsed table. The lines above it may name the device, the columns or the sampling rate."""
    options.notices += raw.notices
    frame = raw.frame
    axes = options.take("axes", only=shape.MATRIX_AXES)
    rows = options.take("rows") or (axes and shape.kind_of_rows(axes))
    if axes and shape.needs_transposing(axes):
        frame = _transposed(frame)
    headers = [str(header).strip() for header in frame.columns]
    try:
        limits.check_columns(len(headers), "columns")
        if not any(headers):
            headers = devices.stated_names(raw.above, len(headers))
        device = devices.recognise(frame, headers, raw.above)
        stated_sfreq = device.sfreq if device and device.sfreq else devices.stated_rate(raw.above)
        table = SeriesTable(from_frame(frame, headers, options), frame.index, device, stated_sfreq)
        return from_series(table, name, options, label_file, rows)
    except InputError as error:
        if error.kind == "too_large" and len(headers) > limits.FEATURES and rows != "samples":
            raise shape.wide_table_error(headers, len(frame), error) from None
        raise


def _transposed(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose rows have become its columns. A first column of text names them."""
    names = [""] * len(frame)
    if frame.iloc[:, 0].dtype.kind not in "fiu":
        names = [str(name) for name in frame.iloc[:, 0].fillna("")]
        frame = frame.iloc[:, 1:]
    elif list(frame.columns[:2]) == ["", "0"]:  # the first column is pandas' index
        frame = frame.iloc[:, 1:]
    return pd.DataFrame(frame.to_numpy().T, range(1, frame.shape[1] + 1), names).infer_objects()


def from_series(
    table: SeriesTable, name: str, options: OptionTracker, label_file: LabelList | None, rows: str | None
) -> Recording:
    """Give each series its role, and read the table. ``rows`` is "samples" or "trials" if that is known."""
    series = table.series
    if table.device:
        rows = rows or "samples"
        _assign_by_device(table)
    roles.assign_by_name(series, options, None)
    if table.labels is None and table.cues is None:
        table.labels = _find_labels(table, options, rows)
    roles.assign_data(series, options)
    roles.refuse_several_people(series, options)
    if table.labels and not (table.device and table.device.eeg):
        roles.drop_copies_of_labels(series, table.labels, options)
    if not with_role(series, "data"):
        titles = format_list(each.title for each in series)
        raise InputError(f"It has no columns of numbers besides {titles}. Give a column for each feature.")
    unused = [each.title for each in table.columns if each.header and each.role not in ("data", "label")]
    if unused:
        options.notices.append(Notice(f"Not used as data: {format_list(unused)}.", "left_out"))

    rows = rows or shape.guess_rows(series, table.labels, table.sfreq, options, label_file)
    first_test_row = _first_test_row(series)
    if rows == "trials":
        return replace(feature_table(table, name, options), test_from=first_test_row)
    signal = from_samples(table, name, options, label_file)
    if first_test_row is None:
        return signal
    event_rows = signal.bounds[:, 0] if signal.epoched else signal.onsets
    return replace(signal, test_from=int(np.searchsorted(event_rows, first_test_row)))


def _assign_by_device(table: SeriesTable) -> None:
    assert table.device
    for i in (table.device.marker_time, *table.device.ignore):
        if i is not None:
            table.series[i].assign("ignore", f"In a table from {table.device.name}, it is neither EEG nor the labels.")


def _find_labels(table: SeriesTable, options: OptionTracker, rows: str | None) -> Series | None:
    columns = table.columns
    requested = requested_labels(columns, options)
    usual = None
    if table.device and table.device.marker is not None:
        usual = columns[table.device.marker]
    if table.device:
        # A device's own columns hold no markers but under a usual name. Some may have been added at the end.
        was_added = [] if columns[-1].header else columns[-1:]
        named = [each for each in columns if roles.label_rank(each.key, rows) is not None or each.role == "label"]
        columns = list(dict.fromkeys([*named, *was_added, *filter(None, [usual])]))
    elif not rows and shape.seem_to_be_samples(columns, has_rate=bool(table.sfreq or options.given("sfreq"))):
        rows = "samples"
    return choose_labels(columns, options, rows, requested=requested, usual=usual)


def feature_table(table: SeriesTable, name: str, options: OptionTracker) -> Table:
    """Return the data of a table that has a row for each trial."""
    features = with_role(table.series, "data")
    n_trials = len(features[0])
    try:
        limits.check_count(n_trials, "trials", limits.TRIALS)
    except InputError as error:
        raise InputError(
            error.notice + " Or, if each row is a sample, say so.", option="rows", value="samples"
        ) from None
    limits.check_count(len(features), "features", limits.FEATURES)
    if options.take("sfreq"):
        message = "Its rows are read as trials, so the rate given is not used."
        options.notices.append(Notice(message, "left_out", option="rows"))
        if about_epochs := shape.epochs_in_rows([series.header for series in features]):
            options.notices.append(Notice(about_epochs + " As it is, each sample counts as a feature.", "warning"))
    roles.explain_the_rest(table.series, table.labels, options)
    options.channel_items = [series.title for series in features]
    return Table(
        name=name,
        columns=standard_names(series.header or series.title for series in features),
        labels=tuple(table.labels.texts if table.labels else [""] * n_trials),
        values=np.column_stack([np.asarray(series.numbers) for series in features]),
        places=table.places_of(features),
    )


def _first_test_row(table: Sequence[Series]) -> int | None:
    """Return the first row of the test set, if a series says "train" down to there and "test" from there on."""
    for series in with_role(table, "split"):
        if len(series.changes) == 1 and train_or_test(series.first_values[0]) == "train":
            return int(series.changes[0])
        series.assign("ignore", "Its training rows do not all come before its test rows, and the order of time stands.")
    return None
