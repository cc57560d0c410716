"""Let a notebook show HoloViews objects with no network, whether or not the user has called ``hv.extension``.

Showing one needs the JavaScript of Bokeh and Panel, which is megabytes. So it is sent when the first plot is shown, not
when one is made or saved, and not at all if an Explorer has sent it.
"""

import sys
from typing import Any, NamedTuple

import holoviews as hv
from holoviews.core.dimension import LabelledData
from holoviews.plotting import Renderer


class _CellRun(NamedTuple):
    """One execution of a cell."""

    cell_id: str | None
    """None if the front end does not say."""
    request_id: str | None


# The execution whose output holds the JavaScript, if this module has sent it.
_sender: _CellRun | None = None


def enable_notebook_display() -> None:
    """In a notebook, make a HoloViews object draw itself as a cell's result. Nothing is sent until one does."""
    if _kernel() is None:
        return
    from holoviews.ipython.display_hooks import pprint_display

    hv.Store.set_display_hook("explorer", LabelledData, _send_javascript)
    hv.Store.set_display_hook("html+js", LabelledData, pprint_display)  # the hook that hv.extension sets


def _kernel() -> Any:
    ipython = sys.modules.get("IPython")
    return getattr(ipython.get_ipython(), "kernel", None) if ipython else None


def _this_run() -> _CellRun:
    request = _kernel().get_parent()
    return _CellRun(request.get("metadata", {}).get("cellId"), request.get("header", {}).get("msg_id"))


def _send_javascript(plot: LabelledData) -> None:
    """Send the JavaScript if the notebook lacks it. As a display hook, this adds nothing to the plot's own output."""
    global _sender
    if hv.Store.current_backend != "bokeh":
        return
    run = _this_run()
    if _sender is not None:
        # Running a cell again clears its output. Without a new copy, the saved notebook would open with blank plots.
        if run.cell_id is not None and run.cell_id == _sender.cell_id and run != _sender:
            Renderer.load_nb(inline=True)
            _sender = run
        return

    panel = sys.modules["panel"]  # HoloViews has imported it
    has_panel_extension = getattr(panel.extension, "_loaded", False)
    has_holoviews_extension = bool(hv.Store.output_settings.options)
    if has_panel_extension and panel.config.inline:  # as after an Explorer
        if not has_holoviews_extension:
            hv.Store.output_settings.initialize(list(hv.Store.renderers))
            Renderer.load_nb(inline=True, reloading=True)  # connects HoloViews to the page, and sends no library
        return

    if not has_holoviews_extension:
        # This also tells a later pn.extension, such as an Explorer's, not to send the libraries again.
        hv.extension("bokeh", inline=not has_panel_extension, logo=False)
    if has_panel_extension or has_holoviews_extension:
        Renderer.load_nb(inline=True)  # by default, the user's own call only links to a CDN
    _sender = run
