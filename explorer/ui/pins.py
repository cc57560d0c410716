"""Read, write and name pins: copies of a method that keep their knobs while the sliders move.

A pin is written as a method's key and its knobs, with colons between them. A knob that is left out takes its default.
The setting ``pinned_methods`` holds pins with every knob spelt out, so that a changed default cannot alter a link:

>>> pin = read_pin("fcm:m=1.2")
>>> pin.text
'fcm:n_ut=40:n_hi=40:m=1.2:n_iter=1'

On the stage, a method and its pins are labelled with the knobs in which they differ:

>>> labels_of("fcm", pin.knobs | {"m": 3.0}, [pin])
['FCM (m = 3)', 'FCM (m = 1.2)']
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.method_choice import copy_key
from explorer.methods import METHODS
from explorer.notices import for_saved_settings
from explorer.plotting.palette import PIN_COLOURS
from explorer.registry import method_class, method_knobs, method_label

MOST_PINS = len(PIN_COLOURS)
_FORM = "Write a method's key and its knobs with colons between them, such as fcm:m=1.2:n_ut=20."


class Pin(NamedTuple):
    """One method, at fixed values of its knobs."""

    method: str
    """Its key in ``METHODS``."""
    knobs: dict[str, Any]
    """The value of each of its knobs, by name."""

    @property
    def text(self) -> str:
        """The pin as ``pinned_methods`` holds it. pins.js writes the same form."""
        words = [self.method]
        for knob in method_class(self.method).knobs:
            value = self.knobs[knob.name]
            written = knob.follows if value is None else str(value)
            if isinstance(value, float):
                written = written.removesuffix(".0")
            words.append(f"{knob.name}={quote(written, safe='')}")  # a user's choices may hold commas or colons
        return ":".join(words)


def read_pin(text: object, table: Mapping[str, Knob] | None = None) -> Pin:
    """Return the pin that is written here, or raise an InputError. ``table`` may give the knobs narrower limits."""
    try:
        return _parse(text, table or method_knobs())
    except InputError as error:
        raise InputError(f"The pin {text!r:.60} cannot be used. " + for_saved_settings(error.notice)) from None


def _parse(text: object, table: Mapping[str, Knob]) -> Pin:
    if not isinstance(text, str):
        raise InputError(_FORM)
    key, *assignments = (word.strip() for word in text.split(":"))
    if "=" in key:
        raise InputError(_FORM)
    knobs = {knob.name: knob.default for knob in method_class(key).knobs}
    if not knobs:
        raise InputError(f"{method_label(key)} has no knobs, so a copy would never differ. Pin a method that has some.")
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(_FORM)
        if name not in knobs:
            raise InputError(f"{method_label(key)} has no knob {name!r:.40}. Choose from {', '.join(knobs)}.")
        knobs[name] = table[name].parse(unquote(value))
    return Pin(key, knobs)


def usable_pins(value: object, table: Mapping[str, Knob]) -> tuple[list[str], list[InputError]]:
    """Return the pins of a list, or of text with commas between them, and an error for those that cannot be used.

    Each pin is returned once, in its standard spelling. If ``value`` is neither, an InputError is raised.
    """
    items = [part for part in value.split(",") if part.strip()] if isinstance(value, str) else value
    if not isinstance(items, list | tuple):
        raise InputError(f"pinned_methods must be a list of pins. {_FORM}")
    texts: list[str] = []
    errors: list[InputError] = []
    for item in items:
        try:
            text = read_pin(item, table).text
        except InputError as error:
            errors.append(error)
            continue
        if text in texts:
            continue
        if len(texts) == MOST_PINS:
            message = f"The stage holds {MOST_PINS} pins, so this is one too many. Unpin one first."
            errors.append(InputError(message))
            break
        texts.append(text)
    return texts, errors[:MOST_PINS]  # a damaged link must not fill the screen with notices


def checked_pins(value: object, table: Mapping[str, Knob]) -> list[str]:
    """Return the same pins as ``usable_pins``, but raise the first error."""
    texts, errors = usable_pins(value, table)
    if errors:
        raise errors[0]
    return texts


def pins_by_key(texts: Iterable[str]) -> dict[str, Pin]:
    """Return the pins by the keys of their panels. Those of FCM are "fcm-2", "fcm-3" and so on, as on a ``Stage``."""
    pins: dict[str, Pin] = {}
    for text in texts:
        pin = read_pin(text)
        pins[copy_key(pin.method, [pin.method, *pins])] = pin
    return pins


def is_pin_key(key: object) -> bool:
    """Return whether a pin's panel could have this key."""
    if not isinstance(key, str):
        return False
    method, _, number = key.rpartition("-")
    return method in METHODS and number.isdecimal()


def labels_of(method: str, values: Mapping[str, object], pins: Sequence[Pin]) -> list[str]:
    """Return the label of a method with the knobs in ``values``, and then those of its pins."""
    knobs = method_class(method).knobs
    differing = [knob for knob in knobs if any(pin.knobs[knob.name] != values[knob.name] for pin in pins)]
    live_details = [_knob_on_screen(knob, values[knob.name]) for knob in differing]
    all_details = [live_details]
    for pin in pins:
        details = [_knob_on_screen(knob, pin.knobs[knob.name]) for knob in differing]
        if details == live_details:  # no knob has moved since it was pinned
            details.append("pinned")
        all_details.append(details)
    name = method_label(method)
    return [f"{name} ({', '.join(details)})" if details else name for details in all_details]


def _knob_on_screen(knob: Knob, value: object) -> str:
    """Return a knob and its value in the words that stand beside its slider."""
    if value is None:
        followed = method_knobs()[knob.follows]
        value = followed.symbol or followed.label.lower()
    shown = f"{value:.10g}" if isinstance(value, float) else value
    return f"{knob.symbol or knob.label.lower()} = {shown}"
