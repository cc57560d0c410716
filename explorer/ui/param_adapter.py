"""Turns the table of settings into Param parameters, as the base class of Explorer."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, Self

import param
from param.parameterized import batch_call_watchers

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.method_choice import registered_key, same_model
from explorer.methods import METHODS, USUAL_METHODS, Method
from explorer.plotting.scene import check_size
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.pins import Pin
from explorer.ui.settings import Lessons, Values
from explorer.ui.stage.base import HIDDEN, SIZE_PARAMETERS, StageViewer
from explorer.ui.stage.runs import Run

_NOT_SETTINGS = ("data", "notice", "name", *SIZE_PARAMETERS)
_DEFAULT_SLIDER = Knob("", "", "", 0).slider


def _as_parameter(knob: Knob) -> param.Parameter:
    """Return a parameter from which ``pn.Param`` makes a widget with the range and the step of our own control."""
    # Param takes whatever is not stated from a parent's parameter of the same name, which a user's knob may replace.
    common: dict[str, Any] = {"constant": False, "precedence": None}
    common |= {"default": knob.default, "label": knob.label, "doc": knob.help}
    if knob.choices:
        # Values are checked before they are stored, against choices that grow as methods and lessons are added.
        return param.Selector(objects=list(knob.choices), check_on_set=False, **common)
    if isinstance(knob.default, str):
        return param.String(**common)
    is_whole = isinstance(knob.default, int)
    low, high, step = knob.slider
    has_slider = knob.slider != _DEFAULT_SLIDER or not is_whole or knob.limits == (0, 1)
    # With one end open, the widget is a field. That suits a seed, and a knob that may be None, as no slider can.
    ends: Any = (low, high)
    if not has_slider:
        ends = (knob.limits[0] if math.isfinite(knob.limits[0]) else None, None)
    elif knob.default is None:
        ends = (low, None)
    if is_whole:
        return param.Integer(bounds=None, softbounds=ends, step=max(int(step), 1), **common)
    return param.Number(bounds=None, softbounds=ends, step=step, **common)


@cache
def with_parameters(base: type[StageViewer], knobs: tuple[Knob, ...]) -> type:
    """Return a subclass of ``base``, under the same name, that has a parameter for each knob."""
    parameters = {knob.name: _as_parameter(knob) for knob in knobs}
    knob_names = base._knob_names | set(parameters)
    return type(base.__name__, (base,), {**parameters, "_knob_names": knob_names, "__module__": base.__module__})


def initial_settings(params: Mapping[str, object], data: Dataset | None, lessons: Lessons) -> Values:
    """Return every setting of a new Explorer, or raise an InputError if an argument cannot be used.

    The arguments come first, then the settings of the lesson that they name, and then the defaults.
    """
    table = settings.knob_table(lessons)
    stated = {name: value for name, value in params.items() if name in table or name not in _NOT_SETTINGS}
    if "methods" in stated:
        stated = _merge_knobs(stated, settings_for_methods(stated["methods"]))
    if "pinned_methods" in stated:
        stated["pinned_methods"] = _with_estimators_as_pins(stated["pinned_methods"])
    given = {name: settings.check(name, value, table) for name, value in stated.items()}
    if data is not None:
        _check_data(data)
        given.setdefault("source", "data")
    if given.get("lesson", "none") != "none":
        given = settings.lesson_settings(given["lesson"], lessons) | given
    values = settings.defaults() | given
    if "r_chg" not in given:  # the default may be out of reach for the given drift type and numbers of trials
        values["r_chg"] = min(values["r_chg"], settings.r_chg_slider_end(values))
    settings.scenario(values)  # raises if the settings do not go together
    return values


def _check_data(data: object) -> None:
    if not isinstance(data, Dataset):
        raise InputError(f"data is a {type(data).__name__}. Give a Dataset, such as explorer.load(...) returns.")
    check_size(data)


def settings_for_methods(methods: object) -> Values:
    """Return ``methods`` as keys, together with the knobs of any estimators among them."""
    items = [methods] if isinstance(methods, Method) else methods
    if not isinstance(items, list | tuple):
        return {"methods": methods}
    keys = []
    knobs: Values = {}
    for item in items:
        if not isinstance(item, Method):
            keys.append(item)
            continue
        key = registered_key(item)
        own_knobs = {knob.name: getattr(item, knob.name) for knob in item.knobs}
        if key is None or not same_model(type(item)(**item.get_params(deep=False)), type(item)(**own_knobs)):
            raise InputError(
                f"The app has no controls for {item!r:.60}. Show it with explorer.Stage, or add its class and its "
                "knobs with explorer.register."
            )
        keys.append(key)
        knobs = _merge_knobs(knobs, own_knobs)
    return {**knobs, "methods": keys}


def _with_estimators_as_pins(pins: object) -> object:
    """Return ``pinned_methods`` with each estimator in it written as a pin."""
    items = [pins] if isinstance(pins, Method) else pins
    if not isinstance(items, list | tuple):
        return pins
    return [_pin_of(item).text if isinstance(item, Method) else item for item in items]


def _pin_of(model: Method) -> Pin:
    knobs = settings_for_methods(model)
    (key,) = knobs.pop("methods")
    return Pin(key, knobs)


def _merge_knobs(first: Values, second: Values) -> Values:
    for name in first.keys() & second.keys() - {"methods"}:
        if first[name] != second[name]:
            raise InputError(
                f"{name} is both {first[name]} and {second[name]}, but the app has one slider for it. Give it one "
                "value, put a copy in pinned_methods, or use explorer.Stage, where each method has knobs of its own."
            )
    return first | second


def _as_call(values: Values) -> str:
    defaults = settings.defaults()
    changed = [f"{name}={value!r}" for name, value in values.items() if value != defaults.get(name)]
    return f"Explorer({', '.join(changed)})"


_KnobParameters: Any = with_parameters(StageViewer, tuple(settings.knob_table().values()))


class SettingsParameters(_KnobParameters):
    """A Viewer that has a parameter for every setting, and checks each value that is assigned to one."""

    data = param.ClassSelector(class_=Dataset, precedence=HIDDEN, doc="A Dataset to show in place of the simulation.")
    methods = param.ListSelector(list(USUAL_METHODS), check_on_set=False, doc="Keys of the methods on show.")
    pinned = param.ListSelector(
        list(settings.PINNED), check_on_set=False, doc="The sliders that presenter mode keeps on screen."
    )
    pinned_methods = param.List(
        [], precedence=HIDDEN, doc="Copies of methods that keep their knobs, as estimators or text such as 'fcm:m=1.2'."
    )

    _lessons: Lessons
    """The lessons on offer, which are the valid values of ``lesson``. Set it before any parameter."""

    def __new__(cls, data: Dataset | None = None, **params: object) -> Self:
        # The knobs of methods that were registered after the import become parameters too, in a subclass.
        new_knobs = tuple(knob for name, knob in settings.knob_table().items() if name not in cls._knob_names)
        base: type = cls
        return super().__new__(with_parameters(base, new_knobs) if new_knobs else cls)

    def _checked(self, name: str, value: Any) -> object:
        if name == "pinned_methods":
            value = _with_estimators_as_pins(value)
        if self._is_setting(name):
            return settings.check(name, value, settings.knob_table(self._lessons))
        return super()._checked(name, value)

    def _store(self, name: str, value: object) -> None:
        if name != "methods":
            super()._store(name, value)
            return
        changes = settings_for_methods(value)
        checked = {setting: self._checked(setting, change) for setting, change in changes.items()}
        with batch_call_watchers(self):
            for setting, change in checked.items():
                super()._store(setting, change)

    def _value(self, name: str, default: object) -> Any:
        """Return a setting, or ``default`` for the knob of a method that was registered after this app was made."""
        return getattr(self, name) if self._is_setting(name) else default

    def _is_setting(self, name: str) -> bool:
        return name in self._knob_names or name in settings.LISTS

    def _list_choices(self) -> None:
        """Give the parameters whose choices can grow those that they have now."""
        self.param["methods"].objects = list(METHODS)
        self.param["focus"].objects = list(METHODS)
        self.param["pinned"].objects = settings.pinnable()
        self.param["lesson"].objects = list(settings.knob_table(self._lessons)["lesson"].choices)

    def __repr__(self) -> str:
        return _as_call(self.settings)

    def _describe(self, run: Run) -> str:
        # The parameters may be those of another view, or settings that were refused.
        call = _as_call({name: value for name, value in run.values.items() if name not in settings.DISPLAY_ONLY})
        if self.view in ("compare", "data"):
            return f"The Live view of {call}; Compare and Your data are not saved"
        return call

    @property
    def settings(self) -> Values:
        """Every setting of the view on show, by name. ``Explorer(**other.settings)`` shows the same picture."""
        return {name: self._value(name, default) for name, default in settings.defaults().items()}
