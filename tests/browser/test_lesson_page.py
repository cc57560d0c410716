"""Predict, try, check: one student's way through a lecturer's lessons, in the app and in its course."""

import json
import re

import numpy as np
from driving import as_percent, downloaded, expect_accessible, final_errors, open_view, visit
from playwright.sync_api import expect

import explorer
from explorer.cli import main

LESSONS = """
[lag]
group = "Week one"
title = "How fast?"
claim = "SECRET claim"
text = "SECRET text"
task = "SECRET task"
knobs = ["uc"]
settings = { methods = ["pmean"], uc = 0.005 }
stops = { uc = [0.005, 0.05, 0.1] }
goals = [{ ask = "SECRET goal", below = { pmean = 0.12 }, above = { pmean = 0.01 } }]
questions = [
    { ask = "Which is best?", choices = ["<b>Slow</b>", "Medium"], answer = "Medium", why = "SECRET reason" },
    { ask = "Does it lag?", choices = ["Yes", "No"], answer = "Yes", why = "It does." },
]

[untitled]
group = "Week one"
claim = "Second claim"
settings = { methods = ["static"], trial = 50 }
questions = [{ ask = "Will it fail?", choices = ["Yes", "No"], answer = "Yes", why = "It never adapts." }]
"""

# Notes, in every frame, whether anything that gives the first lesson away can be seen.
WATCH_FOR_LEAKS = """(app) => {
    window.leaks = [];
    (function look() {
        if (/SECRET|Error against/.test(app.innerText)) leaks.push("text");
        if (app.querySelector(".board").innerText.includes("PMean")) leaks.push("scores");
        requestAnimationFrame(look);
    })();
}"""


def pmean_error(uc, seed=0):
    return explorer.replay(explorer.PooledMean(uc=uc), explorer.simulate(1.1, 0.7, seed=seed)).error


def press(page, name):
    page.get_by_role("button", name=name).click()


def answer(page, choice):
    page.get_by_role("radio", name=choice).check()
    press(page, "Lock in my answer")


def answer_the_first_lesson(page):
    answer(page, "<b>Slow</b>")
    expect(page.get_by_text("Does it lag?")).to_be_in_viewport()
    assert page.evaluate("leaks") == []
    expect(page.locator(".counter")).to_have_text("Trial 0 of 200")
    answer(page, "Yes")
    expect(page.locator(".answer-feedback")).to_contain_text(["Not quite. The answer is: Medium", "Right: Yes"])
    expect(page.locator(".counter")).not_to_have_text("Trial 0 of 200")
    expect(page.locator(".goal")).to_contain_text(f"final error {as_percent(pmean_error(0.005))} (needs under 12%)")
    expect(page.locator(".goal").get_by_role("status")).to_have_text("Goal.")


def expect_goal_and_curve_at(page, uc):
    expect(page.locator(".goal")).to_contain_text(re.compile(f"Goal met!.*{as_percent(pmean_error(uc))}"))
    expect(page.locator(".goal")).to_be_in_viewport(ratio=0.99)
    mean = as_percent(np.mean([pmean_error(uc, 2**32 + run) for run in range(100)]))
    expect(page.locator(".knob-curve b")).to_have_text(mean)
    expect(page.locator(".board .mean")).to_have_text(mean)


def present_the_second_lesson(page):
    press(page, "Present")
    page.get_by_role("slider", name="Update speed").focus()
    page.keyboard.press("PageDown")
    expect(page.get_by_role("button", name="Make a prediction", expanded=True)).to_be_visible()
    expect(page.locator(".cover")).to_be_hidden()
    expect(final_errors(page)).to_be_hidden()
    page.keyboard.press("PageDown")
    expect(page.get_by_text("It never adapts.")).to_be_visible()
    expect(final_errors(page)).to_be_visible()
    expect(page.locator(".counter")).to_have_text("Trial 50 of 200")
    page.keyboard.press("PageUp")  # a class is asked again what the lecturer has answered
    expect(page.get_by_text("Which is best?")).to_be_visible()
    expect(page.locator(".cover")).to_be_hidden()
    expect(final_errors(page)).to_be_hidden()
    page.keyboard.press("Escape")
    expect(page.locator(".goal")).to_contain_text("Goal met earlier.")
    page.go_back()
    expect(page.get_by_role("button", name="Make a prediction", expanded=True)).to_be_visible()


def expect_the_sheet(page):
    page.get_by_label("Your name").fill("Zoë <b>")
    sheet = json.loads(downloaded(page, "Download answer sheet"))
    assert (sheet["format"], sheet["version"], sheet["student"]) == ("bci-drift-explorer answers", 1, "Zoë <b>")
    assert sheet["lessons"] == {
        "lag": {
            "questions": [
                {"ask": "Which is best?", "answer": "<b>Slow</b>", "saw_result_first": False},
                {"ask": "Does it lag?", "answer": "Yes", "saw_result_first": False},
            ],
            "goals": [{"ask": "SECRET goal", "settings": {"uc": 0.05}, "errors": {"pmean": pmean_error(0.05)}}],
        },
        "untitled": {"questions": [{"ask": "Will it fail?", "answer": None, "saw_result_first": True}], "goals": []},
    }


def test_a_student_predicts_tries_and_hands_in_a_sheet(page, app, tmp_path):
    def load(text):
        file = {"name": "own.toml", "mimeType": "text/plain", "buffer": text.encode()}
        page.get_by_label("Lessons file").set_input_files(file)

    page.set_viewport_size({"width": 1366, "height": 657})
    page.on("dialog", lambda dialog: dialog.accept())  # leaving would lose the uploaded lessons
    visit(page, app + "?methods=static")
    page.locator(".app").evaluate(WATCH_FOR_LEAKS)
    load(LESSONS)
    expect(page.get_by_role("button", name="How fast?", expanded=True)).to_be_visible()
    expect(page.locator(".cover")).to_be_hidden()
    expect_accessible(page)
    open_view(page, "Live")
    expect(final_errors(page)).to_be_visible()
    open_view(page, "Lessons")
    answer_the_first_lesson(page)
    for uc in (0.05, 0.115):  # the second is not among the curve's own points
        page.get_by_role("slider", name="Update speed").fill(str(uc))
        expect_goal_and_curve_at(page, uc)
    expect_accessible(page)
    present_the_second_lesson(page)

    visit(page, app + "?lesson=uc&predict_first=0&seed=5")
    expect(page.get_by_text("Not as this lesson sets it: Seed.")).to_be_visible()
    press(page, "Reset the lesson")
    expect(page).to_have_url(re.compile("seed=0"))
    load(LESSONS)
    expect(page.get_by_role("button", name="SECRET claim").get_by_role("img", name="done")).to_be_visible()
    expect_the_sheet(page)
    load(LESSONS.replace('["Yes", "No"]', '["Yes", "No", "At first"]'))
    expect(page.get_by_role("radio", name="At first")).to_be_visible()
    press(page, "Start over")
    press(page, "Erase")
    expect(page.get_by_role("radio", name="Medium")).to_be_visible()
    expect(page.get_by_label("Your name")).to_have_value("")

    # The course, in a browser that refuses storage.
    (tmp_path / "own.toml").write_text(LESSONS, "utf-8")
    course = tmp_path / "course.html"
    assert main(["export", "--course", "--lessons", str(tmp_path / "own.toml"), "--out", str(course)]) == 0
    page.add_init_script("Object.defineProperty(window, 'localStorage', { get() { throw new Error('refused'); } })")
    visit(page, course.as_uri())
    press(page, "Start here")
    press(page, "Skip")  # or else a clicker would begin with the story
    page.locator(".app").evaluate(WATCH_FOR_LEAKS)
    answer_the_first_lesson(page)
    page.get_by_role("slider", name="Update speed").fill("1")
    expect_goal_and_curve_at(page, 0.05)
    present_the_second_lesson(page)
    expect_the_sheet(page)
    expect(page.get_by_text("This browser is not keeping your progress")).to_be_visible()
