"""The Your data page: from dropped files to a Dataset on the live stage."""

import asyncio
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

from explorer.checks import InputError
from explorer.eeg import limits
from explorer.eeg.epoching.assembly import Progress
from explorer.eeg.files.sources import Source
from explorer.eeg.read_options import ReadOptions
from explorer.loading import DECODER_OPTIONS, analyse
from explorer.plotting.scene import check_size
from explorer.registry import DECODER, method_knobs
from explorer.ui import settings, workers
from explorer.ui.data.decoder import decoder_choices, decoder_download, decoder_offer
from explorer.ui.data.dropper import Dropper
from explorer.ui.data.examples import Example, example_controls
from explorer.ui.data.file_list import Entry, FileList, find_sources, open_entries
from explorer.ui.data.form import DataForm, pointing_at_fields
from explorer.ui.data.inspector import Inspector, Reading
from explorer.ui.data.results import Report
from explorer.ui.data.scoring import ScoringForm
from explorer.ui.data.uploads import MOST_FILES, UploadFolder
from explorer.ui.host import Host
from explorer.ui.markup import list_html, tag
from explorer.ui.provenance import loaded_from
from explorer.ui.widgets import button, card, centre_sidebar, column, html, page_layout, row
from explorer.ui.workers import LatestJobRunner, Steps

_WELCOME = tag("h1", "Which method suits your recordings?") + tag(
    "p",
    "Drop one subject's files, folder or zip {}. "
    "The first file calibrates (in Graz's data sets, the T files do), and the rest are replayed trial by trial. "
    "A single file is split.",
)
_FORMATS = (
    tag("h3", "What it reads")
    + list_html(
        [
            "Continuous: GDF, EDF, BDF, BrainVision, EEGLAB, FIF, XDF, BIDS, or a headset's CSV, with companion files.",
            "Epochs: MNE, FieldTrip, .npz or .mat, or a file for each trial.",
            "Features: CSV, TSV or Excel, with a row for each trial.",
            "Labels or events that come separately: .mat, .npy or text.",
        ]
    )
    + tag(
        "p",
        f"Files can be up to {limits.FILE_BYTES // 10**6:,} MB each. They are deleted soon after you close this page.",
        "quiet",
    )
)
_STALE = tag("p", "Out of date: what follows is for earlier files or choices.", "stale")


class _Lengthened(NamedTuple):
    """What "Calibrate on N trials" changed, so that it can be undone."""

    n_before: int
    n_after: int
    field_before: int | None
    undo_roles: Callable[[], None]


class DataPage:
    def __init__(self, host: Host, *, served: bool) -> None:
        self._host, self._folder = host, UploadFolder()
        self._found: tuple[list[Source], list[Entry]] | None = None
        self._example = Example({})
        self._coming, self._refusal = 0, ""
        self._has_result = False
        self._lengthened: _Lengthened | None = None
        self._calibration_buttons: list[Any] = []
        self._scoring_started: tuple[list[str], dict[str, Any]] | None = None
        self._scoring_form = ScoringForm(host)
        self._opening = LatestJobRunner(workers.STUDIES, self._problem, delay=0.3)
        self._analysing = LatestJobRunner(workers.STUDIES, self._problem, delay=0.1)
        self._files, self._form = FileList(self._files_changed), DataForm(self._analyse, self._open)
        self._status, self._result = html(visible=False), card()
        self._inspector, self._stale = Inspector(self._problem), html(_STALE, visible=False)
        self._advice, self._notes = card(), card()
        self._advice.styles = self._advice.styles | {"border-left": "4px solid #27364d"}
        self._advice.visible = self._notes.visible = self._result.visible = False
        self._results = column(self._advice, self._result, self._inspector.layout, self._notes)
        self._file_card = card(html(tag("h3", "Files, in order of time")), self._files.layout)
        self._file_card.visible = False
        self._welcome = html(_WELCOME.format("anywhere on this page" if served else "below"))
        self._formats = html(_FORMATS)
        seed, offset = self._scoring_form.field("seed"), self._scoring_form.field("source_offset", "Source offset (mm)")
        self._examples = example_controls(seed, offset, self._load_example)
        self._scoring_form.show()
        self._dropper = Dropper(
            self._folder,
            self._dropped,
            self._refuse,
            most_megabytes=limits.FILE_BYTES // 10**6,
            most_files=MOST_FILES,
            whole_page=served,
        )
        self.layout = page_layout(
            [self._welcome, self._dropper, self._form.layout, self._examples, self._formats, self._scoring_form.layout],
            [self._status, self._stale, self._results, self._file_card],
            width=320,
        )
        self._set_empty(True)

    def _set_empty(self, empty: bool) -> None:
        """With nothing to show, the page is all invitation."""
        self._welcome.visible = self._formats.visible = empty
        self._examples.styles = self._examples.styles | {"order": "0" if empty else "1"}  # last, beside a result
        self._dropper.css_classes = ["alone"] * empty
        centre_sidebar(self.layout, alone=empty)

    def opened(self) -> None:
        """Called when this view is opened, and when its settings change."""
        self._scoring_form.show()
        if self._scoring_started not in (None, self._scoring()):
            self._analyse()

    def close(self) -> None:
        self._opening.cancel()
        self._analysing.cancel()
        self._inspector.close()
        self._folder.close()

    def _scoring(self) -> tuple[list[str], dict[str, Any]]:
        values = self._host.settings_of("data")
        return values["methods"], {name: values[name] for name in method_knobs()}

    def _say(self, text: str, style: str = "working") -> None:
        self._status.param.update(object=tag("p", pointing_at_fields(text), style), visible=bool(text))
        self._set_empty(not (text or self._has_result or self._files.entries))

    def _set_stale(self, stale: bool) -> None:
        """Results fade from the moment that their files or choices change, until new ones take their place."""
        self._stale.visible = stale = stale and self._has_result
        for each in self._calibration_buttons:  # their numbers of trials are those of the old result
            each.disabled = stale
        self._results.styles = self._results.styles | {"opacity": "0.35" if stale else "1"}

    def _refuse(self, message: str) -> None:
        self._refusal = message

    def _problem(self, message: str) -> None:
        kept = " The last good result is still on show." if self._has_result else ""
        self._say(message + kept, "problem")

    def _progress(self) -> Progress:
        """A callback that a worker thread can report its stage through."""
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:
            return lambda stage: None

        def say_if_current(stage: str) -> None:
            if not (self._opening.idle and self._analysing.idle):
                self._say(stage + "…")

        def report(stage: str) -> None:
            loop.call_soon_threadsafe(say_if_current, stage)

        return report

    def _dropped(self, coming: int) -> None:
        self._undo_lengthening()
        self._found, self._example, self._coming = None, Example({}), coming
        self._host.holds_uploads = bool(coming or self._folder.files)
        if coming and self._host.settings["view"] != "data":
            self._host.apply({"view": "data"})
        self._open()

    def _load_example(self, status: str, get: Callable[[Progress], Example]) -> None:
        progress = self._progress()

        def steps() -> Steps:
            yield get(progress)

        def use(example: Example) -> None:
            self._undo_lengthening()
            self._found = None  # so that the form's change starts no analysis
            self._form.end_window_by(example.task_seconds)
            self._found, self._example = (list(example.code), []), example
            self._open()

        self._analysing.cancel()
        self._set_stale(True)
        self._say(status)
        self._opening.run(steps(), use)

    def _open(self) -> None:
        self._opening.cancel()
        self._analysing.cancel()
        self._set_stale(True)
        if self._coming:
            return self._say(f"Waiting for {self._coming} more file{'s' * (self._coming > 1)} to arrive…")
        known, names, read_options = self._found, list(self._folder.files), self._form.hint_values()

        def steps() -> Steps:
            found = known or find_sources(self._folder.path, names)
            yield found, open_entries(found[0], ReadOptions(**read_options)) + found[1]

        def show(result: tuple[Any, list[Entry]]) -> None:
            self._found, entries = result
            self._files.n_usual = self._example.n_calibration
            self._files.show(entries)
            self._file_card.visible = self._form.layout.visible = bool(entries)
            self._files_changed()

        self._say("Opening the files…")
        self._opening.run(steps(), show)

    def _files_changed(self) -> None:
        entries = self._files.used_as("Calibration") + self._files.used_as("Test")
        self._form.offer([recording for entry in entries for recording in entry.recordings])
        self._analyse()

    def _expressions(self, source: Source) -> list[str]:
        """The Python that gives ``load`` this source."""
        code = self._example.code
        return [code[source]] if source in code else [repr(path.as_posix()) for path in source.addresses]

    def _analyse(self) -> None:
        if self._found is None:  # files are arriving or being opened, and the analysis follows that
            return
        first, later, labels = (
            [entry.source for entry in self._files.used_as(role)] for role in ("Calibration", "Test", "Labels")
        )
        problems = [entry.problem for entry in self._files.entries if entry.problem] + [self._refusal] * bool(
            self._refusal
        )
        self._refusal = ""
        self._analysing.cancel()
        self._set_stale(True)
        if not first:
            if self._files.entries or problems:
                self._problem(
                    problems[0] if problems and not later else "Choose a recording to use as the calibration."
                )
            else:
                self._say("")
            return
        try:
            options = self._form.options() | self._form.hint_values()
        except InputError as error:
            return self._problem(error.notice)
        methods, knobs = self._scoring_started = self._scoring()
        progress = self._progress()
        roles = {"calibration": first, "test": later, "labels": labels}
        code = {role: [line for source in own for line in self._expressions(source)] for role, own in roles.items()}
        paths = (
            {role: [path.as_posix() for source in own for path in source.addresses] for role, own in roles.items()}
            if not self._example.code
            else None
        )
        provenance = loaded_from(code, options, self._example.preamble, paths, DECODER_OPTIONS)

        def steps() -> Steps:
            analysis = analyse(first, later or None, labels=labels or None, progress=progress, **options)
            progress("Replaying the methods")
            report = Report.of(analysis, methods, knobs, provenance)
            yield None  # a newer analysis may take over here, before the pictures are drawn
            yield report, report.findings.summary_html, report.findings.scores_html, Reading.of(analysis)

        def show(result: tuple[Report, str, str, Reading] | None) -> None:
            if result is None:
                return
            report, summary, scores, reading = result
            self._has_result = True
            self._inspector.show(reading)
            self._show(report, summary, scores)
            self._set_stale(False)
            if problems:
                self._say(f"Left out {problems[0]}", "problem")

        self._say("Analysing…")
        self._analysing.run(steps(), show)

    def _show(self, report: Report, summary: str, scores: str) -> None:
        try:
            check_size(report.analysis.data)
        except InputError as error:
            too_large: str = error.notice
        else:
            too_large = ""
            self._host.offer_data(report.analysis.data, report.provenance, report.decoder_data)
        self._say(too_large, "problem")

        next_steps = row(*self._next_steps(report, can_watch=not too_large), wrap=True)
        self._advice.param.update(objects=[html(report.findings.recommendation_html), next_steps], visible=True)
        left_out = tuple(f"Left out {entry.problem}" for entry in self._files.entries if entry.problem)
        downloads = row(*report.downloads(left_out), wrap=True)
        for each in downloads:
            each.styles = {"flex": "1 1 110px"}
        offer = [decoder_offer(report, self._problem)] if decoder_choices(report) else []
        parts = [html(summary, report.knobs_html()), downloads, html(scores), *offer]
        self._result.param.update(objects=parts, visible=True)
        self._notes.param.update(objects=[html(report.patterns_html(), report.notices_html())], visible=True)

    def _next_steps(self, report: Report, *, can_watch: bool) -> list[Any]:
        """Buttons that act on the recommendation. The first is the one to press."""
        advice = report.findings.recommendation
        buttons: list[Any] = []

        def look(width: int) -> dict[str, Any]:
            return {"width": width, "color": "default" if buttons else "primary"}

        if n_trials := advice.longer_calibration:
            buttons.append(
                button(f"Calibrate on {n_trials} trials", lambda: self._lengthen(report, n_trials), **look(180))
            )
        self._calibration_buttons = list(buttons)
        if (key := advice.key) and key in decoder_choices(report).values():
            label = "Download the recommended decoder"
            buttons.append(decoder_download(label, report, lambda: key, self._problem, **look(260)))
        buttons.append(button("Watch it live", lambda: self._watch(report), disabled=not can_watch, **look(130)))
        if self._lengthened and self._lengthened.n_after == report.analysis.data.n_calibration:
            buttons.append(
                button(f"Go back to {self._lengthened.n_before} calibration trials", self._shorten, **look(240))
            )
            self._calibration_buttons.append(buttons[-1])
        return buttons

    def _watch(self, report: Report) -> None:
        """Put on Live's stage exactly what was scored."""
        methods = [key for key in report.findings.scores if key != DECODER]
        stage = {"view": "live", "source": "data", "layout": "panels", "trial": -1, "show_decoder": 1}
        scoring, live, usual = report.knobs | {"methods": methods}, self._host.settings_of("live"), settings.defaults()
        replaced = any(live[name] not in (value, usual[name]) for name, value in scoring.items())
        notices = ["Live's methods and knobs are now those that Your data scored."] if replaced else []
        self._host.apply(scoring | stage, notices)

    def _lengthen(self, report: Report, n_trials: int) -> None:
        """Calibrate on the first ``n_trials``: by whole files if they give this number, or else by the field."""
        entries = self._files.used_as("Calibration") + self._files.used_as("Test")
        trials_in = Counter[Source | None]()
        for recording, selection in report.analysis.trials.files:
            trials_in[recording.source] += len(selection.kept)
        totals = list(accumulate(trials_in[entry.source] for entry in entries))
        field_before = self._form.calibration_trials.value
        if n_trials in totals and field_before is None:
            undo_roles = self._files.use_for_calibration(entries[: totals.index(n_trials) + 1])
        else:  # with no test files, the trials after the calibration's are the test
            undo_roles = self._files.use_for_calibration(entries)
            self._form.set_calibration_trials(n_trials)
        self._lengthened = _Lengthened(report.analysis.data.n_calibration, n_trials, field_before, undo_roles)
        self._analyse()

    def _shorten(self) -> None:
        self._undo_lengthening()
        self._analyse()

    def _undo_lengthening(self) -> None:
        """Also done when the files change, since the number of trials was chosen for the old ones."""
        if lengthened := self._lengthened:
            self._lengthened = None
            lengthened.undo_roles()
            if self._form.calibration_trials.value == lengthened.n_after:  # and not a number typed since
                self._form.set_calibration_trials(lengthened.field_before)
