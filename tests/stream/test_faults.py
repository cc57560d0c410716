"""Whatever happens to the signal, its stamps or its markers, reading the recording gives the same decisions."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from senders import NAMES, ManualFeed, Planted, feed_eeg, poll_until_idle
from sessions import count_notices, decided_cues, expect_repeatable, is_perfect, play_into_session, run_session

from explorer.eeg.files.opening import open_recordings
from explorer.stream import Session
from explorer.stream.config import SessionConfig
from explorer.stream.event_queue import Marker

# Each fault lasts 0.3 s. It has a kind, a trial, and a start in hundredths of a second after that trial's cue.
FAULTS = st.tuples(
    st.sampled_from(["lost", "nan", "frozen", "padded"]), st.integers(0, 19), st.sampled_from(range(-100, 400, 10))
)


@settings(max_examples=20)
@given(st.lists(FAULTS, max_size=3), st.sampled_from([37, 250, 20_000]), st.sampled_from([-500, 0, 7, 500]))
def test_whatever_is_broken_or_late_the_rest_is_right_and_repeatable(tmp_path_factory, faults, chunk, delay):
    eeg = Planted()
    eeg.samples += 20_000
    spoilt_cues = set()
    lost_spans = []
    for kind, trial, start in faults:
        span = eeg.during(trial, start / 100, start / 100 + 0.3)
        # Between the cue and the window, samples may be broken, but not missing.
        last_harmless_start = -30 if kind == "lost" else 20
        if last_harmless_start < start < 350:
            spoilt_cues.add(trial + 1)
        if kind == "lost":
            lost_spans.append(span)
        else:
            eeg.samples[span] = {"nan": np.nan, "padded": 0, "frozen": eeg.samples[span.start]}[kind]
    eeg.lose(*lost_spans)
    session = run_session(tmp_path_factory.mktemp("session"), eeg, chunk=chunk, delay=delay)
    sound_cues = [cue for cue in range(1, 21) if cue not in spoilt_cues]
    assert decided_cues(session) == sound_cues[10:]
    assert all(decision.label == eeg.labels[decision.cue - 1] for decision in session.decisions)
    expect_repeatable(session)


@pytest.mark.parametrize("at", [3.45, 3.48, 3.49, 3.5])
@pytest.mark.parametrize("value", ["held", 0])
def test_a_freeze_at_the_very_end_of_a_window_is_treated_alike_live_and_later(tmp_path, at, value):
    eeg = Planted(n_trials=14)
    eeg.samples += 20_000
    span = eeg.during(11, at, 4)
    eeg.samples[span] = eeg.samples[span.start] if value == "held" else 0
    session = run_session(tmp_path, eeg, chunk=10)
    assert (12 in decided_cues(session)) == (at == 3.5 or (at == 3.49 and value == "held"))
    expect_repeatable(session)


@pytest.mark.parametrize("packet", [1, 12])
def test_jitter_is_no_dropout_but_a_dropout_within_it_is_one(tmp_path, packet):
    eeg = Planted()
    rng = np.random.default_rng(0)
    late = np.repeat(rng.exponential(0.01, len(eeg.stamps) // packet + 1), packet)[: len(eeg.stamps)]
    eeg.stamps = eeg.stamps + late
    eeg.lose(eeg.during(13, 3.2, 3.45))
    session = run_session(tmp_path, eeg, chunk=packet * 4)
    assert decided_cues(session) == [11, 12, 13, *range(15, 21)]
    assert np.abs(open_recordings(session.recording)[0].onsets[:13] - eeg.onsets[:13]).max() <= 2
    assert not count_notices(session, "stated rate")
    expect_repeatable(session)


@pytest.mark.parametrize(
    ("packet", "stall", "often", "back_dated"),
    [(5, 1.8, 0.15, True), (5, 6, 0.01, True), (25, 0.5, 0.1, True), (5, 1.5, 0.2, False)],
)
def test_a_sender_that_stalls_and_stamps_on_arrival_moves_no_cue(tmp_path, packet, stall, often, back_dated):
    eeg = Planted()
    eeg.stamp_on_arrival(packet, 0.005, stall, often, back_dated=back_dated)
    session = run_session(tmp_path, eeg, chunk=25, delay=-500)
    assert decided_cues(session)[:9] == list(range(11, 20))  # the last may lie in a stall that never ends
    assert np.abs(open_recordings(session.recording)[0].onsets[:19] - eeg.onsets[:19]).max() <= 6
    assert not count_notices(session, "went back")
    expect_repeatable(session)


@pytest.mark.parametrize(
    ("stalls", "speed", "packet"), [({60: 8}, 2, 5), ({60: 4, 63: 2}, 1.25, 1), ({60: 4, 63: 2}, 1000, 50)]
)
def test_decisions_wait_for_a_backlog_that_is_sent_little_by_little(tmp_path, stalls, speed, packet):
    eeg = Planted()
    eeg.fall_behind(stalls, speed, packet)
    session = run_session(tmp_path, eeg, delay=-500)
    assert decided_cues(session) == list(range(11, 21))
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets).max() <= 4
    expect_repeatable(session)


def test_a_backlog_that_is_never_made_up_gives_no_decision(tmp_path):
    eeg = Planted()
    feed = ManualFeed()
    eeg.fall_behind({70: 9}, 1.25)
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        feed_eeg(session, feed, eeg, delay=-500)
        feed.events.put_event("eeg_stopped")
        poll_until_idle(session)
    assert decided_cues(session) == [11, 12, 13]
    assert count_notices(session, "never fully caught up") >= 4
    expect_repeatable(session)


def test_samples_lost_within_a_backlog_cost_all_its_trials_and_no_other(tmp_path):
    eeg = Planted(n_trials=24)
    eeg.lose(eeg.during(15, 1, 3))
    eeg.fall_behind({61: 12}, 2)  # until 81 s
    session = run_session(tmp_path, eeg, delay=-500)
    assert decided_cues(session) == [11, 12, *range(18, 25)]
    assert count_notices(session, "never fully caught up") == 4
    assert is_perfect(session)
    expect_repeatable(session)


@pytest.mark.parametrize(("rate", "stalls"), [(106, {}), (120, {}), (102.4, {50: 10}), (99, {50: 10})])
def test_a_sender_that_stamps_on_arrival_and_states_the_wrong_rate_moves_no_cue(tmp_path, rate, stalls):
    eeg = Planted(sfreq=rate)
    pushed = Planted(sfreq=rate)
    pushed.fall_behind(stalls, 1.5, 10)
    push_times = pushed.stamps[9::10]  # of packets of 10 samples
    eeg.lose(slice(10 * len(push_times), None))
    eeg.stamps = (push_times[:, None] - np.arange(10)[::-1] / 100).ravel()  # LSL dates back by the stated rate
    session = run_session(tmp_path, eeg, ManualFeed(), delay=-500)
    assert decided_cues(session) == list(range(11, 21))
    assert np.abs(open_recordings(session.recording)[0].onsets - eeg.onsets).max() <= 4


def test_a_hurried_sender_that_stamps_on_arrival_is_told_how_to_stamp(tmp_path):
    eeg = Planted()
    eeg.stamps = eeg.stamps / 4
    eeg.markers = []
    assert count_notices(
        run_session(tmp_path, eeg), "400 Hz, which is used. If it is a recording played faster than life"
    )


def test_cues_after_the_end_of_the_eeg_are_counted_and_recorded_as_late(tmp_path):
    eeg = Planted(n_trials=14)
    eeg.lose(slice(eeg.during(11, 4, 5).start, None))
    session = run_session(tmp_path, eeg)
    assert count_notices(session, "2 cues came after the last of the EEG")
    notes = mne.io.read_raw(session.recording, verbose="error").annotations.description
    assert list(notes[-2:]) == sorted(f"Marker/{eeg.labels[i]} ({s} s later)" for i, s in ((12, 1.0), (13, 6.0)))
    assert expect_repeatable(session).n_test == 2


def test_a_channel_that_is_dead_in_the_calibration_stays_out_and_one_that_dies_later_costs_trials(tmp_path):
    eeg = Planted(n_trials=40, names=(*NAMES, "Pz", "ECG"))
    eeg.samples[: eeg.onsets[11], 3] = 0
    eeg.samples[eeg.onsets[15] :, 1] = np.nan
    session = run_session(tmp_path, eeg)
    assert session.decoder.channels_ == list(NAMES)
    assert decided_cues(session) == [11, 12, 13, 14, 15]
    assert count_notices(session, "Cz is NaN") == 25
    assert count_notices(session, "Pz (flat)")
    expect_repeatable(session)


def test_markers_that_repeat_clash_or_come_out_of_order(tmp_path):
    eeg = Planted()
    other = {"left": "right", "right": "left"}
    eeg.markers.insert(16, Marker(eeg.markers[15].stamp, other[eeg.labels[15]]))
    eeg.markers.insert(13, eeg.markers[12])
    eeg.markers.append(eeg.markers.pop(10))
    eeg.markers += [Marker(eeg.stamps[-300], text) for text in ("BAD_blink", "boundary", "1023", "a,b\n[c]")]
    session = run_session(tmp_path, eeg)
    assert [decision.time for decision in session.decisions] == [
        eeg.stamps[eeg.onsets[trial]] for trial in (11, 12, 13, 14, 16, 17, 18, 19)
    ]
    assert (count_notices(session, "both classes"), count_notices(session, "after a later trial")) == (2, 1)
    expect_repeatable(session)
    assert "Marker/a,b [c]" in mne.io.read_raw(session.recording, verbose="error").annotations.description


@pytest.mark.parametrize(("shift", "words"), [(-1e6, "before the EEG"), (1e6, "ahead of the EEG")])
def test_markers_on_another_clock_give_no_decision_and_say_why(tmp_path, shift, words):
    eeg = Planted()
    eeg.markers = [Marker(stamp + shift, text) for stamp, text in eeg.markers]
    session = run_session(tmp_path, eeg, delay=-2e6)
    assert session.decoder is None
    assert count_notices(session, words)


@pytest.mark.parametrize(("origin", "markers_too"), [(1000, True), (1000, False), (2000, True), (2000, False)])
def test_a_sender_comes_back_on_an_earlier_or_later_clock(tmp_path, origin, markers_too):
    first = Planted()
    second = Planted(seed=1, origin=origin)
    feed = ManualFeed()
    first.lose(slice(first.during(12, 1, 2).start, None))
    with Session(feed, SessionConfig(calibration_trials=10), tmp_path) as session:
        feed_eeg(session, feed, first, delay=-500)
        feed.events.put_event("eeg_stopped")
        if markers_too:
            feed.events.put_event("markers_restarted")
        for marker in second.markers:
            feed.events.put(marker)
        poll_until_idle(session)
        second.markers = []
        feed_eeg(session, feed, second)
    assert [decision.label for decision in session.decisions] == first.labels[10:12] + second.labels
    assert is_perfect(session)
    expect_repeatable(session)


def test_cues_in_one_dropout_are_counted_alike_live_and_later_and_are_not_played(tmp_path):
    eeg = Planted()
    eeg.lose(eeg.during(12, -1, 20))
    session = run_session(tmp_path / "first", eeg)
    assert (decided_cues(session), session.cutter.n_dropped) == ([11, 12, 17, 18, 19, 20], 4)
    notices = " ".join(expect_repeatable(session).notices)
    assert "dropped 4 trials" in notices
    assert "repeated" not in notices
    assert play_into_session(tmp_path / "again", session.recording, calibration_trials=10).cutter.n_cues == 16
