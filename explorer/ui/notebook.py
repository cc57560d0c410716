"""Give a notebook the JavaScript that Panel's components need, from the installed package."""

import sys
from functools import cache

import panel as pn


@cache
def load_panel_extension() -> None:
    """In a notebook, send Panel's JavaScript from the package, once."""
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        pn.extension(inline=True)
