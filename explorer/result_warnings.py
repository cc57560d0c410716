"""The signs of a misreading that ``load`` found, each with the numbers behind its picture.

``result_checks`` makes them, a Dataset keeps them, and ``plotting.warning_figures`` draws them. Pickled Datasets name
these classes and their attributes, so none can be renamed.
"""

from dataclasses import dataclass

from explorer.checks import Floats
from explorer.notices import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class CloseCues:
    """The cues of a file are too close together to be separate trials."""

    notice: Notice
    file: str
    cue_times: Floats
    """In seconds from the start of the file."""
    duration: float
    """Of the file, in seconds."""
    window: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongTime:
    """The classes separate clearly better at another time than in the window, or already before the cue."""

    notice: Notice
    times: Floats
    """The middle of each window that was tried, in seconds after the cue."""
    separations: Floats
    """How far apart the classes are in each, in standard deviations. NaN where too few trials reach."""
    window: tuple[float, float]
    found: tuple[float, float]
    """The seconds after the cue in which the classes separate."""
    found_separation: float
    is_better: bool
    """True if ``found`` is a better window, and False if it is the time just before the cue."""


@dataclass(frozen=True, eq=False, kw_only=True)
class OddChannels:
    """The score rests on channels that do not behave like EEG, or on a table's columns that look like labels."""

    notice: Notice
    names: tuple[str, ...]
    """The odd channels, and then the others. Within each group, those that separate the classes best come first."""
    n_odd: int
    separations: Floats
    """How far apart each channel alone puts the classes, in standard deviations."""
    are_features: bool
    times: Floats | None = None
    """Of ``examples``, in seconds after the cue. Both are None unless the files hold signals."""
    examples: Floats | None = None
    """(2 channels, 2 classes, n_times): a trial of each class, in the first odd channel and the first other one."""
    example_classes: tuple[str, ...] = ()


ResultWarning = CloseCues | WrongTime | OddChannels
