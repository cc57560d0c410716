"""Scores of several methods on one Dataset, and what they mean in plain words."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from explorer.checks import Floats, InputError, Labels
from explorer.measures import chance_flag, error_interval, separability
from explorer.records import Dataset
from explorer.registry import build, method_knobs, unavailable
from explorer.replay import replay, replay_outputs
from explorer.studies.knob_studies import tune

if TYPE_CHECKING:
    from explorer.loading import Analysis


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
        return Score(unavailable=str(error))


def _score(data: Dataset, key: str, knobs: dict[str, Any], tuned: bool) -> Score:
    if reason := unavailable(key, data):
        return Score(unavailable=reason)
    model = build(key, knobs | (tune(data, key, knobs) if tuned else {}))
    fields: dict[str, Any] = {"knobs": {knob.name: getattr(model, knob.name) for knob in model.knobs}}
    if model.needs_signals:
        try:
            trace = replay(model, data)
        except InputError as error:  # too few channels or trials for this one method
            return Score(unavailable=str(error))
        predictions, outputs, fields["notices"] = trace.predictions, trace.scores, trace.notices
    else:
        predictions, outputs = replay_outputs(model, data)
    if data.y_test is not None:
        wrong = int(np.sum(predictions != data.y_test))
        fields["error"], fields["interval"] = wrong / data.n_test, error_interval(wrong, data.n_test)
        fields["kappa"], fields["flag"] = kappa(predictions, data.y_test), chance_flag(wrong, data.n_test)
    return Score(predictions, outputs, **fields)


def reading(data: Dataset) -> str:
    """What the measured r_cls and r_chg imply, by the simulations' rules of thumb."""
    r_cls, r_chg = data.r_cls, data.r_chg
    classes = "overlap heavily" if r_cls < 0.3 else "overlap" if r_cls < 0.6 else "are well separated"
    text = f"r_cls = {r_cls:.2f}: the calibration classes {classes}, as at {ndtr(-np.sqrt(2) * r_cls):.0%} error."
    later = [] if data.y_test is None else [data.X_test[data.y_test == label] for label in data.classes]
    kept = separability(*later) if later and min(map(len, later)) > 1 else r_cls
    if kept < 0.6 * r_cls:
        text += f" On the test trials it is only {kept:.2f}, so the features fit the calibration too closely."
    if min(r_cls, kept) < 0.3:
        text += " Better features matter more here than any method."
    if r_chg < 0.15:
        drift = "the test trials hardly moved, so adapting will gain little and can cost"
    elif r_chg < 0.4:
        drift = "the test trials moved noticeably, so adapting should help if the drift crosses the boundary"
    else:
        drift = "the test trials moved far, so a static classifier fails unless the drift runs along its boundary"
    return f"{text} r_chg = {r_chg:.2f}: {drift}."


def scores_table(scores: Mapping[str, Score]) -> pd.DataFrame:
    rows = [
        (key, score.error, *(score.interval or (None, None)), score.kappa, score.unavailable or score.flag)
        for key, score in scores.items()
    ]
    return pd.DataFrame(rows, columns=["method", "error", "low", "high", "kappa", "note"])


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
