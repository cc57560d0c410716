"""The one table of the app's settings, and the two ways that they are saved: links and JSON files."""

import json
import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from typing import Any

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import METHODS, USUAL_METHODS
from explorer.notices import Option, with_hints
from explorer.registry import method_class, method_knobs
from explorer.simulate import SCENARIO_KNOBS, SEED, Scenario
from explorer.simulate.features import r_chg_ceiling
from explorer.simulate.knobs import SOURCE_OFFSET
from explorer.simulate.paths import DRIFT_PATH, REPLACED

Values = dict[str, Any]
Lessons = Mapping[str, Mapping[str, Any]]

FORMAT, VERSION = "bci-drift-explorer settings", 1
LESSONS: Lessons = tomllib.loads(files("explorer.ui").joinpath("lessons.toml").read_text("utf-8"))
OPENING = {"r_cls": 1.1, "r_chg": 0.7}  # STATIC fails within seconds, and the clustering methods recover
PINNED = ("r_cls", "r_chg", "uc")

# fmt: off
PRESENTATION = (
    Knob("source", "Data", "Simulated features or EEG, the data that you loaded, or a live stream.", "features",
         choices=("features", "eeg", "data", "stream")),
    Knob("show_decoder", "Decoder", "1 adds the default Decoder to the methods, for EEG from Your data.", 0,
         limits=(0, 1)),
    Knob("view", "View", "The page on show.", "live", choices=("live", "lessons", "compare", "data")),
    Knob("layout", "Layout", "How the stage is arranged.", "panels",
         choices=("panels", "overlay", "inside", "draw", "signal")),
    Knob("study", "Study", "The part of Compare on show.", "map",
         choices=("map", "curves", "paper", "sensitivity", "means", "wang", "bands")),
    Knob("lesson", "Lesson", "The lesson that is open.", "none", choices=("none", *LESSONS)),
    Knob("trial", "Trial", "The trial to pause on, or -1 to play.", -1, limits=(-1, 1_000_000)),
    Knob("speed", "Speed", "Trials a second.", 20, limits=(1, 1000)),
    Knob("presenter", "Presenter mode", "1 enlarges the stage.", 0, limits=(0, 1)),
    Knob("controls", "Controls", "0 hides the header and the controls.", 1, limits=(0, 1)),
)
SIGNAL = (  # these act in the Signal layout alone
    Knob("signal_drift", "What drifts", "One electrode's gain, or a background rhythm.", "gain",
         choices=("gain", "rhythm")),
    Knob("signal_change", "Size of the change", "Added to every test trial. At 1 the gain is doubled.", 0.0,
         slider=(0, 1, 0.05), limits=(0, 1)),
    Knob("signal_recentre", "Re-centring", "Whitens each trial by a running mean. No labels.", "off",
         choices=("off", "on")),
)
# fmt: on

# A visitor cannot ask a shared server for more work than this. Larger runs belong in Python or the CLI.
MOST = {"n_features": 32, "n_calibration": 2000, "n_test": 2000, "n_ut": 400, "n_hi": 1000}
MOST |= {"n_iter": 20, "population": 32, "n_cycles": 40}


def knob_table(lessons: Lessons = LESSONS) -> Mapping[str, Knob]:
    """Every setting but ``methods`` and ``pinned``, by its name, which is also its URL key."""
    return _knob_table(tuple(with_ours(lessons)), tuple((key, method.knobs) for key, method in METHODS.items()))


@lru_cache(maxsize=8)
def _knob_table(lessons: tuple[str, ...], registered: object) -> Mapping[str, Knob]:
    """``registered`` only keys the cache, so that registering a method renews the table."""
    focus = Knob("focus", "Method to open", "The method shown in “One update”.", "igmm", choices=tuple(METHODS))
    knobs = {
        **SCENARIO_KNOBS,
        "drift_path": DRIFT_PATH,
        "seed": SEED,
        "source_offset": SOURCE_OFFSET,
        **method_knobs(),
        **{k.name: k for k in (*SIGNAL, *PRESENTATION, focus)},
    }
    knobs["lesson"] = replace(knobs["lesson"], choices=("none", *lessons))
    knobs |= {name: replace(knobs[name], default=value) for name, value in OPENING.items()}
    return knobs | {name: replace(knobs[name], limits=(knobs[name].limits[0], most)) for name, most in MOST.items()}


def defaults() -> Values:
    return {name: knob.default for name, knob in knob_table().items()} | {
        "methods": list(USUAL_METHODS),
        "pinned": list(PINNED),
    }


def pinnable() -> list[str]:
    """The settings that presenter mode can keep on screen."""
    return [*SCENARIO_KNOBS, "source_offset", *method_knobs()]


def check(name: str, value: Any, table: Mapping[str, Knob], *, text: bool = False) -> Any:
    """One setting in its own type. With ``text``, numbers are read from strings."""
    if name == "methods":
        keys = value.split(",") if isinstance(value, str) else value
        if not (isinstance(keys, list | tuple) and keys and all(isinstance(key, str) for key in keys)):
            raise InputError(f"methods must list at least one of {', '.join(METHODS)}.")
        for key in keys:
            method_class(key)
        return list(dict.fromkeys(keys))
    if name == "pinned":
        names = [part for part in value.split(",") if part] if isinstance(value, str) else value
        if not (isinstance(names, list | tuple) and all(each in pinnable() for each in names)):
            raise InputError("pinned must list settings of the simulation or knobs, such as r_chg,uc.")
        return list(dict.fromkeys(names))
    if name not in table:
        raise InputError(f"There is no setting called {name!r:.40}.")
    if name in ("presenter", "controls", "show_decoder") and isinstance(value, bool):
        return int(value)
    return table[name].parse(value) if text else table[name].check(value)


def scenario(values: Mapping[str, Any]) -> Scenario:
    return Scenario(**{name: values[name] for name in simulation_settings(values)})


def simulation_settings(values: Mapping[str, Any]) -> list[str]:
    """Those that apply. What a path replaces keeps its value in the app, for when the path is cleared."""
    if values["drift_path"]:
        return [name for name in (*SCENARIO_KNOBS, "drift_path") if name not in REPLACED]
    return list(SCENARIO_KNOBS)


def follows_signal(values: Mapping[str, Any]) -> bool:
    """Whether the stage shows the Signal layout's own features, in place of the source's."""
    return values["layout"] == "signal" and values["source"] in ("eeg", "data")


def data_settings(values: Mapping[str, Any]) -> list[str]:
    """The settings that the data on the stage depend on, given their source."""
    if values["source"] == "features":
        return list(dict.fromkeys([*simulation_settings(values), "drift_path", "seed"]))
    own = ["seed", "source_offset"] if values["source"] == "eeg" else []
    return own + [knob.name for knob in SIGNAL if follows_signal(values)]


def r_chg_reach(values: Mapping[str, Any]) -> float:
    """The end of the r_chg slider. It stops short of the ceiling, near which the drift grows without bound."""
    ceiling = r_chg_ceiling(values["drift"], values["n_calibration"], values["n_test"])
    return min(SCENARIO_KNOBS["r_chg"].slider[1], math.floor(min(ceiling, 100) * 95) / 100)


def _as_key(option: Option) -> str:
    return option.name


def merge(
    current: Values, changes: Mapping[str, Any], *, text: bool = False, lessons: Lessons = LESSONS
) -> tuple[Values, list[str]]:
    """Apply the changes one by one. Each that is refused leaves a notice, and the rest still apply."""
    table, values, notices = knob_table(lessons), dict(current), []
    for name, value in changes.items():
        try:
            values[name] = check(name, value, table, text=text)
        except InputError as error:
            notices.append(with_hints(error.notice, _as_key) + " It was left out.")
    if values["n_features"] == 1 and (values["rotation"] or values["correlation"]):
        values |= {"rotation": 0.0, "correlation": 0.0}
        notices.append("Rotation and correlation need two features, so they are now 0.")
    if values["n_features"] == 1 and values["drift_path"]:
        values["drift_path"] = ""
        notices.append("A drawn drift needs two features, so the drift is straight again.")
    ceiling = r_chg_ceiling(values["drift"], values["n_calibration"], values["n_test"])
    if values["r_chg"] >= ceiling:
        asked, values["r_chg"] = values["r_chg"], r_chg_reach(values)
        notices.append(
            f"r_chg = {asked:g} is unreachable: the ceiling for {values['drift'].upper()} drift at these trial "
            f"counts is {math.floor(ceiling * 1000) / 1000}. It is now {values['r_chg']:g}."
        )
    return values, notices


def with_ours(lessons: Lessons) -> Lessons:
    """These lessons, and then those of ours whose keys they leave free."""
    return {**lessons, **{key: lesson for key, lesson in LESSONS.items() if key not in lessons}}


def lesson_settings(key: str, lessons: Lessons = LESSONS) -> Values:
    """What opening a lesson sets: everything that shapes the picture."""
    kept = ("presenter", "pinned", "controls", "speed")
    start = {name: value for name, value in defaults().items() if name not in kept}
    own = with_ours(lessons)[key]["settings"]
    start["r_chg"] = min(start["r_chg"], r_chg_reach(start | own))
    return start | own | {"view": "lessons", "lesson": key}


def from_link(pairs: Iterable[tuple[str, str]], lessons: Lessons = LESSONS) -> tuple[Values, list[str]]:
    """Settings from a URL's keys and values. A link that names a lesson starts from that lesson's settings."""
    query = {key: value for key, value in pairs if not key.startswith(("bokeh-", "utm_")) and key != "theme"}
    version = query.pop("v", str(VERSION))
    start = defaults()
    if query.get("lesson") in with_ours(lessons):
        start, _ = merge(start, lesson_settings(query["lesson"], lessons), lessons=lessons)
    values, notices = merge(start, query, text=True, lessons=lessons)
    if version != str(VERSION):
        notices.append("This link comes from a newer version, so some of it may not apply. Update the app.")
    return values, notices


def to_json(values: Mapping[str, Any]) -> str:
    return json.dumps({"format": FORMAT, "version": VERSION, "settings": dict(values)}, indent=2) + "\n"


def from_json(content: bytes, lessons: Lessons = LESSONS) -> tuple[Values, list[str]]:
    """Settings from a saved file, in any Unicode encoding. What it leaves out takes its default."""
    remedy = "Choose a file written by “Save settings”."
    try:
        saved = json.loads(content.rstrip(b"\x1a"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The settings file is not valid JSON ({error!s:.80}). {remedy}") from None
    if not (isinstance(saved, dict) and saved.get("format") == FORMAT and isinstance(saved.get("settings"), dict)):
        raise InputError(f"This JSON file does not hold settings of this app. {remedy}")
    if saved.get("version") != VERSION:
        raise InputError(
            f"The settings file has version {saved.get('version')!r:.20}, and this app reads {VERSION}. Update the app."
        )
    return merge(defaults(), saved["settings"], lessons=lessons)
