"""Bare arrays, from .npz, .mat or Python: epochs, a table of features, or samples with their cues beside them."""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError
from explorer.eeg import devices, limits
from explorer.eeg.channels import standard_names
from explorer.eeg.interpret import columns, cues, epochs, event_placement, tables, variables
from explorer.eeg.interpret.continuous import from_streams
from explorer.eeg.interpret.cue_variables import cue_variables
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.sample_tables import Parts
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.read_options import AXES, OptionTracker
from explorer.eeg.readers.contents import Epochs, Header, Sampled, Streams, Variables
from explorer.eeg.recordings import Covariances, Recording, Signal, labels_of_flags, texts
from explorer.eeg.timestamps.clock import read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.eeg.timestamps.time_units import in_seconds
from explorer.notices import Notice
from explorer.spatial import are_covariances


def from_variables(
    held: Variables, name: str, options: OptionTracker, labels: LabelList | None, like: tuple[int, int] | None
) -> list[Recording]:
    """One recording, or a training set and a test set. ``like`` is the (channels, samples) of other files' epochs."""
    chosen = variables.choose_data(held.arrays, options)
    recordings: list[Recording] = []
    for data in chosen:
        title = f"{name} ({data})" if len(chosen) > 1 else name
        recording = _from_variable(held, data, title, options, labels if data == chosen[-1] else None, like)
        recordings.append(replace(recording, test_from=0) if recordings else recording)
        like = epoch_shape(recording) or like
    return recordings


def epoch_shape(recording: Recording) -> tuple[int, int] | None:
    if isinstance(recording, Signal) and recording.epoched:
        return len(recording.columns), int(np.ptp(recording.bounds[0]))
    return None


def _from_variable(
    held: Variables,
    data: str,
    name: str,
    options: OptionTracker,
    labels: LabelList | None,
    like: tuple[int, int] | None,
) -> Recording:
    X = held.arrays[data]
    if isinstance(X, Epochs) and len(X.trials) == 1 and not X.labels:  # how FieldTrip holds a whole recording
        whole = Sampled.of(X.trials[0].T, X.columns, sfreq=X.sfreq)
        return from_streams(Streams([whole]), name, options, labels)
    if isinstance(X, Epochs):
        return epochs.from_epochs(X, name, options)
    if X.size == 0:
        raise InputError(f"{data} has shape {X.shape}, so it holds no trials. Export it again.")
    if X.ndim == 2 and (header := held.header or (labels and labels.header)):
        return _with_header(X, header, name, options, labels)
    arrays = variables.belonging_to(data, held.arrays, options)
    source, names = variables.channel_names(arrays, X.shape, options.notices)
    arrays.pop(source, None)  # type: ignore[arg-type]
    names = list(options.take("ch_names") or names)
    if X.ndim == 2:
        return _from_matrix(X, data, held.arrays, arrays, names, name, options, labels)

    y = _labels(X, data, variables.choose_labels(data, held.arrays, arrays, X.shape, options), arrays)
    for matrices in () if options.given("axes") else (X, X.T):
        if are_covariances(matrices):
            return _covariances(matrices, y, names, name, options)
    n_labels = len(y) if y else len(labels.labels) if labels and len(labels.labels) in X.shape else None
    order = _axis_order(X.shape, n_labels, len(names), like, options)
    X = X.transpose(order)
    limits.check_count(len(X), "trials", limits.TRIALS)
    _check_sizes(X, y, names)
    sfreq, start = _timing(arrays, X.shape[2], options)
    cut = Epochs(trials=X, columns=names or _numbered("channel", X), sfreq=sfreq, starts=start, labels={})
    return epochs.to_signal(cut, y or [""] * len(X), sfreq, name, options)


def _covariances(X: Any, y: list[str] | None, names: list[str], name: str, options: OptionTracker) -> Covariances:
    limits.check_count(len(X), "trials", limits.TRIALS)
    _check_sizes(X, y, names)
    values = X.astype(np.float64)
    spectra = np.linalg.eigvalsh(np.where(np.isfinite(values).all(axis=(1, 2), keepdims=True), values, 0))
    if len(wrong := np.flatnonzero(spectra[:, 0] < -1e-5 * spectra[:, -1])):
        raise InputError(
            f"Its matrices are symmetric, but number {wrong[0] + 1} has a negative eigenvalue, so it is no covariance. "
            "Give covariances before any logarithm, or the signals."
        )
    options.take("rows", only=["trials"])
    options.take("tmin", only=[0])
    unused = ", and the rate given is not used" if options.take("sfreq") else ""
    options.notices.append(f"Read as a covariance matrix for each trial{unused}.")
    columns = standard_names(names or _numbered("channel", X))
    return Covariances(name=name, columns=columns, labels=tuple(y or [""] * len(X)), values=values)


def _numbered(word: str, X: Any) -> list[str]:
    return [f"{word} {i + 1}" for i in range(X.shape[1])]


def _check_sizes(X: Any, y: list[str] | None, names: list[str]) -> None:
    if y is not None and len(y) != len(X):
        raise InputError(
            f"It has {len(y)} labels for {len(X)} trials. Give one each, or correct the axes.", option="axes"
        )
    if names and len(names) != X.shape[1]:
        raise InputError(f"It has {len(names)} names for {X.shape[1]} channels or features. Give one name each.")


def _labels(X: Any, data: str, name: str | None, arrays: Arrays) -> list[str] | None:
    """A label for each trial or sample: a list, a column of flags for each class, or the codes of MNE's events."""
    events = [n for n in variables.usual(arrays, ("events",)) if np.shape(arrays[n]) in [(size, 3) for size in X.shape]]
    if X.ndim == 3 and events and name in (None, events[0]):
        return texts(arrays[events[0]][:, 2])
    if name is None:
        return None
    y = arrays[name]
    if X.ndim == 2 and np.size(y) == 1:  # a file for each trial
        return texts(y) * max(X.shape)
    if variables.is_vector(y) and y.size in X.shape:
        return texts(y)
    if np.ndim(y) == 2 and y.dtype.kind in "fiub" and np.isin(y, (0, 1)).all() and max(y.shape) in X.shape:
        return labels_of_flags(y if y.shape[0] > y.shape[1] else y.T)
    raise InputError(f"{name} has shape {np.shape(y)} and {data} has {X.shape}. Give one label for each trial.")


def _times(arrays: Arrays, length: int) -> Floats | None:
    found = (arrays[name] for name in variables.usual(arrays, variables.TIMES))
    return next((np.ravel(t).astype(float) for t in found if variables.is_numeric(t) and t.size == length > 1), None)


def _timing(arrays: Arrays, n_times: int, options: OptionTracker) -> tuple[float, float | None]:
    """The rate of epochs, and their start if the file states it."""
    stated, start, clock = variables.number(arrays, variables.RATE), variables.number(arrays, ("tmin", "xmin")), None
    if (times := _times(arrays, n_times)) is not None:
        seconds = in_seconds(times, "", stated or options.take("sfreq"))
        clock = None if seconds is None else read_clock(seconds)
        start = clock.times[0] if clock and start is None else start
    return choose_sampling_rate(stated, options.take("sfreq"), clock, options.notices), start


def _axis_order(
    shape: tuple[int, ...], n_labels: int | None, n_names: int, like: tuple[int, int] | None, options: OptionTracker
) -> list[int]:
    """Which axes hold trials, channels and samples. Trials come first or last, and samples outnumber channels."""
    if given := options.take("axes", only=[",".join(order) for order in permutations(AXES)]):
        order = [given.split(",").index(axis) for axis in AXES]
        options.take("rows", only=["trials"] * (order[0] == 0))
        return order
    first = options.take("rows", only=["trials"])
    orders = [order for order in ([0, 1, 2], [2, 1, 0], [0, 2, 1], [2, 0, 1]) if n_labels in (None, shape[order[0]])]
    orders = [order for order in orders if not (first and order[0])]
    orders = [order for order in orders if shape[order[1]] == n_names] or [
        order for order in orders if shape[order[1]] <= shape[order[2]]
    ]
    if n_labels is None and len(orders) > 1:
        alike = [order for order in orders if (shape[order[1]], shape[order[2]]) == like]
        orders = alike[:1] or [order for order in orders if shape[order[0]] <= shape[order[2]]][:1]
        options.notices += [
            Notice(f"With no labels to go by, took {shape[order[0]]} for the number of trials.", option="axes")
            for order in orders
            if not alike
        ]
    if len(orders) != 1:
        raise InputError(
            f"The order of the axes in shape {shape} is ambiguous. Name them in the order that they have, from "
            "trials, channels and samples, with commas between.",
            option="axes",
        )
    return orders[0]


def _upright(X: Any, options: OptionTracker, n_rows: int) -> tuple[Any, str | None]:
    """The array with a row a sample or a trial, and which of these if a flag says."""
    axes = options.take("axes", only=["samples,channels", "channels,samples", "trials,features", "features,trials"])
    rows = options.take("rows", only=axes.split(",") if axes else None)
    if axes:
        return X.T if axes.startswith(("channels", "features")) else X, "samples" if "samples" in axes else "trials"
    n_rows = n_rows or (len(X) if rows == "trials" or max(X.shape) <= limits.FEATURES else max(X.shape))
    if n_rows != len(X) and rows:
        options.notices.append(Notice(f"Its {rows} run along its second axis, so it was turned.", option="axes"))
    return X if n_rows == len(X) else X.T, rows


def _with_header(X: Any, header: Header, name: str, options: OptionTracker, labels: LabelList | None) -> Signal:
    X, rows = _upright(X, options, max(X.shape))
    names = list(options.take("ch_names") or header.columns)
    if rows == "trials":
        raise InputError("Its header describes a continuous recording, so its rows are samples.", option="rows")
    _check_sizes(X, None, names)
    if labels and labels.header is header:
        labels.used, labels = True, None
    return from_streams(Streams([Sampled.of(X, names, sfreq=header.sfreq)], header.markers), name, options, labels)


def _from_matrix(
    X: Any,
    data: str,
    everything: Arrays,
    arrays: Arrays,
    names: list[str],
    name: str,
    options: OptionTracker,
    labels: LabelList | None,
) -> Recording:
    stated = variables.number(arrays, variables.RATE)
    if max(X.shape) >= columns.MANY_ROWS and (found := cue_variables(arrays, max(X.shape), options)):
        X, rows = _upright(X, options, max(X.shape))
        if rows != "trials":
            _check_sizes(X, None, names)
            times = _times(arrays, len(X))
            stamps = None if times is None else in_seconds(times, "", stated or options.take("sfreq"))
            eeg = Sampled.of(X, names, sfreq=stated, stamps=stamps)
            device = devices.recognise(pd.DataFrame(X[:500]), names or [""] * X.shape[1], "")
            known = (device and device.eeg) or [i for i in range(X.shape[1]) if columns.looks_sampled(X[:, i] * 1.0)]
            odd = set(range(X.shape[1])) - set(known)
            return event_placement.to_signal(replace(eeg, not_eeg=frozenset(odd)), [found], name, options, labels)

    in_column = options.fits("label_name", names, max(X.shape)) and not options.fits("label_name", list(everything))
    source = None if in_column else variables.choose_labels(data, everything, arrays, X.shape, options)
    y = _labels(X, data, source, arrays)
    listed = y if y is not None or not labels or len(labels.labels) not in X.shape else labels.labels
    X, rows = _upright(X, options, len(listed or ()))
    _check_sizes(X, y, names)
    runs = len(cues.run_starts(cues.label_codes(listed or [""])[0]))
    if not (rows or in_column):
        given, told = options.take("sfreq"), bool(labels and labels.markers) or bool(stated and runs == 1)
        like_eeg, own = len(X) > limits.TRIALS, X.T[: limits.CHANNELS]
        sampled = columns.are_samples(own, len(X), runs, stated or given, like_eeg=like_eeg, told=told or bool(given))
        rows = "samples" if sampled and "feat" not in variables.last_key(data) else "trials"
    if rows == "trials" and not in_column:
        return tables.feature_table(X, names or _numbered("feature", X), y or [""] * len(X), name, options)

    limits.check_columns(X.shape[1], "channels")
    frame, headers = pd.DataFrame(X), names or [""] * X.shape[1]
    parts = Parts(frame, list(headers), devices.recognise(frame, headers, ""), stated, "channel")
    if (times := _times(arrays, len(X))) is not None:
        frame[len(parts.headers)] = times
        parts.headers.append("time")
    if y is not None:
        parts.label, frame[len(parts.headers)] = len(parts.headers), y
        parts.headers.append(source or "")
    return tables.from_parts(parts, name, options, labels, rows)
