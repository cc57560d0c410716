"""On MOABB's FakeDataset, which downloads nothing."""

import json

import mne
import numpy as np
import pytest
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import CrossSessionEvaluation
from moabb.paradigms import LeftRightImagery

import explorer
from explorer import InputError
from explorer.cli import main
from explorer.studies import score_subjects

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


class Planted(FakeDataset):
    """As in the Graz sets, the trigger comes 2 s before the cue. Only after the cue do the hands differ."""

    def __init__(self, **options):
        super().__init__(("left_hand", "right_hand"), n_subjects=2, seed=1, duration=90, n_events=12, **options)
        self.interval = [2, 5]

    def _generate_raw(self, n_events, duration):
        raw = super()._generate_raw(n_events, duration)
        for at, _, code in mne.find_events(raw, verbose="error"):
            raw._data[2 * (code - 1), at + 2 * 128 : at + 5 * 128] *= 0.4
        return raw


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    for name in ("MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))


def test_cues_are_where_moabb_puts_them_and_the_first_session_calibrates():
    data = explorer.load(explorer.fetch_moabb(Planted(n_sessions=3), 1))
    assert (data.n_calibration, data.n_test, data.class_names) == (24, 48, ("left_hand", "right_hand"))
    assert data.signals.test.shape[1:] == (3, 2.5 * 128)
    assert explorer.replay(explorer.Static(), data).error == 0
    table = score_subjects(moabb=Planted(), methods=["static"], decoder=True)
    assert table[["method", "error"]].to_numpy().tolist() == [["static", 0], ["Decoder", 0]] * 2


def test_sessions_and_runs_stay_in_order_past_the_ninth():
    runs = explorer.fetch_moabb(Planted(n_sessions=11), 1).runs
    assert [run.info["description"][-9:] for run in runs[-5:]] == [
        " 8, run 1",
        " 9, run 0",
        " 9, run 1",
        "10, run 0",
        "10, run 1",
    ]


def test_moabbs_own_epochs_give_the_same_trials():
    returned = LeftRightImagery().get_data(Planted(), [1], return_epochs=True)
    assert returned[0].tmin == 2
    assert explorer.replay(explorer.Static(), explorer.load(returned)).error == 0


@pytest.mark.parametrize("epochs", [False, True])
def test_in_moabbs_cross_session_evaluation(tmp_path, epochs):
    evaluation = CrossSessionEvaluation(LeftRightImagery(), [Planted()], hdf5_path=str(tmp_path), return_epochs=epochs)
    results = evaluation.process({"ours": explorer.Adaptive(explorer.Decoder(sfreq=128))})
    np.testing.assert_array_equal(results["score"], [1] * 4)


def test_the_command_line(capsys):
    assert main(["run", "--moabb", "FakeDataset", "--subject", "2", "--classes", "fake1", "fake2", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["n_calibration"] == 80
    assert "Fetching subject 2" in err


@pytest.mark.parametrize(
    ("name", "subject", "message"),
    [("BNCI2014_04", 1, "Try BNCI2014_004"), ("BNCI2014-004", 10, "no subject 10"), ("BNCI2014_008", 1, "p300")],
)
def test_bad_requests_are_refused_before_any_download(name, subject, message):
    with pytest.raises(InputError, match=message):
        explorer.fetch_moabb(name, subject)
