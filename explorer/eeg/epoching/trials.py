"""Cut the trials of one recording.

A trial is a window of EEG after a cue, with a lead-in before it in which a filter can settle. With the cue at 10 s
and a window of 0.5 to 3.5 s, the lead-in is 10 to 10.5 s and the window 10.5 to 13.5 s:

>>> lead_samples(sfreq=250), window_samples((0.5, 3.5), sfreq=250)
(125, 750)

A trial ends with its window, so no later sample can reach its features. It is dropped if its window crosses a seam
or a bad stretch. If only the lead-in does, the trial is kept, and the first good sample fills what is missing.

Each channel's offset, its mean over the lead-in, is subtracted, so that float32 can hold the EEG. Features of slow
potentials need the offsets, and get them with ``keep_offsets``, in float64.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import resample_poly

from explorer.checks import Floats, InputError, Ints
from explorer.eeg import limits
from explorer.eeg.epoching.gaps import Mask, find_gaps, is_usable, look_ahead, max_look_ahead
from explorer.eeg.epoching.moabb_cues import align_moabb_epochs
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.recordings import Signal
from explorer.notices import Notice, join_notices
from explorer.spatial import Trials, baselines

Seconds = tuple[float, float]  # a start and an end, counted from the cue

LEAD_IN = 0.5  # seconds before the window in which a filter settles
LATE_START = 1.5  # seconds; epochs that start this long after their event may have been cut at a later cue
BYTES_PER_SAMPLE = 4  # trials are stored as float32
MIN_WINDOW_SAMPLES = 4
_MIN_SHORTENED_WINDOW = 0.25  # seconds; if less of a default window fits the epochs, they are used whole
_TIME_TOLERANCE = 0.01  # seconds by which a window may overhang an epoch when telling which clock it is on


@dataclass(frozen=True, eq=False)
class CutTrials:
    """Holds the trials that were cut from one recording."""

    name: str
    data: Trials
    """Shaped (n_trials, n_channels, lead-in + window), as float32; or as float64, if offsets are kept."""
    cues: Ints
    """The index of each trial among the recording's events."""
    sfreq: float
    broken: Mask
    """Shaped (n_trials, n_channels), as first cut. True where a channel has a gap during the window."""


def lead_samples(sfreq: float) -> int:
    """Return the number of samples in the lead-in."""
    return round(LEAD_IN * sfreq)


def window_samples(window: Seconds, sfreq: float) -> int:
    """Return the number of samples in a window, or raise if there are too few."""
    n_samples = round((window[1] - window[0]) * sfreq)
    if n_samples < MIN_WINDOW_SAMPLES:
        raise InputError(f"The window holds {n_samples} samples at {sfreq:g} Hz. Choose a longer one.", option="window")
    return n_samples


def align_epochs_to_cue(signal: Signal, window: Seconds | None, notices: list[str]) -> Signal:
    """Decide where the cue is in epochs that start well after their event. ``window`` is the user's, if there is one.

    Take epochs from 2 to 6 s. Their event may be the cue. Or it may be the start of the trial, with the cue at 2 s,
    as in MOABB. A window that fits the stated times, such as 2.5 to 5.5 s, shows that the user counts from the event.
    Failing that, the user is asked. ``moabb_cues`` decides for MOABB's epochs.
    """
    if not signal.epoched or signal.zero == "cue":
        return signal
    start, end = (signal.bounds[0] - signal.onsets[0]) / signal.sfreq

    def window_fits(cue: float) -> bool:
        if window is None:
            return False
        return window[0] + cue >= start - _TIME_TOLERANCE and window[1] + cue <= end + _TIME_TOLERANCE

    if signal.zero != "event":
        return align_moabb_epochs(signal, window, window_fits, starts_late=start >= LATE_START, notices=notices)
    if start < LATE_START or window_fits(0):
        return signal
    raise InputError(
        f"The epochs of {signal.name} start {start:g} s after their event. "
        + Notice("If they begin at the cue, as MOABB's do, give 0 as their start.", option="tmin", value=0)
        + f" If that event is the cue, give {start:g}.",
        kind="ambiguous",
    )


def fit_span(span: Seconds, window: Seconds, sfreq: float, name: str, *, fixed: bool, notices: list[str]) -> Seconds:
    """Return a window that lies within epochs that cover ``span``. A ``fixed`` window that does not is an error.

    >>> fit_span((0.0, 3.0), (0.5, 3.5), 250, "day1.mat", fixed=False, notices=[])
    (0.5, 3.0)
    """
    start, end = span
    half_sample = 0.5 / sfreq
    if start - half_sample <= window[0] and window[1] <= end + half_sample:
        return window
    if fixed:
        raise InputError(
            f"The epochs of {name} span {start:g} to {end:g} s, but the window is {window[0]:g} to "
            f"{window[1]:g} s. Choose a window inside them.",
            option="window",
        )
    overlap = (max(window[0], start), min(window[1], end))
    window = overlap if overlap[1] - overlap[0] >= _MIN_SHORTENED_WINDOW else (start, end)
    notices.append(
        Notice(
            f"The window is {window[0]:g} to {window[1]:g} s, to fit the epochs of {name}.", "assumed", option="window"
        )
    )
    return window


def fit_window(
    signals: Sequence[Signal], selections: Sequence[Selection], window: Seconds, *, fixed: bool, notices: list[str]
) -> Seconds:
    """Return a window that lies within the epochs of every file that has epochs."""
    for signal, selection in zip(signals, selections, strict=True):
        if not signal.epoched or not selection.kept:
            continue
        cues = list(selection.kept)
        starts, ends = (signal.bounds[cues] - signal.onsets[cues, None]).T / signal.sfreq
        # Epochs may differ in length. The shortest tenth are dropped later, so that they do not shorten every trial.
        start = float(np.quantile(starts, 0.9, method="lower"))
        end = float(np.quantile(ends, 0.1, method="higher"))
        window = fit_span((start, end), window, signal.sfreq, signal.name, fixed=fixed, notices=notices)
    return window


def cut_trials(
    signal: Signal,
    selection: Selection,
    channels: Sequence[str],
    window: Seconds,
    notices: list[str],
    *,
    keep_offsets: bool = False,
) -> CutTrials:
    """Read the trial of each selected cue. Cues whose window cannot be used are dropped from ``selection``.

    Trials with gaps are only marked as broken, because the caller may prefer to leave out a channel.
    """
    rows = signal.rows(channels)
    n_lead = lead_samples(signal.sfreq)
    n_window = window_samples(window, signal.sfreq)
    shape = (len(selection.kept), len(rows), n_lead + n_window)
    dtype = np.dtype(np.float64 if keep_offsets else np.float32)
    limits.check_bytes(dtype.itemsize * math.prod(shape), f"The trials of {signal.name} would take")
    data = np.zeros(shape, dtype)
    broken = np.zeros(shape[:2], bool)
    bad_stretches = _BadStretches(signal.bad_spans)

    n_trials = 0
    for cue in list(selection.kept):
        segment_start, segment_stop = signal.bounds[cue]
        start = _window_start(signal, cue, window[0], n_window)
        stop = start + n_window
        if start < segment_start or stop > segment_stop:
            selection.drop([cue], _why_out_of_bounds(signal, cue, start))
            continue
        clean_from = bad_stretches.latest_end(starting_before=stop)
        if clean_from > start:
            selection.drop([cue], "overlapping a stretch marked as bad")
            continue
        read_from = int(max(segment_start, clean_from, start - n_lead))
        read_to = int(min(segment_stop, stop + max_look_ahead(signal.sfreq)))
        samples = signal.read(read_from, read_to)[rows]
        trial, broken[n_trials] = _make_trial(samples, start - read_from, n_window, signal.sfreq)
        data[n_trials] = trial if keep_offsets else without_offsets(trial, signal.sfreq)
        n_trials += 1

    if n_trials == 0:
        raise InputError(
            f"No trial of {signal.name} has clean data from {window[0]:g} to {window[1]:g} s after its cue. "
            + join_notices(selection.notices(signal.name))
            + Notice(" Choose a shorter window", option="window")
            + ", or a longer recording."
        )
    cues = np.array(list(selection.kept))
    if not signal.epoched:
        _warn_of_overlaps(signal, cues, window, notices)
    return CutTrials(signal.name, data[:n_trials], cues, signal.sfreq, broken[:n_trials])


class _BadStretches:
    """Looks up the stretches that a file marks as bad. They may overlap, and come in any order."""

    def __init__(self, spans: Sequence[tuple[int, int]]) -> None:
        self._starts, stops = np.reshape(sorted(spans), (-1, 2)).T
        self._latest_end_of_first_n = np.r_[-np.inf, np.maximum.accumulate(stops)]

    def latest_end(self, starting_before: int) -> float:
        """Return the latest end of any stretch that starts before a sample, or minus infinity if none does."""
        return self._latest_end_of_first_n[np.searchsorted(self._starts, starting_before)]


def _window_start(signal: Signal, cue: int, seconds_after_cue: float, n_window: int) -> int:
    """Return the first sample of a cue's window."""
    start = int(signal.onsets[cue]) + round(seconds_after_cue * signal.sfreq)
    if signal.epoched:
        # Rounding can push a window that fits its epoch one sample over the edge. Move such a window back inside.
        earliest = signal.bounds[cue, 0]
        latest = signal.bounds[cue, 1] - n_window
        if earliest - 1 <= start <= latest + 1:
            return max(earliest, min(start, latest))
    return start


def _why_out_of_bounds(signal: Signal, cue: int, start: int) -> str:
    """Return the reason for dropping a trial whose window, from ``start``, leaves the samples that its cue may use."""
    if signal.epoched:
        return "running past the start or end of their epoch"
    segment_start, segment_stop = signal.bounds[cue]
    starts_too_early = start < segment_start
    crosses_seam = segment_start > 0 if starts_too_early else segment_stop < signal.n_times
    if crosses_seam:
        return "crossing a pause, dropout or cut"
    return "running past the start or end of the file"


def _warn_of_overlaps(signal: Signal, cues: Ints, window: Seconds, notices: list[str]) -> None:
    n_overlapping = np.count_nonzero(np.diff(signal.onsets[cues]) < round(window[1] * signal.sfreq))
    if n_overlapping:
        text = (
            f"{signal.name}: in {n_overlapping} of its trials, the window runs on past the next cue, so it holds some "
            "of that trial. To keep them apart, end it sooner."
        )
        notices.append(Notice(text, "warning", option="window"))


def _make_trial(stored: ArrayLike, start: int, n_window: int, sfreq: float) -> tuple[Floats, Mask]:
    """Return the trial whose window begins at sample ``start`` of ``stored``, and which channels have a gap in it.

    Gaps are found here, before any filter can smear them.
    """
    samples = np.asarray(stored, np.float64)
    stop = start + n_window
    # Use only the later samples that a live session would wait for, so that its recording gives the same trials.
    n_ahead = look_ahead(samples[:, start:stop], sfreq)
    gaps = find_gaps(samples[:, : stop + n_ahead], sfreq)
    trial = _with_lead_in(samples[:, :stop], gaps, start, lead_samples(sfreq))
    return trial, np.any(gaps[:, start:stop], axis=1)


def _with_lead_in(samples: Floats, gaps: Mask, start: int, n_lead: int) -> Floats:
    """Return the samples with a full lead-in before ``start``.

    Where the lead-in is missing or holds a gap, the first good sample after that is repeated in its place.
    """
    samples = np.where(is_usable(samples), samples, 0)
    for channel in np.flatnonzero(gaps[:, :start].any(axis=1)):
        first_good = np.flatnonzero(gaps[channel, :start])[-1] + 1
        samples[channel, :first_good] = samples[channel, first_good]
    return np.pad(samples, ((0, 0), (n_lead - start, 0)), "edge")


def without_offsets(trials: Trials, sfreq: float) -> Trials:
    """Return trials, or one trial, less each channel's mean over the lead-in, as float32."""
    return (trials - baselines(trials, lead_samples(sfreq))).astype(np.float32)


def dead_channels(broken: Mask) -> Mask:
    """Return which channels have a gap in most trials, given ``broken``, (n_trials, n_channels).

    Trials with a gap in every channel do not count, since such a gap is not the fault of any one channel.
    """
    counted = broken[~broken.all(axis=1)]
    return counted.sum(axis=0) > len(counted) / 2


def resampled(trials: Trials, sfreq: float, new_sfreq: float, n_times: int) -> Trials:
    """Return the trials at ``new_sfreq``, cut or padded at the end to exactly ``n_times`` samples."""
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(1000)
    offsets = baselines(trials, lead_samples(sfreq)).astype(trials.dtype)  # the filter would turn these into a ripple
    trials = resample_poly(trials - offsets, ratio.numerator, ratio.denominator, axis=2, padtype="line") + offsets
    n_missing = max(n_times - trials.shape[2], 0)
    return np.pad(trials[..., :n_times], ((0, 0), (0, 0), (0, n_missing)), "edge")
