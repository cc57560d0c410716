"""Choose values along a setting's slider, for the stops of an exported page and the points of a lesson's curve.

>>> knob = Knob("uc", "Update speed", "", 0.05, slider=(0, 0.5, 0.005))
>>> sorted(spread(knob, 0, 0.5, 3))
[0.0, 0.25, 0.5]
>>> sorted(spread(knob, 0.005, 0.5, 3, equal_ratios=True))
[0.005, 0.05, 0.5]
"""

import numpy as np

from explorer.knobs import Knob
from explorer.ui import settings


def slider_end(name: str, values: settings.Values) -> float:
    """Return the highest value that a setting's slider offers. That of r_chg depends on other settings."""
    if name == "r_chg":
        return settings.r_chg_slider_end(values)
    return settings.knob_table()[name].slider[1]


def spread(knob: Knob, lowest: float, highest: float, count: int, *, equal_ratios: bool = False) -> set[float]:
    """Return up to ``count`` values that the app's slider can take, from ``lowest`` to ``highest``."""
    step = knob.slider[2]
    targets = np.geomspace(lowest, highest, count) if equal_ratios else np.linspace(lowest, highest, count)
    on_steps = (lowest + step * round((target - lowest) / step) for target in targets)
    return {knob.check(round(min(value, highest), 6)) for value in on_steps}
