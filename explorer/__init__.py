"""See, understand and compare ways to keep a BCI classifier working while the EEG drifts."""

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import *  # noqa: F403
from explorer.records import Dataset, Trace
from explorer.registry import register
from explorer.replay import explain, replay
from explorer.simulate import simulate
