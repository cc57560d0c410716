"""The rule that says whether a lesson's goal is met.

Each method that the goal names must have a final error strictly inside its bounds, all on one run. And every setting
that affects those errors, other than the knobs that the goal is ``using`` (by default, all the lesson's), must be as
the lesson opens it. A lesson with no knobs leaves every setting free. The page applies the same rule to the scoreboard.

>>> goal = {"below": {"pmean": 0.12}, "above": {"static": 0.3}}
>>> missed_bounds(goal, {"pmean": 0.12, "static": 0.41})
["PMean's error is 12%, not below 12%"]
>>> opening = settings.lesson_settings("uc")
>>> changed_settings(goal, ["uc"], opening, opening | {"uc": 0.1, "m": 3.0, "seed": 7})
['seed']
"""

from collections.abc import Mapping, Sequence
from typing import Any

from explorer.registry import method_class, method_label
from explorer.ui import settings
from explorer.ui.settings import Values

Goal = Mapping[str, Any]  # "below" and "above" hold bounds by method key, and "using" lists knobs. All are optional


def named_methods(goal: Goal) -> list[str]:
    """Return the keys of the methods that a goal sets bounds on."""
    return list(dict.fromkeys([*goal.get("below", {}), *goal.get("above", {})]))


def as_percent(error: float) -> str:
    return f"{100 * error:.4g}%"


def missed_bounds(goal: Goal, errors: Mapping[str, float]) -> list[str]:
    """Describe each bound that these errors, by method key, do not keep."""
    missed = []
    for side in ("below", "above"):
        for key, bound in goal.get(side, {}).items():
            error = errors[key]
            kept = error < bound if side == "below" else error > bound
            if not kept:
                missed.append(f"{method_label(key)}'s error is {as_percent(error)}, not {side} {as_percent(bound)}")
    return missed


def deciding_settings(goal: Goal, values: Values) -> list[str]:
    """Return the names of the settings that the errors of a goal's methods depend on, at these values."""
    names = ["source", *settings.data_settings(values)]
    if values["source"] in ("eeg", "data"):
        names.append("layout")  # the Signal layout computes features of its own
    names += [knob.name for key in named_methods(goal) for knob in method_class(key).knobs]
    return list(dict.fromkeys(names))


def changed_settings(goal: Goal, knobs: Sequence[str], opening: Values, values: Values) -> list[str]:
    """Return the names of the settings that must be as the lesson opens them, but are not."""
    free = goal.get("using", knobs)
    if not free:
        return []

    def differs(name: str) -> bool:
        if name == "layout":  # all the other layouts give the same errors
            return (values[name] == "signal") != (opening[name] == "signal")
        return bool(values[name] != opening[name])

    return [name for name in deciding_settings(goal, values) if name not in free and differs(name)]
