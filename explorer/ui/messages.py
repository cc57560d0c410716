"""The messages that pass between an Explorer and its page in the browser.

The page sends a request for each thing that the visitor does. Python acts on it and answers with the whole
``ViewerState``, from which the page redraws its controls. A move of a slider, for example, is::

    page -> Python    {"do": "set", "changes": {"r_chg": 0.4}, "number": 0.73}
    Python -> page    {"values": {"r_chg": 0.4, ...}, "acknowledged": 0.73, ...}

The scripts in static/ use these keys, so a key must be renamed on both sides. The plots and a live session's state
travel on channels of their own, which ``stage.messages`` lists. So do a lesson's result and its curve, which are
defined here.
"""

from typing import Literal, NotRequired, TypedDict

from explorer.plotting.scene_types import MethodDescription
from explorer.ui.settings import Values


class LoadedDataSummary(TypedDict):
    """What the sidebar says about the loaded Dataset."""

    name: str
    """The Dataset's name, or "Your data" if it has none."""
    reading: str
    """A few sentences on its calibration error and its drift."""


class ViewerState(TypedDict):
    """The message on the "state" channel: everything that the header and the controls show."""

    values: Values
    """Every setting of the view on show, by name."""
    acknowledged: float
    """The ``number`` of the latest request that had one. The page holds back further changes until it sees its own."""
    seeks: int
    """A counter. When it changes, the player goes to ``values["trial"]``, or restarts if that is -1."""
    reach: float
    """The upper end of the r_chg slider, which depends on the drift type and the numbers of trials."""
    notice: str
    """The message to show the visitor, or ""."""
    busy: str
    """What Python is working on, such as "Making the file…", or ""."""
    uploads: bool
    """Whether the visitor has uploaded recordings or lessons, which a reload would lose."""
    loaded: LoadedDataSummary | None
    """The Dataset that the source "data" shows, or None if none is loaded."""
    hasDecoder: bool
    """Whether the default Decoder can be shown on the loaded data, beside the methods."""
    loading: bool
    """Whether the view on show is still being built, or is waiting for its first plots."""
    failure: str
    """Why the view on show could not be built, or ""."""
    ofLesson: bool
    """Whether Compare is showing a lesson's settings in place of Live's."""
    kept: dict[str, Values]
    """The settings of "live", "lessons" and "data". The page stores them, to send back after a reload."""


class LessonResult(TypedDict):
    """The message on the "lessonResult" channel: a completed run of the Lessons view, or null if there is none."""

    lesson: str
    """The key of the lesson."""
    held: Values
    """The settings that the errors depend on. The result is out of date while the page has any other value."""
    settings: Values
    """What an answer sheet keeps: the lesson's knobs, and whatever else matters and is not as the lesson opens it."""
    errors: dict[str, float]
    """The final error of each method that has one, by key."""
    altered: list[str]
    """The labels of the settings that matter and were changed, although the lesson has no control for them."""
    counts: list[bool]
    """For each goal, whether the run may meet it: whether none of those changes affects a method that it names."""
    hasCurve: bool
    """Whether a ``KnobCurve`` follows."""


class CurveLine(TypedDict):
    """One method's part of a ``KnobCurve``."""

    method: MethodDescription
    errors: list[float | None]
    """At each of the curve's values. It is None where that value does not go with the other settings."""
    nRuns: int
    """The number of simulated runs in each mean, or 1 for the error on the data that are on the stage."""


class KnobCurve(TypedDict):
    """The message on the "curve" channel: error against one setting of the open lesson, or null."""

    knob: str
    """The name of that setting. The next three are fields of its ``Knob``."""
    label: str
    symbol: str
    follows: str
    log: bool
    """Whether the axis is logarithmic."""
    held: Values
    """The other settings that the errors depend on. The curve is out of date while the page has any other value."""
    at: list[float]
    """The setting's values, in ascending order."""
    lines: list[CurveLine]


class SetRequest(TypedDict):
    """Change settings of the view on show."""

    do: Literal["set"]
    changes: Values
    """The new values, by name."""
    number: NotRequired[float]
    """An identifier, which comes back as ``ViewerState.acknowledged``."""


class GoRequest(TypedDict):
    """Open a view or a lesson."""

    do: Literal["go"]
    changes: Values
    """``view``, and optionally ``lesson`` or settings for the view that opens."""
    paused_at: int | None
    """The trial at which the visitor leaves the stage: -1 if it was playing, and None if it was still loading."""
    of_lesson: NotRequired[bool]
    """Whether to open Compare on the lesson's settings in place of Live's, as a lesson's link to a study does."""
    number: NotRequired[float]
    """An identifier, which comes back as ``ViewerState.acknowledged``."""


class PausedRequest(TypedDict):
    """Note where the visitor has put the playhead, so that ``trial`` follows it. A served page does not send this."""

    do: Literal["paused"]
    trial: int
    """The trial that the player is paused on, or -1 if it is playing."""
    seeks: int
    """The ``ViewerState.seeks`` that the page last acted on."""


class RestoreRequest(TypedDict):
    """Take back the settings that the other views had before the page was reloaded."""

    do: Literal["restore"]
    kept: dict[str, Values]
    """The last ``ViewerState.kept`` that the page received."""


class ReconnectedRequest(TypedDict):
    """Tell the visitor that the page has reloaded itself after a lost connection."""

    do: Literal["returned"]
    uploads: bool
    """Whether uploaded files were lost."""
    stream: NotRequired[bool]
    """Whether a live session was being recorded."""


class ExplainRequest(TypedDict):
    """Send the details of one update, for the layout "One update"."""

    do: Literal["explain"]
    key: str
    """The method's key."""
    trial: int
    """The index of the test trial."""


class ExportRequest(TypedDict):
    """Make a file of what is on the stage, and send it as a download."""

    do: Literal["export"]
    kind: str
    """One of ``export.run.FORMATS``, "report", or "json" for the settings."""
    trial: int
    """The trial that the player has reached."""


class LoadSettingsRequest(TypedDict):
    """Apply a settings file."""

    do: Literal["load"]
    content: str
    """The file, in base64."""


class LoadLessonsRequest(TypedDict):
    """Offer the lessons of a TOML file in place of the present ones, and open the first."""

    do: Literal["lessons"]
    content: str
    """The file, in base64."""
    name: str
    """The file's name, for messages."""


class ForwardedRequest(TypedDict):
    """Pass a request on to ``StreamController.receive``. Any further keys are the arguments of that action."""

    do: Literal["stream"]
    what: str
    """The action, such as "find" or "stop"."""


class PlainRequest(TypedDict):
    """A request that has no arguments.

    - "reset": put the settings back to their defaults.
    - "dismiss": clear the notice.
    - "tune": choose the knobs on the calibration trials.
    - "course": export all the lessons as one offline page.
    - "resend": send the latest message of each channel again.
    - "ping": answer with a "pong", to show that Python is still there.
    """

    do: Literal["reset", "dismiss", "tune", "course", "resend", "ping"]


ViewerRequest = (
    SetRequest
    | GoRequest
    | PausedRequest
    | RestoreRequest
    | ReconnectedRequest
    | ExplainRequest
    | ExportRequest
    | LoadSettingsRequest
    | LoadLessonsRequest
    | ForwardedRequest
    | PlainRequest
)
