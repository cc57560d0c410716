"""Put events on the samples of one stream, and keep each within the stretch that it falls in."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.class_labels import BAD, SEAM
from explorer.eeg.interpret import cues
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, Sampled
from explorer.eeg.recordings import Signal
from explorer.eeg.timestamps.clock import SAME_EVENT, Clock, read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice, format_list

_OR_OTHERS = Notice(" Or name other cues.", option="label_name")


class _Event(NamedTuple):
    sample: int
    label: str
    stop: int
    lost: bool
    """No sample is known to have been taken at its time."""
    rejected: bool
    distinct: bool


def to_signal(
    eeg: Sampled,
    sources: Sequence[Markers],
    name: str,
    options: OptionTracker,
    labels: LabelList | None,
    *,
    sfreq: float | None = None,
    clock: Clock | None = None,
) -> Signal:
    """Cues from a label file take the place of the recording's own. Its bad stretches and seams still count.

    A caller that has already settled the rate and read the clock passes them on.
    """
    limits.check_columns(len(eeg.columns), "channels")
    options.take("rows", only=["samples"])
    options.take("tmin", only=[0])
    if sfreq is None:
        clock = None if eeg.stamps is None else read_clock(eeg.stamps)
        sfreq = choose_sampling_rate(eeg.sfreq, options.take("sfreq"), clock, options.notices, trusted=True)
    has_cues = any(set(source.labels) - source.idle and not source.spare for source in sources)
    if given := labels and _given_cues(labels, eeg, clock, has_cues, options.notices):
        sources = [*given, *(replace(source, spare=True) for source in sources)]
    placed = [_place(source, eeg.n_times, sfreq, clock) for source in sources]
    bad = [(event.sample, event.stop) for events in placed for event in events if _is_bad(event.label)]
    seams = {event.sample for events in placed for event in events if SEAM.fullmatch(event.label)}
    seams |= {*eeg.seams, *(() if clock is None else clock.seams.tolist())}
    edges = np.array(sorted({0, eeg.n_times} | {seam for seam in seams if 0 < seam < eeg.n_times}))
    if len(edges) > 2:
        options.notices.append(f"It has {len(edges) - 2} pause(s), dropout(s) or cut(s). No trial reaches across one.")

    used = [(source, events) for source, events in zip(sources, placed, strict=True) if not source.spare]
    _check_clocks(used, eeg.n_times, sfreq, clock, options.notices)
    _check_rivals(used)
    if clock is not None and len(clock.undated):
        options.notices.append(
            f"{np.diff(clock.undated).sum() / sfreq:.0f} s of it came late after a stall that was not wholly made up, "
            "so samples may be missing anywhere in that time. It counts as a pause."
        )
    events = _once_each([event for _, events in used for event in events], options.notices)
    onsets = np.array([event.sample for event in events], np.int64)
    stretch = np.searchsorted(edges, onsets, "right").clip(1, len(edges) - 1)
    bounds = np.c_[edges[stretch - 1], edges[stretch]]
    lost = np.array([event.lost for event in events], bool)
    bounds[lost] = onsets[lost, None]
    columns = standard_names(eeg.columns)
    return Signal(
        name=name,
        columns=columns,
        labels=tuple(event.label for event in events),
        rejected=frozenset(i for i, event in enumerate(events) if event.rejected),
        aliases={code: label for source, _ in used for code, label in source.meanings.items()},
        idle=frozenset(label for source, _ in used for label in source.idle),
        sfreq=sfreq,
        onsets=onsets,
        bounds=bounds,
        read=eeg.read,
        n_times=eeg.n_times,
        clock_start=None if clock is None else float(clock.times[0]),
        seams=tuple(edges[1:-1].tolist()),
        not_eeg=frozenset(columns[row] for row in {*eeg.not_eeg, *(s.channel for s in sources)} if row is not None),
        bad_spans=tuple(sorted(bad)),
    )


def _is_bad(label: str) -> bool:
    return bool(BAD.match(label)) and not SEAM.fullmatch(label)


def _given_cues(
    labels: LabelList, eeg: Sampled, clock: Clock | None, has_cues: bool, notices: list[str]
) -> list[Markers]:
    """The cues of a label file that says where they are, or that labels every sample."""
    if labels.markers and (labels.overrules or not has_cues):
        labels.used = True
        counted = (replace(m, at=m.at - eeg.first_sample * m.as_in_mne) for m in labels.markers)
        return [_on_own_clock(markers, clock, labels.overrules, notices) for markers in counted]
    if len(labels.labels) == eeg.n_times:
        labels.used = True
        return [cues.from_column(labels.column, labels.labels)]
    return []


def _on_own_clock(markers: Markers, clock: Clock | None, onsets: bool, notices: list[str]) -> Markers:
    """A label file counts from the first sample, as BIDS does, or shares the time stamps' clock."""
    if clock is None or not markers.in_seconds or abs(clock.times[0]) <= clock.step:
        return markers
    shifted = markers.at + clock.times[0]
    own, counted = (np.sum((clock.times[0] <= at) & (at <= clock.times[-1])) for at in (markers.at, shifted))
    if 0 < own == counted and onsets and not markers.name.endswith("events.tsv") and abs(clock.times[0]) > 0.1:
        raise InputError(
            f"Its clock starts at {clock.times[0]:g} s, and the onsets in {markers.name} may be on that clock or count "
            "from the first sample. For the first, call their column time. For the second, name the file events.tsv."
        )
    from_start = counted > own or (counted == own and onsets)
    if own and counted and not markers.spare:
        origin = "from the first sample" if from_start else "on the clock of its time stamps"
        notices.append(f"The times in {markers.name} are taken to count {origin}.")
    return replace(markers, at=shifted) if from_start else markers


def _place(markers: Markers, n_times: int, sfreq: float, clock: Clock | None) -> list[_Event]:
    limits.check_count(len(markers.at), "events", limits.EVENTS)
    known = np.flatnonzero(np.isfinite(markers.at))
    starts = np.asarray(markers.at, np.float64)[known]
    stops = starts + (0 if markers.durations is None else np.nan_to_num(markers.durations[known]))
    if markers.in_seconds and clock is not None and len(starts):
        if len(clock.restarts) and not markers.spare:
            raise InputError(
                f"Its clock goes back at sample {clock.restarts[0] + 1:,}, so the times in {markers.name} could "
                "mean more than one sample. Split the recording there."
            )
        (samples, distances), (ends, _) = clock.locate(starts), clock.locate(stops)
        lost = (distances > 1.5 * clock.step) & np.isin(samples, [0, n_times - 1, *clock.seams, *(clock.seams - 1)])
    else:
        scale = sfreq if markers.in_seconds else 1
        late = [0.01 * bool(SEAM.fullmatch(markers.labels[i])) for i in known.tolist()]  # EEGLAB's are at halves
        samples, ends = (np.round((at * scale + late).clip(-1e15, 1e15)).astype(np.int64) for at in (starts, stops))
        lost = (samples < 0) | (samples >= n_times)
    if clock is not None:
        lost |= clock.is_undated(samples)
    labels = [markers.meanings.get(markers.labels[i], markers.labels[i]) for i in known.tolist()]
    return [
        _Event(int(sample), label, int(max(end, sample + 1)), bool(gone), i in markers.rejected, markers.distinct)
        for i, sample, label, end, gone in zip(known, samples, labels, ends, lost, strict=True)
        if label or markers.all_trials
    ]


def _check_clocks(
    used: Sequence[tuple[Markers, list[_Event]]], n_times: int, sfreq: float, clock: Clock | None, notices: list[str]
) -> None:
    for source, events in used:
        outside = sum(event.lost and not 0 < event.sample < n_times - 1 for event in events)
        alone = not any(others for other, others in used if other is not source)
        first, last = (0, n_times / sfreq) if clock is None else clock.times[[0, -1]]
        times = source.at / (1 if source.in_seconds else sfreq)
        shifted = outside >= 4 and np.nanmax(times) - np.nanmin(times) < last - first  # they would all fit, if moved
        if (
            outside
            and outside >= (0.1 if source.unit_guessed or shifted else 0.9) * len(events)
            and (alone or outside >= 4)
        ):
            raise InputError(
                f"The {outside} markers of {source.name} lie outside the EEG's time span ({np.nanmin(times):,.0f} to "
                f"{np.nanmax(times):,.0f} s, against {first:,.0f} to {last:,.0f} s), so they are on another clock or "
                "in another unit. Save both on one clock, in seconds." + ("" if alone else _OR_OTHERS)
            )
        if source.unit_guessed:
            notices.append(
                Notice(
                    f"The positions in {source.name} are read as {'seconds' if source.in_seconds else 'samples'}. "
                    "If they are not, give a table with a column called onset, in seconds.",
                    option="labels",
                )
            )
        if outside:
            notices.append(f"{outside} event(s) of {source.name} lie outside the recording.")


def _check_rivals(used: Sequence[tuple[Markers, list[_Event]]]) -> None:
    """Refuse two sources that give the same labels at different times, as cues and a classifier's outputs do."""
    for (first, ours), (second, theirs) in combinations(used, 2):
        counts = [Counter(event.label for event in events) for events in (ours, theirs)]
        shared = {label for label, count in (counts[0] & counts[1]).items() if count > 1 and label}
        near = {(event.sample + off, event.label) for event in ours for off in range(-SAME_EVENT, SAME_EVENT + 1)}
        apart = sum(event.label in shared and (event.sample, event.label) not in near for event in theirs)
        if apart > 1:
            raise InputError(
                f"Both {first.name} and {second.name} give {format_list(sorted(shared), 4)}, at different times. "
                "Name the one that holds the cues.",
                option="label_name",
            )


def _once_each(events: list[_Event], notices: list[str]) -> list[_Event]:
    """In order of time, without repeats."""
    kept, last = [], dict[str, int]()
    for event in sorted(events, key=lambda event: event.sample):
        if event.lost or event.distinct or event.sample - last.get(event.label, -np.inf) > SAME_EVENT:
            kept.append(event)
            last |= {} if event.lost else {event.label: event.sample}
    if repeats := len(events) - len(kept):
        notices.append(f"{repeats} repeated event(s) were counted once.")
    return kept
