"""The methods, one to a file, and the registry that everything else finds them in."""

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

METHODS: dict[str, type[Method]] = {
    "static": Static,
    "super": Supervised,
    "incre": Incremental,
    "gmm": GMM,
    "igmm": ImprovedGMM,
    "fcm": FuzzyCMeans,
    "pmean": PooledMean,
    "pmean-gcov": PooledMeanCovariance,
    "adb": AdaptiveBayes,
    "gaem": GeneticEM,
    "calibration-free": CalibrationFree,
    "laterality": Laterality,
    "tracker": Tracker,
}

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
