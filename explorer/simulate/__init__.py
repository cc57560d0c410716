"""Simulated data: drifting features here, and whole recordings in ``explorer.simulate.recording``."""

from explorer.simulate.features import Scenario, simulate
from explorer.simulate.knobs import SCENARIO_KNOBS, SEED

__all__ = ["SCENARIO_KNOBS", "SEED", "Scenario", "simulate"]
