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

from explorer.checks import InputError
from explorer.eeg import devices, limits
from explorer.eeg.channels import standard_names
from explorer.eeg.interpret import epochs, roles, shape, tables, variable_choice, variables
from explorer.eeg.interpret.continuous import from_streams
from explorer.eeg.interpret.cue_variables import cue_variables
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.series import Series, SeriesTable, from_frame, lists_among, with_role
from explorer.eeg.interpret.shape import EpochShape
from explorer.eeg.interpret.variables import Arrays
from explorer.eeg.inventory import AS_ASKED
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Epochs, Header, Sampled, Streams, Variables
from explorer.eeg.recordings import Covariances, Recording, Signal, Table, placeholder_names
from explorer.eeg.timestamps.clock import read_clock
from explorer.eeg.timestamps.parsing import sample_seconds
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice, format_list
from explorer.spatial import are_covariances

MIN_SIZE_OF_OTHER_DATA = 0.1  # of the size of the data that are read
EIGENVALUE_TOLERANCE = 1e-5  # as a share of the largest; rounding can push an eigenvalue of 0 slightly below 0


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
    contents = replace(contents, arrays=variables.listed(contents.arrays, options))
    data_names = variable_choice.choose_data(contents.arrays, options)
    for data_name in data_names:
        reason = AS_ASKED if options.given("data_name") else "By its name and shape, it is the most like data."
        options.inventory.assign(data_name, "data", reason)
    recordings: list[Recording] = []
    for data_name in data_names:
        title = f"{name} ({data_name})" if len(data_names) > 1 else name
        labels = label_file if data_name == data_names[-1] else None  # of two sets, a label file is for the test set
        recording = _from_variable(contents, data_name, title, options, labels, expected_shape)
        expected_shape = epoch_shape(recording) or expected_shape
        is_test_set = bool(recordings)
        recordings.append(replace(recording, test_from=0) if is_test_set else recording)
    _point_out_other_arrays(contents.arrays, data_names, options)
    return recordings


def _point_out_other_arrays(arrays: Arrays, data_names: list[str], options: OptionTracker) -> None:
    """Add a notice if an array that is not used is large enough to be other data."""
    size = min(np.size(arrays[name]) for name in data_names) * MIN_SIZE_OF_OTHER_DATA
    others = {
        name: arrays[name]
        for name in options.inventory.undecided()
        if variables.is_numeric(arrays.get(name)) and np.squeeze(arrays[name]).ndim > 1 and arrays[name].size > size
    }
    if others and not options.given("data_name"):
        message = f"Read the variable {format_list(data_names)}, and not {variables.describe(others)}."
        options.notices.append(Notice(message, "assumed", option="data_name"))


def epoch_shape(recording: Recording) -> EpochShape | None:
    """Return the shape of a recording's first epoch or row of features, or None if it holds neither."""
    if isinstance(recording, Table):
        return (len(recording.columns),)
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
    options.channel_items = []  # they may be those of the training set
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
    if names_variable:
        options.inventory.assign(names_variable, "header", "It names the channels or features.")
    context = _DataContext(
        data_name,
        all_variables=contents.arrays,
        # The channel names may be in a variable called "label", which must not then be taken for the classes.
        related={variable: value for variable, value in related.items() if variable != names_variable},
        ch_names=list(options.take("ch_names") or stored_names),
    )
    if X.ndim == 2:
        return _from_matrix(X, context, name, options, label_file, expected_shape)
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
    labels, lists = variable_choice.find_labels(
        context.data_name, context.all_variables, context.related, X.shape, options
    )
    y = labels.texts if labels else None
    roles.refuse_several_people(lists, options)
    roles.explain_the_rest([series for series in lists if not labels or len(series) == len(labels)], labels, options)
    if not options.given("axes"):
        for matrices in (X, X.T):  # the trials come first or last
            if are_covariances(matrices):
                return _from_covariances(matrices, y, context.ch_names, name, options)

    n_labels = None
    if y:
        n_labels = len(y)
    elif label_file and len(label_file.labels) in X.shape:
        n_labels = len(label_file.labels)
    X = X.transpose(shape.epoch_axis_order(X.shape, n_labels, len(context.ch_names), expected_shape, options))
    limits.check_count(len(X), "trials", limits.TRIALS)
    _check_lengths(X, y, context.ch_names)
    sfreq, tmin = _rate_and_start(context.related, lists, X.shape[2], options)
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
    X, rows = shape.orient_matrix(X, max(X.shape), 0, options)
    ch_names = list(options.take("ch_names") or header.columns)
    if rows == "trials":
        raise InputError("Its header describes a continuous recording, so its rows are samples.", option="rows")
    _check_lengths(X, None, ch_names)
    if label_file and label_file.header is header:  # its labels are the header's markers, so they are not added again
        label_file.used = True
        label_file = None
    for variable in options.inventory.undecided():
        if variables.field_key(variable) in ("samplerate", "label", "pos", "trig", "artifactselection"):
            options.inventory.assign(variable, "header", "It is a part of BioSig's header.")
    eeg = Sampled.of(X, ch_names, sfreq=header.sfreq)
    return from_streams(Streams([eeg], header.markers), name, options, label_file)


def _from_matrix(
    X: np.ndarray,
    context: _DataContext,
    name: str,
    options: OptionTracker,
    label_file: LabelList | None,
    expected_shape: EpochShape | None,
) -> Recording:
    """Read a matrix as a table, together with the lists that have a value for each of its rows."""
    stated_sfreq = variables.stated_number(context.related, variables.RATE, "the sampling rate", options)
    could_be_continuous = max(X.shape) >= shape.MANY_ROWS and not options.asks_for_trials()
    cues = cue_variables(context.related, max(X.shape), options) if could_be_continuous else None
    names_a_column = options.fits("label_name", context.ch_names or placeholder_names(min(X.shape)), max(X.shape))
    labels_in_column = names_a_column and not options.fits("label_name", list(context.all_variables))
    labels = None
    if cues or labels_in_column:
        lists = [series for series in lists_among(context.related, options) if len(series) in X.shape]
    else:
        labels, lists = variable_choice.find_labels(
            context.data_name, context.all_variables, context.related, X.shape, options
        )

    n_rows = max(X.shape) if cues else len(labels or ())
    if not n_rows and label_file and len(label_file.labels) in X.shape:
        n_rows = len(label_file.labels)
    n_columns = len(context.ch_names) or (expected_shape[0] if expected_shape else 0)
    X, rows = shape.orient_matrix(X, n_rows, n_columns, options)
    _check_lengths(X, labels.texts if labels else None, context.ch_names)
    limits.check_columns(X.shape[1], "channels or features")
    frame = pd.DataFrame(X)
    headers = context.ch_names or [""] * X.shape[1]
    lists = [series for series in lists if len(series) == len(X)]
    rows = "samples" if cues else rows
    if not rows and not labels_in_column:
        rows = _guess_rows(frame, headers, lists, labels, stated_sfreq, context.data_name, options, label_file)
    if rows == "trials" and not labels_in_column:
        return _from_features(from_frame(frame, headers, options, "feature"), lists, labels, name, options)
    series = [*from_frame(frame, headers, options, "channel"), *lists]
    table = SeriesTable(series, None, devices.recognise(frame, headers, ""), stated_sfreq, labels, cues)
    return tables.from_series(table, name, options, label_file, rows)


def _guess_rows(
    frame: pd.DataFrame,
    headers: list[str],
    lists: list[Series],
    labels: Series | None,
    stated_sfreq: float | None,
    data_name: str,
    options: OptionTracker,
    label_file: LabelList | None,
) -> str:
    if "feat" in variables.field_key(data_name):
        return "trials"
    columns = from_frame(frame, headers, OptionTracker())  # what they are called depends on the answer
    for series in columns:
        series.assign("data", "")
    table = [*columns, *lists]
    return shape.guess_rows(table, labels, stated_sfreq, options, label_file, may_be_saved_with_features=True)


def _from_features(
    columns: list[Series], lists: list[Series], labels: Series | None, name: str, options: OptionTracker
) -> Table:
    """Read a matrix of features. Its maker has set them apart already, so its columns' names rule none out."""
    asked = options.given_roles([series.title for series in columns])
    for i, series in enumerate(columns):
        series.assign(asked.get(i, "data"), AS_ASKED if i in asked else "It is a column of the data.")
    roles.refuse_several_people(lists, options)
    if labels:
        roles.drop_copies_of_labels(columns, labels, options)
    if not with_role(columns, "data"):
        raise InputError("None of its features is left to classify. Give a column for each feature.")
    return tables.feature_table(SeriesTable([*columns, *lists], labels=labels), name, options)


def _rate_and_start(
    arrays: Arrays, lists: list[Series], n_times: int, options: OptionTracker
) -> tuple[float, float | None]:
    """Return the sampling rate of epochs, and the time of their first sample if the file states it."""
    stated_sfreq = variables.stated_number(arrays, variables.RATE, "the sampling rate", options)
    tmin = variables.stated_number(arrays, ("tmin", "xmin"), "when the epochs start", options)  # as in MNE and EEGLAB
    clock = None
    if times := [series for series in with_role(lists, "time") if len(series) == n_times]:
        seconds = sample_seconds(times[0].times, stated_sfreq or options.take("sfreq"))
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
