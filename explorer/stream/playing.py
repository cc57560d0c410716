"""Recordings, or simulated EEG, sent as an amplifier would send them."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from explorer.checks import Floats, InputError
from explorer.eeg.channels import choose_channels
from explorer.eeg.class_labels import SEAM
from explorer.eeg.epoching.trials import align_epochs_to_cue
from explorer.eeg.epoching.units import typical_size
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.recordings import Signal
from explorer.knobs import Knob
from explorer.notices import format_list
from explorer.simulate.recording import simulate_recording
from explorer.stream import lsl
from explorer.stream.event_queue import EventQueue, Marker
from explorer.stream.recorder import StreamLayout

NAME = "bci-explorer"
SPEED = Knob("speed", "Speed", "", 1.0, limits=(0.01, 1000))
DEMONSTRATION_SPEED, DEMONSTRATION_TRIALS = 12, 30  # 40 trials then calibrate in 20 s
TICK = 0.02  # seconds between chunks, by the wall clock
PAUSE = 1.0  # seconds that are left between files, and at each seam
LINGER = 2.0  # seconds for a reader to open the markers too, and at the end to take the rest


class Chunk(NamedTuple):
    samples: Any
    """(n_times, n_channels), in microvolts."""
    times: Floats
    """In seconds of signal from the start."""
    markers: list[Marker]


class Playback:
    """The EEG channels that the recordings share, and all their events."""

    def __init__(
        self, sources: Any = None, *, labels: Any = None, channels: Sequence[str] | None = None, **read_options: Any
    ) -> None:
        if unknown := read_options.keys() - {field.name for field in fields(ReadOptions)}:
            raise InputError(f"Unknown option {format_list(sorted(unknown))}. See help(explorer.stream.play).")
        if sources is None:
            sources = [simulate_recording(0, session) for session in range(3)]
        recordings: list[Any] = open_all(sources, None, labels, ReadOptions(**read_options))[0]
        self.notices = [f"{own.name}: " + notice for own in recordings for notice in own.notices]
        for other in (own for own in recordings if not isinstance(own, Signal)):
            raise InputError(f"{other.name} holds features or covariances, which cannot be sent. Give the EEG itself.")
        if len(rates := sorted({own.sfreq for own in recordings})) > 1:
            raise InputError(
                f"The files have the rates {format_list(rates)} Hz, and a stream has one. Play them apart."
            )
        self._signals = [align_epochs_to_cue(own, None, self.notices) for own in recordings]
        self.sfreq, self.channels = rates[0], choose_channels(recordings, channels, self.notices)

    def chunks(self, seconds: float) -> Iterator[Chunk]:
        """Of about this much signal each."""
        size, origin = max(round(seconds * self.sfreq), 2), 0.0
        for signal in self._signals:
            rows = signal.rows(self.channels)
            middle = np.nan_to_num(signal.read(signal.n_times // 2, min(signal.n_times // 2 + 1000, signal.n_times)))
            scale = 1e6 if typical_size(middle[None, rows]) < 1e-3 else 1.0  # volts, or microvolts already
            for first, last, events in _stretches(signal):
                start = min([first, *signal.onsets[events].tolist()])  # an epoch may begin after its cue
                for at in range(start, last, size):
                    until = min(at + size, last)
                    samples = np.full((until - at, len(rows)), np.nan, np.float32)
                    if until > first:
                        samples[max(first - at, 0) :] = scale * signal.read(max(at, first), until)[rows].T
                    now = events[(signal.onsets[events] >= at) & (signal.onsets[events] < until)]
                    markers = [Marker(origin + (signal.onsets[i] - start) / self.sfreq, signal.labels[i]) for i in now]
                    yield Chunk(samples, origin + (np.arange(at, until) - start) / self.sfreq, markers)
                origin += (last - start) / self.sfreq + PAUSE

    def paced(self, speed: float, stop: threading.Event) -> Iterator[Chunk]:
        """Each when its last sample is due."""
        began = time.monotonic()
        for chunk in self.chunks(TICK * speed):
            if stop.wait(max(began + chunk.times[-1] / speed - time.monotonic(), 0)):
                return
            yield chunk


def _stretches(signal: Signal) -> Iterator[tuple[int, int, Any]]:
    """Each epoch, or each stretch between seams, with its events."""
    named = np.array([bool(label) and not SEAM.fullmatch(label) for label in signal.labels], bool)
    named &= signal.bounds[:, 0] < signal.bounds[:, 1]
    named[list(signal.rejected)] = False
    edges = [0, *signal.seams, signal.n_times]
    spans = np.unique(signal.bounds, axis=0).tolist() if signal.epoched else pairwise(edges)
    for first, last in spans:
        yield first, last, np.flatnonzero(named & (signal.bounds[:, 0] == first))


def play(
    sources: Any = None,
    *,
    speed: float = 1.0,
    name: str = NAME,
    stop: threading.Event | None = None,
    notify: Callable[[str], None] | None = None,
    **options: Any,
) -> None:
    """Send recordings as the LSL streams "NAME EEG" and "NAME cues". It starts when the EEG has a reader.

    Parameters
    ----------
    sources : as for ``load``. Without any, three simulated sessions of left and right hand imagery.
    speed : how many times faster than real time. The time stamps keep the recording's own pace.
    stop : ends it early, when set from another thread.
    notify : called with each notice.
    options : ``labels``, ``channels`` and the answers that ``load`` takes, such as ``sfreq``.
    """
    speed, stop, notify = SPEED.check(speed), stop or threading.Event(), notify or (lambda notice: None)
    library, playback = lsl.library(), Playback(sources, **options)
    cues = lsl.marker_outlet(f"{name} cues", f"{name} cues {os.getpid()}")
    eeg = lsl.eeg_outlet(f"{name} EEG", f"{name} EEG {os.getpid()}", playback.channels, playback.sfreq)
    for notice in playback.notices:
        notify(notice)
    about = f"{len(playback.channels)} channels, {playback.sfreq:g} Hz"
    notify(f"The streams are “{name} EEG” ({about}) and “{name} cues”. Waiting for a reader.")
    while not (eeg.has_consumers or stop.wait(0.05)):
        pass
    deadline = time.monotonic() + LINGER
    while not (cues.has_consumers or stop.wait(0.05) or time.monotonic() > deadline):
        pass
    notify("Playing.")
    origin = library.local_clock()
    for samples, times, markers in playback.paced(speed, stop):
        for marker in markers:
            cues.push_sample([marker.text], origin + marker.stamp)
        if len(times) > 1:
            eeg.push_chunk(samples, origin + times)
        else:
            eeg.push_sample(samples[0], origin + times[0])
    stop.wait(LINGER)


class Demonstration:
    """A Feed of what ``play`` would send, handed over within this process. It opens no socket."""

    def __init__(self, speed: float, sources: Any = None) -> None:
        self._playback, self._speed, self._stop = Playback(sources), speed, threading.Event()
        self._thread: threading.Thread | None = None
        self.layout = StreamLayout("Simulated EEG", tuple(self._playback.channels), self._playback.sfreq, "µV")

    def start(self, events: EventQueue) -> None:
        def send() -> None:
            try:
                for samples, times, markers in self._playback.paced(self._speed, self._stop):
                    for marker in markers:
                        events.put(marker)
                    events.samples(samples, times)
                events.turn("stopped")
            except Exception as error:  # the session raises it
                events.put(error)

        self._thread = threading.Thread(target=send, daemon=True)
        self._thread.start()

    def clock(self) -> None:
        return None

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
