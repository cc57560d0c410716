"""Describe the settings, methods and lessons on offer, so that the page can build its controls."""

from dataclasses import asdict
from typing import cast

from explorer.knobs import Knob
from explorer.methods import METHODS
from explorer.plotting.scene import describe_method
from explorer.registry import DECODER, method_knobs
from explorer.simulate.knobs import HARDER, SIZES
from explorer.simulate.paths import FARTHEST, MOST_HANDLES, REPLACED, SHAPES
from explorer.ui import settings
from explorer.ui.pins import MOST_PINS
from explorer.ui.stage.messages import ControlsSpec, KnobSpec, LessonEntry, MethodSpec


def controls_spec(*, served: bool) -> ControlsSpec:
    """Return everything that the page builds its controls from."""
    return {
        "served": served,
        "version": settings.VERSION,
        "defaults": settings.defaults(),
        "knobs": {name: _knob_spec(knob) for name, knob in settings.knob_table().items()},
        "methodKnobs": list(method_knobs()),
        "pinnable": settings.pinnable(),
        "sizes": [knob.name for knob in SIZES],
        "harder": [knob.name for knob in HARDER],
        "methods": [_method_spec(key) for key in METHODS],
        "decoder": describe_method(DECODER),
        "signal": [knob.name for knob in settings.SIGNAL],
        "shapes": SHAPES,
        "replaced": REPLACED,
        "mostPins": MOST_PINS,
        "mostHandles": MOST_HANDLES,
        "farthest": FARTHEST,
    }


def _knob_spec(knob: Knob) -> KnobSpec:
    return cast(KnobSpec, asdict(knob) | {"limits": None})


def _method_spec(key: str) -> MethodSpec:
    method = METHODS[key]
    return {**describe_method(key), "knobs": [knob.name for knob in method.knobs], "needsSignals": method.needs_signals}


def lesson_list(lessons: settings.Lessons) -> list[LessonEntry]:
    """Return these lessons, and then any other built-in ones. Those are unlisted, but a link still opens them."""
    return [
        cast(LessonEntry, {"key": key, "listed": key in lessons, **lesson})
        for key, lesson in settings.with_built_in_lessons(lessons).items()
    ]
