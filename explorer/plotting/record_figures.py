"""Plot a Dataset and a Trace for a paper: the stage's plane and marks, on axes that have labels and ticks."""

import math
from dataclasses import replace
from numbers import Integral

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from explorer.checks import Floats, InputError, Ints
from explorer.methods import METHODS
from explorer.percentages import percent
from explorer.plotting import scene
from explorer.plotting import stage_marks as marks
from explorer.plotting.figures import FONT_POINTS, figure_and_axes, new_figure
from explorer.plotting.palette import CLASS_COLOURS, INK, SPARE_COLOURS, Dashes, matplotlib_line_style, method_style
from explorer.plotting.plane import TRIALS_PER_BLOCK, Plane, drawing_plane, plane_for
from explorer.plotting.stage_marks import CLASS_MARKERS, GREY, LegendEntry, Style
from explorer.records import Dataset, ReplayInputs, Trace

KINDS = ("model", "error", "scores")
PLANE_INCHES = (5.2, 4.6)
PLANE_SHAPE = 0.85  # the height of a plot of the plane, over its width
CURVE_INCHES = (4.9, 2.9)
TWO_PANEL_INCHES = (8.8, 4.0)
TITLE_POINTS = 9.5
LEGEND_ROW_INCHES = 0.15
MAX_TITLE_LENGTH = 44  # characters

WINDOW_TRIALS = 40  # of a running mean, as in the app's timeline
MIN_WINDOWS = 4  # the window shrinks until this many fit into a short run
MAX_BLOCKS = 4  # a path through the means of more blocks is mostly noise
MIN_TRIALS_FOR_ELLIPSE = 3
FAR_OUT = 3  # Tukey's fence, in interquartile ranges. Trials beyond it would shrink the picture, so they are left out
VIEW_MARGIN = 0.05  # as a share of the view's size
MAX_OPAQUE_TRIALS = 300  # more are drawn fainter, so that they do not hide each other


def dataset_figure(data: Dataset, ax: Axes | None) -> Figure:
    """Do the work of ``Dataset.plot``."""
    figure, axes = figure_and_axes(ax, *PLANE_INCHES)
    if ax is None:
        axes.set_box_aspect(PLANE_SHAPE)
    entries = _draw_dataset(axes, data)
    _add_title(axes, data.name, INK)
    if ax is None:
        _add_legend_below(figure, entries, n_rows=2)
    else:
        _add_legend_inside(axes, entries[:4], n_columns=2)  # the classes, calibration and test
    return figure


def trace_figure(trace: Trace, kind: str | None, trial: int | None, ax: Axes | None) -> Figure:
    """Do the work of ``Trace.plot``."""
    n_test = len(trace.predictions)
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no kind of plot {kind!r:.40}. Choose from {', '.join(KINDS)}.")
    if trial is not None and not (isinstance(trial, Integral) and 0 <= trial <= n_test):
        raise InputError(f"There is no test trial {trial!r:.40}. Choose a whole number from 0 to {n_test}.")
    if kind == "error" and trace.mistakes is None:
        raise InputError("The test trials have no labels, so there is no error to plot. Use kind='scores'.")

    inputs = trace._inputs or _stand_in_inputs(trace)
    if kind is None and ax is None:
        figure, panels = new_figure(*TWO_PANEL_INCHES, n_panels=2)
        kinds = ["model", "scores" if trace.mistakes is None else "error"]
    else:
        kinds = [kind or "model"]
        figure, axes = figure_and_axes(ax, *(PLANE_INCHES if kinds == ["model"] else CURVE_INCHES))
        panels = [axes]

    for axes, panel_kind in zip(panels, kinds, strict=True):
        if ax is None and "model" in kinds:
            axes.set_box_aspect(PLANE_SHAPE)
        if panel_kind == "error":
            _draw_error(axes, trace, inputs)
            _draw_time_axis(axes, inputs.data, trial)
        elif panel_kind == "scores":
            _draw_scores(axes, trace, inputs)
            _draw_time_axis(axes, inputs.data, trial)
        else:
            entries = _draw_model(axes, trace, inputs, n_test if trial is None else int(trial))
            if ax is None:
                _add_legend_below(figure, entries, n_rows=2 if len(panels) == 2 else 4)
            else:
                _add_legend_inside(axes, entries[:2], n_columns=2)  # the classes. More would hide the data
    return figure


def _draw_dataset(axes: Axes, data: Dataset) -> list[LegendEntry]:
    plane = _labelled_plane(axes, data)
    scenery = scene.backdrop(data, plane)
    calibration = scenery["calibration"]
    test = scenery["test"]
    n_blocks = min(max(data.n_test // TRIALS_PER_BLOCK, 1), MAX_BLOCKS)
    opacity = max(min(MAX_OPAQUE_TRIALS / (len(calibration) + len(test)), 1) ** 0.5, 0.2)
    entries = marks.class_entries(data.class_names)

    for c, colour in enumerate(CLASS_COLOURS):
        points = calibration[scenery["calibrationClasses"] == c]
        style: Style = {"marker": CLASS_MARKERS[c], "ls": "", "color": colour, "mfc": "none", "mew": 0.6}
        axes.plot(*points.T, ms=3.5, alpha=0.5 * opacity, gid="calibration", **style)
        _draw_spread(axes, points, colour, "--", data)

    # Without test labels, only the mean of all trials can be followed.
    if scenery["testClasses"] is None:
        groups = [(np.ones(len(calibration), bool), np.ones(len(test), bool), GREY, "s")]
    else:
        groups = [
            (scenery["calibrationClasses"] == c, scenery["testClasses"] == c, colour, CLASS_MARKERS[c])
            for c, colour in enumerate(CLASS_COLOURS)
        ]
    blocks = np.array_split(np.arange(data.n_test), n_blocks)
    paths = []
    for in_calibration, in_test, colour, marker in groups:
        axes.plot(*test[in_test].T, marker, ms=3.8, mew=0, color=colour, alpha=0.55 * opacity, gid="test")
        _draw_spread(axes, test[in_test], colour, "-", data)
        means = [data.X_calibration[in_calibration].mean(axis=0)]
        means += [data.X_test[block][in_test[block]].mean(axis=0) for block in blocks if in_test[block].any()]
        paths.append(plane.points(np.array(means)))
        if data.n_features == 1:  # height is free, so it keeps the steps of the path apart
            paths[-1][:, 1] = np.linspace(-0.6, 0.6, len(means))
        _draw_drift(axes, paths[-1], colour, marker)

    _set_view(axes, data, [calibration, test], np.vstack(paths))
    is_labelled = data.y_test is not None
    entries.append(("calibration", {"marker": "o", "mfc": "white", "color": GREY, "ls": "--"}))
    entries.append(("test" if is_labelled else "test, no labels", {"marker": groups[0][3], "color": GREY, "ls": "-"}))
    entries.append(("path of the mean" if is_labelled else "mean of all trials", {"marker": ".", "ls": "-", "lw": 1.2}))
    if data.n_features > 1:
        entries.append(("ellipses: 1 SD", {}))
    return entries


def _draw_spread(axes: Axes, points: Floats, colour: str, line_style: str, data: Dataset) -> None:
    """Draw the ellipse one standard deviation from the mean of some trials."""
    if data.n_features > 1 and len(points) >= MIN_TRIALS_FOR_ELLIPSE:
        ellipse = np.cov(points.T)[np.triu_indices(2)]
        axes.plot(*marks.outline(points.mean(axis=0), ellipse), color=colour, ls=line_style, lw=1.5, zorder=3)


def _draw_drift(axes: Axes, path: Floats, colour: str, marker: str) -> None:
    """Draw a mean's path, from a hollow mark at the calibration to a filled one at the last block of test trials."""
    axes.plot(*path.T, ".-", color=INK, lw=1.2, ms=5, zorder=4, gid="drift")
    axes.plot(*path[0], marker, ms=9, color=colour, mfc="white", mew=1.8, zorder=5)
    if len(path) > 1:
        axes.plot(*path[-1], marker, ms=9, color=colour, mec=INK, mew=1, zorder=5)


def _draw_model(axes: Axes, trace: Trace, inputs: ReplayInputs, t: int) -> list[LegendEntry]:
    data = trace.space or inputs.data
    has_trials = trace.space is not None or trace._inputs is not None
    plane = _labelled_plane(axes, data)
    scenery = scene.backdrop(data, plane)
    # The plane is already that of the method's own features, and the key only chooses a style, which is replaced.
    method = scene.project_trace(scene.describe_method("static"), replace(trace, space=None), data, plane)
    method["colour"], method["dashes"] = _method_style(inputs)
    # The view is the same at every trial, so that figures of several can stand side by side.
    means = method["means"].reshape(-1, 2)
    if has_trials:
        grid = _set_view(axes, data, [scenery["calibration"], scenery["test"]], means)
    else:
        reach = 2 * np.sqrt(method["ellipses"][..., [0, 2]].clip(0)).reshape(-1, 2)  # two standard deviations
        grid = _set_view(axes, data, [], np.vstack([means - reach, means + reach]))

    entries = marks.class_entries(data.class_names)
    if has_trials:
        marks.draw_trials(axes, scenery, method, t)
        marks.mark_outliers_and_mistakes(axes, scenery, method, t)
        entries.append(("calibration", {"marker": "o", "ms": 3.5, "mew": 0, "color": GREY, "alpha": 0.5}))
        if t:
            recent = f"trials {marks.recent_trials(t).start + 1}–{t}"
            name = f"{recent}, as predicted" if trace.mistakes is None else recent
            entries.append((name, {"marker": "o", "ms": 5.5, "mew": 0, "color": GREY}))
        if t and trace.mistakes is not None:
            entries.append(marks.MISTAKE_ENTRY)
        if marks.judges_outliers(method):
            entries.append(("outlier", marks.OUTLIER_STYLE))
    marks.draw_model(axes, grid, method, t, alone=True)
    entries.append(("estimated mean, 1 SD", marks.MEAN_ENTRY[1]))
    entries.append(("boundary (cross-section)" if data.n_features > 2 else "boundary", marks.boundary_style(method)))
    if scenery["truth"]:
        marks.draw_truth(axes, grid, scenery["truth"], t)
        entries.extend(marks.TRUTH_ENTRIES)
    moment = f"after trial {t}" if t else "as calibrated"
    _add_title(axes, f"{inputs.method} {moment}", method["colour"])
    return entries


def _draw_error(axes: Axes, trace: Trace, inputs: ReplayInputs) -> None:
    assert trace.mistakes is not None
    trials, errors = _running_mean(trace.mistakes)
    window = trials[0]

    earlier_curves = [line for line in axes.lines if line.get_gid() == "error"]
    colour, dashes = _method_style(inputs)
    if any(line.get_color() == colour for line in earlier_curves):  # the same method with other knobs
        colour = SPARE_COLOURS[(len(earlier_curves) - 1) % len(SPARE_COLOURS)]
        dashes = (2 * len(earlier_curves), 3)
    name = f"{marks.shortened(inputs.method, MAX_TITLE_LENGTH)}: {percent(trace.mistakes.mean())} overall"
    if inputs.uses_labels:
        name += " (uses labels)"
    # Each name follows a space, because a legend skips any that starts with an underscore.
    style: Style = {"color": colour, "ls": matplotlib_line_style(dashes), "marker": "o" if len(trials) == 1 else ""}
    axes.plot(trials, errors, lw=1.6, label=" " + name.replace("$", r"\$"), gid="error", **style)
    if not earlier_curves:
        axes.axhline(0.5, color=GREY, lw=0.8, ls="--", label=" chance", zorder=1)
        if truth := inputs.data.truth:
            axes.axhline(truth.bayes_error, color=GREY, lw=1.2, ls=":", label=f" Bayes floor: {truth.bayes_error:.1%}")

    handles, _ = axes.get_legend_handles_labels()
    handles.sort(key=lambda handle: handle.get_gid() != "error")  # the methods first
    legend = axes.legend(
        handles=handles, loc="upper left", edgecolor="none", framealpha=1, fontsize=8, labelspacing=0.3
    )
    legend.set_in_layout(False)
    highest = max(0.5, errors.max(), *(np.max(np.asarray(line.get_ydata())) for line in earlier_curves))
    legend_share = min((len(handles) + 1) * LEGEND_ROW_INCHES * axes.figure.dpi / axes.bbox.height, 0.5)
    axes.set_ylim(-0.01, highest / (1 - legend_share))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.set_yticks([tick for tick in np.linspace(0, 1, 11) if tick <= highest + 0.05])
    axes.set_ylabel(f"Error in the last {window} trials" if window > 1 else "Error on each trial")


def _draw_scores(axes: Axes, trace: Trace, inputs: ReplayInputs) -> None:
    data = inputs.data
    if data.y_test is None:
        # The median of both classes together would jump from one to the other. Their mean shows any bias.
        trials, means = _running_mean(trace.scores)
        axes.plot(np.arange(data.n_test) + 1, trace.scores, "o", color=GREY, ms=3.2, alpha=0.45, mew=0)
        axes.plot(trials, means, color=INK, lw=2)
        entries: list[LegendEntry] = [(f"mean of the last {trials[0]} trials", {"ls": "-", "lw": 2})]
    else:
        from explorer.plotting import score_figures  # loads pandas and the studies

        for group in score_figures.trial_groups(data):
            score_figures.draw_outputs(axes, trace.scores, group)
        entries = [*marks.class_entries(data.class_names), ("running median", {"ls": "-", "lw": 2, "color": GREY})]
    axes.axhline(0, color=INK, lw=0.8)
    first, second = (marks.shortened(name, 13) for name in data.class_names)
    axes.set_ylabel(f"{first} ←  score  → {second}", parse_math=False)
    _add_title(axes, inputs.method, _method_style(inputs)[0])
    _add_legend_inside(axes, entries, n_columns=1)


def _running_mean(values: NDArray[np.bool_] | Floats) -> tuple[Ints, Floats]:
    """Return each trial, counted from 1, that ends a whole window, and the mean of the values in that window."""
    window = min(WINDOW_TRIALS, max(len(values) // MIN_WINDOWS, 1))
    return np.arange(window, len(values) + 1), np.convolve(values, np.ones(window), "valid") / window


def _draw_time_axis(axes: Axes, data: Dataset, trial: int | None) -> None:
    """Label the test trials, and mark where sessions start and the trial that was asked for."""
    axes.set(xlabel="Test trial", xlim=(0, data.n_test + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    for _, start in data.sessions[1:]:
        axes.axvline(start + 0.5, color=GREY, lw=0.6, alpha=0.5, zorder=0)
    if len(data.sessions) > 1:
        axes.set_xlabel("Test trial (grey lines divide the sessions)")
    if trial is not None:
        axes.axvline(trial, color=INK, lw=0.8, zorder=0)


def _labelled_plane(axes: Axes, data: Dataset) -> Plane:
    """Label the axes, and return their plane. It is the stage's, but features that are drawn keep their own units."""
    plane = plane_for(data)
    names: tuple[str, ...]
    if not plane.along_features:
        names = ("Along the calibration classifier (within-class SD)", "Main remaining drift (within-class SD)")
    else:
        plane = drawing_plane(data.n_features)
        names = (*data.feature_names, "(height only spreads the marks out)")
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[1], parse_math=False)
    if data.n_features == 1:
        axes.set_yticks([])
    return plane


def _set_view(axes: Axes, data: Dataset, clouds: list[Floats], means: Floats) -> marks.ViewGrid:
    """Bring into view all of ``means``, and each cloud of trials but for those that are far out, which are counted."""
    in_view = [means]
    for points in clouds:
        lower, upper = np.quantile(points, [0.25, 0.75], axis=0)
        reach = FAR_OUT * (upper - lower)
        in_view.append(points[((points >= lower - reach) & (points <= upper + reach)).all(axis=1)])
    low = np.vstack(in_view).min(axis=0)
    high = np.vstack(in_view).max(axis=0)
    margin = VIEW_MARGIN * np.where(high > low, high - low, (high - low).max() or 1)
    if data.n_features == 1:
        grid = marks.ViewGrid(np.array([low[0] - margin[0], -1.1]), np.array([high[0] + margin[0], 1.1]))
    else:
        axes.apply_aspect()  # so that the axes have the shape that they will be drawn in
        grid = marks.ViewGrid.filling(axes, low - margin, high + margin)
        if axes.get_box_aspect() is None:  # a layout may yet change their shape
            axes.set_aspect("equal")
    grid.set_limits(axes)

    trials = np.vstack([np.empty((0, 2)), *clouds])
    if n_hidden := np.count_nonzero(((trials < grid.low) | (trials > grid.high)).any(axis=1)):
        note = f"{n_hidden} of {len(trials)} trials out of view"
        axes.text(0.99, 0.01, note, transform=axes.transAxes, ha="right", va="bottom", size=7.5, color=GREY)
    return grid


def _add_title(axes: Axes, title: str, colour: str) -> None:
    """Add a title in the usual place, so that the user's own ``set_title`` replaces it."""
    text = marks.shortened(title, MAX_TITLE_LENGTH)
    axes.set_title(text, size=TITLE_POINTS, weight="bold", color=colour, parse_math=False)


def _add_legend_below(figure: Figure, entries: list[LegendEntry], n_rows: int) -> None:
    options: Style = {"loc": "outside lower center", "frameon": False, "labelcolor": INK, "fontsize": FONT_POINTS}
    marks.add_legend(figure, entries, ncols=math.ceil(len(entries) / n_rows), handletextpad=0.4, **options)


def _add_legend_inside(axes: Axes, entries: list[LegendEntry], n_columns: int) -> None:
    options: Style = {"loc": "best", "edgecolor": "none", "fontsize": 7.5, "labelspacing": 0.3, "columnspacing": 0.8}
    marks.add_legend(axes, entries, ncols=n_columns, handletextpad=0.3, **options)


def _method_style(inputs: ReplayInputs) -> tuple[str, Dashes]:
    """Return the colour and the dashes that the method has in the app, or plain ink if it is not registered."""
    keys = [key for key, method in METHODS.items() if method.label == inputs.label]
    return method_style(keys[0]) if keys else (INK, ())


def _stand_in_inputs(trace: Trace) -> ReplayInputs:
    """Return inputs for a Trace that an older release pickled without them.

    The trials are made up, and serve only to choose the plane. They are never drawn.
    """
    if trace.space is not None:
        return ReplayInputs("Model", {}, False, False, trace.space)
    # Points on both sides of each calibrated mean, along each principal axis, have exactly the class's covariance.
    variances, directions = np.linalg.eigh(trace.covariances[0])
    n_features = trace.means.shape[2]
    offsets = np.sqrt(n_features - 0.5) * (directions * np.sqrt(variances.clip(0))[:, None]).transpose(0, 2, 1)
    points = trace.means[0][:, None] + np.concatenate([offsets, -offsets], axis=1)
    labels = np.repeat([0, 1], points.shape[1])
    predicted = [trace.predictions[trace.scores <= 0], trace.predictions[trace.scores > 0]]
    names = tuple(str(each[0]) if len(each) else "other class" for each in predicted)
    data = Dataset(np.vstack(points), labels, trace.means[1:].mean(axis=1), class_names=names)
    return ReplayInputs("Model", {}, False, False, data)
