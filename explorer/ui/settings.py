"""Defines the one table of the app's settings, and reads and writes them as links and JSON files.

Links and files come from outside, so a value that cannot be used is left out with a notice, and the rest still apply:

>>> values, notices = from_link([("uc", "0.2"), ("m", "1")])
>>> values["uc"], values["m"]
(0.2, 2.0)
>>> notices
['Fuzziness (m) must be a number greater than 1 and at most 100, but is 1. It was left out.']
"""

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
from explorer.notices import Notice, for_saved_settings
from explorer.registry import method_class, method_knobs
from explorer.simulate import SCENARIO_KNOBS, SEED, Scenario
from explorer.simulate.features import r_chg_ceiling
from explorer.simulate.knobs import SOURCE_OFFSET
from explorer.simulate.paths import DRIFT_PATH, REPLACED
from explorer.ui.pins import checked_pins, is_pin_key, usable_pins

Values = dict[str, Any]  # settings by name. Registered methods add their knobs, so the keys are not fixed
Lessons = Mapping[str, Mapping[str, Any]]  # by key, each with the fields that lessons.toml shows

FORMAT = "bci-drift-explorer settings"
VERSION = 1  # of settings files and links
LESSONS: Lessons = tomllib.loads(files("explorer.ui").joinpath("lessons.toml").read_text("utf-8"))
_OPENING_VALUES = {"r_cls": 1.1, "r_chg": 0.7}  # STATIC fails within seconds, and the clustering methods recover
PINNED = ("r_cls", "r_chg", "uc")  # the sliders that presenter mode shows at first
LISTS = ("methods", "pinned", "pinned_methods")  # the settings that hold lists, and so have no Knob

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
    Knob("predict_first", "Predict first", "1 hides a lesson's result until its questions are answered.", 0,
         limits=(0, 1)),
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

# A change to one of these needs no new run. ``layout`` is among them, although ``uses_signal_layout`` depends on it.
DISPLAY_ONLY = ({knob.name for knob in PRESENTATION} - {"source", "show_decoder"}) | {"focus", "pinned"}
_SWITCHES = ("presenter", "controls", "show_decoder", "predict_first")  # 0 or 1, so False and True are accepted too

# A visitor cannot ask a shared server for more work than this. Larger runs belong in Python or the CLI.
_UPPER_LIMITS = {
    "n_features": 32,
    "n_calibration": 2000,
    "n_test": 2000,
    "n_ut": 400,
    "n_hi": 1000,
    "n_iter": 20,
    "population": 32,
    "n_cycles": 40,
}
_REACH_PERCENT = 95  # the r_chg slider ends at this share of the ceiling, near which the drift grows without bound


def knob_table(lessons: Lessons = LESSONS) -> Mapping[str, Knob]:
    """Return the Knob of every setting but the ``LISTS``, by its name, which is also its URL key."""
    registered = tuple((key, method.knobs) for key, method in METHODS.items())
    return _knob_table(tuple(with_built_in_lessons(lessons)), registered)


@lru_cache(maxsize=8)
def _knob_table(lesson_keys: tuple[str, ...], registered: object) -> Mapping[str, Knob]:
    """Build the table. ``registered`` is only a key of the cache, so that registering a method renews the table."""
    focus = Knob("focus", "Method to open", "The method shown in “One update”.", "igmm", choices=tuple(METHODS))
    knobs = {
        **SCENARIO_KNOBS,
        "drift_path": DRIFT_PATH,
        "seed": SEED,
        "source_offset": SOURCE_OFFSET,
        **method_knobs(),
        **{knob.name: knob for knob in (*SIGNAL, *PRESENTATION, focus)},
    }
    knobs["lesson"] = replace(knobs["lesson"], choices=("none", *lesson_keys))
    for name, value in _OPENING_VALUES.items():
        knobs[name] = replace(knobs[name], default=value)
    for name, upper_limit in _UPPER_LIMITS.items():
        knobs[name] = replace(knobs[name], limits=(knobs[name].limits[0], upper_limit))
    return knobs


def defaults() -> Values:
    """Return the settings that the app opens with."""
    values = {name: knob.default for name, knob in knob_table().items()}
    return values | {"methods": list(USUAL_METHODS), "pinned": list(PINNED), "pinned_methods": []}


def pinnable() -> list[str]:
    """Return the names of the settings that presenter mode can keep on screen."""
    return [*SCENARIO_KNOBS, "source_offset", *method_knobs()]


def check(name: str, value: Any, table: Mapping[str, Knob], *, text: bool = False) -> Any:
    """Return one setting's value in its own type, or raise an InputError. With ``text``, numbers come as strings."""
    if name == "methods":
        return _checked_methods(value)
    if name == "pinned":
        return _checked_pinned(value)
    if name == "pinned_methods":
        return checked_pins(value, table)
    if name == "focus" and is_pin_key(value):
        return value
    if name not in table:
        raise InputError(f"There is no setting called {name!r:.40}.")
    if name == "lesson" and isinstance(value, str) and value.strip().lower() not in table[name].choices:
        raise InputError(
            f"There is no lesson called {value!r:.40}. If it is one of your own, load its file. Or choose from "
            f"{', '.join(table[name].choices)}."
        )
    if name in _SWITCHES and isinstance(value, bool):
        return int(value)
    return table[name].parse(value) if text else table[name].check(value)


def _checked_methods(value: object) -> list[str]:
    keys = value.split(",") if isinstance(value, str) else value
    if not (isinstance(keys, list | tuple) and keys and all(isinstance(key, str) for key in keys)):
        raise InputError(f"methods must list at least one of {', '.join(METHODS)}.")
    for key in keys:
        method_class(key)  # raises for an unknown key
    return list(dict.fromkeys(keys))


def _checked_pinned(value: object) -> list[str]:
    names = [part for part in value.split(",") if part] if isinstance(value, str) else value
    if not (isinstance(names, list | tuple) and all(name in pinnable() for name in names)):
        raise InputError("pinned must list settings of the simulation or knobs, such as r_chg,uc.")
    return list(dict.fromkeys(names))


def scenario(values: Mapping[str, Any]) -> Scenario:
    """Return the simulation that these settings describe, or raise an InputError if they do not go together."""
    return Scenario(**{name: values[name] for name in simulation_settings(values)})


def simulation_settings(values: Mapping[str, object]) -> list[str]:
    """Return the names of the simulation's settings that apply.

    A drawn path replaces some of them. Those keep their values in the app, for when the path is cleared.
    """
    if values["drift_path"]:
        return [name for name in (*SCENARIO_KNOBS, "drift_path") if name not in REPLACED]
    return list(SCENARIO_KNOBS)


def uses_signal_layout(values: Mapping[str, object]) -> bool:
    """Return whether the stage shows the features that the Signal layout computes, in place of the source's."""
    return values["layout"] == "signal" and values["source"] in ("eeg", "data")


def data_settings(values: Mapping[str, object]) -> list[str]:
    """Return the names of the settings that the data on the stage depend on, given their source."""
    if values["source"] == "features":
        return list(dict.fromkeys([*simulation_settings(values), "drift_path", "seed"]))
    names = ["seed", "source_offset"] if values["source"] == "eeg" else []
    if uses_signal_layout(values):
        names += [knob.name for knob in SIGNAL]
    return names


def r_chg_slider_end(values: Mapping[str, Any]) -> float:
    """Return the upper end of the r_chg slider, rounded down to two decimals."""
    ceiling = r_chg_ceiling(values["drift"], values["n_calibration"], values["n_test"])
    finite_ceiling = min(ceiling, 100)  # ``floor`` refuses infinity
    return min(SCENARIO_KNOBS["r_chg"].slider[1], math.floor(finite_ceiling * _REACH_PERCENT) / 100)


def merge(
    current: Values, changes: Mapping[str, object], *, text: bool = False, lessons: Lessons = LESSONS
) -> tuple[Values, list[str]]:
    """Return ``current`` with the changes made, and a notice for each that was refused or adjusted."""
    table = knob_table(lessons)
    values = dict(current)
    notices: list[str] = []
    for name, value in changes.items():
        try:
            if name == "pinned_methods":  # one bad pin must not take the others with it
                values[name], errors = usable_pins(value, table)
                notices += map(_left_out, errors)
            else:
                values[name] = check(name, value, table, text=text)
        except InputError as error:
            notices.append(_left_out(error))
    notices += _resolve_conflicts(values)
    return values, notices


def _left_out(error: InputError) -> Notice:
    return Notice(f"{for_saved_settings(error.notice)} It was left out.", "left_out")


def _resolve_conflicts(values: Values) -> list[str]:
    """Change, in place, the settings that are valid alone but not together, and return a notice for each change."""
    notices: list[str] = []
    if values["n_features"] == 1 and (values["rotation"] or values["correlation"]):
        values["rotation"] = 0.0
        values["correlation"] = 0.0
        notices.append(Notice("Rotation and correlation need two features, so they are now 0.", "converted"))
    if values["n_features"] == 1 and values["drift_path"]:
        values["drift_path"] = ""
        notices.append(Notice("A drawn drift needs two features, so the drift is straight again.", "converted"))
    ceiling = r_chg_ceiling(values["drift"], values["n_calibration"], values["n_test"])
    requested = values["r_chg"]
    if requested >= ceiling:
        values["r_chg"] = r_chg_slider_end(values)
        message = (
            f"r_chg = {requested:g} is unreachable: the ceiling for {values['drift'].upper()} drift at these trial "
            f"counts is {math.floor(ceiling * 1000) / 1000}. It is now {values['r_chg']:g}."
        )
        notices.append(Notice(message, "converted"))
    return notices


def with_built_in_lessons(lessons: Lessons) -> Lessons:
    """Return these lessons, followed by the built-in ones whose keys they do not use."""
    return {**lessons, **{key: lesson for key, lesson in LESSONS.items() if key not in lessons}}


def lesson_settings(key: str, lessons: Lessons = LESSONS) -> Values:
    """Return the settings that opening a lesson sets, which are all that shape the picture."""
    return opening_settings(key, with_built_in_lessons(lessons)[key]["settings"])


def opening_settings(key: str, stated: Values) -> Values:
    """Return ``lesson_settings`` for a lesson that states only some settings. The others take their defaults."""
    left_to_the_visitor = ("presenter", "pinned", "controls", "speed")
    values = {name: default for name, default in defaults().items() if name not in left_to_the_visitor}
    values["r_chg"] = min(values["r_chg"], r_chg_slider_end(values | stated))
    return values | {"predict_first": 1} | stated | {"view": "lessons", "lesson": key}


def from_link(pairs: Iterable[tuple[str, str]], lessons: Lessons = LESSONS) -> tuple[Values, list[str]]:
    """Return the settings in a URL's keys and values, and notices. A link that names a lesson starts from that."""
    # Bokeh, Panel and link trackers add keys of their own.
    query = {key: value for key, value in pairs if not key.startswith(("bokeh-", "utm_")) and key != "theme"}
    if "v" in query:  # "Copy link" writes every setting, so a link without this one was copied with its result on show
        query.setdefault("predict_first", "0")
    version = query.pop("v", str(VERSION))
    start = defaults()
    if query.get("lesson") in with_built_in_lessons(lessons):
        start, _ = merge(start, lesson_settings(query["lesson"], lessons), lessons=lessons)
    values, notices = merge(start, query, text=True, lessons=lessons)
    if version != str(VERSION):
        notices.append(
            Notice("This link comes from a newer version, so some of it may not apply. Update the app.", "warning")
        )
    return values, notices


def to_json(values: Mapping[str, object]) -> str:
    """Return the text of a settings file."""
    return json.dumps({"format": FORMAT, "version": VERSION, "settings": dict(values)}, indent=2) + "\n"


def from_json(content: bytes, lessons: Lessons = LESSONS) -> tuple[Values, list[str]]:
    """Return the settings in a file of any Unicode encoding, and notices. What it leaves out takes its default."""
    remedy = "Choose a file written by “Save settings”."
    try:
        saved = json.loads(content.rstrip(b"\x1a"))  # the end-of-file mark of DOS
    except (ValueError, RecursionError) as error:
        raise InputError(f"The settings file is not valid JSON ({error!s:.80}). {remedy}") from None
    if not (isinstance(saved, dict) and saved.get("format") == FORMAT and isinstance(saved.get("settings"), dict)):
        raise InputError(f"This JSON file does not hold settings of this app. {remedy}")
    if saved.get("version") != VERSION:
        raise InputError(
            f"The settings file has version {saved.get('version')!r:.20}, and this app reads {VERSION}. Update the app."
        )
    return merge(defaults(), saved["settings"], lessons=lessons)
