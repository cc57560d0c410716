"""Send recordings, or simulated EEG, as an amplifier would: over LSL, or straight into a session in this process."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats, InputError, Ints, refuse_unknown_keywords
from explorer.eeg.channels import choose_channels
from explorer.eeg.class_labels import SEAM
from explorer.eeg.epoching.trials import align_epochs_to_cue
from explorer.eeg.epoching.units import typical_size
from explorer.eeg.files.opening import open_all
from explorer.eeg.read_options import ReadOptions
from explorer.eeg.recordings import Recording, Signal
from explorer.knobs import Knob
from explorer.notices import Notice, format_list
from explorer.simulate.recording import simulate_recording
from explorer.stream import lsl
from explorer.stream.event_queue import EventQueue, Marker
from explorer.stream.recorder import StreamLayout

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamOutlet

DEFAULT_NAME = "bci-explorer"
SPEED = Knob("speed", "Speed", "", 1.0, limits=(0.01, 1000))
DEMONSTRATION_SPEED = 12  # 40 trials then calibrate in 20 s
DEMONSTRATION_TRIALS = 30
N_SIMULATED_SESSIONS = 3

CHUNK_INTERVAL = 0.02  # seconds between chunks, by the wall clock
PAUSE = 1.0  # seconds that are left between files, and at each seam
LINGER = 2.0  # seconds for a reader to open the markers too, and at the end to take the rest
SAMPLES_FOR_UNIT = 1000
LARGEST_SIZE_IN_VOLTS = 1e-3  # a signal whose typical size is larger is taken to be in microvolts


class Chunk(NamedTuple):
    """The samples that are sent at one time, and the markers among them."""

    samples: NDArray[np.float32]
    """(n_times, n_channels), in microvolts."""
    times: Floats
    """In seconds of signal from the start of the playback, as are the markers' stamps."""
    markers: list[Marker]


class Playback:
    """Recordings as one run of chunks, with the EEG channels that they share and all their events.

    The arguments are as for ``play``.
    """

    def __init__(
        self,
        sources: object = None,
        *,
        labels: object = None,
        channels: Sequence[str] | None = None,
        read_options: ReadOptions | None = None,
    ) -> None:
        if sources is None:
            sources = [simulate_recording(0, session) for session in range(N_SIMULATED_SESSIONS)]
        recordings, _ = open_all(sources, None, labels, read_options or ReadOptions())
        self.notices = [f"{recording.name}: " + notice for recording in recordings for notice in recording.notices]
        signals = [_as_signal(recording) for recording in recordings]
        rates = sorted({signal.sfreq for signal in signals})
        if len(rates) > 1:
            raise InputError(
                f"The files have the rates {format_list(rates)} Hz, but a stream has only one. Play them separately."
            )
        self.sfreq = rates[0]
        self._signals = [align_epochs_to_cue(signal, None, self.notices) for signal in signals]
        self.channels = choose_channels(signals, channels, self.notices)

    def chunks(self, seconds: float) -> Iterator[Chunk]:
        """Yield everything, in chunks of about this much signal."""
        chunk_size = max(round(seconds * self.sfreq), 2)
        start_time = 0.0
        for signal in self._signals:
            rows = signal.rows(self.channels)
            to_microvolts = _factor_to_microvolts(signal, rows)
            for first, last, events in _stretches(signal):
                onsets = signal.onsets[events]
                # An epoch may begin after its cue. It is then padded with NaN, so that the cue has a sample.
                padded_first = min([first, *onsets.tolist()])
                for start in range(padded_first, last, chunk_size):
                    stop = min(start + chunk_size, last)
                    samples = np.full((stop - start, len(rows)), np.nan, np.float32)
                    if stop > first:
                        n_padded = max(first - start, 0)
                        samples[n_padded:] = to_microvolts * signal.read(start + n_padded, stop)[rows].T
                    times = start_time + (np.arange(start, stop) - padded_first) / self.sfreq
                    markers = [
                        Marker(times[signal.onsets[event] - start], signal.labels[event])
                        for event in events[(onsets >= start) & (onsets < stop)]
                    ]
                    yield Chunk(samples, times, markers)
                start_time += (last - padded_first) / self.sfreq + PAUSE

    def paced_chunks(self, speed: float, stop: threading.Event) -> Iterator[Chunk]:
        """Yield each chunk when its last sample is due, until ``stop`` is set."""
        began = time.monotonic()
        for chunk in self.chunks(CHUNK_INTERVAL * speed):
            due = began + chunk.times[-1] / speed
            if stop.wait(max(due - time.monotonic(), 0)):
                return
            yield chunk


def _as_signal(recording: Recording) -> Signal:
    if not isinstance(recording, Signal):
        raise InputError(f"{recording.name} holds features or covariances, which cannot be sent. Give the EEG itself.")
    return recording


def _factor_to_microvolts(signal: Signal, rows: Sequence[int]) -> float:
    """Tell volts from microvolts by the size of some samples from the middle of the signal."""
    middle = signal.n_times // 2
    excerpt = np.nan_to_num(signal.read(middle, min(middle + SAMPLES_FOR_UNIT, signal.n_times)))
    return 1e6 if typical_size(excerpt[None, rows]) < LARGEST_SIZE_IN_VOLTS else 1.0


def _stretches(signal: Signal) -> Iterator[tuple[int, int, Ints]]:
    """Yield the start, the stop and the indices of the events of each epoch, or of each stretch between seams."""
    is_sent = np.array([bool(label) and not SEAM.fullmatch(label) for label in signal.labels], bool)
    is_sent &= signal.bounds[:, 0] < signal.bounds[:, 1]
    is_sent[list(signal.rejected)] = False
    edges = [0, *signal.seams, signal.n_times]
    spans = np.unique(signal.bounds, axis=0).tolist() if signal.epoched else pairwise(edges)
    for first, last in spans:
        yield first, last, np.flatnonzero(is_sent & (signal.bounds[:, 0] == first))


@refuse_unknown_keywords
def play(
    sources: object = None,
    *,
    speed: float = 1.0,
    name: str = DEFAULT_NAME,
    stop: threading.Event | None = None,
    notify: Callable[[str], None] | None = None,
    labels: object = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    tmin: float | None = None,
    data_name: str | None = None,
    label_name: str | None = None,
    axes: str | None = None,
    rows: str | None = None,
    ch_names: Sequence[str] | None = None,
    roles: Mapping[str, str] | Sequence[str] | None = None,
) -> None:
    """Send recordings as two LSL streams, "NAME EEG" in microvolts and "NAME cues".

    It starts when the EEG has a reader, and returns when all has been sent. The streams can be found from the local
    network, unless your LSL configuration says otherwise.

    Parameters
    ----------
    sources : path, mne.io.Raw, mne.Epochs, array or a list of them, optional
        Anything with EEG signals that ``explorer.load`` takes, all at one sampling rate. By default, three simulated
        sessions of left and right hand imagery.
    speed : float, default 1.0
        How many times faster than real time, from 0.01 to 1000. The time stamps keep the recording's own pace.
    name : str, default "bci-explorer"
        The start of both streams' names.
    stop : threading.Event, optional
        Set it from another thread to end the playback early.
    notify : callable, optional
        Called with each notice, which is a string.
    labels : path, sequence or a list of them, optional
        A label file or a sequence of labels, for each recording that has none.
    channels : sequence of str, optional
        The channels to send. By default, the EEG channels that all the recordings have.
    sfreq : float, optional
        The sampling rate in Hz, for a file that does not state one.
    tmin : float, optional
        When each epoch starts, in seconds after its cue.
    data_name, label_name : str, optional
        The variable, sheet, column or stream that holds the EEG, and the one that holds the labels.
    axes : str, optional
        The order of a bare array's axes, such as "samples,channels,trials".
    rows : {"samples", "trials"}, optional
        What the rows of a table are.
    ch_names : sequence of str, optional
        Channel names, for an array that has none.
    roles : dict of str to str, optional
        The role of any column, variable, channel or stream, by its name, where the one that was detected is wrong:
        "data", "label", "cue", "time", "trial" or "ignore". ``bci-explorer inspect`` lists the names and their roles.

    Examples
    --------
    Run this in one process, and ``connect()`` in another::

        explorer.stream.play(["day1.edf", "day2.edf"], speed=10, notify=print)
    """
    speed = SPEED.check(speed)
    stop = stop or threading.Event()
    notify = notify or (lambda notice: None)
    library = lsl.library()
    read_options = ReadOptions(
        sfreq=sfreq,
        tmin=tmin,
        data_name=data_name,
        label_name=label_name,
        axes=axes,
        rows=rows,
        ch_names=None if ch_names is None else tuple(ch_names),
        roles=roles,
    )
    playback = Playback(sources, labels=labels, channels=channels, read_options=read_options)
    cue_outlet = lsl.marker_outlet(f"{name} cues", f"{name} cues {os.getpid()}")
    eeg_outlet = lsl.eeg_outlet(f"{name} EEG", f"{name} EEG {os.getpid()}", playback.channels, playback.sfreq)
    for notice in playback.notices:
        notify(notice)

    details = f"{len(playback.channels)} channels, {playback.sfreq:g} Hz"
    notify(Notice(f"The streams are “{name} EEG” ({details}) and “{name} cues”. Waiting for a reader.", "waiting"))
    _wait_for_reader(eeg_outlet, stop, seconds=np.inf)
    _wait_for_reader(cue_outlet, stop, seconds=LINGER)

    notify(Notice("Playing.", "progress"))
    start_stamp = library.local_clock()
    for samples, times, markers in playback.paced_chunks(speed, stop):
        for marker in markers:
            cue_outlet.push_sample([marker.text], start_stamp + marker.stamp)
        if len(times) > 1:
            eeg_outlet.push_chunk(samples, start_stamp + times)
        else:
            eeg_outlet.push_sample(samples[0], start_stamp + times[0])
    stop.wait(LINGER)


def _wait_for_reader(outlet: "StreamOutlet", stop: threading.Event, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not outlet.has_consumers:
        if stop.wait(0.05) or time.monotonic() > deadline:
            return


class Demonstration:
    """A Feed of the simulated EEG that ``play`` sends, handed over within this process. It opens no socket."""

    def __init__(self, speed: float) -> None:
        self._playback = Playback()
        self._speed = speed
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self.layout = StreamLayout("Simulated EEG", tuple(self._playback.channels), self._playback.sfreq, "µV")

    def start(self, events: EventQueue) -> None:
        self._thread = threading.Thread(target=self._send, args=(events,), daemon=True)
        self._thread.start()

    def clock(self) -> None:
        return None

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()

    def _send(self, events: EventQueue) -> None:
        try:
            for samples, times, markers in self._playback.paced_chunks(self._speed, self._stop):
                for marker in markers:
                    events.put(marker)
                events.put_samples(samples, times)
            events.put_event("eeg_stopped")
        except Exception as error:  # the session raises it again, in its own thread
            events.put(error)
