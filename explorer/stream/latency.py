"""Work out the time stamp of a cue that this program shows, on the EEG's clock.

A cue from a marker stream comes with a stamp. A cue that we draw ourselves does not, so we need the stamp that the
amplifier would give a sample taken right now. If the EEG is stamped with LSL's clock, we simply read that clock.
Some senders use a clock of their own. For them we track the *lag*, which is a sample's arrival time minus its stamp,
and subtract it from the time now.

Delays only ever add to the lag, so the smallest lag is the true one. Here the two clocks are 100 s apart. The sender
stalls for 8 s and then sends its backlog at double speed, and the estimate does not move:

>>> latency = LatencyEstimator()
>>> for stamp in range(18):
...     latency.update(stamp, arrival=100 + (stamp if stamp < 10 else 13 + stamp / 2))
>>> latency.lag
100
>>> latency.stamp_now(now=122, lsl_time=None, stream_name="amp")
(22, None)

There is one exception. A sender that makes its stamps by counting samples falls behind for good when it loses some.
So the estimate does rise to a delay that has stopped shrinking.
"""

from collections import deque

import numpy as np

from explorer.eeg.timestamps.stalls import MIN_CATCH_UP_RATE, SMOOTHING_SECONDS
from explorer.notices import Notice

# Stamps within these limits of LSL's clock are taken to be on it. EEG can come late, but never early.
MAX_SECONDS_AHEAD = 3.0
MAX_SECONDS_BEHIND = 60.0

NOTABLE_DELAY = 3.0  # seconds behind LSL's clock, from which the user is warned
NOTABLE_GROWTH = 0.25  # seconds by which the lag of another clock has risen, from which the user is warned
PERIOD = SMOOTHING_SECONDS  # seconds of arrivals over which the smallest lag is taken, to be rid of jitter
N_PERIODS = 3  # how many periods in a row show whether a delay is still shrinking

_REMEDY = "Have the sender stamp with LSL's clock."


class LatencyEstimator:
    """Follows the lag between the stamps of samples and their arrival.

    Attributes
    ----------
    lag : float
        A sample's arrival time minus its stamp while the sender is on time, in seconds. Infinite until one has come.
    """

    def __init__(self) -> None:
        self.lag = np.inf
        self._lowest_lag_ever = np.inf
        self._period_start = -np.inf
        self._period_minimum = np.inf
        self._earlier_minima: deque[float] = deque(maxlen=N_PERIODS)

    def update(self, stamp: float, arrival: float) -> None:
        """Take note of a sample with this stamp, which came at this time by ``time.monotonic``."""
        if arrival - self._period_start >= PERIOD:
            self._start_period(arrival)
        self._period_minimum = min(self._period_minimum, arrival - stamp)
        self.lag = min(self.lag, self._period_minimum)
        self._lowest_lag_ever = min(self._lowest_lag_ever, self.lag)

    def _start_period(self, arrival: float) -> None:
        """Close the current period, and let the lag rise if the delay has stopped shrinking."""
        minima = self._earlier_minima
        minima.append(self._period_minimum)
        self._period_start = arrival
        self._period_minimum = np.inf
        # While a backlog is being sent, each period's minimum is clearly below the one before.
        if len(minima) == N_PERIODS and np.diff(minima).min() > -MIN_CATCH_UP_RATE * PERIOD:
            self.lag = min(minima[-2], minima[-1])

    def stamp_now(self, now: float, lsl_time: float | None, stream_name: str) -> tuple[float, Notice | None]:
        """Return the stamp of a sample taken at this moment, and a notice if that stamp is in doubt.

        ``now`` is by ``time.monotonic``. ``lsl_time`` is the same moment on the sender's LSL clock, if that is known.
        """
        stamp_by_arrival = now - self.lag
        if lsl_time is not None:
            seconds_behind = lsl_time - stamp_by_arrival
            if -MAX_SECONDS_AHEAD < seconds_behind <= NOTABLE_DELAY:
                return lsl_time, None
            if NOTABLE_DELAY < seconds_behind < MAX_SECONDS_BEHIND:
                return lsl_time, Notice(
                    f"{stream_name} comes {seconds_behind:.0f} s after its time stamps. Unless the EEG really is that "
                    f"late, its clock is off, and the cues shown here are placed at the wrong samples. {_REMEDY}",
                    "warning",
                )

        if self.lag - self._lowest_lag_ever > NOTABLE_GROWTH:
            return stamp_by_arrival, Notice(
                f"{stream_name} comes later than it did, and the cues shown here are timed by when the EEG arrives. "
                f"Unless the sender has lost samples, cues are now placed too early. {_REMEDY}",
                "warning",
            )
        if lsl_time is not None:
            return stamp_by_arrival, Notice(
                f"{stream_name} is not stamped with LSL's clock, so the cues shown here are timed by when the EEG "
                "arrives.",
                "assumed",
            )
        return stamp_by_arrival, None
