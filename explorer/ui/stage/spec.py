"""The table that the page builds its controls from."""

from dataclasses import asdict
from typing import Any

from explorer.methods import METHODS
from explorer.plotting.scene import describe
from explorer.registry import DECODER, method_knobs
from explorer.simulate.knobs import HARDER, SIZES
from explorer.simulate.paths import FARTHEST, MOST_HANDLES, REPLACED, SHAPES
from explorer.ui import settings


def deck_spec(*, served: bool) -> dict[str, Any]:
    knobs = {name: asdict(knob) | {"limits": None} for name, knob in settings.knob_table().items()}
    return {
        "served": served,
        "version": settings.VERSION,
        "defaults": settings.defaults(),
        "knobs": knobs,
        "methodKnobs": list(method_knobs()),
        "pinnable": settings.pinnable(),
        "sizes": [knob.name for knob in SIZES],
        "harder": [knob.name for knob in HARDER],
        "methods": [
            describe(key) | {"knobs": [knob.name for knob in method.knobs], "needsSignals": method.needs_signals}
            for key, method in METHODS.items()
        ],
        "decoder": describe(DECODER),
        "signal": [knob.name for knob in settings.SIGNAL],
        "shapes": SHAPES,
        "replaced": REPLACED,
        "mostHandles": MOST_HANDLES,
        "farthest": FARTHEST,
    }


def lesson_list(lessons: settings.Lessons) -> list[dict[str, Any]]:
    """Beside a lecturer's own, ours are unlisted: a link still opens them."""
    return [{"key": key, "listed": key in lessons, **lesson} for key, lesson in settings.with_ours(lessons).items()]
