"""From bytes to a clean DataFrame, however a spreadsheet or a person saved the table."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from explorer.charsets import as_text
from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.readers.containers import check_zip
from explorer.eeg.readers.contents import RawTable, Sheet, Workbook
from explorer.eeg.readers.libraries import import_for
from explorer.eeg.recordings import SPREADSHEET_ERROR, label_text

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?", re.I)
COMMENT = re.compile(rf'\s*"?(?!{SPREADSHEET_ERROR})(#|%|//|sep=|```)')
_LOOKED_AT = 200  # lines, to find the separator and the header
_PIECE = 1 << 23  # characters parsed at a time, which keeps the parser's memory level
_CLOCK_OR_COUNTER = re.compile(r"time|stamp|index|count|sample|packet", re.I)
_LOST_ROWS = re.compile(r"(?:\n[,;\t]+){4,}(?=\n[-\d])")  # how pandas writes NaN; fewer are a spreadsheet's spacing
WHITESPACE = " "


def decode(path: Path, notices: list[str] | None = None) -> str:
    return as_text(_within_limits(path.read_bytes()), notices)  # under no name here, so that as_text can free the bytes


def _within_limits(content: bytes) -> bytes:
    limits.check_count(max(content.count(b"\n"), content.count(b"\r")), "lines", limits.LINES)
    return content


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == WHITESPACE else line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _separator(lines: list[str]) -> tuple[str, int]:
    """The separator that splits most lines alike, and how many cells that gives. Commas may be decimal."""
    best = (0.0, ",", 1)
    for separator in ("\t", ";", "|", ",", WHITESPACE):
        width, count = Counter(len(_cells(line, separator)) for line in lines).most_common(1)[0]
        share = min(count / len(lines), 0.6)  # enough is enough: titles and footers do not count against it
        if width > 1 and share > best[0]:
            best = (share, separator, width)
    return best[1:]


def _header_row(rows: list[list[str]]) -> tuple[int | None, int]:
    """Find the first row of numbers, and above it the first row that names most of the columns."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = Counter(width for width in widths if width).most_common(1)[0][0]
    numbers = [sum(is_number(cell) or cell.strip().casefold() == "nan" for cell in row) for row in rows]
    counts = Counter(count for count, width in zip(numbers, widths, strict=True) if width)
    typical = max(counts, key=lambda count: (counts[count], count > 0))
    if not typical:
        raise InputError("It has no columns of numbers. Give a row a trial or a sample, and a column a feature.")
    first = next(i for i, count in enumerate(numbers) if count >= max(typical - 1, 1) and widths[i] >= usual - 1)
    cells = [cell.strip() for cell in rows[first] if cell.strip()]
    counted = cells[: max(typical - 1, 2)] == [str(i) for i in range(max(typical - 1, 2))]  # pandas' own names
    if counted and (not is_number(cells[-1]) or len(cells) > 2) and not any(widths[:first]):
        return first, first + 1
    named = [i for i in range(first) if widths[i] >= max(usual - 1, min(usual, 2))]
    fullest = [i for i in named if widths[i] == max(widths[j] for j in named)]
    units = [i for i in fullest if all(re.fullmatch(r"\s*([(\[].*[)\]]|[uµμm]?[Vs]|-|)\s*", cell) for cell in rows[i])]
    return next((i for i in reversed(fullest) if i not in units), None), first


def _pieces(text: str) -> Iterator[tuple[list[int], list[str]]]:
    """The lines that are neither blank nor comments, with their numbers, some megabytes at a time."""
    start, number = 0, 1
    while start < len(text):
        stop = text.find("\n", start + _PIECE) + 1 or len(text)
        if text.count('"', start, stop) % 2:  # inside a quoted cell
            stop = text.find("\n", text.find('"', stop) + 1 or stop) + 1 or len(text)
        lines = text[start:stop].split("\n")
        kept = [i for i, line in enumerate(lines) if line[:1].isdigit() or has_content(line)]
        if kept:
            yield [number + i for i in kept], [lines[i] for i in kept]
        start, number = stop, number + len(lines) - 1


def has_content(line: str) -> bool:
    return bool(line.strip(' \t,;|"\u00a0')) and not COMMENT.match(line)


def _starts_with_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """Whether a header that is one name short lacks its first, as R writes it, or its last."""

    def rises(place: int) -> bool:
        cells = [row[place].replace(",", ".") for row in rows if len(row) > place]
        return bool(pd.to_numeric(pd.Series(cells), errors="coerce").is_monotonic_increasing)

    first = [row[0].strip() for row in rows]
    unique = len(set(first)) == len(first) and all(cell.isdigit() or not is_number(cell) for cell in first)
    if names and _CLOCK_OR_COUNTER.search(names[0]) and not rises(1):
        return False
    return unique and all(row[-1].strip() for row in rows)


def parse_table(text: str) -> RawTable:
    text = _LOST_ROWS.sub(lambda rows: re.sub(r"\n(?=[,;\t])", "\nnan", rows[0]), text)
    pieces = _pieces(text)
    numbers, lines = next(pieces, ([], []))
    if len(lines) < 2:
        raise InputError("It has no rows of data. Give a header, and then a row for each trial or sample.")
    separator, width = _separator(lines[:_LOOKED_AT])
    limits.check_columns(width, "columns")
    limits.check_bytes(8 * width * min(text.count("\n"), len(text) // width), "Its numbers would take")
    rows = [_cells(line, separator) for line in lines[:_LOOKED_AT]]
    header, first = _header_row(rows)
    above = text[:_PIECE].split("\n", numbers[first] - 1)[:-1]
    names = [] if header is None else rows[header]
    if header is None and (comments := list(filter(COMMENT.match, above))):  # as np.savetxt writes it
        names = _cells(comments[-1].lstrip("#%/ "), separator)
        names = names if len(names) == width else []
    if len(names) == width - 1 and _starts_with_row_names(names, rows[first:]):
        names = ["", *names]
    width = max(width, len(names), *map(len, rows[first:]))
    commas = separator != "," and any(re.fullmatch(r"\s*-?\d+,\d+\s*", cell) for row in rows[first:] for cell in row)
    repeat = None if header is None else lines[header]
    frames, piece = [], (numbers[first:], lines[first:])
    while piece[0]:
        following = next(pieces, ([], []))
        body = {number: line for number, line in zip(*piece, strict=True) if line != repeat}
        while not following[0] and len(body) > 1:  # a footer
            if any(map(is_number, _cells(next(reversed(body.values())), separator))):
                break
            body.popitem()
        frames += [_parse_rows(body, separator, width, "," if commas else ".")] if body else []
        piece = following
    frame = pd.concat(frames)
    frame.columns = [name.strip() for name in names] + [""] * (width - len(names))
    return RawTable(frame, "\n".join(above))


def _parse_rows(lines: dict[int, str], separator: str, width: int, decimal: str) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.BytesIO("\n".join(lines.values()).encode()),
                sep=r"\s+" if separator == WHITESPACE else separator,
                names=range(width),
                index_col=False,
                decimal=decimal,
                skipinitialspace=True,
                low_memory=False,
                keep_default_na=False,
                na_values=["", "NaN", "nan", "NA", "N/A", "#N/A", "null"],
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        long = next((number for number, line in lines.items() if len(_cells(line, separator)) > width), None)
        problem = "A quotation mark is never closed" if long is None else f"Line {long} has over {width} cells"
        raise InputError(f"{problem}. Repair that row.") from None
    frame.index = np.fromiter(lines, np.int64)[: len(frame)]  # there are fewer rows if a quoted cell spans lines
    return frame


def read_text(path: Path) -> Workbook:
    return Workbook({"": Sheet(partial(decode, path), parse_table)})


def read_workbook(path: Path) -> Workbook:
    """Each sheet as text, with tabs between its cells."""
    load_workbook = import_for("Excel files", "openpyxl").load_workbook

    def text(sheet: str, notices: list[str]) -> str:
        with closing(load_workbook(path, read_only=True, data_only=True)) as book:
            book[sheet].reset_dimensions()
            return "\n".join(
                "\t".join("" if cell is None else " ".join(str(cell).replace('"', "'").split()) for cell in row)
                for row in islice(book[sheet].iter_rows(values_only=True), 2**20)
            )

    check_zip(path)
    with closing(load_workbook(path, read_only=True)) as book:
        return Workbook({sheet.title: Sheet(partial(text, sheet.title), parse_table) for sheet in book.worksheets})


def as_numbers(column: pd.Series, name: str) -> Any:
    """A column as floats, with NaN where it is empty; or None if it is mostly text."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64, na_value=np.nan)
    sample = [str(cell) for cell in column.dropna()[:1000] if label_text(cell)]
    if len(sample) == 1000 and not any(map(is_number, sample)):  # spare a long column the work below
        return None
    cells = column.astype(object).map(lambda cell: str(cell).strip() if label_text(cell) else "")
    filled = cells[cells != ""]
    numeric = filled.map(is_number).astype(bool)
    if len(filled) and numeric.mean() < 0.5:
        return None
    cells = cells.str.replace("−", "-").str.replace("[' \u00a0\u202f]", "", regex=True)
    comma_last = filled.str.contains(r",\d*(?:[eE][-+]?\d+)?$") & ~filled.str.fullmatch(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+")
    if comma_last.any():
        cells = cells.where(~cells.str.contains(","), cells.str.replace(".", "").str.replace(",", "."))
    elif filled.str.contains(",").any() and not filled.str.contains(".", regex=False).any():
        line = filled.index[filled.str.contains(",")][0]
        raise InputError(
            f"Line {line}, column {name}: the comma in {filled[line]!r} may mark decimals or thousands. "
            "Save the numbers without thousands separators."
        )
    values = pd.to_numeric(cells.str.replace(",", ""), errors="coerce").to_numpy(np.float64)
    if len(wrong := np.flatnonzero(np.isnan(values) & (cells != "").to_numpy())):
        raise InputError(
            f"Line {column.index[wrong[0]]}, column {name}: {column.iloc[wrong[0]]!r:.40} is not a number. "
            "Correct the cell, or empty it to drop that trial."
        )
    return values
