"""Load or simulate the Dataset that the flags of ``run`` and ``export`` describe."""

import re
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import explorer
from explorer.checks import InputError
from explorer.commands.console import given_options, notify
from explorer.commands.flags import LOAD_FLAGS
from explorer.records import Dataset
from explorer.shell import flag_for
from explorer.simulate import SCENARIO_KNOBS
from explorer.simulate.paths import REPLACED

if TYPE_CHECKING:
    from explorer.loading import Analysis

N_SIMULATED_SESSIONS = 3
PHYSIONET_CLASSES = ("T1", "T2")  # the event codes of the left and the right hand


def input_files(arguments: Namespace) -> list[str]:
    """Return every recording and label file that the flags name."""
    return [*arguments.files, *(arguments.test or ()), *(arguments.labels or ())]


def uses_recordings(arguments: Namespace) -> bool:
    """Return whether the flags ask for recordings, real or simulated. If not, features are simulated."""
    return _count_sources(arguments) > 0


def _count_sources(arguments: Namespace) -> int:
    sources = (arguments.files, arguments.physionet is not None, arguments.moabb is not None, arguments.simulated_eeg)
    return sum(map(bool, sources))


def dataset_from_flags(arguments: Namespace) -> tuple[Dataset, "Analysis | None"]:
    """Return the Dataset, and its Analysis if it came from recordings. Refuse any flag that would have no effect."""
    if (arguments.moabb is None) != (arguments.subject is None):
        raise InputError("--moabb and --subject go together, as in --moabb BNCI2014_004 --subject 4. Give both.")
    if arguments.accept_licence and arguments.moabb is None:
        raise InputError("--accept-licence applies to a MOABB data set. Add --moabb, or leave it out.")
    if _count_sources(arguments) > 1:
        raise InputError("Files, --physionet, --moabb and --simulated-eeg are different sources of data. Give one.")
    if arguments.source_offset is not None and not arguments.simulated_eeg:
        raise InputError("--source-offset applies to simulated EEG. Add --simulated-eeg, or leave it out.")
    if not uses_recordings(arguments):
        return _simulate_features(arguments), None
    analysis = _analyse_recordings(arguments)
    for notice in analysis.data.notices:
        notify(notice)
    return analysis.data, analysis


def _simulation_options(arguments: Namespace) -> dict[str, Any]:
    return given_options(arguments, [*SCENARIO_KNOBS, "drift_path", "seed"])


def _load_options(arguments: Namespace) -> dict[str, Any]:
    return given_options(arguments, [*LOAD_FLAGS, "test", "labels"])


def _simulate_features(arguments: Namespace) -> Dataset:
    settings = _simulation_options(arguments)
    load_options = _load_options(arguments)
    if "calibration_trials" in load_options:
        settings["n_calibration"] = load_options.pop("calibration_trials")
    if unused := list(load_options):
        raise InputError(f"{flag_for(unused[0])} applies to recordings. Name the calibration files first.")
    replaced_by_path = [name for name in REPLACED if settings.get(name)]
    if settings.get("drift_path") and replaced_by_path:
        flag = flag_for(replaced_by_path[0])
        raise InputError(f"--drift-path says how the classes move, so {flag} has no effect. Leave one out.")
    return explorer.simulate(**settings)


def _analyse_recordings(arguments: Namespace) -> "Analysis":
    from explorer.loading import analyse

    _refuse_simulation_flags(arguments)
    options = _load_options(arguments)
    recordings = arguments.files
    if arguments.simulated_eeg:
        seed = arguments.seed or 0
        offset = given_options(arguments, ["source_offset"])
        recordings = [explorer.simulate_recording(seed, session, **offset) for session in range(N_SIMULATED_SESSIONS)]
    elif arguments.physionet is not None:
        recordings = explorer.fetch_physionet(arguments.physionet, progress=notify)
        options.setdefault("classes", PHYSIONET_CLASSES)
    elif arguments.moabb is not None:
        recordings = explorer.fetch_moabb(
            arguments.moabb, arguments.subject, progress=notify, accept_licence=arguments.accept_licence
        )
    return analyse(recordings, **options)


def _refuse_simulation_flags(arguments: Namespace) -> None:
    """Refuse the flags of simulated features, when the data are recordings."""
    unused = list(_simulation_options(arguments))
    if arguments.simulated_eeg and "seed" in unused:
        unused.remove("seed")
    # Without quotes, the shell splits a drift path at its spaces, and the later points arrive as names of files.
    stray_points = [file for file in arguments.files if re.fullmatch(r"[-\d.,]+", file)]
    if "drift_path" in unused and stray_points:
        raise InputError(
            f'{stray_points[0]} is taken for a file. Put the whole path in quotes: --drift-path "0.5,4,2 1,0,0".'
        )
    if unused:
        raise InputError(f"{flag_for(unused[0])} applies to simulated features. Leave it out.")
