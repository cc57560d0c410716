"""What a file holds, in the few forms that readers report. Nothing here has been chosen, guessed or converted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from explorer.checks import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled:
    """Channels that were sampled together."""

    name: str = ""
    kind: str = ""
    """What the file calls the stream's content, such as "EEG"."""
    columns: Sequence[str]
    n_times: int
    read: Callable[..., NDArray[Any]]
    """(start, stop, rows=all) -> (n_rows, stop - start)"""
    sfreq: float | None = None
    """The rate that the file states."""
    stamps: Floats | None = None
    """The clock time of each sample, in seconds."""
    seams: Sequence[int] = ()
    """Samples that do not follow on from the one before."""
    first_sample: int = 0
    """How many were taken before the first that is stored."""
    not_eeg: frozenset[int] = frozenset()
    """Rows that the file types as something else, or marks as bad."""
    triggers: frozenset[int] = frozenset()
    """Rows that the file types as trigger lines."""

    @classmethod
    def of(cls, samples: NDArray[Any], columns: Sequence[str] = (), **fields: Any) -> Self:
        """From an array in memory, (n_times, n_channels)."""
        samples = samples.reshape(len(samples), -1)
        return cls(
            columns=list(columns) or [f"channel {i + 1}" for i in range(samples.shape[1])],
            n_times=len(samples),
            read=lambda start, stop, rows=slice(None): samples[start:stop, rows].T,
            **fields,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Markers:
    """One list of events."""

    name: str
    labels: Sequence[str]
    at: NDArray[Any]
    in_seconds: bool = False
    """Whether ``at`` and ``durations`` are on the samples' clock. Otherwise they count samples, from 0."""
    unit_guessed: bool = False
    as_in_mne: bool = False
    """True if samples count from the start of the acquisition, and not of what is left of it."""
    durations: NDArray[Any] | None = None
    rejected: frozenset[int] = frozenset()
    meanings: Mapping[str, str] = field(default_factory=dict)
    """The name that the file gives to each code."""
    idle: frozenset[str] = frozenset()
    """Labels that stand for rest, unless the user calls them a class."""
    all_trials: bool = False
    """True if every event is a trial, so that one without a label is a trial of unknown class."""
    distinct: bool = False
    """True if events with one label at one sample are known to be different ones."""
    spare: bool = False
    """True if its events are cues only when it is asked for."""
    channel: int | None = None
    """The row of the samples that it was read from."""


@dataclass(frozen=True, eq=False)
class Streams:
    """A continuous recording."""

    sampled: Sequence[Sampled]
    markers: Sequence[Markers] = ()
    one_amplifier: bool = False
    """Whether the streams start and pause together, and differ only in rate."""
    notices: Sequence[str] = ()
    all_cues_listed: bool = False
    """True if the file says that no channel holds cues, whatever its name."""
    test_from: int | None = None
    """The first sample of the part that the file sets apart for testing."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Epochs:
    """Trials that are already cut."""

    name: str = ""
    trials: Sequence[NDArray[Any]] | NDArray[Any]
    """Each is (n_channels, n_times)."""
    columns: Sequence[str]
    sfreq: float | None
    starts: Any = None
    """The time of the first sample in seconds, for all trials or for each."""
    zero: str = "cue"
    """What those times count from: the "cue", an "event" of any kind, or the marker that "MOABB" cut at."""
    labels: Mapping[str, Sequence[str]]
    """Each list that might hold the classes."""
    usual_labels: str = ""
    """Which of them the format means for that, if one."""
    not_eeg: frozenset[int] = frozenset()
    rejected: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Variables:
    """Named arrays. The fields of a MATLAB struct are ``struct.field``."""

    arrays: Mapping[str, Any]
    header: "Header | None" = None


@dataclass(frozen=True, eq=False)
class Header:
    """The description of samples that are in another file."""

    sfreq: float
    columns: Sequence[str]
    markers: Sequence[Markers]


class RawTable(NamedTuple):
    """A table. The frame's index is the line number, and columns without a header are named ""."""

    frame: pd.DataFrame
    above: str = ""
    """Titles and comments before the first row."""
    notices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file, or one sheet of a workbook. Parsing waits until it is known what the page is wanted for."""

    text: Callable[[list[str]], str]
    """It adds to the notices that it is given."""
    parse: Callable[[str], RawTable]

    @cached_property
    def grid(self) -> RawTable:
        notices: list[str] = []
        return self.parse(self.text(notices))._replace(notices=tuple(notices))


@dataclass(frozen=True, eq=False)
class Workbook:
    """By sheet name. A text file has one, called ""."""

    pages: Mapping[str, Sheet]


Contents = Streams | Epochs | Variables | Workbook | RawTable


def numbers(value: Any) -> Floats:
    """A flat array of floats, from a scalar, a list or an array of any shape. MATLAB's ``[]`` is empty."""
    return np.ravel(np.asarray([] if value is None else value, np.float64))
