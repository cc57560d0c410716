"""Each channel's power, which needs no labels."""

from typing import Any

import numpy as np
from scipy.signal import periodogram

from explorer.checks import Floats, Ints
from explorer.features.base import Extractor, blocks, sub_bands
from explorer.spatial import Trials


class BandPower(Extractor):
    """Log power of each channel in the band."""

    label = "Band power"
    spatial = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        self._names = [f"{name} power" for name in self._channels(X)]
        return self._transform(X, learn=False)

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        if self.sfreq is None:
            return np.log(np.diagonal(X, axis1=1, axis2=2), dtype=np.float64)
        return np.log(np.concatenate([np.mean(self._filtered(block, self._band) ** 2, axis=2) for block in blocks(X)]))


class Periodogram(Extractor):
    """Log periodogram of each channel, averaged within each 4 Hz of the band."""

    label = "Periodogram PSD"
    spatial = takes_covariances = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        bands = sub_bands(self._band)
        self._names = [f"{name}, {low:.3g}–{high:.3g} Hz" for low, high in bands for name in self._channels(X)]
        return self._transform(X, learn=False)

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        assert self.sfreq
        window = self._window(X).astype(np.float64)
        padded = max(window.shape[2], round(2 * self.sfreq))
        frequencies, density = periodogram(window, self.sfreq, "hann", padded, detrend="linear")
        inside = ((low <= frequencies) & (frequencies <= high) for low, high in sub_bands(self._band))
        return np.log(np.hstack([density[..., bins].mean(axis=2) for bins in inside]))
