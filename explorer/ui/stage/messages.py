"""Define the messages that Python sends to the stage and its controls.

Each message travels on a named channel, as JSON from ``plotting.scene.encode``. ``receivers`` in deck.js reads them.

==========  =======================  ===========================================================
Channel     Message                  Sent
==========  =======================  ===========================================================
spec        ``ControlsSpec``         once, before anything else
lessons     list of ``LessonEntry``  at the start, and when a lessons file is loaded
scene       ``Scene``                when the data change
changes     ``SceneChanges``         in place of a scene, when only the methods change
late        ``LatePanels``           as each slow method finishes
averages    ``MeanErrors``           after the scene, for simulated features
step        ``UpdateStep``           when the "One update" layout asks for it
story       ``Scene``                when "Start here" is first pressed
download    ``FileDownload``         when an exported file is ready
==========  =======================  ===========================================================

``Scene``, and the conventions for positions and classes, are in ``plotting.scene_types``. The viewer sends the channel
"state" (the settings and any notice), and a lesson's "lessonResult" and "curve". ``ui.stream`` sends "stream" (the
state of a live session) and "signal" (its last seconds of EEG).
"""

from typing import Any, NotRequired, TypedDict

from explorer.checks import Floats
from explorer.plotting.scene_types import MethodDescription, MethodPanel
from explorer.ui.stage.snapshot import Playback


class SceneChanges(TypedDict):
    """A scene that differs from the one on the page only in its methods."""

    run: int
    """The number of the new run."""
    base: int
    """The number of the run that it builds on. A page that shows another asks for everything again."""
    methods: list[MethodPanel | str]
    """All panels of the new scene, in order. One that the page has already is only its key."""


class LatePanels(TypedDict):
    """The panels of methods that were still working when their scene was sent."""

    run: int
    """The number of the run that they belong to."""
    methods: list[MethodPanel]
    """All that have finished so far, so that the newest message is enough for a page that connects later."""


class MeanErrors(TypedDict):
    """Mean errors over 100 fresh samples of the simulation."""

    run: int
    """The number of the run whose settings were used."""
    errors: dict[str, float]
    """By method key, for all methods that have finished so far."""


class StageState(Playback):
    """What a ``Stage`` sends on the channel "state"."""

    seeks: int
    """A counter. When it changes, the player goes to ``trial``, or restarts if that is -1."""
    notice: str
    """The message to show, or ""."""


class UpdateStage(TypedDict):
    """One stage of an update. These are the fields of ``StepStage``."""

    name: str
    """Which stage it is: "arrive", "classify", "share", "move" or "boundary"."""
    text: str
    """What the method does at this stage, in plain text."""
    headline: str
    """The outcome in one short sentence, or empty if the page can tell it from the scene."""
    equations: list[str]
    """Lines of MathML, with this update's numbers in them. Points are quoted as the plot's axes read."""
    symbols: list[list[str]]
    """For each symbol in the equations, its MathML and then its meaning in plain text."""
    skipped: bool
    """Whether the method has nothing to do at this stage."""


class UpdateStep(TypedDict):
    """The update that one method made after one trial. If it has no working to show, it ends at ``summary``."""

    run: int
    """The number of the run."""
    key: str
    """The method's key."""
    trial: int
    """The test trial that caused the update, counted from 1."""
    summary: str
    """What happened, or why there is nothing to show, in plain text."""
    stages: NotRequired[list[UpdateStage]]
    """The five stages, in order."""
    start: NotRequired[Floats]
    """(2, 2): the class means that the update started from."""
    showsDistances: NotRequired[bool]
    """Whether the distances in the equations are those on the plot, from the trial to ``start``."""
    memberships: NotRequired[Floats]
    """(n_window, 2): each class's share of each trial that the update used, the newest trial last.

    It is missing if the method gives the classes no shares."""


class KnobSpec(TypedDict):
    """One setting, from which the page builds a control. These are the fields of ``Knob``."""

    name: str
    """The setting's key."""
    label: str
    """Its name on screen."""
    help: str
    """One line of explanation."""
    default: float | str | None
    """Its value when the app opens."""
    symbol: str
    """As the papers write it, or empty. An underscore starts a subscript."""
    slider: tuple[float, float, float]
    """The slider's lowest value, highest value and step."""
    limits: None
    """Never sent, because JSON cannot hold an infinite limit. Python checks the values."""
    exclusive: bool
    """Whether the lower limit itself is refused."""
    choices: tuple[str, ...]
    """The allowed values, if the setting is a choice and not a number."""
    effort: bool
    """Whether it only sets how hard a fit works. The page folds such knobs away."""
    variant: bool
    """Whether it switches to another form of a method. The page folds these away too."""
    follows: str
    """The name of the knob whose value this one has while it is None, or empty."""


class MethodSpec(MethodDescription):
    """One method that the user can choose."""

    knobs: list[str]
    """The names of its knobs."""
    needsSignals: bool
    """Whether it works on the EEG itself, and so cannot run on features alone."""


class ControlsSpec(TypedDict):
    """Everything that the page builds its controls from."""

    served: bool
    """Whether the app is a whole page, with its settings in the URL, and not part of a notebook or a layout."""
    version: int
    """The version of the settings' format, which links carry."""
    defaults: dict[str, Any]
    """The default of every setting, by name."""
    knobs: dict[str, KnobSpec]
    """Every setting but ``methods``, ``pinned`` and ``pinned_methods``, by name."""
    methodKnobs: list[str]
    """The names of the settings that belong to methods."""
    pinnable: list[str]
    """The names of those that presenter mode can keep on screen."""
    sizes: list[str]
    """The names of those under "Dimension and trial counts"."""
    harder: list[str]
    """The names of those under "Harder conditions"."""
    methods: list[MethodSpec]
    """Every registered method."""
    decoder: MethodDescription
    """The default Decoder, which can be shown beside the methods."""
    signal: list[str]
    """The names of the settings that act only in the Signal layout."""
    shapes: dict[str, str]
    """The label of each ready-made drift path, by its value of ``drift_path``."""
    replaced: tuple[str, ...]
    """The names of the settings that a drawn path takes the place of."""
    mostPins: int
    """The most pinned copies that the stage holds."""
    mostHandles: int
    """The most handles that a drawn path may have."""
    farthest: float
    """The furthest that a handle may move a class along either axis."""


class LessonQuestion(TypedDict):
    """A prediction that a lesson asks for."""

    ask: str
    """The question."""
    choices: list[str]
    """What the student may answer."""
    answer: str
    """One of ``choices``."""
    why: NotRequired[str]
    """The reason, which is shown once the student has answered."""


class LessonGoal(TypedDict):
    """Bounds on final errors, by method key. ``explorer.ui.goals`` has the rule for meeting them."""

    ask: str
    """What the student is asked to do."""
    below: NotRequired[dict[str, float]]
    """Each method's error must be under its bound here."""
    above: NotRequired[dict[str, float]]
    """And over its bound here."""
    using: NotRequired[list[str]]
    """The knobs that may move, if not all the lesson's."""


class LessonEntry(TypedDict):
    """One lesson. The fields after the first two are those of its table in a lessons file."""

    key: str
    """The name of its table, which is also its name in links."""
    listed: bool
    """Whether it is in the list. One that is not can still be opened by a link."""
    claim: str
    """What it shows, which is its heading."""
    title: NotRequired[str]
    """Its heading until its questions are answered."""
    group: NotRequired[str]
    """A heading in the list, which consecutive lessons share."""
    questions: NotRequired[list[LessonQuestion]]
    """What the student predicts before seeing the result."""
    goals: NotRequired[list[LessonGoal]]
    """What the student tries to achieve."""
    curve: NotRequired[str]
    """The knob to plot error against, or "" for none. If absent, the first of ``knobs``."""
    text: NotRequired[str]
    """The explanation."""
    task: NotRequired[str]
    """What to try."""
    in_app: NotRequired[str]
    """More to try, which an exported course leaves out."""
    knobs: list[str]
    """The names of the settings that it offers controls for."""
    settings: dict[str, Any]
    """The settings that opening it changes from their defaults."""
    stops: NotRequired[dict[str, list[Any]]]
    """By setting, the values at which its slider stops in an exported course."""


class FileDownload(TypedDict):
    """A file for the browser to save."""

    name: str
    """The file name to suggest."""
    content: str
    """Its bytes, in base64."""
