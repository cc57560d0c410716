"""Define the messages of the Stream source, which pass between the page, the controller and the session's job.

::

    page (stream.js) --- requests ---------------------> StreamController --- method calls ---> SessionJob
                     <-- StreamState, SignalPicture ----                  <-- JobUpdate -------

Keys in camelCase are spelt for the page's JavaScript.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from explorer.records import Dataset
from explorer.ui.provenance import Provenance

if TYPE_CHECKING:
    from explorer.decoder import Decoder
    from explorer.methods import Method

# From the page. A request is {"do": "stream", "what": a RequestName}, with the fields of its class if it has one.

RequestName = Literal[
    "find",  # search for streams
    "connect",  # open streams and start recording: ConnectRequest
    "demonstrate",  # start a session on simulated EEG
    "decoder",  # load a saved Decoder, or forget it: DecoderRequest
    "begin",  # start calibrating, or start from the saved Decoder: BeginRequest
    "more",  # calibrate again, with more trials
    "run",  # a run of the page's own cues has started, so the next needs a new order
    "cue",  # the page has drawn a fixation cross or an arrow: CueRequest
    "withdraw",  # the trial of the last arrow was interrupted
    "stop",  # end the session
    "clear",  # forget a session that has ended
]
OWN_CUES = "own"


class ConnectRequest(TypedDict):
    """Which streams to open."""

    eeg: str
    """The uid of an OfferedStream."""
    markers: str
    """The uid of an OfferedStream, or OWN_CUES for arrows on the page."""
    folder: str
    """Where to record, or "" for the default. Only a local user may choose."""
    publish: bool
    """Whether to send each prediction on a marker stream."""


class DecoderRequest(TypedDict):
    """A saved Decoder to start from."""

    content: str | None
    """The file, in base64. None forgets the Decoder that was loaded."""
    name: NotRequired[str]
    """The file's name."""


class BeginRequest(TypedDict):
    """How to decode. With a saved Decoder, only ``classes`` applies."""

    classes: list[str]
    """The two markers that are cues."""
    trials: int
    """How many trials to calibrate on."""
    method: str
    """The key of the method that gives the feedback."""
    channels: list[str]
    """The channels that are ticked."""
    saved: bool
    """Whether to start from the Decoder that was loaded."""


class CueRequest(TypedDict):
    """Sent twice in each trial: at the fixation cross with only ``at``, and at the arrow with all three fields."""

    at: float
    """When it was drawn, in seconds on the page's clock."""
    class_index: NotRequired[int]
    """0 for left, or 1 for right."""
    arrow: NotRequired[int]
    """The page's number for this arrow, from 1. ArrowOutcome gives it back."""


# To the page, on the channel "stream".


class OfferedStream(TypedDict):
    """A stream that the last search found."""

    uid: str
    """LSL's ID for it."""
    markers: bool
    """Whether it holds markers."""
    eeg: bool
    """Whether its type is EEG. Those are listed first."""
    text: str
    """Its description, for the list."""


class LoadedDecoder(TypedDict):
    """The saved Decoder that the page has uploaded."""

    name: str
    """The file's name."""
    classes: list[str]
    """The Decoder's two classes."""


class LatestDecision(TypedDict):
    """The session's last Decision, and the score so far."""

    trial: int
    """From 1, after the calibration. So it is also how many decisions there have been."""
    cue: int
    """The cue's number. It never repeats, so the page tells a new decision by it."""
    prediction: str
    """The class that was decided, in words if its code has a known meaning."""
    label: str
    """The class that was cued, in the same way."""
    side: str | None
    """Which way to draw the prediction's arrow, "left" or "right". None if the class is not a hand."""
    wrong: int
    """How many decisions since the calibration were wrong."""


class ArrowOutcome(TypedDict):
    """What became of the last arrow that the page drew. Unless it was dropped, its result is the LatestDecision."""

    arrow: int
    """As in its CueRequest."""
    dropped: NotRequired[str]
    """Why its trial was dropped, if it was."""


# In "watching" the signal is shown and recorded, but cues do not count yet.
SessionPhase = Literal["watching", "calibrating", "decoding", "ended"]


class SessionDescription(TypedDict):
    """All that the page shows of a session, apart from the traces and the stage."""

    phase: SessionPhase
    """How far the session has got."""
    name: str
    """The EEG stream's name."""
    sfreq: float
    """The sampling rate in use, in Hz."""
    folder: str | None
    """Where it is recorded. None for the demonstration, which is not kept."""
    speed: int
    """How many times faster than real time the demonstration plays. 1 for a real stream."""
    columns: Sequence[str]
    """All the stream's channels, in the order of ``faults`` and of a SignalPicture's rows."""
    channels: Sequence[str]
    """The channels that are decoded. While watching, those to tick at first."""
    faults: Sequence[str]
    """For each of ``columns``, a ``quality.Fault``. Empty until the first check."""
    silent: bool
    """Whether no EEG has come for a few seconds."""
    markers: list[str]
    """The commonest markers so far, to choose the classes from. Empty once they have been chosen."""
    ownCues: bool
    """Whether the page shows the cues, there being no marker stream."""
    order: list[int]
    """The class indices of the next run of the page's own cues."""
    imagery: float
    """How many seconds an arrow stays on the screen."""
    gathered: int
    """How many usable trials the calibration that is under way has, or 0 if none is under way."""
    wanted: int
    """How many it needs, or 0 likewise."""
    more: int
    """How many trials the request "more" adds."""
    saved: bool
    """Whether the session started from a saved Decoder."""
    recentred: bool
    """Whether the features are re-centred on earlier trials, so that even STATIC follows slow drift."""
    decider: str | None
    """What to call the source of the feedback, such as "PMean". None until there is a Decoder."""
    calibration: str | None
    """A summary of the last calibration, if there has been one."""
    atChance: bool
    """Whether that calibration's error cannot be told from chance."""
    decision: LatestDecision | None
    """None until a trial has been decided since the last calibration."""
    outcome: ArrowOutcome | None
    """None until the last arrow's trial has been decided or dropped."""
    dropped: int
    """How many trials have been dropped."""
    notices: list[str]
    """The latest notices, oldest first."""
    command: str | None
    """The command line that repeats the decisions. None if there are none, or no recording."""


class ControllerState(TypedDict, total=False):
    """What the controller remembers between messages. A key is absent until it has first been set."""

    refusal: str
    """What to tell a visitor who may not open streams."""
    busy: str
    """What the server is doing, such as "Connecting…", or "" if the buttons may be pressed."""
    found: list[OfferedStream]
    """The result of the last search."""
    advice: str
    """What to tell the user if that search found no EEG."""
    folder: str
    """The folder in which recordings go by default."""
    decoder: LoadedDecoder | None
    """The saved Decoder to start from, if one is loaded."""
    session: SessionDescription | None
    """The session that is running or has just ended. With None, the page shows the form for connecting."""


class StreamState(ControllerState):
    """The whole message, which replaces the one before."""

    staged: bool
    """Whether the session has trials for the stage."""
    allowed: bool
    """Whether this visitor may search for real streams, open them and upload a Decoder."""
    local: bool
    """Whether this visitor started the server, and so may choose the folder."""


# To the page, on the channel "signal".


class SignalPicture(TypedDict):
    """The last seconds of every channel, reduced for drawing."""

    traces: NDArray[np.uint8]
    """(n_channels, points), with zero at 128. The page receives it as one flat array."""
    points: int
    """How many points each trace has."""
    seconds: float
    """How much signal the traces span, once so much has been recorded."""


# Between the controller and the job.


class BeginOptions(TypedDict, total=False):
    """The arguments of SessionConfig that a BeginRequest comes to. ``explorer.stream.connect`` explains them."""

    classes: list[str]
    decoder: "Decoder"
    calibration_trials: int
    channels: list[str]
    method: "Method"


class JobNews(TypedDict, total=False):
    """What has changed in one step of the job. A key is present only if there is such news."""

    data: tuple[Dataset | None, Provenance]
    """The trials for the stage, or None if there are none, and how to load them again."""
    problem: str
    """Why one of the page's requests was refused."""
    signal: str
    """A SignalPicture, already encoded."""


class JobUpdate(JobNews):
    """What a step of the job yields."""

    session: SessionDescription
    """The session as it is now."""
