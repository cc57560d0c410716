"""Compile several methods at once, on as many cores as there are, and show the progress on stderr.

Numba compiles in one thread at a time. So some of the methods go to *helpers*: processes that run this module, and
leave their machine code in Numba's cache. No helper outlives the call that started it. If one fails or cannot start,
its methods are compiled here, and only time is lost.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer import methods
from explorer.methods import first_use
from explorer.methods.compiled import interpreted
from explorer.records import Dataset

if TYPE_CHECKING:
    from explorer.methods import Method

MAX_HELPERS = 3  # each takes about 300 MB, and the slowest method sets the time in any case
HELPER_START_SECONDS = 2.0  # to import the methods and start the compiler, on the scale of ``first_use.COSTS``

# Kernels are compiled for the types of their arguments, so any few trials will do.
_X = np.array([[0.0, 1.0], [2.0, 0.0], [1.0, 3.0], [5.0, 4.0], [7.0, 6.0], [6.0, 8.0]])
_Y = np.array([0, 0, 0, 1, 1, 1])


def for_replays(models: Iterable[Method], data: Dataset, n_replays: int = 1) -> None:
    """Compile the models now, unless each can be replayed this often within its allowance (see ``first_use``)."""
    if first_use.always_compiles():
        return
    wanted = {}
    for model in models:
        key = first_use.key_of(model)
        if key and not first_use.loop_kernel(model).is_loaded:
            wanted[key] = n_replays * first_use.interpreted_seconds(model, data)
    if any(seconds > first_use.seconds_left(key) for key, seconds in wanted.items()):
        with meanwhile(wanted):
            pass


@contextmanager
def meanwhile(keys: Iterable[str], block_seconds: float = 0) -> Iterator[None]:
    """Have these methods compiled by the end of the block. Helpers work during it, and this process joins in after.

    ``block_seconds`` is roughly how long the block takes, so that the helpers get that much more to do. Keys of
    methods that have no kernels of their own are ignored.
    """
    missing = []
    if not first_use.always_compiles():
        missing = [key for key in dict.fromkeys(keys) if key in first_use.COSTS and not _load(key)]
    if not missing:
        yield
        return

    own_share, *other_shares = _share_out(missing, _n_helpers(), block_seconds)
    with ExitStack() as cleanup:
        helpers = [(share, _start_helper(share, cleanup)) for share in other_shares]
        yield
        first_use.announce([_model(key).label for key in missing])
        done: list[str] = []
        if gc.isenabled():  # the compiler makes many objects, and looking through them for garbage slows it
            gc.disable()
            cleanup.callback(gc.enable)

        def finish(share: list[str]) -> None:
            for key in share:
                _exercise(key)
                first_use.note_compiled(key)
                done.append(key)
                print(f"  {len(done)} of {len(missing)}: {_model(key).label}", file=sys.stderr, flush=True)

        finish(own_share)
        for share, _ in helpers:
            for key in share:
                _model(key).fit(_X, _Y)  # helpers leave out the kernels that calibrate
        for share, helper in helpers:
            if helper:
                helper.wait()
            finish(share)


def _model(key: str) -> Any:
    return getattr(methods, methods.BUILT_IN[key][1])()


def _exercise(key: str) -> None:
    """Call every kernel that a replay of this method does, which loads or compiles it."""
    _model(key).fit(_X, _Y).partial_fit(_X, _Y)


def _load(key: str) -> bool:
    """Load a method's kernels from Numba's cache, and return whether they were all there."""
    if first_use.loop_kernel(_model(key)).was_never_compiled:
        return False
    try:
        with first_use.cached_kernels_only():
            _exercise(key)
    except first_use.NotCompiledError:
        return False
    return True


def _n_helpers() -> int:
    """Return how many helpers may be started."""
    is_python = bool(sys.executable) and not getattr(sys, "frozen", False)  # a bundled app would start itself again
    is_worker = multiprocessing.parent_process() is not None  # its pool already fills the cores
    if not is_python or is_worker or not first_use.cache_folder():
        return 0
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(n_cores - 1, MAX_HELPERS)


def _share_out(keys: list[str], n_helpers: int, block_seconds: float) -> list[list[str]]:
    """Return the keys for this process, and then for each helper that gets any, so that all finish together."""
    families: dict[object, list[str]] = {}  # methods that share their kernels, as GMM and iGMM do
    for key in sorted(keys, key=lambda key: -first_use.COSTS[key].compile_seconds):
        families.setdefault(first_use.loop_kernel(_model(key)), []).append(key)

    shares: list[list[str]] = [[] for _ in range(1 + n_helpers)]
    seconds = [block_seconds + first_use.SHARED_COMPILE_SECONDS] + [HELPER_START_SECONDS] * n_helpers
    for family in families.values():
        least_busy = seconds.index(min(seconds))
        shares[least_busy] += family
        seconds[least_busy] += first_use.COSTS[family[0]].compile_seconds
    own_share = shares[0][::-1]  # the quickest first, so that progress shows soon
    return [own_share, *filter(None, shares[1:])]


def _start_helper(keys: list[str], cleanup: ExitStack) -> subprocess.Popen[bytes] | None:
    """Start a helper that is stopped when ``cleanup`` closes. Return None if it cannot be started."""
    # It must import the same files as this process did, whatever the working folder holds.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    try:
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *keys],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
    except OSError:
        return None
    cleanup.callback(helper.wait)
    cleanup.callback(helper.kill)  # Numba writes each file under another name first, so none is left half written
    return helper


def _help_with(keys: list[str]) -> None:
    """Do a helper's work: compile each method's loop over the trials."""
    gc.disable()  # as in ``meanwhile``
    for key in keys:
        with interpreted():  # the process that started this one is compiling these kernels
            model = _model(key).fit(_X, _Y)
        model.partial_fit(_X, _Y)
    gc.freeze()  # Python would otherwise look for garbage as it exits, while the other process waits


if __name__ == "__main__":
    _help_with(sys.argv[1:])
