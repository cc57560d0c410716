"""Draw a scene with Matplotlib, as a print-quality still, a small preview or a GIF. None needs a browser.

Throughout, ``t`` is the number of test trials that have been played, from 0 to n_test.
"""

import io
import math
import warnings
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.textpath import TextToPath
from PIL import Image

from explorer.checks import InputError
from explorer.percentages import percent, percent_range
from explorer.plotting import stage_marks as marks
from explorer.plotting.palette import INK
from explorer.plotting.scene_types import Backdrop, ReplayedPanel, Scene
from explorer.plotting.stage_marks import GREY, LegendEntry, Style

Weight = Literal["normal", "bold"]

FIGURE_INCHES = (12.8, 7.2)
STILL_DPI = 150  # 1920 x 1080 pixels
GIF_DPI = 80  # 1024 x 576 pixels
GIF_FRAMES = 40
FRAME_MILLISECONDS = 180
LAST_FRAME_MILLISECONDS = 2000

# A preview is laid out on a smaller sheet than a still, so that its text can be read in fewer pixels.
PREVIEW_WIDTH_INCHES = 11.25
PREVIEW_COLUMNS = 4
PREVIEW_PLOTS_INCHES = (3.6, 4.4, 5.7, 6.8)  # the height of one row of plots, of two, and so on
PREVIEW_COLOURS = 128

# The layout, in inches.
MARGIN = 0.19
HEADLINE_HEIGHT = 0.5
TITLE_HEIGHT = 0.4  # above each plot
FOOTER_HEIGHT = 0.72  # the legend and the caption
PLOT_GAP = 0.09
SCOREBOARD_GAP = 0.25
MAX_NAME_WIDTH = 2.4
FINAL_ERROR_WIDTH = 1.6
MEAN_ERROR_WIDTH = 1.4
MAX_ROW_HEIGHT = 0.36
MIN_ROW_HEIGHT = 0.22
COUNTER_WIDTH = 2.4

HEADLINE_SHARE = 0.92  # of the width. Hinting can draw a long line some per cent wider than it measures

TEXT_POINTS = 11
TITLE_POINTS = 13
MIN_POINTS = 8  # text that is too wide even at this size is cut short
POINTS_PER_INCH = 72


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
        Each method's mean error over 100 other runs, by key, for a further column of scores.
    """
    stage = _StageFigure(scene, overlay, STILL_DPI, _score_rows(scene, averages))
    stage.draw(trial)
    file = io.BytesIO()
    stage.figure.savefig(file, format=file_format)
    return file.getvalue()


def preview(scene: Scene, overlay: bool, trial: int, width_pixels: int = 900) -> bytes:
    """Return a small PNG of the stage and its scores, for viewers that run no JavaScript.

    Its height depends on the number of methods. ``scene``, ``overlay`` and ``trial`` are as for ``still``, except that
    a scene in which no method can run gives a picture of the reasons.
    """
    dpi = width_pixels / PREVIEW_WIDTH_INCHES
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # nobody asked for this picture, so it should not complain
        if any("means" in method for method in scene["methods"]):
            stage = _StageFigure(scene, overlay, dpi, _score_rows(scene, None), fixed_shape=False)
            stage.draw(trial)
            figure = stage.figure
        else:
            figure = _reasons_figure(scene, dpi)
        image = _rendered(figure)
    file = io.BytesIO()
    _with_palette(image).save(file, "PNG")
    return file.getvalue()


def animation(scene: Scene, overlay: bool) -> bytes:
    """Return the whole run as a looping GIF of 1024 x 576 pixels, which pauses on its last frame.

    ``scene`` and ``overlay`` are as for ``still``.
    """
    stage = _StageFigure(scene, overlay, GIF_DPI)
    frames = []
    for t in np.unique(np.linspace(0, scene["nTest"], GIF_FRAMES + 1).round().astype(int)):
        stage.draw(int(t))
        frames.append(_rendered(stage.figure))
    # All frames share one palette, so that a colour does not change from frame to frame.
    palette = frames[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *later = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FRAME_MILLISECONDS] * len(later) + [LAST_FRAME_MILLISECONDS]
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=later, duration=durations, loop=0)
    return file.getvalue()


def _rendered(figure: Figure) -> Image.Image:
    canvas = figure.canvas
    assert isinstance(canvas, FigureCanvasAgg)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _with_palette(image: Image.Image) -> Image.Image:
    """Return the image in few colours, which makes its file about a third of the size."""
    image = image.quantize(PREVIEW_COLOURS, Image.Quantize.FASTOCTREE)
    # Each colour is the mean of several, which would leave the background slightly grey.
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    palette[np.asarray(image)[0, 0]] = 255
    image.putpalette(palette.tobytes())
    return image


def _new_sheet(width: float, height: float, dpi: float) -> Figure:
    """Return an empty figure, which the user's own Matplotlib settings neither darken nor rearrange."""
    figure = Figure((width, height), dpi, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    return figure


def _write(figure: Figure, x: float, y: float, style: Style) -> Text:
    """Write text at a position in inches from the lower left corner."""
    default_style: Style = {"color": INK, "parse_math": False}
    width, height = figure.get_size_inches()
    return figure.text(x / width, y / height, **(default_style | style))


def _reasons_figure(scene: Scene, dpi: float) -> Figure:
    """Return a figure that says why each method has nothing to draw."""
    lines = [f"{method['label']}: {method.get('message') or 'Not yet replayed.'}" for method in scene["methods"]]
    lines = lines or ["No method is chosen."]
    figure = _new_sheet(PREVIEW_WIDTH_INCHES, MAX_ROW_HEIGHT * (len(lines) + 1), dpi)
    for index, line in enumerate(lines):
        y = MAX_ROW_HEIGHT * (len(lines) - index) - 0.05
        _write(figure, MARGIN, y, _fitted(line, PREVIEW_WIDTH_INCHES - 2 * MARGIN, TEXT_POINTS))
    return figure


@lru_cache(maxsize=512)
def _inches(text: str, points: float, weight: Weight = "normal") -> float:
    """Return the width of a line of text."""
    font = FontProperties(size=points, weight=weight)
    return TextToPath().get_text_width_height_descent(text, font, ismath=False)[0] / POINTS_PER_INCH


def _fitted(text: str, width: float, points: float, weight: Weight = "normal") -> Style:
    """Return text and its font, made smaller and then shorter until it is at most ``width`` inches wide."""
    text = " ".join(text.split())
    needed = _inches(text, points, weight)
    if needed > width:
        smaller = max(points * width / needed, MIN_POINTS)
        n_characters = round(len(text) * width / (needed * smaller / points))
        text = marks.shortened(text, n_characters)
        points = smaller
    return {"s": text, "size": points, "weight": weight}


class _ScoreRow(NamedTuple):
    name: str
    final_error: str = ""
    mean_error: str = ""
    colour: str = GREY


class _StageFigure:
    """A figure with a headline, a legend, any scores, and a plot for each method or one for all.

    ``draw`` fills the plots. With ``fixed_shape`` the figure is 16:9, and otherwise as tall as its contents need.
    """

    def __init__(
        self, scene: Scene, overlay: bool, dpi: float, scores: Sequence[_ScoreRow] = (), *, fixed_shape: bool = True
    ) -> None:
        self.scene = scene
        self.methods_by_plot = _methods_by_plot(scene, overlay)
        n_plots = len(self.methods_by_plot)
        headline_height = HEADLINE_HEIGHT if scene["headline"] else 0
        if fixed_shape:
            n_rows = _rows_for(n_plots)
            width, height = FIGURE_INCHES
        else:
            n_rows = max(_rows_for(n_plots), math.ceil(n_plots / PREVIEW_COLUMNS))
            plots_height = PREVIEW_PLOTS_INCHES[min(n_rows, len(PREVIEW_PLOTS_INCHES)) - 1]
            width = PREVIEW_WIDTH_INCHES
            height = headline_height + max(plots_height, MIN_ROW_HEIGHT * (len(scores) + 2)) + FOOTER_HEIGHT
        self.figure = _new_sheet(width, height, dpi)

        top = height - headline_height
        right = width - MARGIN
        if scores:
            right = _draw_scoreboard(self.figure, scores, right, top - TITLE_HEIGHT) - SCOREBOARD_GAP
        self.plots = self._add_plots(n_rows, right, top)
        self.path = scene.get("path") if n_plots == 1 else None

        caption = self._backdrop(self.methods_by_plot[0])["caption"] if n_plots == 1 else scene["backdrop"]["caption"]
        _write(self.figure, MARGIN, height - 0.36, _fitted(scene["headline"], HEADLINE_SHARE * width, TITLE_POINTS))
        _write(self.figure, MARGIN, 0.11, _fitted(caption, width - 2 * MARGIN - COUNTER_WIDTH, 9))
        self.trial_counter = _write(self.figure, width - MARGIN, 0.11, {"s": "", "size": TEXT_POINTS, "ha": "right"})
        self._add_legend()

    def draw(self, t: int) -> None:
        """Replace what the plots show with the state after ``t`` test trials."""
        self.trial_counter.set_text(f"plotted at trial {t} of {self.scene['nTest']}")
        for axes, methods in zip(self.plots, self.methods_by_plot, strict=True):
            for artist in (*axes.collections, *axes.lines, *axes.texts):
                artist.remove()
            _draw_plot(axes, self._backdrop(methods), methods, t)
            if len(methods) == 1:
                self._add_title(axes, methods[0], t)
            if self.path:
                marks.draw_path(axes, self.path)

    def _backdrop(self, methods: list[ReplayedPanel]) -> Backdrop:
        return methods[0].get("backdrop", self.scene["backdrop"])

    def _add_plots(self, n_rows: int, right: float, top: float) -> list[Axes]:
        n_plots = len(self.methods_by_plot)
        n_columns = math.ceil(n_plots / n_rows)
        column_width = (right - MARGIN + PLOT_GAP) / n_columns
        row_height = (top - FOOTER_HEIGHT) / n_rows
        plots = []
        for index in range(n_plots):
            row, column = divmod(index, n_columns)
            corner = (MARGIN + column * column_width, top - (row + 1) * row_height)
            size = (column_width - PLOT_GAP, row_height - TITLE_HEIGHT)
            box = np.array([corner, size]) / self.figure.get_size_inches()
            axes = self.figure.add_axes(tuple(box.ravel()))
            # Even without ticks, an axis takes longer to draw than the marks do. A rectangle stands in for the frame.
            axes.set_axis_off()
            axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, fill=False, ec="#d5dae1", clip_on=False))
            plots.append(axes)
        return plots

    def _add_title(self, axes: Axes, method: ReplayedPanel, t: int) -> None:
        """Write a method's name above its plot, and its error so far beside that, or inside if any name is too long."""
        width = axes.bbox.width / self.figure.dpi
        height = axes.bbox.height / self.figure.dpi
        longest_name = max(_inches(methods[0]["label"], TITLE_POINTS, "bold") for methods in self.methods_by_plot)
        is_crowded = longest_name + _inches("  100% error", TEXT_POINTS) > width
        style: Style = {"transform": axes.transAxes, "parse_math": False, "zorder": 6}
        above = 1 + 0.08 / height
        name = _fitted(method["label"], width, TEXT_POINTS if is_crowded else TITLE_POINTS, "bold")
        axes.text(0, above, color=method["colour"], **name, **style)
        style |= {"s": marks.error_so_far(method, t), "ha": "right", "color": INK}
        if is_crowded:
            backing = {"fc": "white", "lw": 0, "alpha": 0.8, "pad": 1.5}
            axes.text(1 - 0.05 / width, 1 - 0.05 / height, va="top", size=9.5, bbox=backing, **style)
        else:
            axes.text(1 - 0.1 / width, above, size=TEXT_POINTS, **style)

    def _legend_entries(self) -> list[LegendEntry]:
        entries = marks.class_entries(self.scene["classNames"])
        drawn_alone = [methods[0] for methods in self.methods_by_plot if len(methods) == 1]
        if any(method["mistakes"] is not None for method in drawn_alone):
            entries.append(marks.MISTAKE_ENTRY)
        entries.append(marks.MEAN_ENTRY)
        entries.append(("boundary", {"ls": "-"}))
        if any(map(marks.judges_outliers, drawn_alone)):
            entries.append(("outlier", marks.OUTLIER_STYLE))
        if self.scene["backdrop"]["truth"]:
            entries.extend(marks.TRUTH_ENTRIES)
        if self.path:
            entries.append(("drawn path", {"ls": "-", "lw": 4, "alpha": 0.25}))
        return entries

    def _add_legend(self) -> None:
        entries = self._legend_entries()
        width, height = self.figure.get_size_inches()
        spacing = 3.5 * TEXT_POINTS / POINTS_PER_INCH  # an entry's mark and gaps take this many letters' heights
        needed = sum(_inches(name, TEXT_POINTS) + spacing for name, _ in entries)
        marks.add_legend(
            self.figure,
            entries,
            loc=(0.13 / width, 0.29 / height),
            ncols=len(entries),
            frameon=False,
            fontsize=TEXT_POINTS * min((width - MARGIN) / needed, 1),
            labelcolor=INK,
            columnspacing=1.2,
            handletextpad=0.3,
        )


def _draw_plot(axes: Axes, backdrop: Backdrop, methods: list[ReplayedPanel], t: int) -> None:
    """Draw one method in full, or the boundaries and means of several."""
    grid = marks.ViewGrid.filling(axes, *np.reshape(backdrop["bounds"], (2, 2)))
    grid.set_limits(axes)
    alone = len(methods) == 1
    marks.draw_trials(axes, backdrop, methods[0], t)
    if backdrop["truth"]:
        marks.draw_truth(axes, grid, backdrop["truth"], t)
    for method in methods:
        marks.draw_model(axes, grid, method, t, alone=alone)
    if alone:
        marks.mark_outliers_and_mistakes(axes, backdrop, methods[0], t)
    else:
        entries = [(f"{each['label']}  {marks.error_so_far(each, t)}", marks.boundary_style(each)) for each in methods]
        marks.add_legend(axes, entries, loc="upper left", fontsize=10, labelcolor=INK, facecolor="white")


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


def _score_rows(scene: Scene, averages: Mapping[str, float] | None) -> list[_ScoreRow]:
    """Return a heading, a row for each method, the Bayes floor and any footnotes; or none without test labels."""
    if scene["backdrop"]["testClasses"] is None:
        return []
    rows = [_ScoreRow("Error", "Final (95% CI)", "100-run average" if averages else "", INK)]
    scored = [method for method in scene["methods"] if "error" in method]
    for method in scored:
        name = method["label"]
        if method["usesLabels"]:
            name += "*"
        final_error = f"{percent(method['error'])} ({percent_range(*method['interval'])})"
        if method["flag"]:
            final_error += "†"
        mean_error = percent(averages[method["key"]]) if averages else ""
        rows.append(_ScoreRow(name, final_error, mean_error, method["colour"]))
    if scene["bayesError"] is not None:
        rows.append(_ScoreRow("Bayes floor", mean_error=percent(scene["bayesError"])))
    if any(method["usesLabels"] for method in scored):
        rows.append(_ScoreRow("* is given the test labels"))
    if any(method["flag"] for method in scored):
        rows.append(_ScoreRow("† is not clearly better than chance"))
    return rows


def _draw_scoreboard(figure: Figure, rows: Sequence[_ScoreRow], right: float, top: float) -> float:
    """Write the errors over the whole run, below ``top`` and up to ``right``. Return their left edge, in inches."""
    has_averages = bool(rows[0].mean_error)
    final_error_right = right - MEAN_ERROR_WIDTH if has_averages else right
    longest_name = max(_inches(row.name, TEXT_POINTS, "bold") for row in rows if row.final_error or row.mean_error)
    name_width = min(longest_name, MAX_NAME_WIDTH)
    left = final_error_right - FINAL_ERROR_WIDTH - name_width
    row_height = min(MAX_ROW_HEIGHT, (top - FOOTER_HEIGHT) / len(rows))
    for index, row in enumerate(rows):
        y = top + 0.08 - index * row_height
        if row.final_error:
            name = _fitted(row.name, name_width, TEXT_POINTS, "bold")
        else:
            name = _fitted(row.name, right - left, TEXT_POINTS)
        _write(figure, left, y, name | {"color": row.colour})
        for x, error in ((final_error_right, row.final_error), (right, row.mean_error)):
            _write(figure, x, y, {"s": error, "size": TEXT_POINTS, "ha": "right"})
    return left
