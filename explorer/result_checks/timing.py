"""Warn if the classes separate clearly better at another time from the cue, or already before it.

The window is slid up to 10 s each way, as far as the samples reach, and a quick classifier is cross-validated on the
calibration at each place. If the cues were read 4 s early, the classes separate best at 4.5 to 7.5 s, and not in the
window of 0.5 to 3.5 s.

Another window is *clearly better* if it passes three tests:

1. Its separation is half as large again as the window's, so that the difference matters.
2. It beats chance, after Bonferroni's correction for every place that was tried. This protects a person who is at
   chance everywhere.
3. It beats the window in a paired test, corrected for the number of windows that fit side by side in the search. This
   protects a design in which the classes alternate, where the neighbouring trial separates them as well as this one.

*Before the cue*, the EEG still shows the last trial, whose class often predicts this one: classes alternate, are
balanced in short runs, or come in blocks. So only what the earlier labels do not explain counts there.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from explorer import head
from explorer.checks import Floats, Ints
from explorer.eeg.epoching.assembly import TrialSet
from explorer.eeg.epoching.trials import Seconds
from explorer.eeg.recordings import Recording, Signal
from explorer.notices import Notice
from explorer.records import Validation
from explorer.result_checks.block_power import BLOCK, Cue, log_powers, reach
from explorer.result_checks.separation import (
    MAX_TRIALS,
    MIN_TRIALS_PER_CLASS,
    NEAR_PERFECT,
    chance_probability,
    held_out_scores,
    no_better_probability,
    separation,
)
from explorer.result_warnings import WrongTime

SEARCH = 10.0  # seconds each way
MIN_SHIFT = 1.5  # seconds. People differ by about a second in when they respond, which is no misreading
MIN_SHARE_IN_REACH = 0.7  # of the trials, for a window to be tried
MIN_SHARE_OF_PEAK = 0.8  # of the highest separation, for a nearer peak to be named in its place
MIN_GAIN = 1.5  # times the window's separation
MIN_GAIN_IF_NEAR_PERFECT = 2.5  # the score cannot improve there, so only a plain sign is worth a warning
SEARCH_LEVEL = 0.025  # the chance of a false alarm, at most, for a person who is at chance everywhere
PAIRED_LEVEL = 0.05
MAX_ELECTRODES = 24  # on a denser cap, those far from the motor cortex add mostly noise to a short calibration

BEFORE_CUE = 2.0  # seconds
BEFORE_CUE_LEVEL = 0.005  # with SEARCH_LEVEL and the channels' level, this leaves the three checks under 5%
MIN_SHARE_BEFORE_CUE = 0.5  # of the window's separation. Less can be the smear of a filter that the file has had
N_EARLIER_LABELS = 2
MIN_SHARE_UNPREDICTED = 0.5  # of the labels' variance. With less, the order gives most of the class away


class _Calibration(NamedTuple):
    cues: list[Cue]
    y: Ints
    earlier_labels: Floats
    """(n_cues, N_EARLIER_LABELS): -1 or 1 for the class of each cue before this one, or 0 if there is none."""


def check_timing(trials: TrialSet, band: tuple[float, float], validation: Validation | None) -> WrongTime | None:
    """Return a warning if the calibration's classes separate at the wrong time. ``validation`` is the window's."""
    window = trials.window
    if window is None:
        return None
    calibration = _calibration(trials, window)
    y = calibration.y
    if np.bincount(y, minlength=2).min() < MIN_TRIALS_PER_CLASS:
        return None

    # From here on, times are counted in blocks from the cue.
    own_start = round(window[0] / BLOCK)
    length = max(int((window[1] - window[0]) / BLOCK + 1e-6), 1)
    firsts, stops = np.array([reach(cue) for cue in calibration.cues]).T
    first = max(int(np.quantile(firsts, MIN_SHARE_IN_REACH, method="higher")), own_start - round(SEARCH / BLOCK))
    stop = min(
        int(np.quantile(stops, 1 - MIN_SHARE_IN_REACH, method="lower")), own_start + length + round(SEARCH / BLOCK)
    )
    starts = np.arange(first, stop - length + 1)
    if not len(starts):
        return None
    own = int(np.abs(starts - own_start).argmin())
    is_elsewhere = np.abs(starts - starts[own]) * BLOCK >= MIN_SHIFT
    # Whoever chooses a window that starts before the cue expects the classes to differ there.
    looks_before_cue = first < 0 <= window[0]
    if not (is_elsewhere.any() or looks_before_cue):
        return None

    blocks = log_powers(calibration.cues, _nearest_hand_areas(trials.columns), band, first, stop)
    features = sliding_window_view(blocks.swapaxes(0, 1), length, axis=0).mean(axis=-1)
    scores = held_out_scores(features, y)
    is_in_reach = np.isfinite(scores).mean(axis=1) >= MIN_SHARE_IN_REACH
    separations = np.where(is_in_reach, separation(scores, y), np.nan)
    is_elsewhere &= np.isfinite(separations)

    def warning(notice: Notice, found: Seconds, found_separation: float, *, is_better: bool) -> WrongTime:
        middles = (starts - starts[own]) * BLOCK + np.mean(window)
        return WrongTime(
            notice=notice,
            times=middles,
            separations=separations,
            window=window,
            found=found,
            found_separation=found_separation,
            is_better=is_better,
        )

    is_epoched = all(cue.signal.epoched for cue in calibration.cues)
    if is_elsewhere.any():
        best = _best_place(np.where(is_elsewhere, separations, -1), own)
        n_side_by_side = max(np.count_nonzero(is_elsewhere) / length, 1)
        min_gain = MIN_GAIN if separations[own] < NEAR_PERFECT else MIN_GAIN_IF_NEAR_PERFECT
        if (
            separations[best] > min_gain * separations[own]
            and not _features_do_better(validation, separations[best])
            and no_better_probability(scores[best], scores[own], y) < PAIRED_LEVEL / n_side_by_side
            and chance_probability(features[best], y) < SEARCH_LEVEL / np.count_nonzero(is_elsewhere)
        ):
            shift = (best - own) * BLOCK
            found = (window[0] + shift, window[1] + shift)
            notice = _better_notice(window, found, trials.files[0][0])
            return warning(notice, found, float(separations[best]), is_better=True)

    if looks_before_cue:
        n_before = min(round(BEFORE_CUE / BLOCK), -first)
        before = blocks[:, -first - n_before : -first].mean(axis=1)
        separation_before = float(separation(held_out_scores(before, y), y))
        is_large = separation_before > MIN_SHARE_BEFORE_CUE * min(separations[own], NEAR_PERFECT)
        if is_large and _order_does_not_explain(before, calibration):
            seconds = n_before * BLOCK
            notice = _before_cue_notice(seconds, is_epoched=is_epoched)
            return warning(notice, (-seconds, 0.0), separation_before, is_better=False)
    return None


def _calibration(trials: TrialSet, window: Seconds) -> _Calibration:
    """Return the first calibration trials. One that overlaps the last is skipped, since it is no new evidence."""
    cues: list[Cue] = []
    y = []
    earlier_labels = []
    history = [0] * N_EARLIER_LABELS
    for cue, label, is_kept in _calibration_cues(trials):
        signal = cue.signal
        overlaps = False
        if cues and cues[-1].signal is signal and not signal.epoched:
            gap = abs(signal.onsets[cue.event] - signal.onsets[cues[-1].event]) / signal.sfreq
            overlaps = gap < window[1] - window[0]
        if is_kept and not overlaps:
            cues.append(cue)
            y.append(label)
            earlier_labels.append(history[-N_EARLIER_LABELS:])
        history.append(2 * label - 1)

    # The first trials of each class, so that a calibration that is sorted by class keeps both.
    labels = np.array(y, np.int64)
    used = np.sort(np.concatenate([np.flatnonzero(labels == c)[: MAX_TRIALS // 2] for c in range(2)]))
    return _Calibration([cues[i] for i in used], labels[used], np.array(earlier_labels, float)[used])


def _calibration_cues(trials: TrialSet) -> Iterator[tuple[Cue, int, bool]]:
    """Yield each cue up to the calibration's last, its class, and whether it is kept. Dropped trials carry over too."""
    kept = [(recording, event) for recording, selection in trials.files for event in selection.kept]
    calibration = dict(zip(kept, trials.y[: trials.n_calibration].tolist(), strict=False))
    class_by_label = {recording.labels[event]: label for (recording, event), label in calibration.items()}
    last = kept[trials.n_calibration - 1]
    for signal, selection in trials.files:
        assert isinstance(signal, Signal)
        for event in sorted({*selection.kept, *selection.dropped}):
            if signal.labels[event] in class_by_label:
                yield Cue(signal, event), class_by_label[signal.labels[event]], (signal, event) in calibration
            if (signal, event) == last:
                return


def _nearest_hand_areas(channels: tuple[str, ...]) -> Sequence[str]:
    """Return the electrodes nearest to C3 and C4 if there are many, or else every channel."""
    directions = head.directions()
    electrodes = [name for name in channels if name in directions]
    if len(electrodes) <= MAX_ELECTRODES:
        return channels
    electrodes.sort(key=lambda name: -max(directions[name] @ directions[hand] for hand in ("C3", "C4")))
    return electrodes[:MAX_ELECTRODES]


def _best_place(separations: Floats, own: int) -> int:
    """Return the top of the nearest peak that is about as high as any. If classes alternate, each trial has one."""
    heights = np.minimum(separations, 2 * NEAR_PERFECT)  # above that, which place is highest is mostly luck
    places = np.flatnonzero(heights >= MIN_SHARE_OF_PEAK * heights.max())
    peaks = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    nearest = min(peaks, key=lambda peak: np.abs(peak - own).min())
    top = nearest[heights[nearest] == heights[nearest].max()]
    return int(top[(len(top) - 1) // 2])


def _features_do_better(validation: Validation | None, best_separation: float) -> bool:
    """Return whether the chosen features, in the window, clearly beat the quick classifier at its best."""
    return validation is not None and validation.interval[1] < ndtr(-best_separation / 2)


def _order_does_not_explain(features: Floats, calibration: _Calibration) -> bool:
    """Return whether the features tell more about a trial's class than the classes of the trials before it do."""
    y = calibration.y
    design = np.c_[np.ones(len(y)), calibration.earlier_labels]
    unpredicted = y - design @ np.linalg.lstsq(design, y)[0]
    return bool(
        unpredicted.var() >= MIN_SHARE_UNPREDICTED * y.var()
        and chance_probability(features, y, calibration.earlier_labels) < BEFORE_CUE_LEVEL
    )


def _better_notice(window: Seconds, found: Seconds, first_recording: Recording) -> Notice:
    shift = found[0] - window[0]
    text = (
        f"The classes separate clearly better at {found[0]:g} to {found[1]:g} s from the cue than in the window, "
        f"{window[0]:g} to {window[1]:g} s. The true cues may come about {abs(shift):g} s "
        f"{'later' if shift > 0 else 'earlier'} than those that were read. "
    )
    if isinstance(first_recording, Signal) and first_recording.epoched:
        start = (first_recording.bounds[0, 0] - first_recording.onsets[0]) / first_recording.sfreq
        tmin = round(float(start - shift), 2)  # a later cue is further into each epoch
        text += "If so, say when each epoch starts, counted from its cue."
        remedy = Notice(text, "warning", option="tmin", value=tmin)
    else:
        remedy = _with_cue_remedy(text, is_epoched=False)
    return remedy + Notice(" Or use the better window.", option="window")


def _before_cue_notice(seconds: float, *, is_epoched: bool) -> Notice:
    text = (
        f"The classes already separate in the {seconds:g} s before the cue, and the order of the trials does not "
        "explain that. The true cues may come earlier than those that were read, or something other than the task may "
        "give the class away. "
    )
    remedy = Notice(" If the task does begin before the cue, start the window there.", option="window")
    return _with_cue_remedy(text, is_epoched=is_epoched) + remedy


def _with_cue_remedy(text: str, *, is_epoched: bool) -> Notice:
    if is_epoched:
        return Notice(text + "Check when each epoch starts, counted from its cue.", "warning", option="tmin")
    return Notice(text + "Check which column or stream gives the cues.", "warning", option="label_name")
