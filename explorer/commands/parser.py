"""Flags. Those of the simulation and the methods follow from their Knobs."""

import sys
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterable
from typing import Any

import explorer
from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import BUILT_IN
from explorer.methods.knobs import BUILT_IN_KNOBS
from explorer.notices import without_hints
from explorer.simulate import SCENARIO_KNOBS, SEED
from explorer.simulate.knobs import SOURCE_OFFSET
from explorer.simulate.paths import DRIFT_PATH, SHAPES

PORT = Knob("port", "Port", "By default the first free one from 5006.", 5006, limits=(1, 65535))

# The flags that become keyword arguments of explorer.load.
LOAD_FLAGS: dict[str, dict[str, Any]] = {
    "classes": {"nargs": 2, "metavar": ("A", "B"), "help": "the two labels or event codes to keep"},
    "calibration_trials": {"type": int, "metavar": "N", "help": "how many trials calibrate"},
    "channels": {"nargs": "+", "metavar": "NAME", "help": "channels, or a table's feature columns (all)"},
    "features": {"metavar": "KIND", "help": "csp (default), tangent, csp-cv, fbcsp, bandpower, psd or lowpass-csp"},
    "band": {"nargs": 2, "type": float, "metavar": ("LO", "HI"), "help": "in Hz (8 30)"},
    "window": {
        "nargs": 2,
        "type": float,
        "metavar": ("T0", "T1"),
        "help": "in seconds after the cue (0.5 3.5)",
    },
    "recentre": {"choices": ("euclid", "riemann"), "help": "re-centre trial covariances before CSP"},
    "sfreq": {"type": float, "metavar": "HZ", "help": "the sampling rate, if a file does not state it"},
    "tmin": {
        "type": float,
        "metavar": "S",
        "help": "when each epoch starts after its cue (as the file states, or 0)",
    },
    "data_name": {"metavar": "NAME", "help": "the variable, Excel sheet or XDF stream that holds the data"},
    "label_name": {"metavar": "NAME", "help": "the variable, column, channel or stream that holds the labels"},
    "axes": {"metavar": "ORDER", "help": "of an array, such as samples,channels,trials or channels,samples"},
    "rows": {"choices": ("trials", "samples"), "help": "what a table's rows are"},
}
READING_FLAGS = ("channels", "sfreq", "tmin", "data_name", "label_name", "axes", "rows")
DECODING_FLAGS = ("classes", "calibration_trials", "channels", "features", "band", "window", "recentre")


def _parser_of(knob: Knob) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return knob.parse(text)
        except InputError as error:
            raise ArgumentTypeError(without_hints(error.notice)) from None

    return parse


def _add_knobs(group: Any, knobs: Iterable[Knob], **options: Any) -> None:
    for knob in knobs:
        metavar = "|".join(knob.choices) or ("N" if isinstance(knob.default, int) else "X")
        text = f"{knob.label}. {knob.help} ({f'as {knob.follows}' if knob.follows else knob.default})".replace(
            "%", "%%"
        )
        group.add_argument(knob.flag, type=_parser_of(knob), metavar=metavar, help=text, **options)


def _add_methods(parser: ArgumentParser, *, tune: bool) -> None:
    keys, knobs = list(BUILT_IN), BUILT_IN_KNOBS
    if registry := sys.modules.get("explorer.registry"):  # only then can a program have added methods
        keys, knobs = list(explorer.METHODS), registry.method_knobs()
    group = parser.add_argument_group("methods")
    group.add_argument("--method", nargs="+", action="extend", choices=keys, metavar="KEY", help=", ".join(keys))
    if tune:
        group.add_argument("--tune", action="store_true", help="search each method's knobs on the calibration trials")
    _add_knobs(group, knobs.values())


def _add_loading(
    parser: ArgumentParser, names: Iterable[str] = LOAD_FLAGS, title: str = "recordings", **helps: str
) -> Any:
    group = parser.add_argument_group(title)
    for name in names:
        options: dict[str, Any] = LOAD_FLAGS[name] | {"help": helps.get(name, LOAD_FLAGS[name]["help"])}
        group.add_argument("--" + name.replace("_", "-"), **options)
    return group


def _add_streams(stream: ArgumentParser, play: ArgumentParser) -> None:
    stream.conflict_handler = "resolve"  # a user's own knob may have had one of these names first
    stream.add_argument("--eeg", metavar="NAME", help="the EEG stream's name or source ID (the only one)")
    stream.add_argument("--markers", metavar="NAME", help="the same for the stream of cues")
    stream.add_argument("--list", action="store_true", help="print the streams that can be found, and stop")
    stream.add_argument("--demo", action="store_true", help="play simulated EEG on this machine, and decode it")
    stream.add_argument("--decoder", metavar="FILE", help="start from this saved Decoder, in place of a calibration")
    stream.add_argument("--trials", type=int, metavar="N", help="stop after this many decisions")
    stream.add_argument("--json", action="store_true", help="print only a JSON object for each decision on stdout")
    stream.add_argument(
        "--publish",
        nargs="?",
        const="bci-explorer decisions",
        metavar="NAME",
        help="send each prediction on a marker stream (%(const)s)",
    )
    stream.add_argument("--out", metavar="FOLDER", help="where to record (a new folder in ~/bci-explorer-recordings)")
    stream.add_argument("--wait", type=float, metavar="S", help="for the streams, and for EEG that has stopped (60)")
    _add_loading(
        stream,
        DECODING_FLAGS,
        "trials",
        classes="the two markers that are cues (left right, or a saved Decoder's)",
        calibration_trials="how many trials calibrate (40)",
        channels="to use (all the EEG)",
        features="tangent (default), csp, csp-cv, fbcsp, bandpower, psd or lowpass-csp",
    )
    _add_methods(stream, tune=False)

    play.add_argument("files", nargs="*", metavar="FILE", help="recordings, in order; without any, simulated EEG")
    play.add_argument("--speed", type=float, metavar="X", help="times faster than real time (1)")
    play.add_argument("--name", metavar="NAME", help="the streams are 'NAME EEG' and 'NAME cues' (bci-explorer)")
    play.add_argument("--network", action="store_true", help="let other machines find the streams")
    reading = _add_loading(play, READING_FLAGS, channels="to send (all the EEG)")
    reading.add_argument("--labels", nargs="+", action="extend", metavar="FILE", help="for recordings that lack them")


def _add_data(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="recordings, folders or zips in order of time; without any, simulate"
    )
    group = _add_loading(parser)
    files: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "FILE"}
    group.add_argument(
        "--test", **files, help="test recordings; without them, the first third of the trials calibrates"
    )
    group.add_argument("--labels", **files, help="a .mat or text file for each recording that lacks labels")
    group.add_argument("--physionet", type=int, metavar="SUBJECT", help="fetch this subject's imagined left/right runs")
    group.add_argument("--moabb", metavar="NAME", help="fetch a subject of this MOABB data set, such as BNCI2014_004")
    group.add_argument("--subject", type=int, metavar="N", help="of that data set")
    group.add_argument("--simulated-eeg", action="store_true", help="three simulated 21-channel sessions")
    simulation = parser.add_argument_group("simulation")
    _add_knobs(simulation, [*SCENARIO_KNOBS.values(), SEED, SOURCE_OFFSET])
    simulation.add_argument(
        DRIFT_PATH.flag,
        type=_parser_of(DRIFT_PATH),
        metavar="PATH",
        help="A drift of your own: handles as time,across,up, such as '0.5,3,1 1,0,0', or one of " + ", ".join(SHAPES),
    )


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="bci-explorer",
        description="Compare ways to keep a BCI classifier working under drift. With no command, open the app.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=explorer.__version__)
    _add_knobs(parser, [PORT])
    parser.add_argument("--no-browser", action="store_true", help="serve without opening a browser")
    parser.add_argument("--lessons", metavar="FILE.toml", help="offer these lessons in place of ours")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        takes = {"sweep": "", "stream": "", "subjects": "[FOLDER] "}.get(name, "[FILE...] ")
        usage = f"bci-explorer {name} {takes}[options]"
        return commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", usage=usage, allow_abbrev=False
        )

    run = command("run", "score the methods on recordings or on a simulation")
    _add_data(run)
    _add_methods(run, tune=True)
    run.add_argument("--json", action="store_true", help="print only JSON on stdout")
    run.add_argument("--predictions", metavar="FILE.csv", help="write each test trial's predictions")
    run.add_argument(
        "--save-decoder",
        metavar="FILE",
        help="write the calibrated default Decoder; with one --method, or other features, that one",
    )
    run.add_argument("--decoder", metavar="FILE", help="run this saved Decoder over the files, in place of the methods")

    export = command("export", "save a run or the lessons as an offline page, a still or a GIF")
    _add_data(export)
    _add_methods(export, tune=True)
    export.add_argument("--out", required=True, metavar="FILE", help="ending in .html, .png, .svg, .pdf or .gif")
    export.add_argument("--overlay", action="store_true", help="all methods on one plot")
    export.add_argument("--trial", type=int, default=-1, metavar="N", help="the trial that a still shows (the last)")
    pages = export.add_argument_group("pages whose sliders work without Python")
    kinds = pages.add_mutually_exclusive_group()
    kinds.add_argument("--course", action="store_true", help="all the lessons")
    kinds.add_argument(
        "--sliders",
        nargs="+",
        action="extend",
        metavar="KEY",
        help="this run, with a slider for each of these settings; KEY=A,B,C says where it stops",
    )
    pages.add_argument("--stops", type=int, metavar="N", help="of each slider that names none (9; 5 for three or more)")
    pages.add_argument(
        "--lessons", default=SUPPRESS, metavar="FILE.toml", help="the course's lessons, in place of ours"
    )

    sweep = command("sweep", "run the methods over a grid of simulations")
    sweep.add_argument("--out", required=True, metavar="FILE.csv", help="a row for each sample and method")
    sweep.add_argument(
        "--preset",
        choices=("liu-fcm", "liu-igmm", "defaults", "defaults-igmm"),
        help="liu-fcm, unless r_cls or r_chg is given. It holds INCRE's UC at 0.01, to land near the paper's table; "
        "the two defaults presets are the same grids without that",
    )
    sweep.add_argument(
        "--best-knobs", action="store_true", help="give each method its best knobs, found on other samples"
    )
    sweep.add_argument("--repeats", type=int, metavar="N", help="samples at each point (10)")
    sweep.add_argument("--jobs", type=int, default=-1, metavar="N", help="workers (every core)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_knobs(sweep, [SEED])
    _add_knobs(sweep.add_argument_group("grid: one or more values each"), SCENARIO_KNOBS.values(), nargs="+")
    _add_methods(sweep, tune=False)

    subjects = command("subjects", "score every subject in a folder, and compare each method with static")
    subjects.add_argument("folder", nargs="?", metavar="FOLDER")
    subjects.add_argument(
        "--moabb", metavar="NAME", help="a MOABB data set in place of a folder; sessions are its files"
    )
    subjects.add_argument(
        "--subject", dest="subjects", nargs="+", action="extend", type=int, metavar="N", help="of it (all)"
    )
    subjects.add_argument("--calibration-files", type=int, default=1, metavar="N", help="of each subject (1)")
    subjects.add_argument("--pattern", metavar="REGEX", help="the part of a file's name that names its subject")
    subjects.add_argument("--label-folder", metavar="FOLDER", help="label files, named like their recordings")
    subjects.add_argument("--out", metavar="FILE.csv", help="a row for each subject and method")
    _add_loading(subjects)
    _add_methods(subjects, tune=True)
    subjects.add_argument("--plot", metavar="FILE", help="the paired plot of subjects and methods: .png, .svg or .pdf")

    _add_streams(
        command("stream", "decode live EEG from Lab Streaming Layer, and record it"),
        command("play", "send recordings, or simulated EEG, as Lab Streaming Layer streams"),
    )

    for scoring in (run, subjects):
        scoring.add_argument("--wang", action="store_true", help="add Wang's comparison of LDA, a mixture and GA-EM")
    for reporting in (run, sweep, subjects):
        reporting.add_argument(
            "--report", metavar="FILE.html", help="write the result, its pictures and notices as one page"
        )
    return parser
