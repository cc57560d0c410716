"""A flag is obeyed or refused, in every kind of file."""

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
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.readers import READERS

P = plant(sfreq=128)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flags")
    edf(folder / "a.edf", P, cue_notes(P))
    xdf(folder / "a.xdf", eeg_stream(P), cue_stream(P))
    writers.raw(P).export(folder / "a.vhdr", verbose="error")
    table(folder / "samples.csv", {"time": P.times, **channels(P), "marker": P.marks()})
    table(folder / "features.csv", {"a": P.x[:16, 0], "b": P.x[:16, 1], "label": P.y})
    np.savez(folder / "a.npz", X=P.epochs(), y=P.y, sfreq=128)
    marks = {"pos": P.cues + 1, "y": P.y + 1}
    savemat(folder / "berlin.mat", {"cnt": P.x, "mrk": marks, "nfo": {"fs": 128, "clab": cells(P.names)}})
    return folder


NAMES = ["a.edf", "a.xdf", "a.vhdr", "samples.csv", "features.csv", "a.npz", "berlin.mat"]


def test_no_reader_is_given_the_flags():
    assert {len(inspect.signature(reader).parameters) for reader in READERS.values()} == {1}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("flag", ["label_name", "data_name", "channels"])
def test_a_name_that_matches_nothing_is_refused(files, name, flag):
    assert explorer.load(files / name).n_test == 11
    with pytest.raises(InputError, match=r"no [a-z ]+ nonesuch\. Choose from \w|does not apply.*data_name="):
        explorer.load(files / name, **{flag: "nonesuch"})


@pytest.mark.parametrize("name", [name for name in NAMES if name != "a.npz"])
@pytest.mark.parametrize("options", [{"tmin": -1}, {"axes": "samples,channels,trials"}, {"ch_names": ["a"]}], ids=str)
def test_a_flag_that_applies_to_nothing_is_refused(files, name, options):
    with pytest.raises(InputError, match=f"does not apply.*{next(iter(options))}="):
        explorer.load(files / name, **options)


@pytest.mark.parametrize(("name", "rows"), [("a.edf", "trials"), ("berlin.mat", "trials"), ("a.npz", "samples")])
def test_rows_that_contradict_the_file_are_refused(files, name, rows):
    with pytest.raises(InputError, match="rows="):
        explorer.load(files / name, rows=rows)


def test_every_hint_has_a_refusal():
    from explorer.eeg.read_options import OptionTracker, refuse_unused_options

    values = {"sfreq": 1, "tmin": 1, "axes": "channels,samples", "rows": "trials", "ch_names": ["a"]}
    for field in fields(ReadOptions):
        read_options = ReadOptions(**{field.name: values.get(field.name, "a")})
        with pytest.raises(InputError, match=f"{field.name}="):
            refuse_unused_options(read_options, [("a new format", OptionTracker(read_options))])


def test_flags_that_agree_with_the_file_pass(files):
    assert_read(P, files / "a.edf", tmin=0, rows="samples", sfreq=128, label_name="annotations")


def test_a_flag_needs_only_one_file_that_it_applies_to(files, tmp_path):
    np.savez(tmp_path / "a.npz", X=P.epochs(-1), hand=P.sides, other=P.y[::-1], sfreq=128, ch_names=P.names)
    data = explorer.load(files / "a.edf", tmp_path / "a.npz", tmin=-1, label_name="hand", data_name="X")
    np.testing.assert_allclose(data.X_test, data.X_calibration, atol=1e-3)


def test_tmin_overrides_a_stated_start_and_says_so(tmp_path):
    np.savez(tmp_path / "a.npz", X=P.epochs(-2), y=P.y, sfreq=128, ch_names=P.names, tmin=0)
    assert "-2 s as given" in " ".join(assert_read(P, tmp_path / "a.npz", tmin=-2).notices)


def test_a_label_name_must_fit_every_file_of_its_kind(files, tmp_path):
    other = table(tmp_path / "b.csv", {"a": P.x[:16, 0], "b": P.x[:16, 1], "label": P.y, "hand": 1 - P.y})
    with pytest.raises(InputError, match=r"features\.csv: It has no column hand"):
        explorer.load(other, files / "features.csv", label_name="hand")


def test_the_label_name_picks_the_column_of_a_label_file(files, tmp_path):
    rows = pd.DataFrame(
        {"onset": np.r_[P.times[P.cues], P.times[P.cues] + 4], "trial_type": np.repeat(["cue", "rest"], 16)}
    )
    rows["value"] = pd.Series(P.y + 1)
    rows.sort_values("onset").to_csv(path := tmp_path / "events.tsv", sep="\t", index=False, na_rep="n/a")
    for name in ("value", "column 3"):
        assert assert_read(P, files / "a.edf", labels=path, label_name=name).classes.tolist() == [1, 2]
    with pytest.raises(InputError, match=r"trial_type \(cue, rest\), value \(1, 2\).*label_name="):
        explorer.load(files / "a.edf", labels=path)
    with pytest.raises(InputError, match=r"no column hand\. Choose from onset, trial_type, value"):
        explorer.load(files / "a.edf", labels=path, label_name="hand")


def test_column_n_is_the_files_nth_column_everywhere(tmp_path):
    columns = {"label": P.y, "index": range(16), "a": P.x[:16, 0], "b": P.x[:16, 1]}
    for header in (True, False):
        path = table(tmp_path / "a.csv", columns, header=header)
        data = explorer.load(path, label_name="column 1", channels=["column 4"])
        np.testing.assert_array_equal(data.X_test[:, 0], P.x[5:16, 1])
        with pytest.raises(InputError, match="no feature column 1"):
            explorer.load(path, channels=["column 1"])
    unlabelled = table(tmp_path / "b.csv", {name: columns[name] for name in "ab"}, header=False)
    np.testing.assert_array_equal(explorer.load(path, unlabelled).X_test, P.x[:16, :2])


def test_channels_can_bring_back_what_was_left_out(tmp_path):
    path = table(tmp_path / "a.csv", {"time": P.times, **channels(P), "AUX": P.x[::-1, 0], "marker": P.marks()})
    assert explorer.load(path, channels=["C3", "aux"]).signals.ch_names == ("C3", "AUX")


def test_streams_of_one_name_can_be_told_apart(tmp_path):
    other = stream("Amp", "EEG", 128, 500 + P.times, P.x[::-1], P.names)
    path = xdf(tmp_path / "a.xdf", other, eeg_stream(P), cue_stream(P))
    with pytest.raises(InputError, match=r"Amp #1 .*Amp #2 .*data_name="):
        explorer.load(path, data_name="Amp")
    assert_read(P, path, data_name="Amp #2")


def test_two_dimensional_axes(tmp_path):
    np.savez(tmp_path / "a.npz", X=np.c_[P.x, P.marks()].T, fs=128, ch_names=[*P.names, "Trig"])
    assert_read(P, tmp_path / "a.npz", axes="channels,samples")
    with pytest.raises(InputError):
        explorer.load(tmp_path / "a.npz", axes="samples,channels")
