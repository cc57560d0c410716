"""Decode live EEG over Lab Streaming Layer (LSL), and send recordings as streams. This needs the ``stream`` extra.

``connect`` opens the streams (``receiving``, ``inlets``) and returns a ``Session``. To follow a trial from there, read
``event_queue``, ``recorder``, ``cutting`` with its ``live_clock``, and then ``session``.
"""

from explorer.stream.connecting import connect
from explorer.stream.lsl import find_streams
from explorer.stream.playing import play
from explorer.stream.session import Decision, Session

__all__ = ["Decision", "Session", "connect", "find_streams", "play"]
