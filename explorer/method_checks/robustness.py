"""The checks that a method learns from easy trials, and gives numbers on awkward ones. ``battery.py`` lists them."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from explorer.checks import Floats, InputError
from explorer.method_checks.diagnosis import (
    SHAPES,
    describe_error,
    label_hint,
    lost_update,
    update_is_ignored,
)
from explorer.method_checks.runs import N_CALIBRATION, N_TEST, SHORT, Fault, Runs, easy_trials, is_finite, same
from explorer.records import Dataset
from explorer.replay import replay

CHANCE = 0.4  # an error on the easy trials that is no better than guessing
COLLAPSED = 0.5  # of the calibration's distance between the means, which does not change in the easy trials
LONG = 300  # trials, in which a small error of sign grows beyond doubt
RUNAWAY = 10  # standard deviations from the trials
ARTEFACT = 1e3  # standard deviations; a Gaussian's density there underflows to 0


def _never_moves(runs: Runs) -> bool:
    return same(runs.trace.weights[0], runs.trace.weights[-1]) and same(runs.trace.bias[:1], runs.trace.bias[-1:])


def _separation(means: Floats) -> float:
    return float(np.linalg.norm(means[1] - means[0]))


def learns(runs: Runs) -> str | None:
    if update_is_ignored(runs.method):
        raise Fault(
            "Its update is never called, since the built-in method that it inherits from has a compiled loop of its "
            "own. Inherit from explorer.OnlineClassifier."
        )
    error = runs.trace.error
    assert error is not None
    if error > CHANCE:
        found = f"It gets {error:.0%} of trials wrong, where a classifier that never adapts gets under 10% wrong."
        if (runs.at_defaults.trace.error or 0) <= CHANCE:
            return f"{found} It does better with its default settings."
        raise Fault(
            f"{found} Look for a wrong sign, swapped classes, or one value that is broadcast to both means: "
            f"{SHAPES}{label_hint(runs.method)}"
        )
    # Indexing by None selects both classes, so both means are drawn to the middle.
    has_collapsed = _separation(runs.trace.means[-1]) < COLLAPSED * _separation(runs.trace.means[0])
    if has_collapsed and (hint := label_hint(runs.method)):
        raise Fault(f"Its two means have drawn together.{hint}")
    if runs.method.fixed or getattr(runs.method, "adapts", None) == "never" or not _never_moves(runs):
        return None
    if (cause := lost_update(runs.adapt(runs.fitted()))) and _never_moves(runs.at_defaults):
        raise Fault(f"Its boundary never moved. {cause}")
    return (
        f"Its boundary never moved in {N_TEST} trials. To adapt, update must change self.means_ or self.covariances_."
    )


def _runaway_distance(runs: Runs) -> float:
    """Return how far the means end from trials that do not drift, if that is far and causes mistakes, or else 0."""
    still = easy_trials(n_calibration=N_CALIBRATION + LONG)  # only its test trials drift
    X = still.X_calibration
    y = still.y_calibration
    trace = runs.replay(Dataset(X[:N_CALIBRATION], y[:N_CALIBRATION], X[N_CALIBRATION:], y[N_CALIBRATION:]))
    assert trace.mistakes is not None
    distance = float(np.linalg.norm(trace.means[-1].mean(axis=0) - X.mean(axis=0)))
    return distance if distance > RUNAWAY and trace.mistakes[-N_TEST:].mean() > CHANCE / 2 else 0


def stays_with_still_trials(runs: Runs) -> str | None:
    distance = _runaway_distance(runs)
    if not distance:
        return None
    found = f"On {LONG} trials that do not drift, its means ran {distance:.2g} standard deviations away from them."
    if not _runaway_distance(runs.at_defaults):
        return f"{found} With its default settings they stay."
    raise Fault(f"{found} Look for a wrong sign: a mean must move towards the trial, as in mean += rate * (x - mean).")


def takes_any_number_of_features(runs: Runs) -> None:
    remedy = "Take the number of features from the data, as in len(x), and check which axis each sum runs over."
    for n_features in (3, 1, 6):
        try:
            trace = runs.replay(easy_trials(n_features, n_test=SHORT))
        except InputError:  # a deliberate refusal
            continue
        except Exception as error:
            described = describe_error(error, runs.method)
            raise Fault(f"It works with 2 features, but not with {n_features}. {described} {remedy}") from error
        if not is_finite(trace):
            raise Fault(f"It works with 2 features, but gives NaN or infinity with {n_features}. {remedy}")


def survives_a_trial_on_a_mean(runs: Runs) -> None:
    for c, n_before in product(range(2), (0, SHORT)):
        model = runs.fitted()
        for t in range(n_before):
            runs.step(model, t)
        model.partial_fit(model.means_[[c]], [c])
        outputs = [runs.step(model, t) for t in range(3)]
        if not all(np.isfinite(values).all() for values in (outputs, model.means_, model.covariances_)):
            raise Fault(
                "A trial that falls exactly on a class mean makes it NaN. That trial's distance is 0, and something "
                "is divided by it. Keep distances above zero, as in np.maximum(distances, 1e-12)."
            )


def _awkward_trials() -> Iterator[tuple[str, Dataset, str]]:
    """Yield what real recordings sometimes hold: a description, the trials, and the remedy for NaN."""
    data = easy_trials(n_test=SHORT)
    X = data.X_test.copy()
    X[7] += ARTEFACT
    yield (
        "one trial far from all others",
        replace(data, X_test=X),
        "Both its densities are 0, which gives 0 / 0. Work with log densities, and subtract the larger before np.exp.",
    )
    ridge = "Add a small number to each variance before you divide by it or invert the covariance."
    for description, change in (
        ("a constant feature", lambda X: np.c_[X[:, 0], np.ones(len(X))]),
        ("two equal features", lambda X: X[:, [0, 0]]),
    ):
        yield description, replace(data, X_calibration=change(data.X_calibration), X_test=change(data.X_test)), ridge
    yield "only four calibration trials", easy_trials(n_calibration=4, n_test=SHORT), ridge


def survives_awkward_trials(runs: Runs) -> str | None:
    refused = []
    reason = ""
    for description, data, remedy in _awkward_trials():
        try:
            trace = runs.replay(data)
        except Exception as error:  # stopping is allowed, since it gives no wrong number
            refused.append(description)
            reason = reason or describe_error(error, runs.method)
            continue
        if not is_finite(trace):
            raise Fault(f"With {description} it gives NaN or infinity, and so silently stops classifying. {remedy}")
    return f"It stops with {', or with '.join(refused)}. {reason}" if refused else None


def works_across_its_sliders(runs: Runs) -> None:
    data = easy_trials(n_test=SHORT)
    for knob in runs.method.knobs:
        for value in knob.choices or knob.slider[:2]:
            where = f"With {knob.name}={value!r}, which its control offers"
            remedy = "Handle that value, or leave it out of the knob's slider."
            try:
                trace = replay(runs.new().set_params(**{knob.name: knob.check(value)}), copy.deepcopy(data))
            except Exception as error:
                raise Fault(f"{where}, it stops. {describe_error(error, runs.method)} {remedy}") from error
            if not is_finite(trace):
                raise Fault(f"{where}, it gives NaN or infinity. {remedy}")
