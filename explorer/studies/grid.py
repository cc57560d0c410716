"""Run sweeps: every method on the same simulated samples, over a grid of simulation settings.

A *cell* is one combination of settings, and a *sample* is one simulated Dataset of a cell. Each sample's seed follows
from its place in the grid, so the results do not depend on how the work is shared out:

>>> grid = Grid({"drift": "shift", "r_chg": [0.0, 0.6]}, repeats=3)
>>> grid.cells()
[{'drift': 'shift', 'r_cls': 0.7, 'r_chg': 0.0}, {'drift': 'shift', 'r_cls': 0.7, 'r_chg': 0.6}]
>>> grid.n_datasets
6

The first cell has the three seeds from ``grid.first_seed()`` on, and the second has the next three.
"""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from explorer.checks import Floats, InputError, Ints
from explorer.knobs import Knob
from explorer.methods import Method
from explorer.registry import build, knobs_text, method_class, method_knobs, method_label
from explorer.replay import replay_errors
from explorer.simulate import SCENARIO_KNOBS, SEED, Scenario

REPEATS = Knob("repeats", "Repeats", "Simulated runs at each point of the grid.", 10, limits=(1, 100_000))
LIU_METHODS = (
    "static",
    "super",
    "incre",
    "gmm",
    "igmm",
    "fcm",
)  # the methods that the two papers of Liu et al. compare
REQUIRED_AXES = ("drift", "r_cls", "r_chg")  # every Grid has these axes, if only with their default value
SAMPLES_PER_TASK = 50  # the most that a worker is handed at once

Cell = dict[str, Any]
"""Keyword arguments of ``simulate``."""


@dataclass(frozen=True)
class Grid:
    """A study of simulated data: which settings to vary, and which methods to run. ``sweep`` runs it.

    Parameters
    ----------
    axes : dict
        For any simulation setting, such as "r_chg" or "outliers", the value or values to try. All combinations are
        run. "drift", "r_cls" and "r_chg" are added at their defaults if they are left out.
    methods : sequence of str, default ("static", "super", "incre", "gmm", "igmm", "fcm", "pmean")
        Keys of ``explorer.METHODS``. Methods that need EEG signals cannot be swept.
    repeats : int, default 10
        The number of samples for each combination.
    seed : int, default 0
        The samples depend only on this, ``axes`` and ``repeats``.
    knobs : dict, optional
        Settings for every method that has them, such as ``{"uc": 0.1}``.
    own_knobs : dict of dict, optional
        Settings for single methods, such as ``{"incre": {"uc": 0.01}}``. They override ``knobs``.
    searched : bool, default False
        Whether ``own_knobs`` come from ``with_best_knobs``. It changes only what ``describe_knobs`` says.

    Attributes
    ----------
    axes : dict of tuple
        The checked values of each axis, without duplicates.
    n_datasets : int
        The number of samples in the whole grid.

    Examples
    --------
    >>> from explorer.studies import Grid, sweep
    >>> grid = Grid({"r_chg": [0, 0.6]}, methods=["static", "fcm"], repeats=3)
    >>> grid.axes
    {'drift': ('both',), 'r_cls': (0.7,), 'r_chg': (0.0, 0.6)}
    >>> sweep(grid).shape
    (12, 6)
    """

    axes: Mapping[str, Any]
    methods: Sequence[str] = (*LIU_METHODS, "pmean")
    repeats: int = 10
    seed: int = 0
    knobs: Mapping[str, object] = field(default_factory=dict)
    own_knobs: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    searched: bool = False

    def __post_init__(self) -> None:
        _check_names(self.axes, SCENARIO_KNOBS)
        _check_names(self.knobs, method_knobs())
        default_axes = {name: SCENARIO_KNOBS[name].default for name in REQUIRED_AXES}
        axes = {name: _checked_levels(name, values) for name, values in (default_axes | dict(self.axes)).items()}
        if not (self.methods and all(axes.values())):
            raise InputError("A sweep needs at least one method, and one value on each axis.")
        for key in self.methods:
            if method_class(key).needs_signals:
                raise InputError(f"{key} needs EEG signals, but a sweep simulates features. Leave it out.")
        vars(self).update(  # the dataclass is frozen
            axes=axes,
            methods=tuple(dict.fromkeys(self.methods)),
            repeats=REPEATS.check(self.repeats),
            seed=SEED.check(self.seed),
        )

    @property
    def n_datasets(self) -> int:
        """The number of samples in the whole grid."""
        return math.prod(map(len, self.axes.values())) * self.repeats

    def cells(self) -> list[Cell]:
        """Return every combination of the axes, as keyword arguments of ``simulate``. The last axis changes fastest."""
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def models(self) -> list[Method]:
        """Return an unfitted model for each of ``methods``, with its knobs set."""
        return [build(key, {**self.knobs, **self.own_knobs.get(key, {})}) for key in self.methods]

    def first_seed(self) -> int:
        """Return the first sample's seed.

        Repeat r of cell i is ``simulate(seed=first_seed + i * repeats + r, **cell)``.
        """
        return int(np.random.default_rng(self.seed).integers(2**40))

    def describe_knobs(self) -> str:
        """Return a sentence that says which knobs are set."""
        knobs_by_label = {"all methods": self.knobs} | {
            method_label(key): self.own_knobs.get(key, {}) for key in self.methods
        }
        settings = "; ".join(f"{label}: {knobs_text(knobs)}" for label, knobs in knobs_by_label.items() if knobs)
        if self.searched:
            return f"Each method has its best knobs, found on separate simulated runs ({settings})."
        if settings:
            return f"Knobs are at their defaults, except for {settings}."
        return "Knobs are at their defaults."

    def vary(self, **axes: ArrayLike) -> "Grid":
        """Return a copy of this grid with some axes added or replaced.

        Parameters
        ----------
        **axes : value or sequence of values
            Simulation settings, as in ``axes``.

        Returns
        -------
        Grid

        Examples
        --------
        >>> from explorer.studies import PRESETS
        >>> PRESETS["defaults"].n_datasets, PRESETS["defaults"].vary(n_features=[2, 6]).n_datasets
        (6750, 13500)
        """
        return replace(self, axes={**self.axes, **axes})


def _check_names(settings: Mapping[str, object], known: Mapping[str, Knob]) -> None:
    if unknown := sorted(settings.keys() - known.keys()):
        raise InputError(f"Unknown setting {unknown[0]!r}. Choose from {', '.join(known)}.")


def _checked_levels(name: str, values: ArrayLike) -> tuple[object, ...]:
    """Return the one or more values of an axis as a tuple, checked and without duplicates."""
    levels = map(SCENARIO_KNOBS[name].check, np.atleast_1d(values).tolist())
    return tuple(dict.fromkeys(levels))


def _paper_grid(n_levels: int) -> Grid:
    """Return the grid of Liu et al. The papers give the number of levels, but the ranges are our own choice."""
    return Grid(
        {
            "drift": ("shift", "grad", "both"),
            "r_cls": np.linspace(0.1, 0.9, n_levels).round(4),
            "r_chg": np.linspace(0, 0.7, n_levels).round(4),
        }
    )


# The "liu-" presets slow INCRE down so as to land near the paper's table. They do not show INCRE at its best.
PRESETS = {
    "liu-fcm": replace(_paper_grid(15), own_knobs={"incre": {"uc": 0.01}}),
    "liu-igmm": replace(_paper_grid(11), own_knobs={"incre": {"uc": 0.01}}),
    "defaults": _paper_grid(15),
    "defaults-igmm": _paper_grid(11),
}
"""Ready-made Grids, by name. Each has the three types of drift, and 10 repeats.

- "liu-fcm": the fuzzy c-means paper's 15 levels of r_cls and of r_chg, with INCRE's ``uc`` at 0.01.
- "liu-igmm": the improved GMM paper's 11 levels, with the same ``uc``.
- "defaults", "defaults-igmm": the same two grids, with every knob at its default.
"""


def sweep(
    grid: Grid | str = "liu-fcm",
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> pd.DataFrame:
    """Run every method of a Grid on each of its simulated samples.

    The result is the same for any number of workers, and on a Dask cluster.

    Parameters
    ----------
    grid : Grid or str, default "liu-fcm"
        The study, or the name of one of ``PRESETS``: "liu-fcm", "liu-igmm", "defaults" or "defaults-igmm".
    jobs : int, default -1
        The number of workers. -1 uses every core.
    scheduler : str, optional
        The address of a Dask scheduler to run on. It needs the ``dask`` extra, and this package on every worker.
    progress : callable, optional
        Called from time to time with the share of the work that is done, from 0 to 1.

    Returns
    -------
    pandas.DataFrame
        A row for each sample and method, with the columns:

        - ``drift``, ``r_cls``, ``r_chg`` and any further axes: the sample's settings.
        - ``repeat``: which of the samples with those settings it is, from 0.
        - ``method``: the method's key.
        - ``error``: the share of the test trials that the method misclassified.

    Examples
    --------
    >>> from explorer.studies import Grid, sweep
    >>> sweep(Grid({"r_chg": 0.6}, methods=["static", "pmean"], repeats=2))
      drift  r_cls  r_chg  repeat  method  error
    0  both    0.7    0.6       0  static  0.315
    1  both    0.7    0.6       0   pmean  0.140
    2  both    0.7    0.6       1  static  0.375
    3  both    0.7    0.6       1   pmean  0.165
    """
    if isinstance(grid, str):
        if grid not in PRESETS:
            raise InputError(f"There is no preset {grid!r}. Choose from {', '.join(PRESETS)}.")
        grid = PRESETS[grid]
    for share_done, errors in run_grid(grid, jobs=jobs, scheduler=scheduler):
        if progress:
            progress(share_done)
        if share_done == 1:
            table = tabulate(grid, errors)
    return table


class _RepeatBlock(NamedTuple):
    """The repeats from ``start`` up to ``stop`` of the cell with this index."""

    cell: int
    start: int
    stop: int


def run_grid(
    grid: Grid, *, jobs: int = -1, scheduler: str | None = None
) -> Generator[tuple[float, Floats], None, None]:
    """Run a Grid, and after each task yield the share that is done and the errors so far.

    The errors are one array, (n_cells, repeats, n_methods), which holds NaN where a result is still to come.
    Close the generator to cancel the rest.
    """
    if not jobs:
        raise InputError("jobs is 0. Give a number of workers, or -1 for every core.", option="jobs")
    cells = grid.cells()
    models = grid.models()
    first_seed = grid.first_seed()
    for cell in cells:
        Scenario(**cell)  # refuse a cell that cannot be simulated, before any work

    def settings_and_seeds(block: _RepeatBlock) -> tuple[Cell, Ints]:
        return cells[block.cell], first_seed + block.cell * grid.repeats + np.arange(block.start, block.stop)

    tasks = _split_into_tasks(len(cells), grid.repeats)
    calls = (joblib.delayed(_run_task)([settings_and_seeds(block) for block in task], models) for task in tasks)
    errors = np.full((len(cells), grid.repeats, len(models)), np.nan)
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_dask_client(scheduler))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        # The kernels release the GIL, so threads use every core without a copy of the libraries each.
        results = joblib.Parallel(jobs, prefer="threads", return_as="generator", batch_size=1)(calls)
        stack.callback(_cancel, results)
        for n_done, (task, result) in enumerate(zip(tasks, results, strict=True), 1):
            for block, block_errors in zip(task, result, strict=True):
                errors[block.cell, block.start : block.stop] = block_errors
            yield n_done / len(tasks), errors


def _split_into_tasks(n_cells: int, repeats: int) -> list[list[_RepeatBlock]]:
    """Share out the samples: a cell with many repeats is split up, and cells with few are grouped."""
    # The cells are shuffled so that a part of the results is a fair preview of the whole.
    shuffled_cells = np.random.default_rng(0).permutation(n_cells)
    blocks = [
        _RepeatBlock(int(cell), start, min(start + SAMPLES_PER_TASK, repeats))
        for start in range(0, repeats, SAMPLES_PER_TASK)
        for cell in shuffled_cells
    ]
    blocks_per_task = max(SAMPLES_PER_TASK // repeats, 1)
    return [blocks[first : first + blocks_per_task] for first in range(0, len(blocks), blocks_per_task)]


def _run_task(blocks: list[tuple[Cell, Sequence[int]]], models: list[Method]) -> list[Floats]:
    """Return the errors, (n_seeds, n_models), for each cell and its seeds."""
    errors = []
    for cell, seeds in blocks:
        samples = Scenario(**cell).samples(seeds)
        errors.append(np.column_stack([replay_errors(model, samples) for model in models]))
    return errors


def _cancel(results: Generator[list[Floats], None, None]) -> None:
    """Stop joblib's remaining tasks. Closing its generator would also stop them, but with a warning."""
    with suppress(CancelledError):
        results.throw(CancelledError())


def _dask_client(address: str) -> AbstractContextManager[object]:
    try:
        from distributed import Client

        return Client(address, timeout=10)
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install the extra: pip install ".[dask]"', kind="unavailable"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or check the address.",
            kind="unavailable",
            option="scheduler",
        ) from error


def tabulate(grid: Grid, errors: Floats) -> pd.DataFrame:
    """Return the finished entries of ``run_grid``'s errors as a table like that of ``sweep``."""
    cell, repeat, method = np.nonzero(~np.isnan(errors))
    table = pd.DataFrame(grid.cells()).iloc[cell].reset_index(drop=True)
    return table.assign(repeat=repeat, method=np.array(grid.methods)[method], error=errors[cell, repeat, method])
