"""``check_method`` names each fault of a student's method, and raises no false alarm."""

import pickle
import re

import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import SGDClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from student_methods import (
    FAULTY,
    SOUND,
    AdaptsInPredict,
    BorrowsAPriorFromAnotherCalibration,
    CountsFromInit,
    DividesByTheDistance,
    Follower,
    NeverAdapts,
    Unseeded,
    data,
)

from explorer import METHODS, Adaptive, InputError, Laterality, PooledMean
from explorer.method_checks import check_method
from explorer.method_checks.battery import CHECKS


def failure(method):
    with pytest.raises(InputError) as caught:
        check_method(method)
    return caught.value


@pytest.mark.parametrize("method", FAULTY)
def test_a_fault_is_named_and_nothing_else_is(method):
    title, says = FAULTY[method]
    faults = failure(method).faults
    assert list(faults) == [title]
    assert re.search(says, faults[title])


def test_every_check_can_fail():
    assert {title for title, _ in FAULTY.values()} == {check.title for check in CHECKS}


@pytest.mark.parametrize("method", SOUND)
def test_a_sound_method_passes(method):
    assert repr(check_method(method())).startswith(f"{method.__name__} passed all 18 checks.")


def test_several_faults_are_named_at_once_and_checks_that_could_not_run_are_counted():
    class Both(AdaptsInPredict, DividesByTheDistance):
        pass

    text = str(failure(Both()))
    assert text.startswith("Both failed 2 checks.")
    assert re.findall('Failed "(.*)"', text) == ["Does not change in predict", "Survives a trial on a class mean"]
    assert "9 of the checks could not run" in str(failure(Unseeded()))


def test_an_odd_setting_is_a_note_and_no_fault():
    assert check_method(Follower()).notes == ()
    assert "never moved" in check_method(BorrowsAPriorFromAnotherCalibration(rate=0)).notes[0]
    assert "better with its default settings" in check_method(Follower(rate=2.1)).notes[0]


def test_the_instance_and_the_registry_are_left_alone():
    keys = list(METHODS)
    model = CountsFromInit().fit(data.X_calibration, data.y_calibration)
    state = pickle.dumps(model)
    failure(model)
    assert pickle.dumps(model) == state
    assert list(METHODS) == keys


def test_it_takes_a_linear_classifier_as_register_does():
    pipeline = make_pipeline(StandardScaler(), SGDClassifier())
    assert "sgdclassifier__random_state=0" in check_method(pipeline).notes[0]
    assert pipeline[-1].random_state is None
    assert check_method(LinearDiscriminantAnalysis).name == "LinearDiscriminantAnalysis"


@pytest.mark.parametrize(
    ("method", "adapts", "message"),
    [
        (Laterality, None, "EEG signals"),
        (Adaptive(PooledMean()), None, "only holds a method"),
        (Adaptive, None, "check an instance"),
        ("fmc", None, "no method 'fmc'"),
        (len, None, "cannot be checked"),
        (Follower(), "labels", "Leave out adapts"),
        (LinearDiscriminantAnalysis(), "labels", "no partial_fit"),
    ],
)
def test_what_cannot_be_checked_is_refused(method, adapts, message):
    with pytest.raises(InputError, match=message):
        check_method(method, adapts=adapts)


def test_the_display_keeps_a_name_as_text_and_shows_the_notes():
    html = check_method(type("<b>", (NeverAdapts,), {}))._repr_html_()
    assert "&lt;b&gt; passed all" in html
    assert "never moved" in html
