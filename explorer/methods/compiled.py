"""Compile the methods' inner loops with Numba, or run them as plain Python. ``first_use.py`` chooses which.

A *kernel* is a function with one of three decorators:

- ``kernel`` for most. It must not make an array, so it writes its results to arrays that it is given.
- ``large_kernel`` for one that is too large to be compiled again inside each of its callers, such as a loop over
  the trials.
- ``allocating_kernel`` for one that makes an array.

Kernels take positional arguments only when called from Python, and do not check their indices.

Numba's cache notices a change to a kernel's own file, but not to a kernel or a constant that it imports. After editing
a shared one, delete ``explorer/methods/__pycache__``.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets the loops over a window use SIMD. NaN and infinity keep their meaning.
_OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_interpreting = ContextVar("interpreting", default=False)
_before_compiling: ContextVar[Callable[[], None] | None] = ContextVar("before_compiling", default=None)
_being_compiled: list[object] = []  # by any thread. Numba compiles in one thread at a time, callers before callees


class Kernel:
    """A function that Numba compiles on first use. It releases the GIL, and its machine code is kept on disk."""

    def __init__(self, function: Callable[..., object], *, allocates: bool, inline: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._allocates = allocates
        self._inline = inline

    def __call__(self, *arguments: object) -> object:
        if _interpreting.get():
            return self._function(*arguments)
        return self.compiled(*arguments)

    @property
    def is_loaded(self) -> bool:
        """Whether this process has machine code for the function."""
        return "compiled" in vars(self) and bool(self.compiled.overloads)

    @property
    def was_never_compiled(self) -> bool:
        """Whether there is no machine code, in memory or on disk. Asking Numba to load it takes far longer to fail."""
        if self.is_loaded:
            return False
        module = self._function.__module__.rpartition(".")[2]
        index_files = f"{module}.{self._function.__name__}-*.nbi"
        return not (self.cache_folder and any(self.cache_folder.glob(index_files)))

    @property
    def cache_folder(self) -> Path | None:
        """Where the machine code is kept, or None if no place is writable."""
        folder = self.compiled.stats.cache_path
        return Path(folder) if folder else None

    @cached_property
    def compiled(self) -> Any:
        """Numba's version of the function, for Python to call."""
        return self._jit(self._function)

    @cached_property
    def _for_kernels(self) -> Any:
        """Numba's version of the function, for other kernels to call. Python must not call it.

        An inlined function would also be copied into its entry point for Python, and so be compiled twice. Few are ever
        called from Python, so this version has no such entry point.
        """
        if not self._inline:
            return self.compiled
        function = self._function
        twin = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        twin.__qualname__ += "_inlined"  # Numba's cache tells functions apart by their names, and not by their options
        return self._jit(twin, **_private_option("no_cpython_wrapper", True))

    def _jit(self, function: Callable[..., object], **extra_options: bool) -> Any:
        numba = _numba()
        # Both options are always stated, or Numba would take them from whichever kernel calls this one first.
        options = _OPTIONS | {"forceinline": self._inline} | reference_counting_option(self._allocates)
        options |= _private_option("no_cfunc_wrapper", True)  # an entry point for C would only take time to compile
        try:
            return numba.njit(cache=True, **options, **extra_options)(function)
        except RuntimeError:  # neither the install nor the user's cache folder is writable
            return numba.njit(**options, **extra_options)(function)


@cache
def _numba() -> ModuleType:
    """Import Numba, and tell it that a Kernel stands for its compiled function, so one kernel can call another."""
    import numba.extending
    from numba.core import event

    class CompileListener(event.Listener):
        """Hears of each function that Numba compiles, but not of one that it finds in its cache."""

        def on_start(self, started: event.Event) -> None:
            _being_compiled.append(started)
            if callback := _before_compiling.get():
                callback()

        def on_end(self, ended: event.Event) -> None:  # also called if ``on_start`` raised
            del _being_compiled[-1:]

    event.register("numba:compile", CompileListener())
    numba.extending.typeof_impl.register(Kernel)(lambda kernel, context: numba.typeof(kernel._for_kernels))
    return numba


def reference_counting_option(enabled: bool) -> dict[str, bool]:
    """Return the option that turns Numba's counting of references to arrays on or off.

    It is private, and has no public equivalent. If a release of Numba drops it, this returns no option: kernels then
    always count references, which gives the same results in about twice the time.
    """
    return _private_option("_nrt", enabled)


def _private_option(name: str, value: bool) -> dict[str, bool]:
    """Return an option of Numba's that is not documented, or no option if this release lacks it."""
    try:
        from numba.core.options import DefaultOptions
    except ImportError:
        return {}
    return {name: value} if hasattr(DefaultOptions, name) else {}


def kernel(function: Function) -> Function:
    """Compile a function that makes no array.

    It is inlined and counts no references, because a call and the counting would each cost more than its arithmetic.
    """
    return cast(Function, Kernel(function, allocates=False, inline=True))


def large_kernel(function: Function) -> Function:
    """Compile a function that makes no array, without inlining it: that would slow the compiling of each caller."""
    return cast(Function, Kernel(function, allocates=False, inline=False))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes an array, for which Numba must count references."""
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


@contextmanager
def before_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call ``callback`` whenever this thread is about to compile a function. It may raise, to prevent that."""
    token = _before_compiling.set(callback)
    try:
        yield
    finally:
        _before_compiling.reset(token)


def compiler_is_busy() -> bool:
    """Return whether some thread is compiling. Until it is done, no other can even load from Numba's cache."""
    return bool(_being_compiled)
