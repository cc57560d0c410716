"""A live session as a job for a lane. Each step yields what the page should now show."""

import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.signal import detrend

from explorer.checks import InputError
from explorer.eeg.channels import may_be_eeg
from explorer.eeg.class_labels import hand, meaning
from explorer.notices import without_hints
from explorer.plotting.scene import encode
from explorer.registry import method_class
from explorer.stream import quality
from explorer.stream.config import USUAL_CLASSES, SessionConfig
from explorer.stream.connecting import decision_outlet
from explorer.stream.lsl import FoundStream
from explorer.stream.playing import DEMONSTRATION_SPEED, Demonstration
from explorer.stream.receiving import Receiver
from explorer.stream.recorder import check_folder
from explorer.stream.session import RECENT, SILENCE, Session
from explorer.ui import settings, workers
from explorer.ui.provenance import Provenance
from explorer.ui.workers import Steps

PUBLISHED = "bci-explorer decisions"
RUN = 20  # trials in a run of our own cues, and in an addition to the calibration
FRAME, POINTS = 0.1, 240  # seconds between pictures of the signal, and points along each trace
MOST_KEPT = 500  # trials whose EEG is held after the session, for the methods that need it

_places = threading.Semaphore(workers.MOST_STREAMS)


def balanced_run(n: int, rng: np.random.Generator) -> list[int]:
    """At least n cues, as many of each class, shuffled.

    >>> sorted(balanced_run(3, np.random.default_rng(0)))
    [0, 0, 1, 1]
    """
    return rng.permutation(np.arange(n + n % 2) % 2).tolist()


def traces(signals: Any) -> Any:
    """(n_channels, POINTS) as bytes about 128, without trend, on one scale that suits the usual channel."""
    signals = detrend(np.nan_to_num(signals, posinf=0, neginf=0))
    edges = np.linspace(0, signals.shape[1], POINTS + 1).astype(int)
    means = np.add.reduceat(signals, edges[:-1], axis=1) / np.diff(edges).clip(1)
    spreads = means.std(axis=1)
    usual = np.median(spreads[spreads > 1e-12]) if (spreads > 1e-12).any() else 1
    return (128 + 20 * means / usual).clip(0, 255).astype(np.uint8)


def _shown_notices(session: Session, *, ended: bool) -> list[str]:
    """Return the latest notices. The page shows progress in its own way, and an ended session waits for nothing."""
    latest = [notice for notice in session.notices if notice.kind != "progress"][-20:]
    return [without_hints(notice) for notice in latest if not (ended and notice.kind == "waiting")]


@contextmanager
def _a_place() -> Iterator[None]:
    if not _places.acquire(blocking=False):
        raise InputError(f"This server runs {workers.MOST_STREAMS} streams already. Try again when one has ended.")
    try:
        yield
    finally:
        _places.release()


class SessionJob:
    """The page's requests are queued, and carried out between steps. ``values`` gives the app's settings."""

    def __init__(self, values: Callable[[], settings.Values]) -> None:
        self._values, self._requests = values, deque[tuple[str, Any]]()
        self._stopped = self._own_cues = self._is_demonstration = False
        self._session: Session | None = None
        self._order: list[int] = []
        self._arrow: tuple[int, float | None] = 0, None  # the last that was shown, and its time stamp
        self._faults: list[str] = []
        self._rng = np.random.default_rng()

    def ask(self, action: str, *arguments: Any) -> None:
        self._requests.append((action, arguments))

    def cue(self, c: int, ago: float, arrow: int) -> None:
        """``arrow`` is the page's number for it."""
        if self._session and self._own_cues:
            self._arrow = arrow, self._session.cue(USUAL_CLASSES[bool(c)], ago)

    def stop(self) -> None:
        self._stopped = True

    def over_lsl(
        self,
        eeg: FoundStream,
        markers: FoundStream | None,
        seen: Sequence[FoundStream],
        folder: str | None,
        publish: bool,
    ) -> Steps:
        self._own_cues = markers is None
        check_folder(folder)
        with _a_place():
            outlet = decision_outlet(PUBLISHED) if publish else None
            yield from self._follow(Session(Receiver(eeg, markers, seen), None, folder, outlet=outlet))

    def demonstration(self) -> Steps:
        """Its recording is temporary, since any visitor may start one."""
        with _a_place(), tempfile.TemporaryDirectory(prefix="bci-explorer-", ignore_cleanup_errors=True) as folder:
            self._is_demonstration = True
            yield from self._follow(Session(Demonstration(DEMONSTRATION_SPEED), SessionConfig(), folder))

    def _follow(self, session: Session) -> Steps:
        shown, drawn_at, checked_at = (0, 0, False), 0.0, 0.0
        with session:
            self._session = session
            while not self._stopped:
                news = self._obey(session)
                if not session.poll(FRAME / 2) and self._is_demonstration and session.cutter.timing.over:
                    break
                values, now = self._values(), time.monotonic()
                signals = any(method_class(key).needs_signals for key in values["methods"])
                if shown != (state := (len(session.decisions), id(session.decoder), signals)):
                    shown, news["data"] = state, self._data(session, signals)
                elif now - drawn_at > FRAME and (recent := session.recent()).shape[1] > 8:
                    if now - checked_at > 1 and recent.shape[1] > session.layout.sfreq:
                        checked_at, self._faults = now, quality.faults(recent, session.layout.sfreq)
                    drawn_at = now
                    if values["source"] == "stream" and values["view"] == "live":
                        news["signal"] = encode({"traces": traces(recent), "points": POINTS, "seconds": RECENT})
                if news or now - drawn_at > FRAME or drawn_at == now:
                    yield news | {"session": self._describe(session)}
        data = self._data(session, len(session.decisions) <= MOST_KEPT)
        last = self._describe(session)
        notices = _shown_notices(session, ended=True)
        yield {"data": data, "session": last | {"phase": "ended", "notices": notices}}

    def _obey(self, session: Session) -> dict[str, Any]:
        actions: dict[str, Callable[..., None]] = {
            "begin": lambda options: None if session.config else session.begin(SessionConfig(**options)),
            "add_trials": lambda: session.add_trials(RUN),
            "withdraw": session.withdraw_cue,
            "next_run": self._order.clear,
        }
        while self._requests:
            action, arguments = self._requests.popleft()
            try:
                actions[action](*arguments)
            except InputError as error:
                return {"problem": error.notice}
        return {}

    def _data(self, session: Session, signals: bool) -> tuple[Any, Provenance]:
        if self._is_demonstration or (session.config and session.config.saved):
            return session.dataset(signals=signals), Provenance("# data is Session.dataset() of the live session")
        path, channels = str(session.recording), list(session.cutter.channels)
        code = f"data = explorer.load({path!r}, features='tangent', channels={channels!r})"
        return session.dataset(signals=signals), Provenance(
            code, [path, "--features", "tangent", "--channels", *channels]
        )

    def _outcome(self, session: Session) -> dict[str, Any] | None:
        """Of the last arrow, once it has one. An earlier one's would be taken for feedback on this."""
        (arrow, stamp), drop = self._arrow, session.cutter.last_drop
        if drop and drop[0].stamp == stamp:
            return {"arrow": arrow, "dropped": without_hints(drop[1])}
        return {"arrow": arrow} if session.decisions and session.decisions[-1].time == stamp else None

    def _describe(self, session: Session) -> dict[str, Any]:
        layout, cutter, decoder = session.layout, session.cutter, session.decoder
        gathered = session.n_gathered if session.n_wanted else 0
        length = min(session.n_wanted - gathered, RUN) if session.n_wanted else RUN
        if self._own_cues and len(self._order) != length + length % 2:
            self._order[:] = balanced_run(max(length, 0), self._rng)
        last = session.decisions[-1] if session.decisions else None
        saved = bool(session.config and session.config.saved)
        return {
            "phase": "calibrating" if session.n_wanted else "decoding" if session.config else "watching",
            "name": layout.name,
            "sfreq": layout.sfreq,
            "folder": None if self._is_demonstration else str(session.recording.parent),
            "speed": DEMONSTRATION_SPEED if self._is_demonstration else 1,
            "columns": layout.columns,
            "channels": cutter.channels or [n for n in layout.columns if n not in layout.not_eeg and may_be_eeg(n)],
            "faults": self._faults,
            "silent": session.silence > SILENCE,
            "markers": [text for text, _ in cutter.seen.most_common(20)] if not session.config else [],
            "ownCues": self._own_cues,
            "order": self._order,
            "imagery": max(4, cutter.window[1] + 0.5) if cutter.window else 4,
            "gathered": gathered,
            "wanted": session.n_wanted,
            "more": RUN,
            "saved": saved,
            "recentred": bool(decoder and (decoder.features == "tangent" or decoder.recentre)),
            "decider": decoder and ("The saved Decoder" if saved else decoder.method_.label),
            "calibration": session.calibration and str(session.calibration),
            "atChance": bool(session.validation and session.validation.at_chance),
            "decision": last
            and {
                "trial": last.trial,
                "cue": last.cue,
                "prediction": meaning(last.prediction, []),
                "label": meaning(last.label, []),
                "side": hand(meaning(last.prediction, [])),
                "wrong": sum(each.prediction != each.label for each in session.decisions),
            },
            "outcome": self._outcome(session),
            "dropped": cutter.n_dropped,
            "notices": _shown_notices(session, ended=False),
            "command": session.command if last and not self._is_demonstration else None,
        }
