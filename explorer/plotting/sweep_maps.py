"""Plot a sweep as a map over class separation, r_cls, and the amount of drift, r_chg.

A map is drawn from a list of *layers*, one over the other. In the app, a coarse preview can thus show wherever a finer
sweep has not yet been.
"""

import math
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.colors import RGB
from bokeh.models import FixedTicker
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import PRGn11, interp_palette
from holoviews.plotting.bokeh.element import ElementPlot

from explorer.checks import InputError
from explorer.percentages import percent, points
from explorer.plotting.overlays import LABEL_COLOUR, R_CHG, R_CLS, from_table, overlay, styled, with_legend
from explorer.plotting.palette import FONT, INK, method_style
from explorer.plotting.study_tables import check_choice, check_paired, check_sweep
from explorer.records import Dataset
from explorer.registry import method_label
from explorer.studies.summaries import best_methods, gains

_POSITION_TOOLTIPS = [("class separation", "@centre_cls{0.00}"), ("amount of drift", "@centre_chg{0.00}")]
_LONE_TILE_SIZE = 0.2  # along an axis that has only one value
_MIN_COLOUR_RANGE = 0.01  # the colour bar spans at least one percentage point each way
_TICK_STEPS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)  # the colour bar takes the smallest that gives few enough ticks
_MAX_TICK_STEPS = 8  # along the whole colour bar
_GAIN_COLOURS = list(interp_palette(PRGn11[-2:0:-1], 101))
_TIE_STRENGTH = 0.3  # the share of a winner's colour that is left in a tie. The rest is white
_STAR_PADDING = 0.05  # of each axis, so that a star at the edge is not cut in half
# The gain where it is no tie. Maps that stand side by side share this dimension, and so their colour scale.
_CLEAR_GAIN = hv.Dimension("clear_gain", soft_range=(-_MIN_COLOUR_RANGE, _MIN_COLOUR_RANGE))


def gain_map(table: pd.DataFrame, method: str, over: str = "static", *, data: Dataset | None = None) -> hv.Overlay:
    """Map how much lower one method's error is than another's, over class separation and the amount of drift.

    Green is better and purple is worse. White is a tie: the paired 95% interval includes zero. Each cell pools any
    other settings that the sweep varies, and ``explorer.studies.gains`` gives the numbers.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``, or some of its samples. It must have only one number of features.
    method : str
        The key of the method whose gain is mapped.
    over : str, default "static"
        The key of the baseline.
    data : Dataset, optional
        Its measured r_cls and r_chg are marked with a star. On real EEG, that place does not tell which method will
        do best.

    Returns
    -------
    holoviews.Overlay
        The cells are its ``Rectangles``. Maps that are joined with ``+`` share one colour scale.

    Examples
    --------
    >>> import explorer
    >>> table = explorer.sweep(explorer.Grid({"r_chg": [0.0, 0.6]}, methods=["static", "pmean"]))
    >>> plot = explorer.plotting.gain_map(table, "pmean").opts(width=500)
    >>> plot.Rectangles.I["gain"].round(2).tolist()
    [-0.0, 0.19]
    """
    check_sweep(table, "gain_map")
    for key in (method, over):
        check_choice(key, list(table["method"].unique()), "method")
    if method == over:
        raise InputError(f"{method} cannot gain over itself. Choose another method, or another baseline with over=.")
    pair = table[table["method"].isin([method, over])]
    check_paired(pair)
    return layered_gain_map([gains(pair, method, over)], method, over, data)


def winner_map(table: pd.DataFrame, *, data: Dataset | None = None) -> hv.Overlay:
    """Map which method has the lowest error without test labels, over class separation and the amount of drift.

    A cell has that method's colour, and is pale if another ties with it (paired t-test, 5%). Each cell pools any other
    settings that the sweep varies, and ``explorer.studies.best_methods`` gives the numbers.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of ``sweep``, or some of its samples or methods. It must have only one number of features.
    data : Dataset, optional
        Its measured r_cls and r_chg are marked with a star. On real EEG, that place does not tell which method will
        do best.

    Returns
    -------
    holoviews.Overlay
        The cells are its ``Rectangles``.

    Examples
    --------
    >>> import explorer
    >>> table = explorer.sweep(explorer.Grid({"r_chg": [0.0, 0.6]}, methods=["static", "pmean"]))
    >>> explorer.plotting.winner_map(table).Rectangles.I["lowest"].tolist()
    ['STATIC', 'PMean']
    """
    check_sweep(table, "winner_map")
    check_paired(table)
    return layered_winner_map([best_methods(table)], data)


def layered_gain_map(layers: Sequence[pd.DataFrame], method: str, over: str, data: Dataset | None) -> hv.Overlay:
    """Draw ``gain_map`` from tables of ``summaries.gains``, the coarsest first."""
    colouring = {"color": _CLEAR_GAIN.name, "cmap": _GAIN_COLOURS, "symmetric": True}
    tiles = []
    for cells in layers:
        shown = cells.assign(
            clear_gain=cells["gain"].mask(cells["tie"]),
            gain_text=[f"{points(gain)} percentage points" for gain in cells["gain"]],
            interval_text=list(map(_gain_interval_text, cells["gain"], cells["margin"])),
        )
        values = ["gain", "margin", _CLEAR_GAIN, "gain_text", "interval_text"]
        tiles.append(_tiles(shown, values, clipping_colors={"NaN": "white"}, **colouring))
    tooltips = [*_POSITION_TOOLTIPS, ("gain", "@{gain_text}"), ("95% interval", "@{interval_text}")]
    styled(tiles[-1], hover_tooltips=tooltips)
    styled(tiles[0], colorbar=True, clabel="")
    title = f"How much lower {method_label(method)}'s error is than {method_label(over)}'s"
    return _map(tiles, title, data)


def _gain_interval_text(gain: float, margin: float) -> str:
    if np.isnan(margin):
        return "unknown, with only one run"
    return f"{points(gain - margin)} to {points(gain + margin)}"


def layered_winner_map(layers: Sequence[pd.DataFrame], data: Dataset | None) -> hv.Overlay:
    """Draw ``winner_map`` from tables of ``summaries.best_methods``, the coarsest first."""
    colours = {key: method_style(key)[0] for best in layers for key in best["method"].unique()}
    pale_colours = {key: _pale(colour) for key, colour in colours.items()}
    tiles = []
    for best in layers:
        cells = best.assign(
            lowest=best["method"].map(method_label),
            error_text=best["error"].map(percent),
            fill=np.where(best["tied"].map(bool), best["method"].map(pale_colours), best["method"].map(colours)),
            tied=best["tied"].map(lambda keys: ", ".join(map(method_label, keys)) or "none"),
        )
        tiles.append(_tiles(cells, ["lowest", "error", "tied", "fill", "error_text"], color="fill"))
    tooltips = [*_POSITION_TOOLTIPS, ("best method", "@lowest"), ("error", "@{error_text}"), ("tied with", "@tied")]
    styled(tiles[-1], hover_tooltips=tooltips)

    # A legend copies its swatch from a mark, and a tile may be pale. So each winner gets a point that is not drawn.
    key_colours = {method_label(key): colour for key, colour in colours.items()}
    nowhere = pd.DataFrame({"r_cls": np.nan, "r_chg": np.nan, "winner": list(key_colours)})
    swatches = from_table(hv.Points, nowhere, [R_CLS, R_CHG], ["winner"])
    styled(swatches, color="winner", cmap=key_colours, marker="square", size=14)
    return _map([*tiles, with_legend(swatches)], "The best method that uses no labels", data)


def _map(layers: list[hv.Element], title: str, data: Dataset | None) -> hv.Overlay:
    if data is not None and not isinstance(data, Dataset):
        raise InputError(f"data must be a Dataset from simulate or load, but is of type {type(data).__name__}.")
    padding = 0.0
    if data is not None and np.isfinite(place := (data.r_cls, data.r_chg)).all():
        star = hv.Points(np.array([place]), [R_CLS, R_CHG], group="Data")
        layers = [*layers, styled(star, marker="star", size=22, color="white", line_color=INK, line_width=2)]
        padding = _STAR_PADDING
    return overlay(layers, title, [_style_colour_bar], width=480, height=420, padding=padding)


def _tiles(cells: pd.DataFrame, values: Sequence[str | hv.Dimension], **options: Any) -> hv.Rectangles:
    """Return an opaque tile for each cell, which hides any coarser layer."""
    half_width = _tile_size(cells["r_cls"]) / 2
    half_height = _tile_size(cells["r_chg"]) / 2
    # HoloViews takes the axes from the lower left corner, so that corner has their names.
    corners = cells.assign(
        centre_cls=cells["r_cls"],
        centre_chg=cells["r_chg"],
        r_cls=cells["r_cls"] - half_width,
        r_chg=cells["r_chg"] - half_height,
        r_cls_end=cells["r_cls"] + half_width,
        r_chg_end=cells["r_chg"] + half_height,
    )
    kdims = [R_CLS, R_CHG, "r_cls_end", "r_chg_end"]
    tiles = from_table(hv.Rectangles, corners, kdims, ["centre_cls", "centre_chg", *values])
    return styled(tiles, line_color="white", show_legend=False, **options)


def _tile_size(positions: pd.Series) -> float:
    gaps = np.diff(np.unique(positions))
    return gaps.min() if len(gaps) else _LONE_TILE_SIZE


def _pale(colour: str) -> str:
    channels = (round(255 - _TIE_STRENGTH * (255 - channel)) for channel in bytes.fromhex(colour[1:]))
    return RGB(*channels).to_hex()


def _style_colour_bar(plot: ElementPlot, element: hv.Element) -> None:
    for colour_bar in plot.state.right:
        if isinstance(colour_bar, ColorBar):
            colour_bar.update(width=14, bar_line_color=None, major_tick_line_color=None, background_fill_color="white")
            colour_bar.update(major_label_text_font=FONT, major_label_text_color=LABEL_COLOUR)
            colour_bar.update(title_text_font=FONT, title_text_color=LABEL_COLOUR, title_text_font_style="normal")
            _label_in_points(colour_bar)


def _label_in_points(colour_bar: ColorBar) -> None:
    """Label a colour bar of gains, which are shares, in percentage points.

    Each tick gets its own label. Bokeh's formatters multiply by 100 only if they also write "%", and a formatter in
    JavaScript needs ``eval``, which a report's security policy forbids.
    """
    mapper: Any = colour_bar.color_mapper
    span = mapper.high - mapper.low
    step = next((step for step in _TICK_STEPS if span <= _MAX_TICK_STEPS * step), span / _MAX_TICK_STEPS)
    ticks = [i * step for i in range(math.ceil(mapper.low / step), math.floor(mapper.high / step) + 1)]
    labels = {tick: points(tick).removesuffix(".0") for tick in ticks}
    colour_bar.update(title="gain (percentage points)", ticker=FixedTicker(ticks=ticks), major_label_overrides=labels)
