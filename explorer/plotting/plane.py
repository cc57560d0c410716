"""The plane that the stage draws, and how points, covariances and boundaries come to lie in it."""

from dataclasses import dataclass, replace

import numpy as np

from explorer.checks import Floats
from explorer.records import Dataset


@dataclass(frozen=True, eq=False)
class Plane:
    """The point (u, v) of the plane is ``origin + embed @ (u, v)``, and ``project @ embed`` is the identity."""

    origin: Floats  # (d,)
    project: Floats  # (2, d)
    embed: Floats  # (d, 2)
    caption: str
    still: bool = False
    """Whether it and its bounds follow from the calibration alone, so that no new trial moves them."""

    def points(self, X: Floats) -> Floats:
        return (X - self.origin) @ self.project.T

    def ellipses(self, covariances: Floats) -> Floats:
        """(..., d, d) -> (..., 3): the variance across, the covariance, and the variance up."""
        flat = self.project @ covariances @ self.project.T
        return flat.reshape(*flat.shape[:-2], 4)[..., [0, 1, 3]]

    def slice(self, quadratic: Floats | None, weights: Floats, bias: Floats) -> Floats:
        """Each x'Qx + w'x + b on the plane, as coefficients of (u², uv, v², u, v, 1)."""
        terms = np.zeros((len(bias), 6))
        terms[:, 5] = bias + weights @ self.origin
        if quadratic is not None:
            flat, pulled = self.embed.T @ quadratic @ self.embed, quadratic @ self.origin
            terms[:, :3] = flat.reshape(-1, 4)[:, [0, 1, 3]] * (1, 2, 1)
            terms[:, 5] += pulled @ self.origin
            weights = weights + 2 * pulled
        terms[:, 3:5] = weights @ self.embed
        return terms


def drawing_plane(n_features: int) -> Plane:
    """The first two simulated features, in which a drift is drawn."""
    rest = f" The other {n_features - 2} carry neither class nor drift. Boundaries are slices." * (n_features > 2)
    axes = np.eye(2, n_features)
    return Plane(np.zeros(n_features), axes, axes.T, f"Across: feature 1. Up: feature 2.{rest}")


def still_plane(data: Dataset) -> Plane:
    """For trials that are still coming. With no drift to show yet, up is the calibration's widest other direction."""
    X, y = data.X_calibration, data.y_calibration
    plane = plane_for(Dataset(X, y, X, feature_names=data.feature_names), blocks=len(X))
    return replace(plane, caption=plane.caption.replace("the main remaining drift", "its widest spread"), still=True)


def plane_for(data: Dataset, blocks: int = 0) -> Plane:
    """The features themselves if there are two alike in scale; otherwise Kawanabe's view.

    That has the calibration classifier's direction across and the main remaining drift up, both in units of
    the spread within a class. It passes through the mean of all trials. The drift is that of the means of
    ``blocks`` runs of test trials, by default of about 40 each.
    """
    d, everything = data.n_features, np.vstack([data.X_calibration, data.X_test])
    classes = [data.X_calibration[data.y_calibration == label] for label in data.classes]
    within = sum(np.cov(X, rowvar=False).reshape(d, d) for X in classes) / 2
    spreads, names = np.sqrt(np.diag(within)), data.feature_names
    if d == 2 and (data.truth or 0 < spreads.max() <= 5 * spreads.min()):
        origin, unit = (np.zeros(2), 1.0) if data.truth else (everything.mean(axis=0), spreads.mean())
        return Plane(origin, np.eye(2) / unit, np.eye(2) * unit, f"Across: {names[0]}. Up: {names[1]}.")

    size = np.trace(within) / d + 1e-12 * everything.var(axis=0).mean() + 1e-24 * np.mean(everything**2)
    colour = np.linalg.cholesky(within + 1e-6 * (size or 1e6) * np.eye(d))
    whiten = np.linalg.inv(colour)
    across = whiten @ (classes[1].mean(axis=0) - classes[0].mean(axis=0))
    parts = np.array_split(data.X_test, blocks or max(data.n_test // 40, 1))
    drift = (np.array([part.mean(axis=0) for part in parts]) - data.X_calibration.mean(axis=0)) @ whiten.T
    frame, signs = np.linalg.qr(across[:, None], mode="complete")
    axes = np.zeros((2, d))
    axes[0] = frame[:, 0] * (np.sign(signs[0, 0]) or 1)
    caption = f"Across: {names[0]}. With one feature, height only spreads the trials out."
    if d > 1:
        up = frame[:, 1:] @ np.linalg.svd(drift @ frame[:, 1:], full_matrices=False)[2][0]
        axes[1] = up * (np.sign(drift.mean(axis=0) @ up) or 1)
        caption = (
            f"A projection of {d} features. Across: the calibration classifier. Up: the main remaining drift. "
            "Boundaries are slices; mistakes are the real ones."
        )
    return Plane(everything.mean(axis=0), axes @ whiten, colour @ axes.T, caption)
