"""Recordings to Datasets: files, then trials, then features. Importing this package loads MNE."""

from explorer.eeg.physionet import fetch_physionet
from explorer.eeg.pipeline import analyse, load
from explorer.eeg.readers import open_recordings

__all__ = ["analyse", "fetch_physionet", "load", "open_recordings"]
