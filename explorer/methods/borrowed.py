"""Wrap any linear classifier in scikit-learn's style as a method, so that it can be replayed and shown in the app.

``explorer.register`` calls ``borrow``, which makes a subclass of ``Borrowed`` for that classifier:

>>> from sklearn.linear_model import LogisticRegression
>>> method = borrow(LogisticRegression(), "logistic")
>>> method.summary, method().fit([[0], [2], [4], [6]], [0, 0, 1, 1]).predict([[1], [5]]).tolist()
('never adapts', [0, 1])
"""

import inspect
from typing import ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone

from explorer.checks import Floats, InputError, Ints
from explorer.methods.base import OnlineClassifier, TwoClasses
from explorer.methods.lda import History, classify, record

# Each value of ``adapts``, and the summary that the app shows for it.
ADAPTS_SUMMARIES = {
    "never": "never adapts",
    "labels": "adapts with true labels",
    "predictions": "learns from its own guesses",
    "unlabelled": "adapts without labels",
}
LINEARITY_TOLERANCE = 1e-4  # how far a linear classifier's outputs may be from a plane, as a share of the largest


class Borrowed(OnlineClassifier):
    """A method whose boundary is that of a wrapped classifier. ``means_`` and ``covariances_`` stay as calibrated."""

    classifier: ClassVar[BaseEstimator]
    """The unfitted classifier. ``classifier_`` is its fitted clone."""
    adapts: ClassVar[str]
    """What its ``partial_fit`` is given after each trial: a key of ``ADAPTS_SUMMARIES``."""
    _probability = TwoClasses._probability

    def start(self, X: Floats, y: Ints) -> None:
        """Fit a clone of the classifier, and check that it is linear."""
        # It gets the user's own labels, because parameters such as class_weight may name them.
        self._labels = getattr(self, "classes_", np.arange(2))
        self.classifier_ = clone(self.classifier, safe=False).fit(X, self._labels[y])
        feature_ranges = np.ptp(X, axis=0)
        self._centre = X.mean(axis=0)
        self._reach = np.where(feature_ranges > 0, feature_ranges, 1)  # the step along each feature in _read_boundary
        self._read_boundary()
        outputs = np.ravel(self.classifier_.decision_function(X))
        if np.abs(outputs - self._scores(X)).max() > LINEARITY_TOLERANCE * np.abs(outputs).max():
            raise InputError(
                f"{self.label} has a curved boundary, which cannot be shown. Register a linear classifier."
            )

    def __reduce__(self) -> tuple[object, ...]:
        """Tell pickle how to make the class again. ``borrow`` made it, so it cannot be imported by name."""
        return _rebuild, (self.classifier, self.label, self.adapts), vars(self)

    def _read_boundary(self) -> None:
        """Set the weights and the bias from the classifier's outputs at the centre, and a step along each feature.

        Unlike reading ``coef_``, this also works for a Pipeline.
        """
        probes = np.vstack([self._centre, self._centre + np.diag(self._reach)])
        outputs = np.ravel(self.classifier_.decision_function(probes))
        self._estimate.weights[:] = (outputs[1:] - outputs[0]) / self._reach
        self._estimate.bias[0] = outputs[0] - self._estimate.weights @ self._centre

    def _advance(self, X: Floats, y: Ints | None, history: History) -> None:
        for t, x in enumerate(X):
            output = classify(self._estimate, x, history, t)
            if self.adapts == "never":
                continue
            trial = x[None].copy()
            if self.adapts == "unlabelled":
                self.classifier_.partial_fit(trial)
            else:
                class_index = int(output > 0) if y is None else y[t]
                self.classifier_.partial_fit(trial, self._labels[[class_index]])
            self._read_boundary()
        record(self._estimate, history, len(X))


def _rebuild(classifier: BaseEstimator, label: str, adapts: str) -> Borrowed:
    """Return an unfitted method for pickle to fill in. Pickles name this function, so it cannot be renamed."""
    return borrow(classifier, label, adapts)()


def needs_labels(classifier: BaseEstimator) -> bool:
    """Return whether the classifier's ``partial_fit`` requires more than the trials."""
    try:
        inspect.signature(classifier.partial_fit).bind("X")
    except TypeError:
        return True
    return False


def _default_adapts(classifier: BaseEstimator) -> str:
    if not hasattr(classifier, "partial_fit"):
        return "never"
    return "labels" if needs_labels(classifier) else "unlabelled"


def borrow(classifier: BaseEstimator, label: str, adapts: str | None = None) -> type[Borrowed]:
    """Return a new method class that wraps a copy of the classifier.

    Without ``adapts``, it adapts as the classifier's ``partial_fit`` allows: without labels, with them, or not at all.
    """
    name = type(classifier).__name__
    if not (hasattr(classifier, "fit") and hasattr(classifier, "decision_function")):
        raise InputError(
            f"A {name} cannot be registered. Give a subclass of explorer.OnlineClassifier, or a linear classifier "
            "with fit and decision_function."
        )
    if adapts is None:
        adapts = _default_adapts(classifier)
    if adapts not in ADAPTS_SUMMARIES:
        raise InputError(f"adapts is {adapts!r}. Choose from {', '.join(ADAPTS_SUMMARIES)}.")
    if adapts != "never" and not hasattr(classifier, "partial_fit"):
        raise InputError(f"{name} has no partial_fit, so it cannot adapt. Leave out adapts.")
    if adapts == "unlabelled" and needs_labels(classifier):
        raise InputError(f"{name}'s partial_fit needs y. Let adapts be 'labels' or 'predictions'.")
    class_attributes = {
        "classifier": clone(classifier, safe=False),
        "adapts": adapts,
        "uses_labels": adapts == "labels",
        "label": label,
        "summary": ADAPTS_SUMMARIES[adapts],
        "slow": adapts != "never",
        "__module__": "registered",  # a class from a module of ``explorer`` would be taken for a built-in method
    }
    return type(name, (Borrowed,), class_attributes)
