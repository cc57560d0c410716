"""Scikit-learn transformers from EEG trials to features. ``FEATURES`` maps each key of ``load`` to its class."""

from explorer.features.base import Extractor
from explorer.features.cross_validated import CrossValidatedCSP
from explorer.features.csp import CSP, LowPassCSP
from explorer.features.filter_bank import FilterBankCSP
from explorer.features.power import BandPower, Periodogram
from explorer.features.recentre import Recentre
from explorer.features.tangent import Tangent

FEATURES: dict[str, type[Extractor]] = {
    "csp": CSP,
    "tangent": Tangent,
    "csp-cv": CrossValidatedCSP,
    "fbcsp": FilterBankCSP,
    "bandpower": BandPower,
    "psd": Periodogram,
    "lowpass-csp": LowPassCSP,
}

__all__ = [
    "CSP",
    "FEATURES",
    "BandPower",
    "CrossValidatedCSP",
    "Extractor",
    "FilterBankCSP",
    "LowPassCSP",
    "Periodogram",
    "Recentre",
    "Tangent",
]
