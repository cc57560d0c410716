"""Handle one visitor's requests to the Stream source, and keep the page up to date.

The session itself runs in a worker thread, as a ``SessionJob``. ``messages`` describes all that is sent either way.
``explorer.stream`` and the Decoder are slow to import, so they are imported only inside jobs.
"""

import base64
import io
import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Unpack, cast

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
from explorer.ui.stream.messages import (
    OWN_CUES,
    BeginOptions,
    BeginRequest,
    ConnectRequest,
    ControllerState,
    CueRequest,
    DecoderRequest,
    JobUpdate,
    OfferedStream,
    RequestName,
    StreamState,
)
from explorer.ui.workers import LatestJobRunner, Steps

if TYPE_CHECKING:
    from explorer.decoder import Decoder
    from explorer.stream.lsl import FoundStream
    from explorer.ui.stream.session_job import SessionJob

PERMISSION_VARIABLE = "BCI_EXPLORER_STREAMS"
SEARCH_SECONDS = 1.5
MAX_FILE_NAME_LENGTH = 60
_REFUSAL = (
    "This server's streams are closed to visitors. Run bci-explorer on your own machine, or ask whoever started "
    f"this one to set {PERMISSION_VARIABLE}=1."
)


class StreamController:
    """The Stream source of one page.

    ``changed`` is called when ``data`` is new, and ``report`` with a message to show, or with "" to clear that.
    ``local`` says that the visitor of a served page is the one who started the server.

    Attributes
    ----------
    data : Dataset or None
        The session's trials so far, for the stage.
    provenance : Provenance
        How to load those trials again.
    """

    def __init__(
        self,
        host: Host,
        shell: AppShell,
        updater: StageUpdater,
        changed: Callable[[], None],
        report: Callable[[str], None],
        *,
        local: bool,
    ) -> None:
        self.data: Dataset | None = None
        self.provenance = Provenance()
        self._host = host
        self._shell = shell
        self._updater = updater
        self._changed = changed
        self._report = report
        self._visitor_started_server = local
        self._was_made_by_server = is_in_session()
        self._found_streams: list[FoundStream] = []
        self._job: SessionJob | None = None
        self._saved_decoder: Decoder | None = None
        self._page_clock_offset = float("inf")
        self._state: ControllerState = {"refusal": _REFUSAL}
        self._task_runner = LatestJobRunner(workers.STUDIES, self._task_failed)  # for searches and uploads
        self._session_runner = LatestJobRunner(workers.STREAMS, self._session_failed)
        self._send_state()

    @property
    def _is_local(self) -> bool:
        """Whether the user owns this process. That can change, since a script's Explorer may be served later."""
        is_served = self._was_made_by_server or is_in_session()
        return self._visitor_started_server or not is_served

    @property
    def _may_open_streams(self) -> bool:
        return self._is_local or os.environ.get(PERMISSION_VARIABLE) == "1"

    def receive(self, what: RequestName, **fields: object) -> None:
        """Carry out a request from the page. A visitor can send any request, so the permission is checked here."""
        if what in ("find", "connect", "decoder") and not self._may_open_streams:
            raise InputError(_REFUSAL, kind="unavailable")
        if what not in ("cue", "withdraw"):  # the user has tried something new, so the last error no longer applies
            self._report("")

        if what == "connect":
            self._connect(**cast(ConnectRequest, fields))
        elif what == "decoder":
            self._load_decoder(**cast(DecoderRequest, fields))
        elif what == "begin":
            self._begin(**cast(BeginRequest, fields))
        elif what == "cue":
            self._cue(**cast(CueRequest, fields))
        else:
            handlers: dict[RequestName, Callable[[], None]] = {
                "find": self._find,
                "demonstrate": self._demonstrate,
                "more": self._add_trials,
                "run": self._shuffle_next_run,
                "withdraw": self._withdraw_cue,
                "stop": self.stop,
                "clear": self._clear,
            }
            handlers[what](**fields)

    def stop(self) -> None:
        """End the session, if one is running."""
        if self._job:
            self._job.stop()

    def _send_state(self, **changes: Unpack[ControllerState]) -> None:
        self._state.update(changes)
        state: StreamState = {
            **self._state,
            "staged": self.data is not None,
            "allowed": self._may_open_streams,
            "local": self._is_local,
        }
        self._shell.send("stream", encode(state))

    def _task_failed(self, message: str) -> None:
        self._send_state(busy="")
        self._report(message)

    def _session_failed(self, message: str) -> None:
        session = self._state.get("session")
        if session is not None:
            session = {**session, "phase": "ended"}
        self._send_state(busy="", session=session)
        self._report(message)

    def _find(self) -> None:
        def search() -> Steps:
            from explorer.stream import lsl, recorder

            streams = lsl.find_streams(SEARCH_SECONDS)
            offered = [
                OfferedStream(
                    uid=stream.uid,
                    markers=stream.holds_markers,
                    eeg=stream.has_eeg_type,
                    text=lsl.describe_uniquely(stream, streams),
                )
                for stream in streams
            ]
            changes = ControllerState(
                busy="", found=offered, advice=lsl.advice_for_missing_stream([]), folder=recorder.DEFAULT_FOLDER
            )
            yield streams, changes

        def show(result: tuple[list["FoundStream"], ControllerState]) -> None:
            self._found_streams, changes = result
            self._send_state(**changes)

        self._send_state(busy="Looking for streams…")
        self._task_runner.run(search(), show)

    def _load_decoder(self, content: str | None, name: str = "") -> None:
        def load() -> Steps:
            from explorer.decoder import Decoder

            if content is None:
                yield None
                return
            file = io.BytesIO(base64.b64decode(content))
            file.name = name[:MAX_FILE_NAME_LENGTH]  # a message about the file starts with this
            yield Decoder.load(file)

        def show(decoder: "Decoder | None") -> None:
            self._saved_decoder = decoder
            if decoder is None:
                self._send_state(decoder=None)
            else:
                classes = [str(label) for label in decoder.classes_]
                self._send_state(decoder={"name": name[:MAX_FILE_NAME_LENGTH], "classes": classes})

        self._task_runner.run(load(), show)

    def _connect(self, eeg: str, markers: str, folder: str, publish: bool) -> None:
        streams = self._found_streams
        by_uid = {stream.uid: stream for stream in streams}
        if eeg not in by_uid or markers not in (*by_uid, OWN_CUES):
            raise InputError("That stream is not among those found. Look for streams again.", kind="unavailable")
        chosen_folder = folder.strip() if self._is_local else ""
        self._start_session(
            "Connecting…",
            lambda job: job.run_on_streams(by_uid[eeg], by_uid.get(markers), streams, chosen_folder or None, publish),
        )

    def _demonstrate(self) -> None:
        self._start_session("Simulating EEG…", lambda job: job.run_demonstration())

    def _start_session(self, status: str, run: Callable[["SessionJob"], Steps]) -> None:
        if not self._session_runner.idle:
            raise InputError("A stream is open already. Stop it first.")

        def steps() -> Steps:
            from explorer.ui.stream.session_job import SessionJob

            self._job = SessionJob(lambda: self._host.settings_of("live"))
            yield from run(self._job)

        self._clear()
        self._send_state(busy=status)
        self._updater.warm(self._host.settings)
        self._session_runner.run(steps(), self._show_update)

    def _clear(self) -> None:
        if self._session_runner.idle:
            self.data = None
            self._job = None
            self._changed()
            self._send_state(session=None)

    def _show_update(self, update: JobUpdate) -> None:
        if "data" in update:
            self.data, self.provenance = update["data"]
            self._changed()
        if "problem" in update:
            self._report(update["problem"])
        if "signal" in update:
            self._shell.send("signal", update["signal"])
        self._send_state(busy="", session=update["session"])

    def _begin(self, classes: list[str], trials: int, method: str, channels: list[str], saved: bool) -> None:
        if saved and self._saved_decoder:
            options = BeginOptions(classes=classes, decoder=self._saved_decoder)
        elif not channels:
            raise InputError("No channel is ticked. Choose at least one.")
        elif method_class(method).needs_signals:
            raise InputError("That method has no features for the stage. Choose another for the feedback.")
        else:
            model = build(method, self._host.settings)
            options = BeginOptions(classes=classes, calibration_trials=trials, channels=channels, method=model)
        if self._job:
            self._job.begin(options)

    def _add_trials(self) -> None:
        if self._job:
            self._job.add_trials()

    def _shuffle_next_run(self) -> None:
        if self._job:
            self._job.shuffle_next_run()

    def _withdraw_cue(self) -> None:
        if self._job:
            self._job.withdraw_cue()

    def _cue(self, at: float, class_index: int | None = None, arrow: int = 0) -> None:
        """Mark an arrow at the time when the page drew it, and not when its message came.

        Our clock minus ``at`` is the offset between the two clocks, plus that message's time on the way. So the smaller
        of a trial's two differences is taken for the offset, and whatever the arrow's has on top for its delay.
        """
        difference = time.monotonic() - at
        if class_index is None:  # the fixation cross, which starts a trial
            self._page_clock_offset = difference
            return
        self._page_clock_offset = min(self._page_clock_offset, difference)
        if self._job:
            self._job.cue(class_index, ago=difference - self._page_clock_offset, arrow=int(arrow))
