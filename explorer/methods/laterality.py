"""Laterality: whichever hemisphere is quieter than usual lies opposite the imagined hand."""

from typing import Any, Self

import numpy as np
from scipy.special import expit

from explorer.checks import Floats, InputError
from explorer.methods.knobs import UC
from explorer.methods.unlabelled_base import HandMethod
from explorer.records import Dataset, Step

BAND = (8.0, 30.0)  # Hz
RATIO = np.array([-1.0, 1.0])  # takes the two log powers to log(right / left)


class Laterality(HandMethod):
    """The output is log(right / left power) in 8-30 Hz, less a threshold. It sees no label at any point.

    The threshold starts at the calibration's median, and then t <- (1 - UC) t + UC log(right / left).
    X is EEG, (n_trials, n_channels, n_times), and predictions are "left" or "right". It listens through
    Laplacians where it can: an adaptive filter cancels a hand area that is not quite where it was expected.

    Parameters
    ----------
    sfreq, ch_names : of X. ``replay`` takes them from the Dataset.
    uc : the update coefficient, 0 to 1.

    Attributes
    ----------
    filters_ : (2, n_channels), for the left and the right hemisphere. ``filter_kind_`` says how they were found.
    means_, covariances_ : of the calibration's trials on each side of the threshold. The means move with it.

    >>> X = np.random.default_rng(0).normal(size=(8, 2, 256))
    >>> Laterality(128, ("C3", "C4")).fit(X).predict(X[:1] * [[1], [0.5]]).tolist()
    ['left']
    """

    label = "Laterality"
    summary = "compares the hemispheres"
    knobs = (UC,)

    def __init__(self, sfreq: float | None = None, ch_names: tuple[str, ...] | None = None, uc: float = 0.05) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.uc = uc

    def fit(self, X: Any, y: object = None) -> Self:
        """Choose the spatial filters and the first threshold. ``y`` is ignored."""
        if self.sfreq is not None and self.sfreq <= 2 * BAND[1]:
            raise InputError(f"Laterality needs a sampling rate above {2 * BAND[1]:g} Hz. Choose another method.")
        powers = self._power(self._fit_filters(X, adaptive=False), BAND, order=8, log=True)
        ratios = powers @ RATIO
        halves = np.array_split(powers[np.argsort(ratios)], 2)
        self.means_ = np.array([half.mean(axis=0) for half in halves])
        self.covariances_ = np.array([np.cov(half.T) for half in halves])
        self.means_ += (np.median(ratios) - self.threshold_) * RATIO / 2
        self._spread, self.classes_ = float(ratios.std()) or 1.0, np.array(["left", "right"])
        return self

    @property
    def threshold_(self) -> float:
        return float(self.means_.mean(axis=0) @ RATIO)

    @property
    def notices_(self) -> tuple[str, ...]:
        return (f"{self.label} uses {self.filter_kind_}.",)

    def transform(self, X: Any) -> Floats:
        """Log power over the left and the right hemisphere: (n_trials, 2)."""
        self._check_fitted()
        return self._power(self._checked(X), BAND, order=8, log=True)

    def get_feature_names_out(self, input_features: object = None) -> Any:
        return np.array(["left hemisphere log power", "right hemisphere log power"], object)

    def decision_function(self, X: Any) -> Floats:
        """Positive for the right hand. The model does not change."""
        return self.transform(X) @ RATIO - self.threshold_

    def _probability(self, outputs: Floats) -> Floats:
        """Without labels it cannot be calibrated. It only ranks trials, in units of the calibration's spread."""
        return expit(outputs / self._spread)

    def partial_fit(self, X: Any, y: object = None, classes: object = None) -> Self:
        """Move the threshold towards each trial in turn. A first call calibrates. ``y`` is ignored."""
        if not hasattr(self, "classes_"):
            return self.fit(X)
        self._check_knobs()
        self._follow(self.transform(X))
        return self

    def _follow(self, features: Floats) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        means = np.repeat([self.means_], len(features) + 1, axis=0)
        for t, x in enumerate(features):
            means[t + 1] = means[t] + self.uc * (x - means[t].mean(axis=0))
        self.means_, thresholds = means[-1].copy(), means.mean(axis=1) @ RATIO
        covariances, weights = (np.repeat([part], len(means), axis=0) for part in (self.covariances_, RATIO))
        return features @ RATIO - thresholds[:-1], means, covariances, {"weights": weights, "bias": -thresholds}

    def _explain_trial(self, data: Dataset, trial: int) -> Step:
        space, sign = self._fit_to(data)
        before, after = self._follow(space.X_test[:trial])[1][-2:]
        old, ratio = before.mean(axis=0) @ RATIO, space.X_test[trial - 1] @ RATIO
        return Step(
            summary="The threshold t moves towards this trial's log ratio of right to left power, whatever its class.",
            equations=(
                r"t \leftarrow (1 - \mathrm{UC})\,t + \mathrm{UC}\,\log(P_\mathrm{right} / P_\mathrm{left})",
                rf"{1 - self.uc:.3g} \cdot {{{old:.3g}}} + {self.uc:.3g} \cdot {{{ratio:.3g}}}",
                rf"= {{{self.threshold_:.3g}}}",
            ),
            start_means=before[::sign],
            means=after[::sign],
            memberships=np.full((1, 2), 0.5),
        )
