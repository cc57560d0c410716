"""Adapt the feature extractor: whiten each trial's covariance by a running mean of those so far."""

from collections.abc import Callable

import numpy as np

from explorer.checks import Floats

METRICS = ("euclid", "riemann")
RATE = 0.05  # the papers' UC


def _apply(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    """A function of symmetric matrices, through their eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def _power(matrices: Floats, exponent: float) -> Floats:
    return _apply(lambda values: np.maximum(values, 1e-12 * values[..., -1:]) ** exponent, matrices)


def _step(mean: Floats, covariances: Floats, rate: float, metric: str) -> Floats:
    """Move ``mean`` this share of the way to the covariances, along a straight line or a geodesic."""
    if metric == "euclid":
        return (1 - rate) * mean + rate * covariances.mean(axis=0)
    root, inverse_root = _power(mean, 0.5), _power(mean, -0.5)
    logs = _apply(lambda values: np.log(values.clip(1e-12)), inverse_root @ covariances @ inverse_root)
    return root @ _apply(np.exp, rate * logs.mean(axis=0)) @ root


def recentre(covariances: Floats, n_calibration: int, metric: str, rate: float = RATE) -> tuple[Floats, Floats]:
    """Return the re-centred covariances, and the matrix that whitens the calibration trials.

    The running mean starts at the calibration's. It takes in each test trial before whitening it, so it uses
    no label and no later trial.
    """
    calibration = covariances[:n_calibration]
    mean = calibration.mean(axis=0)
    for _ in range(50):  # the Riemannian mean is the fixed point of a full step
        mean, previous = _step(mean, calibration, 1, metric), mean
        if np.linalg.norm(mean - previous) < 1e-8 * np.linalg.norm(mean):
            break
    initial = _power(mean, -0.5)
    centred = [*(initial @ calibration @ initial)]
    for covariance in covariances[n_calibration:]:
        mean = _step(mean, covariance[None], rate, metric)
        whitener = _power(mean, -0.5)
        centred.append(whitener @ covariance @ whitener)
    return np.array(centred), initial
