"""A table with a row a sample: one continuous recording, or epochs one below the other."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.devices import Device
from explorer.eeg.interpret import columns, cues, epochs, event_placement
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.read_options import OptionTracker, key
from explorer.eeg.readers.contents import Epochs, Markers, Sampled
from explorer.eeg.recordings import Signal, texts
from explorer.eeg.timestamps.clock import Clock, read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.eeg.timestamps.time_units import in_seconds
from explorer.notices import Notice

LONGEST_EPOCH = 60  # seconds


@dataclass(eq=False)
class Parts:
    """A table, and what each of its columns has turned out to be. Columns count from 0."""

    frame: pd.DataFrame
    headers: list[str]
    device: Device | None = None
    sfreq: float | None = None
    """The rate that the file states."""
    unnamed: str = "column"
    """What to call a column without a header."""
    label: int | None = None
    clock: int | None = None
    numbers: dict[int, Floats] = field(default_factory=dict)
    ignored: list[int] = field(default_factory=list)
    trial_starts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The rows on which a column of trial numbers changes."""
    run_starts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def title(self, i: int) -> str:
        return self.headers[i] or f"{self.unnamed} {i + 1}"

    def label_values(self) -> Any:
        return np.full(len(self.frame), np.nan) if self.label is None else self.frame.iloc[:, self.label]


def from_samples(parts: Parts, name: str, options: OptionTracker, labels: LabelList | None) -> Signal:
    device = parts.device or Device("")
    if device.name:
        options.notices.append(f"Read as a recording from {device.name}.")
    if parts.label is not None and len(lost := np.flatnonzero(parts.frame.isna().all(axis=1))):
        rows = np.arange(len(parts.frame))
        rows[lost] = 0  # a label that is held carries on through lost rows
        parts.frame = parts.frame.copy(deep=False)
        parts.frame.isetitem(parts.label, parts.label_values().to_numpy()[np.maximum.accumulate(rows)])
    stamps = _stamps(parts, options)
    if not (len(parts.trial_starts) or device.name):
        parts.trial_starts = _unnamed_trial_starts(parts, options.notices)
    eeg = device.eeg or {i: "" for i, values in parts.numbers.items() if columns.looks_sampled(values)}
    if not eeg.keys() & parts.numbers.keys():
        raise InputError(
            "None of its columns changes from row to row as EEG does. Export the raw samples; or, if each row is a "
            "trial, say so.",
            option="rows",
            value="trials",
        )
    names = [eeg.get(i) or parts.title(i) for i in parts.numbers]
    if not any(parts.headers[i] for i in parts.numbers) and (given := options.take("ch_names")):
        names = _named(names, [i in eeg for i in parts.numbers], given)
    values = np.column_stack(list(parts.numbers.values()))
    not_eeg = frozenset(row for row, i in enumerate(parts.numbers) if i not in eeg)
    markers = _markers(parts, device, parts.trial_starts)
    if device.marker_rows:
        sample = (
            ~np.isnan(np.delete(values, list(not_eeg), axis=1)).all(axis=1) | pd.isna(parts.label_values()).to_numpy()
        )
        values, stamps = values[sample], None if stamps is None else stamps[sample]
        markers = replace(markers, at=np.cumsum(sample)[markers.at].clip(max=len(values) - 1))

    clock = None if stamps is None else read_clock(stamps)
    try:
        sfreq = choose_sampling_rate(
            parts.sfreq, options.take("sfreq"), clock, options.notices, trusted=bool(device.name)
        )
    except InputError as error:
        if options.given("sfreq") or options.given("rows") or device.name or "rows" in error.notice.options:
            raise
        raise InputError(
            "Its rows look like samples. " + error.notice + " Or, if each row is a trial, say so.",
            option="rows",
            value="trials",
        ) from None
    starts = parts.trial_starts if clock is None else np.union1d(parts.trial_starts, clock.restarts)
    if len(starts) > len(parts.trial_starts):
        markers = _markers(parts, device, starts)
    sampled = Sampled.of(values, names, not_eeg=not_eeg)
    if len(starts) and (cut := _as_epochs(parts, sampled, markers, np.r_[0, starts], clock, sfreq, labels)):
        signal = epochs.to_signal(cut, cut.labels[""], sfreq, name, options)
    else:
        seams = np.union1d(starts, parts.run_starts) if clock is None else ()  # a clock shows the true ones
        sampled = replace(sampled, seams=list(seams))
        signal = event_placement.to_signal(sampled, [markers], name, options, labels, sfreq=sfreq, clock=clock)
    return replace(signal, places=tuple(i + 1 for i in parts.numbers))


def _unnamed_trial_starts(parts: Parts, notices: list[str]) -> Ints:
    """Two trials of one class in a row would pass for one, unless some column or the index tells them apart."""
    codes = cues.label_codes(parts.label_values())[0]
    if not codes.all():
        return parts.trial_starts
    others = (parts.frame.iloc[:, i] for i in range(len(parts.headers)) if i not in (parts.label, parts.clock))
    for column in (parts.frame.index.to_series(), *others):
        values = column.to_numpy(float) if column.dtype.kind in "fiu" else pd.factorize(column)[0]
        if (edges := columns.trial_edges(values, codes)) is not None:
            return edges
    lengths = np.diff(np.r_[cues.run_starts(codes), len(codes)])
    if (
        parts.clock is None
        and codes.max() == 2
        and lengths.max() > lengths.min()
        and not np.any(lengths % lengths.min())
    ):
        notices.append(
            f"Its labels last for multiples of {lengths.min()} rows, and each run counts as one trial. If a run holds "
            "several, add a column called trial that numbers them."
        )
    return parts.trial_starts


def _named(names: list[str], is_eeg: list[bool], given: tuple[str, ...]) -> list[str]:
    """The names given are for every column of numbers, or for the EEG among them."""
    if len(given) == len(names):
        return list(given)
    if len(given) != sum(is_eeg):
        raise InputError(f"There are {len(given)} names for its {sum(is_eeg)} channels. Give one name each.")
    remaining = iter(given)
    return [next(remaining) if eeg else name for name, eeg in zip(names, is_eeg, strict=True)]


def _stamps(parts: Parts, options: OptionTracker) -> Floats | None:
    """Each row's time in seconds, if the table has a clock."""
    if parts.clock is None:
        clocks = (i for i, values in parts.numbers.items() if columns.looks_like_clock(values, parts.headers[i]))
        if (found := next(clocks, None)) is None:
            return None
        parts.clock = found
        del parts.numbers[found]
        options.notices.append(f"Took the time stamps from {parts.title(found)}.")
    stamps, dates = columns.as_times(parts.frame.iloc[:, parts.clock], parts.title(parts.clock))
    if dates:
        return stamps
    seconds = in_seconds(stamps, key(parts.headers[parts.clock]), parts.sfreq or options.take("sfreq"))
    if seconds is None:
        raise InputError(
            "Its time column counts by ones, which may be samples or milliseconds. "
            + Notice("Give the sampling rate in Hz", option="sfreq")
            + Notice("; or, if each row is a trial, say so.", option="rows", value="trials"),
            kind="ambiguous",
        )
    return seconds


def _markers(parts: Parts, device: Device, starts: Ints) -> Markers:
    title = "" if parts.label is None else parts.title(parts.label)
    markers = cues.from_column(title, parts.label_values(), starts)
    timed = device.marker_time is not None and parts.label == device.marker and parts.clock is not None
    return cues.split_joined(markers, texts(parts.frame.iloc[markers.at, device.marker_time]) if timed else None)


def _as_epochs(
    parts: Parts,
    sampled: Sampled,
    markers: Markers,
    starts: Ints,
    clock: Clock | None,
    sfreq: float,
    labels: LabelList | None,
) -> Epochs | None:
    """The blocks as epochs, if each is one trial. A cue within a block makes it a stretch of a recording."""
    edges = np.r_[starts, sampled.n_times]
    positioned = labels is not None and (labels.overrules or len(labels.labels) == sampled.n_times)
    if positioned or markers.in_seconds or not np.isin(markers.at, starts).all():
        return None
    restarting = clock is not None and len(clock.restarts) >= (len(starts) - 1) / 2
    if not len(markers.at) and np.median(np.diff(edges)) > LONGEST_EPOCH * sfreq:
        return None
    codes, distinct = cues.label_codes(parts.label_values())
    held = np.all(np.isin(np.flatnonzero(np.diff(codes)) + 1, starts))  # then 0 is a class like any other
    own = [distinct[code] for code in codes[starts]] if held else [""] * len(starts)
    if not held:
        for place, label in zip(np.searchsorted(starts, markers.at), markers.labels, strict=True):
            own[place] = label
    gaps = np.setdiff1d(() if clock is None else clock.seams, starts)
    return Epochs(
        trials=[sampled.read(start, stop) for start, stop in pairwise(edges)],
        columns=sampled.columns,
        sfreq=sfreq,
        starts=clock.times[starts] if clock is not None and restarting else None,
        zero="event",
        labels={"": own},
        not_eeg=sampled.not_eeg,
        rejected=frozenset((np.searchsorted(starts, gaps) - 1).tolist()),
    )
