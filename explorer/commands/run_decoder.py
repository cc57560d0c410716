"""``bci-explorer run --decoder``: a saved Decoder over recordings, as it would run live."""

import json
from argparse import Namespace

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.commands.console import check_outputs, given, notify, write
from explorer.commands.parser import READING_FLAGS
from explorer.commands.sources import input_files
from explorer.decoder import Decoder
from explorer.decoder.online import run_over
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.measures import summarise_error
from explorer.registry import DECODER
from explorer.studies.scores import to_csv

_HINTS = [name for name in READING_FLAGS if name != "channels"]
_APPLY = {*_HINTS, "decoder", "files", "labels", "classes", "json", "predictions", "command", "line", "owns_process"}


def main(arguments: Namespace) -> None:
    for name, value in vars(arguments).items():
        if name not in _APPLY and value is not None and value is not False:
            raise InputError(
                f"A saved Decoder runs as it is, so --{name.replace('_', '-')} has no effect. Leave it out."
            )
    if not arguments.files:
        raise InputError("--decoder needs EEG to run on. Name the recordings first.")
    check_outputs([arguments.predictions], [*input_files(arguments), arguments.decoder])
    decoder = Decoder.load(arguments.decoder)
    recordings = open_all(arguments.files, None, arguments.labels, ReadOptions(**given(arguments, _HINTS)))[0]
    notices: list[str] = []
    labels, predictions, outputs = run_over(decoder, recordings, arguments.classes, notices)
    for notice in notices:
        notify(notice)
    table = {"trial": np.arange(len(outputs)) + 1, "label": labels, DECODER: predictions, f"{DECODER} output": outputs}
    if arguments.predictions:
        write(arguments.predictions, to_csv(pd.DataFrame(table)).encode())
    score = dict.fromkeys(("error", "interval", "flag"))
    text = f"{len(outputs)} trials. Without all their labels there is no error; --predictions writes the decisions."
    if None not in labels:
        mistakes = np.array(labels) != np.array(predictions)
        measured = summarise_error(mistakes, labels, independent=decoder.method_.fixed)
        score = measured._asdict()
        low, high = measured.interval
        warning = f", {measured.flag}" if measured.flag else ""
        text = f"{len(outputs)} trials: error {measured.error:.3f} ({low:.3f} to {high:.3f}){warning}."
    summary = {"n_test": len(outputs), "decoder": score | {"predictions": predictions}}
    print(json.dumps(summary, indent=2) if arguments.json else text)
