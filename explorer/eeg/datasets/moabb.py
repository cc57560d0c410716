"""Fetch subjects of the public data sets that MOABB knows. MOABB is an optional extra, and does the downloading."""

import copy
import difflib
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from scipy.io import loadmat

from explorer.checks import InputError
from explorer.eeg.datasets.moabb_failures import explain_failure
from explorer.eeg.files.discovery import discover_sources
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.readers.moabb_epochs import USUAL_TASK, moabb_set_of
from explorer.eeg.readers.objects import is_moabb
from explorer.notices import Notice, format_list

if TYPE_CHECKING:
    from moabb.datasets.base import BaseDataset

Runs = list[Any]  # of mne.io.Raw, or of the Sources that stand for them

ARTEFACT = "BAD_artifact"  # MOABB's own word for a flagged trial
_SETS_WITH_FLAGS = ("BNCI2014_001", "BNCI2014_004")
_FLAG_COUNT = re.compile(r"Artifacts: \d+/\d+ trials")  # all that MOABB keeps of the flags, in a run's description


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
    notices : tuple of Notice
        What ``load`` should say about them.
    """

    task_seconds: float = math.inf
    n_calibration: int = 1
    notices: tuple[str, ...] = ()

    @property
    def runs(self) -> Runs:
        return [run for session in self for run in session]

    def split(self) -> tuple[Runs, Runs | None]:
        """Return the runs that calibrate, and the later runs or None if there are none."""
        calibration = Sessions(self[: self.n_calibration])
        test = Sessions(self[self.n_calibration :])
        return calibration.runs, test.runs or None

    def sources(self) -> "Sessions":
        """Return the same sessions with a Source for each run, which knows the number of its session."""
        sessions = Sessions(list(discover_sources(runs)) for runs in self if runs)
        sessions.n_calibration = self.n_calibration
        for number, runs in enumerate(sessions):
            for source in runs:
                source.session = number
        for source in sessions.runs[:1]:
            source.notices += self.notices
        return sessions


def as_sessions(returned: tuple[Any, ...]) -> Sessions:
    """Return the (X, y, metadata) of a paradigm as sessions of one Source each."""
    return Sessions([source] for source in discover_sources(returned))


def paradigm_notices(given: Sequence[object], read_options: ReadOptions) -> list[Notice]:
    """Return what must be said about any arrays or Epochs among these sources that a paradigm of MOABB has cut."""
    notices = []
    for source in given:
        X: Any = source[0] if isinstance(source, tuple) and source else source
        if isinstance(X, mne.BaseEpochs):
            may_keep_flagged = moabb_set_of(X) in _SETS_WITH_FLAGS and not any(ARTEFACT in why for why in X.drop_log)
        else:
            may_keep_flagged = is_moabb(source)
        if may_keep_flagged:
            text = (
                "By default MOABB's paradigms keep the trials that BNCI2014_001 and BNCI2014_004 flag as artefacts, "
                "and do not say which they are. To drop them, load what explorer.fetch_moabb returns."
            )
            notices.append(Notice(text, "assumed"))
        if is_moabb(source) and isinstance(X, np.ndarray) and read_options.sfreq and read_options.tmin is None:
            seconds = X.shape[-1] / read_options.sfreq
            if X.ndim == 3 and seconds > USUAL_TASK:
                text = (
                    f"These epochs last {seconds:.3g} s, longer than most tasks, and MOABB's arrays do not say where "
                    "the cue is. If the paradigm was given a start, give the same here."
                )
                notices.append(Notice(text, "warning", option="tmin"))
    return list(dict.fromkeys(notices))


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
    except Exception as error:  # some want arguments
        raise InputError(f"MOABB cannot open {name} by its name alone ({error!s:.200}). Use it from Python.") from error
    if dataset.paradigm != "imagery":
        raise InputError(f"{name} is a {dataset.paradigm} data set. Choose one of motor imagery.")
    return dataset


def fetch_moabb(
    dataset: "str | BaseDataset",
    subject: int,
    progress: Callable[[str], None] | None = None,
    *,
    accept_licence: bool = False,
) -> Sessions:
    """Download one subject of a MOABB data set, or find it in MNE's data folder.

    Parameters
    ----------
    dataset : str or moabb.datasets.base.BaseDataset
        The name of a motor-imagery data set, such as "BNCI2014_004", or one of MOABB's data set objects.
    subject : int
        The subject's number, as in the data set's ``subject_list``.
    progress : callable, optional
        Called with a short message before the download starts.
    accept_licence : bool, default False
        Whether you accept the data set's licence. Some, such as Shin2017A, are not downloaded otherwise.

    Returns
    -------
    sessions : list of list of mne.io.Raw
        The sessions in order of time, each with those of its runs that have annotations. The cues are where MOABB
        puts them, and trials that a BNCI file flags as artefacts are marked as bad. Give the whole list to ``load``,
        which then calibrates on the first session, leaves out runs without the chosen classes, and does not let its
        default window run past the end of the task.

    Raises
    ------
    InputError
        If MOABB is not installed, the data set or the subject does not exist, or the files cannot be had. The
        message gives the cause.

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
    if accept_licence and hasattr(dataset, "accept"):
        dataset = copy.copy(dataset)  # the caller's object must not change
        dataset.accept = True
    if progress:
        progress(f"Fetching subject {subject} of {name} through MOABB")
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            runs_by_session = dataset.get_data([subject])[subject]
    except Exception as error:  # each data set has its own downloader
        explanation = explain_failure(error, _licence_of(dataset))
        raise InputError(f"Could not get subject {subject} of {name}. " + explanation, kind="unavailable") from error

    sessions = Sessions()
    all_runs = [raw for runs in runs_by_session.values() for raw in runs.values()]
    sessions.notices = _mark_artefacts(all_runs, dataset, subject)
    for session in sorted(runs_by_session, key=_leading_number):
        sessions.append(_prepare_runs(runs_by_session[session], f"{name} {subject}, session {session}"))
    sessions.task_seconds = float(dataset.interval[1] - dataset.interval[0])
    return sessions


def _licence_of(dataset: "BaseDataset") -> str:
    try:
        return dataset.METADATA.documentation.license or ""
    except AttributeError:
        return ""


def _mark_artefacts(runs: Sequence[mne.io.BaseRaw], dataset: "BaseDataset", subject: int) -> tuple[str, ...]:
    """Mark as bad the trials that a BNCI file flags. Return a notice if some flags cannot be found.

    They are read from the files that MOABB has downloaded, since it can pass them on for BNCI2014_001 only.
    """
    unmarked = [raw for raw in runs if _FLAG_COUNT.search(raw.info["description"] or "")]
    if not unmarked:
        return ()
    with suppress(Exception), mne.use_log_level("error"):  # whatever goes wrong, the notice says what follows from it
        for path in dataset.data_path(subject):
            for stored in np.atleast_1d(loadmat(path, struct_as_record=False, squeeze_me=True)["data"]):
                raw = next((raw for raw in unmarked if _has_samples(raw, stored.X[:, 0])), None)
                if raw is None:
                    continue
                starts = (np.atleast_1d(stored.trial)[np.flatnonzero(stored.artifacts)] - 1) / raw.info["sfreq"]
                # MOABB's optional note of a flag would be taken for a class.
                raw.annotations.delete(np.flatnonzero(raw.annotations.description == "bnci_artifact"))
                raw.annotations.append(starts, np.full(len(starts), dataset.interval[1]), [ARTEFACT] * len(starts))
                unmarked = [other for other in unmarked if other is not raw]
    if not unmarked:
        return ()
    text = "The data set flags some trials as artefacts, but MOABB does not say which, so they are kept."
    return (Notice(text, "warning"),)


def _has_samples(raw: mne.io.BaseRaw, microvolts: np.ndarray) -> bool:
    """Return whether these are the samples of a run's first channel."""
    return raw.n_times == len(microvolts) and np.allclose(raw.get_data([0])[0] * 1e6, microvolts, equal_nan=True)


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
