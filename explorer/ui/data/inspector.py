"""Shows what was read, on a card of Your data, so that a wrong cue or channel is plain to see."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape

import panel as pn
from bokeh.events import Tap
from bokeh.models import LayoutDOM

from explorer import inspection
from explorer.inspection import BandPowerCourse, CueSummary
from explorer.loading import Analysis
from explorer.plotting import recording_plots
from explorer.ui import workers
from explorer.ui.event_loop import on_event_loop
from explorer.ui.markup import tag
from explorer.ui.widgets import card, column, html, row, side_by_side, widget
from explorer.ui.workers import LatestJobRunner, Steps

N_TRACE_CHANNELS = 8
N_POWER_CHANNELS = 3
_ABOUT_STRIPS = "Each strip is one file, and each tick on it is one trial."


@dataclass(frozen=True, eq=False)
class InspectorData:
    """What the card shows that takes time to compute, and so is computed off the event loop."""

    analysis: Analysis
    cues: list[CueSummary]
    trace_channels: list[str]
    """The channels to draw around the chosen cue. Empty if the files hold no signals."""
    band_power: BandPowerCourse | None
    """None if the files hold no signals."""

    @classmethod
    def of(cls, analysis: Analysis) -> "InspectorData":
        cues = inspection.cues(analysis)
        if analysis.data.signals is None:
            return cls(analysis, cues, [], None)
        band_power = inspection.power_course(analysis, inspection.informative_channels(analysis, N_POWER_CHANNELS))
        return cls(analysis, cues, inspection.informative_channels(analysis, N_TRACE_CHANNELS), band_power)


def _plot_pane(css_class: str, figure: LayoutDOM | None = None) -> pn.pane.Bokeh:
    shrinkable = {"min-width": "0", "overflow": "hidden"}  # a canvas keeps its old width until it is redrawn
    return pn.pane.Bokeh(figure, sizing_mode="stretch_width", margin=0, styles=shrinkable, css_classes=[css_class])


class Inspector:
    """The card: a strip of cues for each file, the signal around the chosen cue, and each class's band power."""

    def __init__(self, on_problem: Callable[[str], None]) -> None:
        self._shown: InspectorData | None = None
        self._drawing = LatestJobRunner(workers.STUDIES, on_problem)
        self._legend = html()
        self._strips = _plot_pane("strips")
        self._about_cue = html()
        self._cue_number = widget(pn.widgets.IntInput, "Cue", value=1, start=1, width=90)
        self._cue_number.param.watch(lambda event: self._draw_chosen_cue(), "value")
        self._trace = _plot_pane("trace")
        self._about_power = html()
        self._powers = row()
        self._signal_plots = side_by_side(
            column(row(self._about_cue, self._cue_number), self._trace),
            column(self._about_power, self._powers),
            widths=(380, 500),
        )
        self.layout = card(self._legend, self._strips, self._signal_plots)
        self.layout.visible = False

    def close(self) -> None:
        self._drawing.cancel()

    def show(self, shown: InspectorData | None) -> None:
        """Show what was read, or hide the card if no files were."""
        self._shown = shown
        if shown is None:
            self._drawing.cancel()
            self.layout.visible = False
            return
        self._legend.object = tag("h3", "What was read") + tag("p", _ABOUT_STRIPS, "quiet") + _legend_html(shown)
        self.layout.visible = True
        self._signal_plots.visible = shown.band_power is not None
        if shown.band_power:
            low, high = shown.analysis.recipe.trial_spec.band
            about = (
                f"How strong the EEG is at {low:g}–{high:g} Hz in each class (mean ± 2 standard errors). "
                "Features come from the grey window."
            )
            self._about_power.object = tag("strong", "Band power") + tag("p", about, "quiet")
            figures = recording_plots.powers(shown.analysis, shown.band_power)
            self._powers.objects = [_plot_pane("power", figure) for figure in figures]
        n_cues = len(shown.cues)
        self._cue_number.param.update(end=n_cues, value=min(self._cue_number.value or 1, n_cues))
        self._draw_chosen_cue()

    def _draw_chosen_cue(self) -> None:
        shown = self._shown
        if shown is None:
            return
        number = min(max(self._cue_number.value or 1, 1), len(shown.cues))
        cue = shown.cues[number - 1]
        analysis = shown.analysis

        def draw() -> Steps:
            if not shown.band_power:  # there is no signal to show, so no cue can be chosen
                yield recording_plots.strips(analysis, shown.cues, None), None
                return
            strips = recording_plots.strips(analysis, shown.cues, cue)
            strips.on_event(Tap, on_event_loop(self._choose_nearest_cue))
            times, values = inspection.excerpt(analysis, cue, shown.trace_channels)
            span = recording_plots.course_span(shown.band_power)
            yield strips, recording_plots.trace(analysis, cue, shown.trace_channels, times, values, span)

        def show(figures: tuple[LayoutDOM, LayoutDOM | None]) -> None:
            self._strips.object, self._trace.object = figures
            self._about_cue.object = _cue_html(shown, cue, number)

        self._drawing.run(draw(), show)

    def _choose_nearest_cue(self, event: Tap) -> None:
        """Choose the cue that is nearest in time to a click, in the nearest file that has cues."""
        assert self._shown
        assert event.x is not None
        assert event.y is not None
        _, time_unit, _ = recording_plots.time_axis(self._shown.analysis)
        clicked_file = -round(event.y - 0.1)  # file 0's strip is at about y = 0, file 1's at -1, and so on
        distances = [(abs(cue.file - clicked_file), abs(cue.at / time_unit - event.x)) for cue in self._shown.cues]
        self._cue_number.value = distances.index(min(distances)) + 1


def _legend_html(shown: InspectorData) -> str:
    """Return the legend of the strips, with only the marks that they have."""
    colours = recording_plots.KIND_COLOURS
    names = shown.analysis.data.class_names
    recordings = [recording for recording, _ in shown.analysis.trials.files] if shown.band_power else []
    marks = [("▲", colours[0], f"class “{names[0]}”"), ("▼", colours[1], f"class “{names[1]}”")]
    if any(cue.kind < 0 for cue in shown.cues):
        marks.append(("❙", colours[-1], "no label"))
    marks.append(("■", recording_plots.CALIBRATION_COLOUR, "used for calibration"))
    if any(cue.dropped for cue in shown.cues):
        marks.append(("✕", "inherit", "dropped trial"))
    if any(getattr(recording, "seams", ()) for recording in recordings):
        marks.append(("┇", recording_plots.BAD_SPAN_COLOUR, "pause, dropout or cut"))
    if any(getattr(recording, "bad_spans", ()) for recording in recordings):
        marks.append(("■", "#e9cdcb", "marked as bad"))
    spans = [f'<span><b style="color:{colour}">{symbol}</b> {escape(name)}</span>' for symbol, colour, name in marks]
    return f'<p class="legend">{"".join(spans)}</p>'


def _cue_html(shown: InspectorData, cue: CueSummary, number: int) -> str:
    analysis = shown.analysis
    label = "no label" if cue.kind < 0 else f"class “{analysis.data.class_names[cue.kind]}”"
    if cue.dropped:
        use = "Dropped, like all trials " + cue.dropped
    elif cue.calibrates:
        use = "A calibration trial"
    else:
        use = "A test trial"
    recording, _ = analysis.trials.files[cue.file]
    about = use + f". Its cue is {cue.at:.1f} s into {recording.name}. Click a strip to see another cue."
    return tag("strong", f"Cue {number} of {len(shown.cues)}: {label}") + tag("p", about, "quiet")
