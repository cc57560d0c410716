"""Points the visitor to the field that resolves a message, in words and with an outline.

A Notice names its options as Python does. On this page an option is a field, so the hint becomes that field's label:

>>> import panel as pn
>>> from explorer.notices import Notice
>>> rate = pn.widgets.FloatInput(label="Sampling rate (Hz)")
>>> pointer = FieldPointer({"sfreq": [rate]})
>>> problem = Notice("Give the rate", option="sfreq") + Notice(", or add labels.", option="labels")
>>> pointer.pointing_at_fields(problem)
'Give the rate (“Sampling rate (Hz)”, on the left), or add labels.'
>>> pointer.outline_fields([problem])
>>> rate.css_classes
['needs-attention']

Roles have no field. They are set in each file's table:

>>> pointer.pointing_at_fields(Notice("If so, ignore them.", option="roles", value=("vx=ignore", "vy=ignore")))
'If so, ignore them (set “vx” and “vy” to Ignore under “Contents and roles”).'
"""

from collections.abc import Iterable, Mapping, Sequence

from panel.widgets import Widget

from explorer.notices import Option, as_notice, with_hints

OUTLINED = "needs-attention"  # a CSS class, which widgets.css styles
ROLE_TABLE = "Contents and roles"  # the title of each file's table

FieldsByOption = Mapping[str, Sequence[Widget]]


class FieldPointer:
    """Knows the widgets that set each option. An option that has none gets no hint."""

    def __init__(self, fields: FieldsByOption) -> None:
        self._fields = dict(fields)
        self._outlined: list[Widget] = []

    def set_field(self, option: str, field: Widget) -> None:
        """Point to this field for the option from now on."""
        self._fields[option] = [field]

    def pointing_at_fields(self, message: str) -> str:
        """Return a message as plain text that names the fields of each of its options."""
        return with_hints(message, self._hint)

    def _hint(self, option: Option) -> str | None:
        if option.name == "roles":
            return _hint_for_roles(option)
        if option.name not in self._fields:
            return None
        labels = " and ".join(f"“{field.label}”" for field in self._fields[option.name])
        return f"{labels}, on the left"

    def outline_fields(self, problems: Iterable[str]) -> None:
        """Outline the fields that these problems point to, and no others."""
        options = {option for problem in problems for option in as_notice(problem).options}
        fields = [field for option in options for field in self._fields.get(option, ())]
        for field in {*self._outlined, *fields}:
            field.css_classes = [OUTLINED] if field in fields else []
        self._outlined = fields


def _hint_for_roles(option: Option) -> str:
    names_by_role: dict[str, list[str]] = {}
    for name, role in suggested_roles(option).items():
        names_by_role.setdefault(role, []).append(f"“{name}”")
    steps = [f"{' and '.join(names)} to {role.capitalize()}" for role, names in names_by_role.items()]
    return f"set {', '.join(steps)} under “{ROLE_TABLE}”" if steps else f"“{ROLE_TABLE}”, in the list of files"


def suggested_roles(option: Option) -> dict[str, str]:
    """Return the role that an option of a message suggests for each name, if it is the option ``roles``."""
    if option.name != "roles" or option.value is None:
        return {}
    pairs = option.value if isinstance(option.value, tuple) else [str(option.value)]
    return {name: role for name, _, role in (pair.rpartition("=") for pair in pairs)}


def options_in(message: str) -> list[Option]:
    """Return the options that a message points to, with the values that it suggests."""
    options: list[Option] = []
    with_hints(message, options.append)
    return options
