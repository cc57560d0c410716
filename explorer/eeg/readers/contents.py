"""Define the few forms in which a reader reports what a file holds.

A reader returns one of ``Streams``, ``Epochs``, ``Variables``, ``Workbook`` and ``RawTable``. Nothing in them has been
chosen, guessed or converted yet. ``interpret`` does that, with the user's options, and makes a ``Recording``. It
also builds ``Markers`` of its own from columns and variables, and only those can have a guessed unit.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from explorer.checks import Floats
from explorer.eeg.recordings import NumericArray, placeholder_names

UnitSource = Literal["stated", "custom", "guessed"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled:
    """Gives access to channels that were sampled together."""

    name: str = ""
    kind: str = ""
    """What the file calls the stream's content, such as "EEG"."""
    columns: Sequence[str]
    """The channels' names."""
    n_times: int
    read: Callable[..., NumericArray]
    """``read(start, stop, rows)`` returns the samples, (n_rows, stop - start). Without ``rows`` it reads them all."""
    sfreq: float | None = None
    """The sampling rate that the file states, in Hz."""
    stamps: Floats | None = None
    """The clock time of each sample, in seconds."""
    start_time: float | None = None
    """When the first stored sample was taken, in Unix time, if the header says. A local time is read as UTC."""
    counts: pd.Series | None = None
    """The value of a sample counter at each sample, under the counter's name."""
    seams: Sequence[int] = ()
    """Samples that do not follow on from the one before."""
    first_sample: int = 0
    """The number of samples that were taken before the first one that is stored, as in MNE's ``first_samp``."""
    not_eeg: frozenset[int] = frozenset()
    """Rows that the file gives another type than EEG, or marks as bad."""
    triggers: frozenset[int] = frozenset()
    """Rows that the file calls trigger channels."""

    @classmethod
    def of(cls, samples: NumericArray, columns: Sequence[str] = (), **fields: Any) -> Self:
        """Wrap an array in memory, (n_times, n_channels). Channels without names are numbered."""
        samples = samples.reshape(len(samples), -1)
        return cls(
            columns=list(columns) or placeholder_names(samples.shape[1]),
            n_times=len(samples),
            read=lambda start, stop, rows=slice(None): samples[start:stop, rows].T,
            **fields,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Markers:
    """Holds one list of events, such as a file's annotations or the steps of a trigger channel."""

    name: str
    labels: Sequence[str]
    at: NumericArray
    """When each event happens."""
    in_seconds: bool = False
    """True if ``at`` and ``durations`` are seconds on the samples' clock. Otherwise they count samples, from 0."""
    unit_source: UnitSource = "stated"
    """Whether the file states the unit, or it is the custom for such a name, or it was guessed from the values."""
    origin: float | None = None
    """The Unix time that ``at`` counts from, if the file states one."""
    as_in_mne: bool = False
    """True if samples count from the start of the acquisition, so that they include ``Sampled.first_sample``."""
    durations: NumericArray | None = None
    rejected: frozenset[int] = frozenset()
    """The indices of the events that the file marks as bad."""
    meanings: Mapping[str, str] = field(default_factory=dict)
    """The name that the file gives to each code."""
    idle: frozenset[str] = frozenset()
    """Labels that stand for rest, unless the user calls them a class."""
    all_trials: bool = False
    """True if every event is a trial, so that one without a label is a trial of unknown class."""
    distinct: bool = False
    """True if events with the same label and time are separate events. Otherwise they are counted once."""
    spare: bool = False
    """True if these events are used only when the user names this list."""
    stream: str = ""
    """The name of the marker stream that this is one channel of, if that has several. They share their times."""
    channel: int | None = None
    """The row of the samples that the events were read from, if they come from a channel."""


@dataclass(frozen=True, eq=False)
class Streams:
    """Holds a continuous recording: one or more groups of channels, and any lists of events."""

    sampled: Sequence[Sampled]
    markers: Sequence[Markers] = ()
    one_amplifier: bool = False
    """True if the groups of channels start and pause together, and differ only in rate."""
    notices: Sequence[str] = ()
    all_cues_listed: bool = False
    """True if ``markers`` is known to hold all cues, so that no channel is searched for more, whatever its name."""
    test_from: int | None = None
    """The first sample of the part that the file sets apart for testing."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Epochs:
    """Holds trials that are already cut."""

    name: str = ""
    trials: Sequence[NumericArray] | NumericArray
    """Each is shaped (n_channels, n_times). They may differ in length."""
    columns: Sequence[str]
    sfreq: float | None
    starts: Any = None
    """The time of the first sample in seconds: a number for all trials, an array with one for each, or None."""
    zero: str = "cue"
    """What those times count from: the "cue", an "event" that may not be the cue, or the marker that "MOABB" uses.
    If MOABB's data set is recognised, its key in ``moabb_epochs.LATE_CUE_SETS`` takes the place of that word."""
    start_time: float | None = None
    """When the recording that they were cut from began, in Unix time, if the header says."""
    labels: Mapping[str, Sequence[str]]
    """Each list that might hold the classes, by name."""
    usual_labels: str = ""
    """The name of the list in which this format usually keeps the classes, if it has one."""
    not_eeg: frozenset[int] = frozenset()
    """Rows that the file gives another type than EEG, or marks as bad."""
    rejected: frozenset[int] = frozenset()
    """The indices of the trials that the file marks as bad."""


@dataclass(frozen=True, eq=False)
class Header:
    """Describes samples that are stored apart from it, in another variable or another file."""

    sfreq: float
    columns: Sequence[str]
    markers: Sequence[Markers]


@dataclass(frozen=True, eq=False)
class Variables:
    """Holds the named arrays of a .mat, .npz or .npy file."""

    arrays: Mapping[str, Any]
    """A field of a MATLAB struct is named ``struct.field``. A value is an array, ``Epochs`` or ``PICKLED``."""
    header: Header | None = None


class RawTable(NamedTuple):
    """Holds a table whose columns have not been interpreted."""

    frame: pd.DataFrame
    """For a file, the index is the line number, and columns without a header are named ""."""
    above: str = ""
    """The text before the first row of data: titles, comments and the header."""
    notices: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Sheet:
    """Stands for a text file or one sheet of a workbook. It is parsed on demand, as it may be a list of labels."""

    text: Callable[[list[str]], str]
    """``text(notices)`` reads the text, and appends any notice about its encoding."""
    parse: Callable[[str], RawTable]

    @cached_property
    def grid(self) -> RawTable:
        """The sheet, parsed as a table."""
        notices: list[str] = []
        table = self.parse(self.text(notices))
        return table._replace(notices=tuple(notices))


@dataclass(frozen=True, eq=False)
class Workbook:
    """Holds sheets by their names. A text file has one, called ""."""

    pages: Mapping[str, Sheet]


Contents = Streams | Epochs | Variables | Workbook | RawTable


def flat_floats(value: ArrayLike | None) -> Floats:
    """Return a scalar, a list or an array of any shape as a flat array of floats. None gives an empty one."""
    return np.ravel(np.asarray([] if value is None else value, np.float64))
