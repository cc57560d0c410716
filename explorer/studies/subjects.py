"""Score every subject of a folder or of a MOABB data set, and compare the methods across the subjects."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from explorer.checks import InputError, refuse_unknown_keywords
from explorer.methods import USUAL_METHODS
from explorer.notices import Notice, without_options
from explorer.registry import DECODER
from explorer.studies.scores import Score, score_decoder, score_methods
from explorer.studies.signal_studies import wang_comparison
from explorer.studies.summaries import interval_half_width

if TYPE_CHECKING:
    from moabb.datasets.base import BaseDataset

    from explorer.eeg.datasets.moabb import Sessions
    from explorer.loading import Analysis

ABOUT_PAIRS = "Means, and paired differences in error from {} (margin: half the 95% interval; p: Wilcoxon, uncorrected)"

# Where a file's name follows no known convention, its subject is the name up to the end of the first number ("p4" in
# "p4_pre.csv"), or else the first word ("anna" in "anna_pre.csv").
_START_OF_NAME = r"^\D*\d+|^[^\W_]+"

_Folder = str | os.PathLike[str]
_Notify = Callable[[str], None]
_LoadOptions = dict[str, Any]
_Loader = Callable[[_LoadOptions], "Analysis"]  # reads one subject


def find_subjects(folder: _Folder, pattern: str | None = None) -> dict[str, list[Path]]:
    """Group a folder's recordings by subject, with each subject's files in natural order.

    The subject is the part of a file's name that ``pattern`` matches. Without a pattern, it is the file's subfolder if
    it has one, and otherwise it is read from the name.
    """
    from explorer.eeg.files.discovery import SUBJECT_PATTERN, files_in, natural_order
    from explorer.eeg.readers import READERS

    try:
        subject_pattern = re.compile(pattern or f"{SUBJECT_PATTERN}|{_START_OF_NAME}")
    except re.error as error:
        raise InputError(
            f"The subject pattern is not a regular expression ({error}). Try '^B\\d\\d'.", option="pattern"
        ) from None

    recordings, _ = files_in(Path(folder))
    files_by_subject: dict[str, list[Path]] = {}
    for file in sorted(recordings, key=natural_order):
        match = subject_pattern.search(file.name)
        if len(file.parts) > 1 and not pattern:
            subject = file.parts[0]
        elif match and not file.name.startswith("task-"):  # in BIDS, such a file is shared by all the subjects
            subject = match[0]
        else:
            continue
        files_by_subject.setdefault(subject, []).append(folder / file)
    if pattern and recordings and not files_by_subject:
        raise InputError(f"No file in {folder} has a name that matches the pattern. Change it.", option="pattern")
    if not files_by_subject:
        raise InputError(
            f"Found no recordings in {folder}. Name a folder of files ending in {', '.join(READERS)}.",
            kind="unavailable",
        )
    return files_by_subject


@refuse_unknown_keywords
def score_subjects(
    folder: str | os.PathLike[str] | None = None,
    methods: Sequence[str] = USUAL_METHODS,
    knobs: Mapping[str, object] | None = None,
    *,
    calibration_files: int = 1,
    pattern: str | None = None,
    label_folder: str | os.PathLike[str] | None = None,
    moabb: "str | BaseDataset | None" = None,
    subjects: Sequence[int] | None = None,
    accept_licence: bool = False,
    decoder: bool = False,
    wang: bool = False,
    tuned: bool = False,
    notify: Callable[[str], None] = lambda message: None,
    classes: Sequence[str | float | Sequence[str | float]] | None = None,
    calibration_trials: int | None = None,
    channels: Sequence[str] | None = None,
    features: str = "csp",
    band: tuple[float, float] | None = None,
    window: tuple[float, float] | None = None,
    recentre: str | None = None,
    sfreq: float | None = None,
    tmin: float | None = None,
    data_name: str | None = None,
    label_name: str | None = None,
    axes: str | None = None,
    rows: str | None = None,
    ch_names: Sequence[str] | None = None,
    roles: Mapping[str, str] | Sequence[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Score several methods on each subject of a folder, or of a MOABB data set.

    A subject that cannot be scored is left out, and ``notify`` is told why. The parameters from ``classes`` on are
    passed to ``explorer.load`` for every subject.

    Parameters
    ----------
    folder : str or path, optional
        A folder of recordings. They are grouped by subfolder, or else by the start of their names, as in "B0101T",
        "S001R04" or "sub-01". Give either this or ``moabb``.
    methods : sequence of str, optional
        Keys of ``explorer.METHODS``. By default "static", "super", "incre", "gmm", "igmm", "fcm", "pmean" and
        "tracker".
    knobs : dict, optional
        Settings such as ``{"uc": 0.1}``. Each method takes those that it has.
    calibration_files : int, default 1
        How many of a subject's first files, or MOABB sessions, calibrate. The rest are the test. A subject's only file
        is split, as by ``load``.
    pattern : str, optional
        A regular expression for the part of a file's name that names its subject.
    label_folder : str or path, optional
        A folder of label files, each named like the test recording that it labels.
    moabb : str or MOABB data set, optional
        A data set such as "BNCI2014_004", which is downloaded if need be.
    subjects : sequence of int, optional
        Which subjects of the MOABB data set to score. By default, all.
    accept_licence : bool, default False
        Whether you accept the MOABB data set's licence. Some are not downloaded otherwise.
    decoder : bool, default False
        Whether to add rows for the default Decoder, under the method "Decoder".
    wang : bool, default False
        Whether to add rows for the mean errors of the three classifiers of ``wang_comparison``.
    tuned : bool, default False
        Whether to ``tune`` each method on each subject's calibration trials first.
    notify : callable, optional
        Called with each notice.
    classes : sequence of two labels, optional
        The two labels to keep. They are needed if there are more than two.
    calibration_trials : int, optional
        How many trials calibrate.
    channels : sequence of str, optional
        The channels, or a table's columns, to use. By default all the EEG, or all the features.
    features : str, default "csp"
        "csp", "tangent", "csp-cv", "fbcsp", "bandpower", "psd" or "lowpass-csp".
    band : tuple of (float, float), optional
        The pass band in Hz. By default (8, 30), or (0, 7) for "lowpass-csp".
    window : tuple of (float, float), optional
        The part of each trial to use, in seconds after the cue. By default (0.5, 3.5), or (0.25, 0.75) for
        "lowpass-csp".
    recentre : {"euclid", "riemann"}, optional
        How to re-centre the trials' covariances before CSP. By default they are not re-centred.
    sfreq : float, optional
        The sampling rate in Hz, for files that do not state one.
    tmin : float, optional
        When each epoch starts, in seconds after the cue.
    data_name : str, optional
        The variable, sheet or stream that holds the data.
    label_name : str, optional
        The variable, column, channel or stream that holds the labels.
    axes : str, optional
        The order of an array's axes, such as "samples,channels,trials".
    rows : {"trials", "samples"}, optional
        What a table's rows are.
    ch_names : sequence of str, optional
        Channel names, for arrays that have none.
    roles : dict of str to str, optional
        The role of any column, variable, channel or stream, by its name, where the one that was detected is wrong:
        "data", "label", "cue", "time", "trial" or "ignore". ``bci-explorer inspect`` lists the names and their roles.
    progress : callable, optional
        Called with a few words at each stage of loading a subject.

    Returns
    -------
    pandas.DataFrame
        A row for each subject and each method that could run, with the columns:

        - ``subject``: the subject's name.
        - ``r_cls``, ``r_chg``: the class separation and the drift that were measured in that subject's features.
        - ``method``: the method's key.
        - ``error``, ``kappa``: its test error and Cohen's kappa. Wang's classifiers have no kappa.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> import explorer
    >>> from explorer.studies import score_subjects
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for subject in (1, 2):
    ...         data = explorer.simulate(r_chg=0.7, drift="grad", seed=subject)
    ...         trials = pd.DataFrame(data.X_test, columns=["mu", "beta"]).assign(label=data.y_test)
    ...         trials.to_csv(f"{folder}/p{subject}.csv", index=False)
    ...     table = score_subjects(folder, ["static", "pmean"], calibration_trials=50)
    >>> table.round(2)
      subject  r_cls  r_chg  method  error  kappa
    0      p1   0.53   0.73  static   0.39   0.21
    1      p1   0.53   0.73   pmean   0.21   0.57
    2      p2   0.52   0.76  static   0.40   0.20
    3      p2   0.52   0.76   pmean   0.22   0.56
    """
    if calibration_files < 1:
        raise InputError(
            f"Cannot calibrate on {calibration_files} files. Choose 1 or more.", option="calibration_files"
        )
    if folder is None and moabb is None:
        raise InputError("Name a folder of recordings, or else a MOABB data set.", option="moabb")
    if folder is not None and moabb is not None:
        raise InputError("Name a folder of recordings or a MOABB data set, but not both.", option="moabb")
    if folder is not None:
        if subjects:
            raise InputError("Subjects can be chosen only from a MOABB data set. Leave them out.", option="subjects")
        if accept_licence:
            raise InputError("Only a MOABB data set has a licence to accept. Leave that out.", option="accept_licence")
        loaders = _folder_loaders(folder, pattern, calibration_files, label_folder)
    else:
        if pattern or label_folder:
            raise InputError("A pattern and a label folder apply only to a folder of recordings. Leave them out.")
        loaders = _moabb_loaders(moabb, subjects, calibration_files, notify, accept_licence)
    load_options = {
        "classes": classes,
        "calibration_trials": calibration_trials,
        "channels": channels,
        "features": features,
        "band": band,
        "window": window,
        "recentre": recentre,
        "sfreq": sfreq,
        "tmin": tmin,
        "data_name": data_name,
        "label_name": label_name,
        "axes": axes,
        "rows": rows,
        "ch_names": ch_names,
        "roles": roles,
        "progress": progress,
    }

    results = []
    last_failure = ""
    for number, (subject, load_subject) in enumerate(loaders.items(), 1):
        if moabb is not None:
            notify(Notice(f"{subject} ({number} of {len(loaders)})", "progress"))
        try:
            analysis = load_subject(load_options)
            data = analysis.data
            if data.y_test is None:
                raise InputError("Its test trials have no labels. Give a folder of label files.", option="label_folder")
            scores = score_methods(data, methods, knobs, tuned=tuned)
            wang_errors = {}
            if wang:
                wang_errors = wang_comparison(data, knobs=knobs).groupby("method", sort=False)["error"].mean()
        except InputError as error:
            # One list of labels cannot serve many subjects, so ``labels`` is no option here.
            last_failure = f"{subject} is left out. " + without_options(error.notice, "labels")
            notify(Notice(last_failure, "left_out"))
            continue
        if decoder and (decoder_score := score_decoder(analysis)):
            scores[DECODER] = decoder_score
        _notify_about_subject(subject, data.notices, scores, notify)
        results += [(subject, data.r_cls, data.r_chg, key, score.error, score.kappa) for key, score in scores.items()]
        results += [(subject, data.r_cls, data.r_chg, name, error, np.nan) for name, error in wang_errors.items()]
    if not results:
        raise InputError("No subject could be scored. " + last_failure)
    table = pd.DataFrame(results, columns=["subject", "r_cls", "r_chg", "method", "error", "kappa"])
    return table.dropna(subset="error")  # unavailable methods


def _notify_about_subject(
    subject: str, data_notices: Sequence[str], scores: Mapping[str, Score], notify: _Notify
) -> None:
    method_notices = [notice for score in scores.values() for notice in score.notices]
    for notice in [*data_notices, *method_notices]:
        notify(f"{subject}: " + notice)
    for key, score in scores.items():
        if score.unavailable:
            notify(Notice(f"{subject}: {key} is unavailable: {score.unavailable.rstrip('.')}.", "left_out"))


def _folder_loaders(
    folder: _Folder, pattern: str | None, n_calibration_files: int, label_folder: _Folder | None
) -> dict[str, _Loader]:
    return {
        subject: partial(_load_files, paths, n_calibration_files, label_folder)
        for subject, paths in find_subjects(folder, pattern).items()
    }


def _moabb_loaders(
    moabb: "str | BaseDataset",
    subjects: Sequence[int] | None,
    n_calibration_sessions: int,
    notify: _Notify,
    accept_licence: bool,
) -> dict[str, _Loader]:
    from explorer.eeg.datasets.moabb import fetch_moabb, moabb_dataset

    dataset = moabb_dataset(moabb) if isinstance(moabb, str) else moabb
    fetch = partial(fetch_moabb, dataset, progress=notify, accept_licence=accept_licence)
    return {
        f"subject {subject}": partial(_load_moabb, fetch, subject, n_calibration_sessions)
        for subject in subjects or dataset.subject_list
    }


def _load_files(
    paths: list[Path], n_calibration: int, label_folder: _Folder | None, options: _LoadOptions
) -> "Analysis":
    from explorer.eeg.files.discovery import discover_sources
    from explorer.eeg.files.opening import arrange_by_contents
    from explorer.eeg.read_options import ReadOptions
    from explorer.loading import analyse

    files = discover_sources(paths)
    if len(files) > 1:
        read_options = ReadOptions(**{field.name: options.get(field.name) for field in fields(ReadOptions)})
        files = arrange_by_contents(files, read_options)
    for number, file in enumerate(files):
        file.session = number
    _check_some_are_left_to_test(len(files), n_calibration, "files")
    test_files = files[n_calibration:]
    label_files: list[Path] = []
    if label_folder:
        for file in test_files:
            label_files += Path(label_folder).glob(file.address.stem + ".*")
    return analyse(files[:n_calibration], test_files or None, labels=label_files or None, **options)


def _load_moabb(
    fetch: Callable[[int], "Sessions"], subject: int, n_calibration: int, options: _LoadOptions
) -> "Analysis":
    from explorer.loading import analyse

    sessions = fetch(subject)
    _check_some_are_left_to_test(len(sessions), n_calibration, "sessions")
    sessions.n_calibration = n_calibration
    return analyse(sessions, **options)


def _check_some_are_left_to_test(count: int, n_calibration: int, noun: str) -> None:
    if 1 < count <= n_calibration:  # a single file or session is split instead
        raise InputError(
            f"All its {count} {noun} would calibrate, which leaves none to test on. Calibrate on fewer.",
            option="calibration_files",
        )


def paired_comparison(table: pd.DataFrame, against: str = "static") -> pd.DataFrame:
    """Compare each method with a baseline across subjects, pairing their errors subject by subject.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``score_subjects``, or any table with the columns subject, method, error and kappa.
    against : str, default "static"
        The key of the baseline.

    Returns
    -------
    pandas.DataFrame
        A row for each method, the baseline included, with the columns:

        - ``method``: its key.
        - ``error``, ``kappa``: its means over the subjects.
        - ``difference``: the mean of its error minus the baseline's. It is negative where the method is better.
        - ``margin``: half the width of Student's 95% interval for that difference.
        - ``better in``: in how many subjects its error is the lower, as text such as "4 of 5".
        - ``p``: from Wilcoxon's signed-rank test, not corrected for multiple comparisons. With five subjects it cannot
          fall below 0.06. It is NaN for one subject, or if the errors never differ.

    Examples
    --------
    >>> import pandas as pd
    >>> from explorer.studies import paired_comparison
    >>> table = pd.DataFrame({"subject": list("ABCABC"), "method": ["static"] * 3 + ["pmean"] * 3})
    >>> table["error"] = [0.30, 0.25, 0.35, 0.20, 0.21, 0.28]
    >>> table["kappa"] = 1 - 2 * table["error"]
    >>> paired_comparison(table).round(2)
       method  error  kappa  difference  margin better in     p
    0  static   0.30   0.40        0.00    0.00    0 of 3   NaN
    1   pmean   0.23   0.54       -0.07    0.07    3 of 3  0.25
    """
    errors = table.pivot(index="subject", columns="method", values="error")
    if against not in errors:
        raise InputError(f"The table has no scores for {against}. Add it to the methods.")
    rows = []
    for key, scores in table.groupby("method", sort=False):
        differences = (errors[key] - errors[against]).dropna()
        n_subjects = len(differences)
        p_value = wilcoxon(differences).pvalue if differences.any() and n_subjects > 1 else np.nan
        half_width = interval_half_width(differences.std(), n_subjects)
        better_in = f"{np.sum(differences < 0)} of {n_subjects}"
        means = (scores["error"].mean(), scores["kappa"].mean(), differences.mean())
        rows.append((key, *means, half_width, better_in, p_value))
    return pd.DataFrame(rows, columns=["method", "error", "kappa", "difference", "margin", "better in", "p"])
