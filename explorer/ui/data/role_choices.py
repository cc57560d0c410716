"""Says which roles an item of a file can take, and keeps those that the visitor gives.

A role belongs to a name, in every file. Some roles have one holder, so giving one takes it from the item that had it:

>>> table = [Entry("column", name, "left, right", "undecided", "") for name in ("cue", "response")]
>>> choices = RoleChoices()
>>> for item in table:
...     choices.give(item, "label", table)
>>> choices.as_option()
{'response': 'label'}
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from explorer.eeg.inventory import ROLES
from explorer.eeg.read_options import find_name
from explorer.file_contents import Entry

CONTAINERS = ("variable", "sheet", "stream")  # the kinds of item among which one holds all the data
_ONE_IN_A_FILE = ("cue", "time", "trial")
_FLAG_VALUES = ({"0", "1"}, {"false", "true"})
_SHAPE = re.compile(r"\([\d, ]+\)")


def offered_roles(items: Sequence[Entry], *, is_label_file: bool, holds_trials: bool) -> dict[str, tuple[str, ...]]:
    """Return the roles that reading can give to each item of a file, but for its codes. Some items leave no choice."""
    n_of_kind = Counter(item.kind for item in items)

    def roles_of(item: Entry) -> tuple[str, ...]:
        if item.kind in CONTAINERS and n_of_kind[item.kind] == 1:
            return ()
        if item.kind == "variable":
            return _roles_of_variable(item, in_label_file=is_label_file)
        if item.kind in CONTAINERS or (item.kind == "channel" and holds_trials):
            return ("data", "ignore")
        if item.kind == "channel":
            is_beside_eeg = not item.holds  # any other says which stream it is in
            return ("data", "label", "ignore") if is_beside_eeg and item.role != "label" else ("label", "ignore")
        if item.kind == "list of events" or n_of_kind["channel"]:  # beside channels, a column describes epochs
            return ("label", "ignore")
        if is_label_file:
            return ("label", "time", "ignore") if len(items) > 1 else ()
        return tuple(ROLES)

    return {item.name: roles_of(item) for item in items if item.kind != "code"}


def _roles_of_variable(item: Entry, *, in_label_file: bool) -> tuple[str, ...]:
    if not item.holds:  # a struct of trials
        return ("data", "ignore")
    if not _SHAPE.fullmatch(item.holds):  # a single value, such as the rate
        return ("ignore",)
    n_axes = sum(int(length) > 1 for length in re.findall(r"\d+", item.holds))
    if in_label_file:
        return ("label", "time", "ignore") if n_axes == 1 else ("label", "ignore")
    if n_axes == 1:
        return ("label", "cue", "time", "trial", "ignore")
    could_list_cues = n_axes == 2 and item.role != "data"  # as MNE's events or one-hot labels do
    return ("data", "label", "ignore") if could_list_cues else ("data", "ignore")


def _is_flag(item: Entry) -> bool:
    return set(item.holds.casefold().split(", ")) in _FLAG_VALUES


class RoleChoices:
    """The roles that the visitor has given, by name."""

    def __init__(self) -> None:
        self._given: dict[str, Entry] = {}  # each item as it was listed, but with its new role

    def give(self, item: Entry, role: str, file_items: Sequence[Entry]) -> None:
        """Give an item a role, or with "" leave its role to be detected. ``file_items`` are those of its file."""
        names = [other.name for other in file_items]
        self._forget(lambda other: item.name in (names[i] for i in find_name(other.name, names)))
        if role == "label":  # several can be labels only as flags, one for each class
            self._forget(lambda other: other.role == role and not (_is_flag(item) and _is_flag(other)))
        elif role == "data" and item.kind in CONTAINERS:
            self._forget(lambda other: other.role == role and other.kind in CONTAINERS and other.name in names)
        elif role in _ONE_IN_A_FILE:
            self._forget(lambda other: other.role == role and other.name in names)
        if role:
            self._given[item.name] = item._replace(role=role)

    def _forget(self, applies: Callable[[Entry], bool]) -> None:
        self._given = {name: item for name, item in self._given.items() if not applies(item)}

    def forget_labels(self) -> None:
        self._forget(lambda item: item.role == "label")

    def forget_container(self) -> None:
        """Leave it to be detected which variable, sheet or stream holds the data."""
        self._forget(lambda item: item.role == "data" and item.kind in CONTAINERS)

    def keep_only(self, names: Iterable[str]) -> None:
        kept = set(names)
        self._forget(lambda item: item.name not in kept)

    def as_option(self) -> dict[str, str]:
        """Return the roles as ``load`` takes them."""
        return {name: item.role for name, item in self._given.items()}


def roles_that_apply(roles: dict[str, str], names: Iterable[str]) -> dict[str, str]:
    """Return the roles whose names are among these. ``load`` would refuse any other.

    >>> roles_that_apply({"vx": "ignore", "Time": "time"}, ["time", "C3"])
    {'Time': 'time'}
    """
    distinct = list(set(names))
    return {name: role for name, role in roles.items() if find_name(name, distinct)}
