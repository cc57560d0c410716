"""Holds the controls for Your data's own settings: which methods it scores, and with which knobs."""

import param
from panel.widgets import CheckBoxGroup, FloatInput, IntInput, Select, Widget

from explorer.methods import METHODS
from explorer.notices import Notice
from explorer.registry import method_class, method_knobs, method_label
from explorer.ui import settings
from explorer.ui.host import Host
from explorer.ui.markup import tag
from explorer.ui.widgets import button, column, html, row, widget


class ScoringForm:
    """The methods and knobs to score. Each control shows one setting of Your data, and changes it there alone."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._is_filling_in = False
        self._controls: dict[str, Widget] = {}
        labels = {method_label(key): key for key in METHODS}
        methods = self._bind("methods", widget(CheckBoxGroup, "Methods", options=labels, inline=True))
        self._knob_fields = {name: self.make_field(name) for name in method_knobs()}
        for field in self._knob_fields.values():
            field.styles = {"flex": "0 0 140px"}
        copy = button("Copy from Live", lambda: self._copy_from(host.settings_of("live")))
        reset = button("Use the defaults", lambda: self._copy_from(settings.defaults()))
        about = tag("p", "They apply to this page alone. On EEG, the default Decoder is always scored too.", "quiet")
        self.layout = column(
            html(tag("h3", "Methods and knobs to score"), about),
            methods,
            row(*self._knob_fields.values(), wrap=True),
            row(copy, reset),
        )

    def make_field(self, name: str, label: str = "") -> Widget:
        """Return a new field that is bound to one setting."""
        table = settings.knob_table()
        knob = table[name]
        label = label or knob.label
        if knob.choices:
            return self._bind(name, widget(Select, label, options=list(knob.choices)))
        placeholder = f"As {table[knob.follows].symbol}" if knob.follows else ""
        if isinstance(knob.default, int):
            return self._bind(name, widget(IntInput, label, step=1, placeholder=placeholder))
        _, _, step = knob.slider
        return self._bind(name, widget(FloatInput, label, step=step, placeholder=placeholder))

    def show(self) -> None:
        """Set the controls from the settings. Only the knobs of the chosen methods are visible."""
        values = self._host.settings_of("data")
        self._is_filling_in = True
        try:
            for name, control in self._controls.items():
                control.value = values[name]
        finally:
            self._is_filling_in = False
        used = {knob.name for key in values["methods"] for knob in method_class(key).knobs}
        for name, field in self._knob_fields.items():
            field.visible = name in used

    def _bind(self, name: str, control: Widget) -> Widget:
        def on_change(event: param.parameterized.Event) -> None:
            if self._is_filling_in:
                return
            value = event.new
            if name == "methods":
                value = [key for key in METHODS if key in value]  # in the usual order, not in the order of ticking
            if value == []:
                self._host.apply_in("data", {}, [Notice("Keep at least one method ticked.", "left_out")])
            else:
                self._host.apply_in("data", {name: value})
            self.show()  # puts back a value that was refused

        self._controls[name] = control
        control.param.watch(on_change, "value")
        return control

    def _copy_from(self, values: settings.Values) -> None:
        self._host.apply_in("data", {name: values[name] for name in ("methods", *method_knobs())})
