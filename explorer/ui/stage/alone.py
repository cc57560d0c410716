"""Define Stage: the animated plot alone, for a notebook or a dashboard of the user's own."""

from typing import TYPE_CHECKING, Any, ClassVar

import panel as pn
import param
from param.parameterized import resolve_value

from explorer.checks import InputError, refuse_unknown_keywords
from explorer.decoder_features import has_decoder_input
from explorer.method_choice import choose_methods
from explorer.plotting.scene import check_size, encode, stage_methods
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.ui import assets, settings
from explorer.ui.event_loop import is_in_session, on_event_loop
from explorer.ui.stage.base import HIDDEN, SIZE_PARAMETERS, StageViewer
from explorer.ui.stage.messages import StageState
from explorer.ui.stage.shell import Shell
from explorer.ui.stage.snapshot import STAGE_STYLES
from explorer.ui.stage.updater import RunRequest

if TYPE_CHECKING:
    from panel.models.esm import DataEvent

LAYOUTS = ("panels", "overlay", "inside")
DEFAULT_METHODS = ("static", "pmean", "fcm")


class StageShell(Shell):
    """The Python end of a Stage in the browser."""

    _esm = assets.bundle("stage-alone.js")
    _stylesheets: ClassVar[list[str]] = [assets.read(name) for name in STAGE_STYLES]


class Stage(StageViewer):
    """The animated plot alone: methods adapting to a Dataset, with a play button and a scrubber.

    It shows itself as the last line of a notebook's cell, and goes into any Panel layout. Every argument up to
    ``sizing_mode`` is also a Param parameter, and may be a widget, or the result of ``pn.bind`` or ``pn.rx``.

    Parameters
    ----------
    data : Dataset
        From ``simulate`` or ``load``, or made from your own features.
    methods : list or dict, default ("static", "pmean", "fcm")
        Keys of ``METHODS``, "Decoder", or estimators, which need not be registered. Copies of one method are told apart
        by their knobs. A dict maps labels of your own to methods. An item may itself be a reference, such as
        ``pn.bind(explorer.FuzzyCMeans, m=slider)``.
    layout : {"panels", "overlay", "inside"}, default "panels"
        A plot for each method, one plot for all, or the working of one update.
    focus : str, optional
        The method whose update "inside" shows, as ``scores`` names it. By default the first.
    trial : int, default -1
        The trial to pause on, or -1 to play. It follows the page's scrubber and play button.
    speed : int, default 20
        Trials a second.
    height : int, default 480
        In pixels, from 250. The legend, the error curves and the scoreboard appear as there is room for them.
    width : int, optional
        In pixels, from 250. By default the stage fills the width.
    sizing_mode : {"fixed", "stretch_width", "stretch_height", "stretch_both"}, optional
        As for any Panel component.
    margin : int or tuple of int, default (5, 10)
        The space around it, in pixels.
    name : str, default "Stage"
        Its title in a layout such as ``pn.Tabs``.

    Attributes
    ----------
    scores : pandas.DataFrame
        A parameter with a row for each method, over the whole run: its key as ``method``, its ``error``, that error's
        95% interval from ``low`` to ``high``, its ``label``, and a ``note`` if it is at chance or cannot run. Without
        test labels, the errors are NaN.
    notice : str
        The message on show, or "". If a reference fails, this says why, and the picture and the scores stay.

    Raises
    ------
    InputError
        If an argument cannot be used, or the data are too large to animate.

    Examples
    --------
    >>> import explorer
    >>> import panel as pn
    >>> drift = pn.widgets.FloatSlider(start=0, end=1, value=0.4)
    >>> stage = Stage(pn.bind(explorer.simulate, r_chg=drift), ["static", explorer.FuzzyCMeans(m=3)], height=300)
    >>> dashboard = pn.Column(drift, stage)
    >>> drift.value = 0.8
    >>> stage.scores[["method", "label", "error"]]
       method      label  error
    0  static     STATIC  0.455
    1     fcm  FCM (m=3)  0.190
    """

    data: Any = param.ClassSelector(class_=Dataset, precedence=HIDDEN, doc="The trials to replay.")
    methods = param.Parameter(precedence=HIDDEN, doc="Keys of methods, or estimators.")
    layout = param.Selector(objects=list(LAYOUTS), doc="How the stage is arranged.")
    focus = param.String("", precedence=HIDDEN, doc="The method whose update the layout “inside” shows.")
    trial = param.Integer(-1, bounds=(-1, None), doc="The trial to pause on, or -1 to play.")
    speed = param.Integer(20, softbounds=(1, 160), doc="Trials a second.")

    _default_height = 480
    _default_width = 800
    _has_headline = False

    @refuse_unknown_keywords
    def __init__(
        self,
        data: object,
        methods: object = DEFAULT_METHODS,
        *,
        layout: object = "panels",
        focus: object = "",
        trial: object = -1,
        speed: object = 20,
        height: object = None,
        width: object = None,
        sizing_mode: object = None,
        margin: int | tuple[int, ...] = (5, 10),
        name: str = "Stage",
    ) -> None:
        arguments = {
            "data": data,
            "methods": methods,
            "layout": layout,
            "focus": focus,
            "trial": trial,
            "speed": speed,
            "height": height,
            "width": width,
            "sizing_mode": sizing_mode,
        }
        super().__init__(name=name, **resolve_value(arguments))
        self._shell = StageShell(name=name, margin=margin, **self._size())
        self._connect(self._shell, arguments)
        self._shell.on_msg(on_event_loop(self._receive))
        self.param.watch(self._on_change, [*arguments, "notice"])
        if is_in_session():
            pn.state.on_session_destroyed(lambda context: self.close())
        self._send_state()
        self._refresh()

    def __panel__(self) -> StageShell:
        return self._shell

    def __repr__(self) -> str:
        labels = ", ".join(method.label for method in choose_methods(self.methods))
        name = f"{self.data.name}, " if self.data.name else ""
        return f"Stage({labels}; {name}{self.data.n_test} test trials)"

    def _checked(self, name: str, value: Any) -> object:
        if name == "data":
            if not isinstance(value, Dataset):
                raise InputError(
                    f"data is a {type(value).__name__}. Give a Dataset, such as explorer.simulate() returns, or a "
                    "reference to one, such as pn.bind(explorer.simulate, r_chg=slider)."
                )
            check_size(value)
        elif name == "methods":
            choose_methods(value)
        elif name == "layout" and value not in LAYOUTS:
            raise InputError(f"layout is {value!r:.40}. Choose from {', '.join(LAYOUTS)}.")
        elif name in ("trial", "speed"):
            return settings.knob_table()[name].check(value)
        return super()._checked(name, value)

    def _on_change(self, *events: param.parameterized.Event) -> None:
        names = {event.name for event in events}
        if "trial" in names:
            self._follow_trial()
        if names & set(SIZE_PARAMETERS):
            self._shell.param.update(self._size())
        if names & {"data", "methods"}:
            self._refresh()
        self._send_state()

    def _refresh(self) -> None:
        values = settings.defaults() | {"source": "data", "methods": []}
        lineup = stage_methods(choose_methods(self.methods))
        self._store("notice", "")
        if DECODER in lineup and not has_decoder_input(self.data):
            self._report("The Decoder is left out. It needs EEG that explorer.load has read.")
            lineup = {key: method for key, method in lineup.items() if key != DECODER}
        self._updater.refresh(RunRequest(values, self.data, lineup or stage_methods(choose_methods("static"))))

    def _send_state(self) -> None:
        state: StageState = {**self._playback(), "seeks": self._n_seeks, "notice": self.notice}
        self._shell.send("state", encode(state))

    def _receive(self, event: "DataEvent") -> None:
        """Answer a request from stage-alone.js. The shell answers the other kinds."""
        request = event.data
        if request["do"] == "set":
            self._update({name: request["changes"][name] for name in request["changes"].keys() & self._playback()})
        elif request["do"] == "paused":
            self._note_trial(request["trial"], request["seeks"])
        elif request["do"] == "explain":
            self._updater.open_step(request["key"], request["trial"])
