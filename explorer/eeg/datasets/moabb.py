"""Subjects of the public data sets that MOABB knows. It is an optional extra, and does the downloading."""

import difflib
import math
import re
import warnings
from collections.abc import Callable
from typing import Any

import mne

from explorer.checks import InputError
from explorer.notices import format_list


class Sessions(list[list[Any]]):
    """One subject's sessions in order of time, each a list of its runs as ``mne.io.Raw``."""

    task_seconds: float = math.inf
    """How long the task lasts after each cue."""
    n_calibration: int = 1
    """How many sessions calibrate."""

    @property
    def runs(self) -> list[Any]:
        return [run for session in self for run in session]

    def split(self) -> tuple[list[Any], list[Any] | None]:
        """The runs that calibrate, and the rest if there are any."""
        return Sessions(self[: self.n_calibration]).runs, Sessions(self[self.n_calibration :]).runs or None


def moabb_dataset(name: str) -> Any:
    try:
        from moabb.datasets.utils import dataset_list
    except ImportError:
        raise InputError(
            "MOABB is not installed. Add it with pip install moabb, or install this package with its moabb extra."
        ) from None
    known = {kind.__name__.casefold(): kind for kind in dataset_list}
    wanted = name.strip().replace("-", "_").casefold()
    if wanted not in known:
        near = [known[key].__name__ for key in difflib.get_close_matches(wanted, known)] or ["BNCI2014_004"]
        raise InputError(f"MOABB has no data set {name!r:.60}. Try {format_list(near)}, or see its list of data sets.")
    try:
        dataset = known[wanted]()
    except Exception as error:  # some want arguments, or a licence accepted
        raise InputError(f"MOABB cannot open {name} by its name alone ({error!s:.200}). Use it from Python.") from error
    if dataset.paradigm != "imagery":
        raise InputError(f"{name} is a {dataset.paradigm} data set. Choose one of motor imagery.")
    return dataset


def fetch_moabb(dataset: Any, subject: int, progress: Callable[[str], None] | None = None) -> Sessions:
    """Download one subject of a MOABB data set, or find it in MNE's data folder. Give the result to ``load``.

    ``dataset`` is a name such as "BNCI2014_004", or one of MOABB's objects. The cues are where MOABB puts them.
    """
    dataset = moabb_dataset(dataset) if isinstance(dataset, str) else dataset
    name = type(dataset).__name__
    if subject not in dataset.subject_list:
        raise InputError(
            f"{name} has no subject {subject}. Choose from {format_list(dataset.subject_list, 20)}.", option="subject"
        )
    if progress:
        progress(f"Fetching subject {subject} of {name} through MOABB")
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            sessions = dataset.get_data([subject])[subject]
    except Exception as error:  # each data set has its own downloader
        raise InputError(
            f"Could not get subject {subject} of {name} ({type(error).__name__}: {error!s:.150}). This machine may be "
            "offline. Connect and try again, or get the files elsewhere and open them directly."
        ) from error
    found = Sessions(
        [
            _cued(raw, f"{name} {subject}, session {session}, run {run}")
            for run, raw in _in_order(runs)
            if len(raw.annotations)
        ]
        for session, runs in _in_order(sessions)
    )
    found.task_seconds = float(dataset.interval[1] - dataset.interval[0])
    return found


def _in_order(parts: dict[str, Any]) -> list[tuple[str, Any]]:
    """MOABB begins each name with its place in time, so "10" comes after "9train"."""
    return sorted(parts.items(), key=lambda item: int(re.sub(r"\D.*", "", item[0]) or 0))


def _cued(raw: Any, name: str) -> Any:
    """The annotations are at the cue. A trigger channel would add the same trials again, at their start."""
    raw.drop_channels([raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=[])])
    raw.info["description"] = name
    return raw
