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
from explorer.notices import without_hints
from explorer.plotting.scene import check_size, encode
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.background_jobs import BackgroundJobs
from explorer.ui.event_loop import is_in_session, on_event_loop
from explorer.ui.lesson_files import parse_lessons, read_lessons
from explorer.ui.pages import PAGES, Pages
from explorer.ui.param_adapter import with_parameters
from explorer.ui.provenance import Provenance
from explorer.ui.stage.app_shell import AppShell, frame
from explorer.ui.stage.spec import deck_spec, lesson_list
from explorer.ui.stage.updater import StageUpdater
from explorer.ui.stream.controller import StreamController
from explorer.ui.view_states import ViewStates

NOTEBOOK_HEIGHT = "780px"
_STICKY = {"position": "sticky", "top": "0"}
_BACK = "The connection is back, with the same settings."
_LOST = " Your uploaded files were lost with it, so load them again."
_ENDED = " The live session ended with it. Its recording and its Decoder are in its folder."
_LOOKS_ONLY = {knob.name for knob in settings.PRESENTATION} - {"source", "show_decoder"} | {"focus", "pinned"}


_Settings: Any = with_parameters(pn.viewable.Viewer, tuple(settings.knob_table().values()))


class Explorer(_Settings):
    """The app, for a notebook or a Panel layout.

    Every setting is a parameter: each argument of ``simulate``, each method's knobs, ``methods``, ``view`` and
    so on. Setting one moves its control, and the other way round. ``Explorer(data=...)`` shows any Dataset,
    and ``Explorer(lessons="mine.toml")`` offers a file's lessons in place of ours.

    The parameters are those of the view on show. Live, Lessons and Your data each keep their own, so changing ``view``
    brings back that view's.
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
        self._started = self._holds_uploads = self._holds_lessons = False
        self._views = ViewStates(self.settings)
        self._stage_inputs: dict[str, Any] = {}
        self._stage_owner = self._views.staged, self.lesson
        self._offered: Dataset | None = None
        self._decoder_data: Dataset | None = None
        self._reading: dict[str, str] | None = None
        self._provenance = Provenance()
        self._pages = Pages(self, self._layout, self._show_page, served=self._served)
        self._shell = cast(AppShell, self._layout[0])
        self._shell.send("spec", encode(deck_spec(served=self._served)))
        self._shell.send("lessons", encode(lesson_list(self._lessons)))
        self._shell.on_msg(on_event_loop(self._receive))
        self._updater = StageUpdater(self._shell, self._report, self._publish)
        self._jobs = BackgroundJobs(self, self._shell, self._publish, self._report)
        self._stream = StreamController(
            self, self._shell, self._updater, self._stream_changed, self._report, local=local
        )
        self.param.watch(self._changed, [*values, "data", "notice"])
        self._is_in_session = is_in_session()
        self._arrange()
        self._publish()
        if self._is_in_session:
            pn.state.on_session_destroyed(lambda context: self.close())
            self._refresh()  # the deck holds its results until the page asks
            # Panel can lose what the other views change while it is connecting, so they wait.
            pn.state.onload(on_event_loop(self._start))
        else:
            self._start()
            self._refresh()

    def _start(self) -> None:
        self._started = True
        self._show_page()

    def _show_page(self) -> None:
        self._arrange()
        self._publish()

    def _refresh(self, *, new_data: bool = False) -> None:
        """Recompute the stage, if anything that it depends on has changed."""
        values = self.settings_of(self._views.staged)
        inputs = {name: value for name, value in values.items() if name not in _LOOKS_ONLY}
        inputs["follows_signal"] = settings.follows_signal(values)
        owner = self._views.staged, values["lesson"]
        new_view = owner != self._stage_owner
        if not (new_data or new_view) and inputs == self._stage_inputs:
            return
        self._stage_inputs, self._stage_owner = inputs, owner
        if new_view and values["source"] != "stream":  # a stream goes to its newest trial
            self._seeks += 1
        self._updater.refresh(values, self.on_stage[0], self._decoder_data, new_view=new_view)
        if self._updater.simulating:
            self._publish()

    def _stream_changed(self) -> None:
        if self.source == "stream":
            self._refresh(new_data=True)

    @property
    def on_stage(self) -> tuple[Dataset | None, Provenance]:
        return (
            (self._stream.data, self._stream.provenance) if self.source == "stream" else (self.data, self._provenance)
        )

    def offer_data(self, data: Dataset, provenance: Provenance, decoder_data: Dataset | None) -> None:
        self._offered, self._provenance, self._decoder_data = data, provenance, decoder_data
        self.data = data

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
        """Every setting of the view on show, by name. ``Explorer(**other.settings)`` shows the same picture."""
        return {name: getattr(self, name, default) for name, default in settings.defaults().items()}

    def settings_of(self, owner: str) -> dict[str, Any]:
        return self._views.settings_of(owner, self.settings, self._lessons)

    def close(self) -> None:
        """Stop all work and any stream, and delete any uploads."""
        self._stream.stop()
        self._updater.close()
        self._jobs.cancel()
        self._pages.close()

    def _changed(self, *events: param.parameterized.Event) -> None:
        names = {event.name for event in events}
        if self.view != self._views.view:  # it was set as a parameter. ``apply`` has already changed the settings
            before = self.settings | {event.name: event.old for event in events if event.name in self.settings}
            opened = self._views.open(self.view, before, self._lessons)
            self._update({name: value for name, value in opened.items() if name not in names})
        if "trial" in names and self.source != "stream":
            self._seeks += 1
        if "data" in names:
            self._data_changed()
        if names & {"view", "study"} or (self.view in PAGES and names - {"notice"}):
            self._arrange()
        if ("view" in names or names - _LOOKS_ONLY) and "notice" not in names:
            with param.discard_events(self):
                self.notice = ""
        self._refresh(new_data="data" in names and self.source == "data")
        self._publish()

    def _data_changed(self) -> None:
        self._reading = None
        with param.discard_events(self):
            if self.data is None or self.data is not self._offered:  # set from Python, so it is meant to be seen
                self._offered, self._provenance, self._decoder_data = None, Provenance(), None
                self.source = "features" if self.data is None else "data"
            if self.source == "data":  # a made-up drift must not be taken for part of the new data
                self.signal_change = 0
        for kept in self._views.kept.values():
            if kept["source"] == "data":
                kept["signal_change"] = 0.0

    def _arrange(self) -> None:
        """Show the page for the current view, building it on first use."""
        self._pages.show(self.view)
        height = "100dvh" if self._served else NOTEBOOK_HEIGHT
        self._shell.styles = {"height": "auto" if self.view in PAGES else height, "flex": "none", **_STICKY}
        self._layout.styles = self._layout.styles | {"min-height": height}
        if self._started:
            # A notebook's output that is not yet on show would lose a page that was added later.
            self._pages.build(in_background=self._is_in_session or self._shell.is_on_show)
            self._pages.update()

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
                "busy": self._jobs.label or "Simulating EEG…" * self._updater.simulating,
                "uploads": self._holds_uploads or self._holds_lessons,
                "loaded": self._reading,
                "hasDecoder": self._decoder_data is not None,
                "loading": self._pages.loading if self.view in PAGES else self._updater.loading,
                "failure": self._pages.failure,
                "ofLesson": self.view == "compare" and self._views.owner == "lessons",
                "kept": self._views.kept_with(values),
            }
        )
        self._shell.send("state", state)

    def _report(self, message: str) -> None:
        self.notice = without_hints(message)
        self._publish()

    def apply(self, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None:
        """Change several settings at once. One that cannot be used gives a notice, and the rest still apply.

        If ``view`` is among them, that view is opened first, and the other changes are made to its settings.
        """
        start, view = self.settings, changes.get("view", self.view)
        if view != self._views.view and view in self.param["view"].objects:
            start = self._views.open(view, start, self._lessons)
        values, refused = settings.merge(start, changes, lessons=self._lessons)
        if values["source"] == "data" and self.data is None:
            values |= {"source": "features"}
            refused.append("Recordings are not part of links or settings files. Drop them on “Your data”.")
        self._seeks += "trial" in changes
        changed = self._update(values)
        if notice := " ".join([*notices, *refused]):
            self.notice = notice
        if notice or not changed:
            self._publish()

    def apply_in(self, owner: str, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None:
        if owner == self._views.owner:
            return self.apply(changes, notices)
        self._views.kept[owner], refused = settings.merge(self.settings_of(owner), changes, lessons=self._lessons)
        self._refresh()
        self._report(" ".join([*notices, *refused]) or self.notice)

    def _update(self, values: Mapping[str, Any]) -> bool:
        """Set the parameters that differ from these values, all at once, and return whether any did."""
        changed = {name: value for name, value in values.items() if value != getattr(self, name, value)}
        self.param.update(changed)
        return bool(changed)

    def _go(self, changes: dict[str, Any], paused_at: int | None, of_lesson: bool = False) -> None:
        """Open the view or the lesson that the visitor has chosen. ``paused_at`` is where they leave the stage.

        ``of_lesson`` opens Compare on the lesson's settings and not on Live's, for a lesson's link to a study.
        """
        if paused_at is not None and self.source != "stream":
            with param.discard_events(self):
                self.trial = paused_at
        lesson = changes.get("lesson")
        if changes["view"] == "lessons" and not lesson and self.settings_of("lessons")["lesson"] == "none":
            lesson = next(iter(self._lessons))
        if lesson:
            changes = settings.lesson_settings(lesson, self._lessons)
        elif of_lesson:
            changes = self._views.open("lessons", self.settings, self._lessons) | changes
            self._views.view = "compare"
        self.apply(changes)

    def _receive(self, event: Any) -> None:
        """A message from the page: {"do": an action, and its arguments}."""
        message = dict(event.data)
        self._acknowledged = message.pop("number", self._acknowledged)
        actions: dict[str, Callable[..., None]] = {
            "set": self.apply,
            "go": self._go,
            "restore": self._restore,
            "reset": self._reset,
            "resend": lambda: None,  # the deck answers these two
            "ping": lambda: None,
            "returned": lambda uploads, stream=False: self._report(_BACK + _LOST * uploads + _ENDED * stream),
            "stream": self._stream.receive,
            "dismiss": lambda: self._report(""),
            "explain": self._updater.open_step,
            "tune": lambda: self._jobs.tune(self._updater.run, self._views.staged),
            "export": self._export,
            "course": lambda: self._jobs.export_course(self._lessons),
            "load": self._load,
            "lessons": self._load_lessons,
        }
        try:
            actions[message.pop("do")](**message)
        except InputError as error:
            self._report(error.notice)

    def _restore(self, kept: dict[str, Any]) -> None:
        self._views.restore(kept, self._lessons)
        self._refresh()
        self._publish()

    def _reset(self) -> None:
        self.apply(
            {name: value for name, value in settings.defaults().items() if name not in ("source", "view", "lesson")}
        )

    def _load(self, content: str) -> None:
        self.apply(*settings.from_json(base64.b64decode(content), self._lessons))

    def _load_lessons(self, content: str, name: str) -> None:
        notices: list[str] = []
        self._lessons = parse_lessons(base64.b64decode(content), name, notices.append)
        self._holds_lessons = True
        self._shell.send("lessons", encode(lesson_list(self._lessons)))
        self.apply(settings.lesson_settings(next(iter(self._lessons)), self._lessons), notices)

    def _export(self, kind: str, trial: int) -> None:
        current = self.settings if kind == "json" else {name: getattr(self, name) for name in _LOOKS_ONLY}
        self._jobs.export(self._updater.run, kind, current | {"trial": trial})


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
