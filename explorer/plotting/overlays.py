"""Assemble HoloViews elements into overlays in the app's style, and render them for the app and for reports.

Options are set on each object, never on HoloViews' defaults. ``a * b`` keeps the options of the elements, but drops
those of the overlays ``a`` and ``b``. So the size, title and axes are set on an overlay's first element, from which
HoloViews passes them up to any overlay that holds it.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend, without hv.extension's output to a notebook
import pandas as pd
from bokeh.models import HoverTool, NumeralTickFormatter, Plot
from holoviews.plotting.bokeh.element import ElementPlot

from explorer.plotting.notebook_display import enable_notebook_display
from explorer.plotting.palette import FONT, INK, style_axes

# The label is what links the axes of plots that stand side by side.
R_CLS = hv.Dimension("r_cls", label="class separation, r_cls")
R_CHG = hv.Dimension("r_chg", label="amount of drift, r_chg")

# Results of the same kind that are overlaid take these in turn.
MARKERS = ("circle", "triangle", "square", "diamond")

LABEL_COLOUR = "#444444"
_FRAME = {
    "bgcolor": "white",
    "show_frame": False,
    "fontsize": {"title": "13px", "legend": "12px"},
    "active_tools": [],  # so that the mouse wheel and a finger keep scrolling the page
}

Column: TypeAlias = hv.Dimension | str
Hook = Callable[[ElementPlot, hv.Element], None]
"""HoloViews calls it when it has drawn an element, to set what no option can."""
_Plottable = TypeVar("_Plottable", hv.Element, hv.Overlay)

hv.Store.set_current_backend(hv.Store.current_backend)  # changes no backend, but makes hv.opts.Curve and the like exist
enable_notebook_display()


def styled(plot: _Plottable, **options: Any) -> _Plottable:
    """Set options for the Bokeh backend, whichever backend the user has made the current one."""
    return plot.opts(backend="bokeh", **options)


def from_table(
    kind: type[hv.Element], table: pd.DataFrame, kdims: Sequence[Column], vdims: Sequence[Column], **names: str
) -> hv.Element:
    """Return an element that holds a table's columns as arrays, which HoloViews draws faster than a DataFrame."""
    column_names = (hv.Dimension(column).name for column in (*kdims, *vdims))
    columns = {name: table[name].to_numpy() for name in column_names}
    return kind(columns, list(kdims), list(vdims), datatype=["dictionary", *kind.datatype], **names)


def overlay(layers: Sequence[hv.Element], title: str, hooks: Sequence[Hook] = (), **options: Any) -> hv.Overlay:
    """Return the layers as one plot. ``options`` are for the whole plot, and ``hooks`` replace the first layer's."""
    frame = _FRAME | options
    styled(layers[0], title=title_text(title), hooks=[_style_figure, *hooks], **frame)
    return styled(hv.Overlay(layers), hooks=[_style_legend])


def with_legend(layer: hv.Element, *hooks: Hook) -> hv.Element:
    """Let a layer that has an entry in the legend place and style that legend, in any overlay that holds it."""
    return styled(layer, legend_position="right", hooks=[_style_legend, *hooks])


def plain_text(text: str) -> str:
    r"""Return text that Bokeh shows as it is. A zero-width space splits each of $$, \[ and \(, which open a formula."""
    return re.sub(r"\$(?=\$)|\\(?=[\[(])", "\\g<0>\N{ZERO WIDTH SPACE}", text)


def title_text(text: str) -> str:
    """Return text as the option ``title``, which HoloViews treats as a format string."""
    return plain_text(text).replace("{", "{{").replace("}", "}}")


def _style_figure(plot: ElementPlot, element: hv.Element) -> None:
    figure = plot.state
    # The methods' colours are made for white, so a plot brings its own background to a dark page.
    figure.border_fill_color = "white"
    figure.output_backend = "canvas"  # a page may hold only a few WebGL contexts
    if figure.title:
        figure.title.update(text_font=FONT, text_color=INK)
    style_axes(figure)
    for axis in figure.axis:
        axis.update(axis_label_text_color=LABEL_COLOUR, major_label_text_color=LABEL_COLOUR)


def _style_legend(plot: ElementPlot, element: hv.Element) -> None:
    figure = plot.state
    for legend in figure.legend:
        legend.update(label_text_font=FONT, label_text_color=LABEL_COLOUR, background_fill_color="white")
        legend.update(border_line_color=None, spacing=0, margin=8)
        if legend in figure.right:
            legend.location = "top"


def percent_x(plot: ElementPlot, element: hv.Element) -> None:
    plot.handles["xaxis"].formatter = percent_ticks()


def percent_y(plot: ElementPlot, element: hv.Element) -> None:
    plot.handles["yaxis"].formatter = percent_ticks()


def percent_ticks() -> NumeralTickFormatter:
    """Return a new formatter. As an option one would serve every rendering, but it can be on one page only."""
    return NumeralTickFormatter(format="0.[00]%")


def render(plot: hv.Overlay, *, stretch: bool = True) -> Plot:
    """Return a plot as a Bokeh figure for the app or a report. It has no toolbar or zoom."""
    figure = hv.renderer("bokeh").get_plot_state(plot, toolbar=None)
    figure.tools = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
    if stretch:
        figure.update(sizing_mode="stretch_width", width=None)
    return figure
