"""The pictures of a comparison, through Matplotlib, so that the app, a report and a slide show the same."""

import io
import warnings
from collections.abc import Mapping, Sequence
from threading import Lock
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from explorer.checks import Floats
from explorer.methods import METHODS
from explorer.plotting.palette import CLASS_COLOURS, INK, method_style
from explorer.records import Dataset
from explorer.studies.scores import row_label

GREY, LINE = "#5a6472", "#cfd4dc"
MOST_NAMED, MOST_POINTS, SMOOTHED_OVER = 12, 2000, 15
_saving = Lock()


def saved(figure: Figure, kind: str = "svg") -> bytes:
    """In an SVG, text stays text, so that a name in any script is drawn by the reader's own fonts."""
    stream = io.BytesIO()
    with _saving, matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(stream, format=kind, dpi=200)
    return stream.getvalue()


def _sheet(width: float, height: float, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    panels = figure.subplots(1, columns, squeeze=False, **sharing)[0]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(LINE)
        axes.tick_params(color=LINE, labelcolor=INK, labelsize=8.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set(size=8.5, color=GREY)
    return figure, panels


def _style(key: str) -> dict[str, Any]:
    colour, dashes = method_style(key) if key in METHODS else ("black", (2, 2))
    return {"color": colour, "ls": (0, tuple(dash / 2 for dash in dashes)) if dashes else "-"}


def _literal(name: object, most: int = 22) -> str:
    """A user's text, shortened in the middle, which Matplotlib will not take for a formula."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    text = text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"
    return text.replace("$", r"\$")


def differences(table: pd.DataFrame, against: str = "STATIC") -> Figure:
    """A row for each method: its ``difference``, from ``low`` to ``high``. A dot is filled if that excludes zero."""
    figure, (axes,) = _sheet(4.9, max(0.24 * len(table) + 0.8, 1.5))
    axes.axvline(0, color=INK, lw=1)
    for place, row in enumerate(table.itertuples()):
        colour, clear = _style(row.method)["color"], row.high < 0 or row.low > 0
        axes.plot([100 * row.low, 100 * row.high], [place, place], color=colour, lw=2)
        axes.plot(100 * row.difference, place, "o", ms=7, color=colour, mfc=colour if clear else "white", mew=1.5)
    told = [key in METHODS and METHODS[key].uses_labels for key in table["method"]]
    names = [row_label(key) + " (labels)" * labels for key, labels in zip(table["method"], told, strict=True)]
    axes.set_yticks(range(len(table)), map(_literal, names))
    axes.set(ylim=(len(table) - 0.4, -0.6), xlabel=f"error less {against}'s, in points (left is better)")
    axes.grid(axis="x", color="#eceef2")
    return figure


def sessions(table: pd.DataFrame) -> Figure:
    """Of ``session_errors``."""
    figure, (axes,) = _sheet(4.9, 2.8)
    names = table.drop_duplicates("first")["session"]
    places = np.arange(len(names)) + 1
    for key, rows in table.groupby("method", sort=False):
        width = 2.4 if key == "static" else 1.3
        axes.plot(places, rows["error"], marker="o", ms=3, lw=width, label=_literal(row_label(key)), **_style(key))
    if len(names) <= MOST_NAMED:
        slant = {"rotation": 25, "ha": "right"} if names.str.len().sum() > 32 else {}
        axes.set_xticks(places, map(_literal, names), **slant)
    else:
        axes.set_xlabel("file or session, in order")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.axhline(0.5, color=LINE, lw=1, zorder=0)
    axes.set(ylim=(0, max(0.55, table["error"].max() + 0.05)), xlim=(0.7, len(names) + 0.3), ylabel="error")
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.legend(loc="outside right upper", frameon=False, fontsize=8, labelspacing=0.3)
    return figure


def outputs(data: Dataset, scores: Mapping[str, Floats]) -> Figure:
    """A panel for each method: its output for every trial, and each class's running median."""
    figure, panels = _sheet(5 * len(scores), 2.7, len(scores))
    trials, groups = np.arange(data.n_test) + 1, [("unlabelled trials", GREY, "o", np.ones(data.n_test, bool))]
    if data.y_test is not None:
        members = [data.y_test == label for label in data.classes]
        groups = list(zip(data.class_names, CLASS_COLOURS, "o^", members, strict=True))
    every = data.n_test // MOST_POINTS + 1
    for axes, (key, values) in zip(panels, scores.items(), strict=True):
        low, high = np.quantile(np.r_[values, 0], [0.005, 0.995])
        low, high = min(low, -0.1 * high), max(high, -0.1 * low) or 1
        marks = []
        for _, colour, marker, own in groups:
            shown = values[own].clip(low, high)
            marks += axes.plot(trials[own][::every], shown[::every], marker, color=colour, ms=3.2, alpha=0.45, mew=0)
            middle = pd.Series(shown).rolling(SMOOTHED_OVER * every, center=True, min_periods=1).median()
            axes.plot(trials[own][::every], middle[::every], color=colour, lw=2)
        for _, start in data.sessions[1:]:
            axes.axvline(start + 0.5, color=GREY, lw=0.8, ls=":")
        axes.axhline(0, color=INK, lw=1)
        axes.set_title(_literal(row_label(key)), loc="left", size=9.5, weight="bold", color=_style(key)["color"])
        first, second = (_literal(name, 10) for name in data.class_names)
        axes.set(xlabel="test trial", ylabel=f"{first} ←  output  → {second}")
    names = [" " + _literal(name) for name, *_ in groups]  # a legend skips a name that starts with an underscore
    figure.legend(marks, names, loc="outside right upper", frameon=False, fontsize=8.5, markerscale=2, handletextpad=0)
    return figure


def subjects(table: pd.DataFrame, summary: pd.DataFrame, against: str = "static") -> Figure:
    """A panel for each method, with a line from each subject's error under ``against`` to that under the method."""
    errors = table.pivot(index="subject", columns="method", values="error")
    rows: Sequence[Any] = [row for row in summary.itertuples() if row.method != against] or [*summary.itertuples()]
    figure, panels = _sheet(max(1.15 * len(rows) + 1.2, 4), 3.8, len(rows), sharey=True)
    shades = matplotlib.colormaps["tab10"].colors if len(errors) <= 10 else [GREY] * len(errors)  # type: ignore[attr-defined]
    for axes, row in zip(panels, rows, strict=True):
        pairs = errors[[against, row.method]].to_numpy()
        lines = [
            axes.plot(pair, "o-", color=shade, lw=1, ms=3, alpha=0.8)[0]
            for pair, shade in zip(pairs, shades, strict=False)
        ]
        (mean,) = axes.plot(pairs[np.isfinite(pairs).all(axis=1)].mean(axis=0), "o-", color=INK, lw=2.6, ms=5)
        margin = f" ± {100 * row.margin:.1f}" if np.isfinite(row.margin) else ""
        axes.set_title(f"{_literal(row_label(row.method))}\n{100 * row.difference:+.1f}{margin}", size=9, color=INK)
        axes.set(xlim=(-0.3, 1.3), xticks=[0, 1], xticklabels=[row_label(against).removeprefix("classical "), "method"])
        axes.tick_params(axis="x", labelsize=7.5)
    figure.suptitle("Mean paired difference in points, ± half its 95% interval", size=9, color=GREY)
    panels[0].set(ylabel="error", ylim=(0, None))
    panels[0].yaxis.set_major_formatter(PercentFormatter(1, 0))
    named = list(zip(lines, errors.index, strict=True)) if len(errors) <= 10 else [(lines[0], "a subject")]
    handles, names = [*(line for line, _ in named), mean], [*(" " + _literal(name, 14) for _, name in named), " mean"]
    figure.legend(handles, names, loc="outside right center", frameon=False, fontsize=8.5)
    return figure
