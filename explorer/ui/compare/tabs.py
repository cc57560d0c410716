"""What each tab of Compare shows. These run off the event loop, and return text and Bokeh figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from explorer.checks import InputError
from explorer.methods import CalibrationFree
from explorer.plotting import sweep_maps
from explorer.records import Dataset
from explorer.registry import method_class, method_label, unavailable
from explorer.simulate import SCENARIO_KNOBS
from explorer.simulate.knobs import USUAL_OFFSET
from explorer.studies import knob_studies, published, summaries
from explorer.studies.grid import ALWAYS, Grid
from explorer.studies.scores import sizes
from explorer.studies.signal_studies import learning_curve, wang_differences
from explorer.ui import settings
from explorer.ui.markup import table_html, tag
from explorer.ui.stage.runs import complete_scene, start_run
from explorer.ui.workers import Steps

# The map's colouring that is not one method's gain. It cannot be "", which Panel's Select takes for its first option.
BEST = "Best"


@dataclass(frozen=True, eq=False)
class Request:
    """Everything that a tab may draw from."""

    values: settings.Values
    loaded: Dataset | None
    sweep: pd.DataFrame | None
    colour_by: str
    pair: tuple[str, str]
    grid: Grid | None = None
    """Of the sweep."""
    preview: pd.DataFrame | None = None
    """A coarser sweep, to show where this one has not yet been."""


@dataclass(frozen=True, eq=False)
class Content:
    introduction: str
    items: list[Any] = field(default_factory=list)
    """Figures, or HTML, each at least ``width`` pixels wide."""
    width: int = 700
    table: pd.DataFrame | None = None
    """What "Download CSV" gives."""


def _intro(title: str, text: str) -> str:
    return tag("h2", title) + tag("p", text, "quiet")


def _swept(request: Request) -> pd.DataFrame:
    if request.sweep is None:
        raise InputError("There are no results yet. They fill in as the study on the left runs.")
    return request.sweep


def _knobs(request: Request) -> str:
    return request.grid.describe_knobs() if request.grid else ""


def map_tab(request: Request) -> Steps:
    tables = [table for table in (request.preview, request.sweep) if table is not None] or [_swept(request)]
    layers, axes = [summaries.lowest_dimension(table) for table in tables], request.grid.axes if request.grid else {}
    if request.colour_by != BEST:
        figure = sweep_maps.gain_map(
            [summaries.gains(own, request.colour_by) for own in layers], request.colour_by, request.loaded
        )
        title = "Where adapting pays"
        text = "Green is better than STATIC and purple worse. White is a tie: the 95% interval includes zero."
    else:
        figure = sweep_maps.winner_map([summaries.best_methods(own) for own in layers], request.loaded)
        title = "Which method wins where"
        text = "Each cell has the colour of the lowest error. It is pale in a tie (paired t-test, 5%)."
    pooled = [name for name, levels in axes.items() if len(levels) > 1 and name not in ("r_cls", "r_chg", "n_features")]
    text += f" Each cell pools every {' and '.join(SCENARIO_KNOBS[name].label.lower() for name in pooled)}." * bool(
        pooled
    )
    text += f" In the app, a click opens a cell live. {_knobs(request)}"
    if request.loaded:
        text += " The star is where your data measure. On real EEG that does not tell which method will do best."
    yield Content(_intro(title, text), [figure], table=request.sweep)


def curves_tab(request: Request) -> Steps:
    from explorer.plotting import study_plots  # loads HoloViews

    everything = _swept(request)
    table = summaries.lowest_dimension(everything)
    figures = [study_plots.error_by_drift(summaries.mean_errors(table))]
    if set(request.pair) <= set(table["method"]):
        figures.append(study_plots.one_against_another(table, *request.pair))
    yield None
    for axis in (study_plots.R_CHG, study_plots.R_CLS):
        figures.append(study_plots.error_curves(summaries.mean_errors(table, axis[0]), axis))
        yield None
    for name in (name for name in everything if name in SCENARIO_KNOBS and name not in ALWAYS):
        if everything[name].nunique() > 1:
            figures.append(
                study_plots.error_curves(summaries.mean_errors(everything, name), (name, SCENARIO_KNOBS[name].label))
            )
    text = (
        "All methods saw the same samples. Bars and bands are 95% intervals, given repeats. In the scatter plot "
        f"each point is one data set, up to {study_plots.MOST_POINTS:,} of them. {_knobs(request)}"
    )
    yield Content(_intro("The papers' figures", text), figures, 420, everything)


def paper_tab(request: Request) -> Steps:
    table = _swept(request)
    beside, knobs = published.with_papers_knobs(table, request.grid) if request.grid else (table, "")
    cells = published.compare_with_paper(beside)
    cells = cells.assign(drift=cells["drift"].str.upper(), method=cells["method"].map(method_label))
    claims = published.check_claims(table)
    items = [tag("h3", "Table I of the fuzzy c-means paper") + table_html(cells) + tag("p", knobs, "quiet")]
    if len(claims):
        verdicts = [f"{'holds' if row.holds else 'does not hold'} ({row.gap:+.3f})" for row in claims.itertuples()]
        claims = claims.assign(verdict=verdicts, n_features=claims["n_features"].astype(str) + " features")
        claims = claims.pivot(index="claim", columns="n_features", values="verdict").reindex(claims["claim"].unique())
        rules = (
            "“Beats” needs a paired 95% interval below zero; “close” and “little” mean within 0.02. In brackets: the "
            f"least favourable difference in error. The papers' EEG has 6 features. {_knobs(request)}"
        )
        shown = table_html(claims.rename_axis(columns=None).reset_index())
        items.append(tag("h3", "The papers' claims") + shown + tag("p", rules, "quiet"))
    yield Content(_intro("Beside the papers", published.OUR_CHOICES), items, 420, table)


def sensitivity_tab(request: Request) -> Steps:
    from explorer.plotting import study_plots  # loads HoloViews

    values = request.values
    data = start_run(values, request.loaded).data
    simulated = values["source"] == "features"
    methods = [key for key in values["methods"] if not unavailable(key, data)]
    repeats = 4 if any(method_class(key).slow and knob_studies.knobs_of([key]) for key in methods) else 30
    text = (
        f"Each point is a mean over {repeats} samples at the live view's settings."
        if simulated
        else "These are errors on your test trials, so do not choose knobs from them: use “Tune knobs”."
    )
    intro = _intro(
        "How much the knobs matter",
        f"{text} Bands are 95% intervals, and the dotted line is the current value.",
    )
    parts = []
    for part in knob_studies.sensitivity_parts(
        settings.scenario(values) if simulated else data, methods, values, repeats
    ):
        parts.append(part)
        yield None
    table, figures = pd.concat(parts, ignore_index=True), []
    for knob in knob_studies.knobs_of(methods):
        figures.append(
            study_plots.sensitivity_plot(table[table["knob"] == knob.name], knob, knob_studies.amount(knob, values))
        )
        yield None
    yield Content(intro, figures, 420, table)


def means_tab(request: Request) -> Steps:
    from explorer.plotting import study_plots  # loads HoloViews

    scene = complete_scene(start_run(request.values, request.loaded))
    methods, figures, rows = [method for method in scene["methods"] if "means" in method], [], []
    for method in methods:
        alike = [other["means"] for other in methods if other.get("backdrop") is method.get("backdrop")]
        backdrop = method.get("backdrop", scene["backdrop"])
        reach = np.vstack(alike + ([backdrop["truth"]["means"]] if backdrop["truth"] else [])).reshape(-1, 2)
        figures.append(study_plots.time_course(method, backdrop, reach))
        rows += [
            (method["key"], trial, name, *means[c])
            for trial, means in enumerate(method["means"])
            for c, name in enumerate(scene["classNames"])
        ]
        yield None
    truth = " The dashed lines are the true means." if scene["backdrop"]["truth"] else ""
    first, second = scene["classNames"]
    text = f"The live view's run, from light to dark: {first} in blue and {second} in orange.{truth} "
    text += scene["backdrop"]["caption"]
    table = pd.DataFrame(rows, columns=["method", "trial", "class", "across", "up"])
    yield Content(_intro("Time course of the class means", text), figures, 210, table)


def wang_tab(request: Request) -> Steps:
    from explorer.ui.export.findings import wang_heading, wang_html  # loads Matplotlib

    data = start_run(request.values, request.loaded).data
    table = wang_differences(data, knobs=request.values)
    about = tag("p", f"{data.name or 'Simulated data'}: {sizes(data)}.")
    yield Content(wang_heading() + about, [wang_html(table)], table=table)


def bands_tab(request: Request) -> Steps:
    from explorer.plotting import study_plots  # loads HoloViews

    data = start_run(request.values, request.loaded).data
    note = ""
    if data.signals is None:
        offset = request.values["source_offset"] or USUAL_OFFSET
        data = start_run(request.values | {"source": "eeg", "source_offset": offset}, None).data
        note = (
            f"The live view has no signals, so this is simulated EEG, with sources {offset:g} mm from where assumed. "
        )
    elif request.values["source"] == "eeg" and not request.values["source_offset"]:
        note = "These simulated sources lie exactly where the method assumes, which flatters it: set a source offset. "
    assert data.signals
    model = CalibrationFree(data.signals.sfreq, data.signals.ch_names, scale := request.values["power_scale"]).fit(
        data.signals.calibration
    )
    figures = [study_plots.band_scores(model), study_plots.clusters(model, model.transform(data.signals.calibration))]
    table = pd.DataFrame({"low": model.bands_[:, 0], "high": model.bands_[:, 1], "log_likelihood": model.band_scores_})
    found, *warnings = model.notices_
    intro = _intro("Inside the calibration-free method", f"{note}{found} Labels are used only to score it.")
    intro += "".join(tag("p", warning, "problem") for warning in warnings)
    yield None
    if data.y_test is not None:
        table = learning_curve(data, power_scale=scale)
        figures.append(study_plots.learning_plot(table))
    yield Content(intro, figures, 420, table)


TABS: dict[str, tuple[str, Callable[[Request], Steps]]] = {
    "map": ("Map", map_tab),
    "curves": ("Curves", curves_tab),
    "paper": ("Papers", paper_tab),
    "sensitivity": ("Sensitivity", sensitivity_tab),
    "means": ("Time course", means_tab),
    "wang": ("Mixtures", wang_tab),
    "bands": ("Calibration-free", bands_tab),
}
SWEEP_TABS = ("map", "curves", "paper")


def report_items(request: Request, tabs: Sequence[str]) -> list[Any]:
    """The tabs drawn afresh, since a Bokeh figure can be on one page only."""
    contents = [content for tab in tabs for content in TABS[tab][1](request) if content]
    return [item for content in contents for item in (content.introduction, *content.items)]
