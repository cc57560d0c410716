"""Open up one update of one method, for the "One update" layout."""

import math
from dataclasses import replace

import numpy as np

from explorer.checks import InputError
from explorer.methods import Method
from explorer.methods.latex import USUAL_DIGITS, Notation
from explorer.notices import without_hints
from explorer.plotting.equations import to_mathml
from explorer.plotting.plane import Plane
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.replay import explain_in, replay
from explorer.steps import Step
from explorer.ui.stage.messages import UpdateStep
from explorer.ui.stage.runs import Run

DECODER_UPDATE = (
    "The Decoder's boundary never moves. Its features adapt instead: each trial is measured against a running average "
    "of those before it, so the dots stay where the boundary expects them."
)
MAX_DIGITS = 10  # significant, of a coordinate


def update_step(run: Run, key: str, trial: int) -> UpdateStep:
    """Return the update that a method made after a test trial, counted from 1, in the plane and in MathML."""
    message: UpdateStep = {"run": run.number, "key": key, "trial": trial, "summary": ""}
    label = run.lineup[key].description["label"]
    model, data = run.model_and_data(key)
    if model.needs_signals and model.fixed:
        message["summary"] = f"{label} is fitted once, to the calibration's EEG, so it has no update to work out."
        return message
    try:
        plane, features = _plane_and_features(run, key, model, data)
        step = explain_in(notation_for(plane, features), model, data, trial)
    except InputError as error:
        message["summary"] = f"{label} has no update to show. " + without_hints(error.notice)
        return message
    except Exception as error:  # a user's own method may raise anything, or refuse to be copied
        message["summary"] = f"The working of {label} cannot be shown. It failed with {type(error).__name__}: {error}"
        return message

    if key == DECODER:
        step = _as_decoder(step)
    message["summary"] = step.summary
    message["stages"] = [
        {
            "name": stage.name,
            "text": stage.text,
            "headline": stage.headline,
            "equations": [to_mathml(line) for line in stage.equations],
            "symbols": [[to_mathml(symbol, inline=True), meaning] for symbol, meaning in stage.symbols],
            "skipped": stage.skipped,
        }
        for stage in step.stages
    ]
    message["start"] = plane.points(step.start_means)
    # One feature's trials are drawn at arbitrary heights, which would lengthen the lines.
    message["showsDistances"] = step.distances is not None and plane.shows_features and features.n_features == 2
    if any(stage.name == "share" and not stage.skipped for stage in step.stages):
        message["memberships"] = step.memberships
    return message


def notation_for(plane: Plane, data: Dataset) -> Notation:
    """Return the notation that quotes each point as the axes of this plane read."""
    axes = plane.axes(data.feature_names)
    origins = np.array([axis["origin"] for axis in axes])
    units = np.array([axis["unit"] for axis in axes])
    # Features that lie far from zero, compared with their spread, differ only in their later digits.
    offset = np.abs(origins / units).max(initial=1)
    digits = min(USUAL_DIGITS + round(math.log10(offset)), MAX_DIGITS)
    if plane.shows_features:
        return Notation(data.class_names, digits=digits)
    return Notation(data.class_names, lambda X: origins + units * plane.points(X)[..., : len(axes)], digits)


def _plane_and_features(run: Run, key: str, model: Method, data: Dataset) -> tuple[Plane, Dataset]:
    """Return the plane of a method's panel, and the features that are drawn in it."""
    if key == DECODER:
        return run.plane.for_other_features(data), data
    if model.needs_signals and (own_features := replay(model, data).space):
        return run.plane.for_other_features(own_features), own_features
    return run.plane, data


def _as_decoder(step: Step) -> Step:
    """Reword STATIC's update for the default Decoder, which is STATIC on features that adapt."""
    stages = [replace(stage, text=DECODER_UPDATE) if stage.name == "share" else stage for stage in step.stages]
    return replace(step, summary=DECODER_UPDATE, stages=tuple(stages))
