"""Explorer: the settings as parameters, joined to the page and to the work behind it."""

import base64
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Self, cast

import panel as pn
import param

from explorer.checks import InputError
from explorer.knobs import Knob
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.registry import knobs_text, unavailable
from explorer.ui import lanes, settings
from explorer.ui.data import dropper  # noqa: F401  (a page cannot learn of a component later)
from explorer.ui.export.run import export, report
from explorer.ui.lanes import Lane, Steps
from explorer.ui.origin import Origin
from explorer.ui.stage.deck import Deck, frame
from explorer.ui.stage.live import Live
from explorer.ui.stage.scene import check_size, encode
from explorer.ui.stage.spec import deck_spec

NOTEBOOK_HEIGHT = "780px"
_STICKY = {"position": "sticky", "top": "0"}
_BACK = "The connection is back, with the same settings."
_LOST = " Your uploaded files were lost with it: drop them again on “Your data”."
_LOOKS_ONLY = {knob.name for knob in settings.PRESENTATION if knob.name != "source"} | {"focus", "pinned"}


def _parameter(knob: Knob) -> param.Parameter:
    about = {"default": knob.default, "label": knob.label, "doc": knob.help}
    if knob.choices:
        return param.String(**about) if knob.name == "focus" else param.Selector(objects=list(knob.choices), **about)
    kind: Any = param.Integer if isinstance(knob.default, int) else param.Number
    return kind(softbounds=knob.slider[:2], **about)


@cache
def _with_parameters(base: type, knobs: tuple[Knob, ...]) -> type:
    return type(base.__name__, (base,), {knob.name: _parameter(knob) for knob in knobs} | {"__module__": __name__})


_Settings: Any = _with_parameters(pn.viewable.Viewer, tuple(settings.knob_table().values()))


class Explorer(_Settings):
    """The app, for a notebook or a Panel layout.

    Every setting is a parameter: each argument of ``simulate``, each method's knobs, ``methods``, ``view`` and
    so on. Setting one moves its control, and the other way round. ``Explorer(data=...)`` shows any Dataset.
    """

    data = param.ClassSelector(class_=Dataset, default=None, doc="A Dataset to show in place of the simulation.")
    methods = param.List(default=list(USUAL_METHODS), doc="Keys of the methods on show.")
    pinned = param.List(default=list(settings.PINNED), doc="The sliders that presenter mode keeps on screen.")
    notice = param.String("", doc="The message on show, if any.")

    _served: ClassVar[bool] = False

    def __new__(cls, data: Dataset | None = None, **params: Any) -> Self:
        """Knobs of methods registered since the import become parameters too."""
        added = tuple(knob for name, knob in settings.knob_table().items() if name not in cls.param)
        base: Any = cls
        return super().__new__(_with_parameters(base, added) if added else cls)

    def __init__(self, data: Dataset | None = None, **params: Any) -> None:
        table, own = settings.knob_table(), {"notice", "name", "_frame"}
        given = {name: settings.check(name, value, table) for name, value in params.items() if name not in own}
        if data is not None:
            if not isinstance(data, Dataset):
                raise InputError(
                    f"data is a {type(data).__name__}. Give a Dataset, such as explorer.load(...) returns."
                )
            check_size(data)
            given.setdefault("source", "data")
        if "lesson" in given and given["lesson"] != "none":
            given = settings.lesson_settings(given["lesson"]) | given
        values = settings.defaults() | given
        if "r_chg" not in given:
            values["r_chg"] = min(values["r_chg"], settings.r_chg_reach(values))
        settings.scenario(values)
        self._layout = params.pop("_frame", None) or frame()
        super().__init__(data=data, **(params | values))
        _load_notebook_extension()

        self._acknowledged = self._seeks = 0
        self._errand_label, self._started, self._holds_uploads = "", False, False
        self._reading: dict[str, str] | None = None
        self.origin = Origin()
        self._pages: dict[str, Any] = {}
        self._deck = cast(Deck, self._layout[0])
        self._deck.send("spec", encode(deck_spec(served=self._served)))
        self._deck.on_msg(self._receive)
        self._live = Live(self._deck, self._report, self._publish)
        self._errands = Lane(lanes.STUDIES, self._errand_failed)
        self.param.watch(self._changed, [*values, "data", "notice"])
        self._arrange()
        self._publish()
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(lambda context: self.close())
            self._refresh()  # the deck holds its results until the page asks
            pn.state.onload(self._start)  # but Panel can lose what the other views change while it is connecting
        else:
            self._start()
            self._refresh()

    def _start(self) -> None:
        self._started = True
        self._arrange()

    def _refresh(self) -> None:
        self._live.refresh(self.settings, self.data)
        if self._live.simulating:
            self._publish()

    @property
    def holds_uploads(self) -> bool:
        return self._holds_uploads

    @holds_uploads.setter
    def holds_uploads(self, holds: bool) -> None:
        self._holds_uploads = holds
        self._publish()

    def __panel__(self) -> pn.Column:
        return self._layout

    def __repr__(self) -> str:
        changed = [name for name, value in settings.defaults().items() if getattr(self, name, value) != value]
        return f"Explorer({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.param and name not in ("data", "notice", "name"):
            value = settings.check(name, value, settings.knob_table())
        super().__setattr__(name, value)

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting by name. ``Explorer(**other.settings)`` shows the same picture."""
        return {name: getattr(self, name, default) for name, default in settings.defaults().items()}

    def close(self) -> None:
        """Stop all work, and delete any uploads."""
        self._live.close()
        self._errands.cancel()
        for page in self._pages.values():
            page.close()

    def _changed(self, *events: param.parameterized.Event) -> None:
        names = {event.name for event in events}
        self._seeks += "trial" in names
        if "data" in names:
            self._reading, self.origin = None, Origin()
            with param.discard_events(self):
                self.source = "features" if self.data is None else "data"
        if names & {"view", "study"} or (self.view == "compare" and names - {"notice"}):
            self._arrange()
        if names - _LOOKS_ONLY - {"notice"}:
            if "notice" not in names:
                with param.discard_events(self):
                    self.notice = ""
            self._refresh()
        self._publish()

    def _arrange(self) -> None:
        """Show the page for the current view, building it on first use."""
        if self.view == "compare" and "compare" not in self._pages:
            from explorer.ui.compare.page import ComparePage

            self._pages["compare"] = ComparePage(self, limited=self._served)
        if self.view == "data" and "data" not in self._pages:
            from explorer.ui.data.page import DataPage

            self._pages["data"] = DataPage(self, served=self._served)
        for view, page in self._pages.items():
            page.layout.visible = view == self.view
            if page.layout not in self._layout.objects:
                self._layout.append(page.layout)
        height = "100dvh" if self._served else NOTEBOOK_HEIGHT
        self._deck.styles = {"height": "auto" if self.view in self._pages else height, "flex": "none", **_STICKY}
        self._layout.styles = self._layout.styles | {"min-height": height}
        if self._started and self.view in self._pages:
            self._pages[self.view].opened()

    def _publish(self) -> None:
        values = self.settings
        if self.data is not None and self._reading is None:
            from explorer.studies.scores import reading

            self._reading = {"name": self.data.name or "Your data", "reading": reading(self.data)}
        state = encode(
            {
                "values": values,
                "acknowledged": self._acknowledged,
                "seeks": self._seeks,
                "reach": settings.r_chg_reach(values),
                "notice": self.notice,
                "busy": self._errand_label or "Simulating EEG…" * self._live.simulating,
                "uploads": self._holds_uploads,
                "loaded": self._reading,
            }
        )
        self._deck.send("state", state)

    def _report(self, message: str) -> None:
        self.notice = message
        self._publish()

    def _errand_failed(self, message: str) -> None:
        self._errand_label = ""
        self._report(message)

    def apply(self, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None:
        """Change several settings at once. One that cannot be used gives a notice, and the rest still apply."""
        values, refused = settings.merge(self.settings, changes)
        if values["source"] == "data" and self.data is None:
            values |= {"source": "features"}
            refused.append("Recordings are not part of links or settings files. Drop them on “Your data”.")
        self._seeks += "trial" in changes
        changed = {name: value for name, value in values.items() if value != getattr(self, name, value)}
        self.param.update(changed)
        if notice := " ".join([*notices, *refused]):
            self.notice = notice
        if notice or not changed:
            self._publish()

    def _receive(self, event: Any) -> None:
        """A message from the page: {"do": an action, and its arguments}."""
        message = dict(event.data)
        self._acknowledged = message.pop("number", self._acknowledged)
        actions: dict[str, Callable[..., None]] = {
            "set": self.apply,
            "lesson": lambda key: self.apply(settings.lesson_settings(key)),
            "reset": self._reset,
            "resend": lambda: None,  # the deck answers these two
            "ping": lambda: None,
            "returned": lambda uploads: self._report(_BACK + _LOST * bool(uploads)),
            "dismiss": lambda: self._report(""),
            "explain": self._live.open_step,
            "tune": lambda: self._errand("Tuning on the calibration trials…", self._tune()),
            "export": lambda kind, trial: self._errand("Making the file…", self._export(kind, trial)),
            "load": self._load,
        }
        try:
            actions[message.pop("do")](**message)
        except InputError as error:
            self._report(str(error))

    def _reset(self) -> None:
        self.apply({name: value for name, value in settings.defaults().items() if name not in ("source", "view")})

    def _load(self, content: str) -> None:
        self.apply(*settings.from_json(base64.b64decode(content)))

    def _errand(self, label: str, steps: Steps) -> None:
        """Run a longer job under a label. It yields what to do with its result."""

        def finish(action: Callable[[], None]) -> None:
            self._errand_label = ""
            action()
            self._publish()

        self._errand_label = label
        self._publish()
        self._errands.run(steps, finish)

    def _tune(self) -> Steps:
        from explorer.studies.knob_studies import TUNING_CAVEAT, tune

        if run := self._live.run:
            best = tune(run.data, [key for key in self.methods if not unavailable(key, run.data)], run.values)
            moved = knobs_text({name: value for name, value in best.items() if value != run.values[name]})
            outcome = f"Tuned: {moved}." if moved else "No other knob values did clearly better."
            yield lambda: self.apply(best, [outcome, TUNING_CAVEAT])

    def _export(self, kind: str, trial: int) -> Steps:
        if run := self._live.run:
            values = run.values | {name: getattr(self, name) for name in _LOOKS_ONLY} | {"trial": trial}
            run, name = replace(run, values=values), "report.html" if kind == "report" else f"bci-drift-explorer.{kind}"
            if kind == "json":
                content = settings.to_json(values).encode()
            else:
                content = report(run, self.origin) if kind == "report" else export(run, kind, trial)
            yield lambda: self._deck.download(name, content)


class ServedExplorer(Explorer):
    """The app as a whole page, whose settings live in the URL."""

    _served = True


def page(layout: pn.Column | None = None) -> Explorer:
    """Build one visitor's page from their URL, in a ``frame`` that they may have been sent already."""
    query = [(key, given[-1].decode(errors="replace")) for key, given in (pn.state.session_args or {}).items()]
    values, notices = settings.from_link(query)
    viewer = ServedExplorer(
        _frame=layout, **(values | {"source": "features"} if values["source"] == "data" else values)
    )
    viewer.apply({"source": values["source"]}, notices)
    return viewer


def _load_notebook_extension() -> None:
    """In a notebook, send Panel's JavaScript from the package unless the user has already loaded it."""
    kernel = "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
    if kernel and "filedropper" not in pn.extension._loaded_extensions:
        pn.extension("filedropper", inline=True)
