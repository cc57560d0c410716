"""A table of features reads the same however it was saved, and a bad one is refused for its real cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import features, said

import explorer
from explorer import InputError
from explorer.eeg import open_recordings
from explorer.eeg.files.sources import Source
from explorer.eeg.read_options import OptionTracker, ReadOptions

DATA = explorer.simulate(n_calibration=20, n_test=40)
Y = np.r_[DATA.y_calibration, DATA.y_test]
TABLE = pd.DataFrame(features(DATA).round(4), columns=["power µV²", "beta"]).assign(
    label=np.array(["left", "right"])[Y]
)
CSV = TABLE.to_csv(index=False)
EUROPEAN = TABLE.to_csv(index=False, sep=";", decimal=",")

VARIANTS = {
    "plain": CSV.encode(),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "Windows-1252": CSV.replace("\n", "\r\n").encode("cp1252"),
    "a stray byte": CSV.replace("left", "gauche é").encode().replace(b"beta", b"beta\xff"),
    "decomposed accents": CSV.replace("left", "de\u0301", 3).replace("left", "dé").encode(),
    "old Mac line ends": CSV.replace("\n", "\r").encode(),
    "decimal commas": EUROPEAN.encode(),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=",").encode(),
    "sep line": ("sep=;\n" + EUROPEAN).encode(),
    "title": ("Subject 3, session 2\n\n" + CSV).encode(),
    "padded title": ("Subject 3,,\n,,\n" + CSV + ",,\n").encode(),
    "comments": ("%OpenBCI, 250 Hz\n# notes\n" + CSV).encode(),
    "empty rows": CSV.replace("\n", "\n\n").encode(),
    "trailing commas": CSV.replace("\n", ",\n").encode(),
    "spaces": CSV.replace(",", " , ").encode(),
    "index column": TABLE.to_csv().encode(),
    "trial column": TABLE.set_axis(3 * TABLE.index + 1).to_csv(index_label="Trial").encode(),
    "label first": TABLE[["label", "power µV²", "beta"]].to_csv(index=False).encode(),
    "unusual label name": CSV.replace("label", "imagined").encode(),
    "mixed spellings": CSV.replace("left", "Left", 5).replace("right\n", "right \n", 7).encode(),
    "numbers as labels": CSV.replace("left", "1").replace("right", "2.0").encode(),
    "no header": CSV.split("\n", 1)[1].encode(),
    "numpy": ("# a b y\n" + TABLE.assign(label=Y).to_csv(index=False, header=False, sep=" ")).encode(),
    "numbered columns": TABLE.set_axis([0, 1, "label"], axis=1).to_csv(index=False).encode(),
}


def assert_clean(data):
    """Check that the data hold exactly the features and labels of TABLE."""
    np.testing.assert_array_equal(features(data), TABLE.iloc[:, :2])
    np.testing.assert_array_equal(np.r_[data.y_calibration, data.y_test] == data.classes[1], Y)
    assert data.n_calibration == 20


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_way_of_saving_reads_the_same(tmp_path, variant):
    (tmp_path / "a.csv").write_bytes(VARIANTS[variant])
    assert_clean(explorer.load(tmp_path / "a.csv"))


def test_excel_and_data_frames(tmp_path):
    TABLE.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
    assert_clean(explorer.load(tmp_path / "a.xlsx"))
    assert_clean(explorer.load(TABLE))
    assert_clean(explorer.load((TABLE.iloc[:, :2], TABLE["label"])))
    assert_clean(explorer.load(TABLE[:20], TABLE[20:].iloc[:, ::-1]))


@given(
    values=st.lists(st.floats(-1e6, 1e6).filter(lambda x: x % 1), min_size=24, max_size=24, unique=True),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_numbers_survive_any_dialect(tmp_path, values, dialect):
    table = pd.DataFrame(np.reshape(values, (12, 2)), columns=["a", "b"]).assign(y=np.arange(12) % 2)
    table.to_csv(tmp_path / "a.csv", index=False, sep=dialect[0], decimal=dialect[1])
    np.testing.assert_allclose(open_recordings(tmp_path / "a.csv")[0].values.ravel(), values, rtol=1e-12, atol=1e-15)


def test_rows_with_missing_values_are_dropped_and_counted():
    table = TABLE.copy()
    table.iloc[30, 0], table.iloc[40, 2] = np.nan, None
    data = explorer.load(table, calibration_trials=20)
    assert data.n_test == 38
    assert said(data, "1 trial with missing (NaN)")
    assert said(data, "1 trial with no label")


def test_a_spreadsheet_error_is_a_missing_value_and_not_a_comment(tmp_path):
    (tmp_path / "a.csv").write_text(CSV + "#DIV/0!,1,left\n", encoding="utf-8")
    assert said(explorer.load(tmp_path / "a.csv"), "1 trial with missing (NaN)")


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n2\n",
        "1, 2, 2",
        "classlabel\r\n1.0\r\n2.0\r\n2.0",
        "label;trial\n1;7\n2;8\n2;9",
        "label,t\n-,(s)\n1,7\n2,8\n2,9",
    ],
)
def test_label_files(tmp_path, text):
    (tmp_path / "a.txt").write_bytes(text.encode("utf-16"))
    assert Source("a.txt", tmp_path / "a.txt").label_list(OptionTracker(ReadOptions())).labels == ["1", "2", "2"]


def test_an_unlabelled_tail_is_the_test():
    data = explorer.load(TABLE.assign(label=TABLE["label"][:30]))
    assert (data.n_calibration, data.y_test) == (30, None)


def test_features_of_very_different_scales_are_standardised():
    data = explorer.load(TABLE.assign(beta=TABLE["beta"] * 1e6))
    assert said(data, "standardised")
    errors = [explorer.replay(explorer.Static(), d).error for d in (data, explorer.load(TABLE))]
    assert errors[0] == errors[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace(str(TABLE.iloc[9, 1]), "oops"), r"Line 11, column beta: 'oops' is not a number"),
        (CSV.replace("right", "left"), "only one class"),
        ("a,b,label\n", "no rows of data"),
        ("a,b,label\n1.5,2.5,left\n", "only one class"),
        ("just\nsome\nwords\n", "no columns of numbers"),
        (TABLE.iloc[:, :2].to_csv(index=False), "no class labels"),
        (
            TABLE.rename(columns={"label": "p"}).assign(q=Y[::-1]).to_csv(index=False),
            r"could be in p \(left, right\), q \(0, 1\)",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        explorer.load(tmp_path / "a.csv")


def test_a_mismatched_feature_count():
    with pytest.raises(InputError, match=r"has 1 features.*has 2"):
        explorer.load(TABLE, TABLE.iloc[:, 1:])


def test_a_copy_of_the_labels_is_no_feature_and_columns_can_be_chosen():
    data = explorer.load(TABLE.assign(code=769 + Y))
    assert_clean(data)
    assert said(data, "code: it is a copy of the labels")
    assert explorer.load(TABLE, channels="beta").feature_names == ("beta",)


def test_one_sheet_of_several(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        TABLE[::-1].to_excel(book, sheet_name="day1")
        TABLE.to_excel(book, sheet_name="day2")
    assert said(explorer.load(tmp_path / "a.xlsx"), "only the sheet day1, of day1, day2")
    assert_clean(explorer.load(tmp_path / "a.xlsx", data_name="day2"))


def test_what_would_mislead_is_pointed_out():
    assert said(explorer.load(TABLE, TABLE), "60 test trials are copies")
    assert said(explorer.load(TABLE, TABLE[Y == 0]), "of one class")
    assert said(explorer.load(TABLE.replace(TABLE.iloc[3, 1], -999)), "-999 in beta")
    with pytest.raises(InputError, match="holds 2 subjects"):
        explorer.load(TABLE.assign(subject=np.arange(60) // 30))
    with pytest.raises(InputError, match="name their classes differently"):
        explorer.load(TABLE, TABLE.assign(label=Y))
