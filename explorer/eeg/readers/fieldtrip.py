"""Read FieldTrip's structs, in which ``label`` names the channels, and ``trial`` and ``time`` have a cell a trial."""

import numpy as np

from explorer.checks import InputError
from explorer.eeg.readers.contents import Epochs, flat_floats
from explorer.eeg.readers.mat_files import Struct
from explorer.eeg.recordings import label_texts


def is_fieldtrip(value: object) -> bool:
    """Return whether a variable is a struct with FieldTrip's fields."""
    return isinstance(value, dict) and {"trial", "time", "label"} <= value.keys()


def read_fieldtrip(name: str, struct: Struct) -> Epochs:
    """Return the trials of the FieldTrip struct called ``name``."""
    channels = label_texts(struct["label"])
    trials = struct["trial"]
    times = struct["time"]
    has_one_time_axis = not isinstance(times, list) and np.asarray(times).dtype != object and np.ndim(times) == 1
    if has_one_time_axis:  # a single trial, or a timelock struct
        trials = np.reshape(trials, (-1, len(channels), len(times)))
        times = [times] * len(trials)
    trials = [np.atleast_2d(trial) for trial in trials]
    times = [flat_floats(time) for time in times]
    if [trial.shape for trial in trials] != [(len(channels), len(time)) for time in times]:
        raise InputError(f"The trials of {name} do not match its label and time. Check it with ft_checkdata.")

    labels = _trialinfo_columns(struct, len(trials))
    sfreq = float(struct["fsample"]) if "fsample" in struct else round(1 / np.diff(times[0]).mean(), 3)
    starts = np.array([time[0] for time in times])
    return Epochs(name=name, trials=trials, columns=channels, sfreq=sfreq, starts=starts, labels=labels)


def _trialinfo_columns(struct: Struct, n_trials: int) -> dict[str, list[str]]:
    """Return each column of ``trialinfo`` by name. Any of them may hold the classes."""
    values = flat_floats(struct.get("trialinfo"))
    if len(values) == 0:
        return {}
    columns = values.reshape(n_trials, -1).T
    if len(columns) == 1:
        return {"trialinfo": label_texts(columns[0])}
    return {f"trialinfo {number}": label_texts(column) for number, column in enumerate(columns, 1)}
