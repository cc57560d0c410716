"""How kernels are compiled, and how they run until they are."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets the loops over a window use SIMD. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_interpreting = ContextVar("interpreting", default=False)


class Kernel:
    """A function that Numba compiles on first use. It releases the GIL, and its machine code is kept on disk."""

    def __init__(self, function: Any, **options: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options: dict[str, Any] = _OPTIONS | options

    def __call__(self, *arguments: Any) -> Any:
        return (self._function if _interpreting.get() else self.compiled)(*arguments)

    @cached_property
    def compiled(self) -> Any:
        import numba

        try:
            return numba.njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**self._options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """What lets one kernel call another."""
        return self.compiled._numba_type_


def kernel(function: Function) -> Function:
    """For a function that makes no array. It counts no references and is inlined: both cost more than its sums."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


def large_kernel(function: Function) -> Function:
    """The same, for one that would take long to compile anew in each of its callers."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=False))


def allocating_kernel(function: Function) -> Function:
    """Both options are stated, since Numba would otherwise take them from whichever kernel calls this one first."""
    return cast(Function, Kernel(function, _nrt=True, forceinline=False))


@contextmanager
def interpreted() -> Iterator[None]:
    """Run this thread's kernels as plain Python: hundreds of times slower, but with no wait for the compiler."""
    token = _interpreting.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _interpreting.reset(token)
