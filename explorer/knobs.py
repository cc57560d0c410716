"""One description of a setting, from which its check, widget, command-line flag and URL key all follow."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.notices import Notice, Option


@dataclass(frozen=True)
class Knob:
    """A setting of a method or of the simulation.

    Parameters
    ----------
    name : the keyword argument and URL key; with dashes for underscores, the flag.
    label, help : a few plain words, and one line of explanation.
    default : an ``int`` makes the knob a whole number, a ``str`` makes it one of ``choices``.
    symbol : as the papers write it. An underscore starts a subscript.
    slider : (lowest, highest, step) that the app offers.
    limits : the widest range that is accepted. Without it, any finite number is.
    exclusive : whether the lower limit itself is refused.
    effort : whether it only sets how hard a fit works. Tuning and sensitivity plots skip such knobs.
    variant : whether it switches to another form of the method. A subclass that does not take it goes without.
    follows : the knob whose value this one has while it is None, as it is by default.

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
        return Option(self.name).as_flag()

    def check(self, value: Any) -> Any:
        """Return ``value`` in the knob's own type, or raise an InputError that says what is allowed."""
        kind = float if self.follows else type(self.default)
        if self.follows and (value is None or (isinstance(value, str) and value in (self.follows, "null"))):
            return None
        if self.choices:
            if isinstance(value, str) and value.strip().lower() in self.choices:
                return value.strip().lower()
        elif isinstance(value, (int, float, Real)) and not isinstance(value, bool):
            # A float32 would overflow in the comparisons below.
            number: Any = float(value) if isinstance(value, np.floating) else value
            low, high = self.limits
            inside = (low < number if self.exclusive else low <= number) and number <= high
            if inside and abs(number) < 1e300 and (issubclass(kind, float) or number == int(number)):
                return kind(number)
        shown = repr(value) if isinstance(value, str | np.ndarray) else str(value)
        raise InputError(Notice(self.label, option=self.name) + f" must be {self._allowed()}, but is {shown:.40}.")

    def parse(self, text: str) -> Any:
        """Read a value from a flag or a URL, and check it."""
        for number in () if self.choices else (int, float):
            try:
                value = number(text)
            except ValueError:
                continue
            return self.check(value)
        return self.check(text)

    def _allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        low, high = self.limits
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        bounds = [f"{'greater than' if self.exclusive else 'at least'} {low:.12g}"] if low > -math.inf else []
        bounds += [f"at most {high:.12g}"] if high < math.inf else []
        return f"{kind} {' and '.join(bounds)}".strip() + f", or {self.follows!r} to follow that" * bool(self.follows)
