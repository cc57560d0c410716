"""Tell which class a live marker cues, by the rule in ``eeg.class_naming``.

A file shows all its labels at once, but a stream shows only those that have come. So "left/start" has the tag of the
class "left" only until a marker that is just "left" has come:

>>> classes_of_marker("left/start", ["left", "right"], seen=[])
[0]
>>> classes_of_marker("left/start", ["left", "right"], seen=["left"])
[]
"""

from collections.abc import Collection, Iterable, Sequence

from explorer.checks import InputError
from explorer.eeg.class_labels import BAD, SEAM
from explorer.eeg.class_naming import class_parts, join_parts, marker_is_class, select_labels, select_parts
from explorer.eeg.readers import live_sessions


def classes_of_marker(text: str, classes: Sequence[str], seen: Collection[str]) -> list[int]:
    """Return the index of each class that selects this marker, given the markers that have been ``seen``."""
    if named := [index for index, name in enumerate(classes) if marker_is_class(text, name)]:
        return named[:1]
    if text.startswith(live_sessions.OTHER + "/"):  # a played recording of a session, in which this was no cue
        return []
    known = [text, *classes] if _shared_parts(classes) else [text]
    # Most markers are ruled out alone, without going through all that have been seen.
    possible = [index for index, name in enumerate(classes) if text in select_labels(name, known)]
    return [index for index in possible if text in select_labels(classes[index], [*known, *seen])]


def check_classes(classes: Iterable[object]) -> tuple[str, str]:
    """Return two class names, which no marker could both match and which mean nothing else in a recording."""
    given = [] if isinstance(classes, str) else list(classes)
    names = [name.strip() if isinstance(name, str) else join_parts(class_parts(name)) for name in given]
    if len(names) != 2 or not all(class_parts(name)[0] for name in names) or _are_alike(*names):
        raise InputError(
            "Name two different classes, as the markers spell them.", option="classes", value=("left", "right")
        )
    # "left+right" beside "left" may be the text of one marker. Codes and Python's lists can only be merges.
    shared = _shared_parts(names)
    are_texts = all(isinstance(name, str) for name in given) and not any(map(str.isdecimal, shared))
    if shared and not are_texts:
        raise InputError(f"{shared[0]:.60} is in both classes. Leave it out of one.", option="classes")
    reserved = [part for name in names for part in _parts(name) if BAD.match(part) or SEAM.fullmatch(part)]
    if reserved:
        raise InputError(
            f"In a recording, {reserved[0]:.60} marks a bad stretch or a cut. Call that class something else.",
            option="classes",
        )
    return names[0], names[1]


def overlap_warning(classes: Sequence[str]) -> str | None:
    """Return what to tell the user if the classes share a part, so that their "+" cannot merge markers."""
    if shared := _shared_parts(classes):
        return (
            f"{shared[0]:.60} cannot be in both classes, so each class is taken for the whole text of one marker. "
            "To merge markers, start again with it in only one class."
        )
    return None


def _parts(name: str) -> list[str]:
    return [part for part in select_parts(name, []) if part]


def _are_alike(first: str, second: str) -> bool:
    return marker_is_class(first, second) or marker_is_class(second, first)


def _shared_parts(classes: Sequence[str]) -> list[str]:
    first, second = map(_parts, classes)
    return [part for part in first if any(_are_alike(part, other) for other in second)]
