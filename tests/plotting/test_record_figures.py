"""What a Dataset and a Trace draw is what they hold, and the figure behaves in notebooks and in scripts."""

import io
import pickle
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from synthetic import NAMES, as_epochs, recording

import explorer

DATA = explorer.simulate(r_cls=0.9, r_chg=0.7, n_test=160)
RELEASED = Path(__file__).parents[1] / "released" / "objects-0.1.pickle"


def drawn(axes, gid):
    return [line.get_xydata() for line in axes.lines if line.get_gid() == gid]


def texts(figure):
    """Draw the figure, check that nothing hangs over its edge, and return all its text."""
    figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    box = figure.get_tightbbox()
    assert (box.min > -0.02).all()
    assert (box.max < figure.get_size_inches() + 0.02).all()
    return [text.get_text() for text in figure.findobj(matplotlib.text.Text)]


def with_features(n_features, *, labels=True):
    rng = np.random.default_rng(n_features)
    y = np.arange(80) % 2
    X = 1e-6 * (50 + rng.normal(size=(80, n_features)) - 2 * y[:, None])
    return explorer.Dataset(X[:40], y[:40], X[40:], y[40:] if labels else None)


def test_a_dataset_shows_every_trial_and_the_path_of_each_mean():
    (axes,) = DATA.plot().axes
    for c, label in enumerate(DATA.classes):
        calibration = DATA.X_calibration[DATA.y_calibration == label]
        np.testing.assert_array_equal(drawn(axes, "calibration")[c], calibration)
        np.testing.assert_array_equal(drawn(axes, "test")[c], DATA.X_test[DATA.y_test == label])
        test = pd.DataFrame(DATA.X_test)[DATA.y_test == label]
        np.testing.assert_allclose(
            drawn(axes, "drift")[c], [calibration.mean(0), *test.groupby(test.index // 40).mean().values]
        )


@pytest.mark.parametrize("n_features", [1, 2])
def test_features_keep_their_own_units(n_features):
    data = with_features(n_features)
    (axes,) = data.plot().axes
    np.testing.assert_array_equal(drawn(axes, "test")[0][:, :n_features], data.X_test[::2])


def test_a_far_outlier_is_counted_and_does_not_shrink_the_picture():
    X = DATA.X_test.copy()
    X[3] = 1e4
    figure = replace(DATA, X_test=X).plot()
    assert f"1 of {DATA.n_calibration + 160} trials out of view" in texts(figure)
    assert np.ptp(figure.axes[0].get_ylim()) < 1000


@pytest.mark.parametrize("trial", [0, 70, None])
def test_the_boundary_and_the_means_are_those_of_the_model_after_that_trial(trial):
    model = explorer.PooledMean().fit(DATA.X_calibration, DATA.y_calibration)
    if trial != 0:
        model.partial_fit(DATA.X_test[:trial])
    (axes,) = explorer.replay(explorer.PooledMean(), DATA).plot("model", trial=trial).axes
    np.testing.assert_allclose(np.vstack(drawn(axes, "mean")), model.means_)
    (boundary,) = drawn(axes, "boundary")
    assert len(boundary) > 10
    np.testing.assert_allclose(model.decision_function(boundary), 0, atol=1e-9)


def test_error_curves_are_running_means_and_can_share_axes():
    traces = [explorer.replay(explorer.PooledMean(uc=uc), DATA) for uc in (0.001, 0.2)]
    figure = Figure()
    axes = figure.subfigures(1, 2)[0].subplots()
    assert [trace.plot("error", ax=axes) for trace in traces] == [figure, figure]
    for curve, trace in zip(drawn(axes, "error"), traces, strict=True):
        expected = trace.to_frame().set_index("trial")["mistake"].rolling(40).mean().dropna()
        np.testing.assert_allclose(curve, expected.reset_index())
    assert len({line.get_color() for line in axes.lines if line.get_gid() == "error"}) == 2
    names = [text.get_text().strip() for text in axes.get_legend().get_texts()]
    assert [name.partition(":")[0] for name in names] == ["PMean (uc=0.001)", "PMean (uc=0.2)", "chance", "Bayes floor"]


@pytest.mark.parametrize(("n_features", "labels"), [(1, True), (2, False), (9, True)])
def test_any_number_of_features_draws_with_or_without_labels(n_features, labels):
    data = with_features(n_features, labels=labels)
    trace = explorer.replay(explorer.PooledMean(), data)
    assert ("test, no labels" in texts(data.plot())) != labels
    shown = texts(trace.plot())
    assert ("Error in the last 10 trials" in shown) == labels
    assert ("boundary (cross-section)" in shown) == (n_features > 2)
    assert len(drawn(replace(trace, _inputs=None).plot("model").axes[0], "mean")) == 2


def test_one_test_trial_and_constant_features_draw():
    data = explorer.Dataset(np.ones((4, 2)), [0, 0, 1, 1], [[1, 1]], [0])
    assert "feature 1" not in texts(data.plot())
    assert "Error on each trial" in texts(explorer.replay(explorer.Static(), data).plot())


def test_a_method_with_its_own_features_is_drawn_in_them_and_its_trace_keeps_no_eeg():
    data = explorer.load(as_epochs(*recording()), sfreq=128, ch_names=NAMES)
    trace = explorer.replay(explorer.Laterality(), data)
    (axes,) = trace.plot("model").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == trace.space.feature_names
    np.testing.assert_allclose(np.vstack(drawn(axes, "mean")), trace.means[-1])
    assert len(pickle.dumps(trace)) < data.signals.test.nbytes / 10
    assert pickle.loads(pickle.dumps(trace)).to_frame().equals(trace.to_frame())


def test_a_released_trace_draws_its_model_and_no_made_up_trials():
    trace = pickle.loads(RELEASED.read_bytes())["trace"]
    figure = trace.plot()
    np.testing.assert_allclose(np.vstack(drawn(figure.axes[0], "mean")), trace.means[-1])
    assert {line.get_gid() for line in figure.axes[0].lines if line.get_linestyle() == "None"} == {"mean"}
    assert list(trace.to_frame()) == ["trial", "prediction", "score", "mistake"]
    assert f"{trace.error:.1%}" in trace._repr_html_()


def test_names_are_not_read_as_formulas():
    name = r"_$\nope$"
    data = replace(DATA, name=name, class_names=(name, "b"), feature_names=(name, name))
    method = type("Odd", (explorer.Static,), {"label": name})
    trace = explorer.replay(method(), data)
    for figure in (data.plot(), trace.plot(), trace.plot("scores")):
        assert name in texts(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "line"}, "Choose from model, error, scores"),
        ({"trial": 161}, "from 0 to 160"),
        ({"trial": 1.5}, "whole number"),
        ({"ax": []}, "one Matplotlib Axes"),
        ({"kind": "error"}, "no labels"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(explorer.InputError, match=message):
        explorer.replay(explorer.Static(), replace(DATA, y_test=None)).plot(**options)


def test_a_figure_displays_itself_and_pyplot_knows_it_only_while_it_is_shown(monkeypatch):
    from IPython.core.formatters import DisplayFormatter
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    figure = DATA.plot()
    assert pyplot.get_fignums() == before
    bundle, metadata = DisplayFormatter().format(figure)
    assert set(bundle) == {"text/plain", "image/png"}
    assert Image.open(io.BytesIO(figure._repr_png_()[0])).width == 2 * metadata["image/png"]["width"]

    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure.show()
    assert shown == [figure]
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize("r_chg", [0, 0.7, 3])
@pytest.mark.parametrize("kind", [None, "model"])
def test_no_title_or_label_falls_off_the_figure(r_chg, kind):
    data = explorer.simulate(r_cls=1.1, r_chg=r_chg, drift="shift" if r_chg > 1 else "grad")
    figure = explorer.replay(explorer.Static(), data).plot(kind)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0, figure.get_figwidth() - drawn.x1, figure.get_figheight() - drawn.y1) >= 0
