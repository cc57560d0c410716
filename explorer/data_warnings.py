"""Look for signs that a Dataset, though readable, would give misleading scores."""

import numpy as np
from scipy.stats import median_abs_deviation

from explorer.class_order import CANNOT_JUDGE, RESTORE_ORDER, has_sorted_test, is_sorted_by_class
from explorer.notices import Notice
from explorer.records import Dataset

FAR = 50  # robust standard deviations from the median
NO_TEST_LABELS = "Test trials have no labels, so there are predictions but no scores."
SORTED_TEST = f"{CANNOT_JUDGE} {RESTORE_ORDER}"


def data_warnings(data: Dataset) -> list[Notice]:
    """Return a warning for each sign that the data show."""
    texts = (_check_test_labels(data), _check_order(data), _check_copied_trials(data), _check_far_values(data))
    return [Notice(text, "warning") for text in texts if text]


def _check_test_labels(data: Dataset) -> str | None:
    if data.y_test is None:
        return NO_TEST_LABELS
    if len(np.unique(data.y_test)) == 1:
        return "Every test trial is of one class. Check that all files use the same labels."
    return None


def _check_order(data: Dataset) -> str | None:
    if has_sorted_test(data):
        return SORTED_TEST
    if not is_sorted_by_class(data.y_calibration):
        return None
    if data.y_test is None:
        return (
            "The calibration trials are sorted by class. If the test trials are too, adaptation cannot be judged on "
            f"them, and will spoil the predictions. {RESTORE_ORDER}"
        )
    return (
        "The calibration trials are sorted by class. If they were recorded in that order, drift between the blocks "
        "is learnt as a difference between the classes."
    )


def _check_copied_trials(data: Dataset) -> str | None:
    calibration = {row.tobytes() for row in data.X_calibration}
    n_copies = sum(row.tobytes() in calibration for row in data.X_test)
    if n_copies <= data.n_test / 10:
        return None
    return f"{n_copies} test trials are copies of calibration trials, so the errors will look too low."


def _check_far_values(data: Dataset) -> str | None:
    X = np.vstack([data.X_calibration, data.X_test])
    spread = median_abs_deviation(X, scale="normal")
    is_far = (np.abs(X - np.median(X, axis=0)) > FAR * spread) & (spread > 0)
    if not is_far.any():
        return None
    row, column = np.argwhere(is_far)[0]
    n_far = is_far.any(axis=1).sum()
    trials_lie = "1 trial lies" if n_far == 1 else f"{n_far} trials lie"
    return (
        f"{trials_lie} very far from the rest, with a value such as {X[row, column]:g} in "
        f"{data.feature_names[column]}. If that stands for a missing value, empty the cell."
    )
