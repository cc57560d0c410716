"""Runs a sweep in steps, so that the page can draw it as it grows.

A large sweep starts with a preview: a coarse grid over the same plane of r_cls and r_chg. The map shows that wherever
the full sweep has not yet been.

>>> grid = PRESETS["defaults"]
>>> grid.n_datasets, preview_grid(grid).n_datasets
(6750, 225)
"""

import time
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from explorer.methods import USUAL_METHODS
from explorer.studies.best_knobs import search_steps
from explorer.studies.grid import PRESETS, Grid, run_grid, tabulate

SECONDS_BETWEEN_PROGRESS = 0.25
SECONDS_BETWEEN_REDRAWS = 4.0
PREVIEW_LEVELS = 5  # of r_cls, and of r_chg
PREVIEW_REPEATS = 3
MIN_PREVIEW_SPEEDUP = 4  # a preview must have at most a quarter of the sweep's runs

# The study that the page opens with is the same for everyone, so a class computes it once. This holds its table.
_opening_study: list[pd.DataFrame] = []


class SweepProgress(NamedTuple):
    """One step of a sweep."""

    grid: Grid
    """The grid, with any best knobs that have been found."""
    done: float | None
    """The share of the runs that is finished, or None while knobs are being searched."""
    table: pd.DataFrame | None = None
    """The results so far, when it is time to redraw them."""
    preview: pd.DataFrame | None = None
    """The coarse sweep. It comes once alone, and then with each ``table`` that is incomplete."""


def preview_grid(grid: Grid) -> Grid | None:
    """Return a grid of the middles of 5 by 5 blocks of the plane, with few repeats. None if that would save little."""
    middles = {}
    for name in ("r_cls", "r_chg"):
        levels = np.sort(grid.axes[name])
        blocks = np.array_split(levels, min(PREVIEW_LEVELS, len(levels)))
        middles[name] = [round(float(block.mean()), 4) for block in blocks]
    coarse = replace(grid.vary(**middles), repeats=min(grid.repeats, PREVIEW_REPEATS))
    return coarse if MIN_PREVIEW_SPEEDUP * coarse.n_datasets <= grid.n_datasets else None


def sweep_steps(grid: Grid, *, best_knobs: bool) -> Generator[SweepProgress, None, None]:
    """Search for the best knobs if asked to, then run the preview, and then the sweep."""
    if best_knobs:
        for tuned_grid in search_steps(grid):
            grid = tuned_grid
            yield SweepProgress(grid, None)

    is_opening_study = grid == replace(PRESETS["defaults"], methods=USUAL_METHODS)
    if is_opening_study and _opening_study:
        yield SweepProgress(grid, 1, _opening_study[0])
        return

    preview = None
    if coarse := preview_grid(grid):
        for done, errors in run_grid(coarse):
            preview = tabulate(coarse, errors) if done == 1 else None
            yield SweepProgress(grid, 0, None, preview)

    last_redraw = time.monotonic()
    last_progress = last_redraw
    for done, errors in run_grid(grid):
        now = time.monotonic()
        if done == 1:
            table = tabulate(grid, errors)
            if is_opening_study:
                _opening_study[:] = [table]
            yield SweepProgress(grid, done, table)
        elif now > last_redraw + SECONDS_BETWEEN_REDRAWS:
            last_redraw = now
            last_progress = now
            yield SweepProgress(grid, done, tabulate(grid, errors), preview)
        elif now > last_progress + SECONDS_BETWEEN_PROGRESS:
            last_progress = now
            yield SweepProgress(grid, done)
