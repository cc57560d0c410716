"""Questions, goals and curves in a lecturer's lessons. test_course.py has the rest of the file's form."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path

import pytest

from explorer import InputError
from explorer.ui.lesson_files import parse_lessons
from explorer.ui.toml_lines import line_of

LESSONS = """[lag]
claim = "A slow update lags behind"
title = "How fast should it update?"
knobs = ["uc", "drift", "seed"]
curve = "uc"
settings = { methods = ["static", "pmean"] }

[[lag.questions]]
ask = "What happens to the error as UC goes to 0?"
choices = ["It falls", "It nears STATIC's"]
answer = "It nears STATIC's"
why = "With UC at 0, answer = [nothing] is updated."

[[lag.goals]]
ask = "Bring PMean under 12% error."
below = { pmean = 0.12 }

[[lag.questions]]  # ask = "not this"
ask = "Which UC is best?"
choices = [0, 0.1, 1.0]
answer = 0.1

[[lag.goals]]
ask = "Now with a real drift."
below = { PMean = 0.2 }
[lag.goals.above]
static = 0.3
"""


def parsed(text):
    return parse_lessons(text.encode(), "own.toml", notify=pytest.fail)


def test_questions_and_goals_are_read():
    lesson = parsed(LESSONS)["lag"]
    assert (lesson["title"], lesson["group"], lesson["curve"]) == ("How fast should it update?", "", "uc")
    assert lesson["questions"][1] == {"ask": "Which UC is best?", "choices": ["0", "0.1", "1.0"], "answer": "0.1"}
    assert lesson["goals"][1] == {"ask": "Now with a real drift.", "below": {"pmean": 0.2}, "above": {"static": 0.3}}


@pytest.mark.parametrize(
    ("choices", "answer", "expected"),
    [
        ("[0, 1.0]", "1", "1.0"),
        ("[0, 0.1]", '"0.1"', "0.1"),
        ('["5", "10"]', "10", "10"),
        ("[true, false]", "false", "false"),
        ('["It falls", "It rises"]', '"it  rises "', "It rises"),
        ('["M", "m"]', '"m"', "m"),
    ],
)
def test_an_answer_is_spelt_as_its_choice(choices, answer, expected):
    text = LESSONS.replace("[0, 0.1, 1.0]", choices).replace("answer = 0.1", f"answer = {answer}")
    assert parsed(text)["lag"]["questions"][1]["answer"] == expected


def test_a_file_without_the_new_fields_asks_nothing_and_leaves_the_curve_open():
    lesson = parsed('[old]\nclaim = "Old"\nknobs = ["uc"]')["old"]
    assert (lesson["questions"], lesson["goals"], lesson["title"], "curve" in lesson) == ([], [], "", False)


def test_the_manuals_example_loads():
    manual = Path(__file__).parents[2] / "docs" / "teaching.md"
    (example,) = re.findall(r"```toml\n(.*?)```", manual.read_text("utf-8"), re.S)
    assert all(lesson["questions"] and lesson["goals"] for lesson in parsed(example).values())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("answer = 0.1", "answer = 2", "line 21, lag.questions[2].answer: 2 is not among the choices"),
        ("answer = 0.1", "answer = true", "line 21, lag.questions[2].answer: True is not among the choices"),
        ("answer = 0.1", "answer = [0.1]", "line 21, lag.questions[2].answer: Write it as"),
        ("answer = 0.1", "", "line 18, lag.questions[2].answer: This question has no answer"),
        ("answer = 0.1", "answr = 0.1", "line 21, lag.questions[2].answr: A question has no such field"),
        ("answer = 0.1", 'task = "Try"', "line 21, lag.questions[2].task: A question has no such field. It belongs to"),
        ("[0, 0.1, 1.0]", '[0.1, "0.1"]', "line 20, lag.questions[2].choices: The choice '0.1' is there twice"),
        ("[0, 0.1, 1.0]", "[0.1]", "line 20, lag.questions[2].choices: A question needs at least 2"),
        ("[0, 0.1, 1.0]", '[0.1, " "]', "line 20, lag.questions[2].choices: Each choice must be"),
        ("[0, 0.1, 1.0]", "[0.1, [2]]", "line 20, lag.questions[2].choices: Each choice must be"),
        ('ask = "Which UC is best?"', "", "line 18, lag.questions[2].ask: This question asks nothing"),
        ("Now with a real drift.", "Bring PMean  under 12% error.", "line 24, lag.goals[2].ask: An earlier goal"),
        ("below = { pmean = 0.12 }", "below = {}", "line 14, lag.goals[1]: This goal has no bound"),
        ("below = { pmean = 0.12 }", "below = 0.12", "line 16, lag.goals[1].below: Write it as below = { pmean"),
        ("0.12 }", "12 }", "line 16, lag.goals[1].below.pmean: An error is a fraction, from 0 to 1. If you mean 12%,"),
        ("0.12 }", '"12%" }', "line 16, lag.goals[1].below.pmean: '12%' is not a number"),
        ("0.12 }", "nan }", "line 16, lag.goals[1].below.pmean: An error is a fraction"),
        ("0.12 }", "0 }", "line 16, lag.goals[1].below.pmean: No error is below 0"),
        ("[lag.goals.above]", 'using = ["m"]\n[lag.goals.above]', "line 26, lag.goals[2].using: List one or more"),
        ("static = 0.3", "fcm = 0.3", "line 27, lag.goals[2].above.fcm: The lesson does not show this method"),
        ("static = 0.3", "pmean = 0.2", "line 27, lag.goals[2].above.pmean: No error is both above 0.2 and below"),
        ('curve = "uc"', 'curve = "m"', "line 5, lag.curve: 'm' is not among this lesson's knobs. Choose from uc,"),
        ('curve = "uc"', 'curve = "drift"', "line 5, lag.curve: 'drift' is not a numeric slider"),
        ('curve = "uc"', 'curve = "seed"', "line 5, lag.curve: 'seed' is not a numeric slider"),
        ('curve = "uc"', 'ask = "Why?"', "line 5, lag.ask: A lesson has no such field"),
        ('claim = "A slow update lags behind"', "", "line 1, lag: It has a title, but no claim"),
        ("[[lag.questions]]  #", "[[lga.questions]]  #", "line 18, lga: It has only questions or goals"),
        ("[[lag.questions]]  #", "[[Lag.questions]]  #", "line 18, Lag: Capitals count in a heading"),
        (
            LESSONS,
            '[a]\nclaim = "A"\n[a.goals]\nask = "B"',
            "line 3, a.goals: Start each goal with a heading in double",
        ),
    ],
    ids=lambda text: text[:16],
)
def test_a_mistake_names_its_line_lesson_and_field(old, new, message):
    with pytest.raises(InputError, match=re.escape(f"own.toml, {message}")):
        parsed(LESSONS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [("0.12 }", "12% }", "as 0.12"), ("curve = ", "curve =\xa0", "no-break space"), ("[lag]", "```\n[lag]", "Delete")],
)
def test_invalid_toml_gets_a_remedy_for_its_cause(old, new, remedy):
    with pytest.raises(InputError, match=f"not valid TOML: .*line.*{remedy}"):
        parsed(LESSONS.replace(old, new))


AWKWARD = """# [a]
a . "b.c" = 1979-05-27 07:32:00.5
text = '''
[a] "x" # ''''
more = \"""x = \\\""" ""\"""
rows = [ # ]
  { ask = "}", n = [1.5, -2e3] },

  { ask = '\\', "\\u0041" = {} },
]
[[t.u]]
[[t.u.v]]
[[t.u]]
[[t.u.v]]
[[t.u.v]]
w = true"""


@pytest.mark.parametrize(
    ("path", "line"),
    [
        (("a", "b.c"), 2),
        (("more",), 5),
        (("rows", 0, "n", 1), 7),
        (("rows", 1, "A"), 9),
        (("t", "u", 1, "v", 1, "w"), 16),
    ],
)
def test_a_key_is_found_in_awkward_toml(path, line):
    value = tomllib.loads(AWKWARD)
    for step in path:
        value = value[step]
    assert line_of(AWKWARD, path) == line


def test_the_last_goal_of_the_built_in_lessons_is_found():
    text = files("explorer.ui").joinpath("lessons.toml").read_text("utf-8")
    assert line_of(text, ("calibration-free", "goals", 0, "below")) == text.count("\n")
