"""A folder's files are ordered by their dates, those without EEG are left out, and each is accounted for."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import PurePath

import mne
import numpy as np
import pytest
from planted import assert_read, plant, refused
from scipy.io import savemat
from synthetic import said, write_gdf
from writers import channels, cue_notes, edf, raw, table

import explorer
from explorer import InputError, studies
from explorer.eeg import readers
from explorer.eeg.files.discovery import check_one_subject, discover_sources, files_at
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.ui.data.file_list import find_sources, open_entries

PLANTED = plant(7, sfreq=100)  # 100 s long
FEBRUARY = datetime(2026, 2, 25, 10, tzinfo=UTC)
MARCH = datetime(2026, 3, 3, 9, tzinfo=UTC)
ORDERED = "ordered by their dates"
DISAGREE = "not used in the order of their dates"


def dated_edf(path, date, notes=None):
    """``date`` may be None, which EDF+ writes as "Startdate X"."""
    content = bytearray(edf(path, PLANTED, cue_notes(PLANTED) if notes is None else notes).read_bytes())
    if date:
        content[88:184] = f"Startdate {date:%d-%b-%Y} X X X".ljust(80).encode() + f"{date:%d.%m.%y%H.%M.%S}".encode()
    path.write_bytes(content)
    return path


def samples_csv(path, start=812.5, **columns):
    return table(path, {"TimeStamp": start + PLANTED.times} | channels(PLANTED) | columns)


def opened(calibration, test=None, labels=None, **options):
    """Return the names of the recordings in order, and their notices as one text."""
    first, later = open_all(calibration, test, labels, ReadOptions(**options))
    return [one.name for one in first + later], " ".join(notice for one in first + later for notice in one.notices)


def start_time(path):
    return readers.read(path).sampled[0].start_time


def test_the_start_of_an_edf_file(tmp_path):
    assert start_time(dated_edf(tmp_path / "a.bdf", FEBRUARY)) == FEBRUARY.timestamp()
    assert start_time(dated_edf(tmp_path / "b.edf", None)) is None
    assert start_time(dated_edf(tmp_path / "c.edf", datetime(1985, 1, 1, 10))) is None
    path = dated_edf(tmp_path / "d.edf", FEBRUARY)
    path.write_bytes(path.read_bytes().replace(b"+0\x14\x14\0\0\0\0", b"+0.25\x14\x14\0", 1))
    assert start_time(path) == FEBRUARY.timestamp() + 0.25


def test_the_start_of_a_cropped_raw_places_annotations_as_mne_does(tmp_path):
    cropped = raw(PLANTED).set_meas_date(FEBRUARY + timedelta(seconds=0.25)).crop(5.03)
    cropped.save(tmp_path / "a_raw.fif", verbose="error")
    cropped.set_annotations(mne.Annotations([20.0], 0, ["cue"], orig_time=FEBRUARY))
    (event,), _ = mne.events_from_annotations(cropped, verbose="error")
    seconds = FEBRUARY.timestamp() + 20 - start_time(tmp_path / "a_raw.fif")
    assert seconds * PLANTED.sfreq == pytest.approx(event[0] - cropped.first_samp, abs=1e-3)


def test_the_start_of_gdf_brainvision_and_eeglab_files(tmp_path):
    gdf = write_gdf(tmp_path / "a.gdf", np.zeros((1, 200)), ["C3"], [(5, 769)], 100)
    assert start_time(gdf) == datetime(2008, 1, 1, 12, tzinfo=UTC).timestamp()

    (tmp_path / "a.eeg").write_bytes(bytes(400))
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20260225100000500000\n"
    )
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=C3,,1\n"
    )
    assert start_time(tmp_path / "a.vhdr") == FEBRUARY.timestamp() + 0.5

    eeg = {"data": np.zeros((2, 200)), "nbchan": 2, "pnts": 200, "trials": 1, "srate": 100.0, "xmin": 0.0}
    eeg |= {"chanlocs": [], "event": []}
    for etc, expected in [({"T0": [2026, 2, 25, 10, 0, 0.5]}, FEBRUARY.timestamp() + 0.5), ([], None)]:
        savemat(tmp_path / "a.set", {"EEG": eeg | {"etc": etc}}, appendmat=False)
        assert start_time(tmp_path / "a.set") == expected


def test_dates_order_a_folder_a_zip_uploads_and_a_subjects_files(tmp_path):
    folder = tmp_path / "people" / "anna"
    dated_edf(folder / "a.edf", MARCH)
    dated_edf(folder / "b.edf", FEBRUARY, cue_notes(PLANTED)[:12])
    for given in (folder, shutil.make_archive(tmp_path / "anna", "zip", folder)):
        names, notices = opened(given)
        assert names == ["b.edf", "a.edf"]
        assert ORDERED in notices
        assert DISAGREE not in notices

    sources, _ = find_sources(folder, ["a.edf", "b.edf"])
    assert [entry.name for entry in open_entries(sources, ReadOptions())] == ["b.edf", "a.edf"]

    messages = []
    studies.score_subjects(folder.parent, ["static"], notify=messages.append)
    assert "anna: Calibration: b.edf. Test: a.edf." in messages
    assert sum(ORDERED in message for message in messages) == 1


def test_listed_files_keep_their_order_with_a_warning(tmp_path):
    late = dated_edf(tmp_path / "a.edf", MARCH)
    early = dated_edf(tmp_path / "b.edf", FEBRUARY)
    from_the_app = list(files_at(tmp_path, {}, root=tmp_path))
    for given in [([late, early],), (late, early), (from_the_app,)]:
        names, notices = opened(*given)
        assert names == ["a.edf", "b.edf"]
        assert DISAGREE in notices
    assert "dates" not in opened([early, late])[1]


@pytest.mark.parametrize(
    "dates",
    [
        (FEBRUARY, FEBRUARY),
        (MARCH, None),
        (MARCH, datetime(2000, 1, 1)),
        (datetime(2000, 1, 1, 5), datetime(2000, 1, 1, 1)),
        (FEBRUARY + timedelta(seconds=30), FEBRUARY),
    ],
    ids=["equal", "missing", "anonymised", "clock never set", "exported together"],
)
def test_doubtful_dates_order_nothing(tmp_path, dates):
    for name, date in zip(["a.edf", "b.edf"], dates, strict=True):
        dated_edf(tmp_path / name, date)
    names, notices = opened(tmp_path)
    assert names == ["a.edf", "b.edf"]
    assert "dates" not in notices


@pytest.mark.parametrize("names", [["train.edf", "test.edf"], ["A01T.edf", "A01E.edf"], ["pre.edf", "post.edf"]])
def test_names_that_say_which_file_calibrates_outrank_dates(tmp_path, names):
    dated_edf(tmp_path / names[0], MARCH)
    dated_edf(tmp_path / names[1], FEBRUARY)
    found, notices = opened(tmp_path)
    assert found == names
    assert DISAGREE in notices


def test_listed_labels_stay_with_their_files_when_those_are_reordered(tmp_path):
    unknown = [(time, "783") for time, _ in cue_notes(PLANTED)]
    dated_edf(tmp_path / "a.edf", MARCH, unknown)
    dated_edf(tmp_path / "b.edf", FEBRUARY, unknown)
    labels = [[str(769 + side) for side in y] for y in (PLANTED.y, 1 - PLANTED.y)]
    recordings, _ = open_all(tmp_path, None, labels, ReadOptions())
    assert [(one.name, list(one.labels)) for one in recordings] == [("b.edf", labels[1]), ("a.edf", labels[0])]


def test_unix_stamps_and_the_dates_of_epochs_order_files(tmp_path):
    for name, date in {"a": MARCH, "b": FEBRUARY}.items():
        samples_csv(tmp_path / "tables" / f"{name}.csv", date.timestamp(), marker=PLANTED.marks())
        epochs = mne.Epochs(raw(PLANTED).set_meas_date(date), tmin=0, tmax=4, baseline=None, verbose="error")
        (tmp_path / "epochs").mkdir(exist_ok=True)
        epochs.save(tmp_path / "epochs" / f"{name}-epo.fif", verbose="error")
    assert opened(tmp_path / "tables")[0] == ["b.csv", "a.csv"]
    assert opened(tmp_path / "epochs")[0] == ["b-epo.fif", "a-epo.fif"]


@pytest.mark.parametrize(
    ("first", "second", "notice"),
    [
        ("r_25_02_2026", "r_03_03_2026", ORDERED),
        ("12.30.2025/r", "01.04.2026/r", ORDERED),
        ("r25022026", "r03032026", ORDERED),
        ("r 25-Feb-2026", "r 3-Mar-2026", ORDERED),
        ("r_01_03_2026", "r_02_02_2026", "more than one way"),
        ("r_03_03_26", "r_25_02_26", "more than one way"),
        ("r_2026-02-25-11.05.24", "r_2026-03-03-10.04.13", ""),
        ("S01_01_2026_02_25", "S01_02_2026_03_03", ""),
    ],
)
def test_dates_in_names(tmp_path, first, second, notice):
    for name in (first, second):
        dated_edf(tmp_path / "2026-05-01" / f"{name}.edf", None)
    names, notices = opened(tmp_path)
    assert names == [f"{first}.edf", f"{second}.edf"]
    assert notice in notices if notice else "dates" not in notices


def sensor_csv(path, names, rate, start=812.5):
    values = PLANTED.rng.normal(size=(len(names), int(100 * rate))).round(3)
    return table(path, {"TimeStamp": start + np.arange(values.shape[1]) / rate} | dict(zip(names, values, strict=True)))


def mentalab(folder, name, planted_cues=slice(None)):
    samples_csv(folder / f"{name}_ExG.csv")
    cues = {"TimeStamp": 812.5 + PLANTED.times[PLANTED.cues], "Code": [f"sw_{side}" for side in PLANTED.y]}
    table(folder / f"{name}_Marker.csv", {column: values[planted_cues] for column, values in cues.items()})
    sensor_csv(folder / f"{name}_ORN.csv", ["ax", "ay", "az", "gx", "gy", "gz"], 20)
    table(folder / f"{name}_Meta.csv", {"TimeOffset": [1.7e9], "Device": ["Explore"], "sr": [100], "ExGUnits": ["uV"]})


def test_several_recordings_of_four_files_each(tmp_path):
    mentalab(tmp_path, "monday")
    mentalab(tmp_path, "tuesday", slice(12))
    mentalab(tmp_path, "rest", slice(0))
    recordings, _ = open_all(tmp_path, None, None, ReadOptions())
    assert [(one.name, len(one.labels)) for one in recordings] == [("monday_ExG.csv", 16), ("tuesday_ExG.csv", 12)]
    notices = " ".join(recordings[0].notices)
    for name in ("monday_ORN", "tuesday_ORN", "rest_ORN", "monday_Meta", "rest_Marker", "rest_ExG"):
        assert notices.count(name) == 1


def test_files_without_eeg_are_left_out_of_uploads_and_of_a_subjects_files(tmp_path):
    folder = tmp_path / "anna"
    mentalab(folder, "day")
    entries = open_entries(find_sources(folder, [path.name for path in folder.iterdir()])[0], ReadOptions())
    assert [(entry.name, bool(entry.left_out), entry.problem) for entry in entries] == [
        ("day_ExG.csv", False, ""),
        ("day_Marker.csv", False, ""),
        ("day_Meta.csv", True, ""),
        ("day_ORN.csv", True, ""),
    ]
    messages = []
    assert studies.score_subjects(tmp_path, ["static"], notify=messages.append)["error"].tolist() == [0]
    assert any("day_ORN.csv was left out" in message for message in messages)


def test_each_kind_of_sensor_is_left_out(tmp_path):
    samples_csv(tmp_path / "EEG.csv", 1.7e9, Marker0=PLANTED.marks())
    sensor_csv(tmp_path / "ACC.csv", "XYZ", 52, 1.7e9)
    sensor_csv(tmp_path / "PPG.csv", ["PPG1", "PPG2"], 64, 1.7e9)
    sensor_csv(tmp_path / "head.csv", ["pitch", "roll"], 10)
    sensor_csv(tmp_path / "room.csv", ["lux", "humidity"], 1, 1.7e9)
    table(tmp_path / "power.csv", {"time": np.arange(100), "battery": 99 - np.arange(100) // 40})
    table(tmp_path / "contact.csv", {"channel": ["C3", "C4", "Cz", "Pz"], "kOhm": [5, 5, 7, 7]})
    edf(tmp_path / "arm.edf", PLANTED.called(f"EMG{i}" for i in range(len(PLANTED.names))), cue_notes(PLANTED))
    data = assert_read(PLANTED, tmp_path, sfreq=100)
    for name in ("ACC.csv", "PPG.csv", "head.csv", "room.csv", "power.csv", "contact.csv", "arm.edf"):
        assert said(data, f"{name} was left out")


def test_nothing_is_left_out_that_was_listed_or_is_not_beside_eeg(tmp_path):
    eeg = samples_csv(tmp_path / "listed" / "eeg.csv", marker=PLANTED.marks())
    assert opened([eeg, sensor_csv(tmp_path / "listed" / "acc.csv", "XYZ", 52)])[0] == ["eeg.csv", "acc.csv"]
    features = {"alpha": PLANTED.x[:16, 0], "beta": PLANTED.x[:16, 1], "label": PLANTED.sides}
    table(tmp_path / "features" / "a.csv", features)
    table(tmp_path / "features" / "b.csv", features | {"f3": PLANTED.x[16:32, 0]})
    assert opened(tmp_path / "features")[0] == ["a.csv", "b.csv"]


def test_a_cut_off_table_of_eeg_is_not_taken_for_settings(tmp_path):
    lines = samples_csv(tmp_path / "a.csv", marker=PLANTED.marks()).read_text().splitlines()
    (tmp_path / "b.csv").write_text("\n".join(lines[:2]))
    refused("b.csv", tmp_path)


def test_every_file_is_used_or_explained_even_if_the_folder_is_refused(tmp_path):
    dated_edf(tmp_path / "run.edf", None)
    dated_edf(tmp_path / "rest.edf", None, notes=[])
    table(tmp_path / "run_events.tsv", {"onset": PLANTED.times[PLANTED.cues], "trial_type": PLANTED.sides}, sep="\t")
    sensor_csv(tmp_path / "motion.csv", "XYZ", 52)
    (tmp_path / ".git").mkdir()
    for name in ("README.txt", "photo.jpg", "old.zip", "lost.vmrk", ".DS_Store"):
        (tmp_path / name).write_text("x")
    passed_over = []
    recordings, _ = open_all(tmp_path, None, None, ReadOptions(), passed_over)
    assert [one.name for one in recordings] == ["run.edf"]
    assert sorted(["run.edf", *(name for name, _ in passed_over)]) == sorted(path.name for path in tmp_path.iterdir())
    assert dict(passed_over)["rest.edf"] == "it has no cues"

    (tmp_path / "run.edf").write_text("damaged")
    passed_over = []
    with pytest.raises(InputError, match=r"run\.edf"):
        open_all(tmp_path, None, None, ReadOptions(), passed_over)
    assert dict(passed_over)["photo.jpg"] == "its format is not supported"


@pytest.mark.parametrize(
    "paths",
    [
        "participant1.edf participant2.edf",
        "Patient_01/a.edf Patient_02/a.edf",
        "P01_run1.csv P02_run1.csv",
        "mi_p001.csv mi_p002.csv",
        "sub01.mat sub02.mat",
        "Subject_A_Train.mat Subject_B_Train.mat",
        "patient01_25_02_2026.edf patient02_25_02_2026.edf",
    ],
)
def test_several_people_are_refused(paths):
    with pytest.raises(InputError, match="holds 2 subjects"):
        check_one_subject([PurePath(path) for path in paths.split()], "data")


@pytest.mark.parametrize(
    ("folder", "paths"),
    [
        ("data", "P01_run1.csv P01_run2.csv"),
        ("data", "Patient_1.edf patient01_labels.txt"),
        ("data", "patient_25_02_2026.edf patient_03_03_2026.edf"),
        ("data", "subject_X.npy subject_Y.npy"),
        ("data", "step01.edf step02.edf"),
        ("data", "P01_P300.edf P01_P100.edf"),
        ("data", "sub-01_P01.edf sub-01_P02.edf"),
        ("patient7", "P01.edf P02.edf"),
    ],
)
def test_one_person_is_not_refused(folder, paths):
    assert check_one_subject([PurePath(path) for path in paths.split()], folder) == []


def test_names_that_may_be_people_or_sessions_get_a_notice(tmp_path):
    for name in ("S1.edf", "S2.edf"):
        dated_edf(tmp_path / name, None)
    assert said(explorer.load(tmp_path), "S1, S2 are taken to be from one person")


def test_a_bare_events_table_does_not_hide_a_named_one(tmp_path):
    paths = [dated_edf(tmp_path / "run.edf", None), tmp_path / "events.tsv", tmp_path / "run_events.tsv"]
    assert discover_sources(paths)[0].labels.name == "run_events.tsv"
