"""The maps over r_cls and r_chg. They are plain Bokeh, so that the first need not wait for HoloViews to load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper, NumeralTickFormatter
from bokeh.models.annotations.legends import ColorBar, Legend
from bokeh.palettes import PRGn11, interp_palette
from bokeh.plotting import figure

from explorer.plotting.palette import FONT, INK, method_style, style_axes
from explorer.records import Dataset
from explorer.registry import method_label

_PLACE = [("r_cls", "@r_cls{0.00}"), ("r_chg", "@r_chg{0.00}")]


def _tiles(plot: Any, cells: pd.DataFrame, tie_alpha: float, **style: Any) -> Any:
    """A white tile under each cell hides any coarser map beneath."""
    steps = [np.diff(np.unique(cells[axis])) for axis in ("r_cls", "r_chg")]
    width, height = (step.min() if len(step) else 0.2 for step in steps)
    source = ColumnDataSource(cells.assign(alpha=np.where(cells["tie"], tie_alpha, 1)))
    plot.rect("r_cls", "r_chg", width, height, source=source, color="white")
    return plot.rect("r_cls", "r_chg", width, height, source=source, fill_alpha="alpha", line_color="white", **style)


def _sheet(title: str) -> Any:
    labels: dict[str, Any] = {"x_axis_label": "class separation, r_cls", "y_axis_label": "amount of drift, r_chg"}
    plot: Any = figure(title=title, height=420, sizing_mode="stretch_width", tools="", toolbar_location=None, **labels)
    plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    plot.x_range.range_padding = plot.y_range.range_padding = 0
    plot.grid.visible, plot.outline_line_color = False, None
    style_axes(plot)
    return plot


def _finish(plot: Any, tiles: Any, tips: list[tuple[str, str]], data: Dataset | None) -> Any:
    plot.add_tools(HoverTool(renderers=[tiles], tooltips=_PLACE + tips))
    if data is not None and np.isfinite([data.r_cls, data.r_chg]).all():
        plot.scatter([data.r_cls], [data.r_chg], marker="star", size=22, color="white", line_color=INK, line_width=2)
        # The axes end at the outermost mark's centre, which would cut a star at the edge in half.
        plot.x_range.range_padding = plot.y_range.range_padding = 0.1
    return plot


def gain_map(layers: Sequence[pd.DataFrame], key: str, data: Dataset | None) -> Any:
    """Each layer is a table of ``gains``, drawn over the one before."""
    plot = _sheet(f"How much lower {method_label(key)}'s error is than STATIC's")
    reach = max(0.01, *(float(cells["gain"].abs().max()) for cells in layers))
    shades = LinearColorMapper(palette=interp_palette(PRGn11[-2:0:-1], 101), low=-reach, high=reach)
    for cells in layers:
        tiles = _tiles(plot, cells, 0, fill_color={"field": "gain", "transform": shades})
    scale = ColorBar(color_mapper=shades, width=14, formatter=NumeralTickFormatter(format="+0%"))
    scale.update(major_label_text_font=FONT, major_tick_line_color=None)
    plot.add_layout(scale, "right")
    return _finish(plot, tiles, [("gain", "@gain{+0.000} ± @margin{0.000}")], data)


def winner_map(layers: Sequence[pd.DataFrame], data: Dataset | None) -> Any:
    """Of ``best_methods``. A cell has its leader's colour, and is pale in a tie."""
    plot = _sheet("The best method that uses no labels")
    for best in layers:
        cells = best.assign(
            lowest=best["method"].map(method_label),
            fill=[method_style(key)[0] for key in best["method"]],
            tie=best["tied"].map(bool),
            tied=best["tied"].map(lambda keys: ", ".join(map(method_label, keys)) or "none"),
        )
        tiles = _tiles(plot, cells, 0.3, fill_color="fill")
    keys = dict.fromkeys(key for best in layers for key in best["method"])
    # A legend copies a swatch from a mark's first point, so each gets one point that is nowhere.
    nowhere = {"x": [np.nan], "y": [np.nan], "marker": "square", "size": 14}
    marks = [(method_label(key), [plot.scatter(**nowhere, color=method_style(key)[0])]) for key in keys]
    legend = Legend()
    legend.update(items=marks, label_text_font=FONT, border_line_color=None, location="top")
    plot.add_layout(legend, "right")
    return _finish(plot, tiles, [("lowest", "@lowest"), ("error", "@error{0.000}"), ("tied with", "@tied")], data)
