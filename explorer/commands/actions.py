"""One function for each command. Results go to stdout and notices to stderr. Each imports only what it needs."""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import explorer
from explorer import studies
from explorer.checks import InputError
from explorer.commands.parser import LOAD_FLAGS
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.registry import build, method_class, method_knobs, unavailable
from explorer.simulate import SCENARIO_KNOBS
from explorer.studies.knob_studies import TUNING_CAVEAT
from explorer.studies.published import OUR_CHOICES
from explorer.studies.scores import predictions_table, reading, score_decoder, scores_table, to_csv
from explorer.studies.subjects import DECODER


def _notify(message: str) -> None:
    print(message, file=sys.stderr)


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}


def _print_table(table: pd.DataFrame) -> None:
    print(table.to_string(index=False, na_rep="-", float_format="{:.3f}".format))


def _check_writable(name: str | None, inputs: Iterable[str] = ()) -> None:
    """Fail before the work, not after it."""
    if name is None:
        return
    path = Path(name)
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {name}. Name a file in a folder that exists and is writable.")
    if any(path.resolve() == Path(source).resolve() for source in inputs):
        raise InputError(f"{name} is also an input, and would be overwritten. Choose another name.")


def _write(name: str, content: bytes) -> None:
    try:
        Path(name).write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror}. Choose another place.") from None
    _notify(f"Wrote {name}.")


def _input_files(arguments: Namespace) -> list[str]:
    return [*arguments.files, *(arguments.test or ()), *(arguments.labels or ())]


def _dataset(arguments: Namespace) -> tuple[Dataset, Any]:
    """The data that the flags describe, and any Analysis behind them. A flag without an effect is refused."""
    simulation, options = (
        _given(arguments, [*SCENARIO_KNOBS, "seed"]),
        _given(arguments, [*LOAD_FLAGS, "test", "labels"]),
    )
    if (arguments.moabb is None) != (arguments.subject is None):
        raise InputError("--moabb and --subject go together, as in --moabb BNCI2014_004 --subject 4. Give both.")
    sources = bool(arguments.files) + len(_given(arguments, ("physionet", "moabb"))) + arguments.simulated_eeg
    if sources > 1:
        raise InputError("Files, --physionet, --moabb and --simulated-eeg are different sources of data. Give one.")
    if not sources:
        if "calibration_trials" in options:
            simulation["n_calibration"] = options.pop("calibration_trials")
        if options:
            raise InputError(
                f"--{next(iter(options)).replace('_', '-')} applies to recordings. Name the calibration files first."
            )
        return explorer.simulate(**simulation), None
    from explorer.loading import analyse

    files = arguments.files
    if arguments.simulated_eeg:
        seed = simulation.pop("seed", 0)
        files = [explorer.simulate_recording(seed, session) for session in range(3)]
    if simulation:
        raise InputError(f"--{next(iter(simulation)).replace('_', '-')} applies to simulated features. Leave it out.")
    if arguments.physionet is not None:
        files, options = (
            explorer.fetch_physionet(arguments.physionet, progress=_notify),
            {"classes": ("T1", "T2")} | options,
        )
    if arguments.moabb is not None:
        files = explorer.fetch_moabb(arguments.moabb, arguments.subject, progress=_notify)
    analysis = analyse(files, **options)
    for notice in analysis.data.notices:
        _notify(notice)
    return analysis.data, analysis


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
    _notify(f"Wrote {arguments.save_decoder}: {what}, as it was calibrated.")
    if score.error is not None and default.error is not None and score.error > default.error:
        _notify(
            f"Its error here is {score.error:.3f}, and the default Decoder's is {default.error:.3f}. To save that one, "
            "leave out --method, --features, --band and --recentre."
        )


def serve(arguments: Namespace) -> None:
    from explorer.ui import server

    server.serve(arguments.port, browser=not arguments.no_browser)


def run(arguments: Namespace) -> None:
    _check_writable(arguments.predictions, _input_files(arguments))
    _check_writable(arguments.save_decoder, [*_input_files(arguments), *filter(None, [arguments.predictions])])
    data, analysis = _dataset(arguments)
    methods, knobs = arguments.method or USUAL_METHODS, _given(arguments, method_knobs())
    scores = studies.score_methods(data, methods, knobs, tuned=arguments.tune)
    if all(score.unavailable for score in scores.values()):
        raise InputError(" ".join(f"{key} is unavailable: {score.unavailable}." for key, score in scores.items()))
    for notice in [TUNING_CAVEAT] * arguments.tune + [notice for score in scores.values() for notice in score.notices]:
        _notify(notice)
    decoder = analysis and score_decoder(analysis)
    rows = scores | ({DECODER: decoder} if decoder else {})
    if arguments.save_decoder:
        _save_decoder(arguments, analysis, scores, decoder)
    if arguments.predictions:
        _write(arguments.predictions, to_csv(predictions_table(data, rows)).encode())
    if arguments.json:
        return print(json.dumps(_summary(data, scores, decoder), indent=2))
    print(
        f"{data.n_calibration} calibration and {data.n_test} test trials "
        f"of {' and '.join(data.class_names)}, {data.n_features} features"
    )
    print(reading(data), end="\n\n")
    table = scores_table(rows).astype(dict.fromkeys(("error", "low", "high", "kappa"), float))
    table.insert(1, "labels", ["yes" if key in scores and method_class(key).uses_labels else "no" for key in rows])
    if arguments.tune:
        table["knobs"] = [
            " ".join(f"{name}={value:g}" for name, value in score.knobs.items()) for score in rows.values()
        ]
    _print_table(table if table["note"].any() else table.drop(columns="note"))
    print(
        "\nlow to high is the 95% interval."
        + (f" The Bayes error is {data.truth.bayes_error:.3f}." if data.truth else "")
        + (" Decoder is the default explorer.Decoder, on the same trials and window." if decoder else "")
    )


def _summary(data: Dataset, scores: dict[str, Any], decoder: Any) -> dict[str, Any]:
    def describe(score: Any, uses_labels: bool) -> dict[str, Any]:
        fields = {name: getattr(score, name) for name in ("error", "interval", "kappa", "flag", "knobs", "unavailable")}
        unscored = data.y_test is None and score.predictions is not None
        return fields | {"uses_labels": uses_labels} | ({"predictions": score.predictions.tolist()} if unscored else {})

    return {
        "n_calibration": data.n_calibration,
        "n_test": data.n_test,
        "n_features": data.n_features,
        "classes": data.classes.tolist(),
        **{
            name: value if math.isfinite(value) else None
            for name, value in (("r_cls", data.r_cls), ("r_chg", data.r_chg))
        },
        "bayes_error": data.truth and data.truth.bayes_error,
        "methods": {key: describe(score, method_class(key).uses_labels) for key, score in scores.items()},
        "decoder": decoder and describe(decoder, uses_labels=False),
    }


def export(arguments: Namespace) -> None:
    from explorer.ui import export as exporting
    from explorer.ui import live, settings

    kind = Path(arguments.out).suffix.lower().removeprefix(".")
    exporting.check_format(kind)
    _check_writable(arguments.out, _input_files(arguments))
    data, methods = _dataset(arguments)[0], list(dict.fromkeys(arguments.method or USUAL_METHODS))
    values = settings.defaults() | {name: knob.default for name, knob in SCENARIO_KNOBS.items()}
    values |= _given(arguments, [*SCENARIO_KNOBS, "seed", *method_knobs()]) | {"n_calibration": data.n_calibration}
    values |= {"methods": methods, "source": "features" if data.truth else "data"}
    values["layout"] = "overlay" if arguments.overlay else "panels"
    if arguments.tune:
        values |= studies.tune(data, [key for key in methods if not unavailable(key, data)], values)
        _notify(TUNING_CAVEAT)
    _write(arguments.out, exporting.export(live.start_run(values, data), kind, arguments.trial))


def sweep(arguments: Namespace) -> None:
    _check_writable(arguments.out)
    axes, knobs = _given(arguments, SCENARIO_KNOBS), _given(arguments, method_knobs())
    preset = arguments.preset or (None if axes.keys() & {"r_cls", "r_chg"} else "liu-fcm")
    grid = studies.PRESETS[preset].vary(**axes) if preset else studies.Grid(axes)
    own = {
        key: {name: value for name, value in own.items() if name not in knobs} for key, own in grid.own_knobs.items()
    }
    grid = replace(
        grid,
        methods=arguments.method or grid.methods,
        knobs=knobs,
        own_knobs=own,
        **_given(arguments, ("repeats", "seed")),
    )

    def progress(done: float) -> None:
        print(f"\r{done:.0%} of {grid.n_datasets:,} data sets", end="\n" * (done == 1), file=sys.stderr)

    table = studies.sweep(
        grid,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        progress=progress if sys.stderr.isatty() else None,
    )
    _write(arguments.out, table.to_csv(index=False, lineterminator="\n").encode())
    by = [name for name in grid.axes if name not in ("r_cls", "r_chg")]
    print("Mean error")
    _print_table(
        table.pivot_table(index=by, columns="method", values="error", sort=False)
        .rename_axis(columns=None)
        .reset_index()
    )
    if preset and axes.keys() <= {"n_features"}:
        for title, part in (
            ("Beside the paper's Table I", studies.compare_with_paper(table)),
            ("The papers' claims", studies.check_claims(table)),
        ):
            if len(part):
                print(f"\n{title}")
                _print_table(part)
        print(f"\n{OUR_CHOICES}")


def subjects(arguments: Namespace) -> None:
    _check_writable(arguments.out)
    table = studies.score_subjects(
        arguments.folder,
        list(dict.fromkeys(["static", *(arguments.method or USUAL_METHODS)])),
        _given(arguments, method_knobs()),
        tuned=arguments.tune,
        decoder=True,
        notify=_notify,
        **_given(arguments, [*LOAD_FLAGS, "calibration_files", "pattern", "label_folder", "moabb", "subjects"]),
    )
    if arguments.tune:
        _notify(TUNING_CAVEAT)
    if arguments.out:
        own = table["method"] == DECODER  # a column, so that every row is still a method's
        beside = table[own].set_index("subject")[["error", "kappa"]].add_prefix("decoder_")
        _write(arguments.out, to_csv(table[~own].join(beside, "subject")).encode())
    for measure in ("error", "kappa"):
        print(measure.capitalize())
        _print_table(
            table.pivot_table(index="subject", columns="method", values=measure, sort=False)
            .rename_axis(columns=None)
            .reset_index()
        )
        print()
    print(
        "Means, and paired differences in error from static (margin: half the 95% interval; p: Wilcoxon, uncorrected)"
    )
    _print_table(studies.paired_comparison(table))
