"""Recognise the data set behind MOABB's Epochs, where its cue comes later than its marker.

A paradigm's Epochs count time from the trial's marker. In BNCI2014_001 the cue comes 2 s after that, so they run from
2 to 6 s, or with ``LeftRightImagery(tmin=-2)`` from 0 to 6 s. They carry neither that delay nor the data set's name.
But they keep the position of every electrode, even of those that the paradigm left out; they end with the task unless
it was given a ``tmax``; and MOABB gives each BNCI set a date of its own making.
"""

from datetime import date
from typing import NamedTuple

import mne


class LateCueSet(NamedTuple):
    cue: float  # seconds after the marker, as is the end of the task
    end: float
    n_electrodes: int
    day: date | None = None


LATE_CUE_SETS = {
    "BNCI2014_001": LateCueSet(2.0, 6.0, 22, date(2008, 1, 1)),
    "BNCI2014_002": LateCueSet(3.0, 8.0, 15, date(2008, 1, 1)),
    "BNCI2014_004": LateCueSet(3.0, 7.5, 3, date(2008, 1, 1)),
    "Weibo2014": LateCueSet(3.0, 7.0, 60),
}
UNKNOWN_SET = "MOABB"
USUAL_TASK = 5.05  # seconds. Few tasks last over 5 s, so longer epochs may well include time before the cue
_END_TOLERANCE = 2  # samples, since resampling moves the last one


def moabb_set_of(epochs: mne.BaseEpochs) -> str:
    """Return the key in ``LATE_CUE_SETS`` of the data set that MOABB cut these from, or else ``UNKNOWN_SET``."""
    positions = [point for point in epochs.info["dig"] or () if point["kind"] == mne.io.constants.FIFF.FIFFV_POINT_EEG]
    n_electrodes = len(positions) or epochs.get_channel_types().count("eeg")
    recorded = epochs.info["meas_date"]
    tolerance = _END_TOLERANCE / epochs.info["sfreq"]
    for name, known in LATE_CUE_SETS.items():
        same_end = abs(epochs.tmax - known.end) <= tolerance
        same_day = recorded is not None and recorded.date() == known.day
        may_be_shifted = epochs.tmax <= known.end - known.cue + tolerance  # by a user, so that the cue is at 0
        if n_electrodes == known.n_electrodes and (same_end or (same_day and not may_be_shifted)):
            return name
    return UNKNOWN_SET
