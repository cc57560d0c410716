"""Re-centred tangent vectors, reduced to a discriminant and a few further directions."""

from typing import Any, ClassVar

import numpy as np
from pyriemann.geometry.base import logm
from pyriemann.geometry.tangentspace import upper

from explorer import head
from explorer.checks import Floats, Ints
from explorer.features.base import Extractor, Span, blocks, most_features
from explorer.features.discriminant import reduce
from explorer.features.recentre import Recentre
from explorer.notices import Notice
from explorer.spatial import Trials, band_covariances, rank_notices, signal_subspace

MOST_DIMENSIONS = 32  # a step's time grows with the cube of this
MOST_CHANNELS = 64  # that are weighted one by one; a vector's length grows with the square of this
MU_BETA = 14.0  # Hz, where the band is split


class Tangent(Extractor):
    """Each trial's covariance C becomes log(M^-1/2 C M^-1/2), where M is their running Riemannian mean.

    The band's parts below and above 14 Hz go through the same M, less their own running mean. The entries are
    weighted by what is known of motor imagery, and a ridge discriminant of them all is the first feature.
    docs/decoder.md has what each constant is worth.

    ``fit_transform`` gives each calibration trial the output of a discriminant fitted without it, so it differs
    from ``fit`` and then ``transform``.
    """

    label = "Tangent space"

    _ridge: ClassVar[float] = 2.0  # the penalty, in units of a tangent vector's mean squared length
    _part_weight: ClassVar[float] = 1 / 3  # of the band's two parts, beside the whole
    _pair_weight: ClassVar[float] = 0.5**0.5  # of an entry for two channels, beside one for a single channel
    _motor_width: ClassVar[float] = 25.0  # degrees from C3, Cz or C4, the standard deviation of the channels' prior
    _least_prior: ClassVar[float] = 0.1
    _head_start: ClassVar[int | None] = 5
    _most_features: ClassVar[int] = 3  # with more, the methods that refit a covariance lose their way
    _shrink: ClassVar[float] = 0.01  # of the calibration's mean, added to each covariance

    def _fit(self, X: Trials, y: Ints) -> Floats:
        mean = np.sum([_shapes(self._band_covariances(block)[:, 0]).sum(axis=0) for block in blocks(X)], axis=0)
        rank, weights = len(signal_subspace(mean)), np.sqrt(self._prior(self._channels(X)))
        self.notices_ = rank_notices(X.shape[1], rank, "The tangent space")
        if rank > MOST_DIMENSIONS:
            self.notices_ += (f"The tangent space is of the {MOST_DIMENSIONS} strongest principal components.",)
        self.notices_ += (
            Notice("These features are re-centred as they come, so r_chg is only the drift that is left.", "summary"),
        )
        self._project, self._weigh = _coordinates(mean, rank, weights)
        self._usual = self._project @ mean @ self._project.T
        self._precision = np.linalg.inv(self._usual)
        moments = np.concatenate([self._moments(block) for block in blocks(X)])
        self._centring = Recentre("riemann", head_start=self._head_start).fit(moments[:, 0])
        whole, parts = self._vectors(moments, self._centring.whitener_[None])
        self._parts_mean = parts.mean(axis=0)
        vectors = np.c_[whole, parts - self._parts_mean]
        self._directions, features = reduce(vectors, y, self._ridge, min(self._most_features, most_features(len(X))))
        self._names = ["discriminant", *(f"direction {i}" for i in range(1, features.shape[1]))]
        return features

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        features = []
        for block in blocks(X):
            moments, n_seen = self._moments(block), self._centring.n_seen_
            whole, parts = self._vectors(moments, self._centring.whiteners(moments[:, 0], learn=learn))
            for t, part in enumerate(parts):
                mean = self._parts_mean + self._centring.share(n_seen + t * learn) * (part - self._parts_mean)
                part -= mean
                self._parts_mean = mean if learn else self._parts_mean
            features.append(np.c_[whole, parts] @ self._directions)
        return np.concatenate(features)

    def _prior(self, names: list[str]) -> Floats:
        """How likely each channel is to carry the class, by its angle from the motor strip. Unplaced ones may."""
        places = head.directions()
        strip = np.array([places[name] for name in ("C3", "Cz", "C4")])
        angles = [
            np.degrees(np.arccos((strip @ places[name]).max().clip(-1, 1))) if name in places else 0 for name in names
        ]
        nearness = np.exp(-0.5 * (np.array(angles) / self._motor_width) ** 2)
        return self._least_prior + (1 - self._least_prior) * nearness

    def _bands(self) -> list[Span]:
        low, high = self._band
        split = self._part_weight and low + 2 <= MU_BETA <= high - 2
        return [(low, high), (low, MU_BETA), (MU_BETA, high)] if split else [(low, high)]

    def _band_covariances(self, X: Trials) -> Floats:
        """(n_trials, n_bands, n_channels, n_channels)"""
        if self.sfreq is None:
            return X[:, None].astype(np.float64)
        return band_covariances(X, self.sfreq, self._bands(), round(self.lead_in * self.sfreq))

    def _moments(self, X: Trials) -> Floats:
        """A little of the calibration's mean, at the trial's own size, keeps a short trial's logarithm in bounds."""
        moments = self._band_covariances(self._project @ X if self.sfreq else self._project @ X @ self._project.T)
        sizes = np.sum(moments * self._precision, axis=(2, 3), keepdims=True) / len(self._usual)
        return moments + self._shrink * sizes * self._usual

    def _vectors(self, moments: Floats, whiteners: Floats) -> tuple[Floats, Floats]:
        """The weighted tangent vector of the band, and those of its parts, which share its whitener."""
        logs = logm(whiteners[:, None] @ moments @ whiteners[:, None])
        vectors = upper(np.where(np.eye(len(self._weigh)), 1, self._pair_weight) * (self._weigh @ logs @ self._weigh.T))
        return vectors[:, 0], self._part_weight * vectors[:, 1:].reshape(len(vectors), -1)


def _shapes(covariances: Floats) -> Floats:
    """Each at unit size, so that no artefact can outweigh the rest of a sum."""
    return covariances / np.trace(covariances, axis1=1, axis2=2).clip(1e-300)[:, None, None]


def _coordinates(mean: Floats, rank: int, weights: Floats) -> tuple[Floats, Floats]:
    """Rows that take channels to few coordinates of full rank, and rows that take those back to weighted channels."""
    scale = 1 / np.sqrt(np.maximum(np.diag(mean), 1e-12 * np.diag(mean).max()))
    if rank == len(mean) <= MOST_DIMENSIONS:
        return np.diag(scale), np.diag(weights)
    if rank > MOST_DIMENSIONS:  # the strongest components, nearer ones first; a loud channel counts as tenfold at most
        scale = weights * np.minimum(scale * 10, np.median(scale))
    basis = np.linalg.eigh(mean * np.outer(scale, scale))[1][:, ::-1][:, : min(rank, MOST_DIMENSIONS)]
    back = weights[:, None] * basis
    return basis.T * scale, back if len(back) <= MOST_CHANNELS else np.linalg.qr(back).R
