"""Makes the widgets and layouts that the Compare and Your data pages share, in the app's style."""

import io
from collections.abc import Callable, Sequence
from typing import TypeVar

import pandas as pd
import panel as pn
from panel.viewable import Viewable

from explorer.studies.score_tables import to_csv
from explorer.ui import assets
from explorer.ui.event_loop import on_event_loop

_Widget = TypeVar("_Widget", bound=pn.widgets.Widget)

_TEXT_STYLE = assets.read("page.css")
_WIDGET_STYLE = assets.read("widgets.css")
_VIEW_STYLE = """
:host(.alone) { justify-content: center; background: none !important; }
:host(.alone) > * { flex: 0 1 820px !important; min-width: 0; max-width: 100% !important; padding-top: 4vh !important; }
@media (max-width: 700px) {
  :host { flex-flow: row wrap; align-content: start; background: none !important; }
  :host(.main-first) > :last-child { order: -1; }
  :host > * { flex: 1 1 100% !important; max-width: 100% !important; }
}"""
_CARD = {"background": "white", "border": "1px solid #dde1e7", "border-radius": "8px", "padding": "12px 16px"}


def html(*pieces: str, **options: object) -> pn.pane.HTML:
    """Return a pane that shows pieces of HTML from ``markup``, which has escaped their text."""
    options = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True, **options}
    return pn.pane.HTML("".join(pieces), stylesheets=[_TEXT_STYLE], **options)


def widget(widget_class: type[_Widget], label: str, **options: object) -> _Widget:
    """Return a widget that fills the available width, unless it is given a ``width``."""
    sizing = {} if "width" in options else {"sizing_mode": "stretch_width"}
    return widget_class(label=label, stylesheets=[_WIDGET_STYLE], **{"margin": 0, **sizing, **options})


def tick_box(label: str) -> pn.widgets.CheckBoxGroup:
    """Return a single tick box, whose value is an empty list while it is not ticked.

    It is a group of one because Bokeh's Checkbox does not tie its label to its box.
    """
    return widget(pn.widgets.CheckBoxGroup, label, options=[label])


def button(label: str, action: Callable[[], None], **options: object) -> pn.widgets.Button:
    return widget(pn.widgets.Button, label, on_click=on_event_loop(lambda event: action()), **options)


def file_download(
    label: str, filename: str, content: Callable[[], bytes], **options: object
) -> pn.widgets.FileDownload:
    """Return a button that downloads a file. ``content`` is called when it is pressed."""
    return widget(pn.widgets.FileDownload, label, filename=filename, callback=lambda: io.BytesIO(content()), **options)


def csv_download(
    label: str, filename: str, table: Callable[[], pd.DataFrame], **options: object
) -> pn.widgets.FileDownload:
    return file_download(label, filename, lambda: to_csv(table()).encode("utf-8"), **options)


def row(*items: Viewable, wrap: bool = False, **options: object) -> pn.Row:
    styles = {"gap": "8px", "min-width": "0"}
    if wrap:
        styles["flex-wrap"] = "wrap"
    return pn.Row(*items, sizing_mode="stretch_width", styles=styles, **options)


def column(*items: Viewable, **options: object) -> pn.Column:
    return pn.Column(*items, sizing_mode="stretch_width", styles={"gap": "8px"}, **options)


def side_by_side(*columns: pn.Column, widths: Sequence[int]) -> pn.Row:
    """Return the columns in a row. They go one below the other where there is no room for these widths in pixels."""
    for part, width in zip(columns, widths, strict=False):
        part.styles = part.styles | {"flex": f"1 1 {width}px", "min-width": "0"}
    return pn.Row(*columns, sizing_mode="stretch_width", styles={"flex-wrap": "wrap", "gap": "8px 24px"})


def card(*items: Viewable) -> pn.Column:
    return pn.Column(*items, sizing_mode="stretch_width", styles={**_CARD, "gap": "8px", "min-width": "0"})


def page_layout(sidebar: Sequence[Viewable], main: Sequence[Viewable], width: int = 284) -> pn.Row:
    """Return a white sidebar, ``width`` pixels wide, beside the main column."""
    # The row paints the sidebar's white and its border, so that they run the full height of the page.
    stripes = f"linear-gradient(to right, white {width - 1}px, #dde1e7 0 {width}px, transparent 0)"
    return pn.Row(
        pn.Column(*sidebar, width=width, styles={"padding": "8px 16px 16px", "gap": "8px"}),
        pn.Column(*main, sizing_mode="stretch_width", styles={"padding": "12px 14px", "gap": "10px", "min-width": "0"}),
        sizing_mode="stretch_width",
        styles={"flex": "1 0 auto", "background": stripes, "min-width": "0"},
        stylesheets=[_VIEW_STYLE],
        css_classes=["view"],
    )


def centre_sidebar(layout: pn.Row, *, alone: bool) -> None:
    """Let a ``page_layout``'s sidebar stand alone in the middle of the page, or put it back.

    Put back, it goes below the main column on a phone, so that a result is the first thing seen.
    """
    layout.css_classes = ["view", "alone" if alone else "main-first"]
    layout.objects[1].visible = not alone
