"""Sends messages to the page quickly. This is the only module that uses a private name of Panel or Bokeh.

Neither library has a public way to do the two things here. Each has a fallback, in case the name goes.
"""

from itertools import count
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent


class Messenger(JSComponent):
    """A component that sends text to its script, on named channels. ``listen`` in messages.js receives it."""

    newest = param.Dict({}, doc="Only for the fallback: each channel's last message, with its number.")

    def __init__(self, **params: object) -> None:
        super().__init__(**params)
        self._numbers = count(1)

    def post(self, channel: str, text: str) -> None:
        """Send a message to every page that shows this component."""
        message = {"channel": channel, "text": text}
        if send := getattr(self, "_send_msg", None):
            send(message)
        else:
            # A parameter is slower, since each change resends every channel. It has to hold them all because
            # Panel merges changes that come close together.
            self.newest = self.newest | {channel: message | {"number": next(self._numbers)}}


def send_without_delay() -> bool:
    """Turn off TCP's batching of small writes for the current visitor, and return whether that was possible.

    Bokeh writes a message in three parts, and TCP would hold the last two back for 40 ms. That delay is all that is
    lost where this fails. A notebook has no socket of ours.
    """
    document: Any = pn.state.curdoc
    try:
        for connection in document.session_context.session._subscribed_connections:
            connection._socket.ws_connection.set_nodelay(True)
    except AttributeError:
        return False
    return True
