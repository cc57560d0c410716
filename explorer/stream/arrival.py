"""When samples come, against when they are stamped. That dates a cue which this program shows."""

from collections import deque

import numpy as np

from explorer.eeg.interpret.clock import CATCH_UP, GAINING


class Arrivals:
    """``lag`` is a sample's arrival less its stamp, in seconds, when the sender is on time. Infinite before the first.

    A stall does not raise it, nor does the backlog after one. A delay that has stopped shrinking does.

    >>> arrivals = Arrivals()
    >>> for stamp in range(18):
    ...     arrivals.note(stamp, 100 + (stamp if stamp < 10 else 13 + stamp / 2))
    >>> arrivals.lag
    100
    """

    def __init__(self) -> None:
        self.lag = self._least = np.inf
        self._since, self._spells = -np.inf, deque[float](maxlen=3)  # the least lag in each of the last few spells

    def note(self, stamp: float, came: float) -> None:
        if came - self._since >= CATCH_UP:
            self._spells.append(self._least)
            self._since, self._least = came, np.inf
            if len(self._spells) == 3 and np.diff(self._spells).min() > -GAINING * CATCH_UP:
                self.lag = min(self._spells[1], self._spells[2])
        self._least = min(self._least, came - stamp)
        self.lag = min(self.lag, self._least)
