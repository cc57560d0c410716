"""See, understand and compare ways to keep a BCI classifier working while the EEG drifts.

Importing this loads only NumPy. The names that need more are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from explorer import methods
from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.notices import Notice
from explorer.records import Dataset, Trace
from explorer.replay import explain, replay
from explorer.simulate import Scenario, simulate

if TYPE_CHECKING:
    from explorer import features as features
    from explorer import plotting as plotting
    from explorer import stream as stream
    from explorer import studies as studies
    from explorer.decoder import Decoder
    from explorer.eeg import fetch_moabb, fetch_physionet
    from explorer.loading import load
    from explorer.method_checks import check_method
    from explorer.methods import (
        GMM,
        METHODS,
        Adaptive,
        AdaptiveBayes,
        BatchGeneticEM,
        CalibrationFree,
        FuzzyCMeans,
        GeneticEM,
        ImprovedGMM,
        Incremental,
        Laterality,
        OnlineClassifier,
        PooledMean,
        PooledMeanCovariance,
        Static,
        Supervised,
        Tracker,
    )
    from explorer.registry import register
    from explorer.simulate.recording import simulate_recording
    from explorer.studies import Grid, compare, sweep, tune
    from explorer.ui.stage.alone import Stage
    from explorer.ui.viewer import Explorer

__version__ = "0.2.0"
__all__ = [
    "GMM",
    "METHODS",
    "Adaptive",
    "AdaptiveBayes",
    "BatchGeneticEM",
    "CalibrationFree",
    "Dataset",
    "Decoder",
    "Explorer",
    "FuzzyCMeans",
    "GeneticEM",
    "Grid",
    "ImprovedGMM",
    "Incremental",
    "InputError",
    "Knob",
    "Laterality",
    "Notice",
    "OnlineClassifier",
    "PooledMean",
    "PooledMeanCovariance",
    "Scenario",
    "Stage",
    "Static",
    "Supervised",
    "Trace",
    "Tracker",
    "check_method",
    "compare",
    "explain",
    "fetch_moabb",
    "fetch_physionet",
    "load",
    "register",
    "replay",
    "simulate",
    "simulate_recording",
    "sweep",
    "tune",
]

# These stay out of __all__, so that `from explorer import *` cannot replace a script's own `features` or `stream`.
_SUBMODULES = ("features", "plotting", "registry", "stream", "studies")
# The module that each of the other names is imported from.
_ON_FIRST_USE = {
    "Decoder": "decoder",
    "Explorer": "ui.viewer",
    "Grid": "studies",
    "Stage": "ui.stage.alone",
    "check_method": "method_checks",
    "compare": "studies",
    "fetch_physionet": "eeg",
    "fetch_moabb": "eeg",
    "load": "loading",
    "register": "registry",
    "simulate_recording": "simulate.recording",
    "sweep": "studies",
    "tune": "studies",
} | dict.fromkeys(methods.__all__, "methods")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"explorer.{name}")
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'explorer' has no attribute {name!r}")
    return getattr(import_module(f"explorer.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES]
