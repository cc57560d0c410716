"""The public HoloViews plots: what they draw, how they combine, and what they refuse."""

import json
import subprocess
import sys

import holoviews as hv
import nbformat
import numpy as np
import pandas as pd
import panel as pn
import pytest
from bokeh.models import ColorBar, HoverTool, Plot, Span
from nbclient import NotebookClient
from scipy import stats

import explorer
from explorer.plotting import error_curves, gain_map, sensitivity_curves, time_course, winner_map
from explorer.plotting.overlays import render
from explorer.plotting.palette import method_style
from explorer.plotting.sweep_maps import layered_gain_map

DATA = explorer.simulate(1.0, 0.7, "grad", n_test=40)


@pytest.fixture(scope="module")
def table():
    """A sweep's table. FCM ties with STATIC without drift, and is 10 points better with it. SUPER is always best."""
    levels = {"drift": ["shift", "grad"], "r_cls": [0.2, 0.6], "r_chg": [0.0, 0.5], "repeat": range(4)}
    samples = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    static = 0.3 + 0.01 * samples["repeat"] + 0.1 * samples["r_cls"]
    fcm = static - 0.2 * samples["r_chg"] + np.array([0.02, -0.02, 0.01, -0.006])[samples["repeat"]]
    errors = {"static": static, "fcm": fcm, "super": static - 0.2}
    return pd.concat([samples.assign(method=key, error=error) for key, error in errors.items()], ignore_index=True)


@pytest.fixture(scope="module")
def knob_table():
    return explorer.studies.sensitivity(DATA, ["fcm"])


def figures(layout):
    return [child for child, _, _ in hv.render(layout).children]


def legend(figure):
    return {item.label.value: item.renderers for item in figure.legend[0].items}


def test_a_gain_is_drawn_at_its_cell_green_if_better_and_white_in_a_tie(table):
    tiles = hv.render(gain_map(table, "fcm")).renderers[0]
    cells = tiles.data_source.data
    assert (cells["left"] + cells["right"]) / 2 == pytest.approx([0.2, 0.2, 0.6, 0.6])
    assert (cells["bottom"] + cells["top"]) / 2 == pytest.approx([0, 0.5, 0, 0.5])
    assert cells[tiles.glyph.fill_color.field] == pytest.approx([np.nan, 0.099, np.nan, 0.099], nan_ok=True)
    colours = tiles.glyph.fill_color.transform
    assert (colours.low, colours.high, colours.nan_color) == (pytest.approx(-0.099), pytest.approx(0.099), "white")
    red, green, blue = bytes.fromhex(colours.palette[-1][1:7])
    assert green > max(red, blue)


def test_a_map_of_ties_alone_keeps_a_colour_scale(table):
    colours = hv.render(gain_map(table[table["r_chg"] == 0], "fcm")).select_one(ColorBar).color_mapper
    assert (colours.low, colours.high) == (-0.01, 0.01)


def test_maps_side_by_side_share_their_colour_scale(table):
    for figure in figures(gain_map(table, "fcm") + gain_map(table, "super")):
        assert figure.select_one(ColorBar).color_mapper.high == pytest.approx(0.2)


def test_a_preview_shares_the_colour_bar_and_has_no_tooltips(table):
    layers = [explorer.studies.gains(table, key) for key in ("fcm", "super")]
    figure = render(layered_gain_map(layers, "fcm", "static", None))
    assert [each.glyph.fill_color.transform.high for each in figure.renderers] == pytest.approx([0.2, 0.2])
    assert len(figure.select(ColorBar)) == 1
    (hover,) = figure.tools
    assert hover.renderers == figure.renderers[1:]


def test_the_winner_uses_no_labels_and_is_pale_in_a_tie(table):
    cells = winner_map(table).Rectangles.I
    assert list(cells["lowest"]) == ["STATIC", "FCM", "STATIC", "FCM"]
    assert list(cells["tied"]) == ["FCM", "none", "FCM", "none"]
    assert cells["fill"][1] == method_style("fcm")[0]
    assert min(bytes.fromhex(cells["fill"][0][1:])) > 0.7 * 255


def test_the_map_leaves_room_for_a_star_at_its_edge(table):
    data = explorer.simulate(r_cls=2, r_chg=1.5)
    figure = render(gain_map(table, "fcm", data=data))
    star = figure.renderers[-1]
    assert [star.data_source.data[name][0] for name in ("r_cls", "r_chg")] == [data.r_cls, data.r_chg]
    share_above = (figure.y_range.end - data.r_chg) / (figure.y_range.end - figure.y_range.start)
    assert share_above * 0.7 * figure.height > star.glyph.size / 2  # the title and the axis take the rest


def test_a_curve_is_the_mean_error_within_students_interval(table):
    rows = table.query("method == 'fcm' and drift == 'grad' and r_cls == 0.2")
    (points,) = error_curves(rows).traverse(specs="Scatter")
    for i, (r_chg, errors) in enumerate(rows.groupby("r_chg")["error"]):
        expected = (r_chg, errors.mean(), *stats.ttest_1samp(errors, 0).confidence_interval())
        assert [points[name][i] for name in ("r_chg", "error", "low", "high")] == pytest.approx(expected)


def test_a_single_repeat_gives_curves_with_no_interval(table):
    for by in ("r_cls", "drift"):
        figure = hv.render(error_curves(table[table["repeat"] == 0], by))
        assert list(legend(figure)) == ["STATIC", "FCM", "SUPER"]
        assert 0 < figure.y_range.start < figure.y_range.end < 0.5


def test_a_drift_stands_at_its_own_tick_whichever_others_there_are(table):
    rows = table[table["method"] == "fcm"]
    plot = error_curves(rows[rows["drift"] == "shift"], "drift") * error_curves(rows[rows["drift"] == "grad"], "drift")
    ticks = hv.render(plot).xaxis[0].major_label_overrides
    assert [ticks[points["place"][0]] for points in plot.traverse(specs="Scatter")] == ["SHIFT", "GRAD"]


def test_overlaid_results_keep_colours_and_axes_and_can_be_told_apart(table):
    first = error_curves(table[table["r_cls"] == 0.2], label="near")
    second = error_curves(table[(table["r_cls"] == 0.6) & (table["method"] == "static")], label="far")
    figure = hv.render(first * second)
    entries = legend(figure)
    assert list(entries) == ["STATIC, near", "FCM, near", "SUPER, near", "STATIC, far"]
    near_line, near_points = (each.glyph for each in entries["STATIC, near"])
    far_line, far_points = (each.glyph for each in entries["STATIC, far"])
    assert near_line.line_color == far_line.line_color == method_style("static")[0]
    assert near_line.line_dash != far_line.line_dash
    assert near_points.marker != far_points.marker
    assert figure.legend[0] in figure.right
    assert (figure.title.text, figure.yaxis[0].axis_label) == ("Error against amount of drift", "error")
    assert figure.yaxis[0].formatter.format.endswith("%")
    assert figure.y_range.end > 0.375


def test_side_by_side_only_axes_that_measure_the_same_are_linked(table, knob_table):
    other = explorer.Dataset(50 * DATA.X_calibration, DATA.y_calibration, 50 * DATA.X_test)
    plots = [time_course("static", DATA), time_course("pmean", DATA), time_course("pmean", other)]
    plots += [sensitivity_curves(knob_table, "m"), sensitivity_curves(knob_table, "n_ut"), gain_map(table, "fcm")]
    drawn = figures(hv.Layout(plots))
    assert drawn[0].x_range is drawn[1].x_range
    assert len({figure.x_range for figure in drawn}) == 5
    assert drawn[3].y_range is drawn[4].y_range
    assert len({figure.y_range for figure in drawn}) == 4
    assert drawn[0].y_range.end > explorer.replay(explorer.PooledMean(), DATA).means[..., 1].max()
    assert drawn[3].y_range.end >= knob_table.query("knob in ('m', 'n_ut')")["high"].max()


def test_sensitivity_draws_each_knob_and_marks_only_what_it_is_told(knob_table):
    assert len(sensitivity_curves(knob_table)) == knob_table["knob"].nunique() > 1
    plot = sensitivity_curves(knob_table, "m")
    (curve,) = plot.traverse(specs="Curve")
    assert list(curve["error"]) == [explorer.replay(explorer.FuzzyCMeans(m=m), DATA).error for m in curve["value"]]
    assert not hv.render(plot).select(Span)
    assert hv.render(sensitivity_curves(knob_table, "m", current={"m": 3})).select_one(Span).location == 3


def test_a_time_course_of_two_features_is_in_their_own_units():
    data = explorer.Dataset(50 * DATA.X_calibration + 7, DATA.y_calibration, 50 * DATA.X_test + 7)
    trace = explorer.replay(explorer.PooledMean(), data)
    for method in (trace, explorer.PooledMean(), "pmean"):
        drawn = [points.array([0, 1]) for points in time_course(method, data).traverse(specs="Points")]
        np.testing.assert_allclose(np.stack(drawn, axis=1), trace.means)


def test_a_projected_time_course_starts_with_the_classes_their_mahalanobis_distance_apart():
    data = explorer.simulate(n_features=5, n_test=40)
    first, second = (data.X_calibration[data.y_calibration == label] for label in data.classes)
    gap = second.mean(axis=0) - first.mean(axis=0)
    distance = np.sqrt(gap @ np.linalg.solve((np.cov(first.T) + np.cov(second.T)) / 2, gap))
    left, right = (points.array([0, 1])[0] for points in time_course("static", data).traverse(specs="Points"))
    assert right - left == pytest.approx([distance, 0], abs=1e-4)


def test_overlaid_time_courses_differ_in_colour_and_bear_neither_name_as_title():
    figure = hv.render(time_course("fcm", DATA) * time_course("pmean", DATA))
    entries = legend(figure)
    assert list(entries) == ["true means", "FCM, left", "FCM, right", "PMean, left", "PMean, right"]
    assert len({marks[0].glyph.fill_color.transform.palette[-1] for marks in list(entries.values())[1:]}) == 4
    assert "FCM" not in figure.title.text


def test_names_are_not_read_as_formulas_or_formats():
    data = explorer.Dataset(DATA.X_calibration, DATA.y_calibration, DATA.X_test, feature_names=("$$x$$", r"\(y\)"))
    figure = hv.render(time_course("static", data, label="{a} $$b$$"))
    texts = [figure.title.text, figure.xaxis[0].axis_label, figure.yaxis[0].axis_label]
    assert not any(opener in text for text in texts for opener in ("$$", r"\("))
    assert [text.replace("\u200b", "").split(":")[0] for text in texts] == ["{a} $$b$$", "$$x$$", r"\(y\)"]


def test_options_apply_and_a_plot_can_be_saved_and_shown_again(table, tmp_path):
    plot = gain_map(table, "fcm").opts(hv.opts.Rectangles(clim=(-1, 1))).opts(title="Mine", width=400)
    hv.save(plot, tmp_path / "map.html", resources="inline")
    assert '<script type="text/javascript" src=' not in (tmp_path / "map.html").read_text("utf-8")
    figure = pn.panel(plot).get_root().select_one({"type": Plot})
    assert (figure.title.text, figure.width, figure.select_one(ColorBar).color_mapper.high) == ("Mine", 400, 1)
    assert figure.select(HoverTool)
    plain = hv.render(hv.Curve([1, 2]) * hv.Rectangles([(0, 0, 1, 1)]))
    assert (plain.width, plain.title.text, plain.select(HoverTool)) == (300, "", [])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda table: gain_map(DATA, "fcm"), "explorer.sweep returns, but got an object of type Dataset"),
        (lambda table: gain_map(explorer.studies.gains(table, "fcm"), "fcm"), "lacks repeat, method, error"),
        (lambda table: gain_map(table, "FCM"), "no method 'FCM'. Choose from static, fcm, super"),
        (lambda table: gain_map(table, "static"), "cannot gain over itself"),
        (lambda table: gain_map(table, "fcm", data=table), "data must be a Dataset"),
        (lambda table: gain_map(table.reset_index(), "fcm"), "some samples lack a method.* index, drift"),
        (lambda table: winner_map(table[1:]), "some samples lack a method"),
        (lambda table: winner_map(pd.concat([table, table])), "several rows for the same sample"),
        (lambda table: winner_map(table[:0]), "no rows"),
        (lambda table: winner_map(table.assign(n_features=2 + table["repeat"])), "several numbers of features"),
        (lambda table: error_curves(table.assign(error=np.nan)), "a number in every row"),
        (lambda table: error_curves(table.assign(error=30)), "divide it by 100"),
        (lambda table: error_curves(table, "uc"), "no setting 'uc'. Choose from drift, r_cls, r_chg"),
        (lambda table: sensitivity_curves(table), "explorer.studies.sensitivity returns.*lacks knob"),
        (lambda table: time_course(DATA, "fcm"), "and then its Dataset"),
        (lambda table: time_course(table, DATA), "a Trace from replay"),
        (lambda table: time_course(explorer.replay(explorer.Static(), DATA), explorer.simulate()), "other trials"),
    ],
)
def test_wrong_input_is_refused(table, draw, message):
    with pytest.raises(explorer.InputError, match=message):
        draw(table)


def test_importing_the_package_loads_no_plotting_library():
    code = "import sys, explorer.plotting; print(*{'holoviews', 'bokeh', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


PLOT = "from explorer.plotting import time_course; time_course('static', explorer.simulate(n_test=20))"
EXPLORER = "app = explorer.Explorer(methods=['static'])"


@pytest.mark.parametrize("cells", [(PLOT, EXPLORER, PLOT), (EXPLORER, PLOT, PLOT)], ids=["plot", "explorer"])
def test_a_notebook_shows_plots_and_gets_the_javascript_once(cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(f"import explorer; {code}") for code in cells])
    NotebookClient(notebook).execute()
    assert [len(json.dumps(cell.outputs)) > 1e6 for cell in notebook.cells] == [True, False, False]
    for code, cell in zip(cells, notebook.cells, strict=True):
        if code == PLOT:
            assert "class means over time" in cell.outputs[-1].data["text/html"]
