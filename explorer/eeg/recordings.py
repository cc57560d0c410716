"""Define what a file becomes once it is understood: a ``Signal``, ``Covariances`` or a ``Table``, with its labels.

Every label is text in one spelling, so that the 1.0 of one file and the "1" of another are the same class.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError, Ints

NumericArray = NDArray[Any]  # in whichever dtype the file uses

SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"
_MISSING = re.compile(rf"nan|<na>|n/?a|null|\?|{SPREADSHEET_ERROR}", re.I)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """Holds what every opened file has: its columns, and a label for each event or trial."""

    name: str
    columns: tuple[str, ...]
    """Channel or feature names."""
    labels: tuple[str, ...]
    """The label of each event or trial, in order of time. An unknown label is ""."""
    rejected: frozenset[int] = frozenset()
    """The indices in ``labels`` of those that the file itself marks as bad."""
    notices: tuple[str, ...] = ()
    places: tuple[int, ...] = ()
    """The position in the file of each of ``columns``, counted from 1. Empty if they are 1, 2, 3 and so on."""
    not_eeg: frozenset[str] = frozenset()
    """Channels that the file gives another type than EEG, or marks as bad."""
    surely_eeg: frozenset[str] = frozenset()
    """Channels that the user calls EEG, whatever their type or name."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The label that each of the file's codes stands for, such as {"1": "left"}."""
    test_from: int | None = None
    """The index of the first event that the file itself sets apart for testing."""
    source: Any = None
    """The ``Source`` that this was opened from. Holding it keeps any temporary files until they are no longer read."""

    def rows(self, names: Iterable[str]) -> list[int]:
        """Return the index in ``columns`` of each name, whatever its case."""
        row_by_name = {name.casefold(): row for row, name in enumerate(self.columns)}
        return [row_by_name[name.casefold()] for name in names]

    @property
    def counts(self) -> dict[str, int]:
        """How often each label occurs."""
        return dict(sorted(Counter(label or "unlabelled" for label in self.labels).items()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Recording):
    """Holds the features of each trial."""

    values: Floats
    """Shaped (n_trials, n_features)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Covariances(Recording):
    """Holds a covariance matrix for each trial."""

    values: Floats
    """Shaped (n_trials, n_channels, n_channels)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal(Recording):
    """Gives access to EEG, a stretch at a time, so that a long file need not be in memory.

    Epochs are laid end to end, so the same code can cut trials from them and from a continuous recording.
    """

    sfreq: float
    onsets: Ints
    """The sample of each event."""
    bounds: Ints
    """Shaped (n_events, 2): the start and stop of the samples that each event's trial may use. They are its epoch, or
    the stretch between two seams. They are equal if no samples were recorded at the event."""
    read: Callable[[int, int], NumericArray]
    """``read(start, stop)`` returns the samples, (n_channels, stop - start)."""
    n_times: int
    epoched: bool = False
    zero: str = "cue"
    """What the epochs' times count from, as in ``readers.contents.Epochs``."""
    seams: tuple[int, ...] = ()
    """The first sample after each pause, dropout or cut in a continuous file."""
    clock_start: float | None = None
    """The time stamp of its first sample, if it has stamps."""
    start_time: float | None = None
    """When it was recorded, in Unix time, if its header says."""
    idle: frozenset[str] = frozenset()
    """Labels that stand for rest, unless the user calls them a class."""
    bad_spans: tuple[tuple[int, int], ...] = ()
    """The start and stop, in samples, of each stretch that the file marks as bad."""

    def __post_init__(self) -> None:
        if not 0 < self.sfreq < math.inf:
            raise InputError(f"Its sampling rate is {self.sfreq}. Save it again with the rate in Hz.")


AnyRecording = TypeVar("AnyRecording", bound=Recording)


def label_text(value: object) -> str:
    """Return a label in one spelling, however it was stored. A missing label is "".

    >>> [label_text(value) for value in (1.0, "2,0", b"left ", float("nan"), " T1")]
    ['1', '2', 'left', '', 'T1']
    """
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if value is None or _MISSING.fullmatch(text):
        return ""
    try:
        number = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return text
    if number.is_integer() and "_" not in text:  # Python would read the label "1_2" as 12
        return str(int(number))
    return text


def label_texts(values: object) -> list[str]:
    """Return ``label_text`` of each item of an array, a list or a single value. None has no items."""
    if values is None:
        return []
    items = np.ravel(np.asarray(values, object)).tolist()
    text_by_item = {item: label_text(item) for item in set(items)}  # a long column has few distinct values
    return [text_by_item[item] for item in items]


def labels_of_flags(flags: NumericArray) -> list[str]:
    """Return each trial's class, from 1, given one-hot flags, (n_trials, n_classes). No flag or several give "".

    >>> labels_of_flags(np.array([[1, 0], [0, 1], [0, 0]]))
    ['1', '2', '']
    """
    return [str(row.argmax() + 1) if row.sum() == 1 else "" for row in flags > 0]


def placeholder_names(n_channels: int) -> list[str]:
    """Return the names of channels that have none. A Decoder knows by these that it must match channels by place."""
    return [f"channel {i + 1}" for i in range(n_channels)]
