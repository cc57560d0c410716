"""``bci-explorer run``: score the methods on one Dataset."""

import json
import math
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import pandas as pd

import explorer
from explorer import studies
from explorer.checks import InputError
from explorer.commands import run_decoder
from explorer.commands.console import check_ending, check_outputs, given, notify, print_table, write
from explorer.commands.sources import dataset, input_files
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.registry import DECODER, build, knobs_text, method_class, method_knobs
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.studies.paired import INTERVALS, Comparison
from explorer.studies.recommendation import Recommendation, recommend
from explorer.studies.scores import Score, predictions_table, score_decoder, sizes, to_csv
from explorer.studies.signal_studies import ABOUT_WANG, CLASSICAL
from explorer.validation import validation_of


def main(arguments: Namespace) -> None:
    if arguments.decoder is not None:
        return run_decoder.main(arguments)
    check_ending(arguments.report, "html")
    check_outputs([arguments.predictions, arguments.save_decoder, arguments.report], input_files(arguments))
    data, analysis = dataset(arguments)
    methods, knobs = arguments.method or USUAL_METHODS, given(arguments, method_knobs())
    scores = studies.score_methods(data, methods, knobs, tuned=arguments.tune)
    if all(score.unavailable for score in scores.values()):
        raise InputError(" ".join(f"{key} is unavailable: {score.unavailable}." for key, score in scores.items()))
    caveats = (TUNING_CAVEAT,) * arguments.tune
    for notice in (*caveats, *(notice for score in scores.values() for notice in score.notices)):
        notify(notice)
    wang = studies.wang_differences(data, knobs=knobs) if arguments.wang else None
    decoder = analysis and score_decoder(analysis)
    rows = scores | ({DECODER: decoder} if decoder else {})
    comparison = None if data.y_test is None else studies.compare_methods(data, rows)
    if arguments.save_decoder:
        _save_decoder(arguments, analysis, scores, decoder)
    if arguments.predictions:
        write(arguments.predictions, to_csv(predictions_table(data, rows)).encode())
    if arguments.report:
        from explorer.ui.export.findings import Findings, wang_heading, wang_html  # loads Matplotlib

        findings = Findings(data, comparison.scores if comparison else rows, comparison)
        more = () if wang is None else (wang_heading(), wang_html(wang))
        write(arguments.report, findings.page(arguments.line, *more, notices=caveats))
    advice = recommend(data, rows, comparison)
    if arguments.json:
        summary = {"recommended": advice.key, "recommendation": str(advice)} | _summary(data, rows, comparison, wang)
        return print(json.dumps(summary, indent=2))
    next_step = _next_step(arguments, advice, has_eeg=bool(decoder and not decoder.unavailable))
    print(f"{advice} {next_step}".strip(), end="\n\n")
    _print_scores(data, comparison.scores if comparison else rows, comparison, knobs=arguments.tune)
    if wang is not None:
        print(f"\nWang's comparison. {ABOUT_WANG} Differences are from the {CLASSICAL}, with 95% intervals.")
        print_table(wang)


def _next_step(arguments: Namespace, advice: Recommendation, *, has_eeg: bool) -> str:
    """The flags that act on the recommendation, where the app has a button."""
    if advice.longer_calibration:
        in_one_list = "name all the recordings in order, without --test, and " if arguments.test else ""
        return f"To do that, {in_one_list}give --calibration-trials {advice.longer_calibration}."
    if advice.key is None or not has_eeg or arguments.save_decoder:
        return ""
    if advice.key != DECODER:
        return f"To save it, run this again with --method {advice.key} --save-decoder decoder.npz."
    # With any of these, --save-decoder would write something other than the default Decoder.
    in_the_way = [f"--{name}" for name in ("method", "features", "band", "recentre") if getattr(arguments, name)]
    without = f", and without {' or '.join(in_the_way)}" if in_the_way else ""
    return f"To save it, run this again with --save-decoder decoder.npz{without}."


def _uses_labels(key: str) -> bool:
    return key != DECODER and method_class(key).uses_labels


def _print_scores(data: Dataset, rows: Mapping[str, Score], comparison: Comparison | None, *, knobs: bool) -> None:
    print(sizes(data), studies.reading(data), sep="\n", end="\n\n")
    table = studies.scores_table(rows).astype(dict.fromkeys(("error", "low", "high", "kappa"), float))
    table.insert(1, "labels", ["yes" if _uses_labels(key) else "no" for key in rows])
    if comparison:
        gaps = {key: "{:+.3f} ({:+.3f} to {:+.3f})".format(*gap) for key, *gap in comparison.table().to_numpy()}
        table.insert(6, "less static's", [gaps.get(key, "-") for key in rows])
    if knobs:
        table["knobs"] = [knobs_text(score.knobs) for score in rows.values()]
    print_table(table if table["note"].any() else table.drop(columns="note"))
    if comparison:
        print(
            f"\n{comparison.verdict}\n\nlow to high is the error's 95% interval, for this one calibration. {INTERVALS}"
        )
    if data.truth:
        print(f"The Bayes error, the least on average if each trial is judged alone, is {data.truth.bayes_error:.3f}.")
    if DECODER in rows:
        print("Decoder is the default explorer.Decoder, on the same trials and window, with tangent features.")


def _summary(data: Dataset, rows: dict[str, Score], comparison: Comparison | None, wang: Any) -> dict[str, Any]:
    gaps = {key: gap for key, *gap in comparison.table().to_numpy()} if comparison else {}

    def describe(key: str, score: Score) -> dict[str, Any]:
        fields = {name: getattr(score, name) for name in ("error", "interval", "kappa", "flag", "knobs", "unavailable")}
        if data.y_test is None and score.predictions is not None:
            fields["predictions"] = score.predictions.tolist()
        difference, *interval = gaps.get(key, [None])
        return fields | {
            "uses_labels": _uses_labels(key),
            "difference": difference,
            "difference_interval": interval or None,
        }

    validation, described = validation_of(data), {key: describe(key, score) for key, score in rows.items()}
    decoder = described.pop(DECODER, None)
    return {
        "n_calibration": data.n_calibration,
        "n_test": data.n_test,
        "n_features": data.n_features,
        "classes": data.classes.tolist(),
        **{name: value if math.isfinite(value := getattr(data, name)) else None for name in ("r_cls", "r_chg")},
        "bayes_error": data.truth and data.truth.bayes_error,
        "methods": described,
        "decoder": decoder,
        "calibration": validation and validation._asdict() | {"at_chance": validation.at_chance},
        "winner": comparison and comparison.winner,
        "verdict": comparison and comparison.verdict,
        "sessions": comparison and _records(studies.session_errors(data, rows)),
        "wang": None if wang is None else _records(wang),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _save_decoder(arguments: Namespace, analysis: Any, scores: dict[str, Any], default: Any) -> None:
    """One method that is named is saved as it was scored. Otherwise it is STATIC on features named, or the default."""
    if analysis is None:
        raise InputError("--save-decoder needs EEG. Name recordings, or add --simulated-eeg.")
    key = next(iter(scores)) if len(scores) == 1 else "static"
    if len(scores) > 1 and not (arguments.features or arguments.recentre or arguments.band):
        analysis, what = analysis.for_default_decoder(), "the default Decoder"
        score = default
    else:
        score = scores.get(key) or studies.score_methods(analysis.data, key)[key]
        what = f"{key} on {analysis.recipe.features} features"
    explorer.Decoder.from_analysis(analysis, build(key, score.knobs)).save(arguments.save_decoder)
    notify(f"Wrote {arguments.save_decoder}: {what}, as it was calibrated.")
    if score.error is not None and default.error is not None and score.error > default.error:
        notify(
            f"Its error here is {score.error:.3f}, and the default Decoder's is {default.error:.3f}. To save that one, "
            "leave out --method, --features, --band and --recentre."
        )
