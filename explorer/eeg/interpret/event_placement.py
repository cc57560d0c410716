"""Put events on the samples of one stream, and keep each within the unbroken stretch that it falls in.

An event's position may be a sample or a time. A time goes to a sample by the stream's Clock, or by its rate if it has
no time stamps. Seams (pauses, dropouts and cuts) divide the recording into stretches, and each event gets the bounds
of its stretch, so that no trial reaches across a seam. An event at whose time no sample was taken gets empty bounds.

Here 10 s at 100 Hz have a seam at sample 600, and the last cue comes after the end:

>>> eeg = Sampled.of(np.zeros((1000, 2)), ["C3", "C4"], sfreq=100, seams=[600])
>>> markers = Markers(name="cues", labels=["left", "right", "left"], at=np.array([1, 7, 12]), in_seconds=True)
>>> signal = to_signal(eeg, [markers], "example", OptionTracker(), labels=None)
>>> signal.onsets.tolist(), signal.bounds.tolist()
([100, 700, 1200], [[0, 600], [600, 1000], [1200, 1200]])
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.eeg import limits
from explorer.eeg.channels import standard_names
from explorer.eeg.class_labels import BAD, SEAM
from explorer.eeg.interpret import cues
from explorer.eeg.interpret.event_times import align_to_recording
from explorer.eeg.interpret.label_files import LabelList
from explorer.eeg.interpret.series import Series
from explorer.eeg.read_options import OptionTracker
from explorer.eeg.readers.contents import Markers, Sampled
from explorer.eeg.recordings import Signal
from explorer.eeg.timestamps.clock import SAME_EVENT_SAMPLES, Clock, read_clock
from explorer.eeg.timestamps.sampling_rate import choose_sampling_rate
from explorer.notices import Notice, format_list

MAX_STEPS_TO_SAMPLE = 1.5  # an event that is further from the edge of a stretch has no sample
SEAM_NUDGE = 0.01  # samples. EEGLAB puts a seam halfway between two samples, and this rounds it to the later one
LARGEST_POSITION = 1e15  # samples. Positions are clipped to this, so that they fit in an integer

# A list of events is on another clock, or in another unit, if this share of it lies outside the recording.
WRONG_CLOCK_SHARE = 0.9
WRONG_CLOCK_SHARE_IF_SUSPECT = 0.1  # if its unit was guessed, or if it looks shifted
MANY_OUTSIDE = 4  # events. Fewer may be strays


class _Event(NamedTuple):
    """An event that has been placed on a sample."""

    sample: int
    label: str
    stop: int
    """The sample after its last."""
    has_no_sample: bool
    """True if no sample is known to have been taken at its time."""
    rejected: bool
    """True if the file marks it as bad."""
    distinct: bool
    """True if it is known not to be a repeat of another event."""


class _PlacedMarkers(NamedTuple):
    """One source of events, such as a marker stream or a trigger channel, and where its events fell."""

    markers: Markers
    events: list[_Event]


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
    """Return the EEG as a Signal, with the events of all ``sources`` placed on its samples.

    Cues from a label file take the place of the recording's own, whose bad stretches and seams still count. A caller
    that has already chosen the rate and read the clock passes them as ``sfreq`` and ``clock``.
    """
    notices = options.notices
    limits.check_columns(len(eeg.columns), "channels")
    # These options decide nothing here, but are accepted if they agree with the file.
    options.take("rows", only=["samples"])
    options.take("tmin", only=[0])
    if sfreq is None:
        clock = None if eeg.stamps is None else read_clock(eeg.stamps)
        sfreq = choose_sampling_rate(eeg.sfreq, options.take("sfreq"), clock, notices, trusted=True)
    if labels is not None:
        label_file_cues = _cues_from_label_file(labels, eeg, sources, sfreq, clock, options)
        if label_file_cues:
            for replaced in {markers.name for markers in sources} & options.inventory.keys():
                options.inventory.assign(replaced, "ignore", f"The cues are from {labels.name}.")
            sources = [*label_file_cues, *(replace(source, spare=True) for source in sources)]

    # Seams and bad stretches come from every source, including the spare ones.
    placed = [_PlacedMarkers(source, _place(source, eeg.n_times, sfreq, clock)) for source in sources]
    all_events = [event for source in placed for event in source.events]
    bad_spans = sorted((event.sample, event.stop) for event in all_events if _marks_bad_stretch(event.label))
    edges = _stretch_edges(eeg, all_events, clock)
    seams = tuple(edges[1:-1].tolist())
    if seams:
        notices.append(Notice(f"It has pauses, dropouts or cuts ({len(seams)}). No trial reaches across one.", "info"))

    cue_sources = [source for source in placed if not source.markers.spare]
    for source in cue_sources:
        has_other_cues = any(other.events for other in cue_sources if other.markers is not source.markers)
        _check_within_recording(source, eeg.n_times, sfreq, clock, notices, has_other_cues=has_other_cues)
    _refuse_conflicting_sources(cue_sources)
    if clock is not None and len(clock.undated) > 0:
        notices.append(_undated_notice(clock, sfreq))
    events = _sorted_without_repeats([event for source in cue_sources for event in source.events], notices)

    columns = standard_names(eeg.columns)
    trigger_rows = {source.channel for source in sources if source.channel is not None}
    onsets = np.array([event.sample for event in events], np.int64)
    return Signal(
        name=name,
        columns=columns,
        labels=tuple(event.label for event in events),
        rejected=frozenset(i for i, event in enumerate(events) if event.rejected),
        aliases={code: label for source in cue_sources for code, label in source.markers.meanings.items()},
        idle=frozenset(label for source in cue_sources for label in source.markers.idle),
        sfreq=sfreq,
        onsets=onsets,
        bounds=_event_bounds(events, onsets, edges),
        read=eeg.read,
        n_times=eeg.n_times,
        clock_start=None if clock is None else float(clock.times[0]),
        start_time=eeg.start_time,
        seams=seams,
        not_eeg=frozenset(columns[row] for row in {*eeg.not_eeg, *trigger_rows}),
        bad_spans=tuple(bad_spans),
    )


def _marks_bad_stretch(label: str) -> bool:
    return bool(BAD.match(label)) and not SEAM.fullmatch(label)  # "BAD boundary" is a seam


def _stretch_edges(eeg: Sampled, events: Sequence[_Event], clock: Clock | None) -> Ints:
    """Return 0, then the first sample after each seam, then the number of samples."""
    seams = {event.sample for event in events if SEAM.fullmatch(event.label)}
    seams.update(eeg.seams)
    if clock is not None:
        seams.update(clock.seams.tolist())
    inner_seams = {seam for seam in seams if 0 < seam < eeg.n_times}
    return np.array(sorted({0, eeg.n_times} | inner_seams))


def _event_bounds(events: Sequence[_Event], onsets: Ints, edges: Ints) -> Ints:
    """Return the start and stop, (n_events, 2), of each event's stretch. They are equal if it has no sample."""
    next_edge = np.searchsorted(edges, onsets, "right").clip(1, len(edges) - 1)
    bounds = np.c_[edges[next_edge - 1], edges[next_edge]]
    has_no_sample = np.array([event.has_no_sample for event in events], bool)
    bounds[has_no_sample] = onsets[has_no_sample, None]
    return bounds


def _undated_notice(clock: Clock, sfreq: float) -> Notice:
    seconds = np.diff(clock.undated).sum() / sfreq
    return Notice(
        f"{seconds:.0f} s of it came late after a stall that was not wholly made up, "
        "so samples may be missing anywhere in that time. It counts as a pause.",
        "left_out",
    )


def _cues_from_label_file(
    labels: LabelList,
    eeg: Sampled,
    own_sources: Sequence[Markers],
    sfreq: float,
    clock: Clock | None,
    options: OptionTracker,
) -> list[Markers]:
    """Return the cues of a label file that labels every sample, or that gives their positions. Otherwise return []."""
    if len(labels.labels) == eeg.n_times:
        labels.used = True
        return [cues.find_cues(Series(labels.column, labels.labels, OptionTracker()), options)]
    has_own_cues = any(set(source.labels) - source.idle for source in own_sources if not source.spare)
    if not labels.markers or (has_own_cues and not labels.replaces_cues):
        return []
    labels.used = True
    return [
        align_to_recording(markers, eeg, sfreq, clock, options.notices, are_onsets=labels.replaces_cues)
        for markers in labels.markers
    ]


def _place(markers: Markers, n_times: int, sfreq: float, clock: Clock | None) -> list[_Event]:
    """Return the markers as events. Skip those with no position, and unlabelled ones that are not trials."""
    limits.check_count(len(markers.at), "events", limits.EVENTS)
    indices = np.flatnonzero(np.isfinite(markers.at)).tolist()
    starts = np.asarray(markers.at, np.float64)[indices]
    stops = starts
    if markers.durations is not None:
        stops = starts + np.nan_to_num(markers.durations[indices])

    if markers.in_seconds and clock is not None and indices:
        if len(clock.restarts) > 0 and not markers.spare:
            raise InputError(
                f"Its clock goes back at sample {clock.restarts[0] + 1:,}, so the times in {markers.name} could "
                "mean more than one sample. Split the recording there.",
                kind="ambiguous",
            )
        samples, distances = clock.locate(starts)
        stop_samples, _ = clock.locate(stops)
        # A time in a gap, or beyond either end, is far from its nearest sample, which is at the edge of a stretch.
        is_at_edge = np.isin(samples, [0, n_times - 1, *clock.seams, *(clock.seams - 1)])
        has_no_sample = is_at_edge & (distances > MAX_STEPS_TO_SAMPLE * clock.step)
    else:
        samples_per_unit = sfreq if markers.in_seconds else 1
        nudges = [SEAM_NUDGE if SEAM.fullmatch(markers.labels[i]) else 0.0 for i in indices]
        samples = _round_to_samples(starts * samples_per_unit + nudges)
        stop_samples = _round_to_samples(stops * samples_per_unit + nudges)
        has_no_sample = (samples < 0) | (samples >= n_times)
    if clock is not None:
        has_no_sample |= clock.is_undated(samples)

    events = []
    for i, sample, stop, no_sample in zip(indices, samples, stop_samples, has_no_sample, strict=True):
        label = markers.meanings.get(markers.labels[i], markers.labels[i])
        if label or markers.all_trials:
            event = _Event(
                sample=int(sample),
                label=label,
                stop=int(max(stop, sample + 1)),
                has_no_sample=bool(no_sample),
                rejected=i in markers.rejected,
                distinct=markers.distinct,
            )
            events.append(event)
    return events


def _round_to_samples(positions: Floats) -> Ints:
    return np.round(positions.clip(-LARGEST_POSITION, LARGEST_POSITION)).astype(np.int64)


def _check_within_recording(
    source: _PlacedMarkers, n_times: int, sfreq: float, clock: Clock | None, notices: list[str], *, has_other_cues: bool
) -> None:
    """Raise if so many events lie outside the recording that their clock or unit must be wrong. Report a few."""
    markers, events = source
    # An event in a gap has no sample either, but it is not outside.
    n_outside = sum(event.has_no_sample and not 0 < event.sample < n_times - 1 for event in events)

    # A few strays in one source do not stop a recording that has cues in another.
    if n_outside >= (MANY_OUTSIDE if has_other_cues else 1):
        eeg_start, eeg_end = (0, n_times / sfreq) if clock is None else clock.times[[0, -1]]
        times = markers.at / (1 if markers.in_seconds else sfreq)
        earliest = np.nanmin(times)
        latest = np.nanmax(times)
        would_fit_if_moved = latest - earliest < eeg_end - eeg_start
        is_suspect = markers.unit_source == "guessed" or (n_outside >= MANY_OUTSIDE and would_fit_if_moved)
        share = WRONG_CLOCK_SHARE_IF_SUSPECT if is_suspect else WRONG_CLOCK_SHARE
        if n_outside >= share * len(events):
            message = (
                f"The {n_outside} markers of {markers.name} lie outside the EEG's time span ({earliest:,.0f} to "
                f"{latest:,.0f} s, against {eeg_start:,.0f} to {eeg_end:,.0f} s), so they are on another clock or "
                "in another unit. Save both on one clock, in seconds; or state the unit, by calling a column of "
                "positions sample or onset_ms."
            )
            if has_other_cues:
                raise InputError(message + " Or name other cues.", option="label_name")
            raise InputError(message)

    if markers.unit_source == "guessed":
        unit = "seconds" if markers.in_seconds else "samples"
        message = (
            f"The positions in {markers.name} are read as {unit}. "
            "If they are not, give a table with a column called onset, in seconds."
        )
        notices.append(Notice(message, "assumed", option="labels"))
    if n_outside:
        notices.append(Notice(f"Some events of {markers.name} ({n_outside}) lie outside the recording.", "left_out"))


def _refuse_conflicting_sources(sources: Sequence[_PlacedMarkers]) -> None:
    """Raise if two sources give the same labels at different times, as cues and a classifier's outputs do."""
    offsets = range(-SAME_EVENT_SAMPLES, SAME_EVENT_SAMPLES + 1)
    for first, second in combinations(sources, 2):
        shared_labels = _repeated_labels(first.events) & _repeated_labels(second.events)
        near_first = {(event.sample + offset, event.label) for event in first.events for offset in offsets}
        n_only_in_second = sum(
            event.label in shared_labels and (event.sample, event.label) not in near_first for event in second.events
        )
        if n_only_in_second > 1:
            raise InputError(
                f"Both {first.markers.name} and {second.markers.name} give {format_list(sorted(shared_labels), 4)}, "
                "at different times. Name the one that holds the cues.",
                kind="ambiguous",
                option="label_name",
            )


def _repeated_labels(events: Sequence[_Event]) -> set[str]:
    counts = Counter(event.label for event in events)
    return {label for label, count in counts.items() if label and count > 1}


def _sorted_without_repeats(events: list[_Event], notices: list[str]) -> list[_Event]:
    """Return the events in order of time. One that repeats a label within ``SAME_EVENT_SAMPLES`` is left out."""
    kept = []
    last_sample_of_label: dict[str, int] = {}
    for event in sorted(events, key=lambda event: event.sample):
        if event.has_no_sample:  # different events in one gap all get the sample at its edge
            kept.append(event)
        elif event.distinct or event.sample - last_sample_of_label.get(event.label, -np.inf) > SAME_EVENT_SAMPLES:
            kept.append(event)
            last_sample_of_label[event.label] = event.sample
    n_repeats = len(events) - len(kept)
    if n_repeats:
        notices.append(Notice(f"Repeated events ({n_repeats}) were counted once.", "left_out"))
    return kept
