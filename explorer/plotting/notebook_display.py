"""Let a notebook show HoloViews objects with no network, whether or not the user has called ``hv.extension``.

Showing one needs the JavaScript of Bokeh and Panel. That is sent when a plot is shown, not when one is made or saved.
"""

from functools import partial

import holoviews as hv
from holoviews.core.dimension import LabelledData
from holoviews.plotting import Renderer

from explorer.notebook_scripts import ensure_scripts, notebook_kernel, were_sent


def enable_notebook_display() -> None:
    """In a notebook, make a HoloViews object draw itself as a cell's result. Nothing is sent until one does."""
    if notebook_kernel() is None:
        return
    hv.Store.set_display_hook("explorer", LabelledData, _send_javascript)
    hv.Store.set_display_hook("html+js", LabelledData, _display)


def _send_javascript(plot: LabelledData) -> None:
    """Send the JavaScript if the notebook lacks it. As a display hook, this adds nothing to the plot's own output."""
    if hv.Store.current_backend == "bokeh":
        ensure_scripts(_load_holoviews_extension, partial(Renderer.load_nb, inline=True))


def _display(plot: LabelledData) -> object:
    """Return what the hook of ``hv.extension`` does, with no link to a CDN."""
    from holoviews.ipython.display_hooks import pprint_display

    from explorer.notebook_styles import embed_stylesheets

    result = pprint_display(plot)
    data = result[0] if isinstance(result, tuple) else {}
    if "text/html" in data:
        data["text/html"] = embed_stylesheets(data["text/html"])
    return result


def _load_holoviews_extension() -> None:
    if hv.Store.output_settings.options:  # it is loaded already
        return
    if were_sent():
        hv.Store.output_settings.initialize(list(hv.Store.renderers))
        Renderer.load_nb(inline=True, reloading=True)  # connects HoloViews to the page, and sends no library
    else:
        hv.extension("bokeh", inline=True, logo=False)
        enable_notebook_display()  # the extension has put its own hook in place of ours
