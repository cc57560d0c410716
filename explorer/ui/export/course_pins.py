"""Put a lesson's own pins into an exported page, where a pin is a method at fixed stops of its sliders."""

import math
from dataclasses import replace
from typing import TypedDict

from explorer.checks import InputError
from explorer.ui.export.slider_grid import SliderGrid
from explorer.ui.pins import read_pin


class CoursePin(TypedDict):
    """One pin, as course-pins.js holds it."""

    key: str
    """The key of the method that it is a copy of."""
    stopIndices: dict[str, int]
    """The stop of each of that method's own sliders, by the slider's name."""


def with_stops_for_pins(grid: SliderGrid) -> SliderGrid:
    """Return the grid with a stop at each pinned value, or raise an InputError if no stop can give a pin."""
    stops = {name: list(values) for name, values in grid.stops.items()}
    for text in grid.values["pinned_methods"]:
        pin = read_pin(text)
        problem = f"A page with sliders cannot hold the pin {text}"
        if pin.method not in grid.values["methods"]:
            raise InputError(f"{problem} without its method. Add {pin.method} to the methods.")
        for name, value in pin.knobs.items():
            if name not in stops and value != grid.values[name]:
                raise InputError(f"{problem}, since its {name} differs from the method's. Add a slider for {name}.")
            if name in stops and value not in stops[name]:
                stops[name].append(value)
                if not isinstance(value, str):
                    stops[name].sort(key=lambda stop: -math.inf if stop is None else stop)
    return replace(grid, stops=stops)


def opening_pins(grid: SliderGrid) -> list[CoursePin]:
    """Return the pins that the page opens with. The grid comes from ``with_stops_for_pins``."""
    opening: list[CoursePin] = []
    for pin in map(read_pin, grid.values["pinned_methods"]):
        indices = {name: grid.stops[name].index(pin.knobs[name]) for name in grid.method_sliders(pin.method)}
        opening.append({"key": pin.method, "stopIndices": indices})
    return opening
