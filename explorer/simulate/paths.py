"""A drift that is drawn: the handles that the class means pass through, and how they are written."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.checks import Floats, InputError
from explorer.knobs import Knob

MOST_HANDLES, FARTHEST, LONGEST_TEXT = 24, 50, 2500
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
    """Its value is text: empty, the name of a shape, or handles. It also takes handles as rows of numbers.

    >>> DRIFT_PATH.check([(0.5, 3, 1), (1, 0, 0, 2, 0)]), DRIFT_PATH.check(" 0.50, 3, 1, 3, 1; ")
    ('0.5,3,1 1,0,0,2,0', '0.5,3,1')
    """

    def check(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, str) and (name := value.strip().lower()) in ("", "none", *SHAPES):
            return name.replace("none", "")
        return " ".join(
            ",".join(f"{number + 0.0:.12g}" for number in (row[:3] if row[1:3] == row[3:] else row))
            for row in _rows(value)
        )

    def parse(self, text: str) -> str:
        return self.check(text)


DRIFT_PATH = PathKnob("drift_path", "Drawn drift", "The way that the classes go.", "")


def _rows(value: Any) -> list[list[float]]:
    """Each handle as its time, and then each class's two offsets."""
    if isinstance(value, str):
        if len(value) > LONGEST_TEXT:
            raise InputError(f"drift_path is {len(value):,} characters long. Use at most {MOST_HANDLES} handles.")
        words = re.findall(r"[^\s;]+", re.sub(r"\s*,\s*", ",", value.replace("−", "-")))
        value = [word.split(",") for word in words]
    if not isinstance(value, list | tuple | np.ndarray) or not getattr(value, "ndim", 1):
        raise InputError(f"drift_path is {value!r:.40}. {_FORM}")
    if len(value) > MOST_HANDLES:
        raise InputError(f"drift_path has {len(value):,} handles. Use at most {MOST_HANDLES}.")
    rows: list[list[float]] = []
    for place, handle in enumerate(value, 1):
        where = f"Handle {place} of drift_path"
        try:
            row = [] if isinstance(handle, str | dict) else [float(number) for number in handle]
        except (TypeError, ValueError, OverflowError):
            row = []
        if len(row) not in (3, 5) or not all(map(math.isfinite, row)):
            shown = ",".join(map(str, handle)) if isinstance(handle, list | tuple) else handle
            raise InputError(f"{where} is {shown!r:.40}. {_FORM}")
        if not (earliest := rows[-1][0] if rows else 0) <= row[0] <= 1:
            raise InputError(
                f"{where} has the time {row[0]:g}. Times are shares of the test, in order: give one from "
                f"{earliest:g} to 1."
            )
        if max(map(abs, row[1:])) > FARTHEST:
            raise InputError(f"{where} lies too far out. Keep within {FARTHEST} standard deviations of the start.")
        rows.append(row if len(row) == 5 else row + row[1:])
    return rows


def handles(path: str, distance: float) -> Floats:
    """(n_handles, 5), for a checked path and classes that start this far apart."""
    half, eighths, thirds = distance / 2, np.arange(1, 9) / 8, np.arange(1, 4) / 3
    swing = half * np.c_[np.cos(thirds * np.pi / 2) - 1, np.sin(thirds * np.pi / 2)]
    shapes = {
        "there-and-back": [(0.5, 4, 2), (1, 0, 0)],
        "jump": [(0.5, 0, 0), (0.5, 3, 1.5)],
        "circle": np.c_[eighths, 2.5 * np.sin(2 * np.pi * eighths), 2.5 - 2.5 * np.cos(2 * np.pi * eighths)],
        "meet-and-part": [(0.5, half, 1.5, -half, 1.5), (1, 0, 3)],
        "turn": np.c_[thirds, -swing, swing],
    }
    if path not in shapes:
        return np.array(_rows(path))
    return np.array([[*row, *row[1:]][:5] for row in shapes[path]], float)


def offsets(points: Floats, times: Floats) -> Floats:
    """(n_times, 2, 2): how far each class has moved. It leaves its place at time 0, and stays at the last handle.

    >>> offsets(handles("0.5,4,0", 1), np.array([0.25, 0.75]))[:, 0, 0].tolist()
    [2.0, 4.0]
    """
    points = np.vstack([np.zeros(5), points])
    return np.stack([np.interp(times, points[:, 0], column) for column in points.T[1:]], axis=1).reshape(-1, 2, 2)
