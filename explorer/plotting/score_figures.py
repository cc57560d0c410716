"""Plot comparisons of methods with Matplotlib, so that the app, a report and a slide all show the same pictures.

Each plotting function returns a ``Figure`` that pyplot does not know of. ``to_bytes`` turns one into a file.
"""

import io
import warnings
from base64 import b64encode
from collections.abc import Mapping, Sequence
from threading import Lock
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from explorer import display
from explorer.checks import Floats
from explorer.method_choice import registered_key
from explorer.methods import METHODS
from explorer.percentages import percent, points
from explorer.plotting.figures import figure_and_axes, new_figure
from explorer.plotting.palette import AXIS_COLOUR, CLASS_COLOURS, INK, matplotlib_line_style, method_style
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.studies.scores import Score, row_label

GREY = "#5a6472"
MAX_NAMED_SESSIONS = 12  # more are only numbered
MAX_UPRIGHT_CHARACTERS = 32  # sessions' names are slanted if together they are longer
MAX_COLOURED_SUBJECTS = 10  # the colour map has no more colours
MAX_METHOD_CHARACTERS = 44  # enough for a name with a few knobs, such as "FCM (m=3, n_ut=20)"
DISPLAY_PIXELS_PER_INCH = 80
MAX_DRAWN_TRIALS = 2000
MEDIAN_WINDOW = 15  # drawn trials of one class

_saving = Lock()  # Matplotlib's settings and the warning filters are shared by all threads


def to_bytes(figure: Figure, file_format: str = "svg") -> bytes:
    """Return the figure as the content of a file.

    In an SVG, text stays text, so that a name in any script is drawn with the reader's own fonts.
    """
    file = io.BytesIO()
    with _saving, matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(file, format=file_format, dpi=200)
    return file.getvalue()


def image_html(figure: Figure, description: str) -> str:
    """Return a figure as HTML for a notebook. It keeps its white ground, so it is legible in a dark theme too."""
    content = b64encode(to_bytes(figure, "png")).decode()
    width = round(DISPLAY_PIXELS_PER_INCH * figure.get_figwidth())
    return (
        f'<img alt="{display.literal(description)}" src="data:image/png;base64,{content}" width="{width}" '
        'style="max-width: 100%; border-radius: 4px">'
    )


def comparison(
    scores: Mapping[str, Score], paired: pd.DataFrame | None, recommended: str | None, ax: Axes | None = None
) -> Figure:
    """Draw the picture that ``Comparison.plot`` describes.

    Parameters
    ----------
    scores : mapping of str to Score
        By method key, STATIC among them.
    paired : DataFrame or None
        Each other method's difference from STATIC, as for ``differences``. None without test labels.
    recommended : str or None
        The key of the method to emphasise.
    ax : Axes, optional
        The axes to draw in.
    """
    if paired is None:
        last_that_ran = [key for key, score in scores.items() if not score.unavailable][-1]
        key = recommended or last_that_ran
        return _unlabelled_outputs(key, scores[key], ax)

    keys = ["static", *paired["method"]]
    names = [_name_of_score(key, scores[key]) for key in keys]
    width = 4.2 + 0.065 * max(map(len, names))
    figure, axes = figure_and_axes(ax, width, 0.24 * len(keys) + 0.9)
    rows = [(0.0, 0.0, 0.0), *paired[["difference", "low", "high"]].to_numpy()]
    _draw_differences(axes, rows, names, [_colour_of_score(key, scores[key]) for key in keys], "STATIC")
    if paired.empty:
        axes.set_xlim(-10, 10)

    errors = axes.secondary_yaxis("right")
    errors.set_yticks(range(len(keys)), [_error_text(scores[key]) for key in keys])
    errors.spines[:].set_visible(False)
    errors.tick_params(length=0, pad=6)
    first_name = axes.get_yticklabels()[0]
    font: dict[str, Any] = {"size": first_name.get_fontsize(), "color": first_name.get_color()}
    axes.annotate("Error", (1, 1), (6, 0), xycoords="axes fraction", textcoords="offset points", va="bottom", **font)
    for key, name, error in zip(keys, axes.get_yticklabels(), errors.get_yticklabels(), strict=True):
        error.set(**font)
        if key == recommended:
            name.set_fontweight("bold")
            error.set_fontweight("bold")
    return figure


def _error_text(score: Score) -> str:
    assert score.error is not None
    return percent(score.error)


def _name_of_score(key: str, score: Score) -> str:
    name = _literal(row_label(key), MAX_METHOD_CHARACTERS)
    return f"{name} (uses labels)" if score.uses_labels else name


def _colour_of_score(key: str, score: Score) -> str:
    """Return the colour of a score's method, which an estimator with its own knobs shares."""
    if key != DECODER and score.model is not None:
        key = registered_key(score.model) or key
    return _line_style(key)["color"]


def _unlabelled_outputs(key: str, score: Score, ax: Axes | None) -> Figure:
    assert score.data is not None
    assert score.outputs is not None
    figure, axes = figure_and_axes(ax, 5, 2.7)
    _draw_output_panel(axes, score.data, key, score.outputs)
    return figure


def differences(table: pd.DataFrame, against: str = "STATIC") -> Figure:
    """Plot each method's difference in error from a baseline, with its interval, as a forest plot.

    A dot is filled if its interval excludes zero.

    Parameters
    ----------
    table : DataFrame
        A row for each method, with the columns method, difference, low and high, as from ``Comparison.table``.
    against : str, default "STATIC"
        The baseline's name, for the axis label.
    """
    figure, (axes,) = new_figure(4.9, max(0.24 * len(table) + 0.8, 1.5))
    names = [_literal(_name_with_label_use(key)) for key in table["method"]]
    colours = [_line_style(key)["color"] for key in table["method"]]
    _draw_differences(axes, list(table[["difference", "low", "high"]].to_numpy()), names, colours, against)
    return figure


def _draw_differences(
    axes: Axes, rows: Sequence[Sequence[float]], names: Sequence[str], colours: Sequence[str], against: str
) -> None:
    """Draw a forest plot. Each row holds a difference, and the low and high ends of its interval."""
    axes.axvline(0, color=INK, lw=1)
    for y, ((difference, low, high), colour) in enumerate(zip(rows, colours, strict=True)):
        excludes_zero = high < 0 or low > 0
        axes.plot([100 * low, 100 * high], [y, y], color=colour, lw=2)
        axes.plot(100 * difference, y, "o", ms=7, color=colour, mfc=colour if excludes_zero else "white", mew=1.5)
    axes.set_yticks(range(len(rows)), names)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"Error vs {against} (percentage points); left is better")
    axes.grid(axis="x", color="#eceef2")


def _name_with_label_use(key: str) -> str:
    if key in METHODS and METHODS[key].uses_labels:
        return f"{row_label(key)} (uses labels)"
    return row_label(key)


def sessions(table: pd.DataFrame) -> Figure:
    """Plot each method's error from one file or session to the next.

    Parameters
    ----------
    table : DataFrame
        With the columns session, first, method and error, as from ``studies.session_errors``.
    """
    figure, (axes,) = new_figure(4.9, 2.8)
    names = table.drop_duplicates("first")["session"]
    positions = np.arange(len(names)) + 1
    for key, rows in table.groupby("method", sort=False):
        width = 2.4 if key == "static" else 1.3
        label = _literal(row_label(key))
        axes.plot(positions, rows["error"], marker="o", ms=3, lw=width, label=label, **_line_style(key))
    if len(names) <= MAX_NAMED_SESSIONS:
        axes.set_xticks(positions, map(_literal, names))
        if names.str.len().sum() > MAX_UPRIGHT_CHARACTERS:
            for tick_label in axes.get_xticklabels():
                tick_label.set(rotation=25, ha="right")
    else:
        axes.set_xlabel("file or session, in order")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.axhline(0.5, color=AXIS_COLOUR, lw=1, zorder=0)  # chance
    axes.set(ylim=(0, max(0.55, table["error"].max() + 0.05)), xlim=(0.7, len(names) + 0.3), ylabel="error")
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.legend(loc="outside right upper", frameon=False, fontsize=8, labelspacing=0.3)
    return figure


class _TrialGroup(NamedTuple):
    """Test trials that are drawn alike: those of one class, or all if there are no labels."""

    name: str
    colour: str
    marker: str
    members: NDArray[np.bool_]


def outputs(data: Dataset, scores: Mapping[str, Floats]) -> Figure:
    """Plot classifier outputs over the test trials, with each class's running median, in one panel for each method.

    Parameters
    ----------
    data : Dataset
        Gives the labels, the classes' names and the starts of sessions.
    scores : mapping of str to ndarray of shape (n_test,)
        Each method's outputs, by its key. Positive means the second class.
    """
    figure, panels = new_figure(5 * len(scores), 2.7, len(scores))
    for axes, (key, values) in zip(panels, scores.items(), strict=True):
        handles = _draw_output_panel(axes, data, key, values)
    names = [_legend_name(group.name) for group in trial_groups(data)]
    title = None if data.y_test is None else "true class"
    figure.legend(
        handles,
        names,
        title=title,
        title_fontsize=8.5,
        loc="outside right upper",
        frameon=False,
        fontsize=8.5,
        markerscale=2,
        handletextpad=0,
    )
    return figure


def _draw_output_panel(axes: Axes, data: Dataset, key: str, values: Floats) -> list[Line2D]:
    """Draw one method's outputs, and return the dots of each group of trials, for a legend."""
    clipped = values.clip(*_output_range(values))
    handles = [draw_outputs(axes, clipped, group) for group in trial_groups(data)]
    for _, start in data.sessions[1:]:
        axes.axvline(start + 0.5, color=GREY, lw=0.8, ls=":")
    axes.axhline(0, color=INK, lw=1)
    axes.set_title(_literal(row_label(key)), loc="left", size=9.5, weight="bold", color=_line_style(key)["color"])
    first_class, second_class = (_literal(name, 10) for name in data.class_names)
    axes.set(xlabel="test trial", ylabel=f"“{first_class}” ←  output  → “{second_class}”")
    return handles


def trial_groups(data: Dataset) -> list[_TrialGroup]:
    if data.y_test is None:
        return [_TrialGroup("unlabelled trials", GREY, "o", np.ones(data.n_test, bool))]
    return [
        _TrialGroup(name, colour, marker, data.y_test == label)
        for name, colour, marker, label in zip(data.class_names, CLASS_COLOURS, "o^", data.classes, strict=True)
    ]


def _output_range(values: Floats) -> tuple[float, float]:
    """Return a range that leaves out the most extreme 1% of outputs, and has room on both sides of zero."""
    low, high = np.quantile(np.r_[values, 0], [0.005, 0.995])
    return min(low, -0.1 * high), max(high, -0.1 * low) or 1


def draw_outputs(axes: Axes, values: Floats, group: _TrialGroup) -> Line2D:
    """Draw one group's outputs and their running median, and return the dots, for the legend."""
    step = len(values) // MAX_DRAWN_TRIALS + 1
    trials = np.flatnonzero(group.members) + 1
    group_values = values[group.members]
    (dots,) = axes.plot(
        trials[::step], group_values[::step], group.marker, color=group.colour, ms=3.2, alpha=0.45, mew=0
    )
    median = pd.Series(group_values).rolling(MEDIAN_WINDOW * step, center=True, min_periods=1).median()
    axes.plot(trials[::step], median[::step], color=group.colour, lw=2)
    return dots


def subjects(table: pd.DataFrame, summary: pd.DataFrame, against: str = "static") -> Figure:
    """Plot a line from each subject's error under a baseline to that under a method, in one panel for each method.

    Parameters
    ----------
    table : DataFrame
        With the columns subject, method and error, as from ``studies.score_subjects``.
    summary : DataFrame
        With the columns method, difference and margin, as from ``studies.paired_comparison(table, against)``.
    against : str, default "static"
        The baseline's key. It gets a panel only if there is no other method.
    """
    errors = table.pivot(index="subject", columns="method", values="error")
    rows = [row for row in summary.itertuples() if row.method != against] or list(summary.itertuples())
    figure, panels = new_figure(max(1.15 * len(rows) + 1.2, 4), 3.8, len(rows), share_y=True)
    name_each_subject = len(errors) <= MAX_COLOURED_SUBJECTS
    colours = [matplotlib.colormaps["tab10"](i) if name_each_subject else GREY for i in range(len(errors))]
    baseline = row_label(against)
    for axes, row in zip(panels, rows, strict=True):
        pairs = errors[[against, row.method]].to_numpy()
        subject_lines = [
            axes.plot(pair, "o-", color=colour, lw=1, ms=3, alpha=0.8)[0]
            for pair, colour in zip(pairs, colours, strict=True)
        ]
        complete_pairs = pairs[np.isfinite(pairs).all(axis=1)]
        (mean_line,) = axes.plot(complete_pairs.mean(axis=0), "o-", color=INK, lw=2.6, ms=5)
        margin = f" ± {points(row.margin, plus=False)}" if np.isfinite(row.margin) else ""
        axes.set_title(f"{_literal(row_label(row.method))}\n{points(row.difference)}{margin}", size=9, color=INK)
        axes.set(xlim=(-0.3, 1.3), xticks=[0, 1], xticklabels=[baseline.removeprefix("classical "), "method"])
        axes.tick_params(axis="x", labelsize=7.5)
    figure.suptitle(f"Error vs {baseline} (percentage points):\nthe mean, ± half its 95% interval", size=9, color=GREY)
    panels[0].set(ylabel="error", ylim=(0, None))
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))  # with decimals if need be, since ticks may be 2.5% apart

    if name_each_subject:
        handles = subject_lines
        names = [_legend_name(subject, 14) for subject in errors.index]
    else:
        handles = subject_lines[:1]
        names = [_legend_name("a subject")]
    figure.legend(
        [*handles, mean_line], [*names, _legend_name("mean")], loc="outside right center", frameon=False, fontsize=8.5
    )
    return figure


def _line_style(key: str) -> dict[str, Any]:
    """Return Matplotlib's keywords for a method's line. A row that is no registered method is black and dotted."""
    colour, dashes = method_style(key) if key in METHODS else ("black", (2, 2))
    return {"color": colour, "ls": matplotlib_line_style(dashes)}


def _literal(name: object, max_length: int = 22) -> str:
    """Return a user's text, shortened in the middle if need be, in a form that Matplotlib does not read as a formula.

    >>> _literal("subject-01_session-02_run-03.edf")
    'subject-01…_run-03.edf'
    """
    text = "".join(character if character.isprintable() else " " for character in str(name))
    if len(text) > max_length:
        half = max_length // 2
        text = f"{text[: half - 1]}…{text[-half:]}"
    return text.replace("$", r"\$")


def _legend_name(name: object, max_length: int = 22) -> str:
    """Return a user's text after a space, because a legend skips any name that starts with an underscore."""
    return " " + _literal(name, max_length)
