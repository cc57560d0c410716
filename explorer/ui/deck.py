"""The component that holds the header, the controls and the stage, and the table that it builds them from."""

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
    """Python sets these parameters, each a JSON text. The page answers only with messages."""

    spec = param.String("", doc="The knobs, methods and lessons on offer.")
    state = param.String("", doc="The current settings, and any notice.")
    scene = param.String("", doc="The current run.")
    late = param.String("", doc="Methods of that run that finished after the rest.")
    averages = param.String("", doc="Mean errors over fresh samples.")
    step = param.String("", doc="The update that is open.")

    _esm = assets.bundle("deck.js")
    _stylesheets: ClassVar[list[str]] = [assets.read(name) for name in ("theme.css", "stage.css", "deck.css")]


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
