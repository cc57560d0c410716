"""Choose where the sliders of an exported page stop, and estimate how much must be computed for them.

An exported page has no Python, so a slider can only stop at values that were computed beforehand. A slider that
changes the data needs a replay of every method at each stop, but a method's knob needs only that method's:

>>> values = settings.defaults() | {"methods": ["static", "pmean"]}
>>> grid = SliderGrid.of(values, {"r_chg": [0.0, 0.7], "uc": [0.01, 0.05, 0.2]})
>>> grid.n_replays("static"), grid.n_replays("pmean")
(2, 6)
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.records import Dataset
from explorer.registry import method_class, method_knobs
from explorer.simulate.paths import SHAPES
from explorer.ui import settings
from explorer.ui.lesson_files import check_slider
from explorer.ui.slider_values import slider_end, spread
from explorer.ui.stage.knob_curve import N_FEW_RUNS, THIS_RUN
from explorer.ui.stage.runs import N_AVERAGED_SAMPLES

# A value of a setting: a number, a choice, or None for a knob that follows another.
Stop = float | str | None

N_STOPS = Knob("stops", "Stops of a slider", "", 9, limits=(2, 101))
MANY_SLIDERS = 3  # the combinations multiply, so this many sliders or more get fewer stops by default
N_STOPS_OF_MANY_SLIDERS = 5
N_SEEDS = 3
SEED_MODULUS = 2**53  # JavaScript holds whole numbers exactly up to here
LOG_SPACING_RATIO = 20  # a method's knob whose slider spans this factor or more gets stops in equal ratios

# Work is counted in replays of 200 trials. Whatever else takes time or room counts as so many of them.
TRIALS_PER_UNIT_OF_WORK = 200
MAX_WORK = 5000
SLOW_REPLAY_WORK = 4
SIGNAL_SCENE_WORK = 30
SIMULATED_EEG_WORK = 80
MAX_AVERAGED_SIZE = 40_000  # combinations of stops, times test trials, times features squared
MAX_SIZE_FOR_FEW_RUNS = 1_500_000  # the same, for a curve that is the mean of fewer runs


def stops_for(name: str, values: settings.Values, count: int, given: Sequence[Stop] = ()) -> list[Stop]:
    """Return the stops of one setting: those ``given``, or else about ``count`` along the app's slider.

    The setting's value in ``values`` is always among them, so that the page can open on it.
    """
    knob = settings.knob_table()[name]
    start = values[name]
    if knob.choices or name == "drift_path":
        choices: list[Stop] = list(given or knob.choices or SHAPES)
        if start not in choices:
            choices.insert(0, start)
        return list(dict.fromkeys(choices))

    stops: Iterable[Stop]
    if given:
        stops = given
    elif name == "seed":
        stops = [(start + step) % SEED_MODULUS for step in range(min(count, N_SEEDS))]
    else:
        lowest = knob.slider[0]
        highest = slider_end(name, values)
        equal_ratios = lowest > 0 and highest >= LOG_SPACING_RATIO * lowest and name in method_knobs()
        stops = _make_room_for(start, spread(knob, lowest, highest, count, equal_ratios=equal_ratios))
    return sorted({*stops, start}, key=lambda stop: -math.inf if stop is None else stop)


def _make_room_for(start: float | None, stops: set[float]) -> set[float]:
    """Drop the stop nearest to ``start``, which will take its place. The two ends are always kept."""
    inner = sorted(stops)[1:-1]
    if start is None or start in stops or not inner:
        return stops
    return stops - {min(inner, key=lambda stop: abs(stop - start))}


@dataclass(frozen=True)
class SliderGrid:
    """The settings of one lesson or run, and the stops of each of its sliders."""

    values: settings.Values
    """The settings that the page opens on."""
    stops: Mapping[str, Sequence[Stop]]
    """By the name of each slider's setting."""

    @classmethod
    def of(
        cls, values: settings.Values, sliders: Mapping[str, Sequence[Stop]], count: int | None = None
    ) -> "SliderGrid":
        """Check the sliders and return their grid. A slider whose list of stops is empty gets about ``count``."""
        for name in sliders:
            check_slider(name, values)
        if count is not None:
            n_stops = N_STOPS.check(count)
        elif len(sliders) < MANY_SLIDERS:
            n_stops = N_STOPS.default
        else:
            n_stops = N_STOPS_OF_MANY_SLIDERS
        return cls(values, {name: stops_for(name, values, n_stops, given) for name, given in sliders.items()})

    @property
    def data_sliders(self) -> list[str]:
        """The names of the sliders that change the data, and so every method's replay."""
        return [name for name in self.stops if name not in method_knobs()]

    def method_sliders(self, key: str) -> list[str]:
        """Return the names of the sliders that are knobs of this method."""
        return [knob.name for knob in method_class(key).knobs if knob.name in self.stops]

    def combinations(self, names: Sequence[str]) -> Iterator[settings.Values]:
        """Yield every combination of these sliders' stops. The last slider changes fastest, as course.js expects."""
        for combination in product(*(self.stops[name] for name in names)):
            yield dict(zip(names, combination, strict=True))

    def n_combinations(self, names: Iterable[str]) -> int:
        """Return the number of combinations of these sliders' stops."""
        return math.prod(len(self.stops[name]) for name in names)

    def n_replays(self, key: str) -> int:
        """Return how often a method must be replayed."""
        return self.n_combinations([*self.data_sliders, *self.method_sliders(key)])

    def _mean_value(self, name: str) -> float:
        """Return a numeric setting's mean over its stops, or its value if it has no slider."""
        return float(np.mean(np.array(self.stops.get(name, self.values[name]), float)))

    @property
    def _size(self) -> float:
        return self.n_combinations(self.stops) * self._mean_value("n_test") * self._mean_value("n_features") ** 2

    @property
    def _can_be_averaged(self) -> bool:
        any_slow = any(method_class(key).slow for key in self.values["methods"])
        return self.values["source"] == "features" and not any_slow

    @property
    def averaged(self) -> bool:
        """Whether the mean errors over 100 samples are cheap enough to compute at every stop."""
        return self._can_be_averaged and self._size <= MAX_AVERAGED_SIZE

    @property
    def n_curve_runs(self) -> int:
        """The runs in each point of a curve. All methods get the same, since one run cannot be compared with a mean."""
        if self.averaged:
            return N_AVERAGED_SAMPLES
        return N_FEW_RUNS if self._can_be_averaged and self._size <= MAX_SIZE_FOR_FEW_RUNS else THIS_RUN

    def work(self, loaded: Dataset | None) -> float:
        """Return the work of computing every stop, in replays of 200 trials."""
        replay_work = sum(
            self.n_replays(key) * (SLOW_REPLAY_WORK if method_class(key).slow else 1) for key in self.values["methods"]
        )
        work_per_scene = 1
        if settings.uses_signal_layout(self.values):
            work_per_scene += SIGNAL_SCENE_WORK
        scene_work = self.n_combinations(self.data_sliders) * work_per_scene
        relative_length = max(self._n_test(loaded) / TRIALS_PER_UNIT_OF_WORK, 0.5)
        work = (replay_work + scene_work) * relative_length
        if self.values["source"] == "eeg":
            n_simulations = self.n_combinations({"seed", "source_offset"} & set(self.stops))
            work += n_simulations * SIMULATED_EEG_WORK
        return work

    def _n_test(self, loaded: Dataset | None) -> float:
        """Return the number of test trials. Simulated EEG, and data that are not loaded yet, count as 200."""
        if self.values["source"] == "features":
            return self._mean_value("n_test")
        if self.values["source"] == "data" and loaded:
            return loaded.n_test
        return TRIALS_PER_UNIT_OF_WORK


def check_work(grids: Mapping[str, SliderGrid], loaded: Dataset | None, remedy: str) -> None:
    """Refuse a page that would be too large or take too long, before any of it is computed.

    ``grids`` are by the key of their lesson. ``remedy`` ends the error's message.
    """
    work_by_lesson = {key: grid.work(loaded) for key, grid in grids.items()}
    total = sum(work_by_lesson.values())
    if total <= MAX_WORK:
        return
    largest = max(work_by_lesson, key=lambda key: work_by_lesson[key])
    stop_counts = " × ".join(f"{len(stops)} of {name}" for name, stops in grids[largest].stops.items())
    message = (
        f"Too many combinations of slider stops: they need as much work as {total:,.0f} replays of "
        f"{TRIALS_PER_UNIT_OF_WORK} trials, and the limit for a page is {MAX_WORK:,}. "
    )
    if len(grids) > 1:
        message += f"The largest lesson is [{largest}]. "
    if stop_counts:
        message += f"The stops are {stop_counts}. "
    raise InputError(message + remedy, kind="too_large")
