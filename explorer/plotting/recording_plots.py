"""Plot what was read from recordings, with Bokeh: the cues in each file, one trial's EEG, and band power by class.

``explorer.inspection`` computes what is drawn here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, HoverTool
from bokeh.plotting import figure
from numpy.typing import ArrayLike

from explorer.checks import Floats
from explorer.eeg.recordings import Signal
from explorer.inspection import BandPowerCourse, CueSummary
from explorer.loading import Analysis
from explorer.plotting.palette import CLASS_COLOURS, FONT, INK, style_axes

# Colours
KIND_COLOURS = (*CLASS_COLOURS, "#77808c")  # by ``CueSummary.kind``: class 0, class 1, and -1 for no label
BAD_SPAN_COLOUR = "#b3261e"  # bad spans and seams
CALIBRATION_COLOUR = "#d9dfe8"  # the part of a strip that calibrates
STRIP_COLOUR = "#f2f4f7"
WINDOW_COLOUR = "#e7eaef"  # the analysis window

STRIP_PIXELS = 56  # the height given to each file
STRIP_HALF_HEIGHT = 0.24  # strips are 1 apart
# By ``CueSummary.kind``, how far a cue's tick reaches below and above the middle of its strip
TICK_BELOW = (0, 0.22, 0.1)
TICK_ABOVE = (0.22, 0, 0.1)
MAX_SECONDS_ON_AXIS = 300  # the axis is in minutes if any file is longer

MAX_DRAWN_SAMPLES = 2500
CHANNEL_SPACING = 7  # in standard deviations of the median channel
MAX_NAME_LENGTH = 14  # characters of a channel's name beside its signal


class TimeAxis(NamedTuple):
    """The horizontal axis of the strips. It counts trials if the files hold features and no signals."""

    lengths: list[float]
    """Each file's length, in the axis's unit."""
    unit: float
    """The seconds, or rows of features, in one unit."""
    label: str


def time_axis(analysis: Analysis) -> TimeAxis:
    """Return the horizontal axis that ``strips`` uses for these files."""
    recordings = [recording for recording, _ in analysis.trials.files]
    signals = [recording for recording in recordings if isinstance(recording, Signal)]
    if not signals:
        return TimeAxis([len(recording.labels) for recording in recordings], 1, "Trial")
    seconds = [signal.n_times / signal.sfreq for signal in signals]
    unit, label = (60, "Minutes of signal") if max(seconds) > MAX_SECONDS_ON_AXIS else (1, "Seconds of signal")
    if any(signal.epoched for signal in signals):
        label += ", with the trials placed end to end"
    return TimeAxis([length / unit for length in seconds], unit, label)


def strips(analysis: Analysis, cues: Sequence[CueSummary], chosen: CueSummary | None) -> figure:
    """Plot each file as a strip of time, with its cues, its calibration part, and any bad spans and seams.

    File i lies along y = -i. Ticks of the first class point up and those of the second down, so that colour is not
    the only sign of a class. A dropped cue is a cross, and a triangle points at the ``chosen`` one.
    """
    lengths, unit, label = time_axis(analysis)
    n_files = len(lengths)
    x_range = (-0.006 * max(lengths), 1.01 * max(lengths))
    plot = _new_figure(STRIP_PIXELS * n_files + 50, label, x_range=x_range, y_range=(0.62 - n_files, 0.62))
    plot.yaxis.visible = False
    heights = -np.arange(n_files)
    _shade_strip(plot, heights, left=0, right=lengths, color=STRIP_COLOUR)

    titles = []
    for file, (recording, selection) in enumerate(analysis.trials.files):
        calibration_end = _calibration_end([cue for cue in cues if cue.file == file], unit, lengths[file])
        if calibration_end is not None:
            _shade_strip(plot, -file, left=0, right=calibration_end, color=CALIBRATION_COLOUR)
        if isinstance(recording, Signal):
            _mark_bad_spans_and_seams(plot, recording, -file, unit)
        title = f"{recording.name:.70}: {len(selection.kept)} trials"
        if selection.dropped:
            title += f", {len(selection.dropped)} dropped"
        titles.append(title)
    _add_texts(plot, 0, heights + 0.3, titles, text_baseline="bottom")

    kept = _cue_marks([cue for cue in cues if not cue.dropped], analysis.data.class_names, unit)
    dropped = _cue_marks([cue for cue in cues if cue.dropped], analysis.data.class_names, unit)
    ticks = plot.segment("x", "low", "x", "high", source=kept, color="colour", line_width=2)
    crosses = plot.scatter("x", "middle", source=dropped, marker="x", size=8, color=INK, line_width=1.5)
    if chosen:
        plot.scatter([chosen.at / unit], [-chosen.file - 0.32], marker="triangle", size=8, color=INK)
    plot.add_tools(HoverTool(renderers=[ticks, crosses], tooltips="@about"))
    return plot


def _shade_strip(plot: figure, height: int | np.ndarray, **options: Any) -> None:
    plot.quad(bottom=height - STRIP_HALF_HEIGHT, top=height + STRIP_HALF_HEIGHT, **options)


def _calibration_end(file_cues: Sequence[CueSummary], unit: float, file_length: float) -> float | None:
    """Return where a file's calibration ends, or None if none of its trials calibrate.

    That is halfway to the first test trial, or else at the end of the file.
    """
    calibrating = [cue.at / unit for cue in file_cues if cue.calibrates]
    if not calibrating:
        return None
    later = [cue.at / unit for cue in file_cues if cue.at / unit > calibrating[-1] and not cue.dropped]
    return (calibrating[-1] + later[0]) / 2 if later else file_length


def _mark_bad_spans_and_seams(plot: figure, signal: Signal, height: int, unit: float) -> None:
    samples_per_unit = signal.sfreq * unit
    starts, stops = np.reshape(signal.bad_spans, (-1, 2)).T.clip(0, signal.n_times) / samples_per_unit
    seams = np.array(signal.seams) / samples_per_unit
    _shade_strip(plot, height, left=starts, right=stops, color=BAD_SPAN_COLOUR, alpha=0.18)
    plot.segment(seams, height - 0.3, seams, height + 0.3, color=BAD_SPAN_COLOUR, line_width=2, line_dash=[3, 2])


def _cue_marks(cues: Sequence[CueSummary], class_names: Sequence[str], unit: float) -> ColumnDataSource:
    """Return the position, the colour and the tooltip of each cue."""
    names = [*(f"class “{name}”" for name in class_names), "no label"]
    return ColumnDataSource(
        {
            "x": [cue.at / unit for cue in cues],
            "low": [-cue.file - TICK_BELOW[cue.kind] for cue in cues],
            "high": [-cue.file + TICK_ABOVE[cue.kind] for cue in cues],
            "middle": [-cue.file + (TICK_ABOVE[cue.kind] - TICK_BELOW[cue.kind]) / 2 for cue in cues],
            "colour": [KIND_COLOURS[cue.kind] for cue in cues],
            "about": [
                f"{names[cue.kind]}: dropped, like all trials {cue.dropped}" if cue.dropped else names[cue.kind]
                for cue in cues
            ],
        }
    )


def trace(
    analysis: Analysis, cue: CueSummary, channels: list[str], times: Floats, values: Floats, span: tuple[float, float]
) -> figure:
    """Plot one trial's channels one below the other. They share a scale, so that a dead or a noisy one stands out.

    ``times`` is (n_times,), in seconds from the cue, and ``values`` is (n_channels, n_times), as from
    ``inspection.excerpt``. ``span`` is the range of times to show.
    """
    start, stop = span
    n_channels = len(channels)
    longest_name = min(max(map(len, channels)), MAX_NAME_LENGTH)
    left = start - (stop - start) * (0.04 + 0.021 * longest_name)  # leaves room for the names
    plot = _cue_locked_figure(analysis, (left, stop), y_range=(0.3 - n_channels, 0.7))
    plot.yaxis.visible = False

    amplitudes = np.nan_to_num(values).std(axis=1) if len(times) else np.ones(1)
    spacing = CHANNEL_SPACING * np.median(amplitudes) or 1
    lines = (values / spacing).clip(-1.5, 1.5) - np.arange(n_channels)[:, None]
    step = len(times) // MAX_DRAWN_SAMPLES + 1
    xs: Any = [times[::step]] * n_channels  # Bokeh's types leave out lists of arrays, which it accepts
    plot.multi_line(xs, list(lines[:, ::step]), color=KIND_COLOURS[cue.kind], line_width=0.8)
    names = [name[:MAX_NAME_LENGTH] for name in channels]
    _add_texts(plot, left, -np.arange(n_channels), names, text_baseline="middle")
    return plot


def course_span(course: BandPowerCourse) -> tuple[float, float]:
    """Return the range of times at which band power is known, widened to include the cue."""
    known_times = course.times[np.isfinite(course.mean).any(axis=(0, 1))]
    if len(known_times) > 1:
        return min(known_times[0], -0.1), known_times[-1]
    return course.times[0], course.times[-1]


def powers(analysis: Analysis, course: BandPowerCourse) -> list[figure]:
    """Plot each class's band power against time, in one figure for each channel, all on one scale.

    The shading reaches two standard errors on each side of the mean.
    """
    limit = 1.1 * max(np.nan_to_num(np.abs(course.mean) + 2 * course.error).max(), 0.5)  # dB
    span = course_span(course)
    plots: list[figure] = []
    for name, means, errors in zip(course.channels, course.mean, course.error, strict=True):
        plot = _cue_locked_figure(analysis, span, y_range=(-limit, 1.15 * limit))
        plot.yaxis.axis_label = None if plots else "Power (dB)"
        for kind, mean, error in zip(course.kinds, means, errors, strict=True):
            known = np.isfinite(mean)
            times = course.times[known]
            colour = KIND_COLOURS[kind]
            plot.varea(times, (mean - 2 * error)[known], (mean + 2 * error)[known], color=colour, alpha=0.2)
            plot.line(times, mean[known], color=colour, line_width=2)
        _add_texts(
            plot, span[1], [1.1 * limit], [name[:20]], text_baseline="top", text_align="right", text_font_style="bold"
        )
        plots.append(plot)
    return plots


def _new_figure(height: int, x_label: str, **options: Any) -> figure:
    plot = figure(height=height, sizing_mode="stretch_width", tools="", toolbar_location=None, **options)
    plot.grid.visible = False
    plot.outline_line_color = None
    plot.xaxis.axis_label = x_label
    style_axes(plot)
    return plot


def _cue_locked_figure(analysis: Analysis, x_range: tuple[float, float], y_range: tuple[float, float]) -> figure:
    """Return a figure over time from the cue, with the cue dashed and the analysis window shaded."""
    assert analysis.trials.window
    window_start, window_stop = analysis.trials.window
    plot = _new_figure(250, "Seconds after the cue", x_range=x_range, y_range=y_range)
    plot.vstrip(x0=[window_start], x1=[window_stop], color=WINDOW_COLOUR, line_width=0)
    plot.vspan(x=[0], line_color=INK, line_dash=[4, 3])
    return plot


def _add_texts(plot: figure, x: float, y: ArrayLike, texts: Sequence[str], **options: Any) -> None:
    """Write names from the user's files. Unlike a title or a tick label, a text glyph never reads one as a formula."""
    source = ColumnDataSource({"x": np.broadcast_to(x, len(texts)), "y": y, "text": list(texts)})
    plot.text("x", "y", "text", source=source, text_font=value(FONT), text_font_size="12px", text_color=INK, **options)
