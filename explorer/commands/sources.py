"""The data that the flags of ``run`` and ``export`` describe."""

import re
from argparse import Namespace
from typing import Any

import explorer
from explorer.checks import InputError
from explorer.commands.console import given, notify
from explorer.commands.parser import LOAD_FLAGS
from explorer.records import Dataset
from explorer.simulate import SCENARIO_KNOBS
from explorer.simulate.paths import REPLACED


def input_files(arguments: Namespace) -> list[str]:
    return [*arguments.files, *(arguments.test or ()), *(arguments.labels or ())]


def names_recordings(arguments: Namespace) -> int:
    """How many sources of recordings the flags name."""
    return bool(arguments.files) + len(given(arguments, ("physionet", "moabb"))) + arguments.simulated_eeg


def dataset(arguments: Namespace) -> tuple[Dataset, Any]:
    """The data that the flags describe, and any Analysis behind them. A flag without an effect is refused."""
    simulation, options = (
        given(arguments, [*SCENARIO_KNOBS, "drift_path", "seed"]),
        given(arguments, [*LOAD_FLAGS, "test", "labels"]),
    )
    if (arguments.moabb is None) != (arguments.subject is None):
        raise InputError("--moabb and --subject go together, as in --moabb BNCI2014_004 --subject 4. Give both.")
    sources = names_recordings(arguments)
    if sources > 1:
        raise InputError("Files, --physionet, --moabb and --simulated-eeg are different sources of data. Give one.")
    if arguments.source_offset is not None and not arguments.simulated_eeg:
        raise InputError("--source-offset applies to simulated EEG. Add --simulated-eeg, or leave it out.")
    if not sources:
        if "calibration_trials" in options:
            simulation["n_calibration"] = options.pop("calibration_trials")
        if options:
            raise InputError(
                f"--{next(iter(options)).replace('_', '-')} applies to recordings. Name the calibration files first."
            )
        if simulation.get("drift_path") and (replaced := [name for name in REPLACED if simulation.get(name)]):
            flag = SCENARIO_KNOBS[replaced[0]].flag
            raise InputError(f"--drift-path says how the classes move, so {flag} has no effect. Leave one out.")
        return explorer.simulate(**simulation), None
    from explorer.loading import analyse

    files = arguments.files
    if arguments.simulated_eeg:
        seed = simulation.pop("seed", 0)
        files = [
            explorer.simulate_recording(seed, session, **given(arguments, ["source_offset"])) for session in range(3)
        ]
    if "drift_path" in simulation and (loose := [file for file in files if re.fullmatch(r"[-\d.,]+", str(file))]):
        raise InputError(f'{loose[0]} is taken for a file. Put the whole path in quotes: --drift-path "0.5,4,2 1,0,0".')
    if simulation:
        raise InputError(f"--{next(iter(simulation)).replace('_', '-')} applies to simulated features. Leave it out.")
    if arguments.physionet is not None:
        files, options = (
            explorer.fetch_physionet(arguments.physionet, progress=notify),
            {"classes": ("T1", "T2")} | options,
        )
    if arguments.moabb is not None:
        files = explorer.fetch_moabb(arguments.moabb, arguments.subject, progress=notify)
    analysis = analyse(files, **options)
    for notice in analysis.data.notices:
        notify(notice)
    return analysis.data, analysis
