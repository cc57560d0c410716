"""The methods, one to a file, and the registry that everything else finds them in.

They load scikit-learn, which takes a second or two, so each is imported on first use.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from explorer.methods.adaptive import Adaptive
    from explorer.methods.adb import AdaptiveBayes
    from explorer.methods.base import Method, OnlineClassifier
    from explorer.methods.calibration_free import CalibrationFree
    from explorer.methods.fcm import FuzzyCMeans
    from explorer.methods.gaem import BatchGeneticEM, GeneticEM
    from explorer.methods.gmm import GMM
    from explorer.methods.igmm import ImprovedGMM
    from explorer.methods.incremental import Incremental
    from explorer.methods.laterality import Laterality
    from explorer.methods.pmean import PooledMean
    from explorer.methods.pmean_gcov import PooledMeanCovariance
    from explorer.methods.static import Static
    from explorer.methods.supervised import Supervised
    from explorer.methods.tracker import Tracker

    METHODS: dict[str, type[Method]]

# Each key's module and class.
BUILT_IN = {
    "static": ("static", "Static"),
    "super": ("supervised", "Supervised"),
    "incre": ("incremental", "Incremental"),
    "gmm": ("gmm", "GMM"),
    "igmm": ("igmm", "ImprovedGMM"),
    "fcm": ("fcm", "FuzzyCMeans"),
    "pmean": ("pmean", "PooledMean"),
    "pmean-gcov": ("pmean_gcov", "PooledMeanCovariance"),
    "adb": ("adb", "AdaptiveBayes"),
    "gaem": ("gaem", "GeneticEM"),
    "calibration-free": ("calibration_free", "CalibrationFree"),
    "laterality": ("laterality", "Laterality"),
    "tracker": ("tracker", "Tracker"),
}
_MODULES = {name: module for module, name in BUILT_IN.values()}
_MODULES |= {"Adaptive": "adaptive", "BatchGeneticEM": "gaem", "Method": "base", "OnlineClassifier": "base"}

# Liu et al.'s six, the baseline that labs use, and our own: what is shown unless the user chooses.
USUAL_METHODS = ("static", "super", "incre", "gmm", "igmm", "fcm", "pmean", "tracker")

__all__ = [
    "GMM",
    "METHODS",
    "USUAL_METHODS",
    "Adaptive",
    "AdaptiveBayes",
    "BatchGeneticEM",
    "CalibrationFree",
    "FuzzyCMeans",
    "GeneticEM",
    "ImprovedGMM",
    "Incremental",
    "Laterality",
    "Method",
    "OnlineClassifier",
    "PooledMean",
    "PooledMeanCovariance",
    "Static",
    "Supervised",
    "Tracker",
]


def __getattr__(name: str) -> Any:
    if name == "METHODS":
        return globals().setdefault(name, {key: __getattr__(kind) for key, (_, kind) in BUILT_IN.items()})
    if name not in _MODULES:
        if not name.startswith("_") and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        raise AttributeError(f"module 'explorer.methods' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"{__name__}.{_MODULES[name]}"), name))
