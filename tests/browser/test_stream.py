"""Test the Stream source in a browser, against `bci-explorer play`."""

import re
import subprocess
import sys
from contextlib import contextmanager

import mne
import numpy as np
import pytest
from driving import as_percent, expect_accessible, final_errors
from playwright.sync_api import expect
from senders import NAMES, Planted

import explorer

pytest.importorskip("mne_lsl")
NAME = "<img src=x onerror=alert(1)>"


@contextmanager
def playing(folder):
    eeg = Planted(n_trials=1000, sfreq=128, erd=0.15, names=(*NAMES, "Pz", "Oz"))
    eeg.samples[:, 3] = 0
    eeg.samples[:, 4] += 50 * np.sin(2 * np.pi * 50 * eeg.stamps)
    raw = mne.io.RawArray(1e-6 * eeg.samples.T, mne.create_info(list(eeg.names), 128, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(eeg.onsets / 128, 0, eeg.labels))
    raw.save(folder / "day_raw.fif", verbose="error")
    command = [sys.executable, "-m", "explorer.cli", "play", folder / "day_raw.fif", "--speed", "25", "--name", NAME]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as player:
        try:
            yield player
        finally:
            player.kill()


def test_from_a_stream_to_the_stage_and_then_from_its_decoder_with_our_own_cues(page, app, tmp_path):
    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def connect(cues, folder):
        for label, text in (("EEG", f"{NAME} EEG"), ("Cues", cues)):
            choice = page.get_by_role("combobox", name=label, exact=True)
            choice.select_option(choice.locator("option", has_text=text).get_attribute("value"))
        page.get_by_label("Record in").fill(str(tmp_path / folder))
        press("Connect")

    with playing(tmp_path) as player:
        page.goto(app + "?source=stream&methods=static,fcm,pmean,laterality")
        expect(page.get_by_role("button", name="Look for streams")).to_be_visible()
        assert any("Waiting for a reader" in line for line in player.stderr)
        expect(page.get_by_text(NAME)).to_have_count(0)
        press("Look for streams")
        connect(f"{NAME} cues", "first")
        expect(page.get_by_text("Flat: Pz. Mains hum: Oz.")).to_be_visible()
        expect_accessible(page)
        for name in ("Pz", "Oz"):
            page.get_by_role("checkbox", name=name).uncheck()
        page.get_by_role("spinbutton", name="Calibration trials", exact=True).fill("12")
        page.get_by_label("Feedback method").select_option("pmean")
        press("Start calibrating")
        expect(page.get_by_text("Calibrated on 12 trials. Cross-validated error")).to_be_visible()
        expect(page.locator(".feedback")).to_have_attribute("title", re.compile("PMean says"))
        expect(page.locator(".feedback")).to_have_text(re.compile(r"Trial \d+: “(left|right)” is (correct|wrong)"))

        counter = page.locator(".counter")
        page.get_by_role("slider", name="Trial", exact=True).fill("0")
        now = int(counter.inner_text().split()[-1])
        page.wait_for_function(
            "([node, n]) => +node.textContent.split(' ').at(-1) > n", arg=[counter.element_handle(), now]
        )
        expect(counter).to_contain_text("Trial 0 of")
        press("Now")
        press("Calibrate on 20 more trials")
        expect(page.get_by_text("Calibrated on 12 trials")).to_have_count(0)
        expect(page.locator(".feedback")).to_be_visible()
        press("Stop")
        expect(page.get_by_text("--decoder")).to_be_visible()

        data = explorer.load(tmp_path / "first", features="tangent")
        assert data.signals.ch_names == NAMES
        assert data.n_calibration >= 32
        expect(counter).to_have_text(f"Trial {data.n_test} of {data.n_test}")
        traces = [explorer.replay(explorer.METHODS[key](), data) for key in ("static", "fcm", "pmean", "laterality")]
        expect(final_errors(page)).to_have_text([as_percent(trace.error) for trace in traces])
        score = f"PMean got {np.sum(traces[2].mistakes)} of {data.n_test} wrong: {as_percent(traces[2].error)} error"
        expect(page.get_by_text(score)).to_be_visible()

        press("New session")
        connect("Show arrows", "second")
        page.get_by_label("Decoder file").set_input_files(tmp_path / "first" / "adapted-decoder.npz")
        press("Start from adapted-decoder.npz")
        press("Start a run of 20 cues")
        expect(page.locator(".cue-screen[data-state=fixation]")).to_be_visible()
        arrow = page.locator(".cue-screen:is([data-state=left], [data-state=right])")
        assert arrow.locator("svg").bounding_box()["height"] > 450
        shown = arrow.get_attribute("data-state")
        expect(page.locator(".cue-screen")).to_contain_text("The saved Decoder says")
        player.kill()
        expect(page.locator(".cue-screen")).to_contain_text("No EEG is coming")
        page.keyboard.press("Escape")
        press("Stop")
        expect(counter).to_have_text("Trial 1 of 1")
        expect(page.get_by_role("button", name="New session")).to_be_visible()
    notes = mne.io.read_raw(tmp_path / "second" / "eeg.vhdr", verbose="error").annotations
    assert [text for text in notes.description if text.startswith("Stimulus")] == [f"Stimulus/{shown}"]
