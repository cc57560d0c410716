"""``bci-explorer export``: a run as a page, a still or a GIF, or the lessons as one page."""

import re
from argparse import Namespace
from typing import Any

from tqdm import tqdm

from explorer import studies
from explorer.checks import InputError
from explorer.commands.console import check_ending, check_outputs, given, notify, write
from explorer.commands.parser import LOAD_FLAGS
from explorer.commands.sources import dataset, input_files, names_recordings
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.registry import method_knobs, unavailable
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.ui import settings
from explorer.ui.export import run as exporting
from explorer.ui.export.course import Course
from explorer.ui.export.slider_grid import SliderGrid, check_work
from explorer.ui.lesson_files import read_lessons
from explorer.ui.stage import runs

_FEWER = "Give fewer --sliders, fewer --stops (or your own, as in r_chg=0,0.5,1), or fewer methods with --method."


def main(arguments: Namespace) -> None:
    with_sliders = arguments.course or arguments.sliders
    kind = check_ending(arguments.out, *(["html"] if with_sliders else exporting.FORMATS))
    check_outputs([arguments.out], [*input_files(arguments), *filter(None, [arguments.lessons])])
    if arguments.lessons and not arguments.course:
        raise InputError("--lessons are those of a course. Add --course, or leave it out.")
    if arguments.stops is not None and not arguments.sliders:
        raise InputError("--stops goes with --sliders. A lesson lists its own stops.")
    if with_sliders:
        course = _course(arguments) if arguments.course else _run_with_sliders(arguments)
        for _ in tqdm(course.steps(), "Computing every stop", course.n_steps, unit=" replays", mininterval=0.5):
            pass
        content = course.page()
    else:
        data = dataset(arguments)[0]
        run = runs.start_run(_tuned(arguments, _values(arguments), data), data)
        content = exporting.export(run, kind, arguments.trial)
    write(arguments.out, content)


def _values(arguments: Namespace) -> settings.Values:
    values = settings.defaults() | {name: knob.default for name, knob in SCENARIO_KNOBS.items()}
    values |= given(arguments, [*SCENARIO_KNOBS, "drift_path", "seed", "source_offset", *method_knobs()])
    if arguments.calibration_trials and not names_recordings(arguments):
        values["n_calibration"] = arguments.calibration_trials
    return values | {
        "methods": list(dict.fromkeys(arguments.method or USUAL_METHODS)),
        "source": "data" if names_recordings(arguments) else "features",
        "layout": "overlay" if arguments.overlay else "panels",
        "trial": max(arguments.trial, -1),
    }


def _tuned(arguments: Namespace, values: settings.Values, data: Dataset) -> settings.Values:
    if not arguments.tune:
        return values
    notify(TUNING_CAVEAT)
    return values | studies.tune(data, [key for key in values["methods"] if not unavailable(key, data)], values)


def _run_with_sliders(arguments: Namespace) -> Course:
    values, sliders = _values(arguments), dict(map(_slider, arguments.sliders))
    if arguments.simulated_eeg and sliders.keys() & {"seed", "source_offset"} and not given(arguments, LOAD_FLAGS):
        values["source"] = "eeg"
    check_work({"run": SliderGrid.of(values, sliders, arguments.stops)}, None, _FEWER)  # before any file is read
    data = dataset(arguments)[0]
    plans = {"run": SliderGrid.of(_tuned(arguments, values, data), sliders, arguments.stops)}
    check_work(plans, data, _FEWER)
    return Course(plans, data)


def _slider(word: str) -> tuple[str, list[Any]]:
    """KEY, or KEY=A,B,C with its stops. Drawn paths hold commas, so slashes go between them."""
    name, _, stops = word.partition("=")
    name, table = name.replace("-", "_"), settings.knob_table()
    between = "/" if name == "drift_path" and re.search(r"[\d/]", stops) else ","
    return name, [table[name].parse(stop) for stop in stops.split(between) if stop and name in table]


def _course(arguments: Namespace) -> Course:
    lessons = read_lessons(arguments.lessons, notify) if arguments.lessons else settings.LESSONS
    recorded = any(lesson["settings"].get("source") == "data" for lesson in lessons.values())
    idle = [*SCENARIO_KNOBS, "drift_path", *method_knobs(), "method"]
    idle += [] if names_recordings(arguments) else [*LOAD_FLAGS, "test", "labels", "subject"]
    idle += [] if arguments.simulated_eeg else ["seed", "source_offset"]
    flags = [*given(arguments, idle), *(name for name in ("tune", "overlay") if getattr(arguments, name))]
    if flags := flags + ["trial"] * (arguments.trial != -1):
        flag = "--" + flags[0].replace("_", "-")
        raise InputError(f"Each lesson has its own settings, so {flag} has no effect on a course. Leave it out.")
    if names_recordings(arguments) and not recorded:
        raise InputError('No lesson has source = "data" in its settings, so recordings have no effect. Leave them out.')
    return Course.of_lessons(lessons, dataset(arguments)[0] if names_recordings(arguments) else None)
