"""``bci-explorer run`` without --decoder: score the methods, and print a recommendation and a table, or JSON."""

import json
import math
from argparse import Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

import explorer
from explorer import studies
from explorer.checks import InputError
from explorer.commands.console import check_extension, check_outputs, given_options, notify, print_table, write_file
from explorer.commands.sources import dataset_from_flags, input_files
from explorer.methods import USUAL_METHODS
from explorer.notices import as_notice, for_command_line
from explorer.records import Dataset
from explorer.registry import DECODER, build, knobs_text, method_class, method_knobs
from explorer.shell import flag_for
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.studies.paired import ABOUT_INTERVALS, Comparison
from explorer.studies.recommendation import Recommendation, recommend
from explorer.studies.score_tables import predictions_table, to_csv
from explorer.studies.scores import Score, describe_sizes, score_decoder
from explorer.studies.signal_studies import ABOUT_WANG, CLASSICAL_GMM
from explorer.validation import validation_of

if TYPE_CHECKING:
    from explorer.loading import Analysis


def load(arguments: Namespace) -> "tuple[Dataset, Analysis | None]":
    """Check the names of the files that will be written, and then load or simulate the Dataset."""
    check_extension(arguments.report, "html")
    check_outputs([arguments.predictions, arguments.save_decoder, arguments.report], input_files(arguments))
    return dataset_from_flags(arguments)


def main(arguments: Namespace, data: Dataset, analysis: "Analysis | None") -> None:
    knobs = given_options(arguments, method_knobs())
    method_scores = _score_methods(arguments, data, knobs)
    wang = studies.wang_differences(data, knobs=knobs) if arguments.wang else None
    decoder_score = score_decoder(analysis) if analysis else None
    scores = dict(method_scores)
    if decoder_score:
        scores[DECODER] = decoder_score
    comparison = None if data.y_test is None else studies.compare_methods(data, scores)
    # A Comparison adds STATIC if it was not asked for. The table and the report show it; JSON and CSV do not.
    shown_scores = comparison.scores if comparison else scores

    if arguments.save_decoder:
        _save_decoder(arguments, analysis, method_scores, decoder_score)
    if arguments.predictions:
        write_file(arguments.predictions, to_csv(predictions_table(data, scores)).encode())
    if arguments.report:
        write_file(arguments.report, _report(arguments, data, shown_scores, comparison, wang))

    recommendation = recommend(data, scores, comparison)
    if arguments.json:
        print(json.dumps(_json_summary(data, scores, comparison, recommendation, wang), indent=2))
        return
    next_step = _next_step(arguments, recommendation, decoder_score)
    print(f"{recommendation} {next_step}".strip(), end="\n\n")
    print(describe_sizes(data), studies.reading(data), sep="\n", end="\n\n")
    print_table(_text_table(shown_scores, comparison, show_knobs=arguments.tune))
    _print_footnotes(data, shown_scores, comparison)
    if wang is not None:
        print(f"\nWang's comparison. {ABOUT_WANG} Differences are from the {CLASSICAL_GMM}, with 95% intervals.")
        print_table(wang)


def _score_methods(arguments: Namespace, data: Dataset, knobs: Mapping[str, object]) -> dict[str, Score]:
    """Score the chosen methods, and print their notices. Refuse to go on if none of them can run."""
    scores = studies.score_methods(data, arguments.method or USUAL_METHODS, knobs, tuned=arguments.tune)
    if all(score.unavailable for score in scores.values()):
        raise InputError(" ".join(f"{key} is unavailable: {score.unavailable}." for key, score in scores.items()))
    if arguments.tune:
        notify(TUNING_CAVEAT)
    for score in scores.values():
        for notice in score.notices:
            notify(notice)
    return scores


def _save_decoder(
    arguments: Namespace, analysis: "Analysis | None", method_scores: dict[str, Score], default_score: Score | None
) -> None:
    """Save a Decoder as it was scored.

    With a single --method it is that method. Otherwise it is STATIC on the features that the flags choose, or, if they
    choose none, the default Decoder.
    """
    if analysis is None:
        raise InputError("--save-decoder needs EEG. Name recordings, or add --simulated-eeg.")
    if default_score is None:
        raise InputError("--save-decoder needs EEG, and these files hold features. Name the recordings themselves.")
    key = next(iter(method_scores)) if len(method_scores) == 1 else "static"
    chooses_features = arguments.features or arguments.recentre or arguments.band
    if len(method_scores) == 1 or chooses_features:
        score = method_scores.get(key) or studies.score_methods(analysis.data, key)[key]
        description = f"{key} on {analysis.recipe.features} features"
    else:
        analysis = analysis.for_default_decoder()
        score = default_score
        description = "the default Decoder"
    explorer.Decoder.from_analysis(analysis, build(key, score.knobs)).save(arguments.save_decoder)
    notify(f"Wrote {arguments.save_decoder}: {description}, as it was calibrated.")
    default_error = default_score.error
    if score.error is not None and default_error is not None and score.error > default_error:
        notify(
            f"Its error here is {score.error:.3f}, and the default Decoder's is {default_error:.3f}. "
            "To save that one, leave out --method, --features, --band and --recentre."
        )


def _report(
    arguments: Namespace,
    data: Dataset,
    scores: Mapping[str, Score],
    comparison: Comparison | None,
    wang: pd.DataFrame | None,
) -> bytes:
    from explorer.ui.export.findings import Findings, wang_heading, wang_html  # loads Matplotlib

    wang_sections = () if wang is None else (wang_heading(), wang_html(wang))
    notices = (TUNING_CAVEAT,) if arguments.tune else ()
    return Findings(data, scores, comparison).page(arguments.command_line, *wang_sections, notices=notices)


def _next_step(arguments: Namespace, recommendation: Recommendation, decoder_score: Score | None) -> str:
    """Return a sentence with the flags that act on the recommendation, or "". The app has a button in its place."""
    if recommendation.longer_calibration:
        step = f"give --calibration-trials {recommendation.longer_calibration}"
        if arguments.test:
            step = f"name all the recordings in order, without --test, and {step}"
        return f"To do that, {step}."

    can_save = decoder_score is not None and not decoder_score.unavailable
    if recommendation.key is None or not can_save or arguments.save_decoder:
        return ""
    if recommendation.key != DECODER:
        return f"To save it, run this again with --method {recommendation.key} --save-decoder decoder.npz."
    # With any of these, --save-decoder would write something other than the default Decoder.
    conflicting = [flag_for(name) for name in ("method", "features", "band", "recentre") if getattr(arguments, name)]
    without = f", and without {' or '.join(conflicting)}" if conflicting else ""
    return f"To save it, run this again with --save-decoder decoder.npz{without}."


def _uses_labels(key: str) -> bool:
    """Return whether a method needs test labels. Its Score cannot say so if the method is unavailable."""
    return key != DECODER and method_class(key).uses_labels


def _differences_from_static(comparison: Comparison | None) -> dict[str, list[float]]:
    """Return [difference, low, high] for each method that was compared with STATIC."""
    if comparison is None:
        return {}
    return {key: numbers for key, *numbers in comparison.table().to_numpy()}


def _text_table(scores: Mapping[str, Score], comparison: Comparison | None, *, show_knobs: bool) -> pd.DataFrame:
    numeric_columns = ("error", "low", "high", "kappa")
    table = studies.scores_table(scores).astype(dict.fromkeys(numeric_columns, float))  # so that None prints as "-"
    table.insert(1, "uses labels", ["yes" if _uses_labels(key) else "no" for key in scores])
    if comparison:
        cells = {
            key: f"{difference:+.3f} ({low:+.3f} to {high:+.3f})"
            for key, (difference, low, high) in _differences_from_static(comparison).items()
        }
        table.insert(table.columns.get_loc("note"), "error vs STATIC", [cells.get(key, "-") for key in scores])
    if show_knobs:
        table["knobs"] = [knobs_text(score.knobs) for score in scores.values()]
    if not table["note"].any():
        table = table.drop(columns="note")
    return table


def _print_footnotes(data: Dataset, scores: Mapping[str, Score], comparison: Comparison | None) -> None:
    if comparison:
        print(f"\n{comparison.verdict}\n")
        print(f"The columns low and high give the error's 95% interval, for this one calibration. {ABOUT_INTERVALS}")
    if data.truth:
        print(
            f"The Bayes error is {data.truth.bayes_error:.3f}: no classifier that judges each trial alone can do "
            "better on average."
        )
    if DECODER in scores:
        print("Decoder is the default explorer.Decoder, on the same trials and window, with tangent features.")


def _json_summary(
    data: Dataset,
    scores: Mapping[str, Score],
    comparison: Comparison | None,
    recommendation: Recommendation,
    wang: pd.DataFrame | None,
) -> dict[str, object]:
    """Return what --json prints. docs/reference.md lists the keys, and users' scripts rely on them."""
    differences = _differences_from_static(comparison)
    methods = {key: _json_score(data, key, score, differences.get(key)) for key, score in scores.items()}
    decoder = methods.pop(DECODER, None)
    calibration = None
    if validation := validation_of(data):
        calibration = validation._asdict() | {"at_chance": validation.at_chance}
    return {
        "recommended": recommendation.key,
        "recommendation": str(recommendation),
        "warnings": [for_command_line(notice) for notice in data.notices if as_notice(notice).kind == "warning"],
        "n_calibration": data.n_calibration,
        "n_test": data.n_test,
        "n_features": data.n_features,
        "classes": data.classes.tolist(),
        "r_cls": _finite_or_none(data.r_cls),
        "r_chg": _finite_or_none(data.r_chg),
        "bayes_error": data.truth.bayes_error if data.truth else None,
        "methods": methods,
        "decoder": decoder,
        "calibration": calibration,
        "winner": comparison.winner if comparison else None,
        "verdict": comparison.verdict if comparison else None,
        "sessions": _json_rows(studies.session_errors(data, scores)) if comparison else None,
        "wang": None if wang is None else _json_rows(wang),
    }


def _json_score(data: Dataset, key: str, score: Score, difference: list[float] | None) -> dict[str, object]:
    fields = {name: getattr(score, name) for name in ("error", "interval", "kappa", "flag", "knobs", "unavailable")}
    if data.y_test is None and score.predictions is not None:
        fields["predictions"] = score.predictions.tolist()
    fields["uses_labels"] = _uses_labels(key)
    fields["difference"] = difference[0] if difference else None
    fields["difference_interval"] = difference[1:] if difference else None
    return fields


def _finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None  # JSON has no infinity


def _json_rows(table: pd.DataFrame) -> list[dict[str, object]]:
    """Return a table as a list of rows, with None in place of NaN, which JSON lacks."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
