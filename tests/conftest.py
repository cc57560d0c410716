import os
from pathlib import Path

import pytest
from synthetic import as_raw, recording

import explorer


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("BCI_EXPLORER_DATA")
    if not folder:
        pytest.skip("set BCI_EXPLORER_DATA to the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def simulated_eeg():
    first, *later = (explorer.simulate_recording(0, session) for session in range(3))
    return explorer.load(first, later)


@pytest.fixture
def registry():
    """METHODS, restored afterwards."""
    before = dict(explorer.METHODS)
    yield explorer.METHODS
    explorer.METHODS.clear()
    explorer.METHODS.update(before)


@pytest.fixture
def parts():
    """(microvolts, cue samples, hands)"""
    return recording()


@pytest.fixture(scope="session")
def clean():
    """What every variant of that recording must give."""
    return explorer.load(as_raw(*recording()), calibration_trials=16)
