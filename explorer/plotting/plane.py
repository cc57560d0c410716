"""Choose the plane in which features are drawn, and bring points, covariances and boundaries into it.

Two features are usually drawn as they are. With more, the plane is Kawanabe's view: the horizontal axis is the
direction of the calibration's classifier, and the vertical axis is the main direction of drift that is left.

Points and covariances are *projected* onto the plane. A boundary cannot be, so its *cross-section* is drawn. A trial
can therefore appear on the wrong side of a boundary that classified it correctly.

Here the plane is that of the first two of three features, and the boundary is x1 + 2 x2 + 3 x3 - 4 = 0:

>>> plane = drawing_plane(3)
>>> plane.points(np.array([[1.0, 2.0, 3.0]])).tolist()
[[1.0, 2.0]]
>>> plane.slice(None, np.array([[1.0, 2.0, 3.0]]), np.array([-4.0])).tolist()  # u + 2 v - 4
[[0.0, 0.0, 0.0, 1.0, 2.0, -4.0]]
"""

from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from explorer.checks import Floats
from explorer.records import Dataset

MAX_SPREAD_RATIO = 5  # both axes have one scale, so two features that differ more in spread are not drawn as they are
TRIALS_PER_BLOCK = 40  # drift is measured on the means of blocks of about this many test trials
_UPPER_TRIANGLE = [0, 1, 3]  # the distinct entries of a symmetric 2 x 2 matrix, once it is flattened
_DRIFT_AXIS = "the main remaining drift"


class Axis(TypedDict):
    """How to label one axis of a plane. The tick at the coordinate u reads ``origin + unit * u``."""

    name: str
    """The feature's name, or what the direction is if it mixes features."""
    origin: float
    """The reading at the coordinate 0."""
    unit: float
    """How much the reading grows with the coordinate. It is negative if the feature runs backwards."""


@dataclass(frozen=True, eq=False)
class Plane:
    """A plane in feature space, with the coordinates u (across) and v (up).

    The point (u, v) has the features ``origin + embed @ (u, v)``, and ``project @ embed`` is the identity.
    """

    origin: Floats
    """(n_features,)"""
    project: Floats
    """(2, n_features)"""
    embed: Floats
    """(n_features, 2)"""
    caption: str
    """Tells the reader what the axes are."""
    still: bool = False
    """Whether the plane and its bounds depend on the calibration alone, so that no new trial moves them."""
    along_features: bool = False
    """Whether its axes are the features themselves, apart from their origin and their unit."""

    def axes(self, feature_names: tuple[str, ...]) -> list[Axis]:
        """Return the axis across, and then the axis up unless there is only one feature.

        An axis that is one feature reads in that feature's own units, however the plane has rescaled it.

        >>> Plane(np.array([10.0]), np.array([[0.5], [0]]), np.array([[2.0, 0]]), "").axes(("power",))
        [{'name': 'power', 'origin': 10.0, 'unit': 2.0}]
        """
        mixtures = ("direction between the classes", "widest other direction" if self.still else "direction of drift")
        axes: list[Axis] = []
        for row, mixture in zip(self.project, mixtures, strict=True):
            used = np.flatnonzero(row)
            if len(used) == 1:
                i = used[0]
                axes.append({"name": feature_names[i], "origin": float(self.origin[i]), "unit": float(1 / row[i])})
            elif len(used) > 1:
                axes.append({"name": f"{mixture} (projected)", "origin": 0.0, "unit": 1.0})
        return axes

    @property
    def shows_features(self) -> bool:
        """Whether the axes are all the features, in order, so that a point's readings are its features."""
        n_features = len(self.origin)
        return n_features <= 2 and np.array_equal(self.project != 0, np.eye(2, n_features, dtype=bool))

    def points(self, X: Floats) -> Floats:
        """Project features, (..., n_features), to coordinates, (..., 2)."""
        return (X - self.origin) @ self.project.T

    def ellipses(self, covariances: Floats) -> Floats:
        """Project covariances, (..., n_features, n_features), to (..., 3): var(u), cov(u, v) and var(v)."""
        projected = self.project @ covariances @ self.project.T
        return projected.reshape(*projected.shape[:-2], 4)[..., _UPPER_TRIANGLE]

    def slice(self, quadratic: Floats | None, weights: Floats, bias: Floats) -> Floats:
        """Restrict each of n functions x'Qx + w'x + b to the plane.

        Return (n, 6): the coefficients of u², uv, v², u, v and 1. ``quadratic`` is None for linear functions.
        """
        # With x = o + Ep, the function is p'(E'QE)p + (w + 2Qo)'Ep + (o'Qo + w'o + b).
        terms = np.zeros((len(bias), 6))
        terms[:, 5] = bias + weights @ self.origin
        if quadratic is not None:
            in_plane = self.embed.T @ quadratic @ self.embed
            times_origin = quadratic @ self.origin
            terms[:, :3] = in_plane.reshape(-1, 4)[:, _UPPER_TRIANGLE] * (1, 2, 1)
            terms[:, 5] += times_origin @ self.origin
            weights = weights + 2 * times_origin
        terms[:, 3:5] = weights @ self.embed
        return terms

    def for_other_features(self, data: Dataset) -> "Plane":
        """Return a plane for other features of the same trials. It is ``still`` if this one is."""
        return calibration_plane(data) if self.still else plane_for(data)


def drawing_plane(n_features: int) -> Plane:
    """Return the plane of the first two simulated features, which is where the user draws a drift."""
    caption = "Across: feature 1. Up: feature 2."
    if n_features > 2:
        caption += f" The other {n_features - 2} carry neither class nor drift. Boundaries are cross-sections."
    axes = np.eye(2, n_features)
    return Plane(np.zeros(n_features), axes, axes.T, caption, along_features=True)


def calibration_plane(data: Dataset) -> Plane:
    """Return a plane that depends on the calibration alone, for a live stream whose test trials are still coming.

    There is no drift to show yet, so the vertical axis is the calibration's widest remaining direction.
    """
    X = data.X_calibration
    # With the calibration as the test, one trial to a block, the "drift" is the spread of the trials themselves.
    plane = plane_for(Dataset(X, data.y_calibration, X, feature_names=data.feature_names), n_blocks=len(X))
    return replace(plane, caption=plane.caption.replace(_DRIFT_AXIS, "the widest remaining spread"), still=True)


def plane_for(data: Dataset, n_blocks: int = 0) -> Plane:
    """Return the plane of the features themselves if there are two alike in scale, and otherwise Kawanabe's view.

    Drift is measured on the means of ``n_blocks`` blocks of test trials. By default a block has about 40 trials.
    """
    n_features = data.n_features
    all_trials = np.vstack([data.X_calibration, data.X_test])
    by_class = [data.X_calibration[data.y_calibration == label] for label in data.classes]
    within_class = sum(np.cov(X, rowvar=False).reshape(n_features, n_features) for X in by_class) / 2
    spreads = np.sqrt(np.diag(within_class))

    if n_features == 2:
        caption = f"Across: {data.feature_names[0]}. Up: {data.feature_names[1]}."
        if data.truth:  # a simulation keeps its own coordinates
            return Plane(np.zeros(2), np.eye(2), np.eye(2), caption, along_features=True)
        if 0 < spreads.max() <= MAX_SPREAD_RATIO * spreads.min():
            unit = spreads.mean()
            return Plane(all_trials.mean(axis=0), np.eye(2) / unit, np.eye(2) * unit, caption, along_features=True)

    # After whitening, both axes are in units of the spread within a class, and LDA points along the gap between the
    # class means.
    unwhiten = np.linalg.cholesky(_with_ridge(np.asarray(within_class), all_trials))
    whiten = np.linalg.inv(unwhiten)
    class_gap = whiten @ (by_class[1].mean(axis=0) - by_class[0].mean(axis=0))
    blocks = np.array_split(data.X_test, n_blocks or max(data.n_test // TRIALS_PER_BLOCK, 1))
    drift = (np.array([block.mean(axis=0) for block in blocks]) - data.X_calibration.mean(axis=0)) @ whiten.T
    axes = _classifier_and_drift_axes(class_gap, drift)
    caption = _projection_caption(data)
    return Plane(all_trials.mean(axis=0), axes @ whiten, unwhiten @ axes.T, caption, along_features=n_features == 1)


def _with_ridge(covariance: Floats, trials: Floats) -> Floats:
    """Add a small ridge, so that the covariance has a Cholesky factor even if features are constant or repeated."""
    n_features = len(covariance)
    # Each later term gives a scale where those before it are zero: no spread within a class, or none at all.
    scale = np.trace(covariance) / n_features + 1e-12 * trials.var(axis=0).mean() + 1e-24 * np.mean(trials**2)
    return covariance + 1e-6 * (scale or 1e6) * np.eye(n_features)


def _classifier_and_drift_axes(class_gap: Floats, drift: Floats) -> Floats:
    """Return (2, n_features): unit vectors along ``class_gap``, and along the most drift at right angles to it.

    QR and SVD leave the signs open. They are chosen so that the second class is on the right and drift goes up.
    """
    basis, triangle = np.linalg.qr(class_gap[:, None], mode="complete")
    axes = np.zeros((2, len(class_gap)))
    axes[0] = basis[:, 0] * (np.sign(triangle[0, 0]) or 1)
    if len(class_gap) > 1:
        other_directions = basis[:, 1:]
        up = other_directions @ np.linalg.svd(drift @ other_directions, full_matrices=False).Vh[0]
        axes[1] = up * (np.sign(drift.mean(axis=0) @ up) or 1)
    return axes


def _projection_caption(data: Dataset) -> str:
    if data.n_features == 1:
        return f"Across: {data.feature_names[0]}. With one feature, height only spreads the trials out."
    return (
        f"A projection of {data.n_features} features. Across: the calibration classifier. Up: {_DRIFT_AXIS}. "
        "Boundaries are cross-sections; errors use all features."
    )
