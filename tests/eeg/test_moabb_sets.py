"""MOABB's real loaders and paradigms, on look-alike files. Its downloader is replaced with one that copies them."""

import errno
import io
import json
import pickle
import shutil
from pathlib import Path

import mne
import moabb_files
import numpy as np
import pytest
import requests
from moabb import datasets
from moabb.paradigms import LeftRightImagery
from synthetic import said, step_through

import explorer
from explorer import Decoder, InputError
from explorer.cli import main
from explorer.eeg.readers.moabb_epochs import LATE_CUE_SETS
from explorer.loading import analyse
from explorer.notices import for_command_line
from explorer.studies import score_subjects

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

HANDS = ("left_hand", "right_hand")
DOWNLOADERS = ("moabb.datasets.download.retrieve", "moabb.datasets.bbci_eeg_fnirs.retrieve")


@pytest.fixture(scope="module", autouse=True)
def server(tmp_path_factory):
    """The folder that stands for every data set's server."""
    folder = tmp_path_factory.mktemp("server")
    for seed, part in enumerate("TE"):
        moabb_files.bnci(folder / f"A01{part}.mat", seed, n_channels=25, c3_c4=(7, 11), cue=2, flagged=[2, 11])
        moabb_files.bnci(folder / f"B01{part}.mat", seed, n_channels=6, c3_c4=(0, 2), cue=3, n_runs=2, flagged=[seed])
    for run in (4, 6, 8, 10, 12, 14):
        moabb_files.physionet(folder / f"S001R{run:02}.edf", run)
    moabb_files.cho(folder / "s01.mat")
    moabb_files.shin(folder / "EEG_01-05.zip")

    def retrieve(url, known_hash, fname, path, **options):
        return str(shutil.copy(folder / Path(url).name, Path(path, fname)))

    with pytest.MonkeyPatch.context() as patch:
        for name in ("MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp("home")))
        patch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")  # NEMAR has a downloader of its own
        for downloader in DOWNLOADERS:
            patch.setattr(downloader, retrieve)
        yield folder


def cut(dataset, return_epochs=True, **options):
    paradigm = LeftRightImagery(channels=["C3", "Cz", "C4"], **options)
    return paradigm.get_data(dataset, [1], return_epochs=return_epochs)


@pytest.fixture(scope="module")
def from_cue():
    return cut(datasets.BNCI2014_001())


@pytest.fixture(scope="module")
def early():
    return cut(datasets.BNCI2014_001(), tmin=-2)


def unrecognisable(epochs):
    """The same Epochs, as from a data set of which nothing is known."""
    info = mne.create_info(epochs.ch_names, epochs.info["sfreq"], "eeg")
    return mne.EpochsArray(epochs.get_data(), info, tmin=epochs.tmin, metadata=epochs.metadata, verbose="error")


def assert_same_windows(data, expected):
    for part in ("calibration", "test"):
        # A trial's offset is taken from its lead-in, which is not the same in all epochs.
        first, second = (np.diff(getattr(each.signals, part)) for each in (data, expected))
        np.testing.assert_allclose(first, second, atol=1e-3 * np.abs(second).max())


# Where the cue is


def test_the_cue_of_a_known_set_is_found_whatever_the_paradigm_cuts(from_cue, early):
    expected = explorer.load(from_cue)
    assert explorer.replay(explorer.Static(), expected).error == 0
    epochs, *rest = early
    assert (epochs.tmin, epochs.tmax) == (0, 6)
    for start, end in [(0, 6), (1, 5.6), (1.6, 6), (2.3, 5.8)]:
        data = explorer.load((epochs.copy().crop(start, end), *rest))
        assert_same_windows(data, expected)
        assert said(data, "BNCI2014_001, whose cue is at 2 s")
    assert_same_windows(explorer.load(early, window=(2.5, 5.5)), expected)  # it fits only the Epochs' own clock
    assert_same_windows(explorer.load((from_cue[0].copy().shift_time(-2), *rest)), expected)


def test_the_same_channels_and_times_of_another_set_have_another_cue():
    dataset = datasets.BNCI2014_004()
    data = explorer.load(cut(dataset, tmin=-2, tmax=3))
    assert said(data, "BNCI2014_004, whose cue is at 3 s on their clock, so they start 2 s before it")
    assert explorer.replay(explorer.Static(), data).error == 0


def test_where_the_cue_cannot_be_known_it_warns_and_tmin_settles_it(from_cue, early):
    epochs, *rest = early
    for X, options in [(unrecognisable(epochs), {}), (epochs.get_data(), {"sfreq": 250})]:
        warnings = [notice for notice in explorer.load((X, *rest), **options).notices if notice.kind == "warning"]
        assert "tmin" in [notice.option for notice in warnings]
        data = explorer.load((X, *rest), tmin=-2, **options)
        assert_same_windows(data, explorer.load(from_cue))
        assert not [notice for notice in data.notices if notice.option == "tmin"]


def test_the_table_of_late_cues_agrees_with_moabb():
    for name, known in LATE_CUE_SETS.items():
        assert list(getattr(datasets, name)().interval) == [known.cue, known.end]


def test_a_decoder_obeys_tmin_for_epochs_at_every_step(early):
    epochs, y, _ = early
    X = epochs.get_data()
    settings = {"sfreq": 250, "tmin": -2, "ch_names": epochs.ch_names}
    expected = step_through(Decoder(**settings).fit(X[:12], y[:12]), X[12:])
    unknown = unrecognisable(epochs)
    for calibration in (unknown[:12], X[:12]):
        fitted = Decoder(**settings).fit(calibration, y[:12])
        file = io.BytesIO()
        fitted.save(file)
        for decoder in (Decoder.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(fitted))):
            np.testing.assert_allclose(step_through(decoder, unknown[12:]), expected, atol=1e-4)
    for later in (unknown[12:].crop(1, 6), unknown[12:].shift_time(-2)):
        decoder = Decoder(tmin=-2).fit(unknown[:12], y[:12])
        np.testing.assert_allclose(step_through(decoder, later), expected, atol=1e-4)
    np.testing.assert_allclose(step_through(Decoder().fit(epochs[:12], y[:12]), epochs[12:]), expected, atol=1e-4)


def test_a_decoder_says_what_it_assumes_without_tmin(early):
    epochs, y, _ = early
    plain = epochs.copy().shift_time(-2)
    plain.metadata = None
    for X in (epochs, unrecognisable(epochs), plain, epochs.get_data()):
        assert "tmin" in [notice.option for notice in Decoder(sfreq=250).fit(X, y).notices_]
    with pytest.warns(UserWarning, match="start at -2 s, but are taken to start 0 s after the cue"):
        Decoder(tmin=0).fit(plain, y)


def test_a_decoder_of_release_0_1_cuts_epochs_where_it_always_has(early):
    epochs, y, _ = early
    X = epochs.get_data()
    decoder = Decoder(sfreq=250, ch_names=epochs.ch_names).fit(X[:12], y[:12])
    for added_since in ("knows_moabb_cues", "epoch_seconds", "stated_tmin"):
        del vars(decoder._intake)[added_since]
    np.testing.assert_allclose(decoder.decision_function(epochs[12:]), decoder.decision_function(X[12:]))


def test_an_extractor_warns_that_it_uses_time_before_moabbs_cue(early):
    with pytest.warns(UserWarning, match=r"before the cue, at 2 s.*crop\(tmin=2\)"):
        explorer.features.BandPower().fit(early[0])


# Runs of another task


@pytest.fixture(scope="module")
def physionet():
    return explorer.fetch_moabb("PhysionetMI", 1)


@pytest.mark.parametrize(("classes", "runs"), [(HANDS, (4, 8, 12)), (("hands", "feet"), (6, 10, 14))])
def test_runs_without_the_classes_are_left_out(physionet, server, classes, runs):
    data = explorer.load(physionet, classes=classes)
    files = [server / f"S001R{run:02}.edf" for run in runs]
    assert_same_windows(data, explorer.load(files, classes=("T1", "T2"), window=(0.5, 3)))
    assert (data.n_calibration, data.n_test) == (8, 16)
    assert said(data, f"Left out, with no trial of {classes[0]} or {classes[1]}")


def test_runs_that_are_named_one_by_one_are_refused(physionet):
    with pytest.raises(InputError, match="has no trial of left_hand or right_hand"):
        explorer.load(physionet.runs, classes=HANDS)


def test_the_first_session_that_has_the_classes_calibrates(physionet):
    runs = physionet.runs
    sessions = type(physionet)([runs[3:4], runs[:2], runs[4:], runs[2:3]])
    data = explorer.load(sessions, classes=HANDS)
    assert (data.n_calibration, data.n_test) == (16, 8)


def test_physionet_on_the_command_line_and_in_the_apps_form(capsys):
    from explorer.ui.data.examples import _moabb

    flags = ["--moabb", "PhysionetMI", "--subject", "1", "--classes", *HANDS, "--method", "static"]
    assert main(["run", *flags, "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["n_calibration"] == 8
    assert "Left out, with no trial" in err
    table = score_subjects(moabb="PhysionetMI", subjects=[1], methods=["static"], classes=HANDS)
    assert table["error"].tolist() == [0]
    example = _moabb("PhysionetMI", 1, False, lambda stage: None)
    first, *later = example.code
    data = analyse([first], later, classes=("hands", "feet")).data
    assert (example.n_calibration, data.n_calibration, data.n_test) == (1, 8, 16)


# Trials sorted by class


def test_cho2017_is_known_to_be_sorted():
    sessions = explorer.fetch_moabb("Cho2017", 1)
    with pytest.raises(InputError, match=r"sorted by class.*Adaptation cannot be judged"):
        explorer.load(sessions, channels=["C3", "C4"])
    assert said(explorer.load(sessions, channels=["C3", "C4"], calibration_trials=16), "adaptation cannot be judged")
    epochs, y, _ = cut(datasets.Cho2017())
    with pytest.warns(UserWarning, match="calibration trials are sorted by class"):
        model = explorer.Adaptive(Decoder()).fit(epochs, y)
    with pytest.warns(UserWarning, match="test trials are sorted by class"):
        model.predict(epochs)


# Failures


def test_a_licence_is_accepted_only_by_the_user(capsys):
    dataset = datasets.Shin2017A()
    with pytest.raises(InputError, match=r"licence \(GPL-3.0\) must be accepted") as refusal:
        explorer.fetch_moabb(dataset, 1)
    assert "--accept-licence" in for_command_line(refusal.value.notice)
    assert "offline" not in str(refusal.value)
    flags = ["--moabb", "Shin2017A", "--subject", "1", "--method", "static", "--channels", "C3", "C4"]
    assert main(["subjects", *flags]) != 0
    assert "--accept-licence" in capsys.readouterr().err
    assert main(["run", *flags, "--accept-licence"]) == 0
    assert len(explorer.fetch_moabb(dataset, 1, accept_licence=True)) == 3
    assert not dataset.accept


def wrapped(cause):
    error = RuntimeError("Could not download")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (requests.ConnectionError("Max retries exceeded"), "may be offline"),
        (wrapped(requests.ReadTimeout()), "may be offline"),
        (requests.HTTPError("403 Client Error: Forbidden"), "did not give the files.*403"),
        (requests.exceptions.SSLError(), "No secure connection"),
        (requests.exceptions.ChunkedEncodingError(), "cut short"),
        (ImportError("Install it with: pip install BCI2kReader"), "not installed.*pip install BCI2kReader"),
        (OSError(errno.ENOSPC, "No space left on device"), "cannot be stored"),
        (KeyError("imagery_left"), "probably a fault in MOABB"),
    ],
)
def test_failures_are_told_apart(monkeypatch, error, words):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(DOWNLOADERS[0], fail)
    with pytest.raises(InputError, match=words) as failure:
        explorer.fetch_moabb("Cho2017", 2)
    assert ("offline" in str(failure.value)) == ("offline" in words)


@pytest.mark.parametrize("spoil", [lambda whole: whole[:5000], lambda whole: b"<html>Not found</html>" * 20])
def test_a_damaged_download(server, spoil):
    (server / "s03.mat").write_bytes(spoil((server / "s01.mat").read_bytes()))
    with pytest.raises(InputError, match="damaged or missing"):
        explorer.fetch_moabb("Cho2017", 3)


# Artefact flags


@pytest.mark.parametrize(("name", "prefix", "n_test"), [("BNCI2014_001", "A", 10), ("BNCI2014_004", "B", 22)])
def test_flagged_trials_are_dropped_as_from_the_files(server, name, prefix, n_test):
    sessions = explorer.fetch_moabb(name, 1)
    sessions.n_calibration = len(sessions) // 2
    data = explorer.load(sessions)
    from_files = explorer.load(server / f"{prefix}01T.mat", server / f"{prefix}01E.mat")
    assert data.n_test == from_files.n_test == n_test
    for part in ("calibration", "test"):
        np.testing.assert_allclose(1e6 * getattr(data.signals, part), getattr(from_files.signals, part), atol=1e-3)


def test_flags_that_cannot_be_honoured_get_a_notice(monkeypatch, from_cue):
    assert said(explorer.load(from_cue), "flag as artefacts")
    monkeypatch.setattr(datasets.BNCI2014_004, "data_path", lambda self, subject: [])
    assert said(explorer.load(explorer.fetch_moabb("BNCI2014_004", 1)), "so they are kept")
