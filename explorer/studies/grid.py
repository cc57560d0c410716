"""Sweeps: every method on the same simulated samples, over a grid of simulation settings."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import joblib
import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError
from explorer.knobs import Knob
from explorer.methods import Method
from explorer.registry import build, knobs_text, method_class, method_knobs, method_label
from explorer.replay import replay_errors
from explorer.simulate import SCENARIO_KNOBS, SEED, Scenario

REPEATS = Knob("repeats", "Repeats", "Samples at each point of the grid.", 10, limits=(1, 100_000))
LIU = ("static", "super", "incre", "gmm", "igmm", "fcm")
ALWAYS = ("drift", "r_cls", "r_chg")
SAMPLES_A_TASK = 50


@dataclass(frozen=True)
class Grid:
    """A study of simulated data.

    Parameters
    ----------
    axes : for any argument of ``simulate``, the value or values to try. All combinations are run.
    methods : keys of ``METHODS``.
    repeats : samples for each combination.
    seed : with the axes and ``repeats``, it alone decides the samples.
    knobs : settings for every method that has them, such as ``{"uc": 0.1}``.
    own_knobs : settings for single methods, such as ``{"incre": {"uc": 0.01}}``. They win over ``knobs``.
    searched : whether ``own_knobs`` come from ``with_best_knobs``.

    >>> sweep(Grid({"r_chg": [0, 0.6]}, methods=["static", "fcm"], repeats=3)).shape
    (12, 6)
    """

    axes: Mapping[str, Any]
    methods: Sequence[str] = (*LIU, "pmean")
    repeats: int = 10
    seed: int = 0
    knobs: Mapping[str, Any] = field(default_factory=dict)
    own_knobs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    searched: bool = False

    def __post_init__(self) -> None:
        for names, known in ((self.axes, SCENARIO_KNOBS), (self.knobs, method_knobs())):
            if unknown := sorted(names.keys() - known.keys()):
                raise InputError(f"Unknown setting {unknown[0]!r}. Choose from {', '.join(known)}.")
        axes = {name: SCENARIO_KNOBS[name].default for name in ALWAYS} | dict(self.axes)
        levels = {
            name: tuple(dict.fromkeys(map(SCENARIO_KNOBS[name].check, np.atleast_1d(values).tolist())))
            for name, values in axes.items()
        }
        if not (self.methods and all(levels.values())):
            raise InputError("A sweep needs at least one method, and one value on each axis.")
        for key in self.methods:
            if method_class(key).needs_signals:
                raise InputError(f"{key} needs EEG signals, but a sweep simulates features. Leave it out.")
        methods = tuple(dict.fromkeys(self.methods))
        vars(self).update(axes=levels, methods=methods, repeats=REPEATS.check(self.repeats), seed=SEED.check(self.seed))

    @property
    def n_datasets(self) -> int:
        return math.prod(map(len, self.axes.values())) * self.repeats

    def cells(self) -> list[dict[str, Any]]:
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def models(self) -> list[Method]:
        return [build(key, {**self.knobs, **self.own_knobs.get(key, {})}) for key in self.methods]

    def first_seed(self) -> int:
        """Repeat r of cell i is ``simulate(seed=first_seed + i * repeats + r, **cell)``."""
        return int(np.random.default_rng(self.seed).integers(2**40))

    def describe_knobs(self) -> str:
        """Which knobs are set, in a sentence."""
        named = {"all": self.knobs} | {method_label(key): self.own_knobs.get(key, {}) for key in self.methods}
        parts = [f"{name}: {knobs_text(knobs)}" for name, knobs in named.items() if knobs]
        if self.searched:
            return f"Each method has its best knobs, found on other samples ({'; '.join(parts)})."
        return f"Knobs are at their defaults{', except for ' * bool(parts)}{'; '.join(parts)}."

    def vary(self, **axes: Any) -> "Grid":
        """This grid with some axes added or replaced."""
        return replace(self, axes={**self.axes, **axes})


def _liu(levels: int) -> Grid:
    """The papers give the number of levels. The ranges and the knobs are our own choice."""
    r_cls, r_chg = np.linspace(0.1, 0.9, levels).round(4), np.linspace(0, 0.7, levels).round(4)
    axes = {"drift": ("shift", "grad", "both"), "r_cls": r_cls, "r_chg": r_chg}
    return Grid(axes, own_knobs={"incre": {"uc": 0.01}})


# INCRE's UC in these two is there to land near the paper's table, and is no fair showing of it.
PRESETS = {
    "liu-fcm": _liu(15),
    "liu-igmm": _liu(11),
}
PRESETS |= {"defaults": replace(_liu(15), own_knobs={}), "defaults-igmm": replace(_liu(11), own_knobs={})}


def sweep(
    grid: Grid | str = "liu-fcm",
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Run a Grid or a preset. The result has a row for each sample and method.

    Its columns are drift, r_cls, r_chg, any further axes, repeat, method and error. It is the same for any
    number of ``jobs`` (-1: every core), and on the Dask cluster at the address ``scheduler``.
    """
    if isinstance(grid, str):
        if grid not in PRESETS:
            raise InputError(f"There is no preset {grid!r}. Choose from {', '.join(PRESETS)}.")
        grid = PRESETS[grid]
    for done, errors in run_grid(grid, jobs=jobs, scheduler=scheduler):
        if progress:
            progress(done)
        if done == 1:
            table = tabulate(grid, errors)
    return table


def run_grid(
    grid: Grid, *, jobs: int = -1, scheduler: str | None = None
) -> Generator[tuple[float, Floats], None, None]:
    """Yield the share done and the errors, (cell, repeat, method), NaN where still to come. Close it to cancel.

    Cells come in shuffled order, so that a part of the results is a fair preview of the whole.
    """
    if not jobs:
        raise InputError("jobs is 0. Give a number of workers, or -1 for every core.")
    cells, models, first_seed = grid.cells(), grid.models(), grid.first_seed()
    for cell in cells:
        Scenario(**cell)  # refuse an unreachable cell before any work
    blocks = [
        (int(cell), start, min(start + SAMPLES_A_TASK, grid.repeats))
        for start in range(0, grid.repeats, SAMPLES_A_TASK)
        for cell in np.random.default_rng(0).permutation(len(cells))
    ]
    size = max(SAMPLES_A_TASK // grid.repeats, 1)
    tasks = [blocks[i : i + size] for i in range(0, len(blocks), size)]
    calls = (
        joblib.delayed(_run_blocks)(
            [(cells[cell], first_seed + cell * grid.repeats + np.arange(start, stop)) for cell, start, stop in task],
            models,
        )
        for task in tasks
    )
    errors = np.full((len(cells), grid.repeats, len(models)), np.nan)
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_dask_client(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        # The kernels release the GIL, so threads use every core without a copy of the libraries each.
        results = joblib.Parallel(jobs, prefer="threads", return_as="generator", batch_size=1)(calls)
        stack.callback(_abandon, results)
        for done, (task, result) in enumerate(zip(tasks, results, strict=True), 1):
            for (index, start, stop), block in zip(task, result, strict=True):
                errors[index, start:stop] = block
            yield done / len(tasks), errors


def _abandon(results: Generator[Any, None, None]) -> None:
    """Stop joblib's tasks. Closing its generator would warn that results went unused, which is the point."""
    with suppress(CancelledError):
        results.throw(CancelledError())


def _run_blocks(blocks: list[tuple[dict[str, Any], Sequence[int]]], models: list[Method]) -> list[Floats]:
    drawn = (Scenario(**cell).samples(seeds) for cell, seeds in blocks)
    return [np.column_stack([replay_errors(model, samples) for model in models]) for samples in drawn]


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client

        return Client(address, timeout=10)
    except ImportError:
        raise InputError('A scheduler needs Dask. Install the extra: pip install ".[dask]"') from None
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or check the address.") from error


def tabulate(grid: Grid, errors: Floats) -> pd.DataFrame:
    """The finished entries of ``errors`` as a long table."""
    cell, repeat, method = np.nonzero(~np.isnan(errors))
    table = pd.DataFrame(grid.cells()).iloc[cell].reset_index(drop=True)
    return table.assign(repeat=repeat, method=np.array(grid.methods)[method], error=errors[cell, repeat, method])
