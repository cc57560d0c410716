"""Make events of series that have a value for each event, whether from a label file or from a file's variables.

>>> options = OptionTracker()
>>> table = [Series("latency", [2.5, 9.1, 15.7], options), Series("type", ["left", "right", "left"], options)]
>>> markers = as_markers("cues.csv", table, find_event_labels(table, options), options)
>>> markers.labels, markers.at.tolist(), markers.in_seconds
(['left', 'right', 'left'], [2.5, 9.1, 15.7], True)

A name such as "latency" gives no unit. These positions are too close together to be samples, so they are seconds.
``event_times`` later tries that reading against the recording.
"""

import re
from collections.abc import Sequence

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.class_labels import BAD, SEAM
from explorer.eeg.interpret import roles
from explorer.eeg.interpret.label_choice import choose_labels, requested_labels
from explorer.eeg.interpret.series import Series, with_role
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers import text
from explorer.eeg.readers.contents import Markers, UnitSource
from explorer.notices import Notice

MIN_DISTINCT_POSITIONS = 0.25  # of the events. A series with fewer distinct values may be sorted codes
MIN_SAMPLES_BETWEEN_CUES = 30  # on average. No trial would fit between closer cues, so those are in seconds
MAX_SECONDS_PER_CUE = 100  # on average. Positions that are further apart are samples, even if they have fractions
MIN_DELAY_OF_LATER_CUE = 0.05  # of the time between trials

_CUE_WORDS = re.compile(r"^(cue|stim|arrow|go|task|imag)(?!.*(off|end|stop))")


def find_event_labels(
    table: Sequence[Series], options: OptionTracker, requested: Series | None = None, last_resort: Series | None = None
) -> Series | None:
    """Give the series of a table of events their roles, and return the labels."""
    roles.assign_by_name(table, options, "events")
    return choose_labels(table, options, "events", requested=requested, last_resort=last_resort)


def requested_column(table: Sequence[Series], options: OptionTracker) -> Series | None:
    """Return the series that ``label_name`` picks. Picking none is no error, as it may name something else."""
    fits = options.fits("label_name", [series.title for series in table])
    return requested_labels(table, options) if fits else None


def could_be_positions(series: Series) -> bool:
    """Return whether the values never fall, are varied, and rise by more than 1 somewhere, unlike trial numbers."""
    if series.numbers is None or len(series) < 2:
        return False
    steps = np.diff(series.numbers)
    has_many_values = len(set(series.numbers)) > MIN_DISTINCT_POSITIONS * len(series)
    return bool(np.all(steps >= 0) and has_many_values and np.any(steps > 1))


def are_mne_events(table: Sequence[Series]) -> bool:
    """Return whether unnamed columns are those of MNE's events: the sample, the code before (mostly 0) and the code."""
    if len(table) != 3 or any(series.header or series.numbers is None for series in table):
        return False
    _, previous_codes, codes = (np.asarray(series.numbers) for series in table)
    return bool(could_be_positions(table[0]) and np.mean(previous_codes == 0) > 0.5 and np.all(codes > 0))


def assign_mne_roles(table: Sequence[Series]) -> Series:
    """Give the columns of MNE's events their roles, and return the labels."""
    reason = "MNE's events are rows of a sample, the code before it, and a code."
    samples, previous_codes, codes = table
    samples.assign("time", reason)
    previous_codes.assign("ignore", reason)
    codes.assign("label", reason)
    return codes


def are_onsets(positions: Series) -> bool:
    """Return whether the name of a series of positions says that they are the cues."""
    return positions.key.startswith(("onset", "cue"))


def choose_positions(table: Sequence[Series], notices: list[str]) -> Series | None:
    """Return the series that says when each event happens: "cue..." is better than "onset...", and that than others."""
    candidates = with_role(table, "time")
    if not candidates:
        return None
    best = max(candidates, key=lambda s: (s.n_distinct > 0, s.key.startswith("cue"), s.key.startswith("onset")))
    for other in candidates:
        if other is not best:
            other.assign("ignore", f"The times are from {best.title}.")
    unreadable = best.values[np.isnan(best.times.values)].dropna()
    if len(unreadable) > 0:
        cell = next((cell for cell in map(str, unreadable) if not text.is_number(cell)), unreadable.iloc[0])
        if are_onsets(best):
            raise InputError(f"Column {best.title}: {cell!r:.40} is not a number. Give seconds, or n/a.")
        best.assign("ignore", f"It holds {cell!r:.40}, which is no time.")  # the labels may still be of use, in order
        notices.append(Notice(f"{best.title} is not used, since {cell!r:.40} is no time.", "left_out"))
        return None
    if later := [series for series in table if _may_be_later_cue(series, best)]:
        message = f"Took the cues' times from {best.title}, but {later[0].title} comes later in each trial. "
        remedy = Notice("If that is the cue, say so.", "warning", option="roles", value=f"{later[0].title}=time")
        notices.append(message + remedy)
    elif len(candidates) > 1 and not are_onsets(best):
        message = f"Took the cues' times from {best.title}. If another column has them, say so."
        notices.append(Notice(message, "assumed", option="roles", value=f"{candidates[-1].title}=time"))
    return best


def _may_be_later_cue(series: Series, positions: Series) -> bool:
    """Return whether a series has a name like a cue's, and a time between each of the positions and the next."""
    if positions.is_chosen or not _CUE_WORDS.search(series.key) or not could_be_positions(series):
        return False
    at = positions.times.values
    delays = (series.times.values - at)[:-1] / np.diff(at).clip(min=np.finfo(float).eps)
    return bool(MIN_DELAY_OF_LATER_CUE < np.median(delays) < 1)


def as_markers(name: str, table: Sequence[Series], labels: Series | None, options: OptionTracker) -> Markers | None:
    """Return the events of a table whose series have their roles, or None if none of them holds positions."""
    positions = choose_positions(table, options.notices)
    if positions is None:
        return None
    at = positions.times.values
    in_seconds, unit_source = _unit(positions)
    if n_without_onset := np.isnan(at).sum():
        options.notices.append(Notice(f"Rows without an onset ({n_without_onset}) were skipped.", "left_out"))

    durations = None
    for series in with_role(table, "duration"):
        in_milliseconds = positions.key.endswith("ms")
        durations = None if series.numbers is None else series.numbers / (1000 if in_milliseconds else 1)
    return Markers(
        name=name,
        labels=_labels_or_interruptions(table, labels) if labels else [""] * len(at),
        at=at,
        durations=durations,
        in_seconds=in_seconds,
        unit_source=unit_source,
    )


def _unit(positions: Series) -> tuple[bool, UnitSource]:
    """Return whether positions are in seconds, as opposed to samples, and how that is known."""
    if positions.times.in_seconds:
        return True, "stated"
    if "sample" in positions.key:
        return False, "stated"
    # In a table, as in BIDS, an onset is in seconds. In a variable it is as often a sample.
    if positions.kind == "column" and re.search("onset|time|start", positions.key):
        return True, "custom"
    return _look_like_seconds(positions.times.values), "guessed"


def _look_like_seconds(positions: Floats) -> bool:
    """Return whether positions are too close together for samples, or have fractions."""
    positions = positions[np.isfinite(positions)]
    if len(positions) == 0:
        return False
    mean_spacing = np.ptp(positions) / max(len(positions) - 1, 1)
    has_fractions = np.any(positions % 0.5)  # halves do not count, because EEGLAB's latencies in samples have them
    return bool(mean_spacing < MIN_SAMPLES_BETWEEN_CUES or (has_fractions and mean_spacing < MAX_SECONDS_PER_CUE))


def _labels_or_interruptions(table: Sequence[Series], labels: Series) -> list[str]:
    """Return each row's label, or else the word that marks it as a bad stretch or a break in the recording.

    Any column of labels counts, since "BAD_movement" may be in ``trial_type`` while the classes are in ``value``.
    """
    label_like = [series.texts for series in table if roles.label_rank(series.key, "events") is not None]
    return [
        next((cell for cell in row if is_interruption(cell)), row[0])
        for row in zip(labels.texts, *label_like, strict=True)
    ]


def is_interruption(label: str) -> bool:
    return bool(BAD.match(label) or SEAM.fullmatch(label))
