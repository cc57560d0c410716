"""``bci-explorer export``: save a run as a page, a picture or a GIF, or save the lessons as one page."""

import re
from argparse import Namespace

from tqdm import tqdm

from explorer import studies
from explorer.checks import InputError
from explorer.commands.console import check_extension, check_outputs, given_options, notify, write_file
from explorer.commands.flags import LOAD_FLAGS
from explorer.commands.sources import dataset_from_flags, input_files, uses_recordings
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.registry import method_knobs, unavailable
from explorer.shell import flag_for
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.ui import settings
from explorer.ui.export import run as run_export
from explorer.ui.export.course import Course
from explorer.ui.export.slider_grid import SliderGrid, check_work
from explorer.ui.lesson_files import read_lessons
from explorer.ui.pins import checked_pins
from explorer.ui.stage import runs

_TOO_MUCH_WORK_REMEDY = (
    "Give fewer --sliders, fewer --stops (or your own, as in r_chg=0,0.5,1), or fewer methods with --method."
)
_SIMULATED_EEG_SETTINGS = ("seed", "source_offset")


def main(arguments: Namespace) -> None:
    has_sliders = arguments.course or arguments.sliders
    formats = ["html"] if has_sliders else run_export.FORMATS
    file_format = check_extension(arguments.out, *formats)
    inputs = input_files(arguments)
    if arguments.lessons:
        inputs.append(arguments.lessons)
    check_outputs([arguments.out], inputs)
    if arguments.lessons and not arguments.course:
        raise InputError("--lessons gives the lessons of a course. Add --course, or leave it out.")
    if arguments.stops is not None and not arguments.sliders:
        raise InputError("--stops goes with --sliders. A lesson lists its own stops.")

    if arguments.course:
        content = _compute_page(_course_of_lessons(arguments))
    elif arguments.sliders:
        content = _compute_page(_course_of_one_run(arguments))
    else:
        data, _ = dataset_from_flags(arguments)
        values = _tune_if_asked(arguments, _app_settings(arguments), data)
        content = run_export.export(runs.stage_run(values, data), file_format, arguments.trial)
    write_file(arguments.out, content)


def _compute_page(course: Course) -> bytes:
    """Replay the methods at every position of the sliders, behind a progress bar, and return the page."""
    for _ in tqdm(course.steps(), "Computing every slider position", course.n_steps, unit=" replays", mininterval=0.5):
        pass
    return course.page()


def _app_settings(arguments: Namespace) -> settings.Values:
    """Return the app's settings that the flags describe."""
    # The app opens with other simulation settings than the defaults, which the command line keeps to.
    values = settings.defaults() | {name: knob.default for name, knob in SCENARIO_KNOBS.items()}
    values |= given_options(arguments, [*SCENARIO_KNOBS, "drift_path", *_SIMULATED_EEG_SETTINGS, *method_knobs()])
    if arguments.calibration_trials and not uses_recordings(arguments):
        values["n_calibration"] = arguments.calibration_trials
    pins = given_options(arguments, ["pinned_methods"]).get("pinned_methods", [])
    return values | {
        "methods": list(dict.fromkeys(arguments.method or USUAL_METHODS)),
        "pinned_methods": checked_pins(",".join(pins), method_knobs()),
        "source": "data" if uses_recordings(arguments) else "features",
        "layout": "overlay" if arguments.overlay else "panels",
        "trial": max(arguments.trial, -1),  # -1 is the last
    }


def _tune_if_asked(arguments: Namespace, values: settings.Values, data: Dataset) -> settings.Values:
    if not arguments.tune:
        return values
    notify(TUNING_CAVEAT)
    available_methods = [key for key in values["methods"] if not unavailable(key, data)]
    return values | studies.tune(data, available_methods, values)


def _course_of_one_run(arguments: Namespace) -> Course:
    """Return the page for --sliders."""
    values = _app_settings(arguments)
    sliders = dict(map(_parse_slider, arguments.sliders))
    varies_the_eeg = arguments.simulated_eeg and any(name in sliders for name in _SIMULATED_EEG_SETTINGS)
    if varies_the_eeg and not given_options(arguments, LOAD_FLAGS):
        values["source"] = "eeg"  # simulated again for each position, and not loaded once

    # The size is checked before any file is read, and again once the number of trials is known.
    check_work({"run": SliderGrid.of(values, sliders, arguments.stops)}, None, _TOO_MUCH_WORK_REMEDY)
    data, _ = dataset_from_flags(arguments)
    grids = {"run": SliderGrid.of(_tune_if_asked(arguments, values, data), sliders, arguments.stops)}
    check_work(grids, data, _TOO_MUCH_WORK_REMEDY)
    return Course(grids, data)


def _parse_slider(text: str) -> tuple[str, list[float | str | None]]:
    """Split KEY, or KEY=A,B,C, into the setting's name and the values at which its slider stops."""
    name, _, stops = text.partition("=")
    name = name.replace("-", "_")
    knobs = settings.knob_table()
    if name not in knobs:  # SliderGrid refuses it, and lists the choices
        return name, []
    # A drawn path is itself written with commas, so slashes go between paths.
    separator = "/" if name == "drift_path" and re.search(r"[\d/]", stops) else ","
    return name, [knobs[name].parse(stop) for stop in stops.split(separator) if stop]


def _course_of_lessons(arguments: Namespace) -> Course:
    """Return the page for --course."""
    lessons = read_lessons(arguments.lessons, notify) if arguments.lessons else settings.LESSONS
    if ignored := _options_that_a_course_ignores(arguments):
        raise InputError(
            f"Each lesson has its own settings, so {flag_for(ignored[0])} has no effect on a course. Leave it out."
        )
    if not uses_recordings(arguments):
        return Course.of_lessons(lessons, None)
    if not any(lesson["settings"].get("source") == "data" for lesson in lessons.values()):
        raise InputError('No lesson has source = "data" in its settings, so recordings have no effect. Leave them out.')
    data, _ = dataset_from_flags(arguments)
    return Course.of_lessons(lessons, data)


def _options_that_a_course_ignores(arguments: Namespace) -> list[str]:
    """Return the names of the options that were given, but would have no effect."""
    names = [*SCENARIO_KNOBS, "drift_path", *method_knobs(), "method", "pinned_methods"]
    if not uses_recordings(arguments):
        names += [*LOAD_FLAGS, "test", "labels", "subject"]
    if not arguments.simulated_eeg:
        names += _SIMULATED_EEG_SETTINGS
    ignored = list(given_options(arguments, names))
    ignored += [switch for switch in ("tune", "overlay") if getattr(arguments, switch)]
    if arguments.trial != -1:
        ignored.append("trial")
    return ignored
