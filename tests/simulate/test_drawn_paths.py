"""A drawn drift: its truth, and the ways in which it is written and kept."""

import json
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import explorer
from explorer import InputError, simulate
from explorer.cli import main
from explorer.simulate.paths import DRIFT_PATH, SHAPES
from explorer.ui import settings
from explorer.ui.provenance import Provenance, provenance_of
from explorer.ui.stage.runs import FIRST_AVERAGED_SEED, averages, start_run

DISTANCE_2 = 0.5**0.5  # the r_cls at which the class means are (-1, 0) and (1, 0)


def test_a_path_worked_by_hand():
    truth = simulate(DISTANCE_2, n_test=4, drift_path="0.25,2,0 0.5,2,0 0.5,0,4,0,-4 0.75,1,4,-1,-4").truth
    expected = [[[0, 0], [2, 0]], [[1, 0], [3, 0]], [[-0.5, 4], [0.5, -4]], [[0, 4], [0, -4]]]
    np.testing.assert_allclose(truth.means, expected, atol=1e-12)
    assert truth.bayes_error == pytest.approx(norm.sf(np.array([2, 2, 65**0.5, 8]) / 2).mean())


@pytest.mark.parametrize("shape", SHAPES)
def test_the_trials_follow_the_truth(shape):
    data = simulate(drift_path=shape, n_test=40_000, n_features=3, variance_ratio=2)
    offsets = data.X_test - data.truth.means[np.arange(data.n_test), data.y_test]
    assert np.abs(offsets.reshape(10, -1, 3).mean(axis=1)).max() < 0.06
    optimal = np.mean((data.truth.posterior(data.X_test) > 0.5) != data.y_test)
    assert optimal == pytest.approx(data.truth.bayes_error, abs=0.007)


@pytest.mark.parametrize("drift", ["shift", "grad", "both"])
def test_a_straight_path_gives_the_trials_of_a_straight_drift(drift):
    straight = simulate(drift=drift)
    first, last = (straight.truth.means[[0, -1], 0] - straight.truth.start[0]).tolist()
    drawn = simulate(drift_path=[(0.5 / 200, *first), (199.5 / 200, *last)])
    np.testing.assert_allclose(drawn.X_test, straight.X_test, atol=1e-9)


def test_the_averages_are_over_the_path():
    values = settings.defaults() | {"drift_path": "circle"}
    samples = (simulate(1.1, seed=FIRST_AVERAGED_SEED + i, drift_path="circle") for i in range(100))
    *_, found = averages(values, ["pmean"])
    assert found["pmean"] == pytest.approx(
        np.mean([explorer.replay(explorer.METHODS["pmean"](), d).error for d in samples])
    )


def test_with_more_features_the_stage_is_still_the_plane_of_the_path():
    run = start_run(settings.defaults() | {"drift_path": "0,3,-2", "n_features": 5}, None)
    np.testing.assert_allclose(run.scene["backdrop"]["truth"]["means"][7], np.add(run.scene["path"]["start"], (3, -2)))
    assert f"measured r_chg {run.data.r_chg:.2f}" in run.scene["headline"]


offset = st.floats(-50, 50)
handles = st.lists(st.tuples(st.floats(0, 1), offset, offset, offset, offset), min_size=1, max_size=24).map(sorted)


@given(handles)
def test_a_path_survives_a_link_and_a_settings_file(rows):
    values, notices = settings.merge(settings.defaults(), {"drift_path": rows})
    assert notices == []
    assert settings.from_link([("drift_path", values["drift_path"])]) == (values, [])
    assert settings.from_json(settings.to_json(values).encode()) == (values, [])
    np.testing.assert_allclose(settings.scenario(values).handles, rows, atol=1e-9)


def test_the_command_that_the_app_gives_repeats_its_run(capsys):
    values = settings.defaults() | {"drift_path": "0.2,-1,2 1,0,0,3,3", "rotation": 40.0}
    assert (
        main(["run", *shlex.split(shlex.join(provenance_of(values, Provenance()).words)), "--method", "fcm", "--json"])
        == 0
    )
    error = json.loads(capsys.readouterr().out)["methods"]["fcm"]["error"]
    assert error == explorer.replay(explorer.FuzzyCMeans(), start_run(values, None).data).error
    assert main(["run", "--drift-path", "jump", "--r-chg", "0.4"]) == 2
    assert "--r-chg has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("spiral", "Handle 1 of drift_path is 'spiral'.*there-and-back"),
        ("0.5,1,1 1,2", "Handle 2 .* time,across,up"),
        ("0.5,nan,1", "Handle 1"),
        ("0.6,1,1 0.5,0,0", "from 0.6 to 1"),
        ("100,1,1", "shares of the test"),
        ("1,1e9,0", "too far out"),
        ("1,0,0 " * 25, "25 handles. Use at most 24"),
        ("1" * 100_000, "100,000 characters"),
        (3, "drift_path is 3"),
        ([[1, [2], 3]], "Handle 1"),
        (["123"], "Handle 1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_path_is_named_and_the_rest_still_applies(path, message):
    with pytest.raises(InputError, match=message):
        DRIFT_PATH.check(path)
    values, notices = settings.merge(settings.defaults() | {"drift_path": "jump"}, {"drift_path": path, "seed": 3})
    assert (values["drift_path"], values["seed"], len(notices)) == ("jump", 3, 1)


@pytest.mark.parametrize("other", [{"r_chg": 0.9}, {"drift": "shift"}, {"rotation": 10}, {"n_features": 1}])
def test_what_a_path_would_overrule_is_refused(other):
    with pytest.raises(InputError, match=next(iter(other))):
        simulate(drift_path="jump", **other)
