"""Named arrays, from .npz, .mat or Python: find the trials, labels, rate and channel names among them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.readers.bbci import from_bbci, is_bbci
from explorer.eeg.readers.bnci import from_bnci, is_bnci
from explorer.eeg.readers.containers import PICKLED, load_variables
from explorer.eeg.readers.tables import from_frame
from explorer.eeg.recordings import Hints, Recording, Table, epoched, label_text, listing

DATA_NAMES = ("x", "data", "eeg", "epochs", "trials", "signals", "signal", "features")
LABEL_NAMES = (
    "y",
    "labels",
    "label",
    "classlabel",
    "classlabels",
    "class",
    "classes",
    "target",
    "targets",
    "truey",
)
RATE_NAMES = ("sfreq", "fs", "srate", "samplingrate", "samplerate", "fsample", "samplingfrequency", "sr")
CHANNEL_NAMES = (
    "chnames",
    "channels",
    "channelnames",
    "chans",
    "channames",
    "clab",
    "electrodes",
    "featurenames",
)
AXES = ("trials", "channels", "samples")


def read_variables(path: Path, hints: Hints) -> Recording:
    variables = load_variables(path)
    if is_bnci(variables):
        return from_bnci(variables, path.name)
    if is_bbci(variables):
        return from_bbci(variables, path.name)
    return from_variables(dict(_flatten(variables)), path.name, hints)


def _flatten(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The fields of a MATLAB struct become ``struct.field``."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif value is PICKLED:
            yield prefix + name, value
        else:
            try:
                yield prefix + name, np.asarray(value)
            except ValueError:  # a ragged cell array
                continue


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.rsplit(".", 1)[-1].casefold())


def _usual(variables: dict[str, Any], names: Sequence[str]) -> list[str]:
    return [name for name in variables if _key(name) in names]


def _choose(
    variables: dict[str, Any],
    wanted: str | None,
    usual: Sequence[str],
    fits: Callable[[Any], bool],
    flag: str,
) -> str | None:
    """The variable asked for, or the only one that fits: first among the usual names, then among all."""
    if wanted:
        if wanted not in variables:
            raise InputError(f"It has no variable {wanted}. Choose from {_inventory(variables)} ({flag}).")
        named = [wanted]
    else:
        named = _usual(variables, usual)
    fitting = [name for name, value in variables.items() if value is not PICKLED and fits(value)]
    found = [name for name in named if name in fitting]
    if not found and (pickled := [name for name in named if variables[name] is PICKLED]):
        raise InputError(
            f"{pickled[0]} is stored as pickled Python objects, which are never loaded. "
            "Save it as a plain array of numbers or strings, for instance with .astype(str)."
        )
    if not found and named and (wanted or flag == "--label-name"):
        return named[0]  # the caller explains how it does not fit
    found = found or fitting
    if len(found) > 1:
        raise InputError(
            f"Several variables could be meant: {_inventory({n: variables[n] for n in found})}. Name one ({flag})."
        )
    return found[0] if found else None


def _inventory(variables: dict[str, Any]) -> str:
    return listing(f"{name} {getattr(value, 'shape', '(pickled)')}" for name, value in variables.items())


def _is_vector(value: Any) -> bool:
    return np.squeeze(value).ndim == 1


def _number(variables: dict[str, Any], names: Sequence[str]) -> float | None:
    found = [variables[name] for name in _usual(variables, names)]
    return next((float(value.item()) for value in found if value is not PICKLED and value.size == 1), None)


def from_variables(variables: dict[str, Any], name: str, hints: Hints) -> Recording:
    """Epochs from a 3-D array. A 2-D one is a feature table, or continuous if it is long and has a rate."""
    depth = 3 if any(np.ndim(value) == 3 for value in variables.values()) else 2
    data_name = _choose(
        variables,
        hints.data_name,
        DATA_NAMES,
        lambda value: value.ndim == depth and value.dtype.kind in "fiu" and not (depth == 2 and len(value) < 2),
        "--data-name",
    )
    if data_name is None or variables[data_name].ndim not in (2, 3) or variables[data_name].dtype.kind not in "fiu":
        raise InputError(
            f"It has no array of trials. Its variables: {_inventory(variables) or 'none'}. Save the numbers as X, "
            "(trials, channels, samples) or (trials, features), with labels y and the rate sfreq."
        )
    X = variables[data_name]
    if X.size == 0:
        raise InputError(f"{data_name} has shape {X.shape}, so it holds no trials. Export it again.")
    notices: list[str] = []
    named = [variables[key] for key in _usual(variables, CHANNEL_NAMES)]
    if any(value is PICKLED for value in named):
        notices.append("The channel names are pickled Python objects, so they were not read.")
    stored = next((np.ravel(value) for value in named if value is not PICKLED and np.size(value) > 1), ())
    columns = [label_text(value) for value in hints.ch_names or stored]

    others = {key: value for key, value in variables.items() if _key(key) not in (*CHANNEL_NAMES, "run", "session")}
    label_name = _choose(
        others,
        hints.label_name,
        LABEL_NAMES,
        lambda value: (
            _is_vector(value) and value.size in X.shape and len(set(map(str, value.flat))) <= min(20, value.size / 2)
        ),
        "--label-name",
    )
    y = None if label_name is None else variables[label_name]
    if y is not None and not (_is_vector(y) and y.size in X.shape):
        raise InputError(
            f"{label_name} has shape {y.shape} and {data_name} has {X.shape}. Give one label for each trial."
        )
    if label_name and not hints.label_name and _key(label_name) not in LABEL_NAMES:
        notices.append(f"Took the labels from {label_name}.")

    if X.ndim == 2:
        X = X.T if y is not None and y.size != len(X) else X
        rate = _number(variables, RATE_NAMES) or hints.sfreq
        if y is not None and (hints.rows == "samples" or (rate and len(X) >= 1000 and not hints.rows)):
            frame = pd.DataFrame(X, columns=columns or [f"channel {i + 1}" for i in range(X.shape[1])])
            return from_frame(
                frame.assign(label=y.ravel()), name, replace(hints, sfreq=rate, label_name="label"), notices
            )
        limits.check_count(X.shape[1], "features", limits.FEATURES)
    else:
        X = X.transpose(_axis_order(X.shape, None if y is None else y.size, len(columns), hints.axes, notices))
        limits.check_count(X.shape[1], "channels", limits.CHANNELS)
    limits.check_count(len(X), "trials", limits.TRIALS)
    if y is not None and y.size != len(X):
        raise InputError(f"It has {y.size} labels for {len(X)} trials. Give one each, or correct the axes (--axes).")
    if columns and len(columns) != X.shape[1]:
        raise InputError(f"It has {len(columns)} names for {X.shape[1]} channels or features. Give one name each.")
    labels = ("",) * len(X) if y is None else tuple(map(label_text, y.ravel().tolist()))
    names = standard_names(columns or (f"{'feature' if X.ndim == 2 else 'channel'} {i + 1}" for i in range(X.shape[1])))
    if X.ndim == 2:
        return Table(name=name, columns=names, labels=labels, values=X.astype(np.float64), notices=tuple(notices))

    sfreq, tmin = _number(variables, RATE_NAMES), _number(variables, ("tmin",))
    for times in (np.ravel(variables[key]) for key in _usual(variables, ("times", "time", "t"))):
        if len(times) == X.shape[2] > 1 and times.dtype.kind in "fiu" and (step := np.diff(times).mean()) > 0:
            seconds = 1 if step < 0.05 else 1e-3
            sfreq = sfreq or hints.sfreq or round(1 / (step * seconds), 3)
            tmin = times[0] / step / sfreq if tmin is None and hints.tmin is None else tmin
    if sfreq is None and hints.sfreq is None:
        raise InputError("The sampling rate is not stored with the trials. Give it in Hz (--sfreq).")
    if tmin is None and hints.tmin is None:
        notices.append("Each epoch is taken to start at its cue; if not, give its start (--tmin).")
    rate, start = hints.sfreq or 0 if sfreq is None else sfreq, hints.tmin or 0 if tmin is None else tmin
    return epoched(X, rate, start, name=name, columns=names, labels=labels, notices=tuple(notices))


def _axis_order(
    shape: tuple[int, ...], n_labels: int | None, n_names: int, given: str | None, notices: list[str]
) -> list[int]:
    """Which axes hold trials, channels and samples. Trials come first or last, and samples outnumber channels."""
    if given:
        words = re.findall(r"[a-z]+", given.lower())
        if sorted(words) != sorted(AXES):
            raise InputError(f"The axes are {given!r}. Name each once, as in {','.join(AXES)}.")
        return [words.index(axis) for axis in AXES]
    orders = [order for order in ([0, 1, 2], [2, 1, 0], [0, 2, 1], [2, 0, 1]) if n_labels in (None, shape[order[0]])]
    orders = [order for order in orders if shape[order[1]] == n_names] or [
        order for order in orders if shape[order[1]] <= shape[order[2]]
    ]
    if n_labels is None:
        orders = [order for order in orders if shape[order[0]] <= shape[order[2]]][:1]
        notices += [
            f"With no labels to go by, took {shape[order[0]]} for the number of trials (--axes)." for order in orders
        ]
    if len(orders) != 1:
        raise InputError(f"The order of the axes in shape {shape} is ambiguous. State it (--axes {','.join(AXES)}).")
    return orders[0]


def only_labels(variables: dict[str, Any], wanted: str | None) -> list[str]:
    """The labels of a file that holds nothing else, such as the Graz evaluation labels."""
    flat = dict(_flatten(variables))
    name = _choose(flat, wanted if wanted in flat else None, LABEL_NAMES, _is_vector, "--label-name")
    if name is None:
        raise InputError(f"It has no list of labels. Its variables: {_inventory(flat)}. Save them as classlabel.")
    return [label_text(value) for value in flat[name].ravel().tolist()]
