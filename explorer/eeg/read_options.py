"""Hold the user's options for reading files, and make sure that none is silently ignored.

Each file is interpreted with its own ``OptionTracker``. The only way to get an option's value from the tracker is to
take it, and that records the option as obeyed. Once all the files are open, ``refuse_unused_options`` raises for any
option that none of them took:

>>> read_options = ReadOptions(sfreq=250, tmin=-1)
>>> options = OptionTracker(read_options)
>>> options.take("sfreq"), options.obeyed
(250, {'sfreq'})
>>> try:
...     refuse_unused_options(read_options, [("day1.csv", options)])
... except InputError as error:
...     print(error.option)
tmin
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, cast

import numpy as np

from explorer.checks import InputError
from explorer.eeg.channels import column_number
from explorer.eeg.inventory import AS_ASKED, ROLES, Inventory, Role
from explorer.notices import Notice, format_list

AXES = ("trials", "channels", "samples")
_VALID_AXES = (AXES, ("channels", "samples"), ("features", "trials"))  # each in any order

# Each of these completes the sentence "A setting does not apply to the files: it ...".
_WHY_UNUSED = {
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
    """The options that settle what a file leaves open. None means that an option is not given."""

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
    roles: Any = None
    """The role that the user gives to a column, variable, channel or stream. It is kept as pairs of name and role."""

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 0 < self.sfreq < math.inf:
            raise InputError(f"The sampling rate must be a positive number of Hz, but is {self.sfreq}.", option="sfreq")
        if self.tmin is not None and not math.isfinite(self.tmin):
            raise InputError(f"tmin must be a number of seconds, but is {self.tmin}.", option="tmin")
        if self.rows not in (None, "trials", "samples"):
            raise InputError(f"rows must be 'trials' or 'samples', but is {self.rows!r}.", option="rows")
        axis_names = re.findall(r"[a-z]+", (self.axes or "").lower())
        if self.axes and sorted(axis_names) not in map(sorted, _VALID_AXES):
            raise InputError(
                f"The axes are {self.axes!r}. Name each once, as in {','.join(AXES)} or channels,samples.",
                option="axes",
            )
        ch_names = () if self.ch_names is None else tuple(map(str, self.ch_names))
        roles = _role_pairs(self.roles)
        label_names = [name for name, role in roles if role == "label"]
        if label_names and self.label_name and label_names != [self.label_name]:
            raise InputError(
                Notice(f"The labels are named twice: as {self.label_name}", option="label_name")
                + Notice(f" and as {format_list(label_names)}.", option="roles")
                + " Leave one out."
            )
        if len(label_names) == 1:  # several are flags, one for each class
            vars(self)["label_name"] = label_names[0]
            roles = tuple(pair for pair in roles if pair[1] != "label")
        # Store one spelling of each value, and None for an empty one. A frozen dataclass forbids plain assignment.
        vars(self).update(
            axes=",".join(axis_names) or None,
            ch_names=ch_names or None,
            data_name=self.data_name or None,
            label_name=self.label_name or None,
            roles=roles or None,
        )


def _role_pairs(roles: Any) -> tuple[tuple[str, Role], ...]:
    """Return pairs of name and role, given a dict, such pairs, or texts such as "vx=ignore"."""
    if isinstance(roles, str):
        roles = [roles]
    pairs = {}
    for entry in roles.items() if isinstance(roles, Mapping) else roles or ():
        pair = entry.rsplit("=", 1) if isinstance(entry, str) else entry
        role = str(pair[-1]).strip().casefold() if np.shape(pair) == (2,) else None
        if role not in ROLES:
            raise InputError(
                f"{entry!s:.80} gives no role. Give a name and one of {', '.join(ROLES)}, as in vx=ignore.",
                option="roles",
            )
        pairs[str(pair[0]).strip()] = cast(Role, role)
    return tuple(pairs.items())


def name_key(name: str) -> str:
    """Return a name without its case, spaces and punctuation, for comparing it with others.

    >>> name_key("Time (ms)")
    'timems'
    """
    return re.sub(r"[\W_]", "", name.casefold())


def find_name(requested: str, names: Sequence[str], n_columns: int = 0) -> list[int]:
    """Return the indices of the names that match ``requested`` best.

    An exact match is preferred, then a match by ``name_key``, then a match with the field of a MATLAB struct. Failing
    those, "column N" picks the Nth of the first ``n_columns`` names.

    >>> find_name("eeg 1", ["EEG-1", "EEG-2"]), find_name("y", ["s.x", "s.y"]), find_name("column 2", ["a", "b"], 2)
    ([0], [1], [1])
    """
    number = column_number(requested) or 0
    if exact := [i for i, name in enumerate(names) if name == requested]:
        return exact
    if requested_key := name_key(requested):
        if similar := [i for i, name in enumerate(names) if name_key(name) == requested_key]:
            return similar
        if struct_fields := [i for i, name in enumerate(names) if name_key(name.rsplit(".", 1)[-1]) == requested_key]:
            return struct_fields
    return [number - 1] if 0 < number <= n_columns else []


class OptionTracker:
    """Hands out the options while one file is interpreted, and records what became of each.

    Parameters
    ----------
    read_options : ReadOptions, optional
    label_name_taken : bool, default False
        Whether this file's label file has already obeyed ``label_name``. The option is then hidden from this file.

    Attributes
    ----------
    obeyed : set of str
        The options that decided something, or that agree with what the file states.
    not_found : dict of str to Notice
        For each option that names something that the file lacks, a message that lists what the file has.
    notices : list of str
        Messages for the user about what was decided.
    inventory : Inventory
        Everything in the file, with its role.
    people : dict of str to set
        The people that each series has named so far. Files of one trial each share a tracker.
    channel_items : list of str
        The name in the inventory of each of the recording's columns, where they are listed before they are named.
    """

    def __init__(self, read_options: ReadOptions | None = None, *, label_name_taken: bool = False) -> None:
        read_options = read_options or ReadOptions()
        self._values = replace(read_options, label_name=None) if label_name_taken else read_options
        self._label_name_taken = label_name_taken
        self.obeyed: set[str] = set()
        self.not_found: dict[str, Notice] = {}
        self.notices: list[str] = []
        self.inventory = Inventory()
        self.channel_items: list[str] = []
        self.people: dict[str, set[str]] = {}

    def take(self, option: str, *, only: Sequence[object] | None = None) -> Any:
        """Return an option's value and record it as obeyed, so the caller must act on it.

        If the option is not given, or its value is not among ``only``, return None and record nothing.
        """
        value = getattr(self._values, option)
        if value is None or (only is not None and value not in only):
            return None
        self.obeyed.add(option)
        return value

    @property
    def labels_elsewhere(self) -> bool:
        """Whether ``label_name`` points outside this file. If so, the user is not asked to choose among its labels."""
        return self._label_name_taken or "label_name" in self.not_found

    def given(self, option: str) -> bool:
        """Return whether the user gave an option, without recording it as obeyed."""
        return getattr(self._values, option) is not None

    def asks_for_trials(self) -> bool:
        """Return whether the user says that the rows of a matrix are trials."""
        return self._values.rows == "trials" or "features" in (self._values.axes or "")

    def given_roles(self, names: Sequence[str]) -> dict[int, Role]:
        """Return the role that the user gives to any of these names, by its index. The caller must act on them."""
        given = {}
        for requested, role in self._values.roles or ():
            for index in find_name(requested, names):
                given[index] = role
                self.obeyed.add(f"{requested}={role}")
        return given

    def without_ignored(self, names: Sequence[str]) -> list[str]:
        """Return the names of listed items, but for those that the user wants ignored."""
        ignored = [names[index] for index, role in self.given_roles(names).items() if role == "ignore"]
        for name in ignored:
            self.inventory.assign(name, "ignore", AS_ASKED)
        return [name for name in names if name not in ignored]

    def close_inventory(self) -> None:
        """Record that the items without a role were not used. Raise if a role that the user gave was not kept."""
        for name in self.inventory.undecided():
            self.inventory.assign(name, "ignore", "Nothing in its name or its shape gives it a role.")
        items = list(self.inventory.values())
        for index, role in self.given_roles(list(self.inventory)).items():
            if (item := items[index]).role != role:
                raise InputError(
                    f"{item.name} cannot have the role {role} in this file. Leave that out.", option="roles"
                )

    def fits(self, option: str, names: Sequence[str], n_columns: int = 0) -> bool:
        """Return whether ``choose`` would find the option's value among these names, without recording anything."""
        return self.given(option) and bool(find_name(getattr(self._values, option), names, n_columns))

    def choose(self, option: str, names: Sequence[str], what: str, n_columns: int = 0) -> list[int]:
        """Return the indices of the names that an option picks, if any. The caller must use them.

        ``what`` is the word for one such name in a message, such as "column". A value that matches no name is an
        error, except for ``label_name``. The labels may be in another file, so that is judged once all are open.
        """
        requested = getattr(self._values, option)
        if requested is None and option == "data_name":
            return [index for index, role in self.given_roles(names).items() if role == "data"]
        if requested is None or not any(names):
            return []
        if matches := find_name(requested, names, n_columns):
            self.obeyed.add(option)
            self.not_found.pop(option, None)
            return matches
        offered = format_list(filter(None, names), 70)
        message = f"It has no {what} {requested:.60}. Choose from {offered}."
        self.not_found[option] = Notice(message, "invalid", option=option)
        if option != "label_name":
            raise InputError(self.not_found[option])
        return []

    def choose_one(self, option: str, names: Sequence[str], what: str, n_columns: int = 0) -> int | None:
        """Return the index of the name that an option picks, or None. Unlike ``choose``, refuse several matches."""
        matches = self.choose(option, names, what, n_columns)
        if len(matches) > 1:
            candidates = (f"column {i + 1}" if i < n_columns else names[i] for i in matches)
            raise InputError(
                f"That name fits more than one {what}. Choose from {format_list(candidates)}.",
                kind="ambiguous",
                option=option,
            )
        return matches[0] if matches else None


def refuse_unused_options(read_options: ReadOptions, files: Sequence[tuple[str, OptionTracker]]) -> None:
    """Raise for the first option that was given but that no file obeyed. ``files`` has each one's name and tracker."""
    for name, role in read_options.roles or ():
        if not any(f"{name}={role}" in tracker.obeyed for _, tracker in files):
            offered = format_list(dict.fromkeys(item for _, tracker in files for item in tracker.inventory), 70)
            raise InputError(f"Nothing in the files is called {name:.60}. Choose from {offered}.", option="roles")
    for field in fields(ReadOptions):
        option = field.name
        if (
            option == "roles"
            or getattr(read_options, option) is None
            or any(option in tracker.obeyed for _, tracker in files)
        ):
            continue
        # A label file comes after its recording, so going backwards prefers the label file's list of names.
        for file_name, tracker in reversed(files):
            if option in tracker.not_found:
                raise InputError(f"{file_name}: " + tracker.not_found[option])
        file_names = format_list((file_name for file_name, _ in files), 3)
        raise InputError(
            f"A setting does not apply to the files ({file_names}): it {_WHY_UNUSED[option]}. Leave it out.",
            option=option,
        )
