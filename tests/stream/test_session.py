"""Sessions that are fed by hand. Whatever happens to the signal, reading the recording gives the same decisions."""

import csv
import json
import shlex
import shutil
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from senders import NAMES, ByHand, Planted, hand_over, settle

import explorer
from explorer.cli import main
from explorer.eeg.opening import open_recordings
from explorer.stream import Session, quality
from explorer.stream.arrival import Arrivals
from explorer.stream.inbox import Marker
from explorer.stream.plan import Plan
from explorer.stream.playing import Playback


def sit(folder, eeg, feed=None, chunk=50, delay=0.0, **options):
    feed = feed or ByHand(eeg.names, eeg.sfreq)
    options = options if "decoder" in options else {"calibration_trials": 10} | options
    with Session(feed, Plan(**options), folder) as session:
        hand_over(session, feed, eeg, chunk, delay)
    return session


def expect_repeatable(session, method=None, **options):
    """By a new calibration from the recording, with no flag but the session's own."""
    data = explorer.load(session.recording, **{"features": "tangent"} | options)
    trace = explorer.replay(method or explorer.Static(), data)
    assert list(map(str, trace.predictions)) == [decision.prediction for decision in session.decisions]
    assert list(map(str, data.y_test)) == [decision.label for decision in session.decisions]
    if live := session.dataset():
        np.testing.assert_allclose(live.X_test, data.X_test, atol=1e-8)
    return data


def cues(session):
    return [decision.cue for decision in session.decisions]


def told(session, words):
    return sum(words in notice for notice in session.notices)


def is_perfect(session):
    return all(decision.prediction == decision.label for decision in session.decisions)


def test_it_equals_a_decoder_given_the_same_trials_as_arrays(tmp_path):
    eeg = Planted(erd=0.1)
    session = sit(tmp_path, eeg)
    X = np.array([eeg.samples[at : at + 350].T for at in eeg.onsets])
    decoder = explorer.Decoder(100, ch_names=NAMES).fit(X[:10], eeg.labels[:10])
    for trial, decision in zip(X[10:], session.decisions, strict=True):
        assert decision.prediction == decoder.predict(trial[None])[0]
        assert decision.probability == pytest.approx(decoder.predict_proba(trial[None]).max(), abs=1e-4)
        decoder.partial_fit(trial[None])
    assert session.validation == expect_repeatable(session).validation
    logged = [json.loads(line) for line in (tmp_path / "decisions.jsonl").read_text().splitlines()]
    assert [(each["trial"], each["label"]) for each in logged] == list(enumerate(eeg.labels[10:], 1))
    adapted = explorer.Decoder.load(tmp_path / "adapted-decoder.npz")
    assert adapted.decision_function(1e-6 * X[:1]) == pytest.approx(decoder.decision_function(X[:1]), abs=1e-3)


def test_a_decision_needs_no_sample_after_its_window(tmp_path):
    eeg, feed = Planted(), ByHand()
    end = eeg.during(10, 0, 3.5).stop
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        for marker in eeg.markers:
            feed.inbox.put(marker)
        feed.inbox.samples(eeg.samples[: end - 1], eeg.stamps[: end - 1])
        assert session.poll(0) == []
        feed.inbox.samples(eeg.samples[end - 1 : end], eeg.stamps[end - 1 : end])
        assert [decision.cue for decision in session.poll(0)] == [11]
    assert expect_repeatable(session).n_test == 1


FAULTS = st.tuples(
    st.sampled_from(["lost", "nan", "frozen", "padded"]), st.integers(0, 19), st.sampled_from(range(-100, 400, 10))
)


@settings(max_examples=20)
@given(st.lists(FAULTS, max_size=3), st.sampled_from([37, 250, 20_000]), st.sampled_from([-500, 0, 7, 500]))
def test_whatever_is_broken_or_late_the_rest_is_right_and_repeatable(tmp_path_factory, faults, chunk, delay):
    eeg, hit, lost = Planted(), set(), []
    eeg.samples += 20_000
    for kind, trial, at in faults:
        span = eeg.during(trial, at / 100, at / 100 + 0.3)
        if (-30 if kind == "lost" else 20) < at < 350:  # samples may be broken, but not missing, before the window
            hit.add(trial + 1)
        if kind == "lost":
            lost.append(span)
        else:
            eeg.samples[span] = {"nan": np.nan, "padded": 0, "frozen": eeg.samples[span.start]}[kind]
    eeg.lose(*lost)
    session = sit(tmp_path_factory.mktemp("session"), eeg, chunk=chunk, delay=delay)
    sound = [cue for cue in range(1, 21) if cue not in hit]
    assert cues(session) == sound[10:]
    assert all(decision.label == eeg.labels[decision.cue - 1] for decision in session.decisions)
    expect_repeatable(session)


@pytest.mark.parametrize("at", [3.45, 3.48, 3.49, 3.5])
@pytest.mark.parametrize("value", ["held", 0])
def test_a_freeze_at_the_very_end_of_a_window_is_judged_alike_live_and_later(tmp_path, at, value):
    eeg = Planted(n_trials=14)
    eeg.samples += 20_000
    span = eeg.during(11, at, 4)
    eeg.samples[span] = eeg.samples[span.start] if value == "held" else 0
    session = sit(tmp_path, eeg, chunk=10)
    assert (12 in cues(session)) == (at == 3.5 or (at == 3.49 and value == "held"))
    expect_repeatable(session)


@pytest.mark.parametrize("packet", [1, 12])
def test_jitter_is_no_dropout_but_a_dropout_within_it_is_one(tmp_path, packet):
    eeg, rng = Planted(), np.random.default_rng(0)
    late = np.repeat(rng.exponential(0.01, len(eeg.stamps) // packet + 1), packet)[: len(eeg.stamps)]
    eeg.stamps = eeg.stamps + late
    eeg.lose(eeg.during(13, 3.2, 3.45))
    session = sit(tmp_path, eeg, chunk=packet * 4)
    assert cues(session) == [11, 12, 13, *range(15, 21)]
    assert np.abs(open_recordings(session.recording)[0].onsets[:13] - eeg.onsets[:13]).max() <= 2
    assert not told(session, "stated rate")
    expect_repeatable(session)


@pytest.mark.parametrize(
    ("packet", "stall", "often", "back_dated"),
    [(5, 1.8, 0.15, True), (5, 6, 0.01, True), (25, 0.5, 0.1, True), (5, 1.5, 0.2, False)],
)
def test_a_sender_that_stalls_and_stamps_on_arrival_moves_no_cue(tmp_path, packet, stall, often, back_dated):
    eeg = Planted()
    eeg.stamp_on_arrival(packet, 0.005, stall, often, back_dated=back_dated)
    session = sit(tmp_path, eeg, chunk=25, delay=-500)
    assert cues(session)[:9] == list(range(11, 20))  # the last may lie in a stall that never ends
    assert np.abs(open_recordings(session.recording)[0].onsets[:19] - eeg.onsets[:19]).max() <= 6
    assert not told(session, "went back")
    expect_repeatable(session)


@pytest.mark.parametrize(
    ("stalls", "speed", "packet"), [({60: 8}, 2, 5), ({60: 4, 63: 2}, 1.25, 1), ({60: 4, 63: 2}, 1000, 50)]
)
def test_decisions_wait_for_a_backlog_that_is_sent_little_by_little(tmp_path, stalls, speed, packet):
    eeg = Planted()
    eeg.fall_behind(stalls, speed, packet)
    session = sit(tmp_path, eeg, delay=-500)
    assert cues(session) == list(range(11, 21))
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets).max() <= 4
    expect_repeatable(session)


def test_a_backlog_that_is_never_made_up_gives_no_decision(tmp_path):
    eeg, feed = Planted(), ByHand()
    eeg.fall_behind({70: 9}, 1.25)
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        hand_over(session, feed, eeg, delay=-500)
        feed.inbox.turn("stopped")
        settle(session)
    assert cues(session) == [11, 12, 13]
    assert told(session, "not wholly made up") >= 4
    expect_repeatable(session)


def test_samples_lost_within_a_backlog_cost_all_its_trials_and_no_other(tmp_path):
    eeg = Planted(n_trials=24)
    eeg.lose(eeg.during(15, 1, 3))
    eeg.fall_behind({61: 12}, 2)  # until 81 s
    session = sit(tmp_path, eeg, delay=-500)
    assert cues(session) == [11, 12, *range(18, 25)]
    assert told(session, "not wholly made up") == 4
    assert is_perfect(session)
    expect_repeatable(session)


@pytest.mark.parametrize(("rate", "stalls"), [(106, {}), (120, {}), (102.4, {50: 10}), (99, {50: 10})])
def test_a_sender_that_stamps_on_arrival_and_states_the_wrong_rate_moves_no_cue(tmp_path, rate, stalls):
    eeg, fast = Planted(sfreq=rate), Planted(sfreq=rate)
    fast.fall_behind(stalls, 1.5, 10)
    ends = fast.stamps[9::10]
    eeg.lose(slice(10 * len(ends), None))
    eeg.stamps = (ends[:, None] - np.arange(10)[::-1] / 100).ravel()  # LSL dates back by the stated rate
    session = sit(tmp_path, eeg, ByHand(), delay=-500)
    assert cues(session) == list(range(11, 21))
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets).max() <= 4


def test_a_hurried_sender_that_stamps_on_arrival_is_told_how_to_stamp(tmp_path):
    eeg = Planted()
    eeg.stamps, eeg.markers = eeg.stamps / 4, []
    assert told(sit(tmp_path, eeg), "400 Hz, which is used. If it is a recording played faster than life")


def test_cues_after_the_end_of_the_eeg_are_counted_and_recorded_as_late(tmp_path):
    eeg = Planted(n_trials=14)
    eeg.lose(slice(eeg.during(11, 4, 5).start, None))
    session = sit(tmp_path, eeg)
    assert told(session, "2 cue(s) came after the last of the EEG")
    notes = mne.io.read_raw(session.recording, verbose="error").annotations.description
    assert list(notes[-2:]) == sorted(f"Marker/{eeg.labels[i]} ({s} s later)" for i, s in ((12, 1.0), (13, 6.0)))
    assert expect_repeatable(session).n_test == 2


def test_a_channel_that_is_dead_in_the_calibration_stays_out_and_one_that_dies_later_costs_trials(tmp_path):
    eeg = Planted(n_trials=40, names=(*NAMES, "Pz", "ECG"))
    eeg.samples[: eeg.onsets[11], 3] = 0
    eeg.samples[eeg.onsets[15] :, 1] = np.nan
    session = sit(tmp_path, eeg)
    assert session.decoder.channels_ == list(NAMES)
    assert cues(session) == [11, 12, 13, 14, 15]
    assert told(session, "Cz is NaN") == 25
    assert told(session, "Pz (flat)")
    expect_repeatable(session)


def test_markers_that_repeat_clash_or_come_out_of_order(tmp_path):
    eeg = Planted()
    other = {"left": "right", "right": "left"}
    eeg.markers.insert(16, Marker(eeg.markers[15].stamp, other[eeg.labels[15]]))
    eeg.markers.insert(13, eeg.markers[12])
    eeg.markers.append(eeg.markers.pop(10))
    eeg.markers += [Marker(eeg.stamps[-300], text) for text in ("BAD_blink", "boundary", "1023", "a,b\n[c]")]
    session = sit(tmp_path, eeg)
    assert [decision.time for decision in session.decisions] == [
        eeg.stamps[eeg.onsets[trial]] for trial in (11, 12, 13, 14, 16, 17, 18, 19)
    ]
    assert (told(session, "both classes"), told(session, "after a later trial")) == (2, 1)
    expect_repeatable(session)
    assert "Marker/a,b [c]" in mne.io.read_raw(session.recording, verbose="error").annotations.description


@pytest.mark.parametrize(("shift", "words"), [(-1e6, "before the EEG"), (1e6, "ahead of the EEG")])
def test_markers_on_another_clock_give_no_decision_and_say_why(tmp_path, shift, words):
    eeg = Planted()
    eeg.markers = [Marker(stamp + shift, text) for stamp, text in eeg.markers]
    session = sit(tmp_path, eeg, delay=-2e6)
    assert session.decoder is None
    assert told(session, words)


@pytest.mark.parametrize(("origin", "markers_too"), [(1000, True), (1000, False), (2000, True), (2000, False)])
def test_a_sender_comes_back_on_an_earlier_or_later_clock(tmp_path, origin, markers_too):
    first, second, feed = Planted(), Planted(seed=1, origin=origin), ByHand()
    first.lose(slice(first.during(12, 1, 2).start, None))
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        hand_over(session, feed, first, delay=-500)
        feed.inbox.turn("stopped")
        if markers_too:
            feed.inbox.turn("new markers")
        for marker in second.markers:
            feed.inbox.put(marker)
        settle(session)
        second.markers = []
        hand_over(session, feed, second)
    assert [decision.label for decision in session.decisions] == first.labels[10:12] + second.labels
    assert is_perfect(session)
    expect_repeatable(session)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (explorer.FuzzyCMeans(m=3), {"features": "csp", "band": (9, 13), "window": (-0.5, 2)}),
        (explorer.Supervised(), {"features": "bandpower", "channels": ["C4", "C3"]}),
        (explorer.Laterality(), {}),
    ],
)
def test_other_methods_and_features(tmp_path, method, options):
    session = sit(tmp_path, Planted(erd=0.15), method=method, **options)
    assert len(session.decisions) == 10
    expect_repeatable(session, method, **options)


def test_the_stage_gets_the_eeg_of_each_trial_if_it_asks(tmp_path):
    session = sit(tmp_path, Planted())
    live, later = session.dataset(signals=True).signals, expect_repeatable(session).signals
    np.testing.assert_array_equal(np.r_[live.calibration, live.test], np.r_[later.calibration, later.test])


def test_trials_can_be_added_to_the_calibration(tmp_path):
    eeg, feed = Planted(erd=0.0), ByHand()
    with Session(feed, Plan(calibration_trials=8), tmp_path) as session:
        later, eeg.markers = eeg.markers[10:], eeg.markers[:10]
        hand_over(session, feed, eeg)
        assert cues(session) == [9, 10]
        assert told(session, "cannot be told from chance")
        session.add_trials(4)
        for marker in later:
            feed.inbox.put(marker)
        settle(session)
    assert [(each.trial, each.cue, each.calibration_trials) for each in session.decisions[:2]] == [
        (1, 15, 14),
        (2, 16, 14),
    ]
    assert expect_repeatable(session).n_calibration == 14


def test_trials_of_an_addition_that_never_ended_are_told_from_those_decided_live(tmp_path):
    eeg, feed = Planted(), ByHand()
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        later, eeg.markers = eeg.markers[13:], eeg.markers[:13]
        hand_over(session, feed, eeg)
        session.add_trials(20)
        for marker in later:
            feed.inbox.put(marker)
        settle(session)
    assert any("first 3 test trials were decided live" in notice for notice in explorer.load(tmp_path).notices)


def test_a_calibration_goes_on_until_it_has_both_classes(tmp_path):
    eeg = Planted()
    eeg.markers = [marker for i, marker in enumerate(eeg.markers) if i >= 12 or marker.text == "left"]
    session = sit(tmp_path, eeg, calibration_trials=4)
    assert told(session, "at least 2 trials of right") == 1
    assert len(session.calibration.cues) in (9, 10)
    expect_repeatable(session)


def test_a_saved_decoder_meets_another_rate_unit_order_and_spelling(tmp_path, monkeypatch, capsys):
    saved = sit(tmp_path / "monday", Planted()).recording.with_name("decoder.npz")
    eeg = Planted(sfreq=250, seed=1)
    eeg.samples = 1e3 * eeg.samples[:, ::-1]
    eeg.markers = [Marker(stamp, {"left": "b", "right": "a"}[text]) for stamp, text in eeg.markers]
    session = sit(tmp_path / "tuesday", eeg, ByHand(NAMES[::-1], 250), decoder=saved, classes=["B", "A"])
    assert len(session.decisions) == 20
    assert is_perfect(session)
    assert all(
        told(session, words) == 1 for words in ("resampled", "multiplied by 0.001", "B for left and A for right")
    )
    assert explorer.replay(explorer.Static(), session.dataset()).error == 0

    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(session.command)[1:]) == 0
    with open("predictions.csv") as file:
        assert [row["Decoder"] for row in csv.DictReader(file)] == [each.prediction for each in session.decisions]
    assert main(["run", str(session.recording), "--decoder", str(saved), "--method", "fcm"]) == 2
    assert "--method has no effect" in capsys.readouterr().err


def test_a_saved_decoder_skips_what_a_recording_calibrated_on(tmp_path, capsys):
    session = sit(tmp_path, Planted(erd=0.1))
    assert main(["run", str(tmp_path), "--decoder", str(tmp_path / "decoder.npz"), "--json"]) == 0
    repeated = json.loads(capsys.readouterr().out)["decoder"]
    assert repeated["predictions"] == [decision.prediction for decision in session.decisions]
    assert main(["run", str(tmp_path), "--features", "tangent", "--method", "static", "--json"]) == 0
    assert repeated["interval"] == json.loads(capsys.readouterr().out)["decoder"]["interval"]


def test_our_own_cues_land_on_the_newest_sample_whatever_the_senders_clock(tmp_path):
    eeg, feed = Planted(origin=1.7e9), ByHand()
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        for start, stop, label in zip([0, *eeg.onsets], [*eeg.onsets, None], [*eeg.labels, None], strict=True):
            feed.inbox.samples(eeg.samples[start:stop], eeg.stamps[start:stop])
            if label:
                session.cue(label)
        settle(session)
    assert len(session.decisions) == 10
    assert is_perfect(session)


@pytest.mark.parametrize(
    ("origin", "delay", "words"), [(1000, 0, None), (1000, 5, "comes 5 s after"), (1.7e9, 0, "not stamped with LSL's")]
)
def test_our_own_cues_keep_their_time_while_the_eeg_is_behind(tmp_path, monkeypatch, origin, delay, words):
    eeg, pushed, feed, now = Planted(origin=origin), Planted(), ByHand(), 1000.0
    pushed.fall_behind({55: 8}, 1.25, 10)
    for module in ("inbox", "session"):
        monkeypatch.setattr(f"explorer.stream.{module}.time", SimpleNamespace(monotonic=lambda: now - 77))
    feed.clock = lambda: now
    packets = [(pushed.stamps[at + 9] + delay, slice(at, at + 10)) for at in range(0, len(eeg.stamps), 10)]
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        for when, what in sorted([*packets, *pushed.markers[1:]], key=lambda event: event[0]):
            now = when
            if isinstance(what, str):
                session.cue(what)
                settle(session)
            else:
                feed.inbox.samples(eeg.samples[what], eeg.stamps[what])
        settle(session)
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets[1:]).max() <= 1
    assert told(session, words or "clock") == bool(words)
    assert told(session, "No EEG has come") == told(session, "amp is back") == 1


def test_a_sender_that_only_counts_its_samples_is_followed_after_it_has_lost_some():
    arrivals = Arrivals()
    for stamp in np.arange(300) / 10:
        arrivals.note(stamp, 50 + stamp + 2 * (stamp > 10))
    stamp, doubt = arrivals.now(82, 9000)
    assert stamp == pytest.approx(30)
    assert "later than it did" in doubt


def test_cues_in_one_dropout_are_counted_alike_live_and_later_and_are_not_played(tmp_path):
    eeg = Planted()
    eeg.lose(eeg.during(12, -1, 20))
    session = sit(tmp_path / "first", eeg)
    assert (cues(session), session.cutter.n_dropped) == ([11, 12, 17, 18, 19, 20], 4)
    notices = " ".join(expect_repeatable(session).notices)
    assert "dropped 4 trial(s)" in notices
    assert "repeated" not in notices
    assert played(tmp_path / "again", session.recording, calibration_trials=10).cutter.n_cues == 16


@pytest.mark.parametrize("seconds", [0.2, 2])
def test_a_cue_that_is_withdrawn_is_no_trial(tmp_path, seconds):
    eeg, feed = Planted(n_trials=12), ByHand()
    cut = eeg.during(10, 0, seconds).stop
    with Session(feed, Plan(calibration_trials=10), tmp_path) as session:
        for marker in eeg.markers[:11]:
            feed.inbox.put(marker)
        feed.inbox.samples(eeg.samples[:cut], eeg.stamps[:cut])
        settle(session)
        session.withdraw_cue()
        feed.inbox.put(eeg.markers[11])
        feed.inbox.samples(eeg.samples[cut:], eeg.stamps[cut:])
        settle(session)
    assert [decision.time for decision in session.decisions] == [eeg.markers[11].stamp]
    assert told(session, "cue 11") == told(session, "interrupted") == session.cutter.n_dropped == 1
    assert "dropped 1 trial(s)" in " ".join(expect_repeatable(session).notices)


def test_a_copy_cut_short_at_any_byte_still_opens(tmp_path):
    eeg, feed = Planted(), ByHand(unit=None)
    eeg.samples *= 1e-6
    with Session(feed, Plan(calibration_trials=10), tmp_path / "live") as session:
        hand_over(session, feed, eeg)
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
    with (tmp_path / "killed" / "eeg.eeg").open("ab") as file:
        file.write(b"\1\2\3\4\5")
    raw = mne.io.read_raw(tmp_path / "killed" / "eeg.vhdr", verbose="error")
    np.testing.assert_array_equal(raw.get_data(), eeg.samples.T)
    assert list(raw.annotations.description) == [f"Stimulus/{label}" for label in eeg.labels]
    assert explorer.load(tmp_path / "killed").n_test == 10


def test_nothing_is_overwritten(tmp_path):
    folders = {sit(tmp_path, Planted(n_trials=2)).recording.parent for _ in range(3)}
    assert len(folders) == 3
    with pytest.raises(explorer.InputError, match="Cannot record in"):
        sit(tmp_path / "eeg.eeg" / "inside", Planted(n_trials=2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"classes": ["left", "LEFT"]}, "two different classes"),
        ({"classes": ["good", "bad"]}, "marks a bad stretch"),
        ({"calibration_trials": 3}, "calibration_trials"),
        ({"decoder": "any.npz", "band": (8, 12)}, "--band has no effect"),
        ({"method": "best"}, "no method"),
        ({"channels": ["Oz"]}, "no channel Oz"),
    ],
)
def test_a_plan_that_cannot_work_is_refused_before_anything_is_recorded(tmp_path, options, words):
    with pytest.raises(explorer.InputError, match=words):
        Session(ByHand(), Plan(**options), tmp_path)
    assert list(tmp_path.iterdir()) == []


def played(folder, sources, **options):
    playback = Playback(sources)
    feed = ByHand(playback.channels, playback.sfreq)
    with Session(feed, Plan(**options), folder) as session:
        for samples, times, markers in playback.chunks(10):
            for marker in markers:
                feed.inbox.put(marker)
            feed.inbox.samples(samples, times)
        settle(session)
    return session


def test_epochs_that_start_after_their_cue_can_be_played(tmp_path):
    eeg = Planted()
    X = np.array([eeg.samples[eeg.during(trial, 0.5, 3.5)].T for trial in range(20)])
    events = np.c_[eeg.onsets, np.zeros(20, int), [1 + (label == "right") for label in eeg.labels]]
    info = mne.create_info(list(NAMES), 100, "eeg")
    epochs = mne.EpochsArray(1e-6 * X, info, events, 0.5, {"left": 1, "right": 2}, verbose="error")
    session = played(tmp_path, epochs, calibration_trials=10)
    expected = explorer.load(epochs, features="tangent", calibration_trials=10)
    np.testing.assert_allclose(session.dataset().X_test, expected.X_test, atol=1e-3)


def test_a_session_that_is_played_again_has_its_seams_as_gaps_and_not_as_markers(tmp_path):
    eeg = Planted()
    eeg.lose(eeg.during(13, 4, 4.5))
    first = sit(tmp_path / "first", eeg)
    again = played(tmp_path / "again", first.recording, calibration_trials=10)
    assert set(again.cutter.seen) == {"left", "right"}
    np.testing.assert_allclose(again.dataset().X_test, first.dataset().X_test, atol=1e-3)


def test_real_eeg_is_decided_as_run_decides_its_files(tmp_path, recordings):
    files = sorted((recordings / "physionet").glob("*R0[48].edf"))[:2]
    session = played(tmp_path, files, classes=["T1", "T2"], calibration_trials=15)
    expected = explorer.load(files, classes=["T1", "T2"], calibration_trials=15, features="tangent")
    np.testing.assert_allclose(session.dataset().X_test, expected.X_test, atol=1e-3)
    expect_repeatable(session)


def test_a_fault_is_found_on_its_own_channel():
    eeg = 1e-6 * Planted(sfreq=250, names=tuple("abcdefg")).samples[:1000].T.astype(float) + 0.01
    eeg[1], eeg[2], eeg[3, 500] = 0, 0.1875, np.nan
    eeg[4] = eeg[4].clip(max=np.quantile(eeg[4], 0.9))
    eeg[5] += 3e-5 * np.sin(2 * np.pi * 60 * np.arange(1000) / 250)
    assert quality.faults(eeg, 250) == ["", "flat", "railing", "missing", "railing", "mains", ""]
