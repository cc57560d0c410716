"""The choices that turn recordings into a Dataset, and the checks on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.checks import InputError
from explorer.eeg.epoching.assembly import TrialSet, TrialSpec
from explorer.eeg.epoching.trials import LEAD_IN
from explorer.features import CSP, FEATURES, Extractor
from explorer.features.base import Span
from explorer.features.recentre import METRICS

NARROWEST_BAND = 0.5  # Hz
SHORTEST_WINDOW = 1e-9  # seconds. Whether it holds enough samples is checked once the sampling rate is known
WIDEST_SPAN = 1e6  # Hz or seconds


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to turn recordings into a Dataset. ``load`` describes each choice."""

    classes: Sequence[Any] | None = None
    calibration_trials: int | None = None
    channels: Sequence[str] | None = None
    features: str = "csp"
    band: Span | None = None
    window: Span | None = None
    recentre: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.features, str) or self.features not in FEATURES:
            raise InputError(
                f"There are no features called {self.features!r}. Choose from {', '.join(FEATURES)}.", option="features"
            )
        if self.recentre and self.recentre not in METRICS:
            raise InputError(
                f"Re-centring is {' or '.join(METRICS)}, and not {self.recentre!r:.40}.", option="recentre"
            )
        if self.recentre and self.recentre not in self._recentring_metrics():
            raise InputError(
                "Re-centring goes with CSP features only, and tangent features always have the Riemannian kind. "
                "Leave it out.",
                option="recentre",
            )
        if self.band is not None and not _is_span(self.band, lowest=0, narrowest=NARROWEST_BAND):
            raise InputError(
                f"The band is {self.band}. Give a lower and a higher number, such as 8 30, at least 0.5 Hz apart.",
                option="band",
            )
        if self.window is not None and not _is_span(self.window, lowest=-math.inf, narrowest=SHORTEST_WINDOW):
            raise InputError(
                f"The window is {self.window}. Give a lower and a higher number, such as 0.5 3.5.", option="window"
            )

    def _recentring_metrics(self) -> tuple[str, ...]:
        if issubclass(FEATURES[self.features], CSP):
            return METRICS
        if self.features == "tangent":
            return ("riemann",)
        return ()

    @property
    def trial_spec(self) -> TrialSpec:
        """Which trials to cut, with the features' usual band and window where none is given."""
        extractor_class = FEATURES[self.features]
        low, high = self.band or extractor_class.usual_band
        start, stop = self.window or extractor_class.usual_window
        return TrialSpec(
            classes=self.classes,
            calibration_trials=self.calibration_trials,
            channels=self.channels,
            band=(low, high),
            window=(start, stop),
            fixed_window=self.window is not None,
            few_channels=not extractor_class.spatial,
            keep_offsets=extractor_class.needs_offsets and low == 0,
        )

    def extractor(self, trials: TrialSet) -> Extractor:
        """Return an unfitted feature extractor for these trials."""
        extractor_class = FEATURES[self.features]
        band = self.trial_spec.band
        if issubclass(extractor_class, CSP):
            return extractor_class(trials.sfreq, band, LEAD_IN, trials.columns, self.recentre)
        return extractor_class(trials.sfreq, band, LEAD_IN, trials.columns)


def _is_span(span: Span, *, lowest: float, narrowest: float) -> bool:
    return np.shape(span) == (2,) and lowest <= span[0] and narrowest <= span[1] - span[0] < WIDEST_SPAN
