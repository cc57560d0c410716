"""Re-centring: whiten each trial's covariance by a running mean of those so far."""

import warnings
from typing import Any

import numpy as np
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic
from pyriemann.geometry.mean import gmean

from explorer.checks import Floats, InputError
from explorer.features.base import Causal, as_trials

METRICS = ("euclid", "riemann")


class Recentre(Causal):
    """Covariances to covariances whose mean is the identity, however the EEG drifts. It uses no label.

    M starts as the calibration's mean. For each later trial C, it moves a share of the way to C, along a straight
    line or a geodesic, and the output is M^-1/2 C M^-1/2.

    Parameters
    ----------
    metric : "riemann" or "euclid".
    rate : that share. The default is the papers' UC.
    head_start : if given, the calibration's mean counts for only this many trials, so trial k has the share
        1 / (head_start + k) until that falls to ``rate``. A new session is then centred sooner.

    >>> model = Recentre("euclid", rate=0.5).fit([[[1.0]], [[3.0]]])
    >>> model.adapt([[[6.0]], [[4.0]]]).ravel().round(6).tolist()
    [1.5, 1.0]
    """

    def __init__(self, metric: str = "riemann", rate: float = 0.05, head_start: int | None = None) -> None:
        self.metric = metric
        self.rate = rate
        self.head_start = head_start

    def fit_transform(self, X: Any, y: object = None) -> Floats:
        if self.metric not in METRICS or not 0 <= self.rate <= 1:
            raise InputError(f"Re-centring is {' or '.join(METRICS)}, at a rate from 0 to 1.")
        X = _positive(as_trials(X))
        with warnings.catch_warnings():  # widely spread trials stop short of 1e-8, which a reference can bear
            warnings.filterwarnings("ignore", "Convergence not reached")
            self.mean_ = gmean(X, metric=self.metric)
        self.n_seen_, self.n_features_in_ = 0, X.shape[1]
        self.whitener_ = invsqrtm(self.mean_)
        """Of the calibration."""
        return self.whitener_ @ X @ self.whitener_

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        whiteners = self.whiteners(X, learn=learn)
        return whiteners @ X @ whiteners

    def whiteners(self, X: Any, *, learn: bool) -> Floats:
        """M^-1/2 for each trial."""
        whiteners = _positive(X)
        for matrix in whiteners:
            mean = geodesic(self.mean_, matrix, self.share(self.n_seen_), metric=self.metric)
            matrix[:] = invsqrtm(mean)
            if learn:
                self.mean_, self.n_seen_ = mean, self.n_seen_ + 1
        return whiteners

    def share(self, n_seen: int) -> float:
        """How far the mean moves towards the trial that follows this many."""
        return self.rate if self.head_start is None else max(self.rate, 1 / (self.head_start + n_seen + 1))


def _positive(X: Any) -> Floats:
    """A copy with a ridge just above rounding, since a short trial's covariance may be singular."""
    if X.shape[1] != X.shape[2]:
        raise InputError(f"X has shape {X.shape}. Give covariances, as (n_trials, n_channels, n_channels).")
    X = X.astype(np.float64)
    return X + 1e-13 * np.trace(X, axis1=1, axis2=2)[:, None, None] * np.eye(X.shape[1])
