"""The first ``replay`` and the first ``run`` ever, each in a new process with an empty Numba cache.

The baseline compiles each method as it is first used, in one process: BCI_EXPLORER_ALWAYS_COMPILE=1. To take another
checkout for the baseline, name its folder. This takes about two minutes on two cores.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from report import show_targets

ROOT = Path(__file__).parents[1]
RUN = ["-m", "explorer.cli", "run", "--simulated-eeg", "--json"]
ROUNDS = 3  # of each quick measurement, of which the best counts
LOOP = """
import time, explorer
data = explorer.simulate()
for _ in range(2000):
    explorer.replay(explorer.FuzzyCMeans(), data)
started = time.perf_counter()
for _ in range(2000):
    explorer.replay(explorer.FuzzyCMeans(), data)
print((time.perf_counter() - started) / 2000)
"""


class Timed(NamedTuple):
    seconds: float
    stdout: str
    stderr: str


def timed(arguments: list[str], cache: Path, baseline: Path | None = None) -> Timed:
    """Run Python with this Numba cache, from start to exit."""
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(cache),
        "PYTHONPATH": str(baseline or ROOT),
        "BCI_EXPLORER_ALWAYS_COMPILE": "1" if baseline else "0",
    }
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-P", *arguments], env=environment, capture_output=True, text=True, check=True
    )
    return Timed(time.perf_counter() - started, done.stdout, done.stderr)


def ratio(ours: float, theirs: float) -> str:
    return f"{ours / theirs:.2f}× ({ours:.1f} s against {theirs:.1f} s)"


def measure(scratch: Path, baseline: Path) -> list[tuple[str, str, str]]:
    filled = scratch / "filled"
    filled_by_baseline = scratch / "baseline"
    first_baseline = timed(RUN, filled_by_baseline, baseline)
    first = timed(RUN, filled)
    later = [(timed(RUN, filled), timed(RUN, filled_by_baseline, baseline)) for _ in range(ROUNDS)]
    later_seconds, later_baseline_seconds = (min(run.seconds for run in runs) for runs in zip(*later, strict=True))
    shows_progress = "Compiling" in first.stderr and not any("Compiling" in run.stderr for run, _ in later)
    rows = [
        ("The first `run`, against the baseline's", ratio(first.seconds, first_baseline.seconds), "0.5×"),
        ("… its JSON is the baseline's", "yes" if first.stdout == first_baseline.stdout else "NO", "yes"),
        ("… it shows progress, and later ones do not", "yes" if shows_progress else "NO", "yes"),
        ("A later `run`, against the baseline's", ratio(later_seconds, later_baseline_seconds), "1×"),
    ]

    for name in ("FuzzyCMeans", "Tracker"):
        script = ["-c", f"import explorer; explorer.replay(explorer.{name}(), explorer.simulate())"]
        pairs = [(timed(script, scratch / f"{name}{i}"), timed(script, filled)) for i in range(ROUNDS)]
        cold, warm = (min(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
        rows.append((f"The first `replay` of {name}, against a later process's", ratio(cold, warm), "1.3×"))

    ours = float(timed(["-c", LOOP], scratch / "loop").stdout)
    theirs = float(timed(["-c", LOOP], filled_by_baseline, baseline).stdout)
    measured = f"{ours / theirs:.2f}× ({1e3 * ours:.3f} ms against {1e3 * theirs:.3f} ms)"
    rows.append(("A `replay` late in the first loop ever, against the baseline's", measured, "1×"))
    return rows


def main() -> None:
    baseline = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT
    with TemporaryDirectory() as scratch:
        show_targets("First use", measure(Path(scratch), baseline))


if __name__ == "__main__":
    main()
