"""Where the sliders of a page without Python stop, and how much must be computed for them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.records import Dataset
from explorer.registry import method_class, method_knobs
from explorer.simulate.paths import SHAPES
from explorer.ui import settings
from explorer.ui.lesson_files import check_slider

N_STOPS = Knob("stops", "Stops of a slider", "", 9, limits=(2, 101))
FEWER_STOPS, N_SEEDS = 5, 3

# Work is counted in replays of 200 trials. What else takes time or room counts as so many of them.
MOST_WORK = 5000
SLOW_REPLAY, SIGNAL_SCENE, SIMULATED_EEG = 4, 30, 80
MOST_AVERAGED = 40_000  # over all combinations, test trials times features squared


def stops_for(name: str, values: settings.Values, count: int, given: Sequence[Any] = ()) -> list[Any]:
    """``given``, or about ``count`` along the app's slider. The value in ``values`` is always among them."""
    knob, start = settings.knob_table()[name], values[name]
    if knob.choices or name == "drift_path":
        listed = list(given or knob.choices or SHAPES)
        return list(dict.fromkeys(listed if start in listed else [start, *listed]))
    if name == "seed":
        given = given or [(start + step) % 2**53 for step in range(min(count, N_SEEDS))]
    stops = set(given or _spread(knob, settings.r_chg_reach(values) if name == "r_chg" else knob.slider[1], count))
    if not given and start is not None and start not in stops:
        stops.discard(min(sorted(stops)[1:-1] or [start], key=lambda stop: abs(stop - start)))
    return sorted(stops | {start}, key=lambda stop: -math.inf if stop is None else stop)


def _spread(knob: Knob, high: float, count: int) -> list[Any]:
    """Evenly, or in equal ratios along a slider that spans a factor of twenty or more."""
    low, _, step = knob.slider
    places = (np.geomspace if low > 0 and high >= 20 * low and knob.name in method_knobs() else np.linspace)(
        low, high, count
    )
    return [knob.check(round(min(low + step * round((place - low) / step), high), 6)) for place in places]


@dataclass(frozen=True)
class SliderGrid:
    """One picture, and the stops of each of its sliders."""

    values: settings.Values
    stops: Mapping[str, Sequence[Any]]

    @classmethod
    def of(
        cls, values: settings.Values, sliders: Mapping[str, Sequence[Any]], count: int | None = None
    ) -> "SliderGrid":
        """A slider that is given no stops gets ``count``."""
        for name in sliders:
            check_slider(name, values)
        count = N_STOPS.check(count) if count is not None else N_STOPS.default if len(sliders) < 3 else FEWER_STOPS
        return cls(values, {name: stops_for(name, values, count, given) for name, given in sliders.items()})

    @property
    def of_data(self) -> list[str]:
        """The sliders that change the data, and so every method's replay."""
        return [name for name in self.stops if name not in method_knobs()]

    def of_method(self, key: str) -> list[str]:
        return [knob.name for knob in method_class(key).knobs if knob.name in self.stops]

    def combinations(self, names: Sequence[str]) -> Iterator[settings.Values]:
        """The last slider changes fastest."""
        return (dict(zip(names, each, strict=True)) for each in product(*(self.stops[name] for name in names)))

    def count(self, names: Iterable[str]) -> int:
        return math.prod(len(self.stops[name]) for name in names)

    def replays(self, key: str) -> int:
        return self.count([*self.of_data, *self.of_method(key)])

    def _typical(self, name: str) -> float:
        return float(np.mean(self.stops.get(name, self.values[name])))

    @property
    def averaged(self) -> bool:
        """Whether the means over 100 samples are cheap enough to have at every stop."""
        size = self.count(self.stops) * self._typical("n_test") * self._typical("n_features") ** 2
        slow = any(method_class(key).slow for key in self.values["methods"])
        return self.values["source"] == "features" and size <= MOST_AVERAGED and not slow

    def work(self, loaded: Dataset | None) -> float:
        """Until the data are loaded, they count as 200 test trials."""
        source, each_scene = self.values["source"], 1 + SIGNAL_SCENE * settings.follows_signal(self.values)
        n_test = (
            self._typical("n_test") if source == "features" else loaded.n_test if loaded and source == "data" else 200
        )
        replays = sum(
            self.replays(key) * (SLOW_REPLAY if method_class(key).slow else 1) for key in self.values["methods"]
        )
        people = self.count({"seed", "source_offset"} & set(self.stops)) * (source == "eeg")
        return (replays + self.count(self.of_data) * each_scene) * max(n_test / 200, 0.5) + people * SIMULATED_EEG


def check_work(plans: Mapping[str, SliderGrid], loaded: Dataset | None, remedy: str) -> None:
    """Refuse a page that would be too large or take too long, before any of it is computed."""
    works = {key: plan.work(loaded) for key, plan in plans.items()}
    if (total := sum(works.values())) > MOST_WORK:
        key = max(works, key=works.__getitem__)
        sizes = " × ".join(f"{len(stops)} of {name}" for name, stops in plans[key].stops.items())
        where = f" The largest lesson is [{key}]." * (len(plans) > 1)
        raise InputError(
            f"Too many combinations: as much work as {total:,.0f} replays of 200 trials, and a page holds "
            f"{MOST_WORK:,}.{where} Its stops are {sizes or 'none'}. {remedy}"
        )
