"""Define the scikit-learn estimators that the methods are built on.

- ``TwoClasses`` checks input, and derives ``predict`` and ``predict_proba`` from ``decision_function``.
- ``Method`` adds what the app and the command line need to know: a label, the knobs, and so on.
- ``OnlineClassifier`` adds the protocol: calibrate once, and then score each trial before learning from it.
"""

import inspect
import warnings
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import DataConversionWarning, NotFittedError
from sklearn.utils import Tags

from explorer.checks import (
    Floats,
    InputError,
    Ints,
    Labels,
    as_features,
    as_labels,
    class_indices,
    column_names,
    two_classes,
)
from explorer.knobs import Knob
from explorer.methods import stages
from explorer.methods.latex import Notation
from explorer.methods.lda import History, TraceExtras, calibrate, classify, fit_lda, new_history, record
from explorer.records import Samples
from explorer.steps import Step


class TwoClasses(ClassifierMixin, BaseEstimator):
    """A two-class classifier. A subclass defines ``decision_function``, which is positive for ``classes_[1]``."""

    def predict(self, X: ArrayLike) -> Labels:
        """Return the label of each trial under the current model. The model does not change.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The trials to classify. A Decoder, or a method that works on the EEG itself, takes trials in the form that
            its ``fit`` does, such as (n_trials, n_channels, n_times).

        Returns
        -------
        ndarray of shape (n_trials,)
            One of ``classes_`` for each trial.
        """
        is_second = self.decision_function(X) > 0
        return self.classes_[is_second.astype(np.int64)]

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the probability of each class under the current model. The model does not change.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The trials to classify. A Decoder, or a method that works on the EEG itself, takes trials in the form that
            its ``fit`` does, such as (n_trials, n_channels, n_times).

        Returns
        -------
        ndarray of shape (n_trials, 2)
            The columns are in the order of ``classes_``.
        """
        p_second = self._probability(self.decision_function(X))
        return np.c_[1 - p_second, p_second]

    def _probability(self, outputs: Floats) -> Floats:
        """Turn outputs into probabilities of the second class. Override this unless the outputs are log odds."""
        return expit(outputs)

    def _check_fitted(self) -> None:
        if not hasattr(self, "classes_"):
            raise NotFittedError(f"This {type(self).__name__} is not calibrated. Call fit(X, y) first.")

    def _check_labels(self, y: ArrayLike | None, n_trials: int) -> Labels:
        """Return the checked labels. The messages are worded as scikit-learn's estimator checks expect."""
        if y is None:
            raise InputError(f"{type(self).__name__} requires y to be passed, but the target y is None. Give labels.")
        if np.asarray(y).shape == (n_trials, 1):
            warnings.warn("A column-vector y was passed when a 1d array was expected.", DataConversionWarning, 3)
        return as_labels(y, n_trials)

    def _remember_columns(self, X: object) -> None:
        """Keep the column names of a DataFrame, and forget those of an earlier fit."""
        self._columns = column_names(X)
        self.__dict__.pop("feature_names_in_", None)
        if self._columns:
            self.feature_names_in_ = np.array(self._columns, object)

    def _new_trials(self, X: ArrayLike) -> Floats:
        """Return X as an array, after checking that it has the features of the calibration."""
        self._check_fitted()
        columns = column_names(X)
        fitted_columns = getattr(self, "_columns", None)
        if columns and fitted_columns and columns != fitted_columns:
            raise InputError(f"X has the columns {columns}. Use the calibration's, in order: {fitted_columns}.")
        return as_features(X, "X", self.n_features_in_, type(self).__name__)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class Method(TwoClasses):
    """A classifier that describes itself, so that the app and the command line can offer it."""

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

    def __init_subclass__(cls, **options: object) -> None:
        """Drop each inherited variant knob that the subclass's ``__init__`` does not take.

        A user's subclass may have been written before its parent gained that knob. It then gets the default, which
        the parent keeps as a class attribute.
        """
        super().__init_subclass__(**options)
        arguments = inspect.signature(cls.__init__).parameters
        cls.knobs = tuple(knob for knob in cls.knobs if not knob.variant or knob.name in arguments)

    def _choice(self, knob: Knob) -> str:
        """Return the checked value of a knob that has choices."""
        return knob.check(getattr(self, knob.name))

    def _check_knobs(self) -> None:
        for knob in self.knobs:
            knob.check(getattr(self, knob.name))


class OnlineClassifier(Method):
    """A two-class classifier that is calibrated once, then adapts trial by trial.

    To write a method in plain NumPy, override ``update``, and also ``start`` if it keeps state of its own. It then
    classifies by the LDA of ``means_`` and ``covariances_``. Pass the class to ``register`` to see it in the app.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    means_ : ndarray of shape (2, n_features)
        The current mean of each class.
    covariances_ : ndarray of shape (2, n_features, n_features)
        The current covariance of each class.
    coef_ : ndarray of shape (1, n_features)
        The weights of the current boundary.
    intercept_ : ndarray of shape (1,)
        The bias of the current boundary.
    n_features_in_ : int
        The number of features seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names seen in ``fit``. It exists only if X was a DataFrame with text for names.
    label, summary : str
        Set these in a subclass: its short name, and what it does in a few words.
    knobs : tuple of Knob
        Set this in a subclass: the arguments of ``__init__`` that get a slider, a flag and a URL key.
    uses_labels : bool
        Set this to True in a subclass whose ``update`` needs each trial's true label.

    Examples
    --------
    >>> from explorer import OnlineClassifier
    >>> class Follower(OnlineClassifier):
    ...     def update(self, x, y):
    ...         self.means_ += 0.5 * (x - self.means_.mean(axis=0))
    >>> model = Follower().fit([[0], [2], [4], [6]], ["left", "left", "right", "right"])
    >>> model.predict([[4]]).tolist()
    ['right']
    >>> model.partial_fit([[7]]).predict([[4]]).tolist()  # the boundary has moved from 3 to 5
    ['left']
    """

    _set_at_fit: ClassVar[tuple[str, ...]] = ()
    """Parameters that shape the fitted state, so changing one needs a new fit. Others apply from the next trial."""

    def start(self, X: Floats, y: Ints) -> None:
        """Set up any state of the method's own. ``fit`` calls this once it has set ``means_`` and ``covariances_``.

        Parameters
        ----------
        X : ndarray of shape (n_trials, n_features)
            The calibration trials.
        y : ndarray of shape (n_trials,)
            The class of each, as its index in ``classes_``: 0 or 1.
        """

    def update(self, x: Floats, y: int | None) -> None:
        """Learn from one trial, by changing ``means_`` and ``covariances_``. The boundary is refitted afterwards.

        Override this, and call ``partial_fit`` to run it. The built-in methods use compiled loops in its place.

        Parameters
        ----------
        x : ndarray of shape (n_features,)
            The trial, which has already been classified.
        y : int or None
            Its true class, 0 or 1, if ``uses_labels`` is set. Otherwise None.
        """
        raise NotImplementedError(f"{type(self).__name__} must define update(self, x, y).")

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Calibrate on labelled trials, forgetting anything learnt before.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The calibration trials, in the order that they were recorded.
        y : array-like of shape (n_trials,)
            Their labels: any two values, with at least two trials of each.

        Returns
        -------
        self
        """
        self._check_knobs()
        features = as_features(X)
        labels = self._check_labels(y, len(features))
        self.classes_ = two_classes(labels)
        self._remember_columns(X)
        self._calibrate(features, class_indices(labels, self.classes_))
        self._fitted_with = {name: getattr(self, name) for name in self._set_at_fit}
        return self

    def partial_fit(self, X: ArrayLike, y: ArrayLike | None = None, classes: object = None) -> Self:
        """Adapt to each trial in turn. If the model is not yet calibrated and labels are given, call ``fit`` instead.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The new trials, in the order that they were recorded.
        y : array-like of shape (n_trials,), optional
            Their true labels. A calibrated method needs them if ``uses_labels`` is set, and otherwise ignores them.
        classes : object, optional
            Ignored. It is accepted because scikit-learn's tools pass it.

        Returns
        -------
        self
        """
        if y is not None and not hasattr(self, "classes_"):
            return self.fit(X, y)
        features = self._new_trials(X)
        self._check_can_adapt()
        indices = None
        if self.uses_labels and y is not None:
            indices = class_indices(as_labels(y, len(features)), self.classes_)
        self._run(features, indices, new_history(*features.shape, models=False))
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the output for each trial under the current model. The model does not change.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_features)
            The trials to score.

        Returns
        -------
        ndarray of shape (n_trials,)
            Positive values mean ``classes_[1]``. Their scale depends on the method; ``predict_proba`` allows for it.
        """
        return self._scores(self._new_trials(X))

    def _probability(self, outputs: Floats) -> Floats:
        # The papers' LDA divides by the sum of the covariances, so its output is half the log odds.
        return expit(2 * outputs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. One from release 0.1 lacks ``_fitted_with``, so its present parameters are assumed."""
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

    def _check_can_adapt(self) -> None:
        """Raise an InputError unless the model can adapt with its parameters as they are now."""
        self._check_knobs()
        for name, value in getattr(self, "_fitted_with", {}).items():
            if getattr(self, name) != value:
                raise InputError(
                    f"{name} is now {getattr(self, name)}, but the model was calibrated with {value}. Call fit again, "
                    "or set it back."
                )

    def _calibrate(self, X: Floats, y: Ints) -> None:
        """Do the work of ``fit``, on features that are already checked and labels of 0 and 1."""
        self.n_features_in_ = X.shape[1]
        self._estimate = calibrate(X, y)
        self.start(X, y)
        if type(self)._advance is OnlineClassifier._advance:  # a user's ``start`` may have moved the means
            fit_lda(self._estimate)

    def _run(self, X: Floats, y: Ints | None, history: History) -> TraceExtras:
        """Call ``_advance``, withholding the labels unless ``uses_labels`` is set. Nothing else may call it."""
        if self.uses_labels and y is None:
            raise InputError(
                f"{self.label or type(self).__name__} adapts with the true label of each test trial, and "
                "there are none. Give the labels, or choose a method that needs no labels."
            )
        return self._advance(X, y if self.uses_labels else None, history) or {}

    def _advance(self, X: Floats, y: Ints | None, history: History) -> TraceExtras | None:
        """Score each trial into ``history`` and then learn from it. Return any further fields of the Trace.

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
        """Fill ``scores``, (n_data_sets, n_test), with the outputs of a replay on each data set.

        The fastest methods run this loop in a kernel too, or it would keep their threads waiting for the GIL.
        """
        history = new_history(*samples.X_test.shape[1:], models=False)
        for i, (X_calibration, y_calibration, X_test, y_test) in enumerate(zip(*samples, strict=True)):
            self._calibrate(X_calibration, y_calibration)
            self._run(X_test, y_test, history)
            scores[i] = history.scores

    def _scores(self, X: Floats) -> Floats:
        """Do the work of ``decision_function``, on features that are already checked."""
        return X @ self._estimate.weights + self._estimate.bias[0]

    def _explain(self, before: Self, x: Floats, y: int | None, notation: Notation) -> Step:
        """Describe the update on x that turned ``before`` into this model.

        The inside of a user's method cannot be seen, so this tells only what changed.
        """
        moved = np.linalg.norm(self.means_ - before.means_, axis=1)
        is_unchanged = stages.same_boundary(before, self)
        if moved.any():
            summary = f"This trial moved the two means by {moved[0]:.3g} and {moved[1]:.3g}."
            move = stages.moved_means("The method's own code moves the means.", before.means_, self.means_, notation)
        else:
            summary = f"This trial moved neither mean, {'nor' if is_unchanged else 'but it moved'} the boundary."
            move = stages.unmoved_means("The method's own code leaves the means where they were.")
        if is_unchanged:
            boundary = stages.unchanged_boundary("The next trial meets the same boundary.")
        elif type(self)._advance is OnlineClassifier._advance:
            boundary = stages.lda_boundary(self, notation)
        else:
            text = "The method sets its boundary itself, and not from the means on the plot."
            boundary = stages.changed_boundary(text, before, self, notation)
        told = "" if y is None else f"The method is now told that the true class is {notation.name(y)}. "
        share = stages.not_shared(
            "This method does not report any shares.",
            f"{told}Only the result of its update can be shown, and not how it was worked out.",
        )
        return stages.build_step(
            summary,
            (stages.arrival(x, notation), stages.linear_output(before, x, notation), share, move, boundary),
            start_means=before.means_,
            means=self.means_,
            memberships=(moved / (moved.sum() or 1))[None],
            accepted=bool(moved.any()) or not is_unchanged,
        )
