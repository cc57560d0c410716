"""Feature extractors. Whatever is fitted sees the calibration trials only."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import periodogram
from sklearn.model_selection import StratifiedKFold

from explorer.checks import Floats, InputError, Ints
from explorer.eeg.csp import MOST_FILTERS, csp_filters, log_variance, usable_subspace
from explorer.eeg.recentre import recentre
from explorer.eeg.trials import lead_samples
from explorer.methods import Static
from explorer.spatial import Trials, band_pass, covariances

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Job:
    """All trials, the calibration first, with the labels of the calibration alone."""

    trials: Trials  # (n_trials, n_channels, lead-in + window)
    y: Ints
    sfreq: float
    ch_names: tuple[str, ...]
    band: Span
    window: Span
    recentre: str | None = None

    def filtered(self, band: Span) -> Floats:
        return band_pass(self.trials, self.sfreq, band)[..., lead_samples(self.sfreq) :]

    def part(self, window: Span) -> slice:
        """The samples of a shorter window within ``filtered``."""
        return slice(*(round((time - self.window[0]) * self.sfreq) for time in window))


@dataclass(frozen=True, eq=False)
class Features:
    values: Floats  # (n_trials, n_features)
    names: tuple[str, ...]
    patterns: Floats | None = None  # (n_features, n_channels): how each feature's source appears on the scalp
    notices: tuple[str, ...] = ()


def _csp(job: Job, moments: Floats, n_filters: int, *, normalised: bool = True) -> Features:
    n = len(job.y)
    whitener, notices = usable_subspace(moments[:n])
    reduced, calibration_mean = whitener @ moments @ whitener.T, moments[:n].mean(axis=0)
    if job.recentre:
        reduced, initial = recentre(reduced, n, job.recentre)
        whitener = initial @ whitener
    filters = csp_filters(reduced[:n], job.y, min(n_filters, max(2, n // 4 * 2 - 2)))
    return Features(
        values=log_variance(reduced, filters, normalised=normalised),
        names=tuple(f"CSP {i + 1}" for i in range(len(filters))),
        patterns=filters @ whitener @ calibration_mean,
        notices=notices,
    )


def csp(job: Job) -> Features:
    """Liu et al.: normalised log-variance of up to six CSP filters."""
    return _csp(job, covariances(job.filtered(job.band)), MOST_FILTERS)


def low_pass_csp(job: Job) -> Features:
    """Wang et al.: slow potentials in a short window, through the first pair of filters."""
    return _csp(job, covariances(job.filtered(job.band)), 2, normalised=False)


def _sub_bands(band: Span) -> list[Span]:
    """The band in equal parts of about 4 Hz."""
    return list(pairwise(np.linspace(*band, max(round((band[1] - band[0]) / 4), 1) + 1).tolist()))


def filter_bank_csp(job: Job) -> Features:
    """CSP in each 4 Hz band, keeping the six features with the highest Fisher score."""
    bands = _sub_bands(job.band)
    banks = [_csp(job, covariances(job.filtered(band)), 4) for band in bands]
    values = np.hstack([bank.values for bank in banks])
    names = [
        f"{name}, {low:.3g}–{high:.3g} Hz"
        for bank, (low, high) in zip(banks, bands, strict=True)
        for name in bank.names
    ]
    first, second = (values[: len(job.y)][job.y == c] for c in range(2))
    fisher = (first.mean(axis=0) - second.mean(axis=0)) ** 2 / (first.var(axis=0) + second.var(axis=0) + 1e-300)
    best = np.argsort(-fisher)[:MOST_FILTERS]
    patterns = np.vstack([bank.patterns for bank in banks if bank.patterns is not None])
    return Features(values[:, best], tuple(names[i] for i in best), patterns[best], banks[0].notices)


def cross_validated_csp(job: Job) -> Features:
    """CSP in the band and window, within those given, that five-fold cross-validation prefers."""
    if np.bincount(job.y).min() < 5:
        raise InputError("Cross-validation needs 5 calibration trials of each class. Add trials, or use plain CSP.")
    calibration = replace(job, trials=job.trials[: len(job.y)], recentre=None)
    parts = _sub_bands(job.band)
    bands = dict.fromkeys([job.band, *((a[0], b[1]) for a, b in pairwise(parts)), *parts])
    start, first_third, second_third, stop = np.linspace(*job.window, 4).tolist()
    errors = {}
    for band in bands:
        filtered = calibration.filtered(band)
        for window in (job.window, (start, second_third), (first_third, stop)):
            errors[band, window] = _validation_error(calibration, covariances(filtered[..., job.part(window)]))
    band, window = min(errors, key=errors.__getitem__)  # ties go to the widest
    features = _csp(job, covariances(job.filtered(band)[..., job.part(window)]), MOST_FILTERS)
    notice = (
        f"Cross-validation on the calibration trials chose {band[0]:.3g}–{band[1]:.3g} Hz and "
        f"{window[0]:.3g}–{window[1]:.3g} s."
    )
    return replace(features, notices=(*features.notices, notice))


def _validation_error(job: Job, moments: Floats) -> int:
    wrong = 0
    for train, held in StratifiedKFold(5).split(job.y, job.y):
        values = _csp(replace(job, y=job.y[train]), moments[np.r_[train, held]], MOST_FILTERS).values
        model = Static().fit(values[: len(train)], job.y[train])
        wrong += int(np.sum(model.predict(values[len(train) :]) != job.y[held]))
    return wrong


def band_power(job: Job) -> Features:
    """Log power of each channel in the band."""
    return Features(
        np.log(np.mean(job.filtered(job.band) ** 2, axis=2)), tuple(f"{name} power" for name in job.ch_names)
    )


def psd(job: Job) -> Features:
    """Log periodogram of each channel, averaged within each 4 Hz of the band."""
    window = job.trials[..., lead_samples(job.sfreq) :].astype(np.float64)
    padded = max(window.shape[2], round(2 * job.sfreq))
    frequencies, density = periodogram(window, job.sfreq, "hann", padded, detrend="linear")
    bands = _sub_bands(job.band)
    power = [density[..., (low <= frequencies) & (frequencies <= high)].mean(axis=2) for low, high in bands]
    names = tuple(f"{name}, {low:.3g}–{high:.3g} Hz" for low, high in bands for name in job.ch_names)
    return Features(np.log(np.hstack(power)), names)


class Extractor(NamedTuple):
    label: str
    extract: Callable[[Job], Features]
    band: Span = (8.0, 30.0)
    window: Span = (0.5, 3.5)
    spatial: bool = True
    """False if each channel gives features of its own."""


FEATURES = {
    "csp": Extractor("CSP", csp),
    "csp-cv": Extractor("CSP, band and window by cross-validation", cross_validated_csp),
    "fbcsp": Extractor("Filter-bank CSP", filter_bank_csp),
    "bandpower": Extractor("Band power", band_power, spatial=False),
    "psd": Extractor("Periodogram PSD", psd, spatial=False),
    "lowpass-csp": Extractor("Low-pass CSP", low_pass_csp, band=(0.0, 7.0), window=(0.25, 0.75)),
}
