"""Signals in, decisions out."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any, Self

import mne
import numpy as np
from sklearn.base import clone

from explorer.checks import Floats, InputError, as_labels, class_indices, two_classes
from explorer.decoder import storage
from explorer.decoder.input_adapter import InputAdapter, as_recording, joined
from explorer.eeg.class_labels import left_class, meaning
from explorer.eeg.epoching.assembly import TrialSet, assemble
from explorer.eeg.epoching.trials import lead_samples
from explorer.features.base import Span
from explorer.fitted_settings import as_builtin, check_unchanged, settings_of
from explorer.loading import Analysis, Recipe, extractor_notices, label_values
from explorer.methods.base import Method, TwoClasses
from explorer.registry import method_class


class Decoder(TwoClasses):
    """A feature extractor and a method, calibrated together. Trial by trial, it equals ``replay`` of ``load``.

    X is (n_trials, n_channels, n_times), or ``mne.Epochs``, or covariances, (n_trials, n_channels, n_channels).
    The defaults need no label after the calibration: the features follow the drift, and the boundary stays.

    Parameters
    ----------
    sfreq, tmin, ch_names : an array's rate in Hz, its start in seconds after the cue (0), and its channels.
        Epochs bring their own. Names such as C3 let the default features favour the motor cortex.
    method : a key of ``explorer.METHODS``, or a method with its knobs set.
    features, band, window, recentre : as for ``load``.

    Attributes
    ----------
    classes_ : (2,) the labels, sorted. A positive output means the second.
    extractor_, method_ : the two fitted parts. A method that takes the EEG itself has no extractor.
    channels_, window_ : those that are used.
    notices_ : what was changed or left out in calibrating.

    >>> rng, y = np.random.default_rng(0), np.arange(40) % 2
    >>> X = rng.normal(size=(40, 2, 512)) * np.where(y[:, None, None] == [[0], [1]], 2, 1)
    >>> decoder = Decoder(sfreq=128).fit(X[:36], y[:36])
    >>> decoder.partial_fit(X[36:38]).predict(X[38:]).tolist()
    [0, 1]
    """

    def __init__(
        self,
        sfreq: float | None = None,
        tmin: float | None = None,
        method: str | Method = "static",
        features: str = "tangent",
        band: Span | None = None,
        window: Span | None = None,
        recentre: str | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.method = method
        self.features = features
        self.band = band
        self.window = window
        self.recentre = recentre
        self.ch_names = ch_names

    @property
    def uses_labels(self) -> bool:
        """Whether ``partial_fit`` needs y."""
        return self._new_method().uses_labels

    @property
    def channels_(self) -> list[str]:
        return self._intake.channels

    @property
    def window_(self) -> Span | None:
        return self._intake.window

    def fit(self, X: Any, y: Any = None) -> Self:
        """Calibrate, forgetting anything learnt before. Without y, Epochs are labelled by their events' names."""
        band, window = (None if span is None else tuple(np.ravel(span).tolist()) for span in (self.band, self.window))
        # NumPy's scalars become Python's, as they do in a file, so that a loaded Decoder does the same arithmetic.
        sfreq, tmin, features, recentre = as_builtin((self.sfreq, self.tmin, self.features, self.recentre))
        recipe = Recipe(features=features, band=as_builtin(band), window=as_builtin(window), recentre=recentre)
        X = joined(X)
        if y is None and isinstance(X, mne.BaseEpochs):
            y = as_recording(X, None, None, tmin).labels
        labels = self._target(y, len(y) if np.ndim(y) else 0)
        classes = two_classes(labels)
        codes = class_indices(labels, classes).astype(str).tolist()
        recording = as_recording(X, codes, sfreq, tmin, as_builtin(self.ch_names))
        trials = assemble([recording], None, recipe.trial_spec)
        if sfreq is not None and trials.sfreq not in (None, sfreq):
            notice = f"The Epochs' own rate, {trials.sfreq:g} Hz, is used, and not the one given."
            trials = replace(trials, notices=(*trials.notices, notice))
        names = [meaning(str(label), [recording]) for label in classes]
        return self._calibrate(trials, recipe, classes[trials.y], names)

    @classmethod
    def from_analysis(cls, analysis: Analysis, method: str | Method = "static") -> Self:
        """The Decoder of an analysis's calibration trials, features and channels, before any test trial."""
        return cls._from_trials(replace(analysis.trials, notices=()), analysis.recipe, method)

    @classmethod
    def _from_trials(cls, trials: TrialSet, recipe: Recipe, method: str | Method) -> Self:
        if trials.are_features:
            raise InputError("A Decoder takes signals or covariances, and these files hold features. Give the EEG.")
        intake = InputAdapter.of(trials, recipe.trial_spec.band)
        decoder = cls(
            trials.sfreq,
            intake.tmin,
            method,
            recipe.features,
            recipe.band,
            recipe.window,
            recipe.recentre,
            intake.given_names,
        )
        values = label_values(trials.classes)
        names = [trials.class_names[c] for c in np.argsort(values)]
        return decoder._calibrate(trials, recipe, values[trials.y[: trials.n_calibration]], names)

    def _new_method(self) -> Any:
        if not isinstance(self.method, str | Method):
            raise InputError(
                f"The method is {self.method!r:.60}. Give a key such as 'fcm', or one of explorer's methods; your own "
                "classifier gets a key from explorer.register."
            )
        return method_class(self.method)() if isinstance(self.method, str) else clone(self.method)

    def _calibrate(self, trials: TrialSet, recipe: Recipe, labels: Any, names: Sequence[str]) -> Self:
        """Nothing is kept until all has succeeded."""
        X, method, extractor = trials.values[: trials.n_calibration], self._new_method(), None
        left, calibration = left_class(names), None
        if not method.needs_signals:
            extractor = recipe.extractor(trials)
            calibration = extractor.fit_transform(X, trials.y[: len(X)]), np.unique(labels, return_inverse=True)[1]
            method.fit(calibration[0], labels)
            notices = extractor_notices(extractor, trials)
        elif trials.sfreq is None:
            raise InputError(f"{method.label} needs the signals, and these are covariances. Choose another method.")
        else:
            method.set_params(sfreq=trials.sfreq, ch_names=trials.columns).fit(X[..., lead_samples(trials.sfreq) :])
            notices = (*method.notices_, *method.assumes(names[left]))
        self._intake, self.extractor_, self.method_ = InputAdapter.of(trials, recipe.trial_spec.band), extractor, method
        self.classes_, self.notices_, self._left = np.unique(labels), (*trials.notices, *notices), left
        self._calibration = calibration  # from which a live session calibrates the other methods
        self.n_features_in_, self._fitted_with = len(self._intake.given_names), settings_of(self)
        return self

    def _new_trials(self, X: Any) -> Any:
        self._check_fitted()
        check_unchanged(self, self._fitted_with)
        return self._intake.trials(X)

    def decision_function(self, X: Any) -> Floats:
        """The output for each trial, as if it were the next to come. The Decoder does not change."""
        trials = self._new_trials(X)
        trials = self._intake.in_unit(trials, learn=False)
        if self.extractor_ is not None:
            return self.method_.decision_function(self.extractor_.transform(trials))
        return self._from_signals(trials)

    def _from_signals(self, trials: Any) -> Floats:
        right = self.method_.decision_function(trials[..., lead_samples(self.method_.sfreq) :])
        return -right if self._left else right

    def _step(self, trial: Any, y: Any) -> tuple[float, Any]:
        """Judge one trial that has the calibration's form, and adapt to it. Returns its output and any features."""
        if self.extractor_ is None:
            output = self._from_signals(trial)
            if hasattr(self.method_, "partial_fit"):
                self.method_.partial_fit(trial[..., lead_samples(self.method_.sfreq) :])
            return float(output[0]), None
        output = self.method_.decision_function(features := self.extractor_.adapt(trial))
        self.method_.partial_fit(features, y)
        return float(output[0]), features

    def _probability(self, outputs: Floats) -> Floats:
        return self.method_._probability(outputs)

    def partial_fit(self, X: Any, y: Any = None, classes: object = None) -> Self:
        """Adapt the extractor and the method to each trial in turn. ``y`` is ignored unless ``uses_labels``.

        On a Decoder that is not yet calibrated, a call with labels calibrates it. Bad input changes nothing.
        """
        if y is not None and not hasattr(self, "classes_"):
            return self.fit(X, y)
        trials = self._new_trials(X)
        if self.extractor_ is None:
            if hasattr(self.method_, "partial_fit"):
                self.method_._check_knobs()
                self.method_.partial_fit(
                    self._intake.in_unit(trials, learn=True)[..., lead_samples(self.method_.sfreq) :]
                )
            return self
        self.method_._check_ready()
        if self.method_.uses_labels:
            if y is None:
                raise InputError(f"{self.method_.label} adapts with the true label of each trial. Give y.")
            class_indices(as_labels(y, len(trials)), self.classes_)
        self.method_.partial_fit(self.extractor_.adapt(self._intake.in_unit(trials, learn=True)), y)
        return self

    def save(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write the Decoder as it now is, adaptation included, to one .npz file of arrays and JSON."""
        self._check_fitted()
        storage.save(self, file)

    @classmethod
    def load(cls, file: str | os.PathLike[str] | IO[bytes]) -> Self:
        """Read what ``save`` wrote. It carries on exactly where that one stopped. Nothing is unpickled."""
        return storage.load(cls, file)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags
