"""The pictures of what was read: strips of time, one trial's signal, and band power by class."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.plotting import figure

from explorer.checks import Floats
from explorer.eeg.recordings import Signal
from explorer.inspection import BandPowerCourse, CueSummary
from explorer.loading import Analysis
from explorer.plotting.palette import CLASS_COLOURS, FONT, INK, style_axes

KIND_COLOURS = (*CLASS_COLOURS, "#77808c")  # the last, at -1, is for trials without a label
TROUBLE, WINDOW, PAPER, CALIBRATION = "#b3261e", "#e7eaef", "#f2f4f7", "#d9dfe8"
STRIP = 56  # pixels for each file


def _figure(height: int, x_label: str, **options: Any) -> Any:
    plot = figure(height=height, sizing_mode="stretch_width", tools="", toolbar_location=None, **options)
    plot.grid.visible, plot.outline_line_color, plot.xaxis.axis_label = False, None, x_label
    style_axes(plot)
    return plot


def _words(plot: Any, x: Any, y: Any, texts: Sequence[str], **options: Any) -> None:
    """A text glyph, unlike a title or a tick label, never takes a name for a formula."""
    source = ColumnDataSource({"x": np.broadcast_to(x, len(texts)), "y": y, "text": list(texts)})
    plot.text("x", "y", "text", source=source, text_font=value(FONT), text_font_size="12px", text_color=INK, **options)


def time_unit(analysis: Analysis) -> tuple[list[float], float, str]:
    """Each file's length on the strips' axis, the seconds or rows to a step of that axis, and its label."""
    recordings = [recording for recording, _ in analysis.trials.files]
    signals = [recording for recording in recordings if isinstance(recording, Signal)]
    if not signals:
        return [len(recording.labels) for recording in recordings], 1, "Trial"
    seconds = [signal.n_times / signal.sfreq for signal in signals]
    unit, name = (60, "Minutes") if max(seconds) > 300 else (1, "Seconds")
    joined = any(signal.epoched for signal in signals)
    return [length / unit for length in seconds], unit, f"{name} of signal{', epochs end to end' * joined}"


def strips(analysis: Analysis, cues: Sequence[CueSummary], chosen: CueSummary | None) -> Any:
    """File i lies along y = -i. The first class points up and the second down, so colour is not the only sign."""
    lengths, unit, label = time_unit(analysis)
    n, longest = len(lengths), max(lengths)
    plot = _figure(STRIP * n + 50, label, x_range=(-0.006 * longest, 1.01 * longest), y_range=(0.62 - n, 0.62))
    plot.yaxis.visible = False
    rows = -np.arange(n)
    plot.quad(left=0, right=lengths, bottom=rows - 0.24, top=rows + 0.24, color=PAPER)
    titles = []
    for file, (recording, own) in enumerate(analysis.trials.files):
        if calibrating := [cue.at / unit for cue in cues if cue.file == file and cue.calibrates]:
            later = [
                cue.at / unit
                for cue in cues
                if cue.file == file and cue.at / unit > calibrating[-1] and not cue.dropped
            ]
            right = (calibrating[-1] + later[0]) / 2 if later else lengths[file]
            plot.quad(left=0, right=right, bottom=-file - 0.24, top=0.24 - file, color=CALIBRATION)
        titles.append(
            f"{recording.name:.70}: {len(own.kept)} trials" + f", {len(own.dropped)} dropped" * bool(own.dropped)
        )
        if isinstance(recording, Signal):
            scale = recording.sfreq * unit
            starts, stops = np.reshape(recording.bad_spans, (-1, 2)).T.clip(0, recording.n_times) / scale
            seams = np.array(recording.seams) / scale
            plot.quad(left=starts, right=stops, bottom=-file - 0.24, top=0.24 - file, color=TROUBLE, alpha=0.18)
            plot.segment(seams, -file - 0.3, seams, 0.3 - file, color=TROUBLE, line_width=2, line_dash=[3, 2])
    _words(plot, 0, rows + 0.3, titles, text_baseline="bottom")

    def marks(some: list[CueSummary]) -> ColumnDataSource:
        names = [*analysis.data.class_names, "no label"]
        return ColumnDataSource(
            {
                "x": [cue.at / unit for cue in some],
                "low": [-cue.file - (0, 0.22, 0.1)[cue.kind] for cue in some],
                "high": [-cue.file + (0.22, 0, 0.1)[cue.kind] for cue in some],
                "middle": [-cue.file + (0.11, -0.11, 0)[cue.kind] for cue in some],
                "colour": [KIND_COLOURS[cue.kind] for cue in some],
                "about": [
                    names[cue.kind] + f": dropped, as one of those {cue.dropped}" * bool(cue.dropped) for cue in some
                ],
            }
        )

    kept = plot.segment(
        "x", "low", "x", "high", source=marks([c for c in cues if not c.dropped]), color="colour", line_width=2
    )
    dropped = plot.scatter(
        "x", "middle", source=marks([c for c in cues if c.dropped]), marker="x", size=8, color=INK, line_width=1.5
    )
    if chosen:
        plot.scatter([chosen.at / unit], [-chosen.file - 0.32], marker="triangle", size=8, color=INK)
    plot.add_tools(HoverTool(renderers=[kept, dropped], tooltips="@about"))
    return plot


def _against_cue(analysis: Analysis, height: int, span: tuple[float, float], **options: Any) -> Any:
    assert analysis.trials.window
    plot = _figure(height, "From the cue (s)", x_range=span, **options)
    plot.vstrip(x0=[analysis.trials.window[0]], x1=[analysis.trials.window[1]], color=WINDOW, line_width=0)
    plot.vspan(x=[0], line_color=INK, line_dash=[4, 3])
    return plot


def trace(
    analysis: Analysis, cue: CueSummary, channels: list[str], times: Floats, values: Floats, span: tuple[float, float]
) -> Any:
    """Channels one below the other, on one scale, so that a dead or a loud one shows."""
    n, margin = len(channels), (span[1] - span[0]) * (0.04 + 0.021 * min(max(map(len, channels)), 14))
    plot = _against_cue(analysis, 250, (span[0] - margin, span[1]), y_range=(0.3 - n, 0.7))
    plot.yaxis.visible = False
    sizes = np.nan_to_num(values).std(axis=1) if len(times) else np.ones(1)
    lines = (values / (7 * np.median(sizes) or 1)).clip(-1.5, 1.5) - np.arange(n)[:, None]
    step = len(times) // 2500 + 1
    plot.multi_line([times[::step]] * n, list(lines[:, ::step]), color=KIND_COLOURS[cue.kind], line_width=0.8)
    _words(plot, span[0] - margin, -np.arange(n), [name[:14] for name in channels], text_baseline="middle")
    return plot


def course_span(course: BandPowerCourse) -> tuple[float, float]:
    """The times that the trials reach, and the cue."""
    reached = course.times[np.isfinite(course.mean).any(axis=(0, 1))]
    return (min(reached[0], -0.1), reached[-1]) if len(reached) > 1 else (course.times[0], course.times[-1])


def powers(analysis: Analysis, course: BandPowerCourse) -> list[Any]:
    """A plot for each channel, all on one scale. The bands are two standard errors wide on each side."""
    reach = 1.1 * max(np.nan_to_num(np.abs(course.mean) + 2 * course.error).max(), 0.5)
    plots, span = list[Any](), course_span(course)
    for name, means, errors in zip(course.channels, course.mean, course.error, strict=True):
        plot = _against_cue(analysis, 250, span, y_range=(-reach, 1.15 * reach))
        plot.yaxis.axis_label = None if plots else "Power (dB)"
        for kind, mean, error in zip(course.kinds, means, errors, strict=True):
            at, colour = np.isfinite(mean), KIND_COLOURS[kind]
            plot.varea(course.times[at], (mean - 2 * error)[at], (mean + 2 * error)[at], color=colour, alpha=0.2)
            plot.line(course.times[at], mean[at], color=colour, line_width=2)
        _words(
            plot, span[1], [1.1 * reach], [name[:20]], text_baseline="top", text_align="right", text_font_style="bold"
        )
        plots.append(plot)
    return plots
