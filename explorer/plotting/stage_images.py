"""Draw a scene with Matplotlib, as a print-quality still or as a GIF. Neither needs a browser.

Throughout, ``t`` is the number of test trials that have been played, from 0 to n_test.
"""

import io
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from explorer.checks import Floats, InputError
from explorer.plotting.palette import CLASS_COLOURS, INK, matplotlib_line_style
from explorer.plotting.scene_types import Backdrop, DrawnPath, ReplayedPanel, Scene, TrueDistribution

Style = dict[str, Any]  # keyword arguments for Matplotlib

FIGURE_INCHES = (12.8, 7.2)
STILL_DPI = 150  # 1920 x 1080 pixels
GIF_DPI = 80  # 1024 x 576 pixels
GIF_FRAMES = 40
FRAME_MILLISECONDS = 180
LAST_FRAME_MILLISECONDS = 2000
N_RECENT_TRIALS = 30  # only the newest test trials are drawn, as on the page
GRID_POINTS = 60  # along each axis of the grid on which boundaries are traced
HALF_UP = 1e-9  # added before rounding, so that halves round up as they do on the page
SCOREBOARD_LEFT = 0.715  # as a share of the figure's width

CLASS_MARKERS = ("o", "^")
GREY = "#77808c"
OUTLIER_STYLE: Style = {"marker": "s", "ls": "", "ms": 10, "mfc": "none", "color": "#b3261e"}
_ANGLES = np.linspace(0, 2 * np.pi, 48)
_UNIT_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def still(
    scene: Scene, overlay: bool, trial: int, file_format: str, averages: Mapping[str, float] | None = None
) -> bytes:
    """Return an image of one moment of a run, with the final scores beside it if there are test labels.

    Parameters
    ----------
    scene : Scene
        Its empty panels are left out.
    overlay : bool
        Whether to draw the methods in one plot, in place of a plot each. Those with their own axes are left out.
    trial : int
        How many test trials have been played, from 0 to n_test.
    file_format : {"png", "svg", "pdf"}
        A PNG has 1920 x 1080 pixels.
    averages : mapping of str to float, optional
        Each method's mean error over 100 samples, by key, for a further column of scores.
    """
    has_labels = scene["backdrop"]["testClasses"] is not None
    stage = _StageFigure(scene, overlay, STILL_DPI, room_for_scores=has_labels)
    if has_labels:
        _draw_scoreboard(stage.figure, scene, averages)
    stage.draw(trial)
    file = io.BytesIO()
    stage.figure.savefig(file, format=file_format)
    return file.getvalue()


def animation(scene: Scene, overlay: bool) -> bytes:
    """Return the whole run as a looping GIF of 1024 x 576 pixels, which pauses on its last frame.

    ``scene`` and ``overlay`` are as for ``still``.
    """
    stage = _StageFigure(scene, overlay, GIF_DPI)
    frames = []
    for t in np.unique(np.linspace(0, scene["nTest"], GIF_FRAMES + 1).round().astype(int)):
        stage.draw(int(t))
        stage.canvas.draw()
        frames.append(Image.fromarray(np.array(stage.canvas.buffer_rgba())[..., :3]))
    # All frames share one palette, so that a colour does not change from frame to frame.
    palette = frames[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *later = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FRAME_MILLISECONDS] * len(later) + [LAST_FRAME_MILLISECONDS]
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=later, duration=durations, loop=0)
    return file.getvalue()


class _StageFigure:
    """A 16:9 figure with a headline, a legend, and a plot for each method or one for all. ``draw`` fills the plots."""

    def __init__(self, scene: Scene, overlay: bool, dpi: int, *, room_for_scores: bool = False) -> None:
        self.scene = scene
        self.methods_by_plot = _methods_by_plot(scene, overlay)
        self.figure = Figure(FIGURE_INCHES, dpi)
        self.canvas = FigureCanvasAgg(self.figure)
        self.plots = self._add_plots(right=SCOREBOARD_LEFT - 0.02 if room_for_scores else 0.985)
        self.path = scene.get("path") if len(self.plots) == 1 else None

        text_style: Style = {"color": INK, "parse_math": False}
        self.figure.text(0.015, 0.95, scene["headline"], size=13, **text_style)
        self.figure.text(0.015, 0.015, scene["backdrop"]["caption"], size=9, **text_style)
        self.trial_counter = self.figure.text(0.985, 0.015, "", size=11, ha="right", **text_style)
        self._add_legend()

    def draw(self, t: int) -> None:
        """Replace what the plots show with the state after ``t`` test trials."""
        self.trial_counter.set_text(f"plotted at trial {t} of {self.scene['nTest']}")
        for axes, methods in zip(self.plots, self.methods_by_plot, strict=True):
            for artist in (*axes.collections, *axes.lines):
                artist.remove()
            _draw_plot(axes, methods[0].get("backdrop", self.scene["backdrop"]), methods, t)
            if self.path:
                _draw_path(axes, self.path)

    def _add_plots(self, right: float) -> list[Axes]:
        n_plots = len(self.methods_by_plot)
        n_rows = _rows_for(n_plots)
        n_columns = math.ceil(n_plots / n_rows)
        grid = self.figure.add_gridspec(
            n_rows, n_columns, left=0.015, right=right, top=0.87, bottom=0.1, wspace=0.04, hspace=0.16
        )
        plots = [self.figure.add_subplot(grid[i], xticks=[], yticks=[]) for i in range(n_plots)]
        for axes in plots:
            axes.spines[:].set_color("#d5dae1")
        return plots

    def _legend_entries(self) -> list[tuple[str, Style]]:
        entries: list[tuple[str, Style]] = [
            (name, {"marker": CLASS_MARKERS[c], "color": CLASS_COLOURS[c]})
            for c, name in enumerate(self.scene["classNames"])
        ]
        entries.append(("mistake", {"marker": "x"}))
        entries.append(("estimated mean", {"marker": "o", "ms": 10, "color": GREY}))
        entries.append(("boundary", {"ls": "-"}))
        drawn_alone = [methods[0] for methods in self.methods_by_plot if len(methods) == 1]
        if any(method["outliers"] is not None or method["trimmed"] is not None for method in drawn_alone):
            entries.append(("outlier", OUTLIER_STYLE))
        if self.scene["backdrop"]["truth"]:
            entries.append(("true mean", {"marker": "D", "mfc": "white"}))
            entries.append(("optimal boundary", {"ls": ":", "color": GREY}))
        if self.path:
            entries.append(("drawn path", {"ls": "-", "lw": 4, "alpha": 0.25}))
        return entries

    def _add_legend(self) -> None:
        entries = self._legend_entries()
        default_style: Style = {"ls": "", "color": INK}
        legend = self.figure.legend(
            [Line2D([], [], **(default_style | style)) for _, style in entries],
            [""] * len(entries),
            loc=(0.01, 0.04),
            ncols=9,
            frameon=False,
            fontsize=11,
            columnspacing=1.2,
            handletextpad=0.3,
        )
        # The names are set afterwards, so that Matplotlib takes a class's name literally whatever it holds.
        for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=name, parse_math=False)


def _methods_by_plot(scene: Scene, overlay: bool) -> list[list[ReplayedPanel]]:
    methods = [method for method in scene["methods"] if "means" in method]
    if not methods:
        raise InputError("None of the chosen methods can run on these data. Choose another.")
    on_shared_axes = [method for method in methods if "backdrop" not in method]
    if overlay and on_shared_axes:
        return [on_shared_axes]
    return [[method] for method in methods]


def _rows_for(n_plots: int) -> int:
    if n_plots <= 3:
        return 1
    return 2 if n_plots <= 8 else 3


class _ScoreRow(NamedTuple):
    name: str
    final_error: str = ""
    mean_error: str = ""
    colour: str = GREY


def _score_rows(scene: Scene, averages: Mapping[str, float] | None) -> list[_ScoreRow]:
    """Return the scoreboard's heading, a row for each method, the Bayes floor and any footnotes."""
    rows = [_ScoreRow("Error", "Final (95% CI)", "100 samples" if averages else "", INK)]
    scored = [method for method in scene["methods"] if "error" in method]
    for method in scored:
        name = method["label"][:16]
        if method["usesLabels"]:
            name += "*"
        low, high = method["interval"]
        final_error = f"{method['error'] + HALF_UP:.1%} ({100 * low:.0f}–{100 * high:.0f})"
        if method["flag"]:
            final_error += "†"
        mean_error = f"{averages[method['key']] + HALF_UP:.1%}" if averages else ""
        rows.append(_ScoreRow(name, final_error, mean_error, method["colour"]))
    if scene["bayesError"] is not None:
        rows.append(_ScoreRow("Bayes floor", mean_error=f"{scene['bayesError']:.1%}"))
    if any(method["usesLabels"] for method in scored):
        rows.append(_ScoreRow("* is given the test labels"))
    if any(method["flag"] for method in scored):
        rows.append(_ScoreRow("† is not clearly better than chance"))
    return rows


def _draw_scoreboard(figure: Figure, scene: Scene, averages: Mapping[str, float] | None) -> None:
    """Write the errors over the whole run to the right of the plots."""
    rows = _score_rows(scene, averages)
    row_height = min(0.05, 0.75 / len(rows))
    for index, row in enumerate(rows):
        style: Style = {"y": 0.88 - index * row_height, "size": 11, "parse_math": False}
        weight = "normal" if row.colour == GREY else "bold"
        figure.text(SCOREBOARD_LEFT, s=row.name, color=row.colour, weight=weight, **style)
        figure.text(0.895 if averages else 0.985, s=row.final_error, color=INK, ha="right", **style)
        figure.text(0.985, s=row.mean_error, color=INK, ha="right", **style)


class _ViewGrid:
    """The part of the plane that a plot shows, and a grid over it on which polynomials are evaluated."""

    def __init__(self, axes: Axes, bounds: list[float]) -> None:
        # Widen the bounds about their centre until they have the shape of the plot, so both axes have one scale.
        low, high = np.reshape(bounds, (2, 2))
        pixels = np.array(axes.bbox.size)
        half_size = pixels * np.max((high - low) / pixels) / 2
        centre = (low + high) / 2
        self.low = centre - half_size
        self.high = centre + half_size
        u, v = np.meshgrid(*np.linspace(self.low, self.high, GRID_POINTS).T)
        self.points = (u, v)
        self._monomials = np.stack([u * u, u * v, v * v, u, v, np.ones_like(u)], axis=-1)

    def evaluate(self, polynomial: Floats) -> Floats:
        return self._monomials @ polynomial


def _draw_plot(axes: Axes, backdrop: Backdrop, methods: list[ReplayedPanel], t: int) -> None:
    """Draw one method in full, or the boundaries and means of several."""
    grid = _ViewGrid(axes, backdrop["bounds"])
    alone = len(methods) == 1
    _draw_trials(axes, backdrop, methods[0], t)
    if backdrop["truth"]:
        _draw_truth(axes, grid, backdrop["truth"], t)
    for method in methods:
        _draw_model(axes, grid, method, t, alone=alone)
    if alone:
        method = methods[0]
        axes.set_title(method["label"], loc="left", color=method["colour"], weight="bold", size=13, parse_math=False)
        axes.set_title(_error_so_far(method, t), loc="right", color=INK, size=12)
        _mark_outliers_and_mistakes(axes, backdrop, method, t)
    else:
        axes.legend(loc="upper left")
    axes.set(xlim=(grid.low[0], grid.high[0]), ylim=(grid.low[1], grid.high[1]))


def _recent_trials(t: int) -> slice:
    return slice(max(t - N_RECENT_TRIALS, 0), t)


def _draw_trials(axes: Axes, backdrop: Backdrop, method: ReplayedPanel, t: int) -> None:
    """Draw the calibration faintly, and the recent test trials. Without labels, they take the method's predictions."""
    recent = _recent_trials(t)
    test_classes = method["predictions"] if backdrop["testClasses"] is None else backdrop["testClasses"]
    for c, colour in enumerate(CLASS_COLOURS):
        style: Style = {"color": colour, "marker": CLASS_MARKERS[c], "ls": "", "mew": 0}
        axes.plot(*backdrop["calibration"][backdrop["calibrationClasses"] == c].T, ms=3.5, alpha=0.2, **style)
        axes.plot(*backdrop["test"][recent][test_classes[recent] == c].T, ms=5.5, alpha=0.85, **style)


def _draw_truth(axes: Axes, grid: _ViewGrid, truth: TrueDistribution, t: int) -> None:
    """Draw the optimal boundary and the true means."""
    trial = min(t, len(truth["means"]) - 1)
    log_terms = np.array([grid.evaluate(term["boundary"][trial]) for term in truth["terms"]])
    signs = np.array([term["sign"] for term in truth["terms"]])
    # The two sides are compared as logs, because the densities underflow far from the means.
    log_ratio = np.logaddexp.reduce(log_terms[signs > 0]) - np.logaddexp.reduce(log_terms[signs < 0])
    axes.contour(*grid.points, log_ratio, [0], colors=GREY, linestyles=":", linewidths=1.6)
    axes.plot(*truth["means"][trial].T, "D", ms=6, color=INK, mfc="white", zorder=4)


def _draw_model(axes: Axes, grid: _ViewGrid, method: ReplayedPanel, t: int, *, alone: bool) -> None:
    """Draw a method's boundary and means. If it has the plot alone, also tint each side and draw the covariances."""
    outputs = grid.evaluate(method["boundary"][t])
    line_style = matplotlib_line_style(method["dashes"])
    axes.contour(*grid.points, outputs, [0], colors=method["colour"], linewidths=2, linestyles=[line_style])
    # An empty line stands for the boundary in the legend.
    axes.plot([], [], color=method["colour"], ls=line_style, label=method["label"] + _error_so_far(method, t))
    if alone:
        tints = [to_rgba(colour, 0.09) for colour in CLASS_COLOURS]
        axes.contourf(*grid.points, outputs, [-np.inf, 0, np.inf], colors=tints)
    for c, class_colour in enumerate(CLASS_COLOURS):
        _draw_mean(axes, method["means"][: t + 1, c], class_colour if alone else method["colour"], CLASS_MARKERS[c])
        if alone:
            axes.plot(*_outline(method["means"][t, c], method["ellipses"][t, c]), color=class_colour, lw=1.2)


def _mark_outliers_and_mistakes(axes: Axes, backdrop: Backdrop, method: ReplayedPanel, t: int) -> None:
    recent = _recent_trials(t)
    if method["trimmed"] is not None:
        trials_so_far = np.vstack([backdrop["calibration"], backdrop["test"][:t]])
        outliers = trials_so_far[-1 - np.flatnonzero(method["trimmed"][t])]  # counted back from the newest
    elif method["outliers"] is not None:
        outliers = backdrop["test"][recent][method["outliers"][recent]]
    else:
        outliers = np.empty((0, 2))
    axes.plot(*outliers.T, **OUTLIER_STYLE)
    if method["mistakes"] is not None:
        axes.plot(*backdrop["test"][recent][method["mistakes"][recent]].T, "x", ms=6.5, mew=1.2, color=INK)


def _error_so_far(method: ReplayedPanel, t: int) -> str:
    if t == 0 or method["mistakes"] is None:
        return ""
    return f"  {method['mistakes'][:t].mean() + HALF_UP:.0%} wrong"


def _draw_mean(axes: Axes, trail: Floats, colour: str, marker: str) -> None:
    """Draw a mean at the end of its trail, (n_positions, 2), which fades towards the past."""
    shades = [to_rgba(colour, alpha) for alpha in np.linspace(0.15, 1, len(trail))]
    segments = np.stack([trail[:-1], trail[1:]], axis=1)
    axes.add_collection(LineCollection(list(segments), colors=shades, lw=1.8))
    axes.plot(*trail[-1], marker, ms=11, color=colour, mec="white", mew=1.5, zorder=5)


def _outline(centre: Floats, ellipse: Floats) -> Floats:
    """Return (2, n_points): the ellipse that lies one standard deviation from the centre."""
    covariance = ellipse[[[0, 1], [1, 2]]]
    variances, directions = np.linalg.eigh(covariance)
    return centre[:, None] + (directions * np.sqrt(variances.clip(0))) @ _UNIT_CIRCLE


def _draw_path(axes: Axes, path: DrawnPath) -> None:
    """Draw the path that the user gave each class."""
    handles = np.vstack([np.zeros(5), path["handles"]])  # each class starts with no offset
    offsets = handles[:, 1:].reshape(-1, 2, 2)
    for c, colour in enumerate(CLASS_COLOURS):
        axes.plot(*(path["start"][c] + offsets[:, c]).T, color=colour, lw=4, alpha=0.25, zorder=1, gid=f"path-{c}")
