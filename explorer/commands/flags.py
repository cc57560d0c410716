"""The flags that several commands share. Like ``parser``, this loads none of the heavy libraries."""

import sys
from argparse import ArgumentParser, ArgumentTypeError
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


def add_data_flags(parser: ArgumentParser) -> None:
    """Add the flags that choose recordings or a simulation, which ``sources.dataset_from_flags`` reads."""
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="recordings, folders or zips in order of time; without any, features are simulated",
    )
    add_recording_flags(parser)
    simulation = parser.add_argument_group("simulation")
    add_knobs(simulation, [*SCENARIO_KNOBS.values(), SEED, SOURCE_OFFSET])
    simulation.add_argument(
        DRIFT_PATH.flag,
        type=_argparse_type(DRIFT_PATH),
        metavar="PATH",
        help="A drift of your own: points that the class means pass through, each as time,across,up, such as "
        "'0.5,3,1 1,0,0'. Or one of " + ", ".join(SHAPES),
    )


def add_recording_flags(parser: ArgumentParser) -> FlagGroup:
    """Add the flags that fetch recordings and say how to read them, as a group, and return the group."""
    group = add_load_flags(parser)
    add_test_flag(group)
    add_labels_flag(group)
    group.add_argument(
        "--physionet", type=int, metavar="SUBJECT", help="fetch this PhysioNet subject's imagined left/right runs"
    )
    group.add_argument("--moabb", metavar="NAME", help="fetch a subject of this MOABB data set, such as BNCI2014_004")
    group.add_argument("--subject", type=int, metavar="N", help="which subject of the MOABB data set to fetch")
    add_licence_flag(group)
    group.add_argument("--simulated-eeg", action="store_true", help="use three simulated 21-channel sessions")
    return group


def add_licence_flag(parser: ArgumentParser | FlagGroup) -> None:
    parser.add_argument("--accept-licence", action="store_true", help="accept the MOABB data set's licence, if it asks")


def add_load_flags(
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


def add_test_flag(group: FlagGroup) -> None:
    group.add_argument(
        "--test",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="test recordings; without them, the first third of the trials calibrates",
    )


def add_labels_flag(group: FlagGroup) -> None:
    group.add_argument(
        "--labels",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="a .mat or text file of labels for each recording that lacks them",
    )


def add_method_flags(parser: ArgumentParser, *, tune: bool) -> None:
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
    add_knobs(group, knobs.values())


def add_wang_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--wang", action="store_true", help="add Wang et al.'s comparison of LDA, a Gaussian mixture and GA-EM"
    )


def add_report_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write the result, its pictures and notices as one page")


def add_knobs(group: FlagGroup, knobs: Iterable[Knob], nargs: str | None = None) -> None:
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
