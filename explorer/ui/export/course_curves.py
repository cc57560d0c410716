"""Gather a lesson's curves while its course is computed. Their points are the stops of the curve's slider."""

from collections.abc import Iterator

from explorer.ui import settings
from explorer.ui.export.packing import Packed
from explorer.ui.export.slider_grid import SliderGrid, Stop
from explorer.ui.messages import KnobCurve
from explorer.ui.stage.knob_curve import THIS_RUN, curve_error, describe_curve


class CourseCurves:
    """Error against the slider ``knob``. Once every panel is added, iterating gives each combination's curve.

    Attributes
    ----------
    other_sliders : list of str
        The sliders that are held along a curve. The last one changes fastest from curve to curve.
    """

    def __init__(self, grid: SliderGrid, knob: str) -> None:
        self.other_sliders = [name for name in grid.stops if name != knob]
        self._grid = grid
        self._knob = knob
        self._errors: dict[str, dict[tuple[Stop, ...], float]] = {}  # by method, and then by ``_position``

    def add(self, key: str, stops: settings.Values, values: settings.Values, panel: Packed) -> None:
        """Note a method's error at these stops of its sliders. ``values`` are all the settings of its ``panel``."""
        if "error" not in panel:
            return
        n_runs = self._grid.n_curve_runs
        error = panel["error"] if n_runs == THIS_RUN else curve_error(key, values, n_runs)
        self._errors.setdefault(key, {})[self._position(key, stops)] = error

    def _position(self, key: str, stops: settings.Values) -> tuple[Stop, ...]:
        """Return the stops of only those sliders that affect this method."""
        return tuple(stops[name] for name in (*self._grid.data_sliders, *self._grid.method_sliders(key)))

    def __iter__(self) -> Iterator[KnobCurve]:
        at = [stop for stop in self._grid.stops[self._knob] if isinstance(stop, int | float)]
        n_runs = dict.fromkeys(self._errors, self._grid.n_curve_runs)
        for held in self._grid.combinations(self.other_sliders):
            errors = {
                key: [known.get(self._position(key, held | {self._knob: value})) for value in at]
                for key, known in self._errors.items()
            }
            yield describe_curve(self._knob, at, errors, n_runs, held)
