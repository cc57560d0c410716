"""Reduce long feature vectors to a few features that every method can use.

The first feature is a ridge discriminant, which carries the class. The others are the principal directions in which
the classes' means do not differ. They give the stage a second axis, and show drift that the discriminant ignores.

A discriminant separates its own trials far better than new ones. So the calibration's first feature is each trial's
leave-one-out output, and a method that is calibrated on it knows how hard the test trials will be. Here the labels are
unrelated to the 200 numbers of each trial. The discriminant separates them all the same, and the leave-one-out
outputs do not:

>>> X, y = np.random.default_rng(0).normal(size=(40, 200)), np.arange(40) % 2
>>> directions, features = reduce(X, y, ridge=2.0, n_features=3)
>>> [round(float(np.corrcoef(outputs, y)[0, 1]), 1) for outputs in (X @ directions[:, 0], features[:, 0])]
[1.0, 0.2]
"""

import numpy as np

from explorer.checks import Floats, Ints

# The spread of each further feature, where the discriminant's spread within a class is 1. With more, clustering
# would split the trials along those features and not by class.
SIDE_SPREAD = 0.25
SMALLEST_DIRECTION = 1e-6  # of the largest singular value; a direction with less holds only rounding


def reduce(X: Floats, y: Ints, ridge: float, n_features: int) -> tuple[Floats, Floats]:
    """Return the directions, (X.shape[1], n_features or fewer), and the calibration's features.

    The first direction is w = (X'X + ridge * mean |x|^2 I)^-1 X't, for centred X and labels t.
    """
    n_trials = len(X)
    targets = (y - y.mean()) * 2  # -1 and 1, if the classes are even
    U, singular_values, Vt = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)

    # In the SVD's coordinates, ridge regression shrinks each component separately.
    penalised = singular_values**2 + ridge * np.sum(singular_values**2) / n_trials + 1e-300
    discriminant = Vt.T @ (singular_values / penalised * (U.T @ targets))
    left_out = _leave_one_out_outputs(U, singular_values**2 / penalised, targets)

    side_scores, side_axes = _side_directions(U, singular_values, targets, n_features - 1)
    # An SVD's signs are arbitrary. Making each largest score positive gives the same features on every machine.
    largest = np.abs(side_scores).argmax(axis=0)
    signs = np.sign(side_scores[largest, np.arange(side_scores.shape[1])])
    side_scale = signs * SIDE_SPREAD * np.sqrt(n_trials)

    first_feature, spread = _tidy_outputs(left_out, targets, side_scores)
    directions = np.c_[discriminant / spread, Vt.T @ side_axes.T * side_scale]
    centred_features = np.c_[first_feature / spread, side_scores * side_scale]
    return directions, centred_features + X.mean(axis=0) @ directions


def _leave_one_out_outputs(U: Floats, shrinkage: Floats, targets: Floats) -> Floats:
    """Return each trial's output from a ridge regression fitted without it.

    No refit is needed: a trial's leave-one-out residual is its ordinary residual over 1 - h, where h is its leverage.
    The intercept adds 1 / n to every leverage.
    """
    residuals = targets - U @ (shrinkage * (U.T @ targets))
    return targets - residuals / (1 - U**2 @ shrinkage - 1 / len(targets))


def _side_directions(U: Floats, singular_values: Floats, targets: Floats, most: int) -> tuple[Floats, Floats]:
    """Return the principal components that are left once the line between the class means is projected out.

    The scores, (n_trials, k), are orthonormal. The axes, (k, n_components), give them from a trial's SVD coordinates.
    """
    points = U * singular_values
    between_means = points.T @ targets / (np.linalg.norm(points.T @ targets) or 1)
    remainder = points - np.outer(points @ between_means, between_means)
    scores, sizes, axes = np.linalg.svd(remainder, full_matrices=False)
    n_real = int(np.sum(sizes > SMALLEST_DIRECTION * singular_values[0]))
    # The two class means take two degrees of freedom, and the discriminant's own noise needs one more.
    k = min(most, n_real, len(points) - 3)
    return scores[:, :k], axes[:k] / sizes[:k, None]


def _tidy_outputs(outputs: Floats, targets: Floats, side_scores: Floats) -> tuple[Floats, float]:
    """Return outputs for which an LDA of all the features is the discriminant, and their spread within a class."""
    slope = outputs @ targets / (targets @ targets)
    noise = outputs - outputs.mean() - slope * targets
    spread = float(noise.std()) or 1.0
    # An LDA would lean on any chance correlation with the other features, so that is taken out.
    noise = noise - side_scores @ (side_scores.T @ noise)
    # Leaving a trial out tilts the fit against it, which can swap the classes of a person near chance. So the classes
    # stay at least one standard error apart.
    slope = max(slope, spread / np.sqrt(targets @ targets))
    return slope * targets + noise * spread / (noise.std() or 1), spread
