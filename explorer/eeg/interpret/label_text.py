"""Split a label file that is text or a workbook into named series.

It may be as little as "1 2 2 1", or a table such as BIDS's ``events.tsv``, with or without a header:

>>> lines = ["onset,trial_type", "2.5,left", "9.0,right", "15.5,left"]
>>> [(series.title, series.texts) for series in split_lines(lines, OptionTracker())]
[('onset', ['2.5', '9', '15.5']), ('trial_type', ['left', 'right', 'left'])]
"""

import csv
import re

import pandas as pd

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.interpret.roles import label_rank, role_of_name
from explorer.eeg.interpret.series import Series, could_be_classes, from_frame
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import Workbook
from explorer.eeg.readers.table_layout import UNIT
from explorer.eeg.recordings import label_text

MAX_LINES_OF_A_NOTE = 3  # a sheet with no more lines is passed over if another has data
MAX_HEADER_ROW = 10  # titles may come before the header, but it is not looked for further down
MAX_HEADER_COPIES = 2  # a row that occurs more often is a label, such as "target"
MIN_ROWS_FOR_UNKNOWN_HEADER = 9  # in a shorter list, a class may well occur only once

_NO_LABELS = "It holds no labels. Give one label a line."

Row = list[str]


def lines_of_workbook(workbook: Workbook, options: OptionTracker) -> list[str]:
    """Return the lines of the sheet that the user names, or else of the first that holds data."""
    titles = list(workbook.pages)
    if options.fits("data_name", titles):  # if not, data_name may be meant for the recording
        titles = [titles[i] for i in options.choose("data_name", titles, "sheet")]
    for title in titles:
        lines = [line.rstrip(" ,;") for line in workbook.pages[title].text(options.notices).split("\n")]
        if sum(map(text.has_content, lines)) > MAX_LINES_OF_A_NOTE:
            break
    return lines


def split_lines(lines: list[str], options: OptionTracker) -> list[Series]:
    """Return a series for each column. Short rows are filled up with missing values."""
    header, rows = _split_off_header(_split_into_cells(lines), options)
    header = header or []
    n_columns = max(len(header), *map(len, rows))
    limits.check_columns(n_columns, "columns")
    cells = [[_with_decimal_point(cell) or None for cell in row] for row in rows]
    frame = pd.DataFrame(cells, dtype=object).reindex(columns=range(n_columns))
    return from_frame(frame, header + [""] * (n_columns - len(header)), options)


def _with_decimal_point(cell: str) -> str:
    return cell.replace(",", ".") if "," in cell and text.is_number(cell) else cell


def _split_into_cells(lines: list[str]) -> list[Row]:
    """Return the cells of each line that has any. Labels that are all on one line get a row each."""
    lines = [re.sub(r"^#\s*(?=onset\W)", "", line) for line in lines]  # MNE writes its header as a comment
    lines = [line.strip(" ") for line in lines if text.has_content(line)]
    if len(lines) == 1:
        lines = re.split(r"[\s,;]+", lines[0].strip(",;\t"))
    separator = next((mark for mark in "\t;,|" if sum(mark in line for line in lines) > len(lines) / 2), "\t")
    # Spaces separate the cells of "1250 0 2", but not the words of "left hand".
    last_lines = [line.split() for line in lines[-3:]]
    if separator not in "".join(lines) and all(len(words) > 1 and text.is_number(words[0]) for words in last_lines):
        lines = [" ".join(line.split()) for line in lines]
        separator = " "
    rows = [list(map(label_text, row)) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)]
    if not rows:
        raise InputError(_NO_LABELS)
    return rows


def _split_off_header(rows: list[Row], options: OptionTracker) -> tuple[Row | None, list[Row]]:
    """Return the header, or None, and the rows of data. Titles and repeats of the header are dropped."""
    header_index = next(
        (i for i, row in enumerate(rows[:MAX_HEADER_ROW]) if _is_known_header(row, rows, options)), None
    )
    if header_index is None:
        # Above rows with numbers, a row without any is a title or a header of unknown names.
        above = None
        while len(rows) > 2 and _has_number(rows[-1]) and not _has_number(rows[0]):
            above, *rows = rows
        if above and len(above) == len(rows[-1]) > 1:
            return above, rows
        if not _starts_with_unknown_header(rows):
            return None, rows
        header_index = 0
    header = rows[header_index]
    data_rows = [row for row in rows[header_index + 1 :] if row != header]
    if data_rows and len(header) > 1 and any(data_rows[0]) and all(map(UNIT.fullmatch, data_rows[0])):
        data_rows = data_rows[1:]
    if not data_rows:
        raise InputError(_NO_LABELS)
    return header, data_rows


def _has_number(cells: list[str]) -> bool:
    return any(map(text.is_number, cells))


def _is_known_header(row: Row, all_rows: list[Row], options: OptionTracker) -> bool:
    """Return whether a row names the labels or their positions, by a usual name or by the user's ``label_name``."""
    names_labels = any(label_rank(name_key(cell), None) is not None for cell in row)
    names_positions = len(row) > 1 and any(role_of_name(name_key(cell), "events") == "time" for cell in row)
    if not (names_labels or names_positions or options.fits("label_name", row)):
        return False
    return not _has_number(row) and all_rows.count(row) <= MAX_HEADER_COPIES


def _starts_with_unknown_header(rows: list[Row]) -> bool:
    """Return whether the first row is a header that no usual name gives away, as "imagined" above left and right."""
    if len(rows) < MIN_ROWS_FOR_UNKNOWN_HEADER:
        return False
    first, *below = [row[-1] for row in rows if row]
    is_unique_word = first not in below and not text.is_number(first)
    if is_unique_word and could_be_classes(len(set(below)), len(below) + 1):
        return True
    # pandas writes the header ",0" above a Series that has no name.
    return rows[0] == ["", "0"] and all(row[0] for row in rows[1:])
