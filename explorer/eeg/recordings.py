"""What every reader returns: one file's signals or features, with a label for each event or trial."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.checks import InputError, Ints

SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"
_MISSING = re.compile(rf"nan|<na>|n/?a|null|\?|{SPREADSHEET_ERROR}", re.I)


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Answers to the questions that a file can leave open."""

    sfreq: float | None = None
    """The sampling rate in Hz, for a file that does not state one."""
    tmin: float | None = None
    """When each epoch starts, in seconds after the cue, for a file that does not state it."""
    data_name: str | None = None
    """The variable, sheet or stream that holds the trials."""
    label_name: str | None = None
    """The variable or column that holds the labels."""
    axes: str | None = None
    """The order of a 3-D array's axes, such as "samples,channels,trials"."""
    rows: str | None = None
    """Whether a table's rows are "trials" or "samples"."""
    ch_names: tuple[str, ...] | None = None
    """Channel names, for an array that has none."""

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 0 < self.sfreq < math.inf:
            raise InputError(f"The sampling rate must be a positive number of Hz, but is {self.sfreq}.")
        if self.tmin is not None and not math.isfinite(self.tmin):
            raise InputError(f"tmin must be a number of seconds, but is {self.tmin}.")
        if self.rows not in (None, "trials", "samples"):
            raise InputError(f"rows must be 'trials' or 'samples', but is {self.rows!r}.")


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

    @property
    def counts(self) -> dict[str, int]:
        """How often each label occurs."""
        return dict(sorted(Counter(label or "unlabelled" for label in self.labels).items()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Recording):
    """Features, a row a trial."""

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
    epoched: bool = False
    n_times: int = 0
    """The length of a continuous file."""
    not_eeg: frozenset[str] = frozenset()
    """Channels that the file types as something else, or marks as bad."""
    bad_spans: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.sfreq < math.inf:
            raise InputError(f"Its sampling rate is {self.sfreq}. Save it again with the rate in Hz.")


@dataclass(frozen=True)
class LabelList:
    """Labels that come apart from their recording."""

    name: str
    labels: list[str]
    onsets: list[float] | None = None
    """In seconds, if the source has them."""


def continuous(n_times: int, events: list[tuple[int, str]], **fields: Any) -> Signal:
    """A Signal from (sample, label) events. An event given twice counts once."""
    unique = sorted(dict.fromkeys(events), key=lambda event: event[0])
    if repeats := len(events) - len(unique):
        fields["notices"] = (*fields.get("notices", ()), f"{repeats} repeated event(s) were counted once.")
    return Signal(
        n_times=n_times,
        onsets=np.array([sample for sample, _ in unique], np.int64),
        labels=tuple(label for _, label in unique),
        bounds=np.tile([0, n_times], (len(unique), 1)),
        **fields,
    )


def epoched(trials: NDArray[Any], sfreq: float, tmin: float, **fields: Any) -> Signal:
    """A Signal from (n_trials, n_channels, n_times), whose first sample is ``tmin`` seconds after the cue."""
    n_times = trials.shape[2]
    starts = n_times * np.arange(len(trials))

    def read(start: int, stop: int) -> NDArray[Any]:
        trial, offset = divmod(start, n_times)
        return trials[trial, :, offset : offset + stop - start]

    onsets, bounds = starts - round(tmin * sfreq), np.c_[starts, starts + n_times]
    return Signal(sfreq=sfreq, onsets=onsets, bounds=bounds, read=read, epoched=True, **fields)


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


def listing(names: Any, most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    names = [f"{name!s:.60}" for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
