"""A folder of recordings: scores for each subject, and paired comparisons across them."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from explorer.checks import InputError
from explorer.methods import USUAL_METHODS
from explorer.registry import DECODER
from explorer.studies.scores import score_decoder, score_methods
from explorer.studies.signal_studies import wang_comparison
from explorer.studies.summaries import margin

ABOUT_PAIRS = "Means, and paired differences in error from {} (margin: half the 95% interval; p: Wilcoxon, uncorrected)"
_UP_TO_A_SEPARATOR = r"^\D*\d+|^[^\W_]+"  # the subject, where no convention names it


def find_subjects(folder: str | os.PathLike[str], pattern: str | None = None) -> dict[str, list[Path]]:
    """Group a folder's recordings by subject, each subject's files in natural order.

    A file in a subfolder belongs to that subfolder. Otherwise the subject is the part of the file's name that
    ``pattern`` matches.
    """
    from explorer.eeg.files.discovery import ONE_SUBJECT, files_in, natural_order
    from explorer.eeg.readers import READERS

    try:
        subject = re.compile(pattern or f"{ONE_SUBJECT}|{_UP_TO_A_SEPARATOR}")
    except re.error as error:
        raise InputError(f"The subject pattern is not a regular expression ({error}). Try '^B\\d\\d'.") from None

    groups: dict[str, list[Path]] = {}
    for file in sorted(files_in(Path(folder))[0], key=natural_order):
        if len(file.parts) > 1 and not pattern:
            groups.setdefault(file.parts[0], []).append(folder / file)
        elif (match := subject.search(file.name)) and not file.name.startswith("task-"):
            groups.setdefault(match[0], []).append(folder / file)
    if not groups:
        raise InputError(f"Found no recordings in {folder}. Name a folder of files ending in {', '.join(READERS)}.")
    return groups


def score_subjects(
    folder: str | os.PathLike[str] | None = None,
    methods: Sequence[str] = USUAL_METHODS,
    knobs: Mapping[str, Any] | None = None,
    *,
    calibration_files: int = 1,
    pattern: str | None = None,
    label_folder: str | os.PathLike[str] | None = None,
    moabb: Any = None,
    subjects: Sequence[int] | None = None,
    decoder: bool = False,
    wang: bool = False,
    tuned: bool = False,
    notify: Callable[[str], None] = lambda message: None,
    **options: Any,
) -> pd.DataFrame:
    """Error and kappa of each method for each subject in a folder, or in a ``moabb`` data set.

    A subject's first ``calibration_files`` calibrate and the rest are the test; a single file is split. Of MOABB's
    ``subjects``, all by default, that many sessions calibrate. ``label_folder`` holds label files named like the
    recordings that lack labels. ``options`` go to ``load``. With ``decoder``, the default Decoder gets rows too,
    and with ``wang`` the three fits of ``wang_comparison``. A subject that cannot be scored is left out, and
    ``notify`` is told why.
    """
    if calibration_files < 1:
        raise InputError(f"Cannot calibrate on {calibration_files} files. Choose 1 or more.")
    if (folder is None) == (moabb is None):
        raise InputError("Name a folder of recordings or a MOABB data set, but not both.", option="moabb")
    if folder is not None:
        if subjects:
            raise InputError("Subjects are chosen only of a MOABB data set. Leave them out.", option="subjects")
        found = find_subjects(folder, pattern).items()
        work = {name: partial(_from_files, paths, calibration_files, label_folder) for name, paths in found}
    else:
        from explorer.eeg.datasets.moabb import moabb_dataset

        if pattern or label_folder:
            raise InputError("A pattern and a label folder apply only to a folder of recordings. Leave them out.")
        dataset = moabb_dataset(moabb) if isinstance(moabb, str) else moabb
        numbers = subjects or dataset.subject_list
        work = {f"subject {n}": partial(_from_moabb, dataset, n, calibration_files, notify) for n in numbers}

    rows, failure = [], ""
    for done, (subject, analyse) in enumerate(work.items(), 1):
        if moabb is not None:
            notify(f"{subject} ({done} of {len(work)})")
        try:
            data = (analysis := analyse(options)).data
            if data.y_test is None:
                raise InputError("Its test trials have no labels. Give a folder of label files.")
            scores = score_methods(data, methods, knobs, tuned=tuned)
            batch = wang_comparison(data, knobs=knobs).groupby("method", sort=False)["error"].mean() if wang else {}
        except InputError as error:
            notify(failure := f"{subject} is left out. " + error.notice)
            continue
        for notice in [*data.notices, *(notice for score in scores.values() for notice in score.notices)]:
            notify(f"{subject}: " + notice)
        named = [*scores.items(), (DECODER, score_decoder(analysis) if decoder else None)]
        for key, score in named:
            if score and score.unavailable:
                notify(f"{subject}: {key} is unavailable: {score.unavailable.rstrip('.')}.")
        rows += [(subject, data.r_cls, data.r_chg, key, score.error, score.kappa) for key, score in named if score]
        rows += [(subject, data.r_cls, data.r_chg, name, error, np.nan) for name, error in batch.items()]
    if not rows:
        raise InputError(f"No subject could be scored. {failure}")
    return pd.DataFrame(rows, columns=["subject", "r_cls", "r_chg", "method", "error", "kappa"]).dropna(subset="error")


def _check_some_are_left(count: int, n_calibration: int, what: str) -> None:
    if 1 < count <= n_calibration:
        raise InputError(f"All its {count} {what} would calibrate. Calibrate on fewer.")


def _from_files(paths: list[Path], n_calibration: int, label_folder: Any, options: dict[str, Any]) -> Any:
    from explorer.eeg.files.discovery import gather
    from explorer.loading import analyse

    files = gather(paths)
    _check_some_are_left(len(files), n_calibration, "files")
    first, later = files[:n_calibration], files[n_calibration:]
    stems = [file.address.stem for file in later]
    labels = [path for stem in stems for path in Path(label_folder).glob(stem + ".*")] if label_folder else []
    return analyse(first, later or None, labels=labels or None, **options)


def _from_moabb(dataset: Any, subject: int, n_calibration: int, notify: Any, options: dict[str, Any]) -> Any:
    from explorer.eeg import fetch_moabb
    from explorer.loading import analyse

    sessions = fetch_moabb(dataset, subject, notify)
    _check_some_are_left(len(sessions), n_calibration, "sessions")
    sessions.n_calibration = n_calibration
    return analyse(sessions, **options)


def paired_comparison(table: pd.DataFrame, against: str = "static") -> pd.DataFrame:
    """Each method's mean error and kappa, and its paired difference from ``against`` over the subjects.

    ``margin`` is half of Student's 95% interval and ``p`` is Wilcoxon's, uncorrected. With five subjects
    p cannot fall below 0.06.
    """
    errors, rows = table.pivot(index="subject", columns="method", values="error"), []
    if against not in errors:
        raise InputError(f"The table has no scores for {against}. Add it to the methods.")
    for key, own in table.groupby("method", sort=False):
        gap = (errors[key] - errors[against]).dropna()
        p = wilcoxon(gap).pvalue if gap.any() and len(gap) > 1 else np.nan
        better = f"{np.sum(gap < 0)} of {len(gap)}"
        rows.append(
            (
                key,
                own["error"].mean(),
                own["kappa"].mean(),
                gap.mean(),
                margin(gap.std(), len(gap)),
                better,
                p,
            )
        )
    return pd.DataFrame(rows, columns=["method", "error", "kappa", "difference", "margin", "better in", "p"])
