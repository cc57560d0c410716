"""Cut trials from each file, and bring the files to the same channels, rate and units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from explorer.checks import InputError, Ints
from explorer.eeg import limits
from explorer.eeg.epoching import units
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.recordings import Signal
from explorer.notices import Notice, format_list

LEAD_IN = 0.5  # seconds before the window in which a filter settles
LATE_START = 1.5  # seconds; epochs that start this long after their event may have been cut at a later cue
RESCALED = 50  # a ratio of sizes that is nearer to a hundredfold than to tenfold, and more than EEG varies by
FROZEN_TOGETHER, FROZEN_ALONE = 0.04, 0.25  # seconds without change that make a gap: all channels, or one


@dataclass(frozen=True, eq=False)
class Cut:
    """The trials of one file. Each ends with its window: nothing later can reach its features."""

    name: str
    data: NDArray[np.float32]  # (n_trials, n_channels, lead-in + window)
    cues: Ints  # which of the recording's events they are
    sfreq: float
    broken: NDArray[np.bool_]  # (n_trials, n_channels): NaN or frozen during the window


def lead_samples(sfreq: float) -> int:
    return round(LEAD_IN * sfreq)


def align_epochs_to_cue(signal: Signal, window: tuple[float, float] | None, notices: list[str]) -> Signal:
    """Put the cue of epochs that start well after their event. MOABB's do: its event is the start of a trial."""
    if not signal.epoched or signal.zero == "cue":
        return signal
    first, last = (signal.bounds[0] - signal.onsets[0]) / signal.sfreq
    own, shifted = (
        window is not None and window[0] >= start - 0.01 and window[1] <= start + last - first + 0.01
        for start in (first, 0)
    )
    if first < LATE_START or (own and not (shifted and signal.zero == "MOABB")):
        return signal
    if signal.zero != "MOABB":
        raise InputError(
            f"The epochs of {signal.name} start {first:g} s after their event. "
            + Notice("If they begin at the cue, as MOABB's do, give 0 as their start.", option="tmin", value=0)
            + f" If that event is the cue, give {first:g}.",
            kind="ambiguous",
        )
    notices.append(
        Notice(f"{signal.name}: MOABB's epochs begin at the cue, so their {first:g} s counts as 0 s.", option="tmin")
    )
    return replace(signal, onsets=signal.bounds[:, 0])


def fit_span(
    span: tuple[float, float], window: tuple[float, float], sfreq: float, name: str, *, fixed: bool, notices: list[str]
) -> tuple[float, float]:
    """Check a window against epochs that cover ``span``. One that the user did not fix is shortened to fit."""
    (first, last), slack = span, 0.5 / sfreq
    if first - slack <= window[0] and window[1] <= last + slack:
        return window
    if fixed:
        raise InputError(
            f"The epochs of {name} span {first:g} to {last:g} s, but the window is {window[0]:g} to "
            f"{window[1]:g} s. Choose a window inside them.",
            option="window",
        )
    inside = (max(window[0], first), min(window[1], last))
    window = inside if inside[1] - inside[0] >= 0.25 else (first, last)
    notices.append(f"The window is {window[0]:g} to {window[1]:g} s, to fit the epochs of {name}.")
    return window


def fit_window(
    signals: Sequence[Signal],
    cues: Sequence[Selection],
    window: tuple[float, float],
    *,
    fixed: bool,
    notices: list[str],
) -> tuple[float, float]:
    """``fit_span`` for each epoched file. Of epochs that differ in length, the shortest tenth do not count."""
    for signal, own in zip(signals, cues, strict=True):
        if signal.epoched and (kept := list(own.kept)):
            starts, stops = (signal.bounds[kept] - signal.onsets[kept, None]).T / signal.sfreq
            span = float(np.quantile(starts, 0.9, method="lower")), float(np.quantile(stops, 0.1, method="higher"))
            window = fit_span(span, window, signal.sfreq, signal.name, fixed=fixed, notices=notices)
    return window


def window_samples(window: tuple[float, float], sfreq: float) -> int:
    length = round((window[1] - window[0]) * sfreq)
    if length < 4:
        raise InputError(f"The window holds {length} samples at {sfreq:g} Hz. Choose a longer one.")
    return length


def cut_trials(
    signal: Signal, cues: Selection, channels: Sequence[str], window: tuple[float, float], notices: list[str]
) -> Cut:
    """Read each cue's window with its lead-in. Neither reaches across a seam or into a bad stretch."""
    rows = signal.rows(channels)
    lead, length = lead_samples(signal.sfreq), window_samples(window, signal.sfreq)
    limits.check_bytes(4 * len(cues.kept) * len(rows) * (lead + length), f"The trials of {signal.name} would take")
    data = np.zeros((len(cues.kept), len(rows), lead + length), np.float32)
    broken = np.zeros(data.shape[:2], bool)
    bad_starts, bad_stops = np.reshape(sorted(signal.bad_spans), (-1, 2)).T
    bad_until = np.r_[-np.inf, np.maximum.accumulate(bad_stops)]
    n = 0
    for i in list(cues.kept):
        (first, last), start = signal.bounds[i], int(signal.onsets[i]) + round(window[0] * signal.sfreq)
        if signal.epoched and first - 1 <= start <= last - length + 1:  # rounding may leave it a sample over
            start = max(first, min(start, last - length))
        stop = start + length
        clean_from = bad_until[np.searchsorted(bad_starts, stop)]
        if start < first or stop > last:
            at_seam = first > 0 if start < first else last < signal.n_times
            edge = "their epoch" if signal.epoched else "the file"
            cues.drop(
                [i],
                "that cross a pause, dropout or cut"
                if at_seam and not signal.epoched
                else f"that run past the start or end of {edge}",
            )
        elif clean_from > start:
            cues.drop([i], "that overlap a stretch marked as bad")
        else:
            begin, end = int(max(first, clean_from, start - lead)), int(min(last, stop + _ahead(signal.sfreq)))
            data[n], broken[n] = one_trial(signal.read(begin, end)[rows], start - begin, length, signal.sfreq)
            n += 1
    if not n:
        raise InputError(
            f"No trial of {signal.name} has clean data from {window[0]:g} to {window[1]:g} s after its cue. "
            f"{' '.join(cues.notices(signal.name))} "
            + Notice("Choose a shorter window", option="window")
            + ", or a longer recording."
        )
    kept = np.array(list(cues.kept))
    overlapping = np.count_nonzero(np.diff(signal.onsets[kept]) < round(window[1] * signal.sfreq))
    if overlapping and not signal.epoched:
        notices.append(
            Notice(
                f"{signal.name}: the window of {overlapping} trial(s) runs on past the next cue, so it holds some of "
                "that trial. To keep them apart, end it sooner.",
                option="window",
            )
        )
    return Cut(signal.name, data[:n], kept, signal.sfreq, broken[:n])


def one_trial(stretch: Any, start: int, length: int, sfreq: float) -> tuple[Any, Any]:
    """The lead-in and the window from ``start``, and which channels have a gap in that window.

    Gaps are found before any filter can smear them.
    """
    stretch = np.asarray(stretch, np.float64)
    stretch = stretch[:, : start + length + look_ahead(stretch[:, start : start + length], sfreq)]
    gaps = find_gaps(stretch, sfreq)
    trial = _with_lead_in(stretch[:, : start + length], gaps, start, lead_samples(sfreq))
    return trial, np.any(gaps[:, start : start + length], axis=1)


def _samples(seconds: float, sfreq: float) -> int:
    return max(round(seconds * sfreq), 4)


def _ahead(sfreq: float) -> int:
    return _samples(FROZEN_TOGETHER, sfreq)


def look_ahead(window: NDArray[np.float64], sfreq: float) -> int:
    """How many later samples are needed to tell whether a gap begins in this window. Live, they must be waited for.

    None are, unless it ends by standing still or with a leap, as into padding.
    """
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(window))
    still = steps[:, -max(_samples(FROZEN_ALONE, sfreq) - _ahead(sfreq), 1) :] == 0
    leaps = steps[:, -1] > 2 * steps[:, :-1].max(axis=1)
    begun = still.all(axis=1) & (steps > 0).any(axis=1)  # a channel that is flat throughout is no news
    return _ahead(sfreq) * bool(still[:, -1].all() or begun.any() or leaps.any())


def find_gaps(stretch: NDArray[np.float64], sfreq: float) -> NDArray[np.bool_]:
    """Samples that are not finite, or that stand still, as a saturated or padded recording does."""
    still = stretch[:, 1:] == stretch[:, :-1]
    gaps = ~(np.abs(stretch) < 1e30)
    together = FROZEN_TOGETHER if len(stretch) > 1 else FROZEN_ALONE
    gaps[:, _long_runs(still.all(axis=0), _samples(together, sfreq))] = True
    for row in np.flatnonzero(still.sum(axis=1) >= _samples(FROZEN_ALONE, sfreq)):
        gaps[row] |= _long_runs(still[row], _samples(FROZEN_ALONE, sfreq))
    return gaps


def _long_runs(still: NDArray[np.bool_], shortest: int) -> NDArray[np.bool_]:
    """The samples within runs of at least ``shortest`` unchanged steps."""
    inside = np.zeros(len(still) + 1, bool)
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= shortest]:
        inside[start : stop + 1] = True
    return inside


def _with_lead_in(stretch: NDArray[np.float64], gaps: NDArray[np.bool_], start: int, lead: int) -> Any:
    """Remove each channel's offset. Where the lead-in is missing or in a gap, hold the first good sample."""
    stretch = np.where(np.abs(stretch) < 1e30, stretch, 0)
    for row in np.flatnonzero(gaps[:, :start].any(axis=1)):
        good = np.flatnonzero(gaps[row, :start])[-1] + 1
        stretch[row, :good] = stretch[row, good]
    stretch = np.pad(stretch, ((0, 0), (lead - start, 0)), "edge")
    return stretch - stretch[:, : lead or None].mean(axis=1, keepdims=True)


def dead_channels(broken: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those that are broken in most of these trials. A gap in every channel is no fault of any one."""
    partial = broken[~broken.all(axis=1)]
    return partial.sum(axis=0) > len(partial) / 2


def drop_broken(
    cuts: list[Cut], cues: Sequence[Selection], channels: list[str], notices: list[str]
) -> tuple[list[Cut], list[str]]:
    """Leave out channels that are dead for most of a file or copy another, then the trials with gaps."""
    dead = np.zeros(len(channels), bool)
    for cut in cuts:
        if cut.broken.all():
            raise InputError(f"Every trial of {cut.name} is flat, saturated or NaN. Check the file, or leave it out.")
        dead |= dead_channels(cut.broken)
    if dead.any():
        notices.append(f"Left out as flat or missing: {format_list(np.array(channels)[dead])}.")
    fingerprints: dict[bytes, int] = {}
    for row in np.flatnonzero(~dead):
        original = fingerprints.setdefault(cuts[0].data[:, row].tobytes(), int(row))
        if original != row:
            dead[row] = True
            notices.append(f"Left out {channels[row]}, a copy of {channels[original]}.")
    kept = []
    for cut, own in zip(cuts, cues, strict=True):
        clean = ~cut.broken[:, ~dead].any(axis=1)
        if dead.all() or not clean.any():
            raise InputError(f"No trial of {cut.name} is free of flat or NaN channels. Choose other channels.")
        own.drop(cut.cues[~clean].tolist(), "hit by a gap (NaN, flat or saturated)")
        whole = clean.all() and not dead.any()
        kept.append(cut if whole else replace(cut, data=cut.data[np.ix_(clean, ~dead)], cues=cut.cues[clean]))
    return kept, [name for name, gone in zip(channels, dead, strict=True) if not gone]


def match_first(cuts: list[Cut], channels: Sequence[str], notices: list[str]) -> list[Cut]:
    """Bring every file to the sampling rate and the units of the first."""
    first = cuts[0]
    matched, sizes = [first], _channel_sizes(first)
    for cut in cuts[1:]:
        if cut.sfreq != first.sfreq:
            data = resampled(cut.data, cut.sfreq, first.sfreq, first.data.shape[2])
            notices.append(f"{cut.name}: resampled from {cut.sfreq:g} to {first.sfreq:g} Hz.")
            cut = replace(cut, data=data, sfreq=first.sfreq)
        if (factor := units.file_factor(first.data, cut.data)) != 1:
            notices.append(f"{cut.name}: multiplied by {factor:g}, as its units seem to differ from {first.name}'s.")
            cut = replace(cut, data=units.rescale(cut.data, factor))
        ratios = _channel_sizes(cut) / sizes
        if changed := [
            f"{channels[row]} ({ratios[row]:.2g} times)"
            for row in np.flatnonzero(np.abs(np.log(ratios)) > np.log(RESCALED)).tolist()
        ]:
            notices.append(
                Notice(
                    f"{cut.name}: the scale of {format_list(changed)} differs about a hundredfold or more "
                    f"from {first.name}'s. "
                    "Check the unit and the electrode, or leave the channel out.",
                    option="channels",
                )
            )
        matched.append(cut)
    return matched


def resampled(trials: Any, sfreq: float, new_sfreq: float, n_times: int) -> Any:
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(1000)
    trials = resample_poly(trials, ratio.numerator, ratio.denominator, axis=2, padtype="line")
    return np.pad(trials[..., :n_times], ((0, 0), (0, 0), (0, max(n_times - trials.shape[2], 0))), "edge")


def _channel_sizes(cut: Cut) -> Any:
    """Return each channel's typical step between samples, from trials all through the file."""
    some = cut.data[:: len(cut.data) // 20 + 1].astype(np.float64)
    return np.median(np.diff(some, axis=2).std(axis=2), axis=0) + np.finfo(float).tiny
