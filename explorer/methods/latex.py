"""Write numbers, points and class names for the sentences and the equations of a Step."""

from collections.abc import Callable
from dataclasses import dataclass

from explorer.checks import Floats

MAX_ENTRIES_SHOWN = 2
USUAL_DIGITS = 3  # significant
MAX_PLAIN_EXPONENT = 5  # a number with a larger one is written with a power of ten


def number(value: float, digits: int = USUAL_DIGITS) -> str:
    r"""Return a number as LaTeX. The braces make a minus a sign, and not a subtraction.

    >>> print(number(-1.2345), number(12345), number(0.0000012345))
    {-1.23} {12300} {1.23 \times 10^{-6}}
    """
    text = f"{value + 0.0:.{digits}g}"  # adding zero takes the sign off -0.0
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return f"{{{text}}}"
    if 0 < int(exponent) <= MAX_PLAIN_EXPONENT:
        return f"{{{float(text):.0f}}}"
    return rf"{{{mantissa} \times 10^{{{int(exponent)}}}}}"


def vector(values: Floats, digits: int = USUAL_DIGITS) -> str:
    r"""Return the first few entries of a vector, as a row in brackets.

    >>> print(vector([1.2345, 0.5, 7]))
    ({1.23},\ {0.5},\ {\ldots})
    """
    entries = [number(value, digits) for value in values[:MAX_ENTRIES_SHOWN]]
    if len(values) > MAX_ENTRIES_SHOWN:
        entries.append(r"{\ldots}")
    return "(" + r",\ ".join(entries) + ")"


def percent(share: float) -> str:
    """Return a share for a sentence. Only a share of exactly 0 or 1 is called 0% or 100%.

    >>> percent(0.216), percent(0.999), percent(1)
    ('22%', 'over 99%', '100%')
    """
    if 0 < share < 0.01:
        return "under 1%"
    if 0.99 < share < 1:
        return "over 99%"
    return f"{share:.0%}"


@dataclass(frozen=True)
class Notation:
    """How a Step names the classes, and in which coordinates it quotes trials and means.

    Means are updated by weighted averages, which hold in any projection. So beside a plot that is a projection, the
    equations can quote the plot's own coordinates. Weights and distances cannot be projected.
    """

    class_names: tuple[str, ...]
    """They are users' text, so they go in sentences and never in LaTeX."""
    project: Callable[[Floats], Floats] | None = None
    """An affine map from features, (..., n_features), to coordinates. None quotes the features themselves."""
    digits: int = USUAL_DIGITS
    """The significant digits of a coordinate."""

    def name(self, c: int) -> str:
        """Return the name of class 0 or 1, in quotation marks."""
        return f"“{self.class_names[c]}”"

    @property
    def both(self) -> str:
        """The names of both classes, in order."""
        return f"{self.name(0)} and {self.name(1)}"

    def coordinates(self, X: Floats) -> Floats:
        return X if self.project is None else self.project(X)

    def point(self, x: Floats) -> str:
        """Return a trial or a mean as LaTeX."""
        return vector(self.coordinates(x), self.digits)
