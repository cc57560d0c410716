"""Keep a list of everything in one file, with the role that each thing was given and the reason.

An item is listed before anything is decided about it, so the list is of use even if the file is then refused:

>>> inventory = Inventory()
>>> inventory.add("column", "patient", "1, 2").role
'undecided'
>>> inventory.assign("patient", "person", "Its name says so.")
>>> inventory["patient"].role
'person'
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

ROLES = {
    "data": "EEG, or a feature",
    "label": "The classes",
    "cue": "Marks each cue, whose class is in the label column",
    "time": "Time stamps",
    "trial": "Trial numbers",
    "ignore": "Not used",
}
"""The roles that a user can give, with what each means."""

Role = (
    Literal["data", "label", "cue", "time", "trial", "ignore"]
    | Literal["counter", "run", "person", "split", "duration", "file", "header", "rest", "undecided"]
)

AS_ASKED = "You chose it."
BY_NAME = "Its name says so."


@dataclass
class Item:
    """One column, variable, channel, stream, sheet, list of events or code."""

    kind: str
    name: str
    holds: str = ""
    """Its first values, or its shape."""

    role: Role = "undecided"
    reason: str = ""
    column: int | None = None
    """Its index among the recording's columns, if it is one of those."""


class Inventory(dict[str, Item]):
    """The items of one file by their names, in the file's order."""

    def add(self, kind: str, name: str, holds: str = "") -> Item:
        """List an item unless it is listed already, and return it."""
        return self.setdefault(name, Item(kind, name, holds))

    def assign(self, name: str, role: Role, reason: str) -> None:
        """Give a listed item its role."""
        self[name].role = role
        self[name].reason = reason

    def undecided(self) -> list[str]:
        """Return the names of the items that have no role yet."""
        return [name for name, item in self.items() if item.role == "undecided"]


def unique_titles(names: Sequence[str]) -> list[str]:
    """Number the names that repeat, so that the user can ask for each.

    >>> unique_titles(["Amp", "Cues", "Amp"])
    ['Amp #1', 'Cues', 'Amp #2']
    """
    totals = Counter(names)
    seen = Counter[str]()
    titles = []
    for name in names:
        seen[name] += 1
        titles.append(f"{name} #{seen[name]}" if name and totals[name] > 1 else name)
    return titles
