"""An option for reading files is obeyed or refused, in every kind of file."""

import inspect
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
import writers
from planted import assert_read, plant
from scipy.io import savemat
from writers import cells, channels, cue_notes, cue_stream, edf, eeg_stream, stream, table, xdf

import explorer
from explorer import InputError
from explorer.eeg.read_options import OptionTracker, ReadOptions, refuse_unused_options
from explorer.eeg.readers import READERS

PLANTED = plant(sfreq=128)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    edf(folder / "a.edf", PLANTED, cue_notes(PLANTED))
    xdf(folder / "a.xdf", eeg_stream(PLANTED), cue_stream(PLANTED))
    writers.raw(PLANTED).export(folder / "a.vhdr", verbose="error")
    table(folder / "samples.csv", {"time": PLANTED.times, **channels(PLANTED), "marker": PLANTED.marks()})
    table(folder / "features.csv", {"a": PLANTED.x[:16, 0], "b": PLANTED.x[:16, 1], "label": PLANTED.y})
    np.savez(folder / "a.npz", X=PLANTED.epochs(), y=PLANTED.y, sfreq=128)
    marks = {"pos": PLANTED.cues + 1, "y": PLANTED.y + 1}
    savemat(folder / "berlin.mat", {"cnt": PLANTED.x, "mrk": marks, "nfo": {"fs": 128, "clab": cells(PLANTED.names)}})
    return folder


FILE_NAMES = ["a.edf", "a.xdf", "a.vhdr", "samples.csv", "features.csv", "a.npz", "berlin.mat"]


def test_no_reader_is_given_the_options():
    assert {len(inspect.signature(reader).parameters) for reader in READERS.values()} == {1}


@pytest.mark.parametrize("name", FILE_NAMES)
@pytest.mark.parametrize("option", ["label_name", "data_name", "channels"])
def test_a_name_that_matches_nothing_is_refused(files, name, option):
    assert explorer.load(files / name).n_test == 11
    with pytest.raises(InputError, match=r"no [a-z ]+ nonesuch\. Choose from \w|does not apply.*data_name="):
        explorer.load(files / name, **{option: "nonesuch"})


@pytest.mark.parametrize("name", [name for name in FILE_NAMES if name != "a.npz"])
@pytest.mark.parametrize("options", [{"tmin": -1}, {"axes": "samples,channels,trials"}, {"ch_names": ["a"]}], ids=str)
def test_an_option_that_applies_to_nothing_is_refused(files, name, options):
    with pytest.raises(InputError, match=f"does not apply.*{next(iter(options))}="):
        explorer.load(files / name, **options)


@pytest.mark.parametrize(("name", "rows"), [("a.edf", "trials"), ("berlin.mat", "trials"), ("a.npz", "samples")])
def test_rows_that_contradict_the_file_are_refused(files, name, rows):
    with pytest.raises(InputError, match="rows="):
        explorer.load(files / name, rows=rows)


def test_every_option_is_refused_if_no_file_takes_it():
    values = {"sfreq": 1, "tmin": 1, "axes": "channels,samples", "rows": "trials", "ch_names": ["a"]}
    values["roles"] = {"a": "ignore"}
    for field in fields(ReadOptions):
        read_options = ReadOptions(**{field.name: values.get(field.name, "a")})
        with pytest.raises(InputError, match=f"{field.name}="):
            refuse_unused_options(read_options, [("a new format", OptionTracker(read_options))])


def test_options_that_agree_with_the_file_pass(files):
    assert_read(PLANTED, files / "a.edf", tmin=0, rows="samples", sfreq=128, label_name="annotations")


def test_an_option_needs_only_one_file_that_it_applies_to(files, tmp_path):
    np.savez(
        tmp_path / "a.npz",
        X=PLANTED.epochs(-1),
        hand=PLANTED.sides,
        other=PLANTED.y[::-1],
        sfreq=128,
        ch_names=PLANTED.names,
    )
    data = explorer.load(files / "a.edf", tmp_path / "a.npz", tmin=-1, label_name="hand", data_name="X")
    np.testing.assert_allclose(data.X_test, data.X_calibration, atol=1e-3)


def test_tmin_overrides_a_stated_start_and_says_so(tmp_path):
    np.savez(tmp_path / "a.npz", X=PLANTED.epochs(-2), y=PLANTED.y, sfreq=128, ch_names=PLANTED.names, tmin=0)
    assert "-2 s as given" in " ".join(assert_read(PLANTED, tmp_path / "a.npz", tmin=-2).notices)


def test_a_label_name_must_fit_every_file_of_its_kind(files, tmp_path):
    other = table(
        tmp_path / "b.csv", {"a": PLANTED.x[:16, 0], "b": PLANTED.x[:16, 1], "label": PLANTED.y, "hand": 1 - PLANTED.y}
    )
    with pytest.raises(InputError, match=r"features\.csv: It has no column hand"):
        explorer.load(other, files / "features.csv", label_name="hand")


def test_the_label_name_picks_the_column_of_a_label_file(files, tmp_path):
    rows = pd.DataFrame(
        {
            "onset": np.r_[PLANTED.times[PLANTED.cues], PLANTED.times[PLANTED.cues] + 4],
            "trial_type": np.repeat(["cue", "rest"], 16),
        }
    )
    rows["value"] = pd.Series(PLANTED.y + 1)
    path = tmp_path / "events.tsv"
    rows.sort_values("onset").to_csv(path, sep="\t", index=False, na_rep="n/a")
    for name in ("value", "column 3"):
        assert assert_read(PLANTED, files / "a.edf", labels=path, label_name=name).classes.tolist() == [1, 2]
    with pytest.raises(InputError, match=r"trial_type \(cue, rest\), value \(1, 2\).*label_name="):
        explorer.load(files / "a.edf", labels=path)
    with pytest.raises(InputError, match=r"no column hand\. Choose from onset, trial_type, value"):
        explorer.load(files / "a.edf", labels=path, label_name="hand")


def test_column_n_is_the_files_nth_column_everywhere(tmp_path):
    columns = {"label": PLANTED.y, "index": range(16), "a": PLANTED.x[:16, 0], "b": PLANTED.x[:16, 1]}
    for header in (True, False):
        path = table(tmp_path / "a.csv", columns, header=header)
        data = explorer.load(path, label_name="column 1", channels=["column 4"])
        np.testing.assert_array_equal(data.X_test[:, 0], PLANTED.x[5:16, 1])
        with pytest.raises(InputError, match="no feature column 1"):
            explorer.load(path, channels=["column 1"])
    unlabelled = table(tmp_path / "b.csv", {name: columns[name] for name in "ab"}, header=False)
    np.testing.assert_array_equal(explorer.load(path, unlabelled).X_test, PLANTED.x[:16, :2])


def test_channels_can_bring_back_what_was_left_out(tmp_path):
    path = table(
        tmp_path / "a.csv",
        {"time": PLANTED.times, **channels(PLANTED), "AUX": PLANTED.x[::-1, 0], "marker": PLANTED.marks()},
    )
    assert explorer.load(path, channels=["C3", "aux"]).signals.ch_names == ("C3", "AUX")


def test_streams_of_one_name_can_be_told_apart(tmp_path):
    other = stream("Amp", "EEG", 128, 500 + PLANTED.times, PLANTED.x[::-1], PLANTED.names)
    path = xdf(tmp_path / "a.xdf", other, eeg_stream(PLANTED), cue_stream(PLANTED))
    with pytest.raises(InputError, match=r"Amp #1 .*Amp #2 .*data_name="):
        explorer.load(path, data_name="Amp")
    assert_read(PLANTED, path, data_name="Amp #2")


def test_two_dimensional_axes(tmp_path):
    np.savez(tmp_path / "a.npz", X=np.c_[PLANTED.x, PLANTED.marks()].T, fs=128, ch_names=[*PLANTED.names, "Trig"])
    assert_read(PLANTED, tmp_path / "a.npz", axes="channels,samples")
    with pytest.raises(InputError):
        explorer.load(tmp_path / "a.npz", axes="samples,channels")
