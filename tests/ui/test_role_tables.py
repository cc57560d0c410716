"""Your data lists what each file holds, as ``inspect`` does, and a role can be changed there."""

import json
import runpy
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from planted import plant
from writers import cue_notes, edf, table

import explorer
from explorer.cli import main
from explorer.file_contents import inspect_files
from explorer.ui.data.result_cards import RenderedResult, ResultCards
from explorer.ui.provenance import python_snippet, run_command

N_TRIALS = 60


class Visitor:
    """Sends Your data the messages that a browser would. With no event loop, each is dealt with at once."""

    def __init__(self):
        self.app = explorer.Explorer(view="data", methods=["static"])
        self.page = self.app._pages._built["data"]

    def drop(self, *paths, folder=""):
        self.page._dropper._receive({"do": "expect", "ids": [path.name for path in paths]})
        for path in paths:
            chunk = {"id": path.name, "name": folder + path.name, "chunk": 1, "total": 1, "content": path.read_bytes()}
            self.page._dropper._receive({"do": "chunk", **chunk})

    def remove(self, path):
        self.page._dropper._receive({"do": "remove", "ids": [path.name]})

    def do(self, what, file="", name="", value=""):
        self.page._card._act({"do": what, "file": file, "name": name, "value": value})

    def field(self, option):
        return self.page._form.fields[option][0]

    @property
    def card(self):
        return json.loads(self.page._card.table.state)

    @property
    def files(self):
        return {file["name"]: file for file in self.card["files"]}

    def rows(self, file):
        return {row["name"]: row for row in self.files[file]["rows"]}

    @property
    def problem(self):
        return self.page._status.object if self.page._status.visible else ""

    @property
    def features(self):
        assert not self.problem
        return list(self.app.data.feature_names)


@pytest.fixture
def visitor(monkeypatch):
    # The pictures of each result would take most of the time.
    monkeypatch.setattr(RenderedResult, "of", lambda result: SimpleNamespace(result=result))
    monkeypatch.setattr(ResultCards, "show", lambda *arguments, **options: None)
    visitor = Visitor()
    yield visitor
    visitor.page.close()


def sides(seed=0):
    return np.random.default_rng(seed).permutation(np.resize(["left", "right"], N_TRIALS))


def features(path, names=("a", "b"), **more):
    rng = np.random.default_rng(1)
    return table(path, {name: rng.normal(sides() == "left") for name in names} | (more or {"label": sides()}))


def labels_of(data):
    return [*data.y_calibration, *data.y_test]


def test_the_rows_are_those_of_inspect_for_a_recording_and_its_label_file(visitor, tmp_path):
    planted = plant(sfreq=128)
    edf(tmp_path / "sub-01_eeg.edf", planted)
    table(tmp_path / "sub-01_events.tsv", {"onset": planted.times[planted.cues], "trial_type": planted.sides}, sep="\t")
    (tmp_path / "notes.pdf").write_text("notes")
    visitor.drop(*tmp_path.iterdir(), folder="day/")
    assert [file["rows"] for file in visitor.files.values()] == [None, None]  # nothing is in question
    assert visitor.card["passedOver"] == [["notes.pdf", "its format is not supported"]]
    recording, events, _ = inspect_files([str(tmp_path)], None, None, {}).files
    for file in (recording, events):
        visitor.do("open", file.name)
        rows = visitor.files[file.name]["rows"]
        assert [tuple(row[part] for part in file.entries[0]._fields) for row in rows] == file.entries


def test_a_question_opens_one_of_the_like_tables_and_a_role_answers_it_for_every_file(visitor, tmp_path):
    patients = np.arange(N_TRIALS) // 30
    visitor.drop(*(features(tmp_path / name, label=sides(), patient=patients) for name in ("1.csv", "2.csv")))
    assert [(name, row["marked"]) for name, row in visitor.rows("1.csv").items()][:2] == [
        ("patient", True),
        ("a", False),
    ]
    assert visitor.files["2.csv"]["rows"] is None
    visitor.do("role", "1.csv", "patient", "ignore")
    assert (visitor.features, visitor.app.data.n_test) == (["a", "b"], N_TRIALS)
    assert next(iter(visitor.rows("1.csv"))) == "patient"  # it stays where it was


def test_a_role_that_makes_the_file_unreadable_is_undone_with_the_classes_as_they_were(visitor, tmp_path):
    visitor.drop(features(tmp_path / "1.csv", label=np.resize(["feet", "left", "right", "feet", "left"], N_TRIALS)))
    visitor.do("open", "1.csv")
    visitor.do("code", "1.csv", "right", "not used")
    assert visitor.rows("1.csv")["left"]["role"] == "first class"
    visitor.do("code", "1.csv", "feet", "second class")
    good = visitor.app.data
    visitor.do("role", "1.csv", "label", "data")
    assert "cannot be data" in visitor.problem
    assert visitor.app.data is good
    assert visitor.rows("1.csv")["label"]["marked"]
    visitor.do("role", "1.csv", "label", "")
    assert (visitor.problem, set(labels_of(visitor.app.data))) == ("", {"feet", "left"})
    visitor.do("detect all")
    assert set(labels_of(visitor.app.data)) == {"left", "right"}


def test_the_label_moves_between_columns_and_the_field(visitor, tmp_path):
    visitor.drop(features(tmp_path / "1.csv", label=sides(), said=sides(1), did=sides(2)))
    visitor.field("label_name").value = "did"
    for name, seed in [("said", 1), ("label", 0)]:
        visitor.do("role", "1.csv", name, "label")
        assert labels_of(visitor.app.data) == list(sides(seed))
        assert (visitor.card["given"], visitor.field("label_name").value) == ([[name, "label"]], "")
    visitor.field("label_name").value = "did"
    assert (labels_of(visitor.app.data), visitor.card["given"]) == (list(sides(2)), [])


def test_flags_are_labels_together(visitor, tmp_path):
    flags = {side: (sides() == side).astype(int) for side in ("left", "right")}
    visitor.drop(features(tmp_path / "1.csv", label=sides(1), **flags))
    for side in flags:
        visitor.do("role", "1.csv", side, "label")
    assert labels_of(visitor.app.data) == list(sides())


def test_the_data_move_between_variables_and_the_field(visitor, tmp_path):
    rng = np.random.default_rng(0)
    arrays = {name: rng.normal(size=(N_TRIALS, n)) for name, n in [("alpha", 2), ("beta", 3)]}
    np.savez(tmp_path / "1.npz", y=sides(), **arrays)
    visitor.drop(tmp_path / "1.npz")
    assert [name for name, row in visitor.rows("1.npz").items() if row["marked"]] == ["alpha", "beta"]
    visitor.field("data_name").value = "beta"
    for name, values in arrays.items():
        visitor.do("role", "1.npz", name, "data")
        np.testing.assert_allclose(visitor.app.data.X_test, values[20:])


def test_roles_of_files_that_are_gone_or_left_out_do_not_block_the_others(visitor, tmp_path):
    first = features(tmp_path / "1.csv", ("a", "b", "speed"), label=sides(), said=sides(1))
    visitor.drop(first)
    visitor.do("role", "1.csv", "speed", "ignore")
    visitor.drop(features(tmp_path / "2.csv"))
    visitor.do("use", "1.csv", value="Leave out")
    visitor.do("use", "2.csv", value="Calibration")
    assert (visitor.features, visitor.app.data.name) == (["a", "b"], "2.csv")
    visitor.do("role", "1.csv", "said", "label")
    visitor.remove(first)
    assert (visitor.features, visitor.card["given"]) == (["a", "b"], [])
    assert labels_of(visitor.app.data) == list(sides())


def test_a_role_that_the_channels_field_overrules_says_so(visitor, tmp_path):
    visitor.drop(features(tmp_path / "1.csv", ("a", "b", "c")))
    visitor.do("open", "1.csv")
    visitor.field("channels").value = "a b"
    visitor.do("role", "1.csv", "c", "data")
    assert visitor.rows("1.csv")["c"]["reason"] == "Its role is ignore all the same. You chose other channels."


def test_a_run_that_the_analysis_leaves_out_is_shown_so(visitor, tmp_path):
    planted = plant(sfreq=128)
    hands = [edf(tmp_path / f"run{i}.edf", plant(i, sfreq=128), cue_notes(plant(i, sfreq=128))) for i in (1, 2)]
    notes = [(*note[:-1], "feet") for note in cue_notes(planted)]
    visitor.drop(*hands, edf(tmp_path / "run3.edf", planted, notes), folder="day/")
    assert [file["leftOut"] for file in visitor.files.values()] == ["", "", "it has no trials of the chosen classes"]


def test_the_command_and_the_snippet_repeat_the_result(visitor, tmp_path, monkeypatch, capsys):
    awkward = ("-x", "y = 'z'")
    visitor.drop(features(tmp_path / "1.csv", ("a", "b", *awkward), label=sides(1), said=sides()))
    visitor.do("role", "1.csv", "said", "label")
    for name in awkward:
        visitor.do("role", "1.csv", name, "ignore")
    frame = pd.read_csv(tmp_path / "1.csv")
    error = explorer.replay(explorer.Static(), explorer.load((frame[["a", "b"]].to_numpy(), frame["said"]))).error
    assert explorer.replay(explorer.Static(), visitor.app.data).error == error

    monkeypatch.chdir(tmp_path)
    provenance = visitor.app._provenance
    (tmp_path / "analysis.py").write_text(python_snippet(provenance, ["static"], {}), "utf-8")
    repeated = runpy.run_path("analysis.py")["data"]
    assert (list(repeated.feature_names), labels_of(repeated)) == (["a", "b"], list(sides()))
    capsys.readouterr()
    assert main([*shlex.split(run_command(provenance, ["static"], {}))[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["methods"]["static"]["error"] == pytest.approx(error)
