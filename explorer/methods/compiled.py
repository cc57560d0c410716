"""How kernels are compiled, and how they run until they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets the loops over a window use SIMD. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_interpreting = ContextVar("interpreting", default=False)


class Kernel:
    """A function that Numba compiles on first use. It releases the GIL, and its machine code is kept on disk."""

    def __init__(self, function: Any, *, allocates: bool, inline: bool) -> None:
        update_wrapper(self, function)
        self._function, self._allocates, self._inline = function, allocates, inline

    def __call__(self, *arguments: Any) -> Any:
        return (self._function if _interpreting.get() else self.compiled)(*arguments)

    @cached_property
    def compiled(self) -> Any:
        numba = _numba()
        # Both options are always stated, or Numba would take them from whichever kernel calls this one first.
        options = _OPTIONS | {"forceinline": self._inline} | reference_counting_option(self._allocates)
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**options)(self._function)


@cache
def _numba() -> Any:
    """Import Numba, and tell it that a Kernel stands for its compiled function, so one kernel can call another."""
    import numba.extending

    numba.extending.typeof_impl.register(Kernel)(lambda kernel, context: numba.typeof(kernel.compiled))
    return numba


def reference_counting_option(enabled: bool) -> dict[str, bool]:
    """Return the option that turns Numba's counting of references to arrays on or off.

    It is private, and has no public equivalent. If a release of Numba drops it, this returns no option: kernels then
    always count references, which gives the same results in about twice the time.
    """
    try:
        from numba.core.options import DefaultOptions
    except ImportError:
        return {}
    return {"_nrt": enabled} if hasattr(DefaultOptions, "_nrt") else {}


def kernel(function: Function) -> Function:
    """For a function that makes no array. It counts no references and is inlined: both cost more than its sums."""
    return cast(Function, Kernel(function, allocates=False, inline=True))


def large_kernel(function: Function) -> Function:
    """The same, for one that would take long to compile anew in each of its callers."""
    return cast(Function, Kernel(function, allocates=False, inline=False))


def allocating_kernel(function: Function) -> Function:
    """For a function that makes an array, which needs references to be counted."""
    return cast(Function, Kernel(function, allocates=True, inline=False))


@contextmanager
def interpreted() -> Iterator[None]:
    """Run this thread's kernels as plain Python: hundreds of times slower, but with no wait for the compiler."""
    token = _interpreting.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _interpreting.reset(token)
