"""Any scikit-learn-style linear classifier, as a method that can be replayed and watched."""

import inspect
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone

from explorer.checks import Floats, InputError, Ints
from explorer.methods.base import OnlineClassifier, TwoClasses
from explorer.methods.lda import History, classify, record

ADAPTS = {
    "never": "never adapts",
    "labels": "adapts with true labels",
    "predictions": "learns from its own guesses",
    "unlabelled": "adapts without labels",
}


class Borrowed(OnlineClassifier):
    """The boundary is the classifier's own. The class means on show stay those of the calibration."""

    classifier: ClassVar[Any]
    adapts: ClassVar[str]
    _probability = TwoClasses._probability

    def start(self, X: Floats, y: Ints) -> None:
        self._labels = getattr(self, "classes_", np.arange(2))  # its own parameters may name the classes
        self.classifier_ = clone(self.classifier, safe=False).fit(X, self._labels[y])
        self._centre, self._reach = X.mean(axis=0), np.where(np.ptp(X, axis=0) > 0, np.ptp(X, axis=0), 1)
        self._read_boundary()
        outputs = np.ravel(self.classifier_.decision_function(X))
        if np.abs(outputs - self._scores(X)).max() > 1e-4 * np.abs(outputs).max():
            raise InputError(
                f"{self.label} has a curved boundary, which cannot be shown. Register a linear classifier."
            )

    def __reduce__(self) -> Any:
        """Its class was made by ``borrow``, and cannot be found by name."""
        return _rebuild, (self.classifier, self.label, self.adapts), vars(self)

    def _read_boundary(self) -> None:
        """From its outputs at the centre and a step along each feature, which also serves for a Pipeline."""
        probes = np.vstack([self._centre, self._centre + np.diag(self._reach)])
        outputs = np.ravel(self.classifier_.decision_function(probes))
        self._estimate.weights[:] = (outputs[1:] - outputs[0]) / self._reach
        self._estimate.bias[0] = outputs[0] - self._estimate.weights @ self._centre

    def _advance(self, X: Floats, y: Any, history: History) -> None:
        for t, x in enumerate(X):
            output = classify(self._estimate, x, history, t)
            if self.adapts != "never":
                label = y[t] if self.uses_labels else int(output > 0)
                self.classifier_.partial_fit(
                    x[None].copy(), *([] if self.adapts == "unlabelled" else [self._labels[[label]]])
                )
                self._read_boundary()
        record(self._estimate, history, len(X))


def _rebuild(*arguments: Any) -> Borrowed:
    return borrow(*arguments)()


def needs_labels(classifier: Any) -> bool:
    """Whether its ``partial_fit`` cannot be called with trials alone."""
    try:
        inspect.signature(classifier.partial_fit).bind("X")
    except TypeError:
        return True
    return False


def borrow(classifier: Any, label: str, adapts: str | None = None) -> type[Borrowed]:
    """Without ``adapts``, it adapts as its ``partial_fit`` allows: without labels, with them, or not at all."""
    name = type(classifier).__name__
    if not (hasattr(classifier, "fit") and hasattr(classifier, "decision_function")):
        raise InputError(
            f"A {name} cannot be registered. Give a subclass of explorer.OnlineClassifier, or a linear classifier "
            "with fit and decision_function."
        )
    if adapts is None:
        adapts = (
            "never"
            if not hasattr(classifier, "partial_fit")
            else "labels"
            if needs_labels(classifier)
            else "unlabelled"
        )
    if adapts not in ADAPTS:
        raise InputError(f"adapts is {adapts!r}. Choose from {', '.join(ADAPTS)}.")
    if adapts != "never" and not hasattr(classifier, "partial_fit"):
        raise InputError(f"{name} has no partial_fit, so it cannot adapt. Leave out adapts.")
    if adapts == "unlabelled" and needs_labels(classifier):
        raise InputError(f"{name}'s partial_fit needs y. Let adapts be 'labels' or 'predictions'.")
    about = {"classifier": clone(classifier, safe=False), "adapts": adapts, "uses_labels": adapts == "labels"}
    about |= {"label": label, "summary": ADAPTS[adapts], "slow": adapts != "never", "__module__": "registered"}
    return type(name, (Borrowed,), about)
