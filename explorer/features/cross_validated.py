"""CSP with its band and window chosen on the calibration, as in Liu et al.'s competition entry."""

from itertools import pairwise

import numpy as np
from sklearn.model_selection import StratifiedKFold

from explorer.checks import Floats, InputError, Ints
from explorer.features.base import blocks, sub_bands
from explorer.features.csp import CSP
from explorer.methods import Static
from explorer.spatial import Trials, covariances


class CrossValidatedCSP(CSP):
    """CSP in the part of the band, and the two thirds of the window, that five-fold cross-validation prefers.

    Attributes
    ----------
    band_ : in Hz.
    part_ : from and to, as shares of the window.
    """

    label = "CSP, band and window by cross-validation"
    takes_covariances = False

    def _fit(self, X: Trials, y: Ints) -> Floats:
        if np.bincount(y).min() < 5:
            raise InputError("Cross-validation needs 5 calibration trials of each class. Add trials, or use plain CSP.")
        parts, errors = sub_bands(self._band), {}
        for band in dict.fromkeys([self._band, *((a[0], b[1]) for a, b in pairwise(parts)), *parts]):
            filtered = self._filtered(X, band)
            for part in ((0.0, 1.0), (0.0, 2 / 3), (1 / 3, 1.0)):
                errors[band, part] = _validation_error(_part_covariances(filtered, part), y)
        self.band_, self.part_ = min(errors, key=errors.__getitem__)  # ties go to the widest
        return super()._fit(X, y)

    def _moments(self, X: Trials) -> Floats:
        return np.concatenate([_part_covariances(self._filtered(block, self.band_), self.part_) for block in blocks(X)])


def _part_covariances(filtered: Floats, part: tuple[float, float]) -> Floats:
    return covariances(filtered[..., slice(*(round(share * filtered.shape[2]) for share in part))])


def _validation_error(moments: Floats, y: Ints) -> int:
    wrong = 0
    for train, held in StratifiedKFold(5).split(y, y):
        csp = CSP()
        model = Static().fit(csp.fit_transform(moments[train], y[train]), y[train])
        wrong += int(np.sum(model.predict(csp.transform(moments[held])) != y[held]))
    return wrong
