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
    from holoviews.ipython.display_hooks import pprint_display

    hv.Store.set_display_hook("explorer", LabelledData, _send_javascript)
    hv.Store.set_display_hook("html+js", LabelledData, pprint_display)  # the hook that hv.extension sets


def _send_javascript(plot: LabelledData) -> None:
    """Send the JavaScript if the notebook lacks it. As a display hook, this adds nothing to the plot's own output."""
    if hv.Store.current_backend == "bokeh":
        ensure_scripts(_load_holoviews_extension, partial(Renderer.load_nb, inline=True))


def _load_holoviews_extension() -> None:
    if hv.Store.output_settings.options:  # it is loaded already
        return
    if were_sent():
        hv.Store.output_settings.initialize(list(hv.Store.renderers))
        Renderer.load_nb(inline=True, reloading=True)  # connects HoloViews to the page, and sends no library
    else:
        hv.extension("bokeh", inline=True, logo=False)
