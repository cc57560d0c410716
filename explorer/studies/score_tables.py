"""Lay scores, predictions and features out as tables, and write a table as CSV."""

import csv
import io
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.studies.scores import Score, is_on_same_trials


def session_errors(data: Dataset, scores: Mapping[str, Score]) -> pd.DataFrame:
    """Return each method's error in each file or session of the test, or in each third of a single one.

    Parameters
    ----------
    data : Dataset
        The data that were scored. The test trials must have labels.
    scores : dict of Score
        The result of ``score_methods``. Unavailable methods are left out.

    Returns
    -------
    pandas.DataFrame
        A row for each session and method, with the columns:

        - ``session``: the name of the file or session, or a third's range of trials.
        - ``first``: the number of its first test trial, counted from 1.
        - ``n_trials``: how many trials it has.
        - ``method``, ``error``: the method's key, and its error on those trials.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import score_methods, session_errors
    >>> data = explorer.simulate(r_chg=0.7, drift="grad")
    >>> session_errors(data, score_methods(data, ["static"])).round(2)
              session  first  n_trials  method  error
    0     trials 1–67      1        67  static   0.34
    1   trials 68–134     68        67  static   0.48
    2  trials 135–200    135        66  static   0.50
    """
    if data.y_test is None:
        raise InputError("Errors need the labels of the test trials. Add their labels.")
    sessions = data.sessions
    if len(sessions) < 2:
        thirds = np.array_split(np.arange(data.n_test), min(3, data.n_test))
        sessions = tuple((f"trials {third[0] + 1}–{third[-1] + 1}", int(third[0])) for third in thirds)
    rows = []
    for (name, start), (_, stop) in pairwise([*sessions, ("end", data.n_test)]):
        for key, score in _without_stray_decoder(data, scores).items():
            if score.predictions is not None:
                error = np.mean(score.predictions[start:stop] != data.y_test[start:stop])
                rows.append((name, start + 1, stop - start, key, error))
    return pd.DataFrame(rows, columns=["session", "first", "n_trials", "method", "error"])


def scores_table(scores: Mapping[str, Score], paired: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return Scores as a table.

    Parameters
    ----------
    scores : dict of Score
        The result of ``score_methods``.
    paired : pandas.DataFrame, optional
        The result of ``Comparison.table``, to add each method's difference from the baseline.

    Returns
    -------
    pandas.DataFrame
        A row for each method, with the columns:

        - ``method``: its key.
        - ``error``, ``low``, ``high``: its error, and the error's 95% interval.
        - ``kappa``: Cohen's kappa.
        - ``note``: why it is unavailable, a warning that it may be at chance, or nothing.
        - ``difference``, ``difference_low``, ``difference_high``: only with ``paired``.

    Examples
    --------
    >>> import explorer
    >>> from explorer.studies import score_methods, scores_table
    >>> scores = score_methods(explorer.simulate(), ["static", "pmean"])
    >>> scores_table(scores).drop(columns="note").round(2)
       method  error   low  high  kappa
    0  static   0.26  0.21  0.33   0.47
    1   pmean   0.13  0.09  0.18   0.74
    """
    rows = []
    for key, score in scores.items():
        low, high = score.interval or (None, None)
        rows.append((key, score.error, low, high, score.kappa, score.unavailable or score.flag))
    table = pd.DataFrame(rows, columns=["method", "error", "low", "high", "kappa", "note"])
    if paired is None:
        return table
    differences = paired.set_index("method").rename(columns={"low": "difference_low", "high": "difference_high"})
    return table.join(differences, on="method")


def predictions_table(data: Dataset, scores: Mapping[str, Score]) -> pd.DataFrame:
    """Return a row for each test trial, with its label if that is known, and each method's prediction and output."""
    columns: dict[str, object] = {"trial": np.arange(data.n_test) + 1}
    if data.y_test is not None:
        columns["label"] = data.y_test
    for key, score in _without_stray_decoder(data, scores).items():
        if score.predictions is not None:
            columns[key] = score.predictions
            columns[f"{key} output"] = score.outputs
    return pd.DataFrame(columns)


def features_table(data: Dataset) -> pd.DataFrame:
    """Return a row for each trial, calibration trials first, with its set, its label and its features."""
    table = pd.DataFrame(np.vstack([data.X_calibration, data.X_test]), columns=list(data.feature_names))
    test_labels = [None] * data.n_test if data.y_test is None else data.y_test.tolist()
    # A feature may itself be called "label" or "set".
    table.insert(0, "label", pd.Series(data.y_calibration.tolist() + test_labels, dtype=object), allow_duplicates=True)
    table.insert(0, "set", ["calibration"] * data.n_calibration + ["test"] * data.n_test, allow_duplicates=True)
    return table


def to_csv(table: pd.DataFrame) -> str:
    """Return a table as CSV text in which no name or label can run as a spreadsheet formula."""
    cells = table.astype(object).where(table.notna(), "").to_numpy()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_escape_formula, table.columns))
    writer.writerows(map(_escape_formula, row) for row in cells)
    return text.getvalue()


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))):
        return "'" + cell
    return cell


def _without_stray_decoder(data: Dataset, scores: Mapping[str, Score]) -> dict[str, Score]:
    """Leave the Decoder out if its own window or channels cost it a trial, so that its rows are not the Dataset's."""
    return {key: score for key, score in scores.items() if key != DECODER or is_on_same_trials(score, data)}
