"""Lays out the Your data page, and takes the visitor from dropped files to a result.

The work has two stages, which run in the background. A change restarts the stage that it affects:

1. ``_open_files`` finds out what each file holds. It runs when the files change, or an option for reading them.
2. ``_analyse`` makes the trials and scores the methods. It runs after that, and when any other choice changes.

A Dataset that Python gives to the Explorer needs only the scoring. The page shows whichever came last, it or the files.
"""

import asyncio
from collections.abc import Callable
from functools import partial

from explorer.checks import InputError
from explorer.eeg.epoching.assembly import Progress
from explorer.loading import Analysis, analyse
from explorer.plotting.scene import check_size
from explorer.records import Dataset
from explorer.registry import method_knobs
from explorer.ui import workers
from explorer.ui.data.analysis_provenance import provenance_of_analysis
from explorer.ui.data.calibration_length import CalibrationLength
from explorer.ui.data.dropper import Dropper
from explorer.ui.data.examples import Example, ExampleForm, FetchExample
from explorer.ui.data.field_pointer import FieldPointer
from explorer.ui.data.file_card import FileCard
from explorer.ui.data.file_list import (
    CALIBRATION,
    LABELS,
    TEST,
    FileList,
    FoundFiles,
    OpenedFiles,
    names_in,
    open_files,
)
from explorer.ui.data.form import DataForm
from explorer.ui.data.result_cards import RenderedResult, ResultCards
from explorer.ui.data.results import ScoredAnalysis
from explorer.ui.data.role_choices import roles_that_apply
from explorer.ui.data.role_tables import RoleTables, role_tables
from explorer.ui.data.scoring import ScoringForm
from explorer.ui.data.uploads import MAX_FILES, UploadFolder
from explorer.ui.data.welcome import FORMATS, MAX_FILE_MEGABYTES, WELCOME
from explorer.ui.host import Host
from explorer.ui.markup import tag
from explorer.ui.provenance import Provenance
from explorer.ui.settings import Values
from explorer.ui.widgets import centre_sidebar, html, page_layout
from explorer.ui.workers import LatestJobRunner, Steps

# Seconds for which a stage waits before it starts, so that changes which come together cause one run.
OPENING_DELAY = 0.3
ANALYSIS_DELAY = 0.1

_GIVEN_PROVENANCE = Provenance(decoder_code='decoder_data = explorer.compare(data, "static").scores["Decoder"].data')


class DataPage:
    """The Your data view. If it is ``served``, files can be dropped anywhere on the page."""

    def __init__(self, host: Host, *, served: bool) -> None:
        self._host = host
        self._folder = UploadFolder()
        self._example = Example({})
        self._found: FoundFiles | None = None  # None until the present files have been opened
        self._known_data: Dataset | None = None  # the host's data, when this page last looked or offered some
        self._given: Dataset | None = None  # the host's data, if they came from Python
        self._shows_given = False
        self._n_files_expected = 0
        self._refused_upload = ""  # why the last upload was refused, until the next analysis has said so
        self._analysed_scoring: tuple[list[str], Values] | None = None
        self._opening = LatestJobRunner(workers.STUDIES, self._show_failure, delay=OPENING_DELAY)
        self._analysing = LatestJobRunner(workers.STUDIES, self._show_failure, delay=ANALYSIS_DELAY)

        self._form = DataForm(on_trial_option=self._on_choice, on_read_option=self._open_files)
        self._pointer = FieldPointer(self._form.fields)
        self._scoring_form = ScoringForm(host)
        self._examples = ExampleForm(
            self._scoring_form.make_field("seed"),
            self._scoring_form.make_field("source_offset", "Source offset (mm)"),
            self._load_example,
            self._pointer,
        )
        self._scoring_form.show()
        self._files = FileList()
        self._card = FileCard(self._files, self._form, self._pointer, self._on_use_change)
        self._calibration = CalibrationLength(self._files, self._form)
        self._results = ResultCards(host, self._calibration, self._pointer, self._on_choice, self._show_failure)

        self._welcome = html(WELCOME.format("anywhere on this page" if served else "below"))
        self._formats = html(FORMATS)
        self._about_given = html(visible=False)
        self._dropper = Dropper(
            self._folder,
            self._on_uploads_change,
            self._on_refused_upload,
            most_megabytes=MAX_FILE_MEGABYTES,
            most_files=MAX_FILES,
            whole_page=served,
        )
        self._status = html(visible=False, styles={"order": "-2"})  # it stays first when the card of files is raised
        sidebar = [
            self._welcome,
            self._about_given,
            self._dropper,
            self._form.layout,
            self._examples.layout,
            self._formats,
            self._scoring_form.layout,
        ]
        main = [self._status, self._results.stale_warning, self._results.layout, self._card.layout]
        self.layout = page_layout(sidebar, main, width=320)
        self._set_empty(True)

    def update(self) -> None:
        """Show the current methods and knobs, and score again if they or the host's data have changed."""
        self._scoring_form.show()
        if self._host.data is not self._known_data:
            self._known_data = self._host.data
            self._on_given_data(self._host.data)
        elif self._analysed_scoring not in (None, self._methods_and_knobs()):
            self._on_choice()

    def close(self) -> None:
        self._opening.cancel()
        self._analysing.cancel()
        self._results.close()
        self._folder.close()

    def _methods_and_knobs(self) -> tuple[list[str], Values]:
        values = self._host.settings_of("data")
        return values["methods"], {name: values[name] for name in method_knobs()}

    # A Dataset from Python.

    def _on_given_data(self, data: Dataset | None) -> None:
        self._given = data
        if data is not None:
            self._opening.cancel()
            self._set_shows_given(True)
            self._analyse()
        elif self._shows_given:
            self._results.clear()
            self._open_files()

    def _set_shows_given(self, shows_given: bool) -> None:
        """Say whether the page is about the Dataset from Python, and if so hide the controls of any earlier files."""
        self._shows_given = shows_given
        self._about_given.visible = shows_given
        has_files = bool(self._files.entries) and not shows_given
        self._card.layout.visible = has_files
        self._form.layout.visible = has_files
        if shows_given and self._given is not None:
            name = f" ({self._given.name})" if self._given.name else ""
            about = f"This Dataset came from Python{name}. To score other recordings, drop their files below."
            self._about_given.object = tag("h3", "Data") + tag("p", about, "quiet")

    def _score_given(self, data: Dataset) -> None:
        self._analysed_scoring = self._methods_and_knobs()
        methods, knobs = self._analysed_scoring

        def job() -> Steps:
            yield RenderedResult.of(ScoredAnalysis.of(data, methods, knobs, _GIVEN_PROVENANCE))

        def show(rendered: RenderedResult) -> None:
            too_large = _why_too_large(data)
            self._results.show(rendered, [], can_watch=not too_large)
            self._show_outcome(too_large)

        self._results.set_stale(True)
        self._show_working("Testing the methods…")
        self._analysing.run(job(), show)

    # The status line.

    def _set_empty(self, empty: bool) -> None:
        """With nothing to show, put the welcome and the drop zone alone in the middle of the page."""
        self._welcome.visible = empty
        self._formats.visible = empty
        examples = self._examples.layout
        examples.styles = examples.styles | {"order": "0" if empty else "1"}  # beside a result, they come last
        self._dropper.css_classes = ["alone"] if empty else []
        centre_sidebar(self.layout, alone=empty)

    def _set_status(self, message: str, css_class: str) -> None:
        text = self._pointer.pointing_at_fields(message)
        self._status.param.update(object=tag("p", text, css_class), visible=bool(message))
        self._card.show_status(text, css_class)
        self._set_empty(not (message or self._results.has_result or self._files.entries))

    def _show_working(self, message: str) -> None:
        """Say what is being done. Outlined fields stay so, since it is not yet known whether the problem has gone."""
        self._set_status(message, "working")

    def _show_outcome(self, problem: str) -> None:
        """Show the problem that the work ended with, or clear the line with "". Outline the fields that would help."""
        self._set_status(problem, "problem")
        self._pointer.outline_fields([problem, *self._files.problems])

    def _show_failure(self, problem: str) -> None:
        if self._results.has_result:
            problem += " The last good result is still on show."
        self._show_outcome(problem)

    def _progress_callback(self) -> Progress:
        """Return a function through which a worker thread can say what it is doing."""
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:
            return lambda stage: None

        def show_unless_finished(stage: str) -> None:
            if not (self._opening.idle and self._analysing.idle):
                self._show_working(stage + "…")

        def report(stage: str) -> None:
            loop.call_soon_threadsafe(show_unless_finished, stage)

        return report

    # Getting and opening the files.

    def _on_refused_upload(self, message: str) -> None:
        self._refused_upload = message

    def _on_uploads_change(self, n_expected: int) -> None:
        self._calibration.undo()  # its number of trials was chosen for the old files
        self._found = None
        self._example = Example({})
        self._n_files_expected = n_expected
        self._host.holds_uploads = bool(n_expected or self._folder.files)
        if n_expected and self._host.settings["view"] != "data":
            self._host.apply({"view": "data"})
        self._open_files()

    def _load_example(self, status: str, fetch: FetchExample) -> None:
        progress = self._progress_callback()

        def job() -> Steps:
            yield fetch(progress)

        def use(example: Example) -> None:
            self._calibration.undo()
            self._found = None  # so that the change to the form starts no analysis
            self._form.end_window_by(example.task_seconds)
            self._found = FoundFiles(list(example.code))
            self._example = example
            self._open_files()

        self._analysing.cancel()
        self._set_shows_given(False)
        self._results.set_stale(True)
        self._card.note_change()
        self._show_working(status)
        self._opening.run(job(), use)

    def _open_files(self) -> None:
        self._opening.cancel()
        self._analysing.cancel()
        self._card.note_change()
        self._set_shows_given(False)
        self._results.set_stale(True)
        if self._n_files_expected:
            noun = "files" if self._n_files_expected > 1 else "file"
            self._show_working(f"Waiting for {self._n_files_expected} more {noun} to arrive…")
            return
        already_found = self._found
        names = list(self._folder.files)
        read_options = self._form.read_options()
        roles = self._form.roles.as_option()

        def job() -> Steps:
            found = already_found or FoundFiles.among(self._folder.path, names)
            with found.lock:
                opened = open_files(found, read_options, roles)
            yield opened

        def show(opened: OpenedFiles) -> None:
            if opened.found is not self._files.found:  # the files have changed
                self._form.roles.keep_only(opened.roles)
                self._card.start_afresh()
            self._found = opened.found
            self._files.n_default_calibration = self._example.n_calibration
            self._files.take(opened)
            self._set_shows_given(self._given is not None and not opened.entries and not self._refused_upload)
            self._adapt_form()
            self._analyse()

        self._show_working("Opening the files…")
        self._opening.run(job(), show)

    def _adapt_form(self) -> None:
        entries = self._files.used_as(CALIBRATION, TEST)
        self._form.adapt_to([recording for entry in entries for recording in entry.recordings])

    def _on_use_change(self) -> None:
        self._adapt_form()
        self._on_choice()

    def _on_choice(self) -> None:
        self._card.note_change()
        self._analyse()

    # Analysing them.

    def _analyse(self) -> None:
        if self._shows_given and self._given is not None:
            self._score_given(self._given)
            return
        if self._found is None:  # files are arriving or being opened, and the analysis follows that
            return
        calibration, test, labels = (
            [entry.source for entry in self._files.used_as(role)] for role in (CALIBRATION, TEST, LABELS)
        )
        file_problems = self._files.problems
        if self._refused_upload:
            file_problems.append(self._refused_upload)
            self._refused_upload = ""
        self._analysing.cancel()
        self._results.set_stale(True)
        self._card.refresh()
        if not calibration:
            self._refuse(self._why_no_calibration(file_problems, has_test=bool(test)))
            return
        try:
            options = self._form.trial_options() | self._form.read_options()
        except InputError as error:
            self._refuse(error.notice)
            return
        self._analysed_scoring = self._methods_and_knobs()
        methods, knobs = self._analysed_scoring
        progress = self._progress_callback()
        example = self._example
        roles = self._form.roles.as_option()
        found = self._found
        make_tables = self._table_maker()

        def job() -> Steps:
            analysis: Analysis | InputError
            with found.lock:
                options["roles"] = roles_that_apply(roles, names_in([*calibration, *test, *labels])) or None
                try:
                    analysis = analyse(calibration, test or None, labels=labels or None, progress=progress, **options)
                except InputError as error:
                    analysis = error
                tables = make_tables(analysis.notice if isinstance(analysis, InputError) else analysis)
            yield tables
            if isinstance(analysis, InputError):
                raise analysis
            provenance = provenance_of_analysis(analysis, example, calibration, test, labels, options)
            progress("Testing the methods")
            result = ScoredAnalysis.of(analysis, methods, knobs, provenance)
            yield None  # a newer analysis may take over here, before the pictures are drawn
            yield RenderedResult.of(result)

        def show(step: RoleTables | RenderedResult | None) -> None:
            if isinstance(step, RoleTables):
                self._card.show_tables(step)
            elif step is not None:
                self._show_result(step, file_problems)

        self._show_working("Analysing…")
        self._analysing.run(job(), show)

    def _table_maker(self) -> Callable[[Analysis | str], RoleTables]:
        """Return a function with which a job can make the tables of roles, for the present files and classes."""
        used = self._files.used_as(CALIBRATION, TEST, LABELS)
        return partial(role_tables, self._files.entries, used, self._form.shown_classes())

    def _refuse(self, problem: str) -> None:
        """Say why there can be no analysis, and still list what the files hold."""
        found = self._files.found
        make_tables = self._table_maker()

        def job() -> Steps:
            with found.lock:
                tables = make_tables(problem)
            yield tables

        if problem:
            self._show_failure(problem)
        else:
            self._show_outcome("")
        self._analysing.run(job(), self._card.show_tables)

    def _why_no_calibration(self, file_problems: list[str], *, has_test: bool) -> str:
        if file_problems and not has_test:  # no recording is in use, most likely because of this problem
            return file_problems[0]
        return "Choose a recording to use as the calibration." if self._files.entries else ""

    def _show_result(self, rendered: RenderedResult, file_problems: list[str]) -> None:
        """Show the result, and offer its data to Live unless they are too large to animate."""
        result = rendered.result
        too_large = _why_too_large(result.data)
        if not too_large:
            self._known_data = result.data
            self._given = None
            self._host.offer_data(result.data, result.provenance)
        left_out = ["Left out " + problem for problem in self._files.problems]
        self._results.show(rendered, left_out, can_watch=not too_large)
        self._show_outcome("Left out " + file_problems[0] if file_problems else too_large)
        if not self._files.problems:
            self._card.show_result(result.data)


def _why_too_large(data: Dataset) -> str:
    """Return why Live cannot animate these data, or "" if it can."""
    try:
        check_size(data)
    except InputError as error:
        return error.notice
    return ""
