"""Turn bare arrays, from .npz, .mat or Python, into Recordings.

``variable_choice`` says which variable holds the data, and ``axes`` which way round it is. Its shape and the
variables beside it then decide what it is:

=====================================================  =============================================
The data                                               Read as
=====================================================  =============================================
3-D, and every matrix is symmetric                     a covariance matrix for each trial
any other 3-D array                                    epochs
2-D, with a BioSig header or a list of cue positions   a continuous recording
any other 2-D array                                    a table, with a row for each sample or trial
=====================================================  =============================================
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError
from explorer.eeg import devices, limits
from explorer.eeg.channels import standard_names
from explorer.eeg.interpret import columns, cues, epochs, event_placement, tables, variable_choice, variables
from explorer.eeg.interpret.axes import EpochShape, epoch_axis_order, orient_matrix
from explorer.eeg.interpret.continuous import from_streams
from explorer.eeg.interpret.cue_variables import cue_variables
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.sample_tables import TableColumns
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Epochs, Header, Markers, Sampled, Streams, Variables
from explorer.eeg.recordings import Covariances, Recording, Signal, label_texts, labels_of_flags
from explorer.eeg.timestamps.clock import read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.eeg.timestamps.time_units import in_seconds
from explorer.notices import Notice
from explorer.spatial import are_covariances

EIGENVALUE_TOLERANCE = 1e-5  # as a share of the largest; rounding can push an eigenvalue of 0 slightly below 0
N_ROWS_TO_RECOGNISE_DEVICE = 500


@dataclass(frozen=True, eq=False)
class _DataContext:
    """What a file says about its data variable, apart from the numbers in it."""

    data_name: str
    all_variables: Arrays
    related: Arrays
    """The variables that may hold its labels, rate, times or cues."""
    ch_names: list[str]
    """The names of its channels or features. Empty if neither the file nor the user gives any."""


def from_variables(
    contents: Variables,
    name: str,
    options: OptionTracker,
    label_file: LabelList | None,
    expected_shape: EpochShape | None,
) -> list[Recording]:
    """Return the file's one recording, or its training set and its test set.

    ``expected_shape`` is the shape of the epochs in the other files, which helps to tell the axes apart.
    """
    data_names = variable_choice.choose_data(contents.arrays, options)
    recordings: list[Recording] = []
    for data_name in data_names:
        title = f"{name} ({data_name})" if len(data_names) > 1 else name
        labels = label_file if data_name == data_names[-1] else None  # of two sets, a label file is for the test set
        recording = _from_variable(contents, data_name, title, options, labels, expected_shape)
        expected_shape = epoch_shape(recording) or expected_shape
        is_test_set = bool(recordings)
        recordings.append(replace(recording, test_from=0) if is_test_set else recording)
    return recordings


def epoch_shape(recording: Recording) -> EpochShape | None:
    """Return the (n_channels, n_times) of a recording's first epoch, or None if it does not hold epochs."""
    if isinstance(recording, Signal) and recording.epoched:
        return len(recording.columns), int(np.ptp(recording.bounds[0]))
    return None


def _from_variable(
    contents: Variables,
    data_name: str,
    name: str,
    options: OptionTracker,
    label_file: LabelList | None,
    expected_shape: EpochShape | None,
) -> Recording:
    X = contents.arrays[data_name]
    if isinstance(X, Epochs):
        return _from_fieldtrip(X, name, options, label_file)
    if X.size == 0:
        raise InputError(f"{data_name} has shape {X.shape}, so it holds no trials. Export it again.")
    header = contents.header
    if header is None and label_file:
        header = label_file.header
    if X.ndim == 2 and header:
        return _from_matrix_and_header(X, header, name, options, label_file)

    related = variable_choice.related_variables(data_name, contents.arrays, options)
    names_variable, stored_names = variable_choice.choose_channel_names(related, X.shape, options.notices)
    context = _DataContext(
        data_name,
        all_variables=contents.arrays,
        # The channel names may be in a variable called "label", which must not then be taken for the classes.
        related={variable: value for variable, value in related.items() if variable != names_variable},
        ch_names=list(options.take("ch_names") or stored_names),
    )
    if X.ndim == 2:
        return _from_matrix(X, context, name, options, label_file)
    return _from_3d_array(X, context, name, options, label_file, expected_shape)


def _from_fieldtrip(struct: Epochs, name: str, options: OptionTracker, label_file: LabelList | None) -> Recording:
    if len(struct.trials) == 1 and not struct.labels:  # FieldTrip stores a continuous recording as one long trial
        eeg = Sampled.of(struct.trials[0].T, struct.columns, sfreq=struct.sfreq)
        return from_streams(Streams([eeg]), name, options, label_file)
    return epochs.from_epochs(struct, name, options)


def _from_3d_array(
    X: np.ndarray,
    context: _DataContext,
    name: str,
    options: OptionTracker,
    label_file: LabelList | None,
    expected_shape: EpochShape | None,
) -> Recording:
    y = _read_labels(X, _label_variable(X, context, options), context)
    if not options.given("axes"):
        for matrices in (X, X.T):  # the trials come first or last
            if are_covariances(matrices):
                return _from_covariances(matrices, y, context.ch_names, name, options)

    n_labels = None
    if y:
        n_labels = len(y)
    elif label_file and len(label_file.labels) in X.shape:
        n_labels = len(label_file.labels)
    X = X.transpose(epoch_axis_order(X.shape, n_labels, len(context.ch_names), expected_shape, options))
    limits.check_count(len(X), "trials", limits.TRIALS)
    _check_lengths(X, y, context.ch_names)
    sfreq, tmin = _rate_and_start(context.related, X.shape[2], options)
    ch_names = context.ch_names or _numbered_names("channel", X)
    trials = Epochs(trials=X, columns=ch_names, sfreq=sfreq, starts=tmin, labels={})
    return epochs.to_signal(trials, y or [""] * len(X), sfreq, name, options)


def _from_covariances(
    X: np.ndarray, y: list[str] | None, ch_names: list[str], name: str, options: OptionTracker
) -> Covariances:
    limits.check_count(len(X), "trials", limits.TRIALS)
    _check_lengths(X, y, ch_names)
    values = X.astype(np.float64)
    is_finite = np.isfinite(values).all(axis=(1, 2), keepdims=True)
    eigenvalues = np.linalg.eigvalsh(np.where(is_finite, values, 0))  # ascending; a matrix with NaNs is not judged
    indefinite = np.flatnonzero(eigenvalues[:, 0] < -EIGENVALUE_TOLERANCE * eigenvalues[:, -1])
    if len(indefinite):
        raise InputError(
            f"Its matrices are symmetric, but number {indefinite[0] + 1} has a negative eigenvalue, so it is no "
            "covariance. Give covariances before any logarithm, or the signals."
        )
    # These two values agree with covariances, so they count as obeyed.
    options.take("rows", only=["trials"])
    options.take("tmin", only=[0])
    message = "Read as a covariance matrix for each trial"
    if options.take("sfreq"):
        message += ", and the rate given is not used"
    options.notices.append(Notice(message + ".", "assumed"))
    ch_names = ch_names or _numbered_names("channel", X)
    return Covariances(name=name, columns=standard_names(ch_names), labels=tuple(y or [""] * len(X)), values=values)


def _from_matrix_and_header(
    X: np.ndarray, header: Header, name: str, options: OptionTracker, label_file: LabelList | None
) -> Signal:
    X, rows = orient_matrix(X, max(X.shape), options)
    ch_names = list(options.take("ch_names") or header.columns)
    if rows == "trials":
        raise InputError("Its header describes a continuous recording, so its rows are samples.", option="rows")
    _check_lengths(X, None, ch_names)
    if label_file and label_file.header is header:  # its labels are the header's markers, so they are not added again
        label_file.used = True
        label_file = None
    eeg = Sampled.of(X, ch_names, sfreq=header.sfreq)
    return from_streams(Streams([eeg], header.markers), name, options, label_file)


def _from_matrix(
    X: np.ndarray, context: _DataContext, name: str, options: OptionTracker, label_file: LabelList | None
) -> Recording:
    stated_sfreq = variables.first_scalar(context.related, variables.RATE)
    n_times = max(X.shape)
    markers = cue_variables(context.related, n_times, options) if n_times >= columns.MANY_ROWS else None
    if markers:
        X, rows = orient_matrix(X, n_times, options)
        if rows != "trials":
            return _from_samples_and_cues(X, markers, stated_sfreq, context, name, options, label_file)
    return _from_table(X, stated_sfreq, context, name, options, label_file)


def _from_samples_and_cues(
    X: np.ndarray,
    markers: Markers,
    stated_sfreq: float | None,
    context: _DataContext,
    name: str,
    options: OptionTracker,
    label_file: LabelList | None,
) -> Signal:
    """Return a continuous recording from samples, (n_times, n_columns), whose cues are in other variables."""
    _check_lengths(X, None, context.ch_names)
    n_columns = X.shape[1]
    times = _stored_times(context.related, len(X))
    stamps = None if times is None else in_seconds(times, "", stated_sfreq or options.take("sfreq"))
    device = devices.recognise(pd.DataFrame(X[:N_ROWS_TO_RECOGNISE_DEVICE]), context.ch_names or [""] * n_columns, "")
    if device and device.eeg:
        eeg_columns = set(device.eeg)
    else:
        eeg_columns = {i for i in range(n_columns) if columns.could_be_eeg(X[:, i] * 1.0)}
    not_eeg = frozenset(range(n_columns)) - eeg_columns
    eeg = Sampled.of(X, context.ch_names, sfreq=stated_sfreq, stamps=stamps, not_eeg=not_eeg)
    return event_placement.to_signal(eeg, [markers], name, options, label_file)


def _from_table(
    X: np.ndarray,
    stated_sfreq: float | None,
    context: _DataContext,
    name: str,
    options: OptionTracker,
    label_file: LabelList | None,
) -> Recording:
    """Read a matrix whose labels, if it has any, are one for each row."""
    names_a_column = options.fits("label_name", context.ch_names, max(X.shape))
    labels_in_column = names_a_column and not options.fits("label_name", list(context.all_variables))
    label_variable = None if labels_in_column else _label_variable(X, context, options)
    y = _read_labels(X, label_variable, context)
    row_labels = y or []
    if y is None and label_file and len(label_file.labels) in X.shape:
        row_labels = label_file.labels
    X, rows = orient_matrix(X, len(row_labels), options)
    _check_lengths(X, y, context.ch_names)

    if not labels_in_column:
        rows = rows or _guess_rows(X, row_labels, stated_sfreq, context.data_name, options, label_file)
        if rows == "trials":
            feature_names = context.ch_names or _numbered_names("feature", X)
            return tables.feature_table(X, feature_names, y or [""] * len(X), name, options)

    # The rest is as for a CSV file, once the times and the labels have been added as columns.
    limits.check_columns(X.shape[1], "channels")
    frame = pd.DataFrame(X)
    headers = context.ch_names or [""] * X.shape[1]
    table = TableColumns(frame, list(headers), devices.recognise(frame, headers, ""), stated_sfreq, "channel")
    times = _stored_times(context.related, len(X))
    if times is not None:
        frame[len(table.headers)] = times
        table.headers.append("time")
    if y is not None:
        table.label = len(table.headers)
        frame[table.label] = y
        table.headers.append(label_variable or "")
    return tables.from_columns(table, name, options, label_file, rows)


def _guess_rows(
    X: np.ndarray,
    row_labels: list[str],
    stated_sfreq: float | None,
    data_name: str,
    options: OptionTracker,
    label_file: LabelList | None,
) -> str:
    """Return whether the rows of a matrix are "samples" or "trials"."""
    codes, _ = cues.label_codes(row_labels or [""])
    n_runs = len(cues.run_starts(codes))
    given_sfreq = options.take("sfreq")
    has_timed_cues = bool(label_file and label_file.markers)
    # A rate may be stored beside features. But with a single label for all the rows, it points to one trial's samples.
    is_one_trial = bool(stated_sfreq) and n_runs == 1
    are_samples = columns.are_samples(
        X.T[: limits.CHANNELS],
        len(X),
        n_runs,
        stated_sfreq or given_sfreq,
        resembles_eeg=len(X) > limits.TRIALS,
        strong_evidence=bool(given_sfreq) or has_timed_cues or is_one_trial,
    )
    is_called_features = "feat" in variables.field_key(data_name)
    return "samples" if are_samples and not is_called_features else "trials"


def _label_variable(X: np.ndarray, context: _DataContext, options: OptionTracker) -> str | None:
    return variable_choice.choose_labels(context.data_name, context.all_variables, context.related, X.shape, options)


def _read_labels(X: np.ndarray, label_variable: str | None, context: _DataContext) -> list[str] | None:
    """Return a label for each trial or sample, or None if the file has no labels for this data."""
    arrays = context.related
    # MNE's events have a row (sample, previous code, code) for each epoch.
    event_shapes = [(length, 3) for length in X.shape]
    mne_events = [
        name for name in variables.with_usual_name(arrays, ("events",)) if np.shape(arrays[name]) in event_shapes
    ]
    if X.ndim == 3 and mne_events and label_variable in (None, mne_events[0]):
        return label_texts(arrays[mne_events[0]][:, 2])
    if label_variable is None:
        return None

    y = arrays[label_variable]
    if X.ndim == 2 and np.size(y) == 1:  # the file is one trial, so all its samples get that label
        return label_texts(y) * max(X.shape)
    if variables.is_vector(y) and y.size in X.shape:
        return label_texts(y)
    is_one_hot = np.ndim(y) == 2 and y.dtype.kind in "fiub" and np.isin(y, (0, 1)).all()
    if is_one_hot and max(y.shape) in X.shape:
        return labels_of_flags(y if y.shape[0] > y.shape[1] else y.T)
    raise InputError(
        f"{label_variable} has shape {np.shape(y)} and {context.data_name} has {X.shape}. "
        "Give one label for each trial."
    )


def _stored_times(arrays: Arrays, n_times: int) -> Floats | None:
    """Return the file's time for each sample, in the unit that it was stored in, or None."""
    for name in variables.with_usual_name(arrays, variables.TIMES):
        times = arrays[name]
        if variables.is_numeric(times) and times.size == n_times > 1:
            return np.ravel(times).astype(float)
    return None


def _rate_and_start(arrays: Arrays, n_times: int, options: OptionTracker) -> tuple[float, float | None]:
    """Return the sampling rate of epochs, and the time of their first sample if the file states it."""
    stated_sfreq = variables.first_scalar(arrays, variables.RATE)
    tmin = variables.first_scalar(arrays, ("tmin", "xmin"))  # MNE's name and EEGLAB's
    times = _stored_times(arrays, n_times)
    seconds = None if times is None else in_seconds(times, "", stated_sfreq or options.take("sfreq"))
    clock = None if seconds is None else read_clock(seconds)
    if clock and tmin is None:
        tmin = clock.times[0]
    return choose_sampling_rate(stated_sfreq, options.take("sfreq"), clock, options.notices), tmin


def _numbered_names(word: str, X: np.ndarray) -> list[str]:
    return [f"{word} {i + 1}" for i in range(X.shape[1])]


def _check_lengths(X: np.ndarray, y: list[str] | None, names: list[str]) -> None:
    """Raise unless the labels, if any, fit the first axis of ``X``, and the names, if any, fit the second."""
    if y is not None and len(y) != len(X):
        raise InputError(
            f"It has {len(y)} labels for {len(X)} trials. Give one each, or correct the axes.", option="axes"
        )
    if names and len(names) != X.shape[1]:
        raise InputError(f"It has {len(names)} names for {X.shape[1]} channels or features. Give one name each.")
