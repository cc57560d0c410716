"""Notice when an estimator's settings have changed since it was fitted.

The settings are recorded as Python source text, such as ``"[8.0, 30.0]"``. Text is a copy that nothing can alter in
place, and it is what Decoder files and pickles hold. It is compared by the value that it spells, so ``250``,
``250.0`` and ``np.float64(250.0)`` are one setting.
"""

import ast
from collections.abc import KeysView, ValuesView
from typing import Any

import numpy as np

from explorer.checks import InputError


def as_builtin(value: Any) -> Any:
    """Return a number, text or sequence in Python's own types. Anything else is returned as it is.

    >>> as_builtin((np.float32(0.5), np.array(["C3", "C4"])))
    (0.5, ['C3', 'C4'])
    """
    if isinstance(value, np.floating):
        return float(value)  # tolist() would leave a long double as it is
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays, and pandas' Series and Index
        value = value.tolist()
    if isinstance(value, bytes):  # as names are that come from HDF5
        return value.decode(errors="replace")
    if isinstance(value, tuple):
        return tuple(as_builtin(item) for item in value)
    if isinstance(value, list | range | KeysView | ValuesView):
        return [as_builtin(item) for item in value]
    return value


def settings_of(estimator: Any) -> dict[str, str]:
    """Record an estimator's parameters, with those of any estimator inside it."""
    recorded = {}
    for name, value in estimator.get_params().items():
        if hasattr(value, "get_params"):
            value = type(value).__name__  # its own parameters are listed too
        recorded[name] = repr(np.asarray(as_builtin(value), object).tolist())
    return recorded


def check_unchanged(estimator: Any, fitted_with: dict[str, str]) -> None:
    """Raise an InputError if a parameter's value is not the one that ``settings_of`` recorded."""
    for name, now in settings_of(estimator).items():
        before = fitted_with.get(name, now)
        if before != now and _value_of(before) != _value_of(now):
            raise InputError(f"{name} has changed since the calibration. Call fit again, or set it back.")


def _value_of(text: str) -> Any:
    """Return the value that the text spells, or the text itself if that is no plain value. Nothing in it is run."""
    try:
        return _evaluate(ast.parse(text, mode="eval").body)
    except (SyntaxError, ValueError, TypeError):
        return text


def _evaluate(node: ast.expr) -> Any:
    match node:
        case ast.List(items) | ast.Tuple(items):
            return [_evaluate(item) for item in items]
        # Release 0.1 recorded NumPy's values as NumPy prints them. A float32 prints fewer digits than it holds.
        case ast.Call(ast.Attribute(ast.Name("np"), "float16" | "float32" as kind), [number]):
            return float(np.dtype(kind).type(_evaluate(number)))
        case ast.Call(ast.Attribute(ast.Name("np")) | ast.Name("array"), [content]):
            return _evaluate(content)
    return as_builtin(ast.literal_eval(node))
