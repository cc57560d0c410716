"""Scores of several methods on one Dataset, and what they mean in plain words."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from explorer.checks import Floats, InputError, Labels
from explorer.measures import summarise_error
from explorer.methods import METHODS, Method
from explorer.notices import without_hints
from explorer.records import Dataset
from explorer.registry import build, method_knobs, method_label, unavailable
from explorer.replay import replay, replay_outputs
from explorer.studies.knob_studies import tune
from explorer.validation import validation_of

if TYPE_CHECKING:
    from explorer.loading import Analysis

UNEVEN = 0.4  # a share of the trials


@dataclass(frozen=True, eq=False)
class Score:
    """One method's result. The figures are None without test labels, and everything is if it is unavailable."""

    predictions: Labels | None = None
    outputs: Floats | None = None
    error: float | None = None
    interval: tuple[float, float] | None = None
    kappa: float | None = None
    flag: str = ""
    knobs: dict[str, Any] = field(default_factory=dict)
    unavailable: str | None = None
    notices: tuple[str, ...] = ()
    data: Dataset | None = field(default=None, repr=False)
    model: Method | None = field(default=None, repr=False)
    """Replayed on ``data``, it gives this score."""

    @property
    def uses_labels(self) -> bool:
        return self.model is not None and self.model.uses_labels


def row_label(key: str) -> str:
    """What to call a method's key, or the name of another row of scores."""
    return method_label(key) if key in METHODS else key


def kappa(predictions: Labels, labels: Labels) -> float:
    """Cohen's kappa for two classes; 0 where agreement is certain by chance."""
    predicted, true = np.mean(predictions == labels[0]), np.mean(labels == labels[0])
    expected = predicted * true + (1 - predicted) * (1 - true)
    return float((np.mean(predictions == labels) - expected) / (1 - expected)) if expected < 1 else 0.0


def score_methods(
    data: Dataset, methods: Sequence[str], knobs: Mapping[str, Any] | None = None, *, tuned: bool = False
) -> dict[str, Score]:
    """Replay each method with whichever ``knobs`` it has, after tuning them on the calibration if asked."""
    if unknown := sorted((knobs or {}).keys() - method_knobs().keys()):
        raise InputError(f"There is no knob {unknown[0]!r}. Choose from {', '.join(method_knobs())}.")
    keys = [methods] if isinstance(methods, str) else methods
    return {key: _score(data, key, dict(knobs or {}), tuned) for key in keys}


def score_decoder(analysis: "Analysis") -> Score | None:
    """The default ``Decoder`` on the same trials, channels and window. None if they hold only features."""
    if analysis.trials.are_features:
        return None
    try:
        return _score(analysis.for_default_decoder().data, "static", {}, tuned=False)
    except InputError as error:
        return Score(unavailable=without_hints(error.notice))


def _score(data: Dataset, key: str, knobs: dict[str, Any], tuned: bool) -> Score:
    if reason := unavailable(key, data):
        return Score(unavailable=reason)
    model, fields = build(key, knobs), {}
    if model.needs_signals:
        try:
            fields["notices"] = (trace := replay(model, data)).notices
        except InputError as error:  # too few channels or trials for this one method
            return Score(unavailable=without_hints(error.notice))
    if tuned:
        model = build(key, knobs | tune(data, key, knobs))
    done = model.needs_signals and not tuned
    predictions, outputs = (trace.predictions, trace.scores) if done else replay_outputs(model, data)
    return _scored(data, model, predictions, outputs, **fields)


def _scored(data: Dataset, model: Method, predictions: Labels, outputs: Floats, notices: tuple[str, ...] = ()) -> Score:
    fields: dict[str, Any] = {"knobs": {knob.name: getattr(model, knob.name) for knob in model.knobs}}
    if data.y_test is not None:
        fields |= summarise_error(predictions != data.y_test, data.y_test, independent=model.fixed)._asdict()
        fields["kappa"] = kappa(predictions, data.y_test)
    return Score(predictions, outputs, notices=notices, data=data, model=model, **fields)


def sizes(data: Dataset) -> str:
    return (
        f"{data.n_calibration} calibration and {data.n_test} test trials of {' and '.join(data.class_names)}, "
        f"{data.n_features} features"
    )


def reading(data: Dataset) -> str:
    """What was measured of the calibration and the drift. It forecasts nothing: r_chg does not tell what will help."""
    text = (
        "The calibration has too few trials to cross-validate." if not data.signals or data.n_calibration < 20 else ""
    )
    if validation := validation_of(data):
        low, high = validation.interval
        text = f"Cross-validated, the calibration has {validation.error:.0%} error ({low:.0%}–{high:.0%})"
        text += " as a mean of its two classes" if _rarer_share(data.y_calibration) < UNEVEN else ""
        if validation.whole:
            text += ", with the features refitted in each fold."
        else:
            text += "." if data.truth else ", or more if the features were fitted to these trials."
        text += " That cannot be told from chance." * validation.at_chance
    measured = f"r_cls = {data.r_cls:.2f} within the calibration, and r_chg = {data.r_chg:.2f} from it to the test."
    if data.y_test is not None and 0 < (rarer := _rarer_share(data.y_test)) < UNEVEN:
        measured += f" The test classes are uneven: always naming the commoner has {rarer:.0%} error, so read kappa."
    return f"{text} {measured}".strip()


def _rarer_share(labels: Labels) -> float:
    return float(min(share := np.mean(labels == labels[0]), 1 - share))


def session_errors(data: Dataset, scores: Mapping[str, Score]) -> pd.DataFrame:
    """Each method's error in each file or session of the test, or in each third of a single one.

    The columns are session, first (its first trial, from 1), n_trials, method and error.
    """
    if data.y_test is None:
        raise InputError("Errors need the labels of the test trials. Add their labels.")
    parts = data.sessions
    if len(parts) < 2:
        thirds = np.array_split(np.arange(data.n_test), min(3, data.n_test))
        parts = tuple((f"trials {third[0] + 1}–{third[-1] + 1}", int(third[0])) for third in thirds)
    rows = [
        (name, start + 1, stop - start, key, np.mean(score.predictions[start:stop] != data.y_test[start:stop]))
        for (name, start), (_, stop) in pairwise([*parts, ("", data.n_test)])
        for key, score in scores.items()
        if score.predictions is not None
    ]
    return pd.DataFrame(rows, columns=["session", "first", "n_trials", "method", "error"])


def scores_table(scores: Mapping[str, Score], paired: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each method. ``paired``, a Comparison's table, adds difference, difference_low and difference_high."""
    rows = [
        (key, score.error, *(score.interval or (None, None)), score.kappa, score.unavailable or score.flag)
        for key, score in scores.items()
    ]
    table = pd.DataFrame(rows, columns=["method", "error", "low", "high", "kappa", "note"])
    if paired is None:
        return table
    return table.join(
        paired.set_index("method").rename(columns={"low": "difference_low", "high": "difference_high"}), "method"
    )


def predictions_table(data: Dataset, scores: Mapping[str, Score]) -> pd.DataFrame:
    """A row for each test trial: its label if known, and each method's prediction and output."""
    columns: dict[str, Any] = {"trial": np.arange(data.n_test) + 1}
    if data.y_test is not None:
        columns["label"] = data.y_test
    for key, score in scores.items():
        if score.predictions is not None:
            columns |= {key: score.predictions, f"{key} output": score.outputs}
    return pd.DataFrame(columns)


def features_table(data: Dataset) -> pd.DataFrame:
    """A row for each trial, the calibration first."""
    table = pd.DataFrame(np.vstack([data.X_calibration, data.X_test]), columns=list(data.feature_names))
    test_labels = [None] * data.n_test if data.y_test is None else data.y_test.tolist()
    table.insert(0, "label", pd.Series(data.y_calibration.tolist() + test_labels, dtype=object), allow_duplicates=True)
    table.insert(0, "set", ["calibration"] * data.n_calibration + ["test"] * data.n_test, allow_duplicates=True)
    return table


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no name or label can run as a spreadsheet formula."""

    def defuse(cell: Any) -> Any:
        risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r"))
        return "'" + cell if risky else cell

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(defuse, table.columns))
    writer.writerows(map(defuse, row) for row in table.astype(object).where(table.notna(), "").to_numpy())
    return stream.getvalue()
