"""Study plots: tables in, Bokeh figures out, through HoloViews."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend, without hv.extension's output to a notebook
import numpy as np
import pandas as pd

from explorer.knobs import Knob
from explorer.methods import CalibrationFree
from explorer.methods.calibration_free import LEAST_SHARE
from explorer.plotting.palette import CLASS_COLOURS, FONT, INK, method_style, style_axes
from explorer.plotting.scene import Scene
from explorer.registry import method_label
from explorer.studies.summaries import by_sample

R_CLS, R_CHG = ("r_cls", "class separation, r_cls"), ("r_chg", "amount of drift, r_chg")
MOST_POINTS = 3000
_ERROR = hv.Dimension("error", value_format="{:.3f}".format)


def render(plot: Any, title: str, height: int = 280, **options: Any) -> Any:
    """A figure in the app's style. It does not zoom, so the wheel keeps scrolling the page."""
    options = {
        "responsive": True,
        "height": height,
        "toolbar": None,
        "default_tools": [],
        "active_tools": [],
    } | options
    figure = hv.render(plot.opts(title=title, shared_axes=False, backend="bokeh", **options), backend="bokeh")
    figure.toolbar.active_drag = figure.toolbar.active_scroll = figure.outline_line_color = None
    figure.output_backend = "canvas"  # a page may hold only a few WebGL contexts
    figure.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    style_axes(figure)
    for legend in figure.legend:
        legend.update(label_text_font=FONT, label_text_font_size="12px", border_line_color=None, spacing=0)
        legend.update(margin=8, location="top_right" if legend in figure.center else "top")
    return figure


def _opts(element: Any, **options: Any) -> Any:
    return element.opts(backend="bokeh", **options)


def _curves(table: pd.DataFrame, x: tuple[str, str]) -> Any:
    """A line for each method, within its 95% band from ``low`` to ``high``."""
    layers = []
    for key, rows in table.groupby("method", sort=False):
        (colour, dashes), name = method_style(key), method_label(key)
        rows = rows.sort_values(x[0]).assign(method=name)
        band = hv.Area(rows.dropna(), x, ["low", "high"])
        layers += [
            _opts(band, color=colour, alpha=0.15, line_alpha=0),
            _opts(hv.Curve(rows, x, _ERROR, label=name), color=colour, line_dash=list(dashes), line_width=2),
            _opts(hv.Scatter(rows, x, [_ERROR, "method", "low", "high"]), color=colour, size=5, tools=["hover"]),
        ]
    return _opts(hv.Overlay(layers), padding=0.04, show_grid=True, gridstyle={"grid_line_color": "#f0f2f5"})


def _with_band(means: pd.DataFrame) -> pd.DataFrame:
    return means.assign(low=means["error"] - means["margin"], high=means["error"] + means["margin"])


def error_curves(means: pd.DataFrame, x: tuple[str, str]) -> Any:
    return render(_curves(_with_band(means), x), f"Error against {x[0]}", 300, ylabel="error", legend_position="right")


def error_by_drift(means: pd.DataFrame) -> Any:
    drifts, keys = sorted(means["drift"].unique(), reverse=True), list(means["method"].unique())
    layers = []
    for i, key in enumerate(keys):
        rows, colour = means[means["method"] == key], method_style(key)[0]
        place = rows["drift"].map(drifts.index) + 0.7 * ((i + 0.5) / len(keys) - 0.5)
        rows = rows.assign(place=place, method=method_label(key))
        points = hv.Scatter(rows, "place", [_ERROR, "method", "drift", "margin"], label=method_label(key))
        layers += [
            _opts(
                hv.ErrorBars(rows.fillna(0), "place", [_ERROR, "margin"]),
                line_color=colour,
                lower_head=None,
                upper_head=None,
            ),
            _opts(points, color=colour, size=9, hover_tooltips=["method", "drift", "error", "margin"]),
        ]
    ticks = [(i, drift.upper()) for i, drift in enumerate(drifts)]
    return render(hv.Overlay(layers), "Mean error by drift type", 300, xticks=ticks, xlabel="", legend_position="right")


def one_against_another(table: pd.DataFrame, across: str, up: str) -> Any:
    errors = by_sample(table).reset_index()
    shown = errors.sample(min(len(errors), MOST_POINTS), random_state=0)
    axes = [("across", f"{method_label(across)} error"), ("up", f"{method_label(up)} error")]
    points = hv.Points(shown.assign(across=shown[across], up=shown[up]), axes, ["drift", "r_cls", "r_chg"])
    plot = _opts(points, color=method_style(up)[0], size=3, alpha=0.3, tools=["hover"])
    share = np.mean(errors[up] < errors[across])
    title = f"{method_label(up)} is lower on {share:.0%} of {len(errors):,} data sets"
    return render(plot * _opts(hv.Slope(1, 0), color=INK, line_width=1), title, 300)


def sensitivity_plot(table: pd.DataFrame, knob: Knob, current: float) -> Any:
    plot = _curves(table, ("value", knob.symbol or knob.name)) * _opts(
        hv.VLine(current), color=INK, line_dash="dotted", line_width=1.5
    )
    return render(plot, knob.label, 250, ylabel="error", legend_position="right")


def time_course(method: Scene, backdrop: Scene, reach: np.ndarray) -> Any:
    """Liu's figure of the class means over time, from light to dark, on axes that hold the points in ``reach``."""
    layers, trials = [], np.arange(len(method["means"]))
    for c, colour in enumerate(CLASS_COLOURS):
        if truth := backdrop["truth"]:
            layers.append(_opts(hv.Path([truth["means"][:, c]]), color=INK, line_width=1, line_dash="dashed"))
        points = hv.Points((*method["means"][:, c].T, trials), vdims="trial")
        shades = hv.plotting.util.linear_gradient(("#c6e2f2", "#fbe6c4")[c], colour, 32)
        layers.append(_opts(points, color="trial", cmap=shades, size=5, hover_tooltips=["trial"]))
    centre, half = (reach.min(axis=0) + reach.max(axis=0)) / 2, np.ptp(reach, axis=0).max() / 2 + 0.3
    (left, bottom), (right, top) = centre - half, centre + half
    limits = {"xlim": (left, right), "ylim": (bottom, top), "xaxis": None, "yaxis": None}
    figure = render(hv.Overlay(layers), method["label"], 200, show_legend=False, **limits)
    figure.update(sizing_mode="fixed", width=210, height=230, outline_line_color="#dde1e7")
    return figure


def band_scores(model: CalibrationFree) -> Any:
    colours = np.where(model.band_shares_ < LEAST_SHARE, "#e7eaef", "#9aa4b2")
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
    bars = hv.Rectangles(bands, ["low", "zero", "high", "score"], "fill")
    plot = _opts(
        bars,
        color="fill",
        line_color="white",
        hover_tooltips=[("Hz", "@left–@right"), ("score", "@top{0.0}")],
    )
    return render(
        plot,
        "Score of each band (pale: one cluster is too small)",
        xlabel="frequency (Hz)",
        ylabel="−log likelihood under the other cluster",
    )


def clusters(model: CalibrationFree, features: np.ndarray) -> Any:
    """The calibration trials in the chosen band, coloured by cluster, with each cluster's 2-SD ellipse."""
    right, layers = model._sign * model._mixture.decision_function(features) > 0, []
    circle = np.stack([np.cos(turn := np.linspace(0, 2 * np.pi, 60)), np.sin(turn)])
    for c, (name, colour) in enumerate(zip(model.classes_, CLASS_COLOURS, strict=True)):
        points = hv.Points(features[right == c], list(model.get_feature_names_out()), label=f"named {name}")
        outline = model.means_[c] + 2 * (np.linalg.cholesky(model.covariances_[c] + 1e-9 * np.eye(2)) @ circle).T
        layers += [
            _opts(points, color=colour, size=6, marker=("circle", "triangle")[c], tools=["hover"]),
            _opts(hv.Path([outline]), color=colour),
        ]
    return render(hv.Overlay(layers), "Clusters at {:g}–{:g} Hz".format(*model.band_), legend_position="top_right")


def learning_plot(curve: pd.DataFrame) -> Any:
    rows = curve.assign(method="calibration-free")
    plot = _curves(rows, ("share", "share of the calibration trials used, without labels"))
    plot *= _opts(hv.HLine(0.5), color="#77808c", line_dash="dotted", line_width=1)
    return render(plot, "Test error", ylabel="error", show_legend=False, ylim=(0, None))
