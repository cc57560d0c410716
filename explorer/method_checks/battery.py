"""The list of checks that every sound online method passes, and those of them that concern the protocol.

A check raises ``Fault`` with the cause and the remedy, or returns a note on something that is allowed but worth
knowing. What only the built-in methods promise, such as the same answers in any unit, is left to their own tests.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from explorer.checks import Floats
from explorer.fitted_settings import settings_of
from explorer.method_checks.diagnosis import (
    reads_from_outside,
    snapshot,
)
from explorer.method_checks.robustness import (
    learns,
    stays_with_still_trials,
    survives_a_trial_on_a_mean,
    survives_awkward_trials,
    takes_any_number_of_features,
    works_across_its_sliders,
)
from explorer.method_checks.runs import FLOAT32_ROUNDING, N_TEST, SHORT, Fault, Runs, easy_trials, is_finite, same
from explorer.methods import OnlineClassifier
from explorer.methods.borrowed import Borrowed
from explorer.records import Dataset
from explorer.replay import replay

CUTS = (1, 23, 77, N_TEST - 1)  # where the future is altered. The middle two fall inside a block of any usual size
PREDICTING = ("decision_function", "predict", "predict_proba")
NAN_CAUSES = "Look for a division by zero, the log or root of a negative number, or a step that overshoots."


def _predictors(model: OnlineClassifier) -> dict[str, Callable[[Floats], Any]]:
    """Return each way to ask a fitted model for predictions. Of a wrapped classifier, these are its own."""
    asked = model.classifier_ if isinstance(model, Borrowed) else model
    return {name: getattr(asked, name) for name in PREDICTING if hasattr(asked, name)}


def stores_its_settings(runs: Runs) -> None:
    arguments = runs.method.get_params(deep=False)
    for knob in runs.method.knobs:
        if knob.name not in arguments:
            raise Fault(f"The knob {knob.name!r} is not an argument of __init__, so its slider cannot work. Add it.")
    try:
        clone(runs.method)
    except RuntimeError:
        raise Fault(
            "__init__ alters an argument, so scikit-learn cannot copy the method. Only store each argument there, "
            "as in self.rate = rate, and work with it in start."
        ) from None


def runs_to_the_end(runs: Runs) -> None:
    if not is_finite(runs.trace) or not np.isfinite(runs.live_outputs).all():
        raise Fault(f"On ordinary trials, its outputs, means or covariances become NaN or infinite. {NAN_CAUSES}")


def is_repeatable(runs: Runs) -> None:
    shared = (
        "state is shared between copies: a list or an array in the body of the class, a default argument or a global "
        "variable. Make it anew in start, as in self.recent_ = []."
    )
    if not same(runs.trace.scores, runs.replay().scores):
        raise Fault(
            "Two runs on the same trials gave different outputs. Either it draws random numbers without a seed: make "
            f"self.rng_ = np.random.default_rng(0) in start, and draw from that. Or {shared}"
        )
    other_data = easy_trials(seed=1)
    model = runs.fitted()
    other = runs.fitted(other_data)
    outputs = []
    for t in range(SHORT):
        outputs.append(runs.step(model, t))
        runs.step(other, t, other_data)
    if not same(runs.live_outputs[:SHORT], outputs):
        raise Fault(
            f"Running a second copy beside it changed its outputs, so {shared} NumPy's global generator is shared "
            "too: use np.random.default_rng in place of np.random.seed."
        )


def leaves_its_arguments(runs: Runs) -> None:
    model = runs.new()
    before = settings_of(model)
    runs.adapt(runs.fit(model))
    if changed := [name for name, value in settings_of(model).items() if value != before.get(name)]:
        name = changed[0]
        raise Fault(
            f"Running it changed {', '.join(changed)}, given to __init__, so the next run starts from another value. "
            f"Copy it in start, as in self.{name}_ = copy.deepcopy(self.{name}), and change only the copy."
        )


def forgets_earlier_fits(runs: Runs) -> None:
    earlier = easy_trials(seed=1)
    model = runs.adapt(runs.fitted(earlier), earlier)
    if not same(runs.live_outputs, runs.live(runs.fit(model))):
        raise Fault(
            "After a second fit it gives other outputs than a new copy does, so it remembers the first. Set up all "
            "that update changes (lists, counters, random generators) in start, which every fit calls, and not in "
            "__init__."
        )


def leaves_the_trials(runs: Runs) -> None:
    data = copy.deepcopy(runs.data)
    replay(runs.new(), data)
    model = runs.new()
    model.fit(data.X_calibration, data.y_calibration)
    model.partial_fit(data.X_test, data.y_test)
    for predict in _predictors(model).values():
        predict(data.X_test)
    arrays = ("X_calibration", "y_calibration", "X_test", "y_test")
    if not all(np.array_equal(getattr(data, name), getattr(runs.data, name)) for name in arrays):
        raise Fault(
            "It changed an array that it was given, which spoils the data for every other method. Write "
            "X = X - shift in place of X -= shift, and keep X[-n:].copy() in place of X[-n:], which is a view of X."
        )


def leaks_no_labels(runs: Runs) -> None:
    if written := reads_from_outside(runs.method, "y_test"):
        raise Fault(
            f"Its code reads {written}, the labels that it is scored against. Use only the y that update is given. "
            "If these are the labels of another recording, pass them to __init__ as an array with another name."
        )
    if runs.method.uses_labels:
        for cut in CUTS:
            if not same(runs.trace.scores[: cut + 1], runs.replay(runs.with_labels_flipped(cut)).scores[: cut + 1]):
                raise Fault(
                    f"Its outputs up to trial {cut + 1} changed with the labels of that trial and later ones. Classify "
                    "each trial first, and only then learn from its label."
                )
        return
    flipped = runs.with_labels_flipped()
    in_replay = same(runs.trace.scores, runs.replay(flipped).scores)
    if not in_replay or not same(runs.live_outputs, runs.live(runs.fitted(), flipped)):
        raise Fault(
            "Its outputs changed when the test labels were flipped, but it does not declare that it uses labels. If "
            "it is supervised, set uses_labels = True in the class. If not, ignore the y that partial_fit is given."
        )


def does_not_look_ahead(runs: Runs) -> None:
    if written := reads_from_outside(runs.method, "X_test"):
        raise Fault(
            f"Its code reads {written}, which holds trials that have not yet happened. Keep each x that update is "
            "given. If these are the trials of another recording, pass them to __init__ as an array with another name."
        )
    for cut in CUTS:
        X = runs.data.X_test.copy()
        X[cut:] = 2 * X[cut:] + 5
        if not same(runs.trace.scores[:cut], runs.replay(replace(runs.data, X_test=X)).scores[:cut]):
            raise Fault(
                f"Its outputs up to trial {cut} changed when only later trials were altered, so it looks ahead. Use "
                "no statistic of all the test trials, such as their mean: keep a running one in update."
            )


def predicting_changes_nothing(runs: Runs) -> None:
    X = runs.data.X_test
    for name in _predictors(runs.fitted()):
        model = runs.fitted()
        changed = []
        for _ in range(2):  # as calibrated, and then once it has adapted
            before = snapshot(model)
            _predictors(model)[name](X + 3)
            changed += [attribute for attribute, state in snapshot(model).items() if state != before.get(attribute)]
            runs.adapt(model)
        if changed:
            raise Fault(
                f"Calling {name} changed the model's {changed[0]}. Predicting must only read the model, or its answers "
                "could depend on how often it is asked. Move the learning to update, which partial_fit calls."
            )


def predicts_each_trial_alone(runs: Runs) -> None:
    X = runs.data.X_test[:SHORT]
    for name in _predictors(runs.fitted()):
        predict = _predictors(runs.fitted())[name]
        together = np.asarray(predict(X.copy()))
        expected = (SHORT, 2) if name == "predict_proba" else (SHORT,)
        if together.shape != expected:
            raise Fault(f"For {SHORT} trials, {name} returned the shape {together.shape}. Return {expected}.")
        alone = [predict(X[[t]]) for t in range(SHORT)]
        if not same(together.ravel(), np.ravel(alone), FLOAT32_ROUNDING):
            raise Fault(
                f"{name} answers differently for a trial alone than among others, so it uses the rest of the batch, "
                "which looks ahead. Compute no mean or spread of X there: keep a running one in update."
            )


def agrees_with_its_replay(runs: Runs) -> None:
    remedy = (
        "The app calls only start and update, and classifies by the LDA of means_ and covariances_. Move your code "
        "there from fit, partial_fit, predict or decision_function."
    )
    if not same(runs.trace.scores, runs.live_outputs, FLOAT32_ROUNDING):
        raise Fault(f"replay gives other outputs than decision_function and partial_fit do, trial by trial. {remedy}")
    model = runs.adapt(runs.fitted())
    X = easy_trials(seed=1).X_test
    outputs = model.decision_function(X.copy())
    stepped = runs.fitted()
    runs.live(stepped)
    if not same(outputs, stepped.decision_function(X.copy()), FLOAT32_ROUNDING):
        raise Fault(f"partial_fit learns something else from many trials at once than from one at a time. {remedy}")
    if not np.array_equal(model.predict(X.copy()), model.classes_[(outputs > 0).astype(int)]):
        raise Fault(f"predict does not follow the sign of decision_function, as the app does. {remedy}")


def can_be_copied(runs: Runs) -> None:
    model = runs.fitted()
    outputs = []
    for t in range(2 * SHORT):
        if t == SHORT:
            model = copy.deepcopy(model)
        outputs.append(runs.step(model, t))
    if not same(runs.live_outputs[: 2 * SHORT], outputs):
        raise Fault(
            "A copy made during a run carries on differently, so explain, Adaptive and a saved model would be wrong. "
            "It probably keeps a view, as in self.first = self.means_[0]. Use self.means_[0] itself each time."
        )


def takes_any_class_names(runs: Runs) -> None:
    names = np.array(["left", "right"])
    data = runs.data
    renamed = Dataset(data.X_calibration, names[data.y_calibration], data.X_test, names[data.y_test])
    if not same(runs.trace.scores, runs.replay(renamed).scores):
        raise Fault(
            "Its outputs changed when the classes were called left and right. In start and update, y is always 0 or "
            "1, so compare it with those and not with self.classes_."
        )


class Check(NamedTuple):
    """A check, and what to call it."""

    title: str
    """What a method that passes does."""
    run: Callable[[Runs], str | None]
    needs: tuple[Callable[[Runs], str | None], ...] = ()
    """The checks that must pass first, or else this one would report their fault again under a wrong name."""
    applies: Callable[[OnlineClassifier], bool] = lambda method: True


_RUNS = (runs_to_the_end,)
_REPEATS = (is_repeatable,)
_PREDICTS = (predicting_changes_nothing, predicts_each_trial_alone)
CHECKS = (
    Check("Stores its settings", stores_its_settings),
    Check("Runs on ordinary trials", runs_to_the_end, (stores_its_settings,)),
    Check("Gives the same outputs each time", is_repeatable, _RUNS),
    Check("Leaks no labels", leaks_no_labels, _REPEATS),
    Check("Does not look ahead", does_not_look_ahead, _REPEATS),
    Check("Does not change in predict", predicting_changes_nothing, _REPEATS),
    Check("Predicts each trial on its own", predicts_each_trial_alone, (predicting_changes_nothing,)),
    Check("Leaves its settings unchanged", leaves_its_arguments, _RUNS),
    Check("Leaves the data unchanged", leaves_the_trials, _RUNS),
    Check("Forgets an earlier fit", forgets_earlier_fits, (*_REPEATS, leaves_its_arguments)),
    Check("Is the same in replay and live", agrees_with_its_replay, (*_PREDICTS, leaks_no_labels, does_not_look_ahead)),
    Check("Can be copied during a run", can_be_copied, _REPEATS),
    # A wrapped classifier is given the user's own labels, which a setting such as class_weight may name.
    Check("Takes any class names", takes_any_class_names, _REPEATS, lambda method: not isinstance(method, Borrowed)),
    Check("Learns from easy trials", learns, _RUNS),
    Check("Stays with trials that do not drift", stays_with_still_trials, (learns, leaks_no_labels)),
    Check("Takes any number of features", takes_any_number_of_features, _RUNS),
    Check("Survives a trial on a class mean", survives_a_trial_on_a_mean, _RUNS),
    Check("Survives outliers and degenerate features", survives_awkward_trials, _RUNS),
    Check("Works at both ends of each slider", works_across_its_sliders, _RUNS, lambda method: bool(method.knobs)),
)
