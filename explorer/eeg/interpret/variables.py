"""Look up the variables of a .mat or .npz file by the names that people usually give them.

Names are compared without case or punctuation, and the field of a MATLAB struct counts as a variable of that name:

>>> arrays = {"session.EEG": np.zeros((40, 3, 500)), "session.Sampling_Rate": np.array(250)}
>>> with_usual_name(arrays, DATA), first_scalar(arrays, RATE)
(['session.EEG'], 250.0)

``variable_choice`` uses these look-ups to decide which variables hold the data and the labels.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.read_options import name_key
from explorer.eeg.readers.containers import PICKLED
from explorer.notices import format_list

Arrays = Mapping[str, Any]
"""A file's variables by name. Most are arrays, but FieldTrip's structs are ``Epochs``, and some are ``PICKLED``."""

# The usual names for each role, spelt as ``field_key`` returns them.
DATA = ("x", "data", "eeg", "epochs", "trials", "signals", "signal", "features", "s", "samples", "cov", "covs")
LABELS = ("y", "labels", "label", "classlabel", "classlabels", "class", "classes", "target", "targets", "truey")
RATE = ("sfreq", "fs", "srate", "samplingrate", "samplerate", "fsample", "samplingfrequency", "samplingfreq", "sr")
CHANNELS = ("chnames", "channels", "channelnames", "chans", "channames", "clab", "electrodes", "featurenames")
TIMES = ("times", "time", "t", "timestamps", "sampletime")
EVENTS = ("events", "event", "markers", "marker", "stims", "triggers", "cues", "mrk")
POSITIONS = (
    *("onsets", "onset", "pos", "positions", "latency", "latencies", "cues", "cue", "trial", "trig", "triggers"),
    *("cuetimes", "cuesamples", "onsettimes", "onsetsamples", "eventtimes", "eventsamples"),
)
CODES = ("typ", "type", "types", "codes", "code")

# The short forms count only straight after x or y, as in Xtr and yte.
_TRAIN_OR_TEST = re.compile(
    r"(?P<train>train(?:ing)?|calib(?:ration)?|(?<=^[xy])tr$)|(?P<test>test(?:ing)?|eval(?:uation)?|(?<=^[xy])t[es]$)"
)


def field_key(name: str) -> str:
    """Return a variable's name without its struct, case and punctuation.

    >>> field_key("session.Ch_Names")
    'chnames'
    """
    return name_key(name.rsplit(".", 1)[-1])


def struct_name(name: str) -> str:
    """Return the name of the MATLAB struct that a variable is a field of, or "" if there is none."""
    return name.rpartition(".")[0]


def train_or_test(name: str) -> str:
    """Return "train" or "test" if the name of a variable or a file says which set it holds, and otherwise "".

    The word must stand alone or be joined to a usual name for data or labels, so "latest" is no test set.

    >>> [train_or_test(name) for name in ("x_train", "Xte", "test.X", "latest", "data")]
    ['train', 'test', 'test', '', '']
    """
    camel_case_split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    for word in (field_key(name), *re.findall(r"[a-z]+", camel_case_split.casefold())):
        match = _TRAIN_OR_TEST.search(word)
        if match is None:
            continue
        before = word[: match.start()]
        after = word[match.end() :]
        if before in ("", *DATA, *LABELS) and after in ("", "set", *DATA, *LABELS):
            return "train" if match["train"] else "test"
    return ""


def without_train_or_test(name_key: str) -> str:
    """Return a name's key without its word for the training or test set, so "handtest" becomes "hand"."""
    return _TRAIN_OR_TEST.sub("", name_key)


def with_usual_name(arrays: Arrays, names: Sequence[str]) -> list[str]:
    """Return the names of the variables that have one of these usual names, in the file's order."""
    return [name for name in arrays if field_key(name) in names]


def is_vector(value: object) -> bool:
    """Return whether a value is a flat array, or a single row or column, which is how MATLAB stores a list."""
    return isinstance(value, np.ndarray) and np.squeeze(value).ndim == 1


def is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def first_scalar(arrays: Arrays, names: Sequence[str]) -> float | None:
    """Return the value of the first variable that has one of these usual names and holds a single number."""
    for name in with_usual_name(arrays, names):
        value = arrays[name]
        if isinstance(value, np.ndarray) and value.size == 1:
            return float(value.item())
    return None


def describe(arrays: Arrays) -> str:
    """Return the variables' names and shapes, for a message."""
    descriptions = []
    for name, value in arrays.items():
        shape = "(pickled)" if value is PICKLED else getattr(value, "shape", "")
        descriptions.append(f"{name} {shape}".strip())
    return format_list(descriptions, 30)


def refuse_pickled(arrays: Arrays, names: Sequence[str]) -> None:
    """Raise if any of these variables is pickled. Unpickling can run code, so such a variable is never loaded."""
    pickled = [name for name in names if arrays[name] is PICKLED]
    if pickled:
        raise InputError(
            f"{pickled[0]} is stored as pickled Python objects, which are never loaded. "
            "Save it as a plain array of numbers or strings, for instance with .astype(str)."
        )


def refuse_several(arrays: Arrays, candidates: Sequence[str], option: str) -> None:
    """Raise if there is more than one candidate for a role, and point to the option that names one."""
    if len(candidates) > 1:
        offered = describe({name: arrays[name] for name in candidates})
        raise InputError(f"Several variables could be meant: {offered}. Name one.", kind="ambiguous", option=option)
