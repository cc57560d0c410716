"""Run a live session for the app, as a generator whose steps run in a worker thread and yield JobUpdates."""

import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray
from scipy.signal import detrend

from explorer.checks import Floats, InputError
from explorer.eeg.channels import may_be_eeg
from explorer.eeg.class_labels import class_meaning, hand_side
from explorer.notices import without_hints
from explorer.plotting.scene import encode
from explorer.records import Dataset
from explorer.registry import method_class
from explorer.stream import quality
from explorer.stream.config import DEFAULT_CLASSES, SessionConfig
from explorer.stream.connecting import decision_outlet
from explorer.stream.lsl import FoundStream
from explorer.stream.playing import DEMONSTRATION_SPEED, Demonstration
from explorer.stream.receiving import Receiver
from explorer.stream.recorder import check_folder
from explorer.stream.session import NOTABLE_SILENCE, Session
from explorer.ui import settings, workers
from explorer.ui.pins import read_pin
from explorer.ui.provenance import Provenance
from explorer.ui.stream.messages import (
    ArrowOutcome,
    BeginOptions,
    JobNews,
    JobUpdate,
    LatestDecision,
    SessionDescription,
    SessionPhase,
    SignalPicture,
)
from explorer.ui.workers import Steps

PUBLISHED_NAME = "bci-explorer decisions"
RUN_LENGTH = 20  # trials in a run of the page's own cues, and in an addition to the calibration
MIN_IMAGERY_SECONDS = 4  # for which an arrow is shown
IMAGERY_MARGIN = 0.5  # seconds by which an arrow outlasts a longer window
MAX_TRIALS_WITH_EEG = 500  # up to so many, the trials' EEG is held after the session, for the methods that need it
N_SHOWN_NOTICES = 20
N_SHOWN_MARKERS = 20

FRAME_INTERVAL = 0.1  # seconds between pictures of the signal
FAULT_CHECK_INTERVAL = 1.0  # seconds
MIN_SAMPLES_TO_DRAW = 9
POINTS_PER_TRACE = 240
ZERO_LEVEL = 128  # the byte that stands for zero in a trace
LEVELS_PER_DEVIATION = 20  # byte levels for one standard deviation of the median channel
FLAT_VOLTS = 1e-12  # a channel whose standard deviation is no larger does not count for the scale

_session_slots = threading.Semaphore(workers.MAX_STREAMS)


def balanced_run(n_cues: int, rng: np.random.Generator) -> list[int]:
    """Return shuffled class indices, as many of each class. An odd ``n_cues`` is rounded up.

    >>> sorted(balanced_run(3, np.random.default_rng(0)))
    [0, 0, 1, 1]
    """
    return rng.permutation(np.arange(_round_up_to_even(n_cues)) % 2).tolist()


def _round_up_to_even(number: int) -> int:
    return number + number % 2


def traces_as_bytes(signals: Floats) -> NDArray[np.uint8]:
    """Reduce signals to (n_channels, POINTS_PER_TRACE) bytes, without their trends and all on one scale."""
    signals = detrend(np.nan_to_num(signals, posinf=0, neginf=0))
    bin_edges = np.linspace(0, signals.shape[1], POINTS_PER_TRACE + 1).astype(int)
    bin_means = np.add.reduceat(signals, bin_edges[:-1], axis=1) / np.diff(bin_edges).clip(1)
    deviations = bin_means.std(axis=1)
    deviations = deviations[deviations > FLAT_VOLTS]
    typical_deviation = np.median(deviations) if len(deviations) else 1
    return (ZERO_LEVEL + LEVELS_PER_DEVIATION * bin_means / typical_deviation).clip(0, 255).astype(np.uint8)


@contextmanager
def _session_slot() -> Iterator[None]:
    if not _session_slots.acquire(blocking=False):
        raise InputError(
            f"This server runs {workers.MAX_STREAMS} streams already. Try again when one has ended.",
            kind="unavailable",
        )
    try:
        yield
    finally:
        _session_slots.release()


class SessionJob:
    """One session in the app. ``get_settings`` returns the app's settings as they are now.

    The controller calls the public methods from the event loop. A Session belongs to the thread that polls it, so most
    requests are queued, and carried out at the start of the next step.
    """

    def __init__(self, get_settings: Callable[[], settings.Values]) -> None:
        self._get_settings = get_settings
        self._requests: deque[Callable[[Session], None]] = deque()
        self._session: Session | None = None
        self._is_stopped = False
        self._is_demonstration = False
        self._has_own_cues = False
        self._cue_order: list[int] = []
        self._last_arrow: tuple[int, float | None] = (0, None)  # the page's number for it, and its time stamp
        self._rng = np.random.default_rng()
        self._faults: list[quality.Fault] = []
        self._faults_checked_at = 0.0
        self._drawn_at = 0.0

    # Requests

    def begin(self, options: BeginOptions) -> None:
        def begin_once(session: Session) -> None:
            if session.config is None:
                session.begin(SessionConfig(**options))

        self._requests.append(begin_once)

    def add_trials(self) -> None:
        self._requests.append(lambda session: session.add_trials(RUN_LENGTH))

    def withdraw_cue(self) -> None:
        self._requests.append(Session.withdraw_cue)

    def shuffle_next_run(self) -> None:
        self._requests.append(lambda session: self._cue_order.clear())  # the next description draws a new order

    def cue(self, class_index: int, ago: float, arrow: int) -> None:
        """Mark the page's arrow with this number. This is not queued, since waiting would shift the cue's time."""
        if self._session and self._has_own_cues:
            label = DEFAULT_CLASSES[1] if class_index else DEFAULT_CLASSES[0]
            self._last_arrow = (arrow, self._session.cue(label, ago))

    def stop(self) -> None:
        self._is_stopped = True

    # Steps

    def run_on_streams(
        self,
        eeg: FoundStream,
        markers: FoundStream | None,
        all_streams: Sequence[FoundStream],
        folder: str | None,
        publish: bool,
    ) -> Steps:
        """Record these streams, and decode them once ``begin`` is called. Without markers, the page shows the cues."""
        self._has_own_cues = markers is None
        check_folder(folder)
        with _session_slot():
            outlet = decision_outlet(PUBLISHED_NAME) if publish else None
            yield from self._run(Session(Receiver(eeg, markers, all_streams), None, folder, outlet=outlet))

    def run_demonstration(self) -> Steps:
        """Decode simulated EEG with the defaults. The recording is temporary, since any visitor may start one."""
        with _session_slot(), tempfile.TemporaryDirectory(prefix="bci-explorer-", ignore_cleanup_errors=True) as folder:
            self._is_demonstration = True
            yield from self._run(Session(Demonstration(DEMONSTRATION_SPEED), SessionConfig(), folder))

    def _run(self, session: Session) -> Iterator[JobUpdate]:
        staged_version = (0, 0, False)
        with session:
            self._session = session
            while not self._is_stopped:
                news = self._carry_out_requests(session)
                decisions = session.poll(FRAME_INTERVAL / 2)
                if self._is_demonstration and not decisions and session.cutter.clock.stopped:
                    break
                values = self._get_settings()
                now = time.monotonic()
                is_frame_due = now - self._drawn_at > FRAME_INTERVAL

                # The stage needs new data after a decision or a calibration, and when its need for the EEG changes.
                keys = [*values["methods"], *(read_pin(pin).method for pin in values["pinned_methods"])]
                needs_signals = any(method_class(key).needs_signals for key in keys)
                version = (len(session.decisions), id(session.decoder), needs_signals)
                if version != staged_version:
                    staged_version = version
                    news["data"] = self._stage_data(session, signals=needs_signals)
                elif is_frame_due:
                    is_visible = values["source"] == "stream" and values["view"] == "live"
                    news.update(self._look_at_signal(session, now, draw=is_visible))
                if news or is_frame_due:
                    yield {**news, "session": self._describe(session)}

        data = self._stage_data(session, signals=len(session.decisions) <= MAX_TRIALS_WITH_EEG)
        yield {"data": data, "session": self._describe(session, has_ended=True)}

    def _carry_out_requests(self, session: Session) -> JobNews:
        """Work through the queue, up to the first request that is refused."""
        while self._requests:
            request = self._requests.popleft()
            try:
                request(session)
            except InputError as error:
                return {"problem": error.notice}
        return {}

    def _look_at_signal(self, session: Session, now: float, *, draw: bool) -> JobNews:
        """Check the channels for faults if that is due, and return a picture of them if one is wanted."""
        recent = session.recent()
        n_samples = recent.shape[1]
        if n_samples < MIN_SAMPLES_TO_DRAW:
            return {}
        sfreq = session.layout.sfreq
        if now - self._faults_checked_at > FAULT_CHECK_INTERVAL and n_samples > sfreq:
            self._faults = quality.faults(recent, sfreq)
            self._faults_checked_at = now
        self._drawn_at = now
        if not draw:
            return {}
        picture = SignalPicture(
            traces=traces_as_bytes(recent), points=POINTS_PER_TRACE, seconds=quality.CHECKED_SECONDS
        )
        return {"signal": encode(picture)}

    def _stage_data(self, session: Session, *, signals: bool) -> tuple[Dataset | None, Provenance]:
        if self._is_demonstration or session.uses_saved_decoder:  # `load` could not make the same features again
            provenance = Provenance("# data is Session.dataset() of the live session")
        else:
            path = str(session.recording)
            channels = list(session.cutter.channels)
            provenance = Provenance(
                f"data = explorer.load({path!r}, features='tangent', channels={channels!r})",
                [path, "--features", "tangent", "--channels", *channels],
            )
        return session.dataset(signals=signals), provenance

    # The description for the page

    def _describe(self, session: Session, *, has_ended: bool = False) -> SessionDescription:
        layout = session.layout
        cutter = session.cutter
        decoder = session.decoder
        n_calibration_usable = session.n_calibration_usable if session.n_calibration_needed else 0
        if self._has_own_cues:
            self._prepare_next_run(session.n_calibration_needed, n_calibration_usable)
        likely_eeg = (name for name in layout.columns if name not in layout.not_eeg and may_be_eeg(name))
        return {
            "phase": "ended" if has_ended else _phase(session),
            "name": layout.name,
            "sfreq": layout.sfreq,
            "folder": None if self._is_demonstration else str(session.recording.parent),
            "speed": DEMONSTRATION_SPEED if self._is_demonstration else 1,
            "columns": layout.columns,
            "channels": cutter.channels or list(likely_eeg),
            "faults": self._faults,
            "silent": session.seconds_silent > NOTABLE_SILENCE,
            "markers": [] if session.config else [text for text, _ in cutter.seen.most_common(N_SHOWN_MARKERS)],
            "ownCues": self._has_own_cues,
            "order": self._cue_order,
            "imagery": _imagery_seconds(cutter.window),
            "gathered": n_calibration_usable,
            "wanted": session.n_calibration_needed,
            "more": RUN_LENGTH,
            "saved": session.uses_saved_decoder,
            "recentred": decoder is not None and (decoder.features == "tangent" or bool(decoder.recentre)),
            "decider": _decider_name(session),
            "calibration": str(session.calibration) if session.calibration else None,
            "atChance": bool(session.validation and session.validation.at_chance),
            "decision": _latest_decision(session),
            "outcome": self._last_arrow_outcome(session),
            "dropped": cutter.n_dropped,
            "notices": _shown_notices(session, has_ended=has_ended),
            "command": session.command if session.decisions and not self._is_demonstration else None,
        }

    def _prepare_next_run(self, n_calibration_needed: int, n_calibration_usable: int) -> None:
        """Draw a new order of cues, unless the present one has the right length. A run ends with the calibration."""
        n_cues = min(n_calibration_needed - n_calibration_usable, RUN_LENGTH) if n_calibration_needed else RUN_LENGTH
        if len(self._cue_order) != _round_up_to_even(n_cues):
            self._cue_order[:] = balanced_run(max(n_cues, 0), self._rng)

    def _last_arrow_outcome(self, session: Session) -> ArrowOutcome | None:
        """Return what became of the last arrow. The outcome of an earlier one would be taken for feedback on this."""
        arrow, stamp = self._last_arrow
        if session.cutter.last_drop:
            dropped_cue, reason = session.cutter.last_drop
            if dropped_cue.stamp == stamp:
                return {"arrow": arrow, "dropped": without_hints(reason)}
        if session.decisions and session.decisions[-1].time == stamp:
            return {"arrow": arrow}
        return None


def _phase(session: Session) -> SessionPhase:
    if session.n_calibration_needed:
        return "calibrating"
    return "decoding" if session.config else "watching"


def _imagery_seconds(window: tuple[float, float] | None) -> float:
    if window is None:
        return MIN_IMAGERY_SECONDS
    return max(MIN_IMAGERY_SECONDS, window[1] + IMAGERY_MARGIN)


def _decider_name(session: Session) -> str | None:
    if session.decoder is None:
        return None
    return "The saved Decoder" if session.uses_saved_decoder else session.decoder.method_.label


def _latest_decision(session: Session) -> LatestDecision | None:
    if not session.decisions:
        return None
    latest = session.decisions[-1]
    prediction = class_meaning(latest.prediction, [])
    return {
        "trial": latest.trial,
        "cue": latest.cue,
        "prediction": prediction,
        "label": class_meaning(latest.label, []),
        "side": hand_side(prediction),
        "wrong": sum(decision.prediction != decision.label for decision in session.decisions),
    }


def _shown_notices(session: Session, *, has_ended: bool) -> list[str]:
    """Return the latest notices. The page shows progress in its own way, and an ended session waits for nothing."""
    latest = [notice for notice in session.notices if notice.kind != "progress"][-N_SHOWN_NOTICES:]
    return [without_hints(notice) for notice in latest if not (has_ended and notice.kind == "waiting")]
