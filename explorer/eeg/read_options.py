"""The user's flags as one file meets them. A flag can be read only by taking it, so none is lost unnoticed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from explorer.checks import InputError
from explorer.eeg.channels import column_number
from explorer.notices import Notice, format_list

AXES = ("trials", "channels", "samples")
_AXES_OF_TABLES = (("channels", "samples"), ("features", "trials"))
_DOES = {
    "tmin": "says when epochs start, and they hold no epochs. To move a trial within a recording, use the window",
    "data_name": "chooses among a file's variables, sheets or streams, and they have none",
    "label_name": "chooses the column, variable or channel of labels, and they have none to choose from",
    "axes": "gives the order of a bare array's axes, and they hold no such array with those axes",
    "rows": "says what a table's rows are, and they hold no such table",
    "ch_names": "names the channels of a bare array, and they hold none",
    "sfreq": "gives the sampling rate of signals, and they hold none",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Answers to the questions that a file can leave open."""

    sfreq: float | None = None
    """The sampling rate in Hz, for a file that does not state one."""
    tmin: float | None = None
    """When each epoch starts, in seconds after the cue."""
    data_name: str | None = None
    """The variable, sheet or stream that holds the trials."""
    label_name: str | None = None
    """The variable, column, channel or stream that holds the labels."""
    axes: str | None = None
    """The order of an array's axes, such as "samples,channels,trials" or "channels,samples"."""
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
        words = re.findall(r"[a-z]+", (self.axes or "").lower())
        if self.axes and sorted(words) not in map(sorted, (AXES, *_AXES_OF_TABLES)):
            raise InputError(f"The axes are {self.axes!r}. Name each once, as in {','.join(AXES)} or channels,samples.")
        vars(self).update(
            axes=",".join(words) or None,
            ch_names=None if self.ch_names is None else tuple(map(str, self.ch_names)) or None,
            data_name=self.data_name or None,
            label_name=self.label_name or None,
        )


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def find(wanted: str, names: Sequence[str], n_columns: int = 0) -> list[int]:
    """The places of the names that fit best. The first ``n_columns`` also answer to "column N".

    >>> find("eeg 1", ["EEG-1", "EEG-2"]), find("y", ["s.x", "s.y"]), find("column 2", ["a", "b"], 2)
    ([0], [1], [1])
    """
    number = column_number(wanted) or 0
    return (
        [i for i, name in enumerate(names) if name == wanted]
        or [i for i, name in enumerate(names) if key(name) == key(wanted) != ""]
        or [i for i, name in enumerate(names) if key(name.rsplit(".", 1)[-1]) == key(wanted) != ""]
        or [number - 1] * (0 < number <= n_columns)
    )


class OptionTracker:
    """What became of each flag in one file.

    Attributes
    ----------
    obeyed : the flags that decided something, or that agree with what the file states.
    missed : for a name that the file lacks, the message that lists what it has.
    notices : what was decided, for the user.
    """

    def __init__(self, read_options: ReadOptions, *, labelled: bool = False) -> None:
        """``labelled`` says that a label file has already taken the label name."""
        self._values, self._labelled = replace(read_options, label_name=None) if labelled else read_options, labelled
        self.obeyed: set[str] = set()
        self.missed: dict[str, str] = {}
        self.notices: list[str] = []

    def take(self, name: str, *, only: Sequence[Any] | None = None) -> Any:
        """The flag's value, which the caller must obey; None if it is not given, or is not among ``only``."""
        value = getattr(self._values, name)
        if value is None or (only is not None and value not in only):
            return None
        self.obeyed.add(name)
        return value

    @property
    def labels_elsewhere(self) -> bool:
        """Whether the label name points outside this file, so that there is no call to ask which labels are meant."""
        return self._labelled or "label_name" in self.missed

    def given(self, name: str) -> bool:
        return getattr(self._values, name) is not None

    def fits(self, name: str, names: Sequence[str], n_columns: int = 0) -> bool:
        """Whether ``choose`` would find the flag's name among these."""
        return self.given(name) and bool(find(getattr(self._values, name), names, n_columns))

    def choose(self, name: str, names: Sequence[str], what: str, n_columns: int = 0) -> list[int]:
        """The places of the names that the flag picks, which the caller must use. Empty if it picks none.

        Labels may be in a file of their own, so a label name that is not found here is judged later.
        """
        wanted = getattr(self._values, name)
        if wanted is None or not any(names):
            return []
        if found := find(wanted, names, n_columns):
            self.obeyed.add(name)
            self.missed.pop(name, None)
            return found
        offered = format_list(filter(None, names), 70)
        self.missed[name] = Notice(f"It has no {what} {wanted:.60}. Choose from {offered}.", option=name)
        if name != "label_name":
            raise InputError(self.missed[name])
        return []

    def choose_one(self, name: str, names: Sequence[str], what: str, n_columns: int = 0) -> int | None:
        found = self.choose(name, names, what, n_columns)
        if len(found) > 1:
            candidates = (f"column {i + 1}" if i < n_columns else names[i] for i in found)
            raise InputError(
                f"That name fits more than one {what}. Choose from {format_list(candidates)}.",
                kind="ambiguous",
                option=name,
            )
        return found[0] if found else None


def refuse_unused_options(read_options: ReadOptions, files: Sequence[tuple[str, OptionTracker]]) -> None:
    """Raise for the first flag that no file obeyed."""
    for name in (field.name for field in fields(ReadOptions) if getattr(read_options, field.name) is not None):
        if not any(name in options.obeyed for _, options in files):
            missed = [f"{file}: " + options.missed[name] for file, options in files if name in options.missed]
            names = format_list((file for file, _ in files), 3)
            raise InputError(
                missed[-1]
                if missed
                else Notice(
                    f"A setting does not apply to the files ({names}): it {_DOES[name]}. Leave it out.", option=name
                )
            )
