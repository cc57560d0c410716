"""A sweep in steps, so that the page can draw it as it grows."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from explorer.methods import USUAL_METHODS
from explorer.studies.best_knobs import search_steps
from explorer.studies.grid import PRESETS, Grid, run_grid, tabulate
from explorer.ui.workers import Steps

PROGRESS_EVERY, REDRAW_EVERY = 0.25, 4.0  # seconds
COARSE_LEVELS, COARSE_REPEATS = 5, 3

# The study that the page opens with is the same for everyone, so a class computes it once.
_opening_study: list[pd.DataFrame] = []


class Progress(NamedTuple):
    grid: Grid
    done: float | None
    """The share of the data sets, or None while knobs are being searched."""
    table: pd.DataFrame | None = None
    """Now and then, the results so far."""
    preview: pd.DataFrame | None = None
    """With those, until they are complete: a coarse sweep of the whole plane."""


def coarse(grid: Grid) -> Grid | None:
    """The middle of each of 5 by 5 blocks of the plane, with few repeats. None if that would save little."""
    blocks = {
        name: np.array_split(np.sort(grid.axes[name]), min(COARSE_LEVELS, len(grid.axes[name])))
        for name in ("r_cls", "r_chg")
    }
    middles = {name: [round(float(block.mean()), 4) for block in own] for name, own in blocks.items()}
    small = replace(grid.vary(**middles), repeats=min(grid.repeats, COARSE_REPEATS))
    return small if 4 * small.n_datasets <= grid.n_datasets else None


def sweep_steps(grid: Grid, *, best_knobs: bool) -> Steps:
    for found in search_steps(grid) if best_knobs else ():
        yield Progress(grid := found, None)
    opening, preview = grid == replace(PRESETS["defaults"], methods=USUAL_METHODS), None
    if opening and _opening_study:
        yield Progress(grid, 1, _opening_study[0])
        return
    if small := coarse(grid):
        for done, errors in run_grid(small):
            yield Progress(grid, 0, None, preview := tabulate(small, errors) if done == 1 else None)
    reported = drawn = time.monotonic()
    for done, errors in run_grid(grid):
        now = time.monotonic()
        if done == 1 or now > drawn + REDRAW_EVERY:
            table, reported, drawn = tabulate(grid, errors), now, now
            if done == 1 and opening:
                _opening_study[:] = [table]
            yield Progress(grid, done, table, None if done == 1 else preview)
        elif now > reported + PROGRESS_EVERY:
            reported = now
            yield Progress(grid, done)
