"""Which of a file's variables are the data, and which labels, rate and names go with each."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.channels import is_electrode, standard_name
from explorer.eeg.class_labels import hand
from explorer.eeg.interpret.epochs import could_be_classes
from explorer.eeg.read_options import OptionTracker, key
from explorer.eeg.readers.containers import PICKLED
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import texts
from explorer.notices import Notice, format_list

Arrays = Mapping[str, Any]

DATA = ("x", "data", "eeg", "epochs", "trials", "signals", "signal", "features", "s", "samples", "cov", "covs")
LABELS = ("y", "labels", "label", "classlabel", "classlabels", "class", "classes", "target", "targets", "truey")
RATE = ("sfreq", "fs", "srate", "samplingrate", "samplerate", "fsample", "samplingfrequency", "samplingfreq", "sr")
CHANNELS = ("chnames", "channels", "channelnames", "chans", "channames", "clab", "electrodes", "featurenames")
TIMES = ("times", "time", "t", "timestamps", "sampletime")
EVENTS = ("events", "event", "markers", "marker", "stims", "triggers", "cues", "mrk")
POSITIONS = (
    *("onsets", "onset", "pos", "positions", "latency", "latencies", "cues", "cue", "trial", "trig", "triggers"),
    *(what + unit for what in ("cue", "onset", "event") for unit in ("times", "samples")),
)
CODES = ("typ", "type", "types", "codes", "code")
_PART = re.compile(r"(train(?:ing)?|calib(?:ration)?|(?<=^[xy])tr$)|(test(?:ing)?|eval(?:uation)?|(?<=^[xy])t[es]$)")


def last_key(name: str) -> str:
    return key(name.rsplit(".", 1)[-1])


def part(name: str) -> str:
    """ "train" or "test", if the name of a variable or a file says so.

    >>> [part(name) for name in ("x_train", "Xte", "test.X", "latest", "data")]
    ['train', 'test', 'test', '', '']
    """
    words = [last_key(name), *re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())]
    for word in words:
        if (
            (match := _PART.search(word))
            and word[: match.start()] in ("", *DATA, *LABELS)
            and word[match.end() :] in ("", "set", *DATA, *LABELS)
        ):
            return "train" if match[1] else "test"
    return ""


def _qualifier(name: str, roles: Sequence[str]) -> str | None:
    """What is left of a name without its role, as "train" of ``x_train``; None if it has no such role."""
    struct, last = name.rpartition(".")[0], last_key(name)
    for role in sorted(roles, key=len, reverse=True):
        if last.startswith(role) or last.endswith(role):
            return f"{struct}.{last.removeprefix(role) if last.startswith(role) else last.removesuffix(role)}"
    return None


def usual(arrays: Arrays, names: Sequence[str]) -> list[str]:
    return [name for name in arrays if last_key(name) in names]


def is_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and np.squeeze(value).ndim == 1


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu"


def inventory(arrays: Arrays) -> str:
    shapes = (getattr(value, "shape", "(pickled)" if value is PICKLED else "") for value in arrays.values())
    return format_list((f"{name} {shape}".strip() for name, shape in zip(arrays, shapes, strict=True)), 30)


def number(arrays: Arrays, names: Sequence[str]) -> float | None:
    found = (arrays[name] for name in usual(arrays, names))
    return next((float(value.item()) for value in found if isinstance(value, np.ndarray) and value.size == 1), None)


def refuse_pickled(arrays: Arrays, names: Sequence[str]) -> None:
    for name in (name for name in names if arrays[name] is PICKLED):
        raise InputError(
            f"{name} is stored as pickled Python objects, which are never loaded. "
            "Save it as a plain array of numbers or strings, for instance with .astype(str)."
        )


def _only(arrays: Arrays, names: Sequence[str], option: str) -> str | None:
    if len(names) > 1:
        found = inventory({name: arrays[name] for name in names})
        raise InputError(f"Several variables could be meant: {found}. Name one.", kind="ambiguous", option=option)
    return names[0] if names else None


def data_candidates(arrays: Arrays) -> list[str]:
    """FieldTrip structs, or else the arrays of the most dimensions."""
    tests: tuple[Callable[[str, Any], bool], ...] = (
        lambda name, value: isinstance(value, Epochs),
        lambda name, value: is_numeric(value) and value.ndim == 3,
        lambda name, value: is_numeric(value) and value.ndim == 2 and len(value) > 1 and last_key(name) not in EVENTS,
    )
    return next((found for test in tests if (found := [n for n, value in arrays.items() if test(n, value)])), [])


def choose_data(arrays: Arrays, options: OptionTracker) -> list[str]:
    """The variable asked for, the only one that fits, or a training set and then a test set."""
    names, candidates = list(arrays), data_candidates(arrays)
    if (wanted := options.choose_one("data_name", names, "variable")) is not None:
        found = [names[wanted]]
    else:
        labels = [
            name for name in candidates if (_qualifier(name, LABELS) or "-").split(".")[-1] in ("", "train", "test")
        ]
        candidates = [name for name in candidates if name not in labels] or candidates
        named = [name for name in candidates if last_key(name) in DATA]
        split = sorted((name for name in candidates if part(name)), key=part, reverse=True)
        split = [*named, *split] if len(split) == 1 and split[0] not in named else split
        if len(split) == 2 and part(split[0]) != "test" == part(split[1]):
            return split
        found = named or candidates
        if {"left", "right"} <= set(map(hand, found)):
            raise InputError(
                f"It has a variable for each class ({format_list(found)}), which loses the order of the trials. Save "
                "them as one array in the order recorded, with their labels."
            )
        if not found:
            refuse_pickled(arrays, usual(arrays, DATA))
    name = _only(arrays, found, "data_name")
    refuse_pickled(arrays, found)
    if name is None or not (
        isinstance(arrays[name], Epochs) or (is_numeric(arrays[name]) and arrays[name].ndim in (2, 3))
    ):
        raise InputError(
            f"{'It has no' if name is None else name + ' is no'} array of trials. Its variables: "
            f"{inventory(arrays) or 'none'}. Save the numbers as X, (trials, channels, samples) or (trials, features), "
            "with labels y and the rate sfreq."
        )
    return [name]


def belonging_to(data: str, arrays: Arrays, options: OptionTracker) -> dict[str, Any]:
    """The variables that may describe ``data``: not those that their names give to other data."""
    others = [name for name in data_candidates(arrays) if name != data and _qualifier(name, LABELS) is None]
    own = _qualifier(data, DATA)
    rivals = [name for name in others if set(np.shape(arrays[name])) & set(np.shape(arrays[data]))]
    plain = {_qualifier(name, DATA) for name in rivals if not options.given("label_name")}  # y is X's, and not X2's
    foreign = ({_qualifier(name, DATA) for name in others} - {"."} | plain) - {own, None}
    structs = {name.rpartition(".")[0] for name in others} - {data.rpartition(".")[0], ""}

    def is_foreign(name: str) -> bool:
        if part(name) and part(name) != (part(data) or "train") and (others or part(data)):
            return True
        if part(data) == "test" and others and not part(name) and last_key(name) in LABELS:
            return True  # a plain y beside two sets of data is the training set's
        return _qualifier(name, LABELS) in foreign or name.rpartition(".")[0] in structs

    return {name: value for name, value in arrays.items() if name != data and not is_foreign(name)}


def channel_names(arrays: Arrays, shape: Sequence[int], notices: list[str]) -> tuple[str | None, list[str]]:
    """The variable that names the channels, and its names. Some toolboxes call it ``label``."""
    named = usual(arrays, CHANNELS)
    if any(arrays[name] is PICKLED for name in named):
        notices.append("The channel names are pickled Python objects, so they were not read.")
    for name in (*named, *usual(arrays, ("label", "labels", "names"))):
        if isinstance(arrays[name], np.ndarray) and arrays[name].size > 1:
            names = texts(arrays[name])
            distinct = arrays[name].dtype.kind in "OUS" and len(set(names)) == len(names) and len(names) in shape
            if name in named or (distinct and (len(names) > 2 or is_electrode(standard_name(names[0])))):
                return name, names
    return None, []


def choose_labels(
    data: str, everything: Arrays, arrays: Arrays, sizes: Sequence[int], options: OptionTracker
) -> str | None:
    """The variable asked for, one with a usual name, or the only one with a few values, one for each trial."""
    names = list(everything)
    if (wanted := options.choose_one("label_name", names, "variable")) is not None:
        name = names[wanted]
        refuse_pickled(everything, [name])
        if name in arrays:
            return name
        if options.given("data_name") or name == data:
            raise InputError(
                f"By its name, {name} does not label {data}. "
                + Notice("Name the variable with the data", option="data_name")
                + Notice(" and the one with its labels.", option="label_name")
            )
        twins = [n for n in arrays if _PART.sub("", key(n)) == _PART.sub("", key(name))]  # hand_test for hand_train
        if twins:
            return twins[0]

    def fits(name: str) -> bool:
        value = arrays[name]
        return is_vector(value) and value.size in sizes and could_be_classes(len(set(texts(value))), value.size)

    own = _qualifier(data, DATA)
    named = [name for name in arrays if own and _qualifier(name, LABELS) == own and last_key(name) not in LABELS]
    named = named or [n for n in arrays if last_key(n) in LABELS or (part(n) and _PART.sub("", last_key(n)) in LABELS)]
    if not any(map(fits, named)):
        refuse_pickled(arrays, named)
    others = [name for name in arrays if last_key(name) not in ("run", "runs", "session", "subject", *TIMES)]
    others = [name for name in others if not re.search("artifact|artefact|reject|valid|bad|duration", last_key(name))]
    others = [name for name in filter(fits, others) if not _marks_part_of_epoch(arrays[name], sizes)]
    found = list(filter(fits, named)) or named[:1] or others
    if len(found) > 1 and options.labels_elsewhere:
        return None
    chosen = _only(arrays, found, "label_name")
    if chosen and chosen not in named:
        options.notices.append(f"Took the labels from {chosen}.")
    return chosen


def _marks_part_of_epoch(value: Any, sizes: Sequence[int]) -> bool:
    """Whether a list runs along the longest of three axes and hardly changes, as a mask of the cue period does."""
    return len(sizes) == 3 and value.size == max(sizes) and int(np.sum(value.flat[1:] != value.flat[:-1])) <= 4
