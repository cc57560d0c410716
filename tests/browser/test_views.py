"""Moving between the views: their own settings, the browser's history, and loading."""

import re

import pytest
from driving import HeldSocket, as_percent, drop, final_errors, open_lesson, open_view, serving, visit
from planted import plant
from playwright.sync_api import expect
from writers import cue_notes, edf

import explorer
from explorer.ui import settings


def expect_view(page, name):
    expect(page.get_by_role("group", name="Views").get_by_role("button", pressed=True)).to_have_text(name)
    expect(page.locator(".cover")).to_be_hidden()


def test_each_view_keeps_its_settings_through_back_forward_and_a_reload(page, app, simulated_eeg):
    def expect_pmean(uc):
        error = explorer.replay(explorer.PooledMean(uc=uc), simulated_eeg).error
        expect(page.get_by_role("row", name="PMean").get_by_role("cell").nth(2)).to_have_text(as_percent(error))

    visit(page, app + "?methods=static,pmean&trial=70")
    speed = page.get_by_role("slider", name="Update speed")
    speed.fill("0.3")
    open_view(page, "Lessons")
    open_lesson(page, settings.LESSONS["uc"])
    expect(speed).to_have_value("0.005")
    open_view(page, "Your data")
    page.get_by_role("button", name="Use simulated EEG").click()
    expect_pmean(0.05)
    expect(page.get_by_role("row", name="Tracker")).to_be_visible()
    page.get_by_role("button", name="Copy from Live").click()
    expect_pmean(0.3)
    expect(page.get_by_role("row", name="Tracker")).to_have_count(0)
    field = page.get_by_label("Update speed", exact=True)
    field.fill("5")
    field.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("at most 1")
    expect(field).to_have_value("0.3")
    field.fill("0.01")
    field.press("Enter")
    expect_pmean(0.01)
    expect(page.get_by_text("Scored with uc=0.01")).to_be_visible()

    page.go_back()
    expect_view(page, "Lessons")
    expect(speed).to_have_value("0.005")
    page.go_forward()
    expect_view(page, "Your data")
    expect_pmean(0.01)
    expect(page).to_have_url(re.compile("uc=0.01&.*view=data"))
    page.wait_for_timeout(400)
    page.reload()
    expect(field).to_have_value("0.01")
    page.go_back()
    expect(speed).to_have_value("0.005")
    page.go_back()
    expect(page.get_by_role("button", name=settings.LESSONS["static"]["title"], expanded=True)).to_be_visible()
    page.go_back()
    expect_view(page, "Live")
    expect(speed).to_have_value("0.3")
    expect(page.locator(".counter")).to_have_text("Trial 70 of 200")
    models = explorer.Static(), explorer.PooledMean(uc=0.3)
    errors = [explorer.replay(model, explorer.simulate(1.1, 0.7)).error for model in models]
    expect(final_errors(page)).to_have_text([as_percent(error) for error in errors])


def test_a_lessons_link_to_a_study_shows_the_lessons_data(page, app):
    visit(page, app + "?lesson=calibration-free&predict_first=0")
    page.get_by_role("button", name="See the bands").click()
    expect(page.get_by_text("chose 10–12 Hz", exact=False).last).to_be_visible()
    open_view(page, "Live")
    expect(page.get_by_role("button", name="Features", exact=True, pressed=True)).to_be_visible()
    page.go_back()
    expect(page).to_have_url(re.compile("source=eeg.*view=compare.*lesson=calibration-free"))


def test_leaving_asks_first_only_while_there_are_uploads(page, app, tmp_path):
    planted, asked = plant(), []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    visit(page, app + "?methods=static")
    open_view(page, "Your data")
    drop(page, edf(tmp_path / "a.edf", planted, cue_notes(planted)))
    expect(page.locator(".choice")).to_be_visible()
    with page.expect_event("dialog"):
        page.evaluate("setTimeout(() => location.assign('about:blank'))")
    page.get_by_role("button", name="Remove a.edf").click()
    expect(page.get_by_text("Out of date")).to_be_visible()
    page.wait_for_timeout(500)
    page.goto("about:blank")
    assert asked == ["beforeunload"]


def test_a_busy_server_shows_loading_and_no_change_crosses_views(page, app):
    socket = HeldSocket(page)
    visit(page, app + "?lesson=uc&predict_first=0")
    socket.hold()
    speed = page.get_by_role("slider", name="Update speed")
    for value in ("0.1", "0.2"):  # the second waits in the page, since the first is not answered
        speed.fill(value)
    open_view(page, "Live")
    page.wait_for_timeout(4000)
    expect(page.get_by_text("Loading the live view")).to_be_visible()
    expect(page.get_by_text("Python is not answering")).to_be_hidden(timeout=1)
    socket.release()
    expect_view(page, "Live")
    expect(speed).to_have_value("0.05")
    open_view(page, "Lessons")
    expect(speed).to_have_value("0.2")


@pytest.mark.parametrize("size", [(1280, 720), (1366, 657)])
def test_a_presented_lesson_shows_its_whole_scoreboard(page, app, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    visit(page, app + "?lesson=static&presenter=1")
    for key in ("incre", "imbalance", "outliers"):
        lesson = settings.LESSONS[key]
        open_lesson(page, lesson)
        expect(page.locator(".cover")).to_be_hidden()
        expect(final_errors(page)).to_have_count(len(lesson["settings"]["methods"]))
        for row in page.locator(".board tr").all():
            expect(row).to_be_in_viewport(ratio=0.99, timeout=5000)


def test_the_app_works_without_panels_private_sender_and_with_a_broken_view(page, tmp_path):
    (tmp_path / "weakened.py").write_text(
        "import sys\n"
        "from explorer.cli import main\n"
        "from explorer.ui.component import Messenger\n"
        "Messenger._send_msg = None\n"
        "sys.modules['explorer.ui.compare.page'] = None\n"
        "main()\n"
    )
    with serving(["weakened", "--no-browser", "--port", "{port}"], cwd=tmp_path) as (address, _):
        visit(page, address + "?methods=static&view=compare")
        expect(page.get_by_text("Compare could not be loaded")).to_be_visible()
        open_view(page, "Live")
        page.get_by_role("slider", name="Class separation").fill("0.5")
        error = explorer.replay(explorer.Static(), explorer.simulate(0.5, 0.7)).error
        expect(final_errors(page)).to_have_text([as_percent(error)])


def test_on_this_bokeh_a_click_reaches_the_event_loop_and_replies_are_not_delayed(page, tmp_path):
    (tmp_path / "probe.py").write_text(
        "import panel as pn\n"
        "from explorer.ui.component import send_without_delay\n"
        "from explorer.ui.event_loop import is_running, on_event_loop\n"
        "def clicked(event):\n"
        "    button.label = f'on the loop: {is_running()}, without delay: {send_without_delay()}'\n"
        "button = pn.widgets.Button(label='Loading', on_click=on_event_loop(clicked)).servable()\n"
        "pn.state.onload(lambda: setattr(button, 'label', 'Ready'))\n"
    )
    command = ["panel", "serve", "probe.py", "--address", "127.0.0.1", "--port", "{port}"]
    with serving([*command, "--allow-websocket-origin", "localhost:{port}"], cwd=tmp_path) as (address, _):
        page.goto(address + "probe")
        page.get_by_role("button", name="Ready").click()
        expect(page.get_by_text("on the loop: True, without delay: True")).to_be_visible()


def test_a_visitor_who_comes_before_the_app_is_imported_can_use_the_drop_zone(page, tmp_path):
    (tmp_path / "slow_start.py").write_text(
        "import threading\n"
        "from explorer import cli\n"
        "from explorer.ui import server\n"
        "import panel as pn\n"
        "page_has_loaded = threading.Event()\n"
        "import_app, visitor_layout = server._import_app, server._visitor_layout\n"
        "def note_the_visit(lessons):\n"
        "    pn.state.onload(page_has_loaded.set)\n"
        "    return visitor_layout(lessons)\n"
        "def import_late():\n"
        "    page_has_loaded.wait(60)\n"
        "    import_app()\n"
        "server._visitor_layout, server._import_app = note_the_visit, import_late\n"
        "cli.main()\n"
    )
    with serving(["slow_start", "--no-browser", "--port", "{port}"], cwd=tmp_path) as (address, _):
        page.goto(address + "?view=data&methods=static")
        expect(page.get_by_label("Files to upload")).to_be_attached()


def test_a_page_whose_first_state_is_lost_asks_again(page, tmp_path):
    (tmp_path / "lossy.py").write_text(
        "from explorer import cli\n"
        "from explorer.ui.stage.app_shell import AppShell\n"
        "post, channels = AppShell.post, []\n"
        "def lose_states_until_asked_again(shell, channel, text):\n"
        "    channels.append(channel)\n"
        "    if channel != 'state' or channels.count('spec') > 1:\n"
        "        post(shell, channel, text)\n"
        "AppShell.post = lose_states_until_asked_again\n"
        "cli.main()\n"
    )
    with serving(["lossy", "--no-browser", "--port", "{port}"], cwd=tmp_path) as (address, _):
        page.goto(address + "?methods=static")
        expect(page.get_by_role("slider", name="Class separation")).to_be_visible()
