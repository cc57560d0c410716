"""Pieces that the Compare and Your data pages are both built from."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import panel as pn

from explorer.studies.scores import to_csv
from explorer.ui import assets
from explorer.ui.event_loop import on_event_loop

_TEXT_STYLE, _WIDGET_STYLE = assets.read("page.css"), assets.read("widgets.css")
_VIEW_STYLE = """
:host(.alone) { justify-content: center; background: none !important; }
:host(.alone) > * { flex: 0 1 820px !important; min-width: 0; max-width: 100% !important; padding-top: 4vh !important; }
@media (max-width: 700px) {
  :host { flex-flow: row wrap; align-content: start; background: none !important; }
  :host(.main-first) > :last-child { order: -1; }
  :host > * { flex: 1 1 100% !important; max-width: 100% !important; }
}"""
_CARD = {"background": "white", "border": "1px solid #dde1e7", "border-radius": "8px", "padding": "12px 16px"}


def html(*pieces: str, **options: Any) -> pn.pane.HTML:
    """A pane of pieces from ``tag`` and ``table_html``."""
    options = {"sizing_mode": "stretch_width", "margin": 0, "disable_math": True} | options
    return pn.pane.HTML("".join(pieces), stylesheets=[_TEXT_STYLE], **options)


def widget(kind: Any, label: str, **options: Any) -> Any:
    sizing = {} if "width" in options else {"sizing_mode": "stretch_width"}
    return kind(label=label, stylesheets=[_WIDGET_STYLE], **{"margin": 0, **sizing, **options})


def tick_box(label: str) -> Any:
    """Its value is empty or not. Bokeh's own Checkbox does not tie its label to its box."""
    return widget(pn.widgets.CheckBoxGroup, label, options=[label])


def button(label: str, action: Callable[[], None], **options: Any) -> Any:
    return widget(pn.widgets.Button, label, on_click=on_event_loop(lambda event: action()), **options)


def offer_file(label: str, filename: str, content: Callable[[], bytes], **options: Any) -> Any:
    return widget(pn.widgets.FileDownload, label, filename=filename, callback=lambda: io.BytesIO(content()), **options)


def download(label: str, filename: str, table: Callable[[], pd.DataFrame], **options: Any) -> Any:
    return offer_file(label, filename, lambda: to_csv(table()).encode("utf-8"), **options)


def row(*items: Any, wrap: bool = False, **options: Any) -> pn.Row:
    styles = {"gap": "8px", "min-width": "0"} | ({"flex-wrap": "wrap"} if wrap else {})
    return pn.Row(*items, sizing_mode="stretch_width", styles=styles, **options)


def column(*items: Any, **options: Any) -> pn.Column:
    return pn.Column(*items, sizing_mode="stretch_width", styles={"gap": "8px"}, **options)


def side_by_side(*columns: pn.Column, widths: Sequence[int]) -> pn.Row:
    """They go one below the other where there is no room for these widths."""
    for part, width in zip(columns, widths, strict=False):
        part.styles = part.styles | {"flex": f"1 1 {width}px", "min-width": "0"}
    return pn.Row(*columns, sizing_mode="stretch_width", styles={"flex-wrap": "wrap", "gap": "8px 24px"})


def card(*items: Any) -> pn.Column:
    return pn.Column(*items, sizing_mode="stretch_width", styles={**_CARD, "gap": "8px", "min-width": "0"})


def page_layout(sidebar: list[Any], main: list[Any], width: int = 284) -> pn.Row:
    """A white sidebar that runs the full height, and the main column."""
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
