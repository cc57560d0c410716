"""Find the column of a table that holds its labels or markers.

The first of these rules that applies decides:

1. The column that the user names with ``label_name``.
2. The marker column of a known device.
3. A column with a usual header. "label" or "class" is preferred to "marker" or "trigger".
4. The only column with a few distinct values that is not known to be something else.

If a rule leaves several columns, the user is asked, because the wrong one would give a believable wrong score.
"""

import numpy as np
import pandas as pd

from explorer.checks import InputError, Ints
from explorer.eeg import devices
from explorer.eeg.interpret import columns
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.interpret.sample_tables import TableColumns
from explorer.eeg.interpret.variables import train_or_test
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.notices import Notice, format_list

# To save time, a column's distinct values are counted in its first rows alone if those already have far too many.
N_ROWS_FOR_FIRST_COUNT = 100_000
TOO_MANY_DISTINCT = 100


def find_label_column(table: TableColumns, options: OptionTracker, rows: str | None) -> int | None:
    """Return the index of the label column, or None. ``rows`` is "samples" or "trials", if that is known yet."""
    titles = [table.title(i) for i in range(len(table.headers))]
    requested = options.choose_one("label_name", titles, "column", len(titles))
    if requested is not None:
        return requested
    if table.device and table.device.marker is not None:
        return table.device.marker

    n_distinct = [_count_distinct(table.frame.iloc[:, i]) for i in range(len(titles))]
    candidates = _candidates_by_header(table, n_distinct)
    if not candidates:
        candidates = _candidates_by_values(table, n_distinct, options, rows)
        if len(candidates) == 1:
            message = f"Took the labels from {titles[candidates[0]]}."
            options.notices.append(Notice(message, "assumed", option="label_name"))
    if len(candidates) > 1 and not options.labels_elsewhere:
        raise InputError(
            f"The labels could be in {format_list(titles[i] for i in candidates)}. Name the column.",
            kind="ambiguous",
            option="label_name",
        )
    return candidates[0] if len(candidates) == 1 else None


def changing_rows(column: pd.Series) -> Ints:
    """Return the rows whose value differs from that of the row before."""
    codes, _ = pd.factorize(column)
    return np.flatnonzero(np.diff(codes)) + 1


def _count_distinct(column: pd.Series) -> int:
    count = column.iloc[:N_ROWS_FOR_FIRST_COUNT].nunique()
    return count if count > TOO_MANY_DISTINCT else column.nunique()


def _candidates_by_header(table: TableColumns, n_distinct: list[int]) -> list[int]:
    keys = [name_key(header) for header in table.headers]
    has_xyz = {"x", "y", "z"} <= set(keys)

    def y_holds_labels(i: int) -> bool:
        """A column called y may also be an axis of an accelerometer."""
        return could_be_classes(n_distinct[i], len(table.frame)) and not (has_xyz and _is_measured(table, i))

    for pattern in columns.LABEL_NAMES:
        matching = [i for i, header_key in enumerate(keys) if pattern.fullmatch(header_key)]
        matching = [i for i in matching if keys[i] != "y" or y_holds_labels(i)]
        if matching:
            varying = [i for i in matching if n_distinct[i] > 1]
            return varying or matching  # a constant label is right for a file of one trial
    return []


def _candidates_by_values(
    table: TableColumns, n_distinct: list[int], options: OptionTracker, rows: str | None
) -> list[int]:
    n_rows = len(table.frame)
    if rows:
        holds_samples = rows == "samples"
    else:
        holds_samples = n_rows >= columns.MANY_ROWS and _has_rate_or_smooth_values(table, options)

    candidates = []
    for i, count in enumerate(n_distinct):
        if count < 2 or not could_be_classes(count, n_rows):
            continue
        if i == table.clock or columns.is_bookkeeping(table.headers[i]):
            continue
        # Among samples, a battery level or a coarse motion sensor has few distinct values too.
        if holds_samples and (_is_measured(table, i) or _is_sensor(table, i)):
            continue
        if {train_or_test(str(value)) for value in table.frame.iloc[:, i].unique()} == {"train", "test"}:
            continue
        candidates.append(i)
    return candidates


def _is_measured(table: TableColumns, i: int) -> bool:
    """Return whether a column holds fractions, or changes too often to be the labels of samples."""
    values = table.numbers.get(i)
    if values is not None and np.any(values % 1 > 0):
        return True
    return len(changing_rows(table.frame.iloc[:, i])) > len(table.frame) / columns.LONG_RUN


def _is_sensor(table: TableColumns, i: int) -> bool:
    """Return whether a column's header, or the device that wrote the table, shows that it holds no markers."""
    if devices.NOT_EEG.search(table.headers[i]):
        return True
    # Markers may have been added to a device's table as a last column without a header.
    was_appended = i == len(table.headers) - 1 and not table.headers[i]
    return table.device is not None and not was_appended


def _has_rate_or_smooth_values(table: TableColumns, options: OptionTracker) -> bool:
    return bool(table.sfreq or options.given("sfreq")) or any(map(columns.is_smooth, table.numbers.values()))
