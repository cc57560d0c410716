"""Plot a sweep as a map over class separation, r_cls, and the amount of drift, r_chg.

The maps use plain Bokeh, so that the first one need not wait for HoloViews to load. Each takes a list of *layers*,
which are drawn one over the other. A coarse preview can thus show wherever a finer sweep has not yet been.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, HoverTool, LinearColorMapper, NumeralTickFormatter
from bokeh.models.annotations.labels import Title
from bokeh.models.annotations.legends import ColorBar, Legend
from bokeh.models.renderers.glyph_renderer import GlyphRenderer
from bokeh.palettes import PRGn11, interp_palette
from bokeh.plotting import figure

from explorer.plotting.palette import FONT, INK, method_style, style_axes
from explorer.records import Dataset
from explorer.registry import method_label

_POSITION_TOOLTIPS = [("r_cls", "@r_cls{0.00}"), ("r_chg", "@r_chg{0.00}")]
_LONE_TILE_SIZE = 0.2  # along an axis that has only one value
_MIN_COLOUR_RANGE = 0.01  # the colour bar spans at least one percentage point each way


def gain_map(layers: Sequence[pd.DataFrame], key: str, data: Dataset | None) -> figure:
    """Map how much lower one method's error is than STATIC's. Green is better, purple is worse, and a tie is white.

    Parameters
    ----------
    layers : sequence of DataFrame
        Tables from ``summaries.gains``, the coarsest first.
    key : str
        The method's key.
    data : Dataset or None
        Data whose measured r_cls and r_chg are marked with a star.
    """
    plot = _new_map(f"How much lower {method_label(key)}'s error is than STATIC's")
    largest_gain = max(_MIN_COLOUR_RANGE, *(float(cells["gain"].abs().max()) for cells in layers))
    colours = LinearColorMapper(palette=interp_palette(PRGn11[-2:0:-1], 101), low=-largest_gain, high=largest_gain)
    for cells in layers:
        tiles = _add_tiles(plot, cells, tie_alpha=0, fill_color={"field": "gain", "transform": colours})
    colour_bar = ColorBar(color_mapper=colours, width=14, formatter=NumeralTickFormatter(format="+0%"))
    colour_bar.update(major_label_text_font=FONT, major_tick_line_color=None)
    plot.add_layout(colour_bar, "right")
    _add_tooltips(plot, tiles, [("gain", "@gain{+0.000} ± @margin{0.000}")])
    _mark_data(plot, data)
    return plot


def winner_map(layers: Sequence[pd.DataFrame], data: Dataset | None) -> figure:
    """Map which method has the lowest error without labels. A cell has that method's colour, and is pale in a tie.

    Parameters
    ----------
    layers : sequence of DataFrame
        Tables from ``summaries.best_methods``, the coarsest first.
    data : Dataset or None
        Data whose measured r_cls and r_chg are marked with a star.
    """
    plot = _new_map("The best method that uses no labels")
    for best in layers:
        cells = best.assign(
            lowest=best["method"].map(method_label),
            fill=[method_style(key)[0] for key in best["method"]],
            tie=best["tied"].map(bool),
            tied=best["tied"].map(lambda keys: ", ".join(map(method_label, keys)) or "none"),
        )
        tiles = _add_tiles(plot, cells, tie_alpha=0.3, fill_color="fill")
    winners = dict.fromkeys(key for best in layers for key in best["method"])
    # A legend copies its swatch from a glyph's first point, so each method gets a glyph whose one point is not drawn.
    swatch: dict[str, Any] = {"x": [np.nan], "y": [np.nan], "marker": "square", "size": 14}
    items = [(method_label(key), [plot.scatter(**swatch, color=method_style(key)[0])]) for key in winners]
    legend = Legend()
    legend.update(items=items, label_text_font=FONT, border_line_color=None, location="top")
    plot.add_layout(legend, "right")
    _add_tooltips(plot, tiles, [("lowest", "@lowest"), ("error", "@error{0.000}"), ("tied with", "@tied")])
    _mark_data(plot, data)
    return plot


def _new_map(title: str) -> figure:
    labels: dict[str, Any] = {"x_axis_label": "class separation, r_cls", "y_axis_label": "amount of drift, r_chg"}
    plot = figure(title=title, height=420, sizing_mode="stretch_width", tools="", toolbar_location=None, **labels)
    assert isinstance(plot.title, Title)
    plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    _pad_axes(plot, 0)
    plot.grid.visible = False
    plot.outline_line_color = None
    style_axes(plot)
    return plot


def _pad_axes(plot: figure, share: float) -> None:
    plot.x_range.update(range_padding=share)
    plot.y_range.update(range_padding=share)


def _add_tiles(plot: figure, cells: pd.DataFrame, *, tie_alpha: float, **style: Any) -> GlyphRenderer:
    """Draw a tile for each cell, and return their renderer. A white tile under each hides any coarser layer."""
    width = _tile_size(cells["r_cls"])
    height = _tile_size(cells["r_chg"])
    source = ColumnDataSource(cells.assign(alpha=np.where(cells["tie"], tie_alpha, 1)))
    plot.rect("r_cls", "r_chg", width, height, source=source, color="white")
    return plot.rect("r_cls", "r_chg", width, height, source=source, fill_alpha="alpha", line_color="white", **style)


def _tile_size(positions: pd.Series) -> float:
    gaps = np.diff(np.unique(positions))
    return gaps.min() if len(gaps) else _LONE_TILE_SIZE


def _add_tooltips(plot: figure, tiles: GlyphRenderer, tooltips: list[tuple[str, str]]) -> None:
    plot.add_tools(HoverTool(renderers=[tiles], tooltips=_POSITION_TOOLTIPS + tooltips))


def _mark_data(plot: figure, data: Dataset | None) -> None:
    if data is not None and np.isfinite([data.r_cls, data.r_chg]).all():
        plot.scatter([data.r_cls], [data.r_chg], marker="star", size=22, color="white", line_color=INK, line_width=2)
        # The axes end at the outermost mark's centre, which would cut a star at the edge in half.
        _pad_axes(plot, 0.1)
