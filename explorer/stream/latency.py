"""When samples come, against when they are stamped. That dates a cue which this program shows."""

from collections import deque

import numpy as np

from explorer.eeg.timestamps.stalls import CATCH_UP, GAINING

AHEAD, BEHIND = 3.0, 60.0  # seconds by which stamps may differ from LSL's clock, and still be taken to be on it
LATE, GROWN = 3.0, 0.25  # seconds of delay that are worth a notice, and of further delay on another clock
_REMEDY = "have the sender stamp with LSL's clock."


class LatencyEstimator:
    """``lag`` is a sample's arrival less its stamp, in seconds, when the sender is on time. Infinite before the first.

    A stall does not raise it, nor does the backlog after one. A delay that has stopped shrinking does, since
    a sender whose stamps only count samples falls behind for good when it loses some.

    >>> arrivals = LatencyEstimator()
    >>> for stamp in range(18):
    ...     arrivals.note(stamp, 100 + (stamp if stamp < 10 else 13 + stamp / 2))
    >>> arrivals.lag
    100
    """

    def __init__(self) -> None:
        self.lag = self._least = self._lowest = np.inf
        self._since, self._spells = -np.inf, deque[float](maxlen=3)  # the least lag in each of the last few spells

    def note(self, stamp: float, came: float) -> None:
        if came - self._since >= CATCH_UP:
            self._spells.append(self._least)
            self._since, self._least = came, np.inf
            if len(self._spells) == 3 and np.diff(self._spells).min() > -GAINING * CATCH_UP:
                self.lag = min(self._spells[1], self._spells[2])
        self._least = min(self._least, came - stamp)
        self.lag = min(self.lag, self._least)
        self._lowest = min(self._lowest, self.lag)

    def now(self, came: float, lsl_time: float | None) -> tuple[float, str]:
        """The stamp of a sample taken at this moment, and any doubt about it, to follow the stream's name."""
        by_arrival = came - self.lag
        if lsl_time is not None and -AHEAD < (behind := lsl_time - by_arrival) < BEHIND:
            doubt = f"comes {behind:.0f} s after its stamps, which our cues go by. Unless it is really so late, trials"
            return lsl_time, f"{doubt} are cut wrongly: {_REMEDY}" * bool(behind > LATE)
        if self.lag - self._lowest > GROWN:
            doubt = "comes later than it did, and our cues are dated by when it comes. Unless it has lost samples, they"
            return by_arrival, f"{doubt} are now too early: {_REMEDY}"
        doubt = "is not stamped with LSL's clock, so our cues are dated by when it comes."
        return by_arrival, doubt * (lsl_time is not None)
