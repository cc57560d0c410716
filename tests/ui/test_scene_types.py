"""Real scenes and messages have exactly the fields, the types and the shapes that their definitions declare."""

import ast
import inspect
import json
from collections.abc import Mapping
from itertools import pairwise
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pytest
from synthetic import as_epochs, recording

import explorer
from explorer.plotting import scene_types
from explorer.plotting.scene import encode
from explorer.plotting.scene_types import Scene
from explorer.ui import settings
from explorer.ui.lesson_files import parse_lessons
from explorer.ui.stage import messages, updater
from explorer.ui.stage.runs import complete_scene, stage_run
from explorer.ui.stage.spec import controls_spec, lesson_list


def conforms(value, declared, seen):
    """Return whether a value is of the declared type, and add each (TypedDict, field) that has a value to ``seen``."""
    origin, arguments = get_origin(declared), get_args(declared)
    if declared is Any:
        return True
    if origin in (Union, UnionType):
        return any(conforms(value, option, seen) for option in arguments)
    if is_typeddict(declared):
        fields = get_type_hints(declared)
        if not (isinstance(value, dict) and declared.__required_keys__ <= value.keys() <= fields.keys()):
            return False
        seen.update((declared, name) for name in value if value[name] is not None or fields[name] is type(None))
        return all(conforms(value[name], fields[name], seen) for name in value)
    if isinstance(value, np.ndarray):
        return "ndarray" in str(declared).lower() and f"numpy.{value.dtype}" in str(declared)
    if origin in (list, tuple):
        return isinstance(value, origin) and all(conforms(item, arguments[0], seen) for item in value)
    if origin in (dict, Mapping):
        return isinstance(value, origin) and all(conforms(item, arguments[1], seen) for item in value.values())
    return origin is None and isinstance(value, int | float if declared is float else declared)


def fields_never_seen(module, seen):
    """Return the fields that the module's TypedDicts declare, and that no value had."""
    never_seen = []
    for definition in vars(module).values():
        if is_typeddict(definition) and definition.__module__ == module.__name__:
            fields = get_type_hints(definition).keys()
            # A base class's fields are seen in the values of those that extend it.
            seen_fields = {field for owner, field in seen if fields <= get_type_hints(owner).keys()}
            never_seen += [f"{definition.__name__}.{name}" for name in fields - seen_fields]
    return never_seen


@pytest.fixture(scope="module")
def eeg():
    return explorer.load(as_epochs(*recording()), sfreq=128, calibration_trials=12)


def scene_of(loaded=None, **changes):
    return complete_scene(stage_run(settings.defaults() | changes, loaded))


def test_scenes_have_the_declared_fields_and_no_others(eeg):
    unlabelled = explorer.Dataset(eeg.X_calibration, eeg.y_calibration, eeg.X_test)
    working = stage_run(settings.defaults() | {"methods": ["gaem"]}, None)
    working.scene["methods"] = [
        updater.StageUpdater(None, print, print, print)._fill_if_quick(*working.scene["methods"], working)
    ]
    scenes = [
        scene_of(methods=list(explorer.METHODS), drift_path="jump", outliers=0.1, trim=0.1, n_test=20),
        scene_of(source="eeg", methods=["laterality"], pinned_methods=["pmean:uc=0.2"]),
        scene_of(source="eeg", layout="signal", methods=["static"]),
        scene_of(eeg, source="data", layout="signal", methods=["static"]),
        scene_of(unlabelled, source="stream", methods=["static", "super"], pinned_methods=["super"]),
        working.scene,
    ]
    seen = set()
    assert [conforms(scene, Scene, seen) for scene in scenes] == [True] * len(scenes)
    assert fields_never_seen(scene_types, seen) == []
    assert not conforms(scenes[0] | {"surplus": 1}, Scene, set())
    assert not conforms(scenes[0] | {"backdrop": scenes[0]["backdrop"] | {"test": np.zeros(2, int)}}, Scene, set())


def test_arrays_have_the_documented_shapes():
    n = 20
    scene = scene_of(methods=["adb", "gaem", "tracker"], n_calibration=30, n_test=n, n_features=3, n_ut=10, trim=0.1)
    backdrop = scene["backdrop"]
    adb, gaem, tracker = scene["methods"]
    expected_shapes = [
        (backdrop["calibration"], (30, 2)),
        (backdrop["calibrationClasses"], (30,)),
        (backdrop["test"], (n, 2)),
        (backdrop["testClasses"], (n,)),
        (backdrop["truth"]["means"], (n, 2, 2)),
        (backdrop["truth"]["terms"][0]["boundary"], (n, 6)),
        (adb["means"], (n + 1, 2, 2)),
        (adb["ellipses"], (n + 1, 2, 3)),
        (adb["boundary"], (n + 1, 6)),
        (adb["predictions"], (n,)),
        (adb["mistakes"], (n,)),
        (adb["doubts"], (n + 1, 2, 3)),
        (adb["outliers"], (n,)),
        (gaem["trimmed"], (n + 1, 10)),
        *((probabilities, (n + 1,)) for probabilities in tracker["beliefs"].values()),
    ]
    assert [array.shape for array, _ in expected_shapes] == [shape for _, shape in expected_shapes]


def test_messages_have_the_declared_fields_and_no_others(monkeypatch):
    encoded = {}
    sent = []

    def remember(message):
        text = encode(message)
        encoded[text] = message
        return text

    monkeypatch.setattr(updater, "encode", remember)
    monkeypatch.setattr(updater, "QUICK_REPLAY_SECONDS", 0)  # so that a compiled method comes late
    app = explorer.Explorer(methods=["static", "pmean", "super"], n_test=20)
    app._shell._listening = True
    app._shell.post = lambda channel, text: sent.append((channel, encoded.get(text) or json.loads(text)))
    app.uc = 0.2
    app.seed = 1
    app._updater.open_step("super", 3)
    app._updater.open_step("pmean", 999)
    app._shell.download("a.txt", b"a")
    sent.append(("spec", controls_spec(served=True)))
    sent.append(("lessons", lesson_list(parse_lessons(b'[mine]\nclaim = "Mine"', "mine.toml"))))
    stage = explorer.Stage(explorer.simulate(n_test=20), "static")
    sent.append(("state of a Stage", json.loads(stage._shell.latest["state"])))

    declared = {
        "state of a Stage": messages.StageState,
        "spec": messages.ControlsSpec,
        "lessons": list[messages.LessonEntry],
        "scene": Scene,
        "changes": messages.SceneChanges,
        "late": messages.LatePanels,
        "averages": messages.MeanErrors,
        "step": messages.UpdateStep,
        "download": messages.FileDownload,
    }
    seen = set()
    for channel, message in sent:
        assert channel not in declared or conforms(message, declared[channel], seen), channel
    assert fields_never_seen(messages, seen) == ["MethodSpec.pin"]  # only a panel can be a pinned copy


@pytest.mark.parametrize("module", [scene_types, messages])
def test_every_field_is_documented(module):
    definitions = [node for node in ast.parse(inspect.getsource(module)).body if isinstance(node, ast.ClassDef)]
    undocumented = [
        f"{definition.name}.{field.target.id}"
        for definition in definitions
        for field, following in pairwise([*definition.body, None])
        if isinstance(field, ast.AnnAssign) and not isinstance(following, ast.Expr)
    ]
    assert undocumented == []
