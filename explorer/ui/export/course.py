"""Export a page whose sliders work without Python: a course of lessons, or one run with sliders.

Every combination of slider stops is computed here beforehand, and static/course.js picks among the results. The page
holds a block of JSON called "course", with a ``CourseContents``, and for lesson i a block "pack-i", which is a
``packing.Pack`` whose index is a ``LessonResults``.
"""

from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any, TypedDict

from explorer.checks import InputError
from explorer.notices import join_notices, without_hints
from explorer.plotting.scene import describe_method, encode, method_panel
from explorer.records import Dataset
from explorer.registry import build
from explorer.simulate.paths import SHAPES
from explorer.ui import settings
from explorer.ui.assets import APP_STYLES
from explorer.ui.export.course_curves import CourseCurves
from explorer.ui.export.course_pins import CoursePin, opening_pins, with_stops_for_pins
from explorer.ui.export.document import scripted_page
from explorer.ui.export.packing import Pack, Packed
from explorer.ui.export.slider_grid import SliderGrid, Stop, check_work
from explorer.ui.stage.knob_curve import curve_knob
from explorer.ui.stage.runs import Run, final_averages, stage_run
from explorer.ui.story import story_scene


class CourseSlider(TypedDict):
    """One control of an exported page. The first four fields are those of its ``Knob``."""

    name: str
    label: str
    symbol: str
    help: str
    stops: list[str]
    """The caption of each stop."""
    values: list[Stop]
    """The setting's value at each stop."""
    start: int
    """The index of the stop that the lesson opens on."""
    buttons: bool
    """Whether the stops are choices, which are shown as buttons."""


class CourseLesson(TypedDict):
    """One lesson. From ``claim`` on, the fields are those of a ``messages.LessonEntry``, and may be empty."""

    key: str
    listed: bool
    sliders: list[CourseSlider]
    pins: list[CoursePin]
    layout: str
    """This and the next three are the settings of those names that the lesson opens with."""
    focus: str
    trial: int
    speed: int
    claim: str
    text: str
    task: str
    title: str
    group: str
    questions: list[dict[str, Any]]
    goals: list[dict[str, Any]]
    settings: dict[str, Any]


class CourseContents(TypedDict):
    """What the page needs to build its sidebar."""

    lessons: list[CourseLesson]
    taught: bool
    """False for one run with sliders, which shows no list of lessons."""


class StoredResults(TypedDict):
    """One result for each combination of some sliders' stops."""

    over: list[str]
    """The names of those sliders."""
    stored: list[Packed]
    """The results, in the order in which the last slider changes fastest."""


class LessonResults(TypedDict):
    """Everything that was computed for one lesson."""

    scenes: StoredResults
    """Each is a ``Scene`` whose "methods" is None, with a "notice" that says if a setting had to be adjusted."""
    methods: list[StoredResults]
    """For each method, its ``MethodPanel``s. If the scene is "averaged", a replayed one has its "average" error."""
    curves: StoredResults | None
    """The lesson's ``KnobCurve`` at each combination of its other sliders, or None if it has no curve."""


class Course:
    """A page with sliders, which is computed step by step. Iterate over ``steps`` once, and then call ``page``.

    Parameters
    ----------
    grids : mapping of str to SliderGrid
        The settings and sliders of each lesson, by its key.
    loaded : Dataset or None
        The recordings, for lessons whose source is "data".
    lessons : mapping, optional
        The texts of each lesson. Without them, the page shows only the sliders of its one grid.

    Attributes
    ----------
    grids : mapping of str to SliderGrid
    n_steps : int
        How often ``steps`` yields.
    """

    def __init__(
        self, grids: Mapping[str, SliderGrid], loaded: Dataset | None, lessons: settings.Lessons | None = None
    ) -> None:
        grids = {key: with_stops_for_pins(grid) for key, grid in grids.items()}
        self.grids = grids
        self.n_steps = sum(grid.n_replays(key) for grid in grids.values() for key in grid.values["methods"])
        self._loaded = loaded
        self._lessons = lessons or {}
        self._packs: list[str] = []

    @classmethod
    def of_lessons(cls, lessons: settings.Lessons, loaded: Dataset | None = None) -> "Course":
        """Return the course of these lessons, or raise an InputError if a page cannot hold them."""
        grids = {}
        for key, lesson in lessons.items():
            values = settings.defaults() | settings.lesson_settings(key, lessons)
            if values["source"] == "data" and loaded is None:
                raise InputError(f"The lesson [{key}] is on your own data, and none are loaded. Give the recordings.")
            if values["source"] == "stream":
                raise InputError(f"The lesson [{key}] is on a live stream, which a page cannot hold. Use a recording.")
            given_stops = lesson.get("stops", {})
            sliders = {name: given_stops.get(name, ()) for name in lesson["knobs"] if name != "source"}
            grids[key] = SliderGrid.of(values, sliders)
        check_work(grids, loaded, "Give lessons fewer knobs or methods, list fewer stops, or split the course in two.")
        return cls(grids, loaded, lessons)

    def steps(self) -> Iterator[None]:
        """Compute every stop. Yield after each replay, so that the caller can show progress or give up."""
        for key, grid in self.grids.items():
            knob = curve_knob(self._lessons.get(key, {}), grid.values)
            curves = CourseCurves(grid, knob) if knob in grid.stops else None
            pack = yield from _compute_pack(grid, self._loaded, curves)
            self._packs.append(pack)

    def page(self) -> bytes:
        """Return the HTML file."""
        contents: CourseContents = {
            "lessons": [self._describe_lesson(key) for key in self.grids],
            "taught": bool(self._lessons),
        }
        blocks = {"course": encode(contents)}
        if self._lessons:
            blocks["story"] = story_scene()
        for index, pack in enumerate(self._packs):
            blocks[f"pack-{index}"] = f'"{pack}"'
        title = "BCI Drift Explorer: lessons" if self._lessons else "BCI Drift Explorer"
        return scripted_page(title, APP_STYLES, "course.js", blocks)

    def _describe_lesson(self, key: str) -> CourseLesson:
        grid = self.grids[key]
        lesson = self._lessons.get(key, {})
        return {
            "key": key,
            "listed": True,
            "sliders": [_describe_slider(name, stops, grid.values[name]) for name, stops in grid.stops.items()],
            "pins": opening_pins(grid),
            "layout": grid.values["layout"],
            "focus": grid.values["focus"],
            "trial": grid.values["trial"],
            "speed": grid.values["speed"],
            "claim": lesson.get("claim", ""),
            "text": lesson.get("text", ""),
            "task": lesson.get("task", ""),
            "title": lesson.get("title", ""),
            "group": lesson.get("group", ""),
            "questions": lesson.get("questions", []),
            "goals": lesson.get("goals", []),
            "settings": lesson.get("settings", {}),
        }


def _describe_slider(name: str, stops: Sequence[Stop], start: Stop) -> CourseSlider:
    knob = settings.knob_table()[name]
    return {
        "name": knob.name,
        "label": knob.label,
        "symbol": knob.symbol,
        "help": knob.help,
        "stops": [_caption(name, stop, stops) for stop in stops],
        "values": list(stops),
        "start": stops.index(start),
        "buttons": isinstance(knob.default, str),
    }


def _caption(name: str, stop: Stop, stops: Sequence[Stop]) -> str:
    """Return the text that stands for one of a setting's stops."""
    if name == "drift_path":
        drawn_paths = [path for path in stops if path and path not in SHAPES]
        if stop in drawn_paths:
            return f"Path {drawn_paths.index(stop) + 1}"
        return SHAPES.get(str(stop), "Straight")
    if stop is None:
        knobs = settings.knob_table()
        return f"as {knobs[knobs[name].follows].symbol}"
    if name == "drift":
        return str(stop).upper()
    return f"{stop:.10g}" if isinstance(stop, float) else str(stop)


def _compute_pack(grid: SliderGrid, loaded: Dataset | None, curves: CourseCurves | None) -> Generator[None, None, str]:
    """Compute one lesson, yielding after each replay, and return its pack.

    A scene is stored for each combination of the sliders that change the data. A method's panel is stored for each
    combination of those and the method's own.
    """
    pack = Pack()
    keys = grid.values["methods"]
    scenes: list[Packed] = []
    panels: dict[str, list[Packed]] = {key: [] for key in keys}
    for data_settings in grid.combinations(grid.data_sliders):
        values, notices = settings.merge(grid.values, data_settings)
        run = stage_run(values, loaded)
        notice = without_hints(join_notices(notices)) if values["source"] == "features" else ""
        scenes.append(pack.add({**run.scene, "methods": None, "notice": notice, "averaged": grid.averaged}))
        for key in keys:
            for knobs in grid.combinations(grid.method_sliders(key)):
                panel = pack.add(_replay(key, run, values | knobs, averaged=grid.averaged))
                panels[key].append(panel)
                if curves and not notice:  # an adjusted setting is not where its slider says
                    curves.add(key, data_settings | knobs, values | knobs, panel)
                yield
    results: LessonResults = {
        "scenes": {"over": grid.data_sliders, "stored": scenes},
        "methods": [{"over": [*grid.data_sliders, *grid.method_sliders(key)], "stored": panels[key]} for key in keys],
        "curves": None,
    }
    if curves:
        results["curves"] = {"over": curves.other_sliders, "stored": [pack.add(curve) for curve in curves]}
    return pack.text(results)


def _replay(key: str, run: Run, values: settings.Values, *, averaged: bool) -> Mapping[str, object]:
    """Return a method's panel on the run's data, with the knobs in ``values``, and its average error if asked."""
    panel = method_panel(describe_method(key), build(key, values), run.data, run.plane)
    if averaged and "means" in panel:
        return {**panel, "average": final_averages(values, [key])[key]}
    return panel
