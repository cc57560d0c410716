"""Numbers as they appear in the equations of a Step."""

from explorer.checks import Floats

SHOWN = 3


def vector(values: Floats) -> str:
    """The first few entries, as a row in brackets."""
    entries = [f"{value:.3g}" if abs(value) >= 1e-3 else f"{value:.3f}" for value in values[:SHOWN]]
    return "(" + r",\ ".join(f"{{{entry}}}" for entry in entries + [r"\ldots"] * (len(values) > SHOWN)) + ")"
