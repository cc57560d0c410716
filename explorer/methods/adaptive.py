"""Let a method adapt inside tools that call only ``fit`` and ``predict``, such as ``cross_val_score`` and MOABB."""

import copy
import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.utils import Tags, get_tags

from explorer.checks import Floats, InputError, Labels
from explorer.class_order import CANNOT_JUDGE, RESTORE_ORDER, is_sorted_by_class
from explorer.fitted_settings import check_unchanged, settings_of
from explorer.methods.base import TwoClasses
from explorer.methods.borrowed import needs_labels

_SORTED_CALIBRATION = (
    "The calibration trials are sorted by class. If the test trials are too, as in MOABB's Cho2017, adaptation cannot "
    "be judged on them: a method that adapts takes each block of one class for drift."
)


class Adaptive(MetaEstimatorMixin, TwoClasses):
    """A wrapper whose ``predict`` classifies one trial, learns from it, and goes on to the next.

    This lets a method adapt inside ``cross_val_score`` and MOABB, which never call ``partial_fit``. Each call starts
    from a copy of the calibrated estimator, so calls do not affect each other. Within a call the order matters, so
    give the trials as they were recorded. It warns of trials that are sorted by class, wherever it can see their
    classes: in ``fit``, in ``score``, and in the events of Epochs.

    Parameters
    ----------
    estimator : estimator
        A method that adapts without labels, or a ``Decoder`` that holds one.

    Attributes
    ----------
    estimator_ : estimator
        A calibrated clone of ``estimator``. Predicting does not change it.
    classes_ : ndarray of shape (2,)
        The two labels, sorted. A positive output means ``classes_[1]``.
    n_features_in_ : int
        The number of features seen in ``fit``, where the estimator has that attribute.

    Examples
    --------
    The first trial moves the boundary from 3 to 9, so the second falls on its other side:

    >>> from explorer import Adaptive, PooledMean
    >>> model = Adaptive(PooledMean(uc=1)).fit([[0], [2], [4], [6]], [0, 0, 1, 1])
    >>> model.predict([[9], [7]]).tolist()
    [1, 0]
    >>> model.estimator_.predict([[9], [7]]).tolist()  # without adapting
    [1, 1]
    """

    def __init__(self, estimator: BaseEstimator) -> None:
        self.estimator = estimator

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Calibrate a clone of the estimator.

        Parameters
        ----------
        X : array-like or mne.Epochs
            The calibration trials, in a form that the estimator takes: features of shape (n_trials, n_features), or
            EEG of shape (n_trials, n_channels, n_times).
        y : array-like of shape (n_trials,), optional
            Their labels, unless the estimator can do without.

        Returns
        -------
        self
        """
        name = type(self.estimator).__name__
        if not hasattr(self.estimator, "partial_fit"):
            raise InputError(
                f"{name} has no partial_fit, so it cannot adapt. Give a method, or a Decoder, "
                "which joins features and a method."
            )
        if getattr(self.estimator, "uses_labels", False) or needs_labels(self.estimator):
            raise InputError(
                f"This {name} adapts with each trial's true label, which predict is never given. Choose a method "
                "that needs no labels, or use explorer.replay."
            )
        self.estimator_ = clone(self.estimator).fit(X, y)
        self.classes_ = self.estimator_.classes_
        _warn_if_sorted(_event_codes(X) if y is None else y, _SORTED_CALIBRATION)
        self._remember_columns(X)
        self._fitted_with = settings_of(self)
        return self

    @property
    def n_features_in_(self) -> int:
        return self.estimator_.n_features_in_

    def predict(self, X: ArrayLike) -> Labels:
        """Return the label of each trial, after adapting to those before it.

        Parameters
        ----------
        X : array-like or mne.Epochs
            The trials, in the order that they were recorded, and in the form that ``fit`` was given.

        Returns
        -------
        ndarray of shape (n_trials,)
            One of ``classes_`` for each trial.
        """
        return super().predict(X)

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return the output for each trial, after adapting to those before it.

        Parameters
        ----------
        X : array-like or mne.Epochs
            The trials, in the order that they were recorded, and in the form that ``fit`` was given.

        Returns
        -------
        ndarray of shape (n_trials,)
            Positive values mean ``classes_[1]``.
        """
        return self._predict_and_adapt("decision_function", X)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the probability of each class for each trial, after adapting to those before it.

        Parameters
        ----------
        X : array-like or mne.Epochs
            The trials, in the order that they were recorded, and in the form that ``fit`` was given.

        Returns
        -------
        ndarray of shape (n_trials, 2)
            The columns are in the order of ``classes_``.
        """
        return self._predict_and_adapt("predict_proba", X)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the share of trials that ``predict`` gets right.

        Parameters
        ----------
        X : array-like or mne.Epochs
            The trials, in the order that they were recorded, and in the form that ``fit`` was given.
        y : array-like of shape (n_trials,)
            Their true labels, from which nothing is learnt.
        sample_weight : array-like of shape (n_trials,), optional
            How much each trial counts.

        Returns
        -------
        float
        """
        accuracy = super().score(X, y, sample_weight)
        _warn_if_sorted(y, CANNOT_JUDGE)
        return accuracy

    def _predict_and_adapt(self, method_name: Literal["decision_function", "predict_proba"], X: Any) -> Floats:
        """Call that method of a copy of the estimator on each trial in turn, with ``partial_fit`` after each."""
        self._check_fitted()
        check_unchanged(self, self._fitted_with)
        model = copy.deepcopy(self.estimator_)
        if get_tags(model).input_tags.two_d_array:
            X = self._new_trials(X)
        elif hasattr(X, "load_data"):  # mne.Epochs have no length until their bad trials are dropped
            X = X.copy().load_data()
        _warn_if_sorted(_event_codes(X), CANNOT_JUDGE)
        n_trials = len(X)
        predict = getattr(model, method_name)
        if n_trials == 0:
            return predict(X)  # the estimator decides whether that is an error
        outputs = []
        for t in range(n_trials):
            trial = X[t : t + 1]
            outputs.append(predict(trial))
            model.partial_fit(trial)
        return np.concatenate(outputs)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        return tags


def _event_codes(X: Any) -> list[int]:
    """Return the code of each trial's event, in Epochs or a list of them. Other input has none."""
    parts = X if isinstance(X, list | tuple) else [X]
    return [code for part in parts if hasattr(part, "event_id") for code in part.events[:, 2]]


def _warn_if_sorted(labels: ArrayLike, message: str) -> None:
    if is_sorted_by_class(labels):
        warnings.warn(f"{message} {RESTORE_ORDER}", stacklevel=3)
