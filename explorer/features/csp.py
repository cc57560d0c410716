"""Common spatial patterns (CSP): the spatial filters whose output power differs most between the classes.

With class covariances C0 and C1, each filter w solves C0 w = s (C0 + C1) w. The eigenvalue s is the first class's share
of the power through that filter, so the useful filters are those with s nearest to 0 or 1.

Below, the first channel is loud in class 0 and the third in class 1. The second is the same in both, and is not chosen:

>>> covariances = np.array([np.diag([9.0, 1.0, 1.0]), np.diag([1.0, 1.0, 4.0])])
>>> filters = csp_filters(covariances, np.array([0, 1]), n_filters=2)
>>> np.abs(filters).argmax(axis=1).tolist()
[0, 2]
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.linalg import eigh
from sklearn.model_selection import StratifiedKFold

from explorer.checks import Floats, InputError, Ints
from explorer.features.base import MOST_FEATURES, Extractor, Span, blocks, most_features
from explorer.features.levels import Level, Mistakes, has_large_offsets, keeps_level
from explorer.features.recentre import Recentre
from explorer.methods import Static, first_use
from explorer.notices import Notice
from explorer.records import Dataset
from explorer.spatial import Trials, band_pass, baselines, covariances, rank_notices, signal_subspace
from explorer.validation import fit_and_predict

N_FOLDS = 5

_LEVEL_KEPT = Notice(
    "Low-pass CSP keeps each trial's level, as a slow potential may lie in it. A trial whose level is far from the "
    "calibration's is moved back to that."
)
_BASELINE_SUBTRACTED = Notice(
    "Low-pass CSP measures each trial from its own baseline, which guards against electrode offsets. The calibration "
    "shows too little gain from keeping its level.",
    "converted",
)


def csp_filters(covariances: Floats, y: Ints, n_filters: int) -> Floats:
    """Return the filters, (n_filters, n_channels), taken from each end of the eigenvalues in turn, the best first.

    The covariances must have full rank. Each filter's output has the same variance, summed over the classes.
    """
    first, second = (covariances[y == c].mean(axis=0) for c in range(2))
    shares, vectors = eigh(first, first + second)
    if shares[-1] - 0.5 > 0.5 - shares[0]:
        vectors = vectors[:, ::-1]
    ascending = np.arange(len(shares))
    alternating_ends = np.column_stack([ascending, ascending[::-1]]).ravel()  # 0, n - 1, 1, n - 2, ...
    return vectors[:, alternating_ends[: min(n_filters, len(shares))]].T


def log_variance(covariances: Floats, filters: Floats, *, normalised: bool = True) -> Floats:
    """Return the log of the variance through each filter, (n_trials, n_filters)."""
    variances = np.sum(filters @ covariances * filters, axis=2).clip(np.finfo(float).tiny)
    if normalised:  # otherwise clustering would split trials by their total power
        variances = variances / variances.sum(axis=1, keepdims=True)
    return np.log(variances)


class CSP(Extractor):
    """The normalised log-variance through up to six CSP filters, as Liu et al. use it.

    It works within the calibration's true rank, and in no more dimensions than half the calibration trials.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. Epochs bring their own, and covariances need none.
    band : (float, float), default (8, 30)
        The frequency band in Hz.
    lead_in : float, default 0.0
        Seconds at the start of each trial that only let the filter settle, and give no feature.
    ch_names : sequence of str, optional
        A name for each channel of an array. Of Epochs, the channels to use: by default, all the good EEG.
    recentre : {"euclid", "riemann"}, optional
        Re-centre the covariances before CSP, with this kind of running mean. See ``Recentre``.

    Attributes
    ----------
    patterns_ : ndarray of shape (n_features, n_channels)
        How each feature's source appears on the scalp.
    notices_ : tuple of str
        What a user should know about this fit.

    References
    ----------
    G. Liu, G. Huang, J. Meng, D. Zhang and X. Zhu, "Improved GMM with parameter initialization for unsupervised
    adaptation of brain–computer interface".

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> CSP(sfreq=128).fit_transform(X, np.arange(20) % 2).shape
    (20, 4)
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
        """Return the covariances that CSP works on, (n_trials, n_channels, n_channels)."""
        return self._covariances(X, self._band)

    def _for_refitting(self, X: Trials) -> tuple[Extractor | None, Trials]:
        if type(self) is CSP:  # a subclass may filter differently in each fold
            return CSP(recentre=self.recentre), self._moments(X)
        return self, X

    def _fit(self, X: Trials, y: Ints) -> Floats:
        moments = self._moments(X)
        mean = moments.mean(axis=0)
        whitener = signal_subspace(mean)
        supported = max(len(X) // 2, MOST_FEATURES)
        if len(whitener) < 2:
            raise InputError(
                "CSP needs at least two different channels. Use more, or band power.",
                option="features",
                value="bandpower",
            )
        self.notices_ = rank_notices(X.shape[1], len(whitener), "CSP")
        if len(whitener) > supported:
            self.notices_ += (
                Notice(
                    f"{len(X)} calibration trials cannot support {len(whitener)} channels, so CSP uses their "
                    f"{supported} strongest principal components.",
                    "converted",
                ),
            )
        whitener = whitener[:supported]
        self._whitener = whitener
        reduced = whitener @ moments @ whitener.T
        self._centring = Recentre(self.recentre) if self.recentre else None
        if self._centring:
            reduced = self._centring.fit_transform(reduced)
            whitener = self._centring.whitener_ @ whitener
        self._filters = csp_filters(reduced, y, min(self._n_filters, most_features(len(X))))
        # A pattern is the covariance of each channel with a filter's output.
        self.patterns_ = self._filters @ whitener @ mean
        self._names = [f"CSP {i + 1}" for i in range(len(self._filters))]
        return log_variance(reduced, self._filters, normalised=self._normalised)

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        reduced = self._whitener @ self._moments(X) @ self._whitener.T
        if self._centring:
            reduced = self._centring._transform(reduced, learn=learn)
        return log_variance(reduced, self._filters, normalised=self._normalised)


def held_out_mistakes(csp: CSP, moments: Floats, y: Ints) -> Mistakes:
    """Return which trials ``csp`` and a static LDA get wrong, each when it is held out. ``csp`` is refitted."""
    wrong = np.zeros(len(y), bool)
    for train, held_out in StratifiedKFold(N_FOLDS).split(y, y):
        X_train = csp.fit_transform(moments[train], y[train])
        fold = Dataset(X_train, y[train], csp.transform(moments[held_out]))
        wrong[held_out] = first_use.run(fit_and_predict, Static(), fold) != y[held_out]
    return wrong


class _FirstPairCSP(CSP):
    """The log power through the first pair of CSP filters."""

    _n_filters = 2
    _normalised = False


class LowPassCSP(_FirstPairCSP):
    """Slow potentials in a short window, as the log power through the first pair of CSP filters.

    Power is taken about zero, so give trials without baseline correction. Where electrode offsets or drift hide the
    class, each trial's baseline is subtracted: its mean over the lead-in, or else its first sample. Cross-validation
    on the calibration trials decides that.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. Arrays need it, and Epochs bring their own.
    band : (float, float), default (0, 7)
        The frequency band in Hz.
    lead_in : float, default 0.0
        Seconds at the start of each trial that only let the filter settle, and give no feature.
    ch_names : sequence of str, optional
        A name for each channel of an array. Of Epochs, the channels to use: by default, all the good EEG.
    recentre : {"euclid", "riemann"}, optional
        Re-centre the covariances before CSP, with this kind of running mean. See ``Recentre``.

    Attributes
    ----------
    patterns_ : ndarray of shape (n_features, n_channels)
        How each feature's source appears on the scalp.
    notices_ : tuple of str
        What a user should know about this fit.

    References
    ----------
    B. Wang, C. M. Wong, F. Wan, P. U. Mak, P. I. Mak and M. I. Vai, "Gaussian mixture model based on genetic
    algorithm for brain-computer interface".

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> LowPassCSP(sfreq=128).fit_transform(X, np.arange(20) % 2).shape
    (20, 2)
    """

    label = "Low-pass CSP"
    usual_band = (0.0, 7.0)
    usual_window = (0.25, 0.75)
    takes_covariances = False
    needs_offsets = True
    # With these defaults, trials are filtered as they come. Extractors that earlier releases saved rely on that.
    _level: Level | None = None
    _subtracts_baseline = False

    @property
    def _n_lead(self) -> int:
        assert self._sfreq
        return round(self.lead_in * self._sfreq)

    def _fit(self, X: Trials, y: Ints) -> Floats:
        self._level = None
        self._subtracts_baseline = False
        if self._band[0] > 0:  # the filter removes any level
            return super()._fit(X, y)
        self._level = self._level_to_keep(X, y)
        self._subtracts_baseline = self._level is None
        features = super()._fit(X, y)
        self.notices_ += (_BASELINE_SUBTRACTED if self._subtracts_baseline else _LEVEL_KEPT,)
        return features

    def _level_to_keep(self, X: Trials, y: Ints) -> Level | None:
        """Return the calibration's level, or None if trials are better measured from their own baselines."""
        level = Level.of(X, self._n_lead)
        large_offsets = has_large_offsets(X, self._n_lead)
        if np.bincount(y).min() < N_FOLDS:
            return None if large_offsets else level
        try:
            wrong_with_level = held_out_mistakes(_FirstPairCSP(), self._moments_with_level(X, level), y)
        except InputError:  # the offsets vary so much that they leave CSP a single direction
            return None
        wrong_without = held_out_mistakes(_FirstPairCSP(), self._moments_from_baseline(X), y)
        return level if keeps_level(wrong_with_level, wrong_without, y, large_offsets=large_offsets) else None

    def _moments(self, X: Trials) -> Floats:
        if self._level is not None:
            return self._moments_with_level(X, self._level)
        if self._subtracts_baseline:
            return self._moments_from_baseline(X)
        return super()._moments(X)

    def _moments_with_level(self, X: Trials, level: Level) -> Floats:
        assert self._sfreq
        filtered = (band_pass(level.apply(block), self._sfreq, self._band, hold_ends=True) for block in blocks(X))
        return np.concatenate([covariances(self._window(block)) for block in filtered])

    def _moments_from_baseline(self, X: Trials) -> Floats:
        corrected = (block - baselines(block, self._n_lead) for block in blocks(X))
        return np.concatenate([self._covariances(block, self._band) for block in corrected])
