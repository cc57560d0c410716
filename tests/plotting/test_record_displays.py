"""A result's display, and a Trace's table, say what the result holds."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
import sklearn
from IPython.core.formatters import DisplayFormatter
from scipy.stats import binomtest
from synthetic import NAMES, as_epochs, recording

import explorer
from explorer.plotting.equations import plain_html, to_mathml

MARKUP = "<img src=x>"
# The calibration puts the boundary at 2.5, so the second and the last test trial are wrong.
SMALL = explorer.Dataset([[0], [1], [4], [5]], list("aabb"), [[0], [3], [4], [5], [1]], list("aabbb"))


def rows(result):
    """The name and the value of each row in what a notebook shows."""
    html = DisplayFormatter().format(result)[0]["text/html"]
    assert MARKUP not in html
    return {unescape(name): unescape(value) for name, value in re.findall(r">([^<]*)</th><td[^>]*>([^<]*)", html)}


def test_a_dataset_counts_its_trials():
    data = replace(SMALL, name=MARKUP, class_names=(MARKUP, "b"), feature_names=(MARKUP,), notices=(MARKUP,) * 5)
    assert rows(data)["Test"] == f"5 trials (2 of class {MARKUP}, 3 of class b)"
    assert rows(replace(data, y_test=None))["Test"] == "5 trials (no labels)"


def test_a_trace_gives_its_error_with_an_interval():
    shown = rows(explorer.replay(explorer.Static(), replace(SMALL, name=MARKUP)))
    low, high = binomtest(2, 5).proportion_ci(method="wilson")
    assert shown["Error"] == f"40.0% (95% CI {low:.1%} to {high:.1%}), not distinguishable from chance"
    assert (shown["Mistakes in class a"], shown["Mistakes in class b"]) == ("1 of 2", "1 of 3")
    unlabelled = explorer.replay(explorer.Static(), replace(SMALL, y_test=None))
    assert rows(unlabelled)["Predictions"] == "2 of class a, 3 of class b"


def test_a_trace_as_a_table():
    trace = explorer.replay(explorer.Static(), replace(SMALL, sessions=(("one", 0), ("two", 2))))
    assert trace.to_frame().to_dict("list") == {
        "method": ["STATIC"] * 5,
        "trial": [1, 2, 3, 4, 5],
        "session": ["one", "one", "two", "two", "two"],
        "label": list("aabbb"),
        "prediction": list("abbba"),
        "score": trace.scores.tolist(),
        "mistake": [False, True, False, False, True],
    }
    unlabelled = explorer.replay(explorer.Static(), replace(SMALL, y_test=None))
    assert list(unlabelled.to_frame()) == ["method", "trial", "prediction", "score"]


@pytest.mark.parametrize("key", [key for key, method in explorer.METHODS.items() if not method.needs_signals])
def test_a_step_shows_no_latex(key):
    step = explorer.explain(explorer.METHODS[key](), explorer.simulate(n_test=20), 3)
    html = step._repr_html_()
    assert html.count("<math") == len(step.equations) > 0
    assert "\\" not in html + repr(step)
    assert len(repr(step).splitlines()) <= 5


def test_a_fraction_is_still_one_without_mathml():
    assert plain_html(to_mathml(r"x_1^2 < \frac{1}{2}")) == "x<sub>1</sub><sup>2</sup> &lt; [1] / [2]"


def test_a_decoder_before_and_after_calibration():
    X, y = as_epochs(*recording())
    assert rows(explorer.Decoder(method=MARKUP)) == {"method": MARKUP, "features": "tangent"}
    decoder = explorer.Decoder(sfreq=128, ch_names=NAMES, band=(9, 25), window=(0.5, 2)).fit(X, y)
    shown = rows(decoder)
    assert (shown["Band"], shown["Window"]) == ("9 to 25 Hz", "0.5 to 2 s after the cue")
    assert (
        rows(explorer.Decoder(sfreq=128, ch_names=NAMES, method="laterality").fit(X, y))["Features"]
        == "the method's own"
    )
    covariances = np.array([np.cov(trial) for trial in X])
    assert rows(explorer.Decoder().fit(covariances, y))["Input"] == "covariances"
    with sklearn.config_context(display="text"):
        assert list(decoder._repr_mimebundle_()) == ["text/plain"]
