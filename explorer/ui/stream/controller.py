"""One visitor's Stream source: what the page asks for, and who may ask. The session itself is in ``sitting``."""

import base64
import io
import os
import time
from collections.abc import Callable
from typing import Any

from explorer.checks import InputError
from explorer.plotting.scene import encode
from explorer.records import Dataset
from explorer.registry import build, method_class
from explorer.ui import workers
from explorer.ui.event_loop import is_in_session
from explorer.ui.host import Host
from explorer.ui.provenance import Provenance
from explorer.ui.stage.app_shell import AppShell
from explorer.ui.stage.updater import StageUpdater
from explorer.ui.workers import LatestJobRunner, Steps

PERMISSION = "BCI_EXPLORER_STREAMS"
OWN_CUES = "own"
_REFUSED = (
    "This server's streams are closed to visitors. Run bci-explorer on your own machine, or ask whoever started "
    f"this one to set {PERMISSION}=1."
)


class StreamController:
    """``changed`` is called when ``data`` is new. ``local`` says that a served page's visitor started the server."""

    def __init__(
        self,
        host: Host,
        shell: AppShell,
        live: StageUpdater,
        changed: Callable[[], None],
        report: Callable[[str], None],
        *,
        local: bool,
    ) -> None:
        self.data: Dataset | None = None
        self.provenance = Provenance()
        self._host, self._shell, self._updater, self._changed = host, shell, live, changed
        self._report = report
        self._trusted, self._served = local, is_in_session()
        self._found: list[Any] = []
        self._sitting: Any = None
        self._decoder: Any = None
        self._lag = float("inf")
        self._state: dict[str, Any] = {"refusal": _REFUSED}
        self._errand, self._lane = (
            LatestJobRunner(workers.STUDIES, self._errand_failed),
            LatestJobRunner(workers.STREAMS, self._failed),
        )
        self._show()

    @property
    def _local(self) -> bool:
        """Asked anew for each message, since an Explorer that was made in a script may be served later."""
        return self._trusted or not (self._served or is_in_session())

    @property
    def _allowed(self) -> bool:
        return self._local or os.environ.get(PERMISSION) == "1"

    def receive(self, what: str, **arguments: Any) -> None:
        """A message from the page. Visitors can send any, so the permission is checked here."""
        actions: dict[str, Callable[..., None]] = {
            "find": self._find,
            "connect": self._connect,
            "demonstrate": self._demonstrate,
            "decoder": self._load_decoder,
            "begin": self._begin,
            "more": lambda: self._ask("add_trials"),
            "run": lambda: self._ask("next_run"),
            "cue": self._cue,
            "withdraw": lambda: self._ask("withdraw"),
            "stop": self.stop,
            "clear": self._clear,
        }
        if what in ("find", "connect", "decoder") and not self._allowed:
            raise InputError(_REFUSED)
        if what not in ("cue", "withdraw"):
            self._report("")  # what went wrong with the last attempt is past
        actions[what](**arguments)

    def stop(self) -> None:
        if self._sitting:
            self._sitting.stop()

    def _show(self, **changes: Any) -> None:
        self._state |= changes
        facts = {"staged": self.data is not None, "allowed": self._allowed, "local": self._local}
        self._shell.send("stream", encode(self._state | facts))

    def _errand_failed(self, message: str) -> None:
        self._show(busy="")
        self._report(message)

    def _failed(self, message: str) -> None:
        session = self._state.get("session")
        self._show(busy="", session=session and session | {"phase": "ended"})
        self._report(message)

    def _find(self) -> None:
        def steps() -> Steps:
            from explorer.stream import lsl, recorder

            found = lsl.find_streams(1.5)
            offered = [
                {"uid": stream.uid, "markers": stream.holds_markers, "eeg": stream.type.casefold() == "eeg"}
                | {"text": lsl.told_apart(stream, found)}
                for stream in found
            ]
            yield found, {"found": offered, "advice": lsl.what_to_start([]), "folder": recorder.USUAL_FOLDER}

        def show(result: tuple[list[Any], dict[str, Any]]) -> None:
            self._found = result[0]
            self._show(busy="", **result[1])

        self._show(busy="Looking for streams…")
        self._errand.run(steps(), show)

    def _load_decoder(self, content: str | None, name: str = "") -> None:
        def steps() -> Steps:
            from explorer.decoder import Decoder

            if content is None:
                yield None
                return
            file = io.BytesIO(base64.b64decode(content))
            file.name = name[:60]  # which a message about the file then starts with
            yield Decoder.load(file)

        def use(decoder: Any) -> None:
            self._decoder = decoder
            self._show(decoder=decoder and {"name": name[:60], "classes": list(map(str, decoder.classes_))})

        self._errand.run(steps(), use)

    def _connect(self, eeg: str, markers: str, folder: str, publish: bool) -> None:
        streams = {stream.uid: stream for stream in self._found}
        if eeg not in streams or markers not in (*streams, OWN_CUES):
            raise InputError("That stream is not among those found. Look for streams again.")
        place = folder.strip() if self._local else ""
        options = {"eeg": streams[eeg], "markers": streams.get(markers), "seen": self._found, "publish": publish}
        self._start("Connecting…", lambda sitting: sitting.over_lsl(folder=place or None, **options))

    def _demonstrate(self) -> None:
        self._start("Simulating EEG…", lambda sitting: sitting.demonstration())

    def _start(self, status: str, opening: Callable[[Any], Steps]) -> None:
        if not self._lane.idle:
            raise InputError("A stream is open already. Stop it first.")

        def steps() -> Steps:
            from explorer.ui.stream.session_job import SessionJob

            self._sitting = SessionJob(lambda: self._host.settings_of("live"))
            yield from opening(self._sitting)

        self._clear()
        self._show(busy=status)
        self._updater.warm(self._host.settings)
        self._lane.run(steps(), self._update)

    def _clear(self) -> None:
        if self._lane.idle:
            self.data, self._sitting = None, None
            self._changed()
            self._show(session=None)

    def _update(self, news: dict[str, Any]) -> None:
        if "data" in news:
            self.data, self.provenance = news["data"]
            self._changed()
        if "problem" in news:
            self._report(news["problem"])
        if "signal" in news:
            self._shell.send("signal", news["signal"])
        self._show(busy="", session=news["session"])

    def _ask(self, action: str, *arguments: Any) -> None:
        if self._sitting:
            self._sitting.ask(action, *arguments)

    def _begin(self, classes: list[str], trials: int, method: str, channels: list[str], saved: bool) -> None:
        options: dict[str, Any] = {"classes": classes}
        if saved and self._decoder:
            options["decoder"] = self._decoder
        elif not channels:
            raise InputError("No channel is ticked. Choose at least one.")
        elif method_class(method).needs_signals:
            raise InputError("That method has no features for the stage. Choose another for the feedback.")
        else:
            options |= {"calibration_trials": trials, "channels": channels}
            options["method"] = build(method, self._host.settings)
        self._ask("begin", options)

    def _cue(self, at: float, c: int | None = None, arrow: int = 0) -> None:
        """``at`` is on the page's clock. Of a trial's two messages, the quicker shows how that lies to ours."""
        lag = time.monotonic() - at
        self._lag = lag if c is None else min(self._lag, lag)
        if c is not None and self._sitting:
            self._sitting.cue(c, lag - self._lag, int(arrow))
