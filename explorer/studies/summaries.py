"""Summarise a sweep's table as mean errors, gains and best methods, each with its uncertainty."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from explorer.checks import Floats, InputError
from explorer.registry import method_class

MAP_AXES = ["r_cls", "r_chg"]  # gains and best methods are given at each point of this plane

_Numbers = TypeVar("_Numbers", bound="float | Floats | pd.Series")


def interval_half_width(spread: _Numbers, count: "int | pd.Series") -> _Numbers:
    """Return half the width of Student's 95% interval for the mean of ``count`` values, or NaN for a single value.

    ``spread`` is the standard deviation of the values.
    """
    return stdtrit(count - 1, 0.975) * spread / np.sqrt(count)


def lowest_dimension(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with the fewest features. Methods rank too differently across dimensions to pool them."""
    if "n_features" not in table:
        return table
    return table[table["n_features"] == table["n_features"].min()]


def by_sample(table: pd.DataFrame) -> pd.DataFrame:
    """Return a sweep's errors with a row for each simulated sample and a column for each method."""
    sample_columns = [column for column in table if column not in ("method", "error")]
    methods = list(table["method"].unique())
    return table.pivot(index=sample_columns, columns="method", values="error")[methods]


def mean_errors(table: pd.DataFrame, by: str | Sequence[str] = "drift") -> pd.DataFrame:
    """Return each method's mean error at each level of one or more axes of a sweep.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``.
    by : str or sequence of str, default "drift"
        The axes to keep. The mean is taken over all the others, and over the repeats.

    Returns
    -------
    pandas.DataFrame
        A row for each level and method, with the columns of ``by`` and then:

        - ``method``: the method's key.
        - ``error``: its mean error.
        - ``n``: the number of samples in that mean.
        - ``margin``: half the width of the mean's 95% interval. It is NaN if the sweep had one repeat.

    Notes
    -----
    The grid is fixed and only the samples are random, so the margin comes from the variance within the grid's cells.

    Examples
    --------
    >>> from explorer.studies import Grid, mean_errors, sweep
    >>> table = sweep(Grid({"r_chg": [0.0, 0.6]}, methods=["static", "pmean"]))
    >>> mean_errors(table, by="r_chg").round(2)
       r_chg  method  error   n  margin
    0    0.0  static   0.16  10    0.02
    1    0.0   pmean   0.16  10    0.02
    2    0.6  static   0.37  10    0.03
    3    0.6   pmean   0.18  10    0.01
    """
    axes = [by] if isinstance(by, str) else list(by)
    cell_columns = [column for column in table if column not in ("repeat", "error")]
    variance_in_cell = table.groupby(cell_columns, sort=False)["error"].transform("var")
    groups = table.assign(variance=variance_in_cell).groupby([*axes, "method"], sort=False)
    summary = groups.agg(error=("error", "mean"), variance=("variance", "mean"), n=("error", "size")).reset_index()
    pooled_spread = np.sqrt(summary.pop("variance"))
    return summary.assign(margin=interval_half_width(pooled_spread, summary["n"]))


def gains(table: pd.DataFrame, method: str, over: str = "static") -> pd.DataFrame:
    """Return how much lower one method's error is than another's, at each r_cls and r_chg of a sweep.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``.
    method : str
        The key of the method whose gain is measured.
    over : str, default "static"
        The key of the baseline.

    Returns
    -------
    pandas.DataFrame
        A row for each point, pooled over any other axes, with the columns:

        - ``r_cls``, ``r_chg``: the point.
        - ``gain``: the baseline's mean error minus the method's. It is positive where the method is better.
        - ``margin``: half the width of the gain's 95% interval, paired sample by sample.
        - ``tie``: whether that interval includes zero, or is unknown because there is only one sample.

    Examples
    --------
    >>> from explorer.studies import Grid, gains, sweep
    >>> table = sweep(Grid({"r_chg": [0.0, 0.6]}, methods=["static", "pmean"]))
    >>> gains(table, "pmean").round(3)
       r_cls  r_chg   gain  margin    tie
    0    0.7    0.0 -0.002   0.008   True
    1    0.7    0.6  0.193   0.029  False
    """
    errors = by_sample(table[table["method"].isin([method, over])])
    for key in (method, over):
        if key not in errors:
            raise InputError(f"The study did not run {key}. Add it to the methods.")
    paired = (errors[over] - errors[method]).groupby(level=MAP_AXES).agg(["mean", "std", "size"])
    half_width = interval_half_width(paired["std"], paired["size"])
    is_clear = paired["mean"].abs() > half_width  # False where the margin is NaN
    return pd.DataFrame({"gain": paired["mean"], "margin": half_width, "tie": ~is_clear}).reset_index()


def best_methods(table: pd.DataFrame) -> pd.DataFrame:
    """Return the label-free method with the lowest error at each r_cls and r_chg of a sweep.

    STATIC uses no test labels, so it competes too.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``.

    Returns
    -------
    pandas.DataFrame
        A row for each point, pooled over any other axes, with the columns:

        - ``r_cls``, ``r_chg``: the point.
        - ``method``: the key of the best method.
        - ``error``: its mean error.
        - ``tied``: a tuple of the other methods that a paired t-test at 5% cannot distinguish from it.

    Examples
    --------
    >>> from explorer.studies import Grid, best_methods, sweep
    >>> table = sweep(Grid({"r_chg": [0.0, 0.6]}, methods=["static", "pmean"]))
    >>> best_methods(table).round(2)
       r_cls  r_chg  method  error      tied
    0    0.7    0.0  static   0.16  (pmean,)
    1    0.7    0.6   pmean   0.18        ()
    """
    errors = by_sample(table)
    errors = errors[[key for key in errors if not method_class(key).uses_labels]]
    if errors.empty:
        raise InputError("Every method in the study uses labels. Add one that does not.")
    keys = errors.columns.to_numpy()
    all_errors = errors.to_numpy()
    rows = []
    for (r_cls, r_chg), samples in sorted(errors.groupby(level=MAP_AXES).indices.items()):
        point_errors = all_errors[samples]  # (n_samples, n_methods)
        n_samples = len(point_errors)
        best = point_errors.mean(axis=0).argmin()
        excess = point_errors - point_errors[:, [best]]
        half_width = interval_half_width(excess.std(axis=0, ddof=1), n_samples) if n_samples > 1 else np.inf
        tied = tuple(key for key in keys[excess.mean(axis=0) <= half_width] if key != keys[best])
        rows.append((r_cls, r_chg, keys[best], point_errors[:, best].mean(), tied))
    return pd.DataFrame(rows, columns=[*MAP_AXES, "method", "error", "tied"])
