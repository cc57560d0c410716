"""What the story under "Start here" says holds for its own run, and for most others."""

import json

import numpy as np

import explorer
from explorer.ui import settings
from explorer.ui.story import story_scene


def opening_data(seed):
    return settings.scenario(settings.defaults()).sample(seed)


def test_the_story_plays_the_trials_that_the_app_opens_on():
    fixed, adaptive = json.loads(story_scene())["methods"]
    assert fixed["error"] == explorer.replay(explorer.Static(), opening_data(0)).error
    assert adaptive["error"] == explorer.replay(explorer.PooledMean(), opening_data(0)).error


def test_the_fixed_classifier_calls_most_left_trials_right_and_the_adapting_one_recovers():
    for seed in range(30):
        data = opening_data(seed)
        fixed = explorer.replay(explorer.Static(), data)
        is_left = data.y_test == data.classes[data.class_names.index("left")]
        assert np.mean(fixed.mistakes[is_left]) > 0.5
        assert explorer.replay(explorer.PooledMean(), data).error < fixed.error / 2
