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
"""

from collections.abc import Iterable, Mapping, Sequence

from panel.widgets import Widget

from explorer.notices import Option, as_notice, with_hints

OUTLINED = "needs-attention"  # a CSS class, which widgets.css styles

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
