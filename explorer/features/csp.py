"""Common spatial patterns: the filters whose power differs most between the classes."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy.linalg import eigh

from explorer.checks import Floats, InputError, Ints
from explorer.features.base import MOST_FEATURES, Extractor, Span, most_features
from explorer.features.recentre import Recentre
from explorer.spatial import Trials, rank_notices, signal_subspace


def csp_filters(covariances: Floats, y: Ints, n_filters: int) -> Floats:
    """(n_filters, n_channels): from each end of the spectrum in turn, the more extreme end first.

    The covariances must have full rank. Each filter's output has the same variance, summed over the classes.
    """
    first, second = (covariances[y == c].mean(axis=0) for c in range(2))
    shares, vectors = eigh(first, first + second)
    if shares[-1] - 0.5 > 0.5 - shares[0]:
        vectors = vectors[:, ::-1]
    ends = np.c_[np.arange(len(shares)), np.arange(len(shares))[::-1]].ravel()
    return vectors[:, ends[: min(n_filters, len(shares))]].T


def log_variance(covariances: Floats, filters: Floats, *, normalised: bool = True) -> Floats:
    """log(v_i / sum v) of each filter's output. Unnormalised, clustering would split trials by total power."""
    variances = np.sum(filters @ covariances * filters, axis=2).clip(np.finfo(float).tiny)
    return np.log(variances / variances.sum(axis=1, keepdims=True) if normalised else variances)


class CSP(Extractor):
    """Liu et al.: normalised log-variance of up to six CSP filters.

    It works within the calibration's true rank, and in no more dimensions than half its trials.

    Parameters
    ----------
    recentre : "euclid" or "riemann", to re-centre the covariances first. The rest are ``Extractor``'s.
    """

    label = "CSP"
    _n_filters: ClassVar[int] = MOST_FEATURES
    _normalised: ClassVar[bool] = True

    def __init__(
        self,
        sfreq: float | None = None,
        band: Span | None = None,
        lead_in: float = 0.0,
        ch_names: Sequence[str] | None = None,
        recentre: str | None = None,
    ) -> None:
        super().__init__(sfreq, band, lead_in, ch_names)
        self.recentre = recentre

    def _moments(self, X: Trials) -> Floats:
        return self._covariances(X, self._band)

    def _for_refitting(self, X: Trials) -> tuple[Extractor | None, Any]:
        return (CSP(recentre=self.recentre), self._moments(X)) if type(self) is CSP else (self, X)

    def _fit(self, X: Trials, y: Ints) -> Floats:
        moments = self._moments(X)
        mean = moments.mean(axis=0)
        whitener, supported = signal_subspace(mean), max(len(X) // 2, MOST_FEATURES)
        if len(whitener) < 2:
            raise InputError(
                "CSP needs at least two different channels. Use more, or band power.",
                option="features",
                value="bandpower",
            )
        self.notices_ = rank_notices(X.shape[1], len(whitener), "CSP")
        if len(whitener) > supported:
            self.notices_ += (
                f"{len(X)} calibration trials cannot support {len(whitener)} channels, so CSP uses their {supported} "
                "strongest principal components.",
            )
        self._whitener = whitener = whitener[:supported]
        reduced = whitener @ moments @ whitener.T
        self._centring = Recentre(self.recentre) if self.recentre else None
        if self._centring:
            reduced = self._centring.fit_transform(reduced)
            whitener = self._centring.whitener_ @ whitener
        self._filters = csp_filters(reduced, y, min(self._n_filters, most_features(len(X))))
        self.patterns_ = self._filters @ whitener @ mean
        self._names = [f"CSP {i + 1}" for i in range(len(self._filters))]
        return log_variance(reduced, self._filters, normalised=self._normalised)

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        reduced = self._whitener @ self._moments(X) @ self._whitener.T
        if self._centring:
            reduced = self._centring._transform(reduced, learn=learn)
        return log_variance(reduced, self._filters, normalised=self._normalised)


class LowPassCSP(CSP):
    """Wang et al.: slow potentials in a short window, as log power through the first pair of filters."""

    label = "Low-pass CSP"
    usual_band, usual_window = (0.0, 7.0), (0.25, 0.75)
    takes_covariances = False
    _n_filters, _normalised = 2, False
