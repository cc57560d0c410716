"""Pages whose sliders work without Python: the lessons, or one run. Every stop is computed here beforehand."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

from explorer.checks import InputError
from explorer.plotting.scene import Scene, encode, method_scene
from explorer.records import Dataset
from explorer.registry import build
from explorer.simulate.paths import SHAPES
from explorer.ui import settings
from explorer.ui.export.document import player
from explorer.ui.export.packing import Pack
from explorer.ui.export.slider_grid import SliderGrid, check_work
from explorer.ui.stage.runs import Run, averages, stage_run

_STYLES = ("theme.css", "stage.css", "deck.css", "screens.css", "teaching.css")


class Course:
    """Run through ``steps`` once, and then take ``page``.

    Parameters
    ----------
    plans : by the key of their lesson.
    lessons : the words that go with each. Without them, the page shows its one plan's sliders alone.
    """

    def __init__(
        self, plans: Mapping[str, SliderGrid], loaded: Dataset | None, lessons: settings.Lessons | None = None
    ) -> None:
        self._plans, self._loaded, self._lessons = plans, loaded, lessons
        self._packs: list[str] = []
        self.n_steps = sum(plan.replays(key) for plan in plans.values() for key in plan.values["methods"])

    @classmethod
    def of_lessons(cls, lessons: settings.Lessons, loaded: Dataset | None = None) -> "Course":
        plans = {}
        for key, lesson in lessons.items():
            values = settings.defaults() | settings.lesson_settings(key, lessons)
            if values["source"] == "data" and loaded is None:
                raise InputError(f"The lesson [{key}] is on your own data, and none are loaded. Give the recordings.")
            if values["source"] == "stream":
                raise InputError(f"The lesson [{key}] is on a live stream, which a page cannot hold. Use a recording.")
            stops = lesson.get("stops", {})
            plans[key] = SliderGrid.of(
                values, {name: stops.get(name, ()) for name in lesson["knobs"] if name != "source"}
            )
        check_work(plans, loaded, "Give lessons fewer knobs or methods, list fewer stops, or split the course in two.")
        return cls(plans, loaded, lessons)

    def steps(self) -> Iterator[None]:
        """One for each replay."""
        for plan in self._plans.values():
            self._packs.append((yield from _compute(plan, self._loaded)))

    def page(self) -> bytes:
        lessons = self._lessons or {}
        chapters = [
            {"key": key, "listed": True, **_opening(plan)}
            | {name: lessons.get(key, {}).get(name, "") for name in ("claim", "text", "task", "in_app")}
            for key, plan in self._plans.items()
        ]
        blocks = {"course": encode({"lessons": chapters, "taught": bool(lessons)})}
        blocks |= {f"pack-{place}": f'"{pack}"' for place, pack in enumerate(self._packs)}
        return player("BCI Drift Explorer" + ": lessons" * bool(lessons), _STYLES, "course.js", blocks)


def _opening(plan: SliderGrid) -> Scene:
    sliders = []
    for name, stops in plan.stops.items():
        knob = settings.knob_table()[name]
        sliders.append(
            {name: getattr(knob, name) for name in ("name", "label", "symbol", "help")}
            | {"stops": [_caption(name, stop, stops) for stop in stops], "start": stops.index(plan.values[name])}
            | {"buttons": isinstance(knob.default, str)}
        )
    return {"sliders": sliders} | {name: plan.values[name] for name in ("layout", "focus", "trial", "speed")}


def _caption(name: str, stop: Any, stops: Sequence[Any]) -> str:
    if name == "drift_path":
        drawn = [each for each in stops if each and each not in SHAPES]
        return f"Path {drawn.index(stop) + 1}" if stop in drawn else SHAPES.get(stop, "Straight")
    if stop is None:
        return f"as {settings.knob_table()[settings.knob_table()[name].follows].symbol}"
    return stop.upper() if name == "drift" else f"{stop:.10g}" if isinstance(stop, float) else str(stop)


def _compute(plan: SliderGrid, loaded: Dataset | None) -> Generator[None, None, str]:
    """The data are stored over the sliders that change them, and each method over those and its own."""
    pack, keys = Pack(), plan.values["methods"]
    scenes: list[Scene] = []
    replays: dict[str, list[Scene]] = {key: [] for key in keys}
    for changes in plan.combinations(plan.of_data):
        values, notices = settings.merge(plan.values, changes)
        run = stage_run(values, loaded)
        notice = " ".join(notices) if values["source"] == "features" else ""
        scenes.append(pack.add(run.scene | {"methods": None, "notice": notice, "averaged": plan.averaged}))
        for key in keys:
            for knobs in plan.combinations(plan.of_method(key)):
                replays[key].append(pack.add(_replay(key, run, values | knobs, averaged=plan.averaged)))
                yield
    methods = [{"over": [*plan.of_data, *plan.of_method(key)], "stored": replays[key]} for key in keys]
    return pack.text({"scenes": {"over": plan.of_data, "stored": scenes}, "methods": methods})


def _replay(key: str, run: Run, values: settings.Values, *, averaged: bool) -> Scene:
    scene = method_scene(key, build(key, values), run.data, run.plane)
    if averaged and "means" in scene:
        *_, errors = averages(values, [key])
        scene["average"] = errors[key]
    return scene
