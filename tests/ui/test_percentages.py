"""What people read is in percent or percentage points, and agrees with the fractions that programs get."""

import html
import re
from decimal import ROUND_HALF_UP, Decimal

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.models import ColorBar, HoverTool
from scipy import stats

import explorer
from explorer.percentages import percent, points
from explorer.plotting import error_curves, gain_map, winner_map
from explorer.plotting.study_plots import one_against_another
from explorer.studies.scores import describe_sizes
from explorer.ui.compare.tabs import BEST, TabInputs, report_items
from explorer.ui.export.findings import Findings, subjects_html


@pytest.fixture(scope="module")
def sweep():
    """One cell of four runs. STATIC's mean error is 28.75% and SUPER's 16.25%, which Python alone would round down."""
    errors = {"static": [0.25, 0.3, 0.275, 0.325], "super": [0.15, 0.175, 0.15, 0.175]}
    runs = pd.DataFrame({"drift": "shift", "r_cls": 0.5, "r_chg": 0.4, "repeat": range(4)})
    return pd.concat([runs.assign(method=key, error=values) for key, values in errors.items()], ignore_index=True)


def table_rows(page):
    rows = re.findall(r"<tr.*?</tr>", page, re.S)
    return [[html.unescape(cell) for cell in re.findall(r"<t[dh]>(.*?)</t[dh]>", row)] for row in rows]


def numbers_in(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text.replace("−", "-"))]


def first_tooltip(plot):
    """Return what the hover box shows for the first mark, for each line that is one column without a format."""
    hover = next(tool for tool in hv.render(plot).tools if isinstance(tool, HoverTool))
    columns = hover.renderers[0].data_source.data
    fields = {label: field.strip("@{}") for label, field in hover.tooltips}
    return {label: columns[field][0] for label, field in fields.items() if field in columns}


def test_every_error_of_up_to_400_trials_rounds_as_exact_arithmetic_does():
    for n_trials in (40, 80, 160, 200, 240, 400):
        for n_wrong in range(1, n_trials + 1):
            exact = Decimal(100 * n_wrong) / n_trials
            tenths = exact.quantize(Decimal("0.1"), ROUND_HALF_UP)
            assert percent(n_wrong / n_trials) == f"{tenths}%"
            assert percent(n_wrong / n_trials, 0) == f"{exact.quantize(Decimal(1), ROUND_HALF_UP)}%"
            assert (points(n_wrong / n_trials), points(-n_wrong / n_trials)) == (f"+{tenths}", f"−{tenths}")


def test_the_table_of_scores_has_percentages_and_points_but_kappa_as_it_is():
    data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    result = explorer.compare(data, ["pmean"])
    headings, _, pmean = table_rows(Findings.of(data, result.scores).scores_html)
    _, _, error, kappa, difference, _ = pmean
    fractions = result.table().set_index("method").loc["pmean"]
    assert (fractions["error"], error) == (0.055, "5.5%")
    assert float(kappa) == pytest.approx(fractions["kappa"], abs=0.005)
    expected = 100 * fractions[["difference", "difference_low", "difference_high"]].to_numpy(float)
    assert numbers_in(difference) == pytest.approx(expected, abs=0.051)
    assert "percentage points" in headings[4]


def test_the_papers_tab_has_percentages_and_points(sweep):
    with_fcm = pd.concat([sweep, sweep[sweep["method"] == "static"].assign(method="fcm")])
    _, table, claims = report_items(TabInputs({}, None, with_fcm, BEST, ("static", "super")), ["paper"])
    assert table_rows(table)[1:3] == [
        ["SHIFT", "STATIC", "33.4%", "28.8%", "−4.7"],
        ["SHIFT", "SUPER", "27.0%", "16.3%", "−10.8"],
    ]
    assert ["FCM comes close to SUPER", "does not hold (+12.5\N{NO-BREAK SPACE}points)"] in table_rows(claims)


def test_hover_boxes_round_as_the_tables_do(sweep):
    static, supervised = sweep["error"].to_numpy().reshape(2, 4)
    for by in ("r_chg", "drift"):
        shown = first_tooltip(error_curves(sweep[sweep["method"] == "static"], by))
        assert shown["error"] == "28.8%"
        interval = stats.ttest_1samp(100 * static, 0).confidence_interval()
        assert numbers_in(shown["95% interval"]) == pytest.approx(interval, abs=0.05)
    assert first_tooltip(winner_map(sweep))["error"] == "28.8%"

    shown = first_tooltip(gain_map(sweep, "super"))
    assert shown["gain"] == "+12.5 percentage points"
    interval = stats.ttest_rel(100 * static, 100 * supervised).confidence_interval()
    assert numbers_in(shown["95% interval"]) == pytest.approx(interval, abs=0.05)

    one_run = sweep[sweep["repeat"] == 0]
    shown = first_tooltip(one_against_another(one_run, "static", "super"))
    assert (shown["STATIC error"], shown["SUPER error"]) == ("25.0%", "15.0%")
    for plot in (gain_map(one_run, "super"), error_curves(one_run[one_run["method"] == "static"])):
        assert first_tooltip(plot)["95% interval"].startswith("unknown")


@pytest.mark.parametrize(
    ("limit", "labels"),
    [(None, "−10 −5 0 +5 +10"), (0.01, "−1 −0.5 0 +0.5 +1"), (1, "−100 −50 0 +50 +100")],
)
def test_the_gain_maps_colour_bar_is_in_points(sweep, limit, labels):
    plot = gain_map(sweep, "super")
    if limit:
        plot = plot.opts(hv.opts.Rectangles(clim=(-limit, limit)))
    bar = hv.render(plot).select_one(ColorBar)
    assert " ".join(bar.major_label_overrides[tick] for tick in bar.ticker.ticks) == labels
    assert numbers_in(labels) == pytest.approx(100 * np.array(bar.ticker.ticks))
    assert "percentage points" in bar.title


def test_a_report_of_subjects_has_percentages_and_points_but_kappa_and_p_as_they_are():
    table = pd.DataFrame({"subject": list("ABCABCA"), "method": ["static"] * 3 + ["pmean"] * 3 + ["fcm"]})
    table["error"] = [0.30, 0.25, 0.35, 0.20, 0.21, 0.28, 0.1625]
    table["kappa"] = 1 - 2 * table["error"]
    rows = table_rows(subjects_html(table))
    assert ["STATIC", "30.0%", "0.40", "", "", ""] in rows
    # The differences are -10, -4 and -7 points, so the margin is 4.303 * 3 / sqrt(3).
    assert ["PMean", "23.0%", "0.54", "−7.0 (−14.5 to +0.5)", "3 of 3", "0.250"] in rows
    assert rows[3][3] == "−13.8"
    assert rows[-3:-1] == [["A", "30.0%", "20.0%", "16.3%"], ["B", "25.0%", "21.0%", ""]]


def test_classes_that_are_numbers_are_not_taken_for_counts():
    X = np.arange(8.0)[:, None]
    assert describe_sizes(explorer.Dataset(X, [1, 2] * 4, X[:3])) == (
        "8 calibration and 3 test trials of the classes “1” and “2”, with 1 feature per trial"
    )
