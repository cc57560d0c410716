"""Find each method's best knobs for a Grid, since the comparison of Liu et al. gives each method its best.

The search is coordinate descent. For FCM, say, it tries about ten values of ``n_ut`` and keeps the best, does the same
for ``n_hi`` and ``m``, and then goes round once more. It runs on samples that the Grid itself never scores, so the
sweep's errors are not flattered by the search.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from explorer.records import Samples
from explorer.registry import build, method_class
from explorer.replay import replay_errors
from explorer.simulate import Scenario
from explorer.studies.grid import Grid
from explorer.studies.knob_studies import SEARCH_ROUNDS, candidate_values, knob_value, tunable_knobs

N_SEARCH_SAMPLES = 300
N_SEARCH_SAMPLES_IF_SLOW = 30  # for a method that is marked as slow


def with_best_knobs(grid: Grid) -> Grid:
    """Return a copy of a Grid in which each method has the knobs that give it the lowest mean error.

    Each method gets one setting for the whole grid. The search takes one knob at a time, in two rounds, on 300 samples
    (30 for a slow method) whose seeds lie beyond the grid's own.

    Parameters
    ----------
    grid : Grid
        The study. Knobs that ``grid.knobs`` sets are not searched. Its ``own_knobs`` are replaced.

    Returns
    -------
    Grid
        The same study, with the best values in ``own_knobs``, and with ``searched`` set to True.

    Examples
    --------
    >>> from explorer.studies import Grid, with_best_knobs
    >>> with_best_knobs(Grid({"r_chg": 0.6}, methods=["static", "pmean"])).own_knobs
    {'pmean': {'uc': 0.07}}
    """
    *_, best_grid = search_steps(grid)
    return best_grid


def search_steps(grid: Grid) -> Iterator[Grid]:
    """Yield the best grid so far after each setting that is tried, so that a caller can stop. The last is final."""
    best_grid = replace(grid, own_knobs={}, searched=True)
    yield best_grid
    for key in grid.methods:
        best_knobs = yield from _search_method(key, best_grid)
        if best_knobs:
            best_grid = replace(best_grid, own_knobs={**best_grid.own_knobs, key: best_knobs})
    yield best_grid


def _search_method(key: str, grid: Grid) -> Generator[Grid, None, dict[str, float]]:
    """Return one method's best knobs. Meanwhile, yield ``grid`` unchanged after each setting that is tried."""
    free_knobs = [knob for knob in tunable_knobs([key]) if knob.name not in grid.knobs]
    if not free_knobs:
        return {}
    n_samples = N_SEARCH_SAMPLES_IF_SLOW if method_class(key).slow else N_SEARCH_SAMPLES
    batches = _search_samples(grid, n_samples)
    best = {knob.name: knob_value(knob, grid.knobs) for knob in free_knobs}
    total_errors: dict[tuple[float, ...], float] = {}  # by the values of all the free knobs, so none is run twice
    for knob in free_knobs * SEARCH_ROUNDS:
        ranks = {}
        for value in candidate_values(knob, best[knob.name]):
            settings = best | {knob.name: value}
            values = tuple(settings.values())
            if values not in total_errors:
                model = build(key, {**grid.knobs, **settings})
                total_errors[values] = sum(replay_errors(model, batch).sum() for batch in batches)
                yield grid
            # Of values with the same error, the nearest to the current one wins.
            ranks[value] = (total_errors[values], abs(value - best[knob.name]))
        best[knob.name] = min(ranks, key=ranks.__getitem__)
    return best


def _search_samples(grid: Grid, n_samples: int) -> list[Samples]:
    """Draw new samples from cells all over the grid, and stack those of the same shape into batches."""
    cells = grid.cells()
    first_unused_seed = grid.first_seed() + grid.n_datasets
    shuffled_cells = np.random.default_rng(0).permutation(len(cells))
    samples_by_shape: dict[object, list[Samples]] = {}
    # np.resize goes through the cells again if there are fewer cells than samples.
    for seed, cell in enumerate(np.resize(shuffled_cells, n_samples), first_unused_seed):
        sample = Scenario(**cells[cell]).samples([seed])
        shape = (sample.X_calibration.shape, sample.X_test.shape)
        samples_by_shape.setdefault(shape, []).append(sample)
    return [Samples(*map(np.concatenate, zip(*samples, strict=True))) for samples in samples_by_shape.values()]
