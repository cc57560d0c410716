"""The table of settings as Param parameters."""

from functools import cache
from typing import Any

import param

from explorer.knobs import Knob

_OPEN_ENDED = ("focus", "lesson")  # methods can be registered, and lessons loaded, after the class is made


def _parameter(knob: Knob) -> param.Parameter:
    about = {"default": knob.default, "label": knob.label, "doc": knob.help}
    if knob.choices and knob.name not in _OPEN_ENDED:
        return param.Selector(objects=list(knob.choices), **about)
    if isinstance(knob.default, str):
        return param.String(**about)
    kind: Any = param.Integer if isinstance(knob.default, int) else param.Number
    return kind(softbounds=knob.slider[:2], **about)


@cache
def with_parameters(base: type, knobs: tuple[Knob, ...]) -> type:
    """A subclass of the same name, with a parameter for each knob."""
    parameters = {knob.name: _parameter(knob) for knob in knobs}
    return type(base.__name__, (base,), parameters | {"__module__": base.__module__})
