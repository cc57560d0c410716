"""Define the flags of every command. Those of the simulation and of the methods are made from their Knobs.

This module imports nothing heavier than NumPy, so that ``--help`` answers at once.
"""

import sys
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

import explorer
from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import BUILT_IN
from explorer.methods.knobs import BUILT_IN_KNOBS
from explorer.notices import without_hints
from explorer.shell import flag_for
from explorer.simulate import SCENARIO_KNOBS, SEED
from explorer.simulate.knobs import SOURCE_OFFSET
from explorer.simulate.paths import DRIFT_PATH, SHAPES

PORT = Knob("port", "Port", "Without this flag, the next is tried if the default is in use.", 5006, limits=(1, 65535))

# The flags that become keyword arguments of explorer.load, each with its arguments for add_argument.
LOAD_FLAGS: dict[str, dict[str, Any]] = {
    "classes": {
        "nargs": 2,
        "metavar": ("A", "B"),
        "help": "the two labels, codes or MNE tags to keep; 1+257 merges two",
    },
    "calibration_trials": {"type": int, "metavar": "N", "help": "how many trials to calibrate on"},
    "channels": {"nargs": "+", "metavar": "NAME", "help": "the channels, or a table's columns, to use (default: all)"},
    "features": {"metavar": "KIND", "help": "csp (default), tangent, csp-cv, fbcsp, bandpower, psd or lowpass-csp"},
    "band": {"nargs": 2, "type": float, "metavar": ("LO", "HI"), "help": "the pass band in Hz (default: 8 30)"},
    "window": {
        "nargs": 2,
        "type": float,
        "metavar": ("T0", "T1"),
        "help": "the part of each trial to use, in seconds after the cue (default: 0.5 3.5)",
    },
    "recentre": {"choices": ("euclid", "riemann"), "help": "re-centre trial covariances before CSP"},
    "sfreq": {"type": float, "metavar": "HZ", "help": "the sampling rate, if a file does not state it"},
    "tmin": {
        "type": float,
        "metavar": "S",
        "help": "when each epoch starts, in seconds after its cue (default: as the file states, or 0)",
    },
    "data_name": {"metavar": "NAME", "help": "the variable, Excel sheet or XDF stream that holds the data"},
    "label_name": {"metavar": "NAME", "help": "the variable, column, channel or stream that holds the labels"},
    "axes": {
        "metavar": "ORDER",
        "help": "the order of an array's axes, such as samples,channels,trials or channels,samples",
    },
    "rows": {"choices": ("trials", "samples"), "help": "what a table's rows are"},
    "roles": {
        "nargs": "+",
        "action": "extend",
        "metavar": "NAME=ROLE",
        "help": "correct a role that inspect lists, as in vx=ignore: data, label, cue, time, trial or ignore",
    },
}
# Of those, ``play`` takes the ones that say how to read a file, and ``stream`` the ones that say how to decode trials.
READING_FLAGS = ("channels", "sfreq", "tmin", "data_name", "label_name", "axes", "rows", "roles")
DECODING_FLAGS = ("classes", "calibration_trials", "channels", "features", "band", "window", "recentre")


class FlagGroup(Protocol):
    """A parser, or a group of its flags. argparse has no public name for the latter's class."""

    def add_argument(self, *names: str, **options: Any) -> object: ...


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="bci-explorer",
        description="Compare ways to keep a BCI classifier working under drift. With no command, open the app.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=explorer.__version__)
    _add_knobs(parser, [PORT])
    parser.add_argument("--no-browser", action="store_true", help="serve without opening a browser")
    parser.add_argument("--lessons", metavar="FILE.toml", help="offer these lessons in place of the built-in ones")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def add_command(usage: str, summary: str) -> ArgumentParser:
        return commands.add_parser(
            usage.split()[0],
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=f"bci-explorer {usage} [options]",
            allow_abbrev=False,
        )

    _define_run(add_command("run [FILE...]", "score the methods on recordings or on a simulation"))
    _define_inspect(add_command("inspect FILE...", "list everything in recordings, with the role that it gets and why"))
    _define_export(add_command("export [FILE...]", "save a run or the lessons as an offline page, a picture or a GIF"))
    _define_grade(add_command("grade FOLDER_OR_FILE...", "mark students' answer sheets, as one CSV table"))
    _define_sweep(add_command("sweep", "run the methods over a grid of simulations"))
    _define_subjects(
        add_command("subjects [FOLDER]", "score every subject in a folder, and compare each method with STATIC")
    )
    _define_stream(add_command("stream", "decode live EEG from Lab Streaming Layer, and record it"))
    _define_play(add_command("play [FILE...]", "send recordings, or simulated EEG, as Lab Streaming Layer streams"))
    return parser


def _define_run(run: ArgumentParser) -> None:
    _add_data_flags(run)
    _add_method_flags(run, tune=True)
    run.add_argument("--json", action="store_true", help="print only JSON on stdout")
    run.add_argument("--predictions", metavar="FILE.csv", help="write each test trial's predictions")
    run.add_argument(
        "--save-decoder",
        metavar="FILE",
        help="write the calibrated default Decoder. With a single --method, write that method instead; otherwise, "
        "with --features, --band or --recentre, write STATIC on those features",
    )
    run.add_argument("--decoder", metavar="FILE", help="run this saved Decoder over the files, in place of the methods")
    _add_wang_flag(run)
    _add_report_flag(run)


def _define_inspect(inspect: ArgumentParser) -> None:
    inspect.add_argument("files", nargs="+", metavar="FILE", help="recordings, folders or zips in order of time")
    inspect.add_argument("--json", action="store_true", help="print only JSON on stdout")
    group = _add_load_flags(inspect)
    _add_test_flag(group)
    _add_labels_flag(group)


def _define_export(export: ArgumentParser) -> None:
    _add_data_flags(export)
    _add_method_flags(export, tune=True)
    export.add_argument(
        "--out", required=True, metavar="FILE", help="the file to write, ending in .html, .png, .svg, .pdf or .gif"
    )
    export.add_argument(
        "--pinned-methods",
        nargs="+",
        action="extend",
        metavar="PIN",
        help="also show these copies of methods, each with knobs of its own, such as fcm:m=1.2:n_ut=20",
    )
    export.add_argument("--overlay", action="store_true", help="draw all the methods on one plot")
    export.add_argument(
        "--trial", type=int, default=-1, metavar="N", help="the trial that a picture shows (default: the last)"
    )
    pages = export.add_argument_group("pages whose sliders work without Python")
    page_types = pages.add_mutually_exclusive_group()
    page_types.add_argument("--course", action="store_true", help="export all the lessons as one page")
    page_types.add_argument(
        "--sliders",
        nargs="+",
        action="extend",
        metavar="KEY",
        help="export this run, with a slider for each of these settings; KEY=A,B,C lists a slider's values",
    )
    pages.add_argument(
        "--stops",
        type=int,
        metavar="N",
        help="how many values a slider gets if it lists none (default: 9, or 5 with three or more sliders)",
    )
    _add_lessons_flag(pages)


def _define_grade(grade: ArgumentParser) -> None:
    grade.add_argument(
        "sheets", nargs="+", metavar="FOLDER_OR_FILE", help="answer sheets, or folders of them, with any subfolders"
    )
    _add_lessons_flag(grade)
    grade.add_argument("--out", metavar="FILE.csv", help="the file to write, with a row a sheet (default: stdout)")
    grade.add_argument(
        "--recordings",
        dest="files",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help='for lessons with source = "data": the recordings that the course was exported with',
    )
    group = _add_recording_flags(grade)
    _add_knobs(group, [SEED, SOURCE_OFFSET])  # of --simulated-eeg
    grade.set_defaults(**dict.fromkeys([*SCENARIO_KNOBS, "drift_path"]))  # ``dataset_from_flags`` looks for these


def _add_lessons_flag(group: FlagGroup) -> None:
    # Without SUPPRESS, this flag's default would overwrite a --lessons that came before the command.
    group.add_argument(
        "--lessons", default=SUPPRESS, metavar="FILE.toml", help="the course's lessons, in place of the built-in ones"
    )


def _define_sweep(sweep: ArgumentParser) -> None:
    sweep.add_argument(
        "--out", required=True, metavar="FILE.csv", help="the file to write, with a row for each sample and method"
    )
    sweep.add_argument(
        "--preset",
        choices=("liu-fcm", "liu-igmm", "defaults", "defaults-igmm"),
        help="the grid to start from (default: liu-fcm, unless --r-cls or --r-chg is given). The two liu presets hold "
        "INCRE's UC at 0.01, to land near the paper's table; the other two are the same grids at default knobs",
    )
    sweep.add_argument(
        "--best-knobs", action="store_true", help="give each method its best knobs, found on separate runs"
    )
    sweep.add_argument("--repeats", type=int, metavar="N", help="samples at each point of the grid (default: 10)")
    sweep.add_argument("--jobs", type=int, default=-1, metavar="N", help="how many workers (default: one a core)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_knobs(sweep, [SEED])
    _add_knobs(sweep.add_argument_group("grid: one or more values each"), SCENARIO_KNOBS.values(), nargs="+")
    _add_method_flags(sweep, tune=False)
    _add_report_flag(sweep)


def _define_subjects(subjects: ArgumentParser) -> None:
    subjects.add_argument(
        "folder", nargs="?", metavar="FOLDER", help="recordings, grouped by subfolder or by the start of their names"
    )
    subjects.add_argument(
        "--moabb", metavar="NAME", help="a MOABB data set in place of a folder; each session counts as a file"
    )
    subjects.add_argument(
        "--subject",
        dest="subjects",
        nargs="+",
        action="extend",
        type=int,
        metavar="N",
        help="which subjects of the MOABB data set to score (default: all)",
    )
    _add_licence_flag(subjects)
    subjects.add_argument(
        "--calibration-files",
        type=int,
        default=1,
        metavar="N",
        help="how many of each subject's files to calibrate on (default: 1)",
    )
    subjects.add_argument("--pattern", metavar="REGEX", help="the part of a file's name that names its subject")
    subjects.add_argument("--label-folder", metavar="FOLDER", help="label files, named like their recordings")
    subjects.add_argument("--out", metavar="FILE.csv", help="write a row for each subject and method")
    _add_load_flags(subjects)
    _add_method_flags(subjects, tune=True)
    subjects.add_argument(
        "--plot", metavar="FILE", help="write the paired plot of subjects and methods, as .png, .svg or .pdf"
    )
    _add_wang_flag(subjects)
    _add_report_flag(subjects)


def _define_stream(stream: ArgumentParser) -> None:
    stream.conflict_handler = "resolve"  # a knob of a registered method may share a name with one of these flags
    stream.add_argument("--eeg", metavar="NAME", help="the EEG stream's name or source ID (default: the only one)")
    stream.add_argument(
        "--markers", metavar="NAME", help="the name or source ID of the stream of cues (default: the only one)"
    )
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
        help="send each prediction on a marker stream (default name: %(const)s)",
    )
    stream.add_argument(
        "--out", metavar="FOLDER", help="where to record (default: a new folder in ~/bci-explorer-recordings)"
    )
    stream.add_argument(
        "--wait",
        type=float,
        metavar="S",
        help="seconds to wait for the streams to appear, or for stopped EEG to resume (default: 60)",
    )
    help_texts = {
        "classes": "the two markers that are cues (default: left right, or a saved Decoder's classes)",
        "calibration_trials": "how many trials to calibrate on (default: 40)",
        "channels": "the channels to use (default: all the EEG)",
        "features": "tangent (default), csp, csp-cv, fbcsp, bandpower, psd or lowpass-csp",
    }
    _add_load_flags(stream, DECODING_FLAGS, title="trials", help_texts=help_texts)
    _add_method_flags(stream, tune=False)


def _define_play(play: ArgumentParser) -> None:
    play.add_argument("files", nargs="*", metavar="FILE", help="recordings, in order; without any, simulated EEG")
    play.add_argument("--speed", type=float, metavar="X", help="how many times faster than real time (default: 1)")
    play.add_argument(
        "--name", metavar="NAME", help="call the streams 'NAME EEG' and 'NAME cues' (default: bci-explorer)"
    )
    play.add_argument("--network", action="store_true", help="let other machines find the streams")
    group = _add_load_flags(play, READING_FLAGS, help_texts={"channels": "the channels to send (default: all the EEG)"})
    _add_labels_flag(group)


def _add_data_flags(parser: ArgumentParser) -> None:
    """Add the flags that choose recordings or a simulation, which ``sources.dataset_from_flags`` reads."""
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="recordings, folders or zips in order of time; without any, features are simulated",
    )
    _add_recording_flags(parser)
    simulation = parser.add_argument_group("simulation")
    _add_knobs(simulation, [*SCENARIO_KNOBS.values(), SEED, SOURCE_OFFSET])
    simulation.add_argument(
        DRIFT_PATH.flag,
        type=_argparse_type(DRIFT_PATH),
        metavar="PATH",
        help="A drift of your own: points that the class means pass through, each as time,across,up, such as "
        "'0.5,3,1 1,0,0'. Or one of " + ", ".join(SHAPES),
    )


def _add_recording_flags(parser: ArgumentParser) -> FlagGroup:
    """Add the flags that fetch recordings and say how to read them, as a group, and return the group."""
    group = _add_load_flags(parser)
    _add_test_flag(group)
    _add_labels_flag(group)
    group.add_argument(
        "--physionet", type=int, metavar="SUBJECT", help="fetch this PhysioNet subject's imagined left/right runs"
    )
    group.add_argument("--moabb", metavar="NAME", help="fetch a subject of this MOABB data set, such as BNCI2014_004")
    group.add_argument("--subject", type=int, metavar="N", help="which subject of the MOABB data set to fetch")
    _add_licence_flag(group)
    group.add_argument("--simulated-eeg", action="store_true", help="use three simulated 21-channel sessions")
    return group


def _add_licence_flag(parser: ArgumentParser | FlagGroup) -> None:
    parser.add_argument("--accept-licence", action="store_true", help="accept the MOABB data set's licence, if it asks")


def _add_load_flags(
    parser: ArgumentParser,
    names: Iterable[str] = LOAD_FLAGS,
    *,
    title: str = "recordings",
    help_texts: Mapping[str, str] | None = None,
) -> FlagGroup:
    """Add some of LOAD_FLAGS as a group, and return the group. ``help_texts`` replace the usual ones."""
    group = parser.add_argument_group(title)
    for name in names:
        options = dict(LOAD_FLAGS[name])
        if help_texts and name in help_texts:
            options["help"] = help_texts[name]
        group.add_argument(flag_for(name), **options)
    return group


def _add_test_flag(group: FlagGroup) -> None:
    group.add_argument(
        "--test",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="test recordings; without them, the first third of the trials calibrates",
    )


def _add_labels_flag(group: FlagGroup) -> None:
    group.add_argument(
        "--labels",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="a .mat or text file of labels for each recording that lacks them",
    )


def _add_method_flags(parser: ArgumentParser, *, tune: bool) -> None:
    # The registry is slow to import. If no one has imported it, no one can have registered a method either.
    if registry := sys.modules.get("explorer.registry"):
        keys = list(explorer.METHODS)
        knobs = registry.method_knobs()
    else:
        keys = list(BUILT_IN)
        knobs = BUILT_IN_KNOBS
    group = parser.add_argument_group("methods")
    group.add_argument(
        "--method", nargs="+", action="extend", choices=keys, metavar="KEY", help="choose from " + ", ".join(keys)
    )
    if tune:
        group.add_argument("--tune", action="store_true", help="search each method's knobs on the calibration trials")
    _add_knobs(group, knobs.values())


def _add_wang_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--wang", action="store_true", help="add Wang et al.'s comparison of LDA, a Gaussian mixture and GA-EM"
    )


def _add_report_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write the result, its pictures and notices as one page")


def _add_knobs(group: FlagGroup, knobs: Iterable[Knob], nargs: str | None = None) -> None:
    """Add a flag for each knob. Its value is None unless it is given, so that a command can tell."""
    for knob in knobs:
        default = f"the same as {flag_for(knob.follows)}" if knob.follows else knob.default
        help_text = f"{knob.label}. {knob.help} (default: {default})".replace("%", "%%")  # argparse expands %
        group.add_argument(knob.flag, nargs=nargs, type=_argparse_type(knob), metavar=_metavar(knob), help=help_text)


def _metavar(knob: Knob) -> str:
    if knob.choices:
        return "|".join(knob.choices)
    return "N" if isinstance(knob.default, int) else "X"


def _argparse_type(knob: Knob) -> Callable[[str], object]:
    """Return a function that parses a knob's value, and reports a bad one in argparse's way."""

    def parse(text: str) -> object:
        try:
            return knob.parse(text)
        except InputError as error:
            raise ArgumentTypeError(without_hints(error.notice)) from None  # argparse names the flag itself

    return parse
