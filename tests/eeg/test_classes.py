"""Classes merge labels and select MNE's tags, and no code that could be a class is passed over in silence."""

import mne
import numpy as np
import pytest
from synthetic import NAMES, SFREQ, as_epochs, as_raw, features, recording

import explorer
from explorer.eeg.class_labels import choose_classes, guess_classes
from explorer.eeg.code_roles import code_roles
from explorer.eeg.epoching.class_notices import class_notices
from explorer.eeg.epoching.selection import select_trials
from explorer.eeg.recordings import Signal
from explorer.notices import for_command_line

SIGNAL, CUES, HANDS = recording()
LATE = np.arange(len(HANDS)) >= 16


def events(labels, onsets=None, **fields):
    """Return a continuous recording with these events, given as a list or as words, and no samples."""
    labels = tuple(labels.split() if isinstance(labels, str) else labels)
    onsets = 500 * np.arange(len(labels)) if onsets is None else np.array(onsets)
    bounds = np.tile([0, 10**6], (len(labels), 1))
    return Signal(
        name="a.edf",
        columns=("C3",),
        labels=labels,
        sfreq=100,
        onsets=onsets,
        bounds=bounds,
        read=None,
        n_times=10**6,
        **fields,
    )


def mixed(first, second, repeats=3):
    return [first, second, second, first] * repeats


def warnings_for(labels, classes):
    recordings = [events(labels)]
    notices = class_notices(recordings, choose_classes(recordings, classes), by_default=classes is None)
    return [for_command_line(notice) for notice in notices if notice.kind == "warning"]


@pytest.mark.parametrize("classes", [("1+257", "2+258"), ([1, 257], (2.0, "258")), (np.array([1, 257]), "2 + 258")])
def test_merged_labels_give_the_trials_of_a_file_with_one_label_a_class(classes):
    data = explorer.load(as_raw(SIGNAL, CUES, HANDS + 2 * LATE, labels=("1", "2", "257", "258")), classes=classes)
    np.testing.assert_array_equal(features(data), features(explorer.load(as_raw(SIGNAL, CUES, HANDS))))
    assert data.classes.tolist() == list(data.class_names) == ["1+257", "2+258"]
    np.testing.assert_array_equal(data.y_test == "2+258", HANDS[8:])
    assert "Class 1+257 is 1 (8), 257 (4)." in data.notices


def test_left_and_right_are_recognised_in_merged_classes():
    raw = as_raw(SIGNAL, CUES, HANDS + 2 * LATE, labels=("769", "770", "9", "8"))
    data = explorer.load(raw, classes=("9+Left", "8+right"))
    assert data.class_names == ("8+right", "9+left")
    assert data.signals.left == 1


@pytest.mark.parametrize("pair", [("left", "right"), ("run1", "run2"), ("fast/left", "right"), ("run1/left", "fast")])
def test_tags_select_what_mne_selects(pair):
    names = ["left/run1", "right/run1", "run2/left/fast", "right/run2"]
    codes = HANDS + 2 * LATE
    info = mne.create_info(NAMES, SFREQ, "eeg")
    X, _ = as_epochs(SIGNAL, CUES, HANDS)
    epochs = mne.EpochsArray(
        X, info, np.c_[CUES, 0 * CUES, codes], 0, dict(zip(names, range(4), strict=True)), verbose=0
    )
    opened = events([names[code] for code in codes])
    kept = select_trials(opened, choose_classes([opened], pair)).kept
    for index, name in enumerate(pair):
        assert [cue for cue in kept if kept[cue] == index] == epochs[name].selection.tolist()
    if pair == ("left", "right"):
        data = explorer.load(epochs, classes=pair)
        assert data.y_test.tolist() == [pair[hand] for hand in HANDS[8:]]
        with pytest.raises(explorer.InputError, match=r"4 classes.*classes=\('left', 'right'\)"):
            explorer.load(epochs)


@pytest.mark.parametrize(
    ("labels", "requested", "expected"),
    [
        ("a b a+b c", ("a+b", "c"), (("a+b",), ("c",))),
        ("a b a+b c", (["a", "b"], "a+b+c"), (("a", "b"), ("a+b", "c"))),
        ("S+ S- x", ("s++x", "S-"), (("S+", "x"), ("S-",))),
        ("left left/end right", ("LEFT", "right"), (("left",), ("right",))),
        ("a/1 a/1/x b/1", ("a/1", "b"), (("a/1",), ("b/1",))),
        ("769 770 771 772", ("left+3", "Right+tongue"), (("769", "771"), ("770", "772"))),
        ("Stimulus/S1 Stimulus/S2 Stimulus/S3", ("s1+3", 2), (("Stimulus/S1", "Stimulus/S3"), ("Stimulus/S2",))),
        ("-1 -2 3", ([-1, -2], 3), (("-1", "-2"), ("3",))),
    ],
)
def test_a_whole_label_wins_and_each_part_may_be_any_name(labels, requested, expected):
    choice = choose_classes([events(labels)], requested)
    assert choice.labels == expected
    assert choose_classes([events(labels)], choice.names) == choice


@pytest.mark.parametrize(
    ("requested", "words"),
    [
        (("1+2", "2"), "Both classes have 2"),
        (("left", "run1"), "Both classes have left/run1"),
        (("1+9", "2"), r"no class 9, which is a part of 1\+9,"),
        (("1+", "2"), "no class without a name"),
        (([], "2"), "no class without a name"),
        (("left/run2", "2"), "no class left/run2"),
        (5, "exactly two"),
    ],
)
def test_classes_that_overlap_or_name_nothing_are_refused(requested, words):
    with pytest.raises(explorer.InputError, match=words) as caught:
        choose_classes([events("1 2 left/run1 right/run1")], requested)
    assert caught.value.option == "classes"


@pytest.mark.parametrize(
    ("labels", "guess"),
    [
        (mixed("left/r1", "right/r1") + mixed("left/r2", "right/r2"), ("left", "right")),
        (mixed("run1/hands", "run1/feet") + mixed("run2/hands", "run2/feet"), ("feet", "hands")),
        (mixed("pre/hands", "pre/feet") + mixed("post/hands", "post/feet"), ("feet", "hands")),
        (mixed("a/x", "b/y") + mixed("a/y", "b/x"), None),
        (["Stimulus/S 1", "Stimulus/S 2", "Response/R 1"], None),
    ],
)
def test_the_suggested_tags_are_the_classes_and_not_the_runs(labels, guess):
    assert guess_classes([events(labels)]) == guess


def test_files_that_differ_in_a_tag_get_the_tags_as_a_suggestion():
    with pytest.raises(explorer.InputError, match=r"classes=\('left', 'right'\)"):
        choose_classes([events("left/run1 right/run1"), events("left/run2 right/run2")], None)


def test_two_labels_of_one_class_on_one_sample_are_one_trial():
    opened = events("1 257 2 1 2", onsets=[0, 0, 500, 900, 900])
    selection = select_trials(opened, choose_classes([opened], ("1+257", "2")))
    assert selection.kept == {0: 0, 2: 1}


@pytest.mark.parametrize(
    ("labels", "classes", "advice"),
    [
        (mixed("1", "2") + mixed("257", "258") + mixed("1", "2"), (1, 2), "--classes 1+257 2+258"),
        (mixed("1", "2") + mixed("257", "258"), (258, 257), "--classes 258+2 257+1"),
        ([*mixed("Stimulus/S1", "Stimulus/S2"), "Stimulus/S129", "Stimulus/S130"], (1, 2), "Stimulus/S2+Stimulus/S130"),
        (["left_hand", *mixed("left hand", "right hand")], ("left hand", "right hand"), '"left hand+left_hand"'),
        (["right", *mixed("769", "770")], (769, 770), "--classes 769 770+right"),
        ([*mixed("left", "right"), "left/late"], ("left", "right"), "--classes left+left/late right"),
        (mixed("a/1", "b/1") + mixed("b/2", "a/2"), ("a/1", "b/1"), "--classes a/1+a/2 b/1+b/2"),
        (mixed("1", "2") + mixed("12", "11"), (2, 1), "--classes 2+12 1+11"),
        (mixed("left", "right") + mixed("RH", "LH"), ("right", "left"), "--classes right+RH left+LH"),
        (mixed("1", "2") + mixed("1", "7"), (1, 2), "--classes 1 2+7"),
        (mixed("a", "b") + mixed("x", "y"), ("a", "b"), "(--classes)"),
    ],
)
def test_an_unused_code_that_may_be_the_same_cue_gets_a_warning(labels, classes, advice):
    (warning,) = warnings_for(labels, classes)
    assert advice in warning


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        ("1 2 3 4 5 6 7 8 " * 5, (1, 2)),
        ("1 129 2 130 2 130 1 129 " * 3, (1, 2)),  # each trial's end
        ("left left/end right right/end " * 3, ("left", "right")),
        ("1 2 257 2 1 " * 3, (1, 2)),
        ("1 " * 9 + "2 " * 9 + "3 " * 9 + "4 " * 9, (1, 2)),
        (mixed("769", "770") + mixed("771", "772"), ("left", "right")),
        (mixed("1", "2") + ["9"] * 8, (1, 2)),
        ("1 2 -1 1 -2 -1 2", (1, 2)),
        ("left right " * 20, None),
        ("rest task " * 20, ("rest", "task")),
        ("rest task " * 5, None),
        (mixed("rest", "task", 10), None),
    ],
)
def test_ordinary_designs_get_no_warning(labels, classes):
    assert warnings_for(labels, classes) == []


def test_load_lists_the_other_codes_but_not_those_that_are_explained():
    raw = as_raw(SIGNAL, CUES, HANDS, labels=("769", "770"))
    raw.annotations.append([0.1, 0.2, 0.3, 0.4, 0.5], 0, ["768", "771", "771", "boundary", "BAD_blink"])
    notices = explorer.load(raw, classes=("left", "right")).notices
    assert [notice for notice in notices if "neither" in notice] == [
        "In neither class, and so not used: 771 (2) (classes=)."
    ]


def test_load_warns_of_default_classes_that_strictly_alternate():
    turns = np.arange(len(CUES)) % 2
    notices = explorer.load(as_raw(SIGNAL, CUES, turns, labels=("fixation", "task"))).notices
    assert [notice.kind for notice in notices if "strictly alternate" in notice] == ["warning"]


def test_every_code_gets_a_role():
    labels = [*mixed("769", "770"), "771", "768", "783", "1023", "BAD_blink", "BAD boundary", "0", ""]
    first, second = code_roles([events(labels, idle=frozenset({"0"})), events("770 771")], ("left+feet", "right"))
    assert {code.label: (code.n_events, code.role) for code in first} == {
        "769": (6, "first class"),
        "770": (6, "second class"),
        "771": (1, "first class"),
        "768": (1, "session marker"),
        "783": (1, "unlabelled trial"),
        "": (1, "unlabelled trial"),
        "1023": (1, "rejected trial"),
        "BAD_blink": (1, "bad stretch"),
        "BAD boundary": (1, "pause"),
        "0": (1, "rest"),
    }
    assert all(code.reason for code in first)
    assert {code.label for code in first if code.can_be_class} == {"0", "769", "770", "771"}
    assert [code.role for code in second] == ["second class", "first class"]


def test_roles_show_a_rest_label_that_is_chosen_and_a_lookalike_that_is_not():
    (codes,) = code_roles([events("0 1 256 257 5", idle=frozenset({"0"}))], (0, 1))
    assert [code.role for code in codes] == ["first class", "second class", "not used", "not used", "not used"]
    assert ["same cue" in code.reason for code in codes] == [False, False, False, True, True]


@pytest.mark.parametrize("requested", [None, ("1", "9"), "12", 5, ("1", "1"), (None, {}), np.array(1)])
def test_roles_are_undecided_where_the_classes_cannot_be_chosen(requested):
    codes, no_codes = code_roles([events("1 2 3 boundary"), events("")], requested)
    assert [code.role for code in codes] == ["undecided"] * 3 + ["pause"]
    assert no_codes == []
