"""One sitting: record a feed, calibrate on its first trials, and judge each later one as it ends."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import compress
from typing import Any, Self

import numpy as np

from explorer.checks import Floats, InputError
from explorer.decoder import Decoder
from explorer.decoder.online import OnlineDecoder, warm_up
from explorer.eeg.class_labels import left_class, meaning
from explorer.eeg.epoching.assembly import check_band
from explorer.eeg.epoching.selection import Selection
from explorer.eeg.epoching.trials import cut_trials, lead_samples
from explorer.notices import Notice, as_notice, format_list
from explorer.records import Dataset, Signals, Validation
from explorer.shell import command_line
from explorer.stream import lsl, quality
from explorer.stream.calibration import Calibration, Gathered
from explorer.stream.config import CALIBRATION_TRIALS, SessionConfig
from explorer.stream.cutting import Cue, Cutter, Trial
from explorer.stream.event_queue import WAITING, EventQueue, Feed, Marker
from explorer.stream.recorder import HEADER, Recorder, StreamLayout, new_folder

CALIBRATED, ADAPTED = "decoder.npz", "adapted-decoder.npz"
SILENCE = 3.0  # seconds without a sample that are worth a notice
RECENT = 4.0  # seconds of signal that a channel is judged by


@dataclass(frozen=True)
class Decision:
    trial: int
    """From 1, after the calibration."""
    prediction: str
    """A class, as the markers spell it."""
    probability: float
    """Of that class."""
    label: str
    """The class that was cued."""
    cue: int
    """From 1, among all cues: those that calibrated or were dropped too."""
    time: float
    """The cue's time stamp, on the EEG's clock."""
    calibration_trials: int | None
    """None for a saved Decoder."""


class Session:
    """What ``connect`` returns. Iterating over it gives each Decision as it is made. Use it in a ``with`` block.

    Attributes
    ----------
    recording : the path of the recording's header. The other files are beside it.
    decoder : as it is now, or None until it is calibrated.
    validation : the calibration's cross-validated ``error``, ``interval`` and ``at_chance``, if it had enough trials.
    decisions : all since the last calibration.
    notices : the latest of what was dropped, changed or lost.
    """

    def __init__(
        self,
        feed: Feed,
        config: SessionConfig | None = None,
        folder: str | os.PathLike[str] | None = None,
        *,
        outlet: Any = None,
        wait: float = np.inf,
        notify: Callable[[str], None] | None = None,
    ) -> None:
        """Without a plan it only records, until ``begin``."""
        self.notices: deque[Notice] = deque(maxlen=1000)
        self.config: SessionConfig | None = None
        self.decoder: Decoder | None = None
        self.calibration: Calibration | None = None
        self.decisions: list[Decision] = []
        self.n_wanted = 0
        self._feed, self._outlet, self._wait, self._listener = feed, outlet, wait, notify
        self._running: OnlineDecoder | None = None
        self._gathered = Gathered()
        self._judged: list[tuple[Cue, Any]] = []  # with each one's features
        self._cached: dict[Cue, Any] = {}  # windows of EEG, only if they are asked for
        self._doubts: set[str] = set()
        self._silent = self._checked = self._closed = False
        try:
            if config:
                config.on(feed.layout, [])  # before there is a folder to leave behind
            self._recorder = Recorder(new_folder(folder), feed.layout)
        except BaseException:
            feed.close()
            raise
        self.recording, self._events = self._recorder.folder / HEADER, EventQueue(self._recorder)
        self.cutter = Cutter(self._recorder, self._events, self._notify)
        feed.start(self._events)
        self._notify(Notice(f"Recording {feed.layout.name} in {self._recorder.folder}.", "progress"))
        if config:
            self.begin(config)

    @property
    def layout(self) -> StreamLayout:
        return replace(self._recorder.layout, sfreq=self._recorder.sfreq)

    @property
    def command(self) -> str:
        """The command line that makes this session's decisions again, from its recording."""
        words = ["bci-explorer", "run", str(self.recording), "--decoder", str(self.recording.with_name(CALIBRATED))]
        if self.config and self.config.saved and len(self.cutter.spellings) == 2:
            words += ["--classes", *map(lsl.printable, map(self.cutter.name, range(2)))]
        return command_line([*words, "--predictions", "predictions.csv"])

    @property
    def silence(self) -> float:
        """Seconds since a sample came."""
        return time.monotonic() - self._events.newest[1]

    @property
    def validation(self) -> Validation | None:
        return self.calibration.validation if self.calibration else None

    @property
    def n_gathered(self) -> int:
        return len(self._gathered)

    def begin(self, config: SessionConfig) -> None:
        """From now on, cues are trials."""
        notices: list[str] = []
        self._running, channels, window = config.on(self.layout, notices)
        self.config, self.decoder = config, config.saved
        self.cutter.classes, self.cutter.channels, self.cutter.window = config.classes or (), channels, window
        self._recorder.describe(channels=channels, saved_decoder=bool(config.saved))
        if config.saved:
            self._save(config.saved, CALIBRATED)
            warm_up(config.saved)
        else:
            self.n_wanted = config.calibration_trials or 0
            notices.append(
                Notice(f"Calibrating on the first {self.n_wanted} trials of {format_list(channels, 64)}.", "progress")
            )
        for notice in notices:
            self._notify(notice)

    def add_trials(self, n: int) -> None:
        """Calibrate again on every trial so far and n more. No decision is made meanwhile."""
        if not self.config or self.config.saved:
            raise InputError("Only a calibration of this session can be added to. Start one without a saved Decoder.")
        self.n_wanted = CALIBRATION_TRIALS.check(max(self.n_wanted, self.n_gathered) + max(n, 1))
        if self.decoder:
            self._recorder.describe(decided=len(self.decisions))

    def cue(self, label: str, ago: float = 0.0) -> float | None:
        """Mark a cue that this program showed, now or so many seconds ago. Any thread may call this.

        It returns the ``time`` that the cue's Decision will have, or None if there has been no EEG to date it by.
        """
        stamp, doubt = self._events.arrivals.now(time.monotonic(), self._feed.clock())
        if not np.isfinite(stamp):
            self._events.put("A cue was shown before any EEG had come, so it is no trial.")
            return None
        if doubt and doubt not in self._doubts:
            self._doubts.add(doubt)
            self._events.put(f"{self.layout.name} {doubt}")
        self._events.put(marker := Marker(stamp - ago, str(label)))
        return marker.stamp

    def withdraw_cue(self) -> None:
        """Drop the trial of the last ``cue``, if it has not ended: the person was interrupted."""
        self._events.turn("withdrawn")

    def poll(self, timeout: float = 0.1) -> list[Decision]:
        """The next decision, if there is one by the time that something has come or this long has passed."""
        if self._closed:
            raise InputError("This session is closed. Connect again.")
        self._events.woken.wait(timeout)
        self._events.woken.clear()
        if self._silent != (silent := self.silence > SILENCE):
            self._silent = silent
            if not self.cutter.timing.over:  # or the cutter tells of it
                none = f"No EEG has come for {SILENCE:g} s. Check the amplifier. " + WAITING
                self._notify(none if silent else f"{self.layout.name} is back.")
        for trial in self.cutter.trials():
            if decision := self._use(trial):
                self._events.woken.set()  # more may be waiting
                return [decision]
        return []

    def __iter__(self) -> Iterator[Decision]:
        """It ends when no EEG has come for ``wait`` seconds."""
        while (found := self.poll()) or self.silence < max(self._wait, SILENCE):
            yield from found

    def recent(self, seconds: float = RECENT) -> Floats:
        """The last of the signal, (n_channels, n_times), in volts."""
        end = self._recorder.n_times
        return self._recorder.read(max(end - round(seconds * self._recorder.sfreq), 0), end)

    def dataset(self, *, signals: bool = False) -> Dataset | None:
        """The calibration's features and those of the trials since, for ``replay``. None while either is lacking.

        With ``signals`` it holds the EEG of each too, unless the Decoder is a saved one.
        """
        known = self._running and self._running.calibration_features
        if not (self.decoder and self._running and known and self._judged):
            return None
        order, classes = self._running.places, self.decoder.classes_
        names = tuple(meaning(self.cutter.name(order.index(place)), []) for place in range(2))
        cues, eeg = [cue for cue, _ in self._judged], None
        if signals and self.calibration:
            parts = (self._windows(own) for own in (self.calibration.cues, cues))
            eeg = Signals(
                next(parts), next(parts), self._recorder.sfreq, tuple(self.cutter.channels), left_class(names)
            )
        return Dataset(
            known[0],
            classes[known[1]],
            np.concatenate([features for _, features in self._judged]),
            classes[[order[cue.c] for cue in cues]],
            name=self.layout.name,
            class_names=names,
            feature_names=tuple(self.decoder.extractor_.get_feature_names_out()),  # type: ignore[union-attr]
            validation=self.validation,
            signals=eeg,
        )

    def close(self) -> None:
        """Stop receiving, and save the Decoder as it has adapted."""
        if self._closed:
            return
        self._closed, self._outlet = True, None
        self._feed.close()
        try:
            self.cutter.close()
            if self.decoder and self.decisions:
                self._save(self.decoder, ADAPTED)
        finally:
            self._recorder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *reason: object) -> None:
        self.close()

    def _notify(self, message: str) -> None:
        notice = as_notice(message)
        if not self.notices or notice != self.notices[-1]:
            self.notices.append(notice)
            if self._listener:
                self._listener(notice)

    def _save(self, decoder: Decoder, name: str) -> None:
        try:
            decoder.save(self._recorder.folder / name)
        except InputError as error:  # such as a user's own method, which can still decode
            self._notify(f"{name} is not saved. " + error.notice)

    def _windows(self, cues: list[Cue]) -> Any:
        assert self.cutter.window
        for cue in (cue for cue in cues if cue not in self._cached):
            cut = cut_trials(
                self.cutter.signal([cue]), Selection({0: -1}), self.cutter.channels, self.cutter.window, []
            )
            self._cached[cue] = cut.data[0, :, lead_samples(cut.sfreq) :]
        return np.array([self._cached[cue] for cue in cues])

    def _use(self, trial: Trial) -> Decision | None:
        cutter = self.cutter
        if not self._checked:
            self._check_channels(trial)
        broken = f"{format_list(compress(cutter.channels, trial.broken), 6)} is NaN, flat or saturated"
        if trial.broken.all() or (trial.broken.any() and self.decoder):
            why = Notice(
                f"{broken}. If that lasts, refit the electrode, or calibrate anew without it", option="channels"
            )
            cutter.drop(trial.cue, "every channel is NaN, flat or saturated" if trial.broken.all() else why)
            return None
        if trial.broken.any():
            self._notify(f"{broken}. Such trials are left out of the calibration; if most are so, the channel is.")
        cutter.keep(trial.cue)
        self._gathered.add(trial)
        if not self.n_wanted:
            return self._decide(trial)
        if self.n_gathered >= self.n_wanted:
            try:
                self._calibrate(trial.cue)
            except InputError as error:
                self._notify(error.notice + " Gathering more trials.")
        return None

    def _check_channels(self, trial: Trial) -> None:
        assert self.config
        self._checked, signal = True, self.cutter.signal([trial.cue])
        check_band(self._running.band if self._running else self.config.recipe.trial_spec.band, signal)
        start = trial.cue.sample
        stretch = signal.read(start, min(start + round(RECENT * signal.sfreq), signal.n_times))
        if stretch.shape[1] >= signal.sfreq:
            found = quality.faults(stretch[signal.rows(self.cutter.channels)], signal.sfreq)
            if bad := [f"{name} ({fault})" for name, fault in zip(self.cutter.channels, found, strict=True) if fault]:
                self._notify(f"Check the electrodes: {format_list(bad)}.")

    def _calibrate(self, last: Cue) -> None:
        assert self.config
        self.calibration = done = self._gathered.calibrate(self.cutter, self.config)
        self.decoder, self._running = done.decoder, OnlineDecoder(done.decoder, [*map(self.cutter.name, range(2))], [])
        self.n_wanted, self.decisions, self._judged, self._cached = 0, [], [], {}
        self._save(done.decoder, CALIBRATED)
        self._recorder.describe(channels=self.cutter.channels, test_from=last.sample + 1, decided=None)
        for notice in done.decoder.notices_:
            if as_notice(notice).kind != "summary":
                self._notify(notice)
        self._notify(Notice(str(done), "progress"))

    def _decide(self, trial: Trial) -> Decision:
        assert self._running
        cue, name, notices = trial.cue, self.cutter.name, list[str]()
        outcome = self._running.step(trial.data, self._recorder.sfreq, cue.c, notices)
        decision = Decision(
            trial=len(self.decisions) + 1,
            prediction=name(outcome.c),
            probability=outcome.probability,
            label=name(cue.c),
            cue=cue.number,
            time=cue.stamp,
            calibration_trials=len(self.calibration.cues) if self.calibration else None,
        )
        if self._outlet:
            self._outlet.push_sample([decision.prediction])
        self._recorder.log(asdict(decision))
        self.decisions.append(decision)
        self._judged.append((cue, outcome.features))
        for notice in notices:
            self._notify(notice)
        return decision
