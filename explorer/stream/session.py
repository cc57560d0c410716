"""Run one live session: record a feed, calibrate on its first trials, and decide each later trial as it ends.

The feed's threads only receive and record. All the rest happens inside ``Session.poll``, in the caller's thread::

    Feed -> EventQueue -> Cutter -> CalibrationTrials, until there are enough
               |            ^    -> OnlineDecoder -> Decision, from then on
               +> Recorder -+
"""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Self

import numpy as np

from explorer.checks import Floats, InputError
from explorer.decoder import Decoder
from explorer.decoder.online import OnlineDecoder, warm_up
from explorer.eeg.epoching.assembly import check_band
from explorer.eeg.epoching.trials import without_offsets
from explorer.notices import Notice, as_notice, format_list
from explorer.records import Dataset, Validation
from explorer.shell import command_line
from explorer.stream import lsl, quality
from explorer.stream.calibration import Calibration, CalibrationTrials
from explorer.stream.config import CALIBRATION_TRIALS, SessionConfig
from explorer.stream.cutting import Cue, Cutter, Trial
from explorer.stream.decided_trials import DecidedTrials
from explorer.stream.event_queue import WAITING, EventQueue, Feed, Marker
from explorer.stream.recorder import HEADER_FILE, Recorder, StreamLayout, new_folder

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamOutlet

DECODER_FILE = "decoder.npz"
ADAPTED_DECODER_FILE = "adapted-decoder.npz"
NOTABLE_SILENCE = 3.0  # seconds without a sample, from which the user is told
MAX_NOTICES = 1000


@dataclass(frozen=True)
class Decision:
    """What a Session decided about one trial.

    Attributes
    ----------
    trial : int
        The trial's number, from 1 after the calibration.
    prediction : str
        The class that was decided, as the markers spell it.
    probability : float
        The method's probability for that class.
    label : str
        The class that was cued.
    cue : int
        The cue's number, from 1, among all cues. Those of calibration trials and dropped trials count too.
    time : float
        The cue's time stamp, in seconds on the EEG's clock.
    calibration_trials : int or None
        How many trials the Decoder was calibrated on. None for a saved Decoder.

    Examples
    --------
    >>> decision = Decision(1, "left", 0.83, label="left", cue=41, time=1242.0, calibration_trials=40)
    >>> decision.prediction == decision.label
    True
    """

    trial: int
    prediction: str
    probability: float
    label: str
    cue: int
    time: float
    calibration_trials: int | None


class Session:
    """Live EEG that is being recorded and decoded. Get one from ``connect``, and use it in a ``with`` block.

    Recording goes on in the background. Trials are decided only while you iterate over the session or call ``poll``.

    Attributes
    ----------
    recording : pathlib.Path
        The BrainVision header of the recording, which ``explorer.load`` reads. The other files are beside it.
    decoder : Decoder or None
        The Decoder as it has adapted so far. None until it is calibrated.
    validation : Validation or None
        The calibration's cross-validated ``error``, ``interval`` and ``at_chance``. None before the calibration, for
        a saved Decoder, and if one class had too few trials.
    decisions : list of Decision
        All since the last calibration.
    notices : deque of Notice
        The last 1,000 messages about progress, and about what was dropped, changed or lost. Each is a string.

    Examples
    --------
    A program that shows its own cues, where ``show_arrow`` and ``show_feedback`` are yours::

        with explorer.stream.connect("MyAmp", markers=False) as session:
            for label in ["left", "right"] * 30:
                show_arrow(label)
                session.cue(label)
                end = time.monotonic() + 6
                while time.monotonic() < end:
                    for decision in session.poll():
                        show_feedback(decision.prediction)
    """

    def __init__(
        self,
        feed: Feed,
        config: SessionConfig | None = None,
        folder: str | os.PathLike[str] | None = None,
        *,
        outlet: "StreamOutlet | None" = None,
        wait: float = np.inf,
        notify: Callable[[str], None] | None = None,
    ) -> None:
        """Start the feed and record it. Without a config, nothing is decoded until ``begin`` is given one."""
        self.notices: deque[Notice] = deque(maxlen=MAX_NOTICES)
        self.config: SessionConfig | None = None
        self.decoder: Decoder | None = None
        self.calibration: Calibration | None = None
        self.decisions: list[Decision] = []
        self.n_calibration_needed = 0  # how many trials the calibration that is under way needs, or 0 if none is
        self._feed = feed
        self._outlet = outlet
        self._wait = wait
        self._listener = notify
        self._online_decoder: OnlineDecoder | None = None
        self._calibration_trials = CalibrationTrials()
        self._reported_cue_doubts: set[str] = set()
        self._is_silent = False
        self._has_checked_signal = False
        self._is_closed = False
        try:
            if config:
                config.match_stream(feed.layout, [])  # fail before there is a folder to leave behind
            self._recorder = Recorder(new_folder(folder), feed.layout)
        except BaseException:
            feed.close()
            raise
        self.recording = self._recorder.folder / HEADER_FILE
        self._events = EventQueue(self._recorder)
        self.cutter = Cutter(self._recorder, self._events, self._notify)
        self._decided_trials = DecidedTrials(self.cutter)
        feed.start(self._events)
        self._notify(Notice(f"Recording {feed.layout.name} in {self._recorder.folder}.", "progress"))
        if config:
            self.begin(config)

    @property
    def layout(self) -> StreamLayout:
        """The stream's description of itself, with the rate that is really used."""
        return replace(self._recorder.layout, sfreq=self._recorder.sfreq)

    @property
    def command(self) -> str:
        """The command line that makes this session's decisions again, from its recording."""
        words = ["bci-explorer", "run", str(self.recording), "--decoder", str(self.recording.with_name(DECODER_FILE))]
        if self.uses_saved_decoder and len(self.cutter.spellings) == 2:
            words += ["--classes", *map(lsl.printable, self.cutter.class_names)]
        return command_line([*words, "--predictions", "predictions.csv"])

    @property
    def uses_saved_decoder(self) -> bool:
        return self.config is not None and self.config.saved_decoder is not None

    @property
    def seconds_silent(self) -> float:
        """How long it is since a sample came."""
        return time.monotonic() - self._events.last_arrival

    @property
    def validation(self) -> Validation | None:
        return self.calibration.validation if self.calibration else None

    @property
    def n_calibration_usable(self) -> int:
        """How many trials a calibration could use now."""
        return self._calibration_trials.n_usable

    def begin(self, config: SessionConfig) -> None:
        """Start treating cues as trials, to calibrate on or for a saved Decoder to decide."""
        notices: list[str] = []
        self._online_decoder, channels, window = config.match_stream(self.layout, notices)
        self.config = config
        self.decoder = config.saved_decoder
        self.cutter.classes = config.classes
        self.cutter.channels = channels
        self.cutter.window = window
        self._recorder.update_header(channels=channels, saved_decoder=self.uses_saved_decoder)
        if config.saved_decoder is not None:
            self._save(config.saved_decoder, DECODER_FILE)
            warm_up(config.saved_decoder)
        else:
            self.n_calibration_needed = config.calibration_trials
            text = f"Calibrating on the first {self.n_calibration_needed} trials of {format_list(channels, 64)}."
            notices.append(Notice(text, "progress"))
        for notice in notices:
            self._notify(notice)

    def add_trials(self, n: int) -> None:
        """Calibrate again, on every trial so far and ``n`` more. No decision is made meanwhile.

        Parameters
        ----------
        n : int
            How many trials to add. If a calibration is under way, it is extended by so many.

        Raises
        ------
        InputError
            If the session started from a saved Decoder, or the total would be over 2000.
        """
        if self.config is None or self.uses_saved_decoder:
            raise InputError(
                "Trials can be added only to a calibration that was begun in this session. "
                "Start calibrating, without a saved Decoder."
            )
        self.n_calibration_needed = CALIBRATION_TRIALS.check(
            max(self.n_calibration_needed, self.n_calibration_usable) + max(n, 1)
        )
        if self.decoder:
            self._recorder.update_header(decided=len(self.decisions))

    def cue(self, label: str, ago: float = 0.0) -> float | None:
        """Mark a cue that your program has shown. Any thread may call this.

        Parameters
        ----------
        label : str
            One of the session's two classes. Any other text is only recorded.
        ago : float, default 0.0
            How many seconds ago the cue appeared.

        Returns
        -------
        float or None
            The ``time`` that the cue's Decision will have. None if no EEG has come yet, so that the cue is ignored.
        """
        stamp, doubt = self._events.latency.stamp_now(time.monotonic(), self._feed.clock(), self.layout.name)
        if not np.isfinite(stamp):
            self._events.put(Notice("A cue was shown before any EEG had come, so it gives no trial.", "left_out"))
            return None
        if doubt and doubt not in self._reported_cue_doubts:
            self._reported_cue_doubts.add(doubt)
            self._events.put(doubt)
        marker = Marker(stamp - ago, str(label))
        self._events.put(marker)
        return marker.stamp

    def withdraw_cue(self) -> None:
        """Drop the trial of the last ``cue``, because the person was interrupted. A trial that has ended stays."""
        self._events.put_event("cue_withdrawn")

    def poll(self, timeout: float = 0.1) -> list[Decision]:
        """Handle the samples and markers that have come, up to the next decision.

        Parameters
        ----------
        timeout : float, default 0.1
            The most seconds to wait if nothing has come. The wait ends with any sample or marker.

        Returns
        -------
        list of Decision
            One Decision, or none if no trial has ended. Further calls return any others that are ready.
        """
        if self._is_closed:
            raise InputError("This session is closed. Connect again.")
        self._events.has_news.wait(timeout)
        self._events.has_news.clear()
        self._report_silence()
        for trial in self.cutter.trials():
            decision = self._use_trial(trial)
            if decision is not None:
                self._events.has_news.set()  # more may be ready, so the next call must not wait
                return [decision]
        return []

    def __iter__(self) -> Iterator[Decision]:
        """Yield each Decision as it is made, until no EEG has come for ``wait`` seconds."""
        while True:
            decisions = self.poll()
            if not decisions and self.seconds_silent >= max(self._wait, NOTABLE_SILENCE):
                return
            yield from decisions

    def recent(self, seconds: float = quality.CHECKED_SECONDS) -> Floats:
        """Return the last seconds of every channel, (n_channels, n_times), in volts."""
        end = self._recorder.n_times
        return self._recorder.read(max(end - round(seconds * self._recorder.sfreq), 0), end)

    def dataset(self, *, signals: bool = False) -> Dataset | None:
        """Return the features of the calibration trials and of those decided since, for ``explorer.replay``.

        Parameters
        ----------
        signals : bool, default False
            Whether to include each trial's EEG, which some methods need. With a saved Decoder it is never included.

        Returns
        -------
        Dataset or None
            None until a trial has been decided, and if the session's method takes the EEG in place of features.
        """
        if self._online_decoder is None:
            return None
        return self._decided_trials.dataset(self._online_decoder, self.calibration, self.layout, signals=signals)

    def close(self) -> None:
        """Stop receiving, finish the recording, and save the Decoder as it has adapted. Closing twice does no harm."""
        if self._is_closed:
            return
        self._is_closed = True
        self._outlet = None
        self._feed.close()
        try:
            self.cutter.close()
            if self.decoder and self.decisions:
                self._save(self.decoder, ADAPTED_DECODER_FILE)
        finally:
            self._recorder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _notify(self, message: str) -> None:
        """Keep a notice and pass it on, unless it repeats the last one."""
        notice = as_notice(message)
        if not self.notices or notice != self.notices[-1]:
            self.notices.append(notice)
            if self._listener:
                self._listener(notice)

    def _report_silence(self) -> None:
        is_silent = self.seconds_silent > NOTABLE_SILENCE
        if is_silent == self._is_silent:
            return
        self._is_silent = is_silent
        if self.cutter.clock.stopped:  # the cutter reports a sender that has gone, and its return
            return
        if is_silent:
            self._notify(f"No EEG has come for {NOTABLE_SILENCE:g} s. Check the amplifier. " + WAITING)
        else:
            self._notify(Notice(f"{self.layout.name} is back."))

    def _save(self, decoder: Decoder, file_name: str) -> None:
        try:
            decoder.save(self._recorder.folder / file_name)
        except InputError as error:  # as for a user's own method, which cannot be saved but can still decode
            self._notify(Notice(f"{file_name} is not saved. ", "warning") + error.notice)

    def _use_trial(self, trial: Trial) -> Decision | None:
        """Drop a trial, add it to the calibration, or decide it."""
        if not self._has_checked_signal:
            self._has_checked_signal = True
            self._check_signal(trial.cue)
        if trial.broken.any() and not self._accept_broken(trial):
            return None
        self.cutter.keep(trial.cue)
        self._calibration_trials.add(trial)  # a decided trial too, for `add_trials`
        if not self.n_calibration_needed:
            return self._decide(trial)
        if self.n_calibration_usable >= self.n_calibration_needed:
            try:
                self._calibrate(trial.cue)
            except InputError as error:
                self._notify(Notice(error.notice + " Gathering more trials.", "warning"))
        return None

    def _accept_broken(self, trial: Trial) -> bool:
        """Drop a trial with broken channels and return False, unless the calibration may yet leave them out."""
        if trial.broken.all():
            self.cutter.drop(trial.cue, "every channel is NaN, flat or saturated")
            return False
        fault = f"{format_list(compress(self.cutter.channels, trial.broken), 6)} is NaN, flat or saturated"
        if self.decoder:
            remedy = "If that lasts, refit the electrode, or calibrate anew without it"
            self.cutter.drop(trial.cue, Notice(f"{fault}. {remedy}", option="channels"))
            return False
        outcome = "The calibration leaves this trial out, or leaves the channel out if most trials have this fault."
        self._notify(Notice(f"{fault}. {outcome}", "left_out"))
        return True

    def _check_signal(self, first_cue: Cue) -> None:
        """Refuse a band that the real rate cannot carry, and warn of electrodes that look faulty."""
        assert self.config
        signal = self.cutter.signal([first_cue])
        band = self._online_decoder.band if self._online_decoder else self.config.recipe.trial_spec.band
        check_band(band, signal)

        stop = min(first_cue.sample + round(quality.CHECKED_SECONDS * signal.sfreq), signal.n_times)
        stretch = signal.read(first_cue.sample, stop)
        if stretch.shape[1] < signal.sfreq:  # less than a second
            return
        channels = self.cutter.channels
        faults = quality.faults(stretch[signal.rows(channels)], signal.sfreq)
        faulty = [f"{name} ({fault})" for name, fault in zip(channels, faults, strict=True) if fault]
        if faulty:
            self._notify(Notice(f"Check the electrodes: {format_list(faulty)}.", "warning"))

    def _calibrate(self, last_cue: Cue) -> None:
        assert self.config
        calibration = self._calibration_trials.calibrate(self.cutter, self.config)
        self.calibration = calibration
        self._online_decoder = OnlineDecoder(calibration.decoder, self.cutter.class_names, [])
        self.decoder = calibration.decoder
        self.n_calibration_needed = 0
        self.decisions = []
        self._decided_trials = DecidedTrials(self.cutter)
        self._save(calibration.decoder, DECODER_FILE)
        self._recorder.update_header(channels=self.cutter.channels, test_from=last_cue.sample + 1, decided=None)
        for notice in calibration.decoder.notices_:
            if as_notice(notice).kind != "summary":
                self._notify(notice)
        self._notify(Notice(str(calibration), "progress"))

    def _decide(self, trial: Trial) -> Decision:
        assert self._online_decoder
        cue = trial.cue
        notices: list[str] = []
        sfreq = self._recorder.sfreq
        data = trial.data if self._online_decoder.keep_offsets else without_offsets(trial.data, sfreq)
        prediction = self._online_decoder.step(data, sfreq, cue.class_index, notices)
        decision = Decision(
            trial=len(self.decisions) + 1,
            prediction=self.cutter.class_name(prediction.class_index),
            probability=prediction.probability,
            label=self.cutter.class_name(cue.class_index),
            cue=cue.number,
            time=cue.stamp,
            calibration_trials=len(self.calibration.cues) if self.calibration else None,
        )
        if self._outlet:
            self._outlet.push_sample([decision.prediction])
        self._recorder.write_decision(asdict(decision))
        self.decisions.append(decision)
        self._decided_trials.add(cue, prediction.features)
        for notice in notices:
            self._notify(notice)
        return decision
