"""A folder of recordings: scores for each subject, and paired comparisons across them."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from explorer.checks import InputError
from explorer.methods import USUAL_METHODS
from explorer.studies.scores import score_methods
from explorer.studies.summaries import margin

_UP_TO_A_SEPARATOR = r"^\D*\d+|^[^\W_]+"  # the subject, where no convention names it


def find_subjects(folder: str | os.PathLike[str], pattern: str | None = None) -> dict[str, list[Path]]:
    """Group a folder's recordings by subject, each subject's files in natural order.

    A file in a subfolder belongs to that subfolder. Otherwise the subject is the part of the file's name that
    ``pattern`` matches.
    """
    from explorer.eeg.gathering import ONE_SUBJECT, files_in, natural_order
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
    folder: str | os.PathLike[str],
    methods: Sequence[str] = USUAL_METHODS,
    knobs: Mapping[str, Any] | None = None,
    *,
    calibration_files: int = 1,
    pattern: str | None = None,
    label_folder: str | os.PathLike[str] | None = None,
    tuned: bool = False,
    notify: Callable[[str], None] = lambda message: None,
    **options: Any,
) -> pd.DataFrame:
    """Error and kappa of each method for each subject in a folder.

    A subject's first ``calibration_files`` calibrate and the rest are the test; a single file is split.
    ``label_folder`` holds label files named like the recordings that lack labels. ``options`` go to ``load``.
    A subject that cannot be scored is left out, and ``notify`` is told why.
    """
    from explorer.eeg import load
    from explorer.eeg.gathering import gather

    if calibration_files < 1:
        raise InputError(f"Cannot calibrate on {calibration_files} files. Choose 1 or more.")
    rows, failure = [], ""
    for subject, paths in find_subjects(folder, pattern).items():
        files = gather(paths)
        first, later = files[:calibration_files], files[calibration_files:]
        stems = [file.address.stem for file in later]
        labels = [path for stem in stems for path in Path(label_folder).glob(stem + ".*")] if label_folder else []
        try:
            if len(files) > 1 and not later:
                raise InputError(f"All its {len(files)} files would calibrate. Calibrate on fewer.")
            data = load(first, later or None, labels=labels or None, **options)
            if data.y_test is None:
                raise InputError("Its test trials have no labels. Give a folder of label files.")
            scores = score_methods(data, methods, knobs, tuned=tuned)
        except InputError as error:
            notify(failure := f"{subject} is left out. {error}")
            continue
        for notice in data.notices:
            notify(f"{subject}: {notice}")
        rows += [(subject, data.r_cls, data.r_chg, key, score.error, score.kappa) for key, score in scores.items()]
    if not rows:
        raise InputError(f"No subject could be scored. {failure}")
    return pd.DataFrame(rows, columns=["subject", "r_cls", "r_chg", "method", "error", "kappa"]).dropna(subset="error")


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
