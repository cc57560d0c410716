"""Provide the classification methods, and ``METHODS``, which maps each method's key to its class.

Each method has a module, which opens with its idea and a worked example. ``pmean.py`` is a good one to read first.
The other modules hold what the methods share:

=============================================  =================================================================
``base``, ``hand_method``                      the base classes, for methods on features and on the EEG itself
``adaptive``, ``borrowed``                     wrappers: our methods in other tools, and other classifiers here
``lda``, ``quadratic``, ``robust``             the model, its linear or quadratic boundary, and its calibration
``window``                                     the recent trials and estimates of the clustering methods
``accounts``, ``tracker_noise``                the parts of the Tracker
``genetic``, ``hand_areas``                    GA-EM's search, and the spatial filters of the methods on EEG
``compiled``, ``gaussian``                     the Numba kernels' decorators, and their linear algebra
``first_use``, ``precompile``                  how a call avoids or shortens the wait for the compiler
``knobs``, ``latex``, ``stages``               the parameters, and the working of an update, that the app shows
=============================================  =================================================================

In the kernels, d is the number of features, n a number of trials, c a class (0 or 1) and t a test trial.

The methods load scikit-learn, which takes a second or two, so each is imported on first use.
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
_MODULE_OF_CLASS = {class_name: module for module, class_name in BUILT_IN.values()}
_MODULE_OF_CLASS |= {"Adaptive": "adaptive", "BatchGeneticEM": "gaem", "Method": "base", "OnlineClassifier": "base"}

# The methods shown unless the user chooses: the six of Liu et al., PMean (the baseline that labs use) and the Tracker.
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
    """Import ``METHODS``, a class or a submodule on first use."""
    if name == "METHODS":
        methods = {key: __getattr__(class_name) for key, (_, class_name) in BUILT_IN.items()}
        # If two threads get here at once, setdefault gives both the same dict.
        return globals().setdefault(name, methods)
    if name in _MODULE_OF_CLASS:
        module = import_module(f"{__name__}.{_MODULE_OF_CLASS[name]}")
        return globals().setdefault(name, getattr(module, name))
    if not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module 'explorer.methods' has no attribute {name!r}")
