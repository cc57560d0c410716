"""Name the event codes of the Graz data sets, such as BCI Competition IV 2a and 2b, which OpenViBE uses too."""

from collections.abc import Iterable, Sequence

from explorer.checks import InputError
from explorer.notices import format_list

CLASS_NAMES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
CODE_BY_NUMBER = {"1": "769", "2": "770", "3": "771", "4": "772"}  # label files count the classes from 1
TRIAL_START = "768"
UNKNOWN_CUE = "783"  # a cue whose class is withheld, as in an evaluation file
REJECTED = "1023"
CUES = frozenset({*CLASS_NAMES, UNKNOWN_CUE})

_SESSION_CODES = (276, 277, 781, 785, 786, 800, 897, 898, 1010, 1072, 1077, 1078, 1079, 1081, *range(32766, 33300))
_OPENVIBE_LABELS = range(33024, 33280)  # Label_00 and on, which may well be classes
ROLES = {
    str(code): ("session marker", "GDF and OpenViBE use it for a part of the session.")
    for code in _SESSION_CODES
    if code not in _OPENVIBE_LABELS
} | {
    TRIAL_START: ("session marker", "It is Graz's code for the start of a trial."),
    UNKNOWN_CUE: ("unlabelled trial", "It is Graz's code for a cue whose class is withheld."),
    REJECTED: ("rejected trial", "It is Graz's code for a trial with artefacts, which is dropped."),
}
"""The role of each code that is no class, with the reason."""


def has_cues(labels: Iterable[str]) -> bool:
    """Return whether any of these event labels is a Graz cue."""
    return not CUES.isdisjoint(labels)


def as_codes(labels: Sequence[str], source: str) -> list[str]:
    """Return the cue code for each label of a label file. ``source`` names that file in an error.

    >>> as_codes(["1", "Right", "771", ""], "labels.txt")
    ['769', '770', '771', '783']
    """
    codes = {"": UNKNOWN_CUE, **CODE_BY_NUMBER}
    for code, name in CLASS_NAMES.items():
        codes[name] = code
        codes[code] = code
    if unknown := sorted({label for label in labels if label.casefold() not in codes}):
        raise InputError(
            f"{source} holds the label {format_list(unknown)}, but Graz cues take 1 to 4, 769 to 772, or "
            "left, right, feet and tongue. Use one of those codings."
        )
    return [codes[label.casefold()] for label in labels]
