import pytest
from synthetic import as_raw, recording

import explorer


@pytest.fixture
def parts():
    """(microvolts, cue samples, hands)"""
    return recording()


@pytest.fixture(scope="package")
def clean():
    """What every variant of that recording must give."""
    return explorer.load(as_raw(*recording()), calibration_trials=16)
