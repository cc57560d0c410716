"""What Liu et al. report on artificial data, set beside a sweep of our own."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from explorer.studies.grid import PRESETS, Grid, sweep
from explorer.studies.summaries import by_sample, lowest_dimension, margin, mean_errors

# Table I of the fuzzy c-means paper.
PAPER_METHODS = ("static", "super", "incre", "gmm", "fcm")
TABLE_I = {
    "shift": (0.334, 0.270, 0.331, 0.302, 0.275),
    "grad": (0.335, 0.284, 0.334, 0.303, 0.274),
    "both": (0.335, 0.272, 0.333, 0.304, 0.274),
}
OUR_CHOICES = (
    "The papers give the number of levels, repeats and trials. The ranges of r_cls and r_chg, the dimension and the "
    "drift's direction are our choice, made to land near their table: agreement shows that the "
    "table can be reached, and does not confirm it independently."
)
CLOSE = 0.02


def compare_with_paper(table: pd.DataFrame) -> pd.DataFrame:
    """Our mean error, the published one and their difference, for each cell that both have."""
    paper = pd.DataFrame(
        [(drift, key, error) for drift, row in TABLE_I.items() for key, error in zip(PAPER_METHODS, row, strict=True)],
        columns=["drift", "method", "paper"],
    )
    both = paper.merge(mean_errors(lowest_dimension(table)).rename(columns={"error": "ours"}))
    return both.assign(difference=both["ours"] - both["paper"])[["drift", "method", "paper", "ours", "difference"]]


def with_papers_knobs(table: pd.DataFrame, grid: Grid) -> tuple[pd.DataFrame, str]:
    """A sweep at default knobs as the ``liu-fcm`` preset would have run it, and its knobs in words. Others stay."""
    if grid.knobs or grid.own_knobs or "incre" not in grid.methods:
        return table, grid.describe_knobs()
    grid = replace(grid, own_knobs=PRESETS["liu-fcm"].own_knobs)
    again = sweep(replace(grid, methods=["incre"]))
    return pd.concat([table[table["method"] != "incre"], again]), grid.describe_knobs()


def _lower(gap: pd.Series) -> bool:
    return bool(gap.mean() + margin(gap.std(), len(gap)) < 0)


def _close(gap: pd.Series) -> bool:
    return bool(gap.mean() < CLOSE)


class Claim(NamedTuple):
    text: str
    pairs: tuple[tuple[str, str], ...]
    """Each gives the paired errors of the first method less the second's."""
    test: Callable[[pd.Series], bool]
    where: tuple[str, str] | None = None
    """An axis, and its "low" or "high" fifth."""


def _against(key: str, *others: str) -> tuple[tuple[str, str], ...]:
    return tuple((key, other) for other in others)


_STRONG, _LITTLE = ("r_chg", "high"), ("r_chg", "low")
_DISTINCT, _OVERLAPPING = ("r_cls", "high"), ("r_cls", "low")
CLAIMS = (
    Claim("FCM beats INCRE and GMM", _against("fcm", "incre", "gmm"), _lower),
    Claim("FCM comes close to SUPER", _against("fcm", "super"), _close),
    Claim("iGMM beats STATIC and INCRE", _against("igmm", "static", "incre"), _lower),
    Claim("iGMM beats GMM", _against("igmm", "gmm"), _lower),
    Claim("iGMM does not reach SUPER", _against("super", "igmm"), _lower),
    Claim("Under strong drift, FCM beats INCRE and GMM", _against("fcm", "incre", "gmm"), _lower, _STRONG),
    Claim("Under strong drift, iGMM beats INCRE and GMM", _against("igmm", "incre", "gmm"), _lower, _STRONG),
    Claim(
        "With little drift, STATIC beats INCRE, GMM and iGMM",
        _against("static", "incre", "gmm", "igmm"),
        _lower,
        _LITTLE,
    ),
    Claim("With little drift, FCM gains little on STATIC", _against("static", "fcm"), _close, _LITTLE),
    Claim("With distinct classes, FCM comes close to SUPER", _against("fcm", "super"), _close, _DISTINCT),
    Claim("With distinct classes, iGMM comes close to SUPER", _against("igmm", "super"), _close, _DISTINCT),
    Claim(
        "With overlapping classes, no unsupervised method gains much",
        _against("static", "incre", "gmm", "igmm", "fcm"),
        _close,
        _OVERLAPPING,
    ),
)


def check_claims(table: pd.DataFrame) -> pd.DataFrame:
    """Whether each of the papers' claims holds, for each number of features in the table.

    "Beats" needs a paired 95% interval below zero; "close" and "little" mean within 0.02. Strong, little,
    distinct and overlapping are the outer fifths of an axis. ``gap`` is the least favourable mean difference.
    Claims about methods that were not run are left out.
    """
    rows = []
    for n_features, part in table.groupby("n_features") if "n_features" in table else [(2, table)]:
        errors = by_sample(part)
        for claim in (claim for claim in CLAIMS if {key for pair in claim.pairs for key in pair} <= set(errors)):
            chosen = errors
            if claim.where:
                level = errors.index.get_level_values(claim.where[0])
                end = level.min() if claim.where[1] == "low" else level.max()
                chosen = errors[abs(level - end) <= (level.max() - level.min()) / 5 + 1e-9]
            gaps = [chosen[first] - chosen[second] for first, second in claim.pairs]
            rows.append((claim.text, n_features, all(map(claim.test, gaps)), max(gap.mean() for gap in gaps)))
    return pd.DataFrame(rows, columns=["claim", "n_features", "holds", "gap"])
