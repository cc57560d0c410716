"""Explorer: the settings as parameters, joined to the page and to the work behind it."""

import base64
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, ClassVar, Self, cast

import panel as pn
import param

from explorer.checks import InputError
from explorer.methods import USUAL_METHODS
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.data import dropper  # noqa: F401  (a page cannot learn of a component later)
from explorer.ui.errands import Errands
from explorer.ui.lesson_files import parse_lessons, read_lessons
from explorer.ui.origin import Origin
from explorer.ui.parameters import with_parameters
from explorer.ui.stage.deck import Deck, frame
from explorer.ui.stage.live import Live
from explorer.ui.stage.scene import check_size, encode
from explorer.ui.stage.spec import deck_spec, lesson_list
from explorer.ui.stream.desk import StreamDesk

NOTEBOOK_HEIGHT = "780px"
_STICKY = {"position": "sticky", "top": "0"}
_BACK = "The connection is back, with the same settings."
_LOST = " Your uploaded files were lost with it, so load them again."
_ENDED = " The live session ended with it. Its recording and its Decoder are in its folder."
_LOOKS_ONLY = {knob.name for knob in settings.PRESENTATION if knob.name != "source"} | {"focus", "pinned"}


_Settings: Any = with_parameters(pn.viewable.Viewer, tuple(settings.knob_table().values()))


class Explorer(_Settings):
    """The app, for a notebook or a Panel layout.

    Every setting is a parameter: each argument of ``simulate``, each method's knobs, ``methods``, ``view`` and
    so on. Setting one moves its control, and the other way round. ``Explorer(data=...)`` shows any Dataset,
    and ``Explorer(lessons="mine.toml")`` offers a file's lessons in place of ours.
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
        return super().__new__(with_parameters(base, added) if added else cls)

    def __init__(
        self, data: Dataset | None = None, *, lessons: str | os.PathLike[str] | None = None, **params: Any
    ) -> None:
        self._lessons = read_lessons(lessons) if lessons else params.pop("_lessons", settings.LESSONS)
        table, own = settings.knob_table(self._lessons), {"notice", "name", "_frame"}
        local = params.pop("_local", False)
        given = {name: settings.check(name, value, table) for name, value in params.items() if name not in own}
        if data is not None:
            if not isinstance(data, Dataset):
                raise InputError(
                    f"data is a {type(data).__name__}. Give a Dataset, such as explorer.load(...) returns."
                )
            check_size(data)
            given.setdefault("source", "data")
        if "lesson" in given and given["lesson"] != "none":
            given = settings.lesson_settings(given["lesson"], self._lessons) | given
        values = settings.defaults() | given
        if "r_chg" not in given:
            values["r_chg"] = min(values["r_chg"], settings.r_chg_reach(values))
        settings.scenario(values)
        self._layout = params.pop("_frame", None) or frame()
        super().__init__(data=data, **(params | values))
        _load_notebook_extension()

        self._acknowledged = self._seeks = 0
        self._started = self._holds_uploads = self._holds_lessons = self._follows_signal = False
        self._reading: dict[str, str] | None = None
        self.origin = Origin()
        self._pages: dict[str, Any] = {}
        self._deck = cast(Deck, self._layout[0])
        self._deck.send("spec", encode(deck_spec(served=self._served)))
        self._deck.send("lessons", encode(lesson_list(self._lessons)))
        self._deck.on_msg(self._receive)
        self._live = Live(self._deck, self._report, self._publish)
        self._errands = Errands(self, self._deck, self._publish, self._report)
        self._stream = StreamDesk(self, self._deck, self._live, self._stream_changed, self._report, local=local)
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
        values = self.settings
        self._follows_signal = settings.follows_signal(values)
        self._live.refresh(values, self.on_stage[0])
        if self._live.simulating:
            self._publish()

    def _stream_changed(self) -> None:
        if self.source == "stream":
            self._refresh()

    @property
    def on_stage(self) -> tuple[Dataset | None, Origin]:
        return (self._stream.data, self._stream.origin) if self.source == "stream" else (self.data, self.origin)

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
            value = settings.check(name, value, settings.knob_table(self._lessons))
        super().__setattr__(name, value)

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting by name. ``Explorer(**other.settings)`` shows the same picture."""
        return {name: getattr(self, name, default) for name, default in settings.defaults().items()}

    def close(self) -> None:
        """Stop all work and any stream, and delete any uploads."""
        self._stream.stop()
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
                self.source, self.signal_change = "features" if self.data is None else "data", 0
        if names & {"view", "study"} or (self.view == "compare" and names - {"notice"}):
            self._arrange()
        if names - _LOOKS_ONLY - {"notice"} or settings.follows_signal(self.settings) != self._follows_signal:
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
                "busy": self._errands.label or "Simulating EEG…" * self._live.simulating,
                "uploads": self._holds_uploads or self._holds_lessons,
                "loaded": self._reading,
            }
        )
        self._deck.send("state", state)

    def _report(self, message: str) -> None:
        self.notice = message
        self._publish()

    def apply(self, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None:
        """Change several settings at once. One that cannot be used gives a notice, and the rest still apply."""
        values, refused = settings.merge(self.settings, changes, lessons=self._lessons)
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
            "lesson": lambda key: self.apply(settings.lesson_settings(key, self._lessons)),
            "reset": self._reset,
            "resend": lambda: None,  # the deck answers these two
            "ping": lambda: None,
            "returned": lambda uploads, stream=False: self._report(_BACK + _LOST * uploads + _ENDED * stream),
            "stream": self._stream.receive,
            "dismiss": lambda: self._report(""),
            "explain": self._live.open_step,
            "tune": lambda: self._errands.tune(self._live.run),
            "export": self._export,
            "course": lambda: self._errands.export_course(self._lessons),
            "load": self._load,
            "lessons": self._load_lessons,
        }
        try:
            actions[message.pop("do")](**message)
        except InputError as error:
            self._report(str(error))

    def _reset(self) -> None:
        self.apply({name: value for name, value in settings.defaults().items() if name not in ("source", "view")})

    def _load(self, content: str) -> None:
        self.apply(*settings.from_json(base64.b64decode(content), self._lessons))

    def _load_lessons(self, content: str, name: str) -> None:
        notices: list[str] = []
        self._lessons = parse_lessons(base64.b64decode(content), name, notices.append)
        self._holds_lessons = True
        self._deck.send("lessons", encode(lesson_list(self._lessons)))
        self.apply(settings.lesson_settings(next(iter(self._lessons)), self._lessons), notices)

    def _export(self, kind: str, trial: int) -> None:
        self._errands.export(
            self._live.run, kind, {name: getattr(self, name) for name in _LOOKS_ONLY} | {"trial": trial}
        )


class ServedExplorer(Explorer):
    """The app as a whole page, whose settings live in the URL."""

    _served = True


def page(layout: pn.Column | None = None, lessons: str | None = None, *, local: bool = False) -> Explorer:
    """Build one visitor's page from their URL, in a ``frame`` that they may have been sent already.

    ``local`` says that the server listens on loopback alone, so the visitor is whoever started it.
    """
    query = [(key, given[-1].decode(errors="replace")) for key, given in (pn.state.session_args or {}).items()]
    own, unread = settings.LESSONS, list[str]()
    try:
        own = read_lessons(lessons, unread.append) if lessons else own
    except InputError as error:
        unread.append(f"{error} These are the built-in lessons.")
    values, notices = settings.from_link(query, own)
    start = values | {"source": "features"} if values["source"] == "data" else values
    viewer = ServedExplorer(_frame=layout, _lessons=own, _local=local, **start)
    viewer.apply({"source": values["source"]}, [*unread, *notices])
    return viewer


@cache
def _load_notebook_extension() -> None:
    """In a notebook, send Panel's JavaScript from the package, once."""
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        pn.extension(inline=True)
