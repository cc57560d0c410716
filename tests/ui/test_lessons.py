"""Every lesson's claim, and its thing to try, over many seeds."""

import numpy as np
import pytest

import explorer
from explorer.registry import build
from explorer.replay import replay_errors, replay_outputs
from explorer.ui import settings
from explorer.ui.stage.runs import start_run
from explorer.ui.stage.signal_pipeline import simulated_pipeline

N_SEEDS = 60


def errors(lesson, key, **changes):
    values = settings.lesson_settings(lesson) | changes
    assert key in values["methods"]
    assert changes.keys() <= set(settings.LESSONS[lesson]["knobs"])
    return replay_errors(build(key, values), settings.scenario(values).samples(range(N_SEEDS)))


def assert_worse(worse, better, by):
    """Assert that the mean gap exceeds ``by``, even after taking off two standard errors."""
    gap = worse - better
    assert gap.mean() - 2 * gap.std() / np.sqrt(len(gap)) > by


def assert_alike(first, second, within=0.03):
    assert abs(np.mean(first - second)) < within


@pytest.mark.parametrize("kind", ["gain", "rhythm"])
def test_eeg(kind, people):
    def settled(**changes):
        """Return STATIC's error and the distance from the calibration's mean, once re-centring has had 40 trials."""
        chosen = {"size": 1, "recentre": False} | changes
        runs = [pipeline.run(kind, **chosen).data for pipeline in people]
        wrong = [explorer.replay(explorer.Static(), data).mistakes[40:].mean() for data in runs]
        away = [np.linalg.norm(data.X_test[40:].mean(axis=0) - data.X_calibration.mean(axis=0)) for data in runs]
        return np.array(wrong), np.array(away)

    still, moved, back = settled(size=0), settled(), settled(recentre=True)
    assert_worse(moved[0], still[0], 0.15)
    assert_worse(moved[1], still[1], 0.8)
    assert_alike(back[0], still[0], 0.02)
    assert_alike(back[1], still[1], 0.1)


@pytest.fixture(scope="module")
def people():
    return [simulated_pipeline(seed, 0) for seed in range(12)]


def test_eeg_quietens_opposite_the_hand(people):
    for pipeline in people:
        stages = pipeline.run("gain", 0, recentre=False)
        c3, c4 = stages.levels[:, [pipeline.ch_names.index("C3"), pipeline.ch_names.index("C4")]].T
        assert np.mean((c3 < c4) == (stages.data.y_test == "right")) > 0.9


def test_draw():
    def measured(shape):
        scenario = settings.scenario(settings.lesson_settings("draw") | {"drift_path": shape})
        return np.array([scenario.sample(seed).r_chg for seed in range(N_SEEDS)])

    for key in ("pmean", "fcm"):
        assert_worse(errors("draw", "static"), errors("draw", key), 0.15)
        assert_worse(errors("draw", key, drift_path="meet-and-part"), errors("draw", key), 0.08)
    assert_worse(errors("draw", "pmean", drift_path="turn"), errors("draw", "fcm", drift_path="turn"), 0.1)
    assert_worse(errors("draw", "pmean", drift_path="turn"), errors("draw", "pmean"), 0.1)
    assert_worse(measured("there-and-back"), measured("turn"), 0.2)
    assert measured("turn").mean() < 0.05


def test_static():
    assert_worse(errors("static", "static"), errors("static", "super"), 0.3)
    assert_alike(errors("static", "static", direction=90), errors("static", "super", direction=90))


@pytest.mark.parametrize("key", ["super", "pmean"])
def test_uc(key):
    assert_worse(errors("uc", key), errors("uc", key, uc=0.1), 0.1)
    assert_worse(errors("uc", key, uc=0.5), errors("uc", key, uc=0.1), 0.01)


def test_incre():
    assert_alike(errors("incre", "incre"), errors("incre", "static"), 0.1)
    assert_worse(errors("incre", "incre"), errors("incre", "fcm"), 0.25)
    assert_worse(errors("incre", "static", r_chg=0.3), errors("incre", "incre", r_chg=0.3), 0.05)


def test_igmm():
    assert_worse(errors("igmm", "gmm"), errors("igmm", "igmm"), 0.05)
    np.testing.assert_array_equal(errors("igmm", "gmm"), errors("igmm", "igmm", n_hi=200))


def test_hurts():
    assert_worse(errors("hurts", "igmm"), errors("hurts", "static"), 0.04)
    assert_alike(errors("hurts", "igmm", n_hi=200), errors("hurts", "static"), 0.02)
    assert_alike(errors("hurts", "igmm", n_features=2), errors("hurts", "static", n_features=2), 0.02)


def test_shared():
    def by_quarter(**changes):
        values = settings.lesson_settings("shared") | changes
        samples = (settings.scenario(values).sample(seed) for seed in range(30))
        mistakes = [replay_outputs(build("igmm", values), data)[0] != data.y_test for data in samples]
        return np.reshape(mistakes, (30, 4, -1)).mean(axis=2).T

    separate, longer, shared = by_quarter(), by_quarter(n_hi=60), by_quarter(covariance="shared")
    assert_worse(separate[3], separate[0], 0.15)
    assert separate[3].mean() > 0.43
    assert_worse(separate[1], longer[1], 0.03)
    assert_worse(longer[3], longer[0], 0.1)
    assert shared.mean(axis=1) == pytest.approx([0.22] * 4, abs=0.035)
    assert_worse(separate[3], shared[3], 0.15)


def test_m():
    samples = [settings.scenario(settings.lesson_settings("m")).sample(seed) for seed in range(N_SEEDS)]

    def distances(m):
        return np.array(
            [np.linalg.norm(np.diff(explorer.replay(explorer.FuzzyCMeans(m=m), d).means[-1], axis=0)) for d in samples]
        )

    assert_worse(distances(1.05), distances(5), 0.5)
    assert distances(1.05).mean() > np.linalg.norm(np.diff(samples[0].truth.start, axis=0)) + 0.3
    assert_alike(errors("m", "fcm"), errors("m", "fcm", m=5), 0.02)


@pytest.mark.parametrize("key", ["gaem", "tracker"])
def test_outliers(key):
    assert_worse(errors("outliers", "igmm"), errors("outliers", key), 0.1)
    assert_alike(errors("outliers", "igmm", outliers=0), errors("outliers", key, outliers=0))


@pytest.mark.parametrize("key", ["fcm", "tracker"])
def test_rotation(key):
    assert_worse(errors("rotation", "pmean"), errors("rotation", key), 0.1)
    assert (
        np.mean(errors("rotation", "pmean", rotation=0, r_chg=0.5) - errors("rotation", key, rotation=0, r_chg=0.5))
        < 0.005
    )


@pytest.mark.parametrize("key", ["pmean", "fcm"])
def test_imbalance(key):
    assert_worse(errors("imbalance", key), errors("imbalance", "static"), 0.03)
    assert_worse(errors("imbalance", key), errors("imbalance", "tracker"), 0.03)


def test_calibration_free():
    values = settings.lesson_settings("calibration-free")
    subjects = (start_run(values | {"seed": seed}, None).data for seed in range(12))
    free, tracker = np.transpose(
        [
            [explorer.replay(build(key, values), data).error for key in ("calibration-free", "tracker")]
            for data in subjects
        ]
    )
    assert_worse(np.full(12, 0.5), free, 0.2)
    assert_worse(free, tracker, 0.05)
    moved = [start_run(values | {"seed": seed, "source_offset": 20}, None).data for seed in range(6)]
    assert np.mean([explorer.replay(explorer.CalibrationFree(), data).error for data in moved]) > 0.44
    assert np.mean([explorer.replay(explorer.Laterality(), data).error for data in moved]) < 0.3


@pytest.mark.parametrize("lesson", settings.LESSONS)
def test_each_lesson_is_valid_and_has_a_test(lesson):
    assert settings.merge(settings.defaults(), settings.lesson_settings(lesson))[1] == []
    assert f"test_{lesson.replace('-', '_')}" in globals()
