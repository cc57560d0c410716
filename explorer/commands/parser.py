"""Define the flags of every command. Those of the simulation and of the methods are made from their Knobs.

This module imports nothing heavier than NumPy, so that ``--help`` answers at once.
"""

from argparse import SUPPRESS, ArgumentParser

import explorer
from explorer.commands.flags import (
    DECODING_FLAGS,
    READING_FLAGS,
    FlagGroup,
    add_data_flags,
    add_knobs,
    add_labels_flag,
    add_licence_flag,
    add_load_flags,
    add_method_flags,
    add_recording_flags,
    add_report_flag,
    add_test_flag,
    add_wang_flag,
)
from explorer.knobs import Knob
from explorer.simulate import SCENARIO_KNOBS, SEED
from explorer.simulate.knobs import SOURCE_OFFSET

PORT = Knob("port", "Port", "Without this flag, the next is tried if the default is in use.", 5006, limits=(1, 65535))


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="bci-explorer",
        description="Compare ways to keep a BCI classifier working under drift. With no command, open the app.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=explorer.__version__)
    add_knobs(parser, [PORT])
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
    add_data_flags(run)
    add_method_flags(run, tune=True)
    run.add_argument("--json", action="store_true", help="print only JSON on stdout")
    run.add_argument("--predictions", metavar="FILE.csv", help="write each test trial's predictions")
    run.add_argument(
        "--save-decoder",
        metavar="FILE",
        help="write the calibrated default Decoder. With a single --method, write that method instead; otherwise, "
        "with --features, --band or --recentre, write STATIC on those features",
    )
    run.add_argument("--decoder", metavar="FILE", help="run this saved Decoder over the files, in place of the methods")
    add_wang_flag(run)
    add_report_flag(run)


def _define_inspect(inspect: ArgumentParser) -> None:
    inspect.add_argument("files", nargs="+", metavar="FILE", help="recordings, folders or zips in order of time")
    inspect.add_argument("--json", action="store_true", help="print only JSON on stdout")
    group = add_load_flags(inspect)
    add_test_flag(group)
    add_labels_flag(group)


def _define_export(export: ArgumentParser) -> None:
    add_data_flags(export)
    add_method_flags(export, tune=True)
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
    group = add_recording_flags(grade)
    add_knobs(group, [SEED, SOURCE_OFFSET])  # of --simulated-eeg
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
    add_knobs(sweep, [SEED])
    add_knobs(sweep.add_argument_group("grid: one or more values each"), SCENARIO_KNOBS.values(), nargs="+")
    add_method_flags(sweep, tune=False)
    add_report_flag(sweep)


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
    add_licence_flag(subjects)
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
    add_load_flags(subjects)
    add_method_flags(subjects, tune=True)
    subjects.add_argument(
        "--plot", metavar="FILE", help="write the paired plot of subjects and methods, as .png, .svg or .pdf"
    )
    add_wang_flag(subjects)
    add_report_flag(subjects)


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
    add_load_flags(stream, DECODING_FLAGS, title="trials", help_texts=help_texts)
    add_method_flags(stream, tune=False)


def _define_play(play: ArgumentParser) -> None:
    play.add_argument("files", nargs="*", metavar="FILE", help="recordings, in order; without any, simulated EEG")
    play.add_argument("--speed", type=float, metavar="X", help="how many times faster than real time (default: 1)")
    play.add_argument(
        "--name", metavar="NAME", help="call the streams 'NAME EEG' and 'NAME cues' (default: bci-explorer)"
    )
    play.add_argument("--network", action="store_true", help="let other machines find the streams")
    group = add_load_flags(play, READING_FLAGS, help_texts={"channels": "the channels to send (default: all the EEG)"})
    add_labels_flag(group)
