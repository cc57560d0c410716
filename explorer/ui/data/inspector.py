"""The card on Your data that shows what was read, so that a wrong cue or channel is plain to see."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import panel as pn
from bokeh.events import Tap

from explorer import inspection
from explorer.inspection import BandPowerCourse, CueSummary
from explorer.loading import Analysis
from explorer.plotting import recording_plots
from explorer.ui import workers
from explorer.ui.event_loop import on_event_loop
from explorer.ui.markup import tag
from explorer.ui.widgets import card, column, html, row, side_by_side, widget
from explorer.ui.workers import LatestJobRunner, Steps

TRACES, POWERS = 8, 3  # channels shown


@dataclass(frozen=True, eq=False)
class Reading:
    """All that takes time to work out. Without signals there are cues alone."""

    analysis: Analysis
    cues: list[CueSummary]
    channels: list[str]
    course: BandPowerCourse | None

    @classmethod
    def of(cls, analysis: Analysis) -> "Reading":
        if analysis.data.signals is None:
            return cls(analysis, inspection.cues(analysis), [], None)
        course = inspection.power_course(analysis, inspection.telling_channels(analysis, POWERS))
        return cls(analysis, inspection.cues(analysis), inspection.telling_channels(analysis, TRACES), course)


def _plot(figure: Any = None, **options: Any) -> Any:
    shrinking = {"min-width": "0", "overflow": "hidden"}  # a canvas keeps its old width until it is redrawn
    return pn.pane.Bokeh(figure, **{"sizing_mode": "stretch_width", "margin": 0, "styles": shrinking} | options)


class Inspector:
    def __init__(self, report: Callable[[str], None]) -> None:
        self._reading: Reading | None = None
        self._lane = LatestJobRunner(workers.STUDIES, report)
        self._legend, self._about_trial, self._about_power = html(), html(), html()
        self._strips, self._trace, self._powers = _plot(css_classes=["strips"]), _plot(css_classes=["trace"]), row()
        self._trial = widget(pn.widgets.IntInput, "Cue", value=1, start=1, width=90)
        self._trial.param.watch(lambda event: self._choose(), "value")
        halves = column(row(self._about_trial, self._trial), self._trace), column(self._about_power, self._powers)
        self._signals = side_by_side(*halves, widths=(380, 500))
        self.layout = card(self._legend, self._strips, self._signals)
        self.layout.visible = False

    def close(self) -> None:
        self._lane.cancel()

    def show(self, reading: Reading) -> None:
        self._reading, analysis = reading, reading.analysis
        self._legend.object = tag("h3", "What was read") + _legend(reading)
        self.layout.visible, self._signals.visible = True, reading.course is not None
        if reading.course:
            about = "{:g}–{:g} Hz: mean ± 2 standard errors. The analysis window is shaded."
            self._about_power.object = tag("strong", "Band power") + tag(
                "p", about.format(*analysis.recipe.trial_spec.band), "quiet"
            )
            self._powers.objects = [
                _plot(plot, css_classes=["power"]) for plot in recording_plots.powers(analysis, reading.course)
            ]
        self._trial.param.update(end=len(reading.cues), value=min(self._trial.value or 1, len(reading.cues)))
        self._choose()

    def _choose(self) -> None:
        if (reading := self._reading) is None:
            return
        number = min(max(self._trial.value or 1, 1), len(reading.cues))
        analysis, cue = reading.analysis, reading.cues[number - 1]

        def steps() -> Steps:
            strips, trace = recording_plots.strips(analysis, reading.cues, cue if reading.course else None), None
            if reading.course:
                strips.on_event(Tap, on_event_loop(self._tapped))
                times, values = inspection.excerpt(analysis, cue, reading.channels)
                trace = recording_plots.trace(
                    analysis, cue, reading.channels, times, values, recording_plots.course_span(reading.course)
                )
            yield strips, trace

        def show(plots: tuple[Any, Any]) -> None:
            self._strips.object, self._trace.object = plots
            self._about_trial.object = _describe(reading, cue, number)

        self._lane.run(steps(), show)

    def _tapped(self, event: Any) -> None:
        assert self._reading
        cues, unit = self._reading.cues, recording_plots.time_unit(self._reading.analysis)[1]
        distances = [(abs(cue.file + round(event.y - 0.1)), abs(cue.at / unit - event.x)) for cue in cues]
        self._trial.value = distances.index(min(distances)) + 1


def _legend(reading: Reading) -> str:
    signals = [recording for recording, _ in reading.analysis.trials.files if reading.course]
    names = reading.analysis.data.class_names
    keys = [
        ("▲", recording_plots.KIND_COLOURS[0], names[0], True),
        ("▼", recording_plots.KIND_COLOURS[1], names[1], True),
        ("❙", recording_plots.KIND_COLOURS[-1], "no label", any(cue.kind < 0 for cue in reading.cues)),
        ("■", recording_plots.CALIBRATION, "calibration", True),
        ("✕", "inherit", "dropped trial", any(cue.dropped for cue in reading.cues)),
        (
            "┇",
            recording_plots.TROUBLE,
            "pause, dropout or cut",
            any(getattr(signal, "seams", ()) for signal in signals),
        ),
        ("■", "#e9cdcb", "marked as bad", any(getattr(signal, "bad_spans", ()) for signal in signals)),
    ]
    shown = (
        f'<span><b style="color:{colour}">{sign}</b> {escape(name)}</span>' for sign, colour, name, used in keys if used
    )
    return f'<p class="legend">{"".join(shown)}</p>'


def _describe(reading: Reading, cue: CueSummary, number: int) -> str:
    analysis = reading.analysis
    name = [*(f"class {name}" for name in analysis.data.class_names), "no label"][cue.kind]
    use = f"Dropped, with the trials {cue.dropped}" if cue.dropped else "Calibration" if cue.calibrates else "Test"
    where = f"{use}. At {cue.at:.1f} s of {analysis.trials.files[cue.file][0].name}. Click a strip for another."
    return tag("strong", f"Cue {number} of {len(reading.cues)}: {name}") + tag("p", where, "quiet")
