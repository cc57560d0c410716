"""Trials that are sorted by class, and runs of another task, in formats that need no MOABB."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from synthetic import said

import explorer
from explorer import InputError
from explorer.class_order import is_sorted_by_class
from explorer.cli import main
from explorer.studies import score_subjects

MIXED = np.random.default_rng(0).permutation(np.arange(60) % 2)
SORTED = np.sort(MIXED)
SORTED_RUNS = np.tile(np.repeat([0, 1], [7, 8]), 4)
CANNOT_JUDGE = "adaptation cannot be judged"


def trials(y, seed=0):
    return np.random.default_rng(seed).normal(size=(len(y), 2)) + 3 * y[:, None], y


def write_table(path, y, names=("left", "right"), seed=0):
    path.parent.mkdir(exist_ok=True)
    X, _ = trials(y, seed)
    pd.DataFrame(X, columns=["mu", "beta"]).assign(label=np.array(names)[y]).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(("n_first", "rate"), [(7, 0.001), (7, 0.005), (5, 0.002), (5, 0.01)])
def test_the_false_alarms_among_all_orders_are_within_the_rate(n_first, rate):
    orders = np.array([np.isin(np.arange(14), ones) for ones in itertools.combinations(range(14), n_first)])
    n_changes = np.count_nonzero(np.diff(orders), axis=1)
    for changes in range(1, 5):
        is_rare = np.mean(n_changes <= changes) < rate
        is_few = changes <= 0.4 * n_changes.mean()
        assert is_sorted_by_class(orders[n_changes == changes][0], rate) == (is_rare and is_few)


@pytest.mark.parametrize("tests", [[SORTED], [SORTED_RUNS], [MIXED, SORTED, MIXED], [0 * MIXED, 0 * MIXED + 1]])
def test_sorted_test_trials_get_a_warning_and_no_recommendation(tests):
    data = explorer.load(trials(MIXED), [trials(y, seed) for seed, y in enumerate(tests, 1)])
    assert [notice.kind for notice in data.notices if CANNOT_JUDGE in notice] == ["warning"]
    result = explorer.compare(data, "static")
    assert (result.recommended, result.winner) == (None, None)
    assert CANNOT_JUDGE in result.recommendation
    assert CANNOT_JUDGE in result.verdict


def test_a_sorted_calibration_alone_does_not_stop_the_recommendation():
    data = explorer.load(trials(SORTED), trials(MIXED, 1))
    assert said(data, "calibration trials are sorted")
    assert explorer.compare(data, "static").recommended == "static"
    assert said(explorer.load(trials(SORTED), trials(MIXED, 1)[0]), CANNOT_JUDGE)  # with no test labels
    assert not said(explorer.load(trials(MIXED), trials(MIXED, 1)), "sorted")


def test_one_sorted_file(tmp_path, capsys):
    path = write_table(tmp_path / "sorted.csv", SORTED)
    with pytest.raises(InputError, match="sorted by class, so the first 20 hold 20 of one and 0 of the other"):
        explorer.load(path)
    assert main(["run", str(path), "--calibration-trials", "45", "--method", "static"]) == 0
    assert capsys.readouterr().out.startswith("No method can be recommended yet. The test trials are sorted by class")


def test_adaptive_warns_wherever_it_sees_sorted_labels():
    model = explorer.Adaptive(explorer.PooledMean())
    with pytest.warns(UserWarning, match=CANNOT_JUDGE):
        model.fit(*trials(SORTED_RUNS))
    with warnings.catch_warnings(action="error"):
        model.fit(*trials(MIXED)).score(*trials(MIXED, 1))
    with pytest.warns(UserWarning, match=CANNOT_JUDGE):
        model.score(*trials(SORTED, 1))


def test_no_real_recording_is_taken_for_sorted(recordings):
    orders = []
    for path in recordings.glob("*/*.npz"):
        with np.load(path) as file:
            y = file["y"]
        orders += [y[np.isin(y, pair)] for pair in itertools.combinations(np.unique(y), 2)]
    assert orders
    assert not any(map(is_sorted_by_class, orders))


def test_a_folders_files_of_another_task_are_left_out_but_named_ones_are_refused(tmp_path):
    tasks = [("feet", "tongue"), ("left", "right"), ("feet", "tongue"), ("left", "right")]
    paths = [write_table(tmp_path / "p1" / f"run{n}.csv", MIXED, names, n) for n, names in enumerate(tasks)]
    classes = ("left", "right")
    data = explorer.load(tmp_path / "p1", classes=classes)
    np.testing.assert_array_equal(data.X_test, explorer.load(paths[1::2]).X_test)
    assert said(data, "no trial of left or right: run0.csv, run2.csv. Events there: feet, tongue")
    notices = []
    score_subjects(tmp_path, ["static"], classes=classes, notify=notices.append)
    assert "p1: Calibration: run1.csv. Test: run3.csv." in notices

    other_folder = write_table(tmp_path / "other" / "run9.csv", MIXED, tasks[0]).parent
    for sources in ([paths], [other_folder, paths[1]], [paths[1], other_folder]):
        with pytest.raises(InputError, match="has no trial of left or right"):
            explorer.load(*sources, classes=classes)


def test_a_folders_test_files_stay_the_test_when_the_first_is_left_out(tmp_path):
    write_table(tmp_path / "train.csv", MIXED)
    write_table(tmp_path / "test_1.csv", MIXED, ("feet", "tongue"))
    write_table(tmp_path / "test_2.csv", MIXED, seed=1)
    data = explorer.load(tmp_path, classes=("left", "right"))
    assert (data.n_calibration, data.n_test) == (60, 60)
