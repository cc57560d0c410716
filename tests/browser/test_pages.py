"""Your data and Compare, from the first click to a result."""

import io
import re
import runpy

import numpy as np
import pandas as pd
from driving import as_percent, downloaded, drop, final_errors, open_view, visit
from playwright.sync_api import expect
from synthetic import NAMES, as_epochs, as_raw, recording, step_through

import explorer
from explorer.methods import USUAL_METHODS


def test_from_dropped_files_to_the_live_stage(page, app, tmp_path, monkeypatch, capsys):
    hostile = ("=1+1", "<img src=x onerror=boom()>")
    files = [tmp_path / "a <b>.edf", tmp_path / "b.edf"]
    for seed, path in enumerate(files):
        as_raw(*recording(seed), labels=hostile).export(path, verbose="error")
    visit(page, app + "?view=data")
    drop(page, *files)
    expect(page.get_by_role("heading", name="24 calibration and 24 test trials")).to_contain_text(hostile[1])
    expect(page.get_by_text("6 channels at 128 Hz")).to_have_count(2)
    expect(page.get_by_alt_text("appears on the scalp")).to_be_visible()

    page.set_viewport_size({"width": 1024, "height": 768})
    assert page.evaluate("document.documentElement.scrollWidth") == 1024
    page.get_by_label("Features", exact=True).select_option(label="Band power")
    expect(page.get_by_alt_text("appears on the scalp")).to_have_count(0)
    data = explorer.load(*files, features="bandpower")
    errors = [explorer.replay(explorer.METHODS[key](), data).error for key in USUAL_METHODS]
    errors.append(explorer.replay(explorer.Static(), explorer.load(*files, features="tangent")).error)  # the Decoder
    np.testing.assert_allclose(pd.read_csv(io.StringIO(downloaded(page, "Scores")))["error"], errors)
    assert "'=1+1" in downloaded(page, "Predictions")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(downloaded(page, "Features"))).iloc[24:, 2:], data.X_test)
    assert "bci-explorer run &quot;a &lt;b&gt;.edf&quot; --test b.edf" in downloaded(page, "Report")
    expect(page.get_by_alt_text("Difference from STATIC")).to_be_visible()
    (tmp_path / "analysis.py").write_text(downloaded(page, "Python snippet"), "utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("analysis.py")
    assert [float(line.split()[1]) for line in capsys.readouterr().out.splitlines()] == errors

    (tmp_path / "c.edf").write_text("not a recording")
    drop(page, tmp_path / "c.edf")
    expect(page.get_by_text("Left out c.edf: cannot be read")).to_be_visible()
    page.get_by_role("button", name="Watch it live").click()
    expect(final_errors(page)).to_have_text([as_percent(error) for error in errors])
    expect(page.get_by_role("heading", level=1)).to_contain_text("a <b>.edf")
    expect(page.get_by_text("A projection of 6 features")).to_be_visible()


def test_a_100_mb_upload_with_a_label_file_is_deleted_with_its_page(page, app, tmp_path, uploads_root):
    X, y = as_epochs(*recording())
    np.savez(tmp_path / "1.npz", X=X, y=y, sfreq=128, ch_names=NAMES)
    np.savez(tmp_path / "2.npz", X=X, sfreq=128, ch_names=NAMES, padding=np.zeros(10**8, np.uint8))
    np.savetxt(tmp_path / "labels.txt", y)
    visit(page, app + "?view=data")
    drop(page, tmp_path / "1.npz", tmp_path / "2.npz")
    expect(page.get_by_text("Scores are unavailable without test labels")).to_be_visible()
    (stored,) = uploads_root.glob("*/2.npz")
    assert stored.stat().st_size == (tmp_path / "2.npz").stat().st_size
    drop(page, tmp_path / "labels.txt")
    expect(page.get_by_text("has the lowest error")).to_be_visible()
    page.goto("about:blank")
    for _ in range(240):
        if stored.parent.exists():
            page.wait_for_timeout(250)
    assert not stored.parent.exists()


def test_simulated_eeg_in_one_click(page, app, simulated_eeg):
    visit(page, app + "?methods=static,calibration-free")
    expect(page.locator('[data-method="calibration-free"]')).to_contain_text("needs EEG signals")
    page.get_by_role("button", name="Simulated EEG").click()
    errors = [explorer.replay(model, simulated_eeg).error for model in (explorer.Static(), explorer.CalibrationFree())]
    expect(final_errors(page)).to_have_text([as_percent(error) for error in errors])
    page.get_by_role("button", name="See the bands").click()
    expect(page.get_by_text("chose 10–12 Hz", exact=False).last).to_be_visible()
    expect(page.locator(".bk-Figure")).to_have_count(3)


def test_compare(page, app, tmp_path):
    visit(page, app + "?view=compare")
    page.get_by_label("Repeat with 6 features").check()  # the server may have the opening study already
    page.get_by_role("button", name="Run study").click()
    expect(page.get_by_text("of 13,500 runs")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    page.get_by_label("Grid").select_option(label="Custom grid")
    page.get_by_label("Values per range").fill("100")
    page.keyboard.press("Tab")
    page.get_by_role("button", name="Run study").click()
    expect(page.get_by_text("allows at most 20,000")).to_contain_text("bci-explorer sweep --repeats 10")
    page.get_by_label("Values per range").fill("3")
    page.keyboard.press("Tab")
    page.get_by_role("button", name="Run study").click()
    expect(page.get_by_text("90 of 90 runs")).to_be_visible()

    for tab, n_figures in (("Curves", 4), ("Sensitivity", 5), ("Time course", 8), ("Papers", 0), ("Map", 1)):
        page.get_by_role("button", name=tab, exact=True).click()
        expect(page.locator(".bk-Figure")).to_have_count(n_figures)
        if tab == "Papers":
            expect(page.get_by_role("cell", name=re.compile("^holds")).first).to_be_visible()
    expected = explorer.sweep(explorer.Grid({"r_cls": [0.1, 0.5, 0.9], "r_chg": [0, 0.35, 0.7]}, USUAL_METHODS))
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(downloaded(page, "Download CSV"))), expected)
    (tmp_path / "report.html").write_text(downloaded(page, "Report"), "utf-8")
    box = page.locator(".bk-Figure").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + 80)
    expect(page.get_by_role("slider", name="Class separation")).to_have_value("0.5")
    expect(page.get_by_role("slider", name="Amount of drift")).to_have_value("0.7")
    page.get_by_role("button", name="Tune knobs").click()
    expect(page.get_by_role("alert")).to_contain_text("only on clear evidence")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".bk-Figure canvas").first).to_be_visible()
    expect(page.locator("pre")).to_contain_text("bci-explorer sweep --repeats 10")


def test_variants_have_controls_and_wangs_comparison_a_tab(page, app):
    visit(page, app + "?methods=igmm,pmean-gcov&n_features=6")
    page.get_by_text("Variants of the methods").click()
    page.get_by_role("button", name="shared").click()
    page.get_by_role("slider", name="Covariance speed").fill("0.001")
    data = explorer.simulate(1.1, 0.7, n_features=6)
    models = explorer.ImprovedGMM(covariance="shared"), explorer.PooledMeanCovariance(uc_covariance=0.001)
    expect(final_errors(page)).to_have_text([as_percent(explorer.replay(model, data).error) for model in models])
    expect(page).to_have_url(re.compile("covariance=shared.*uc_covariance=0.001"))
    page.get_by_label("The same as UC").check()
    expect(final_errors(page).last).to_have_text(
        as_percent(explorer.replay(explorer.PooledMeanCovariance(), data).error)
    )
    page.get_by_text("Export", exact=True).click()
    assert "--covariance shared" in downloaded(page, "A report of the scores")
    visit(page, page.url.replace("view=live", "view=compare").replace("study=map", "study=wang"))
    expected = explorer.studies.wang_differences(data)["error"].iloc[-1]
    expect(page.get_by_role("row", name="GA-EM")).to_contain_text(as_percent(expected))


def test_five_sessions_of_set_2b_end_in_a_recommended_decoder(page, app, recordings):
    files = sorted(recordings.glob("bciiv2b/B04*"))
    visit(page, app)
    open_view(page, "Your data")
    drop(page, *files)
    expect(page.get_by_role("heading", name="360 calibration and 240 test trials")).to_be_visible(timeout=180_000)
    trace = explorer.replay(explorer.Static(), explorer.load(files[:3], files[3:], features="tangent"))
    expect(page.locator(".choice")).to_contain_text(
        f"Use the default Decoder, which has {as_percent(trace.error)} error"
    )
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the recommended decoder").click()
    decoder = explorer.Decoder.load(download.value.path())
    np.testing.assert_allclose(step_through(decoder, np.load(files[3])["X"][:10]), trace.scores[:10], rtol=1e-4)


def test_a_short_calibration_is_lengthened_in_one_click_and_only_for_those_files(page, app, recordings):
    def expect_trials(n_calibration, n_test):
        expect(
            page.get_by_role("heading", name=f"{n_calibration} calibration and {n_test} test trials")
        ).to_be_visible()

    visit(page, app + "?view=data&methods=static")
    drop(page, *recordings.glob("physionet/*.edf"))
    expect_trials(15, 75)
    page.get_by_role("button", name="Calibrate on 45 trials").click()  # three whole files
    expect_trials(45, 45)
    page.get_by_role("button", name="Go back to 15 calibration trials").click()
    expect_trials(15, 75)
    page.get_by_role("button", name="Remove S001R12.edf").click()
    expect_trials(15, 60)
    page.locator(".view").get_by_label("Calibration trials").fill("12")
    page.keyboard.press("Enter")
    expect_trials(12, 60)
    page.get_by_role("button", name=re.compile("Calibrate on 4. trials")).click()  # by the field
    expect(page.get_by_role("heading", name=re.compile("^4. calibration"))).to_be_visible()
    page.get_by_role("button", name="Remove S001R11.edf").click()
    expect_trials(12, 45)
