"""Set a sweep of our own beside what Liu et al. report on artificial data: their Table I, and their claims."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import pandas as pd

from explorer.studies.grid import PRESETS, Grid, sweep
from explorer.studies.summaries import by_sample, interval_half_width, lowest_dimension, mean_errors

# Table I of the fuzzy c-means paper: the mean error of each of these methods, under each type of drift.
PAPER_METHODS = ("static", "super", "incre", "gmm", "fcm")
TABLE_I = {
    "shift": (0.334, 0.270, 0.331, 0.302, 0.275),
    "grad": (0.335, 0.284, 0.334, 0.303, 0.274),
    "both": (0.335, 0.272, 0.333, 0.304, 0.274),
}
OUR_CHOICES = (
    "The papers say how many runs and trials they simulated, but leave out other settings. We chose the ranges of "
    "class separation and drift, the number of features and the drift's direction so as to come near their table. So "
    "agreement shows that their numbers can be reached, but does not confirm them independently."
)
CLOSE_ERROR = 0.02  # our reading of "close to" and "gains little": a mean difference in error below this


def compare_with_paper(table: pd.DataFrame) -> pd.DataFrame:
    """Set a sweep's mean errors beside Table I of the fuzzy c-means paper.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``, usually of the "liu-fcm" preset. If it varies ``n_features``, the lowest is used.

    Returns
    -------
    pandas.DataFrame
        A row for each type of drift and method that both the paper and the sweep have, with the columns:

        - ``drift``, ``method``: the type of drift, and the method's key.
        - ``paper``: the published mean error.
        - ``ours``: the sweep's mean error.
        - ``difference``: ours minus the paper's.

    Notes
    -----
    The paper leaves out its simulation settings. Those of the preset were chosen to land near its table, so agreement
    is no independent confirmation.

    References
    ----------
    G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Unsupervised adaptation based on fuzzy c-means for brain-computer
    interface".

    Examples
    --------
    >>> from dataclasses import replace
    >>> from explorer.studies import PRESETS, compare_with_paper, sweep
    >>> grid = replace(PRESETS["liu-fcm"], methods=["static", "super"], repeats=1).vary(drift="shift")
    >>> compare_with_paper(sweep(grid)).round(3)
       drift  method  paper   ours  difference
    0  shift  static  0.334  0.328      -0.006
    1  shift   super  0.270  0.272       0.002
    """
    rows = [
        (drift, key, error)
        for drift, errors in TABLE_I.items()
        for key, error in zip(PAPER_METHODS, errors, strict=True)
    ]
    paper = pd.DataFrame(rows, columns=["drift", "method", "paper"])
    ours = mean_errors(lowest_dimension(table)).rename(columns={"error": "ours"})
    both = paper.merge(ours)
    return both.assign(difference=both["ours"] - both["paper"])[["drift", "method", "paper", "ours", "difference"]]


def with_papers_knobs(table: pd.DataFrame, grid: Grid) -> tuple[pd.DataFrame, str]:
    """Return the table to set beside the paper's, and a sentence that describes its knobs.

    If the sweep had every knob at its default, INCRE is run again as the "liu-fcm" preset runs it. The table of any
    other sweep is returned as it is.
    """
    if grid.knobs or grid.own_knobs or "incre" not in grid.methods:
        return table, grid.describe_knobs()
    grid = replace(grid, own_knobs=PRESETS["liu-fcm"].own_knobs)
    incre_rows = sweep(replace(grid, methods=["incre"]))
    other_rows = table[table["method"] != "incre"]
    return pd.concat([other_rows, incre_rows]), grid.describe_knobs()


def _beats(differences: pd.Series) -> bool:
    return bool(differences.mean() + interval_half_width(differences.std(), len(differences)) < 0)


def _is_close(differences: pd.Series) -> bool:
    """Return whether the first method is at most a little worse. It may be better by any amount."""
    return bool(differences.mean() < CLOSE_ERROR)


class AxisEnd(NamedTuple):
    """The lowest or highest fifth of an axis's range."""

    axis: str
    end: Literal["low", "high"]


class Claim(NamedTuple):
    """A statement from the papers, as a test that ``method`` must pass against each of ``rivals``."""

    text: str
    method: str
    test: Callable[[pd.Series], bool]
    """It is given the method's error minus a rival's, on each sample."""
    rivals: tuple[str, ...]
    region: AxisEnd | None = None
    """The part of the grid that the claim is about. None is all of it."""


_STRONG_DRIFT = AxisEnd("r_chg", "high")
_LITTLE_DRIFT = AxisEnd("r_chg", "low")
_DISTINCT_CLASSES = AxisEnd("r_cls", "high")
_OVERLAPPING_CLASSES = AxisEnd("r_cls", "low")
CLAIMS = (
    Claim("FCM beats INCRE and GMM", "fcm", _beats, ("incre", "gmm")),
    Claim("FCM comes close to SUPER", "fcm", _is_close, ("super",)),
    Claim("iGMM beats STATIC and INCRE", "igmm", _beats, ("static", "incre")),
    Claim("iGMM beats GMM", "igmm", _beats, ("gmm",)),
    Claim("iGMM does not reach SUPER", "super", _beats, ("igmm",)),
    Claim("Under strong drift, FCM beats INCRE and GMM", "fcm", _beats, ("incre", "gmm"), _STRONG_DRIFT),
    Claim("Under strong drift, iGMM beats INCRE and GMM", "igmm", _beats, ("incre", "gmm"), _STRONG_DRIFT),
    Claim(
        "With little drift, STATIC beats INCRE, GMM and iGMM", "static", _beats, ("incre", "gmm", "igmm"), _LITTLE_DRIFT
    ),
    Claim("With little drift, FCM gains little on STATIC", "static", _is_close, ("fcm",), _LITTLE_DRIFT),
    Claim("With distinct classes, FCM comes close to SUPER", "fcm", _is_close, ("super",), _DISTINCT_CLASSES),
    Claim("With distinct classes, iGMM comes close to SUPER", "igmm", _is_close, ("super",), _DISTINCT_CLASSES),
    Claim(
        "With overlapping classes, no unsupervised method gains much",
        "static",
        _is_close,
        ("incre", "gmm", "igmm", "fcm"),
        _OVERLAPPING_CLASSES,
    ),
)


def check_claims(table: pd.DataFrame) -> pd.DataFrame:
    """Test each claim of the two papers of Liu et al. on a sweep.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``. Claims about methods that it did not run are left out.

    Returns
    -------
    pandas.DataFrame
        A row for each claim and each number of features in the sweep, with the columns:

        - ``claim``: the claim, in words.
        - ``n_features``: the number of features. It is given as 2 if the sweep has no such axis.
        - ``holds``: whether the sweep supports the claim.
        - ``gap``: of the claim's mean differences in error, the least favourable. Lower is better for the claim.

    Notes
    -----
    "Beats" needs a paired 95% interval that lies below zero. "Comes close" and "gains little" need a mean difference
    below 0.02. Strong and little drift are the outer fifths of the range of r_chg, and distinct and overlapping classes
    are those of r_cls.

    References
    ----------
    G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Improved GMM with parameter initialization for unsupervised
    adaptation of brain–computer interface".

    G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Unsupervised adaptation based on fuzzy c-means for brain-computer
    interface".

    Examples
    --------
    >>> from explorer.studies import Grid, check_claims, sweep
    >>> table = sweep(Grid({"r_cls": [0.3, 0.9]}, methods=["super", "fcm"]))
    >>> check_claims(table)[["claim", "holds"]]
                                                 claim  holds
    0                         FCM comes close to SUPER   True
    1  With distinct classes, FCM comes close to SUPER   True
    """
    tables_by_dimension = table.groupby("n_features") if "n_features" in table else [(2, table)]
    rows = []
    for n_features, dimension_table in tables_by_dimension:
        errors = by_sample(dimension_table)
        for claim in CLAIMS:
            if not {claim.method, *claim.rivals} <= set(errors.columns):
                continue
            in_region = _select_region(errors, claim.region)
            differences = [in_region[claim.method] - in_region[rival] for rival in claim.rivals]
            holds = all(map(claim.test, differences))
            least_favourable = max(difference.mean() for difference in differences)
            rows.append((claim.text, n_features, holds, least_favourable))
    return pd.DataFrame(rows, columns=["claim", "n_features", "holds", "gap"])


def _select_region(errors: pd.DataFrame, region: AxisEnd | None) -> pd.DataFrame:
    """Return the rows of ``by_sample``'s table that lie in a region of the grid."""
    if region is None:
        return errors
    levels = errors.index.get_level_values(region.axis)
    end = levels.min() if region.end == "low" else levels.max()
    fifth = (levels.max() - levels.min()) / 5
    return errors[abs(levels - end) <= fifth + 1e-9]  # a level on the border is included, despite rounding
