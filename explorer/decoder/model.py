"""The Decoder, which takes trials of EEG and returns decisions."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import clone
from sklearn.utils import Tags

from explorer.checks import Floats, InputError, Labels, as_labels, class_indices, two_classes
from explorer.decoder import storage
from explorer.decoder.input_adapter import InputAdapter, TrialInput, as_recording, join_epochs
from explorer.decoder.merged_labels import as_classes
from explorer.eeg.class_labels import class_meaning, left_class
from explorer.eeg.epoching.assembly import TrialSet, assemble
from explorer.eeg.epoching.trials import lead_samples
from explorer.eeg.readers.mne_files import from_epochs
from explorer.features import Extractor
from explorer.features.base import Span
from explorer.fitted_settings import as_builtin, check_unchanged, settings_of
from explorer.loading import Analysis, Recipe, extractor_notices, label_values, sorted_class_names
from explorer.methods.base import Method, TwoClasses
from explorer.notices import Notice, as_notice, without_options
from explorer.registry import method_class
from explorer.spatial import Trials


class Decoder(TwoClasses):
    """A feature extractor and a method, calibrated together. Trial by trial, it equals ``replay`` of ``load``.

    The defaults need no label after the calibration: the features follow the drift, and the boundary stays. For each
    new trial, call ``predict`` and then ``partial_fit``.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate of arrays, in Hz. Epochs bring their own, and covariances need none.
    tmin : float, optional
        When the trials start, in seconds after the cue. It overrides the times of Epochs; for MOABB's, give the
        paradigm's ``tmin``. Without it, arrays start at the cue, and ``notices_`` says where that of Epochs was put.
    method : str or estimator, default "static"
        A key of ``explorer.METHODS``, or an instance of one with its knobs set.
    features : str, default "tangent"
        A key of ``explorer.features.FEATURES``.
    band : (float, float), optional
        The frequency band in Hz. By default that of the features, usually (8, 30).
    window : (float, float), optional
        The seconds after the cue to use. By default those of the features, usually (0.5, 3.5).
    recentre : {"euclid", "riemann"}, optional
        Re-centre covariances before CSP features.
    ch_names : sequence of str, optional
        The channels of arrays. Names such as C3 let the default features favour the motor cortex.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The labels, sorted. A positive output means the second.
    extractor_ : Extractor or None
        The fitted feature extractor. A method that takes the EEG itself has none.
    method_ : estimator
        The fitted method.
    channels_ : list of str
        The channels that are used.
    window_ : (float, float) or None
        The seconds after the cue that are used. None for covariances.
    notices_ : tuple of str
        What was assumed, changed or left out in calibrating.

    Examples
    --------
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

    def fit(self, X: TrialInput, y: ArrayLike | None = None) -> Self:
        """Calibrate, forgetting anything learnt before.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            The calibration trials. Covariances, (n_trials, n_channels, n_channels), will also do.
        y : array-like of shape (n_trials,), optional
            Labels of two classes. Without it, Epochs are labelled by their events' names.

        Returns
        -------
        self
        """
        # NumPy's scalars become Python's, as they do in a file, so that a loaded Decoder does the same arithmetic.
        sfreq, tmin, features, recentre = as_builtin((self.sfreq, self.tmin, self.features, self.recentre))
        recipe = Recipe(features=features, band=_as_span(self.band), window=_as_span(self.window), recentre=recentre)
        X = join_epochs(X)
        if y is None and isinstance(X, mne.BaseEpochs):
            y = from_epochs(X).labels["events"]
        labels = self._check_labels(y, _count(y))
        classes = two_classes(labels)
        # A Recording's labels are text, so "0" and "1" stand in for labels of any type.
        stand_ins = class_indices(labels, classes).astype(str).tolist()
        recording = as_recording(X, stand_ins, sfreq, tmin, as_builtin(self.ch_names))
        trials = assemble([recording], None, recipe.trial_spec)
        if sfreq is not None and trials.sfreq not in (None, sfreq):
            notice = Notice(f"The Epochs' own rate, {trials.sfreq:g} Hz, is used, and not the one given.", "left_out")
            trials = replace(trials, notices=(*trials.notices, notice))
        class_names = [class_meaning(str(label), [recording]) for label in classes]
        self._calibrate(trials, recipe, classes[trials.y], class_names)
        if tmin is not None and isinstance(X, mne.BaseEpochs):
            self._intake.stated_tmin = float(X.tmin)
        return self

    @classmethod
    def from_analysis(cls, analysis: Analysis, method: str | Method = "static") -> Self:
        """Return the Decoder of an analysis's calibration trials, features and channels, before any test trial."""
        return cls._from_trials(replace(analysis.trials, notices=()), analysis.recipe, method)

    @classmethod
    def _from_trials(cls, trials: TrialSet, recipe: Recipe, method: str | Method) -> Self:
        if trials.are_features:
            raise InputError("A Decoder takes signals or covariances, and these files hold features. Give the EEG.")
        adapter = InputAdapter.of(trials, recipe.trial_spec.band)
        decoder = cls(
            sfreq=trials.sfreq,
            tmin=adapter.tmin,
            method=method,
            features=recipe.features,
            band=recipe.band,
            window=recipe.window,
            recentre=recipe.recentre,
            ch_names=adapter.given_names,
        )
        labels = label_values(trials.classes)[trials.y[: trials.n_calibration]]
        return decoder._calibrate(trials, recipe, labels, sorted_class_names(trials))

    def _new_method(self) -> Any:
        """Return an unfitted instance of the method."""
        if isinstance(self.method, str):
            return method_class(self.method)()
        if isinstance(self.method, Method):
            return clone(self.method)
        raise InputError(
            f"The method is {self.method!r:.60}. Give a key such as 'fcm', or one of explorer's methods; your own "
            "classifier gets a key from explorer.register."
        )

    def _calibrate(self, trials: TrialSet, recipe: Recipe, labels: Labels, class_names: Sequence[str]) -> Self:
        """Fit the extractor and the method. Nothing is kept until both have succeeded."""
        method = self._new_method()
        if method.needs_signals:
            trials = trials.without_offsets()
        X = trials.values[: trials.n_calibration]
        classes, class_index = np.unique(labels, return_inverse=True)
        left = left_class(class_names)
        extractor: Extractor | None = None
        calibration = None
        if not method.needs_signals:
            extractor = recipe.extractor(trials)
            features = extractor.fit_transform(X, trials.y[: len(X)])
            method.fit(features, labels)
            calibration = features, class_index
            notices = extractor_notices(extractor, trials)
        elif trials.sfreq is None:
            raise InputError(f"{method.label} needs the signals, and these are covariances. Choose another method.")
        else:
            method.set_params(sfreq=trials.sfreq, ch_names=trials.columns).fit(X[..., lead_samples(trials.sfreq) :])
            notices = (*method.notices_, *method.left_hand_notices(class_names[left]))

        # Decoder files and pickles name these attributes, so none can be renamed.
        self._intake = InputAdapter.of(trials, recipe.trial_spec.band, has_tmin=self.tmin is not None)
        self.extractor_ = extractor
        self.method_ = method
        self.classes_ = classes
        self.notices_ = tuple(without_options(notice, "roles") for notice in (*trials.notices, *notices))
        self._left = left  # which of classes_ is the left hand
        self._calibration = calibration  # from which a live session calibrates the other methods
        self.n_features_in_ = len(self._intake.given_names)
        self._fitted_with = settings_of(self)
        return self

    def _in_calibration_form(self, X: TrialInput) -> Trials:
        self._check_fitted()
        check_unchanged(self, self._fitted_with)
        return self._intake.trials(X)

    def decision_function(self, X: TrialInput) -> Floats:
        """Return the output for each trial, as if it were the next to come. The Decoder does not change.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials in the form that ``fit`` was given. One trial is ``x[None]``.

        Returns
        -------
        ndarray of shape (n_trials,)
            Positive means ``classes_[1]``.
        """
        trials = self._in_calibration_form(X)
        trials = self._intake.in_unit(trials, learn=False)
        if self.extractor_ is not None:
            return self.method_.decision_function(self.extractor_.transform(trials))
        return self._outputs_from_signals(trials)

    def _without_lead_in(self, trials: Trials) -> Trials:
        return trials[..., lead_samples(self.method_.sfreq) :]

    def _outputs_from_signals(self, trials: Trials) -> Floats:
        """Return the outputs of a method that takes the EEG itself. Its own are positive for the right hand."""
        towards_right = self.method_.decision_function(self._without_lead_in(trials))
        return -towards_right if self._left == 1 else towards_right

    def _step(self, trial: Trials, y: Labels) -> tuple[float, Floats | None]:
        """Classify one trial that has the calibration's form, and adapt to it. Return its output and any features."""
        if self.extractor_ is None:
            output = self._outputs_from_signals(trial)
            if hasattr(self.method_, "partial_fit"):
                self.method_.partial_fit(self._without_lead_in(trial))
            return float(output[0]), None
        features = self.extractor_.adapt(trial)
        output = self.method_.decision_function(features)
        self.method_.partial_fit(features, y)
        return float(output[0]), features

    def _probability(self, outputs: Floats) -> Floats:
        return self.method_._probability(outputs)

    def partial_fit(self, X: TrialInput, y: ArrayLike | None = None, classes: object = None) -> Self:
        """Adapt the extractor and the method to each trial in turn. Bad input changes nothing.

        On a Decoder that is not yet calibrated, a call with labels calibrates it.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials in the form that ``fit`` was given, in order of time.
        y : array-like of shape (n_trials,), optional
            Their true labels. A calibrated Decoder ignores them unless ``uses_labels`` is true.
        classes : ignored
            It is accepted because scikit-learn's tools pass it.

        Returns
        -------
        self
        """
        if y is not None and not hasattr(self, "classes_"):
            return self.fit(X, y)
        trials = self._in_calibration_form(X)
        if self.extractor_ is None:
            if hasattr(self.method_, "partial_fit"):
                self.method_._check_knobs()
                self.method_.partial_fit(self._without_lead_in(self._intake.in_unit(trials, learn=True)))
            return self
        # The method's own checks would come only after the extractor had adapted.
        self.method_._check_can_adapt()
        if self.method_.uses_labels:
            if y is None:
                raise InputError(f"{self.method_.label} adapts with the true label of each trial. Give y.")
            y = as_classes(y, self.classes_)
            class_indices(as_labels(y, len(trials)), self.classes_)
        self.method_.partial_fit(self.extractor_.adapt(self._intake.in_unit(trials, learn=True)), y)
        return self

    def score(self, X: TrialInput, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy of ``predict``. The Decoder does not change.

        Parameters
        ----------
        X : array-like of shape (n_trials, n_channels, n_times), or mne.Epochs
            Trials in the form that ``fit`` was given.
        y : array-like of shape (n_trials,)
            Their true labels. A label such as 257 or "left/run1" counts as the class "1+257" or "left".
        sample_weight : array-like of shape (n_trials,), optional
            How much each trial counts.

        Returns
        -------
        float
        """
        self._check_fitted()
        return float(super().score(X, as_classes(y, self.classes_), sample_weight))

    def save(self, file: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write the Decoder as it now is, adaptation included, to one .npz file of arrays and JSON.

        Parameters
        ----------
        file : path or binary file object
            An earlier file at that path is replaced only once the new one is whole.

        Examples
        --------
        >>> import io
        >>> X = np.random.default_rng(0).normal(size=(20, 2, 512))
        >>> file = io.BytesIO()
        >>> Decoder(sfreq=128).fit(X, ["left", "right"] * 10).save(file)
        >>> Decoder.load(io.BytesIO(file.getvalue())).classes_.tolist()
        ['left', 'right']
        """
        self._check_fitted()
        storage.save(self, file)

    @classmethod
    def load(cls, file: str | os.PathLike[str] | IO[bytes]) -> Self:
        """Read a file that ``save`` wrote. Nothing is unpickled.

        Parameters
        ----------
        file : path or binary file object
            A Decoder file of this release or an earlier one.

        Returns
        -------
        Decoder
            It carries on exactly where the saved one stopped.
        """
        return storage.load(cls, file)

    def _repr_html_(self) -> str:
        from explorer.plotting.record_displays import decoder_html

        return decoder_html(self)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """Replace scikit-learn's diagram, which a notebook would prefer, unless the user has asked it for text."""
        bundle = {"text/plain": repr(self)}
        if get_config()["display"] == "diagram":
            bundle["text/html"] = self._repr_html_()
        return bundle

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        if hasattr(self, "notices_"):
            self.notices_ = tuple(map(as_notice, self.notices_))  # older pickles hold plain text

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def _as_span(span: ArrayLike | None) -> Span | None:
    if span is None:
        return None
    return as_builtin(tuple(np.ravel(span).tolist()))


def _count(labels: Any) -> int:
    """Return how many labels there are. None, or a bare value, counts as no labels."""
    return len(labels) if np.ndim(labels) else 0
