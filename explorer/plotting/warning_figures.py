"""Draw the evidence for each sign of a misreading, with a title and a caption that say how to read it."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from explorer.plotting.figures import FONT_POINTS, LABEL_COLOUR, new_figure
from explorer.plotting.palette import CLASS_COLOURS, INK
from explorer.result_warnings import CloseCues, OddChannels, ResultWarning, WrongTime

WIDTH = 8.6  # inches
SUSPECT_COLOUR = "#b3261e"
PLAIN_COLOUR = "#9aa3b0"
WINDOW_COLOUR = "#dfe3ea"
N_CLOSE_UP_CUES = 8
MAX_DRAWN_CUES = 2000
MAX_BARS = 8
MAX_ODD_BARS = 5
MAX_NAME_LENGTH = 18  # characters
MAX_DRAWN_SAMPLES = 2000

_SEPARATION = "Separation of the classes"
_ABOUT_SEPARATION = (
    "Separation is the distance between the classes in standard deviations, cross-validated on the calibration trials: "
    "0 is guessing, 1 is about 31% error, and 2 about 16%."
)


class Picture(NamedTuple):
    title: str
    figure: Figure
    caption: str


def warning_picture(warning: ResultWarning) -> Picture:
    """Return the picture of one warning."""
    if isinstance(warning, CloseCues):
        return _close_cues(warning)
    if isinstance(warning, WrongTime):
        return _wrong_time(warning)
    return _odd_channels(warning)


def _close_cues(warning: CloseCues) -> Picture:
    figure, (whole, close_up) = new_figure(WIDTH, 1.9, 2)
    times = warning.cue_times
    whole.axhspan(0, 1, color=WINDOW_COLOUR, alpha=0.5, linewidth=0)
    whole.vlines(times[:: len(times) // MAX_DRAWN_CUES + 1], 0, 1, color=SUSPECT_COLOUR, linewidth=0.8)
    whole.set(xlim=(-0.02 * warning.duration, warning.duration), ylim=(-0.6, 1.6))
    _set_title(whole, f"The whole recording, with its {len(times)} cues")

    n_shown = min(N_CLOSE_UP_CUES, len(times))
    first = np.argmin(times[n_shown - 1 :] - times[: len(times) - n_shown + 1])
    shown = times[first : first + n_shown]
    start, stop = warning.window
    rows = -np.arange(n_shown)
    close_up.barh(rows, stop - start, 0.7, shown + start, color=PLAIN_COLOUR)
    close_up.vlines(shown, rows - 0.4, rows + 0.4, color=SUSPECT_COLOUR, linewidth=1.5)
    close_up.use_sticky_edges = False
    close_up.ticklabel_format(axis="x", useOffset=False)
    _set_title(close_up, f"Close-up: {n_shown} cues in a row, and the window of each")
    for axes in (whole, close_up):
        axes.set(xlabel="Seconds into the recording", yticks=[])
        axes.spines["left"].set_visible(False)
    caption = (
        "Each red tick is a cue, and each grey bar is the EEG that its trial uses. In a recording that was read "
        "rightly, the cues are spread out, and each bar ends before the next begins."
    )
    return Picture("When the cues come", figure, caption)


def _wrong_time(warning: WrongTime) -> Picture:
    figure, (axes,) = new_figure(WIDTH, 2.3)
    axes.axvspan(*warning.window, color=WINDOW_COLOUR, linewidth=0)
    axes.axvspan(*warning.found, color=SUSPECT_COLOUR, alpha=0.13, linewidth=0)
    axes.axvline(0, color=INK, linestyle=(0, (4, 3)), linewidth=1)
    axes.plot(warning.times, warning.separations, color=INK, marker="o", markersize=3)
    axes.hlines(warning.found_separation, *warning.found, color=SUSPECT_COLOUR, linewidth=2.5)
    axes.set(xlabel="Seconds after the cue (the dashed line)", ylabel=_SEPARATION)
    highest = np.nanmax([1, warning.found_separation, *warning.separations])
    axes.set_ylim(-0.03 * highest, 1.1 * highest)
    axes.xaxis.set_major_locator(MaxNLocator(14, integer=True))

    # The two labels run away from each other, so they cannot collide.
    found_is_later = warning.found[0] > warning.window[0]
    border = (np.mean(warning.window) + np.mean(warning.found)) / 2
    labels = [
        (warning.window, "the window in use", LABEL_COLOUR, not found_is_later),
        (warning.found, "clearly better" if warning.is_better else "before the cue", SUSPECT_COLOUR, found_is_later),
    ]
    for (start, stop), text, colour, is_later in labels:
        axes.annotate(
            text,
            (max(start, border) if is_later else min(stop, border), 1),
            (3 if is_later else -3, 3),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            horizontalalignment="left" if is_later else "right",
            color=colour,
            size=FONT_POINTS,
            weight="bold",
        )
    caption = (
        "Each dot is the middle of a window that was tried, and the red bar is what the warning is about. If the cues "
        f"were read rightly, the dots are low before the cue and highest in the grey window. {_ABOUT_SEPARATION}"
    )
    return Picture("When the classes differ", figure, caption)


def _odd_channels(warning: OddChannels) -> Picture:
    has_examples = warning.examples is not None
    figure, (bars, *traces) = new_figure(WIDTH if has_examples else WIDTH / 2, 2.2, 3 if has_examples else 1)
    n_odd = min(warning.n_odd, MAX_ODD_BARS)
    shown = [*range(n_odd), *range(warning.n_odd, len(warning.names))][:MAX_BARS]
    colours = [SUSPECT_COLOUR if channel < warning.n_odd else PLAIN_COLOUR for channel in shown]
    rows = -np.arange(len(shown))
    separations = np.nan_to_num(warning.separations[shown])
    # A copy of the labels has no spread within a class, and its bar would leave the others too short to see.
    longest = min(separations.max(), 20)
    drawn = bars.barh(rows, separations.clip(max=longest), 0.7, color=colours)
    texts = [f"{value:.1f}" if value <= longest else f"over {longest:g}" for value in separations]
    bars.bar_label(drawn, texts, padding=3, size=FONT_POINTS, color=INK)
    bars.set_yticks(rows, [_short(warning.names[channel]) for channel in shown], parse_math=False)
    bars.set(xlabel=_SEPARATION, xlim=(0, 1.3 * longest))
    noun = "column" if warning.are_features else "channel"
    _set_title(bars, f"Each {noun} on its own")

    caption = f"The red bars are the suspect {noun}s, and the grey bars the best of the others. "
    if warning.examples is not None and warning.times is not None:
        caption += "Beside them is one trial of each class, in a suspect channel and in another. "
        step = len(warning.times) // MAX_DRAWN_SAMPLES + 1
        titles = (f"{_short(warning.names[0])} (suspect)", f"{_short(warning.names[warning.n_odd])}, for comparison")
        for axes, trials, title in zip(traces, warning.examples, titles, strict=True):
            spacing = 1.15 * np.ptp(trials, axis=1).max() or 1
            for row, trial in enumerate(trials):
                centred = (trial - (trial.max() + trial.min()) / 2) / spacing
                axes.plot(warning.times[::step], centred[::step] - row, color=CLASS_COLOURS[row], linewidth=0.6)
            axes.set_yticks([0, -1], [f"class “{_short(name)}”" for name in warning.example_classes], parse_math=False)
            axes.set(xlabel="Seconds after the cue", ylim=(-1.55, 0.55))
            _set_title(axes, title)
    return Picture(f"Which {noun}s tell the classes apart", figure, caption + _ABOUT_SEPARATION)


def _short(name: str) -> str:
    return name[:MAX_NAME_LENGTH]


def _set_title(axes: Axes, text: str) -> None:
    axes.set_title(text, size=FONT_POINTS, color=INK, loc="left", weight="bold", parse_math=False)
