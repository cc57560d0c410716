"""Check that our estimators work in scikit-learn's tools, and that its classifiers can be registered with us."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, SGDClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

import explorer
from explorer import METHODS, InputError, replay, simulate
from explorer.features import FEATURES, Recentre

DATA = simulate(0.8, 0.5, n_features=3, n_test=60)
ESTIMATOR_CLASSES = [*METHODS.values(), *FEATURES.values(), Recentre, explorer.BatchGeneticEM, explorer.Decoder]
ONLINE = [method for method in METHODS.values() if not method.needs_signals]
EXPECTED_FAILURES = {
    explorer.Adaptive: {
        "check_methods_sample_order_invariance": "it adapts through the trials in the order given",
        "check_methods_subset_invariance": "each output depends on the trials before it",
    }
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [estimator_class() for estimator_class in ESTIMATOR_CLASSES] + [explorer.Adaptive(explorer.PooledMean())],
    ids=lambda estimator: type(estimator).__name__,
)
def test_check_estimator(estimator):
    expected = EXPECTED_FAILURES.get(type(estimator), {})
    results = check_estimator(estimator, expected_failed_checks=expected)
    assert {result["check_name"] for result in results if result["status"] == "xfail"} == set(expected)


@pytest.mark.parametrize("method", ONLINE)
def test_probabilities_are_near_the_true_ones(method):
    data = simulate(0.7, 0, n_calibration=2000)
    probabilities = method().fit(data.X_calibration, data.y_calibration).predict_proba(data.X_test)
    limit = 0.07 if method is explorer.AdaptiveBayes else 0.04  # ADB adds its doubt about the means
    assert np.abs(probabilities[:, 1] - data.truth.posterior(data.X_test)).mean() < limit


@pytest.mark.parametrize(
    ("method", "knob"), [(m, knob) for m in ONLINE for knob in m.knobs], ids=lambda x: getattr(x, "name", None)
)
def test_a_knob_changed_after_fit_takes_effect_or_raises(method, knob):
    same, changed = (method().partial_fit(DATA.X_calibration, DATA.y_calibration) for _ in range(2))
    changed.set_params(**{knob.name: knob.choices[1] if knob.choices else 2 * (knob.default or 0.1)})
    try:
        changed.partial_fit(DATA.X_test, DATA.y_test)
    except InputError as error:
        noticed = f"{knob.name} is now" in str(error)
    else:
        same.partial_fit(DATA.X_test, DATA.y_test)
        noticed = not (np.array_equal(changed.coef_, same.coef_) and np.array_equal(changed.means_, same.means_))
    assert noticed


def test_feature_names():
    model = explorer.Static().fit(pd.DataFrame(DATA.X_calibration, columns=list("abc")), DATA.y_calibration)
    assert model.feature_names_in_.tolist() == list("abc")
    assert not hasattr(model.fit(DATA.X_calibration, DATA.y_calibration), "feature_names_in_")


@pytest.mark.parametrize(
    "classifier", [LinearDiscriminantAnalysis, lambda: make_pipeline(StandardScaler(), LogisticRegression())]
)
def test_a_linear_classifier_can_be_registered_and_watched(registry, classifier):
    explorer.register("mine", classifier())
    expected = classifier().fit(DATA.X_calibration, DATA.y_calibration).decision_function(DATA.X_test)
    trace = replay(registry["mine"](), DATA)
    np.testing.assert_allclose(trace.scores, expected)
    assert explorer.Explorer(DATA, methods=["mine"])._updater.run.scene["methods"][0]["error"] == trace.error


@pytest.mark.parametrize("adapts", [None, "predictions"])
def test_a_registered_classifier_adapts_through_its_own_partial_fit(registry, adapts):
    explorer.register("sgd", SGDClassifier(random_state=0), adapts=adapts)
    reference = SGDClassifier(random_state=0).fit(DATA.X_calibration, DATA.y_calibration)
    expected = []
    for x, y in zip(DATA.X_test, DATA.y_test, strict=True):
        expected += [*reference.decision_function([x])]
        reference.partial_fit([x], reference.predict([x]) if adapts else [y])
    np.testing.assert_allclose(replay(registry["sgd"](), DATA).scores, expected)
    assert registry["sgd"].uses_labels == (adapts is None)


def test_a_registered_classifier_sees_the_users_labels_and_can_be_pickled(registry):
    explorer.register("weighted", LogisticRegression(class_weight={"a": 5, "b": 1}))
    model = registry["weighted"]().fit(DATA.X_calibration, np.array(["a", "b"])[DATA.y_calibration])
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).predict(DATA.X_test), model.classifier_.predict(DATA.X_test)
    )


def test_a_curved_boundary_is_refused(registry):
    explorer.register("svm", SVC())
    with pytest.raises(InputError, match="curved boundary"):
        replay(registry["svm"](), DATA)
