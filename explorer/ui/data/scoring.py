"""The controls for Your data's own settings: which methods it scores, and with which knobs."""

from typing import Any

import panel as pn

from explorer.methods import METHODS
from explorer.registry import method_class, method_knobs, method_label
from explorer.ui import settings
from explorer.ui.host import Host
from explorer.ui.markup import tag
from explorer.ui.widgets import button, column, html, row, widget


class ScoringForm:
    """Each control shows one setting of Your data, and changes it there alone."""

    def __init__(self, host: Host) -> None:
        self._host, self._showing = host, False
        self._controls: dict[str, Any] = {}
        labels = {method_label(key): key for key in METHODS}
        methods = self._bind("methods", widget(pn.widgets.CheckBoxGroup, "Methods", options=labels, inline=True))
        self._knobs = {name: self.field(name) for name in method_knobs()}
        for field in self._knobs.values():
            field.styles = {"flex": "0 0 140px"}
        copy = button("Copy from Live", lambda: self._take(host.settings_of("live")))
        reset = button("Use the defaults", lambda: self._take(settings.defaults()))
        about = tag("p", "They apply to this page alone. On EEG, the default Decoder is always scored too.", "quiet")
        self.layout = column(
            html(tag("h3", "Methods and knobs to score"), about),
            methods,
            row(*self._knobs.values(), wrap=True),
            row(copy, reset),
        )

    def field(self, name: str, label: str = "") -> Any:
        """Make the input for one setting."""
        knob = settings.knob_table()[name]
        label = label or knob.label
        if knob.choices:
            return self._bind(name, widget(pn.widgets.Select, label, options=list(knob.choices)))
        kind = pn.widgets.IntInput if isinstance(knob.default, int) else pn.widgets.FloatInput
        empty_means = f"As {settings.knob_table()[knob.follows].symbol}" if knob.follows else ""
        step = 1 if kind is pn.widgets.IntInput else knob.slider[2]
        return self._bind(name, widget(kind, label, step=step, placeholder=empty_means))

    def show(self) -> None:
        """Set the controls from the settings. Only the knobs of the chosen methods are visible."""
        values = self._host.settings_of("data")
        self._showing = True
        try:
            for name, control in self._controls.items():
                control.value = values[name]
        finally:
            self._showing = False
        used = {knob.name for key in values["methods"] for knob in method_class(key).knobs}
        for name, field in self._knobs.items():
            field.visible = name in used

    def _bind(self, name: str, control: Any) -> Any:
        def changed(event: Any) -> None:
            if self._showing:
                return
            value = [key for key in METHODS if key in event.new] if name == "methods" else event.new
            if value == []:
                self._host.apply_in("data", {}, ["Keep at least one method ticked."])
            else:
                self._host.apply_in("data", {name: value})
            self.show()  # puts back a value that was refused

        self._controls[name] = control
        control.param.watch(changed, "value")
        return control

    def _take(self, values: settings.Values) -> None:
        self._host.apply_in("data", {name: values[name] for name in ("methods", *method_knobs())})
