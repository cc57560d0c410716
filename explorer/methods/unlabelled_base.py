"""What the methods that tell left from right hand in the EEG itself, with no label, have in common."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import TransformerTags

from explorer.checks import Floats, InputError
from explorer.methods.base import Method
from explorer.records import Dataset, Trace

FEWEST_TRIALS = 8


class HandMethod(Method):
    """X is EEG, (n_trials, n_channels, n_times), and predictions are "left" or "right"."""

    needs_signals = True
    sfreq: float | None
    ch_names: tuple[str, ...] | None

    def trace(self, data: Dataset) -> Trace:
        """Fit to the calibration signals, without their labels, and classify the test signals, for ``replay``."""
        space, sign = self._fit_to(data)
        scores, means, covariances, boundary = self._follow(space.X_test)
        predictions = data.classes[(sign * scores > 0).astype(np.int64)]
        return Trace(
            predictions=predictions,
            scores=sign * scores,
            mistakes=None if data.y_test is None else predictions != data.y_test,
            means=means[:, ::sign],
            covariances=covariances[:, ::sign],
            space=space,
            notices=(*self.notices_, *self.assumes(data.class_names[sign < 0])),
            **{name: sign * part for name, part in boundary.items()},  # type: ignore[arg-type]
        )

    def assumes(self, left: str) -> tuple[str, ...]:
        """A notice, unless the name of the class that is taken for the left hand says so."""
        notice = f"{self.label} takes class {left} for the left hand. If it is not, name the classes left and right."
        return () if "left" in left.casefold() else (notice,)

    def _fit_to(self, data: Dataset) -> tuple[Dataset, int]:
        """The data in this method's own features, and 1 if their second class is the right hand or else -1."""
        if (signals := data.signals) is None:
            raise InputError(f"{self.label} needs EEG signals. Load a recording or simulated EEG.")
        self.sfreq, self.ch_names = signals.sfreq, signals.ch_names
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

    def _follow(self, features: Floats) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        """The scores, means, covariances and terms of the boundary of a Trace, with the left hand first."""
        raise NotImplementedError

    def _fit_filters(self, X: Any, *, adaptive: bool) -> NDArray[np.floating]:
        """Set ``filters_`` and ``filter_kind_``, and return X as an array."""
        from explorer.methods.hand_areas import hand_area_filters  # loads MNE

        self._check_knobs()
        if self.sfreq is None or self.ch_names is None:
            raise InputError(f"{self.label} needs sfreq and ch_names. Pass both to it.")
        X = self._checked(X)
        if len(X) < FEWEST_TRIALS:
            raise InputError(f"{self.label} needs at least {FEWEST_TRIALS} trials, but has {len(X)}. Add trials.")
        self.filters_, self.filter_kind_ = hand_area_filters(X, self.sfreq, tuple(self.ch_names), adaptive=adaptive)
        return X

    def _checked(self, X: Any) -> NDArray[np.floating]:
        X = np.asarray(X)
        if X.ndim != 3 or X.shape[1] != len(self.ch_names or ()) or not np.isfinite(X).all():
            raise InputError(
                f"X has shape {X.shape}. Give finite EEG as (n_trials, {len(self.ch_names or ())} channels, n_times)."
            )
        return X

    def _power(self, X: NDArray[np.floating], band: tuple[float, float], order: int, *, log: bool) -> Floats:
        """Over the left and the right hemisphere: (n_trials, 2)."""
        from explorer.spatial import band_pass  # loads scipy.signal

        assert self.sfreq is not None
        variances = band_pass(self.filters_ @ X, self.sfreq, band, order).var(axis=2)
        return np.log(variances.clip(np.finfo(float).tiny)) if log else variances

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array, tags.target_tags.required = False, True, False
        tags.transformer_tags = TransformerTags()
        return tags
