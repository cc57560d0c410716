"""How well a calibration classifies trials that it has not seen."""

from typing import Any

import numpy as np
from sklearn.base import clone

from explorer.checks import InputError, Ints, class_indices
from explorer.measures import balanced_error
from explorer.methods import Static
from explorer.records import Dataset, Validation

FOLDS = 5
FEWEST, MOST = 3, 500  # trials of each class. Of more, the last are used

AT_CHANCE = (
    "The calibration may be at chance: cross-validation cannot tell it from guessing. If its trials are few, "
    "calibrate on more. Otherwise check the classes and cues, or try other features."
)


def cross_validate(X: Any, y: Ints, extractor: Any = None) -> Validation | None:
    """STATIC on features, or after ``extractor``, which is fitted afresh in each fold. None if trials are too few.

    Each fold holds out a stretch of consecutive trials of each class, since neighbours are alike.
    """
    classes = [np.flatnonzero(y == c)[-MOST:] for c in range(2)]
    counts = np.array([len(trials) for trials in classes])
    if counts.min() < FEWEST:
        return None
    used, wrong, whole = np.sort(np.concatenate(classes)), np.zeros(len(y)), extractor is not None
    if whole:
        extractor, X = extractor._for_refitting(X)
    n_folds = min(FOLDS, counts.min())
    for parts in zip(*(np.array_split(trials, n_folds) for trials in classes), strict=True):
        held = np.sort(np.concatenate(parts))
        rest = np.setdiff1d(used, held)
        known, unseen = X[rest], X[held]
        if extractor is not None:
            try:
                known, unseen = (fresh := clone(extractor)).fit_transform(known, y[rest]), fresh.adapt(unseen)
            except InputError:  # the fold is too small for these features
                return None
        wrong[held] = Static().fit(known, y[rest]).predict(unseen) != y[held]
    return Validation(*balanced_error(wrong[used], y[used]), whole)


def validation_of(data: Dataset) -> Validation | None:
    """That of the whole pipeline where ``load`` has measured it, and otherwise that of the features as they are."""
    if data.validation or data.signals:
        return data.validation
    return cross_validate(data.X_calibration, class_indices(data.y_calibration, data.classes))
