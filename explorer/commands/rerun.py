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
from explorer.decoder.running import run_over
from explorer.eeg.opening import open_all
from explorer.eeg.recordings import Hints
from explorer.measures import chance_flag, run_interval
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
    recordings = open_all(arguments.files, None, arguments.labels, Hints(**given(arguments, _HINTS)))[0]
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
        low, high = run_interval(mistakes, independent=decoder.method_.fixed)
        flag = chance_flag(mistakes, labels, (low, high))
        score = {"error": float(mistakes.mean()), "interval": (low, high), "flag": flag}
        text = f"{len(outputs)} trials: error {mistakes.mean():.3f} ({low:.3f} to {high:.3f}){flag and ', ' + flag}."
    summary = {"n_test": len(outputs), "decoder": score | {"predictions": predictions}}
    print(json.dumps(summary, indent=2) if arguments.json else text)
