"""The base classes of the feature extractors, which are scikit-learn transformers.

Decoder files and pickles name the extractors' attributes, private ones too, so those cannot be renamed.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, Self

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from explorer.checks import Floats, InputError, Ints, as_labels, class_indices, two_classes
from explorer.features.mne_epochs import EpochsForm, EpochsReader, TrialInput, join_epochs
from explorer.fitted_settings import check_unchanged, settings_of
from explorer.spatial import Trials, are_covariances, band_pass, covariances

Span = tuple[float, float]
MOST_FEATURES = 6  # as the papers have
SUB_BAND_WIDTH = 4  # Hz
TRIALS_PER_BLOCK = 64


class Causal(TransformerMixin, BaseEstimator):
    """A transformer of three-dimensional input that may adapt, without labels, to trials as they come.

    It is causal: no trial's output depends on a later trial.
    """

    def fit(self, X: TrialInput, y: ArrayLike | None = None) -> Self:
        """Fit to the calibration trials, forgetting anything learnt before.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times) or (n_trials, n_channels, n_channels), or mne.Epochs
            Signals or covariances. ``Recentre`` takes only covariances.
        y : array-like of shape (n_trials,), optional
            Labels of two classes. The CSP and tangent extractors need them.

        Returns
        -------
        self
        """
        self.fit_transform(X, y)
        return self

    def transform(self, X: TrialInput) -> Floats:
        """Transform each trial as if it were the next to come. The transformer does not change.

        Parameters
        ----------
        X : array-like or mne.Epochs
            Trials in the form that ``fit`` was given.

        Returns
        -------
        ndarray of shape (n_trials, n_features)
            From ``Recentre``, covariances in the shape of X.
        """
        return self._transform(self._new_trials(X), learn=False)

    def adapt(self, X: TrialInput) -> Floats:
        """Transform each trial and adapt to it, in order, as a live session would.

        Parameters
        ----------
        X : array-like or mne.Epochs
            Trials in the form that ``fit`` was given, in order of time.

        Returns
        -------
        ndarray
            In the shape that ``transform`` returns.
        """
        return self._transform(self._new_trials(X), learn=True)

    def partial_fit(self, X: TrialInput, y: ArrayLike | None = None) -> Self:
        """Adapt to each trial in order. A transformer that is not yet fitted is fitted instead.

        Parameters
        ----------
        X : array-like or mne.Epochs
            Trials in the form that ``fit`` takes, in order of time.
        y : array-like of shape (n_trials,), optional
            Used only if this call fits.

        Returns
        -------
        self
        """
        if not hasattr(self, "n_features_in_"):
            return self.fit(X, y)
        self.adapt(X)
        return self

    def _transform(self, X: Trials, *, learn: bool) -> Floats:
        raise NotImplementedError

    def _new_trials(self, X: TrialInput) -> Trials:
        check_is_fitted(self)
        X = as_trials(X)
        if X.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {X.shape[1]} channels, but the calibration has {self.n_features_in_}. Use the same channels."
            )
        return X

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def as_trials(X: ArrayLike) -> Trials:
    """Return X as an array, or raise an InputError unless it is three-dimensional and finite."""
    X = np.asarray(X)
    if X.ndim != 3 or not X.size or X.dtype.kind not in "fiu" or not np.isfinite(X).all():
        raise InputError(f"X has shape {X.shape}. Give finite numbers, as (n_trials, n_channels, n_times).")
    return X


class Extractor(Causal):
    """The base class of transformers from EEG trials to features.

    X is signals, (n_trials, n_channels, n_times), or covariances, (n_trials, n_channels, n_channels). The output is
    (n_trials, n_features).

    X may also be ``mne.Epochs``, which bring their sampling rate. Their good EEG channels are used, and later Epochs
    are matched to those by name. As with an array, all of each epoch after ``lead_in`` is used, so crop them first.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz. Epochs bring their own, and covariances need none.
    band : (float, float), default ``usual_band``
        The frequency band in Hz.
    lead_in : float, default 0.0
        Seconds at the start of each trial that only let the filter settle, and give no feature.
    ch_names : sequence of str, optional
        A name for each channel of an array. Of Epochs, the channels to use: by default, all the good EEG.

    Attributes
    ----------
    patterns_ : ndarray of shape (n_features, n_channels), or None
        How each feature's source appears on the scalp, if the features come from spatial filters.
    notices_ : tuple of str
        What a user should know about this fit.
    """

    label: ClassVar[str]
    """Its name in the app."""
    usual_band: ClassVar[Span] = (8.0, 30.0)
    usual_window: ClassVar[Span] = (0.5, 3.5)
    """The seconds after the cue that ``load`` cuts by default."""
    spatial: ClassVar[bool] = True
    """False if each channel gives features of its own, which need no labels."""
    takes_covariances: ClassVar[bool] = True
    needs_offsets: ClassVar[bool] = False
    """True if ``load`` must leave each channel's offset in the trials."""
    notices_: tuple[str, ...]
    _epochs_form: EpochsForm | None = None
    """Set only by a fit to Epochs."""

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

    def fit_transform(self, X: TrialInput, y: ArrayLike | None = None) -> Floats:
        """Fit to the calibration trials, and return their features.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times) or (n_trials, n_channels, n_channels), or mne.Epochs
            Signals, or covariances if ``sfreq`` is None. Of Epochs, the good EEG channels are used, at all their times.
        y : array-like of shape (n_trials,), optional
            Labels of two classes. The CSP and tangent extractors need them, or else use the Epochs' event names.

        Returns
        -------
        ndarray of shape (n_trials, n_features)
        """
        X = join_epochs(X)
        earlier_fit = dict(vars(self))
        try:
            if isinstance(X, mne.BaseEpochs):
                return self._fit_epochs(EpochsReader(X), y)
            self.__dict__.pop("_epochs_form", None)
            return self._fit_array(as_trials(X), y)
        except Exception:  # or an earlier fit's filters would be applied to the channels of this one
            self.__dict__ = earlier_fit
            raise

    def _fit_epochs(self, reader: EpochsReader, y: ArrayLike | None) -> Floats:
        trials, self._epochs_form = reader.calibration(self.sfreq, self.ch_names)
        features = self._fit_array(as_trials(trials), reader.event_names if y is None else y)
        self.notices_ = (*reader.notices(self._epochs_form, self.lead_in), *self.notices_)
        return features

    def _fit_array(self, X: Trials, y: ArrayLike | None) -> Floats:
        self._check_kind(X)
        if self._sfreq is None and not self.takes_covariances:
            raise InputError(
                f"{self.label} needs the signals, and these are covariances. Choose tangent, csp or bandpower.",
                option="features",
            )
        if self._sfreq is not None and not 0 <= self._band[0] < self._band[1] < self._sfreq / 2:
            raise InputError(
                f"The band is {self._band} Hz. Choose one between 0 and {self._sfreq / 2:g} Hz.", option="band"
            )
        if (n_names := len(self._channels(X))) != X.shape[1]:
            raise InputError(f"There are {n_names} names for {X.shape[1]} channels. Give one name each.")
        class_index = np.zeros(0, np.int64)
        if self.spatial:
            labels = as_labels(y, len(X))
            class_index = class_indices(labels, two_classes(labels))
        self.patterns_: Floats | None = None
        self.notices_ = ()
        features = self._fit(X, class_index)
        self.n_features_in_ = X.shape[1]
        self._fitted_with = settings_of(self)
        return features

    def _new_trials(self, X: TrialInput) -> Trials:
        check_is_fitted(self)
        check_unchanged(self, self._fitted_with)
        X = super()._new_trials(self._used_channels(join_epochs(X)))
        self._check_kind(X)
        return X

    def _used_channels(self, X: TrialInput) -> ArrayLike:
        """Return new trials as an array of the channels that were fitted to."""
        form = self._epochs_form
        if isinstance(X, mne.BaseEpochs):
            reader = EpochsReader(X)
            if form is None:
                return reader.like_array(self.sfreq, self.ch_names, self.n_features_in_)
            return reader.like_epochs(form)
        array = np.asarray(X)
        # After a fit to Epochs, an array may hold all of their channels, or only those that are used.
        if form and array.ndim == 3 and array.shape[1] == len(form.all_channels) != len(form.rows):
            return array[:, form.rows]
        return array

    def _check_kind(self, X: Trials) -> None:
        if self._sfreq is None and not are_covariances(X):
            raise InputError(
                "X is not covariances, and the sampling rate is missing. Give it in Hz.",
                kind="ambiguous",
                option="sfreq",
            )
        if self._sfreq is not None and are_covariances(X):
            raise InputError(
                "X holds covariances, but a sampling rate says that it is signals. Leave the rate out.", option="sfreq"
            )

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """Return a name for each feature, as an array of shape (n_features,)."""
        check_is_fitted(self)
        return np.array(self._names, object)

    def _for_refitting(self, X: Trials) -> tuple["Extractor | None", Trials]:
        """Return an extractor and its input for cross-validation, with all that no fold can change done in advance.

        The extractor is None if the features need no fitting, and the input is then the features themselves.
        """
        if self.spatial:
            return self, X
        return None, self.transform(X)

    def _fit(self, X: Trials, y: Ints) -> Floats:
        """Set ``_names`` and whatever is fitted, from labels 0 and 1, and return the features of X."""
        self._names: list[str]
        raise NotImplementedError

    @property
    def _band(self) -> Span:
        low, high = self.usual_band if self.band is None else self.band
        return low, high

    @property
    def _sfreq(self) -> float | None:
        """The rate that was given, or else that of the Epochs. None means that the trials are covariances."""
        if self.sfreq is None and self._epochs_form:
            return self._epochs_form.sfreq
        return self.sfreq

    def _channels(self, X: Trials) -> list[str]:
        if self._epochs_form:
            return list(self._epochs_form.names)
        return [f"channel {i + 1}" for i in range(X.shape[1])] if self.ch_names is None else list(self.ch_names)

    def _window(self, X: Trials) -> Trials:
        """Return the trials without their lead-in."""
        assert self._sfreq
        return X[..., round(self.lead_in * self._sfreq) :]

    def _filtered(self, X: Trials, band: Span) -> Trials:
        assert self._sfreq
        return self._window(band_pass(X, self._sfreq, band))

    def _covariances(self, X: Trials, band: Span) -> Floats:
        if self._sfreq is None:
            return X.astype(np.float64)
        return np.concatenate([covariances(self._filtered(block, band)) for block in blocks(X)])


def blocks(X: Trials) -> list[Trials]:
    """Split trials into blocks, so that no filtered copy of them all is ever held."""
    return [X[start : start + TRIALS_PER_BLOCK] for start in range(0, len(X), TRIALS_PER_BLOCK)]


def sub_bands(band: Span) -> list[Span]:
    """Split a band into equal parts of about 4 Hz.

    >>> sub_bands((8, 20))
    [(8.0, 12.0), (12.0, 16.0), (16.0, 20.0)]
    """
    low, high = band
    n_parts = max(round((high - low) / SUB_BAND_WIDTH), 1)
    return list(pairwise(np.linspace(low, high, n_parts + 1).tolist()))


def most_features(n_trials: int) -> int:
    """Return how many features so many calibration trials can support: six, or fewer, but at least two."""
    # A class has half the trials, and its covariance needs more trials than features. CSP's filters come in pairs.
    supported = n_trials // 4 * 2 - 2
    return min(MOST_FEATURES, max(2, supported))
