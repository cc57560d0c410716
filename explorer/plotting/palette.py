"""Define the colours and line styles that all pictures share.

The two classes have Okabe and Ito's blue and orange, which no method may use.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

from explorer.methods import METHODS
from explorer.registry import DECODER

if TYPE_CHECKING:
    from bokeh.models import Plot

# In pixels, alternately drawn and skipped. An empty pattern is a solid line.
Dashes = tuple[int, ...]

CLASS_COLOURS = ("#0072b2", "#e08a00")
INK = "#1c2430"  # text, and marks that belong to no class or method
AXIS_COLOUR = "#cfd4dc"
FONT = "Inter, system-ui, sans-serif"

# After Paul Tol's muted scheme. So many hues cannot all be told apart, so lines also differ in their dashes
# and are labelled by name.
_BUILT_IN_STYLES: dict[str, tuple[str, Dashes]] = {
    "static": ("#3d4450", ()),
    "super": ("#117733", (7, 4)),
    "incre": ("#cc6677", ()),
    "gmm": ("#999933", ()),
    "igmm": ("#2f9e8c", ()),
    "fcm": ("#aa4499", ()),
    "pmean": ("#882255", (10, 3, 2, 3)),
    "pmean-gcov": ("#b07d9b", (10, 3, 2, 3)),
    "adb": ("#6a9f4b", (7, 4)),
    "gaem": ("#7a5230", (2, 3)),
    "calibration-free": ("#77808c", (2, 3)),
    "laterality": ("#00695c", (10, 3, 2, 3)),
    "tracker": ("#332288", ()),
    DECODER: ("#000000", (2, 2)),
}
# Users' own methods, and further copies of ours, take these colours in turn. The first is far from those of STATIC,
# PMean, FCM and the Tracker, beside which it is the most likely to stand.
SPARE_COLOURS = ("#00796b", "#827717", "#5e35b1", "#b5321f", "#c2185b")
_REGISTERED_DASHES = (4, 2)
# Pinned copies take these in turn. They are brighter than the muted colours of the methods that they stand beside.
# course-pins.js has the same two lists.
PIN_COLOURS = ("#d92b1f", "#6a35e8", "#00838f", "#8a6d00")
PIN_DASHES = (4, 3)


def method_style(key: str) -> tuple[str, Dashes]:
    """Return the colour and the dash pattern of the method with this key."""
    if key in _BUILT_IN_STYLES:
        return _BUILT_IN_STYLES[key]
    registered = [other for other in METHODS if other not in _BUILT_IN_STYLES]
    return SPARE_COLOURS[registered.index(key) % len(SPARE_COLOURS)], _REGISTERED_DASHES


def distinct_styles(keys: Sequence[str]) -> list[tuple[str, Dashes]]:
    """Return a style for each key. Second copies and unregistered methods get colours that no other here has."""
    fixed = {key: method_style(key) for key in keys if key in METHODS or key == DECODER}
    taken = {colour for colour, _ in fixed.values()}
    all_colours = (*SPARE_COLOURS, *(colour for colour, _ in _BUILT_IN_STYLES.values()))
    free_colours = cycle([colour for colour in all_colours if colour not in taken])
    return [fixed.get(key) or (next(free_colours), _REGISTERED_DASHES) for key in keys]


def matplotlib_line_style(dashes: Dashes) -> str | tuple[int, tuple[float, ...]]:
    """Return a dash pattern as a Matplotlib line style, which counts in line widths. Lines are about 2 wide."""
    if not dashes:
        return "-"
    return 0, tuple(dash / 2 for dash in dashes)


def style_axes(figure: "Plot") -> None:
    """Give a Bokeh figure's axes the app's font and colours."""
    for axis in figure.axis:
        axis.update(axis_label_text_font=FONT, axis_label_text_font_style="normal", major_label_text_font=FONT)
        axis.update(axis_line_color=AXIS_COLOUR, major_tick_line_color=AXIS_COLOUR, minor_tick_line_color=None)
