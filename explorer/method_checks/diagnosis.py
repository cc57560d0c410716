"""Find the likely cause of a fault, from an exception or from the names that a method's code uses."""

import dis
import inspect
import linecache
import os
import pickle
import re
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Literal

import numpy as np

import explorer
from explorer.methods import OnlineClassifier
from explorer.records import Dataset

_LIBRARY_FOLDERS = (
    f"{Path(explorer.__file__).parent}{os.sep}",
    str(Path(np.__file__).parents[1]),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
)
SHAPES = "x is (n_features,), means_ is (2, n_features), and covariances_ is (2, n_features, n_features)."


def describe_error(error: Exception, method: OnlineClassifier) -> str:
    """Return what was raised, the last line of the user's own code that led to it, and the usual remedy."""
    text = f"It raised {type(error).__name__}: {str(error).strip().rstrip('.'):.300}."
    own_frames = [
        (frame.f_code, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_code.co_filename.startswith(_LIBRARY_FOLDERS)
    ]
    for code, line in reversed(own_frames):
        if source := linecache.getline(code.co_filename, line).strip():
            text += f" That was in {code.co_name}, at `{source}`."
            break
    return f"{text} {_remedy(error, method)}".strip()


def _remedy(error: Exception, method: OnlineClassifier) -> str:
    message = str(error)
    if isinstance(error, NameError) and (quoted := re.search(r"'(\w+)'", message)):
        name = quoted[1]
        return f"If {name} belongs to the method, write self.{name}. Otherwise define it or import it first."
    if isinstance(error, AttributeError) and isinstance(error.obj, OnlineClassifier):
        if error.name in ("means", "covariances"):
            return f"Its name ends in an underscore: self.{error.name}_."
        if error.name in inspect.signature(type(error.obj).__init__).parameters:
            return f"Keep each argument of __init__ under its own name: self.{error.name} = {error.name}."
        return f"Set self.{error.name} in start(self, X, y), and check that `self.` is not missing there."
    if isinstance(error, TypeError) and re.search(r"\b(start|update)\(\) (takes|missing)", message):
        return "Define them as start(self, X, y) and update(self, x, y), even if y is not used."
    if isinstance(error, np.linalg.LinAlgError):
        return "A covariance may have no inverse. Use np.linalg.pinv, or add a small ridge to its diagonal."
    if isinstance(error, TypeError) and "cannot pickle" in message:
        return "explain and Adaptive copy the model. Keep numbers, lists and arrays in it, and no generator or file."
    if "NoneType" in message and not method.uses_labels:
        return "update is given None for y, unless the class sets uses_labels = True."
    if isinstance(error, ValueError | IndexError) and re.search(r"shape|broadcast|dimension|axis", message):
        return f"Check the shapes: {SHAPES}{label_hint(method)}"
    return ""


def label_hint(method: OnlineClassifier) -> str:
    """Return a sentence for an ``update`` that reads a label which it is not given. NumPy accepts ``means_[None]``."""
    code = getattr(type(method).update, "__code__", None)
    if method.uses_labels or code is None or code.co_argcount < 3:
        return ""
    if "update" in code.co_names or any(each.opname.endswith("NONE") for each in dis.get_instructions(code)):
        return ""  # it only passes the label on, or it tests for None
    label = code.co_varnames[2]
    # One instruction may load two variables.
    loaded = (np.ravel(each.argval) for each in dis.get_instructions(code) if "LOAD_FAST" in each.opname)
    if not any(label in names for names in loaded):
        return ""
    return f" update reads {label}, which is None unless the class sets uses_labels = True."


def update_is_ignored(method: OnlineClassifier) -> bool:
    """Return whether a subclass of a built-in method defines an ``update``, which that method's loop never calls."""
    kind = type(method)
    has_built_in_loop = kind._advance is not OnlineClassifier._advance and kind._advance.__module__.startswith(
        "explorer."
    )
    return has_built_in_loop and kind.update is not OnlineClassifier.update


def _own_functions(method: OnlineClassifier) -> Iterator[FunctionType]:
    """Yield the functions that the user's own classes define."""
    for kind in type(method).__mro__:
        for value in vars(kind).values():
            if isinstance(value, FunctionType) and not value.__code__.co_filename.startswith(_LIBRARY_FOLDERS):
                yield value


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of some code, and then those of its comprehensions and inner functions."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _outer_variables(function: FunctionType) -> dict[str, object]:
    """Return the variables around a function: its module's or notebook's, and those of any enclosing function."""
    variables = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has not been assigned yet
            variables[name] = cell.cell_contents
    return variables


def reads_from_outside(method: OnlineClassifier, field: Literal["X_test", "y_test"]) -> str | None:
    """Return the expression by which the method's code reads this part of a Dataset, such as "data.y_test", if any.

    No experiment can show this, since the checks run on other trials than those that the method has got hold of.
    """
    is_given = method.get_params(deep=False).get(field) is not None
    for function in _own_functions(method):
        variables = _outer_variables(function)
        loaded: tuple[str, object] = ("", None)  # what the previous instruction named, and its value
        for instruction in _instructions(function.__code__):
            name = instruction.argval
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and name in variables:
                if name == field:
                    return field
                loaded = name, variables[name]
            elif instruction.opname == "LOAD_ATTR":
                if name == field and isinstance(loaded[1], Dataset):
                    return f"{loaded[0]}.{field}"
                if name == field and is_given:
                    return f"self.{field}"
                loaded = f"self.{name}", inspect.getattr_static(method, name, None)
            else:
                loaded = "", None
    return None


def snapshot(model: OnlineClassifier) -> dict[str, bytes]:
    """Return the state of each attribute that can be pickled, by the name that a user knows it by."""
    state = {}
    for name, value in vars(model).items():
        with suppress(pickle.PicklingError, AttributeError, TypeError):
            state["means_ or covariances_" if name == "_estimate" else name] = pickle.dumps(value)
    return state


def lost_update(fitted: OnlineClassifier) -> str | None:
    """Return why an ``update`` that changes no output has lost its result, if its code shows that."""
    code = getattr(type(fitted).update, "__code__", None)
    if code is None:
        return None
    for name in ("means", "covariances"):
        for local in (f"{name}_", name):
            if local in code.co_varnames[code.co_argcount :]:
                return f"update sets the local variable {local}, which is lost when it returns. Set self.{name}_."
        if name in vars(fitted):
            return f"It sets self.{name}, but the boundary is made from self.{name}_. Add the underscore."
    return None
