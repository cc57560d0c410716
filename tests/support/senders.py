"""EEG with a planted answer, and two ways to send it: by hand, and over LSL. The benchmarks use this too."""

import time
from dataclasses import dataclass, field
from uuid import uuid4

import numpy as np

from explorer.stream.event_queue import Marker
from explorer.stream.recorder import StreamLayout

NAMES = ("C3", "Cz", "C4")


@dataclass
class Planted:
    """In microvolts. For 4 s after a cue, a 11 Hz rhythm weakens under the other side's electrode."""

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
            strength[onset : onset + round(4 * self.sfreq), 2 * (label == "left")] -= self.erd
        rhythm = np.sin(2 * np.pi * 11 * times[:, None] + rng.uniform(0, 6, len(self.names)))
        self.samples = (10 * strength * rhythm + 5 * rng.normal(size=strength.shape)).astype(np.float32)
        self.stamps = self.origin + times
        self.markers = [Marker(float(self.stamps[at]), text) for at, text in zip(self.onsets, self.labels, strict=True)]

    def during(self, trial, start, stop):
        """The samples from and to so many seconds after a cue, counted from 0."""
        return slice(*(self.onsets[trial] + round(seconds * self.sfreq) for seconds in (start, stop)))

    def stamp_on_arrival(self, packet, jitter, stall=0.0, often=0.0, seed=0, back_dated=True):
        """As LSL does by default: a packet's last sample gets the time of its push, which a stall may hold up."""
        rng, free = np.random.default_rng(seed), -np.inf
        for at in range(0, len(self.stamps), packet):
            own = self.stamps[at : at + packet]
            stalls = own[-1] > free and rng.random() < often
            free = max(free + 1e-5, own[-1] + rng.exponential(jitter) + stall * stalls)
            own[:] = free - back_dated * np.arange(len(own))[::-1] / self.sfreq

    def fall_behind(self, stalls, speed, packet=5, jitter=0.001, seed=0):
        """Stamp on arrival, with stalls of {at: seconds}, after which the backlog goes at so many times real time."""
        rng, free, stalls = np.random.default_rng(seed), -np.inf, sorted(stalls.items())
        for at in range(0, len(self.stamps), packet):
            own = self.stamps[at : at + packet]
            free = max(free + len(own) / self.sfreq / speed, own[-1] + rng.exponential(jitter))
            if stalls and own[-1] - self.origin >= stalls[0][0]:
                free += stalls.pop(0)[1]
            own[:] = free - np.arange(len(own))[::-1] / self.sfreq

    def lose(self, *spans):
        kept = np.ones(len(self.stamps), bool)
        for span in spans:
            kept[span] = False
        self.samples, self.stamps = self.samples[kept], self.stamps[kept]


class ByHand:
    """A Feed whose inbox the test fills."""

    def __init__(self, names=NAMES, sfreq=100.0, unit="µV"):
        self.layout = StreamLayout("amp", tuple(names), sfreq, unit)

    def start(self, events):
        self.events = events

    def clock(self):
        return None

    def close(self):
        pass


def settle(session):
    while session.poll(0):
        pass


def hand_over(session, feed, eeg, chunk=50, delay=0.0):
    """Markers come ``delay`` seconds of signal after their samples."""
    markers = list(eeg.markers)
    for at in range(0, len(eeg.stamps), chunk):
        feed.events.samples(eeg.samples[at : at + chunk], stamps := eeg.stamps[at : at + chunk])
        while markers and markers[0].stamp + delay <= stamps[-1]:
            feed.events.put(markers.pop(0))
        settle(session)
    for marker in markers:
        feed.events.put(marker)
    settle(session)


class OverLSL:
    """An amplifier and a marker stream, which share one name as many do."""

    def __init__(self, name=None, names=NAMES, sfreq=100.0, source_id="", marker_type="string"):
        from mne_lsl import lsl

        self.name = name or f"amp {uuid4().hex[:8]}"
        info = lsl.StreamInfo(self.name, "EEG", len(names), sfreq, "float32", source_id)
        info.set_channel_names(list(names))
        self.eeg = lsl.StreamOutlet(info, 1024, 1200)
        self.cues = lsl.StreamOutlet(lsl.StreamInfo(self.name, "Markers", 1, 0.0, marker_type, source_id))

    def send(self, eeg, part=slice(None), markers=None):
        assert self.eeg.wait_for_consumers(60)
        assert self.cues.wait_for_consumers(60)
        if part is not None:
            self.eeg.push_chunk(eeg.samples[part], eeg.stamps[part])
        for stamp, text in eeg.markers if markers is None else markers:
            self.cues.push_sample([text] if self.cues.dtype == "string" else np.array([int(text)]), stamp)

    def close(self):
        self.eeg = self.cues = None


def follow(session, until):
    """Poll until that is true."""
    deadline = time.monotonic() + 60
    while not until():
        assert time.monotonic() < deadline, list(session.notices)
        session.poll()
