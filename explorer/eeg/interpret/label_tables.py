"""Read a label file that is text or a workbook.

It may be as little as "1 2 2 1", or a table such as BIDS's ``events.tsv``. The text is split into cells, the header
is found if there is one, and one column is chosen as the labels. A column of onsets turns the labels into cues:

>>> from explorer.eeg.read_options import ReadOptions
>>> lines = ["onset,duration,trial_type", "2.5,4,left", "9.0,4,right", "15.5,4,left"]
>>> label_list = labels_from_lines(lines, "events.csv", OptionTracker(ReadOptions()))
>>> label_list.labels, label_list.markers[0].at.tolist()
(['left', 'right', 'left'], [2.5, 9.0, 15.5])
"""

import csv
import re
from dataclasses import dataclass, replace

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.class_labels import BAD, SEAM, hand_side
from explorer.eeg.interpret.columns import is_bookkeeping, is_label_name
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import Markers, Workbook
from explorer.eeg.recordings import label_text
from explorer.notices import Notice, format_list

MAX_LINES_OF_A_NOTE = 3  # a sheet with no more lines is passed over if another has data
MAX_HEADER_ROW = 10  # titles may come before the header, but it is not looked for further down
MAX_HEADER_COPIES = 2  # a row that occurs more often is a label, such as "target"
MIN_ROWS_FOR_UNKNOWN_HEADER = 9  # in a shorter list, a class may well occur only once
N_CELLS_TO_DETECT_NUMBERS = 50

# The header of a column of positions. They are times if the group "time" matches, and otherwise samples.
_POSITION_NAME = re.compile(
    r"(cue)?(?P<time>onset|time|timestamp|start)(?P<unit>s|sec|seconds|ms)?"
    r"|(cue|onset)?samples?(index)?|pos(ition)?|latency"
)
# These headers name labels in a table of events, but could mean anything in a recording.
_EVENT_LABEL_NAMES = ("value", "type", "code", "description")
_NO_LABELS = "It holds no labels. Give one label a line."

Row = list[str]


@dataclass(frozen=True, eq=False)
class _LabelColumn:
    """One column of a label file, as text."""

    header: str
    """Empty if the file has no header."""
    title: str
    """The header, or else "column N"."""
    cells: list[str]

    @property
    def key(self) -> str:
        return name_key(self.header)

    @property
    def holds_positions(self) -> bool:
        return bool(_POSITION_NAME.fullmatch(self.key))

    @property
    def could_hold_classes(self) -> bool:
        return not self.holds_positions and could_be_classes(len(set(self.cells)), len(self.cells))


def labels_from_workbook(workbook: Workbook, name: str, options: OptionTracker) -> LabelList:
    """Return the labels in the sheet that the user names, or else in the first that holds data."""
    titles = list(workbook.pages)
    if options.fits("data_name", titles):  # if not, data_name may be meant for the recording
        titles = [titles[i] for i in options.choose("data_name", titles, "sheet")]
    for title in titles:
        lines = [line.rstrip(" ,;") for line in workbook.pages[title].text(options.notices).split("\n")]
        if sum(map(text.has_content, lines)) > MAX_LINES_OF_A_NOTE:
            break
    return labels_from_lines(lines, name, options)


def labels_from_lines(lines: list[str], name: str, options: OptionTracker) -> LabelList:
    """Return the labels in these lines of text, with their positions if a column gives those."""
    header, rows = _split_off_header(_split_into_cells(lines), options)
    columns = _as_columns(header or [], rows)
    requested = options.choose_one("label_name", [column.title for column in columns], "column", len(columns))
    label_column = _choose_label_column(columns, options) if requested is None else columns[requested]
    if header is None and _are_mne_events(columns):
        samples, _, codes = (column.cells for column in columns)
        markers = Markers(name=name, labels=codes, at=np.array(samples, np.int64), as_in_mne=True)
        return LabelList(name, codes, markers=[markers])

    label_list = LabelList(name, label_column.cells, label_column.title)
    has_positions = any(column.holds_positions for column in columns)
    for column in columns:
        if column is not label_column and not column.holds_positions:
            _read_other_column(label_list, column, has_positions=has_positions)
    return _with_positions(label_list, columns, options.notices) if has_positions else label_list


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
        while len(rows) > 2 and _has_number(rows[-1]) and not _has_number(rows[0]):
            rows = rows[1:]
        if not _starts_with_unknown_header(rows):
            return None, rows
        header_index = 0
    header = rows[header_index]
    data_rows = [row for row in rows[header_index + 1 :] if row != header]
    if not data_rows:
        raise InputError(_NO_LABELS)
    return header, data_rows


def _has_number(cells: list[str]) -> bool:
    return any(map(text.is_number, cells))


def _names_labels(header: str) -> bool:
    return is_label_name(header) or name_key(header) == "y"


def _is_known_header(row: Row, all_rows: list[Row], options: OptionTracker) -> bool:
    """Return whether a row names the labels or their positions, by a usual name or by the user's ``label_name``."""
    names_labels = any(map(_names_labels, row))
    names_positions = len(row) > 1 and any(_POSITION_NAME.fullmatch(name_key(cell)) for cell in row)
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


def _as_columns(header: Row, rows: list[Row]) -> list[_LabelColumn]:
    """Return the table by columns. Short rows are filled up with empty cells."""
    columns = []
    for i in range(max(len(header), *map(len, rows))):
        name = header[i] if i < len(header) else ""
        cells = [row[i] if i < len(row) else "" for row in rows]
        columns.append(_LabelColumn(name, name or f"column {i + 1}", cells))
    return columns


def _are_mne_events(columns: list[_LabelColumn]) -> bool:
    """Return whether the rows are (sample, 0, code), as in MNE's -eve.txt files."""
    return len(columns) == 3 and set(columns[1].cells) == {"0"} and all(map(str.isdecimal, columns[0].cells))


def _choose_label_column(columns: list[_LabelColumn], options: OptionTracker) -> _LabelColumn:
    """Return the column of labels, by its header or else by its values. Raise if several could be meant."""
    usually_named = [column for column in columns if _names_labels(column.header)]
    usually_named += [column for column in columns if column.key in _EVENT_LABEL_NAMES]
    usually_named = [column for column in usually_named if any(column.cells)]
    candidates = _candidates_by_header(usually_named) if usually_named else _candidates_by_values(columns)
    if len(candidates) == 1:
        return candidates[0]
    if "label_name" in options.not_found:  # the user did name a column, but there is none of that name
        raise InputError(options.not_found["label_name"])
    offered = format_list(
        f"{column.title} ({format_list(sorted(set(column.cells) - {''}), 4)})" for column in candidates
    )
    raise InputError(f"The classes could be in {offered}. Name the column.", kind="ambiguous", option="label_name")


def _candidates_by_header(usually_named: list[_LabelColumn]) -> list[_LabelColumn]:
    """Return the first of these columns, and any other that divides its labels further.

    In BIDS, ``trial_type`` may say only "cue", while ``value`` holds the class. But a first column that names the
    left and the right hand has no rival.
    """
    first, *others = usually_named
    if {"left", "right"} <= set(map(hand_side, set(first.cells))):
        return [first]
    return [first, *(other for other in others if other.could_hold_classes and _subdivides(other, first))]


def _subdivides(finer: _LabelColumn, coarser: _LabelColumn) -> bool:
    """Return whether some label in ``coarser`` occurs with more than one value in ``finer``."""
    pairs = {(label, value) for label, value in zip(coarser.cells, finer.cells, strict=True) if label and value}
    return len(pairs) > len({label for label, _ in pairs})


def _candidates_by_values(columns: list[_LabelColumn]) -> list[_LabelColumn]:
    """Return the columns that have a few distinct values, or else the last column."""
    candidates = [
        column
        for column in columns
        if column.could_hold_classes
        and len(set(column.cells)) > 1
        and not is_bookkeeping(column.header)
        and column.key != "duration"
    ]
    if len(candidates) == 2:
        first, second = candidates
        if set(zip(first.cells, second.cells, strict=True)) == {("0", "1"), ("1", "0")}:
            return [second]  # the labels are one-hot, so this column alone numbers the classes 0 and 1
    return candidates or [columns[-1]]


def _read_other_column(label_list: LabelList, column: _LabelColumn, *, has_positions: bool) -> None:
    """Record what a column of neither labels nor positions holds: file names, trial numbers or measurements."""
    cells = column.cells
    is_numeric = _has_number(cells[:N_CELLS_TO_DETECT_NUMBERS])
    all_differ = len(set(cells)) == len(cells)
    numbers_the_rows = (
        all_differ and all(map(str.isdecimal, cells)) and (not column.header or is_bookkeeping(column.header))
    )
    if all_differ and not is_numeric:
        label_list.files = label_list.files or cells
    elif numbers_the_rows and column.key.startswith(("trial", "epoch")) and not has_positions:
        is_sorted = cells == sorted(cells, key=int)
        label_list.unsorted_column = "" if is_sorted else column.header
    describes_events = has_positions and column.key in ("duration", "end", "offset", *_EVENT_LABEL_NAMES)
    if is_numeric and not (numbers_the_rows or describes_events or is_bookkeeping(column.header)):
        label_list.has_measurements = True


def _with_positions(label_list: LabelList, columns: list[_LabelColumn], notices: list[str]) -> LabelList:
    """Return the labels with markers at the positions that the table gives."""
    position_columns = [column for column in columns if column.holds_positions]
    position_column = max(position_columns, key=_position_preference)
    are_onsets = position_column.key.startswith(("onset", "cue"))
    if not are_onsets and not all(text.is_number(cell) for cell in position_column.cells if cell):
        return label_list  # a column called "time" may hold the time of day, which is of no use here

    name_parts = _POSITION_NAME.fullmatch(position_column.key)
    assert name_parts
    scale = 1e-3 if name_parts["unit"] == "ms" else 1
    positions = _as_numbers(position_column.cells, position_column.header) * scale
    duration_column = next((column for column in columns if column.key == "duration"), None)
    durations = None if duration_column is None else _as_numbers(duration_column.cells, "duration") * scale
    if len(position_columns) > 1 and not are_onsets:
        message = f"Took the cues' times from {position_column.header}. To use another column, call it onset."
        notices.append(Notice(message, "assumed"))
    if n_without_onset := np.isnan(positions).sum():
        notices.append(Notice(f"Skipped {n_without_onset} row(s) without an onset.", "left_out"))

    interruptions = _interruptions(label_list.labels, columns)
    markers = Markers(
        name=label_list.name,
        labels=[interruption or label for interruption, label in zip(interruptions, label_list.labels, strict=True)],
        at=positions,
        durations=durations,
        in_seconds=bool(name_parts["time"]),
        unit_guessed=position_column.key == "latency",
    )
    cue_labels = [
        label
        for label, interruption, position in zip(label_list.labels, interruptions, positions, strict=True)
        if not interruption and not np.isnan(position)
    ]
    return replace(label_list, labels=cue_labels, markers=[markers], replaces_cues=are_onsets)


def _position_preference(column: _LabelColumn) -> tuple[bool, bool, bool]:
    """Rank a column of positions: it should not be empty, and "cue..." is better than "onset...", then the rest."""
    return any(column.cells), column.key.startswith("cue"), column.key.startswith("onset")


def _interruptions(labels: list[str], columns: list[_LabelColumn]) -> list[str]:
    """Return, for each row, the word that marks it as a bad stretch or a break in the recording, or else "".

    Any column of labels counts, since "BAD_movement" may be in ``trial_type`` while the classes are in ``value``.
    """
    label_like = [column.cells for column in columns if _names_labels(column.key) or column.key in _EVENT_LABEL_NAMES]
    return [
        next((cell for cell in row if BAD.match(cell) or SEAM.fullmatch(cell)), "")
        for row in zip(labels, *label_like, strict=True)
    ]


def _as_numbers(cells: list[str], title: str) -> Floats:
    """Return the cells as numbers, with NaN for an empty one."""
    if not_numbers := [cell for cell in cells if cell and not text.is_number(cell)]:
        raise InputError(f"Column {title}: {not_numbers[0]!r:.40} is not a number. Give seconds, or n/a.")
    return np.array([float(cell.replace(",", ".").replace("−", "-") or "nan") for cell in cells])
