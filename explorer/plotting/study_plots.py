"""Plot what only the app's Compare view shows: two methods run by run, and the calibration-free method."""

import holoviews as hv
import numpy as np
import pandas as pd

from explorer.checks import Floats
from explorer.methods import CalibrationFree
from explorer.methods.calibration_free import MIN_CLUSTER_SHARE
from explorer.percentages import percent
from explorer.plotting.curves import error_plot, lines_in_bands
from explorer.plotting.overlays import overlay, percent_x, percent_y, styled
from explorer.plotting.palette import CLASS_COLOURS, INK, method_style
from explorer.registry import method_label
from explorer.studies.summaries import by_sample

MOST_POINTS = 3000  # a scatter plot shows a random sample of any more
_HEIGHT = 280  # pixels


def one_against_another(table: pd.DataFrame, across: str, up: str) -> hv.Overlay:
    """Plot one method's error against another's, with a point for each run in a sweep's table.

    ``across`` and ``up`` are the keys of the methods on the two axes. Below the diagonal, ``up`` is the better.
    """
    errors = by_sample(table).reset_index()
    shown = errors.sample(min(len(errors), MOST_POINTS), random_state=0)
    axes = [("across", f"{method_label(across)} error"), ("up", f"{method_label(up)} error")]
    columns = shown.assign(
        across=shown[across],
        up=shown[up],
        drift=shown["drift"].str.upper(),
        across_text=shown[across].map(percent),
        up_text=shown[up].map(percent),
    )
    points = hv.Points(columns, axes, ["drift", "r_cls", "r_chg", "across_text", "up_text"])
    tooltips = [
        *((label, f"@{{{name}_text}}") for name, label in axes),
        ("drift type", "@drift"),
        ("class separation", "@r_cls{0.00}"),
        ("amount of drift", "@r_chg{0.00}"),
    ]
    scatter = styled(points, color=method_style(up)[0], size=3, alpha=0.3, hover_tooltips=tooltips)
    diagonal = styled(hv.Slope(1, 0), color=INK, line_width=1)
    share_lower = np.mean(errors[up] < errors[across])
    title = f"{method_label(up)} is better in {percent(share_lower, 0)} of {len(errors):,} runs"
    return overlay([scatter, diagonal], title, [percent_x, percent_y], height=300)


def band_scores(model: CalibrationFree) -> hv.Overlay:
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
    bars = styled(
        hv.Rectangles(bands, ["low", "zero", "high", "score"], "fill"),
        color="fill",
        line_color="white",
        hover_tooltips=[("Hz", "@left–@right"), ("separation", "@top{0.0}")],
    )
    return overlay(
        [bars],
        "How far apart the clusters are in each band",
        height=_HEIGHT,
        xlabel="frequency (Hz)",
        ylabel="separation (−log likelihood)",
    )


def clusters(model: CalibrationFree, features: Floats) -> hv.Overlay:
    """Plot trials in a fitted model's chosen band, coloured by cluster, with each cluster's 2-SD ellipse.

    ``features`` is (n_trials, 2), from ``model.transform``.
    """
    cluster_of_trial = model._sign * model._mixture.decision_function(features) > 0
    angles = np.linspace(0, 2 * np.pi, 60)
    unit_circle = np.stack([np.cos(angles), np.sin(angles)])
    layers = []
    for c, (name, colour) in enumerate(zip(model.classes_, CLASS_COLOURS, strict=True)):
        points = hv.Points(
            features[cluster_of_trial == c], list(model.get_feature_names_out()), label=f"taken for {name}"
        )
        outline = model.means_[c] + 2 * (np.linalg.cholesky(model.covariances_[c] + 1e-9 * np.eye(2)) @ unit_circle).T
        layers += [
            styled(points, color=colour, size=6, marker=("circle", "triangle")[c], tools=["hover"]),
            styled(hv.Path([outline]), color=colour),
        ]
    low, high = model.band_
    return overlay(layers, f"Clusters at {low:g}–{high:g} Hz", height=_HEIGHT, legend_position="top_right")


def learning_plot(curve: pd.DataFrame) -> hv.Overlay:
    """Plot a ``learning_curve``: the calibration-free method's error against how many trials it was given."""
    rows = curve.assign(method="calibration-free")
    errors = lines_in_bands(rows, hv.Dimension("n_trials", label="number of unlabelled trials"))
    chance = styled(hv.HLine(0.5), color="#77808c", line_dash="dotted", line_width=1)
    title = "Test error by amount of training (guessing gives 50%)"
    return styled(error_plot([*errors, chance], title, height=_HEIGHT, ylim=(0, None)), show_legend=False)
