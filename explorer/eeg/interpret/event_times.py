"""Bring the times of events that are stored apart from the samples onto the recording's own clock.

Such times seldom say what they count from: the samples' clock, the first sample, or a date. Often they do not state
their unit either. The recording settles both, since the events must lie within it and should fill most of it. Here
the onsets cannot be seconds, and as samples they would not fit either:

>>> eeg = Sampled.of(np.zeros((6000, 2)), ["C3", "C4"])
>>> onsets = np.array([2000, 30_000, 55_000])
>>> markers = Markers(name="cues", labels=[""] * 3, at=onsets, in_seconds=True, unit_source="custom")
>>> align_to_recording(markers, eeg, sfreq=100, clock=None, notices=[], are_onsets=True).at.tolist()
[2.0, 30.0, 55.0]
"""

from dataclasses import replace

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.readers.contents import Markers, Sampled
from explorer.eeg.timestamps.clock import Clock
from explorer.eeg.timestamps.parsing import EARLIEST_UNIX_TIME, SECONDS_PER_DAY, UNITS
from explorer.notices import Notice

NEGLIGIBLE_CLOCK_START = 0.1  # seconds. If a clock starts nearer to 0, it hardly matters what onsets count from
DATE_PRECISION = 1  # seconds. Many headers give no fractions
MIN_SHARE_INSIDE = 0.9  # of the events
# The fill is the time from the first event to the last, as a share of the recording's length.
SMALLEST_FILL = 0.02
MAX_FILL_IF_CUT_SHORT = 3  # up to this, the recording may have been cut short, and the unit be right
MIN_FILL_OF_OTHER_UNIT = 0.75
MAX_HARMLESS_SHIFT = 0.1  # seconds


def align_to_recording(
    markers: Markers, eeg: Sampled, sfreq: float, clock: Clock | None, notices: list[str], *, are_onsets: bool
) -> Markers:
    """Return the markers as samples from the first stored one, or as seconds on the ``clock`` (from 0 without one)."""
    start, end = (0.0, eeg.n_times / sfreq) if clock is None else clock.times[[0, -1]]
    if np.isfinite(markers.at).sum() > 1 and markers.unit_source != "stated":
        markers = _in_fitting_unit(markers, sfreq, start, end, notices)
    if markers.in_seconds:
        return _from_fitting_origin(markers, eeg, start, end, notices, are_onsets=are_onsets)
    if markers.as_in_mne:  # MNE counts the samples that were cropped from the start too
        return replace(markers, at=markers.at - eeg.first_sample)
    return _by_counter(markers, eeg, sfreq, notices)


def _count_within(times: Floats, start: float, end: float) -> int:
    return int(np.sum((start <= times) & (times <= end)))


def _in_fitting_unit(markers: Markers, sfreq: float, start: float, end: float, notices: list[str]) -> Markers:
    """Return the markers in another unit if their usual one does not fit the recording, and just one other does."""
    at = markers.at[np.isfinite(markers.at)]
    units = {"samples": 1 / sfreq, **UNITS}
    usual = "seconds" if markers.in_seconds else "samples"

    def fill(unit: str) -> float:
        return float(np.ptp(at) * units[unit] / (end - start))

    def is_on_clock(unit: str) -> bool:
        """Return whether the times lie within a clock that is far from 0, which is unlikely to be chance."""
        return start > end - start and _count_within(at * units[unit], start, end) >= MIN_SHARE_INSIDE * len(at)

    if is_on_clock(usual) or SMALLEST_FILL < fill(usual) < MAX_FILL_IF_CUT_SHORT:
        return markers
    # Cues need not fill the recording, so the best fit proves nothing while another unit is possible at all.
    possible = [unit for unit in units if SMALLEST_FILL < fill(unit) <= 1 and (unit, sfreq) != ("samples", 1000)]
    fitting = list(filter(is_on_clock, possible)) or possible
    if len(fitting) != 1 or not (is_on_clock(fitting[0]) or fill(fitting[0]) > MIN_FILL_OF_OTHER_UNIT):
        return markers
    (unit,) = fitting
    message = f"The times in {markers.name} are read as {unit}, since as {usual} they do not fit the recording."
    notices.append(Notice(message, "assumed"))
    scale = 1 if unit == "samples" else units[unit]
    durations = None if markers.durations is None else markers.durations * scale
    return replace(
        markers, at=markers.at * scale, durations=durations, in_seconds=unit != "samples", unit_source="stated"
    )


def _from_fitting_origin(
    markers: Markers, eeg: Sampled, start: float, end: float, notices: list[str], *, are_onsets: bool
) -> Markers:
    """Return times in seconds on the recording's clock, which runs from ``start`` to ``end``."""
    start_date = start if start > EARLIEST_UNIX_TIME else eeg.start_time
    if start_date is not None and markers.origin is not None:
        delay = markers.origin - start_date
        is_same_moment = abs(delay) < DATE_PRECISION and eeg.first_sample == 0
        # An export may have changed the recording's date. The onsets then still count from its first sample.
        if not is_same_moment and _count_within(markers.at + delay + start, start, end) > len(markers.at) / 2:
            notices.append(Notice(f"The times in {markers.name} count from its orig_time, as in MNE.", "assumed"))
            return replace(markers, at=markers.at + delay + start)

    n_on_clock = _count_within(markers.at, start, end)
    n_from_first_sample = _count_within(markers.at + start, start, end)
    if n_on_clock == n_from_first_sample == 0 and start_date is not None:
        for offset in (start_date, start_date % SECONDS_PER_DAY):  # the times may be dates, or times of day
            if _count_within(markers.at - offset + start, start, end) > len(markers.at) / 2:
                message = f"The times in {markers.name} are placed by the date and time at which the recording began."
                notices.append(Notice(message, "assumed"))
                return replace(markers, at=markers.at - offset + start)

    # The reading that puts more events within the recording wins. In a tie, onsets count from the first sample.
    is_tie = n_on_clock == n_from_first_sample
    both_fit = min(n_on_clock, n_from_first_sample) > 0 and abs(start) > NEGLIGIBLE_CLOCK_START
    if is_tie and both_fit and are_onsets and not markers.name.endswith("events.tsv"):
        raise InputError(
            f"Its clock starts at {start:g} s, and the onsets in {markers.name} may be on that clock or count "
            "from the first sample. If they are on that clock, call their column time. If they count from the first "
            "sample, name the file events.tsv.",
            kind="ambiguous",
        )
    from_first_sample = n_from_first_sample > n_on_clock or (is_tie and are_onsets)
    if both_fit and not markers.spare:
        reading = "from the first sample" if from_first_sample else "on the clock of its time stamps"
        notices.append(Notice(f"The times in {markers.name} are taken to count {reading}.", "assumed"))
    return replace(markers, at=markers.at + start) if from_first_sample else markers


def _by_counter(markers: Markers, eeg: Sampled, sfreq: float, notices: list[str]) -> Markers:
    """Return positions as rows. They may be values of the sample counter, which differ after a loss or a late start."""
    if eeg.counts is None or np.any(np.diff(eeg.counts) <= 0):
        return markers
    counts = eeg.counts.to_numpy()
    rows = np.searchsorted(counts, markers.at).clip(max=len(counts) - 1)
    n_within_counter = _count_within(markers.at, counts[0], counts[-1])
    n_within_rows = _count_within(markers.at, 0, eeg.n_times - 1)
    if n_within_counter < n_within_rows or not np.any(np.abs(rows - markers.at) > MAX_HARMLESS_SHIFT * sfreq):
        return markers
    both_are_called_sample = markers.unit_source == "stated" and "sample" in str(eeg.counts.name).casefold()
    if n_within_counter == n_within_rows and not both_are_called_sample:
        message = (
            f"The positions in {markers.name} are taken to count the stored rows, and not to be values of "
            f"{eeg.counts.name}. If they are such values, call both columns sample."
        )
        notices.append(Notice(message, "warning"))
        return markers
    notices.append(Notice(f"The positions in {markers.name} are taken for values of {eeg.counts.name}.", "assumed"))
    return replace(markers, at=np.where(np.abs(counts[rows] - markers.at) < 1, rows, -1))  # -1 if that sample was lost
