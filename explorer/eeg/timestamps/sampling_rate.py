"""Choose a recording's sampling rate, from what the file states, what its time stamps show and what the user gives."""

import numpy as np

from explorer.checks import InputError
from explorer.eeg.timestamps.clock import Clock
from explorer.notices import Notice

_ASK = Notice("Give the sampling rate in Hz.", "ambiguous", option="sfreq")


def choose_sampling_rate(
    stated: float | None, given: float | None, clock: Clock | None, notices: list[str], *, trusted: bool = False
) -> float:
    """The sampling rate, from the file's word, its time stamps and the flag.

    ``trusted`` stamps are known to be in seconds and to come from the recorder, so even rough ones give a rate.
    """
    sfreq = stated if stated is not None else given
    if clock is not None:
        measured = 1 / clock.step
        measured = float(round(measured)) if abs(measured - round(measured)) < 1e-3 * measured else measured
        if sfreq is None:
            if not (clock.steady or trusted):
                raise InputError(f"Its time stamps are too irregular to give a rate (about {measured:.0f} Hz). " + _ASK)
            if not 20 < measured <= 20_000:
                raise InputError(
                    f"Its time stamps step by {clock.step:.3g} s, which is no EEG rate. Export the raw samples; or, "
                    "if each row is a trial, say so.",
                    option="rows",
                    value="trials",
                )
            notices.append(f"The time stamps give a rate of {measured:g} Hz.")
            sfreq = measured
        elif abs(measured / sfreq - 1) > (0.015 if clock.steady else 0.15):
            if stated is None:
                raise InputError(
                    f"The rate given is {given:g} Hz, but its time stamps show {measured:.4g} Hz. "
                    + Notice("Correct the rate", option="sfreq")
                    + ", or remove the time stamps if it is they that are wrong."
                )
            notices.append(
                f"The stated rate of {stated:g} Hz is wrong: the time stamps show {measured:.5g} Hz, which is used."
            )
            sfreq = measured
    if sfreq is None:
        raise InputError("The sampling rate is not stored with the samples. " + _ASK)
    if not 0 < sfreq < np.inf:
        raise InputError(f"Its sampling rate is {sfreq}. Save it again with the rate in Hz.")
    if given is not None and abs(given / sfreq - 1) > 1e-3:
        notices.append(f"used its own rate, {sfreq:g} Hz, and not the one given.")
    return float(sfreq)
