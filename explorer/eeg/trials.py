"""Cut trials from each file, and bring the files to the same channels, rate and units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from explorer.checks import InputError, Ints
from explorer.eeg import limits
from explorer.eeg.recordings import Signal, listing

LEAD_IN = 0.5  # seconds before the window in which a filter settles
FROZEN_TOGETHER, FROZEN_ALONE = 0.04, 0.25  # seconds without change that make a gap: all channels, or one


@dataclass(frozen=True, eq=False)
class Cut:
    """The trials of one file. Each ends with its window: nothing later can reach its features."""

    name: str
    data: NDArray[np.float32]  # (n_trials, n_channels, lead-in + window)
    classes: Ints
    sfreq: float
    broken: NDArray[np.bool_]  # (n_trials, n_channels): NaN or frozen during the window


def lead_samples(sfreq: float) -> int:
    return round(LEAD_IN * sfreq)


def fit_window(
    signals: Sequence[Signal], window: tuple[float, float], *, fixed: bool, notices: list[str]
) -> tuple[float, float]:
    """Check the window against epoched files. One that the user did not fix is shortened to fit."""
    for signal in (signal for signal in signals if signal.epoched):
        first, last = (signal.bounds[0] - signal.onsets[0]) / signal.sfreq
        slack = 0.5 / signal.sfreq
        if first - slack <= window[0] and window[1] <= last + slack:
            continue
        inside = (max(window[0], first), min(window[1], last))
        if fixed:
            raise InputError(
                f"The epochs of {signal.name} span {first:g} to {last:g} s, but the window is {window[0]:g} to "
                f"{window[1]:g} s. Choose a window inside them (--window)."
            )
        window = inside if inside[1] - inside[0] >= 0.25 else (first, last)
        notices.append(f"The window is {window[0]:g} to {window[1]:g} s, to fit the epochs of {signal.name}.")
    return window


def cut_trials(
    signal: Signal,
    cues: dict[int, int],
    channels: Sequence[str],
    window: tuple[float, float],
    notices: list[str],
) -> Cut:
    """Read each cue's window with its lead-in, and find the gaps in it before any filter can smear them."""
    names = [name.casefold() for name in signal.columns]
    rows = [names.index(name.casefold()) for name in channels]
    lead, length = lead_samples(signal.sfreq), round((window[1] - window[0]) * signal.sfreq)
    if length < 4:
        raise InputError(f"The window holds {length} samples at {signal.sfreq:g} Hz. Choose a longer one.")
    limits.check_bytes(4 * len(cues) * len(rows) * (lead + length), f"The trials of {signal.name} would take")
    data = np.zeros((len(cues), len(rows), lead + length), np.float32)
    broken = np.zeros(data.shape[:2], bool)
    classes: list[int] = []
    dropped: Counter[str] = Counter()
    for i, c in cues.items():
        (first, last), start = signal.bounds[i], int(signal.onsets[i]) + round(window[0] * signal.sfreq)
        if signal.epoched:  # the window was checked, but rounding may leave it a sample over
            start = max(first, min(start, last - length))
        stop = start + length
        if start < first or stop > last:
            dropped["that run past the start or end of the file"] += 1
        elif any(begin < stop and start < end for begin, end in signal.bad_spans):
            dropped["that overlap a stretch marked as bad"] += 1
        else:
            begin, end = max(first, start - lead), min(last, stop + _samples(FROZEN_TOGETHER, signal.sfreq))
            stretch = np.asarray(signal.read(int(begin), int(end))[rows], np.float64)
            gaps = _find_gaps(stretch, signal.sfreq)
            broken[len(classes)] = gaps[:, start - begin : stop - begin].any(axis=1)
            data[len(classes)] = _with_lead_in(stretch[:, : stop - begin], gaps, start - begin, lead)
            classes.append(c)
    notices += [f"{signal.name}: dropped {count} trial(s) {reason}." for reason, count in dropped.items()]
    if not classes:
        raise InputError(
            f"No trial of {signal.name} has clean data from {window[0]:g} to {window[1]:g} s after its cue. "
            "Choose a shorter window (--window), or a longer recording."
        )
    return Cut(signal.name, data[: len(classes)], np.array(classes), signal.sfreq, broken[: len(classes)])


def _samples(seconds: float, sfreq: float) -> int:
    return max(round(seconds * sfreq), 4)


def _find_gaps(stretch: NDArray[np.float64], sfreq: float) -> NDArray[np.bool_]:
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


def drop_broken(cuts: list[Cut], channels: list[str], notices: list[str]) -> tuple[list[Cut], list[str]]:
    """Leave out channels that are dead for most of a file or copy another, then the trials with gaps."""
    dead = np.zeros(len(channels), bool)
    for cut in cuts:
        partial = ~cut.broken.all(axis=1)  # a gap in every channel is no fault of any one
        if not partial.any():
            raise InputError(f"Every trial of {cut.name} is flat, saturated or NaN. Check the file, or leave it out.")
        dead |= cut.broken[partial].mean(axis=0) > 0.5
    if dead.any():
        notices.append(f"Left out as flat or missing: {listing(np.array(channels)[dead])}.")
    fingerprints: dict[bytes, int] = {}
    for row in np.flatnonzero(~dead):
        original = fingerprints.setdefault(cuts[0].data[:, row].tobytes(), int(row))
        if original != row:
            dead[row] = True
            notices.append(f"Left out {channels[row]}, a copy of {channels[original]}.")
    kept = []
    for cut in cuts:
        clean = ~cut.broken[:, ~dead].any(axis=1)
        if dead.all() or not clean.any():
            raise InputError(f"No trial of {cut.name} is free of flat or NaN channels. Choose other channels.")
        if not clean.all():
            notices.append(f"{cut.name}: dropped {np.sum(~clean)} trial(s) hit by a gap (NaN, flat or saturated).")
        whole = clean.all() and not dead.any()
        kept.append(cut if whole else replace(cut, data=cut.data[np.ix_(clean, ~dead)], classes=cut.classes[clean]))
    return kept, [name for name, gone in zip(channels, dead, strict=True) if not gone]


def match_first(cuts: list[Cut], notices: list[str]) -> list[Cut]:
    """Bring every file to the sampling rate and the units of the first."""
    first = cuts[0]
    matched, size = [first], _typical_size(first)
    for cut in cuts[1:]:
        if cut.sfreq != first.sfreq:
            ratio = Fraction(first.sfreq / cut.sfreq).limit_denominator(1000)
            data = resample_poly(cut.data, ratio.numerator, ratio.denominator, axis=2, padtype="line")
            shortfall = max(first.data.shape[2] - data.shape[2], 0)
            data = np.pad(data[..., : first.data.shape[2]], ((0, 0), (0, 0), (0, shortfall)), "edge")
            notices.append(f"{cut.name}: resampled from {cut.sfreq:g} to {first.sfreq:g} Hz.")
            cut = replace(cut, data=data, sfreq=first.sfreq)
        decades = np.log10(size / _typical_size(cut))
        if abs(decades) > 2:
            factor = 1000.0 ** round(decades / 3)
            notices.append(f"{cut.name}: multiplied by {factor:g}, as its units seem to differ from {first.name}'s.")
            cut = replace(cut, data=cut.data * np.float32(factor))
        matched.append(cut)
    return matched


def _typical_size(cut: Cut) -> float:
    """The usual step between samples in the first few trials, which slow drifts hardly affect."""
    return float(np.median(np.diff(cut.data[:5].astype(np.float64), axis=2).std(axis=2)))
