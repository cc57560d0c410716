"""Stage, and what Explorer shares with it: references, scores, the paused trial, sizes and snapshots."""

import asyncio
import base64
import gzip
import io
import json
from types import SimpleNamespace

import numpy as np
import panel as pn
import pytest
from PIL import Image
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import explorer
from explorer import Explorer, FuzzyCMeans, InputError, Stage, replay, simulate
from explorer.ui import settings

DATA = simulate(r_chg=0.6, n_test=60)


def errors(viewer):
    return viewer.scores.set_index("method")["error"].to_dict()


def state(viewer):
    return json.loads(viewer._shell.latest["state"])


def from_page(viewer, **request):
    viewer._receive(SimpleNamespace(data=request))


def stored(snapshot):
    def array(item):
        if "f4" in item:
            return np.frombuffer(base64.b64decode(item["f4"]), "<f4")
        return np.frombuffer(base64.b64decode(item["u1"]), "u1") if "u1" in item else item

    return json.loads(gzip.decompress(base64.b64decode(snapshot.text)), object_hook=array)


class Lazy(explorer.PooledMean):
    """Not registered, and inherits a label that is not its own."""


def test_keys_instances_classes_and_other_classifiers_score_as_they_do_alone():
    lda = LinearDiscriminantAnalysis()
    stage = Stage(DATA, ["static", FuzzyCMeans(m=1.2), FuzzyCMeans, Lazy(uc=0.3), lda])
    assert stage.scores["label"].tolist() == [
        "STATIC",
        "FCM (m=1.2)",
        "FCM (m=2)",
        "Lazy (uc=0.3)",
        "LinearDiscriminantAnalysis",
    ]
    expected = [
        replay(model, DATA).error for model in (explorer.Static(), FuzzyCMeans(m=1.2), FuzzyCMeans(), Lazy(0.3))
    ]
    expected.append(1 - lda.fit(DATA.X_calibration, DATA.y_calibration).score(DATA.X_test, DATA.y_test))
    assert stage.scores["error"].tolist() == pytest.approx(expected)


def test_copies_have_distinct_keys_labels_and_colours():
    panels = Stage(DATA, ["pmean"] * 4 + [explorer.PooledMean(uc=0.2), "static"])._updater.run.scene["methods"]
    for field in ("key", "label", "colour"):
        assert len({panel[field] for panel in panels}) == 6


def test_a_dict_gives_labels_and_a_later_change_to_an_instance_has_no_effect():
    model = FuzzyCMeans(m=1.2)
    stage = Stage(DATA, {"<b>hard</b>": model})
    model.m = 9
    stage.data = simulate(seed=3)
    assert stage.scores["label"].tolist() == ["<b>hard</b>"]
    assert errors(stage) == {"fcm": replay(FuzzyCMeans(m=1.2), simulate(seed=3)).error}


def test_without_test_labels_errors_are_nan_and_a_method_that_needs_them_says_so():
    scores = Stage(explorer.Dataset(DATA.X_calibration, DATA.y_calibration, DATA.X_test), ["pmean", "super"]).scores
    assert scores["error"].isna().all()
    assert "needs the labels" in scores["note"][1]


def test_the_decoder_scores_as_in_compare_on_a_stage_and_in_the_app():
    data = explorer.load(explorer.simulate_recording(0), calibration_trials=30)
    expected = explorer.compare(data, "static").table().set_index("method")["error"].to_dict()
    assert errors(Stage(data, ["static", "Decoder"])) == expected
    assert errors(Explorer(data, methods=["static"], show_decoder=1)) == expected
    assert "left out" in Stage(DATA, ["static", "Decoder"]).notice


def test_widgets_bound_functions_and_expressions_drive_a_stage():
    drift = pn.widgets.FloatSlider(start=0, end=1, value=0.2)
    m = pn.widgets.FloatSlider(start=1.1, end=4, value=2)
    height = pn.widgets.IntSlider(start=250, end=900, value=300)
    stage = Stage(pn.rx(simulate)(r_chg=drift), ["static", pn.bind(FuzzyCMeans, m=m)], height=height)
    seen = []
    stage.param.watch(lambda event: seen.append(event.new["error"].tolist()), "scores")
    drift.value = 0.7
    m.value = 3
    height.value = 400
    data = simulate(r_chg=0.7)
    static = replay(explorer.Static(), data).error
    assert seen == [[static, replay(FuzzyCMeans(m=value), data).error] for value in (2, 3)]
    assert pn.panel(stage).height == 400

    stage.data = DATA  # a plain value ends the reference
    drift.value = 0.1
    assert stage.data is DATA


def test_a_reference_that_fails_says_so_until_it_is_mended_and_the_scores_stay():
    drift = pn.widgets.FloatSlider(start=-1, end=1, value=0.2)
    m = pn.widgets.FloatSlider(start=1, end=4, value=2)
    stage = Stage(pn.bind(simulate, r_chg=drift), ["static", pn.bind(FuzzyCMeans, m=m)])
    before = errors(stage)
    drift.value = -1
    assert errors(stage) == before
    m.value = 3
    assert "Amount of drift must be" in state(stage)["notice"]
    drift.value = 0.2
    assert state(stage)["notice"] == ""


@pytest.mark.parametrize("make", [lambda: Stage(DATA, ["pmean"]), lambda: Explorer(DATA, methods=["pmean"])])
def test_in_a_notebook_the_scores_are_current_as_soon_as_they_are_read(make):
    async def cell():  # with an event loop, methods are replayed in the background
        viewer = make()
        first = errors(viewer)
        viewer.data = simulate(seed=5)
        second = errors(viewer)
        seen = asyncio.Queue()
        viewer.param.watch(lambda event: seen.put_nowait(event.new), "scores")
        viewer.data = simulate(seed=6)
        viewer.data = simulate(seed=7)
        third = await asyncio.wait_for(seen.get(), 120)
        viewer.close()
        return first["pmean"], second["pmean"], third["error"][0]

    expected = [replay(explorer.PooledMean(), data).error for data in (DATA, simulate(seed=5), simulate(seed=7))]
    assert list(asyncio.run(cell())) == expected


@pytest.mark.parametrize("make", [lambda **given: Stage(DATA, "static", **given), Explorer])
def test_trial_follows_the_page_without_being_sent_back_or_losing_its_widget(make):
    slider = pn.widgets.IntSlider(start=0, end=60, value=5)
    viewer = make(trial=slider)
    seeks = state(viewer)["seeks"]
    from_page(viewer, do="paused", trial=37, seeks=seeks)
    assert (viewer.trial, state(viewer)["seeks"]) == (37, seeks)
    slider.value = 9
    from_page(viewer, do="paused", trial=38, seeks=seeks)  # it left the page before the slider's value arrived
    assert (viewer.trial, state(viewer)["seeks"]) == (9, seeks + 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": DATA.X_test}, "Give a Dataset"),
        ({"methods": []}, "empty"),
        ({"methods": ["fmc"]}, "no method 'fmc'"),
        ({"methods": [FuzzyCMeans(m=1)]}, "greater than 1"),
        ({"methods": [3]}, "holds 3"),
        ({"height": 100}, "at least 250"),
        ({"layout": "grid"}, "Choose from panels"),
        ({"sizing_mode": "big"}, "Choose from fixed"),
        ({"trial": -2}, "at least -1"),
    ],
)
def test_bad_input_is_refused_and_the_stage_keeps_its_state(arguments, message):
    with pytest.raises(InputError, match=message):
        Stage(**{"data": DATA, **arguments})
    stage = Stage(DATA, "static")
    with pytest.raises(InputError, match=message):
        stage.param.update(arguments)
    assert errors(stage) == {"static": replay(explorer.Static(), DATA).error}


def test_the_app_takes_widgets_sizes_and_estimators():
    drift = pn.widgets.FloatSlider(start=0, end=1, value=0.3)
    app = Explorer(r_chg=drift, methods=["static", FuzzyCMeans(m=3)], height=400, sizing_mode="stretch_width")
    drift.value = 0.5
    assert (app.methods, app.m, pn.panel(app).height) == (["static", "fcm"], 3, 400)
    assert errors(app)["fcm"] == replay(FuzzyCMeans(m=3), simulate(r_cls=1.1, r_chg=0.5)).error
    app.methods = [explorer.PooledMean(uc=0.2)]
    assert (app.methods, app.uc) == (["pmean"], 0.2)
    for methods in ([FuzzyCMeans(m=2), FuzzyCMeans(m=3)], [Lazy()]):
        with pytest.raises(InputError, match=r"explorer\.Stage"):
            app.methods = methods


def test_pn_param_gives_our_ranges_and_steps_and_changes_nothing():
    app = Explorer(methods=["pmean"])
    before = app.settings
    pane = pn.Param(app.param)
    pane.get_root()
    widgets = {widget.label: widget for widget in pane.layout if isinstance(widget, pn.widgets.Widget)}
    table = settings.knob_table()
    for name in ("r_cls", "r_chg", "uc", "n_ut", "n_hi", "threshold", "m"):
        slider = widgets[table[name].label]
        assert (slider.start, slider.end, slider.step) == table[name].slider
    assert isinstance(widgets["Seed"], pn.widgets.IntInput)
    assert list(widgets["Methods"].values) == list(explorer.METHODS)
    assert app.settings == before
    widgets[table["uc"].label].value = 0.13
    assert app.uc == 0.13


@pytest.mark.parametrize("name", ["width", "height", "scores", "snapshot"])
def test_a_knob_that_was_named_like_a_newer_attribute_still_works(name, monkeypatch):
    def initialise(self, **knobs):
        setattr(self, name, knobs.get(name, 0.1))

    def update(self, x, y):
        self.means_ += getattr(self, name) * (x - self.means_.mean(axis=0))

    members = {
        "__init__": initialise,
        "update": update,
        "get_params": lambda self, deep=True: {name: getattr(self, name)},
    }
    mine = type("Mine", (explorer.OnlineClassifier,), members | {"knobs": (explorer.Knob(name, "Mine", "", 0.1),)})
    earlier = Explorer(methods=["static"])
    monkeypatch.setitem(explorer.METHODS, "mine", None)
    del explorer.METHODS["mine"]
    explorer.register("mine", mine)
    app = Explorer(DATA, methods=["mine"], **{name: 0.2})
    setattr(app, name, 0.3)
    assert app._updater.run.scene["methods"][0]["error"] == replay(mine(**{name: 0.3}), DATA).error
    assert (app.settings[name], earlier.settings[name]) == (0.3, 0.1)


def test_a_snapshot_keeps_its_moment_and_users_text_stays_text():
    name = '</script><img src=x onerror="alert(1)">'
    stage = Stage(explorer.Dataset(DATA.X_calibration, DATA.y_calibration, DATA.X_test, DATA.y_test, name=name), "fcm")
    stage.trial = 12
    snapshot = stage.snapshot()
    stage.data = simulate(seed=2)
    saved = stored(snapshot)
    assert (saved["trial"], saved["scene"]["methods"][0]["error"]) == (12, replay(FuzzyCMeans(), DATA).error)
    assert name in saved["caption"]
    assert "<img src=x" not in snapshot.html
    assert Image.open(io.BytesIO(snapshot.png)).width == 900


def test_a_long_run_fits_in_an_output_with_exact_mistakes_and_an_exact_last_model():
    data = simulate(n_test=6000)
    stage = Stage(data, ["static", "incre", "pmean", "fcm", "tracker"])
    snapshot = stage.snapshot()
    saved = stored(snapshot)
    assert "errors are exact" in saved["caption"]
    for panel, whole in zip(saved["scene"]["methods"], stage._updater.run.scene["methods"], strict=True):
        np.testing.assert_array_equal(panel["mistakes"], whole["mistakes"])
        np.testing.assert_allclose(panel["means"][-4:], whole["means"][-1].ravel(), rtol=1e-6)
    component = len(type(Explorer()._shell)._esm) + 100_000  # with its styles, beside the snapshot
    assert len(json.dumps(snapshot._repr_mimebundle_())) + component < 1_000_000


def test_a_snapshot_names_the_settings_of_its_picture_and_not_those_of_another_view():
    app = Explorer(methods=["fcm"], m=3)
    app.apply({"view": "data", "m": 1.5})
    assert "Explorer(m=3.0, methods=['fcm']); Compare and Your data are not saved" in repr(app.snapshot())
    app.close()


def test_a_class_that_is_named_like_ours_is_told_apart_in_the_same_way_everywhere():
    methods = [type("FCM", (Lazy,), {})(), "fcm"]
    assert Stage(DATA, methods).scores["label"].tolist() == ["Your FCM", "FCM"]
    assert list(explorer.compare(DATA, methods).scores) == ["static", "Your FCM", "fcm"]
    named = explorer.compare(DATA, {"soft": FuzzyCMeans(m=3), "hard": "fcm"}, m=1.2).scores
    assert [named[name].error for name in ("soft", "hard")] == [replay(FuzzyCMeans(m=m), DATA).error for m in (3, 1.2)]
    with pytest.raises(InputError, match='List "Decoder"'):
        Stage(DATA, [explorer.Decoder(sfreq=250)])


def test_each_replay_of_a_panel_starts_from_a_fresh_model():
    class Hoarder(explorer.OnlineClassifier):
        def __init__(self):
            self.seen = []

        def update(self, x, y):
            self.seen.append(x)
            self.means_ += np.mean(self.seen, axis=0) - self.means_.mean(axis=0)

    run = Stage(DATA, Hoarder())._updater.run
    np.testing.assert_array_equal(run.replay_panel("hoarder")["means"], run.scene["methods"][0]["means"])
