"""Lays out a result on Your data: any warnings, the recommendation, the scores, what was read, and the notices."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from panel.widgets import Widget

from explorer.loading import Analysis
from explorer.notices import Notice
from explorer.registry import DECODER
from explorer.ui import settings
from explorer.ui.data.calibration_length import CalibrationLength
from explorer.ui.data.decoder import decoder_choices, decoder_download, decoder_section
from explorer.ui.data.field_pointer import FieldPointer
from explorer.ui.data.inspector import Inspector, InspectorData
from explorer.ui.data.results import ScoredAnalysis
from explorer.ui.export.findings import warnings_html
from explorer.ui.host import Host
from explorer.ui.markup import tag
from explorer.ui.widgets import button, card, column, html, row


class RenderedResult(NamedTuple):
    """A result, with the parts of its display that take time, and so are made off the event loop."""

    result: ScoredAnalysis
    warning_pictures: list[str]
    summary_html: str
    scores_html: str
    inspector_data: InspectorData | None
    """None if the Dataset came from Python."""

    @classmethod
    def of(cls, result: ScoredAnalysis) -> "RenderedResult":
        findings = result.findings
        inspector_data = InspectorData.of(result.analysis) if result.analysis else None
        return cls(result, findings.warning_pictures, findings.summary_html, findings.scores_html, inspector_data)


class ResultCards:
    """Shows the last good result. ``reanalyse`` is called after a button has changed the calibration's length.

    Attributes
    ----------
    has_result : bool
    stale_warning : Viewable
        A line for above the cards, which is visible while they are out of date.
    layout : Viewable
    """

    def __init__(
        self,
        host: Host,
        calibration: CalibrationLength,
        pointer: FieldPointer,
        reanalyse: Callable[[], None],
        on_problem: Callable[[str], None],
    ) -> None:
        self.has_result = False
        self._host = host
        self._calibration = calibration
        self._pointer = pointer
        self._reanalyse = reanalyse
        self._on_problem = on_problem
        self._calibration_buttons: list[Widget] = []
        self._warnings = card()
        self._warnings.styles = self._warnings.styles | {"border-left": "4px solid #c98a00"}
        self._advice = card()
        self._advice.styles = self._advice.styles | {"border-left": "4px solid #27364d"}
        self._scores = card()
        self._inspector = Inspector(on_problem)
        self._notes = card()
        for each in (self._warnings, self._advice, self._scores, self._notes):
            each.visible = False
        warning = tag("p", "Out of date: what follows is for earlier files or choices.", "stale")
        self.stale_warning = html(warning, visible=False)
        self.layout = column(self._warnings, self._advice, self._scores, self._inspector.layout, self._notes)

    def close(self) -> None:
        self._inspector.close()

    def clear(self) -> None:
        """Show no result."""
        self.has_result = False
        self._inspector.show(None)
        for each in (self._warnings, self._advice, self._scores, self._notes):
            each.param.update(objects=[], visible=False)
        self.set_stale(False)

    def set_stale(self, stale: bool) -> None:
        """Fade the result from the moment that its files or choices change, until a new one takes its place."""
        stale = stale and self.has_result
        self.stale_warning.visible = stale
        for each in self._calibration_buttons:  # their numbers of trials are those of the old result
            each.disabled = stale
        self.layout.styles = self.layout.styles | {"opacity": "0.35" if stale else "1"}

    def show(self, rendered: RenderedResult, left_out: Sequence[str], *, can_watch: bool) -> None:
        """Show a new result. ``left_out`` are notices about unused files, which go into the report."""
        result = rendered.result
        self.has_result = True
        self._inspector.show(rendered.inspector_data)

        warnings = warnings_html(result.data, rendered.warning_pictures, self._pointer.pointing_at_fields)
        self._warnings.param.update(objects=[html(warnings)] if warnings else [], visible=bool(warnings))

        next_steps = row(*self._next_steps(result, can_watch=can_watch), wrap=True)
        self._advice.param.update(objects=[html(result.findings.recommendation_html), next_steps], visible=True)

        downloads = result.downloads(left_out)
        for download in downloads:
            download.styles = {"flex": "1 1 110px"}
        summary = html(rendered.summary_html, result.knobs_html())
        parts = [summary, row(*downloads, wrap=True), html(rendered.scores_html)]
        if decoder_choices(result):
            parts.append(decoder_section(result, self._on_problem))
        self._scores.param.update(objects=parts, visible=True)

        notes = html(result.patterns_html(), result.notices_html(self._pointer))
        self._notes.param.update(objects=[notes], visible=bool(notes.object))
        self.set_stale(False)

    def _next_steps(self, result: ScoredAnalysis, *, can_watch: bool) -> list[Widget]:
        """Return the buttons that act on the recommendation. The first is the one to press, so it stands out."""
        advice = result.findings.recommendation
        buttons: list[Widget] = []
        self._calibration_buttons = []

        analysis = result.analysis  # only files can be split anew
        if analysis and (n_trials := advice.longer_calibration):
            lengthen = button(f"Calibrate on {n_trials} trials", lambda: self._lengthen(analysis, n_trials), width=180)
            buttons.append(lengthen)
            self._calibration_buttons.append(lengthen)
        key = advice.key
        if key and key in decoder_choices(result).values():
            label = "Download the recommended decoder"
            buttons.append(decoder_download(label, result, lambda: key, self._on_problem, width=260))
        buttons.append(button("Watch it live", lambda: self._watch(result), disabled=not can_watch, width=130))
        lengthening = self._calibration.lengthening
        if analysis and lengthening and lengthening.n_after == result.data.n_calibration:
            shorten = button(f"Go back to {lengthening.n_before} calibration trials", self._shorten, width=240)
            buttons.append(shorten)
            self._calibration_buttons.append(shorten)

        buttons[0].param.update(color="primary")
        return buttons

    def _lengthen(self, analysis: Analysis, n_trials: int) -> None:
        self._calibration.lengthen(analysis, n_trials)
        self._reanalyse()

    def _shorten(self) -> None:
        self._calibration.undo()
        self._reanalyse()

    def _watch(self, result: ScoredAnalysis) -> None:
        """Put on Live's stage exactly what was scored, and say so if that replaces a choice made there."""
        methods = [key for key in result.findings.scores if key != DECODER]
        scoring = result.knobs | {"methods": methods}
        live = self._host.settings_of("live")
        defaults = settings.defaults()
        notices = []
        if any(live[name] not in (value, defaults[name]) for name, value in scoring.items()):
            notices.append(Notice("Live's methods and knobs are now those that Your data scored."))
        stage = {"view": "live", "source": "data", "layout": "panels", "trial": -1, "show_decoder": 1}
        self._host.apply(scoring | stage, notices)
