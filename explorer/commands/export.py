"""``bci-explorer export``: a run as a page, a still or a GIF."""

from argparse import Namespace
from pathlib import Path

from explorer import studies
from explorer.commands.console import check_writable, given, notify, write
from explorer.commands.sources import dataset, input_files
from explorer.methods import USUAL_METHODS
from explorer.registry import method_knobs, unavailable
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.ui import settings
from explorer.ui.export import run as exporting
from explorer.ui.stage import runs


def main(arguments: Namespace) -> None:
    kind = Path(arguments.out).suffix.lower().removeprefix(".")
    exporting.check_format(kind)
    check_writable(arguments.out, input_files(arguments))
    data, methods = dataset(arguments)[0], list(dict.fromkeys(arguments.method or USUAL_METHODS))
    values = settings.defaults() | {name: knob.default for name, knob in SCENARIO_KNOBS.items()}
    values |= given(arguments, [*SCENARIO_KNOBS, "seed", *method_knobs()]) | {"n_calibration": data.n_calibration}
    values |= {"methods": methods, "source": "features" if data.truth else "data"}
    values["layout"] = "overlay" if arguments.overlay else "panels"
    if arguments.tune:
        values |= studies.tune(data, [key for key in methods if not unavailable(key, data)], values)
        notify(TUNING_CAVEAT)
    write(arguments.out, exporting.export(runs.start_run(values, data), kind, arguments.trial))
