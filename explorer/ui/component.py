"""Sends messages to the page quickly. This is the only module that uses a private name of Panel or Bokeh.

Neither library has a public way to do the three things here. If a name goes, the app still works.
"""

from itertools import count
from typing import Any, Literal

import panel as pn
import param
from bokeh.document import Document
from bokeh.model import Model
from panel.custom import JSComponent
from pyviz_comms import Comm, JupyterComm

from explorer.notebook_styles import embed_later_stylesheets

Destination = Literal["notebook", "file"]


class Messenger(JSComponent):
    """A component that sends text to its script, on named channels. ``listen`` in messages.js receives it."""

    newest = param.Dict({}, doc="Only for the fallback: each channel's last message, with its number.")

    def __init__(self, **params: object) -> None:
        super().__init__(**params)
        self._numbers = count(1)

    def initial_values(self, destination: Destination) -> dict[str, str]:
        """Return values of parameters for one new notebook output or saved page. It is not called for a server."""
        return {}

    def _get_model(
        self, doc: Document, root: Model | None = None, parent: Model | None = None, comm: Comm | None = None
    ) -> Model:
        # Panel calls this for each page that shows the component, however deep in a layout it is.
        is_new_page = not doc.session_context and not doc.roots
        values = {}
        if is_new_page and isinstance(comm, JupyterComm):
            embed_later_stylesheets(comm)
            values = self.initial_values("notebook")
        elif is_new_page:
            values = self.initial_values("file")
        with param.discard_events(self), self.param.update(values):  # other pages keep their own
            return super()._get_model(doc, root, parent, comm)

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
