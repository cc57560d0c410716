"""Calibration-free classification: find the two classes in the EEG, and name them from physiology."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from explorer.checks import Floats
from explorer.methods.gaem import BatchGeneticEM
from explorer.methods.knobs import POWER_SCALE
from explorer.methods.quadratic import log_weighted_density
from explorer.methods.unlabelled_base import HandMethod

BAND_WIDTH, HIGHEST = 2, 40  # Hz
LEAST_SHARE = 0.25  # a smaller cluster is a few artefacts and not a hand, however well it stands apart


class CalibrationFree(HandMethod):
    """Eren et al., Unsupervised classification for non-invasive BCIs. It sees no label at any point.

    X is EEG, (n_trials, n_channels, n_times), and predictions are "left" or "right". In ``replay`` it is
    fitted once, to the calibration trials without their labels.

    Parameters
    ----------
    sfreq, ch_names : of X. ``replay`` takes them from the Dataset.
    power_scale : "linear" clusters the variance, as the paper does, and "log" its logarithm.

    Attributes
    ----------
    filters_ : (2, n_channels), for the left and the right hemisphere. ``filter_kind_`` says how they were found.
    bands_, band_scores_ : (n_bands, 2) in Hz, and each band's mean log likelihood under the *other* cluster.
    band_shares_ : (n_bands,) the weight of each band's smaller cluster.
    band_ : the band with the lowest score, of those whose smaller cluster has a quarter of the trials.
    means_, covariances_ : of the left-hand and the right-hand cluster, in the space of ``transform``.
    splits_by_power_ : True if one cluster is simply stronger over both hemispheres.
    """

    label = "Cal-free"
    summary = "never sees a label"
    knobs = (POWER_SCALE,)
    slow = fixed = True
    power_scale, _log = POWER_SCALE.default, False

    def __init__(
        self, sfreq: float | None = None, ch_names: tuple[str, ...] | None = None, power_scale: str = "linear"
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.power_scale = power_scale

    def fit(self, X: NDArray[np.floating], y: object = None) -> Self:
        """Choose the spatial filters, the band and the clusters. ``y`` is ignored."""
        X, self._log = self._fit_filters(X, adaptive=True), self._choice(POWER_SCALE) == "log"
        assert self.sfreq
        lows = np.arange(0, min(HIGHEST, self.sfreq / 2 - BAND_WIDTH), BAND_WIDTH)
        self.bands_ = np.c_[lows, lows + BAND_WIDTH]
        variances = np.array([self._variances(X, band) for band in self.bands_])
        centres, scales = variances.mean(axis=1), np.maximum(variances.std(axis=1), np.finfo(float).tiny)
        normalised = (variances - centres[:, None]) / scales[:, None]
        mixtures = [BatchGeneticEM(trim=0, n_cycles=3).fit(points) for points in normalised]
        self.band_scores_ = np.array([_overlap(*pair) for pair in zip(mixtures, normalised, strict=True)])
        self.band_shares_ = np.array([mixture.weights_.min() for mixture in mixtures])

        best = int(np.lexsort([self.band_scores_, self.band_shares_ < LEAST_SHARE])[0])
        self.band_, self._centre, self._scale = tuple(self.bands_[best].tolist()), centres[best], scales[best]
        self._mixture = mixtures[best]
        gap = self._mixture.means_[1] - self._mixture.means_[0]
        self._sign = 1 if gap[1] > gap[0] else -1  # the right hand quiets the left hemisphere
        self.means_ = self._mixture.means_[:: self._sign]
        self.covariances_ = self._mixture.covariances_[:: self._sign]
        self.splits_by_power_ = bool(gap[0] * gap[1] > 0)
        self.classes_ = np.array(["left", "right"])
        return self

    def transform(self, X: NDArray[np.floating]) -> Floats:
        """Normalised power over the left and the right hemisphere in the chosen band: (n_trials, 2)."""
        check_is_fitted(self)
        return (self._variances(self._checked(X), self.band_) - self._centre) / self._scale

    def decision_function(self, X: Any) -> Floats:
        """The log odds of the right hand."""
        features = self.transform(X)
        return self._sign * self._mixture.decision_function(features)

    def get_feature_names_out(self, input_features: object = None) -> Any:
        return np.array([f"{side} hemisphere {'log ' * self._log}power" for side in ("left", "right")], object)

    @property
    def notices_(self) -> tuple[str, ...]:
        """What a user should know about this fit."""
        low, high = self.band_
        found = f"{self.label} chose {low:g}–{high:g} Hz, using {self.filter_kind_}."
        warning = (
            f"{self.label}'s clusters differ in total power, not from left to right, so they are probably "
            "not the two hands. This is the failure that Eren et al. report."
        )
        return (found, warning) if self.splits_by_power_ else (found,)

    def _follow(self, features: Floats) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        def held(value: Any) -> Floats:
            return np.repeat([value], len(features) + 1, axis=0)

        estimate, (first, second) = self._mixture._estimate, self._mixture._densities.precisions
        terms = {"weights": estimate.weights, "bias": estimate.bias[0], "quadratic": (first - second) / 2}
        boundary = {name: held(self._sign * term) for name, term in terms.items()}
        scores = self._sign * self._mixture.decision_function(features)
        return scores, held(self.means_), held(self.covariances_), boundary

    def _variances(self, X: NDArray[np.floating], band: tuple[float, float]) -> Floats:
        return self._power(X, band, order=6, log=self._log)


def _overlap(mixture: BatchGeneticEM, points: Floats) -> float:
    """The mean log likelihood of each trial under the cluster that it was not assigned to."""
    weighted = np.array(
        [[log_weighted_density(mixture._densities, mixture.means_, c, x) for c in range(2)] for x in points]
    )
    other = weighted.argmin(axis=1)
    return float(np.mean(weighted.min(axis=1) - np.log(2 * np.pi * mixture.weights_[other])))
