"""Calibration-free classification: find the two classes in the EEG, and name them from physiology."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import TransformerTags
from sklearn.utils.validation import check_is_fitted

from explorer.checks import Floats, InputError
from explorer.methods.base import Method
from explorer.methods.gaem import BatchGeneticEM
from explorer.methods.quadratic import log_weighted_density
from explorer.records import Dataset, Trace

BAND_WIDTH, HIGHEST = 2, 40  # Hz
FEWEST_TRIALS = 8


class CalibrationFree(Method):
    """Eren et al., Unsupervised classification for non-invasive BCIs. It sees no label at any point.

    X is EEG, (n_trials, n_channels, n_times), and predictions are "left" or "right". In ``replay`` it is
    fitted once, to the calibration trials without their labels.

    Parameters
    ----------
    sfreq, ch_names : of X. ``replay`` takes them from the Dataset.

    Attributes
    ----------
    filters_ : (2, n_channels), for the left and the right hemisphere. ``filter_kind_`` says how they were found.
    bands_, band_scores_ : (n_bands, 2) in Hz, and each band's mean log likelihood under the *other* cluster.
    band_ : the band with the lowest score.
    means_, covariances_ : of the left-hand and the right-hand cluster, in the space of ``transform``.
    splits_by_power_ : True if one cluster is simply stronger over both hemispheres.
    """

    label = "Cal-free"
    summary = "never sees a label"
    needs_signals = True
    slow = True

    def __init__(self, sfreq: float | None = None, ch_names: tuple[str, ...] | None = None) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names

    def fit(self, X: NDArray[np.floating], y: object = None) -> Self:
        """Choose the spatial filters, the band and the clusters. ``y`` is ignored."""
        from explorer.methods.hand_areas import hand_area_filters  # loads MNE

        if self.sfreq is None or self.ch_names is None:
            raise InputError("The calibration-free method needs sfreq and ch_names. Pass both to it.")
        X = self._checked(X)
        if len(X) < FEWEST_TRIALS:
            raise InputError(f"Clustering needs at least {FEWEST_TRIALS} trials, but has {len(X)}. Add trials.")
        self.filters_, self.filter_kind_ = hand_area_filters(X, self.sfreq, tuple(self.ch_names))
        lows = np.arange(0, min(HIGHEST, self.sfreq / 2 - BAND_WIDTH), BAND_WIDTH)
        self.bands_ = np.c_[lows, lows + BAND_WIDTH]
        variances = np.array([self._variances(X, band) for band in self.bands_])
        centres, scales = variances.mean(axis=1), np.maximum(variances.std(axis=1), np.finfo(float).tiny)
        normalised = (variances - centres[:, None]) / scales[:, None]
        mixtures = [BatchGeneticEM(trim=0, n_cycles=3).fit(points) for points in normalised]
        self.band_scores_ = np.array([_overlap(*pair) for pair in zip(mixtures, normalised, strict=True)])

        best = int(self.band_scores_.argmin())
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
        """Normalised variance over the left and the right hemisphere in the chosen band: (n_trials, 2)."""
        check_is_fitted(self)
        return (self._variances(self._checked(X), self.band_) - self._centre) / self._scale

    def decision_function(self, X: Any) -> Floats:
        """The log odds of the right hand."""
        features = self.transform(X)
        return self._sign * self._mixture.decision_function(features)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array, tags.target_tags.required = False, True, False
        tags.transformer_tags = TransformerTags()
        return tags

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

    def trace(self, data: Dataset) -> Trace:
        """Fit to the calibration signals and classify the test signals, for ``replay``."""
        signals = data.signals
        if signals is None:
            raise InputError("The calibration-free method needs EEG signals. Load a recording or simulated EEG.")
        self.sfreq, self.ch_names = signals.sfreq, signals.ch_names
        self.fit(signals.calibration)
        features = self.transform(signals.calibration), self.transform(signals.test)
        space = Dataset(
            features[0],
            data.y_calibration,
            features[1],
            data.y_test,
            class_names=data.class_names,
            feature_names=("left hemisphere power", "right hemisphere power"),
        )
        sign, mixture = self._sign * (1 if signals.left == 0 else -1), self._mixture
        scores = sign * mixture.decision_function(space.X_test)
        predictions = data.classes[(scores > 0).astype(np.int64)]
        precisions = mixture._densities.precisions
        model = {
            "means": mixture.means_[::sign],
            "covariances": mixture.covariances_[::sign],
            "weights": sign * mixture._estimate.weights,
            "bias": sign * mixture._estimate.bias[0],
            "quadratic": sign * (precisions[0] - precisions[1]) / 2,
        }
        return Trace(
            predictions=predictions,
            scores=scores,
            mistakes=None if data.y_test is None else predictions != data.y_test,
            space=space,
            notices=self.notices_,
            **{name: np.repeat([value], data.n_test + 1, axis=0) for name, value in model.items()},  # type: ignore[arg-type]
        )

    def _checked(self, X: NDArray[np.floating]) -> NDArray[np.floating]:
        X = np.asarray(X)
        if X.ndim != 3 or X.shape[1] != len(self.ch_names or ()) or not np.isfinite(X).all():
            raise InputError(
                f"X has shape {X.shape}. Give finite EEG as (n_trials, {len(self.ch_names or ())} channels, n_times)."
            )
        return X

    def _variances(self, X: NDArray[np.floating], band: tuple[float, float]) -> Floats:
        from explorer.spatial import band_pass  # loads scipy.signal

        assert self.sfreq is not None
        return band_pass(self.filters_ @ X, self.sfreq, band, order=6).var(axis=2)


def _overlap(mixture: BatchGeneticEM, points: Floats) -> float:
    """The mean log likelihood of each trial under the cluster that it was not assigned to."""
    logs = [[log_weighted_density(mixture._densities, mixture.means_, c, x) for c in range(2)] for x in points]
    return float(np.min(logs, axis=1).mean() - np.log(np.pi))  # the densities hold a prior of 1/2 and no 2 pi
