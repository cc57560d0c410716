"""A continuous recording in which the order of the classes, and the time at which they differ, can be chosen."""

import mne
import numpy as np
from scipy.signal import lfilter

NAMES = ["C3", "Cz", "C4", "Pz"]
SFREQ = 100
MARGIN = 12  # seconds before the first cue and after the last
ORDERS = {
    "random": lambda rng, n: np.concatenate([rng.permutation(8) % 2 for _ in range(n // 8)]),
    "alternating": lambda rng, n: np.arange(n) % 2,
    "pairs": lambda rng, n: np.concatenate([rng.permutation(2) for _ in range(n // 2)]),
    "blocks": lambda rng, n: np.arange(n) // 8 % 2,
}


def session(seed=0, *, n_trials=48, order="random", depth=0.7, task=(0, 4), period=6, drift=0.0, extra=None):
    """A Raw in which 11 Hz weakens by ``depth`` at C4 (left) or C3 (right), during ``task``, in seconds after each cue.

    ``drift`` is how far each channel's log gain wanders. ``extra`` maps the name of a further channel to a function of
    (rng, class), where class is 1 or 2 at each sample of a task and 0 elsewhere.
    """
    rng = np.random.default_rng(seed)
    y = ORDERS[order](rng, n_trials)
    cues = MARGIN + period * np.arange(n_trials)
    times = np.arange(round((cues[-1] + MARGIN) * SFREQ)) / SFREQ
    active = np.zeros(len(times))
    for cue, label in zip(cues, y, strict=True):
        active[round((cue + task[0]) * SFREQ) : round((cue + task[1]) * SFREQ)] = label + 1
    signal = lfilter([3], [1, -0.8], rng.standard_normal((len(NAMES), len(times))))
    signal[2] += 10 * (1 - depth * (active == 1)) * np.sin(2 * np.pi * 11 * times)
    signal[0] += 10 * (1 - depth * (active == 2)) * np.sin(2 * np.pi * 11.4 * times)
    signal *= np.exp(drift * rng.standard_normal((len(NAMES), len(times))).cumsum(axis=1) / np.sqrt(len(times)))
    extra = extra or {}
    signal = np.vstack([signal, *(make(rng, active) for make in extra.values())])
    raw = mne.io.RawArray(1e-6 * signal, mne.create_info([*NAMES, *extra], SFREQ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(cues, 0, np.array(["left", "right"])[y]))
