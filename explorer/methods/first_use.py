"""Spare a small replay the wait for the compiler, by running its kernels as plain Python.

Compiling a method takes seconds, once for each install. Replaying 200 trials of 2 features without it takes a tenth of
a second. So ``run`` takes the first of these ways that is open:

1. Use the machine code, if it is in memory or in Numba's cache.
2. Interpret, if that fits in what is left of the method's *allowance*, and the result does not depend on rounding.
3. Compile, and say so on stderr.

The allowance is half of the time that compiling would take. What has been spent is noted beside Numba's cache, so a
loop of small replays, or a script that is run again and again, soon compiles and is at full speed from then on.

Machine code rounds differently, since it reorders sums. Mostly that changes a score's last digits. But a trial may lie
on the boundary, and at some knobs FCM and iGMM amplify any difference until predictions change. So an interpreted
replay is done twice, the second time on slightly disturbed features, and counts only if the two agree on every score.

An estimator's own ``fit``, ``predict`` and ``partial_fit`` always use machine code, and so do Decoders and streams.
They keep state that could not be computed again, and must not stop to compile in the middle of a session.
"""

from __future__ import annotations

import copy
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NoReturn, TypeVar

import numpy as np

from explorer.checks import Floats, InputError
from explorer.methods import BUILT_IN
from explorer.methods.compiled import Kernel, before_compiling, compiler_is_busy, interpreted
from explorer.methods.lda import calibrate
from explorer.records import Dataset

if TYPE_CHECKING:
    from explorer.methods import Method

Model = TypeVar("Model", bound="Method")
Result = TypeVar("Result")


class Cost(NamedTuple):
    """Roughly what a method costs. Only the ratios matter, so the figures serve on a faster or slower machine."""

    compile_seconds: float  # beyond SHARED_COMPILE_SECONDS
    test_microseconds: float  # to interpret one test trial, for each feature squared, at the default knobs
    calibration_microseconds: float = 1  # the same, for one calibration trial


# A method that is not listed, such as a user's subclass, is never interpreted.
COSTS = {
    "static": Cost(0.4, 3),
    "super": Cost(1.0, 8),
    "incre": Cost(0.7, 8),
    "gmm": Cost(4.4, 100),
    "igmm": Cost(4.4, 100),
    "fcm": Cost(2.0, 80),
    "pmean": Cost(0.5, 4),
    "pmean-gcov": Cost(1.2, 8),
    "adb": Cost(6.0, 40, 50),
    "gaem": Cost(13.0, math.inf),  # its search ranks fits that differ only by rounding, and would take ten seconds
    "tracker": Cost(7.0, 240, 5),
}
SHARED_COMPILE_SECONDS = 2.5  # to start the compiler, and for the kernels that every method uses
ALLOWANCE_SHARE = 0.5  # of the time that compiling takes
OVERHEAD_SECONDS = 0.001  # of an interpreted replay, however small
MAX_SECONDS_WITHOUT_WAITING = 1.0  # for one replay, inside ``never_compile``
DEFAULT_WINDOW = 40  # the n_ut at which COSTS holds
CUBIC_ABOVE_FEATURES = 12  # with more, factoring the covariances is most of the work

DISTURBANCE = 1e-14  # of each feature, as a share of its value. That is about 50 times a rounding error
SCORE_TOLERANCE = 1e-6  # the share of itself by which the disturbance may move a score
SMALLEST_SCORE = 1e-290  # a smaller one is zero or has underflowed, so its agreement shows nothing

ALWAYS_COMPILE_VARIABLE = "BCI_EXPLORER_ALWAYS_COMPILE"

_KEYS = {(f"explorer.methods.{module}", name): key for key, (module, name) in BUILT_IN.items() if key in COSTS}
_compiling: ContextVar[Literal["always", "never"] | None] = ContextVar("compiling", default=None)
_not_in_cache: set[str] = set()  # the keys of methods that this process has looked for in vain
_spent_seconds: dict[str, float] = {}  # of each allowance. It stands in for the note where that cannot be written


class NotCompiledError(Exception):
    """A computation would have to wait for the compiler, and that was ruled out."""


def run(
    compute: Callable[[Model, Dataset], tuple[Result, Floats]],
    model: Model,
    data: Dataset,
    *,
    n_trials: int | None = None,
) -> Result:
    """Return the first value of ``compute(model, data)``, without waiting for the compiler if that can be avoided.

    ``compute`` calibrates the model and scores test trials, all of them or the first ``n_trials``. Its second value is
    those scores. It may be abandoned or repeated on copies of the model, so it must change nothing else.
    """
    key = key_of(model)
    may_compile = _compiling.get() != "never"
    if not may_compile and (not key or interpreted_seconds(model, data, n_trials) > MAX_SECONDS_WITHOUT_WAITING):
        _refuse()
    if (key and loop_kernel(model).is_loaded) or always_compiles():
        return compute(model, data)[0]

    if key and key not in _not_in_cache and not compiler_is_busy() and not loop_kernel(model).was_never_compiled:
        try:
            with cached_kernels_only():
                return compute(copy.copy(model), data)[0]
        except NotCompiledError:
            _not_in_cache.add(key)

    may_interpret = key and (not may_compile or _spend(key, interpreted_seconds(model, data, n_trials)))
    if may_interpret and (checked := interpret_and_check(compute, model, data)):
        return checked[0]
    if not may_compile:
        _refuse()

    # ``cache`` makes it print once, however many kernels are compiled.
    with before_compiling(cache(lambda: announce([model.label or type(model).__name__]))):
        result, _ = compute(model, data)
    if key:
        note_compiled(key)
    return result


def interpret_and_check(
    compute: Callable[[Model, Dataset], tuple[Result, Floats]], model: Model, data: Dataset
) -> tuple[Result, Floats] | None:
    """Return ``compute(model, data)`` from plain Python, or None if machine code might give another result."""
    try:
        with interpreted():
            result, scores = compute(copy.copy(model), data)
            _, disturbed_scores = compute(copy.copy(model), _disturbed(data))
            change = np.abs(disturbed_scores - scores)
    except InputError:
        raise
    except (ArithmeticError, ValueError):  # Python refuses what gives a kernel infinity or NaN, such as log(0)
        return None
    # A score decides a class by its side of zero, and INCRE's update by its side of the threshold.
    margin = np.minimum(np.abs(scores), np.abs(np.abs(scores) - getattr(model, "threshold", 0)))
    is_stable = np.isfinite(scores) & (margin > SMALLEST_SCORE) & (change < SCORE_TOLERANCE * margin)
    return (result, scores) if is_stable.all() else None


def _disturbed(data: Dataset) -> Dataset:
    rng = np.random.default_rng(0)

    def disturb(X: Floats) -> Floats:
        return X * (1 + DISTURBANCE * rng.standard_normal(X.shape))

    return replace(data, X_calibration=disturb(data.X_calibration), X_test=disturb(data.X_test))


def key_of(model: Method) -> str | None:
    """Return the model's key in ``COSTS``, or None. A subclass has none."""
    return _KEYS.get((type(model).__module__, type(model).__name__))


def loop_kernel(model: Any) -> Kernel:
    """Return the kernel that takes a built-in method through its trials. Its module calls it ``_advance``."""
    return sys.modules[model._advance.__module__]._advance


def interpreted_seconds(model: Method, data: Dataset, n_trials: int | None = None) -> float:
    """Estimate the time that ``interpret_and_check`` takes to replay a built-in method."""
    cost = COSTS[key_of(model) or ""]
    refit_work = getattr(model, "n_iter", 1) * max(getattr(model, "n_ut", 0) / DEFAULT_WINDOW, 1)
    microseconds = (n_trials or data.n_test) * cost.test_microseconds * refit_work
    microseconds += data.n_calibration * cost.calibration_microseconds
    feature_work = data.n_features**2 * max(data.n_features / CUBIC_ABOVE_FEATURES, 1)
    return 2 * (OVERHEAD_SECONDS + feature_work * microseconds / 1e6)


# The allowance


def seconds_left(key: str) -> float:
    """Return what is left of a method's allowance."""
    return ALLOWANCE_SHARE * (SHARED_COMPILE_SECONDS + COSTS[key].compile_seconds) - _spent(key)


def note_compiled(key: str) -> None:
    """Renew a method's allowance, for when an upgrade has made its machine code out of date."""
    _not_in_cache.discard(key)
    _spent_seconds.pop(key, None)
    if note := _note(key):
        with suppress(OSError):
            note.unlink()


def _spend(key: str, seconds: float) -> bool:
    """Take this much from a method's allowance if it is there, and return whether it was."""
    if seconds > seconds_left(key):
        return False
    # Threads or processes that get here together may lose each other's seconds, which only delays compiling.
    spent = _spent(key) + seconds
    _spent_seconds[key] = spent
    if note := _note(key):
        with suppress(OSError):
            note.write_text(str(spent), "ascii")
    return True


def _spent(key: str) -> float:
    spent = _spent_seconds.get(key, 0.0)
    if note := _note(key):
        with suppress(OSError, ValueError):  # there is no note, or another process is writing it
            return max(spent, float(note.read_text("ascii")))
    return spent


def _note(key: str) -> Path | None:
    folder = cache_folder()
    return folder / f"{key}.interpreted-seconds" if folder else None


def cache_folder() -> Path | None:
    """Return where Numba keeps the methods' machine code, or None if it cannot keep any."""
    assert isinstance(calibrate, Kernel)
    return calibrate.cache_folder


# Overruling ``run``


def always_compile() -> AbstractContextManager[None]:
    """Make this thread's replays use machine code: to get it compiled, or to compare scores to the last bit."""
    return _compiling_is("always")


def never_compile() -> AbstractContextManager[None]:
    """Make this thread's replays raise NotCompiledError if they are large, or would have to wait for the compiler.

    They use no allowance, so the caller should have the methods compiled later.
    """
    return _compiling_is("never")


@contextmanager
def _compiling_is(choice: Literal["always", "never"]) -> Iterator[None]:
    token = _compiling.set(choice)
    try:
        yield
    finally:
        _compiling.reset(token)


def always_compiles() -> bool:
    """Return whether ``always_compile``, or else the environment, has asked for plain compiling on first use."""
    if choice := _compiling.get():
        return choice == "always"
    return os.environ.get(ALWAYS_COMPILE_VARIABLE, "") not in ("", "0")


def cached_kernels_only() -> AbstractContextManager[None]:
    """Make this thread raise NotCompiledError at a kernel that is neither in memory nor in Numba's cache."""
    return before_compiling(_refuse)


def _refuse() -> NoReturn:
    raise NotCompiledError("The method has not been compiled yet.")


def announce(labels: list[str]) -> None:
    """Say on stderr why there is a wait."""
    if cache_folder():
        outlook = "The result is kept for next time."
    else:
        outlook = "To keep the result for next time, set NUMBA_CACHE_DIR to a writable folder."
    print(f"Compiling {', '.join(labels)}, which takes some seconds. {outlook}", file=sys.stderr, flush=True)
