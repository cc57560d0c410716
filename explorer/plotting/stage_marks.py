"""Draw the stage's marks on Matplotlib axes: trials, means, boundaries, and the legend that explains them.

Throughout, ``t`` is the number of test trials that have been played, from 0 to n_test.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from explorer.checks import Floats
from explorer.percentages import percent
from explorer.plotting.palette import CLASS_COLOURS, INK, matplotlib_line_style
from explorer.plotting.scene_types import Backdrop, DrawnPath, ReplayedPanel, TrueDistribution

Style = dict[str, Any]  # keyword arguments for Matplotlib
LegendEntry = tuple[str, Style]

N_RECENT_TRIALS = 30  # only the newest test trials are drawn, as on the page
GRID_POINTS = 60  # along each axis of the grid on which boundaries are traced
TRAIL_SHADES = 24
MAX_NAME_LENGTH = 24  # characters of a class's name in a legend

CLASS_MARKERS = ("o", "^")
GREY = "#77808c"
OUTLIER_STYLE: Style = {"marker": "s", "ls": "", "ms": 10, "mfc": "none", "color": "#b3261e"}
MISTAKE_ENTRY: LegendEntry = ("mistake", {"marker": "x"})
MEAN_ENTRY: LegendEntry = ("estimated mean", {"marker": "o", "ms": 10, "color": GREY})
TRUTH_ENTRIES: list[LegendEntry] = [
    ("true mean", {"marker": "D", "mfc": "white"}),
    ("optimal boundary", {"ls": ":", "color": GREY}),
]
_ANGLES = np.linspace(0, 2 * np.pi, 48)
_UNIT_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class ViewGrid:
    """The part of the plane that a plot shows, and a grid over it on which polynomials are evaluated."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.low = low
        self.high = high
        u, v = np.meshgrid(*np.linspace(low, high, GRID_POINTS).T)
        self._points = (u, v)
        self._monomials = np.stack([u * u, u * v, v * v, u, v, np.ones_like(u)], axis=-1)

    @classmethod
    def filling(cls, axes: Axes, low: Floats, high: Floats) -> "ViewGrid":
        """Widen a view about its centre until it has the shape of the plot, so that both axes have one scale."""
        pixels = np.array(axes.bbox.size)
        half_size = pixels * np.max((high - low) / pixels) / 2
        centre = (low + high) / 2
        return cls(centre - half_size, centre + half_size)

    def set_limits(self, axes: Axes) -> None:
        axes.set_xlim(self.low[0], self.high[0])
        axes.set_ylim(self.low[1], self.high[1])

    def evaluate(self, polynomial: Floats) -> Floats:
        return self._monomials @ polynomial

    # These two call the library behind Matplotlib's contour, which is many times quicker than going through it.
    def zero_line(self, values: Floats) -> Floats:
        """Return (n_points, 2): the curve on which values on the grid are zero, with NaN between its branches."""
        (points,) = contour_generator(*self._points, values, line_type="ChunkCombinedNan").lines(0)[0]
        return np.empty((0, 2)) if points is None else np.asarray(points)

    def sides(self, values: Floats) -> list[list[Path]]:
        """Return the regions in which values on the grid are negative, and those in which they are positive."""
        contours = contour_generator(*self._points, values, fill_type="OuterCode")
        return [list(map(Path, *contours.filled(*levels))) for levels in ((-np.inf, 0), (0, np.inf))]


def shortened(text: str, max_length: int = MAX_NAME_LENGTH) -> str:
    """Return a user's text on one line. If it is too long the middle goes, since names often differ at the end.

    >>> shortened("subject-01_session-02_run-03.edf", 21)
    'subject-01…run-03.edf'
    """
    text = " ".join(text.split())
    if len(text) <= max_length:
        return text
    half = max((max_length - 1) // 2, 1)
    return f"{text[:half]}…{text[-half:]}"


def class_entries(class_names: Sequence[str]) -> list[LegendEntry]:
    return [
        (shortened(name), {"marker": CLASS_MARKERS[c], "color": CLASS_COLOURS[c]}) for c, name in enumerate(class_names)
    ]


def add_legend(parent: Axes | Figure, entries: Sequence[LegendEntry], **options: Any) -> None:
    """Add a legend of names and their marks. ``options`` are those of Matplotlib's ``legend``."""
    default_style: Style = {"ls": "", "color": INK}
    marks = [Line2D([], [], **(default_style | style)) for _, style in entries]
    legend = parent.legend(marks, [""] * len(entries), **options)
    # The names are set afterwards, so that Matplotlib takes a user's text literally whatever it holds.
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, parse_math=False)


def judges_outliers(method: ReplayedPanel) -> bool:
    return method["outliers"] is not None or method["trimmed"] is not None


def recent_trials(t: int) -> slice:
    return slice(max(t - N_RECENT_TRIALS, 0), t)


def draw_trials(axes: Axes, backdrop: Backdrop, method: ReplayedPanel, t: int) -> None:
    """Draw the calibration faintly, and the recent test trials. Without labels, they take the method's predictions."""
    recent = recent_trials(t)
    test_classes = method["predictions"] if backdrop["testClasses"] is None else backdrop["testClasses"]
    for c, colour in enumerate(CLASS_COLOURS):
        style: Style = {"color": colour, "marker": CLASS_MARKERS[c], "ls": "", "mew": 0}
        axes.plot(*backdrop["calibration"][backdrop["calibrationClasses"] == c].T, ms=3.5, alpha=0.2, **style)
        axes.plot(*backdrop["test"][recent][test_classes[recent] == c].T, ms=5.5, alpha=0.85, **style)


def draw_truth(axes: Axes, grid: ViewGrid, truth: TrueDistribution, t: int) -> None:
    """Draw the optimal boundary and the true means."""
    trial = min(t, len(truth["means"]) - 1)
    log_terms = np.array([grid.evaluate(term["boundary"][trial]) for term in truth["terms"]])
    signs = np.array([term["sign"] for term in truth["terms"]])
    # The two sides are compared as logs, because the densities underflow far from the means.
    log_ratio = np.logaddexp.reduce(log_terms[signs > 0]) - np.logaddexp.reduce(log_terms[signs < 0])
    axes.plot(*grid.zero_line(log_ratio).T, color=GREY, ls=":", lw=1.6, gid="optimal-boundary")
    axes.plot(*truth["means"][trial].T, "D", ms=6, color=INK, mfc="white", zorder=4)


def boundary_style(method: ReplayedPanel) -> Style:
    return {"color": method["colour"], "lw": 2, "ls": matplotlib_line_style(method["dashes"])}


def draw_model(axes: Axes, grid: ViewGrid, method: ReplayedPanel, t: int, *, alone: bool) -> None:
    """Draw a method's boundary and means. If it has the plot alone, also tint each side and draw the covariances."""
    outputs = grid.evaluate(method["boundary"][t])
    axes.plot(*grid.zero_line(outputs).T, gid="boundary", **boundary_style(method))
    if alone:
        for side, colour in zip(grid.sides(outputs), CLASS_COLOURS, strict=True):
            axes.add_collection(PathCollection(side, facecolors=colour, alpha=0.09, lw=0), autolim=False)
    for c, class_colour in enumerate(CLASS_COLOURS):
        draw_mean(axes, method["means"][: t + 1, c], class_colour if alone else method["colour"], CLASS_MARKERS[c])
        if alone:
            axes.plot(*outline(method["means"][t, c], method["ellipses"][t, c]), color=class_colour, lw=1.2)


def mark_outliers_and_mistakes(axes: Axes, backdrop: Backdrop, method: ReplayedPanel, t: int) -> None:
    recent = recent_trials(t)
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


def error_so_far(method: ReplayedPanel, t: int) -> str:
    if t == 0 or method["mistakes"] is None:
        return ""
    return f"{percent(method['mistakes'][:t].mean(), 0)} error"


def draw_mean(axes: Axes, trail: Floats, colour: str, marker: str) -> None:
    """Draw a mean at the end of its trail, (n_positions, 2), which fades towards the past."""
    # A segment for each trial is slow to draw, so the trail fades in a few steps.
    step = len(trail) // TRAIL_SHADES + 1
    pieces = [trail[start : start + step + 1] for start in range(0, len(trail) - 1, step)]
    shades = [to_rgba(colour, alpha) for alpha in np.linspace(1, 0.15, len(pieces))[::-1]]
    axes.add_collection(LineCollection(pieces, colors=shades, lw=1.8, zorder=3, gid="trail"), autolim=False)
    axes.plot(*trail[-1], marker, ms=11, color=colour, mec="white", mew=1.5, zorder=5, gid="mean")


def outline(centre: Floats, ellipse: Floats) -> Floats:
    """Return (2, n_points): the ellipse that lies one standard deviation from the centre."""
    covariance = ellipse[[[0, 1], [1, 2]]]
    variances, directions = np.linalg.eigh(covariance)
    return centre[:, None] + (directions * np.sqrt(variances.clip(0))) @ _UNIT_CIRCLE


def draw_path(axes: Axes, path: DrawnPath) -> None:
    """Draw the path that the user gave each class."""
    handles = np.vstack([np.zeros(5), path["handles"]])  # each class starts with no offset
    offsets = handles[:, 1:].reshape(-1, 2, 2)
    for c, colour in enumerate(CLASS_COLOURS):
        axes.plot(*(path["start"][c] + offsets[:, c]).T, color=colour, lw=4, alpha=0.25, zorder=1, gid=f"path-{c}")
