r"""Read a text file or an Excel sheet as a DataFrame, however a spreadsheet or a person saved the table.

``table_layout`` finds the separator and the header from the first lines. pandas then parses the rest, without the
comments, blank lines, repeated headers and footer. Each row keeps its line number, so that an error can point to it:

>>> table = parse_table("# 250 Hz\nC3;C4\n1,5;2\n\n2,5;4\n3,5;6\nEnd of data")
>>> table.frame
    C3  C4
3  1.5   2
5  2.5   4
6  3.5   6
>>> table.above
'# 250 Hz\nC3;C4'
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from explorer.charsets import as_text
from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.readers.containers import check_zip
from explorer.eeg.readers.contents import RawTable, Sheet, Workbook
from explorer.eeg.readers.libraries import import_for
from explorer.eeg.readers.table_layout import (
    WHITESPACE,
    find_decimal_mark,
    find_header,
    find_separator,
    is_number,
    split_line,
    starts_with_row_names,
)
from explorer.eeg.recordings import SPREADSHEET_ERROR, NumericArray, label_text

_LAYOUT_LINES = 200  # lines that are looked at to find the separator and the header
_PIECE = 1 << 23  # characters parsed at a time, which keeps the parser's memory level
_SAMPLED_CELLS = 1000  # a column that starts with this many words and no number is text
_MAX_EXCEL_ROWS = 2**20

_COMMENT = re.compile(rf'\s*"?(?!{SPREADSHEET_ERROR})(#|%|//|sep=|```)')
# pandas writes a row of NaN as bare separators. Fewer than four such rows are taken for a spreadsheet's spacing.
_LOST_SAMPLES = re.compile(r"(?:\n[,;\t]+){4,}(?=\n[-\d])")
_ENDS_WITH_COMMA_AND_DIGITS = r",\d*(?:[eE][-+]?\d+)?$"
_COULD_BE_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:,\d{3})+"


class _TextPiece(NamedTuple):
    """Holds consecutive lines of a file that are neither blank nor comments, with their numbers, counted from 1."""

    line_numbers: list[int]
    lines: list[str]


def read_text(path: Path) -> Workbook:
    """Return a text file as a workbook with one sheet, which is read only when it is needed."""
    return Workbook({"": Sheet(partial(decode, path), parse_table)})


def read_workbook(path: Path) -> Workbook:
    """Return an Excel file's sheets. Each is turned into text with tabs, so that one parser serves both formats."""
    load_workbook = import_for("Excel files", "openpyxl").load_workbook

    def sheet_text(title: str, notices: list[str]) -> str:
        with closing(load_workbook(path, read_only=True, data_only=True)) as book:
            book[title].reset_dimensions()  # the size that a file states may be wrong
            rows = islice(book[title].iter_rows(values_only=True), _MAX_EXCEL_ROWS)
            return "\n".join("\t".join(map(_cell_text, row)) for row in rows)

    check_zip(path)
    with closing(load_workbook(path, read_only=True)) as book:
        titles = [sheet.title for sheet in book.worksheets]
    return Workbook({title: Sheet(partial(sheet_text, title), parse_table) for title in titles})


def _cell_text(cell: object) -> str:
    """Return an Excel cell as text without the tabs, line breaks and double quotes that the parser would act on."""
    if cell is None:
        return ""
    return " ".join(str(cell).replace('"', "'").split())


def decode(path: Path, notices: list[str] | None = None) -> str:
    """Return the text of a file in any encoding, with "\\n" between its lines."""
    # No variable here refers to the bytes, so as_text can free them as soon as they are decoded.
    return as_text(_check_line_count(path.read_bytes()), notices)


def _check_line_count(content: bytes) -> bytes:
    limits.check_count(max(content.count(b"\n"), content.count(b"\r")), "lines", limits.LINES)
    return content


def has_content(line: str) -> bool:
    """Return whether a line holds something other than separators or a comment."""
    return bool(line.strip(' \t,;|"\u00a0')) and not _COMMENT.match(line)


def parse_table(text: str) -> RawTable:
    """Return the table in a text, with whatever stands above its first row of data."""
    text = _LOST_SAMPLES.sub(_mark_as_nan, text)
    pieces = _split_into_pieces(text)
    line_numbers, lines = next(pieces, _TextPiece([], []))
    if len(lines) < 2:
        raise InputError("It has no rows of data. Give a header, and then a row for each trial or sample.")

    separator, n_columns = find_separator(lines[:_LAYOUT_LINES])
    most_rows = min(text.count("\n"), len(text) // n_columns)  # a full row has at least a character for each column
    limits.check_bytes(8 * n_columns * most_rows, "Its numbers would take")

    if n_columns > limits.CHANNELS + limits.SPARE_COLUMNS:
        return RawTable(
            _parse_long_lines([*lines, *(line for piece in pieces for line in piece.lines)], separator, n_columns)
        )
    rows = [split_line(line, separator) for line in lines[:_LAYOUT_LINES]]
    header, first_data = find_header(rows)
    data_rows = rows[first_data:]
    lines_above = text[:_PIECE].split("\n", line_numbers[first_data] - 1)[:-1]
    if header is None:
        header_line = None
        names = _names_in_comment(lines_above, separator, n_columns)
    else:
        header_line = lines[header]
        names = rows[header]
    if len(names) == n_columns - 1 and starts_with_row_names(names, data_rows):
        names = ["", *names]
    n_columns = max(n_columns, len(names), *map(len, data_rows))
    decimal_mark = find_decimal_mark(data_rows, separator)

    frames = []
    piece: _TextPiece | None = _TextPiece(line_numbers[first_data:], lines[first_data:])
    while piece is not None:
        next_piece = next(pieces, None)
        # Files that were joined end to end repeat their header.
        body = {number: line for number, line in zip(*piece, strict=True) if line != header_line}
        if next_piece is None:
            _remove_footer(body, separator)
        if body:
            frames.append(_parse_rows(body, separator, n_columns, decimal_mark))
        piece = next_piece
    frame = pd.concat(frames)
    frame.columns = [name.strip() for name in names] + [""] * (n_columns - len(names))
    return RawTable(frame, "\n".join(lines_above))


def _parse_long_lines(lines: list[str], separator: str, n_columns: int) -> pd.DataFrame:
    """Return a table that has more columns than any recording has channels. Each line may hold a whole channel.

    pandas is slow to parse so many columns, so each line is converted on its own.
    """
    names = [""] * n_columns
    first_cells = []
    rows: list[NumericArray] = []
    for line in lines:
        cells = split_line(line, separator)
        if len(cells) != n_columns:  # a title or a footer
            continue
        are_words = all(cells[1:_SAMPLED_CELLS]) and not any(map(is_number, cells[:_SAMPLED_CELLS]))
        if not rows and (are_words or cells[:3] == ["", "0", "1"]):  # pandas numbers columns that have no names
            names = cells
            continue
        first_cells.append(cells[0])
        values = np.array([cell.replace(",", ".").replace("−", "-").strip() or "nan" for cell in cells[1:]], object)
        with suppress(ValueError):  # a line of markers may be text
            values = values.astype(float)
        rows.append(values)
    frame = pd.DataFrame(np.reshape(rows, (-1, n_columns - 1)))
    first_numbers = pd.to_numeric(pd.Series(first_cells).str.replace(",", ".").str.replace("−", "-"), errors="coerce")
    frame.insert(0, "first", first_numbers if first_numbers.notna().any() else first_cells)
    frame.columns = names
    return frame


def _mark_as_nan(empty_rows: re.Match[str]) -> str:
    """Write "nan" in the first cell of each row. Skipping the rows as blank would move all later cues."""
    return re.sub(r"\n(?=[,;\t])", "\nnan", empty_rows[0])


def _split_into_pieces(text: str) -> Iterator[_TextPiece]:
    """Yield the lines that have content, some megabytes at a time."""
    start = 0
    first_line_number = 1
    while start < len(text):
        stop = _after_line(text, start + _PIECE)
        if text.count('"', start, stop) % 2:  # the piece would end inside a quoted cell, so go on to where that ends
            closing_quote = text.find('"', stop)
            stop = _after_line(text, closing_quote + 1 if closing_quote >= 0 else stop)
        lines = text[start:stop].split("\n")
        # Most lines start with a digit, which is much quicker to test.
        kept = [index for index, line in enumerate(lines) if line[:1].isdigit() or has_content(line)]
        if kept:
            yield _TextPiece([first_line_number + index for index in kept], [lines[index] for index in kept])
        start = stop
        first_line_number += len(lines) - 1


def _after_line(text: str, position: int) -> int:
    """Return the position after the first line break from ``position`` on, or else the end of the text."""
    line_break = text.find("\n", position)
    return line_break + 1 if line_break >= 0 else len(text)


def _names_in_comment(lines_above: list[str], separator: str, n_columns: int) -> list[str]:
    """Return the names in the last comment, where ``np.savetxt`` puts its header, if there is one for each column."""
    comments = [line for line in lines_above if _COMMENT.match(line)]
    if not comments:
        return []
    names = split_line(comments[-1].lstrip("#%/ "), separator)
    return names if len(names) == n_columns else []


def _remove_footer(lines: dict[int, str], separator: str) -> None:
    """Remove the lines at the end that hold no number, but leave at least one line."""
    while len(lines) > 1:
        last_line = next(reversed(lines.values()))
        if any(map(is_number, split_line(last_line, separator))):
            return
        lines.popitem()


def _parse_rows(lines: dict[int, str], separator: str, n_columns: int, decimal_mark: str) -> pd.DataFrame:
    """Parse lines, given by their line numbers, into a frame that has those numbers as its index."""
    try:
        # For some rows that are too long, pandas only warns and drops the extra cells.
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO("\n".join(lines.values()).encode()),
                sep=r"\s+" if separator == WHITESPACE else separator,
                names=range(n_columns),
                index_col=False,
                decimal=decimal_mark,
                skipinitialspace=True,
                low_memory=False,
                keep_default_na=False,
                na_values=["", "NaN", "nan", "NA", "N/A", "#N/A", "null"],
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        raise InputError(f"{_describe_bad_row(lines, separator, n_columns)}. Repair that row.") from None
    frame.index = np.fromiter(lines, np.int64)[: len(frame)]  # there are fewer rows if a quoted cell spans lines
    return frame


def _describe_bad_row(lines: dict[int, str], separator: str, n_columns: int) -> str:
    for number, line in lines.items():
        if len(split_line(line, separator)) > n_columns:
            return f"Line {number} has over {n_columns} cells"
    return "A quotation mark is never closed"


def as_numbers(column: pd.Series, name: str) -> Floats | None:
    """Return a column as floats, with NaN for empty cells, or None if it is mostly text.

    A stray word among numbers is an error, which gives its line and the column's ``name``.

    >>> as_numbers(pd.Series(["1.234,5", "−2", "n/a"]), "C3").tolist()
    [1234.5, -2.0, nan]
    """
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64, na_value=np.nan)
    first_cells = [str(cell) for cell in column.dropna()[:_SAMPLED_CELLS] if label_text(cell)]
    if len(first_cells) == _SAMPLED_CELLS and not any(map(is_number, first_cells)):
        return None  # this spares a long column of labels the slow work below

    cells = column.astype(object).map(lambda cell: str(cell).strip() if label_text(cell) else "")
    filled = cells[cells != ""]
    if len(filled) and filled.map(is_number).astype(bool).mean() < 0.5:
        return None

    cells = cells.str.replace("−", "-").str.replace("[' \u00a0\u202f]", "", regex=True)
    if _has_decimal_commas(filled, name):
        # In a cell that has a comma, any full stops separate thousands.
        converted = cells.str.replace(".", "").str.replace(",", ".")
        cells = cells.where(~cells.str.contains(","), converted)
    values = pd.to_numeric(cells.str.replace(",", ""), errors="coerce").to_numpy(np.float64)

    unreadable = np.flatnonzero(np.isnan(values) & (cells != "").to_numpy())
    if len(unreadable):
        row = unreadable[0]
        raise InputError(
            f"Line {column.index[row]}, column {name}: {column.iloc[row]!r:.40} is not a number. "
            "Correct the cell, or empty it to drop that trial."
        )
    return values


def _has_decimal_commas(cells: pd.Series, name: str) -> bool:
    """Return whether a column's commas are decimal marks, and not thousands separators. Raise if nothing tells.

    "1,5" can only be a decimal. "1,500" could be either, unless some cell uses a full stop.
    """
    only_decimal = cells.str.contains(_ENDS_WITH_COMMA_AND_DIGITS) & ~cells.str.fullmatch(_COULD_BE_THOUSANDS)
    if only_decimal.any():
        return True
    has_comma = cells.str.contains(",")
    if has_comma.any() and not cells.str.contains(".", regex=False).any():
        line = cells.index[has_comma][0]
        raise InputError(
            f"Line {line}, column {name}: the comma in {cells[line]!r} may mark decimals or thousands. "
            "Save the numbers without thousands separators.",
            kind="ambiguous",
        )
    return False
