"""A report holds its pictures, notices and versions, and its command gives it again."""

import base64
import html
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from synthetic import as_epochs, recording

import explorer
from explorer.cli import main
from explorer.ui import settings
from explorer.ui.export.run import report
from explorer.ui.provenance import Provenance
from explorer.ui.stage import runs

HOSTILE = ("$\\bad{$", "_<img src=x>日本")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command_in(page):
    return html.unescape(re.search(r"To reproduce it</h2>\s*<pre>(.*?)</pre>", page, re.S)[1])


def texts_of_pictures(page):
    pictures = (base64.b64decode(found) for found in re.findall(r"image/svg\+xml;base64,([^\"]+)", page))
    return [" ".join(ElementTree.fromstring(svg).itertext()) for svg in pictures]


def without_pictures(page):
    return re.sub(r"base64,[^\"]+", "", page)


def write_recording(name, seed, labelled=True):
    X, y = as_epochs(*recording(seed))
    np.savez(name, X=X, sfreq=128, **({"y": np.array(HOSTILE)[y - 1]} if labelled else {}))


def test_a_report_of_recordings(capsys):
    for seed, name in enumerate(["a.npz", "<b> $x$.npz", "it's.npz"]):
        write_recording(name, seed)
    assert main(["run", "a.npz", "--test", "<b> $x$.npz", "it's.npz", "--wang", "--json", "--report", "r.html"]) == 0
    result = json.loads(capsys.readouterr().out)
    page = Path("r.html").read_text("utf-8")
    differences, sessions, outputs, wang = texts_of_pictures(page)
    assert "Tracker" in differences
    assert "Error vs STATIC (percentage points)" in differences
    assert "<b> $x$.npz" in sessions
    assert all(name in outputs for name in HOSTILE)
    assert "GA-EM" in wang
    for part in ("Channels used", f"numpy {np.__version__}", html.escape(result["verdict"]), html.escape(HOSTILE[1])):
        assert part in page
    assert not re.search(r"<img src=x|<b>|<script|https?:", page)
    assert result["calibration"]["whole"]
    low, high = result["methods"]["fcm"]["difference_interval"]
    assert low < result["methods"]["fcm"]["error"] - result["methods"]["static"]["error"] < high
    assert {row["session"] for row in result["sessions"]} == {"<b> $x$.npz", "it's.npz"}

    assert main(shlex.split(command_in(page))[1:]) == 0
    assert without_pictures(Path("r.html").read_text("utf-8")) == without_pictures(page)


def test_a_report_without_test_labels_shows_the_outputs():
    write_recording("a.npz", 0)
    write_recording("b.npz", 1, labelled=False)
    assert main(["run", "a.npz", "--test", "b.npz", "--report", "r.html"]) == 0
    (outputs,) = texts_of_pictures(Path("r.html").read_text("utf-8"))
    assert "unlabelled trials" in outputs


@pytest.mark.parametrize(
    "changes",
    [
        {
            "methods": ["igmm", "pmean-gcov"],
            "covariance": "shared",
            "uc_covariance": 0.001,
            "direction": -30.0,
            "seed": 4,
        },
        {"methods": ["laterality"], "source": "eeg", "source_offset": 10.0, "uc": 0.1},
    ],
)
def test_the_live_views_report_names_the_command_that_gives_it(changes):
    page = report(runs.start_run(settings.defaults() | changes, None), Provenance()).decode()
    assert main(shlex.split(command_in(page))[1:]) == 0
    rows = [re.findall(r"<tr>.*?</tr>", each, re.S) for each in (page, Path("report.html").read_text("utf-8"))]
    added = ["static", "Decoder"] if changes.get("source") == "eeg" else ["static"]
    assert len(rows[0]) == len(changes["methods"]) + len(added)
    assert rows[0] == rows[1]


def test_subjects_get_a_paired_plot_and_wangs_comparison(capsys):
    Path("study").mkdir()
    for seed in range(3):
        write_recording(f"study/p{seed}.npz", seed)
    line = "subjects study --method fcm --wang --plot p.png --report r.html --out s.csv"
    assert main(line.split()) == 0
    assert "from the classical GMM" in capsys.readouterr().out
    assert Image.open("p.png").width > 600
    methods, wang = texts_of_pictures(Path("r.html").read_text("utf-8"))
    assert all(word in methods for word in ("p0", "p2", "FCM", "Decoder", "±"))
    assert "GA-EM" in wang
    expected = explorer.studies.wang_differences(explorer.load("study/p0.npz"))["error"].iloc[-1]
    assert pd.read_csv("s.csv")["GA-EM error"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --report r.pdf", "End the name in .html"),
        ("run --report r.html --predictions r.html", "would be overwritten"),
        ("subjects . --plot p.gif", "End the name in .png"),
        ("run --source-offset 10", "Add --simulated-eeg"),
    ],
)
def test_bad_flags_are_named(capsys, line, message):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
