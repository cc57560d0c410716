"""Convert a column of times to seconds, whatever its unit."""

import numpy as np

from explorer.checks import Floats
from explorer.eeg.timestamps.clock import usual_step


def in_seconds(stamps: Floats, header: str, sfreq: float | None) -> Floats | None:
    """A column of times in any usual unit, as seconds. None if it only counts samples, at an unknown rate."""
    known = stamps[np.isfinite(stamps)]
    step = usual_step(known) * len(known) / len(stamps) if len(known) > 1 else 0
    if step <= 0:
        return stamps
    if abs(step - 1) < 1e-9 and known[0] < 1e11 and not header.endswith("ms"):
        return stamps / sfreq if sfreq else None
    units = np.array([1, 1e-3, 1e-6, 1e-9])
    for unit in units[(known[0] * units > 1e9) & (known[0] * units < 4e9) & (step * units < 10)]:  # Unix time
        return stamps * unit
    if sfreq:
        return stamps * units[np.abs(np.log(step * units * sfreq)).argmin()]
    if header.endswith(("sec", "seconds")):
        return stamps
    return stamps * units[min(np.sum(step * units >= 0.05), 3)]
