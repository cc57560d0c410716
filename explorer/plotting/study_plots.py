"""Plot the results of studies with HoloViews. Each plotting function returns a Bokeh figure."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend, without hv.extension's output to a notebook
import numpy as np
import pandas as pd
from bokeh.models import Plot

from explorer.checks import Floats
from explorer.knobs import Knob
from explorer.methods import CalibrationFree
from explorer.methods.calibration_free import MIN_CLUSTER_SHARE
from explorer.plotting.palette import CLASS_COLOURS, FONT, INK, method_style, style_axes
from explorer.plotting.scene_types import Backdrop, ReplayedPanel
from explorer.registry import method_label
from explorer.studies.summaries import by_sample

# An axis is the name of a column, and its label.
R_CLS = ("r_cls", "class separation, r_cls")
R_CHG = ("r_chg", "amount of drift, r_chg")
MOST_POINTS = 3000  # a scatter plot shows a random sample of any more
_ERROR = hv.Dimension("error", value_format="{:.3f}".format)
_PALE_CLASS_COLOURS = ("#c6e2f2", "#fbe6c4")


def render(plot: hv.Element | hv.Overlay, title: str, height: int = 280, **options: Any) -> Plot:
    """Return a HoloViews plot as a Bokeh figure in the app's style. ``options`` are HoloViews options.

    The figure does not zoom, so the mouse wheel keeps scrolling the page.
    """
    options = {"responsive": True, "height": height, "toolbar": None, "default_tools": [], "active_tools": []} | options
    figure = hv.render(_opts(plot, title=title, shared_axes=False, **options), backend="bokeh")
    figure.toolbar.active_drag = None
    figure.toolbar.active_scroll = None
    figure.outline_line_color = None
    figure.output_backend = "canvas"  # a page may hold only a few WebGL contexts
    figure.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    style_axes(figure)
    for legend in figure.legend:
        legend.update(label_text_font=FONT, label_text_font_size="12px", border_line_color=None, spacing=0)
        legend.update(margin=8, location="top_right" if legend in figure.center else "top")
    return figure


def _opts(plot: hv.Element | hv.Overlay, **options: Any) -> hv.Element | hv.Overlay:
    """Set options for the Bokeh backend, whichever backend the user has made the current one."""
    return plot.opts(backend="bokeh", **options)


def _curves(table: pd.DataFrame, x: tuple[str, str]) -> hv.Overlay:
    """Return a line of error for each method, within its 95% band from the column low to the column high."""
    layers = []
    for key, rows in table.groupby("method", sort=False):
        colour, dashes = method_style(key)
        name = method_label(key)
        rows = rows.sort_values(x[0]).assign(method=name)
        layers += [
            _opts(hv.Area(rows.dropna(), x, ["low", "high"]), color=colour, alpha=0.15, line_alpha=0),
            _opts(hv.Curve(rows, x, _ERROR, label=name), color=colour, line_dash=list(dashes), line_width=2),
            _opts(hv.Scatter(rows, x, [_ERROR, "method", "low", "high"]), color=colour, size=5, tools=["hover"]),
        ]
    return _opts(hv.Overlay(layers), padding=0.04, show_grid=True, gridstyle={"grid_line_color": "#f0f2f5"})


def error_curves(means: pd.DataFrame, x: tuple[str, str]) -> Plot:
    """Plot each method's mean error against one setting, with its 95% band.

    ``x`` is the setting's column and its label, and ``means`` is ``summaries.mean_errors`` of a sweep by that column.
    """
    with_band = means.assign(low=means["error"] - means["margin"], high=means["error"] + means["margin"])
    return render(_curves(with_band, x), f"Error against {x[0]}", 300, ylabel="error", legend_position="right")


def error_by_drift(means: pd.DataFrame) -> Plot:
    """Plot each method's mean error and 95% interval for each type of drift, from ``summaries.mean_errors``."""
    drifts = sorted(means["drift"].unique(), reverse=True)
    keys = list(means["method"].unique())
    layers = []
    for i, key in enumerate(keys):
        colour, _ = method_style(key)
        rows = means[means["method"] == key]
        offset = 0.7 * ((i + 0.5) / len(keys) - 0.5)  # sets the methods side by side around each drift's tick
        rows = rows.assign(place=rows["drift"].map(drifts.index) + offset, method=method_label(key))
        bars = hv.ErrorBars(rows.fillna(0), "place", [_ERROR, "margin"])
        points = hv.Scatter(rows, "place", [_ERROR, "method", "drift", "margin"], label=method_label(key))
        layers += [
            _opts(bars, line_color=colour, lower_head=None, upper_head=None),
            _opts(points, color=colour, size=9, hover_tooltips=["method", "drift", "error", "margin"]),
        ]
    ticks = [(i, drift.upper()) for i, drift in enumerate(drifts)]
    return render(hv.Overlay(layers), "Mean error by drift type", 300, xticks=ticks, xlabel="", legend_position="right")


def one_against_another(table: pd.DataFrame, across: str, up: str) -> Plot:
    """Plot one method's error against another's, with a point for each data set in a sweep's table.

    ``across`` and ``up`` are the keys of the methods on the two axes. Below the diagonal, ``up`` is the better.
    """
    errors = by_sample(table).reset_index()
    shown = errors.sample(min(len(errors), MOST_POINTS), random_state=0)
    axes = [("across", f"{method_label(across)} error"), ("up", f"{method_label(up)} error")]
    points = hv.Points(shown.assign(across=shown[across], up=shown[up]), axes, ["drift", "r_cls", "r_chg"])
    scatter = _opts(points, color=method_style(up)[0], size=3, alpha=0.3, tools=["hover"])
    diagonal = _opts(hv.Slope(1, 0), color=INK, line_width=1)
    share_lower = np.mean(errors[up] < errors[across])
    title = f"{method_label(up)} is lower on {share_lower:.0%} of {len(errors):,} data sets"
    return render(scatter * diagonal, title, 300)


def sensitivity_plot(table: pd.DataFrame, knob: Knob, current: float) -> Plot:
    """Plot each method's error against one knob, with a dotted line at the knob's ``current`` value.

    ``table`` has the columns method, value, error, low and high.
    """
    curves = _curves(table, ("value", knob.symbol or knob.name))
    current_line = _opts(hv.VLine(current), color=INK, line_dash="dotted", line_width=1.5)
    return render(curves * current_line, knob.label, 250, ylabel="error", legend_position="right")


def time_course(method: ReplayedPanel, backdrop: Backdrop, in_view: Floats) -> Plot:
    """Plot a method's class means over time, from light to dark, as Liu et al. do. Any true means are dashed.

    The axes hold all the points of ``in_view``, (n_points, 2), so that several such figures can share them.
    """
    trials = np.arange(len(method["means"]))
    layers = []
    for c, colour in enumerate(CLASS_COLOURS):
        if truth := backdrop["truth"]:
            layers.append(_opts(hv.Path([truth["means"][:, c]]), color=INK, line_width=1, line_dash="dashed"))
        points = hv.Points((*method["means"][:, c].T, trials), vdims="trial")
        shades = hv.plotting.util.linear_gradient(_PALE_CLASS_COLOURS[c], colour, 32)
        layers.append(_opts(points, color="trial", cmap=shades, size=5, hover_tooltips=["trial"]))
    centre = (in_view.min(axis=0) + in_view.max(axis=0)) / 2
    half_side = np.ptp(in_view, axis=0).max() / 2 + 0.3
    left, bottom = centre - half_side
    right, top = centre + half_side
    axes = {"xlim": (left, right), "ylim": (bottom, top), "xaxis": None, "yaxis": None}
    figure = render(hv.Overlay(layers), method["label"], 200, show_legend=False, **axes)
    figure.update(sizing_mode="fixed", width=210, height=230, outline_line_color="#dde1e7")
    return figure


def band_scores(model: CalibrationFree) -> Plot:
    """Plot how well the two clusters separate in each band that a fitted model tried. The chosen band is dark."""
    colours = np.where(model.band_shares_ < MIN_CLUSTER_SHARE, "#e7eaef", "#9aa4b2")
    colours[(model.bands_ == model.band_).all(axis=1)] = INK
    bands = pd.DataFrame(
        {
            "low": model.bands_[:, 0],
            "high": model.bands_[:, 1],
            "zero": 0,
            "score": -model.band_scores_,
            "fill": colours,
        }
    )
    bars = _opts(
        hv.Rectangles(bands, ["low", "zero", "high", "score"], "fill"),
        color="fill",
        line_color="white",
        hover_tooltips=[("Hz", "@left–@right"), ("score", "@top{0.0}")],
    )
    return render(
        bars,
        "Score of each band (pale: one cluster is too small)",
        xlabel="frequency (Hz)",
        ylabel="−log likelihood under the other cluster",
    )


def clusters(model: CalibrationFree, features: Floats) -> Plot:
    """Plot trials in a fitted model's chosen band, coloured by cluster, with each cluster's 2-SD ellipse.

    ``features`` is (n_trials, 2), from ``model.transform``.
    """
    cluster_of_trial = model._sign * model._mixture.decision_function(features) > 0
    angles = np.linspace(0, 2 * np.pi, 60)
    unit_circle = np.stack([np.cos(angles), np.sin(angles)])
    layers = []
    for c, (name, colour) in enumerate(zip(model.classes_, CLASS_COLOURS, strict=True)):
        points = hv.Points(features[cluster_of_trial == c], list(model.get_feature_names_out()), label=f"named {name}")
        outline = model.means_[c] + 2 * (np.linalg.cholesky(model.covariances_[c] + 1e-9 * np.eye(2)) @ unit_circle).T
        layers += [
            _opts(points, color=colour, size=6, marker=("circle", "triangle")[c], tools=["hover"]),
            _opts(hv.Path([outline]), color=colour),
        ]
    low, high = model.band_
    return render(hv.Overlay(layers), f"Clusters at {low:g}–{high:g} Hz", legend_position="top_right")


def learning_plot(curve: pd.DataFrame) -> Plot:
    """Plot a ``learning_curve``: the calibration-free method's error against the share of trials that it was given."""
    rows = curve.assign(method="calibration-free")
    errors = _curves(rows, ("share", "share of the calibration trials used, without labels"))
    chance = _opts(hv.HLine(0.5), color="#77808c", line_dash="dotted", line_width=1)
    return render(errors * chance, "Test error", ylabel="error", show_legend=False, ylim=(0, None))
