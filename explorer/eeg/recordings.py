"""A file once it is understood: its signals or features, with a label for each event or trial."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from explorer.checks import InputError, Ints

SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"
_MISSING = re.compile(rf"nan|<na>|n/?a|null|\?|{SPREADSHEET_ERROR}", re.I)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """One file, opened."""

    name: str
    columns: tuple[str, ...]
    """Channel or feature names."""
    labels: tuple[str, ...]
    """One for each event or trial, in order of time. An unknown label is ""."""
    rejected: frozenset[int] = frozenset()
    """Which of those the file itself marks as bad."""
    notices: tuple[str, ...] = ()
    places: tuple[int, ...] = ()
    """Which column of the file each of ``columns`` is, from 1, unless they are simply its first."""
    not_eeg: frozenset[str] = frozenset()
    """Channels that the file types as something else, or marks as bad."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Codes that stand for labels."""
    test_from: int | None = None
    """The first of the events that the file itself sets apart for testing."""
    source: Any = None
    """What it was opened from, which keeps any temporary files for as long as they are read."""

    def rows(self, names: Iterable[str]) -> list[int]:
        """The place of each of these among the columns, whatever its case."""
        places = {name.casefold(): row for row, name in enumerate(self.columns)}
        return [places[name.casefold()] for name in names]

    @property
    def counts(self) -> dict[str, int]:
        """How often each label occurs."""
        return dict(sorted(Counter(label or "unlabelled" for label in self.labels).items()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Recording):
    """Features, a row a trial."""

    values: NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Covariances(Recording):
    """A matrix for each trial, (n_trials, n_channels, n_channels)."""

    values: NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal(Recording):
    """EEG, read a stretch at a time. Epochs are laid end to end, each with its own bounds."""

    sfreq: float
    onsets: Ints
    """The sample of each event."""
    bounds: Ints
    """(n_events, 2): the first sample that each event may use, and the one after its last."""
    read: Callable[[int, int], NDArray[Any]]
    """(start, stop) -> (n_channels, stop - start)"""
    n_times: int
    epoched: bool = False
    zero: str = "cue"
    """What the epochs' times count from, as in ``readers.contents.Epochs``."""
    seams: tuple[int, ...] = ()
    """The first sample after each pause, dropout or cut in a continuous file."""
    clock_start: float | None = None
    """The time stamp of its first sample, if it has stamps."""
    idle: frozenset[str] = frozenset()
    """Labels that stand for rest, unless the user calls them a class."""
    bad_spans: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.sfreq < math.inf:
            raise InputError(f"Its sampling rate is {self.sfreq}. Save it again with the rate in Hz.")


AnyRecording = TypeVar("AnyRecording", bound=Recording)


def label_text(value: Any) -> str:
    """One spelling for a label however it was stored.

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
    return str(int(number)) if number.is_integer() and "_" not in text else text


def texts(values: Any) -> list[str]:
    """``label_text`` of each item of an array, a list or a single value."""
    items = [] if values is None else np.ravel(np.asarray(values, object)).tolist()
    spelt = {item: label_text(item) for item in set(items)}
    return [spelt[item] for item in items]


def labels_of_flags(flags: NDArray[Any]) -> list[str]:
    """From (n_trials, n_classes), the number of each trial's class. A trial in none, or in two, has no label.

    >>> labels_of_flags(np.array([[1, 0], [0, 1], [0, 0]]))
    ['1', '2', '']
    """
    return [str(row.argmax() + 1) if row.sum() == 1 else "" for row in flags > 0]
