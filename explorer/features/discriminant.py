"""Long vectors to a few features that every method can use: a discriminant, and directions beside it."""

import numpy as np

from explorer.checks import Floats, Ints

SIDE_SPREAD = 0.25  # of each further direction, beside the discriminant's within a class


def reduce(X: Floats, y: Ints, ridge: float, n_features: int) -> tuple[Floats, Floats]:
    """Return the directions, (X.shape[1], n_features or fewer), and the calibration's features.

    The first direction is w = (X'X + ridge * mean |x|^2 I)^-1 X't, for labels t. The others are the principal
    directions in which the classes' means do not differ. They are drawn in, or clustering would split along them.

    A discriminant separates its own trials far better than new ones. So the calibration's first feature is each
    trial's leave-one-out output, and a method that is calibrated on it knows how hard the test trials will be.
    """
    n, t = len(X), (y - y.mean()) * 2
    U, lengths, V = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    kept = lengths**2 / (lengths**2 + ridge * np.sum(lengths**2) / n + 1e-300)
    w = V.T @ (lengths / (lengths**2 + ridge * np.sum(lengths**2) / n + 1e-300) * (U.T @ t))
    left_out = t - (t - U @ (kept * (U.T @ t))) / (1 - U**2 @ kept - 1 / n)

    points = U * lengths
    gap = points.T @ t / (np.linalg.norm(points.T @ t) or 1)
    side, sizes, axes = np.linalg.svd(points - np.outer(points @ gap, gap), full_matrices=False)
    k = min(n_features - 1, int(np.sum(sizes > 1e-6 * lengths[0])), n - 3)
    side, axes = side[:, :k], axes[:k] / sizes[:k, None]
    signs = np.sign(side[np.abs(side).argmax(axis=0), np.arange(k)])  # the same on every machine

    first, spread = _as_held_out(left_out, t, side)
    size = signs * SIDE_SPREAD * np.sqrt(n)
    directions = np.c_[w / spread, V.T @ axes.T * size]
    return directions, np.c_[first / spread, side * size] + X.mean(axis=0) @ directions


def _as_held_out(outputs: Floats, t: Floats, side: Floats) -> tuple[Floats, float]:
    """The outputs, changed so that an LDA of all the features is the discriminant; and their spread in a class.

    Leaving a trial out tilts the fit against it, which can swap the classes of a person near chance. So the
    classes stay at least one standard error apart. Chance correlations with the other directions are taken out.
    """
    slope = outputs @ t / (t @ t)
    noise = outputs - outputs.mean() - slope * t
    spread = float(noise.std()) or 1.0
    noise = noise - side @ (side.T @ noise)
    return max(slope, spread / np.sqrt(t @ t)) * t + noise * spread / (noise.std() or 1), spread
