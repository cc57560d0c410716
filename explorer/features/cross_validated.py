"""CSP with its band and window chosen on the calibration, as in Liu et al.'s competition entry."""

from itertools import pairwise

import numpy as np

from explorer.checks import Floats, InputError, Ints
from explorer.features.base import Span, blocks, sub_bands
from explorer.features.csp import CSP, N_FOLDS, held_out_mistakes
from explorer.spatial import Trials, covariances

WINDOW_PARTS = ((0.0, 1.0), (0.0, 2 / 3), (1 / 3, 1.0))  # from and to, as shares of the window


class CrossValidatedCSP(CSP):
    """CSP in the part of the band, and the part of the window, that five-fold cross-validation prefers.

    It tries the whole band, each 4 Hz of it and each two neighbouring parts, in the whole window and in its first and
    last two thirds. It needs five calibration trials of each class.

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
    band_ : (float, float)
        The chosen band, in Hz.
    part_ : (float, float)
        Where the chosen part starts and ends, as shares of the window.
    patterns_ : ndarray of shape (n_features, n_channels)
        How each feature's source appears on the scalp.
    notices_ : tuple of str
        What a user should know about this fit.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> csp = CrossValidatedCSP(sfreq=128, band=(8, 12)).fit(X, np.arange(20) % 2)
    >>> csp.band_
    (8, 12)
    """

    label = "CSP, band and window by cross-validation"
    takes_covariances = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        if np.bincount(y).min() < N_FOLDS:
            raise InputError("Cross-validation needs 5 calibration trials of each class. Add trials, or use plain CSP.")
        mistakes = {}
        for band in _candidate_bands(self._band):
            filtered = self._filtered(X, band)
            for part in WINDOW_PARTS:
                mistakes[band, part] = held_out_mistakes(CSP(), _part_covariances(filtered, part), y).sum()
        # Of equals, min takes the first, which is the widest.
        self.band_, self.part_ = min(mistakes, key=lambda choice: mistakes[choice])
        return super()._fit(X, y)

    def _moments(self, X: Trials) -> Floats:
        return np.concatenate([_part_covariances(self._filtered(block, self.band_), self.part_) for block in blocks(X)])


def _candidate_bands(band: Span) -> list[Span]:
    """Return the bands to try, the widest first, each once."""
    narrow = sub_bands(band)
    pairs = [(lower[0], upper[1]) for lower, upper in pairwise(narrow)]
    return list(dict.fromkeys([band, *pairs, *narrow]))


def _part_covariances(filtered: Trials, part: Span) -> Floats:
    start, stop = (round(share * filtered.shape[2]) for share in part)
    return covariances(filtered[..., start:stop])
