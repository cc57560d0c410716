"""Labels that come apart from their samples: a plain list, or cues with their times."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.class_labels import BAD, SEAM, hand
from explorer.eeg.interpret import columns, variables
from explorer.eeg.interpret.cue_variables import cue_variables
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.read_options import OptionTracker, key
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import Contents, Epochs, Header, Markers, Variables, Workbook
from explorer.eeg.recordings import label_text, texts
from explorer.notices import Notice, format_list

_POSITION = re.compile(
    r"(cue)?(?P<time>onset|time|timestamp|start)(?P<unit>s|sec|seconds|ms)?|(cue|onset)?samples?(index)?|pos(ition)?|latency"
)
_ALSO_LABELS = ("value", "type", "code", "description")


@dataclass(eq=False)
class LabelList:
    name: str
    labels: list[str]
    column: str = ""
    """What the source calls them."""
    markers: Sequence[Markers] = ()
    """The same labels with their positions, if the source has those."""
    overrules: bool = False
    """Whether those are onsets, which take the place of a recording's own cues."""
    header: Header | None = None
    files: Sequence[str] = ()
    """The file that each label is for, if the source says."""
    unsorted: str = ""
    """A column of trial numbers that are not in order."""
    alone: bool = True
    """False if the source holds measurements too, and so is a recording."""
    used: bool = field(default=False, init=False)
    """Set once its cues have been put on a recording's samples."""


def label_list(contents: Contents, name: str, options: OptionTracker) -> LabelList:
    if isinstance(contents, Variables):
        return _from_variables(contents, name, options)
    if not isinstance(contents, Workbook):
        raise InputError("It is a recording, not a file of labels. Give labels as text, Excel, .mat, .npy or .npz.")
    titles = list(contents.pages)
    titles = (
        [titles[i] for i in options.choose("data_name", titles, "sheet")]
        if options.fits("data_name", titles)
        else titles
    )
    for title in titles:
        lines = [line.rstrip(" ,;") for line in contents.pages[title].text(options.notices).split("\n")]
        if sum(map(text.has_content, lines)) > 3:
            break
    return _from_rows(_rows(lines), name, options)


def _rows(lines: list[str]) -> list[list[str]]:
    """Cells by line. Labels all on one line become a line each."""
    lines = [re.sub(r"^#\s*(?=onset\W)", "", line) for line in lines]  # as MNE writes annotations
    lines = [line.strip(" ") for line in lines if text.has_content(line)]
    if len(lines) == 1:
        lines = re.split(r"[\s,;]+", lines[0].strip(",;\t"))
    separator = next((mark for mark in "\t;,|" if sum(mark in line for line in lines) > len(lines) / 2), "\t")
    words = [line.split() for line in lines[-3:]]
    if separator not in "".join(lines) and all(len(line) > 1 and text.is_number(line[0]) for line in words):
        lines, separator = [" ".join(line.split()) for line in lines], " "
    rows = [list(map(label_text, row)) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)]
    if not rows:
        raise InputError("It holds no labels. Give one label a line.")
    return rows


def _names_labels(cell: str) -> bool:
    return columns.is_label_name(cell) or key(cell) == "y"


def _from_rows(rows: list[list[str]], name: str, options: OptionTracker) -> LabelList:
    def is_header(at: int) -> bool:
        """A header has a known name, or the one asked for, and is not repeated as a label would be."""
        row = rows[at]
        known = any(_names_labels(cell) or (len(row) > 1 and _POSITION.fullmatch(key(cell))) for cell in row)
        return (known or options.fits("label_name", row)) and not any(map(text.is_number, row)) and rows.count(row) < 3

    at = next(filter(is_header, range(min(len(rows), 10))), None)
    if at is None:  # a title or a header of unknown names, above numbers
        while len(rows) > 2 and any(map(text.is_number, rows[-1])) and not any(map(text.is_number, rows[0])):
            rows = rows[1:]
        if len(rows) > 8 and _stands_alone(rows):
            at = 0
    headers, rows = ([], rows) if at is None else (rows[at], [row for row in rows[at + 1 :] if row != rows[at]])
    if not rows:
        raise InputError("It holds no labels. Give one label a line.")
    width = max(len(headers), *map(len, rows))
    headers = headers + [""] * (width - len(headers))
    titles = [header or f"column {i + 1}" for i, header in enumerate(headers)]
    cells = [[row[i] if i < len(row) else "" for row in rows] for i in range(width)]
    positions = [i for i, header in enumerate(headers) if _POSITION.fullmatch(key(header))]
    chosen = options.choose_one("label_name", titles, "column", width)
    chosen = _label_column(headers, titles, cells, positions, options) if chosen is None else chosen
    if at is None and width == 3 and set(cells[1]) == {"0"} and all(map(str.isdecimal, cells[0])):  # MNE's -eve.txt
        at_samples = np.array(cells[0], np.int64)
        return LabelList(name, cells[2], markers=[Markers(name=name, labels=cells[2], at=at_samples, as_in_mne=True)])
    found = LabelList(name, cells[chosen], titles[chosen])
    for i in sorted(set(range(width)) - {chosen, *positions}):
        _note_column(found, headers[i], cells[i], timed=bool(positions))
    return _with_positions(found, headers, cells, positions, options) if positions else found


def _stands_alone(rows: list[list[str]]) -> bool:
    """Whether the first row is a header of unknown names: a word that no other row has, or pandas' own."""
    last = [row[-1] for row in rows if row]
    word = last.count(last[0]) == 1 and not text.is_number(last[0]) and could_be_classes(len(set(last[1:])), len(last))
    return word or (rows[0] == ["", "0"] and all(row[0] for row in rows[1:]))


def _note_column(found: LabelList, header: str, cells: list[str], *, timed: bool) -> None:
    """What a further column says: which file or trial each row is for, or that this is a table of features."""
    numeric, unique = any(map(text.is_number, cells[:50])), len(set(cells)) == len(cells)
    numbering = unique and all(map(str.isdecimal, cells)) and (not header or columns.is_bookkeeping(header))
    if unique and not numeric:
        found.files = found.files or cells
    elif numbering and key(header).startswith(("trial", "epoch")) and not timed:
        found.unsorted = header if cells != sorted(cells, key=int) else ""
    about_events = timed and key(header) in ("duration", "end", "offset", *_ALSO_LABELS)
    found.alone &= not numeric or numbering or about_events or columns.is_bookkeeping(header)


def _label_column(
    headers: list[str], titles: list[str], cells: list[list[str]], positions: list[int], options: OptionTracker
) -> int:
    """The first column with a usual name, unless another tells its trials apart; without names, the only that fits."""
    few = [i for i, own in enumerate(cells) if i not in positions and could_be_classes(len(set(own)), len(own))]
    named = [i for i, header in enumerate(headers) if _names_labels(header)]
    named += [i for i, header in enumerate(headers) if key(header) in _ALSO_LABELS]
    named = [i for i in named if any(cells[i])]
    if not named:
        rivals = [i for i in few if len(set(cells[i])) > 1 and not columns.is_bookkeeping(headers[i])]
        rivals = [i for i in rivals if key(headers[i]) != "duration"]
        if len(rivals) == 2 and set(zip(*(cells[i] for i in rivals), strict=True)) == {("0", "1"), ("1", "0")}:
            return rivals[1]  # a flag for each class
        if len(rivals) < 2:
            return rivals[0] if rivals else len(cells) - 1
    else:
        first = cells[named[0]]
        pairs = {i: {pair for pair in zip(first, cells[i], strict=True) if all(pair)} for i in named[1:] if i in few}
        rivals = [named[0], *(i for i, own in pairs.items() if len(own) > len({label for label, _ in own}))]
        if len(rivals) == 1 or {"left", "right"} <= set(map(hand, set(first))):
            return named[0]
    found = format_list(f"{titles[i]} ({format_list(sorted(set(cells[i]) - {''}), 4)})" for i in rivals)
    question = Notice(f"The classes could be in {found}. Name the column.", "ambiguous", option="label_name")
    raise InputError(options.missed.get("label_name", question))


def _is_note(label: str) -> bool:
    return bool(BAD.match(label) or SEAM.fullmatch(label))


def _times(cells: list[str], title: str) -> Floats:
    if wrong := [cell for cell in cells if cell and not text.is_number(cell)]:
        raise InputError(f"Column {title}: {wrong[0]!r:.40} is not a number. Give seconds, or n/a.")
    return np.array([float(cell.replace(",", ".").replace("−", "-") or "nan") for cell in cells])


def _with_positions(
    found: LabelList, headers: list[str], cells: list[list[str]], positions: list[int], options: OptionTracker
) -> LabelList:
    """Add the cues' times. A bad stretch or a seam counts whichever column names it."""
    keys = list(map(key, headers))
    i = min(
        positions, key=lambda i: (not any(cells[i]), not keys[i].startswith("cue"), not keys[i].startswith("onset"))
    )
    match = _POSITION.fullmatch(keys[i])
    assert match
    overrules = keys[i].startswith(("onset", "cue"))
    if not overrules and not all(text.is_number(cell) for cell in cells[i] if cell):
        return found
    scale, timed = 1e-3 if match["unit"] == "ms" else 1, bool(match["time"])
    at = _times(cells[i], headers[i]) * scale
    durations = _times(cells[keys.index("duration")], "duration") * scale if "duration" in keys else None
    if len(positions) > 1 and not overrules:
        options.notices.append(f"Took the cues' times from {headers[i]}. To use another column, call it onset.")
    if untimed := np.isnan(at).sum():
        options.notices.append(f"Skipped {untimed} row(s) without an onset.")
    kinds = [cells[i] for i in range(len(keys)) if _names_labels(keys[i]) or keys[i] in _ALSO_LABELS]
    notes = [next(filter(_is_note, row), "") for row in zip(found.labels, *kinds, strict=True)]
    labels = [note or label for note, label in zip(notes, found.labels, strict=True)]
    markers = Markers(
        name=found.name, labels=labels, at=at, durations=durations, in_seconds=timed, unit_guessed=keys[i] == "latency"
    )
    listed = [label for label, note, time in zip(found.labels, notes, at, strict=True) if not (note or np.isnan(time))]
    return replace(found, labels=listed, markers=[markers], overrules=overrules)


def _holds_measurements(value: Any) -> bool:
    """Whether a variable is more than a list, or a matrix of positions and codes."""
    if not variables.is_numeric(value) or np.squeeze(value).ndim < 2:
        return isinstance(value, Epochs)
    lines = value.T if len(value) > 3 else value
    return value.ndim > 2 or len(lines) > 3 or not np.all(np.diff(lines[0]) >= 0)


def _from_variables(held: Variables, name: str, options: OptionTracker) -> LabelList:
    arrays = held.arrays
    alone = not any(map(_holds_measurements, arrays.values()))
    if held.header:
        bulky = any(np.ndim(value) == 2 and "." not in title and len(value) > 100 for title, value in arrays.items())
        listed = next((markers.labels for markers in held.header.markers if markers.all_trials), [])
        return LabelList(name, list(listed), header=held.header, alone=not bulky)
    if markers := cue_variables(arrays, 0, options):
        overrules = not markers.all_trials
        return LabelList(
            name, list(markers.labels), markers=[replace(markers, name=name)], overrules=overrules, alone=alone
        )
    names = list(arrays)
    if (wanted := options.choose_one("label_name", names, "variable")) is not None:
        found = [names[wanted]]
    else:
        vectors = [title for title in names if variables.is_vector(arrays[title])]
        named = variables.usual(arrays, variables.LABELS)
        found = [title for title in named if title in vectors] or named or vectors or names[:1] * (len(names) == 1)
    variables.refuse_pickled(arrays, found)
    if len(found) > 1:
        offered = variables.inventory({title: arrays[title] for title in found})
        raise InputError(f"Several variables could be meant: {offered}. Name one.", option="label_name")
    if not found or not variables.is_vector(arrays[found[0]]):
        raise InputError(
            f"It has no list of labels. Its variables: {variables.inventory(arrays)}. Save them as classlabel."
        )
    return LabelList(name, texts(arrays[found[0]]), found[0], alone=alone)
