"""Turn trials that are already cut into a Signal: choose their labels, and find where in each trial the cue is."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.read_options import AXES, OptionTracker
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import Signal
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice, format_list

MAX_CLASSES = 20


def could_be_classes(n_distinct: int, n_trials: int) -> bool:
    """Return whether so few distinct values could be classes: at most two, or two trials or more for each."""
    return n_distinct <= min(MAX_CLASSES, max(n_trials / 2, 2))


def from_epochs(epochs: Epochs, name: str, options: OptionTracker) -> Signal:
    """Return a Signal for epochs from a format that fixes their axes, such as MNE's or FieldTrip's."""
    # These options decide nothing here, but are accepted if they agree with the file.
    options.take("axes", only=[",".join(AXES)])
    options.take("rows", only=["trials"])
    labels = _choose_labels(epochs, options)
    sfreq = choose_sampling_rate(epochs.sfreq, options.take("sfreq"), None, options.notices)
    return to_signal(epochs, labels, sfreq, name, options)


def _choose_labels(epochs: Epochs, options: OptionTracker) -> Sequence[str]:
    """Return the labels that the user names, or else the format's usual ones, or else the only plausible ones."""
    names = list(epochs.labels)
    requested = options.choose_one("label_name", names, "list of labels", len(names))
    if requested is not None:
        return epochs.labels[names[requested]]
    if epochs.usual_labels:
        return epochs.labels[epochs.usual_labels]

    if len(names) > 1:
        n_distinct = {name: len(set(labels)) for name, labels in epochs.labels.items()}
        n_trials = len(epochs.trials)
        names = [name for name, count in n_distinct.items() if count > 1 and could_be_classes(count, n_trials)]
    if len(names) > 1:
        raise InputError(
            f"The labels could be in {format_list(names)}. Name one.", kind="ambiguous", option="label_name"
        )
    if not names:
        return [""] * len(epochs.trials)
    return epochs.labels[names[0]]


def to_signal(epochs: Epochs, labels: Sequence[str], sfreq: float, name: str, options: OptionTracker) -> Signal:
    """Return the epochs laid end to end, with bounds that keep each trial within its own epoch."""
    trials = epochs.trials
    limits.check_count(len(trials), "trials", limits.TRIALS)
    limits.check_columns(len(epochs.columns), "channels")
    start_times, time_zero = _start_times(epochs, sfreq, options)
    edges = np.cumsum([0, *(trial.shape[1] for trial in trials)])

    def read(start: int, stop: int) -> NDArray[np.number]:
        """Return samples from the one epoch that ``start`` lies in."""
        index = int(np.searchsorted(edges, start, "right")) - 1
        return trials[index][:, start - edges[index] : stop - edges[index]]

    columns = standard_names(epochs.columns)
    return Signal(
        name=name,
        columns=columns,
        labels=tuple(labels),
        rejected=epochs.rejected,
        sfreq=sfreq,
        # An epoch that starts at -0.5 s has its cue 0.5 s after its first sample.
        onsets=edges[:-1] - np.round(np.asarray(start_times) * sfreq).astype(np.int64),
        bounds=np.c_[edges[:-1], edges[1:]],
        read=read,
        n_times=int(edges[-1]),
        epoched=True,
        zero=time_zero,
        not_eeg=frozenset(columns[row] for row in epochs.not_eeg),
    )


def _start_times(epochs: Epochs, sfreq: float, options: OptionTracker) -> tuple[float | Floats, str]:
    """Return when the epochs start, in seconds, and what that counts from (see ``Epochs.zero``)."""
    tmin = options.take("tmin")
    if tmin is not None:
        if epochs.starts is not None and np.abs(epochs.starts - tmin).max() > 1 / sfreq:
            message = f"Its epochs start at {tmin:g} s as given, and not at {np.min(epochs.starts):g} s as it states."
            options.notices.append(Notice(message, "converted"))
        return tmin, "cue"
    if epochs.starts is None:
        message = "Each epoch is taken to start at its cue; if not, give its start."
        options.notices.append(Notice(message, "assumed", option="tmin"))
        return 0.0, epochs.zero
    return epochs.starts, epochs.zero
