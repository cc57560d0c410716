"""Subjects of PhysioNet's EEG Motor Movement/Imagery set (Schalk et al., 2004), through MNE's downloader."""

import os
from collections.abc import Callable
from pathlib import Path

import mne
from mne.datasets import eegbci

from explorer.checks import InputError
from explorer.knobs import Knob

SUBJECT = Knob("subject", "PhysioNet subject", "", 1, limits=(1, 109))
LEFT_RIGHT_RUNS = {"imagined": (4, 8, 12), "executed": (3, 7, 11), "both": (3, 4, 7, 8, 11, 12)}
TASK = Knob("task", "PhysioNet task", "", "imagined", choices=tuple(LEFT_RIGHT_RUNS))


def fetch_physionet(subject: int, task: str = "imagined", progress: Callable[[str], None] | None = None) -> list[Path]:
    """Download one subject's left/right runs, or find them in MNE's data folder, and return their paths.

    ``task`` is "imagined", "executed" or "both". Load the files with ``classes=("T1", "T2")``.
    """
    subject, runs = SUBJECT.check(subject), LEFT_RIGHT_RUNS[TASK.check(task)]
    folder = Path(mne.get_config("MNE_DATASETS_EEGBCI_PATH") or mne.get_config("MNE_DATA") or Path.home() / "mne_data")
    paths = []
    for done, run in enumerate(runs):
        if progress:
            progress(f"Fetching run {run} of PhysioNet subject {subject} ({done + 1} of {len(runs)})")
        try:
            os.makedirs(folder, exist_ok=True)
            paths += eegbci.load_data(subject, [run], path=folder, update_path=False, verbose="error")
        except (OSError, ValueError) as error:
            raise InputError(
                f"Could not download S{subject:03}R{run:02}.edf from PhysioNet ({type(error).__name__}). This "
                "machine may be offline. Connect and try again, or get the files elsewhere and open them directly."
            ) from error
    return [Path(path) for path in paths]
