"""``bci-explorer inspect`` lists everything in a file with its role, whether or not ``run`` accepts the file."""

import json

import numpy as np
import pytest
from planted import plant
from scipy.io import savemat
from writers import channels, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

from explorer.cli import main

PLANTED = plant(sfreq=64, names=["C3", "C4", "Cz"])
EEG = dict.fromkeys(PLANTED.names, "data")
HANDS = {"left": "first class", "right": "second class"}


@pytest.fixture
def inspect(capsys):
    def run(*words):
        assert main(["inspect", *map(str, words), "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        assert all(item["reason"] for file in report["files"] for item in file["items"])
        roles = {file["name"]: {item["name"]: item["role"] for item in file["items"]} for file in report["files"]}
        return roles, report["problem"]

    return run


def test_every_column_and_code_of_a_table(tmp_path, inspect):
    others = {"Battery": 99 - PLANTED.times // 9, "packet": np.arange(len(PLANTED.x)) % 256, "note": "x", "flat": 0}
    path = table(tmp_path / "a.csv", {"t": PLANTED.times, **channels(PLANTED), **others, "cue": PLANTED.marks(rest=-1)})
    roles, problem = inspect(path)
    assert problem is None
    assert roles["a.csv"] == {
        **{"t": "time", **EEG, "Battery": "ignore", "packet": "counter", "note": "ignore", "flat": "ignore"},
        **{"cue": "label", "1": "first class", "2": "second class", "-1": "rest"},
    }
    roles, _ = inspect(path, "--roles", "Cz=ignore", "--classes", 2, 1)
    assert (roles["a.csv"]["Cz"], roles["a.csv"]["2"]) == ("ignore", "first class")
    assert inspect(path, "--channels", "C3", "C4")[0]["a.csv"]["Cz"] == "ignore"


def test_every_variable_and_stream(tmp_path, inspect):
    variables = {"X": PLANTED.epochs(), "y": PLANTED.y, "fs": 64, "ch_names": PLANTED.names, "author": "N"}
    savemat(tmp_path / "a.mat", variables)
    assert inspect(tmp_path / "a.mat")[0]["a.mat"] == {
        **{"X": "data", "y": "label", "fs": "header", "ch_names": "header", "author": "ignore"},
        **{**EEG, "0": "first class", "1": "second class"},
    }
    motion = stream("IMU", "Motion", 16, 500 + PLANTED.times[::4], PLANTED.x[::4, :2], ["ax", "ay"])
    roles, _ = inspect(xdf(tmp_path / "a.xdf", eeg_stream(PLANTED), motion, cue_stream(PLANTED)))
    assert (
        roles["a.xdf"]
        == {"Amp": "data", "IMU": "ignore", "ax": "ignore", "ay": "ignore", "Cues": "label"} | EEG | HANDS
    )


def test_files_that_run_refuses(tmp_path, inspect):
    two = table(tmp_path / "two.csv", {"a": PLANTED.x[:16, 0], "p": PLANTED.y, "q": np.arange(16) // 2 % 2})
    roles, problem = inspect(two)
    assert roles["two.csv"] == dict.fromkeys("apq", "undecided")
    assert (problem["kind"], problem["option"]) == ("ambiguous", "label_name")
    assert inspect(two, "--roles", "p=label", "q=ignore")[1] is None

    three = edf(tmp_path / "three.edf", PLANTED, [*cue_notes(PLANTED), (1, "feet"), (2, "BAD_blink")])
    roles, problem = inspect(three)
    assert [roles["three.edf"][code] for code in ("left", "feet", "BAD_blink")] == [
        "undecided",
        "undecided",
        "bad stretch",
    ]
    assert problem["option"] == "classes"


def test_every_file_of_a_folder(tmp_path, inspect):
    edf(tmp_path / "sub-01_eeg.edf", PLANTED)
    table(tmp_path / "sub-01_events.tsv", {"onset": PLANTED.times[PLANTED.cues], "value": PLANTED.sides}, sep="\t")
    (tmp_path / "notes.pdf").write_text("notes")
    roles, problem = inspect(tmp_path)
    assert problem is None
    assert (roles["sub-01_events.tsv"], roles["notes.pdf"]) == ({"onset": "time", "value": "label"}, {})

    (tmp_path / "sub-02_eeg.edf").write_text("damaged")
    roles, problem = inspect(tmp_path)
    assert "2 subjects" in problem["text"]
    assert (roles["sub-01_eeg.edf"]["left"], roles["sub-02_eeg.edf"]) == ("first class", {})


def test_the_table_for_people(tmp_path, capsys):
    path = table(tmp_path / "a.csv", {**channels(PLANTED), "bell\a\x1b[2J": 1, "marker": PLANTED.marks()})
    assert main(["inspect", str(path)]) == 0
    text = capsys.readouterr().out
    assert "\x1b" not in text
    assert all(name in text for name in (*PLANTED.names, "marker", "run would refuse", "--sfreq"))
    assert main(["inspect", str(tmp_path / "nonesuch.csv")]) == 2
