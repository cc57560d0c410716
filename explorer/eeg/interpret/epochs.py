"""Turn trials that are already cut into a Signal: choose their labels, and find where in each trial the cue is."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.interpret import roles
from explorer.eeg.interpret.label_choice import choose_labels, requested_labels
from explorer.eeg.interpret.series import Series
from explorer.eeg.read_options import AXES, OptionTracker
from explorer.eeg.readers.contents import Epochs
from explorer.eeg.recordings import Signal
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice


def from_epochs(epochs: Epochs, name: str, options: OptionTracker) -> Signal:
    """Return a Signal for epochs from a format that fixes their axes, such as MNE's or FieldTrip's."""
    # These options decide nothing here, but are accepted if they agree with the file.
    options.take("axes", only=[",".join(AXES)])
    options.take("rows", only=["trials"])
    labels = _choose_labels(epochs, options)
    sfreq = choose_sampling_rate(epochs.sfreq, options.take("sfreq"), None, options.notices)
    return to_signal(epochs, labels, sfreq, name, options)


def _choose_labels(epochs: Epochs, options: OptionTracker) -> Sequence[str]:
    """Give each list that describes the epochs its role, and return the labels."""
    table = [Series(name, list(values), options) for name, values in epochs.labels.items()]
    roles.assign_by_name(table, options, "trials")
    labels = choose_labels(
        table,
        options,
        "trials",
        requested=requested_labels(table, options, "list of labels"),
        usual=next((series for series in table if series.header == epochs.usual_labels), None),
        last_resort=table[0] if len(table) == 1 and table[0].role == "undecided" else None,
    )
    roles.refuse_several_people(table, options)
    roles.explain_the_rest(table, labels, options)
    return labels.texts if labels else [""] * len(epochs.trials)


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
        start_time=epochs.start_time,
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
