"""Define the Python end of a stage in the browser, which the whole app and ``Stage`` share.

It imports no method, so a browser can start on it while Python is still importing them.
"""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import param
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from explorer.ui.component import Destination, Messenger, send_without_delay
from explorer.ui.event_loop import on_event_loop

if TYPE_CHECKING:
    from panel.models.esm import DataEvent

    from explorer.ui.stage.snapshot import Snapshot

# A page that has just connected gets the last message of each of these, in this order.
_RESENT_CHANNELS = ("spec", "lessons", "state", "scene", "late", "averages", "lessonResult", "curve", "stream")


class Shell(Messenger):
    """A component that sends JSON text on named channels, which ``messages`` lists.

    Messages are used in place of parameters because a notebook would echo every scene back, out of date. A page that
    may be opened without Python also gets a snapshot, which it plays until Python answers.

    Attributes
    ----------
    latest : dict of str to str
        The last text of each channel, whether or not a page was there to receive it.
    take_snapshot : callable
        Returns the stage as it is now, or None if it is empty. The shell's owner sets it.
    """

    saved_stage = param.String("", doc="In a saved page: the snapshot's ``text``.")
    saved_output = param.String("", doc="In a notebook: the id of the output that holds the snapshot.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.latest: dict[str, str] = {}
        self.take_snapshot: Callable[[], Snapshot | None] = lambda: None
        self._listening = False
        self.on_msg(on_event_loop(self._answer))

    def initial_values(self, destination: Destination) -> dict[str, str]:
        snapshot = self.take_snapshot()
        if snapshot is None:
            return {}
        if destination == "file":
            return {"saved_stage": snapshot.text}
        # In an output of its own, the snapshot needs none of Panel's JavaScript. That is stored in another cell's
        # output, which is lost when that cell is run again.
        from IPython.display import display

        snapshot.warning = "The sliders and other controls need Python. Run this cell to bring them back."
        display(snapshot)
        return {"saved_output": snapshot.id}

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
