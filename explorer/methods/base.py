"""The scikit-learn estimator that every online method is."""

import inspect
import warnings
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import DataConversionWarning, NotFittedError

from explorer.checks import (
    Floats,
    InputError,
    Ints,
    Labels,
    as_features,
    as_labels,
    class_indices,
    two_classes,
)
from explorer.knobs import Knob
from explorer.methods.lda import History, calibrate, classify, fit_lda, new_history, record
from explorer.records import Samples, Step


class TwoClasses(ClassifierMixin, BaseEstimator):
    """What follows from ``decision_function``, whose output is positive for the second of ``classes_``."""

    def predict(self, X: ArrayLike) -> Labels:
        """The current label for each trial of X. The model does not change."""
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(np.int64)]

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The probability of each class under the current model, (n_trials, 2). The model does not change."""
        second = self._probability(self.decision_function(X))
        return np.c_[1 - second, second]

    def _probability(self, outputs: Floats) -> Floats:
        """Of the second class. Here the outputs are log odds."""
        return expit(outputs)

    def _check_fitted(self) -> None:
        if not hasattr(self, "classes_"):
            raise NotFittedError(f"This {type(self).__name__} is not calibrated. Call fit(X, y) first.")

    def _target(self, y: ArrayLike | None, n_trials: int) -> Labels:
        if y is None:
            raise InputError(f"{type(self).__name__} requires y to be passed, but the target y is None. Give labels.")
        if np.asarray(y).shape == (n_trials, 1):
            warnings.warn("A column-vector y was passed when a 1d array was expected.", DataConversionWarning, 3)
        return as_labels(y, n_trials)

    def _remember_columns(self, X: Any) -> None:
        self._columns = _column_names(X)
        self.__dict__.pop("feature_names_in_", None)
        if self._columns:
            self.feature_names_in_ = np.array(self._columns, object)

    def _new_trials(self, X: ArrayLike) -> Floats:
        self._check_fitted()
        columns, known = _column_names(X), getattr(self, "_columns", None)
        if columns and known and columns != known:
            raise InputError(f"X has the columns {columns}. Use the calibration's, in order: {known}.")
        return as_features(X, "X", self.n_features_in_, type(self).__name__)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class Method(TwoClasses):
    """What the app and the command line need to know about any method."""

    label: ClassVar[str] = ""
    """Its short name, such as "iGMM"."""
    summary: ClassVar[str] = ""
    """What it does, in a few words."""
    knobs: ClassVar[tuple[Knob, ...]] = ()
    """The constructor arguments that get a slider, a flag and a URL key."""
    uses_labels: ClassVar[bool] = False
    """Whether it is told each test trial's label after predicting it."""
    needs_signals: ClassVar[bool] = False
    """Whether it works on the EEG itself. Such a method has its own ``trace(data)``, which replay calls."""
    fixed: ClassVar[bool] = False
    """Whether it stays as calibrated, so that one mistake cannot lead to the next."""
    slow: ClassVar[bool] = False
    """Whether the app should draw the other methods without waiting for it."""

    def __init_subclass__(cls, **options: Any) -> None:
        """A subclass may be older than a variant. The variant's default is then a class attribute of its parent."""
        super().__init_subclass__(**options)
        arguments = inspect.signature(cls.__init__).parameters
        cls.knobs = tuple(knob for knob in cls.knobs if not knob.variant or knob.name in arguments)

    def _choice(self, knob: Knob) -> str:
        return knob.check(getattr(self, knob.name))

    def _check_knobs(self) -> None:
        for knob in self.knobs:
            knob.check(getattr(self, knob.name))


class OnlineClassifier(Method):
    """A two-class classifier that is calibrated once, then adapts trial by trial.

    To write a method in plain NumPy, override ``update``, and ``start`` if it keeps state of its own.
    It then classifies by the LDA of ``means_`` and ``covariances_``.

    Attributes
    ----------
    classes_ : (2,) the labels, sorted. A positive output means the second.
    means_, covariances_ : (2, n_features) and (2, n_features, n_features), the current class estimates.
    coef_, intercept_ : (1, n_features) and (1,), the linear part of the current boundary.
    """

    _set_at_fit: ClassVar[tuple[str, ...]] = ()
    """Parameters that shape the fitted state. Any other takes effect from the next trial."""

    def start(self, X: Floats, y: Ints) -> None:
        """Set up state from the calibration trials, whose labels are 0 and 1. ``means_`` is already set."""

    def update(self, x: Floats, y: int | None) -> None:
        """Change ``means_`` and ``covariances_`` after the trial x. y is 0 or 1 if ``uses_labels``."""
        raise NotImplementedError(f"{type(self).__name__} must define update(self, x, y).")

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Calibrate on labelled trials, X (n_trials, n_features), forgetting anything learnt before."""
        self._check_knobs()
        features = as_features(X)
        labels = self._target(y, len(features))
        self.classes_ = two_classes(labels)
        self._remember_columns(X)
        self._calibrate(features, class_indices(labels, self.classes_))
        self._fitted_with = {name: getattr(self, name) for name in self._set_at_fit}
        return self

    def partial_fit(self, X: ArrayLike, y: ArrayLike | None = None, classes: object = None) -> Self:
        """Adapt to each row of X in turn. A method that uses no labels ignores ``y``.

        On a model that is not yet calibrated, a call with labels calibrates it, as ``fit`` does.
        """
        if y is not None and not hasattr(self, "classes_"):
            return self.fit(X, y)
        features = self._new_trials(X)
        self._check_ready()
        indices = None
        if self.uses_labels and y is not None:
            indices = class_indices(as_labels(y, len(features)), self.classes_)
        self._run(features, indices, new_history(*features.shape, models=False))
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """The current output for each row of X. The model does not change."""
        return self._scores(self._new_trials(X))

    def _probability(self, outputs: Floats) -> Floats:
        """The papers' LDA divides by the sum of the covariances, so its output is half the log odds."""
        return expit(2 * outputs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from release 0.1 does not say what it was calibrated with."""
        super().__setstate__(state)
        if "classes_" in state and "_fitted_with" not in state:
            self._fitted_with = {name: getattr(self, name) for name in self._set_at_fit}

    @property
    def means_(self) -> Floats:
        return self._estimate.means

    @means_.setter
    def means_(self, value: ArrayLike) -> None:
        self._estimate.means[...] = value

    @property
    def covariances_(self) -> Floats:
        return self._estimate.covariances

    @covariances_.setter
    def covariances_(self, value: ArrayLike) -> None:
        self._estimate.covariances[...] = value

    @property
    def coef_(self) -> Floats:
        return self._estimate.weights[None].copy()

    @property
    def intercept_(self) -> Floats:
        return self._estimate.bias.copy()

    def _check_ready(self) -> None:
        """To adapt with the knobs as they are now."""
        self._check_knobs()
        for name, value in getattr(self, "_fitted_with", {}).items():
            if getattr(self, name) != value:
                raise InputError(
                    f"{name} is now {getattr(self, name)}, but the model was calibrated with {value}. Call fit again, "
                    "or set it back."
                )

    def _calibrate(self, X: Floats, y: Ints) -> None:
        """``fit`` for arrays that are already checked."""
        self.n_features_in_ = X.shape[1]
        self._estimate = calibrate(X, y)
        self.start(X, y)

    def _run(self, X: Floats, y: Ints | None, history: History) -> dict[str, Any]:
        """The one door to ``_advance``. Labels get through only to a method that declares that it uses them."""
        if self.uses_labels and y is None:
            raise InputError(
                f"{self.label or type(self).__name__} adapts with the true label of each test trial, and "
                "there are none. Give the labels, or choose a method that needs no labels."
            )
        return self._advance(X, y if self.uses_labels else None, history) or {}

    def _advance(self, X: Floats, y: Any, history: History) -> dict[str, Any] | None:
        """Score each trial and then update on it. Return any further fields of the Trace.

        The built-in methods replace this loop with a compiled kernel.
        """
        fit_lda(self._estimate)
        for t, x in enumerate(X):
            classify(self._estimate, x, history, t)
            self.update(x.copy(), None if y is None else int(y[t]))
            fit_lda(self._estimate)
        record(self._estimate, history, len(X))
        return None

    def _replay_many(self, samples: Samples, scores: Floats) -> None:
        """Fill ``scores`` with the outputs on each data set.

        The fastest methods run this loop in a kernel too, or it would keep their threads waiting for the GIL.
        """
        history = new_history(*samples.X_test.shape[1:], models=False)
        for i, (X_calibration, y_calibration, X_test, y_test) in enumerate(zip(*samples, strict=True)):
            self._calibrate(X_calibration, y_calibration)
            self._run(X_test, y_test, history)
            scores[i] = history.scores

    def _scores(self, X: Floats) -> Floats:
        return X @ self._estimate.weights + self._estimate.bias[0]

    def _explain(self, before: Self, x: Floats, y: int | None) -> Step:
        """Describe the update on x that turned ``before`` into this model."""
        moved = np.linalg.norm(self.means_ - before.means_, axis=1)
        return Step(
            summary=f"This trial moved the two means by {moved[0]:.3g} and {moved[1]:.3g}.",
            start_means=before.means_,
            means=self.means_,
            memberships=(moved / (moved.sum() or 1))[None],
            accepted=bool(moved.any()),
        )


def _column_names(X: Any) -> list[str]:
    return [name for name in getattr(X, "columns", ()) if isinstance(name, str)]
