"""Defines Explorer, which keeps the settings, the page in the browser and the work behind it in step.

Every change takes one path, whether it comes from Python or from the page: it sets parameters, ``_on_change`` starts
whatever must be recomputed, and ``_send_state`` tells the page. The messages are defined in ``messages``.
"""

import base64
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, cast

import panel as pn
import param
from param.parameterized import resolve_value

from explorer.checks import InputError
from explorer.decoder_features import has_decoder_input
from explorer.notebook_scripts import notebook_kernel
from explorer.notices import Notice, join_notices, without_hints
from explorer.plotting.scene import encode
from explorer.records import Dataset
from explorer.ui import settings
from explorer.ui.background_jobs import BackgroundJobs
from explorer.ui.event_loop import is_in_session, on_event_loop
from explorer.ui.lesson_files import parse_lessons, read_lessons
from explorer.ui.messages import LoadedDataSummary, ViewerRequest, ViewerState
from explorer.ui.pages import PAGES, Pages
from explorer.ui.param_adapter import SettingsParameters, initial_settings
from explorer.ui.provenance import Provenance
from explorer.ui.settings import DISPLAY_ONLY, Values
from explorer.ui.stage.app_shell import AppShell, frame
from explorer.ui.stage.base import SIZE_PARAMETERS
from explorer.ui.stage.lesson_updater import LessonUpdater
from explorer.ui.stage.runs import Run
from explorer.ui.stage.spec import controls_spec, lesson_list
from explorer.ui.stage.updater import RunRequest
from explorer.ui.story import StorySender
from explorer.ui.stream.controller import StreamController
from explorer.ui.view_states import ViewStates

if TYPE_CHECKING:
    from panel.models.esm import DataEvent


class Explorer(SettingsParameters):
    """The app, for a notebook or a Panel layout.

    Every setting is a Param parameter. Setting one moves its control, and the other way round. The parameters are
    those of the view on show: Live, Lessons and Your data each keep their own, so changing ``view`` brings back that
    view's.

    Parameters
    ----------
    data : Dataset, optional
        Data to show in place of the simulation, such as ``load`` returns.
    lessons : str or path-like, optional
        A TOML file of lessons, to offer in place of the built-in ones.
    **params : dict
        Settings, under the names that links and settings files use:

        - the arguments of ``simulate``, such as ``r_cls``, ``r_chg``, ``drift`` and ``seed``;
        - the knobs of every registered method, such as ``uc`` and ``m``;
        - ``methods``, a list of keys of ``METHODS``. An estimator of a registered class sets its knobs too;
        - ``pinned_methods``, up to four copies that keep their knobs: estimators, or text such as "fcm:m=1.2";
        - ``source``: "features", "eeg", "data" or "stream";
        - ``view``: "live", "lessons", "compare" or "data";
        - ``layout``: "panels", "overlay", "inside", "draw" or "signal";
        - ``lesson``, the key of a lesson to open, whose settings the other arguments override;
        - ``trial``, the trial to pause on, or -1 to play. It follows the page's scrubber and play button.

        ``settings`` lists them all, and ``Explorer.param[name].doc`` describes each. ``height``, ``width`` and
        ``sizing_mode`` are as for ``Stage``. Any value may be a widget, or the result of ``pn.bind`` or ``pn.rx``.

    Attributes
    ----------
    settings : dict
        Every setting of the view on show, by name.
    data : Dataset or None
        The loaded data. Assigning a Dataset shows it.
    scores : pandas.DataFrame
        The stage's scoreboard, as a parameter. ``Stage`` lists its columns.
    notice : str
        The message on show, or "".

    Raises
    ------
    InputError
        If a setting is unknown or out of range, or if the data or the lessons cannot be used.

    Examples
    --------
    >>> app = Explorer(r_cls=0.7, methods=["static"])  # as the last line of a notebook's cell, ``app`` shows itself
    >>> app.r_chg = 0.4
    >>> app
    Explorer(r_cls=0.7, r_chg=0.4, methods=['static'])
    >>> app.close()
    """

    # A user's method may name a knob anything that is not an attribute here, so new attributes must be private.
    _served: ClassVar[bool] = False
    _default_height = 780
    _default_width = 1200
    _has_headline = True

    def __init__(
        self, data: Dataset | None = None, *, lessons: str | os.PathLike[str] | None = None, **params: Any
    ) -> None:
        # The three arguments with an underscore come from ``served_page``.
        self._lessons = read_lessons(lessons) if lessons else params.pop("_lessons", settings.LESSONS)
        is_local = params.pop("_local", False)
        layout = params.pop("_frame", None)
        arguments = {**params, "data": data}
        params = resolve_value(params)
        data = resolve_value(data)
        values = initial_settings(params, data, self._lessons)
        self._layout = layout or frame()
        super().__init__(data=data, **(params | values))
        self._list_choices()

        self._last_request_number = 0
        self._can_build_pages = False
        self._holds_uploads = False
        self._holds_uploaded_lessons = False
        self._views = ViewStates(self.settings)
        self._stage_inputs: Values = {}
        self._stage_shows = self._views.stage_owner, self.lesson
        self._offered_data: Dataset | None = None
        self._data_summary: LoadedDataSummary | None = None
        self._provenance = Provenance()

        self._shell = cast(AppShell, self._layout[0])
        self._shell.send("spec", encode(controls_spec(served=self._served)))
        self._shell.send("lessons", encode(lesson_list(self._lessons)))
        self._shell.on_msg(on_event_loop(self._receive))
        self._pages = Pages(self, self._layout, self._shell, self._show_page, served=self._served)
        self._lesson_updater = LessonUpdater(self._shell, self._report)
        self._connect(self._shell, arguments)
        self._jobs = BackgroundJobs(self, self._shell, self._send_state, self._report)
        self._story = StorySender(self._shell, self._report)
        self._stream = StreamController(
            self, self._shell, self._updater, self._on_stream_data, self._report, local=is_local
        )
        self.param.watch(self._on_change, [*values, "data", "notice"])
        self.param.watch(lambda *events: self._resize(), list(SIZE_PARAMETERS))
        self._resize()

        self._is_in_session = is_in_session()
        self._show_page()
        if self._is_in_session:
            pn.state.on_session_destroyed(lambda context: self.close())
            self._refresh_stage()  # the shell holds the results until the page asks for them
            # Panel can lose what the other views change while it is connecting, so they wait.
            pn.state.onload(on_event_loop(self._start_building_pages))
            return
        if notebook_kernel() is None:  # in a notebook, the other views wait for ``_on_page_connected``
            self._start_building_pages()
        self._refresh_stage()

    def __panel__(self) -> pn.Column:
        return self._layout

    def apply(self, changes: Mapping[str, object], notices: Iterable[str] = ()) -> None:
        """Change several settings at once. One that cannot be used gives a notice, and the rest still apply.

        Parameters
        ----------
        changes : mapping of str to value
            The new values, by name. If ``view`` is among them, that view is opened first, and the other changes are
            made to its settings.
        notices : iterable of str, default ()
            Messages to show with the change.

        Examples
        --------
        >>> app = Explorer(methods=["static"])
        >>> app.apply({"r_cls": 0.5, "colour": "red"})
        >>> app.r_cls, app.notice
        (0.5, "There is no setting called 'colour'. It was left out.")
        >>> app.close()
        """
        current = self.settings
        view = changes.get("view", self.view)
        if view != self._views.view and view in self.param["view"].objects:
            current = self._views.open(cast(str, view), current, self._lessons)
        values, refusals = settings.merge(current, changes, lessons=self._lessons)
        if values["source"] == "data" and self.data is None:
            values["source"] = "features"
            refusals.append(
                Notice("Recordings are not part of links or settings files. Drop them on “Your data”.", "left_out")
            )
        if "trial" in changes:
            self._n_seeks += 1
        any_changed = self._update(values)
        notice = without_hints(join_notices([*notices, *refusals]))
        if notice:
            self.notice = notice
        if notice or not any_changed:  # the page waits for an answer, even if no parameter has changed
            self._send_state()

    def close(self) -> None:
        """Stop all work and any stream, and delete any uploads."""
        self._stream.stop()
        super().close()
        self._jobs.cancel()
        self._lesson_updater.cancel()
        self._pages.close()

    # What the views use. ``Host`` documents these.

    def settings_of(self, owner: str) -> Values:
        return self._views.settings_of(owner, self.settings, self._lessons)

    def apply_in(self, owner: str, changes: Mapping[str, object], notices: Iterable[str] = ()) -> None:
        if owner == self._views.owner:
            self.apply(changes, notices)
            return
        self._views.stored[owner], refusals = settings.merge(self.settings_of(owner), changes, lessons=self._lessons)
        self._refresh_stage()
        self._report(join_notices([*notices, *refusals]) or self.notice)

    @property
    def on_stage(self) -> tuple[Dataset | None, Provenance]:
        if self.source == "stream":
            return self._stream.data, self._stream.provenance
        return self.data, self._provenance

    def offer_data(self, data: Dataset, provenance: Provenance) -> None:
        self._offered_data = data
        self._provenance = provenance
        self.data = data

    @property
    def holds_uploads(self) -> bool:
        return self._holds_uploads

    @holds_uploads.setter
    def holds_uploads(self, holds: bool) -> None:
        self._holds_uploads = holds
        self._send_state()

    # Following the parameters.

    def _on_change(self, *events: param.parameterized.Event) -> None:
        names = {event.name for event in events}
        if self.view != self._views.view:  # ``view`` was assigned to. ``apply`` would have opened the view already
            before = self.settings | {event.name: event.old for event in events if event.name in self.settings}
            opened = self._views.open(self.view, before, self._lessons)
            self._update({name: value for name, value in opened.items() if name not in names})
        if "trial" in names and self.source != "stream":
            self._follow_trial()
        if "data" in names:
            self._on_new_data()
        if names & {"view", "study"} or (self.view in PAGES and names - {"notice"}):
            self._arrange_pages()
        notice_is_outdated = "notice" not in names and ("view" in names or names - DISPLAY_ONLY)
        if notice_is_outdated:
            with param.discard_events(self):
                self.notice = ""
        self._refresh_stage(new_data="data" in names and self.source == "data")
        self._send_state()

    def _on_new_data(self) -> None:
        self._data_summary = None
        with param.discard_events(self):
            if self.data is None or self.data is not self._offered_data:  # set from Python, so it is meant to be seen
                self._offered_data = None
                self._provenance = Provenance()
                self.source = "features" if self.data is None else "data"
            if self.source == "data":  # the Signal layout's artificial drift must not pass for part of the new data
                self.signal_change = 0
        for stored in self._views.stored.values():
            if stored["source"] == "data":
                stored["signal_change"] = 0.0

    def _on_stream_data(self) -> None:
        if self.source == "stream":
            self._refresh_stage(new_data=True)

    def _refresh_stage(self, *, new_data: bool = False) -> None:
        """Recompute the stage, if anything that it depends on has changed."""
        values = self.settings_of(self._views.stage_owner)
        inputs = {name: value for name, value in values.items() if name not in DISPLAY_ONLY}
        inputs["follows_signal"] = settings.uses_signal_layout(values)
        shows = self._views.stage_owner, values["lesson"]
        new_view = shows != self._stage_shows
        if not (new_data or new_view) and inputs == self._stage_inputs:
            return
        self._stage_inputs = inputs
        self._stage_shows = shows
        self._lesson_updater.cancel(clear=new_view or new_data)
        if new_view and values["source"] != "stream":  # a stream goes to its newest trial
            self._n_seeks += 1
        loaded_data, _ = self.on_stage
        self._updater.refresh(RunRequest(values, loaded_data), new_view=new_view)
        if self._updater.simulating:
            self._send_state()

    def _publish_scores(self, run: Run | None) -> None:
        # This comes first, since a user's watcher of ``scores`` may change the settings.
        if run and self._views.stage_owner == "lessons":
            self._lesson_updater.completed(run, self._lessons)
        # A served page has no program to read the table, and making it would delay each scene by some milliseconds.
        if run is None or not self._served:
            super()._publish_scores(run)

    def _resize(self) -> None:
        size = self._size()
        has_own_height = bool(self._size_setting("height")) or size["height"] is None
        self._pages.resize(size, scrolls=has_own_height)

    def _start_building_pages(self) -> None:
        self._can_build_pages = True
        self._show_page()

    def _show_page(self) -> None:
        self._arrange_pages()
        self._send_state()

    def _arrange_pages(self) -> None:
        """Show the page for the current view, building it on first use."""
        self._pages.show(self.view)
        if self._can_build_pages:
            self._pages.build(in_background=self._is_in_session or self._shell.is_on_show)
            self._pages.update()

    # Telling the page.

    def _send_state(self) -> None:
        values = self.settings
        if self.data is not None and self._data_summary is None:
            from explorer.studies.scores import reading

            self._data_summary = {"name": self.data.name or "Your data", "reading": reading(self.data)}
        busy = self._jobs.label
        if not busy and self._updater.simulating:
            busy = "Simulating EEG…"
        state: ViewerState = {
            "values": values,
            "acknowledged": self._last_request_number,
            "seeks": self._n_seeks,
            "reach": settings.r_chg_slider_end(values),
            "notice": self.notice,
            "busy": busy,
            "uploads": self._holds_uploads or self._holds_uploaded_lessons,
            "loaded": self._data_summary,
            "hasDecoder": has_decoder_input(self.data),
            "loading": self._pages.loading if self.view in PAGES else self._updater.loading,
            "failure": self._pages.failure,
            "ofLesson": self.view == "compare" and self._views.owner == "lessons",
            "kept": self._views.stored_with(values),
        }
        self._shell.send("state", encode(state))

    # Answering the page's requests. ``messages`` documents their arguments.

    def _receive(self, event: "DataEvent") -> None:
        request: ViewerRequest = event.data
        arguments: dict[str, Any] = dict(request)
        self._last_request_number = arguments.pop("number", self._last_request_number)
        handlers: dict[str, Callable[..., None]] = {
            "set": self.apply,
            "go": self._open_view,
            "paused": self._note_trial,
            "restore": self._restore_views,
            "reset": self._reset,
            "resend": self._on_page_connected,  # the shell answers these two
            "ping": lambda: None,
            "returned": self._report_reconnection,
            "stream": self._stream.receive,
            "dismiss": lambda: self._report(""),
            "explain": self._updater.open_step,
            "story": self._story.send,
            "tune": lambda: self._jobs.tune(self._updater.run, self._views.stage_owner),
            "export": self._export,
            "course": lambda: self._jobs.export_course(self._lessons),
            "load": self._load_settings,
            "lessons": self._load_lessons,
        }
        try:
            handlers[arguments.pop("do")](**arguments)
        except InputError as error:
            self._report(error.notice)

    def _on_page_connected(self) -> None:
        """Start what waits for a page: a lesson's curve, and a notebook's other views, which would lose updates."""
        self._lesson_updater.start_curve()
        if not (self._can_build_pages or self._is_in_session):
            self._start_building_pages()

    def _open_view(self, changes: Values, paused_at: int | None, of_lesson: bool = False) -> None:
        if paused_at is not None and self.source != "stream":
            with param.discard_events(self):  # only noted, so that the view comes back at this trial
                self._store("trial", paused_at)
        lesson = changes.get("lesson")
        if changes["view"] == "lessons" and not lesson and self.settings_of("lessons")["lesson"] == "none":
            lesson = next(iter(self._lessons))
        if lesson:
            changes = settings.lesson_settings(lesson, self._lessons)
        elif of_lesson:
            changes = self._views.open("lessons", self.settings, self._lessons) | changes
            self._views.view = "compare"  # so that ``apply`` does not open Compare anew, on Live's settings
        self.apply(changes)

    def _restore_views(self, kept: dict[str, Values]) -> None:
        self._views.restore(kept, self._lessons)
        self._refresh_stage()
        self._send_state()

    def _reset(self) -> None:
        unchanged = ("source", "view", "lesson")
        self.apply({name: default for name, default in settings.defaults().items() if name not in unchanged})

    def _report_reconnection(self, uploads: bool, stream: bool = False) -> None:
        message = "The connection is back, with the same settings."
        if uploads:
            message += " Your uploaded files were lost with it, so load them again."
        if stream:
            message += " The live session ended with it. Its recording and its Decoder are in its folder."
        self._report(message)

    def _load_settings(self, content: str) -> None:
        values, notices = settings.from_json(base64.b64decode(content), self._lessons)
        self.apply(values, notices)

    def _load_lessons(self, content: str, name: str) -> None:
        notices: list[str] = []
        self._lessons = parse_lessons(base64.b64decode(content), name, notices.append)
        self._holds_uploaded_lessons = True
        self._list_choices()
        first_lesson = next(iter(self._lessons))
        self._stage_shows = "", ""  # the new lesson may have the key and the settings of the one on the stage
        self.apply(settings.lesson_settings(first_lesson, self._lessons), notices)
        self._refresh_stage()
        # The page gets the lessons last, so that it never shows one with the settings of the lesson before.
        self._shell.send("lessons", encode(lesson_list(self._lessons)))
        self._send_state()

    def _export(self, kind: str, trial: int) -> None:
        # A picture takes its other settings from the run on the stage. A settings file takes them all from here.
        current = self.settings if kind == "json" else {name: getattr(self, name) for name in DISPLAY_ONLY}
        self._jobs.export(self._updater.run, kind, current | {"trial": trial})
