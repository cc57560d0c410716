"""Turn a list of methods, given as keys or as estimators, into estimators with distinct names."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from inspect import signature

from explorer.checks import InputError
from explorer.methods import METHODS, Method
from explorer.registry import DECODER, build, method_class, method_knobs, method_label

MAX_VALUE_CHARACTERS = 20  # of a parameter's value, in a name


def choose_methods(methods: Iterable[str | Method], knobs: Mapping[str, object]) -> dict[str, Method]:
    """Return an estimator for each method, by name. ``knobs`` apply to the methods that are given as keys.

    A key is its own name. An estimator is named by the parameters that are not at their defaults:

    >>> import explorer
    >>> list(choose_methods(["fcm", explorer.FuzzyCMeans(m=3), explorer.PooledMean()], {}))
    ['fcm', 'FCM (m=3)', 'pmean']
    """
    methods = list(methods)
    for method in methods:
        _check_kind(method)
    keys = [method for method in methods if isinstance(method, str)]
    _check_knobs_are_used(knobs, keys)
    chosen: dict[str, Method] = {}
    for method in methods:
        if isinstance(method, str):
            chosen[method] = build(method, knobs)
        else:
            method._check_knobs()
            # The copy keeps a result true to its name, whatever is done to the estimator afterwards.
            chosen[_unused_name(method, taken={*keys, *chosen})] = deepcopy(method)
    return chosen


def registered_key(model: Method) -> str | None:
    """Return the key of an estimator's class, or None if that class is not registered."""
    return next((key for key, method in METHODS.items() if method is type(model)), None)


def _check_kind(method: object) -> None:
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(f"{method.__name__} is a class. Give an instance of it, {method.__name__}(), or its key.")
    if not isinstance(method, str | Method):
        raise InputError(
            f"A {type(method).__name__} is not a method. Give a key such as 'fcm', or an estimator such as "
            "explorer.FuzzyCMeans(m=3). Any other linear classifier gets a key from explorer.register."
        )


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


def _unused_name(model: Method, taken: set[str]) -> str:
    key = registered_key(model)
    changed = _changed_parameters(model)
    if key and not changed and key not in taken:
        return key
    # A subclass that sets no label inherits its parent's, and would pass for it.
    label = method_label(key) if key else vars(type(model)).get("label") or type(model).__name__
    name = f"{label} ({', '.join(changed)})" if changed else label
    reserved = {*taken, *METHODS, *map(method_label, METHODS), DECODER}
    number = 1
    numbered = name
    while numbered in reserved:
        number += 1
        numbered = f"{name} #{number}"
    return numbered


def _changed_parameters(model: Method) -> list[str]:
    """Return "name=value" for each parameter that is not at its default."""
    values = model.get_params(deep=False)
    changed = []
    for name, parameter in signature(type(model)).parameters.items():
        if name in values and _as_text(values[name]) != _as_text(parameter.default):
            changed.append(f"{name}={_as_text(values[name]):.{MAX_VALUE_CHARACTERS}}")
    return changed


def _as_text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).split())
