"""Files laid out as those that MOABB downloads, for its real loaders to read. The hands differ only after the cue."""

import zipfile

import numpy as np
import writers
from planted import plant
from scipy.io import savemat


def trials_end_to_end(rng, hands, *, sfreq, n_channels, c3_c4, cue, seconds=8):
    """Return (n_times, n_channels) in microvolts. For 4 s from ``cue``, 11 Hz fades opposite to the hand, 0 or 1."""
    times = np.arange(seconds * sfreq) / sfreq
    trials = 5 * rng.standard_normal((len(hands), len(times), n_channels))
    for trial, hand in zip(trials, hands, strict=True):
        for side, channel in enumerate(c3_c4):
            fades = (side != hand) & (times >= cue) & (times < cue + 4)
            trial[:, channel] += np.where(fades, 2, 12) * np.sin(2 * np.pi * (11 + side / 2) * times)
    return trials.reshape(-1, n_channels)


def bnci(path, seed, *, n_channels, c3_c4, cue, n_runs=1, flagged=(), sfreq=250):
    """Runs of 12 trials. In each, the trials at the indices ``flagged`` are flagged as artefacts."""
    rng = np.random.default_rng(seed)
    runs = np.empty(n_runs, object)
    for number in range(n_runs):
        hands = np.concatenate([rng.permutation([0, 0, 1, 1]) for _ in range(3)])
        X = trials_end_to_end(rng, hands, sfreq=sfreq, n_channels=n_channels, c3_c4=c3_c4, cue=cue, seconds=9)
        runs[number] = {
            "X": np.r_[X[-sfreq:], X],
            "trial": 1 + sfreq * (1 + 9 * np.arange(12)),
            "y": hands + 1,
            "fs": sfreq,
            "classes": np.array(["left hand", "right hand"], object),
            "artifacts": np.isin(np.arange(12), flagged).astype("u1"),
            "gender": "female",
            "age": 30,
        }
    savemat(path, {"data": runs})


def physionet(path, run):
    names = "C3 C4 Cz Fpz Fp1 Fp2 Afz Fz Fcz Cpz Pz Poz Oz Iz"  # the loader renames all but the first two
    planted = plant(run, sfreq=100, n_trials=8, names=names.split())
    cues = planted.times[planted.cues]
    notes = [*zip(cues, np.array(["T1", "T2"])[planted.y], strict=True), *((at + 4.2, "T0") for at in cues)]
    writers.edf(path, planted, notes)


def cho(path, n_per_hand=12, sfreq=128):
    rng = np.random.default_rng(0)
    layout = {"sfreq": sfreq, "n_channels": 68, "c3_c4": (12, 49), "cue": 2, "seconds": 7}
    left, right = (trials_end_to_end(rng, [hand] * n_per_hand, **layout).T for hand in (0, 1))
    cues = np.zeros(left.shape[1])
    cues[2 * sfreq :: 7 * sfreq] = 1
    savemat(path, {"eeg": {"imagery_left": left, "imagery_right": right, "imagery_event": cues, "srate": sfreq}})


def shin(path):
    """The zip of subject 1, with six short sessions."""
    names = ["C3", "C4", "Cz", *(f"{row}{n}" for row in ("F", "FC", "P", "CP") for n in range(1, 7))]
    names += ["Fz", "Pz", "Oz", "VEOG", "HEOG"]
    hands = np.array([0, 1, 1, 0])
    samples = np.empty(6, object)
    markers = np.empty(6, object)
    for session in range(6):
        rng = np.random.default_rng(session)
        x = trials_end_to_end(rng, hands, sfreq=200, n_channels=32, c3_c4=(0, 1), cue=1, seconds=12)
        samples[session] = {"x": x.astype("f4"), "clab": np.array(names, object)}
        markers[session] = {"time": 1001 + 12_000 * np.arange(4), "event": {"desc": 16 * (hands + 1)}}
    with zipfile.ZipFile(path, "w") as archive:
        for name, variable in (("cnt", samples), ("mrk", markers)):
            savemat(path.with_name(f"{name}.mat"), {name: variable})
            archive.write(path.with_name(f"{name}.mat"), f"subject 01/with occular artifact/{name}.mat")
