"""Make the Matplotlib figures that the ``plot`` methods return.

pyplot does not know of them. So a loop that makes hundreds leaks none, any thread may make one, and a notebook shows
one only as a cell's last line, and not again when the cell ends.

>>> figure, (axes,) = new_figure(4, 3)
>>> figure_and_axes(axes, 4, 3) == (figure, axes)
True
"""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from explorer.checks import InputTypeError
from explorer.plotting.palette import AXIS_COLOUR, INK

LABEL_COLOUR = "#5a6472"
FONT_POINTS = 8.5
PIXEL_RATIO = 2  # a notebook gets this many pixels for each one that it shows, which keeps dense screens sharp


class ResultFigure(Figure):
    """A Figure that displays itself in a notebook, and whose ``show`` works in a script."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Draw the figure for IPython, which has no way of its own until pyplot has been used, and then prefers it."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=PIXEL_RATIO * self.dpi)
        return file.getvalue(), {"width": round(self.bbox.width)}

    def show(self, warn: bool = True) -> None:
        """Show the figure as ``pyplot.show`` does: in a window, which a script waits for, or below a notebook's cell.

        Parameters
        ----------
        warn : bool, default True
            Ignored. It is accepted because Matplotlib's own figures take it.
        """
        from matplotlib import pyplot

        # pyplot adopts whatever FigureClass returns. pyplot.figure(self) would do, but only from Matplotlib 3.11.
        pyplot.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        pyplot.show()
        if not pyplot.isinteractive():  # in an interactive session the window is still open
            pyplot.close(self)


def new_figure(width: float, height: float, n_panels: int = 1, *, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    """Return a figure of this size in inches, and its row of panels in the app's style."""
    # A plain constrained layout can push a title off the top of a panel that has a fixed shape.
    # The background is opaque, so that the dark text is legible in a dark notebook too.
    figure = ResultFigure((width, height), layout="compressed", facecolor="white")
    panels = list(figure.subplots(1, n_panels, squeeze=False, sharey=share_y, subplot_kw={"facecolor": "white"})[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(AXIS_COLOUR)
        axes.tick_params(color=AXIS_COLOUR, labelcolor=INK, labelsize=FONT_POINTS)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set(size=FONT_POINTS, color=LABEL_COLOUR)
    return figure, panels


def figure_and_axes(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """Return the user's axes, in their own style, and their figure. Without any, make a figure of this size."""
    if ax is None:
        figure, (axes,) = new_figure(width, height)
        return figure, axes
    if not isinstance(ax, Axes):
        raise InputTypeError(f"ax must be one Matplotlib Axes, but got {type(ax).__name__}. Give one, such as axes[0].")
    return ax.figure.figure, ax  # the axes may be in a subfigure, whose own `figure` is the whole one
