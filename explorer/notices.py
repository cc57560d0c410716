"""Messages for the user, as data: what kind of message each is, and which option resolves it.

The same option is ``sfreq=`` in Python, ``--sfreq`` on the command line and a field in the app. So a message never
spells an option out. It names the option, and whoever shows the message adds the hint that suits the user:

>>> notice = Notice("The file states no rate. Give it in Hz.", "ambiguous", option="sfreq")
>>> notice
'The file states no rate. Give it in Hz (sfreq=).'
>>> for_command_line(notice)
'The file states no rate. Give it in Hz (--sfreq).'

Build a longer message with ``+`` or ``join_notices``, which keep the kind and the options. An f-string loses both.

>>> for_command_line("day1.csv: " + notice + Notice(" Or say what the rows are.", option="rows", value="trials"))
'day1.csv: The file states no rate. Give it in Hz (--sfreq). Or say what the rows are (--rows trials).'
"""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from explorer.shell import command_line, flag_for

NoticeKind = Literal["info", "summary", "assumed", "left_out", "converted", "warning", "progress", "waiting"]
ErrorKind = Literal["invalid", "ambiguous", "too_large", "unavailable"]
Kind = NoticeKind | ErrorKind
OptionValue = str | float | tuple[str, ...] | None

# A flag is the option's name with dashes for underscores, except for these.
_IRREGULAR_FLAGS = {"folder": "--out", "subjects": "--subject"}


class Option(NamedTuple):
    """An option that a message points to, by its name in Python, and the value that it suggests, if any."""

    name: str
    value: OptionValue = None

    def as_keyword(self) -> str:
        """Return the option as it is written in Python."""
        if self.value is None:
            return f"{self.name}="
        return f"{self.name}={self.value!r}"

    def as_flag(self) -> str:
        """Return the option as it is written on the command line."""
        words = [_IRREGULAR_FLAGS.get(self.name, flag_for(self.name))]
        if isinstance(self.value, tuple):
            words += self.value
        elif self.value is not None:
            words.append(str(self.value))
        return command_line(words)


class Notice(str):
    """A message for the user. It is a string, which also knows its kind and the option that resolves it.

    Parameters
    ----------
    text : str
        The message. The hint for ``option`` goes at its end, before any full stop.
    kind : str, default "info"
        What the message reports:

        - "assumed": the input left something open, and this is what was assumed.
        - "left_out": trials, channels, files or an option were not used.
        - "converted": values were rescaled, resampled, reordered or repaired.
        - "warning": the result may mislead, so check something.
        - "summary": which files, channels or features were used.
        - "progress": a live session has reached its next stage.
        - "waiting": a live session is waiting for a stream.
        - "info": anything else.

        The message of an ``InputError`` has one of that class's kinds.
    option : str, optional
        The keyword argument that resolves or overrides it, such as "sfreq".
    value : str, float or tuple of str, optional
        A value to suggest for that option.

    Attributes
    ----------
    kind : str
    option : str or None
        The first of ``options``.
    options : tuple of str
        Every option that the message points to.

    Examples
    --------
    >>> notice = Notice("Each epoch is taken to start at its cue.", "assumed", option="tmin")
    >>> notice.kind, notice.option, "epoch" in notice
    ('assumed', 'tmin', True)
    """

    # Pickled Datasets name these two attributes and the class Option, so none of the three can be renamed.
    kind: Kind
    _parts: tuple[str | Option, ...]

    def __new__(
        cls, text: str, kind: Kind = "info", *, option: str | None = None, value: OptionValue = None
    ) -> "Notice":
        parts = _parts_of(text)
        if option is not None:
            *earlier, ending = parts
            if isinstance(ending, str) and ending.endswith("."):
                parts = (*earlier, ending[:-1], Option(option, value), ".")
            else:
                parts = (*parts, Option(option, value))
        return _from_parts(parts, kind)

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(part.name for part in self._parts if isinstance(part, Option)))

    @property
    def option(self) -> str | None:
        return self.options[0] if self.options else None

    def __add__(self, other: str) -> "Notice":
        if not isinstance(other, str):
            return NotImplemented
        return _from_parts((*self._parts, *_parts_of(other)), self.kind)

    def __radd__(self, other: str) -> "Notice":
        if not isinstance(other, str):
            return NotImplemented
        return _from_parts((*_parts_of(other), *self._parts), self.kind)


def _parts_of(message: str) -> tuple[str | Option, ...]:
    return message._parts if isinstance(message, Notice) else (message,)


def _from_parts(parts: tuple[str | Option, ...], kind: Kind) -> Notice:
    notice = str.__new__(Notice, _spell(parts, Option.as_keyword))
    notice.kind = kind
    notice._parts = parts
    return notice


def _spell(parts: Iterable[str | Option], hint_for: Callable[[Option], str | None]) -> str:
    pieces = []
    for part in parts:
        if isinstance(part, str):
            pieces.append(part)
        elif hint := hint_for(part):
            pieces.append(f" ({hint})")
    return "".join(pieces)


def with_hints(message: str, hint_for: Callable[[Option], str | None]) -> str:
    """Return a message as plain text, with ``hint_for(option)`` in brackets for each option that has a hint."""
    return _spell(_parts_of(message), hint_for)


def for_command_line(message: str) -> str:
    """Return a message as plain text that names its options as flags."""
    return with_hints(message, Option.as_flag)


def for_saved_settings(message: str) -> str:
    """Return a message as plain text that names its options as the keys of a link, a settings file or a lesson file."""
    return with_hints(message, lambda option: option.name)


def without_hints(message: str) -> str:
    """Return a message as plain text that names no options, for a place that has no way to set them."""
    return with_hints(message, lambda option: None)


def without_options(message: str, *names: str) -> Notice:
    """Return a message that no longer points to these options, for a caller that does not offer them."""
    notice = as_notice(message)
    parts = tuple(part for part in notice._parts if not (isinstance(part, Option) and part.name in names))
    return _from_parts(parts, notice.kind)


def as_notice(message: str) -> Notice:
    """Return a Notice as it is, and plain text as a Notice of the kind "info"."""
    return message if isinstance(message, Notice) else Notice(message)


def join_notices(messages: Iterable[str]) -> Notice:
    """Join messages with spaces, keeping their options and the kind of the first."""
    first, *others = list(messages) or [""]
    joined = as_notice(first)
    for message in others:
        joined += " " + message
    return joined


def format_list(names: Iterable[object], most: int = 12) -> str:
    """Join names with commas for a message. Long names and long lists are cut short.

    >>> format_list(["C3", "Cz", "C4"], most=2)
    'C3, Cz and 1 more'
    """
    texts = [f"{name!s:.60}" for name in names]
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown
