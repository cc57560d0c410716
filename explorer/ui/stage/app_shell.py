"""The component that holds the header, the controls and the stage.

It loads no method, so a browser can be starting on it while Python is still importing them.
"""

import base64
import json
import logging
from typing import Any, ClassVar

import panel as pn
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from explorer.ui import assets
from explorer.ui.component import Messenger, send_without_delay
from explorer.ui.event_loop import on_event_loop


class AppShell(Messenger):
    """Python and the page talk in messages. As parameters, a notebook would echo every scene back, stale.

    Each channel carries JSON text: "spec" (the knobs and methods on offer), "lessons", "state" (the settings and any
    notice), "scene" (the current run), "late" (its slower methods), "averages", "step" (the update that is open),
    "stream" (the state of a live session) and "signal" (its last seconds of EEG).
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
        """Whether a page has connected, and asked for what there is."""
        return self._listening

    def send(self, channel: str, text: str, changes: str | None = None) -> None:
        """``changes`` go in place of ``text``, to a page that has what came before.

        Nothing goes out until the page has asked: a message that a notebook half receives garbles all later ones.
        """
        if self._listening and self.latest.get(channel) != text:
            self.post("changes" if changes else channel, changes or text)
        self.latest[channel] = text

    def download(self, name: str, content: bytes) -> None:
        text = json.dumps({"name": name, "content": base64.b64encode(content).decode()})
        self.post("download", text)

    def _answer(self, event: Any) -> None:
        """Bring a page that has just appeared up to date, or tell one that asks that Python is still here."""
        if event.data.get("do") == "ping":
            self.post("pong", "")
        elif event.data.get("do") == "resend":
            self._listening = True
            send_without_delay()
            for channel in ("spec", "lessons", "state", "scene", "late", "averages", "stream"):
                if channel in self.latest:
                    self.post(channel, self.latest[channel])


def _is_not_a_closed_page(record: logging.LogRecord) -> bool:
    """Panel does not await what it writes, so a page that closes meanwhile is logged as a task that failed."""
    failed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError | StreamClosedError)
    return not (failed or "connection was closed" in str(record.msg))


for _logger in ("asyncio", "bokeh.server.views.ws", "panel.io.document"):
    logging.getLogger(_logger).addFilter(_is_not_a_closed_page)


def frame() -> pn.Column:
    """A new Deck, in the column that the other views are added to."""
    return pn.Column(
        AppShell(), sizing_mode="stretch_width", margin=0, styles={"background": "#f5f6f8", "min-width": "0"}
    )
