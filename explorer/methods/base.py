"""The scikit-learn estimator that every online method is."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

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


class Method(ClassifierMixin, BaseEstimator):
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
    slow: ClassVar[bool] = False
    """Whether the app should draw the other methods without waiting for it."""

    def _check_knobs(self) -> None:
        for knob in self.knobs:
            knob.check(getattr(self, knob.name))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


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

    def start(self, X: Floats, y: Ints) -> None:
        """Set up state from the calibration trials, whose labels are 0 and 1. ``means_`` is already set."""

    def update(self, x: Floats, y: int | None) -> None:
        """Change ``means_`` and ``covariances_`` after the trial x. y is 0 or 1 if ``uses_labels``."""
        raise NotImplementedError(f"{type(self).__name__} must define update(self, x, y).")

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Calibrate on labelled trials, X (n_trials, n_features), forgetting anything learnt before."""
        self._check_knobs()
        features = as_features(X)
        labels = as_labels(y, len(features))
        self.classes_ = two_classes(labels)
        self._columns = _column_names(X)
        self._calibrate(features, class_indices(labels, self.classes_))
        return self

    def partial_fit(self, X: ArrayLike, y: ArrayLike | None = None, classes: object = None) -> Self:
        """Adapt to each row of X in turn. A method that uses no labels ignores ``y``; ``fit`` fixed the classes."""
        features = self._new_trials(X)
        self._check_knobs()
        indices = None
        if self.uses_labels and y is not None:
            indices = class_indices(as_labels(y, len(features)), self.classes_)
        self._run(features, indices, new_history(*features.shape, models=False))
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """The current output for each row of X. The model does not change."""
        return self._scores(self._new_trials(X))

    def predict(self, X: ArrayLike) -> Labels:
        """The current label for each row of X. The model does not change."""
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(np.int64)]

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

    def _new_trials(self, X: ArrayLike) -> Floats:
        if not hasattr(self, "classes_"):
            raise NotFittedError(f"This {type(self).__name__} is not calibrated. Call fit(X, y) first.")
        features = as_features(X, "X", self.n_features_in_)
        columns = _column_names(X)
        if columns and self._columns and columns != self._columns:
            raise InputError(f"X has the columns {columns}. Use the calibration's, in order: {self._columns}.")
        return features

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
