"""Turn EEG recordings into trials. Importing this package loads MNE.

A recording passes through these subpackages, in this order:

1. ``files`` finds and unpacks it, and pairs it with its label file. ``datasets`` downloads public ones.
2. ``readers`` reports what it holds, without deciding what that means.
3. ``interpret`` makes a ``Recording`` of that, with the user's options and the help of ``timestamps``.
4. ``epoching`` cuts several Recordings into one set of trials.
"""

from importlib import import_module

from explorer.eeg.datasets.moabb import fetch_moabb
from explorer.eeg.datasets.physionet import fetch_physionet
from explorer.eeg.files.opening import open_recordings

__all__ = ["fetch_moabb", "fetch_physionet", "open_recordings"]


def __getattr__(name: str) -> object:
    """Let ``load`` and ``analyse`` be imported from here. That is done lazily, as ``loading`` imports this package."""
    if name not in ("load", "analyse"):
        raise AttributeError(f"module 'explorer.eeg' has no attribute {name!r}")
    return getattr(import_module("explorer.loading"), name)
