"""Filter-bank CSP: fit CSP in each narrow band, and keep the features that separate the classes best."""

import numpy as np

from explorer.checks import Floats, Ints
from explorer.features.base import MOST_FEATURES, sub_bands
from explorer.features.csp import CSP
from explorer.spatial import Trials


def _fisher_scores(values: Floats, y: Ints) -> Floats:
    """Return each feature's squared distance between the class means, over the sum of the class variances."""
    first, second = values[y == 0], values[y == 1]
    return (first.mean(axis=0) - second.mean(axis=0)) ** 2 / (first.var(axis=0) + second.var(axis=0) + 1e-300)


class BandCSP(CSP):
    """CSP with four filters, for one band of the bank."""

    _n_filters = 4


class FilterBankCSP(CSP):
    """CSP in each 4 Hz of the band, keeping the six features with the highest Fisher score.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. Arrays need it, and Epochs bring their own.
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

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> FilterBankCSP(sfreq=128).fit_transform(X, np.arange(20) % 2).shape
    (20, 6)
    """

    label = "Filter-bank CSP"
    takes_covariances = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        settings = self.get_params()
        if self._epochs_form:  # the bank is given their array
            settings |= {"sfreq": self._sfreq, "ch_names": self._channels(X)}
        self._bank = [BandCSP(**settings | {"band": band}) for band in sub_bands(self._band)]
        values = np.hstack([csp.fit_transform(X, y) for csp in self._bank])
        self._best = np.argsort(-_fisher_scores(values, y))[:MOST_FEATURES]
        names = ["{}, {:.3g}–{:.3g} Hz".format(name, *csp._band) for csp in self._bank for name in csp._names]
        self._names = [names[i] for i in self._best]
        self.notices_ = self._bank[0].notices_
        self.patterns_ = np.vstack([csp.patterns_ for csp in self._bank if csp.patterns_ is not None])[self._best]
        return values[:, self._best]

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        return np.hstack([csp._transform(X, learn=learn) for csp in self._bank])[:, self._best]
