"""Your data's form merges labels into classes, and offers tags."""

import numpy as np
import panel as pn
import pytest

from explorer.commands.parser import build_parser
from explorer.eeg.class_labels import choose_classes
from explorer.eeg.recordings import Table
from explorer.ui.data.form import DataForm
from explorer.ui.provenance import as_flags


def table(labels):
    labels = tuple(labels.split())
    return Table(name="a.csv", columns=("x",), labels=labels, values=np.zeros((len(labels), 1)))


def form_for(labels):
    """Return a form, and the list to which it adds the classes of each analysis that it starts."""
    analyses = []
    form = DataForm(lambda: analyses.append([choice.value for choice in form.classes]), lambda: None)
    form.adapt_to([table(labels)])
    return form, analyses


def test_each_change_of_a_role_starts_one_analysis():
    form, analyses = form_for("1 2 257 258")
    for label, index in [("1", 0), ("2", 1), ("257", 1), ("257", 0), ("1", None)]:
        form.assign_code(label, index)
    assert analyses == [["1", ""], ["1", "2"], ["1", "2+257"], ["1+257", "2"], ["257", "2"]]


def test_a_label_is_merged_from_a_list_and_stays_while_the_files_have_it():
    form, analyses = form_for("left right L2 L2 feet")
    form.classes[0].value = "left"
    form.classes[1].value = "right"
    (merge,) = [field for field in form.layout.select(pn.widgets.Select) if field.label == "Merge into first"]
    assert merge.values == ["", "feet", "L2"]
    merge.value = "L2"
    assert analyses[2:] == [["left+L2", "right"]]
    assert (merge.value, merge.values) == ("", ["", "feet"])
    assert "left+L2 (3 trials)" in form.classes[0].labels
    form.adapt_to([table("left right L2")])
    assert form.trial_options()["classes"] == ["left+L2", "right"]
    form.adapt_to([table("left right feet")])
    assert form.trial_options()["classes"] == ["left", "right"]


def test_tags_are_offered_and_the_hands_preselected():
    form, _ = form_for("left/run1 right/run1 left/run2 right/run2 left/run2")
    assert form.trial_options()["classes"] == ["left", "right"]
    assert form.classes[0].labels[1:5] == ["left (3 trials)", "right (2 trials)", "run1 (2 trials)", "run2 (3 trials)"]
    form.assign_code("left/run1", None)
    assert form.trial_options()["classes"] == ["left/run2", "right"]


def test_the_only_two_labels_are_left_to_load_until_the_visitor_chooses():
    form, _ = form_for("a b")
    assert [choice.value for choice in form.classes] == ["a", "b"]
    assert form.trial_options()["classes"] is None
    form.assign_code("a", 0)
    assert form.trial_options()["classes"] == ["a", "b"]


@pytest.mark.parametrize("labels", ["1 257 2", "-1 -2 3", "a b c a+b"])
def test_the_command_for_a_merged_class_selects_the_same_labels(labels):
    form, _ = form_for(labels)
    first, merged, second = labels.split()[:3]
    for label, index in [(first, 0), (merged, 0), (second, 1)]:
        form.assign_code(label, index)
    flags = as_flags({"classes": form.trial_options()["classes"]})
    arguments = build_parser().parse_args(["run", "a.csv", *flags])
    assert choose_classes([table(labels)], arguments.classes).labels == ((first, merged), (second,))
