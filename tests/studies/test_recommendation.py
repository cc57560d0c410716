"""The rule that picks a method, on mistakes that are laid out by hand, and the sentences that give it."""

import json
import re
from html import unescape

import numpy as np
import pytest
from synthetic import as_raw, recording

import explorer
from explorer.cli import main
from explorer.measures import chance_flag, run_interval
from explorer.studies.paired import Comparison, MethodErrors
from explorer.studies.recommendation import longer_calibration, recommend
from explorer.studies.scores import Score


def dataset(n_calibration, n_test, file_length=None):
    X, y = np.arange(n_calibration + n_test)[:, None], np.arange(n_calibration + n_test) % 2
    sessions = tuple((f"file at {start}", start) for start in range(0, n_test, file_length or n_test))
    return explorer.Dataset(
        X[:n_calibration], y[:n_calibration], X[n_calibration:], y[n_calibration:], sessions=sessions
    )


def advice(data, **errors):
    """Return the Recommendation for methods with these errors, whose mistakes are spread evenly over the test."""
    scores, outcomes = {}, {}
    for offset, (key, error) in enumerate(errors.items()):
        mistakes = np.roll(np.diff(np.floor(np.arange(data.n_test + 1) * error + 1e-9)), offset)
        if error == 0.5:
            mistakes = (np.arange(data.n_test) % 4 < 2) * 1.0
        interval, model = run_interval(mistakes, independent=True), explorer.METHODS.get(key, explorer.Static)()
        flag = chance_flag(mistakes, data.y_test, interval)
        scores[key] = Score(error=mistakes.mean(), interval=interval, flag=flag, model=model)
        outcomes[key] = MethodErrors(mistakes, np.zeros(20))
    return recommend(data, scores, Comparison(scores, outcomes))


@pytest.mark.parametrize(
    ("errors", "key", "words"),
    [
        ({"static": 0.4, "fcm": 0.3, "Decoder": 0.1}, "Decoder", "It is clearly better than FCM and STATIC."),
        (
            {"static": 0.4, "fcm": 0.19, "Decoder": 0.21},
            "Decoder",
            "than STATIC, but it ties with FCM: FCM's lower error, 19.0%",
        ),
        (
            {"static": 0.4, "fcm": 0.05, "Decoder": 0.3},
            "fcm",
            "Use FCM, which has 5.0% error (95% interval 3–8%) on 400",
        ),
        ({"static": 0.21, "fcm": 0.19, "pmean": 0.22}, "fcm", "than chance, but it ties with STATIC and PMean"),
        (
            {"static": 0.5, "fcm": 0.44, "Decoder": 0.47},
            "fcm",
            "are not clearly better than chance here. But compared trial by trial",
        ),
        ({"static": 0.3, "super": 0.05}, "static", "no other method that needs no labels was scored"),
        ({"static": 0.5, "super": 0.1, "Decoder": 0.47}, None, "The best is the default Decoder, with 47.0% error"),
    ],
)
def test_the_rule(errors, key, words):
    recommendation = advice(dataset(100, 400), **errors)
    assert recommendation.key == key
    assert words in str(recommendation)
    assert recommendation.longer_calibration is None


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [((15, 75, 15), 45), ((15, 30, 15), 30), ((15, 200, None), 40), ((15, 400, 200), 40), ((15, 12, None), None)],
)
def test_a_longer_calibration_ends_with_a_file_if_it_can_and_leaves_a_third(sizes, expected):
    assert longer_calibration(dataset(*sizes)) == expected


def test_naming_the_commoner_class_every_time_is_not_recommended():
    labels = (np.arange(1000) % 10 == 0).astype(int)
    data = explorer.Dataset(np.arange(100)[:, None], np.arange(100) % 2, np.zeros((1000, 1)), labels)
    scores, outcomes = {}, {}
    for key, mistakes in {"static": labels * 1.0, "Decoder": (np.arange(1000) % 7 < 2) * 1.0}.items():
        interval = run_interval(mistakes, independent=True)
        scores[key] = Score(error=mistakes.mean(), interval=interval, flag=chance_flag(mistakes, labels, interval))
        outcomes[key] = MethodErrors(mistakes, np.zeros(20))
    recommendation = recommend(data, scores, Comparison(scores, outcomes))
    assert recommendation.key == "Decoder"
    assert "STATIC has a lower error, but is not clearly better than chance" in recommendation.certainty


def test_a_short_calibration_is_blamed_only_for_a_poor_result():
    data = dataset(15, 75, 15)
    assert advice(data, static=0.5, Decoder=0.25).longer_calibration == 45
    assert advice(data, static=0.5, Decoder=0.5).longer_calibration == 45
    assert advice(data, static=0.5, Decoder=0.04).remedy == ""
    assert advice(dataset(15, 30), static=0.5).longer_calibration == 30
    assert advice(dataset(15, 30), static=0.2).longer_calibration is None  # 15 test trials could not show that it works
    assert "too high to control a BCI" in advice(dataset(100, 400), static=0.4).remedy
    assert "record 40 or more" in advice(dataset(15, 12), static=0.5).remedy


def test_run_its_json_and_its_report_say_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    as_raw(*recording()).export("a.edf", verbose="error")
    assert main(["run", "a.edf", "--json", "--report", "report.html"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["recommended"] == "Decoder"
    assert "expect a higher error on new ones" in result["recommendation"]
    report = " ".join(re.sub("<.*?>", " ", unescape((tmp_path / "report.html").read_text("utf-8"))).split())
    assert result["recommendation"] in report
    assert main(["run", "a.edf"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.startswith(f"{result['recommendation']} To save it, run this again with --save-decoder")
