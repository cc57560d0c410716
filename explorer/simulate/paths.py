"""Read and follow a drift that the user draws.

A path is a list of handles, the points that the class means pass through. "0.5,3,1 1,0,0" says that halfway through
the test both classes have moved 3 across and 1 up, and that at the end they are back where they started.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError
from explorer.knobs import Knob

MOST_HANDLES = 24
FARTHEST = 50  # standard deviations from the start
LONGEST_TEXT = 2500  # characters
REPLACED = ("r_chg", "drift", "direction", "rotation")  # the settings that a path takes the place of
SHAPES = {
    "there-and-back": "There and back",
    "jump": "Jump halfway",
    "circle": "Circle",
    "meet-and-part": "Meet and part",
    "turn": "Turn",
}
_FORM = (
    "Write each handle as time,across,up, or as time,across,up,across,up for a class each, with spaces between "
    f"handles: '0.5,3,1 1,0,0'. Or name a shape: {', '.join(SHAPES)}."
)


@dataclass(frozen=True)
class PathKnob(Knob):
    """The setting for a drawn path. Its value is text: empty, the name of a shape, or handles.

    It also takes handles as rows of numbers.

    >>> DRIFT_PATH.check([(0.5, 3, 1), (1, 0, 0, 2, 0)]), DRIFT_PATH.check(" 0.50, 3, 1, 3, 1; ")
    ('0.5,3,1 1,0,0,2,0', '0.5,3,1')
    """

    def check(self, value: object) -> str:
        """Return the path as text in one standard spelling, or raise an InputError."""
        if value is None:
            return ""
        if isinstance(value, str):
            name = value.strip().lower()
            if name in ("", "none"):
                return ""
            if name in SHAPES:
                return name
        return " ".join(_handle_text(row) for row in _rows(value))

    def parse(self, text: str) -> str:
        return self.check(text)


DRIFT_PATH = PathKnob("drift_path", "Drawn drift", "The way that the classes go.", "")


def _handle_text(row: list[float]) -> str:
    moves_together = row[1:3] == row[3:]
    numbers = row[:3] if moves_together else row
    return ",".join(f"{number + 0.0:.12g}" for number in numbers)  # adding 0.0 turns -0.0 into 0.0


def _split_text(text: str) -> list[list[str]]:
    """Split text into handles at spaces and semicolons, and each handle into its numbers at commas."""
    if len(text) > LONGEST_TEXT:
        raise InputError(
            f"drift_path is {len(text):,} characters long. Use at most {MOST_HANDLES} handles.", kind="too_large"
        )
    text = re.sub(r"\s*,\s*", ",", text.replace("−", "-"))
    return [word.split(",") for word in re.findall(r"[^\s;]+", text)]


def _numbers(handle: Any, name: str) -> list[float]:
    """Return a handle's three or five numbers, or raise an InputError that calls it ``name``."""
    try:
        numbers = [] if isinstance(handle, str | dict) else [float(number) for number in handle]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if len(numbers) not in (3, 5) or not all(map(math.isfinite, numbers)):
        shown = ",".join(map(str, handle)) if isinstance(handle, list | tuple) else handle
        raise InputError(f"{name} is {shown!r:.40}. {_FORM}")
    return numbers


def _with_both_classes(handle: Sequence[float]) -> list[float]:
    """Return a handle as five numbers. One of three moves both classes alike."""
    if len(handle) == 5:
        return list(handle)
    return [*handle, *handle[1:]]


def _rows(value: object) -> list[list[float]]:
    """Check a path, and return each handle as its time and then each class's two offsets."""
    if isinstance(value, str):
        value = _split_text(value)
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        raise InputError(f"drift_path is {value!r:.40}. {_FORM}")
    if len(value) > MOST_HANDLES:
        raise InputError(f"drift_path has {len(value):,} handles. Use at most {MOST_HANDLES}.", kind="too_large")
    rows = []
    previous_time = 0.0
    for number, handle in enumerate(value, 1):
        name = f"Handle {number} of drift_path"
        time, *moves = _numbers(handle, name)
        if not previous_time <= time <= 1:
            raise InputError(
                f"{name} has the time {time:g}. Times are shares of the test, in order: give one from "
                f"{previous_time:g} to 1."
            )
        if max(map(abs, moves)) > FARTHEST:
            raise InputError(f"{name} lies too far out. Keep within {FARTHEST} standard deviations of the start.")
        rows.append(_with_both_classes([time, *moves]))
        previous_time = time
    return rows


def handles(path: str, distance: float) -> Floats:
    """Return the handles, (n_handles, 5), of a checked path, for classes that start ``distance`` apart."""
    if path not in SHAPES:
        return np.array(_rows(path))
    half = distance / 2
    eighths = np.arange(1, 9) / 8
    thirds = np.arange(1, 4) / 3
    quarter_turn = half * np.c_[np.cos(thirds * np.pi / 2) - 1, np.sin(thirds * np.pi / 2)]  # about the midpoint
    shapes = {
        "there-and-back": [(0.5, 4, 2), (1, 0, 0)],
        "jump": [(0.5, 0, 0), (0.5, 3, 1.5)],
        "circle": np.c_[eighths, 2.5 * np.sin(2 * np.pi * eighths), 2.5 - 2.5 * np.cos(2 * np.pi * eighths)],
        "meet-and-part": [(0.5, half, 1.5, -half, 1.5), (1, 0, 3)],
        "turn": np.c_[thirds, -quarter_turn, quarter_turn],
    }
    return np.array([_with_both_classes(handle) for handle in shapes[path]], float)


def offsets(points: Floats, times: Floats) -> Floats:
    """Return how far each class has moved, (n_times, 2, 2). It starts moving at time 0, and stops at the last handle.

    >>> offsets(handles("0.5,4,0", 1), np.array([0.25, 0.75]))[:, 0, 0].tolist()
    [2.0, 4.0]
    """
    points = np.vstack([np.zeros(5), points])
    return np.stack([np.interp(times, points[:, 0], column) for column in points.T[1:]], axis=1).reshape(-1, 2, 2)
