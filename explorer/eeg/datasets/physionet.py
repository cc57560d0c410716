"""Fetch subjects of PhysioNet's EEG Motor Movement/Imagery set (Schalk et al., 2004), through MNE's downloader."""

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

    The runs are from PhysioNet's EEG Motor Movement/Imagery data set. In them, T1 is the left hand and T2 the right.

    Parameters
    ----------
    subject : int
        The subject's number, from 1 to 109.
    task : {"imagined", "executed", "both"}, default "imagined"
        Imagined movements (runs 4, 8 and 12), executed ones (runs 3, 7 and 11), or all six runs.
    progress : callable, optional
        Called with a short message before each run is fetched.

    Returns
    -------
    paths : list of pathlib.Path
        An EDF file for each run, in order of time. Load them with ``classes=("T1", "T2")``.

    Raises
    ------
    InputError
        If there is no such subject or task, or a download fails.

    Examples
    --------
    >>> import explorer
    >>> first, *later = explorer.fetch_physionet(7)  # doctest: +SKIP
    >>> data = explorer.load(first, later, classes=("T1", "T2"))  # doctest: +SKIP
    """
    subject = SUBJECT.check(subject)
    runs = LEFT_RIGHT_RUNS[TASK.check(task)]
    folder = Path(mne.get_config("MNE_DATASETS_EEGBCI_PATH") or mne.get_config("MNE_DATA") or Path.home() / "mne_data")
    paths = []
    for number, run in enumerate(runs, 1):
        if progress:
            progress(f"Fetching run {run} of PhysioNet subject {subject} ({number} of {len(runs)})")
        try:
            os.makedirs(folder, exist_ok=True)
            paths += eegbci.load_data(subject, [run], path=folder, update_path=False, verbose="error")
        except (OSError, ValueError) as error:
            raise InputError(
                f"Could not download S{subject:03}R{run:02}.edf from PhysioNet ({type(error).__name__}). This "
                "machine may be offline. Connect and try again, or get the files elsewhere and open them directly.",
                kind="unavailable",
            ) from error
    return [Path(path) for path in paths]
