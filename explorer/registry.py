"""Look methods up by key, and add your own."""

import re
from collections.abc import Mapping
from typing import Any

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import METHODS, Method, OnlineClassifier
from explorer.methods.borrowed import borrow
from explorer.records import Dataset
from explorer.simulate import SCENARIO_KNOBS

DECODER = "Decoder"  # stands for the default Decoder in a list of methods. No method's key has a capital

# A knob becomes an attribute of Explorer and a key in its links, so it cannot have one of the app's own names.
# fmt: off
_TAKEN = {
    *SCENARIO_KNOBS,
    "apply", "apply_in", "close", "controls", "data", "drift_path", "focus", "holds_uploads", "layout", "lesson",
    "lessons", "methods", "name", "notice", "offer_data", "on_stage", "param", "pinned", "pinned_methods",
    "predict_first", "presenter", "seed", "settings", "settings_of", "show_decoder", "signal_change", "signal_drift",
    "signal_recentre", "source", "source_offset", "speed", "study", "trial", "v", "view",
}
# fmt: on


def register(key: str, method: Any, *, adapts: str | None = None) -> None:
    """Add a method, so that Explorers and studies made from now on offer it, with a slider for each knob.

    Registering a key of your own again replaces it, so a notebook cell can be rerun.

    Parameters
    ----------
    key : str
        Its name in ``METHODS``, links and flags: lower-case letters, digits and dashes.
    method : type or estimator
        A subclass of ``OnlineClassifier``, or any linear classifier with ``fit`` and ``decision_function``.
    adapts : {"labels", "predictions", "unlabelled", "never"}, optional
        What such a classifier's ``partial_fit`` is given after each trial: the true label, its own prediction, the
        trial alone, or nothing. By default, the least that it accepts.

    Examples
    --------
    >>> from sklearn.linear_model import SGDClassifier
    >>> register("sgd", SGDClassifier(), adapts="predictions")
    >>> METHODS["sgd"].uses_labels
    False
    >>> del METHODS["sgd"]
    """
    if not isinstance(key, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", key):
        raise InputError(f"The key {key!r} must be lower-case letters, digits and dashes, like 'my-method'.")
    if isinstance(method, OnlineClassifier):
        raise InputError("register takes a subclass of explorer.OnlineClassifier: the class, not an instance.")
    if not (isinstance(method, type) and issubclass(method, OnlineClassifier)):
        method = borrow(method() if isinstance(method, type) else method, key, adapts)
    elif adapts is not None:
        raise InputError("An OnlineClassifier says for itself how it adapts. Leave out adapts.")
    if key in METHODS and METHODS[key].__module__.startswith("explorer."):
        raise InputError(f"{key!r} is a built-in method. Choose another key.")
    _check_knobs(key, method)
    METHODS[key] = method


def _check_knobs(key: str, method: type[OnlineClassifier]) -> None:
    """Raise an InputError unless each knob is an argument of the method, and clashes with no other setting."""
    others = {knob.name: knob for name, other in METHODS.items() if name != key for knob in other.knobs}
    arguments = method().get_params()
    for knob in method.knobs:
        if knob.name not in arguments:
            raise InputError(f"The knob {knob.name!r} is not an argument of {method.__name__}.__init__. Add it.")
        if knob.name in _TAKEN or others.get(knob.name, knob) != knob:
            raise InputError(
                f"Another setting is already called {knob.name!r}. Rename the knob, or, to share a method's "
                "slider, use its Knob from that method's `knobs`."
            )


def method_class(key: str) -> type[Method]:
    """Return the class that is registered under this key."""
    if key not in METHODS:
        raise InputError(f"There is no method {key!r:.40}. Choose from {', '.join(METHODS)}.")
    return METHODS[key]


def method_label(key: str) -> str:
    return method_class(key).label or key


def method_knobs() -> dict[str, Knob]:
    """Return every knob of every registered method, by name."""
    return {knob.name: knob for method in METHODS.values() for knob in method.knobs}


def knobs_text(knobs: Mapping[str, Any]) -> str:
    """Return knobs and their values on one line, leaving out those that are None.

    >>> knobs_text({"uc": 0.10, "covariance": "shared", "uc_covariance": None})
    'uc=0.1 covariance=shared'
    """
    shown = {name: f"{value:g}" if isinstance(value, float) else value for name, value in knobs.items()}
    return " ".join(f"{name}={value}" for name, value in shown.items() if value is not None)


def build(key: str, settings: Mapping[str, Any]) -> Method:
    """Make a method from whichever of ``settings`` are its knobs."""
    method = method_class(key)
    return method(**{knob.name: knob.check(settings[knob.name]) for knob in method.knobs if knob.name in settings})


def unavailable(key: str, data: Dataset) -> str | None:
    """Return why this method cannot run on these data, or None if it can."""
    return why_unavailable(method_class(key), data)


def why_unavailable(method: Method | type[Method], data: Dataset) -> str | None:
    """Return the same as ``unavailable``, for a method that need not be registered."""
    if method.uses_labels and data.y_test is None:
        return "needs the labels of the test trials"
    if method.needs_signals and data.signals is None:
        return "needs EEG signals: use a recording or simulated EEG"
    return None
