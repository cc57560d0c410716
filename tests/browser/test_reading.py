"""Your data: the ways in, the pictures of what was read, and results that are out of date."""

import re
import runpy
import shutil
import signal

import numpy as np
import pytest
from driving import downloaded, drop, expect_accessible, serving, visit
from planted import plant
from playwright.sync_api import expect
from writers import cue_notes, edf, table


def heading(page, n_calibration, n_test):
    return page.get_by_role("heading", name=f"{n_calibration} calibration and {n_test} test trials")


def test_what_was_read_is_shown_and_fades_while_it_is_out_of_date(page, app, tmp_path):
    first, second = plant(1, sfreq=128), plant(1, sfreq=128, gaps=True)
    visit(page, app + "?view=data&methods=static")
    drop(
        page,
        edf(tmp_path / "day1/eeg.edf", first, cue_notes(first)),
        edf(tmp_path / "day2/eeg.edf", second, cue_notes(second)),
    )
    expect(heading(page, 16, 15)).to_be_visible()
    expect(page.get_by_text("pause, dropout or cut", exact=False).first).to_be_visible()
    expect(page.locator(".bk-Figure")).to_have_count(5)
    dropped = int(np.flatnonzero(~second.whole)[0])
    page.get_by_label("Cue", exact=True).fill(str(17 + dropped))
    page.keyboard.press("Enter")
    expect(page.get_by_text("Dropped, like all trials crossing a pause")).to_be_visible()
    box = page.locator(".strips").bounding_box()
    page.mouse.click(box["x"] + box["width"] - 30, box["y"] + 40)
    expect(page.get_by_text("Cue 16 of 32")).to_be_visible()

    stale = page.get_by_text("Out of date")
    expect(stale).to_be_hidden()
    page.get_by_label("Label column").fill("nonesuch")
    page.keyboard.press("Enter")
    expect(page.get_by_text("no channel or list of events nonesuch")).to_be_visible()
    expect(stale).to_be_visible()
    expect(heading(page, 16, 15)).to_be_visible()
    page.get_by_label("Label column").fill("")
    page.keyboard.press("Enter")
    expect(stale).to_be_hidden()

    page.get_by_role("button", name="Remove eeg.edf").last.click()
    expect(heading(page, 5, 11)).to_be_visible()


def test_the_field_that_resolves_a_problem_is_outlined_until_it_is_resolved(page, app, tmp_path):
    planted = plant(sfreq=128)
    np.savez(tmp_path / "no rate.npz", X=planted.epochs(), y=planted.sides)
    visit(page, app + "?view=data&methods=static")
    drop(page, tmp_path / "no rate.npz")
    expect(page.locator(".problem")).to_contain_text("(“Sampling rate (Hz)”, on the left)")
    outline = re.compile("0px 0px 0px 1px inset")
    rate = page.get_by_label("Sampling rate (Hz)")
    expect(rate).to_have_css("box-shadow", outline)
    expect(page.locator(".needs-attention")).to_have_count(1)
    rate.fill("128")
    rate.press("Enter")
    expect(heading(page, 5, 11)).to_be_visible()
    expect(rate).not_to_have_css("box-shadow", outline)
    expect(page.get_by_text(re.compile(r"\(\w+="))).to_have_count(0)  # no hint that is meant for Python


def test_a_role_is_changed_in_the_table_of_a_refused_file(page, app, tmp_path):
    hostile = "<img src=x onerror=boom()>"
    rng = np.random.default_rng(0)
    y = rng.permutation(np.arange(60) % 2)
    features = {name: rng.normal(y) for name in ("a", "b", "c", "d", hostile)}
    visit(page, app + "?view=data&methods=static")
    drop(page, table(tmp_path / "all.csv", {**features, "label": y, "patient": np.arange(60) // 30}))
    expect(page.locator(".problem")).to_contain_text("set “patient” to Ignore under “Contents and roles”")
    roles = page.get_by_role("table", name="What all.csv holds")
    expect(roles.get_by_role("rowheader")).to_have_text(["patient", "5 columns", "label"])
    expect_accessible(page)

    def choose(name, role, n_features):
        select = roles.get_by_label(f"Role of column {name}", exact=True)
        select.focus()
        select.select_option(label=role)
        expect(heading(page, 20, 40)).to_contain_text(f"{n_features} features")
        expect(select).to_be_focused()

    choose("patient", "Ignore", 5)
    roles.get_by_role("button", name="5 columns").click()
    choose(hostile, "Ignore", 4)
    expect(page.get_by_role("list", name="Your roles")).to_contain_text(f"{hostile}: Ignore")
    choose(hostile, "Detect", 5)
    page.set_viewport_size({"width": 390, "height": 844})
    assert roles.evaluate("table => table.scrollWidth <= table.parentNode.clientWidth")
    page.get_by_role("button", name="Detect all roles").click()
    expect(page.get_by_text("The last good result is still on show.")).to_contain_text("patient holds 2 subjects")


@pytest.mark.parametrize("kind", ["bids", "trial files"])
def test_a_zip_and_the_snippet_that_repeats_it(page, app, tmp_path, monkeypatch, capsys, kind):
    planted, folder = plant(sfreq=128), tmp_path / "download"
    if kind == "bids":
        edf(folder / "sub-01/eeg/sub-01_task-mi_eeg.edf", planted)
        events = {"onset": planted.times[planted.cues], "trial_type": planted.sides}
        table(folder / "sub-01/eeg/sub-01_task-mi_events.tsv", events, sep="\t")
    else:
        for i, (trial, side) in enumerate(zip(planted.epochs(), planted.sides, strict=True)):
            table(
                folder / side / f"{i}.csv",
                {"time": np.arange(512) / 128, **dict(zip(planted.names, trial, strict=True))},
            )
    visit(page, app + "?view=data&methods=static")
    drop(page, shutil.make_archive(folder, "zip", folder))
    expect(heading(page, 5, 11)).to_contain_text("“left” and “right”")
    (tmp_path / "analysis.py").write_text(downloaded(page, "Python snippet"), "utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("analysis.py")
    assert "static 0.0" in capsys.readouterr().out


@pytest.mark.parametrize("how", ["dropped", "picked"])
def test_a_folder_of_folders(page, app, tmp_path, how):
    planted, folder = plant(sfreq=128), tmp_path / "session"
    for i, (trial, side) in enumerate(zip(planted.epochs(), planted.sides, strict=True)):
        table(
            folder / side / f"{i}.csv", {"time": np.arange(512) / 128, **dict(zip(planted.names, trial, strict=True))}
        )
    for i in range(120):  # more than the browser lists at once
        (folder / "left" / f"photo {i}.jpg").write_text("not EEG")
    (folder / ".DS_Store").write_text("clutter")
    visit(page, app + "?view=data&methods=static")
    expect(page.get_by_text("Drop files, a folder")).to_be_visible()
    if how == "picked":
        page.get_by_label("Folder to upload").set_input_files(folder)
    else:
        mouse = page.context.new_cdp_session(page)
        carried = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        for kind in ("dragEnter", "dragOver", "drop"):
            mouse.send("Input.dispatchDragEvent", {"type": kind, "x": 30, "y": 800, "data": carried})
    expect(heading(page, 5, 11)).to_contain_text("“left” and “right”")
    expect(page.get_by_role("list", name="Uploads")).to_contain_text("session/136 files")


def test_a_file_over_the_limit_is_refused_before_it_is_sent(page, app, tmp_path):
    with (tmp_path / "huge.edf").open("wb") as file:
        file.truncate(1_000_000_001)
    visit(page, app + "?view=data&methods=static")
    drop(page, tmp_path / "huge.edf")
    expect(page.get_by_role("list", name="Uploads")).to_contain_text("huge.edf is over the limit of 1,000 MB")


def test_closing_the_terminal_deletes_the_uploads(page, tmp_path):
    planted, temporary = plant(), tmp_path / "temporary"
    temporary.mkdir()
    with serving(["explorer.cli", "--no-browser", "--port", "{port}"], TMPDIR=str(temporary)) as (address, process):
        visit(page, address + "?view=data&methods=static")
        drop(page, edf(tmp_path / "a.edf", planted, cue_notes(planted)))
        expect(heading(page, 5, 11)).to_be_visible()
        assert list(temporary.rglob("a.edf"))
        process.send_signal(signal.SIGHUP)
        process.wait(60)
    assert not list(temporary.iterdir())


def test_the_decoder_on_offer_is_the_one_that_was_scored(page, app, tmp_path, monkeypatch, capsys):
    planted = plant(sfreq=128)
    visit(page, app + "?methods=static,fcm")
    page.get_by_role("group", name="Views").get_by_role("button", name="Your data").click()
    drop(page, edf(tmp_path / "a.edf", planted, cue_notes(planted)))
    expect(page.get_by_role("row", name="Default Decoder")).to_contain_text("0.0%")
    monkeypatch.chdir(tmp_path)
    for choice, features in (("Default Decoder", "tangent"), ("FCM on CSP", "csp")):
        page.get_by_label("Decoder", exact=True).select_option(label=choice)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download decoder").click()
        download.value.save_as("decoder.npz")
        scope = {"X": 1e-4 * planted.epochs()[5:]}
        exec(page.locator("pre").inner_text(), scope)
        assert scope["decoder"].features == features
        assert capsys.readouterr().out.split() == [f"['{side}']" for side in planted.sides[5:]]


def test_a_moabb_subject(page, app):
    visit(page, app + "?view=data&methods=static")
    page.get_by_label("MOABB data set").fill("FakeDataset")
    page.keyboard.press("Tab")
    page.get_by_role("button", name="Fetch through MOABB").click()
    for field, name in (("First class", "fake1 (80 trials)"), ("Second class", "fake2 (80 trials)")):
        page.locator(".view").get_by_label(field).select_option(label=name)
    expect(heading(page, 80, 80)).to_be_visible()
    assert "fetch_moabb('FakeDataset', 1)" in downloaded(page, "Python snippet")
