"""Everything that the stage draws for one run, as arrays in the plane. Playing needs nothing more."""

import base64
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError, class_indices
from explorer.measures import summarise_error
from explorer.methods import Method
from explorer.notices import without_hints
from explorer.plotting.palette import CLASS_COLOURS, method_style
from explorer.plotting.plane import Plane, plane_for, still_plane
from explorer.records import Dataset
from explorer.registry import DECODER, method_class, method_label, unavailable
from explorer.replay import replay
from explorer.truth import Truth

Scene = dict[str, Any]

MOST_TRIALS, MOST_ENTRIES = 20_000, 10_000_000  # the second bounds test trials times features squared
_DRIFTS = {"shift": "jump to a new place", "grad": "slide slowly away", "both": "jump, then keep sliding"}


def check_size(data: Dataset) -> None:
    if data.n_calibration + data.n_test > MOST_TRIALS or data.n_test * data.n_features**2 > MOST_ENTRIES:
        raise InputError(
            f"{data.n_test} test trials of {data.n_features} features are too many to animate. Use fewer, or get "
            "the scores from `bci-explorer run`."
        )


def headline(data: Dataset, values: Mapping[str, Any]) -> str:
    """One sentence that says what is on screen."""
    if values["source"] == "stream":
        return (
            f"{data.name}, live: each method was calibrated on {data.n_calibration} trials, and adapts to each new one."
        )
    if data.truth is None or values["source"] != "features":
        subject = "Simulated EEG" if values["source"] == "eeg" else data.name or "Your data"
        return (
            f"{subject}: each method is calibrated on {data.n_calibration} trials, then classifies the next "
            f"{data.n_test} one at a time."
        )
    moves = _DRIFTS[values["drift"]] if values["r_chg"] else "circle each other" if values["rotation"] else "stay put"
    shown = {"outliers": values["outliers"], "rotation": values["rotation"] and values["r_chg"]}
    if values["drift_path"]:
        moves, shown["rotation"] = f"follow a drawn path (measured r_chg {data.r_chg:.2f})", False
    shown |= {"unequal classes": values["balance"] != 0.5, "long runs": values["run_length"] > 1}
    harder = " and ".join(name for name, present in shown.items() if present)
    return (
        f"After calibration the classes {moves}{harder and ', with ' + harder}; each method tries to keep them apart."
    )


def backdrop(data: Dataset, plane: Plane) -> Scene:
    """What all methods on these features share: the trials, the truth if known, and the axes."""
    calibration, test = plane.points(data.X_calibration), plane.points(data.X_test)
    if data.n_features == 1:
        for points in (calibration, test):
            points[:, 1] = (np.arange(len(points)) * 0.618) % 1 * 2 - 1
    if data.truth:
        path = np.vstack([plane.points(data.truth.means).reshape(-1, 2), plane.points(data.truth.start)])
        reach = 2.6 * np.sqrt(plane.ellipses(data.truth.covariances)[:, [0, 2]].max(axis=0)).clip(0.5)
        low, high = path.min(axis=0) - reach, path.max(axis=0) + reach
    elif plane.still:
        low, high = np.quantile(calibration, [0.02, 0.98], axis=0) + np.array([[-1.5], [1.5]])
    else:
        ends = np.vstack([np.quantile(points, [0.02, 0.98], axis=0) for points in (calibration, test)])
        low, high = ends.min(axis=0) - 0.6, ends.max(axis=0) + 0.6
    return {
        "bounds": [*low.tolist(), *high.tolist()],
        "caption": plane.caption,
        "calibration": calibration,
        "calibrationClasses": class_indices(data.y_calibration, data.classes).astype(np.uint8),
        "test": test,
        "testClasses": None if data.y_test is None else class_indices(data.y_test, data.classes).astype(np.uint8),
        "truth": data.truth and {"means": plane.points(data.truth.means), "terms": _optimum(data.truth, plane)},
    }


def _optimum(truth: Truth, plane: Plane) -> list[Scene]:
    """The optimal boundary is where the sum of sign * exp(quadratic) over these terms is zero."""
    terms = []
    for shares, means, covariance in truth.components:
        if lean := shares[1] - shares[0]:
            precision = np.linalg.inv(covariance)
            weights = means @ precision
            bias = np.log(abs(lean)) - (np.sum(weights * means, axis=1) + np.linalg.slogdet(covariance)[1]) / 2
            quadratic = np.broadcast_to(-precision / 2, (len(means), *precision.shape))
            terms.append({"sign": int(np.sign(lean)), "boundary": plane.slice(quadratic, weights, bias)})
    return terms


def new_scene(data: Dataset, plane: Plane, values: Mapping[str, Any]) -> Scene:
    """A scene whose methods are all still to come."""
    return {
        "headline": headline(data, values),
        "nTest": data.n_test,
        "sessionStarts": [start for _, start in data.sessions[1:]],
        "averaged": values["source"] == "features",
        "live": values["source"] == "stream",
        "hasSignals": data.signals is not None and values["source"] != "stream",
        "classNames": data.class_names,
        "classColours": CLASS_COLOURS,
        "bayesError": data.truth and data.truth.bayes_error,
        "backdrop": backdrop(data, plane),
        "methods": [placeholder(key) for key in values["methods"]],
    }


def replayed_method(key: str) -> str:
    """The key of the method that a panel replays. The default Decoder is STATIC, on features that adapt."""
    return "static" if key == DECODER else key


def describe(key: str) -> Scene:
    method, (colour, dashes) = method_class(replayed_method(key)), method_style(key)
    return {
        "key": key,
        "label": DECODER if key == DECODER else method_label(key),
        "summary": "its features follow the drift" if key == DECODER else method.summary,
        "usesLabels": method.uses_labels,
        "colour": colour,
        "dashes": dashes,
    }


def placeholder(key: str, message: str | None = None) -> Scene:
    """A method with nothing to draw: it is still working, or ``message`` says why not."""
    return describe(key) | {"working": message is None, "message": message}


def method_scene(key: str, model: Method, data: Dataset, plane: Plane) -> Scene:
    """Replay one method and project it. A method that fails says so in its own panel, and the others go on."""
    if reason := unavailable(replayed_method(key), data):
        return placeholder(key, f"Unavailable: it {reason}.")
    try:
        trace = replay(model, data)
    except InputError as error:
        return placeholder(key, without_hints(error.notice))
    except Exception as error:  # a user's own method may raise anything
        return placeholder(key, f"It failed with {type(error).__name__}: {error}")
    scene: Scene = describe(key) | {"notices": trace.notices}
    if own_features := data if key == DECODER else trace.space:
        plane = (still_plane if plane.still else plane_for)(own_features)
        scene["backdrop"] = backdrop(own_features, plane)
        if key == DECODER:
            scene["backdrop"]["caption"] = "On its own features and axes."
    scene |= {
        "means": plane.points(trace.means),
        "ellipses": plane.ellipses(trace.covariances),
        "boundary": _unit_size(plane.slice(trace.quadratic, trace.weights, trace.bias)),
        "predictions": trace.scores > 0,
        "mistakes": trace.mistakes,
        "doubts": None if trace.mean_covariances is None else plane.ellipses(trace.mean_covariances),
        "outliers": None if trace.outliers is None else trace.outliers > 0.5,
        "trimmed": trace.trimmed,
        "beliefs": trace.beliefs,
    }
    if trace.mistakes is not None:
        scene |= summarise_error(trace.mistakes, np.asarray(data.y_test), independent=model.fixed)._asdict()
    return scene


def _unit_size(boundary: Floats) -> Floats:
    """Only the sign is drawn. Scaling each row keeps it within float32, and blends frames evenly."""
    return boundary / np.abs(boundary).max(axis=1, keepdims=True).clip(1e-300)


def encode(scene: Any) -> str:
    """JSON, with each array as base64 of its bytes or of float32. It is safe inside a <script>."""

    def pack(array: np.ndarray) -> dict[str, str]:
        kind = "u1" if array.dtype.itemsize == 1 else "f4"
        return {kind: base64.b64encode(array.astype("<" + kind).tobytes()).decode()}

    return json.dumps(scene, default=pack, separators=(",", ":")).replace("<", "\\u003c")
