"""Means, gains and winners from a sweep's table, each with its uncertainty."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from explorer.checks import InputError
from explorer.registry import method_class

PLANE = ["r_cls", "r_chg"]


def margin(spread: Any, count: Any) -> Any:
    """Half the width of Student's 95% interval for a mean. NaN for a single value."""
    return stdtrit(count - 1, 0.975) * spread / np.sqrt(count)


def lowest_dimension(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with the fewest features. Methods rank too differently across dimensions to pool them."""
    return table[table["n_features"] == table["n_features"].min()] if "n_features" in table else table


def by_sample(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each data set, and a column of errors for each method."""
    keys = [column for column in table if column not in ("method", "error")]
    return table.pivot(index=keys, columns="method", values="error")[list(table["method"].unique())]


def mean_errors(table: pd.DataFrame, by: str | Sequence[str] = "drift") -> pd.DataFrame:
    """Mean error of each method at each level of ``by``, with a 95% ``margin``.

    The grid is fixed and only the samples are random, so the margin comes from the spread within cells.
    """
    keys = [*([by] if isinstance(by, str) else by), "method"]
    cells = table.groupby([column for column in table if column not in ("repeat", "error")], sort=False)["error"]
    rows = table.assign(variance=cells.transform("var")).groupby(keys, sort=False)
    summary = rows.agg(error=("error", "mean"), variance=("variance", "mean"), n=("error", "size")).reset_index()
    return summary.assign(margin=margin(np.sqrt(summary.pop("variance")), summary["n"]))


def gains(table: pd.DataFrame, method: str, over: str = "static") -> pd.DataFrame:
    """How much lower ``method``'s error is at each r_cls and r_chg. It is a ``tie`` if zero is within the margin."""
    errors = by_sample(table)
    if missing := [key for key in (method, over) if key not in errors]:
        raise InputError(f"The study did not run {missing[0]}. Add it to the methods.")
    paired = (errors[over] - errors[method]).groupby(level=PLANE).agg(["mean", "std", "size"])
    half = margin(paired["std"], paired["size"])
    return pd.DataFrame({"gain": paired["mean"], "margin": half, "tie": ~(paired["mean"].abs() > half)}).reset_index()


def best_methods(table: pd.DataFrame) -> pd.DataFrame:
    """The label-free method with the lowest error at each r_cls and r_chg, STATIC included.

    ``tied`` lists the others that a paired t-test at 5% cannot tell from it.
    """
    errors = by_sample(table)
    errors = errors[[key for key in errors if not method_class(key).uses_labels]]
    if errors.empty:
        raise InputError("Every method in the study uses labels. Add one that does not.")
    keys, rows = errors.columns.to_numpy(), []
    for (r_cls, r_chg), cell in errors.groupby(level=PLANE):
        values = cell.to_numpy()
        best = values.mean(axis=0).argmin()
        behind = values - values[:, [best]]
        half = margin(behind.std(axis=0, ddof=1), len(values)) if len(values) > 1 else np.inf
        tied = tuple(key for key in keys[behind.mean(axis=0) <= half] if key != keys[best])
        rows.append((r_cls, r_chg, keys[best], values[:, best].mean(), tied))
    return pd.DataFrame(rows, columns=[*PLANE, "method", "error", "tied"])
