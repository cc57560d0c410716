"""Every built-in lesson's claim, thing to try, answers and goals, over many seeds."""

from functools import cache
from itertools import groupby

import numpy as np
import pytest

import explorer
from explorer.commands.marking import Marker
from explorer.registry import build
from explorer.replay import replay_errors, replay_outputs
from explorer.simulate.paths import SHAPES
from explorer.ui import settings
from explorer.ui.export.course import Course
from explorer.ui.stage.runs import stage_run
from explorer.ui.stage.signal_pipeline import simulated_pipeline

N_SEEDS = 60
N_PEOPLE = 12  # simulated EEG takes far longer than simulated features
N_MOVED_PEOPLE = 6


@cache
def errors(lesson, key, **changes):
    """Return a method's error for each seed, with some of the lesson's knobs moved."""
    values = settings.lesson_settings(lesson) | changes
    assert changes.keys() <= set(settings.LESSONS[lesson]["knobs"])
    if lesson == "eeg":
        drift = values["signal_drift"], values["signal_change"]
        samples = [pipeline.run(*drift, recentre=values["signal_recentre"] == "on").data for pipeline in people()]
    elif lesson == "calibration-free":
        samples = heads(values["source_offset"])
    else:
        assert key in values["methods"]
        return replay_errors(build(key, values), settings.scenario(values).samples(range(N_SEEDS)))
    return np.array([explorer.replay(build(key, values), data).error for data in samples])


@cache
def people():
    return [simulated_pipeline(seed, 0) for seed in range(N_PEOPLE)]


@cache
def heads(offset):
    values = settings.lesson_settings("calibration-free") | {"source_offset": offset}
    return [stage_run(values | {"seed": seed}, None).data for seed in range(N_MOVED_PEOPLE if offset else N_PEOPLE)]


@pytest.fixture(scope="module", autouse=True)
def free_the_signals():
    yield
    people.cache_clear()
    heads.cache_clear()


@cache
def by_quarter(**changes):
    """Return iGMM's error in each quarter of the long session, (4, n_seeds)."""
    values = settings.lesson_settings("shared") | changes
    samples = (settings.scenario(values).sample(seed) for seed in range(30))
    mistakes = [replay_outputs(build("igmm", values), data)[0] != data.y_test for data in samples]
    return np.reshape(mistakes, (30, 4, -1)).mean(axis=2).T


@cache
def centre_distances(m):
    """Return how far apart FCM's two centres end, for each seed."""
    samples = (settings.scenario(settings.lesson_settings("m")).sample(seed) for seed in range(N_SEEDS))
    centres = (explorer.replay(explorer.FuzzyCMeans(m=m), data).means[-1] for data in samples)
    return np.array([np.linalg.norm(first - second) for first, second in centres])


def assert_worse(worse, better, by):
    """Assert that the mean gap exceeds ``by``, even after taking off two standard errors."""
    gap = worse - better
    assert gap.mean() - 2 * gap.std() / np.sqrt(len(gap)) > by


def assert_alike(first, second, within=0.03):
    assert abs(np.mean(first - second)) < within


@pytest.mark.parametrize("kind", ["gain", "rhythm"])
def test_eeg(kind):
    def settled(**changes):
        """Return STATIC's error and the distance from the calibration's mean, once re-centring has had 40 trials."""
        chosen = {"size": 1, "recentre": False} | changes
        runs = [pipeline.run(kind, **chosen).data for pipeline in people()]
        wrong = [explorer.replay(explorer.Static(), data).mistakes[40:].mean() for data in runs]
        away = [np.linalg.norm(data.X_test[40:].mean(axis=0) - data.X_calibration.mean(axis=0)) for data in runs]
        return np.array(wrong), np.array(away)

    still, moved, back = settled(size=0), settled(), settled(recentre=True)
    assert_worse(moved[0], still[0], 0.15)
    assert_worse(moved[1], still[1], 0.8)
    assert_alike(back[0], still[0], 0.02)
    assert_alike(back[1], still[1], 0.1)


def test_eeg_quietens_opposite_the_hand():
    for pipeline in people():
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
    loss = errors("hurts", "igmm") - errors("hurts", "static")
    assert loss.mean() == pytest.approx(0.06, abs=0.01)  # "about 6 percentage points"
    assert loss[0] > np.quantile(loss, 0.9)  # "this run is an unusually bad one"
    assert_alike(errors("hurts", "igmm", n_hi=200), errors("hurts", "static"), 0.02)
    assert_alike(errors("hurts", "igmm", n_features=2), errors("hurts", "static", n_features=2), 0.02)


def test_shared():
    separate, longer, shared = by_quarter(), by_quarter(n_hi=60), by_quarter(covariance="shared")
    assert_worse(separate[3], separate[0], 0.15)
    assert separate[3].mean() > 0.43
    assert_worse(separate[1], longer[1], 0.03)
    assert_worse(longer[3], longer[0], 0.1)
    assert shared.mean(axis=1) == pytest.approx([0.22] * 4, abs=0.035)
    assert_worse(separate[3], shared[3], 0.15)


def test_m():
    assert_worse(centre_distances(1.05), centre_distances(5), 0.5)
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
    free = errors("calibration-free", "calibration-free")
    assert free.mean() == pytest.approx(0.25, abs=0.03)  # as its question says
    assert_worse(np.full(N_PEOPLE, 0.5), free, 0.2)
    assert_worse(free, errors("calibration-free", "tracker"), 0.05)
    assert errors("calibration-free", "calibration-free", source_offset=20).mean() > 0.44
    assert errors("calibration-free", "laterality", source_offset=20).mean() < 0.3


@pytest.mark.parametrize("lesson", settings.LESSONS)
def test_each_lesson_is_valid_and_has_a_test(lesson):
    assert settings.merge(settings.defaults(), settings.lesson_settings(lesson))[1] == []
    assert f"test_{lesson.replace('-', '_')}" in globals()


def test_the_lessons_are_in_groups_and_each_asks_something():
    lessons = settings.LESSONS.values()
    groups = [group for group, _ in groupby(lesson["group"] for lesson in lessons)]
    assert len(groups) == len(set(groups)) == 4
    assert next(iter(settings.LESSONS)) == "static"
    assert all(lesson["title"].endswith("?") and lesson["questions"] for lesson in lessons)


def test_no_habit_of_guessing_gets_half_of_the_answers():
    questions = [question for lesson in settings.LESSONS.values() for question in lesson["questions"]]
    habits = [lambda c: c[0], lambda c: c[1], lambda c: c[-1], lambda c: max(c, key=len), lambda c: min(c, key=len)]
    for guess in habits:
        assert np.mean([guess(question["choices"]) == question["answer"] for question in questions]) < 0.5


def near(values, target, within=0.06):
    return abs(values - target) < within


def which_is_lower(first, second, choices, by=0.02):
    """Judge three choices: that the first is lower, that the second is, and that the two are level."""
    return dict(zip(choices, [first < second - by, second < first - by, abs(first - second) <= by], strict=True))


def which_keeps_up(lesson):
    pmean = errors(lesson, "pmean") < 0.14
    fcm = errors(lesson, "fcm") < 0.14
    return {"Both": pmean & fcm, "Only PMean": pmean & ~fcm, "Only FCM": fcm & ~pmean, "Neither": ~pmean & ~fcm}


def after_crossing():
    error = errors("static", "static")
    return {"Almost never": error < 0.2, "About half the time": near(error, 0.5, 0.1), "Almost every time": error > 0.8}


def best_speed():
    best = np.argmin([errors("uc", "pmean", uc=uc) for uc in (0.005, 0.5, 0.1)], axis=0)
    return {
        "The slowest, which ignores noise": best == 0,
        "The fastest, which never falls behind": best == 1,
        "One in between": best == 2,
    }


def after_a_jump():
    values = settings.lesson_settings("incre")
    samples = (settings.scenario(values).sample(seed) for seed in range(N_SEEDS))
    traces = [explorer.replay(build("incre", values), data) for data in samples]
    early = np.array([trace.mistakes[10:50].mean() for trace in traces])
    late = np.array([trace.mistakes[-50:].mean() for trace in traces])
    second_class = np.array([np.mean(trace.scores[-50:] > 0) for trace in traces])
    return {
        "It recovers within a few trials": early < 0.2,
        "It recovers slowly": (early >= 0.2) & (late < 0.2),
        "It swaps the two classes": late > 0.7,
        "It goes on giving most trials the same class": ~near(second_class, 0.5, 0.25),
    }


def over_a_long_session():
    first, *_, last = by_quarter()
    return {
        "It falls, as iGMM sees more trials": last < first - 0.05,
        "It stays level": near(last, first, 0.05),
        "It climbs until iGMM is no better than guessing": (last > first + 0.05) & (last > 0.4),
    }


def with_a_misplaced_source():
    error = errors("calibration-free", "calibration-free", source_offset=20)
    return {
        "Still about 25%": near(error, 0.25),
        "About 30%": near(error, 0.3),
        "Nearly 50%, like guessing": error > 0.44,
    }


# For each question, a function that says on which seeds each of its choices comes true.
OUTCOMES = {
    "static question 1": after_crossing,
    "uc question 1": best_speed,
    "rotation question 1": lambda: which_keeps_up("rotation"),
    "draw question 1": lambda: which_keeps_up("draw"),
    "imbalance question 1": lambda: which_is_lower(
        errors("imbalance", "pmean"),
        errors("imbalance", "static"),
        ["PMean, which adapts to the user", "STATIC, which ignores the change", "Neither, since nothing drifts"],
    ),
    "incre question 1": after_a_jump,
    "outliers question 1": lambda: which_is_lower(
        errors("outliers", "gaem"),
        errors("outliers", "igmm"),
        ["GA-EM, which uses fewer trials", "iGMM, which uses all the evidence", "Neither, since outliers are rare"],
    ),
    "m question 1": lambda: which_is_lower(
        centre_distances(5),
        centre_distances(1.05),
        ["They move closer", "They move further apart", "They stay where they are"],
        by=0.2,
    ),
    "igmm question 1": lambda: which_is_lower(
        errors("igmm", "gmm"),
        errors("igmm", "igmm"),
        ["GMM, whose start came from labelled trials", "iGMM, whose steps add up", "Neither, since both take one step"],
    ),
    "hurts question 1": lambda: which_is_lower(
        errors("hurts", "static"), errors("hurts", "igmm"), ["STATIC", "iGMM", "They make about as many"], by=0.01
    ),
    "shared question 1": over_a_long_session,
    "shared question 2": lambda: which_is_lower(
        by_quarter(covariance="shared").mean(axis=0),
        by_quarter().mean(axis=0),
        ["It falls", "It rises", "It stays the same"],
    ),
    "eeg question 1": lambda: which_is_lower(
        errors("eeg", "static"),
        errors("eeg", "static", signal_change=1),
        [
            "The dots move, and STATIC makes more errors",
            "The signal is clearer, and STATIC makes fewer errors",
            "Nothing, since the brain is the same",
        ],
    ),
    "calibration-free question 1": with_a_misplaced_source,
}
MARKER = Marker(settings.LESSONS)


@pytest.mark.parametrize("question", MARKER.questions, ids=lambda question: question.name)
def test_the_answer_is_what_happens_on_most_seeds_and_on_the_one_shown(question):
    outcomes = OUTCOMES[question.name]()
    assert sorted(outcomes) == sorted(question.fields["choices"])
    happens = outcomes.pop(question.fields["answer"])
    assert happens[0]
    assert happens.mean() >= 0.7
    assert all(wrong.mean() < 0.25 for wrong in outcomes.values())


SOLUTIONS = {
    "static goal 1": {"direction": 90},
    "uc goal 1": {"uc": 0.1},
    "rotation goal 1": {"rotation": 180},
    "draw goal 1": {"drift_path": "turn"},
    "draw goal 2": {"drift_path": "meet-and-part"},
    "imbalance goal 1": {"balance": 0.9},
    "incre goal 1": {"r_chg": 0.5},
    "outliers goal 1": {"outliers": 0.3, "trim": 0},
    "m goal 1": {"r_cls": 1},
    "igmm goal 1": {"n_hi": 1, "n_ut": 5},
    "hurts goal 1": {"n_features": 2, "r_chg": 0.7},
    "shared goal 1": {"covariance": "shared"},
    "eeg goal 1": {"signal_change": 1},
    "calibration-free goal 1": {"source_offset": 20},
}
each_goal = pytest.mark.parametrize("goal", MARKER.goals, ids=lambda goal: goal.name)


def met_by_seed(goal, changes):
    below = [errors(goal.lesson, key, **changes) < bound for key, bound in goal.fields.get("below", {}).items()]
    above = [errors(goal.lesson, key, **changes) > bound for key, bound in goal.fields.get("above", {}).items()]
    return np.all(below + above, axis=0)


@each_goal
def test_a_goal_is_not_met_at_the_start_and_can_be_met_without_luck(goal):
    at_the_start = met_by_seed(goal, {})
    solved = met_by_seed(goal, SOLUTIONS[goal.name])
    assert (at_the_start[0], solved[0]) == (False, True)  # the seed that a lesson opens on
    assert at_the_start.mean() <= 0.1
    assert solved.mean() >= 0.75


@each_goal
def test_a_goals_solution_is_within_reach_in_the_app_and_in_a_course(goal):
    stops = Course.of_lessons({goal.lesson: settings.LESSONS[goal.lesson]}).grids[goal.lesson].stops
    for name, value in SOLUTIONS[goal.name].items():
        assert value in stops[name]
        assert name in goal.fields.get("using", [name])
        if not isinstance(value, str):
            low, high, step = settings.knob_table()[name].slider
            if name == "r_chg":
                high = settings.r_chg_slider_end(settings.lesson_settings(goal.lesson))
            assert low <= value <= high
            assert (value - low) / step == pytest.approx(round((value - low) / step))


@each_goal
def test_taking_the_problem_away_meets_no_goal(goal):
    tricks = {"r_chg": 0, "rotation": 0, "outliers": 0, "balance": 0.5, "r_cls": 0.05, "drift_path": ""}
    for name in tricks.keys() & set(settings.LESSONS[goal.lesson]["knobs"]):
        assert MARKER.mark_goal(goal, {name: tricks[name]}).result == "not confirmed"


def test_only_the_separation_meets_the_goal_about_fuzziness():
    assert min(errors("m", "fcm", m=m).min() for m in (1.05, 2, 5)) > settings.LESSONS["m"]["goals"][0]["below"]["fcm"]


def test_mixing_the_classes_up_does_not_pass_for_a_hard_path():
    hard = next(goal for goal in MARKER.goals if goal.name == "draw goal 2")
    assert all(MARKER.mark_goal(hard, {"drift_path": shape, "r_cls": 0.05}).result != "met" for shape in SHAPES)
