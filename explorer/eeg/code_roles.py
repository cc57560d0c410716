"""List every code of each recording with the role that it gets, and why. The rules are those that ``load`` applies.

>>> import numpy as np
>>> from explorer.eeg.recordings import Table
>>> table = Table(name="day1.csv", columns=("x",), labels=("769", "770", "771", "769"), values=np.zeros((4, 1)))
>>> for code in code_roles([table], ("left", "right"))[0]:
...     print(code.label, code.n_events, code.role, sep=", ")
769, 2, first class
770, 1, second class
771, 1, not used
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from explorer.checks import InputError
from explorer.eeg import class_labels
from explorer.eeg.epoching.class_notices import find_lookalikes
from explorer.eeg.recordings import Recording
from explorer.notices import without_hints

CLASS_ROLES = ("first class", "second class")
NOT_USED = "not used"
UNDECIDED = "undecided"


class CodeRole(NamedTuple):
    """What one code of one recording is taken for."""

    label: str
    """As the recording spells it. It is "" for trials with no label."""
    n_events: int
    role: str
    """One of ``CLASS_ROLES``, ``NOT_USED``, ``UNDECIDED``, or a role from ``class_labels.fixed_roles``."""
    reason: str
    can_be_class: bool
    """Whether the user may put it in a class."""


def code_roles(recordings: Sequence[Recording], requested: object = None) -> list[list[CodeRole]]:
    """Return the codes of each recording. If the classes cannot be chosen, those that could be one are undecided."""
    chosen = _roles_from_choice(recordings, requested) if recordings else {}
    tables = []
    for recording in recordings:
        fixed = class_labels.fixed_roles(recording)
        counts = Counter(recording.labels)
        rows = []
        for label in sorted(counts, key=class_labels.numbers_first):
            role, reason = chosen.get(label.casefold(), (NOT_USED, ""))
            if label in fixed and role not in CLASS_ROLES:
                role, reason = fixed[label]
            can_be_class = label not in fixed or fixed[label] == class_labels.REST
            rows.append(CodeRole(label, counts[label], role, reason, can_be_class))
        tables.append(rows)
    return tables


def _roles_from_choice(recordings: Sequence[Recording], requested: object) -> dict[str, tuple[str, str]]:
    """Return the role and the reason for each label that is or could be a class, by its name in lower case."""
    labels = [label.casefold() for label in class_labels.class_counts(recordings)]
    try:
        choice = class_labels.choose_classes(recordings, requested)
    except InputError as error:
        is_open = requested is None and len(labels) > 2
        reason = f"There are {len(labels)} possible classes. Choose two." if is_open else without_hints(error.notice)
        return dict.fromkeys(labels, (UNDECIDED, reason))

    roles = dict.fromkeys(labels, (NOT_USED, "It is in neither class."))
    lookalikes = find_lookalikes(recordings, choice)
    for label, index in lookalikes.class_by_label.items():
        alike = "a class" if index is None else choice.names[index]
        roles[label.casefold()] = (NOT_USED, f"It may be the same cue as {alike}. {lookalikes.sign}")
    for role, meaning, own_labels in zip(CLASS_ROLES, choice.meanings, choice.labels, strict=True):
        reason = (
            "It is one of only two possible classes." if requested is None else f"You chose it for class {meaning}."
        )
        roles |= {label.casefold(): (role, reason) for label in own_labels}
    return roles
