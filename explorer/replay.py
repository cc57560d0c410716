"""Replay a Dataset through a method: calibrate, then for each test trial in order predict, score and update."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from explorer import methods
from explorer.checks import Floats, InputError, Ints, Labels, class_indices
from explorer.methods import first_use
from explorer.methods.latex import Notation
from explorer.methods.lda import History, TraceExtras, new_history
from explorer.records import Dataset, ReplayInputs, Samples, Trace
from explorer.steps import Step

if TYPE_CHECKING:
    from explorer.methods import Method, OnlineClassifier


def replay(model: Method, data: Dataset) -> Trace:
    """Run a method over a Dataset as if the test trials were arriving live.

    Each trial is predicted before the method adapts to it, and no trial is seen early.

    Parameters
    ----------
    model : estimator
        An instance of one of ``explorer.METHODS``, or of your own ``OnlineClassifier``. It is left untouched.
    data : Dataset
        From ``simulate`` or ``load``, or made from your own features.

    Returns
    -------
    Trace
        The predictions, the error, and the model before each trial.

    Examples
    --------
    >>> import explorer
    >>> data = explorer.simulate(r_cls=1.0, r_chg=1.0, drift="shift")
    >>> replay(explorer.Static(), data), replay(explorer.FuzzyCMeans(), data)
    (Trace(200 trials, error 0.485), Trace(200 trials, error 0.095))
    """
    fresh = _unfitted_copy(model)
    if fresh.needs_signals:
        return replace(fresh.trace(data), _inputs=_inputs(model, data))
    y_test, history, extras = first_use.run(partial(_run, keep_models=True), fresh, data)
    second = (history.scores > 0).astype(np.int64)
    mistakes = None if y_test is None else second != y_test
    inputs = _inputs(model, data)
    return Trace(predictions=data.classes[second], mistakes=mistakes, _inputs=inputs, **history._asdict(), **extras)


def replay_outputs(model: Method, data: Dataset) -> tuple[Labels, Floats]:
    """Return the predictions and scores of ``replay``, without the memory that a model for each trial takes."""
    fresh = _unfitted_copy(model)
    if fresh.needs_signals:
        trace = fresh.trace(data)
        return trace.predictions, trace.scores
    _, history, _ = first_use.run(partial(_run, keep_models=False), fresh, data)
    return data.classes[(history.scores > 0).astype(np.int64)], history.scores


def replay_errors(model: Method, samples: Samples) -> Floats:
    """Return the error of ``replay`` on each of many simulated data sets."""
    fresh = _online_copy(model)
    scores = np.empty(samples.y_test.shape)
    # A batch kernel is not inherited: a subclass may have changed what it does.
    replay_many = vars(type(fresh)).get("_replay_many", methods.OnlineClassifier._replay_many)
    replay_many(fresh, samples, scores)
    return np.mean((scores > 0) != samples.y_test, axis=1)


def explain(model: Method, data: Dataset, trial: int) -> Step:
    """Show the working of one update of a method.

    Parameters
    ----------
    model : estimator
        As for ``replay``. It is left untouched.
    data : Dataset
        The trials to replay, up to the one that is explained.
    trial : int
        The test trial that the update follows, counted from 1.

    Returns
    -------
    Step
        With ``start_means`` and ``means``, each (2, n_features); ``memberships``, (n_window, 2); whether the trial
        was ``accepted``; a ``summary`` in words; and the ``equations`` in LaTeX. Its five ``stages`` each have a
        ``name``, a ``text``, their own ``equations``, and the meaning of the ``symbols`` in those.

    Examples
    --------
    >>> import explorer
    >>> step = explain(explorer.FuzzyCMeans(n_ut=40), explorer.simulate(), trial=50)
    >>> step.means.shape, step.memberships.shape
    ((2, 2), (40, 2))
    """
    return explain_in(Notation(data.class_names), model, data, trial)


def explain_in(notation: Notation, model: Method, data: Dataset, trial: int) -> Step:
    """Return what ``explain`` does, with the equations in the coordinates of ``notation``."""
    if not 1 <= trial <= data.n_test:
        raise InputError(f"There is no test trial {trial}. Choose one from 1 to {data.n_test}.")
    if hasattr(model, "_explain_trial"):
        return _unfitted_copy(model)._explain_trial(data, trial, notation)
    compute = partial(_explain, trial=trial, notation=notation)
    return first_use.run(compute, _online_copy(model), data, n_trials=trial)


def _run(
    model: OnlineClassifier, data: Dataset, *, keep_models: bool
) -> tuple[tuple[Ints | None, History, TraceExtras], Floats]:
    """Calibrate and replay. Return the test labels as 0 and 1, the History and the extras; and then the scores."""
    y_test = _calibrate(model, data)
    history = new_history(data.n_test, data.n_features, models=keep_models)
    extras = model._run(data.X_test, y_test, history)
    return (y_test, history, extras), history.scores


def _explain(model: OnlineClassifier, data: Dataset, *, trial: int, notation: Notation) -> tuple[Step, Floats]:
    """Calibrate, and replay up to this trial. Return its Step, and the scores so far."""
    y = _calibrate(model, data)

    def advance(trials: slice) -> Floats:
        X = data.X_test[trials]
        history = new_history(*X.shape, models=False)
        model._run(X, None if y is None else y[trials], history)
        return history.scores

    earlier_scores = advance(slice(trial - 1))
    before = copy.deepcopy(model)
    last_score = advance(slice(trial - 1, trial))
    label = int(y[trial - 1]) if model.uses_labels and y is not None else None
    step = model._explain(before, data.X_test[trial - 1], label, notation)
    return step, np.concatenate([earlier_scores, last_score])


def _inputs(model: Method, data: Dataset) -> ReplayInputs:
    changed = {knob.name: value for knob in model.knobs if (value := getattr(model, knob.name)) != knob.default}
    label = vars(type(model)).get("label") or type(model).__name__  # an inherited label would name another method
    return ReplayInputs(label, changed, model.fixed, model.uses_labels, data._features_only())


def _unfitted_copy(model: Method) -> Any:
    """Return a copy to calibrate. Calibrating replaces all fitted state, so this skips the cost of ``clone``."""
    if not isinstance(model, methods.Method):
        raise InputError(
            f"replay takes one of explorer.METHODS, such as explorer.METHODS['igmm'](), but got {model!r:.60}."
        )
    model._check_knobs()
    fresh: Any = object.__new__(type(model))
    fresh.__dict__.update(vars(model))
    return fresh


def _online_copy(model: Method) -> OnlineClassifier:
    """Return a copy to calibrate, or raise an InputError if the method does not adapt to features."""
    fresh = _unfitted_copy(model)
    if fresh.needs_signals:
        how = "works" if hasattr(fresh, "partial_fit") else "is fitted once,"
        raise InputError(f"{model.label} {how} on EEG signals. Choose a method that adapts online to features.")
    return fresh


def _calibrate(model: OnlineClassifier, data: Dataset) -> Ints | None:
    """Calibrate the model, and return the test labels as 0 and 1."""
    model.classes_ = data.classes
    model._columns = []
    model._calibrate(data.X_calibration, class_indices(data.y_calibration, data.classes))
    return None if data.y_test is None else class_indices(data.y_test, data.classes)
