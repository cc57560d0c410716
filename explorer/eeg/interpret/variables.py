"""Look up the variables of a .mat or .npz file by the names that people usually give them.

Names are compared without case or punctuation, and the field of a MATLAB struct counts as a variable of that name:

>>> arrays = {"session.EEG": np.zeros((40, 3, 500)), "session.Sampling_Rate": np.array(250)}
>>> with_usual_name(arrays, DATA), with_usual_name(arrays, RATE)
(['session.EEG'], ['session.Sampling_Rate'])

``variable_choice`` uses these look-ups to decide which variables hold the data and the labels.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.read_options import OptionTracker, name_key
from explorer.eeg.readers.containers import PICKLED
from explorer.eeg.recordings import label_texts, labels_of_flags
from explorer.notices import Notice, format_list

Arrays = Mapping[str, Any]
"""A file's variables by name. Most are arrays, but FieldTrip's structs are ``Epochs``, and some are ``PICKLED``."""

# The usual names for each role, spelt as ``field_key`` returns them.
DATA = ("x", "data", "eeg", "epochs", "trials", "signals", "signal", "features", "s", "samples", "cov", "covs")
LABELS = ("y", "labels", "label", "classlabel", "classlabels", "class", "classes", "target", "targets", "truey")
RATE = ("sfreq", "fs", "srate", "samplingrate", "samplerate", "fsample", "samplingfrequency", "samplingfreq", "sr")
CHANNELS = ("chnames", "channels", "channelnames", "chans", "channames", "clab", "electrodes", "featurenames")
EVENTS = ("events", "event", "markers", "marker", "stims", "triggers", "cues", "mrk")
POSITIONS = (
    *("onsets", "onset", "pos", "positions", "latency", "latencies", "cues", "cue", "trial", "trig", "triggers"),
    *("cuetimes", "cuesamples", "onsettimes", "onsetsamples", "eventtimes", "eventsamples", "epos"),
)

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


def is_one_hot(value: object) -> bool:
    """Return whether a variable is a matrix of 0/1 flags with a column, or a row, for each class."""
    if not isinstance(value, np.ndarray) or value.ndim != 2 or min(value.shape) < 2 or value.dtype.kind not in "fiub":
        return False
    if value.max() != 1 or not np.isin(value, (0, 1)).all():
        return False
    n_flags_on = value.sum(axis=int(np.argmin(value.shape)))
    return bool(np.mean(n_flags_on <= 1) > 0.5)


def with_flags_as_lists(arrays: Arrays) -> Arrays:
    """Return the variables, with each one-hot matrix turned into a list of classes that count from 1."""
    return {
        name: np.array(labels_of_flags(value if len(value) > value.shape[1] else value.T))
        if is_one_hot(value)
        else value
        for name, value in arrays.items()
    }


def listed(arrays: Arrays, options: OptionTracker) -> Arrays:
    """List the variables in the file's inventory, and return those that the user does not want ignored."""
    for name, value in arrays.items():
        is_single = isinstance(value, np.ndarray) and value.size == 1
        options.inventory.add("variable", name, f"{label_texts(value)[0]:.40}" if is_single else _shape(value))
    return {name: arrays[name] for name in options.without_ignored(list(arrays))}


def _shape(value: object) -> str:
    return "(pickled)" if value is PICKLED else str(getattr(value, "shape", ""))


def is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def stated_number(arrays: Arrays, names: Sequence[str], what: str, options: OptionTracker) -> float | None:
    """Return the first single number that has one of these usual names. ``what`` it is, as "the rate", is recorded."""
    numbers = {
        name: float(arrays[name].item())
        for name in with_usual_name(arrays, names)
        if isinstance(arrays[name], np.ndarray) and arrays[name].size == 1
    }
    first = next(iter(numbers), None)
    for name, number in numbers.items():
        if number == numbers[first or name]:
            options.inventory.assign(name, "header", f"By its name, it states {what}.")
        else:
            options.inventory.assign(name, "ignore", f"{first} states {what} too, and comes first.")
            message = f"Both {first} and {name} state {what}, and they differ. {first} is used. If not, ignore it."
            options.notices.append(Notice(message, "warning", option="roles", value=f"{first}=ignore"))
    return None if first is None else numbers[first]


def describe(arrays: Arrays) -> str:
    """Return the variables' names and shapes, for a message."""
    return format_list((f"{name} {_shape(value)}".strip() for name, value in arrays.items()), 30)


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
