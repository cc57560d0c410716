"""Build a scene: replay methods on a data set, and project the trials and the models onto a plane.

``scene_types`` documents every field. This builds a whole scene, which ``stage_images`` can then draw:

>>> import explorer
>>> from explorer.plotting.plane import plane_for
>>> data = explorer.simulate(n_test=50)
>>> plane = plane_for(data)
>>> scene = new_scene(data, plane, ["static"], headline="A static classifier under drift")
>>> scene["methods"] = [method_panel(describe_method("static"), explorer.Static(), data, plane)]
>>> scene["backdrop"]["test"].shape, scene["methods"][0]["boundary"].shape
((50, 2), (51, 6))
"""

import base64
import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError, Labels, class_indices
from explorer.measures import summarise_error
from explorer.method_choice import ChosenMethod
from explorer.methods import Method
from explorer.notices import without_hints
from explorer.plotting.palette import CLASS_COLOURS, distinct_styles, method_style
from explorer.plotting.plane import Plane
from explorer.plotting.scene_types import (
    Backdrop,
    Bytes,
    EmptyPanel,
    MethodDescription,
    MethodPanel,
    OptimumTerm,
    OwnAxes,
    ReplayedPanel,
    Scene,
    TrueDistribution,
)
from explorer.records import Dataset, Trace
from explorer.registry import DECODER, method_class, method_label, why_unavailable
from explorer.replay import replay
from explorer.truth import Truth

MAX_TRIALS = 20_000
MAX_COVARIANCE_ENTRIES = 10_000_000  # test trials times features squared: a replay keeps covariances for every trial

# The view reaches this far beyond the class means of a simulation, in standard deviations of a class.
SIMULATION_MARGIN = 2.6
# For other data it holds these quantiles of the trials, so that a few outliers cannot shrink the picture, and a
# margin in the plane's units. A stream's margin is wider, since it must leave room for drift that is still to come.
QUANTILES_IN_VIEW = (0.02, 0.98)
RECORDING_MARGIN = 0.6
STREAM_MARGIN = 1.5
GOLDEN_FRACTION = 0.618  # its multiples, modulo 1, are spread evenly


def check_size(data: Dataset) -> None:
    """Raise an InputError if the data are too large for a scene."""
    n_trials = data.n_calibration + data.n_test
    if n_trials > MAX_TRIALS or data.n_test * data.n_features**2 > MAX_COVARIANCE_ENTRIES:
        raise InputError(
            f"{data.n_test} test trials of {data.n_features} features are too many to animate. Use fewer, or get "
            "the scores from `bci-explorer run`.",
            kind="too_large",
        )


def new_scene(
    data: Dataset, plane: Plane, keys: Iterable[str], *, headline: str, averaged: bool = False, live: bool = False
) -> Scene:
    """Return a scene with an empty panel for each method in ``keys``. The keywords are fields of ``Scene``."""
    return {
        "headline": headline,
        "nTest": data.n_test,
        "sessionStarts": [start for _, start in data.sessions[1:]],
        "averaged": averaged,
        "live": live,
        "hasSignals": data.signals is not None and not live,
        "classNames": data.class_names,
        "classColours": CLASS_COLOURS,
        "bayesError": data.truth.bayes_error if data.truth else None,
        "backdrop": backdrop(data, plane),
        "methods": [empty_panel(describe_method(key)) for key in keys],
    }


def backdrop(data: Dataset, plane: Plane) -> Backdrop:
    """Return what all methods on these features share: the axes, the trials, and the truth if it is known."""
    calibration = plane.points(data.X_calibration)
    test = plane.points(data.X_test)
    if data.n_features == 1:  # the trials would all lie on one line, so spread them between the heights -1 and 1
        for points in (calibration, test):
            points[:, 1] = (np.arange(len(points)) * GOLDEN_FRACTION) % 1 * 2 - 1
    low, high = _corners_of_view(data, plane, calibration, test)
    return {
        "bounds": [*low.tolist(), *high.tolist()],
        "caption": plane.caption,
        "axes": plane.axes(data.feature_names),
        "nFeatures": data.n_features,
        "calibration": calibration,
        "calibrationClasses": _class_bytes(data.y_calibration, data),
        "test": test,
        "testClasses": None if data.y_test is None else _class_bytes(data.y_test, data),
        "truth": _true_distribution(data.truth, plane) if data.truth else None,
    }


def _corners_of_view(data: Dataset, plane: Plane, calibration: Floats, test: Floats) -> tuple[Floats, Floats]:
    """Return the lower left and the upper right corner of what must be in view."""
    if data.truth:
        means = np.vstack([plane.points(data.truth.means).reshape(-1, 2), plane.points(data.truth.start)])
        largest_variances = plane.ellipses(data.truth.covariances)[:, [0, 2]].max(axis=0)
        margin = SIMULATION_MARGIN * np.sqrt(largest_variances).clip(0.5)
        return means.min(axis=0) - margin, means.max(axis=0) + margin
    if plane.still:
        low, high = np.quantile(calibration, QUANTILES_IN_VIEW, axis=0)
        return low - STREAM_MARGIN, high + STREAM_MARGIN
    quantiles = np.vstack([np.quantile(points, QUANTILES_IN_VIEW, axis=0) for points in (calibration, test)])
    return quantiles.min(axis=0) - RECORDING_MARGIN, quantiles.max(axis=0) + RECORDING_MARGIN


def _class_bytes(labels: Labels, data: Dataset) -> Bytes:
    return class_indices(labels, data.classes).astype(np.uint8)


def _true_distribution(truth: Truth, plane: Plane) -> TrueDistribution:
    """Return the true means and the optimal boundary.

    That boundary is where p(x, class 1) - p(x, class 0) is zero. Each Gaussian adds its density to this difference,
    times class 1's share of it minus class 0's. The log of that term's size is quadratic in x.
    """
    terms: list[OptimumTerm] = []
    for shares, means, covariance in truth.components:
        share_difference = shares[1] - shares[0]
        if share_difference == 0:
            continue
        precision = np.linalg.inv(covariance)
        weights = means @ precision
        log_determinant = np.linalg.slogdet(covariance)[1]
        bias = np.log(abs(share_difference)) - (np.sum(weights * means, axis=1) + log_determinant) / 2
        quadratic = np.broadcast_to(-precision / 2, (len(means), *precision.shape))
        terms.append({"sign": int(np.sign(share_difference)), "boundary": plane.slice(quadratic, weights, bias)})
    return {"means": plane.points(truth.means), "terms": terms}


def replayed_method(key: str) -> str:
    """Return the key of the method that a panel replays. The default Decoder is STATIC, on features that adapt."""
    return "static" if key == DECODER else key


def describe_method(key: str) -> MethodDescription:
    """Return the name and the style of a method, or of the default Decoder."""
    method = method_class(replayed_method(key))
    colour, dashes = method_style(key)
    return {
        "key": key,
        "label": DECODER if key == DECODER else method_label(key),
        "summary": "its features follow the drift" if key == DECODER else method.summary,
        "usesLabels": method.uses_labels,
        "colour": colour,
        "dashes": dashes,
    }


class StagedMethod(NamedTuple):
    """A model to replay, and how to name and draw it."""

    description: MethodDescription
    model: Method


Lineup = dict[str, StagedMethod]  # by the key of each panel, in order


def stage_methods(chosen: Sequence[ChosenMethod]) -> Lineup:
    """Return the lineup of methods that need not be registered, each in a style of its own."""
    lineup: Lineup = {}
    styles = distinct_styles([method.key for method in chosen])
    for (key, label, model), (colour, dashes) in zip(chosen, styles, strict=True):
        description: MethodDescription = {
            "key": key,
            "label": label,
            "summary": vars(type(model)).get("summary", ""),  # an inherited one may no longer be true
            "usesLabels": model.uses_labels,
            "colour": colour,
            "dashes": dashes,
        }
        if key == DECODER:
            description["summary"] = describe_method(DECODER)["summary"]
        lineup[key] = StagedMethod(description, model)
    return lineup


def empty_panel(description: MethodDescription, message: str | None = None) -> EmptyPanel:
    """Return the panel of a method that is still working or, with a ``message`` that says why, that cannot run."""
    return {**description, "working": message is None, "message": message}


def method_panel(description: MethodDescription, model: Method, data: Dataset, plane: Plane) -> MethodPanel:
    """Replay one method and return its panel. If it fails, the panel says so, and other methods can still be shown."""
    if reason := why_unavailable(model, data):
        return empty_panel(description, f"Unavailable: it {reason}.")
    try:
        trace = replay(model, data)
    except InputError as error:
        return empty_panel(description, without_hints(error.notice))
    except Exception as error:  # a user's own method may raise anything
        return empty_panel(description, f"It failed with {type(error).__name__}: {error}")

    panel = project_trace(description, trace, data, plane)
    if trace.mistakes is not None:
        summary = summarise_error(trace.mistakes, np.asarray(data.y_test), independent=model.fixed)
        panel["error"] = summary.error
        panel["interval"] = summary.interval
        panel["flag"] = summary.flag
    return panel


def project_trace(description: MethodDescription, trace: Trace, data: Dataset, plane: Plane) -> ReplayedPanel:
    own_axes: OwnAxes = {}
    is_decoder = description["key"] == DECODER
    own_features = data if is_decoder else trace.space
    if own_features is not None:
        plane = plane.for_other_features(own_features)
        own_axes["backdrop"] = backdrop(own_features, plane)
        if is_decoder:
            own_axes["backdrop"]["caption"] = "The Decoder has its own features and axes."
    return {
        **description,
        "notices": tuple(map(without_hints, trace.notices)),
        **own_axes,
        "means": plane.points(trace.means),
        "ellipses": plane.ellipses(trace.covariances),
        "boundary": _normalise_rows(plane.slice(trace.quadratic, trace.weights, trace.bias)),
        "predictions": trace.scores > 0,
        "mistakes": trace.mistakes,
        "doubts": None if trace.mean_covariances is None else plane.ellipses(trace.mean_covariances),
        "outliers": None if trace.outliers is None else trace.outliers > 0.5,
        "trimmed": trace.trimmed,
        "beliefs": trace.beliefs,
    }


def _normalise_rows(polynomials: Floats) -> Floats:
    """Scale each row so that its largest coefficient has the size 1, which does not move its boundary.

    The rows then fit in float32, and the page blends evenly from one to the next.
    """
    return polynomials / np.abs(polynomials).max(axis=1, keepdims=True).clip(1e-300)


def encode(message: object) -> str:
    """Return a scene, or any other message for the page, as JSON that is safe inside a <script>.

    Each array is flattened to base64, under "u1" if its items are single bytes and otherwise as float32 under "f4".
    ``decode`` in dom.js is the inverse.

    >>> encode({"mistakes": np.array([True, False, True])})
    '{"mistakes":{"u1":"AQAB"}}'
    """
    return json.dumps(message, default=_encode_array, separators=(",", ":")).replace("<", "\\u003c")


def _encode_array(array: NDArray[np.generic]) -> dict[str, str]:
    dtype = "u1" if array.dtype.itemsize == 1 else "f4"
    return {dtype: base64.b64encode(array.astype("<" + dtype).tobytes()).decode()}
