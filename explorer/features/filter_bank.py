"""Filter-bank CSP."""

from typing import Any

import numpy as np

from explorer.checks import Floats, Ints
from explorer.features.base import MOST_FEATURES, sub_bands
from explorer.features.csp import CSP
from explorer.spatial import Trials


class BandCSP(CSP):
    """One band of the bank."""

    _n_filters = 4


class FilterBankCSP(CSP):
    """CSP in each 4 Hz of the band, keeping the six features with the highest Fisher score."""

    label = "Filter-bank CSP"
    takes_covariances = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        self._bank = [BandCSP(**self.get_params() | {"band": band}) for band in sub_bands(self._band)]
        values = np.hstack([csp.fit_transform(X, y) for csp in self._bank])
        first, second = (values[y == c] for c in range(2))
        fisher = (first.mean(axis=0) - second.mean(axis=0)) ** 2 / (first.var(axis=0) + second.var(axis=0) + 1e-300)
        self._best = np.argsort(-fisher)[:MOST_FEATURES]
        names = ["{}, {:.3g}–{:.3g} Hz".format(name, *csp._band) for csp in self._bank for name in csp._names]
        self._names, self.notices_ = [names[i] for i in self._best], self._bank[0].notices_
        self.patterns_ = np.vstack([csp.patterns_ for csp in self._bank if csp.patterns_ is not None])[self._best]
        return values[:, self._best]

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        return np.hstack([csp._transform(X, learn=learn) for csp in self._bank])[:, self._best]
