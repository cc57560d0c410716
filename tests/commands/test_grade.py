"""``bci-explorer grade``: what it believes, what it skips, and what it writes."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import explorer
from explorer.cli import main
from explorer.ui import settings

LESSONS = """
[lag]
claim = "A slow update lags behind"
knobs = ["uc"]
settings = { methods = ["static", "pmean", "fcm"], uc = 0.005 }
[[lag.questions]]
ask = "Which UC is best?"
choices = [0, 0.1, "Café"]
answer = 0.1
[[lag.goals]]
ask = "Follow."
below = { pmean = 0.12 }
above = { static = 0.3 }

[free]
claim = "No knobs"
[[free.goals]]
ask = "Follow."
below = { pmean = 0.12 }

[own]
claim = "Our recording"
knobs = ["uc"]
settings = { methods = ["pmean"], source = "data", uc = 0 }
[[own.goals]]
ask = "Follow."
below = { pmean = 0.12 }
"""


def sheet(student="Ada", answer="0.1", claimed=None, lesson="lag"):
    return {
        "format": "bci-drift-explorer answers",
        "version": 1,
        "student": student,
        "saved": "2026-03-02T10:00:00Z",
        "lessons": {
            lesson: {
                "questions": [{"ask": "Which UC is best?", "answer": answer, "saw_result_first": False}],
                "goals": [{"ask": "Follow.", "settings": claimed, "errors": claimed and {"pmean": 0.01}}],
            }
        },
    }


def as_bytes(content):
    return content if isinstance(content, bytes) else json.dumps(content).encode()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.fixture
def grade(tmp_path, monkeypatch, capsys):
    """Return a function that writes files into a folder, grades it, and returns the rows and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("own.toml").write_text(LESSONS, "utf-8")

    def run(files, flags="--lessons own.toml", status=0):
        for name, content in files.items():
            path = Path("class", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(as_bytes(content))
        assert main(["grade", "class", *flags.split()]) == status
        output = capsys.readouterr()
        return rows_of(output.out), output.err

    return run


def test_the_lessons_say_which_answer_is_right(grade):
    peeked = sheet("E", "0")
    peeked["lessons"]["lag"]["questions"][0] |= {"saw_result_first": True, "right": True}
    sheets = [sheet("A"), sheet("B", "Cafe\u0301"), sheet("C", None), sheet("D", "All of them"), peeked]
    rows, _ = grade({f"{each['student']}.json": each for each in sheets})
    assert [row["lag question 1: Which UC is best?"] for row in rows] == ["0.1", "Café", "", "All of them", "0"]
    assert [row["lag question 1 result"] for row in rows] == ["right", "wrong", "not answered", "not a choice", "wrong"]
    assert [row["lag question 1 saw result first"] for row in rows] == ["no", "no", "", "no", "yes"]
    assert [row["questions right"] + row["questions answered"] for row in rows] == ["11", "01", "00", "01", "01"]


def test_a_met_goal_shows_the_replayed_errors_and_not_the_claimed_ones(grade):
    (row,), _ = grade({"a.json": sheet(claimed={"uc": 0.1})})
    data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    pmean = explorer.replay(explorer.METHODS["pmean"](uc=0.1), data).error
    static = explorer.replay(explorer.Static(), data).error
    assert row["lag goal 1 detail"] == f"With uc=0.1: PMean {100 * pmean:g}% error, STATIC {100 * static:g}% error."
    assert (row["goals met"], row["goals in all"], row["notes"]) == ("1", "3", "")


@pytest.mark.parametrize(
    ("lesson", "claimed", "result", "detail"),
    [
        ("lag", None, "not met", ""),
        ("lag", settings.defaults() | {"uc": 0.1}, "met", "With uc=0.1:"),
        ("lag", {"uc": 0.1, "m": 4, "layout": "signal", "speed": -1, "new": [{}], "methods": ["fcm"]}, "met", ""),
        ("lag", {}, "not confirmed", "With the lesson's own settings, PMean's error is 26%, not below 12%"),
        ("lag", {"uc": 0.1, "seed": 3}, "not confirmed", "does not let move: seed=3"),
        ("lag", {"uc": 0.1, "drift_path": "jump"}, "not confirmed", "does not let move: drift_path=jump"),
        ("lag", {"uc": 0.1, "source": "data"}, "not confirmed", "does not let move: source=data"),
        ("lag", {"uc": "0.1"}, "not confirmed", "Update speed (uc) must be a number"),
        ("lag", {"uc": float("nan")}, "not confirmed", "but is nan"),
        ("free", {"r_chg": 0, "seed": 3}, "met", "seed=3"),
        ("free", {"n_test": 10**6}, "not confirmed", "at most 2000"),
        ("free", {"source": "data"}, "not checkable", "the student's own recordings"),
        ("free", {"source": "stream"}, "not checkable", "live stream"),
        ("own", {"uc": 0.1}, "not checkable", "--recordings"),
    ],
)
def test_a_goal_is_checked_by_its_rule(grade, lesson, claimed, result, detail):
    (row,), notices = grade({"a.json": sheet(answer=None, claimed=claimed, lesson=lesson)})
    assert row[f"{lesson} goal 1: Follow."] == result
    assert detail in row[f"{lesson} goal 1 detail"]
    assert (f"{lesson} goal 1 is {result}" in notices) == (result in ("not confirmed", "not checkable"))


def test_an_error_equal_to_its_bound_misses_it(grade):
    error = explorer.replay(explorer.Static(), explorer.simulate(r_cls=1.1, r_chg=0.7)).error
    Path("own.toml").write_text(LESSONS.replace("static = 0.3", f"static = {error}"), "utf-8")
    (row,), _ = grade({"a.json": sheet(claimed={"uc": 0.1})})
    assert row["lag goal 1: Follow."] == "not confirmed"


def test_a_goal_on_recordings_is_replayed_on_the_lecturers(grade):
    data = explorer.simulate(r_cls=1.5, r_chg=1)
    table = np.c_[np.r_[data.X_calibration, data.X_test], np.r_[data.y_calibration, data.y_test]]
    np.savetxt("trials.csv", table, "%.6g", ",", header="a,b,label", comments="")
    sheets = {f"{uc}.json": sheet(str(uc), None, {"uc": uc}, "own") for uc in (0, 0.1)}
    rows, _ = grade(sheets, "--lessons own.toml --recordings trials.csv --calibration-trials 100")
    assert {row["student"]: row["own goal 1: Follow."] for row in rows} == {"0": "not confirmed", "0.1": "met"}


def test_the_signal_layout_is_replayed_with_its_own_features(grade):
    def claim(student, **changes):
        goal = {"ask": settings.LESSONS["eeg"]["goals"][0]["ask"], "settings": {"signal_change": 1} | changes}
        return sheet(student) | {"lessons": {"eeg": {"goals": [goal]}}}

    sheets = [claim("A"), claim("B", layout="panels"), claim("C", signal_recentre="on")]
    rows, _ = grade({f"{each['student']}.json": each for each in sheets}, "")
    assert [row["goals met"] for row in rows] == ["1", "0", "0"]
    assert "layout=panels" in rows[1]["eeg goal 1 detail"]


def with_each_value_replaced(value, wrong):
    """Yield a copy of JSON for each value in it, with that one replaced. A goal's settings count as one value."""
    yield wrong
    if isinstance(value, dict) and "uc" not in value:
        for key, inner in value.items():
            yield from (value | {key: changed} for changed in with_each_value_replaced(inner, wrong))
    elif isinstance(value, list):
        yield from ([changed] for changed in with_each_value_replaced(value[0], wrong))


def test_a_damaged_sheet_is_named_and_the_rest_go_on(grade):
    good = sheet(claimed={"uc": 0.1})
    damaged = {
        "cut": (as_bytes(good)[:-9], "cut short"),
        "empty": (b"", "empty"),
        "binary": (bytes(range(256)), "binary"),
        "zip": (b"PK\x03\x04", "zip archive"),
        "huge": (as_bytes(good) + b" " * 5_000_000, "over 5 MB"),
        "deep": (b"[" * 100_000 + b"]" * 100_000, "nested too deeply"),
        "deep-setting": (sheet(claimed={"uc": json.loads("[" * 200 + "]" * 200)}), "nested too deeply"),
        "twice": (as_bytes(good)[:-1] + b', "student": "Eve"}', "gives 'student' twice"),
        "newer": (good | {"version": 2}, "Update bci-explorer"),
        "settings": (settings.to_json({}).encode(), "settings file"),
    }
    damaged |= {f"type{i}": (each, "") for i, each in enumerate(with_each_value_replaced(good, [[]]))}
    rows, notices = grade({f"{name}.json": content for name, (content, _) in damaged.items()} | {"good.json": good})
    assert [(Path(row["file"]).name, row["goals met"]) for row in rows] == [("good.json", "1")]
    reasons = dict(line.split(": Skipped. ") for line in notices.splitlines()[:-1])
    for name, (_, reason) in damaged.items():
        assert reason in reasons[str(Path("class", f"{name}.json"))]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_sheet_reads_the_same_however_it_was_saved(grade, encoding):
    content = sheet("Zoë", "Café", {"uc": 0.1})
    saved = json.dumps(content, indent="\t", sort_keys=True, ensure_ascii=False).replace("\n", "\r\n")
    assert grade({"a.json": saved.encode(encoding)}) == grade({"a.json": content})


def test_a_learning_platforms_folder(grade):
    repeated = sheet("Cy", "0")
    repeated["lessons"]["lag"]["questions"] += [
        {"ask": "Which UC is best?", "answer": "0.1"},
        {"ask": "?", "answer": "0"},
    ]
    files = {
        "Ada_1/answers.json": sheet(),
        "Ada_1/answers (1).json": sheet(),
        "Ada_2/ANSWERS.JSON.TXT": sheet("ada ", "0"),
        "Bo/answers.json": sheet("", lesson="other"),
        "Cy/answers.json": repeated,
        "Di/answers.zip": b"PK",
        "__MACOSX/Bo/answers.json": b"\0",
        "Bo/._answers.json": b"\0",
    }
    (ada, again, bo, cy), notices = grade(files, "class/Bo/answers.json --lessons own.toml")
    assert "is a copy of this sheet" in ada["notes"]
    assert "The same name is on" in again["notes"]
    assert "lessons are unknown: other" in bo["notes"]
    assert "no name" in bo["notes"]
    assert cy["lag question 1 result"] == "wrong"
    assert "only the first counts: lag question 1" in cy["notes"]
    assert "has this wording: lag: ?" in cy["notes"]
    assert "answers.zip: Not read" in notices
    assert "Files marked: 4. Skipped: 1." in notices


def test_students_text_stays_text(grade):
    written = {
        '=HYPERLINK("x")': '\'=HYPERLINK("x")',
        'O\'Neil, "Jo"\r\nSmith\rJr': 'O\'Neil, "Jo"\nSmith\nJr',
        "\x1b[2J\x00\u202e\ud800": r"\x1b[2J\x00\u202e\ud800",
        "李 Zoë <b>": "李 Zoë <b>",
    }
    sheets = {f"{i}.json": sheet(name, name) for i, name in enumerate(written)}
    rows, notices = grade(sheets | {"9.json": sheet("Eve", lesson="\x1b[2J\nWrote it")})
    assert [row["student"] for row in rows[:-1]] == list(written.values())
    assert [row["lag question 1: Which UC is best?"] for row in rows[:-1]] == list(written.values())
    assert r"\x1b[2J\nWrote it" in notices
    assert all(line.isprintable() for line in notices.split("\n"))
    grade({}, "--lessons own.toml --out class/marks.csv")
    saved = Path("class/marks.csv").read_bytes()
    assert saved.startswith(b"\xef\xbb\xbf")  # by which Excel knows UTF-8
    assert rows_of(saved.decode("utf-8-sig")) == rows


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("missing.json", "There is no file or folder missing.json"),
        ("--out class/a.json", "End the name in .csv"),
        ("class/b.csv --out class/b.csv", "would be overwritten"),
        ("--lessons own.toml --recordings class/b.csv --out class/b.csv", "would be overwritten"),
        ("--recordings class/b.csv", "recordings have no effect"),
        ("--band 8 12", "--band applies to recordings"),
        ("", "No answer sheet could be read"),
    ],
)
def test_what_cannot_be_done_is_refused(grade, flags, message):
    _, notices = grade({"a.json": b"{", "b.csv": b"kept"}, flags, status=2)
    assert message in notices
    assert Path("class/b.csv").read_bytes() == b"kept"
