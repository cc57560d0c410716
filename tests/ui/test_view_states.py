"""Live, Lessons and Your data each keep their own settings, and each view words a problem in its own terms."""

import io
import json
import re
import sys

import numpy as np
import panel as pn
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import as_epochs, recording

import explorer
from explorer import Explorer
from explorer.loading import analyse
from explorer.notices import Notice
from explorer.ui import settings
from explorer.ui.data.dropper import Dropper
from explorer.ui.provenance import Provenance
from explorer.ui.view_states import OWNER, ViewStates


def click(app, paused_at=None, **changes):
    app._open_view(changes, paused_at)


def sent(app, channel):
    return json.loads(app._shell.latest[channel])


@given(st.lists(st.tuples(st.sampled_from(list(OWNER)), st.floats(0, 1)), max_size=12))
def test_a_view_comes_back_as_it_was_left_whatever_happens_in_the_others(visits):
    shown = settings.lesson_settings("uc")
    states, expected = ViewStates(shown), {"live": 0.05, "lessons": 0.005, "data": 0.05}
    for view, uc in visits:
        shown = states.open(view, shown, settings.LESSONS)
        assert (shown["view"], shown["uc"]) == (view, expected[OWNER[view]])
        assert (shown["methods"] == ["super", "pmean"]) == (view == "lessons")
        shown["uc"] = expected[OWNER[view]] = uc


def test_a_lesson_leaves_live_and_your_data_alone():
    app = Explorer(r_cls=0.4, uc=0.2, methods=["static", "pmean"])
    before, picture = app.settings, sent(app, "scene")["methods"]
    click(app, 57, view="lessons", lesson="uc")
    assert app.settings == settings.lesson_settings("uc") | {
        name: before[name] for name in ("presenter", "pinned", "controls", "speed")
    }
    app.r_chg = 0.1
    click(app, view="data")
    assert (app.uc, app.methods) == (0.05, settings.defaults()["methods"])
    click(app, view="live")
    assert app.settings == before | {"trial": 57}
    assert [method["error"] for method in sent(app, "scene")["methods"]] == [method["error"] for method in picture]
    click(app, view="lessons")
    assert (app.lesson, app.uc, app.r_chg) == ("uc", 0.005, 0.1)


def test_setting_the_view_parameter_does_the_same():
    app = Explorer(lesson="uc")
    app.view = "live"
    assert app.settings == settings.defaults()
    app.param.update(view="data", m=3)
    app.r_cls = 0.5  # Your data has no such setting of its own
    app.view = "live"
    assert (app.m, app.r_cls, app.settings_of("data")["m"], app.settings_of("lessons")["uc"]) == (2, 0.5, 3, 0.005)


@pytest.mark.parametrize("view", list(OWNER))
def test_an_old_link_gives_its_settings_to_the_view_that_it_names(view):
    link = {"v": "1", "view": view, "lesson": "uc", "uc": "0.3", "methods": "static,pmean", "study": "means"}
    values, _ = settings.from_link(link.items())
    app = Explorer(**values)
    assert app.settings == app.settings_of(OWNER[view]) == values
    assert (values["uc"], values["show_decoder"]) == (0.3, 0)


def test_work_that_ends_late_changes_the_view_that_asked_for_it():
    app = Explorer(lesson="uc")
    app.apply_in("live", {"uc": 0.4})
    app.apply_in("data", {"uc": 7})
    assert "at most 1" in app.notice
    assert [app.settings_of(owner)["uc"] for owner in ("live", "lessons", "data")] == [0.4, 0.005, 0.05]


def test_loaded_data_reach_a_stage_only_when_asked_and_bring_the_decoder():
    analysis = analyse(as_epochs(*recording()), sfreq=128)
    tangent = analysis.for_default_decoder().data
    app = Explorer(methods=["static", "fcm"])
    app.offer_data(analysis.data, Provenance())
    assert (app.source, app._updater.run.data.n_test) == ("features", 200)
    app.apply({"source": "data", "show_decoder": 1})
    app.m = 3
    *_, decoder = app._updater.run.scene["methods"]
    assert decoder["key"] == "Decoder"
    assert decoder["error"] == explorer.replay(explorer.Static(), tangent).error
    app._updater.open_step("Decoder", 3)
    assert "features adapt" in sent(app, "step")["summary"]
    for kind in ("html", "png", "report"):
        app._export(kind, 3)
        assert app.notice == ""
    app.data = explorer.simulate()
    assert app._updater.run.keys == ["static", "fcm"]


def test_a_view_that_cannot_be_imported_says_so_and_the_others_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "explorer.ui.data.page", None)
    app = Explorer(view="data", methods=["static"])
    assert "Your data could not be loaded (ModuleNotFoundError" in sent(app, "state")["failure"]
    app.apply({"view": "live", "r_cls": 0.7, "r_chg": 0.4})
    assert (sent(app, "state")["failure"], sent(app, "state")["loading"]) == ("", False)
    assert sent(app, "scene")["methods"][0]["error"] == explorer.replay(explorer.Static(), explorer.simulate()).error
    monkeypatch.undo()
    app.view = "data"
    assert sent(app, "state")["failure"] == ""


PYTHON_HINT = re.compile(r"\(\w+=")


def text_on(app):
    """Return all the HTML of the pages that Python has laid out."""
    return " ".join(str(pane.object) for pane in app._layout.select(pn.pane.HTML))


def field(app, label):
    (match,) = [widget for widget in app._layout.select(pn.widgets.Widget) if widget.label == label]
    return match


def outlined(app):
    return [widget.label for widget in app._layout.select(pn.widgets.Widget) if "needs-attention" in widget.css_classes]


def upload(app, name, **arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    (dropper,) = app._layout.select(Dropper)
    dropper._receive({"do": "chunk", "id": name, "name": name, "chunk": 1, "total": 1, "content": content.getvalue()})


def test_a_notice_reaches_the_page_without_its_python_hint():
    app = Explorer(methods=["static"])
    notice = Notice("Give the rate.", option="sfreq")
    app.apply({}, [notice])
    assert sent(app, "state")["notice"] == "Give the rate."
    app.apply_in("data", {}, [notice, notice])
    assert sent(app, "state")["notice"] == "Give the rate. Give the rate."


def test_compare_shows_no_python_hint():
    app = Explorer(view="compare", study="means", methods=["static"])
    field(app, "Grid").value = "custom"
    field(app, "Separation from").value = -1
    field(app, "Run study").clicks += 1
    assert "Class separation must be" in text_on(app)
    assert not PYTHON_HINT.search(text_on(app))


def test_your_data_points_at_the_field_for_a_file_that_is_left_out():
    X, y = as_epochs(*recording())
    app = Explorer(view="data", methods=["static"])
    upload(app, "1.npz", X=X, y=y, sfreq=128)
    assert outlined(app) == []
    upload(app, "2.npz", X=X, y=y)
    assert "Left out 2.npz" in text_on(app)
    assert "(“Sampling rate (Hz)”, on the left)" in text_on(app)
    assert not PYTHON_HINT.search(text_on(app))
    assert outlined(app) == ["Sampling rate (Hz)"]
    field(app, "Sampling rate (Hz)").value = 128
    assert outlined(app) == []
    field(app, "Second class").value = ""
    assert outlined(app) == ["First class", "Second class"]
    app.close()


def test_a_problem_with_a_subject_points_at_the_example_that_was_chosen():
    app = Explorer(view="data", methods=["static"])
    field(app, "Subject").value = None
    field(app, "Fetch from PhysioNet").clicks += 1
    assert outlined(app) == ["Subject"]
    app.close()
