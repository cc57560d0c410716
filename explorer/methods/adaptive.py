"""Adaptive: a wrapper for tools that call only ``fit`` and ``predict``."""

import copy
from typing import Any, Self

import numpy as np
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.utils import get_tags

from explorer.checks import Floats, InputError
from explorer.fitted_settings import check_unchanged, settings_of
from explorer.methods.base import TwoClasses
from explorer.methods.borrowed import needs_labels


class Adaptive(MetaEstimatorMixin, TwoClasses):
    """Adapt through the trials that ``predict`` is given: judge one, learn from it, go on to the next.

    Each call starts from a copy of the calibrated estimator, so calls do not affect each other. Within a call
    the order matters, so give the trials as they were recorded. This is what ``cross_val_score`` and MOABB need.

    Parameters
    ----------
    estimator : a method that needs no labels online, or a ``Decoder`` that holds one.

    >>> from explorer import PooledMean
    >>> model = Adaptive(PooledMean(uc=1)).fit([[0], [2], [4], [6]], [0, 0, 1, 1])
    >>> model.predict([[9], [7]]).tolist(), model.estimator_.predict([[9], [7]]).tolist()
    ([1, 0], [1, 1])
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any = None) -> Self:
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
        self._remember_columns(X)
        self._fitted_with = settings_of(self)
        return self

    @property
    def n_features_in_(self) -> int:
        return self.estimator_.n_features_in_

    def decision_function(self, X: Any) -> Floats:
        """The output for each trial, after adapting to those before it."""
        return self._in_turn("decision_function", X)

    def predict_proba(self, X: Any) -> Floats:
        """The probabilities for each trial, after adapting to those before it."""
        return self._in_turn("predict_proba", X)

    def _in_turn(self, question: str, X: Any) -> Floats:
        self._check_fitted()
        check_unchanged(self, self._fitted_with)
        model, options = copy.deepcopy(self.estimator_), []
        if get_tags(model).input_tags.two_d_array:
            X = self._new_trials(X)
        elif hasattr(X, "load_data"):  # mne.Epochs have no length until their bad trials are dropped
            X = X.copy().load_data()
        for t in range(len(X)):
            options.append(getattr(model, question)(trial := X[t : t + 1]))
            model.partial_fit(trial)
        return np.concatenate(options) if options else getattr(model, question)(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        return tags
