"""Run fresh copies of the method that is being checked, so that no check can affect it or another check."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from explorer.checks import Floats
from explorer.methods import OnlineClassifier
from explorer.records import Dataset, Trace
from explorer.replay import replay

N_CALIBRATION = 60
N_TEST = 90  # enough to fill a window of 40 trials and a history of 40 estimates, and go on
SHORT = 20  # test trials, for checks that try many cases
SEPARATION = 4.0  # between the class means, in standard deviations: the best possible error is 2%
DRIFT = 1.0  # over the test trials, in standard deviations
ROUNDING = 1e-8  # of the largest output; compiled and plain arithmetic differ by less
FLOAT32_ROUNDING = 1e-5  # for outputs that a method may compute in two ways, and in single precision


class Fault(Exception):
    """What a check found: the cause, and the remedy."""


def is_finite(trace: Trace) -> bool:
    return all(np.isfinite(values).all() for values in (trace.scores, trace.means, trace.covariances, trace.weights))


def easy_trials(
    n_features: int = 2, n_calibration: int = N_CALIBRATION, n_test: int = N_TEST, seed: int = 0
) -> Dataset:
    """Return two round, well separated classes that drift slowly, which every kind of method can classify.

    They are made here, so that a change to the simulator cannot change a verdict.
    """
    rng = np.random.default_rng(seed)
    y = np.r_[rng.permutation(n_calibration) % 2, rng.permutation(n_test) % 2]
    drift = np.r_[np.zeros(n_calibration), np.linspace(0, DRIFT, n_test)]
    along_diagonal = SEPARATION * y + drift
    X = rng.normal(size=(len(y), n_features)) + along_diagonal[:, None] / np.sqrt(n_features)
    return Dataset(X[:n_calibration], y[:n_calibration], X[n_calibration:], y[n_calibration:])


def same(first: ArrayLike, second: ArrayLike, rounding: float = ROUNDING) -> bool:
    """Return whether two sets of outputs differ by no more than rounding."""
    first = np.asarray(first, float)
    second = np.asarray(second, float)
    if first.shape != second.shape:
        return False
    return bool(np.allclose(first, second, rtol=0, atol=rounding * np.abs(first).max(), equal_nan=True))


class Runs:
    """Runs a method by the two routes that users take, since a subclass can override either without the other.

    ``replay`` is the route of the app and the studies. ``fit``, ``decision_function`` and ``partial_fit`` are the
    route of a Decoder and of scikit-learn.
    """

    def __init__(self, method: OnlineClassifier) -> None:
        self.method = method
        self.data = easy_trials()

    def new(self) -> OnlineClassifier:
        return copy.deepcopy(self.method)

    def fit(self, model: OnlineClassifier, data: Dataset | None = None) -> OnlineClassifier:
        data = data or self.data
        model.fit(data.X_calibration.copy(), data.y_calibration.copy())
        return model

    def fitted(self, data: Dataset | None = None) -> OnlineClassifier:
        return self.fit(self.new(), data)

    def adapt(self, model: OnlineClassifier, data: Dataset | None = None) -> OnlineClassifier:
        """Return a fitted model, once it has adapted to all the test trials in one call."""
        data = data or self.data
        model.partial_fit(data.X_test.copy(), copy.copy(data.y_test))
        return model

    def replay(self, data: Dataset | None = None) -> Trace:
        return replay(self.new(), copy.deepcopy(data or self.data))

    def step(self, model: OnlineClassifier, t: int, data: Dataset | None = None) -> float:
        """Return the model's output for test trial t, and then let it adapt to that trial."""
        data = data or self.data
        assert data.y_test is not None
        output = np.ravel(model.decision_function(data.X_test[[t]]))[0]
        model.partial_fit(data.X_test[[t]], data.y_test[[t]])
        return float(output)

    def live(self, model: OnlineClassifier, data: Dataset | None = None) -> Floats:
        """Return a fitted model's output for each test trial, as it adapts to one after another."""
        data = data or self.data
        return np.array([self.step(model, t, data) for t in range(data.n_test)])

    def with_labels_flipped(self, first: int = 0) -> Dataset:
        """Return the trials with the wrong label for each test trial from ``first`` on."""
        assert self.data.y_test is not None
        y = self.data.y_test.copy()
        y[first:] = 1 - y[first:]
        return replace(self.data, y_test=y)

    @cached_property
    def trace(self) -> Trace:
        """The replay that the checks compare others with."""
        return self.replay()

    @cached_property
    def live_outputs(self) -> Floats:
        """The same, by the other route."""
        return self.live(self.fitted())

    @cached_property
    def at_defaults(self) -> "Runs":
        """The method with its default settings, which tell a fault from a poor choice of settings."""
        try:
            return Runs(type(self.method)())
        except TypeError:  # it has a setting with no default
            return self
