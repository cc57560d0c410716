"""Colours. The classes have Okabe and Ito's blue and orange, which no method may use."""

from typing import Any

from explorer.methods import METHODS
from explorer.registry import DECODER

CLASS_COLOURS = ("#0072b2", "#e08a00")
INK = "#1c2430"
FONT = "Inter, system-ui, sans-serif"

# After Paul Tol's muted scheme. So many hues cannot all be told apart, so lines also differ in their dashes
# and are labelled by name.
_METHODS = {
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
_SPARE = ("#c2185b", "#827717", "#5e35b1", "#b5321f")


def method_style(key: str) -> tuple[str, tuple[int, ...]]:
    """A method's colour and dash pattern."""
    if key in _METHODS:
        return _METHODS[key]
    own = [other for other in METHODS if other not in _METHODS]
    return _SPARE[own.index(key) % len(_SPARE)], (4, 2)


def style_axes(figure: Any) -> None:
    """Give a Bokeh figure's axes the app's type and colours."""
    for axis in figure.axis:
        axis.update(axis_label_text_font=FONT, axis_label_text_font_style="normal", major_label_text_font=FONT)
        axis.update(axis_line_color="#cfd4dc", major_tick_line_color="#cfd4dc", minor_tick_line_color=None)
