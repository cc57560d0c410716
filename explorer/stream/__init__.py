"""Live EEG over Lab Streaming Layer: decisions as each trial ends, and recordings sent as streams.

It needs the ``stream`` extra.
"""

from explorer.stream.connecting import connect
from explorer.stream.lsl import find_streams
from explorer.stream.playing import play
from explorer.stream.session import Decision, Session

__all__ = ["Decision", "Session", "connect", "find_streams", "play"]
