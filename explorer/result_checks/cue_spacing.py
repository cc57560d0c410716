"""Warn if a file's cues are too close together to be separate trials.

That happens when times in seconds are taken for samples, or when each pulse of a flickering marker is taken for a cue.
What is too close depends on the window. Key presses half a second apart are a real design, if the window is short too:

>>> gaps = np.full(20, 0.5)
>>> is_crowded(gaps, window_seconds=0.5), is_crowded(gaps, window_seconds=3.0)
(False, True)
"""

import numpy as np

from explorer.checks import Floats
from explorer.eeg.epoching.assembly import TrialSet
from explorer.eeg.recordings import Signal
from explorer.notices import Notice
from explorer.result_warnings import CloseCues

CLOSE_SHARE_OF_WINDOW = 0.2  # two trials that start closer than this have four fifths of their samples in common
NEVER_CLOSE = 0.75  # seconds. Longer gaps are plausible however long the window is
ALWAYS_CLOSE = 0.05  # seconds. No design has cues at more than 20 Hz
MAX_SHARE_CLOSE = 0.5  # of the gaps. Up to half are short if each stimulus is followed by a response
MAX_SHARE_ALWAYS_CLOSE = 0.1  # of the gaps
MIN_GAPS = 3


def check_cue_spacing(trials: TrialSet) -> CloseCues | None:
    """Return a warning about the first continuous file whose cues are crowded. Epochs do not say when they were cut."""
    if trials.window is None:
        return None
    start, stop = trials.window
    crowded = []
    for recording, selection in trials.files:
        if isinstance(recording, Signal) and not recording.epoched:
            cue_times = np.sort(recording.onsets[list(selection.kept)]) / recording.sfreq
            if is_crowded(np.diff(cue_times), stop - start):
                crowded.append((recording, cue_times))
    if not crowded:
        return None

    signal, cue_times = crowded[0]
    duration = signal.n_times / signal.sfreq
    gaps = np.diff(cue_times)
    close_gaps = gaps[gaps < _shortest_plausible_gap(stop - start)]
    text = (
        f"{signal.name}: the cues are implausibly close together. Of {len(cue_times)} cues, {len(close_gaps)} come "
        f"about {np.median(close_gaps):.2g} s after the one before, so their trials hold almost the same EEG. "
    )
    span = cue_times[-1] - cue_times[0]
    if span < duration / 10:
        text += f"All lie within {span:.1f} s of a recording of {duration:.0f} s: their times may be in another unit. "
    else:
        text += "Each pulse of a marker that flickers or repeats may have been taken for a trial. "
    if len(crowded) > 1:
        text += f"The cues are this close in {len(crowded)} files. "
    notice = Notice(text + "Check which column or stream gives the cues.", "warning", option="label_name")
    if np.median(close_gaps) >= ALWAYS_CLOSE:
        notice += Notice(" If they really come this fast, choose a shorter window.", option="window")
    return CloseCues(notice=notice, file=signal.name, cue_times=cue_times, duration=duration, window=trials.window)


def is_crowded(gaps: Floats, window_seconds: float) -> bool:
    """Return whether too many of these gaps between cues, in seconds, are too short."""
    is_close = gaps < _shortest_plausible_gap(window_seconds)
    if np.count_nonzero(is_close) < MIN_GAPS:
        return False
    return bool(is_close.mean() > MAX_SHARE_CLOSE or np.mean(gaps < ALWAYS_CLOSE) > MAX_SHARE_ALWAYS_CLOSE)


def _shortest_plausible_gap(window_seconds: float) -> float:
    return min(max(CLOSE_SHARE_OF_WINDOW * window_seconds, ALWAYS_CLOSE), NEVER_CLOSE)
