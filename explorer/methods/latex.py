"""Numbers as they appear in the equations of a Step."""

from explorer.checks import Floats

SHOWN = 2


def weighted_means(symbol: str, weights: Floats, points: Floats) -> list[str]:
    """Each class's weighted mean of ``points``, (d, n), worked out. In ``symbol``, # stands for the class."""
    lines = []
    for c, own in enumerate(weights, 1):
        weight, total, moment = symbol.replace("#", str(c)), own.sum(), points @ own
        lines.append(
            rf"\mu_{c} = \frac{{\sum_k {weight}\,x_k}}{{\sum_k {weight}}} = "
            rf"\frac{{{vector(moment)}}}{{{total:.3g}}} = {vector(moment / (total or 1))}"
        )
    return lines


def vector(values: Floats) -> str:
    """The first few entries, as a row in brackets."""
    entries = [f"{value:.3g}" if abs(value) >= 1e-3 else f"{value:.3f}" for value in values[:SHOWN]]
    return "(" + r",\ ".join(f"{{{entry}}}" for entry in entries + [r"\ldots"] * (len(values) > SHOWN)) + ")"
