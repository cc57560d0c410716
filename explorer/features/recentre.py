"""Re-centring: whiten each trial's covariance by a running mean of those so far."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic
from pyriemann.geometry.mean import gmean

from explorer.checks import Floats, InputError
from explorer.features.base import Causal, as_trials
from explorer.spatial import Trials

METRICS = ("euclid", "riemann")


class Recentre(Causal):
    """Whiten covariances so that their mean stays the identity, however the EEG drifts. It uses no label.

    M starts as the calibration's mean. For each later trial C, M moves a share of the way to C, along a straight
    line or a geodesic, and the output is M^-1/2 C M^-1/2. Input and output are (n_trials, n_channels, n_channels).

    Parameters
    ----------
    metric : {"riemann", "euclid"}, default "riemann"
        Whether M is the Riemannian mean or the arithmetic one.
    rate : float, default 0.05
        The share of the way that M moves with each trial, from 0 to 1. The default is the papers' UC.
    head_start : int, optional
        If given, the calibration's mean counts for only this many trials, so trial k has the share
        1 / (head_start + k) until that falls to ``rate``. A new session is then centred sooner.

    Attributes
    ----------
    mean_ : ndarray of shape (n_channels, n_channels)
        M, as it is now.
    whitener_ : ndarray of shape (n_channels, n_channels)
        M^-1/2 of the calibration.
    n_seen_ : int
        How many trials it has adapted to since the calibration.

    Examples
    --------
    With one channel, M starts at 2. A trial of 6 moves it halfway, to 4, and comes out as 6 / 4.

    >>> model = Recentre("euclid", rate=0.5).fit([[[1.0]], [[3.0]]])
    >>> model.adapt([[[6.0]], [[4.0]]]).ravel().round(6).tolist()
    [1.5, 1.0]
    """

    def __init__(self, metric: str = "riemann", rate: float = 0.05, head_start: int | None = None) -> None:
        self.metric = metric
        self.rate = rate
        self.head_start = head_start

    def fit_transform(self, X: ArrayLike, y: object = None) -> Floats:
        """Fit to the calibration's covariances, and return them whitened by their mean. ``y`` is ignored."""
        if self.metric not in METRICS or not 0 <= self.rate <= 1:
            raise InputError(f"Re-centring is {' or '.join(METRICS)}, at a rate from 0 to 1.")
        X = _positive_definite(as_trials(X))
        with warnings.catch_warnings():  # widely spread trials stop short of 1e-8, which a reference can bear
            warnings.filterwarnings("ignore", "Convergence not reached")
            self.mean_ = gmean(X, metric=self.metric)
        self.n_seen_ = 0
        self.n_features_in_ = X.shape[1]
        self.whitener_ = invsqrtm(self.mean_)
        return self.whitener_ @ X @ self.whitener_

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        whiteners = self.whiteners(X, learn=learn)
        return whiteners @ X @ whiteners

    def whiteners(self, X: Trials, *, learn: bool) -> Floats:
        """Return M^-1/2 for each trial, with M moved towards that trial. With ``learn``, M stays where it moved."""
        whiteners = _positive_definite(X)
        for matrix in whiteners:
            mean = geodesic(self.mean_, matrix, self.share(self.n_seen_), metric=self.metric)
            matrix[:] = invsqrtm(mean)  # each copied covariance makes way for its whitener
            if learn:
                self.mean_ = mean
                self.n_seen_ += 1
        return whiteners

    def share(self, n_seen: int) -> float:
        """Return how far the mean moves towards the next trial, once ``n_seen`` have followed the calibration."""
        if self.head_start is None:
            return self.rate
        return max(self.rate, 1 / (self.head_start + n_seen + 1))


def _positive_definite(X: Trials) -> Floats:
    """Return a copy with a ridge just above rounding, since a short trial's covariance may be singular."""
    if X.shape[1] != X.shape[2]:
        raise InputError(f"X has shape {X.shape}. Give covariances, as (n_trials, n_channels, n_channels).")
    X = X.astype(np.float64)
    return X + 1e-13 * np.trace(X, axis1=1, axis2=2)[:, None, None] * np.eye(X.shape[1])
