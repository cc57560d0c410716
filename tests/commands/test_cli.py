"""The commands, run as a user would run them."""

import json
import os
import re
import signal
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from synthetic import as_epochs, as_raw, recording, step_through

import explorer
from explorer.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_run_simulates(cli):
    status, out, _ = cli("run --r-cls 0.9 --r-chg 0.5 --drift GRAD --seed 3 --method fcm incre --m 3 --uc 0.1 --json")
    data, result = explorer.simulate(0.9, 0.5, "grad", 3), json.loads(out)
    assert (status, result["n_calibration"], result["n_test"], result["r_chg"]) == (0, 100, 200, data.r_chg)
    assert {key: method["error"] for key, method in result["methods"].items()} == {
        "fcm": explorer.replay(explorer.FuzzyCMeans(m=3), data).error,
        "incre": explorer.replay(explorer.Incremental(uc=0.1), data).error,
    }


def test_run_on_files(cli):
    for seed in range(2):
        as_raw(*recording(seed)).export(f"{seed}.edf", verbose="error")
    _, out, err = cli("run 0.edf 1.edf --json")
    assert (json.loads(out)["n_calibration"], json.loads(out)["n_test"]) == (16, 32)
    assert "Channels used" in err
    status, out, err = cli("run 0.edf --test 1.edf --band 9 14 --window 1 3 --classes left right --tune")
    assert status == 0
    assert "24 calibration and 24 test trials" in out
    assert "only on clear evidence" in err


def test_run_without_test_labels(cli):
    X, y = as_epochs(*recording())
    np.savez("a.npz", X=X[:16], y=y[:16], sfreq=128)
    np.savez("b.npz", X=X[16:], sfreq=128)
    methods = json.loads(cli("run a.npz --test b.npz --json --predictions p.csv")[1])["methods"]
    assert methods["fcm"]["error"] is None
    assert methods["super"]["unavailable"]
    assert pd.read_csv("p.csv")["fcm"].tolist() == methods["fcm"]["predictions"] == y[16:].tolist()
    assert "needs the labels" in cli("run a.npz --test b.npz")[1]


def test_sweep(cli):
    assert (
        cli("sweep --r-cls 0.5 1 --r-chg 0.3 --outliers 0 0.1 --repeats 3 --method static fcm --jobs 1 --out a.csv")[0]
        == 0
    )
    expected = explorer.sweep(
        explorer.Grid({"r_cls": [0.5, 1], "r_chg": 0.3, "outliers": [0, 0.1]}, ["static", "fcm"], 3)
    )
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), expected)
    assert "Beside the paper" in cli("sweep --preset liu-igmm --method static --out b.csv")[1]
    assert pd.read_csv("b.csv").shape == (3630, 6)


def test_a_sweep_of_label_free_methods_has_a_report_with_a_map(cli, tmp_path):
    line = "sweep --r-cls 0.5 1 --r-chg 0.2 0.4 --repeats 3 --method static fcm --out a.csv --report a.html"
    assert cli(line)[0] == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "A sweep of 12 simulated runs" in page
    assert page.count("<figure>") >= 2


def test_features_cannot_be_saved_as_a_decoder(cli, tmp_path):
    data = explorer.simulate()
    pd.DataFrame(data.X_test, columns=["a", "b"]).assign(label=data.y_test).to_csv("a.csv", index=False)
    for methods in ("fcm", "fcm gmm"):
        status, _, err = cli(f"run a.csv --method {methods} --save-decoder d.npz")
        assert (status, "these files hold features" in err) == (2, True)
    assert not (tmp_path / "d.npz").exists()


def test_subjects_goes_on_past_a_bad_one(cli, tmp_path):
    (tmp_path / "study").mkdir()
    for name, seed in (("p1_a", 0), ("p1_b", 1), ("p2_a", 2), ("p2_b", 3)):
        X, y = as_epochs(*recording(seed))
        np.savez(f"study/{name}.npz", X=X, y=y, sfreq=128)
    (tmp_path / "study" / "p3_a.npz").write_text("not a recording")
    status, out, err = cli("subjects study --method fcm --out s.csv")
    assert status == 0
    assert "p3 is left out" in err
    assert "Wilcoxon" in out
    assert pd.read_csv("s.csv")[["subject", "method"]].agg(" ".join, axis=1).tolist() == [
        "p1 static",
        "p1 fcm",
        "p2 static",
        "p2 fcm",
    ]


def test_export_pictures(cli, tmp_path):
    assert cli("export --method static adb --outliers 0.1 --balance 0.7 --trial 80 --out a.png")[0] == 0
    assert Image.open("a.png").size == (1920, 1080)
    assert cli("export --overlay --trial 80 --out a.svg")[0] == 0
    assert "trial 80 of 200" in (tmp_path / "a.svg").read_text("utf-8")
    assert cli("export --method fcm --n-test 10 --out a.gif")[0] == 0
    assert Image.open("a.gif").n_frames == 11


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --m 1", "greater than 1"),
        ("run --uc nan", "--uc: Update speed must be"),
        ("run --drift grad --r-chg 0.9", "ceiling is 0.816"),
        ("run --method magic", "invalid choice"),
        ("run --method calibration-free", "needs EEG signals"),
        ("run missing.edf", "missing.edf: No such file"),
        ("run --test a.edf", "Name the calibration files"),
        ("run a.edf --r-cls 1", "applies to simulated features"),
        ("export --out a.mp3", "End the name in .html"),
        ("sweep --out nowhere/a.csv", "Cannot write"),
        ("sweep --jobs 0 --out a.csv", "jobs is 0"),
        ("subjects nowhere", "no recordings"),
        ("--port 99999", "at most 65535"),
    ],
)
def test_bad_input_exits_2_with_a_message(cli, line, message):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("subjects no_rate", "--sfreq"),  # the reason is passed on in "No subject could be scored"
        ("run no_rate/p1.npz", "--sfreq"),
        ("subjects noise --method static laterality --report r.html", "--tmin"),
        ("run noise/p1.npz --method static laterality --json --report r.html", "--tmin"),
        ("run noise/p1.npz --method static laterality --tune", "--tmin"),
    ],
)
def test_messages_point_to_flags_and_never_to_python_keywords(cli, tmp_path, line, flag):
    X, y = np.random.default_rng(0).normal(size=(48, 4, 512)), np.arange(48) % 2
    for folder, rate in (("no_rate", {}), ("noise", {"sfreq": 128})):
        (tmp_path / folder).mkdir()
        np.savez(f"{folder}/p1.npz", X=X, y=y, **rate)
    _, out, err = cli(line)
    report = (tmp_path / "r.html").read_text("utf-8").partition("<main>")[2] if "--report" in line else ""
    words_of_report = re.sub(r"<style.*?</style>|<.*?>", " ", report, flags=re.S)
    assert flag in err
    assert re.findall(r"\(\w+=[^)]*\)", out + err + words_of_report) == []


def test_a_port_in_use(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = cli(f"--no-browser --port {taken.getsockname()[1]}")
    assert status == 2
    assert "is in use" in err


def test_names_that_the_console_cannot_show_do_not_stop_the_output(tmp_path):
    (tmp_path / "a.csv").write_text("a,label\n" + "".join(f"{i % 2}.{i},{'左右'[i % 2]}\n" for i in range(30)), "utf-8")
    command = [sys.executable, "-m", "explorer.cli", "run", tmp_path / "a.csv", "--method", "static"]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "“\\u53f3” and “\\u5de6”".encode("cp1252") in output


@pytest.mark.parametrize(("flags", "row"), [("", None), ("--method fcm --m 3", "fcm"), ("--features psd", "static")])
def test_the_saved_decoder_is_the_one_that_was_scored(cli, flags, row):
    X, y = as_epochs(*recording())
    X = X + 25 * np.random.default_rng(0).standard_normal(X.shape)
    np.savez("a.npz", X=X[:12], y=y[:12], sfreq=128)
    np.savez("b.npz", X=X[12:], sfreq=128)
    status, out, _ = cli(f"run a.npz --test b.npz --save-decoder d.npz --json {flags}")
    summary, decoder = json.loads(out), explorer.Decoder.load("d.npz")
    expected = (summary["methods"][row] if row else summary["decoder"])["predictions"]
    assert (status, (1 + (np.array(step_through(decoder, X[12:])) > 0)).tolist()) == (0, expected)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 0), (signal.SIGTERM, 143)])
def test_a_busy_server_stops_when_told_and_leaves_no_upload(tmp_path, number, status):
    program = (
        "import signal, sys, tempfile, threading; from explorer import cli; from explorer.ui import workers; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"upload = tempfile.TemporaryDirectory(dir={str(tmp_path)!r}); "
        "[workers.AVERAGES.submit(threading.Event().wait) for _ in range(2)]; sys.exit(cli.main())"
    )
    server = subprocess.Popen([sys.executable, "-c", program, "--no-browser"], stdout=subprocess.PIPE)
    with server:
        try:
            assert b"Ctrl+C stops it" in server.stdout.readline()
            server.send_signal(number)
            assert server.wait(60) == status
        finally:
            server.kill()
    assert list(tmp_path.iterdir()) == []
