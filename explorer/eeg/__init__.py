"""Recordings to Datasets: files, then trials, then features. Importing this package loads MNE."""

from explorer.eeg.opening import open_recordings
from explorer.eeg.physionet import fetch_physionet
from explorer.eeg.pipeline import analyse, load

__all__ = ["analyse", "fetch_physionet", "load", "open_recordings"]
