"""The scikit-learn transformer that every feature extractor is."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from explorer.checks import Floats, InputError, Ints, as_labels, class_indices, two_classes
from explorer.fitted_settings import check_unchanged, settings_of
from explorer.spatial import Trials, are_covariances, band_pass, covariances

Span = tuple[float, float]
MOST_FEATURES = 6  # as the papers have


class Causal(TransformerMixin, BaseEstimator):
    """A transformer of three-dimensional input that may adapt, without labels, to trials as they come.

    ``transform`` changes nothing, and judges each trial alone. ``partial_fit`` adapts to each trial in turn.
    ``adapt`` does both, trial by trial, so no trial's output depends on a later one.
    """

    def transform(self, X: Any) -> Floats:
        return self._transform(self._new_trials(X), learn=False)

    def adapt(self, X: Any) -> Floats:
        return self._transform(self._new_trials(X), learn=True)

    def partial_fit(self, X: Any, y: object = None) -> Self:
        if not hasattr(self, "n_features_in_"):
            return self.fit(X, y)
        self.adapt(X)
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        self.fit_transform(X, y)
        return self

    def _transform(self, X: Any, *, learn: bool) -> Floats:
        raise NotImplementedError

    def _new_trials(self, X: Any) -> Trials:
        check_is_fitted(self)
        X = as_trials(X)
        if X.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {X.shape[1]} channels, but the calibration has {self.n_features_in_}. Use the same."
            )
        return X

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def as_trials(X: Any) -> Trials:
    X = np.asarray(X)
    if X.ndim != 3 or not X.size or X.dtype.kind not in "fiu" or not np.isfinite(X).all():
        raise InputError(f"X has shape {X.shape}. Give finite numbers, as (n_trials, n_channels, n_times).")
    return X


class Extractor(Causal):
    """Trials, (n_trials, n_channels, n_times), to features, (n_trials, n_features).

    Parameters
    ----------
    sfreq : the sampling rate in Hz. Without it, X holds covariances, (n_trials, n_channels, n_channels).
    band : in Hz; by default ``usual_band``.
    lead_in : seconds at the start of each trial that only let the filter settle.
    ch_names : for the features' names, and for where the electrodes are.

    Attributes
    ----------
    patterns_ : (n_features, n_channels), how each feature's source appears on the scalp; or None.
    notices_ : what a user should know about this fit.
    """

    label: ClassVar[str]
    usual_band: ClassVar[Span] = (8.0, 30.0)
    usual_window: ClassVar[Span] = (0.5, 3.5)
    spatial: ClassVar[bool] = True
    """False if each channel gives features of its own, which need no labels."""
    takes_covariances: ClassVar[bool] = True

    def __init__(
        self,
        sfreq: float | None = None,
        band: Span | None = None,
        lead_in: float = 0.0,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.band = band
        self.lead_in = lead_in
        self.ch_names = ch_names

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """Fit to the calibration trials, and return their features."""
        X = as_trials(X)
        self._check_kind(X)
        if self.sfreq is None and not self.takes_covariances:
            raise InputError(
                f"{self.label} needs the signals, and these are covariances. Choose tangent, csp or bandpower.",
                option="features",
            )
        if self.sfreq is not None and not 0 <= self._band[0] < self._band[1] < self.sfreq / 2:
            raise InputError(
                f"The band is {self._band} Hz. Choose one between 0 and {self.sfreq / 2:g} Hz.", option="band"
            )
        if self.ch_names is not None and len(self.ch_names) != X.shape[1]:
            raise InputError(f"There are {len(self.ch_names)} names for {X.shape[1]} channels. Give one name each.")
        labels = as_labels(y, len(X)) if self.spatial else None
        self.patterns_: Floats | None = None
        self.notices_: tuple[str, ...] = ()
        features = self._fit(X, np.zeros(0, np.int64) if labels is None else class_indices(labels, two_classes(labels)))
        self.n_features_in_, self._fitted_with = X.shape[1], settings_of(self)
        return features

    def _new_trials(self, X: Any) -> Trials:
        X = super()._new_trials(X)
        check_unchanged(self, self._fitted_with)
        self._check_kind(X)
        return X

    def _check_kind(self, X: Trials) -> None:
        if self.sfreq is None and not are_covariances(X):
            raise InputError("X is not covariances, and the sampling rate is missing. Give it in Hz (sfreq).")
        if self.sfreq is not None and are_covariances(X):
            raise InputError("X holds covariances, but a sampling rate says that it is signals. Leave out sfreq.")

    def get_feature_names_out(self, input_features: object = None) -> Any:
        check_is_fitted(self)
        return np.array(self._names, object)

    def _for_refitting(self, X: Trials) -> tuple["Extractor | None", Any]:
        """An extractor and its input that give the same features, with what no fit can change already done."""
        return (self, X) if self.spatial else (None, self.transform(X))

    def _fit(self, X: Trials, y: Ints) -> Floats:
        """Set ``_names`` and whatever is fitted, from labels 0 and 1, and return the features of X."""
        self._names: list[str]
        raise NotImplementedError

    @property
    def _band(self) -> Span:
        low, high = self.usual_band if self.band is None else self.band
        return low, high

    def _channels(self, X: Trials) -> list[str]:
        return [f"channel {i + 1}" for i in range(X.shape[1])] if self.ch_names is None else list(self.ch_names)

    def _window(self, X: Trials) -> Trials:
        assert self.sfreq
        return X[..., round(self.lead_in * self.sfreq) :]

    def _filtered(self, X: Trials, band: Span) -> Any:
        assert self.sfreq
        return self._window(band_pass(X, self.sfreq, band))

    def _covariances(self, X: Trials, band: Span) -> Floats:
        if self.sfreq is None:
            return X.astype(np.float64)
        return np.concatenate([covariances(self._filtered(block, band)) for block in blocks(X)])


def blocks(X: Trials) -> list[Trials]:
    """A few trials at a time, so that no filtered copy of them all is ever held."""
    return [X[start : start + 64] for start in range(0, len(X), 64)]


def sub_bands(band: Span) -> list[Span]:
    """The band in equal parts of about 4 Hz."""
    return list(pairwise(np.linspace(*band, max(round((band[1] - band[0]) / 4), 1) + 1).tolist()))


def most_features(n_trials: int) -> int:
    """Six, or fewer if so few trials could not give their covariance."""
    return min(MOST_FEATURES, max(2, n_trials // 4 * 2 - 2))
