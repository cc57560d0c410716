"""Cross-validate a calibration, to tell how well it classifies trials that it has not seen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from explorer.checks import Floats, InputError, Ints, class_indices
from explorer.measures import balanced_error
from explorer.methods import Static, first_use
from explorer.notices import Notice
from explorer.records import Dataset, Validation

FOLDS = 5
FEWEST = 3  # trials of each class
MOST = 500  # trials of each class. Of more, the last are used

AT_CHANCE = Notice(
    "The calibration may be at chance, which means no better than guessing. If it has few trials, calibrate on more. "
    "Otherwise check the classes and cues, or try other features.",
    "warning",
)


def cross_validate(X: NDArray[np.floating], y: Ints, extractor: Any = None) -> Validation | None:
    """Return the cross-validated error of STATIC, or None if the trials are too few.

    X is features, or else the input of ``extractor``, a fitted Extractor that is refitted in each fold.
    """
    trials_by_class = [np.flatnonzero(y == c)[-MOST:] for c in range(2)]
    fewest = min(len(trials) for trials in trials_by_class)
    if fewest < FEWEST:
        return None
    refits_features = extractor is not None
    if refits_features:
        extractor, X = extractor._for_refitting(X)

    used = np.sort(np.concatenate(trials_by_class))
    wrong = np.zeros(len(y))
    for held_out in _folds(trials_by_class, min(FOLDS, fewest)):
        train = np.setdiff1d(used, held_out)
        X_train = X[train]
        X_held_out = X[held_out]
        if extractor is not None:
            refitted = clone(extractor)
            try:
                X_train = refitted.fit_transform(X_train, y[train])
                X_held_out = refitted.adapt(X_held_out)
            except InputError:  # the fold is too small for these features
                return None
        fold = Dataset(np.asarray(X_train, float), y[train], np.asarray(X_held_out, float))
        wrong[held_out] = first_use.run(fit_and_predict, Static(), fold) != y[held_out]
    error, interval = balanced_error(wrong[used], y[used])
    return Validation(error, interval, whole=refits_features)


def fit_and_predict(model: Static, fold: Dataset) -> tuple[Ints, Floats]:
    """Return the class, 0 or 1, of each held-out trial, and its score."""
    scores = model.fit(fold.X_calibration, fold.y_calibration).decision_function(fold.X_test)
    return (scores > 0).astype(np.int64), scores


def _folds(trials_by_class: list[Ints], n_folds: int) -> list[Ints]:
    """Return the trials that each fold holds out: a consecutive stretch of each class, since neighbours are alike."""
    first, second = (np.array_split(trials, n_folds) for trials in trials_by_class)
    return [np.sort(np.concatenate(stretches)) for stretches in zip(first, second, strict=True)]


def validation_of(data: Dataset) -> Validation | None:
    """Return the validation that ``load`` measured, or else cross-validate the features as they are."""
    if data.validation or data.signals:
        return data.validation
    return cross_validate(data.X_calibration, class_indices(data.y_calibration, data.classes))
