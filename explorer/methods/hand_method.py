"""Define the base class of the methods that tell the left hand from the right in the EEG itself, with no label at all.

Imagining a hand movement weakens the rhythms over the hand area of the opposite hemisphere. So these methods filter the
EEG down to one signal for each hand area (see ``hand_areas.py``), and compare the power of the two.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags, TransformerTags

from explorer.checks import Floats, InputError
from explorer.methods.base import Method
from explorer.notices import Notice
from explorer.records import Dataset, Trace

MIN_TRIALS = 8


class HandReplay(NamedTuple):
    """The fields of a Trace, but with the left hand as the first class, whichever class it is in the Dataset."""

    scores: Floats
    means: Floats
    covariances: Floats
    weights: Floats
    bias: Floats
    quadratic: Floats | None = None


def repeat_rows(value: ArrayLike, n_rows: int) -> Floats:
    """Return ``n_rows`` copies of an array along a new first axis, for a part of the model that never changes."""
    return np.repeat(np.asarray(value)[None], n_rows, axis=0)


class HandMethod(Method):
    """A method that takes EEG, (n_trials, n_channels, n_times), and predicts "left" or "right".

    A subclass defines ``fit``, ``transform``, ``get_feature_names_out``, ``decision_function``, ``notices_`` and
    ``_replay_features``.
    """

    needs_signals = True
    sfreq: float | None
    ch_names: tuple[str, ...] | None

    def trace(self, data: Dataset) -> Trace:
        """Fit to the calibration signals, without their labels, and classify the test signals. ``replay`` calls this.

        Parameters
        ----------
        data : Dataset
            It must have ``signals``, whose rate and channel names replace ``sfreq`` and ``ch_names``.

        Returns
        -------
        Trace
            Its means and boundary are in this method's own features, which ``Trace.space`` holds.
        """
        space, sign = self._fit_dataset(data)
        replayed = self._replay_features(space.X_test)
        # If the Dataset has the right hand first, a sign of -1 negates the outputs and reverses each class axis.
        scores = sign * replayed.scores
        predictions = data.classes[(scores > 0).astype(np.int64)]
        left_name = data.class_names[0 if sign > 0 else 1]
        return Trace(
            predictions=predictions,
            scores=scores,
            mistakes=None if data.y_test is None else predictions != data.y_test,
            means=replayed.means[:, ::sign],
            covariances=replayed.covariances[:, ::sign],
            weights=sign * replayed.weights,
            bias=sign * replayed.bias,
            quadratic=None if replayed.quadratic is None else sign * replayed.quadratic,
            space=space,
            notices=(*self.notices_, *self.left_hand_notices(left_name)),
        )

    def left_hand_notices(self, left: str) -> tuple[str, ...]:
        """Return a notice that the class named ``left`` is taken for the left hand, or none if its name says so."""
        if "left" in left.casefold():
            return ()
        text = f"{self.label} takes class {left} for the left hand. If it is not, name the classes left and right."
        return (Notice(text, "assumed"),)

    def _fit_dataset(self, data: Dataset) -> tuple[Dataset, int]:
        """Fit to the calibration signals, and return the data in this method's own features, and a sign.

        The sign is 1 if the Dataset's first class is the left hand, and otherwise -1.
        """
        signals = data.signals
        if signals is None:
            raise InputError(f"{self.label} needs EEG signals. Load a recording or simulated EEG.")
        self.sfreq = signals.sfreq
        self.ch_names = signals.ch_names
        self.fit(signals.calibration)
        space = Dataset(
            self.transform(signals.calibration),
            data.y_calibration,
            self.transform(signals.test),
            data.y_test,
            class_names=data.class_names,
            feature_names=tuple(self.get_feature_names_out()),
        )
        return space, 1 if signals.left == 0 else -1

    def _replay_features(self, features: Floats) -> HandReplay:
        """Score each row of what ``transform`` returned, and then learn from it if the method adapts."""
        raise NotImplementedError

    def _fit_filters(self, X: ArrayLike, *, prefer_adaptive: bool) -> NDArray[np.floating]:
        """Set ``filters_`` and ``filter_kind_``, and return X as a checked array."""
        from explorer.methods.hand_areas import hand_area_filters  # loads MNE

        self._check_knobs()
        if self.sfreq is None or self.ch_names is None:
            raise InputError(f"{self.label} needs sfreq and ch_names. Pass both to it.")
        trials = self._as_trials(X)
        if len(trials) < MIN_TRIALS:
            raise InputError(f"{self.label} needs at least {MIN_TRIALS} trials, but has {len(trials)}. Add trials.")
        self.filters_, self.filter_kind_ = hand_area_filters(
            trials, self.sfreq, tuple(self.ch_names), prefer_adaptive=prefer_adaptive
        )
        return trials

    def _as_trials(self, X: ArrayLike) -> NDArray[np.floating]:
        """Return X as an array, after checking that it is finite EEG with this method's channels."""
        trials = np.asarray(X)
        n_channels = len(self.ch_names or ())
        if trials.ndim != 3 or trials.shape[1] != n_channels or not np.isfinite(trials).all():
            raise InputError(
                f"X has shape {trials.shape}. Give finite EEG as (n_trials, {n_channels} channels, n_times)."
            )
        return trials

    def _band_power(self, trials: NDArray[np.floating], band: tuple[float, float], order: int, *, log: bool) -> Floats:
        """Return the power in a band over the left and the right hemisphere, (n_trials, 2), or its logarithm."""
        from explorer.spatial import band_pass  # loads scipy.signal

        assert self.sfreq is not None
        variances = band_pass(self.filters_ @ trials, self.sfreq, band, order).var(axis=2)
        if log:
            return np.log(variances.clip(np.finfo(float).tiny))  # a flat signal must not give -inf
        return variances

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = False
        tags.transformer_tags = TransformerTags()
        return tags
