"""Trials that are already cut: which labels are theirs, and where in each the cue is."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.read_options import AXES, OptionTracker
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import Signal
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice, format_list

MOST_CLASSES = 20


def could_be_classes(n_distinct: int, n_trials: int) -> bool:
    return n_distinct <= min(MOST_CLASSES, max(n_trials / 2, 2))


def from_epochs(epochs: Epochs, name: str, options: OptionTracker) -> Signal:
    """Epochs in a layout that has settled its own axes and rate."""
    options.take("axes", only=[",".join(AXES)])
    options.take("rows", only=["trials"])
    return to_signal(
        epochs,
        _labels(epochs, options),
        choose_sampling_rate(epochs.sfreq, options.take("sfreq"), None, options.notices),
        name,
        options,
    )


def _labels(epochs: Epochs, options: OptionTracker) -> Sequence[str]:
    names = list(epochs.labels)
    if (wanted := options.choose_one("label_name", names, "list of labels", len(names))) is not None:
        return epochs.labels[names[wanted]]
    if epochs.usual_labels:
        return epochs.labels[epochs.usual_labels]
    if len(names) > 1:
        names = [
            n
            for n in names
            if len(set(epochs.labels[n])) > 1 and could_be_classes(len(set(epochs.labels[n])), len(epochs.trials))
        ]
    if len(names) > 1:
        raise InputError(f"The labels could be in {format_list(names)}. Name one.", option="label_name")
    return epochs.labels[names[0]] if names else [""] * len(epochs.trials)


def to_signal(epochs: Epochs, labels: Sequence[str], sfreq: float, name: str, options: OptionTracker) -> Signal:
    """The epochs laid end to end, each with its own bounds."""
    trials, starts, zero = epochs.trials, epochs.starts, epochs.zero
    limits.check_count(len(trials), "trials", limits.TRIALS)
    limits.check_columns(len(epochs.columns), "channels")
    if (tmin := options.take("tmin")) is not None:
        if starts is not None and np.abs(starts - tmin).max() > 1 / sfreq:
            options.notices.append(
                f"Its epochs start at {tmin:g} s as given, and not at {np.min(starts):g} s as it states."
            )
        starts, zero = tmin, "cue"
    elif starts is None:
        options.notices.append(
            Notice("Each epoch is taken to start at its cue; if not, give its start.", option="tmin")
        )
        starts = 0.0
    edges = np.cumsum([0, *(trial.shape[1] for trial in trials)])

    def read(start: int, stop: int) -> Any:
        trial = int(np.searchsorted(edges, start, "right")) - 1
        return trials[trial][:, start - edges[trial] : stop - edges[trial]]

    columns = standard_names(epochs.columns)
    return Signal(
        name=name,
        columns=columns,
        labels=tuple(labels),
        rejected=epochs.rejected,
        sfreq=sfreq,
        onsets=edges[:-1] - np.round(np.asarray(starts) * sfreq).astype(np.int64),
        bounds=np.c_[edges[:-1], edges[1:]],
        read=read,
        n_times=int(edges[-1]),
        epoched=True,
        zero=zero,
        not_eeg=frozenset(columns[row] for row in epochs.not_eeg),
    )
