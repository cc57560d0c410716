"""Features from each channel's power, which need no labels."""

import numpy as np
from scipy.signal import periodogram

from explorer.checks import Floats, Ints
from explorer.features.base import Extractor, blocks, sub_bands
from explorer.spatial import Trials


class BandPower(Extractor):
    """The log power of each channel in the band.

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

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> BandPower(sfreq=128).fit_transform(X).shape
    (20, 4)
    """

    label = "Band power"
    spatial = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        self._names = [f"{name} power" for name in self._channels(X)]
        return self._transform(X, learn=False)

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        if self._sfreq is None:
            return np.log(np.diagonal(X, axis1=1, axis2=2), dtype=np.float64)
        return np.log(np.concatenate([np.mean(self._filtered(block, self._band) ** 2, axis=2) for block in blocks(X)]))


class Periodogram(Extractor):
    """The log periodogram of each channel, averaged within each 4 Hz of the band.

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

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(20, 4, 256))  # (n_trials, n_channels, n_times)
    >>> Periodogram(sfreq=128, band=(8, 16)).fit_transform(X).shape
    (20, 8)
    """

    label = "Periodogram PSD"
    spatial = False
    takes_covariances = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        bands = sub_bands(self._band)
        self._names = [f"{name}, {low:.3g}–{high:.3g} Hz" for low, high in bands for name in self._channels(X)]
        return self._transform(X, learn=False)

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        assert self._sfreq
        window = self._window(X).astype(np.float64)
        padded = max(window.shape[2], round(2 * self._sfreq))  # so that there is a bin at least every 0.5 Hz
        frequencies, density = periodogram(window, self._sfreq, "hann", padded, detrend="linear")
        inside = ((low <= frequencies) & (frequencies <= high) for low, high in sub_bands(self._band))
        return np.log(np.hstack([density[..., bins].mean(axis=2) for bins in inside]))
