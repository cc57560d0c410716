"""Plot the path that a method's class means take over the test trials, as Liu et al. do."""

import zlib
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from holoviews.plotting.bokeh.element import ElementPlot
from holoviews.plotting.util import linear_gradient

from explorer.checks import Floats, InputError
from explorer.methods import Method
from explorer.plotting.overlays import MARKERS, overlay, plain_text, styled, title_text, with_legend
from explorer.plotting.palette import CLASS_COLOURS, INK
from explorer.plotting.plane import Plane, drawing_plane, plane_for
from explorer.records import Dataset, Trace
from explorer.registry import build
from explorer.replay import replay

_TITLE = "Class means over time, light to dark"
# Each class's colours, from the first trial to the last. Overlaid methods take these in turn: their points lie too
# close together for markers alone to tell them apart.
_COLOUR_RANGES = (
    (("#c6e2f2", CLASS_COLOURS[0]), ("#cde8d5", "#117733"), ("#d9d5ec", "#332288"), ("#d9dce1", "#3d4450")),
    (("#fbe6c4", CLASS_COLOURS[1]), ("#f0d5eb", "#aa4499"), ("#f4d3ce", "#b5321f"), ("#e6dacf", "#7a5230")),
)
_SHADES = [[linear_gradient(pale, dark, 32) for pale, dark in ranges] for ranges in _COLOUR_RANGES]
_FRAME_PIXELS = 300
_THUMBNAIL_MARGIN = 0.3  # around the means, in the plane's units


def time_course(method: Trace | Method | str, data: Dataset, *, label: str = "") -> hv.Overlay:
    """Plot the path of a method's two class means over the test trials, from light to dark.

    The true means of a simulation are dashed. Two features of a like scale are drawn as they are. Others are projected
    as on the stage: across is the direction of the calibration's classifier, and up is the main drift that is left,
    both in standard deviations within a class.

    Parameters
    ----------
    method : Trace, estimator or str
        The result of ``replay`` on ``data``, or a method or its key, which is then replayed.
    data : Dataset
        The trials.
    label : str, optional
        What the title and the legend call the method. By default its own name, which a Trace does not hold.

    Returns
    -------
    holoviews.Overlay
        Both axes have one scale, so set its size with ``frame_width`` and ``frame_height``. Overlaid methods get
        different colours and markers. Plots side by side share their axes only if they show the same features.

    Examples
    --------
    >>> import explorer
    >>> from explorer.plotting import time_course
    >>> data = explorer.simulate(r_chg=0.7, drift="grad")
    >>> trace = explorer.replay(explorer.PooledMean(uc=0.01), data)
    >>> len(time_course(trace, data, label="Slow PMean") + time_course("fcm", data))
    2
    """
    if not isinstance(data, Dataset):
        raise InputError(
            "time_course takes a Trace or a method, and then its Dataset, "
            f"but the second argument is of type {type(data).__name__}."
        )
    if isinstance(method, str):
        method = build(method, {})
    if isinstance(method, Trace):
        trace = method
        _check_trace(trace, data)
    elif isinstance(method, Method):
        trace = replay(method, data)
        label = label or method.label or type(method).__name__
    else:
        raise InputError(
            "time_course takes a Trace from replay, a method such as explorer.FuzzyCMeans(), or its key, "
            f"but got an object of type {type(method).__name__}."
        )

    features = trace.space or data
    plane, (xlabel, ylabel) = _plane_and_labels(features)
    # Labels link the axes of plots that stand side by side, so they hold a fingerprint of what the axes measure.
    fingerprint = zlib.crc32(features.X_calibration.tobytes() + plane.project.tobytes())
    axes = [hv.Dimension(name, label=f"{name} {fingerprint:08x}") for name in ("across", "up")]
    true_means = plane.points(features.truth.means) if features.truth else None
    names = [f"{label}, {name}" if label else name for name in data.class_names]
    layers = _layers(plane.points(trace.means), true_means, axes, names)
    frame = {"frame_width": _FRAME_PIXELS, "frame_height": _FRAME_PIXELS, "data_aspect": 1, "padding": 0.08}
    plot = overlay(layers, _TITLE, (), xlabel=plain_text(xlabel), ylabel=plain_text(ylabel), **frame)
    # This title is the overlay's own, so ``*`` drops it, and two methods do not stand under the name of one.
    return styled(plot, title=title_text(f"{label}: {_TITLE.lower()}")) if label else plot


def time_course_thumbnail(means: Floats, true_means: Floats | None, label: str, in_view: Floats) -> hv.Overlay:
    """Draw a small ``time_course`` with no axes or legend, from means in the stage's plane, each (n_trials, 2, 2).

    It holds all the points of ``in_view``, (n_points, 2), so that several can have the same limits.
    """
    centre = (in_view.min(axis=0) + in_view.max(axis=0)) / 2
    half_side = np.ptp(in_view, axis=0).max() / 2 + _THUMBNAIL_MARGIN
    left, bottom = centre - half_side
    right, top = centre + half_side
    limits: dict[str, Any] = {"xlim": (left, right), "ylim": (bottom, top), "xaxis": None, "yaxis": None}
    layers = _layers(means, true_means, ["across", "up"], class_names=None)
    return overlay(layers, label, show_frame=True, width=210, height=230, **limits)


def _layers(
    means: Floats, true_means: Floats | None, axes: Sequence[hv.Dimension | str], class_names: Sequence[str] | None
) -> list[hv.Element]:
    """Return any true paths, and then the points of each class. Only with ``class_names`` is there a legend."""
    layers = []
    if true_means is not None:
        paths = hv.Path([true_means[:, 0], true_means[:, 1]], list(axes), label="true means" if class_names else "")
        layers.append(styled(paths, color=INK, line_width=1, line_dash="dashed", show_legend=bool(class_names)))
    trials = np.arange(len(means))
    for c, shades in enumerate(_SHADES):
        # HoloViews moves a Cycle on for each element of the same type and group, so each class has its own group.
        name = class_names[c] if class_names else ""
        points = hv.Points((*means[:, c].T, trials), list(axes), "trial", group=f"Class {c + 1}", label=name)
        marks = {"color": "trial", "cmap": hv.Cycle(shades), "marker": hv.Cycle(list(MARKERS)), "size": 5}
        layers.append(styled(points, hover_tooltips=["trial"], **marks))
    if class_names:
        with_legend(layers[-1], _darken_swatches)
    return layers


def _check_trace(trace: Trace, data: Dataset) -> None:
    """Raise an InputError if the Trace cannot have come from these data."""
    n_features = (trace.space or data).n_features
    fits = trace.means.shape == (data.n_test + 1, 2, n_features)
    if fits and trace.mistakes is not None and data.y_test is not None:
        fits = np.array_equal(trace.mistakes, trace.predictions != data.y_test)
    if not fits:
        raise InputError("This Trace was made from other trials. Give the Dataset that was given to replay.")


def _plane_and_labels(data: Dataset) -> tuple[Plane, Sequence[str]]:
    plane = plane_for(data)
    if data.n_features == 2 and np.array_equal(plane.project, plane.project[0, 0] * np.eye(2)):
        return drawing_plane(2), data.feature_names  # the stage's view, but in the features' own units
    if data.n_features == 1:
        return plane, (f"{data.feature_names[0]} (SD)", "")
    return plane, ("along the calibration's classifier (SD)", "main remaining drift (SD)")


def _darken_swatches(plot: ElementPlot, element: hv.Element) -> None:
    """Let the legend copy each class's last point. It would take the first, which is the palest."""
    for legend in plot.state.legend:
        for item in legend.items:
            columns = item.renderers[0].data_source.data
            if "trial" in columns:
                item.index = len(columns["trial"]) - 1
