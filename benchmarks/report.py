"""Timing, and the Markdown tables that the benchmarks print."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from explorer.studies.summaries import interval_half_width

TESTS = Path(__file__).parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "support")]  # the benchmarks use the tests' helpers


def best_times(*works: Callable[[], Any], rounds: int) -> list[float]:
    """The least seconds that each takes. They take turns, so that a busy moment hits all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            started = time.perf_counter()
            work()
            best[i] = min(best[i], time.perf_counter() - started)
    return best


def show(title: str, table: pd.DataFrame) -> None:
    def line(cells: Iterable[Any]) -> str:
        return "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n### {title}\n", *map(line, rows), sep="\n", flush=True)


def show_targets(title: str, rows: list[tuple[str, str, str]]) -> None:
    show(title, pd.DataFrame(rows, columns=["Work", "Measured", "Target"]))


def paired(gaps: Iterable[float]) -> str:
    """A mean difference and half its 95% interval."""
    values = pd.Series(list(gaps))
    return f"{values.mean():+.3f} ± {interval_half_width(values.std(), len(values)):.3f}"


def across_people(gaps: Iterable[float], cases: list[tuple[Any, Any]]) -> str:
    """The same, once each person's cases are averaged."""
    return paired(pd.Series(list(gaps)).groupby([case.person for case, _ in cases]).mean())


def recordings() -> Path:
    if "BCI_EXPLORER_DATA" not in os.environ:
        sys.exit("Set BCI_EXPLORER_DATA to the folder that holds bciiv2b/.")
    return Path(os.environ["BCI_EXPLORER_DATA"])
