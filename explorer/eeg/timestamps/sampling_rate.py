"""Choose a recording's sampling rate, from what the file states, what its time stamps show and what the user gives.

The file's rate comes first, then the user's, then that of the stamps. But stamps that clearly contradict the file
overrule it, and stamps that contradict the user are an error:

>>> from explorer.eeg.timestamps.clock import read_clock
>>> notices = []
>>> choose_sampling_rate(stated=250, given=None, clock=read_clock(np.arange(1000) / 128), notices=notices)
128.0
>>> notices
['The stated rate of 250 Hz is wrong: the time stamps show 128 Hz, which is used.']
"""

import numpy as np

from explorer.checks import InputError
from explorer.eeg.timestamps.clock import Clock
from explorer.notices import Notice

MIN_MEASURED_RATE = 20  # Hz. Stamps that show a rate outside this range are not those of EEG samples
MAX_MEASURED_RATE = 20_000  # Hz
ROUNDING_TOLERANCE = 1e-3  # of the rate. Two rates that differ by less are the same
STEADY_CLOCK_TOLERANCE = 0.015  # of the rate. Stamps that differ from a rate by more contradict it
PACKET_CLOCK_TOLERANCE = 0.15  # the same, for stamps that mark the arrival of packets

_ASK_FOR_RATE = Notice("Give the sampling rate in Hz.", "ambiguous", option="sfreq")


def choose_sampling_rate(
    stated: float | None, given: float | None, clock: Clock | None, notices: list[str], *, trusted: bool = False
) -> float:
    """Return the sampling rate in Hz, from the one ``stated`` by the file, the one ``given`` by the user and the clock.

    ``trusted`` stamps are known to be in seconds and to come from the recorder, so even irregular ones give a rate.
    """
    sfreq = stated if stated is not None else given
    if sfreq is None:
        if clock is None:
            raise InputError("The sampling rate is not stored with the samples. " + _ASK_FOR_RATE)
        sfreq = _rate_from_stamps_alone(clock, trusted)
        notices.append(Notice(f"The time stamps give a rate of {sfreq:g} Hz.", "info"))
    elif clock is not None and _contradicts(clock, sfreq):
        sfreq = _measured_rate(clock)
        if stated is None:
            raise InputError(
                f"The rate given is {given:g} Hz, but its time stamps show {sfreq:.4g} Hz. "
                + Notice("Correct the rate", option="sfreq")
                + ", or remove the time stamps if they are wrong."
            )
        message = f"The stated rate of {stated:g} Hz is wrong: the time stamps show {sfreq:.5g} Hz, which is used."
        notices.append(Notice(message, "converted"))

    if not 0 < sfreq < np.inf:
        raise InputError(f"Its sampling rate is {sfreq}. Save it again with the rate in Hz.")
    if given is not None and abs(given / sfreq - 1) > ROUNDING_TOLERANCE:
        notices.append(Notice(f"Used its own rate, {sfreq:g} Hz, and not the one given.", "left_out"))
    return float(sfreq)


def _measured_rate(clock: Clock) -> float:
    """Return the rate that the stamps show, as a whole number if it is very near to one."""
    rate = 1 / clock.step
    if abs(rate - round(rate)) < ROUNDING_TOLERANCE * rate:
        return float(round(rate))
    return rate


def _contradicts(clock: Clock, sfreq: float) -> bool:
    tolerance = STEADY_CLOCK_TOLERANCE if clock.steady else PACKET_CLOCK_TOLERANCE
    return abs(_measured_rate(clock) / sfreq - 1) > tolerance


def _rate_from_stamps_alone(clock: Clock, trusted: bool) -> float:
    """Return the rate that the stamps show, or raise if it is too doubtful to use with nothing to confirm it."""
    rate = _measured_rate(clock)
    if not (clock.steady or trusted):
        raise InputError(f"Its time stamps are too irregular to give a rate (about {rate:.0f} Hz). " + _ASK_FOR_RATE)
    if not MIN_MEASURED_RATE < rate <= MAX_MEASURED_RATE:
        raise InputError(
            f"Its time stamps step by {clock.step:.3g} s, which is no EEG rate. Export the raw samples; or, "
            "if each row is a trial, say so.",
            option="rows",
            value="trials",
        )
    return rate
