"""Liu et al.'s comparison gives each method its best knobs. These are found on samples that the study never scores."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.records import Samples
from explorer.registry import build, method_class
from explorer.replay import replay_errors
from explorer.simulate import Scenario
from explorer.studies.grid import Grid
from explorer.studies.knob_studies import amount, candidates, knobs_of

SEARCHED, SEARCHED_IF_SLOW = 300, 30  # samples


def with_best_knobs(grid: Grid) -> Grid:
    """This grid, with ``own_knobs`` that give each method its lowest mean error over the grid as a whole.

    The search takes one knob at a time, in two rounds, on 300 samples from seeds beyond the grid's own. What
    ``grid.knobs`` sets stays as it is.
    """
    *_, found = search_steps(grid)
    return found


def search_steps(grid: Grid) -> Iterator[Grid]:
    """The grid as the search goes on, after each setting that it tries. The last is the result."""
    found = replace(grid, own_knobs={}, searched=True)
    yield found
    for key in grid.methods:
        knobs, errors = [knob for knob in knobs_of([key]) if knob.name not in grid.knobs], {}
        batches = _samples(grid, SEARCHED_IF_SLOW if method_class(key).slow else SEARCHED) if knobs else []
        best: dict[str, Any] = {knob.name: amount(knob, grid.knobs) for knob in knobs}
        for knob in knobs * 2:
            ranks = {}
            for value in candidates(knob, best[knob.name]):
                settings = best | {knob.name: value}
                if (tried := tuple(settings.values())) not in errors:
                    model = build(key, {**grid.knobs, **settings})
                    errors[tried] = sum(replay_errors(model, batch).sum() for batch in batches)
                    yield found
                ranks[value] = errors[tried], abs(value - best[knob.name])
            best[knob.name] = min(ranks, key=ranks.__getitem__)
        found = replace(found, own_knobs={**found.own_knobs, key: best}) if best else found
    yield found


def _samples(grid: Grid, count: int) -> list[Samples]:
    """From cells spread over the grid, stacked by size."""
    cells, first, sizes = grid.cells(), grid.first_seed() + grid.n_datasets, dict[Any, list[Samples]]()
    for i, cell in enumerate(np.resize(np.random.default_rng(0).permutation(len(cells)), count)):
        sample = Scenario(**cells[cell]).samples([first + i])
        sizes.setdefault((sample.X_calibration.shape, sample.X_test.shape), []).append(sample)
    return [Samples(*map(np.concatenate, zip(*alike, strict=True))) for alike in sizes.values()]
