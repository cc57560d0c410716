"""Write numbers as LaTeX, for the equations of a Step."""

from explorer.checks import Floats

MAX_ENTRIES_SHOWN = 2


def vector(values: Floats) -> str:
    r"""Return the first few entries of a vector, as a row in brackets.

    >>> print(vector([1.2345, 0.00001, 7]))
    ({1.23},\ {0.000},\ {\ldots})
    """
    # Small values get fixed decimals, because "g" would write the smallest with an exponent.
    entries = [f"{value:.3g}" if abs(value) >= 1e-3 else f"{value:.3f}" for value in values[:MAX_ENTRIES_SHOWN]]
    if len(values) > MAX_ENTRIES_SHOWN:
        entries.append(r"\ldots")
    return "(" + r",\ ".join(f"{{{entry}}}" for entry in entries) + ")"


def moved_means(old_means: Floats, new_means: Floats) -> list[str]:
    """Return a line for each class that shows its mean before and after an update."""
    return [rf"\mu_{c + 1}: {vector(old_means[c])} \to {vector(new_means[c])}" for c in range(2)]


def weighted_means(symbol: str, weights: Floats, points: Floats) -> list[str]:
    """Return a line for each class that works out its mean of ``points``, (d, n), under ``weights``, (2, n).

    ``symbol`` is the LaTeX for one weight, in which # stands for the number of the class.
    """
    lines = []
    for class_number, class_weights in enumerate(weights, 1):
        class_symbol = symbol.replace("#", str(class_number))
        total_weight = class_weights.sum()
        weighted_sum = points @ class_weights
        lines.append(
            rf"\mu_{class_number} = \frac{{\sum_k {class_symbol}\,x_k}}{{\sum_k {class_symbol}}} = "
            rf"\frac{{{vector(weighted_sum)}}}{{{total_weight:.3g}}} = {vector(weighted_sum / (total_weight or 1))}"
        )
    return lines
