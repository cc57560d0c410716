"""FieldTrip's structs: ``label`` names the channels, and ``trial`` and ``time`` hold a cell for each trial."""

from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.readers.contents import Epochs, numbers
from explorer.eeg.recordings import texts


def is_fieldtrip(value: Any) -> bool:
    return isinstance(value, dict) and {"trial", "time", "label"} <= value.keys()


def read_fieldtrip(name: str, data: dict[str, Any]) -> Epochs:
    columns, cells, times = texts(data["label"]), data["trial"], data["time"]
    if not isinstance(times, list) and np.asarray(times).dtype != object and np.ndim(times) == 1:
        cells = np.reshape(cells, (-1, len(columns), len(times)))  # one trial, or a timelock struct
        times = [times] * len(cells)
    trials, times = [np.atleast_2d(cell) for cell in cells], [numbers(time) for time in times]
    if [trial.shape for trial in trials] != [(len(columns), len(time)) for time in times]:
        raise InputError(f"The trials of {name} do not match its label and time. Check it with ft_checkdata.")
    info = numbers(data.get("trialinfo"))
    info = info.reshape(len(trials), -1).T if len(info) else np.empty((0, 0))
    return Epochs(
        name=name,
        trials=trials,
        columns=columns,
        sfreq=float(data["fsample"]) if "fsample" in data else round(1 / np.diff(times[0]).mean(), 3),
        starts=np.array([time[0] for time in times]),
        labels={"trialinfo" + f" {i + 1}" * (len(info) > 1): texts(values) for i, values in enumerate(info)},
    )
