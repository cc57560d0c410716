"""Draw results with Matplotlib, HoloViews and Bokeh, for the app, reports and the library.

The public functions return the pictures of the app's Compare view as HoloViews overlays. ``a + b`` sets two side by
side, ``a * b`` draws them on the same axes, and ``.opts(...)`` restyles them. A notebook shows them with no set-up.

Each is imported on first use, since HoloViews is slow to load. Nothing here imports Panel or reads the app's settings.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from explorer.plotting.curves import error_curves, sensitivity_curves
    from explorer.plotting.mean_paths import time_course
    from explorer.plotting.sweep_maps import gain_map, winner_map

__all__ = ["error_curves", "gain_map", "sensitivity_curves", "time_course", "winner_map"]

# The module that each name is imported from.
_ON_FIRST_USE = {
    "error_curves": "curves",
    "gain_map": "sweep_maps",
    "sensitivity_curves": "curves",
    "time_course": "mean_paths",
    "winner_map": "sweep_maps",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'explorer.plotting' has no attribute {name!r}")
    return getattr(import_module(f"explorer.plotting.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
