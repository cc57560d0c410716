"""Plot each method's error against a setting of the simulation, or against a knob."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import pandas as pd
from holoviews.plotting.bokeh.element import ElementPlot

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.percentages import percent
from explorer.plotting.overlays import (
    MARKERS,
    R_CHG,
    R_CLS,
    from_table,
    overlay,
    percent_y,
    plain_text,
    styled,
    with_legend,
)
from explorer.plotting.palette import INK, method_style
from explorer.plotting.study_tables import check_choice, check_sensitivity, check_sweep
from explorer.registry import method_knobs, method_label
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.knob_studies import knob_value
from explorer.studies.summaries import mean_errors

# A method keeps its colour in every result. Where results are overlaid, its later lines take these dashes in turn.
_LATER_DASHES = ([1, 3], [12, 6], [6, 3, 1, 3, 1, 3])
_GROUP_WIDTH = 0.7  # that the methods take up side by side, where the ticks of a choice are 1 apart
_BAND_LOW = hv.Dimension("low", label="error")  # a band is drawn first, so its label is what links the vertical axis
# Without the braces, HoloViews would read @error_text as the column error, followed by "_text".
_ERROR_TOOLTIPS = [("error", "@{error_text}"), ("95% interval", "@{interval_text}")]
_TEXT_COLUMNS = ("error_text", "interval_text")


def error_curves(table: pd.DataFrame, by: str = "r_chg", *, label: str = "") -> hv.Overlay:
    """Plot each method's mean error, with its 95% interval, against one setting of a sweep.

    The mean is over all the other settings and the repeats. ``explorer.studies.mean_errors`` gives the numbers.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``, or some of its rows. It must have only one number of features, unless that is ``by``.
    by : str, default "r_chg"
        The setting along the horizontal axis. A number gives lines in bands, and a choice such as "drift" gives
        points with bars.
    label : str, optional
        Follows each method's name in the legend, to tell overlaid results apart.

    Returns
    -------
    holoviews.Overlay
        If ``*`` brings the same method in twice, it keeps its colour, and gets other markers and dashes.

    Examples
    --------
    >>> import explorer
    >>> from explorer.plotting import error_curves
    >>> table = explorer.sweep(explorer.Grid({"drift": ["shift", "grad"], "r_chg": [0.0, 0.6]}, methods=["pmean"]))
    >>> jump = error_curves(table[table["drift"] == "shift"], label="jump")
    >>> ramp = error_curves(table[table["drift"] == "grad"], label="ramp")
    >>> [curve.label for curve in (jump * ramp).traverse(specs="Curve")]
    ['PMean, jump', 'PMean, ramp']
    """
    check_sweep(table, "error_curves", against=by)
    check_choice(by, [column for column in table if column not in ("repeat", "method", "error")], "setting")
    means = mean_errors(table, by)
    means = means.assign(low=means["error"] - means["margin"], high=means["error"] + means["margin"])
    setting = SCENARIO_KNOBS[by].label.lower() if by in SCENARIO_KNOBS else by
    if not pd.api.types.is_numeric_dtype(means[by]):
        return _points_with_bars(means, by, f"Mean error by {setting}", label)
    x = {"r_cls": R_CLS, "r_chg": R_CHG}.get(by)
    if x is None:
        x = hv.Dimension(by, label=SCENARIO_KNOBS[by].label if by in SCENARIO_KNOBS else plain_text(by))
    return error_plot(lines_in_bands(means, x, label), f"Error against {setting}")


def sensitivity_curves(
    table: pd.DataFrame, knob: str | None = None, *, current: Mapping[str, object] | None = None, label: str = ""
) -> hv.Overlay | hv.Layout:
    """Plot each method's error, with its 95% interval, against a knob.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``explorer.studies.sensitivity``, or some of its rows.
    knob : str, optional
        The name of the knob, such as "uc". By default, each knob in the table gets a plot.
    current : dict, optional
        Values to mark with a dotted line, such as ``{"uc": 0.1}``. Other knobs are then marked at their defaults.
    label : str, optional
        Follows each method's name in the legend, to tell overlaid results apart.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        An Overlay for one knob, and a Layout of them for several.

    Examples
    --------
    >>> import explorer
    >>> table = explorer.studies.sensitivity(explorer.simulate(), ["incre", "pmean"])
    >>> plot = explorer.plotting.sensitivity_curves(table, "uc", current={"uc": 0.05})
    >>> [curve.label for curve in plot.traverse(specs="Curve")]
    ['INCRE', 'PMean']
    """
    check_sensitivity(table, "sensitivity_curves")
    names = list(table["knob"].unique())
    if knob is not None:
        check_choice(knob, names, "knob")
        names = [knob]
    if current is not None and not isinstance(current, Mapping):
        raise InputError(f"current must be a dict such as {{{names[0]!r}: 0.1}}, but is {current!r:.40}.")
    knobs = method_knobs()
    if unknown := [name for name in (*names, *(current or ())) if name not in knobs]:
        raise InputError(f"No method has a knob {unknown[0]!r:.40}. Choose from {', '.join(knobs)}.")
    plots = [_knob_plot(table[table["knob"] == name], knobs[name], current, label) for name in names]
    return plots[0] if len(plots) == 1 else hv.Layout(plots).cols(2)


def _knob_plot(rows: pd.DataFrame, knob: Knob, current: Mapping[str, object] | None, label: str) -> hv.Overlay:
    # Two knobs may have the same symbol, so the label that links axes holds the name.
    layers = lines_in_bands(rows, hv.Dimension("value", label=f"value of {knob.name}"), label)
    if current is not None:
        layers.append(styled(hv.VLine(knob_value(knob, current)), color=INK, line_dash="dotted", line_width=1.5))
    return error_plot(layers, knob.label, width=480, height=250, xlabel=plain_text(knob.symbol or knob.name))


def error_plot(layers: list[hv.Element], title: str, **options: Any) -> hv.Overlay:
    """Return layers as one plot, whose vertical axis is the error in percent."""
    frame = {"width": 560, "height": 300, "ylabel": "error", "padding": 0.04, "show_grid": True} | options
    return overlay(layers, title, [percent_y], gridstyle={"grid_line_color": "#f0f2f5"}, **frame)


def _with_tooltip_texts(table: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that a tooltip shows. Bokeh could format the numbers, but would round some halves down."""
    intervals = [
        "unknown, with only one run" if pd.isna(low) else f"{percent(low)} to {percent(high)}"
        for low, high in zip(table["low"], table["high"], strict=True)
    ]
    return table.assign(error_text=table["error"].map(percent), interval_text=intervals)


def lines_in_bands(table: pd.DataFrame, x: hv.Dimension, label: str = "") -> list[hv.Element]:
    """Return a line of error for each method, within its band from the column low to the column high."""
    tooltips = [("method", "@method"), (x.label, f"@{{{hv.core.util.dimension_sanitizer(x.name)}}}"), *_ERROR_TOOLTIPS]
    layers = []
    for key, rows in _with_tooltip_texts(table).groupby("method", sort=False):
        colour, dashes = method_style(key)
        name = _legend_entry(key, label)
        rows = rows.sort_values(x.name).assign(method=name)
        band = from_table(hv.Area, rows.dropna(subset=["low", "high"]), [x], [_BAND_LOW, "high"])
        # HoloViews moves a Cycle on for each element of the same type and group, so each method has its own group.
        line = from_table(hv.Curve, rows, [x], ["error"], group=key, label=name)
        values = ["error", "method", "low", "high", *_TEXT_COLUMNS]
        points = from_table(hv.Scatter, rows, [x], values, group=key, label=name)
        layers += [
            styled(band, color=colour, alpha=0.15, line_alpha=0),
            styled(line, color=colour, line_dash=hv.Cycle([list(dashes), *_LATER_DASHES]), line_width=2),
            styled(points, color=colour, marker=hv.Cycle(list(MARKERS)), size=5, hover_tooltips=tooltips),
        ]
    with_legend(layers[-1], _lengthen_swatches)
    return layers


def _lengthen_swatches(plot: ElementPlot, element: hv.Element) -> None:
    for legend in plot.state.legend:
        legend.glyph_width = 34  # pixels, so that the dashes show on both sides of the marker


def _points_with_bars(means: pd.DataFrame, by: str, title: str, label: str) -> hv.Overlay:
    """Return each method's error and its interval at each level of a setting that is not a number."""
    # A choice has the same place whichever others the table holds, so that overlaid results agree on the ticks.
    choices = SCENARIO_KNOBS[by].choices if by in SCENARIO_KNOBS else ()
    levels = list(dict.fromkeys([*choices, *sorted(means[by].unique())]))
    x = hv.Dimension("place", label=f"{by}: {', '.join(map(str, levels))}")
    tooltips = [("method", "@method"), (by, "@level"), *_ERROR_TOOLTIPS]
    n_methods = means["method"].nunique()
    layers = []
    for i, (key, rows) in enumerate(_with_tooltip_texts(means).groupby("method", sort=False)):
        colour, _ = method_style(key)
        name = _legend_entry(key, label)
        offset = _GROUP_WIDTH * ((i + 0.5) / n_methods - 0.5)
        rows = rows.assign(place=[levels.index(level) + offset for level in rows[by]], level=rows[by], method=name)
        bars = from_table(hv.ErrorBars, rows.fillna({"margin": 0}), [x], ["error", "margin"])
        values = ["error", "method", "level", "low", "high", *_TEXT_COLUMNS]
        points = from_table(hv.Scatter, rows, [x], values, group=key, label=name)
        layers += [
            styled(bars, line_color=colour, lower_head=None, upper_head=None),
            styled(points, color=colour, marker=hv.Cycle(list(MARKERS)), size=9, hover_tooltips=tooltips),
        ]
    with_legend(layers[-1])
    ticks = [(i, level.upper() if by == "drift" else plain_text(str(level))) for i, level in enumerate(levels)]
    return error_plot(layers, title, xticks=ticks, xlabel="", padding=0.1, show_grid=False)


def _legend_entry(key: str, label: str) -> str:
    return f"{method_label(key)}, {label}" if label else method_label(key)
