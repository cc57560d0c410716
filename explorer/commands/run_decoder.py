"""``bci-explorer run --decoder``: run a saved Decoder over recordings, as it would run live."""

import json
from argparse import Namespace

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.commands.console import check_outputs, given_options, notify, write_file
from explorer.commands.flags import READING_FLAGS
from explorer.commands.sources import input_files
from explorer.decoder import Decoder
from explorer.decoder.online import run_over
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.measures import ErrorSummary, summarise_error
from explorer.registry import DECODER
from explorer.shell import flag_for
from explorer.studies.score_tables import to_csv

_READ_OPTIONS = [name for name in READING_FLAGS if name != "channels"]  # a saved Decoder has its own channels
_ALLOWED_OPTIONS = {*_READ_OPTIONS, "decoder", "files", "labels", "classes", "json", "predictions"}
_NOT_FLAGS = {"command", "command_line", "owns_process"}  # the other attributes of the parsed arguments


def main(arguments: Namespace) -> None:
    _refuse_flags_without_effect(arguments)
    if not arguments.files:
        raise InputError("--decoder needs EEG to run on. Name the recordings first.")
    check_outputs([arguments.predictions], [*input_files(arguments), arguments.decoder])

    decoder = Decoder.load(arguments.decoder)
    read_options = ReadOptions(**given_options(arguments, _READ_OPTIONS))
    recordings, _ = open_all(arguments.files, None, arguments.labels, read_options)
    notices: list[str] = []
    labels, predictions, outputs = run_over(decoder, recordings, arguments.classes, notices)
    for notice in notices:
        notify(notice)

    n_trials = len(outputs)
    if arguments.predictions:
        table = {"trial": np.arange(n_trials) + 1, "label": labels, DECODER: predictions, f"{DECODER} output": outputs}
        write_file(arguments.predictions, to_csv(pd.DataFrame(table)).encode())
    summary = None
    if None not in labels:
        mistakes = np.array(labels) != np.array(predictions)
        summary = summarise_error(mistakes, labels, independent=decoder.method_.fixed)
    if arguments.json:
        score = summary._asdict() if summary else dict.fromkeys(ErrorSummary._fields)
        print(json.dumps({"n_test": n_trials, "decoder": score | {"predictions": predictions}}, indent=2))
    else:
        print(_describe_result(n_trials, summary))


def _refuse_flags_without_effect(arguments: Namespace) -> None:
    for name, value in vars(arguments).items():
        is_given = value is not None and value is not False  # 0 counts as given
        if is_given and name not in _ALLOWED_OPTIONS | _NOT_FLAGS:
            raise InputError(f"A saved Decoder runs as it is, so {flag_for(name)} has no effect. Leave it out.")


def _describe_result(n_trials: int, summary: ErrorSummary | None) -> str:
    if summary is None:
        return (
            f"{n_trials} trials. The error cannot be measured, because labels are missing. "
            "--predictions writes the decisions."
        )
    low, high = summary.interval
    warning = f", {summary.flag}" if summary.flag else ""
    return f"{n_trials} trials: error {summary.error:.3f} (95% interval {low:.3f} to {high:.3f}){warning}."
