"""Define the Panel component that holds the header, the controls and the stage.

It imports no method, so a browser can start on it while Python is still importing them.
"""

import base64
import json
import logging
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import panel as pn
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from explorer.ui import assets
from explorer.ui.component import Messenger, send_without_delay
from explorer.ui.event_loop import on_event_loop

if TYPE_CHECKING:
    from panel.models.esm import DataEvent

    from explorer.ui.stage.messages import FileDownload

# A page that has just connected gets the last message of each of these, in this order.
_RESENT_CHANNELS = ("spec", "lessons", "state", "scene", "late", "averages", "stream")

# A page cannot learn of a component after it has been sent, and a shell may be sent before the rest of the app is
# imported. So the one other component is registered here. If that fails, Your data says so when it is opened.
with suppress(Exception):
    import_module("explorer.ui.data.dropper")


class AppShell(Messenger):
    """The Python end of the page. It sends JSON text on named channels, which ``messages`` lists.

    Messages are used in place of parameters because a notebook would echo every scene back, out of date.

    Attributes
    ----------
    latest : dict of str to str
        The last text of each channel, whether or not a page was there to receive it.
    """

    _esm = assets.bundle("start.js")
    _stylesheets: ClassVar[list[str]] = [
        assets.read(name)
        for name in ("theme.css", "stage.css", "deck.css", "screens.css", "teaching.css", "stream.css")
    ]

    def __init__(self, **params: Any) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0, **params)
        self.latest: dict[str, str] = {}
        self._listening = False
        self.on_msg(on_event_loop(self._answer))

    @property
    def is_on_show(self) -> bool:
        """Whether a page has connected and asked for its messages."""
        return self._listening

    def send(self, channel: str, text: str, changes: str | None = None) -> None:
        """Send ``text``, unless it repeats the channel's last message.

        If ``changes`` is given, a connected page gets that instead, and ``text`` is kept for pages that connect later.
        Nothing goes out until a page has asked: a message that a notebook half receives garbles all later ones.
        """
        if self._listening and self.latest.get(channel) != text:
            if changes:
                self.post("changes", changes)
            else:
                self.post(channel, text)
        self.latest[channel] = text

    def download(self, name: str, content: bytes) -> None:
        """Make the browser save a file."""
        file: FileDownload = {"name": name, "content": base64.b64encode(content).decode()}
        self.post("download", json.dumps(file))

    def _answer(self, event: "DataEvent") -> None:
        """Answer a page's check that Python is still there, or bring a page that has just appeared up to date."""
        action = event.data.get("do")
        if action == "ping":
            self.post("pong", "")
        elif action == "resend":
            self._listening = True
            send_without_delay()
            for channel in _RESENT_CHANNELS:
                if channel in self.latest:
                    self.post(channel, self.latest[channel])


def _is_not_a_closed_page(record: logging.LogRecord) -> bool:
    """Return False for a log record that only says that a visitor closed their page.

    Panel does not await what it writes, so a page that closes meanwhile is logged as a task that failed.
    """
    if record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError | StreamClosedError):
        return False
    return "connection was closed" not in str(record.msg)


for _logger in ("asyncio", "bokeh.server.views.ws", "panel.io.document"):
    logging.getLogger(_logger).addFilter(_is_not_a_closed_page)


def frame() -> pn.Column:
    """Return a column that holds a new AppShell. The other views are added to it later."""
    return pn.Column(
        AppShell(), sizing_mode="stretch_width", margin=0, styles={"background": "#f5f6f8", "min-width": "0"}
    )
