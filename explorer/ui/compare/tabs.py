"""Draws each tab of Compare, as text and Bokeh figures.

A tab is a job that runs off the event loop: it yields None wherever it may be interrupted, and last its content.
Each imports its plots itself, so that HoloViews loads there too, while the first sweep is running.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from bokeh.models import LayoutDOM

from explorer.checks import InputError
from explorer.methods import CalibrationFree
from explorer.percentages import percent, points
from explorer.records import Dataset
from explorer.registry import method_class, method_label, unavailable
from explorer.simulate import SCENARIO_KNOBS
from explorer.simulate.knobs import USUAL_OFFSET
from explorer.studies import knob_studies, published, summaries
from explorer.studies.grid import REQUIRED_AXES, Grid
from explorer.studies.scores import describe_sizes
from explorer.studies.signal_studies import learning_curve, wang_differences
from explorer.ui import settings
from explorer.ui.markup import table_html, tag
from explorer.ui.stage.runs import complete_scene, start_run

# The map's colouring that is not one method's gain. It cannot be "", which Panel's Select takes for its first option.
BEST = "Best"

# The widths in pixels below which items no longer share a row.
WIDE = 700
MEDIUM = 420
NARROW = 210

# The simulated runs behind each point of a sensitivity plot.
SENSITIVITY_REPEATS = 30
SLOW_SENSITIVITY_REPEATS = 4  # if a slow method has knobs to vary

ABOUT_BANDS = (
    "This method never sees a label. In each frequency band it splits the trials into two clusters. It chooses the "
    "band where they are furthest apart (the dark bar), skipping bands where one cluster is too small (pale bars). "
    "Imagining a hand lowers the power over the opposite side of the brain, which tells it which cluster is which hand."
)


@dataclass(frozen=True, eq=False)
class TabInputs:
    """Everything that a tab may draw from."""

    values: settings.Values
    """The settings on show."""
    loaded: Dataset | None
    """The visitor's own data, if any."""
    sweep: pd.DataFrame | None
    """The sweep's results so far."""
    colour_by: str
    """The key of the method whose gain colours the map, or BEST."""
    pair: tuple[str, str]
    """The keys of the methods across and up the scatter plot."""
    grid: Grid | None = None
    """The sweep's grid."""
    preview: pd.DataFrame | None = None
    """A coarser sweep, to show where this one has not yet been."""


@dataclass(frozen=True, eq=False)
class TabContent:
    """What a tab shows."""

    introduction: str
    """HTML for above the items."""
    items: Sequence[LayoutDOM | str] = ()
    """Figures, or HTML."""
    width: int = WIDE
    """The pixels that each item needs."""
    table: pd.DataFrame | None = None
    """What "Download CSV" gives."""


TabSteps = Generator[TabContent | None, None, None]


def _introduction(title: str, text: str) -> str:
    return tag("h2", title) + tag("p", text, "quiet")


def _require_sweep(request: TabInputs) -> pd.DataFrame:
    if request.sweep is None:
        raise InputError("There are no results yet. They fill in as the study on the left runs.")
    return request.sweep


def _describe_knobs(request: TabInputs) -> str:
    return request.grid.describe_knobs() if request.grid else ""


def _describe_features(sweep: pd.DataFrame) -> str:
    """Return a sentence, after a space, if the sweep has runs that ``summaries.lowest_dimension`` leaves out."""
    if "n_features" not in sweep or sweep["n_features"].nunique() == 1:
        return ""
    return f" The results are for the runs with {sweep['n_features'].min()} features, unless they say otherwise."


def map_tab(request: TabInputs) -> TabSteps:
    """Draw the plane of r_cls and r_chg, coloured by one method's gain or by the best method."""
    from explorer.plotting import sweep_maps
    from explorer.plotting.overlays import render

    tables = [table for table in (request.preview, request.sweep) if table is not None] or [_require_sweep(request)]
    layers = [summaries.lowest_dimension(table) for table in tables]
    if request.colour_by == BEST:
        plot = sweep_maps.layered_winner_map([summaries.best_methods(layer) for layer in layers], request.loaded)
        title = "Which method wins where"
        text = (
            "Each cell has the colour of the method with the lowest mean error there. It is pale if that method is "
            "not clearly better than all the others (paired t-test, 5% level)."
        )
    else:
        gains = [summaries.gains(layer, request.colour_by) for layer in layers]
        plot = sweep_maps.layered_gain_map(gains, request.colour_by, "static", request.loaded)
        title = "Where adapting helps"
        text = (
            f"Green: {method_label(request.colour_by)} makes fewer mistakes than STATIC, which never adapts. "
            "Purple: more. White: it could be luck (the 95% interval includes zero). "
            "From 30% error to 20% is a gain of 10 percentage points."
        )
    axes = request.grid.axes if request.grid else {}
    pooled = [name for name, levels in axes.items() if len(levels) > 1 and name not in ("r_cls", "r_chg", "n_features")]
    if pooled:
        labels = " and ".join(f"“{SCENARIO_KNOBS[name].label}”" for name in pooled)
        text += f" Cells average over {labels}."
    text += _describe_features(tables[-1])
    text += f" In the app, click a cell to watch it. {_describe_knobs(request)}"
    if request.loaded:
        text += (
            " The star marks the class separation and the amount of drift in your data."
            " On real EEG, its place does not tell which method will do best."
        )
    yield TabContent(_introduction(title, text), [render(plot)], table=request.sweep)


def curves_tab(request: TabInputs) -> TabSteps:
    """Draw the error against each setting that the sweep varies."""
    from explorer.plotting import error_curves, study_plots
    from explorer.plotting.overlays import render

    sweep = _require_sweep(request)
    table = summaries.lowest_dimension(sweep)
    figures = [render(error_curves(table, "drift"))]
    if set(request.pair) <= set(table["method"]):
        figures.append(render(study_plots.one_against_another(table, *request.pair)))
    yield None
    for name in ("r_chg", "r_cls"):
        figures.append(render(error_curves(table, name)))
        yield None
    for name in sweep.columns:
        if name in SCENARIO_KNOBS and name not in REQUIRED_AXES and sweep[name].nunique() > 1:
            figures.append(render(error_curves(sweep if name == "n_features" else table, name)))
    text = (
        "All methods were tested on the same simulated runs, and lower is better. Bars and shaded bands are 95% "
        "intervals of the mean error. SHIFT is a sudden jump, GRAD a gradual slide, and BOTH a jump and then a slide. "
        f"In the scatter plot each dot is one run (at most {study_plots.MOST_POINTS:,} are drawn), and below the line "
        f"the method on the y axis did better.{_describe_features(sweep)} {_describe_knobs(request)}"
    )
    yield TabContent(_introduction("How error depends on drift and class separation", text), figures, MEDIUM, sweep)


def paper_tab(request: TabInputs) -> TabSteps:
    """Put the sweep beside the papers' table and claims."""
    sweep = _require_sweep(request)
    comparable, about_knobs = published.with_papers_knobs(sweep, request.grid) if request.grid else (sweep, "")
    cells = _paper_table(published.compare_with_paper(comparable))
    about = f"The difference is our mean error minus the paper's.{_describe_features(sweep)} {about_knobs}"
    items = [tag("h3", "Table I of the fuzzy c-means paper") + table_html(cells) + tag("p", about, "quiet")]
    claims = published.check_claims(sweep)
    if len(claims):
        rules = (
            "In brackets is a difference in mean error, in percentage points: the lower it is, the better for the "
            "claim. Of several comparisons, the least favourable is shown. “Beats” and “does not reach” need the "
            "whole 95% interval of the difference to be below zero. For “close”, “little” and “much”, the limit is "
            f"{points(published.CLOSE_ERROR, 0, plus=False)} percentage points. The papers' EEG has 6 features. "
            f"{_describe_knobs(request)}"
        )
        items.append(tag("h3", "The papers' claims") + table_html(_verdict_table(claims)) + tag("p", rules, "quiet"))
    yield TabContent(
        _introduction("Our results beside those that Liu et al. published", published.OUR_CHOICES), items, MEDIUM, sweep
    )


def _paper_table(cells: pd.DataFrame) -> pd.DataFrame:
    """Return the result of ``compare_with_paper`` as text."""
    return pd.DataFrame(
        {
            "Drift type": cells["drift"].str.upper(),
            "Method": cells["method"].map(method_label),
            "Paper's error": cells["paper"].map(percent),
            "Our error": cells["ours"].map(percent),
            "Difference (percentage points)": cells["difference"].map(points),
        }
    )


def _verdict_text(holds: bool, gap: float) -> str:
    verdict = "holds" if holds else "does not hold"
    return f"{verdict} ({points(gap)}\N{NO-BREAK SPACE}points)"


def _verdict_table(claims: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each claim, in their order, and a column of verdicts for each number of features."""
    verdicts = list(map(_verdict_text, claims["holds"], claims["gap"]))
    claims = claims.assign(verdict=verdicts, n_features="With " + claims["n_features"].astype(str) + " features")
    wide = claims.pivot(index="claim", columns="n_features", values="verdict").reindex(claims["claim"].unique())
    return wide.rename_axis(index="Claim", columns=None).reset_index()


def sensitivity_tab(request: TabInputs) -> TabSteps:
    """Draw the error against each knob of the methods on show."""
    from explorer.plotting import sensitivity_curves
    from explorer.plotting.overlays import render

    values = request.values
    data = start_run(values, request.loaded).data
    methods = [key for key in values["methods"] if not unavailable(key, data)]
    is_slow = any(method_class(key).slow and knob_studies.tunable_knobs([key]) for key in methods)
    repeats = SLOW_SENSITIVITY_REPEATS if is_slow else SENSITIVITY_REPEATS
    is_simulated = values["source"] == "features"
    source = settings.scenario(values) if is_simulated else data

    parts = []
    for part in knob_studies.sensitivity_parts(source, methods, values, repeats):
        parts.append(part)
        yield None
    table = pd.concat(parts, ignore_index=True)
    figures = []
    for knob in knob_studies.tunable_knobs(methods):
        current = {knob.name: knob_studies.knob_value(knob, values)}
        figures.append(render(sensitivity_curves(table, knob.name, current=current)))
        yield None

    text = "A knob is a setting of a method. Each plot varies one knob, and leaves the others as they are in Live. "
    if is_simulated:
        text += f"Each point is the mean error over {repeats} simulated runs."
    else:
        text += (
            "These are errors on the test trials, so a knob chosen from them would look better than it is. "
            "To choose knobs, use “Tune knobs”."
        )
    text += " Shaded bands are 95% intervals, and the dotted line marks the knob's current value."
    yield TabContent(_introduction("How much the knobs matter", text), figures, MEDIUM, table)


def means_tab(request: TabInputs) -> TabSteps:
    """Draw the path of each method's class means through the live view's run."""
    from explorer.plotting.mean_paths import time_course_thumbnail
    from explorer.plotting.overlays import render

    scene = complete_scene(start_run(request.values, request.loaded))
    methods = [method for method in scene["methods"] if "means" in method]
    figures = []
    rows = []
    for method in methods:
        # A method with features of its own has its own backdrop. Methods that share one also share their axis limits.
        backdrop = method.get("backdrop", scene["backdrop"])
        paths = [other["means"] for other in methods if other.get("backdrop") is method.get("backdrop")]
        true_means = backdrop["truth"]["means"] if backdrop["truth"] else None
        if true_means is not None:
            paths.append(true_means)
        in_view = np.vstack(paths).reshape(-1, 2)
        thumbnail = time_course_thumbnail(method["means"], true_means, method["label"], in_view)
        figures.append(render(thumbnail, stretch=False))
        for trial, means in enumerate(method["means"]):
            rows += [(method["key"], trial, name, *means[index]) for index, name in enumerate(scene["classNames"])]
        yield None

    first, second = scene["classNames"]
    text = (
        "Each plot shows where one method puts the centre (mean) of each class during the run in Live, from the first "
        f"trial (light) to the last (dark). Class “{first}” is blue, and class “{second}” is orange."
    )
    if scene["backdrop"]["truth"]:
        text += " The dashed lines are the true means, which a good method follows."
    text += " " + scene["backdrop"]["caption"]
    table = pd.DataFrame(rows, columns=["method", "trial", "class", "across", "up"])
    yield TabContent(_introduction("Time course of the class means", text), figures, NARROW, table)


def wang_tab(request: TabInputs) -> TabSteps:
    """Repeat Wang's comparison of mixtures on the live view's data."""
    from explorer.ui.export.findings import wang_heading, wang_html  # loads Matplotlib

    data = start_run(request.values, request.loaded).data
    table = wang_differences(data, knobs=request.values)
    about = tag("p", f"{data.name or 'Simulated data'}: {describe_sizes(data)}.")
    yield TabContent(wang_heading() + about, [wang_html(table)], table=table)


def bands_tab(request: TabInputs) -> TabSteps:
    """Draw the bands and clusters that the calibration-free method finds, and its learning curve."""
    from explorer.plotting import study_plots
    from explorer.plotting.overlays import render

    data, note = _data_with_signals(request)
    signals = data.signals
    assert signals
    power_scale = request.values["power_scale"]
    model = CalibrationFree(signals.sfreq, signals.ch_names, power_scale).fit(signals.calibration)
    features = model.transform(signals.calibration)
    figures = [render(study_plots.band_scores(model)), render(study_plots.clusters(model, features))]
    table = pd.DataFrame({"low": model.bands_[:, 0], "high": model.bands_[:, 1], "log_likelihood": model.band_scores_})
    summary, *warnings = model.notices_
    text = f"{ABOUT_BANDS} {note}{summary}"
    introduction = _introduction("Inside the calibration-free method", text)
    introduction += "".join(tag("p", warning, "problem") for warning in warnings)
    yield None
    if data.y_test is not None:
        table = learning_curve(data, power_scale=power_scale)
        figures.append(render(study_plots.learning_plot(table)))
    yield TabContent(introduction, figures, MEDIUM, table)


def _data_with_signals(request: TabInputs) -> tuple[Dataset, str]:
    """Return the live view's data, or simulated EEG if they have no signals, and a note to show about them."""
    values = request.values
    data = start_run(values, request.loaded).data
    note = ""
    if data.signals is None:
        offset = values["source_offset"] or USUAL_OFFSET
        data = start_run(values | {"source": "eeg", "source_offset": offset}, None).data
        note = (
            "Live is not showing EEG, so these plots use simulated EEG, "
            f"in which the brain's hand areas lie {offset:g} mm from where the method expects them. "
        )
    elif values["source"] == "eeg" and not values["source_offset"]:
        note = (
            "In this simulation the brain's hand areas lie exactly where the method expects them, which is "
            "unrealistically easy. Raise “Source offset” to move them. "
        )
    return data, note


class CompareTab(NamedTuple):
    label: str
    draw: Callable[[TabInputs], TabSteps]


# The keys are the values of the setting ``study``.
TABS = {
    "map": CompareTab("Map", map_tab),
    "curves": CompareTab("Curves", curves_tab),
    "paper": CompareTab("Papers", paper_tab),
    "sensitivity": CompareTab("Sensitivity", sensitivity_tab),
    "means": CompareTab("Time course", means_tab),
    "wang": CompareTab("Mixtures", wang_tab),
    "bands": CompareTab("Calibration-free", bands_tab),
}
SWEEP_TABS = ("map", "curves", "paper")  # the others study the live view's data, and need no sweep


def report_items(request: TabInputs, tabs: Sequence[str]) -> list[LayoutDOM | str]:
    """Return the HTML and figures of these tabs, drawn afresh, since a Bokeh figure can be on one page only."""
    items: list[LayoutDOM | str] = []
    for tab in tabs:
        for content in TABS[tab].draw(request):
            if content:
                items += [content.introduction, *content.items]
    return items
