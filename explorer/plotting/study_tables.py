"""Check that a table is the kind of result that a plot needs, and say what to pass if it is not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.registry import method_class

# The columns of each kind of table, by the function that returns it.
_SWEEP = "explorer.sweep"
_SENSITIVITY = "explorer.studies.sensitivity"
_COLUMNS = {
    _SWEEP: ("r_cls", "r_chg", "repeat", "method", "error"),
    _SENSITIVITY: ("knob", "value", "method", "error", "low", "high"),
}
_NUMERIC_COLUMNS = ("r_cls", "r_chg", "value", "error")


def check_sweep(table: pd.DataFrame, function: str, *, against: str = "") -> None:
    """Raise an InputError unless ``function`` can plot this as a sweep. It does not pool the setting ``against``."""
    _check_table(table, function, _SWEEP)
    if against != "n_features" and "n_features" in table and table["n_features"].nunique() > 1:
        raise InputError(
            "The sweep has several numbers of features, and methods rank too differently across them to be pooled. "
            f'Choose one, as in table[table["n_features"] == {table["n_features"].min()}].'
        )


def check_paired(table: pd.DataFrame) -> None:
    """Raise an InputError unless a sweep's table has exactly one error for each sample and method."""
    sample_columns = [column for column in table if column not in ("method", "error")]
    if table.duplicated([*sample_columns, "method"]).any():
        raise InputError(
            "The table has several rows for the same sample and method. If it joins sweeps, plot each by itself, "
            "or add a column that tells them apart."
        )
    n_samples = len(table.drop_duplicates(sample_columns))
    if len(table) != n_samples * table["method"].nunique():
        raise InputError(
            "Methods are compared sample by sample, but some samples lack a method. A sample is told by the columns "
            f"{_listed(sample_columns)}. Drop any that is not a setting, and keep every method's row of a sample."
        )


def check_sensitivity(table: pd.DataFrame, function: str) -> None:
    """Raise an InputError unless ``function`` can plot this as the result of ``sensitivity``."""
    _check_table(table, function, _SENSITIVITY)
    if table.duplicated(["knob", "value", "method"]).any():
        raise InputError(
            "The table has several rows for the same knob, value and method. If it joins studies, plot each by "
            "itself, and overlay the plots with *."
        )


def check_choice(choice: object, choices: Sequence[str], what: str) -> None:
    """Raise an InputError unless ``choice`` is one of the table's ``choices`` of a method, a knob or a setting."""
    if not isinstance(choice, str) or choice not in choices:
        raise InputError(f"The table has no {what} {choice!r:.40}. Choose from {_listed(choices)}.")


def _check_table(table: pd.DataFrame, function: str, source: str) -> None:
    wanted = f"{function} takes the table that {source} returns"
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{wanted}, but got an object of type {type(table).__name__}.")
    if missing := [column for column in _COLUMNS[source] if column not in table]:
        raise InputError(f"{wanted}, not a summary of it or another study's. This one lacks {_listed(missing)}.")
    if table.empty:
        raise InputError(f"{wanted}, but this one has no rows. Check how they were selected.")
    for column in _COLUMNS[source]:
        values = table[column]
        if column in _NUMERIC_COLUMNS and not (pd.api.types.is_numeric_dtype(values) and np.isfinite(values).all()):
            raise InputError(f"The column {column} must hold a number in every row. Drop the rows that lack one.")
    if not table["error"].between(0, 1).all():
        raise InputError("The column error must hold shares from 0 to 1. If it holds percentages, divide it by 100.")
    for key in table["method"].unique():
        method_class(key)


def _listed(names: Sequence[object]) -> str:
    return ", ".join(map(str, names))
