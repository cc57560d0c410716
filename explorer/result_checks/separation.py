"""Measure how well features separate two classes, quickly enough to try dozens of windows or channels.

The classifier is ridge regression on the labels, which is LDA with shrinkage. Its fitted values are H y, where the "hat
matrix" H depends on the features alone. That gives two things without any refitting:

- Each trial's leave-one-out score. The *separation* is the distance between the two classes' mean scores, in standard
  deviations within a class (d′). A separation of 1 is an error of about 31%, 2 is 16%, and 4 is 2%.
- A p-value for y'Hy / y'y, the share of the labels that the features explain.

>>> y = np.arange(200) % 2
>>> features = np.random.default_rng(0).normal(size=(200, 3))
>>> features[:, 0] += 3 * y
>>> round(float(separation(held_out_scores(features, y), y))), chance_probability(features, y) < 1e-6
(3, True)

Features are (..., n_trials, n_features), with any leading axes for several sets at once. A trial with NaN is left out.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from explorer.checks import Floats, Ints

MIN_TRIALS_PER_CLASS = 4
MAX_TRIALS = 200  # that a check uses. More would add time, and find only effects too weak to matter
NEAR_PERFECT = 4.0  # a separation with 2% error. Differences above it do not change a score
_TINY = 1e-12  # keeps the ridge and the spread of noiseless features above zero
_EIGENVALUE_FLOOR = 1e-3  # of the mean. It keeps the rounding noise of an average reference from being amplified


def held_out_scores(features: Floats, y: Ints) -> Floats:
    """Return each trial's score from a classifier fitted to all the others, (..., n_trials). Class 1 scores higher."""
    is_known = np.isfinite(features).all(axis=-1)
    n_known = is_known.sum(axis=-1, keepdims=True)
    targets = _centred(np.where(is_known, y, np.nan)[..., None])[..., 0]
    hat = _hat_matrix(_centred(features))
    residuals = targets - (hat @ targets[..., None])[..., 0]
    leverages = np.diagonal(hat, axis1=-2, axis2=-1) + 1 / n_known
    predictions = targets - residuals / (1 - leverages)
    # Leaving a trial out moves the mean label away from its class, which would count against every classifier.
    return np.where(is_known, predictions + targets / (n_known - 1), np.nan)


def separation(scores: Floats, y: Ints) -> Floats:
    """Return d′ along the last axis. It is 0 if the scores point the wrong way, and NaN if too few are known."""
    counts = []
    means = []
    squares = []
    for label in range(2):
        of_class = scores[..., y == label]
        counts.append(np.isfinite(of_class).sum(axis=-1))
        means.append(np.nansum(of_class, axis=-1) / np.maximum(counts[-1], 1))
        squares.append(np.nansum((of_class - means[-1][..., None]) ** 2, axis=-1))
    spread = np.sqrt(sum(squares) / np.maximum(sum(counts) - 2, 1) + _TINY)
    distance = np.maximum(means[1] - means[0], 0)
    return np.where(np.minimum(*counts) >= MIN_TRIALS_PER_CLASS, distance / spread, np.nan)


def chance_probability(features: Floats, y: Ints, covariates: Floats | None = None) -> float:
    """Return the probability that features unrelated to the labels would explain them as well as one set does.

    Whatever ``covariates``, (n_trials, n_covariates), explain is first taken out of both. The p-value is exact for
    Gaussian features.
    """
    is_known = np.isfinite(features).all(axis=-1)
    design = np.ones((len(y), 1)) if covariates is None else np.c_[np.ones(len(y)), covariates]
    directions, sizes, _ = np.linalg.svd(design[is_known])
    remaining = directions[:, np.count_nonzero(sizes > 1e-9) :].T
    targets = remaining @ y[is_known]
    if targets @ targets < 1e-9:
        return 1.0
    hat = _hat_matrix(remaining @ features[is_known])
    explained = targets @ hat @ targets / (targets @ targets)
    # By chance the targets point in any direction, as a vector z of standard normals does. They then explain as much
    # if z'Hz >= explained z'z.
    return _probability_positive(np.linalg.eigvalsh(hat) - explained)


def _probability_positive(weights: Floats) -> float:
    """Return the probability that a weighted sum of squared standard normals is positive, by Imhof's integral.

    >>> round(_probability_positive(np.array([1.0, -1.0])), 6)
    0.5
    """
    largest = np.abs(weights).max()
    if largest < 1e-9:
        return 1.0
    step = 0.125
    products = np.exp(np.arange(-20, 20, step))[:, None] * weights / largest
    integrand = np.sin(np.arctan(products).sum(axis=1) / 2) * np.exp(-np.log1p(products**2).sum(axis=1) / 4)
    return float(np.clip(0.5 + step * integrand.sum() / np.pi, 0, 1))


def no_better_probability(scores: Floats, baseline: Floats, y: Ints) -> float:
    """Return the one-sided p-value that ``scores`` follow the labels no better than ``baseline`` on the same trials.

    This is Williams's test for two correlations that share a variable.
    """
    is_known = np.isfinite(scores) & np.isfinite(baseline)
    n = np.count_nonzero(is_known)
    if n < 2 * MIN_TRIALS_PER_CLASS:
        return 1.0
    correlations = np.nan_to_num(np.corrcoef([y[is_known], scores[is_known], baseline[is_known]]))
    new = correlations[0, 1]
    old = correlations[0, 2]
    between = correlations[1, 2]
    if old < 0:  # held-out scores point the wrong way only by chance, so that is no worse than scores of pure noise
        old = 0.0
        between = 0.0
    determinant = 1 - new**2 - old**2 - between**2 + 2 * new * old * between
    variance = 2 * determinant * (n - 1) / (n - 3) + ((new + old) / 2) ** 2 * (1 - between) ** 3
    t = (new - old) * np.sqrt((n - 1) * (1 + between) / max(variance, _TINY))
    return float(stdtr(n - 3, -t))


def whitener(covariance: Floats) -> Floats:
    """Return the symmetric matrix that decorrelates channels. Like a Laplacian, it sharpens each without labels."""
    scale = 1 / np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(covariance * scale * scale[:, None])
    return (vectors / np.sqrt(np.maximum(values, _EIGENVALUE_FLOOR))) @ vectors.T * scale


def relative_to_mean(log_powers: Floats) -> Floats:
    """Return each channel's log power less the mean over channels, and then that mean, along the last axis.

    A change of gain or unit between files then moves one feature, and not all of them.
    """
    if log_powers.shape[-1] == 1:
        return log_powers
    mean = log_powers.mean(axis=-1, keepdims=True)
    return np.concatenate([log_powers - mean, mean], axis=-1)


def _centred(features: Floats) -> Floats:
    """Return the features less their means over the known trials, with zeros for the other trials."""
    is_known: NDArray[np.bool_] = np.isfinite(features).all(axis=-1, keepdims=True)
    n_known = np.maximum(is_known.sum(axis=-2, keepdims=True), 1)
    known = np.where(is_known, features, 0)
    return (known - known.sum(axis=-2, keepdims=True) / n_known) * is_known


def _hat_matrix(centred: Floats) -> Floats:
    """Return H, (..., n_trials, n_trials). The shrinkage is n_features / (n_trials + n_features), so none is tuned."""
    n_trials, n_features = centred.shape[-2:]
    variances = np.mean(centred**2, axis=-2)
    typical_variance = np.median(variances, axis=-1) + 1e-6 * variances.mean(axis=-1) + _TINY
    ridge = n_features * typical_variance[..., None, None]
    transposed = centred.swapaxes(-1, -2)
    # The two forms are equal. Each inverts the smaller matrix.
    if n_features < n_trials:
        return centred @ np.linalg.inv(transposed @ centred + ridge * np.eye(n_features)) @ transposed
    return np.eye(n_trials) - ridge * np.linalg.inv(centred @ transposed + ridge * np.eye(n_trials))
