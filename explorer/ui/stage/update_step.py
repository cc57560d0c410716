"""Open up one update of one method, for the "One update" layout."""

from explorer.checks import InputError
from explorer.notices import without_hints
from explorer.plotting.equations import to_mathml
from explorer.registry import DECODER
from explorer.replay import explain, replay
from explorer.ui.stage.messages import UpdateStep
from explorer.ui.stage.runs import Run

DECODER_UPDATE = (
    "The Decoder's boundary never moves. Its features adapt instead: each trial's covariance is re-centred on a "
    "running mean of those before it, so the points stay where the boundary expects them."
)


def update_step(run: Run, key: str, trial: int) -> UpdateStep:
    """Return the update that a method made after a test trial, counted from 1, in the plane and in MathML."""
    try:
        model, data = run.model_and_data(key)
        step = explain(model, data, trial)
    except InputError as error:
        summary = f"{run.lineup[key].description['label']} has no update to show. " + without_hints(error.notice)
        return {"run": run.number, "key": key, "trial": trial, "summary": summary}

    if key == DECODER:
        plane = run.plane.for_other_features(data)
    elif model.needs_signals and (own_features := replay(model, data).space):
        plane = run.plane.for_other_features(own_features)
    else:
        plane = run.plane
    return {
        "run": run.number,
        "key": key,
        "trial": trial,
        "summary": DECODER_UPDATE if key == DECODER else step.summary,
        "equations": [to_mathml(line) for line in step.equations],
        "start": plane.points(step.start_means),
        "end": plane.points(step.means),
        "memberships": step.memberships,
    }
