"""Tell which labels the name of a class selects. Files, live markers and saved Decoders all follow this rule.

1. A name that is a label, or another name for one, selects only that. So a label may itself hold "+" or "/".
2. Otherwise "+" joins parts, and the class has the labels of all of them.
3. A part that is no label is one or more of MNE's tags, joined by "/". It selects each label that has them all.

>>> labels = ["1", "257", "left/run1", "run2/left", "right/run1"]
>>> select_parts("1+257", labels)
{'1': ['1'], '257': ['257']}
>>> select_parts("left", labels)
{'left': ['left/run1', 'run2/left']}
"""

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np

from explorer.eeg import graz_codes
from explorer.eeg.recordings import label_text

_BRAINVISION_PREFIX = re.compile(r"(stimulus|comment)/", re.I)
_MARKER_TYPES = {"stimulus", "response", "comment"}  # MNE writes BrainVision's types of marker as tags


def names_of(label: str) -> list[str]:
    """Return what a label may be called, in lower case: itself, its Graz meaning, or BrainVision's short forms.

    >>> names_of("769"), names_of("Stimulus/S 1")
    (['769', 'left'], ['stimulus/s 1', 's 1', 's1', '1'])
    """
    names = [label.casefold()]
    if label in graz_codes.CLASS_NAMES:
        names.append(graz_codes.CLASS_NAMES[label])
    if _BRAINVISION_PREFIX.match(label):
        description = label.split("/", 1)[-1].casefold()
        names += [description, description.replace(" ", ""), re.sub(r"^s ?(?=\d+$)", "", description)]
    return names


def marker_is_class(marker: str, name: str) -> bool:
    """Return whether ``name`` is a name of this very marker.

    >>> marker_is_class("769.0", "Left"), marker_is_class("Stimulus/S  1", "s1"), marker_is_class("left cue", "left")
    (True, True, False)
    """
    return label_text(name).casefold() in names_of(label_text(marker))


def tags_of(label: str) -> set[str]:
    return {label_text(tag).casefold() for tag in label.split("/")}


def labels_by_tag(labels: Iterable[str]) -> dict[str, list[str]]:
    """Return the labels that have each tag, for the tags that are worth offering as a class."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        tags = tags_of(label) - _MARKER_TYPES - {""}
        if len(tags) > 1:
            for tag in sorted(tags):
                groups.setdefault(tag, []).append(label)
    return groups


def class_parts(requested: object) -> list[str]:
    """Return the names in one class as Python gives it: a single name, or a collection of them."""
    if isinstance(requested, set | frozenset):
        return sorted(map(label_text, requested))
    if isinstance(requested, list | tuple | range) or (isinstance(requested, np.ndarray) and requested.ndim):
        return [label_text(name) for name in requested] or [""]
    return [label_text(requested)]


def select_parts(
    name: str, labels: Collection[str], named: Callable[[str], list[str]] | None = None
) -> dict[str, list[str]]:
    """Return each part of a class's name, with the labels that it selects, which may be none.

    ``named(part)`` returns the labels that have this very name. By default ``marker_is_class`` decides that.
    """
    named = named or (lambda part: [label for label in labels if marker_is_class(label, part)])

    def select(part: str) -> list[str]:
        tags = tags_of(part)
        return named(part) or [label for label in labels if part and tags <= tags_of(label)]

    if selected := select(name):
        return {name: selected}
    parts = {}
    pieces = name.split("+")
    most_pieces = 1 + max((label.count("+") for label in labels), default=0)
    while pieces:
        # The longest run of pieces that selects anything is one part, since its "+" belongs to a label.
        n_pieces = next((n for n in range(most_pieces, 1, -1) if select(label_text("+".join(pieces[:n])))), 1)
        part = label_text("+".join(pieces[:n_pieces]))
        parts[part] = select(part)
        del pieces[:n_pieces]
    return parts


def select_labels(name: str, labels: Collection[str]) -> list[str]:
    """Return the labels that a class's name selects. A part that selects none is passed over."""
    return list(dict.fromkeys(label for selected in select_parts(name, labels).values() for label in selected))


def join_parts(parts: Iterable[str], labels: Collection[str] = ()) -> str:
    """Return the name of the class that merges these parts.

    It has spaces if it would otherwise select another of ``labels``, or pass for a flag on the command line.

    >>> join_parts(["1", "257"]), join_parts(["left", "right"], ["left", "right", "left+right"])
    ('1+257', 'left + right')
    """
    parts = list(dict.fromkeys(parts))
    name = "+".join(parts)
    if name.startswith("-") or list(select_parts(name, [*labels, *parts])) != parts:
        return " + ".join(parts)
    return name
