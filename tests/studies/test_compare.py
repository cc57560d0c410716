"""``compare`` gives what ``run``, ``replay`` and a real Decoder give, and shows it briefly."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LogisticRegression
from synthetic import NAMES, SFREQ, as_epochs, as_raw, recording, step_through

import explorer
from explorer import Decoder, FuzzyCMeans, InputError, Static, load, replay, simulate
from explorer.cli import main
from explorer.decoder_features import decoder_dataset
from explorer.studies import compare, compare_methods, score_methods, session_errors
from explorer.studies.paired import Comparison

DATA = simulate(r_cls=1.1, r_chg=0.7)


def twelve_channels():
    (first, cues, hands), (second, _, _) = recording(), recording(seed=1)
    return as_raw(np.r_[first, second], cues, hands, names=[*NAMES, "F3", "F4", "P3", "P4", "O1", "O2"])


def test_the_table_holds_the_errors_of_replay_and_the_released_differences():
    result = compare(DATA, ["super", "pmean"], uc=0.1)
    table = result.table().set_index("method")
    models = {"static": Static(), "super": explorer.Supervised(uc=0.1), "pmean": explorer.PooledMean(uc=0.1)}
    assert table["error"].to_dict() == {key: replay(model, DATA).error for key, model in models.items()}
    assert table["uses_labels"].tolist() == [False, True, False]

    released = compare_methods(DATA, score_methods(DATA, ["super", "pmean"], {"uc": 0.1}))
    assert list(released.table()) == ["method", "difference", "low", "high"]
    differences = table.loc[["super", "pmean"], ["difference", "difference_low", "difference_high"]]
    np.testing.assert_array_equal(differences, released.table().set_index("method"))
    assert isinstance(result, Comparison)
    assert (result.recommended, result.verdict) == ("pmean", released.verdict)
    assert result.table("pmean")["difference"][0] == -table["difference"]["pmean"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"features": "tangent"},
        {"features": "tangent", "band": (6, 20)},
        {"features": "bandpower"},  # three channels, where the Decoder has all
        {"features": "lowpass-csp"},  # another window
        {"window": (1, 3), "channels": ["C4", "C3"], "classes": ["right", "left"], "recentre": "euclid"},
    ],
)
def test_the_decoders_features_are_those_of_loading_again_even_after_pickling(options):
    raw = twelve_channels()
    data = pickle.loads(pickle.dumps(load(raw, calibration_trials=16, **options)))
    again = load(raw, calibration_trials=16, **options | {"features": "tangent", "band": None, "recentre": None})
    found = decoder_dataset(data)
    assert found is decoder_dataset(data)
    for name in ("X_calibration", "y_calibration", "X_test", "y_test"):
        np.testing.assert_array_equal(getattr(found, name), getattr(again, name))


@pytest.mark.parametrize("as_covariances", [False, True])
def test_the_decoders_row_is_what_a_decoder_does_trial_by_trial(as_covariances):
    X, y = as_epochs(*recording())
    sfreq = SFREQ
    if as_covariances:
        X = X @ X.transpose(0, 2, 1)
        sfreq = None
    result = compare(load((X, y), sfreq=sfreq, calibration_trials=16), "static")
    expected = step_through(Decoder(sfreq=sfreq).fit(X[:16], y[:16]), X[16:])
    np.testing.assert_allclose(result.scores["Decoder"].outputs, expected)


def test_signals_are_held_once(clean):
    without = replace(clean, decoder_input=None)
    assert len(pickle.dumps(clean)) < 1.2 * len(pickle.dumps(without))  # the lead-in is a sixth of the window
    assert clean.decoder_input.lead_in.base is clean.signals.test.base


@pytest.mark.parametrize("features", ["csp", "bandpower"])
def test_real_recordings_give_what_run_gives(recordings, capsys, features):
    first, second, *later = sorted(map(str, (recordings / "physionet").glob("*.edf")))[:4]
    flags = ["--classes", "T1", "T2", "--features", features, "--method", "fcm", "--m", "3", "--json"]
    main(["run", first, second, "--test", *later, *flags])
    printed = json.loads(capsys.readouterr().out)
    result = compare(load([first, second], later, classes=["T1", "T2"], features=features), "fcm", m=3)
    table = result.table().set_index("method")
    for key, row in {"fcm": printed["methods"]["fcm"], "Decoder": printed["decoder"]}.items():
        assert table.loc[key, ["error", "error_low", "error_high"]].tolist() == [row["error"], *row["interval"]]
        assert table.loc[key, ["difference_low", "difference_high"]].tolist() == row["difference_interval"]
    assert (result.recommended, result.recommendation) == (printed["recommended"], printed["recommendation"])
    assert result.verdict == printed["verdict"]


def test_where_the_decoder_cannot_be_included_its_row_says_why(clean):
    old = pickle.loads(pickle.dumps(clean))
    del vars(old)["decoder_input"]  # as in a pickle of an earlier release
    reordered = replace(clean, X_test=clean.X_test[::-1], y_test=clean.y_test[::-1])
    slow = load(as_raw(*recording(sfreq=50), sfreq=50), band=(8, 20))
    for data, reason in [(old, "load the recordings again"), (reordered, "changed"), (slow, "sampled at 50 Hz")]:
        result = compare(data, "static")
        assert decoder_dataset(data) is None
        assert reason in result.table()["note"][1]
        assert "Decoder is unavailable" in repr(result)
    assert list(compare(DATA, "static").scores) == ["static"]
    assert "needs EEG" in compare(DATA, "Decoder").scores["Decoder"].unavailable


def test_a_decoder_that_lost_a_trial_to_its_longer_window_is_shown_but_not_paired():
    signal, cues, hands = recording()
    data = load(as_raw(signal[:, : cues[-1] + 2 * SFREQ], cues, hands), features="lowpass-csp")
    result = compare(data, "static")
    decoders = result.scores["Decoder"].data
    assert (decoders.n_calibration + decoders.n_test, data.n_calibration + data.n_test) == (23, 24)
    assert result.table()["difference"].isna().all()
    assert "scored on other trials" in repr(result)
    assert set(session_errors(data, result.scores)["method"]) == {"static"}


def test_without_test_labels_there_are_predictions_and_no_errors(clean):
    result = compare(replace(clean, y_test=None), ["super", "pmean"])
    table = result.table()
    assert table["error"].isna().all()
    assert table["uses_labels"].tolist() == [False, True, False, False]
    assert (result.recommended, result.winner) == ("Decoder", None)
    assert "no labels" in result.verdict
    np.testing.assert_array_equal(result.scores["Decoder"].outputs, compare(clean, "static").scores["Decoder"].outputs)
    assert "<img" in result._repr_html_()
    with pytest.raises(InputError, match="no labels"):
        result.beats("pmean", "static")

    nothing_runs = compare(replace(DATA, y_test=None), ["super", "laterality"])
    assert nothing_runs.recommended is None
    assert nothing_runs.plot().axes[0].get_title("left") == "STATIC"


def test_estimators_keep_their_own_knobs_and_get_distinct_names():
    class Mine(Static):
        pass

    methods = [FuzzyCMeans(m=3), "fcm", FuzzyCMeans(), FuzzyCMeans(m=3.0), Mine(), Static()]
    result = compare(DATA, methods, m=1.5)
    assert list(result.scores) == ["FCM (m=3)", "fcm", "FCM #2", "FCM (m=3) #2", "Mine", "static"]
    for key, m in [("FCM (m=3)", 3), ("fcm", 1.5), ("FCM #2", 2)]:
        np.testing.assert_array_equal(result.scores[key].outputs, replay(FuzzyCMeans(m=m), DATA).scores)
    assert not hasattr(methods[0], "classes_")


@pytest.mark.parametrize(
    ("methods", "knobs", "message"),
    [
        (None, {"colour": 1}, "no knob 'colour'"),
        (["pmean"], {"m": 3}, "no effect: it belongs to fcm"),
        ([FuzzyCMeans()], {"m": 3}, "no effect"),
        (["super"], {"uc": 7}, "at most 1"),
        ([FuzzyCMeans(m=1)], {}, "greater than 1"),
        (["fmc"], {}, "no method 'fmc'"),
        ([], {}, "empty"),
        ([0.5], {}, "holds 0.5"),
    ],
)
def test_bad_choices_are_refused(methods, knobs, message):
    with pytest.raises(InputError, match=message):
        compare(DATA, methods, **knobs)


def test_the_plot_shows_the_table_in_the_given_axes():
    result = compare(DATA, ["incre", "laterality", "pmean"])
    figure = Figure()
    _, axes = figure.subplots(1, 2)
    assert result.plot(ax=axes) is figure
    table = result.table().dropna(subset="error").fillna(0)
    _, *lines = axes.lines
    np.testing.assert_allclose(
        [line.get_xdata() for line in lines[::2]], 100 * table[["difference_low", "difference_high"]]
    )
    np.testing.assert_allclose([line.get_xdata()[0] for line in lines[1::2]], 100 * table["difference"])
    assert [label.get_text() for label in axes.child_axes[0].get_yticklabels()] == ["41.0%", "12.0%", "5.5%"]
    assert [label.get_text() for label in axes.get_yticklabels() if label.get_fontweight() == "bold"] == ["PMean"]


def test_the_displays_are_short_and_keep_names_as_text():
    class Odd(Static):
        label = r"<i>$\bad$"

    result = compare(replace(DATA, class_names=("<b>", "&")), ["pmean", Odd()])
    html = result._repr_html_()
    assert "<b>" not in html
    assert "<i>" not in html
    assert "Use PMean, which has 5.5% error" in html
    assert len(html) < 150_000
    for shown in (result, compare_methods(DATA, score_methods(DATA, "pmean"))):
        assert len(repr(shown).splitlines()) < 12
    assert repr(result.scores["pmean"]).startswith("Score(200 trials, error 0.055 (")


def test_classes_and_linear_classifiers_are_taken_as_a_stage_takes_them():
    data = explorer.simulate()
    errors = explorer.compare(data, [FuzzyCMeans, LogisticRegression()]).table().set_index("method")["error"]
    fitted = LogisticRegression().fit(data.X_calibration, data.y_calibration)
    assert errors["LogisticRegression"] == pytest.approx(1 - fitted.score(data.X_test, data.y_test))
    assert errors["fcm"] == explorer.replay(FuzzyCMeans(), data).error
