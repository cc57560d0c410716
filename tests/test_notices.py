"""A message knows its kind and its option, is still a string, and is worded for whoever reads it."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import SFREQ, as_epochs

import explorer
from explorer import InputError, Notice
from explorer.cli import main
from explorer.notices import for_command_line, join_notices, without_hints

RATE = Notice("Give the rate.", "ambiguous", option="sfreq")
ROWS = Notice("Or name the rows.", option="rows", value="trials")


@pytest.fixture
def without_a_rate(tmp_path, parts):
    X, y = as_epochs(*parts)
    np.savez(tmp_path / "day (--axes).npz", X=X, y=y)
    return tmp_path / "day (--axes).npz"


def test_each_reader_gets_its_own_spelling_of_the_options():
    both = "a.csv: " + join_notices([RATE, "Then try again.", ROWS])
    assert both == "a.csv: Give the rate (sfreq=). Then try again. Or name the rows (rows='trials')."
    assert for_command_line(both) == "a.csv: Give the rate (--sfreq). Then try again. Or name the rows (--rows trials)."
    assert without_hints(both) == "a.csv: Give the rate. Then try again. Or name the rows."
    assert (both.kind, both.option, both.options) == ("ambiguous", "sfreq", ("sfreq", "rows"))


def test_a_suggested_value_is_quoted_for_the_shell():
    notice = Notice("Choose two.", option="classes", value=("left hand", "right"))
    assert for_command_line(notice) == 'Choose two (--classes "left hand" right).'


@given(st.text(), st.text())
def test_users_text_is_never_taken_for_an_option(before, after):
    assert without_hints(before + RATE + after) == f"{before}Give the rate.{after}"
    assert for_command_line(Notice(before)) == for_command_line(before) == before


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_copies_and_pickles_keep_the_kind_and_the_options(protocol):
    error = InputError("a.csv: " + RATE + " " + ROWS)
    for again in (copy.deepcopy(error), pickle.loads(pickle.dumps(error, protocol))):
        assert (str(again), again.kind, again.option) == (str(error), "ambiguous", "sfreq")
        assert for_command_line(again.notice) == for_command_line(error.notice)


def test_an_error_is_invalid_unless_it_says_otherwise():
    assert (InputError("No.").kind, InputError("No.").option) == ("invalid", None)
    assert InputError(Notice("Dropped all.", "left_out")).kind == "invalid"
    assert InputError(RATE, kind="too_large").kind == "too_large"
    assert InputError("No.", 3).args == ("No.", 3)


def test_python_shows_the_keyword(without_a_rate):
    with pytest.raises(InputError, match=r"^day \(--axes\)\.npz: .* in Hz \(sfreq=\)\.$") as caught:
        explorer.load(without_a_rate)
    assert (caught.value.kind, caught.value.option) == ("ambiguous", "sfreq")


def test_the_command_line_shows_the_flag_in_errors_and_in_notices(without_a_rate, capsys):
    assert main(["run", str(without_a_rate), "--method", "static"]) == 2
    assert capsys.readouterr().err.endswith("in Hz (--sfreq).\n")
    assert main(["run", str(without_a_rate), "--method", "static", "--sfreq", str(SFREQ)]) == 0
    notices = capsys.readouterr().err
    assert "(--tmin)" in notices
    assert "tmin=" not in notices


def test_a_datasets_notices_are_strings_that_know_their_options(without_a_rate):
    data = explorer.load(without_a_rate, sfreq=SFREQ)
    (assumed,) = (notice for notice in data.notices if notice.option == "tmin")
    assert assumed.kind == "assumed"
    assert assumed.startswith("day (--axes).npz: ")
    assert assumed in "\n".join(data.notices)
    assert set(json.loads(json.dumps(data.notices))) == set(data.notices)
    assert [notice.kind for notice in pickle.loads(pickle.dumps(data)).notices] == [n.kind for n in data.notices]


def test_a_pickled_dataset_with_plain_notices_gets_kinds():
    data = explorer.simulate()
    vars(data)["notices"] = ("As release 0.1 stored it.",)
    assert [notice.kind for notice in pickle.loads(pickle.dumps(data)).notices] == ["info"]


def test_a_saved_decoder_is_not_told_to_take_another_band(tmp_path, parts, capsys):
    X, y = as_epochs(*parts)
    explorer.Decoder(sfreq=SFREQ).fit(X, y).save(tmp_path / "decoder.npz")
    np.savez(tmp_path / "slow.npz", X=X[..., ::4], y=y, sfreq=SFREQ / 4)
    assert main(["run", str(tmp_path / "slow.npz"), "--decoder", str(tmp_path / "decoder.npz")]) == 2
    assert capsys.readouterr().err.endswith("below 16 Hz. For another band or window, calibrate a new Decoder.\n")


def test_the_error_for_many_subjects_keeps_its_kind_and_offers_only_their_options(tmp_path, parts):
    X, y = as_epochs(*parts)
    for arrays, kind, option in (({"y": y}, "ambiguous", "sfreq"), ({"sfreq": SFREQ}, "invalid", "label_name")):
        np.savez(tmp_path / "p1_a.npz", X=X, **arrays)
        with pytest.raises(InputError, match="No subject could be scored") as caught:
            explorer.studies.score_subjects(tmp_path)
        assert (caught.value.kind, caught.value.notice.options) == (kind, (option,))


def test_a_dataset_matches_columns_by_name():
    data = explorer.simulate()
    calibration = pd.DataFrame(data.X_calibration, columns=["a", "b"])
    test = pd.DataFrame(data.X_test[:, ::-1], columns=["b", "a"])
    named = explorer.Dataset(calibration, data.y_calibration, test)
    np.testing.assert_array_equal(named.X_test, data.X_test)
    assert (named.feature_names, [notice.kind for notice in named.notices]) == (("a", "b"), ["converted"])


def test_features_in_very_different_units_get_one_warning_that_a_comparison_shows():
    data = explorer.simulate()
    units = [1, 1e6]
    mixed = explorer.Dataset(data.X_calibration * units, data.y_calibration, data.X_test * units, data.y_test)
    assert data.notices == ()
    assert [notice.kind for notice in dataclasses.replace(mixed, name="again").notices] == ["warning"]
    assert "differ so much in scale" in repr(explorer.compare(mixed, "static"))
