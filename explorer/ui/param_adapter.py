"""Turns the table of settings into Param parameters, as the base class of Explorer."""

from collections.abc import Mapping
from functools import cache
from typing import Any, Self

import panel as pn
import param

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import USUAL_METHODS
from explorer.plotting.scene import check_size
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.settings import Lessons, Values

# Methods can be registered, and lessons loaded, after the class is made. So these two have no fixed list of choices.
_OPEN_ENDED = ("focus", "lesson")
_NOT_SETTINGS = ("data", "notice", "name")


def _as_parameter(knob: Knob) -> param.Parameter:
    common = {"default": knob.default, "label": knob.label, "doc": knob.help}
    if knob.choices and knob.name not in _OPEN_ENDED:
        return param.Selector(objects=list(knob.choices), **common)
    if isinstance(knob.default, str):
        return param.String(**common)
    if isinstance(knob.default, int):
        return param.Integer(softbounds=knob.slider[:2], **common)  # type: ignore[arg-type]
    return param.Number(softbounds=knob.slider[:2], **common)


@cache
def with_parameters(base: type, knobs: tuple[Knob, ...]) -> type:
    """Return a subclass of ``base``, under the same name, that has a parameter for each knob."""
    parameters = {knob.name: _as_parameter(knob) for knob in knobs}
    return type(base.__name__, (base,), parameters | {"__module__": base.__module__})


def initial_settings(params: Mapping[str, object], data: Dataset | None, lessons: Lessons) -> Values:
    """Return every setting of a new Explorer, or raise an InputError if an argument cannot be used.

    The arguments come first, then the settings of the lesson that they name, and then the defaults.
    """
    table = settings.knob_table(lessons)
    given = {name: settings.check(name, value, table) for name, value in params.items() if name not in _NOT_SETTINGS}
    if data is not None:
        if not isinstance(data, Dataset):
            raise InputError(f"data is a {type(data).__name__}. Give a Dataset, such as explorer.load(...) returns.")
        check_size(data)
        given.setdefault("source", "data")
    if given.get("lesson", "none") != "none":
        given = settings.lesson_settings(given["lesson"], lessons) | given
    values = settings.defaults() | given
    if "r_chg" not in given:  # the default may be out of reach for the given drift type and numbers of trials
        values["r_chg"] = min(values["r_chg"], settings.r_chg_slider_end(values))
    settings.scenario(values)  # raises if the settings do not go together
    return values


_KnobParameters: Any = with_parameters(pn.viewable.Viewer, tuple(settings.knob_table().values()))


class SettingsParameters(_KnobParameters):
    """A Viewer that has a parameter for every setting, and checks each value that is assigned to one."""

    data = param.ClassSelector(class_=Dataset, default=None, doc="A Dataset to show in place of the simulation.")
    methods = param.List(default=list(USUAL_METHODS), doc="Keys of the methods on show.")
    pinned = param.List(default=list(settings.PINNED), doc="The sliders that presenter mode keeps on screen.")
    notice = param.String("", doc="The message on show, if any.")

    _lessons: Lessons
    """The lessons on offer, which are the valid values of ``lesson``. Set it before any parameter."""

    def __new__(cls, data: Dataset | None = None, **params: object) -> Self:
        # The knobs of methods that were registered after the import become parameters too, in a subclass.
        new_knobs = tuple(knob for name, knob in settings.knob_table().items() if name not in cls.param)
        base: type = cls
        return super().__new__(with_parameters(base, new_knobs) if new_knobs else cls)

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.param and name not in _NOT_SETTINGS:
            value = settings.check(name, value, settings.knob_table(self._lessons))
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        changed = [name for name, default in settings.defaults().items() if getattr(self, name, default) != default]
        arguments = ", ".join(f"{name}={getattr(self, name)!r}" for name in changed)
        return f"Explorer({arguments})"

    @property
    def settings(self) -> Values:
        """Every setting of the view on show, by name. ``Explorer(**other.settings)`` shows the same picture."""
        return {name: getattr(self, name, default) for name, default in settings.defaults().items()}

    def _update(self, values: Mapping[str, object]) -> bool:
        """Set the parameters that differ from these values, all at once, and return whether any did."""
        changed = {name: value for name, value in values.items() if value != getattr(self, name, value)}
        self.param.update(changed)
        return bool(changed)
