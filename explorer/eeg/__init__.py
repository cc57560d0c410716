"""Recordings to trials. Importing this package loads MNE."""

from importlib import import_module
from typing import Any

from explorer.eeg.datasets.moabb import fetch_moabb
from explorer.eeg.datasets.physionet import fetch_physionet
from explorer.eeg.files.opening import open_recordings

__all__ = ["fetch_moabb", "fetch_physionet", "open_recordings"]


def __getattr__(name: str) -> Any:
    """``load`` and ``analyse`` can be imported from here, as in release 0.1."""
    if name not in ("load", "analyse"):
        raise AttributeError(f"module 'explorer.eeg' has no attribute {name!r}")
    return getattr(import_module("explorer.loading"), name)
