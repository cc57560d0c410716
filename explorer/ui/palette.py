"""Colours. The classes have Okabe and Ito's blue and orange, which no method may use."""

from explorer.methods import METHODS

CLASS_COLOURS = ("#0072b2", "#e08a00")
INK = "#1c2430"

# After Paul Tol's muted scheme. Twelve hues cannot all be told apart, so lines also differ in their dashes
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
    "tracker": ("#332288", ()),
}
_SPARE = ("#c2185b", "#00695c", "#5e35b1", "#000000")


def method_style(key: str) -> tuple[str, tuple[int, ...]]:
    """A method's colour and dash pattern."""
    if key in _METHODS:
        return _METHODS[key]
    own = [other for other in METHODS if other not in _METHODS]
    return _SPARE[own.index(key) % len(_SPARE)], (4, 2)
