"""How often the checks of a result raise a false alarm, how often they catch shifted cues, and what they cost.

Usage: python benchmarks/result_checks.py [alarms] [shifts] [designs] [time]

Few of the real recordings are continuous. So real epochs are also laid out in time, with 2 to 4 s between them. Each
gap is filled with two crossfaded pieces of that person's other trials, drawn at random, so it is real EEG that says
nothing about the neighbouring cues. Real rests differ from that: they hold the rebound of the last trial.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from report import best_times, recordings, show
from sessions_in_time import ORDERS, session

import explorer
from explorer.loading import Analysis, analyse
from explorer.result_checks import check_result
from explorer.result_warnings import WrongTime

SHIFTS = (-8, -6, -4, -3, -2, 2, 3, 4, 6, 8)  # seconds added to the cues' times
DECODABLE = 0.3  # the calibration's cross-validated error, with the true cues
MARGIN = 20  # seconds of signal before the first cue and after the last


class Case(NamedTuple):
    group: str
    name: str
    sources: list[Any]
    options: dict[str, Any]


def epoch_cases() -> Iterator[Case]:
    """Each file of epochs, split as ``load`` does by default. The short ones also calibrate on two thirds."""
    for group in ("bciiv2b", "eegmmidb", "riken", "utaustin", "berlin"):
        for path in sorted((recordings() / group).glob("*.npz")):
            yield Case(group, path.stem, [path], {})
            if group == "eegmmidb":
                yield Case("eegmmidb, 30 calibrate", path.stem, [path], {"calibration_trials": 30})
            if group == "bciiv2b":
                yield Case("bciiv2b, 100 calibrate", path.stem, [path], {"calibration_trials": 100})


def other_cases() -> Iterator[Case]:
    """The continuous recordings, and the covariances."""
    runs = sorted((recordings() / "physionet").glob("*.edf"))
    for run in runs:
        yield Case("continuous", run.stem, [run], {"classes": ("T1", "T2"), "calibration_trials": 12})
    yield Case("continuous", "S001, five runs", [runs[:5], runs[5]], {"classes": ("T1", "T2")})
    formats = {
        "test_raw.set": {},
        "MISwitch_run-001.xdf": {
            "classes": ("switch,3,0,2", "switch,3,1,2"),
            "window": (0, 2),
            "calibration_trials": 20,
        },
        "openbci_left_right.csv": {"classes": ("left", "right"), "sfreq": 250, "calibration_trials": 4},
    }
    for name, options in formats.items():
        yield Case("continuous", name, [recordings() / "formats" / name], options)
    for path in sorted((recordings() / "bciiv2a").glob("*.npz")):
        yield Case("covariances", path.stem, [path], {"classes": (1, 2)})


def laid_out(path: Path) -> mne.io.RawArray:
    """Return a file's epochs as a continuous recording."""
    file = np.load(path)
    sfreq = float(file["sfreq"])
    epochs = np.nan_to_num(file["X"].astype(float))
    epochs -= epochs.mean(axis=2, keepdims=True)
    rng = np.random.default_rng(0)

    def gap(seconds: float) -> np.ndarray:
        n_times = min(round(seconds * sfreq), epochs.shape[2])
        first, second = epochs[rng.choice(len(epochs), 2, replace=False), :, :n_times]
        angle = np.linspace(0, np.pi / 2, n_times)
        return first * np.cos(angle) + second * np.sin(angle)

    parts = [gap(2) for _ in range(MARGIN // 2)]
    cues = []
    for epoch in epochs:
        cues.append(sum(part.shape[1] for part in parts) / sfreq - float(file["tmin"]))
        parts += [epoch, gap(rng.uniform(2, 4))]
    parts += [gap(2) for _ in range(MARGIN // 2)]
    info = mne.create_info(file["ch_names"].tolist(), sfreq, "eeg")
    raw = mne.io.RawArray(1e-6 * np.hstack(parts), info, verbose="error")
    return raw.set_annotations(mne.Annotations(cues, 0, file["y"].astype(str)))


def laid_out_cases() -> Iterator[Case]:
    for case in epoch_cases():
        if case.group != "berlin":  # its epochs are half a second long
            yield case._replace(group=f"laid out: {case.group}", sources=[laid_out(case.sources[0])])


def with_shifted_cues(raw: mne.io.BaseRaw, seconds: float) -> mne.io.BaseRaw:
    cues = raw.annotations
    return raw.copy().set_annotations(mne.Annotations(cues.onset + seconds, 0, cues.description), verbose="error")


def false_alarms() -> list[Case]:
    """Print the false alarms, and return the laid-out cases that can be decoded."""
    rows = []
    decodable = []
    for cases in (epoch_cases(), other_cases(), laid_out_cases()):
        for case in cases:
            data = explorer.load(*case.sources, **case.options)
            assert not any("could not be run" in notice for notice in data.notices), data.notices
            kinds = ", ".join(type(warning).__name__ for warning in data.result_warnings)
            rows.append((case.group, f"{case.name} ({kinds})" if kinds else None))
            can_be_decoded = data.validation and data.validation.error <= DECODABLE and not data.validation.at_chance
            if case.group.startswith("laid out") and can_be_decoded:
                decodable.append(case)
    alarms = pd.DataFrame(rows, columns=["Recordings", "alarm"]).groupby("Recordings", sort=False)["alarm"]
    table = alarms.agg(Loads="size", Alarms="count", Which=lambda names: "; ".join(names.dropna()))
    show("False alarms", table.reset_index())
    return decodable


def shifted_cues(decodable: list[Case]) -> None:
    simulated = [Case("simulated EEG", "", [explorer.simulate_recording(seed)], {}) for seed in range(5)]
    runs = [mne.io.read_raw(run, preload=True, verbose="error") for run in sorted(recordings().glob("physionet/*.edf"))]
    continuous = Case("physionet, five runs", "", runs, {"classes": ("T1", "T2"), "calibration_trials": 75})
    rows = []
    for case in [*decodable, continuous, *simulated]:
        for shift in SHIFTS:
            data = explorer.load([with_shifted_cues(raw, shift) for raw in case.sources], **case.options)
            rows.append((case.group, shift, any(isinstance(warning, WrongTime) for warning in data.result_warnings)))
    outcomes = pd.DataFrame(rows, columns=["Recordings", "shift", "caught"])
    table = outcomes.pivot_table("caught", "Recordings", "shift", "sum", sort=False).rename(columns="{:+} s".format)
    by_group = outcomes.groupby("Recordings")["caught"]
    table.insert(0, "Of", by_group.size() // len(SHIFTS))
    table["All"] = by_group.mean().map("{:.0%}".format)
    show("Shifted cues that were caught, on people who can be decoded", table.reset_index())


def designs() -> None:
    """Print the false alarms on simulations in which the last trial lasts until the cue, and gains drift."""
    n_seeds = 20
    rows = []
    for order in ORDERS:
        row: dict[str, object] = {"Order of the classes": order}
        for person, depth in (("at chance", 0.0), ("weak", 0.06), ("strong", 0.7)):
            n_alarms = 0
            for seed in range(n_seeds):
                raw = session(seed, n_trials=64, order=order, depth=depth, task=(0, 6), drift=0.3)
                n_alarms += bool(explorer.load(raw, calibration_trials=(16, 48)[seed % 2]).result_warnings)
            row[person] = f"{n_alarms} of {n_seeds}"
        rows.append(row)
    show("False alarms in designs where neighbouring trials predict the class", pd.DataFrame(rows))


def long_recording(path: Path, minutes: int) -> Path:
    """Write an EDF file of 64 channels at 250 Hz, with a cue every 8 s."""
    rng = np.random.default_rng(0)
    volts = 1e-5 * rng.standard_normal((64, minutes * 60 * 250))
    raw = mne.io.RawArray(volts, mne.create_info(64, 250, "eeg"), verbose="error")
    onsets = np.arange(2, minutes * 60 - 5, 8)
    raw.set_annotations(mne.Annotations(onsets, 0, rng.choice(["left", "right"], len(onsets))))
    raw.export(path, verbose="error")
    return path


def added_time(case: Case) -> tuple[str, str, str]:
    analysis: Analysis = analyse(*case.sources, **case.options)
    whole, checks = best_times(
        lambda: explorer.load(*case.sources, **case.options),
        lambda: check_result(analysis.data, analysis.trials, analysis.recipe.trial_spec.band),
        rounds=5,
    )
    return case.name, f"{1000 * (whole - checks):.0f} ms", f"{checks / (whole - checks):.0%}"


def times() -> None:
    root = recordings()
    runs = sorted(root.glob("physionet/*.edf"))
    hands = {"classes": ("T1", "T2")}
    with tempfile.TemporaryDirectory() as folder:
        long = long_recording(Path(folder, "long.edf"), 30)
        cases = [
            ("36 simulated trials, in memory", [explorer.simulate_recording(n_trials=36)], {}),
            ("Epochs, 3 channels", [root / "bciiv2b/B0401T.npz"], {}),
            ("Epochs, 64 channels", [root / "eegmmidb/S001.npz"], {}),
            ("Epochs that start before the cue", sorted(root.glob("utaustin/*.npz")), {}),
            (
                "Laid out, 3 channels, 100 of 120 calibrate",
                [laid_out(root / "bciiv2b/B0401T.npz")],
                {"calibration_trials": 100},
            ),
            ("EDF, 64 channels, two runs", runs[:2], hands),
            ("EDF, 64 channels, five of six runs calibrate", [runs[:5], runs[5]], hands),
            ("EDF, 64 channels, 30 minutes", [long], {}),
            ("The same, 200 of 225 calibrate", [long], {"calibration_trials": 200}),
            ("The same, with band power of 3 channels", [long], {"features": "bandpower", "channels": ["0", "1", "2"]}),
        ]
        rows = [added_time(Case("", *case)) for case in cases]
    show("Time added to load (target: 30% at most)", pd.DataFrame(rows, columns=["Recording", "Without", "Added"]))


if __name__ == "__main__":
    parts = sys.argv[1:] or ["alarms", "shifts", "designs", "time"]
    if "alarms" in parts or "shifts" in parts:
        decodable_cases = false_alarms()
        if "shifts" in parts:
            shifted_cues(decodable_cases)
    if "designs" in parts:
        designs()
    if "time" in parts:
        times()
