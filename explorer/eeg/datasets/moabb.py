"""Fetch subjects of the public data sets that MOABB knows. MOABB is an optional extra, and does the downloading."""

import difflib
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import mne

from explorer.checks import InputError
from explorer.notices import format_list

if TYPE_CHECKING:
    from moabb.datasets.base import BaseDataset

Runs = list[mne.io.BaseRaw]


class Sessions(list[Runs]):
    """One subject's sessions in order of time, each a list of its runs as ``mne.io.Raw``.

    Attributes
    ----------
    task_seconds : float
        How long the task lasts after each cue. ``load`` ends its default window there.
    n_calibration : int
        How many sessions calibrate, 1 by default.
    runs : list of mne.io.Raw
        The runs of all sessions.
    """

    task_seconds: float = math.inf
    n_calibration: int = 1

    @property
    def runs(self) -> Runs:
        return [run for session in self for run in session]

    def split(self) -> tuple[Runs, Runs | None]:
        """Return the runs that calibrate, and the later runs or None if there are none."""
        calibration = Sessions(self[: self.n_calibration])
        test = Sessions(self[self.n_calibration :])
        return calibration.runs, test.runs or None


def moabb_dataset(name: str) -> "BaseDataset":
    """Return MOABB's motor-imagery data set of this name, in any case and with "-" or "_". Nothing is downloaded."""
    try:
        from moabb.datasets.utils import dataset_list
    except ImportError:
        raise InputError(
            "MOABB is not installed. Add it with pip install moabb, or install this package with its moabb extra.",
            kind="unavailable",
        ) from None
    classes = {dataset_class.__name__.casefold(): dataset_class for dataset_class in dataset_list}
    key = name.strip().replace("-", "_").casefold()
    if key not in classes:
        similar = [classes[match].__name__ for match in difflib.get_close_matches(key, classes)]
        suggestions = format_list(similar or ["BNCI2014_004"])
        raise InputError(f"MOABB has no data set {name!r:.60}. Try {suggestions}, or see its list of data sets.")
    try:
        dataset = classes[key]()
    except Exception as error:  # some want arguments, or a licence accepted
        raise InputError(f"MOABB cannot open {name} by its name alone ({error!s:.200}). Use it from Python.") from error
    if dataset.paradigm != "imagery":
        raise InputError(f"{name} is a {dataset.paradigm} data set. Choose one of motor imagery.")
    return dataset


def fetch_moabb(dataset: "str | BaseDataset", subject: int, progress: Callable[[str], None] | None = None) -> Sessions:
    """Download one subject of a MOABB data set, or find it in MNE's data folder.

    Parameters
    ----------
    dataset : str or moabb.datasets.base.BaseDataset
        The name of a motor-imagery data set, such as "BNCI2014_004", or one of MOABB's data set objects.
    subject : int
        The subject's number, as in the data set's ``subject_list``.
    progress : callable, optional
        Called with a short message before the download starts.

    Returns
    -------
    sessions : list of list of mne.io.Raw
        The sessions in order of time, each with those of its runs that have annotations. The cues are where MOABB
        puts them. Give the whole list to ``load``, which then calibrates on the first session, and does not let its
        default window run past the end of the task.

    Raises
    ------
    InputError
        If MOABB is not installed, the data set or the subject does not exist, or the download fails.

    Examples
    --------
    >>> import explorer
    >>> sessions = explorer.fetch_moabb("BNCI2014_004", subject=4)  # doctest: +SKIP
    >>> data = explorer.load(sessions)  # doctest: +SKIP
    """
    if isinstance(dataset, str):
        dataset = moabb_dataset(dataset)
    name = type(dataset).__name__
    if subject not in dataset.subject_list:
        raise InputError(
            f"{name} has no subject {subject}. Choose from {format_list(dataset.subject_list, 20)}.", option="subject"
        )
    if progress:
        progress(f"Fetching subject {subject} of {name} through MOABB")
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            runs_by_session = dataset.get_data([subject])[subject]
    except Exception as error:  # each data set has its own downloader
        raise InputError(
            f"Could not get subject {subject} of {name} ({type(error).__name__}: {error!s:.150}). This machine may be "
            "offline. Connect and try again, or get the files elsewhere and open them directly.",
            kind="unavailable",
        ) from error

    sessions = Sessions()
    for session in sorted(runs_by_session, key=_leading_number):
        sessions.append(_prepare_runs(runs_by_session[session], f"{name} {subject}, session {session}"))
    sessions.task_seconds = float(dataset.interval[1] - dataset.interval[0])
    return sessions


def _leading_number(name: str) -> int:
    """Return the number that starts the name of a session or a run. It gives their order: "10" follows "9train"."""
    return int(re.sub(r"\D.*", "", name) or 0)


def _prepare_runs(raw_by_run: Mapping[str, mne.io.BaseRaw], session_name: str) -> Runs:
    """Return a session's annotated runs in order of time, each with a name and without its trigger channels."""
    runs = []
    for run in sorted(raw_by_run, key=_leading_number):
        raw = raw_by_run[run]
        if len(raw.annotations) == 0:
            continue
        # The annotations are at the cues. A trigger channel would add the same trials again, at their start.
        raw.drop_channels([raw.ch_names[row] for row in mne.pick_types(raw.info, stim=True, exclude=[])])
        raw.info["description"] = f"{session_name}, run {run}"
        runs.append(raw)
    return runs
