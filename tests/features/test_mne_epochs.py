"""Epochs give what the array of their good EEG channels gives, and what cannot be matched is refused."""

import pickle

import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

from explorer import Decoder, InputError
from explorer.features import CSP, FEATURES, BandPower, LowPassCSP, Tangent

SFREQ = 128
NAMES = ["EOG", "C3", "Cz", "STI", "C4", "Pz", "O1"]
TYPES = ["eog", "eeg", "eeg", "stim", "eeg", "eeg", "eeg"]
GOOD = ["C3", "C4", "Pz", "O1"]  # Cz is marked bad
Y = np.arange(24) % 2


def make_epochs(**options):
    """The classes differ a little in C3, and the stim channel gives them away."""
    signal = 1e-5 * np.random.default_rng(0).normal(size=(len(NAMES), 3 * SFREQ * (len(Y) + 1)))
    cues = SFREQ + 3 * SFREQ * np.arange(len(Y))
    signal[3] = 0
    for cue, label in zip(cues, Y, strict=True):
        signal[1, cue : cue + 2 * SFREQ] *= 1 + 0.15 * label
        signal[3, cue + 5 : cue + 15] = 1 + label
    raw = mne.io.RawArray(signal, mne.create_info(NAMES, SFREQ, TYPES), verbose="error")
    raw.info["bads"] = ["Cz"]
    options = {"tmin": 0, "tmax": 1.5, "baseline": None, "preload": True} | options
    return mne.Epochs(raw, np.c_[cues, 0 * Y, Y + 1], {"left": 1, "right": 2}, verbose="error", **options)


EPOCHS = make_epochs()
X = EPOCHS.get_data(picks=GOOD)


def pipeline(extractor):
    return make_pipeline(extractor, LinearDiscriminantAnalysis())


def held_out(model, trials):
    return cross_val_predict(model, trials, Y, cv=2, method="decision_function")


@pytest.mark.parametrize("extractor", FEATURES.values())
def test_cross_validation_equals_that_of_the_array(extractor):
    expected = held_out(pipeline(extractor(SFREQ, band=(8, 12))), X)
    np.testing.assert_allclose(held_out(pipeline(extractor(band=(8, 12))), EPOCHS), expected, rtol=1e-7)


def test_lazy_epochs_work_and_stay_lazy():
    lazy = make_epochs(preload=False)
    np.testing.assert_allclose(CSP().fit_transform(lazy, Y), CSP(SFREQ).fit_transform(X, Y))
    lazy.drop_bad(verbose="error")  # scikit-learn asks for their length, which MNE does not know until then
    np.testing.assert_allclose(held_out(pipeline(CSP()), lazy), held_out(pipeline(CSP(SFREQ)), X))
    assert not lazy.preload


def test_a_grid_search_in_parallel():
    def search(trials):
        grid = {"csp__band": [(8, 12), (12, 30)]}
        return GridSearchCV(pipeline(CSP(SFREQ)), grid, cv=2, n_jobs=2, scoring="neg_log_loss").fit(trials, Y)

    found = pickle.loads(pickle.dumps(search(EPOCHS)))
    expected = search(X)
    np.testing.assert_allclose(found.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"])
    np.testing.assert_allclose(found.predict_proba(EPOCHS), expected.predict_proba(X))


def test_epochs_that_were_cropped_after_their_baseline():
    epochs = make_epochs(tmin=-0.5, baseline=(None, 0)).crop(0.25, 1.5)
    trials = epochs.get_data(picks=GOOD)
    np.testing.assert_allclose(held_out(pipeline(LowPassCSP()), epochs), held_out(pipeline(LowPassCSP(SFREQ)), trials))
    np.testing.assert_allclose(held_out(Decoder(), epochs), held_out(Decoder(SFREQ, 0.25, ch_names=GOOD), trials))


def test_a_decoder_is_cross_validated_on_lazy_epochs_and_labels_a_list_by_its_events():
    lazy = make_epochs(preload=False).drop_bad(verbose="error")
    expected = cross_val_score(Decoder(SFREQ, ch_names=GOOD), X, Y, cv=2, scoring="neg_log_loss")
    np.testing.assert_allclose(cross_val_score(Decoder(), lazy, Y, cv=2, scoring="neg_log_loss"), expected)
    by_events = Decoder().fit([EPOCHS[:1], EPOCHS[1:]])
    assert by_events.classes_.tolist() == ["left", "right"]
    np.testing.assert_allclose(by_events.decision_function(X), Decoder().fit(EPOCHS, Y).decision_function(X))


def test_channels_are_matched_by_name():
    power = BandPower().fit(EPOCHS)
    expected = BandPower(SFREQ).fit_transform(X)
    assert power.get_feature_names_out().tolist() == [f"{name} power" for name in GOOD]
    assert "EOG, Cz, STI" in power.notices_[0]
    reordered = EPOCHS.copy().reorder_channels(NAMES[::-1]).rename_channels({"C3": "EEG c3"})
    for trials in (reordered, X, EPOCHS.get_data()):
        np.testing.assert_allclose(power.transform(trials), expected)
    np.testing.assert_allclose(BandPower(SFREQ, ch_names=GOOD).fit(X).transform(reordered), expected)
    np.testing.assert_allclose(BandPower(SFREQ).fit(X).transform(EPOCHS), expected)


def test_ch_names_chooses_or_renames_channels_but_never_lets_in_the_stim_channel():
    chosen = BandPower(ch_names=["C4", "C3"]).fit_transform(EPOCHS)
    np.testing.assert_allclose(chosen, BandPower(SFREQ).fit_transform(X[:, [1, 0]]))
    expected = Tangent(SFREQ, ch_names=GOOD).fit(X, Y).adapt(X)
    np.testing.assert_allclose(Tangent(ch_names=NAMES).fit(EPOCHS).adapt(EPOCHS), expected, atol=1e-9)
    numbered = EPOCHS.copy().rename_channels({"Pz": "EEG-0", "O1": "EEG-1"})
    np.testing.assert_allclose(Tangent(ch_names=NAMES).fit(numbered).adapt(numbered), expected, atol=1e-9)


def test_time_before_the_event_is_used_only_with_a_warning():
    early = make_epochs(tmin=-0.5)
    trials = early.get_data(picks=GOOD)
    with pytest.warns(UserWarning, match=r"use -0\.5 to 1\.5 s.*lead_in=0\.5"):
        np.testing.assert_allclose(BandPower().fit_transform(early), BandPower(SFREQ).fit_transform(trials))
    assert [notice.kind for notice in BandPower(lead_in=0.5).fit(early).notices_] == ["left_out"]


def test_a_channel_that_has_gone_bad_is_used_only_with_a_warning():
    later = EPOCHS.copy()
    later.info["bads"] = ["C4"]
    with pytest.warns(UserWarning, match="mark C4 as bad"):
        BandPower().fit(EPOCHS).transform(later)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda epochs: epochs.resample(64), r"64 Hz.*resample\(128\)"),
        (lambda epochs: epochs.crop(0.5), r"start at 0\.5 s.*started at 0 s"),
        (lambda epochs: epochs.drop_channels("C4"), "no channel C4"),
        (lambda epochs: [epochs, epochs.copy().reorder_channels(NAMES[::-1])], "differ in their channels"),
        (lambda epochs: [epochs, epochs.copy().shift_time(1)], "cannot be joined.*same times"),
    ],
)
def test_later_epochs_of_another_form_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        CSP().fit(EPOCHS, Y).transform(change(EPOCHS.copy()))


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(InputError, match=r"128 Hz.*250 Hz.*sfreq="):
        CSP(250).fit(EPOCHS, Y)
    with pytest.raises(InputError, match="is good EEG"):
        BandPower().fit(EPOCHS.copy().pick(["EOG", "STI"]))
    with pytest.raises(InputError, match="fitted to covariances"):
        CSP().fit(X @ X.transpose(0, 2, 1), Y).transform(EPOCHS)


def test_a_new_fit_forgets_the_epochs_unless_it_fails():
    csp = CSP().fit(EPOCHS, Y)
    with pytest.raises(InputError, match="sampling rate is missing"):
        csp.fit(X, Y)
    np.testing.assert_allclose(csp.transform(EPOCHS), CSP(SFREQ).fit_transform(X, Y))
