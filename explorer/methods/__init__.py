"""The methods, one to a file, and the registry that everything else finds them in."""

from explorer.methods.base import Method, OnlineClassifier
from explorer.methods.fcm import FuzzyCMeans
from explorer.methods.gmm import GMM
from explorer.methods.igmm import ImprovedGMM
from explorer.methods.incremental import Incremental
from explorer.methods.static import Static
from explorer.methods.supervised import Supervised

METHODS: dict[str, type[Method]] = {
    "static": Static,
    "super": Supervised,
    "incre": Incremental,
    "gmm": GMM,
    "igmm": ImprovedGMM,
    "fcm": FuzzyCMeans,
}

__all__ = [
    "GMM",
    "METHODS",
    "FuzzyCMeans",
    "ImprovedGMM",
    "Incremental",
    "Method",
    "OnlineClassifier",
    "Static",
    "Supervised",
]
