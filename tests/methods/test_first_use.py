"""A small first replay is interpreted, and gives what machine code would. The other tests always compile."""

import os
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import explorer
from explorer import METHODS, Dataset, InputError, explain, replay, simulate
from explorer.methods import compiled, first_use, precompile
from explorer.replay import replay_outputs
from explorer.validation import validation_of

DATA = simulate(n_calibration=30, n_test=30, outliers=0.05)
INTERPRETED_KEYS = [key for key, cost in first_use.COSTS.items() if np.isfinite(cost.test_microseconds)]


@pytest.fixture
def uncompiled(monkeypatch, tmp_path):
    """Make it seem that nothing is compiled, and return the list of the kernels that are then run as machine code."""
    calls = []
    call = compiled.Kernel.__call__

    def spy(kernel, *arguments):
        if not compiled._interpreting.get():
            calls.append(kernel.__name__)
        return call(kernel, *arguments)

    monkeypatch.delenv(first_use.ALWAYS_COMPILE_VARIABLE)
    monkeypatch.setattr(compiled.Kernel, "__call__", spy)
    monkeypatch.setattr(compiled.Kernel, "is_loaded", False)
    monkeypatch.setattr(first_use, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(first_use, "_not_in_cache", set(first_use.COSTS))
    monkeypatch.setattr(first_use, "_spent_seconds", {})
    return calls


def from_machine_code(function, *arguments):
    with first_use.always_compile():
        return function(*arguments)


def python(script, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), first_use.ALWAYS_COMPILE_VARIABLE: "0"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_every_built_in_online_method_has_a_cost_and_a_loop():
    online = [key for key in explorer.methods.BUILT_IN if not METHODS[key].needs_signals]
    assert [first_use.key_of(METHODS[key]()) for key in online] == online
    assert all(isinstance(first_use.loop_kernel(METHODS[key]()), compiled.Kernel) for key in online)


@pytest.mark.parametrize("key", INTERPRETED_KEYS)
def test_a_small_replay_is_interpreted_and_equals_the_compiled_one(uncompiled, key):
    model = METHODS[key]()
    trace = replay(model, DATA)
    step = explain(model, DATA, 7)
    assert not uncompiled
    assert vars(model) == vars(METHODS[key]())

    expected = from_machine_code(replay, model, DATA)
    np.testing.assert_array_equal(trace.predictions, expected.predictions)
    for name in ("scores", "means", "covariances", "weights", "bias"):
        np.testing.assert_allclose(getattr(trace, name), getattr(expected, name), rtol=1e-7, atol=1e-12)
    expected_step = from_machine_code(explain, model, DATA, 7)
    assert (step.summary, step.equations) == (expected_step.summary, expected_step.equations)


def test_cross_validation_is_interpreted(uncompiled):
    validation = validation_of(DATA)
    assert not uncompiled
    assert validation == from_machine_code(validation_of, DATA)


def test_a_distant_outlier_does_not_stop_adb(uncompiled):
    X = DATA.X_test.copy()
    X[5] += 40
    arguments = (explorer.AdaptiveBayes(), replace(DATA, X_test=X))
    expected = from_machine_code(replay, *arguments)
    assert expected.outliers[5] == 1
    np.testing.assert_array_equal(replay(*arguments).predictions, expected.predictions)
    with compiled.interpreted():
        np.testing.assert_allclose(from_machine_code(replay, *arguments).scores, expected.scores, rtol=1e-7)


class Subclass(explorer.PooledMean):
    pass


ON_THE_BOUNDARY = Dataset([[0.1], [0.3], [0.5], [0.7]], [0, 0, 1, 1], [[0.4]])


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (explorer.GeneticEM(population=1, n_cycles=1), DATA),
        (Subclass(), DATA),
        (explorer.Tracker(), simulate(n_features=12)),
        (explorer.Static(), ON_THE_BOUNDARY),
        (explorer.Static(), Dataset(np.zeros((4, 2)), [0, 0, 1, 1], np.zeros((2, 2)))),
    ],
    ids=["genetic search", "subclass", "large", "tie", "zeros"],
)
def test_what_is_large_or_could_depend_on_rounding_is_compiled(uncompiled, model, data):
    scores = replay(model, data).scores
    assert "_advance" in uncompiled
    np.testing.assert_array_equal(scores, from_machine_code(replay, model, data).scores)


def test_a_trial_on_incres_threshold_is_compiled(uncompiled):
    threshold = abs(replay(explorer.Static(), DATA).scores[0])
    replay(explorer.Incremental(threshold=threshold), DATA)
    assert "_advance" in uncompiled


@pytest.mark.parametrize(("n_steps", "is_trusted"), [(3, True), (60, False)])
def test_a_computation_that_amplifies_rounding_is_not_trusted(n_steps, is_trusted):
    def logistic_map(model, data):
        x = data.X_test[0]
        for _ in range(n_steps):
            x = 4 * x * (1 - x)
        return "result", x

    assert bool(first_use.interpret_and_check(logistic_map, explorer.Static(), ON_THE_BOUNDARY)) == is_trusted


def test_fcm_gives_the_compiled_predictions_even_where_its_means_merge(uncompiled, monkeypatch):
    """The boundary between two means that all but coincide is set by rounding."""
    monkeypatch.setattr(first_use, "ALLOWANCE_SHARE", 100)
    model = explorer.FuzzyCMeans(m=5, n_hi=1, n_iter=3, n_ut=20)
    datasets = [simulate(r_cls=0.3, n_features=4, n_test=100, seed=seed) for seed in range(8)]
    traces = [replay(model, data) for data in datasets]
    assert "_advance" in uncompiled
    for trace, data in zip(traces, datasets, strict=True):
        np.testing.assert_allclose(trace.scores, from_machine_code(replay, model, data).scores, rtol=1e-5)


@pytest.mark.parametrize("error", [OverflowError, ZeroDivisionError, ValueError])
def test_arithmetic_that_python_refuses_is_done_again_from_the_start(uncompiled, monkeypatch, error):
    expected = from_machine_code(replay, explorer.PooledMean(), DATA)

    def refuse(*arguments):
        raise error

    monkeypatch.setattr(explorer.methods.pmean.midway_bias, "_function", refuse)  # only plain Python sees this
    np.testing.assert_array_equal(replay(explorer.PooledMean(), DATA).means, expected.means)


def test_bad_input_is_refused_without_compiling(uncompiled):
    with pytest.raises(InputError, match="true label"):
        replay(explorer.Supervised(), replace(DATA, y_test=None))
    assert not uncompiled


@pytest.mark.parametrize("each_in_a_new_process", [False, True])
def test_many_small_replays_end_up_compiled(uncompiled, monkeypatch, tmp_path, each_in_a_new_process):
    model = explorer.PooledMean()
    monkeypatch.setattr(first_use, "OVERHEAD_SECONDS", first_use.seconds_left("pmean") / 7)  # three replays fit
    if not each_in_a_new_process:
        monkeypatch.setattr(first_use, "cache_folder", lambda: None)  # as in a read-only install
    for _ in range(3):
        replay_outputs(model, DATA)
        if each_in_a_new_process:
            first_use._spent_seconds.clear()
    assert not uncompiled
    replay_outputs(model, DATA)
    assert "_advance" in uncompiled
    assert not list(tmp_path.iterdir())


def test_never_compile_uses_no_allowance_and_raises_rather_than_wait(uncompiled):
    allowance = first_use.seconds_left("pmean")
    with first_use.never_compile():
        replay(explorer.PooledMean(), DATA)
        with pytest.raises(first_use.NotCompiledError):
            replay(explorer.Static(), ON_THE_BOUNDARY)
        with pytest.raises(first_use.NotCompiledError):
            replay(explorer.Tracker(), simulate(n_features=6))
    assert first_use.seconds_left("pmean") == allowance
    assert not uncompiled


def test_an_estimator_is_compiled_from_its_first_trial_so_that_no_later_one_waits(uncompiled):
    explorer.PooledMean().fit(DATA.X_calibration, DATA.y_calibration).partial_fit(DATA.X_test[:1])
    assert uncompiled == ["calibrate", "_advance"]


def test_a_comparison_compiles_ahead_only_if_it_is_too_large_to_interpret(uncompiled):
    prepare = partial(precompile.for_replays, [explorer.Static(), explorer.FuzzyCMeans(), Subclass()], DATA)
    prepare(n_replays=20)
    assert not uncompiled
    prepare(n_replays=2000)
    assert "_advance" in uncompiled


@pytest.mark.parametrize("n_helpers", range(4))
def test_each_method_goes_to_one_process_and_gmm_goes_with_igmm(n_helpers):
    shares = precompile._share_out(list(first_use.COSTS), n_helpers, 0)
    assert len(shares) == 1 + n_helpers
    assert sorted(key for share in shares for key in share) == sorted(first_use.COSTS)
    assert any({"gmm", "igmm"} <= set(share) for share in shares)


def test_a_helper_does_not_outlive_an_error(uncompiled, monkeypatch):
    helpers = []
    start = precompile._start_helper
    monkeypatch.setattr(precompile, "_start_helper", lambda *arguments: helpers.append(start(*arguments)))
    monkeypatch.setattr(precompile, "_load", lambda key: False)
    monkeypatch.setattr(precompile, "_n_helpers", lambda: 1)
    with pytest.raises(InputError), precompile.meanwhile(["tracker"]):
        raise InputError("There is no such file.")
    assert [helper.returncode not in (None, 0) for helper in helpers] == [True]


@pytest.mark.parametrize("executable", ["no-such-python", "false"], ids=["cannot start", "fails"])
def test_what_a_helper_leaves_undone_is_compiled_here(uncompiled, monkeypatch, capsys, executable):
    monkeypatch.setattr(sys, "executable", executable)
    monkeypatch.setattr(precompile, "_load", lambda key: False)
    monkeypatch.setattr(precompile, "_n_helpers", lambda: 1)
    with precompile.meanwhile(["pmean", "laterality"]):
        pass
    assert "_advance" in uncompiled
    assert capsys.readouterr().err.endswith("1 of 1: PMean\n")


FIRST_PROCESS = """
import os, pathlib, explorer, numpy as np
from explorer.methods import precompile, pmean

data = explorer.simulate()
print(explorer.replay(explorer.PooledMean(), data).error)
assert not list(pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc"))
assert pmean._advance.was_never_compiled

precompile._n_helpers = lambda: 1
with precompile.meanwhile(["pmean"]):
    pass
assert not pmean.follow_pooled_mean.is_loaded  # only a kernel has called it
means = np.array([[0.0], [2.0]])
pmean.follow_pooled_mean(means, np.array([3.0]), 0.5)  # the cached version for kernels has no entry point for this
assert means.tolist() == [[1.0], [3.0]]
assert pmean._advance.compiled.stats.cache_hits  # so the helper compiled it, and for the types that
explorer.replay(explorer.PooledMean(), data)
assert len(pmean._advance.compiled.signatures) == 1  # a replay uses
"""
LATER_PROCESS = """
import explorer, explorer.methods.pmean
assert not explorer.methods.pmean._advance.was_never_compiled
print(explorer.replay(explorer.PooledMean(), explorer.simulate()).error)
assert explorer.methods.pmean._advance.is_loaded
"""


def test_from_an_empty_cache_to_a_later_process(tmp_path):
    first = python(FIRST_PROCESS, tmp_path)
    later = python(LATER_PROCESS, tmp_path)
    assert first.stdout == later.stdout == f"{replay(explorer.PooledMean(), simulate()).error}\n"
    assert first.stderr.startswith("Compiling PMean")
    assert later.stderr == ""
