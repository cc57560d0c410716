"""A scene through Matplotlib, for print-quality stills and GIFs that need no browser."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from explorer.checks import Floats, InputError
from explorer.plotting.palette import CLASS_COLOURS, INK
from explorer.plotting.scene import Scene

RECENT = 30
GIF_FRAMES = 40
HALF_UP = 1e-9  # added before rounding, to round as the page does
SCORES_LEFT = 0.715  # of a still's width
MARKERS = ("o", "^")
OUTLIER_MARK: dict[str, Any] = {"marker": "s", "ls": "", "ms": 10, "mfc": "none", "color": "#b3261e"}
GREY = "#77808c"
_CIRCLE = np.stack([np.cos(turn := np.linspace(0, 2 * np.pi, 48)), np.sin(turn)])


class _Sheet:
    """A 16:9 figure with a fixed panel for each method, or one for all."""

    def __init__(self, scene: Scene, overlay: bool, dpi: int, *, scores: bool = False) -> None:
        methods = [method for method in scene["methods"] if "means" in method]
        shared = [method for method in methods if "backdrop" not in method]
        self.scene, self.groups = scene, [shared] if overlay and shared else [[method] for method in methods]
        if not methods:
            raise InputError("None of the chosen methods can run on these data. Choose another.")
        self.figure = Figure((12.8, 7.2), dpi)
        self.canvas = FigureCanvasAgg(self.figure)
        rows = 1 if len(self.groups) <= 3 else 2 if len(self.groups) <= 8 else 3
        grid = self.figure.add_gridspec(
            rows,
            math.ceil(len(self.groups) / rows),
            left=0.015,
            right=SCORES_LEFT - 0.02 if scores else 0.985,
            top=0.87,
            bottom=0.1,
            wspace=0.04,
            hspace=0.16,
        )
        self.axes = [self.figure.add_subplot(grid[i], xticks=[], yticks=[]) for i in range(len(self.groups))]
        for axes in self.axes:
            axes.spines[:].set_color("#d5dae1")
        write: dict[str, Any] = {"color": INK, "parse_math": False}
        self.figure.text(0.015, 0.95, scene["headline"], size=13, **write)
        self.figure.text(0.015, 0.015, scene["backdrop"]["caption"], size=9, **write)
        self.counter = self.figure.text(0.985, 0.015, "", size=11, ha="right", **write)
        self._legend()

    def _legend(self) -> None:
        marks: list[tuple[str, dict[str, Any]]] = [
            (name, {"marker": MARKERS[c], "color": CLASS_COLOURS[c]}) for c, name in enumerate(self.scene["classNames"])
        ]
        marks += [("mistake", {"marker": "x"}), ("estimated mean", {"marker": "o", "ms": 10, "color": GREY})]
        marks += [("boundary", {"ls": "-"})]
        if any(
            group[0][name] is not None for group in self.groups if len(group) == 1 for name in ("outliers", "trimmed")
        ):
            marks += [("outlier", OUTLIER_MARK)]
        if self.scene["backdrop"]["truth"]:
            marks += [
                ("true mean", {"marker": "D", "mfc": "white"}),
                ("optimal boundary", {"ls": ":", "color": GREY}),
            ]
        if len(self.axes) == 1 and "path" in self.scene:
            marks += [("drawn path", {"ls": "-", "lw": 4, "alpha": 0.25})]
        plain: dict[str, Any] = {"ls": "", "color": INK}
        handles = [Line2D([], [], **(plain | style)) for _, style in marks]
        legend = self.figure.legend(
            handles,
            [""] * len(marks),
            loc=(0.01, 0.04),
            ncols=9,
            frameon=False,
            fontsize=11,
            columnspacing=1.2,
            handletextpad=0.3,
        )
        for text, (name, _) in zip(legend.get_texts(), marks, strict=True):
            text.set(text=name, parse_math=False)

    def scoreboard(self, averages: Mapping[str, float] | None) -> None:
        """The errors over the whole run, beside the plots."""
        rows = [("Error", "Final (95% CI)", "100 samples" if averages else "", INK)]
        scored = [method for method in self.scene["methods"] if "error" in method]
        for method in scored:
            low, high = method["interval"]
            final = f"{method['error'] + HALF_UP:.1%} ({100 * low:.0f}–{100 * high:.0f}){'†' * bool(method['flag'])}"
            mean = f"{averages[method['key']] + HALF_UP:.1%}" if averages else ""
            rows.append((method["label"][:16] + "*" * method["usesLabels"], final, mean, method["colour"]))
        if (floor := self.scene["bayesError"]) is not None:
            rows.append(("Bayes floor", "", f"{floor:.1%}", GREY))
        notes = ["* is told the labels"] * any(method["usesLabels"] for method in scored)
        notes += ["† is not clearly better than chance"] * any(method["flag"] for method in scored)
        rows += [(note, "", "", GREY) for note in notes]
        height = min(0.05, 0.75 / len(rows))
        for place, (name, final, mean, colour) in enumerate(rows):
            write: dict[str, Any] = {"y": 0.88 - place * height, "size": 11, "parse_math": False}
            self.figure.text(SCORES_LEFT, s=name, color=colour, weight="normal" if colour == GREY else "bold", **write)
            self.figure.text(0.895 if averages else 0.985, s=final, color=INK, ha="right", **write)
            self.figure.text(0.985, s=mean, color=INK, ha="right", **write)

    def draw(self, t: int) -> None:
        self.counter.set_text(f"the plots are as of trial {t} of {self.scene['nTest']}")
        for axes, methods in zip(self.axes, self.groups, strict=True):
            for artist in (*axes.collections, *axes.lines):
                artist.remove()
            _draw_panel(axes, methods[0].get("backdrop", self.scene["backdrop"]), methods, t)
            if len(self.axes) == 1 and (path := self.scene.get("path")):
                _draw_path(axes, path)


def _draw_path(axes: Any, path: Scene) -> None:
    """Where each class was drawn to go."""
    moves = np.vstack([np.zeros(5), path["handles"]])[:, 1:].reshape(-1, 2, 2)
    for c, colour in enumerate(CLASS_COLOURS):
        axes.plot(*(path["start"][c] + moves[:, c]).T, color=colour, lw=4, alpha=0.25, zorder=1, gid=f"path-{c}")


def _draw_panel(axes: Any, backdrop: Scene, methods: list[Scene], t: int) -> None:
    low, high = np.reshape(backdrop["bounds"], (2, 2))
    size = np.array(axes.bbox.size)
    half = size * np.max((high - low) / size) / 2
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    u, v = np.meshgrid(*np.linspace(low, high, 60).T)
    powers = np.stack([u * u, u * v, v * v, u, v, np.ones_like(u)], axis=-1)
    alone, recent = methods[0] if len(methods) == 1 else None, slice(max(t - RECENT, 0), t)
    classes = methods[0]["predictions"] if backdrop["testClasses"] is None else backdrop["testClasses"]

    for c, colour in enumerate(CLASS_COLOURS):
        style = {"color": colour, "marker": MARKERS[c], "ls": "", "mew": 0}
        axes.plot(*backdrop["calibration"][backdrop["calibrationClasses"] == c].T, ms=3.5, alpha=0.2, **style)
        axes.plot(*backdrop["test"][recent][classes[recent] == c].T, ms=5.5, alpha=0.85, **style)
    if truth := backdrop["truth"]:
        now = min(t, len(truth["means"]) - 1)
        logs = np.array([powers @ term["boundary"][now] for term in truth["terms"]])
        signs = np.array([term["sign"] for term in truth["terms"]])
        lead = np.logaddexp.reduce(logs[signs > 0]) - np.logaddexp.reduce(logs[signs < 0])
        axes.contour(u, v, lead, [0], colors=GREY, linestyles=":", linewidths=1.6)
        axes.plot(*truth["means"][now].T, "D", ms=6, color=INK, mfc="white", zorder=4)
    for method in methods:
        field, colour = powers @ method["boundary"][t], method["colour"]
        line = (0, tuple(dash / 2 for dash in method["dashes"])) if method["dashes"] else "-"
        axes.contour(u, v, field, [0], colors=colour, linewidths=2, linestyles=[line])
        axes.plot([], [], color=colour, ls=line, label=method["label"] + _error_so_far(method, t))
        if alone:
            axes.contourf(u, v, field, [-np.inf, 0, np.inf], colors=[to_rgba(tint, 0.09) for tint in CLASS_COLOURS])
        for c, tint in enumerate(CLASS_COLOURS):
            _draw_mean(axes, method["means"][: t + 1, c], tint if alone else colour, MARKERS[c])
            if alone:
                axes.plot(*_ellipse(method["means"][t, c], method["ellipses"][t, c]), color=tint, lw=1.2)
    if alone:
        axes.set_title(alone["label"], loc="left", color=alone["colour"], weight="bold", size=13, parse_math=False)
        axes.set_title(_error_so_far(alone, t), loc="right", color=INK, size=12)
        aside = [] if alone["outliers"] is None else backdrop["test"][recent][alone["outliers"][recent]]
        if alone["trimmed"] is not None:
            aside = np.vstack([backdrop["calibration"], backdrop["test"][:t]])[-1 - np.flatnonzero(alone["trimmed"][t])]
        axes.plot(*np.reshape(aside, (-1, 2)).T, **OUTLIER_MARK)
        if alone["mistakes"] is not None:
            axes.plot(*backdrop["test"][recent][alone["mistakes"][recent]].T, "x", ms=6.5, mew=1.2, color=INK)
    else:
        axes.legend(loc="upper left")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def _error_so_far(method: Scene, t: int) -> str:
    return f"  {method['mistakes'][:t].mean() + HALF_UP:.0%} wrong" if t and method["mistakes"] is not None else ""


def _draw_mean(axes: Any, trail: Floats, colour: str, marker: str) -> None:
    shades = [to_rgba(colour, alpha) for alpha in np.linspace(0.15, 1, len(trail))]
    axes.add_collection(LineCollection(list(np.stack([trail[:-1], trail[1:]], axis=1)), colors=shades, lw=1.8))
    axes.plot(*trail[-1], marker, ms=11, color=colour, mec="white", mew=1.5, zorder=5)


def _ellipse(centre: Floats, shape: Floats) -> Floats:
    values, vectors = np.linalg.eigh(shape[[[0, 1], [1, 2]]])
    return centre[:, None] + (vectors * np.sqrt(values.clip(0))) @ _CIRCLE


def still(scene: Scene, overlay: bool, trial: int, kind: str, averages: Mapping[str, float] | None = None) -> bytes:
    """One frame and the scores, as PNG (1920 x 1080), SVG or PDF."""
    scores = scene["backdrop"]["testClasses"] is not None
    sheet, stream = _Sheet(scene, overlay, 150, scores=scores), io.BytesIO()
    if scores:
        sheet.scoreboard(averages)
    sheet.draw(trial)
    sheet.figure.savefig(stream, format=kind)
    return stream.getvalue()


def animation(scene: Scene, overlay: bool) -> bytes:
    """The whole run as a looping GIF of 1024 x 576, which rests on its last frame."""
    sheet, stream, frames = _Sheet(scene, overlay, 80), io.BytesIO(), []
    for t in np.unique(np.linspace(0, scene["nTest"], GIF_FRAMES + 1).round().astype(int)):
        sheet.draw(int(t))
        sheet.canvas.draw()
        frames.append(Image.fromarray(np.array(sheet.canvas.buffer_rgba())[..., :3]))
    palette = frames[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=[180] * len(rest) + [2000], loop=0)
    return stream.getvalue()
