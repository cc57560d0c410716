"""Write errors for people to read: an error as a percentage, and a difference between errors in percentage points.

Every function here takes shares from 0 to 1, which is what tables, CSV files and JSON hold. If one method has 30% error
and another 20%, the second is 10 percentage points lower:

>>> percent(0.3), percent(0.2), points(0.2 - 0.3)
('30.0%', '20.0%', '−10.0')
"""

HALF_UP = 1e-9  # added before rounding, so that a half rounds up. Python alone would write 16.25 as 16.2


def percent(share: float, digits: int = 1) -> str:
    """Return a share as a percentage.

    >>> percent(0.1625), percent(0.025, digits=0)
    ('16.3%', '3%')
    """
    return f"{_hundredths(share, digits)}%"


def percent_range(low: float, high: float) -> str:
    """Return an error's interval in whole percentages, since its ends are known only roughly.

    >>> percent_range(0.133, 0.289)
    '13–29%'
    """
    return f"{_hundredths(low, 0)}–{percent(high, 0)}"


def error_with_interval(error: float, interval: tuple[float, float]) -> str:
    """Return an error and its 95% interval, as words for a sentence.

    >>> error_with_interval(0.2, (0.133, 0.289))
    '20.0% error (95% interval 13–29%)'
    """
    return f"{percent(error)} error (95% interval {percent_range(*interval)})"


def points(difference: float, digits: int = 1, *, plus: bool = True) -> str:
    """Return a difference between two shares in percentage points. The caller names that unit.

    >>> points(0.031), points(0.031, plus=False), points(-0.0004)
    ('+3.1', '3.1', '0.0')
    """
    text = _hundredths(difference, digits)
    is_positive = difference > 0 and float(text) > 0
    return f"+{text}" if plus and is_positive else text


def _hundredths(share: float, digits: int) -> str:
    """Return 100 times a share. Its size is rounded, so that a difference and its opposite differ only in sign."""
    size = f"{100 * (abs(share) + HALF_UP):.{digits}f}"
    is_negative = share < 0 and float(size) > 0
    return f"−{size}" if is_negative else size
