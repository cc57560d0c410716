"""Work out from its first lines how a text table is laid out: its separator, its header and where its data begin.

People put titles above a table, units under its header and totals below it. So no single line is trusted. The
separator is the one that splits most lines into the same number of cells. The data begin at the first row that has
about as many numbers as most rows do, and the header is the fullest row above that:

>>> lines = ["Subject 3", "C3;C4;label", "(uV);(uV);-", "1,5;2,5;left", "0,5;3,5;right", "2,5;1,5;left"]
>>> separator, n_columns = find_separator(lines)
>>> separator, n_columns
(';', 3)
>>> find_header([split_line(line, separator) for line in lines])  # the rows of the header and of the first data
(1, 3)
"""

import csv
import re
from collections import Counter

import pandas as pd

from explorer.checks import InputError

Row = list[str]

WHITESPACE = " "  # as a separator, this stands for any run of spaces and tabs
# On a tie the earlier one wins. The comma comes late because it may be a decimal mark.
_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_CONVINCING_SHARE = 0.6  # of the lines; a higher share counts no more, so titles and footers cost a separator nothing

_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?", re.I)
_DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*")
UNIT = re.compile(r"\s*([(\[].*[)\]]|[uµμm]?[Vs]|-|)\s*")  # anything in brackets, volts, seconds, a dash or nothing
_CLOCK_OR_COUNTER = re.compile(r"time|stamp|index|count|sample|packet", re.I)


def is_number(cell: str) -> bool:
    """Return whether a cell looks like a number, with any decimal mark and thousands separator.

    >>> is_number("-1.5e3"), is_number("1 234,5"), is_number("C3")
    (True, True, False)
    """
    return bool(_NUMBER.fullmatch(cell.strip()))


def split_line(line: str, separator: str) -> Row:
    """Return the cells of a line. A separator between quotation marks does not split."""
    if separator == WHITESPACE:
        line = " ".join(line.split())
    if len(line) > csv.field_size_limit() and '"' not in line:  # with the wrong separator, that would be one huge cell
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def find_separator(lines: list[str]) -> tuple[str, int]:
    """Return the separator that splits most lines alike, and the number of cells that it gives."""
    best = (",", 1)  # if nothing splits the lines, the table has one column
    best_share = 0.0
    for separator in _SEPARATORS:
        widths = Counter(len(split_line(line, separator)) for line in lines)
        n_columns, n_lines = widths.most_common(1)[0]
        share = min(n_lines / len(lines), _CONVINCING_SHARE)
        if n_columns > 1 and share > best_share:
            best = (separator, n_columns)
            best_share = share
    return best


def find_header(rows: list[Row]) -> tuple[int | None, int]:
    """Return the index of the header row, or None if there is none, and the index of the first row of data."""
    n_filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual_filled = Counter(count for count in n_filled if count).most_common(1)[0][0]
    n_numbers = [sum(is_number(cell) or cell.strip().casefold() == "nan" for cell in row) for row in rows]
    tally = Counter(count for count, filled in zip(n_numbers, n_filled, strict=True) if filled)
    usual_numbers = max(tally, key=lambda count: (tally[count], count > 0))  # on a tie, prefer rows with numbers
    if usual_numbers == 0:
        raise InputError("It has no columns of numbers. Give a row a trial or a sample, and a column a feature.")

    # A row of data may lack one cell, such as a marker.
    fewest_numbers = max(usual_numbers - 1, 1)
    first_data = next(
        index
        for index in range(len(rows))
        if n_numbers[index] >= fewest_numbers and n_filled[index] >= usual_filled - 1
    )
    is_top_row = not any(n_filled[:first_data])
    if is_top_row and _is_numbered_header(rows[first_data], usual_numbers):
        return first_data, first_data + 1

    # A header may lack one name too. But one cell alone is a title, unless the table has only one column.
    fewest_names = max(usual_filled - 1, min(usual_filled, 2))
    most_names = max(n_filled[:first_data], default=0)
    if most_names >= fewest_names:
        for index in reversed(range(first_data)):
            if n_filled[index] == most_names and not all(map(UNIT.fullmatch, rows[index])):
                return index, first_data
    return None, first_data


def _is_numbered_header(row: Row, usual_numbers: int) -> bool:
    """Return whether a row reads 0, 1, 2 and so on, which is what pandas calls columns that have no names."""
    cells = [cell.strip() for cell in row if cell.strip()]
    n_checked = max(usual_numbers - 1, 2)  # the last column may have a real name, such as "label"
    if cells[:n_checked] != [str(number) for number in range(n_checked)]:
        return False
    return len(cells) > 2  # a row of only 0 and 1 may well be data


def starts_with_row_names(names: Row, rows: list[Row]) -> bool:
    """Return whether a header that is one name short lacks its first name, as R writes it, and not its last."""
    # If the first name is a clock's, the second column could be that clock only if it rises.
    if names and _CLOCK_OR_COUNTER.search(names[0]) and not _column_rises(rows, 1):
        return False
    first_cells = [row[0].strip() for row in rows]
    are_unique = len(set(first_cells)) == len(first_cells)
    are_counts_or_words = all(cell.isdigit() or not is_number(cell) for cell in first_cells)
    last_column_is_full = all(row[-1].strip() for row in rows)  # if not, the lines may just end with a separator
    return are_unique and are_counts_or_words and last_column_is_full


def _column_rises(rows: list[Row], column: int) -> bool:
    cells = [row[column].replace(",", ".") for row in rows if len(row) > column]
    return bool(pd.to_numeric(pd.Series(cells), errors="coerce").is_monotonic_increasing)


def find_decimal_mark(rows: list[Row], separator: str) -> str:
    """Return "," if commas do not separate the cells and some cell reads like 1,5. Otherwise return "."."""
    if separator != "," and any(_DECIMAL_COMMA.fullmatch(cell) for row in rows for cell in row):
        return ","
    return "."
