"""``load`` warns of the signs of a misreading, and stays silent on recordings that were read rightly."""

import pickle
import re
from base64 import b64decode
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
import synthetic
from scipy import stats
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from sessions_in_time import NAMES, ORDERS, SFREQ, session
from sklearn.linear_model import Ridge

import explorer
from explorer.cli import main
from explorer.loading import analyse
from explorer.result_checks import check_result, separation
from explorer.result_warnings import CloseCues, OddChannels, WrongTime
from explorer.ui.export.findings import Findings


def warnings_of(*sources, **options):
    data = explorer.load(*sources, **options)
    assert not [notice for notice in data.notices if "could not be run" in notice]
    assert all(each.notice in data.notices and each.notice.kind == "warning" for each in data.result_warnings)
    return data.result_warnings


def with_cues(raw, onsets, labels):
    return raw.copy().set_annotations(mne.Annotations(onsets, 0, labels))


def epochs(raw, start, stop):
    starts = np.round((raw.annotations.onset + start) * SFREQ).astype(int)
    X = np.stack([raw.get_data(start=first, stop=first + round((stop - start) * SFREQ)) for first in starts])
    return X, np.array(raw.annotations.description.tolist())


def noise(rng, active):
    return rng.standard_normal(len(active))


def speed(rng, active):
    return 3 * noise(rng, active) * (1 + 2 * (active == 1))


# The statistics


@pytest.mark.parametrize("n_features", [3, 30])
def test_held_out_scores_are_those_of_a_ridge_refitted_without_each_trial(n_features):
    X = np.random.default_rng(0).normal(size=(14, n_features))
    y = np.arange(14) % 2
    ridge = Ridge(n_features * np.median(X.var(axis=0)))
    expected = []
    for i in range(14):
        others = np.arange(14) != i
        expected.append(ridge.fit(X[others], y[others]).predict(X[[i]])[0] - y[others].mean())
    with_a_gap = separation.held_out_scores(np.vstack([X, np.full(n_features, np.nan)]), np.r_[y, 1])
    np.testing.assert_allclose(separation.held_out_scores(X, y), expected, atol=1e-5)
    assert np.isnan(with_a_gap[-1])
    np.testing.assert_allclose(with_a_gap[:-1], expected, atol=0.05)


@pytest.mark.parametrize("effect", [0, 1, 2.5])
def test_the_p_value_of_one_feature_is_that_of_students_test(effect):
    y = np.arange(20) % 2
    x = np.random.default_rng(1).normal(size=20) + effect * y
    expected = stats.ttest_ind(x[y == 0], x[y == 1]).pvalue
    assert separation.chance_probability(x[:, None], y) == pytest.approx(expected, rel=0.01, abs=1e-7)


def test_p_values_are_uniform_when_the_features_show_only_a_covariate():
    rng = np.random.default_rng(0)
    y = np.arange(24) % 2
    covariate = (y + rng.normal(size=24))[:, None]
    p_values = [separation.chance_probability(rng.normal(size=(24, 9)) + covariate, y, covariate) for _ in range(200)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_paired_test_keeps_its_level_for_equally_good_scores():
    rng = np.random.default_rng(0)
    y = np.arange(40) % 2
    pairs = 1.5 * y + rng.normal(size=(600, 1, 40)) + rng.normal(size=(600, 2, 40))
    assert 0.02 < np.mean([separation.no_better_probability(*pair, y) < 0.05 for pair in pairs]) < 0.08


# The spacing of the cues


def test_times_in_seconds_taken_for_samples_crowd_the_cues():
    raw = session()
    (warning,) = warnings_of(with_cues(raw, raw.annotations.onset / SFREQ, raw.annotations.description))
    assert isinstance(warning, CloseCues)
    assert "Of 48 cues, 47 come about 0.06 s" in warning.notice
    assert "within 2.8 s" in warning.notice
    assert warning.notice.option == "label_name"


def test_a_flickering_marker_is_noticed_in_a_test_file_too():
    raw = session(1, n_trials=8)
    pulses = (raw.annotations.onset[:, None] + np.arange(0, 2, 0.25)).ravel()
    (warning,) = warnings_of(session(), with_cues(raw, pulses, np.repeat(raw.annotations.description, 8)))
    assert "flickers" in warning.notice
    assert len(warning.cue_times) == 64


@pytest.mark.parametrize(("period", "window"), [(0.5, (-0.5, 0)), (0.2, (0, 0.8)), (1, None)])
def test_a_fast_design_is_plausible(period, window):
    assert warnings_of(session(period=period, depth=0), window=window) == ()


# The timing of the cues


@pytest.mark.parametrize("shift", [-8, -4, 3, 7])
def test_shifted_cues_are_found_and_the_suggested_window_settles_it(shift):
    raw = session(task=(shift, shift + 4), period=7)
    (warning,) = warnings_of(raw)
    assert warning.is_better
    assert warning.notice.options == ("label_name", "window")
    assert shift - 0.5 <= warning.found[0] < warning.found[1] <= shift + 4.5
    assert warnings_of(raw, window=warning.found) == ()
    assert explorer.load(raw, window=warning.found).validation.error < 0.1


def test_of_alternating_classes_the_nearest_better_window_is_named():
    (warning,) = warnings_of(session(order="alternating", task=(-4, 0), period=10))
    assert -4.5 <= warning.found[0] <= -2.5


def test_epochs_that_start_before_their_cue_point_to_tmin():
    source = epochs(session(period=9), -4, 4)
    (warning,) = warnings_of(source, sfreq=SFREQ)
    assert warning.notice.option == "tmin"
    assert warnings_of(source, sfreq=SFREQ, tmin=-4) == ()


def test_classes_that_differ_before_the_cue_are_noticed_unless_the_window_is_there():
    raw = session(task=(-2, 4), period=8)
    (warning,) = warnings_of(raw)
    assert (warning.is_better, warning.found) == (False, (-2, 0))
    assert warnings_of(raw, window=(-2, 1)) == ()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("depth", [0, 0.1, 0.7])
def test_the_last_trial_lasting_until_the_cue_is_no_sign(order, depth):
    assert warnings_of(session(order=order, depth=depth, task=(0, 6)), calibration_trials=32) == ()


def test_a_dropped_trial_still_counts_as_the_one_before():
    raw = session(order="alternating", task=(0, 6))
    raw.annotations.append(raw.annotations.onset[2::3] + 1, 0.5, "BAD_blink")
    assert warnings_of(raw, calibration_trials=28) == ()


def test_gaps_bad_spans_and_offsets_outside_the_trials_do_not_hide_a_shift():
    raw = session(task=(4, 8), period=9)
    samples = raw.get_data() + 0.05
    samples[:, 1700:1800] = np.nan
    samples[:, 2600:2800] = 0.05
    samples[:, 3500:3600] *= 1000
    damaged = mne.io.RawArray(samples, raw.info, verbose="error")
    damaged.set_annotations(raw.annotations + mne.Annotations(35, 1, "BAD_movement"))
    (warning,) = warnings_of(damaged, calibration_trials=24)
    assert 3.5 <= warning.found[0] <= 5.5


# The channels


def buttons(rng, active):
    return (active == 1) * rng.integers(0, 3, len(active)) + rng.integers(0, 2, len(active))


def noisy_trigger(rng, active):
    return 3 * noise(rng, active) + 300 * (active == 1) * (np.arange(len(active)) % 90 == 0)


ODD_CHANNELS = {
    "only a few values": buttons,
    "sudden steps or pulses": noisy_trigger,
    "moving in steps": lambda rng, active: np.repeat(speed(rng, active)[::5], 5),
    "like muscle": lambda rng, active: np.diff(2 * speed(rng, active), prepend=0),
    "like a movement": lambda rng, active: gaussian_filter1d(10 * speed(rng, active), 2.5),
    "over 10 times the background": lambda rng, active: 30 * synthetic_eeg(rng, active),
    "under 1/10 of the background": lambda rng, active: synthetic_eeg(rng, active) / 30,
}


def synthetic_eeg(rng, active):
    return lfilter([1], [1, -0.8], speed(rng, active))


@pytest.mark.parametrize("sign", ODD_CHANNELS)
def test_a_score_that_rests_on_an_odd_signal_is_noticed_whatever_its_name(sign):
    raw = session(depth=0, extra={"Oz": ODD_CHANNELS[sign]})
    (warning,) = warnings_of(raw)
    assert warning.names[: warning.n_odd] == ("Oz",)
    assert sign in warning.notice
    assert warning.notice.option == "channels"
    assert warnings_of(raw, channels=NAMES) == ()


@pytest.mark.parametrize(("name", "is_odd"), [("vx", True), ("CP3", False), ("C3-Cz", False)])
def test_a_channel_like_eeg_that_carries_the_score_is_judged_by_its_name(name, is_odd):
    assert len(warnings_of(session(depth=0, extra={name: synthetic_eeg}))) == is_odd


def test_names_say_nothing_if_none_is_an_electrodes():
    raw = session(depth=0, extra={"vx": synthetic_eeg})
    assert warnings_of(raw.rename_channels(dict(zip(NAMES, "abcd", strict=True)))) == ()


def test_an_odd_channel_that_says_nothing_of_the_class_is_no_sign():
    assert warnings_of(session(extra={"vx": lambda rng, active: 500 * noise(rng, active)})) == ()


@pytest.mark.parametrize("seed", range(4))
def test_a_strong_rhythm_in_one_electrode_is_no_sign(seed):
    assert warnings_of(synthetic.as_raw(*synthetic.recording(seed, n_trials=48))) == ()


def test_covariances_are_checked_by_name():
    X, y = epochs(session(depth=0, extra={"vx": speed}), 0, 4)
    (warning,) = warnings_of((X @ X.transpose(0, 2, 1), y), ch_names=[*NAMES, "vx"])
    assert warning.names[: warning.n_odd] == ("vx",)


def table_with_a_response():
    rng = np.random.default_rng(0)
    y = rng.permutation(120) % 2
    pressed = np.where(rng.random(120) < 0.05, 1 - y, y)
    return pd.DataFrame({"mu": rng.normal(size=120), "beta": rng.normal(size=120), "$pressed^$": pressed, "label": y})


def test_a_column_of_responses_among_features_is_noticed():
    table = table_with_a_response()
    (warning,) = warnings_of(table, label_name="label")
    assert warning.names[: warning.n_odd] == ("$pressed^$",)
    table["$pressed^$"] += np.random.default_rng(1).normal(0, 0.2, 120)
    assert warnings_of(table, label_name="label") == ()


# What all the checks promise


def test_test_labels_make_no_difference():
    raw = session(task=(4, 8), period=9)
    labels = raw.annotations.description.copy()
    labels[16:] = np.random.default_rng(0).permutation(labels[16:])
    (first,) = warnings_of(raw)
    (second,) = warnings_of(with_cues(raw, raw.annotations.onset, labels))
    np.testing.assert_array_equal(first.separations, second.separations)


def test_a_check_that_cannot_read_its_samples_says_so_and_leaves_the_result():
    def fail(start, stop):
        raise OSError("the disk has gone")

    analysis = analyse(session())
    files = tuple((replace(signal, read=fail), selection) for signal, selection in analysis.trials.files)
    data = check_result(analysis.data, replace(analysis.trials, files=files), (8, 30))
    assert data.notices[-1] == "The check of the timing of the cues could not be run: the disk has gone"
    np.testing.assert_array_equal(data.X_test, analysis.data.X_test)


def test_warnings_survive_pickling_and_each_has_a_picture():
    raw = session(depth=0, extra={"$v^$": speed})
    crowded = with_cues(raw, raw.annotations.onset / SFREQ, raw.annotations.description)
    found = (
        *warnings_of(raw, crowded),
        *warnings_of(session(task=(-2, 4), period=8)),
        *warnings_of(table_with_a_response(), label_name="label"),
    )
    assert [type(warning) for warning in found] == [CloseCues, OddChannels, WrongTime, OddChannels]
    data = pickle.loads(pickle.dumps(replace(explorer.simulate(), result_warnings=found)))
    pictures = Findings(data, {}, None).warning_pictures
    drawings = [b64decode(re.search('base64,([^"]+)', picture)[1]).decode() for picture in pictures]
    for words, drawing in zip(["its 48 cues", "$v^$ (suspect)", "before the cue", "$pressed^$"], drawings, strict=True):
        assert words in drawing


def test_the_command_line_and_its_report_name_the_flag(tmp_path, capsys):
    session(task=(4, 8), period=9).save(tmp_path / "early_raw.fif", verbose="error")
    report = tmp_path / "report.html"
    main(["run", str(tmp_path / "early_raw.fif"), "--method", "static", "--report", str(report)])
    assert "use the better window (--window)" in capsys.readouterr().err
    page = report.read_text("utf-8")
    assert page.index("(--window)") < page.index('alt="When the classes differ"') < page.index('class="choice"')


def test_the_suggested_start_of_epochs_settles_the_warning():
    raw = session(period=9)
    events, names = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, names, -3, 4, baseline=None, preload=True, verbose="error")
    trials = (epochs.get_data(), epochs.events[:, 2])
    (warning,) = explorer.load(trials, sfreq=SFREQ).result_warnings
    tmin = float(re.search(r"tmin=(-?[\d.]+)\)", warning.notice)[1])
    assert abs(tmin + 3) <= 0.5
    assert explorer.load(trials, sfreq=SFREQ, tmin=tmin).result_warnings == ()
