"""Reduce whatever a file holds to named series, and say what the values of each are like.

A series has one value for each sample, trial or event. It may be a table's column, a variable of a .mat file, a
column of MNE's metadata, a trigger channel or a channel of a marker stream. ``roles`` and ``label_choice`` see only
series, so what they recognise in one container they recognise in all.

>>> hand = Series("hand", ["Left", None, "right", "LEFT"], OptionTracker())
>>> hand.codes.tolist(), hand.labels, hand.changes.tolist()
([1, 0, 2, 1], ['', 'Left', 'right'], [1, 2, 3])
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.devices import Device
from explorer.eeg.inventory import AS_ASKED, Role, unique_titles
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import Markers
from explorer.eeg.recordings import label_text, label_texts
from explorer.eeg.timestamps.parsing import EARLIEST_UNIX_TIME, LONGEST_EEG_STEP, Times, parse_times

MAX_CLASSES = 20
# A run is a stretch of consecutive rows with the same value.
LONG_RUN = 20  # rows; the labels of samples come in runs that are longer than this on average
MIN_ROWS_TO_JUDGE = 50  # the values of a shorter series are too few to tell its role
MIN_RISING_SHARE_OF_CLOCK = 0.95  # of its steps; a few stamps may repeat

# EEG changes on most rows, favours no one value, and falls about as often as it rises.
MIN_CHANGING_SHARE_OF_EEG = 0.25
MAX_COMMONEST_SHARE_OF_EEG = 0.6
MAX_RISING_SHARE_OF_EEG = 0.9

# These caps save time on long tables.
N_ROWS_FOR_COMMONEST_VALUE = 5000
N_ROWS_FOR_FIRST_COUNT = 10_000
TOO_MANY_DISTINCT = 100

N_VALUES_SHOWN = 4
LONGEST_PREVIEW = 16  # characters. Of many values that are longer together, only two are shown

_TIME_WORDS = re.compile(r"time|elapsed|clock|sec|milli|^ms$|^ts$")  # too loose to trust without the values


def could_be_classes(n_distinct: int, n_trials: int) -> bool:
    """Return whether so few distinct values could be classes: at most two, or two trials or more for each."""
    return n_distinct <= min(MAX_CLASSES, max(n_trials / 2, 2))


class Series:
    """One value for each row, under a name. Making one lists it in the file's inventory.

    ``header`` is its name in the file, if it has one, and ``title`` is what messages and options call it.
    """

    def __init__(self, header: str, values: Any, options: OptionTracker, kind: str = "column", title: str = "") -> None:
        self.header = header
        self.title = title or header
        self.kind = kind
        # Only the last part of "session.y" or "Cues.side" says what it holds, but a column may be called "EEG.C3".
        self.key = name_key(header if kind == "column" else header.rsplit(".", 1)[-1])
        if isinstance(values, list):  # labels as text, in which "" is a missing one
            values = [None if value == "" else value for value in values]
        self.values = pd.Series(values)
        self.role: Role = "undecided"
        self._item = options.inventory.add(kind, self.title, self.preview)

    def __len__(self) -> int:
        return len(self.values)

    def assign(self, role: Role, reason: str) -> None:
        """Give the series its role, and record why."""
        self.role = role
        self._item.role = role
        self._item.reason = reason

    @property
    def is_chosen(self) -> bool:
        """Whether its role is the user's choice."""
        return self._item.reason == AS_ASKED

    @cached_property
    def _distinct(self) -> Any:
        """Its distinct values in the order of their first rows, or only some of them if there are very many."""
        distinct = self.values.iloc[:N_ROWS_FOR_FIRST_COUNT].dropna().unique()
        return distinct if len(distinct) > TOO_MANY_DISTINCT else self.values.dropna().unique()

    @property
    def n_distinct(self) -> int:
        return len(self._distinct)

    @property
    def could_be_classes(self) -> bool:
        return self.n_distinct > 1 and could_be_classes(self.n_distinct, len(self))

    @property
    def first_values(self) -> list[str]:
        """Its first few distinct values, as text."""
        return [label_text(value) for value in self._distinct[:N_VALUES_SHOWN]]

    @property
    def preview(self) -> str:
        """Its first few distinct values, for people."""
        texts = [f"{text:.24}" for text in self.first_values if text]
        if self.n_distinct > N_VALUES_SHOWN:
            texts = [*texts[:2], "…"] if len("".join(texts)) > LONGEST_PREVIEW else [*texts, "…"]
        return ", ".join(texts)

    @cached_property
    def numbers(self) -> Floats | None:
        """Its values as floats, or None unless they are all numbers or missing."""
        with suppress(InputError):
            if self.values.dtype.kind not in "mM":
                return text.as_numbers(self.values, self.title)
        return None

    def refuse_stray_words(self) -> None:
        """Raise if it holds numbers but for a few cells. The error names the first of those."""
        if self.numbers is None and self.values.dtype.kind not in "mM":
            text.as_numbers(self.values, self.title)

    @cached_property
    def times(self) -> Times:
        """Its values read as times."""
        return parse_times(self.values if self.numbers is None else pd.Series(self.numbers), self.key)

    @cached_property
    def _coded(self) -> tuple[Ints, list[str]]:
        value_of_row, distinct_values = pd.factorize(self.values)
        labels = [""]
        code_of_label = {"": 0}
        code_of_value = []
        for label in map(label_text, distinct_values):
            if label.casefold() not in code_of_label:
                code_of_label[label.casefold()] = len(labels)
                labels.append(label)
            code_of_value.append(code_of_label[label.casefold()])
        code_of_value.append(0)  # pandas numbers a missing value -1, which picks this last item
        return np.array(code_of_value)[value_of_row], labels

    @property
    def codes(self) -> Ints:
        """Each row's index in ``labels``."""
        return self._coded[0]

    @property
    def labels(self) -> list[str]:
        """Its distinct values as text, after "" for a missing one. Those that differ only in case are one."""
        return self._coded[1]

    @property
    def texts(self) -> list[str]:
        """Each row's label."""
        return [self.labels[code] for code in self.codes]

    @cached_property
    def changes(self) -> Ints:
        """The rows whose value differs from that of the row before."""
        return np.flatnonzero(np.diff(pd.factorize(self.values)[0])) + 1

    @property
    def is_held(self) -> bool:
        """Whether its values stay for long, as the labels or markers of samples do."""
        return len(self.changes) <= len(self) / LONG_RUN

    @property
    def has_fractions(self) -> bool:
        return self.numbers is not None and bool(np.any(self.numbers > np.floor(self.numbers)))

    def follows(self, other: "Series") -> bool:
        """Return whether it varies, but only with the other, as the codes 769 and 770 do beside left and right."""
        if len(self) != len(other) or not 1 < self.n_distinct <= min(len(other.labels), TOO_MANY_DISTINCT):
            return False
        n_pairs = len(pd.unique(other.codes * len(self.labels) + self.codes))
        return n_pairs == len(pd.unique(other.codes))


@dataclass(eq=False)
class SeriesTable:
    """The series of a table, and what else the file says about it."""

    series: list[Series]
    """Its columns in their order, and then any variables that have a value for each row."""

    index: pd.Index | None = None
    """The index of a DataFrame."""

    device: Device | None = None
    """The device whose layout the table has, if one is recognised."""

    sfreq: float | None = None
    """The rate that the file states."""

    labels: Series | None = None
    cues: Markers | None = None
    """The cues, if the file lists them apart from the table."""

    @property
    def columns(self) -> list[Series]:
        return [series for series in self.series if series.kind == "column"]

    def places_of(self, columns: Sequence[Series]) -> tuple[int, ...]:
        """Return the place in the file of each of these columns, counted from 1."""
        return tuple(self.series.index(series) + 1 for series in columns)


def from_frame(
    frame: pd.DataFrame, headers: Sequence[str], options: OptionTracker, word: str = "column"
) -> list[Series]:
    """Return a table's columns. One without a header is called by ``word`` and its number, as "column 3"."""
    titles = unique_titles([header or f"{word} {i + 1}" for i, header in enumerate(headers)])
    return [Series(headers[i], frame.iloc[:, i], options, title=title) for i, title in enumerate(titles)]


def lists_among(arrays: Mapping[str, Any], options: OptionTracker) -> list[Series]:
    """Return the variables that are lists: flat arrays, or a single row or column, which is how MATLAB stores one."""
    return [
        Series(name, label_texts(value) if value.dtype.kind in "OSU" else value.ravel(), options, "variable")
        for name, value in arrays.items()
        if isinstance(value, np.ndarray) and np.squeeze(value).ndim == 1 and value.dtype.kind in "fiubOSUmM"
    ]


def with_role(table: Iterable[Series], *roles: Role) -> list[Series]:
    """Return the series that have any of these roles."""
    return [series for series in table if series.role in roles]


def is_row_number(values: Floats, *, is_first: bool) -> bool:
    """Return whether a column only numbers the rows.

    Any column that counts by ones does. So does the first column if it holds rising whole numbers, as an index does
    after some rows have been dropped.
    """
    if len(values) <= 3:
        return False
    steps = np.diff(values)
    return bool(np.all(steps == 1) or (is_first and np.all(steps > 0) and np.all(values % 1 == 0)))


def _varies(values: Floats) -> bool:
    return bool(np.nanmax(values) > np.nanmin(values))


def looks_like_clock(series: Series) -> bool:
    """Return whether a column of numbers holds time stamps, although its header is not a usual name for them."""
    values = series.numbers
    if values is None or len(values) < MIN_ROWS_TO_JUDGE or not _varies(values):
        return False
    steps = np.diff(values)
    # Unix stamps may repeat or step back, so they are known by their size: the rise from the first to the last
    # makes up most of their range, and is tiny beside the stamps themselves.
    if values[0] > EARLIEST_UNIX_TIME and np.ptp(values) < 2 * (values[-1] - values[0]) < values[0] / 50:
        return True
    if np.mean(steps > 0) <= MIN_RISING_SHARE_OF_CLOCK:
        return False
    return bool(np.median(steps) < LONGEST_EEG_STEP or _TIME_WORDS.search(series.key))


def could_be_eeg(values: Floats) -> bool:
    """Return whether a column could be EEG. Counters and clocks only rise; slow sensors and spare bytes mostly rest.

    A column that never changes passes, so that it is reported later as a flat channel.
    """
    steps = np.diff(values)
    if len(steps) < MIN_ROWS_TO_JUDGE or not _varies(values):
        return True
    subset = pd.Series(values).sample(min(len(values), N_ROWS_FOR_COMMONEST_VALUE), random_state=0)
    commonest_share = subset.value_counts(dropna=False, normalize=True).iloc[0]
    changes = steps[np.abs(steps) > 0]
    return bool(
        len(changes) > MIN_CHANGING_SHARE_OF_EEG * len(steps)
        and commonest_share < MAX_COMMONEST_SHARE_OF_EEG
        and np.mean(changes > 0) < MAX_RISING_SHARE_OF_EEG
    )
