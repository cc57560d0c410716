"""Make EEG with a planted answer, and send it to a session, either directly or over LSL."""

import time
from dataclasses import dataclass, field
from uuid import uuid4

import numpy as np

from explorer.stream.event_queue import Marker
from explorer.stream.recorder import StreamLayout

NAMES = ("C3", "Cz", "C4")


@dataclass
class Planted:
    """EEG in microvolts, with a cue every 5 s. For 4 s after each, an 11 Hz rhythm weakens on the opposite side.

    ``erd`` is the share by which it weakens, and ``origin`` is the first sample's time stamp.
    """

    n_trials: int = 20
    sfreq: float = 100.0
    seed: int = 0
    erd: float = 0.6
    origin: float = 1000.0
    names: tuple = NAMES
    samples: np.ndarray = field(init=False)

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.labels = [("left", "right")[c] for _ in range(self.n_trials // 2) for c in rng.permutation(2)]
        self.onsets = np.round((2 + 5 * np.arange(self.n_trials)) * self.sfreq).astype(int)
        times = np.arange(self.onsets[-1] + round(5 * self.sfreq)) / self.sfreq
        strength = np.ones((len(times), len(self.names)))
        for onset, label in zip(self.onsets, self.labels, strict=True):
            opposite_channel = 2 if label == "left" else 0  # C4 or C3
            strength[onset : onset + round(4 * self.sfreq), opposite_channel] -= self.erd
        rhythm = np.sin(2 * np.pi * 11 * times[:, None] + rng.uniform(0, 6, len(self.names)))
        self.samples = (10 * strength * rhythm + 5 * rng.normal(size=strength.shape)).astype(np.float32)
        self.stamps = self.origin + times
        self.markers = [Marker(float(self.stamps[at]), text) for at, text in zip(self.onsets, self.labels, strict=True)]

    def during(self, trial, start, stop):
        """Return the slice of samples from ``start`` to ``stop`` seconds after a cue. Trials count from 0."""
        return slice(*(self.onsets[trial] + round(seconds * self.sfreq) for seconds in (start, stop)))

    def stamp_on_arrival(self, packet, jitter, stall=0.0, often=0.0, seed=0, back_dated=True):
        """Stamp as LSL does by default: the last of each ``packet`` samples gets the time of their push.

        A push is late by ``jitter`` seconds on average, and with the probability ``often`` by ``stall`` seconds more.
        The backlog then goes at once. Without ``back_dated``, all the samples of a packet share one stamp.
        """
        rng = np.random.default_rng(seed)
        push_time = -np.inf
        for start in range(0, len(self.stamps), packet):
            stamps = self.stamps[start : start + packet]
            is_stalled = stamps[-1] > push_time and rng.random() < often
            ready_time = stamps[-1] + rng.exponential(jitter)
            if is_stalled:
                ready_time += stall
            push_time = max(push_time + 1e-5, ready_time)
            stamps[:] = self._date_back(push_time, len(stamps)) if back_dated else push_time

    def fall_behind(self, stalls, speed, packet=5, jitter=0.001, seed=0):
        """Stamp on arrival, with stalls of {start: seconds}. Each backlog is sent at ``speed`` times real time."""
        rng = np.random.default_rng(seed)
        push_time = -np.inf
        stalls = sorted(stalls.items())
        for start in range(0, len(self.stamps), packet):
            stamps = self.stamps[start : start + packet]
            push_time = max(push_time + len(stamps) / self.sfreq / speed, stamps[-1] + rng.exponential(jitter))
            if stalls and stamps[-1] - self.origin >= stalls[0][0]:
                push_time += stalls.pop(0)[1]
            stamps[:] = self._date_back(push_time, len(stamps))

    def _date_back(self, push_time, n_samples):
        return push_time - np.arange(n_samples)[::-1] / self.sfreq

    def lose(self, *spans):
        """Remove these slices of samples, with their stamps."""
        kept = np.ones(len(self.stamps), bool)
        for span in spans:
            kept[span] = False
        self.samples = self.samples[kept]
        self.stamps = self.stamps[kept]


class ManualFeed:
    """A Feed that sends nothing by itself. The test puts samples and markers into its ``events``."""

    def __init__(self, names=NAMES, sfreq=100.0, unit="µV"):
        self.layout = StreamLayout("amp", tuple(names), sfreq, unit)

    def start(self, events):
        self.events = events

    def clock(self):
        return None

    def close(self):
        pass


def poll_until_idle(session):
    while session.poll(0):
        pass


def feed_eeg(session, feed, eeg, chunk=50, delay=0.0):
    """Feed the EEG in chunks, polling after each. Markers come ``delay`` seconds of signal after their samples."""
    markers = list(eeg.markers)
    for start in range(0, len(eeg.stamps), chunk):
        stamps = eeg.stamps[start : start + chunk]
        feed.events.put_samples(eeg.samples[start : start + chunk], stamps)
        while markers and markers[0].stamp + delay <= stamps[-1]:
            feed.events.put(markers.pop(0))
        poll_until_idle(session)
    for marker in markers:
        feed.events.put(marker)
    poll_until_idle(session)


class LSLSender:
    """An amplifier and a marker stream, which share one name as many do."""

    def __init__(self, name=None, names=NAMES, sfreq=100.0, source_id="", marker_type="string"):
        from mne_lsl import lsl

        self.name = name or f"amp {uuid4().hex[:8]}"
        info = lsl.StreamInfo(self.name, "EEG", len(names), sfreq, "float32", source_id)
        info.set_channel_names(list(names))
        self.eeg = lsl.StreamOutlet(info, 1024, 1200)
        self.cues = lsl.StreamOutlet(lsl.StreamInfo(self.name, "Markers", 1, 0.0, marker_type, source_id))

    def send(self, eeg, part=slice(None), markers=None):
        """Send a slice of the EEG, or none if ``part`` is None, and then these markers or else all of the EEG's."""
        assert self.eeg.wait_for_consumers(60)
        assert self.cues.wait_for_consumers(60)
        if part is not None:
            self.eeg.push_chunk(eeg.samples[part], eeg.stamps[part])
        for stamp, text in eeg.markers if markers is None else markers:
            self.cues.push_sample([text] if self.cues.dtype == "string" else np.array([int(text)]), stamp)

    def close(self):
        self.eeg = self.cues = None


def poll_until(session, condition):
    """Poll until ``condition()`` is true, and fail after a minute."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, list(session.notices)
        session.poll()
