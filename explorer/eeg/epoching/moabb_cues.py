"""Place the cue in MOABB's epochs, whose times count from a marker that may come seconds before it."""

from collections.abc import Callable
from dataclasses import replace

from explorer.eeg.readers.moabb_epochs import LATE_CUE_SETS, USUAL_TASK
from explorer.eeg.recordings import Signal
from explorer.notices import Notice, NoticeKind


def align_moabb_epochs(
    signal: Signal,
    window: tuple[float, float] | None,
    window_fits: Callable[[float], bool],
    *,
    starts_late: bool,
    notices: list[str],
) -> Signal:
    """Return the epochs with their onsets at the cue, and say where that was put.

    ``window_fits(cue)`` tells whether the user's window lies within the epochs, if the cue is at that time.
    """
    start, end = (signal.bounds[0] - signal.onsets[0]) / signal.sfreq
    kind: NoticeKind = "assumed"
    known = LATE_CUE_SETS.get(signal.zero)
    # A window such as 0 to 3 s, in epochs that start after the cue, shows that the user counts from their start.
    if known and (start <= known.cue or window_fits(known.cue) or not window_fits(start)):
        cue = known.cue
        text = f"These look like MOABB's epochs of {signal.zero}, whose cue is at {cue:g} s on their clock"
    else:
        cue = start if starts_late else 0.0
        text = f"MOABB's epochs do not say where the cue is. It is taken to be at {cue:g} s on their clock"
        if end - cue > USUAL_TASK:
            kind = "warning"
    # A window that fits only the epochs' own times, such as 2.5 to 5.5 s, shows that the user counts from the marker.
    if window and round(window[0] - cue, 1) >= 0 and window_fits(0) and not window_fits(cue):
        return signal
    text += f", so they start {abs(start - cue):g} s {'before' if start < cue else 'after'} it."
    text += " If the paradigm was given another start, give the same here."
    notices.append(Notice(f"{signal.name}: {text}", kind, option="tmin"))
    return replace(signal, onsets=signal.onsets + round(cue * signal.sfreq))
