"""Lecturers' lessons, and what goes into a page whose sliders need no Python. browser/test_teaching.py opens them."""

import re
from importlib.resources import files

import pytest

import explorer
from explorer import InputError
from explorer.cli import main
from explorer.ui import settings
from explorer.ui.export.course import Course
from explorer.ui.export.slider_grid import SliderGrid
from explorer.ui.lesson_files import parse_lessons, read_lessons

LESSONS_FILE = """# Week one
[Intro]
claim = "Café <b>&</b>"
text = "x_train drifts"
knobs = ["r_chg"]

[second]
claim = "Slow"
knobs = ["uc"]

[second.settings]
methods = ["pmean"]
uc = 0.01
"""


def test_the_built_in_lessons_pass_the_checks_on_a_lecturers_file():
    read = read_lessons(files("explorer.ui") / "lessons.toml")
    assert list(read) == list(settings.LESSONS)
    assert all(read[key] | lesson == read[key] for key, lesson in settings.LESSONS.items())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    saved = LESSONS_FILE.replace("\n", "\r\n").encode(encoding)
    notices = []
    assert parse_lessons(saved, "own.toml", notices.append) == parse_lessons(LESSONS_FILE.encode(), "own.toml")
    assert ["save it as UTF-8" in notice for notice in notices] == ([True] if encoding == "cp1252" else [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Slow"', "“Slow”", r"own.toml is not valid TOML: .*line 8, column 9"),
        ('claim = "Slow"', 'clam = "Slow"', "line 8, second.clam: .*Choose from claim"),
        ('claim = "Slow"', "", "line 7, second: It has no title"),
        ('["uc"]', '"uc"', r"line 9, second.knobs: Write it as knobs = \["),
        ('["uc"]', '["ucc"]', "line 9, second.knobs: 'ucc' is not a setting"),
        ('["uc"]', '["m"]', "line 9, second.knobs: 'm' changes nothing"),
        ("uc = 0.01", "uc = 7", "line 13, second.settings.uc: Update speed .* at most 1"),
        ('["pmean"]', '["mean"]', "line 12, second.settings.methods: There is no method 'mean'"),
        ("uc = 0.01", 'drift = "grad"\nr_chg = 1.2', "line 11, second.settings: r_chg = 1.2 is unreachable"),
        ('["r_chg"]', '["r_chg"]\nstops = { r_chg = [0, -1] }', "line 6, Intro.stops.r_chg: .*at least 0"),
        ('["r_chg"]', '["r_chg"]\nstops = { m = [2] }', "line 6, Intro.stops.m: It is not among"),
        ("# Week one", 'title = "Week one"', "line 1, title: It is not under a lesson's heading"),
        ("[Intro]", "[Second]", "line 7, second: This name is taken"),
        ("[second]", "[Intro]", "Give each lesson its own heading"),
        ("[second]", "[2.1]", "A heading with a dot goes in quotes"),
        ("# Week one", '[zero]\nclaim = "\\alpha"', "Write a backslash twice"),
        ("# Week one", '[zero]\nclaim = """\nknobs = 1\n"""\nknobs = 2', "line 5, zero.knobs"),
        ("uc = 0.01", 'drift_path = "jump"\nr_chg = 0.9', "second.settings.r_chg: drift_path says"),
        ("uc = 0.01", 'layout = "signal"', "second.settings.layout: It has no effect"),
        ("uc = 0.01", "signal_change = 1", "second.settings.signal_change: It has no effect"),
        ("uc = 0.01", 'layout = "draw"', "no path to show"),
        (LESSONS_FILE, "", "has 0 lessons"),
        ("# Week one", "#" * 300_000, "over 200 kB"),
    ],
    ids=lambda text: text[:16],
)
def test_a_mistake_names_its_place(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_lessons(LESSONS_FILE.replace(old, new).encode(), "own.toml")


def test_built_in_lessons_still_open_beside_a_lecturers(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(LESSONS_FILE, "utf-8")
    app = explorer.Explorer(lessons=path, lesson="second")
    assert (app.methods, app.uc, app.view) == (["pmean"], 0.01, "lessons")
    assert settings.from_link([("lesson", "uc")], read_lessons(path)) == settings.from_link([("lesson", "uc")])
    with pytest.raises(InputError, match="lesson"):
        explorer.Explorer(lesson="second")


def test_each_value_that_a_task_names_is_a_stop():
    for key, grid in Course.of_lessons(settings.LESSONS).grids.items():
        stops = {stop for each in grid.stops.values() for stop in each}
        assert set(map(float, re.findall(r"\b\d+(?:\.\d+)?\b(?! samples)", settings.LESSONS[key]["task"]))) <= stops
        assert grid.averaged or "100 samples" not in settings.LESSONS[key]["task"]


def test_a_method_is_replayed_only_over_what_affects_it():
    grid = SliderGrid.of(settings.defaults(), {"r_chg": (), "uc": (0.1, 0.2), "m": ()}, 4)
    assert [grid.n_replays(key) for key in ("static", "pmean", "fcm")] == [4, 4 * 3, 4 * 4]
    assert all(grid.values[name] in stops for name, stops in grid.stops.items())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--sliders r_chg r_cls direction rotation uc", "Too many combinations.*5 of r_chg × .*fewer --stops"),
        ("--sliders r_chg --n-test 100000", "Too many combinations"),
        ("missing.edf --sliders n_ut n_hi m --stops 30", "Too many combinations"),
        ("missing.edf --sliders r_chg", "'r_chg' changes nothing with these data"),
        ("--sliders m --method static", "'m' changes nothing"),
        ("--sliders colour", "'colour' is not a setting. Choose from r_cls"),
        ("--sliders uc=0.1,3", "at most 1"),
        ("--sliders uc --stops 1", "at least 2"),
        ("--drift-path 0.5,4,2 1,0,0", "1,0,0 is taken for a file. Put the whole path in quotes"),
        ("--course --uc 0.1", "--uc has no effect"),
        ("missing.edf --course", "recordings have no effect"),
        ("--course --lessons missing.toml", "Cannot read the lessons"),
        ("--lessons own.toml", "Add --course"),
        ("--course --out course.png", "End the name in .html"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_work(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["export", "--out", "page.html", *line.split()]) == 2
    assert re.search(message, capsys.readouterr().err)
    assert list(tmp_path.iterdir()) == []


def test_a_still_holds_the_scores(tmp_path):
    assert main(["export", "--method", "static", "--trial", "5", "--out", str(tmp_path / "slide.svg")]) == 0
    data = explorer.simulate()
    slide = (tmp_path / "slide.svg").read_text("utf-8")
    assert f"{explorer.replay(explorer.Static(), data).error:.1%} (" in slide
    assert f"{data.truth.bayes_error:.1%}" in slide


def test_drawn_paths_are_in_stills_and_can_be_stops(tmp_path):
    start = ["export", "--method", "static", "--drift-path", "circle", "--out"]
    assert main([*start, str(tmp_path / "slide.svg")]) == 0
    assert 'id="path-1"' in (tmp_path / "slide.svg").read_text("utf-8")
    assert main([*start, str(tmp_path / "page.html"), "--sliders", "drift_path=1,4,2/jump/0.5,1,1 1,0,0"]) == 0
    assert '["Circle","Path 1","Jump halfway","Path 2"]' in (tmp_path / "page.html").read_text("utf-8")
