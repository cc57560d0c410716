"""The error of low-pass CSP on planted slow potentials, under electrode offsets that are constant, drift or jump.

It uses only public names, so PYTHONPATH can point it at another checkout, for comparison.
"""

from collections.abc import Callable

import mne
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import explorer
from explorer.checks import Floats

SFREQ = 100
NAMES = ["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
N_TRIALS = 80  # a session
PERIOD = 3 * SFREQ  # samples from cue to cue
N_TIMES = N_TRIALS * PERIOD
N_PEOPLE = 12

# Each takes a generator, and returns the microvolts to add to two sessions: (2, n_channels, N_TIMES or 1).
Offsets = Callable[[np.random.Generator], Floats]


def constant(rng: np.random.Generator, size: float = 30_000) -> Floats:
    return np.tile(size * rng.normal(size=(len(NAMES), 1)), (2, 1, 1))


def in_test(rng: np.random.Generator, size: float) -> Floats:
    return constant(rng, size) * np.reshape([0, 1], (2, 1, 1))


def drift(rng: np.random.Generator, per_second: float) -> Floats:
    seconds = np.arange(2 * N_TIMES).reshape(2, 1, N_TIMES) / SFREQ
    return constant(rng, per_second) * seconds


CASES: dict[str, Offsets] = {
    "none": lambda rng: constant(rng, 0),
    "30 mV, constant": constant,
    "30 mV, drifting 0.1 µV/s": lambda rng: constant(rng) + drift(rng, 0.1),
    "30 mV, drifting 5 µV/s": lambda rng: constant(rng) + drift(rng, 5),
    "30 mV, another in the test": lambda rng: constant(rng) + in_test(rng, 30_000),
    "30 mV, drifting and another": lambda rng: constant(rng) + drift(rng, 5) + in_test(rng, 30_000),
    "30 mV in the test only": lambda rng: in_test(rng, 30_000),
    "100 µV in the test only": lambda rng: in_test(rng, 100),
    "10 µV in the test only": lambda rng: in_test(rng, 10),
    "none, drifting 0.1 µV/s": lambda rng: drift(rng, 0.1),
}


def sessions(seed: int, offsets: Offsets, *, early: bool) -> list[mne.io.RawArray]:
    """Return two sessions in which C3 or C4 falls by 20 µV: after the cue, or if ``early``, a second before it."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(len(NAMES)) + 0.3 * rng.normal(size=(len(NAMES), len(NAMES)))
    noise = mixing @ lfilter([1], [1, -0.97], 2 * rng.normal(size=(2, len(NAMES), N_TIMES)))
    hands = rng.permuted(np.tile(np.arange(N_TRIALS) % 2, (2, 1)), axis=1)
    cue = 1.5  # seconds into each period
    onset = cue - 1 if early else cue
    potential = np.interp(np.arange(PERIOD) / SFREQ, [onset, onset + 0.4, cue + 1, cue + 1.4], [0, -20, -20, 0])
    raws = []
    for signal, y in zip(noise + offsets(rng), hands, strict=True):
        signal[NAMES.index("C4")] += np.outer(y == 0, potential).ravel()
        signal[NAMES.index("C3")] += np.outer(y == 1, potential).ravel()
        raw = mne.io.RawArray(signal * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
        cues = cue + np.arange(N_TRIALS) * PERIOD / SFREQ
        raws.append(raw.set_annotations(mne.Annotations(cues, 0, np.array(["left", "right"])[y])))
    return raws


def as_float32_epochs(raw: mne.io.RawArray) -> tuple[Floats, Floats]:
    """Return the second after each cue, in microvolts, and the labels."""
    periods = 1e6 * raw.get_data().reshape(len(NAMES), N_TRIALS, PERIOD).transpose(1, 0, 2)
    return periods[..., 150:250].astype(np.float32), np.array(raw.annotations.description.tolist())


def error(seed: int, offsets: Offsets, *, early: bool, epoched: bool) -> float:
    raws = sessions(seed, offsets, early=early)
    if epoched:
        data = explorer.load(*map(as_float32_epochs, raws), sfreq=SFREQ, features="lowpass-csp")
    else:
        data = explorer.load(*raws, features="lowpass-csp")
    return explorer.replay(explorer.Static(), data).error


if __name__ == "__main__":
    from report import show

    forms = {
        "after the cue, continuous": {"early": False, "epoched": False},
        "after the cue, epochs": {"early": False, "epoched": True},
        "before the cue, continuous": {"early": True, "epoched": False},
    }
    rows = []
    for name, offsets in CASES.items():
        errors = {title: [error(seed, offsets, **form) for seed in range(N_PEOPLE)] for title, form in forms.items()}
        rows.append({"Offsets": name} | {title: float(np.mean(each)) for title, each in errors.items()})
    show("STATIC's test error, by when the potential starts", pd.DataFrame(rows))
