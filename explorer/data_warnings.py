"""Signs that a Dataset, though readable, would give misleading scores."""

import numpy as np
from scipy.stats import median_abs_deviation

from explorer.records import Dataset

FAR = 50  # robust standard deviations


def data_warnings(data: Dataset) -> list[str]:
    found = []
    if data.y_test is None:
        found.append("Test trials have no labels, so there are predictions but no scores.")
    elif len(np.unique(data.y_test)) == 1:
        found.append("Every test trial is of one class. Check that all files use the same labels.")
    calibration = {row.tobytes() for row in data.X_calibration}
    if (repeats := sum(row.tobytes() in calibration for row in data.X_test)) > data.n_test / 10:
        found.append(f"{repeats} test trials are copies of calibration trials, which flatters the scores.")
    X = np.vstack([data.X_calibration, data.X_test])
    spread = median_abs_deviation(X, scale="normal")
    far = (np.abs(X - np.median(X, axis=0)) > FAR * spread) & (spread > 0)
    if far.any():
        row, column = np.argwhere(far)[0]
        found.append(
            f"{far.any(axis=1).sum()} trial(s) lie very far from the rest, such as {X[row, column]:g} in "
            f"{data.feature_names[column]}. If that stands for a missing value, empty the cell."
        )
    return found
