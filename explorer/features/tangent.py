"""Tangent-space features, which follow the drift without labels. They are the default Decoder's features.

Covariance matrices lie on a curved surface, where a linear classifier does badly. Whitening a trial's covariance C by
the running mean M and taking the matrix logarithm, log(M^-1/2 C M^-1/2), flattens that surface around M. With one
channel this is log(C / M): a trial with twice the recent power gives 0.69, whatever the amplifier's gain has become.

A trial goes through these steps:

1. ``_project`` takes the channels to at most 32 coordinates of full rank.
2. ``_moments`` gives its covariance in the whole band, and in the band's parts below and above 14 Hz.
3. ``_vectors`` whitens all three by M, takes their logarithms, and weights the entries by how near their channels
   are to the motor cortex. The two parts also have their own running mean subtracted.
4. ``_directions`` (see discriminant.py) reduces the long vector to three features.
"""

from typing import ClassVar

import numpy as np
from pyriemann.geometry.base import logm
from pyriemann.geometry.tangentspace import upper

from explorer import head
from explorer.checks import Floats, Ints
from explorer.features.base import Extractor, Span, blocks, most_features
from explorer.features.discriminant import reduce
from explorer.features.recentre import Recentre
from explorer.notices import Notice
from explorer.spatial import Trials, band_covariances, rank_notices, signal_subspace, unit_variance_scale

MOST_DIMENSIONS = 32  # a step's time grows with the cube of this
MOST_CHANNELS = 64  # channels that are weighted one by one; a vector's length grows with the square of this
MU_BETA = 14.0  # Hz, where the band is split into mu and beta
NARROWEST_PART = 2  # Hz; a band that would leave less on either side is not split


class Tangent(Extractor):
    """A ridge discriminant of re-centred tangent vectors, and up to two further directions.

    Each trial's covariance C becomes log(M^-1/2 C M^-1/2), where M is the running Riemannian mean of the trials so far.
    docs/decoder.md has what each constant is worth.

    ``fit_transform`` gives each calibration trial the output of a discriminant fitted without it, so it differs
    from ``fit`` and then ``transform``.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. Epochs bring their own, and covariances need none.
    band : (float, float), default (8, 30)
        The frequency band in Hz.
    lead_in : float, default 0.0
        Seconds at the start of each trial that only let the filter settle, and give no feature.
    ch_names : sequence of str, optional
        A name for each channel of an array. Of Epochs, the channels to use: by default, all the good EEG. With names
        such as C3 given here, channels near the motor cortex get more weight, so give ``epochs.ch_names``.

    Attributes
    ----------
    notices_ : tuple of str
        What a user should know about this fit.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> tangent = Tangent(sfreq=128).fit(X[:16], np.arange(16) % 2)
    >>> tangent.adapt(X[16:]).shape
    (4, 3)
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
        block_sums = [_at_unit_trace(self._band_covariances(block)[:, 0]).sum(axis=0) for block in blocks(X)]
        mean = np.sum(block_sums, axis=0)  # up to a factor, which nothing below depends on
        rank = len(signal_subspace(mean))
        self.notices_ = _notices(X.shape[1], rank)

        # Only ch_names turns the prior on, so that Epochs give the same features as their array.
        prior = np.ones(X.shape[1]) if self.ch_names is None else self._prior(self._channels(X))
        channel_weights = np.sqrt(prior)
        self._project, self._weigh = _coordinates(mean, rank, channel_weights)
        self._usual = self._project @ mean @ self._project.T  # the calibration's mean, in those coordinates
        self._precision = np.linalg.inv(self._usual)

        moments = np.concatenate([self._moments(block) for block in blocks(X)])
        self._centring = Recentre("riemann", head_start=self._head_start).fit(moments[:, 0])
        whole, parts = self._vectors(moments, self._centring.whitener_[None])
        self._parts_mean = parts.mean(axis=0)
        vectors = np.c_[whole, parts - self._parts_mean]
        self._directions, features = reduce(vectors, y, self._ridge, min(self._most_features, most_features(len(X))))
        self._names = ["discriminant", *(f"direction {i}" for i in range(1, features.shape[1]))]
        return features

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        features = []
        for block in blocks(X):
            moments = self._moments(block)
            n_seen = self._centring.n_seen_
            whole, parts = self._vectors(moments, self._centring.whiteners(moments[:, 0], learn=learn))
            # M centres only the whole band, so the parts get a running mean of their own, at the same rate.
            for part in parts:
                mean = self._parts_mean + self._centring.share(n_seen) * (part - self._parts_mean)
                part -= mean
                if learn:
                    self._parts_mean = mean
                    n_seen += 1
            features.append(np.c_[whole, parts] @ self._directions)
        return np.concatenate(features)

    def _prior(self, names: list[str]) -> Floats:
        """Return how likely each channel is to carry the class, by its angle from the nearest of C3, Cz and C4."""
        directions = head.directions()
        motor_strip = np.array([directions[name] for name in ("C3", "Cz", "C4")])
        degrees = np.zeros(len(names))  # a channel whose place is unknown may be anywhere, so it gets full weight
        for i, name in enumerate(names):
            if name in directions:
                nearest_cosine = (motor_strip @ directions[name]).max().clip(-1, 1)
                degrees[i] = np.degrees(np.arccos(nearest_cosine))
        nearness = np.exp(-0.5 * (degrees / self._motor_width) ** 2)
        return self._least_prior + (1 - self._least_prior) * nearness

    def _bands(self) -> list[Span]:
        """Return the whole band, and then its mu and beta parts if it has both."""
        low, high = self._band
        if self._part_weight and low + NARROWEST_PART <= MU_BETA <= high - NARROWEST_PART:
            return [(low, high), (low, MU_BETA), (MU_BETA, high)]
        return [(low, high)]

    def _band_covariances(self, X: Trials) -> Floats:
        """Return (n_trials, n_bands, n_channels, n_channels). Input that is covariances already has one band."""
        if self._sfreq is None:
            return X[:, None].astype(np.float64)
        return band_covariances(X, self._sfreq, self._bands(), round(self.lead_in * self._sfreq))

    def _moments(self, X: Trials) -> Floats:
        """Return each trial's covariance in each band, in the projected coordinates, shrunk slightly."""
        projected = self._project @ X
        if not self._sfreq:  # a covariance is projected on both sides
            projected = projected @ self._project.T
        moments = self._band_covariances(projected)
        # A short trial's covariance is nearly singular, and its logarithm would be huge. Adding a little of the
        # calibration's mean bounds it. trace(C mean^-1) / n brings that mean to the trial's own size.
        sizes = np.sum(moments * self._precision, axis=(2, 3), keepdims=True) / len(self._usual)
        return moments + self._shrink * sizes * self._usual

    def _vectors(self, moments: Floats, whiteners: Floats) -> tuple[Floats, Floats]:
        """Return the weighted tangent vectors of the whole band, and those of its parts, which share its whitener."""
        logs = logm(whiteners[:, None] @ moments @ whiteners[:, None])
        by_channel = self._weigh @ logs @ self._weigh.T
        entry_weights = np.where(np.eye(len(self._weigh)), 1, self._pair_weight)
        vectors = upper(entry_weights * by_channel)
        return vectors[:, 0], self._part_weight * vectors[:, 1:].reshape(len(vectors), -1)


def _notices(n_channels: int, rank: int) -> tuple[str, ...]:
    notices = list(rank_notices(n_channels, rank, "The tangent space"))
    if rank > MOST_DIMENSIONS:
        notices.append(
            Notice(f"The tangent space uses the {MOST_DIMENSIONS} strongest principal components.", "converted")
        )
    notices.append(
        Notice("These features are re-centred as they come, so r_chg is only the drift that is left.", "summary")
    )
    return tuple(notices)


def _at_unit_trace(covariances: Floats) -> Floats:
    """Scale each covariance to a trace of 1, so that no artefact can outweigh the rest of a sum."""
    return covariances / np.trace(covariances, axis1=1, axis2=2).clip(1e-300)[:, None, None]


def _coordinates(mean: Floats, rank: int, weights: Floats) -> tuple[Floats, Floats]:
    """Return a matrix from channels to a few coordinates of full rank, and one from those back to weighted channels."""
    scale = unit_variance_scale(mean)
    if rank == len(mean) <= MOST_DIMENSIONS:
        return np.diag(scale), np.diag(weights)
    if rank > MOST_DIMENSIONS:
        # Components must be dropped. Favour channels near the motor cortex, and let no loud channel count for more
        # than ten times the median.
        scale = weights * np.minimum(scale * 10, np.median(scale))
    _, ascending_vectors = np.linalg.eigh(mean * np.outer(scale, scale))
    basis = ascending_vectors[:, ::-1][:, : min(rank, MOST_DIMENSIONS)]
    back = weights[:, None] * basis
    if len(back) > MOST_CHANNELS:
        back = np.linalg.qr(back).R  # it has the same inner products, in fewer rows
    return basis.T * scale, back
