"""The numbers that "One update" quotes agree with its axes, and with the equations written out in NumPy."""

import pickle
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.linear_model import SGDClassifier
from synthetic import NAMES as CHANNELS
from synthetic import as_epochs, recording

import explorer
from explorer.decoder_features import decoder_dataset
from explorer.method_choice import ChosenMethod
from explorer.methods.borrowed import borrow
from explorer.plotting.scene import stage_methods
from explorer.registry import DECODER
from explorer.ui import settings
from explorer.ui.stage.runs import start_run
from explorer.ui.stage.update_step import update_step

TRIAL = 12
NAMES = ("<b>feet", r"\tongue {0}")
SIMULATED = replace(explorer.simulate(r_chg=1, n_test=20), class_names=NAMES)
ONLINE = [method for method in explorer.METHODS.values() if not method.needs_signals]


def recorded(n_features=2, scale=1.0, offset=0.0):
    """Return features that are not known to be simulated, so that the plane centres and rescales them."""
    data = explorer.simulate(r_chg=1, n_test=20, n_features=max(n_features, 2))
    calibration, test = (X[:, :n_features] * scale + offset for X in (data.X_calibration, data.X_test))
    return explorer.Dataset(calibration, data.y_calibration, test, data.y_test)


def opened(model, data=SIMULATED, trial=TRIAL, key="fcm-2"):
    """Return the message for one update, its stages by name, the method's panel, and the backdrop of that."""
    run = start_run(settings.defaults() | {"source": "data"}, data)
    lineup = stage_methods([ChosenMethod(key, "Mine", model)])
    run = replace(run, lineup=lineup, decoder_data=decoder_dataset(data) if key == DECODER else None)
    step = update_step(run, key, trial)
    panel = run.replay_panel(key)
    stages = {stage["name"]: stage for stage in step.get("stages", [])}
    return step, stages, panel, panel.get("backdrop", run.scene["backdrop"])


def numbers(mathml):
    """Return the numbers that a reader sees in an equation, apart from subscripts."""
    root = ElementTree.fromstring(mathml)
    for element in root.iter():
        if element.tag.endswith("}msub"):
            del element[1]
    text = " ".join(root.itertext()).replace("−", "-")
    text = re.sub(r"-\s+", "-", text)
    text = re.sub(r"\s*×\s*10\s+", "e", text)
    return [float(number) for number in re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", text)]


def readings(backdrop, points):
    """Return what the axes read at these positions."""
    return np.stack([axis["origin"] + axis["unit"] * points[..., i] for i, axis in enumerate(backdrop["axes"])], -1)


def quoted(expected):
    return pytest.approx(list(expected), rel=0.006, abs=1e-30)  # three significant digits


@pytest.mark.parametrize("method", ONLINE)
def test_every_method_classifies_by_the_old_boundary_and_defines_its_symbols(method):
    step, stages, panel, _ = opened(method())
    trace = explorer.replay(method(), SIMULATED)
    assert list(stages) == ["arrive", "classify", "share", "move", "boundary"]
    assert numbers(stages["arrive"]["equations"][0]) == quoted(SIMULATED.X_test[TRIAL - 1])
    assert numbers(stages["classify"]["equations"][0])[-1:] == quoted([trace.scores[TRIAL - 1]])
    assert stages["move"]["skipped"] == np.allclose(step["start"], panel["means"][TRIAL], rtol=1e-12)
    assert stages["boundary"]["skipped"] == np.array_equal(*panel["boundary"][TRIAL - 1 : TRIAL + 1])

    def letters(lines):
        names = {node.text for line in lines for node in ElementTree.fromstring(line).iter() if node.tag[-3:] == "}mi"}
        return {name for name in names if name.isalpha()}

    for stage in stages.values():
        defined = letters(symbol for symbol, _ in stage["symbols"])
        named_in_words = {"x"} if any("trial x" in meaning for _, meaning in stage["symbols"]) else set()
        assert letters(stage["equations"]) <= defined | named_in_words | {"log"}
        markup = "".join([*stage["equations"], *(symbol for symbol, _ in stage["symbols"])])
        assert "feet" not in markup
        assert "\\" not in markup
    assert all(name in stages["classify"]["symbols"][0][1] for name in NAMES)


@pytest.mark.parametrize(("n_hi", "n_iter"), [(40, 1), (5, 1), (5, 3)])
def test_fcm_quotes_the_distances_shares_and_means_of_its_last_round(n_hi, n_iter):
    model = explorer.FuzzyCMeans(n_ut=20, n_hi=n_hi, m=3, n_iter=n_iter)
    step, stages, _, _ = opened(model)
    history = explorer.replay(model, SIMULATED).means
    means = history[TRIAL - n_hi : TRIAL].mean(axis=0) if n_hi < TRIAL else history[0]
    np.testing.assert_allclose(step["start"], means)
    window = np.vstack([SIMULATED.X_calibration, SIMULATED.X_test[:TRIAL]])[-20:]
    for _ in range(n_iter):
        distances = np.linalg.norm(window[:, None] - means, axis=2)
        shares = distances[:, ::-1] / distances.sum(axis=1, keepdims=True)  # at m = 3
        sums = shares.T**3 @ window
        totals = (shares**3).sum(axis=0)
        means = sums / totals[:, None]

    np.testing.assert_allclose(step["memberships"], shares)
    assert numbers(stages["share"]["equations"][0])[-4:] == quoted([*distances[-1], 1, shares[-1, 0]])
    assert stages["share"]["headline"].startswith(f"It counts {shares[-1, 0]:.0%} as “<b>feet”")
    assert step["showsDistances"] == (n_iter == 1)
    for c, line in enumerate(stages["move"]["equations"]):
        assert numbers(line) == quoted([*sums[c], totals[c], *means[c]])


def test_gmm_quotes_its_share_and_its_boundary():
    _, stages, _, _ = opened(explorer.GMM())
    classes = [SIMULATED.X_calibration[SIMULATED.y_calibration == label] for label in SIMULATED.classes]
    densities = [multivariate_normal(X.mean(axis=0), np.cov(X.T)).pdf(SIMULATED.X_test[TRIAL - 1]) for X in classes]
    assert numbers(stages["share"]["equations"][0])[-1] == pytest.approx(densities[0] / sum(densities), abs=0.001)
    trace = explorer.replay(explorer.GMM(), SIMULATED)
    first, second = trace.means[TRIAL]
    weights = np.linalg.solve(trace.covariances[TRIAL].sum(axis=0), second - first)
    weights_line, bias_line = stages["boundary"]["equations"]
    assert numbers(weights_line)[-2:] == quoted(weights)
    assert numbers(bias_line)[-1:] == quoted([-weights @ (first + second) / 2])


@pytest.mark.parametrize(
    ("data", "axes_are_features"),
    [
        (SIMULATED, True),
        (recorded(scale=1e-12), True),
        (recorded(scale=3, offset=-5000), True),
        (recorded(n_features=1, scale=-40, offset=7), True),
        (recorded(scale=np.array([1, 30])), False),
        (recorded(n_features=5), False),
    ],
)
def test_equations_quote_what_the_axes_read_and_still_add_up(data, axes_are_features):
    _, stages, panel, backdrop = opened(explorer.PooledMean(uc=0.25), data)
    x = readings(backdrop, backdrop["test"][TRIAL - 1])
    old, new = readings(backdrop, panel["means"][TRIAL - 1 : TRIAL + 1].mean(axis=1))
    spread = readings(backdrop, backdrop["test"]).std(axis=0).max()
    assert numbers(stages["arrive"]["equations"][0]) == pytest.approx(list(x), abs=0.02 * spread)
    expected = [*old, *x, *(0.75 * old + 0.25 * x)]
    line = numbers(stages["move"]["equations"][1])
    assert (line.pop(0), line.pop(len(x))) == (0.75, 0.25)
    assert line == pytest.approx(expected, abs=0.02 * spread)
    np.testing.assert_allclose(new, 0.75 * old + 0.25 * x)

    names = tuple(axis["name"] for axis in backdrop["axes"])
    *working, output = numbers(stages["classify"]["equations"][0])
    if axes_are_features:
        assert names == data.feature_names
        np.testing.assert_allclose(x, data.X_test[TRIAL - 1])
        assert np.dot(working[: len(x)], working[len(x) : -1]) + working[-1] == pytest.approx(output, abs=0.05)
    else:
        assert all("projected" in name for name in names)
        assert working == []  # weights cannot be projected


def test_only_methods_that_share_a_trial_out_send_shares():
    assert "memberships" not in opened(explorer.Static())[0]
    assert "memberships" not in opened(explorer.PooledMean())[0]
    step, stages, _, _ = opened(explorer.Incremental(threshold=100))
    assert step["memberships"].tolist() == [[0, 0]]
    assert [stages[name]["skipped"] for name in ("move", "boundary")] == [True, True]
    label = list(SIMULATED.classes).index(SIMULATED.y_test[TRIAL - 1])
    step, stages, _, _ = opened(explorer.Supervised())
    assert step["memberships"][0, label] == 1
    assert NAMES[label] in stages["share"]["headline"]


class Follower(explorer.OnlineClassifier):
    def update(self, x, y):
        self.means_[1] += 0.5 * (x - self.means_[1])


def test_a_users_method_is_told_by_what_it_changed():
    step, stages, _, _ = opened(Follower())
    old = explorer.replay(Follower(), SIMULATED).means[TRIAL - 1, 1]
    assert "memberships" not in step
    assert numbers(stages["move"]["equations"][1]) == quoted([*old, *(old + SIMULATED.X_test[TRIAL - 1]) / 2])

    wrapped = borrow(SGDClassifier(loss="log_loss", random_state=0), "sgd")()
    _, stages, _, _ = opened(wrapped)
    weights = explorer.replay(wrapped, SIMULATED).weights[TRIAL - 1 : TRIAL + 1]
    assert stages["move"]["skipped"]
    assert numbers(stages["boundary"]["equations"][0]) == quoted(weights.ravel())
    assert explorer.explain(wrapped, SIMULATED, TRIAL).accepted


def test_methods_with_features_of_their_own_quote_their_own_axes():
    data = explorer.load(as_epochs(*recording()), sfreq=128, ch_names=CHANNELS, calibration_trials=12)
    data = replace(data, signals=replace(data.signals, left=1))
    for key, model in [("laterality", explorer.Laterality()), (DECODER, explorer.Static())]:
        step, stages, panel, backdrop = opened(model, data, 3, key)
        assert numbers(stages["arrive"]["equations"][0]) == quoted(readings(backdrop, backdrop["test"][2]))
        np.testing.assert_allclose(step["start"], panel["means"][2])
    assert "features adapt" in stages["share"]["text"]

    _, stages, _, _ = opened(explorer.Laterality(), data, 3)
    trace = explorer.replay(explorer.Laterality(), data)
    assert numbers(stages["classify"]["equations"][0])[-1:] == quoted([-trace.scores[2]])  # the right hand is first
    assert f"“{data.class_names[0]}”" in stages["classify"]["symbols"][0][1]


def test_a_step_that_was_pickled_without_stages_still_shows():
    step = explorer.explain(explorer.PooledMean(), SIMULATED, 3)
    assert "&lt;b&gt;feet" in step._repr_html_()
    del vars(step)["stages"], vars(step)["distances"]
    old = pickle.loads(pickle.dumps(step))
    assert (old.stages, old.distances) == ((), None)
    assert old._repr_html_().count("<math") == len(step.equations)
