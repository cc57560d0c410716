"""One description of a setting, from which its check, widget, command-line flag and URL key all follow."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.notices import Notice
from explorer.shell import flag_for

LARGEST_NUMBER = 1e300  # this refuses infinity, and whole numbers too large for a float


@dataclass(frozen=True)
class Knob:
    """A setting of a method or of the simulation.

    Parameters
    ----------
    name : str
        The keyword argument and the URL key. With dashes for underscores, it is also the flag.
    label : str
        A few plain words, shown beside the slider.
    help : str
        One line of explanation.
    default : float, int, str or None
        An ``int`` makes the knob a whole number, and a ``str`` makes it one of ``choices``.
    symbol : str, optional
        How the papers write it. An underscore starts a subscript.
    slider : (float, float, float), default (0, 1, 0.01)
        The lowest value, the highest and the step that the app offers.
    limits : (float, float), optional
        The widest range that is accepted. Without it, any finite number is.
    exclusive : bool, default False
        Whether the lower limit itself is refused.
    choices : tuple of str, optional
        The values that it can take, in lower case, if it is not a number.
    effort : bool, default False
        Whether it only sets how hard a fit works. Tuning and sensitivity plots skip such knobs.
    variant : bool, default False
        Whether it switches to another form of the method. A subclass that does not take it goes without.
    follows : str, optional
        The name of the knob whose value this one has while it is None.

    Examples
    --------
    >>> Knob("m", "Fuzziness", "How soft memberships are.", 2.0, limits=(1, 100), exclusive=True).check(1)
    Traceback (most recent call last):
    explorer.checks.InputError: Fuzziness (m=) must be a number greater than 1 and at most 100, but is 1.
    """

    name: str
    label: str
    help: str
    default: Any
    _: KW_ONLY
    symbol: str = ""
    slider: tuple[float, float, float] = (0, 1, 0.01)
    limits: tuple[float, float] = (-math.inf, math.inf)
    exclusive: bool = False
    choices: tuple[str, ...] = ()
    effort: bool = False
    variant: bool = False
    follows: str = ""

    @property
    def flag(self) -> str:
        """The command-line flag, such as "--n-ut"."""
        return flag_for(self.name)

    def check(self, value: Any) -> Any:
        """Return ``value`` in the knob's own type, or raise an InputError that says what is allowed."""
        if self.follows and self._means_follow(value):
            return None
        checked = self._as_choice(value) if self.choices else self._as_number(value)
        if checked is None:
            shown = repr(value) if isinstance(value, str | np.ndarray) else str(value)
            raise InputError(Notice(self.label, option=self.name) + f" must be {self._allowed()}, but is {shown:.40}.")
        return checked

    def parse(self, text: str) -> Any:
        """Read a value from a flag or a URL, and check it."""
        if not self.choices:
            for number_type in (int, float):
                try:
                    number = number_type(text)
                except ValueError:
                    continue
                return self.check(number)
        return self.check(text)

    def _means_follow(self, value: object) -> bool:
        return value is None or (isinstance(value, str) and value in (self.follows, "null"))

    def _as_choice(self, value: object) -> str | None:
        if isinstance(value, str) and value.strip().lower() in self.choices:
            return value.strip().lower()
        return None

    def _as_number(self, value: Any) -> float | None:
        if isinstance(value, bool) or not isinstance(value, (int, float, Real)):
            return None
        # A float32 would overflow in the comparisons below.
        number: Any = float(value) if isinstance(value, np.floating) else value
        low, high = self.limits
        above_low = low < number if self.exclusive else low <= number
        if not (above_low and number <= high and abs(number) < LARGEST_NUMBER):
            return None
        number_type = float if self.follows else type(self.default)
        if not issubclass(number_type, float) and number != int(number):
            return None
        return number_type(number)

    def _allowed(self) -> str:
        """Describe the values that are accepted, to follow "must be"."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        low, high = self.limits
        bounds = []
        if low > -math.inf:
            bounds.append(f"{'greater than' if self.exclusive else 'at least'} {low:.12g}")
        if high < math.inf:
            bounds.append(f"at most {high:.12g}")
        text = "a whole number" if isinstance(self.default, int) else "a number"
        if bounds:
            text += " " + " and ".join(bounds)
        if self.follows:
            text += f", or {self.follows!r} to use that setting's value"
        return text
