"""Turn what a user gives as ``methods``, keys or estimators, into models that can be told apart.

A Stage's methods keep their keys while a slider moves their knobs, and their labels say what the knobs are:

>>> import explorer
>>> for method in choose_methods(["static", explorer.FuzzyCMeans(m=1.2), "fcm"]):
...     print(method.key, "is", method.label)
static is STATIC
fcm is FCM (m=1.2)
fcm-2 is FCM (m=2)

A comparison has one name for each, which is a key only if that key, with the comparison's knobs, gives the same model:

>>> list(name_methods(["fcm", explorer.FuzzyCMeans(m=3), explorer.PooledMean()], {}))
['fcm', 'FCM (m=3)', 'pmean']
"""

import copy
import inspect
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from explorer.checks import InputError
from explorer.methods import METHODS, Method
from explorer.methods.borrowed import Borrowed, borrow
from explorer.registry import DECODER, build, method_class, method_knobs, method_label

MAX_VALUE_CHARACTERS = 16  # of a knob's value in a label
# These look like classifiers of features, and would fail later for a reason that misleads.
_NOT_METHODS = {
    "Decoder": 'A Decoder makes its own features. List "Decoder" for the default one. To try other settings, give them '
    "to explorer.load, such as features= and band=.",
    "Adaptive": "Adaptive is only needed for scikit-learn's cross-validation. List the method inside it.",
}


class ChosenMethod(NamedTuple):
    key: str
    """Its key in ``METHODS``, or else its label in lower case. Further copies end in -2, -3 and so on."""
    label: str
    """Its name on screen, with the knobs that set it apart."""
    model: Method
    """A copy, so that later changes to the user's instance have no effect."""


def choose_methods(methods: object) -> list[ChosenMethod]:
    """Return the methods in order. Each is a key, an estimator or its class, and a mapping gives them labels."""
    given_labels = None
    if isinstance(methods, Mapping):
        given_labels = [str(label) for label in methods]
        items = list(methods.values())
    elif isinstance(methods, str):
        items = [key.strip() for key in methods.split(",")]
    elif isinstance(methods, list | tuple):
        items = list(methods)
    else:
        items = [methods]
    if not items:
        raise InputError(f"methods is empty. Give at least one estimator, or one of {', '.join(METHODS)}.")

    # The default Decoder is STATIC on features of its own.
    models = [build("static", {}) if _is_decoder(item) else _as_model(item) for item in items]
    keys: list[str] = []
    labels: list[str] = []
    for item, model in zip(items, models, strict=True):
        keys.append(copy_key(DECODER if _is_decoder(item) else _key_of(model), keys))
        labels.append(_unused(DECODER if _is_decoder(item) else _label_of(model, models), labels, "{} #{}"))
    if len([item for item in items if _is_decoder(item)]) > 1:
        raise InputError("methods lists the Decoder twice. Give it once.")
    return [ChosenMethod(*parts) for parts in zip(keys, given_labels or labels, models, strict=True)]


def copy_key(key: str, taken: Collection[str]) -> str:
    """Return the key, or if that is taken, the first of key-2, key-3 and so on that is free."""
    return _unused(key, taken, "{}-{}")


def name_methods(methods: Iterable[object], knobs: Mapping[str, object]) -> dict[str, Method]:
    """Return a model for each method, by name. A mapping gives the names. ``knobs`` apply only to keys."""
    reserved = {*METHODS, *map(method_label, METHODS), DECODER}
    if isinstance(methods, Mapping):
        _check_knobs_are_used(knobs, [method for method in methods.values() if isinstance(method, str)])
        if taken := [name for name in methods if name in reserved]:
            raise InputError(f"{taken[0]!r} is the name of a built-in method. Choose another, or give a list.")
        return {
            str(name): build(method, knobs) if isinstance(method, str) else _as_model(method)
            for name, method in methods.items()
        }
    methods = list(methods)
    keys = [method for method in methods if isinstance(method, str)]
    _check_knobs_are_used(knobs, keys)
    named: dict[str, Method] = {}
    for method in methods:
        if isinstance(method, str):
            named[method] = build(method, knobs)
            continue
        model = _as_model(method)
        key = registered_key(model)
        if key and not _moved_knobs(model) and key not in (*keys, *named):
            named[key] = model
        else:
            named[_unused(_label_of(model, [model]), {*reserved, *named}, "{} #{}")] = model
    return named


def _check_knobs_are_used(knobs: Mapping[str, object], keys: list[str]) -> None:
    used = {knob.name for key in keys for knob in method_class(key).knobs}
    for name in knobs:
        if name not in method_knobs():
            raise InputError(f"There is no knob {name!r}. Choose from {', '.join(method_knobs())}.")
        if name not in used:
            owners = [key for key, method in METHODS.items() if any(knob.name == name for knob in method.knobs)]
            raise InputError(
                f"The knob {name!r} would have no effect: it belongs to {', '.join(owners)}. Add such a key to the "
                "methods, or leave the knob out. An estimator keeps the knobs that it was made with."
            )


def _is_decoder(item: object) -> bool:
    return isinstance(item, str) and item == DECODER


def _as_model(item: Any) -> Method:
    if isinstance(item, str):
        return method_class(item)()
    if isinstance(item, type):
        item = item()
    if isinstance(item, Method):
        item._check_knobs()
        return copy.deepcopy(item)
    if type(item).__name__ in _NOT_METHODS and type(item).__module__.startswith("explorer."):
        raise InputError(_NOT_METHODS[type(item).__name__])
    if hasattr(item, "fit") and hasattr(item, "decision_function"):
        return borrow(item, type(item).__name__)()
    raise InputError(
        f"methods holds {item!r:.60}. Give keys such as 'fcm', estimators such as explorer.FuzzyCMeans(m=3), or "
        "linear classifiers with fit and decision_function."
    )


def registered_key(model: object) -> str | None:
    """Return the key under which the model's own class is registered, or None if it is not."""
    return next((key for key, method in METHODS.items() if type(model) is method), None)


def _name_of(model: Method) -> str:
    """Return a method's short name. An inherited one would pass a user's subclass off as its parent."""
    if key := registered_key(model):
        return model.label or key
    name = vars(type(model)).get("label") or type(model).__name__
    is_taken = name.lower() in {taken.lower() for taken in (*METHODS, *map(method_label, METHODS), DECODER)}
    return f"Your {name}" if is_taken else name


def _key_of(model: Method) -> str:
    if key := registered_key(model):
        return key
    return _name_of(model).lower().replace(" ", "-")


def _label_of(model: Method, all_models: Sequence[Method]) -> str:
    """Return the method's name, with each knob that this copy or another one has moved from its default."""
    copies = [other for other in all_models if type(other) is type(model)]
    moved = {name for other in copies for name in _moved_knobs(other)}
    shown = [f"{name}={_value_text(value)}" for name, value in _knobs_of(model).items() if name in moved]
    return f"{_name_of(model)} ({', '.join(shown)})" if shown else _name_of(model)


def _knobs_of(model: Method) -> dict[str, object]:
    return {} if isinstance(model, Borrowed) else model.get_params(deep=False)


def _moved_knobs(model: Method) -> list[str]:
    defaults = inspect.signature(type(model).__init__).parameters
    return [name for name, value in _knobs_of(model).items() if not _same_value(value, defaults[name].default)]


def _value_text(value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= MAX_VALUE_CHARACTERS else text[: MAX_VALUE_CHARACTERS - 1] + "…"


def _unused(name: str, taken: Collection[str], pattern: str) -> str:
    """Return the name, with a number added to it if it is taken."""
    candidate = name
    number = 1
    while candidate in taken or (number > 1 and candidate in METHODS):
        number += 1
        candidate = pattern.format(name, number)
    return candidate


def _same_value(first: object, second: object) -> bool:
    return first is second or bool(np.isscalar(first) and np.isscalar(second) and first == second)


def same_model(first: Method, second: Method) -> bool:
    """Return whether two models are sure to behave alike. Those that hold arrays or other objects never are."""
    if type(first) is not type(second) or vars(first).keys() != vars(second).keys():
        return False
    return all(_same_value(value, vars(second)[name]) for name, value in vars(first).items())
