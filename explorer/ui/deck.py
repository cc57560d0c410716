"""The component that holds the header, the controls and the stage, and the table that it builds them from."""

import base64
import json
from dataclasses import asdict
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from explorer.methods import METHODS
from explorer.registry import method_knobs
from explorer.simulate.knobs import HARDER, SIZES
from explorer.ui import assets, settings
from explorer.ui.scene import describe


class Deck(JSComponent):
    """Python and the page talk in messages. As parameters, a notebook would echo every scene back, stale.

    Each channel carries JSON text: "state" (the settings and any notice), "scene" (the current run), "late"
    (its slower methods), "averages" and "step" (the update that is open).
    """

    spec = param.String("", doc="The knobs, methods and lessons on offer.")

    _esm = assets.bundle("deck.js")
    _stylesheets: ClassVar[list[str]] = [assets.read(name) for name in ("theme.css", "stage.css", "deck.css")]

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.latest: dict[str, str] = {}
        self._listening = False

    def send(self, channel: str, text: str) -> None:
        """Nothing goes out until the page has asked: a message that a notebook half receives garbles all later ones."""
        if self._listening and self.latest.get(channel) != text:
            self._send_msg({"channel": channel, "text": text})
        self.latest[channel] = text

    def resend(self) -> None:
        """Bring a page that has just appeared up to date."""
        self._listening = True
        for channel in ("state", "scene", "late", "averages"):
            if channel in self.latest:
                self._send_msg({"channel": channel, "text": self.latest[channel]})

    def download(self, name: str, content: bytes) -> None:
        text = json.dumps({"name": name, "content": base64.b64encode(content).decode()})
        self._send_msg({"channel": "download", "text": text})


def deck_spec(*, served: bool) -> dict[str, Any]:
    knobs = {name: asdict(knob) | {"limits": None} for name, knob in settings.knob_table().items()}
    return {
        "served": served,
        "version": settings.VERSION,
        "defaults": settings.defaults(),
        "knobs": knobs,
        "methodKnobs": list(method_knobs()),
        "sizes": [knob.name for knob in SIZES],
        "harder": [knob.name for knob in HARDER],
        "methods": [describe(key) | {"knobs": [knob.name for knob in METHODS[key].knobs]} for key in METHODS],
        "lessons": settings.LESSONS,
    }
